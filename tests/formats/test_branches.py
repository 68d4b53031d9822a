"""Parts in series within an arm, through everything that derives from a ladder."""

from dataclasses import replace

import numpy as np
import pytest
from support import SECTIONS, write

import spicegen
from spicegen.designers.families import FAMILIES
from spicegen.engines.builtin.chain import solve
from spicegen.engines.choice import choose_engine
from spicegen.model.ladder import Ladder, in_series, series, shunt
from spicegen.model.parts import capacitor, inductor, resonating
from spicegen.model.response import Span
from spicegen.reports.exports import touchstone
from spicegen.reports.schematic import schematic

TRAP_HZ = 6e6


def with_traps(ladder, center):
    """A trap to ground at the input; and a branch with a tank in it across the coupling."""
    coil = inductor("LT", "trap", 47e-6, esr=5.0)
    trap = in_series(coil, capacitor("CT", "trap", resonating(TRAP_HZ, coil.value)))
    tank = [inductor("LB", "trap", 1e-6, esr=0.2), capacitor("CB", "trap", 100e-12)]
    bridge = in_series(capacitor("CA", "trap", 0.1e-12), tank)
    arms = [series(*arm.parts, *bridge) if arm.has("coupling") else arm for arm in ladder.arms]
    return Ladder.of(ladder.source_ohms, ladder.load_ohms, [shunt(*trap), *arms])


@pytest.fixture
def trapped(ngspice):
    spicegen.add_family("trapped", with_traps, like="parallel-lc")
    yield lambda **options: spicegen.design(spicegen.Spec(**SECTIONS[4] | {"family": "trapped", "name": "t"} | options))
    del FAMILIES["trapped"]


def test_a_trap_has_its_closed_form():
    f = np.geomspace(1e6, 3e7, 50)
    z = 5 + 2j * np.pi * f * 47e-6 + 1 / (2j * np.pi * f * 15e-12)
    ladder = Ladder(50, 50, (shunt(*in_series(inductor("L", "trap", 47e-6, esr=5), capacitor("C", "trap", 15e-12))),))
    assert solve(ladder, f).s21 == pytest.approx(z / (z + 25))


@pytest.mark.parametrize("options", [{}, {"series": "E12", "pairs": True, "stray": "1p", "cap_esl": "1n"}])
@pytest.mark.slow
def test_every_output_gives_the_same_sweep(trapped, options):
    made = trapped(**options)
    path, span = spicegen.save_design(made), Span(4e6, 20e6, 801)
    ours = made.response(np.linspace(*span)).db
    assert made.passed and spicegen.load_design(path).ladder == made.ladder
    decks = choose_engine("ngspice").ngspice.sweep(made.decks["ngspice"], source_volts=2)([span]).db
    # LB and CB ring faintly at -47 dB, where no figure is read, so the decks give them few digits.
    assert decks[ours > -45] == pytest.approx(ours[ours > -45], abs=0.002) and decks == pytest.approx(ours, abs=0.02)
    for name in ("t.asc", "t.ltspice.cir"):
        seen = spicegen.verify(name, center="5M", engine="builtin").steps[0].response.between(*span[:2])
        error = np.abs(seen.db - made.response(seen.frequency).db)
        assert error[seen.db > -45].max() < 0.005 and error.max() < 0.02
    exact = dict.fromkeys(("cap_tol", "coil_tol", "r0_tol", "stray_tol", "q_tol"), "0%")
    trials = spicegen.estimate_yield(made, trials=5, stop="20dB@6M", **exact).figures
    assert trials["bandwidth_hz"] == pytest.approx(made.measured.bandwidth_hz, rel=3e-4)
    assert trials["stop 6MHz"] == pytest.approx(
        -made.response(TRAP_HZ).db[0] - made.measured.insertion_loss_db, abs=0.01
    )
    drawn = "".join(schematic(made.ladder))
    assert all(f">{part.name}<" in drawn for part in made.ladder.parts if part.kind != "stray")


@pytest.mark.slow
def test_a_wrong_trap_is_diagnosed(trapped):
    made = trapped()
    built = made.ladder.with_values({"CT": 18e-12})
    write("built.s2p", touchstone(replace(made, iterations=(replace(made.iterations[-1], ladder=built),))))
    assert {"CT", "LT"} & {finding.part for finding in spicegen.diagnose("built.s2p", against=made).findings}


def test_a_node_has_one_dot_and_a_line_three_parts():
    made = spicegen.design(spicegen.Spec(**SECTIONS[5]), series="E12", pairs=True, engine="builtin")
    pictures = schematic(made.ladder)
    assert "".join(pictures).count("<circle") == sum(arm.shunt for arm in made.ladder.arms) + 1  # and the source
    assert len(pictures) > 1 and all(picture.count('class="part"') >= 3 for picture in pictures)
