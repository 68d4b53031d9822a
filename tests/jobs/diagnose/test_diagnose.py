"""Boards are made and swept by the benchmark's own solver, and cures are tried in the true circuit."""

import random

import boards
import diagnosis
import numpy as np
import pytest
from peers import stock_vectors
from support import ROOT, XTAL10, sample, stock_ngspice, write

from spicegen import InputError, design, diagnose, save_design, verify

pytestmark = pytest.mark.usefixtures("ngspice")


def build_of(made, **changes):
    build = boards.sound_build(made, random.Random(1))
    build.couplings = {pair: k / 5 for pair, k in build.couplings.items()}
    build = boards.aligned(build)
    for name, ratio in changes.items():
        build.parts[name]["value"] *= ratio
    return build


@pytest.fixture(scope="module")
def ssb():
    return design("lsb", order=4, ripple=0.1, bw=2400, series="E24", name="ssb", **XTAL10)


def test_the_benchmarks_solver_agrees_with_the_stock_program():
    build = boards.sound_build(design("series-lc", order=3, center=14e6, bw=1e6, qu=200), random.Random(1))
    deck = ["*", *build.lines(), "V1 s 0 DC 0 AC 2\nRs s in 50\nRl out 0 50\n.options rshunt=1e14"]
    *_, out = stock_vectors("\n".join(deck), ["lin 21 12e6 16e6"], ["in", "out"])
    assert build.sweep(12e6, 16e6, 21)[2] == pytest.approx(out, abs=1e-6)


@pytest.mark.parametrize("kind", diagnosis.KINDS)
@pytest.mark.slow
def test_each_kind_of_fault_is_named(kind):
    row, note = diagnosis.trial((3, kind, False))
    assert row.get("named", True) and not row.get("accused") and not row.get("promise broken"), note


@pytest.mark.parametrize("against", [".json", ".cir", ".ltspice.cir", ".asc"])
@pytest.mark.slow
def test_a_wrong_capacitor_from_any_description_of_the_filter(ssb, against):
    build, meant = build_of(ssb, CK2=0.68), next(p.value for p in ssb.ladder.capacitors if p.name == "CK2")
    save_design(ssb)
    result = diagnose(boards.measure(build, "a.s2p", 1), against=f"ssb{against}")
    first = result.findings[0]
    assert result.explained and result.residual == pytest.approx(4.5e-4, rel=0.2) and "is it a" in first.text
    assert first.part.endswith("CK2") and first.interval[0] < build.parts["CK2"]["value"] < first.interval[1]
    assert [(fix.part, fix.value) for fix in result.fixes] == [(first.part, pytest.approx(meant, abs=0, rel=1e-6))]
    assert result.engine == "ngspice" and stock_ngspice(result.fixed_netlist)["bandwidth_hz"] == pytest.approx(
        2400, rel=0.05
    )
    as_built = verify(write("fitted.cir", result.fitted_netlist)).measured.bandwidth_hz
    assert as_built == pytest.approx(result.as_built.survey.measured.bandwidth_hz, rel=1e-3)


@pytest.mark.slow
def test_a_sound_build_gets_no_finding_even_at_five_percent(ssb):
    for seed in range(6):
        rng = random.Random(seed)
        build = build_of(ssb, **{part.name: rng.uniform(0.985, 1.015) for part in ssb.ladder.capacitors})
        result = diagnose(boards.measure(build, "a.s2p", seed), against=ssb, engine="builtin")
        assert result.explained and result.findings == ()


def test_a_filter_that_is_connected_the_other_way_round():
    made = design("parallel-lc", order=3, shape="bessel", center=7.1e6, bw=5e5, qu=200)
    build = build_of(made, CK1=1.5)
    result = diagnose(boards.measure(build, "a.s2p", 1, turned=True, four=False), against=made)
    assert result.reversed and result.findings[0].part == "CK1"
    assert boards.on_target(*boards.with_fixes(build, result.fixes, random.Random(0)))


def test_a_symmetrical_filter_names_the_mirror_image_too():
    made = design("lsb", order=4, bw=2400, **XTAL10)
    result = diagnose(boards.measure(build_of(made, CK1=1.5), "a.s2p", 1), against=made)
    assert (result.findings[0].part, result.findings[0].mirror) == ("CK1", "CK3")


def test_a_coil_is_told_which_way_and_how_far():
    made = design("series-lc", order=2, center=14.2e6, bw=7e5, qu=200)
    build = build_of(made, L2=1.25)
    result = diagnose(boards.measure(build, "a.s2p", 1), against=made)
    fix = next(fix for fix in result.fixes if fix.part == "L2")
    assert result.findings[0].part == "L2" and "lower L2" in fix.text and fix.change == pytest.approx(-0.2, abs=0.03)


def test_a_stray_and_a_capacitor_at_one_node_are_both_named():
    made = design("usb", order=3, bw=2400, **XTAL10)
    build = build_of(made)
    build.extra[build.parts["CT2"]["a"], "0"] = 3e-12
    result = diagnose(boards.measure(build, "a.s2p", 1), against=made)
    assert {"value", "stray"} <= {finding.quantity for finding in result.findings} and "To tell" in str(result)
    assert result.alternative_fixes and result.alternative_fixes != result.fixes


def test_other_crystals_get_a_redesign_from_the_users_stock(ssb):
    build = build_of(ssb)
    for part in build.parts.values():
        part["lm"] *= 1.3
    result = diagnose(boards.measure(build, "a.s2p", 1), against=ssb, series="E12", pairs=True)
    assert (result.findings[0].quantity, result.findings[0].fitted) == ("lm", pytest.approx(0.026, rel=0.03))
    assert "--lm" in " ".join(result.advice) and boards.on_target(
        *boards.with_fixes(build, result.fixes, random.Random(0))
    )


def test_magnitude_alone(ssb):
    frequency, _, s21 = build_of(ssb, CK2=0.68).sweep(*boards.span(ssb), 201)
    table = np.column_stack([frequency, 20 * np.log10(np.abs(s21))])
    np.savetxt("a.csv", table, delimiter=",", header="Frequency (Hz),S21 (dB)", comments="")
    result = diagnose("a.csv", against=ssb)
    assert result.findings[0].part == "CK2" and any("no phase" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "other",
    [
        {"family": "lsb", "order": 6, "bw": 1800},
        {"family": "usb", "order": 4, "bw": 2400},
        {"family": "notch", "order": 2},
        {"family": "lsb", "order": 4, "bw": 2400, "fs": 9e6},
    ],
    ids=lambda other: f"{other['family']}{other['order']}",
)
@pytest.mark.slow
def test_a_sweep_of_something_else_is_not_explained(ssb, other):
    made = design(other["family"], **XTAL10 | other)
    result = diagnose(boards.measure(build_of(made), "a.s2p", 1), against=ssb)
    assert (result.explained, result.findings, result.fixes, result.fixed_netlist) == (False, (), (), None)


def test_what_cannot_be_diagnosed_says_why(ssb):
    sweep = boards.measure(build_of(ssb), "a.s2p", 1)
    with pytest.raises(InputError, match="semiconductors"):
        diagnose(sweep, against=write("d.cir", "*\nV1 s 0 AC 1\nRs s out 50\nD1 out 0 d\n.model d d\nRL out 0 50"))


@pytest.mark.parametrize(
    ("sweep", "circuit", "causes", "size"),
    [
        ("cohn_10mhz_in_50ohm.s2p", "cohn_10mhz.cir", ["lm", "fs", "esr"], 0.0275),
        ("nanovna_fm_preselector.s2p", "fm_preselector.cir", ["stray", "esr"], 1.4e-12),
    ],
)
def test_builders_own_filters(sweep, circuit, causes, size):
    result = diagnose(sample(f"sweeps/{sweep}"), against=ROOT / "tests/data/built" / circuit)
    assert result.explained and result.residual < 0.03
    assert [finding.quantity for finding in result.findings if not finding.alternative] == causes
    assert result.findings[0].interval[0] < size < result.findings[0].interval[1] < 2 * size
    assert all(check.passed for check in result.cured.checks if check.name != "boards_cured")
