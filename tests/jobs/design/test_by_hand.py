"""Parts changed by hand, against the stock ngspice program."""

import pytest
from support import stock_ngspice

from spicegen import design, load_design, save_design
from spicegen.jobs.design.by_hand import PartError, typed_value, with_parts

XTAL = {"fs": 9e6, "lm": 0.02, "c0": 4e-12, "qu": 120e3}
FORTY = {"family": "parallel-lc", "order": 3, "center": 7.1e6, "bw": 300e3, "qu": 200}
SSB = {"family": "lsb", "order": 4, "bw": 2400, **XTAL}


def made(options):
    return design(options["family"], **options)


def first(result, kind):
    return next(part for part in result.ladder.parts if part.kind == kind)


@pytest.mark.parametrize(
    ("options", "kind", "text"),
    [
        (SSB, "capacitor", "47p"),
        (SSB, "crystal", "9.0004MHz"),
        (SSB | {"match": 50, "match_with": "transformer"}, "transformer", "5:20"),
        (FORTY | {"core": "T50-6"}, "inductor", "2uH"),
        (FORTY | {"ends": "link"}, "link", "2 turns"),
        (FORTY | {"ends": "tap"}, "tap", "2"),
    ],
)
def test_the_figures_and_the_deck_are_those_of_the_changed_part(ngspice, options, kind, text):
    original = made(options)
    changed = with_parts(original, {first(original, kind).name: text})
    printed = stock_ngspice(changed.decks["ngspice"])
    assert typed_value(first(changed, kind)).startswith(text) and "changed by hand" in changed.warnings[0]
    assert printed["bandwidth_hz"] == pytest.approx(changed.measured.bandwidth_hz, rel=2e-3)
    assert original.passed and not changed.passed and not load_design(save_design(changed)).passed


def test_a_line_takes_another_impedance():
    original = design("notch", order=2, layout="line", r0=200, **XTAL)
    changed = with_parts(original, {first(original, "line").name: "100"})
    assert changed.measured.notch_depth_db == pytest.approx(original.measured.notch_depth_db - 6, abs=0.5)


def test_a_coil_keeps_its_q_and_loses_its_turns():
    coil = first(original := made(FORTY | {"core": "T50-6"}), "inductor")
    changed = first(with_parts(original, {coil.name: "1u"}), "inductor")
    assert changed.value / changed.esr == pytest.approx(coil.value / coil.esr) and not changed.wound


def test_the_right_width_with_a_wrecked_shape_does_not_pass():
    changed = with_parts(made(SSB | {"tolerance": "30%"}), {"X2": "9.0012MHz"})
    assert next(check for check in changed.checks if check.name == "bandwidth").passed and not changed.passed


@pytest.mark.parametrize(
    ("options", "name", "text", "words"),
    [
        (SSB, "C99", "1p", "no such part"),
        (SSB, "CK1", "-5p", "out of range"),
        (SSB, "X1", "10MHz", "another kind of crystal"),
        (FORTY | {"trimmer": "5p..30p"}, "CV1", "47p", "covers 5 to 30 pF"),
    ],
)
def test_a_value_that_cannot_be_names_its_part(options, name, text, words):
    with pytest.raises(PartError, match=f"^{name}: .*{words}"):
        with_parts(made(options), {name: text})


def test_loss_from_a_detuned_passband_is_not_blamed_on_q():
    band = design("parallel-lc", order=3, band="7MHz..7.3MHz", qu=200, core="T50-6")
    said = " ".join(with_parts(band, {"CK1": "5p"}).warnings)
    assert "does not cover the band" in said and "Q is low" not in said
