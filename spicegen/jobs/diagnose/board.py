"""What every real board adds to a circuit. Each is an unknown of the fit, so that no part is blamed for it."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from spicegen.jobs.diagnose.pieces import Assembly, Piece
from spicegen.jobs.diagnose.unknowns import LEAK, Unknown
from spicegen.model.circuit import GROUND, Element

NODE_FARADS, _NODE_SCATTER, MOST_NODE_FARADS = 0.6e-12, 0.2e-12, 1e-12
"""Pads and tracks, from 0.3 to 1 pF."""
_CONNECTOR_SCATTER = 0.8e-12
"""At the input and the output, where a connector adds its own."""
LEAD_HENRIES, _LEAD_SCATTER = 2e-9, 0.6e-9
_CAPACITOR_Q, _CAPACITOR_Q_SCATTER = 1500.0, 0.4
NEIGHBOURS_K, _IN_AIR, _EACH_FURTHER = 0.009, 2.0, 0.25
"""The scatter of the coupling between neighbouring coils; its factor for air coils; and for each coil between them."""
_FURTHEST = 5
_COIL_FARADS = 0.2e-12
"""The scatter of a coil's own capacitance, which is also what is left of it when it is open."""
_GROUND_HENRIES = 0.15e-9
"""The scatter of the inductance that both ports share in their way to the board's ground."""
_LEAK_SCATTER = 3e-15
_DORMANT = 1e-4
"""For what only a fault brings about: its scatter in a sound build, as a share of its size then."""
OPEN_FARADS, BRIDGE_OHMS = 0.1e-12, 0.03
"""What is left across an open, and the resistance of a solder bridge."""


def _in_series(piece: Piece, key: str, letter: str, elements: dict[str, Element]) -> Piece:
    """With one more element, of zero, in the part's own path."""
    if key in piece.elements:
        return piece
    main, inner = elements[piece.elements["value"].name], f"{piece.name} {key}".lower()
    added = Element(letter, f"{letter.upper()}{piece.name}.{key}", (inner, main.nodes[1]))
    elements |= {main.name: replace(main, nodes=(main.nodes[0], inner)), added.name: added}
    return replace(piece, elements={**piece.elements, key: added})


def on_board(assembly: Assembly, omega: float) -> Assembly:
    """Each capacitor has leads and a loss, whether or not it was drawn with them."""
    elements, pieces = {element.name: element for element in assembly.ports.filter}, []
    for piece in assembly.pieces:
        if piece.kind == "capacitor" and piece.value > 0:
            piece = _in_series(_in_series(piece, "esl", "l", elements), "esr", "r", elements)
            loss = elements[piece.elements["esr"].name]
            elements[loss.name] = replace(loss, value=loss.value or 1 / (omega * piece.value * _CAPACITOR_Q))
        pieces.append(piece)
    return replace(assembly, ports=replace(assembly.ports, filter=list(elements.values())), pieces=tuple(pieces))


def _of_pieces(assembly: Assembly, added: list[Element]) -> Iterator[Unknown]:
    capacitors = [piece for piece in assembly.pieces if piece.kind == "capacitor" and "esl" in piece.elements]
    for piece in capacitors:
        lead = piece.elements["esl"]
        usual = 0.0 if lead.value else LEAD_HENRIES
        yield Unknown(piece.name, "lead", lead.value, _LEAD_SCATTER, {lead.name: 1}, linear=True, mean=usual)
    if capacitors:
        losses = {piece.elements["esr"].name: 1.0 for piece in capacitors}
        yield Unknown("capacitors", "capacitor_loss", 1.0, _CAPACITOR_Q_SCATTER, losses)
    coils = [piece for piece in assembly.pieces if piece.kind == "inductor"]
    for piece in (*capacitors, *coils):
        yield Unknown(piece.name, "joint", 0.0, _DORMANT * BRIDGE_OHMS, {piece.elements["esr"].name: 1}, linear=True)
    for piece in coils:
        added.append(Element("c", f"Cgap {piece.name}", piece.nodes))
        yield Unknown(piece.name, "gap", 0.0, _COIL_FARADS, {added[-1].name: 1}, linear=True)


def _couplings(assembly: Assembly, added: list[Element], frequency: float) -> Iterator[Unknown]:
    """Coils are taken to lie in the order of the signal's path. Above 60 MHz, one on no known core is an air coil."""
    coils = [piece for piece in assembly.pieces if piece.kind == "inductor"]
    drawn = [set(element.refers) for element in assembly.ports.filter if element.letter == "k"]
    for (i, first), (j, second) in itertools.combinations(enumerate(coils), 2):
        names = tuple(piece.elements["value"].name.lower() for piece in (first, second))
        if j - i <= _FURTHEST and not any(set(names) <= coupled for coupled in drawn):
            air = any(bool(p.wound.former_mm) if p.wound else frequency > 60e6 for p in (first, second))
            scatter = NEIGHBOURS_K * _IN_AIR**air * _EACH_FURTHER ** (j - i - 1)
            added.append(Element("k", f"Kboard {first.name} {second.name}", (), refers=names))
            pair = (first.name, second.name)
            yield Unknown(" and ".join(pair), "coupling", 0.0, scatter, {added[-1].name: 1}, linear=True, parts=pair)


def _skips(assembly: Assembly, added: list[Element]) -> Iterator[Unknown]:
    """Between nodes with one between them. In a ladder of high impedance, or past a short, a few femtofarads show."""
    beside = {node: {n for piece in assembly.at(node) for n in piece.nodes} - {GROUND} for node in assembly.nodes}
    for a, b in itertools.combinations(assembly.nodes, 2):
        if b not in beside[a] and beside[a] & beside[b]:
            added.append(Element("c", f"Cskip {a} {b}", (a, b)))
            yield Unknown(
                f"{a} to {b}", "skip", 0.0, _LEAK_SCATTER, {added[-1].name: 1}, linear=True, mean=_LEAK_SCATTER
            )


def board_unknowns(assembly: Assembly, frequency: float) -> tuple[list[Unknown], list[Element]]:
    """With the elements, each of zero, that they add to the circuit."""
    ports, added, unknowns = assembly.ports, list[Element](), []
    for node in assembly.nodes:
        added.append(Element("c", f"Cstray {node}", (node, GROUND)))
        usual = 0.0 if assembly.has_strays else NODE_FARADS
        scatter = _CONNECTOR_SCATTER if node in (ports.input[0], ports.output[0]) else _NODE_SCATTER
        unknowns.append(Unknown(node, "stray", 0.0, scatter, {added[-1].name: 1}, linear=True, mean=usual))
    if ports.input[0] != ports.output[0]:
        added.append(Element("c", "Cleak", (ports.input[0], ports.output[0])))
        unknowns.append(Unknown(LEAK, "stray", 0.0, _LEAK_SCATTER, {"Cleak": 1}, linear=True))
    unknowns.append(Unknown("ground", "ground", 0.0, _GROUND_HENRIES, {}, linear=True))
    return [
        *unknowns,
        *_of_pieces(assembly, added),
        *_couplings(assembly, added, frequency),
        *_skips(assembly, added),
    ], added
