"""The built-in nodal solver beside ngspice: the largest circuits that `verify` takes, and a fit's derivatives.

Both get the same elements and 5,000 frequencies. The couplings of 300 coils are 44,850 lines to ngspice, which is
therefore timed on a hundredth of the frequencies, and its time for those is multiplied up.
"""

import time

import numpy as np
from timing import medians, seconds

import spicegen
from spicegen.engines.builtin.nodal import circuit_sweep
from spicegen.engines.builtin.nodal_two_port import TwoPort
from spicegen.engines.ngspice.driver import find_ngspice
from spicegen.formats.decks.circuit import circuit_deck
from spicegen.model.circuit import Element
from spicegen.model.ladder_circuit import circuit_of
from spicegen.model.ports import Ports
from spicegen.model.response import Span

POINTS = 5000


def low_pass(sections, coupling=0.0):
    coils = [Element("l", f"l{n}", (f"n{n}", f"n{n + 1}"), 1e-6) for n in range(sections)]
    elements = coils + [Element("c", f"c{n}", (f"n{n + 1}", "0"), 4e-10) for n in range(sections)]
    if coupling:
        elements.append(Element("k", "k1", (), coupling, refers=tuple(coil.name for coil in coils)))
    return Ports(elements, ("n0", "0"), (f"n{sections}", "0"), 50.0, 50.0, 0.0, ())


def in_ngspice(ports):
    return find_ngspice(600).sweep(circuit_deck(ports), source_volts=ports.volts)


def timed(sweep, spans):
    start = time.perf_counter()
    return sweep(spans), time.perf_counter() - start


def compare(name, ports, low, high, share=1):
    ours = seconds(lambda: circuit_sweep(ports, 600)([Span(low, high, POINTS)]))
    peer, spans = in_ngspice(ports), [Span(low, high, POINTS // share)]
    loading = seconds(lambda: peer([Span(low, low, 1)])) if share > 1 else 0.0
    response, theirs = timed(peer, spans)
    theirs = loading + (theirs - loading) * share
    seen = response.db > -120
    error = np.abs(
        circuit_sweep(ports)([Span(f, f, 1) for f in response.frequency[seen][::5]]).db - response.db[seen][::5]
    )
    print(f"{name:24} {ours:6.2f} s, {ours / theirs:5.2f} times ngspice; within {error.max():.0e} dB down to -120 dB")


def main():
    made = spicegen.design("lsb", order=8, bw=2400, fs=9e6, lm=0.02, c0=4e-12, qu=1e5)
    circuit, span = circuit_of(made.ladder), Span(made.measured.center_hz - 6e3, made.measured.center_hz + 6e3, 201)
    varied = [element for part in circuit.elements.values() for element in part.values() if element.value]
    varied += [Element("c", f"cstray{node}", (node, "0")) for node in circuit.wiring.nodes]
    network, frequency = TwoPort(circuit, varied), np.linspace(*span)
    peer = in_ngspice(circuit)
    ours, theirs = medians(lambda: network.sensitivities(network.nominal, frequency), lambda: peer([span]), runs=51)
    print(f"8 crystals, 201 points, four S-parameters and their slopes for {len(varied)} values:")
    print(f"{'':24} {ours * 1e3:6.2f} ms, {ours / theirs:.2f} times one plain sweep in ngspice")
    compare("8 crystals", circuit, span.start, span.stop)
    compare("9,990 elements", low_pass(4995), 1e5, 1.5e7)
    compare("300 coils on one K line", low_pass(300, 0.5), 1e5, 3e7, share=100)


if __name__ == "__main__":
    main()
