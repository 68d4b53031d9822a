import itertools
import math
import random
import subprocess
import sys
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from circuits import between, part, random_circuit
from support import SECTIONS, XTAL10

from spicegen import InputError, SimulatorError, Spec, design
from spicegen.engines.builtin import nodal, nodal_factors
from spicegen.engines.builtin.chain import solve
from spicegen.engines.builtin.nodal import circuit_sweep
from spicegen.engines.builtin.nodal_equations import is_linear
from spicegen.engines.ngspice.driver import find_ngspice
from spicegen.formats.decks.circuit import circuit_deck
from spicegen.model.ladder import Ladder, series, shunt
from spicegen.model.ladder_circuit import circuit_of
from spicegen.model.parts import Crystal, Line, Transformer, capacitor, inductor
from spicegen.model.response import Span

DECADES = [Span(10.0**n, 2 * 10.0 ** (n + 1), 23) for n in range(1, 10)]
MEGAHERTZ = [Span(1e6, 1e6, 1)]


@pytest.fixture(params=["dense", "full", "banded", "sparse"])
def method(request, monkeypatch):
    monkeypatch.setattr(nodal, "_DENSE_UP_TO", 999 if request.param == "dense" else 0)
    monkeypatch.setattr(nodal_factors, "_WIDEST_BAND", 999 if request.param == "banded" else -1)
    monkeypatch.setattr(nodal_factors, "_FULL_SHARE", 0 if request.param == "full" else 1)


@pytest.mark.parametrize(
    "options",
    [
        *SECTIONS.values(),
        {"family": "lsb", "order": 12, "bw": 2400, **XTAL10},
        {"family": "lsb", "order": 8, "bw": 500, "fs": 5e6, "lm": 1.0, "c0": 1e-12, "qu": 1e12},
        {"family": "usb", "order": 6, "bw": 500, "fs": 5e6, "lm": 0.1, "c0": 3e-12, "qu": 1e12},
        {"family": "parallel-lc", "order": 9, "bw": 2e5, "center": 7e6, "qu": 1e9},
    ],
)
def test_ladders_agree_with_the_chain_solver_however_deep_the_stopband(options, method):
    made = design(Spec(**options, engine="builtin", no_iterate=True))
    center, width = made.measured.center_hz, options.get("bw", 1e3)
    ours = circuit_sweep(circuit_of(made.ladder))([*DECADES, Span(center - 5 * width, center + 5 * width, 101)])
    chain = solve(made.ladder, ours.frequency)
    assert ours.db == pytest.approx(chain.db, abs=1e-6)
    assert ours.s11 == pytest.approx(chain.s11, abs=1e-8)


def test_every_kind_of_part_becomes_its_elements():
    crystal = Crystal(name="X1", fs=5e6, lm=0.1, esr=20, c0=0)
    arms = (
        series(Transformer(name="K1", role="match", primary=1e-5, turns=(3, 7), coupling=0.98, esr=0.2)),
        shunt(replace(capacitor("C1", "end", 1e-10), esl=2e-9, esr=0.1), crystal),
        series(Line(name="T1", role="spacer", impedance=75, delay=1e-8)),
        series(inductor("L1", "tuning", 1e-6, esr=0.3)),
    )
    circuit = circuit_of(ladder := Ladder(50, 300, arms))
    ours = circuit_sweep(circuit)([*DECADES, Span(4.999e6, 5.001e6, 21)])
    assert ours.s21 == pytest.approx(solve(ladder, ours.frequency).s21, rel=1e-8, abs=0)
    values = {quantity: element.value for quantity, element in circuit.elements["X1"].items()}
    assert values == {"lm": 0.1, "cm": crystal.cm, "esr": 20, "c0": 0}


@pytest.mark.parametrize("seed", range(20))
def test_random_circuits_agree_with_ngspice(seed, method, ngspice):
    ports, spans = random_circuit(seed), [Span(1e4, 2e7, 21)]
    theirs = find_ngspice().sweep(circuit_deck(ports), source_volts=ports.volts)(spans)
    ours = circuit_sweep(ports)(spans)
    assert ours.s21 == pytest.approx(theirs.s21, rel=1e-7) and ours.s11 == pytest.approx(theirs.s11, abs=1e-7)


@pytest.mark.parametrize(
    "elements",
    [
        [part("r1", "a b"), part("r2", "a b"), part("l1", "b a")],
        [part("r1", "a m", 70), part("r2", "m b", -70)],
        [part("c1", "a m", 1e6), part("c2", "m b", 1e6), part("c3", "m 0", 1e-24), part("c4", "m x")],
        [part("r1", "a b", 1e-15), part("l1", "x y", 1e-6), part("c1", "x y", 1e-9), part("i1", "b z", 1)],
        [part("v1", "a b", 12), part("r1", "b b", 5), part("r2", "b stub", 5)],
    ],
)
def test_odd_ways_to_make_a_wire(elements, method):
    assert circuit_sweep(between(*elements))(DECADES).s21 == pytest.approx(1, abs=1e-9)


def test_a_perfect_transformer_into_a_floating_load(method):
    coils = part("l1", "a 0", 1e-5), part("l2", "b c", 4e-5), part("k1", "", 1, "l1 l2")
    got = circuit_sweep(between(*coils, rl=200, output=("b", "c")))(DECADES)
    assert got.s21 == pytest.approx(1 / (1 + 25 / (2j * np.pi * got.frequency * 1e-5)), rel=1e-9)


def test_without_terminations_it_is_voltage_gain(method):
    got = circuit_sweep(between(part("r1", "a b", 1e3), part("c1", "b 0", 1e-9), rs=0, rl=math.inf))(DECADES)
    assert got.s11 is None and got.s21 == pytest.approx(1 / (1 + 2j * np.pi * got.frequency * 1e-6), rel=1e-12)


def test_a_node_that_only_transconductances_touch_is_not_grounded():
    gyrator = part("g1", "x 0 a 0", 0.02), part("g2", "x 0 x 0", 0.01), part("e1", "b 0 x 0", 1)
    assert circuit_sweep(between(*gyrator, rs=0))(MEGAHERTZ).s21 == pytest.approx(-2)


@pytest.mark.parametrize(
    ("ports", "cause"),
    [
        (between(part("v1", "a b"), part("v2", "b a")), "v2, from node b to a, closes a loop"),
        (between(part("r1", "a 0"), part("r2", "a b", 1), rs=0), "the source, from node a to 0"),
        (between(part("g1", "x 0 a 0", 1), part("r1", "a b", 1)), "g1 drives a current into node x"),
        (between(part("r1", "a b", 1), part("e1", "x 0 x 0", 1)), "no single solution at node x"),
        (between(part("r1", "a b", -100)), "no single solution"),
        (between(part("r1", "a 0", 1), part("r2", "b c", 1), rl=math.inf), "node b floats"),
        (between(part("f1", "b 0", 1, "vin")), "senses the current"),
        (between(part("d1", "a b")), "d1 needs ngspice"),
    ],
)
def test_what_cannot_be_solved_is_named(ports, cause, method):
    with pytest.raises(InputError, match=cause):
        circuit_sweep(ports)(MEGAHERTZ)


def test_only_linear_parts_are_linear():
    assert is_linear(random_circuit(1).filter) and not is_linear([part("r1", "a b", 1), part("q1", "a b 0")])


def test_a_sweep_stops_at_its_time_limit():
    with pytest.raises(SimulatorError, match="raise --timeout"):
        circuit_sweep(random_circuit(1), 1e-6)([Span(1e3, 1e6, 500_000)])


def test_a_tangle_is_refused_before_any_of_it_is_solved(monkeypatch):
    dice, nodes = random.Random(1), ["a", "b", *map(str, range(1000))]
    sweep = circuit_sweep(between(*(part(f"r{n}", " ".join(dice.sample(nodes, 2)), 100) for n in range(4000))))
    monkeypatch.delattr(nodal_factors.Sparse, "factor")
    with pytest.raises(SimulatorError, match="4,000 elements"):
        sweep([Span(1e3, 1e6, 5000)])


def test_300_coils_on_one_k_line_add_up():
    nodes = ["a", *(f"n{n}" for n in range(299)), "b"]
    coils = [part(f"l{n}", " ".join(ends), 1e-9) for n, ends in enumerate(itertools.pairwise(nodes))]
    taps = [part(f"r{node}", f"{node} 0", 1e18) for node in nodes]
    got = circuit_sweep(between(*coils, *taps, part("k1", "", 0.5, " ".join(c.name for c in coils))))(MEGAHERTZ)
    assert got.s21 == pytest.approx(100 / (100 + 2j * np.pi * 1e6 * 1e-9 * (300 + 0.5 * 300 * 299)), rel=1e-10)


def test_a_ladder_of_9990_elements_has_its_chain_solvers_response():
    coils = (series(inductor(f"L{n}", "tuning", 1e-6)) for n in range(4995))
    arms = [arm for n, coil in enumerate(coils) for arm in (coil, shunt(capacitor(f"C{n}", "end", 4e-10)))]
    ours = circuit_sweep(circuit_of(ladder := Ladder(50, 50, tuple(arms))))([Span(1e6, 1.5e7, 3)])
    assert ours.s21 == pytest.approx(solve(ladder, ours.frequency).s21, rel=1e-8)


def test_a_balanced_bridge_has_no_humps_of_rounding(method):
    arms = part("r1", "a b", 33), part("c1", "b 0", 1e-9), part("r2", "a c", 99), part("c2", "c 0", 1e-9 / 3)
    assert not circuit_sweep(between(*arms, output=("b", "c")))(DECADES).s21.any()


def s21_in_90_digits(elements, nodes, frequency):
    with mpmath.workdps(90):
        s, y = 2j * mpmath.pi * frequency, mpmath.zeros(len(nodes))
        for e in [*elements, part("rs", "a 0", 50), part("rl", "b 0", 50)]:
            admittance = {"r": 1 / mpmath.mpf(e.value), "l": 1 / (s * e.value), "c": s * e.value}[e.letter]
            for a, b in itertools.product(set(e.nodes) - {"0"}, repeat=2):
                y[nodes.index(a), nodes.index(b)] += admittance if a == b else -admittance
        return complex(mpmath.lu_solve(y, [2 / 50] + [0] * (len(nodes) - 1))[len(nodes) - 1])


@pytest.mark.parametrize("seed", range(8))
def test_values_18_decades_apart_keep_their_digits(seed, method):
    dice, nodes, decades = random.Random(seed), "acdefghb", {"r": (-6, 12), "l": (-12, 2), "c": (-16, 0)}
    links = [*itertools.pairwise(nodes), *((node, "0") for node in dice.sample(nodes, 5))]
    links += [dice.sample(nodes, 2) for _ in range(seed % 5)]
    elements = [
        part(f"{letter}{n}", " ".join(links[n]), 10 ** dice.uniform(*decades[letter]))
        for n, letter in enumerate(dice.choices("rlc", k=len(links)))
    ]
    got = circuit_sweep(between(*elements))([Span(f, f, 1) for f in (10, 1e4, 1e7, 2e10)])
    assert got.s21 == pytest.approx([s21_in_90_digits(elements, nodes, f) for f in got.frequency], rel=1e-7, abs=0)


def test_a_small_circuit_does_not_load_scipy():
    program = """
import sys
from spicegen.engines.builtin.nodal import Ports, Span, circuit_sweep
circuit_sweep(Ports([], ("a", "0"), ("a", "0"), 50, 50, 0, ()))([Span(1, 2, 3)])
sys.exit("scipy" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
