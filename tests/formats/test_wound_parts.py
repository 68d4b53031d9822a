"""Links, taps, trimmers and parasitics in every form that a ladder is written in."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import stock_ngspice

from spicegen.engines.builtin.chain import solve
from spicegen.formats.decks.ladder import render_deck
from spicegen.formats.ladder_data import ladder_data, read_ladder
from spicegen.model.ladder import Ladder, series, shunt
from spicegen.model.parts import Link, Lumped, Wound, capacitor
from spicegen.model.response import Span

SWEEP = Span(4e6, 12e6, 9)


def two_poles(kinds, seed):
    """A tee between two trimmed resonators, with any turns, coupling and parasitics."""
    rng = np.random.default_rng(seed)

    def cap(name, role, farads, **more):
        return replace(capacitor(name, role, farads), esl=rng.uniform(0, 5e-9), esr=rng.choice([0, 0.2]).item(), **more)

    links, tanks = [], []
    for i, kind in enumerate(kinds):
        coil = Lumped(name=f"L{i + 1}", role="resonator", kind="inductor", value=2.1e-6, esr=0.5, resonator=i)
        coil = replace(coil, cpar=rng.uniform(0, 3e-12), wound=Wound("T50-6", 23, 0.4, 0.45, 0.05))
        turns, k = (int(rng.integers(1, 22)), 23), rng.uniform(0.3, 0.99)
        links.append(Link(name=f"KE{i + 1}", role="end", kind=kind, turns=turns, coupling=k, coil=coil))
        trimmer = cap(f"CV{i + 1}", "tuning", 17e-12, resonator=i, trims=(5e-12, 30e-12))
        tanks.append(shunt(coil, cap(f"CT{i + 1}", "tuning", 180e-12, resonator=i), trimmer))
    tee = [arm(cap(f"CK1{x}", "coupling", 33e-12)) for arm, x in zip((series, shunt, series), "LMR", strict=True)]
    return Ladder.of(50, 75, [series(links[0]), tanks[0], *tee, tanks[1], series(links[1].turned())])


def deck(dialect, ladder, sweep=SWEEP):
    return render_deck(dialect, ladder, name="wound", header=[], sweep=sweep, notch=False)


LADDERS = [two_poles(kinds, seed) for seed, kinds in enumerate([("link", "tap"), ("tap", "link"), ("tap", "tap")])]


@pytest.mark.parametrize("ladder", LADDERS)
def test_ngspice_agrees_with_the_chain_solver(ladder):
    text = deck("ngspice", ladder)
    prints = "".join(f"let p{i} = db(v(out)[{i}])\nprint p{i}\n" for i in range(SWEEP.points))
    found = stock_ngspice(f"{text[: text.index('.control')]}.control\nrun\nset numdgt=12\n{prints}quit\n.endc\n.end\n")
    assert list(found.values()) == pytest.approx(solve(ladder, np.linspace(*SWEEP)).db, abs=1e-6)
    assert '* L1: 23 turns of 0.4 mm wire, core "T50-6"' in text
    assert "* CV1: trimmer, 5 pF to 30 pF" in text


@pytest.mark.parametrize("ladder", LADDERS)
def test_a_ladder_reads_back_equal(ladder):
    assert read_ladder(json.loads(json.dumps(ladder_data(ladder))), coupled=True) == ladder


@pytest.mark.parametrize(
    ("name", "edit", "words"),
    [
        ("KE1", {"coil": "L2"}, "in the shunt arm beside it"),
        ("KE1", {"turns": [23, 23]}, "fewer turns"),
        ("KE1", {"coupling": 1.1}, "at most 1"),
        ("L1", {"turns": 24}, "L1 has 24 turns, and KE1 says 23"),
        ("L1", {"turns": 23.5}, "whole number"),
        ("L1", {"esl_h": 1e-9}, "only a part of kind capacitor"),
        ("CV1", {"value": 31e-12}, "outside its range_f"),
        ("CV1", {"range_f": 5}, "two numbers"),
    ],
)
def test_an_edit_that_cannot_be_built_is_refused(name, edit, words):
    data = ladder_data(LADDERS[1])
    next(part for part in data["components"] if part["name"] == name).update(edit)
    with pytest.raises(ValueError, match=words):
        read_ladder(data, coupled=True)
