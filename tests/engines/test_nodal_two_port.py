import numpy as np
import pytest
from circuits import between, part, random_circuit
from support import XTAL10

from spicegen import Spec, design
from spicegen.engines.builtin.chain import solve
from spicegen.engines.builtin.nodal import circuit_sweep
from spicegen.engines.builtin.nodal_two_port import TwoPort
from spicegen.model.circuit import Element
from spicegen.model.ladder import Ladder
from spicegen.model.ladder_circuit import circuit_of
from spicegen.model.response import Span


def assert_slopes_are_differences(network, frequency, steps):
    got = network.sensitivities(network.nominal, frequency)
    assert np.array_equal(got.s, network.scattering(network.nominal, frequency))
    for index, step in enumerate(np.diag(steps)):
        above, below = (network.scattering(network.nominal + sign * step, frequency) for sign in (1, -1))
        change = (above - below) / 2
        assert np.abs(got.slopes[..., index] * steps[index] - change).max() < 1e-4 * np.abs(change).max() + 1e-13


@pytest.fixture(scope="module")
def crystals():
    made = design(Spec(family="lsb", order=8, bw=2400, **XTAL10, engine="builtin", no_iterate=True))
    return made.ladder, made.measured.center_hz + np.linspace(-6e3, 6e3, 31)


def test_all_four_are_the_chain_solvers_in_other_resistances(crystals):
    ladder, frequency = crystals
    s = TwoPort(circuit_of(ladder), [], (50, 75)).sensitivities(np.array([]), frequency).s
    there, back = (solve(way, frequency) for way in (Ladder(50, 75, ladder.arms), Ladder(75, 50, ladder.arms[::-1])))
    expected = np.array([[there.s11, back.s21], [there.s21, back.s11]]).transpose(2, 0, 1)
    assert s == pytest.approx(expected, rel=1e-8, abs=0)


def test_slopes_of_a_crystal_ladder_with_strays_of_zero(crystals):
    ladder, frequency = crystals
    circuit = circuit_of(ladder)
    strays = [Element("c", f"stray {node}", (node, "0")) for node in circuit.wiring.nodes]
    varied = [e for made in circuit.elements.values() for e in made.values()] + strays + [part("cleak", "in out")]
    motional = [made[key] for made in circuit.elements.values() if "lm" in made for key in ("lm", "cm")]
    steps = [1e-8 * e.value if e in motional else {"r": 1e-2, "l": 1e-10, "c": 1e-15}[e.letter] for e in varied]
    assert_slopes_are_differences(TwoPort(circuit, varied), frequency, np.array(steps))


@pytest.mark.parametrize("seed", range(10))
def test_slopes_of_every_kind_of_element(seed):
    ports, span = random_circuit(seed), Span(1e5, 5e6, 5)
    network = TwoPort(ports, ports.filter, (ports.source_ohms, ports.load_ohms))
    assert_slopes_are_differences(network, np.linspace(*span), 1e-6 * network.nominal)
    swept = circuit_sweep(ports)([span])
    assert network.scattering(network.nominal, swept.frequency)[:, 1, 0] == pytest.approx(swept.s21)


@pytest.mark.parametrize(("before", "after"), [(0, 1e-9), (1e-9, 0), (0, 0)])
def test_a_capacitor_can_open_and_close(before, after):
    network, s = TwoPort(between(part("r1", "m b", 20)), [part("c1", "a m", before)]), 2j * np.pi * 1e6
    got = network.sensitivities(np.array([after]), np.array([1e6]))
    assert got.s[0, 1, 0] == pytest.approx(100 * s * after / (1 + 120 * s * after))
    assert got.slopes[0, 1, 0, 0] == pytest.approx(100 * s / (1 + 120 * s * after) ** 2)


def test_a_resistor_can_become_a_short():
    network = TwoPort(between(part("r1", "a b")), [part("r2", "b 0", 100)])
    got = network.sensitivities(np.zeros(1), np.array([1e6]))
    assert got.s[0] == pytest.approx(-np.eye(2)) and got.slopes[0, 1, 0, 0] == pytest.approx(1 / 25)
