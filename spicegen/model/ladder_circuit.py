"""A ladder as plain elements between nodes, with a record of which elements make up which part."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from spicegen.model.circuit import GROUND, Element
from spicegen.model.ladder import LEAK_OHMS, Arm, Ladder
from spicegen.model.parts import Crystal, Line, Part, Transformer
from spicegen.model.ports import Ports

Quantity = Literal[
    "value", "esr", "esl", "lm", "cm", "c0", "impedance", "primary", "secondary", "coupling", "secondary_esr"
]
"""The part's attribute that an element's value is. A transformer's `esr` is in each winding, so it has two."""


@dataclass(frozen=True)
class Wired:
    part: Part
    a: str
    b: str
    ground: str = GROUND
    """The common end of a transformer's windings."""


class Wiring(NamedTuple):
    elements: list[Wired]
    nodes: list[str]
    """Of the signal's path, from `in` to `out`."""


def wire(arms: Iterable[Arm]) -> Wiring:
    arms = list(arms)
    steps = sum(not arm.shunt for arm in arms)
    nodes = ["in", *(f"n{i}" for i in range(1, steps)), "out"]
    wired, at = [], 0
    for arm in arms:
        wired += [Wired(part, nodes[at], GROUND if arm.shunt else nodes[at + 1]) for part in arm.parts]
        at += not arm.shunt
    return Wiring(wired, nodes)


def elements_of(wired: Wired) -> dict[Quantity, Element]:
    """A part's elements, under what each stands for. Losses, `esl` and `c0` are there even if they are zero."""
    part, a, b = wired.part, wired.a, wired.b
    made: dict[Quantity, Element] = {}

    def in_series(start: str, end: str, *links: tuple[Quantity, str, float]) -> None:
        nodes = [start, *(f"{part.name}.{quantity}".lower() for quantity, _, _ in links[1:]), end]
        for i, (quantity, letter, value) in enumerate(links):
            name = part.name if quantity == "value" else f"{letter.upper()}{part.name}.{quantity}"
            made[quantity] = Element(letter, name, (nodes[i], nodes[i + 1]), value)

    if isinstance(part, Crystal):
        in_series(a, b, ("lm", "l", part.lm), ("cm", "c", part.cm), ("esr", "r", part.esr))
        in_series(a, b, ("c0", "c", part.c0))
    elif isinstance(part, Line):
        settings = {"z0": part.impedance, "td": part.delay}
        made["impedance"] = Element("t", part.name, (a, GROUND, b, GROUND), settings=settings)
    elif isinstance(part, Transformer):
        in_series(a, wired.ground, ("primary", "l", part.primary), ("esr", "r", part.esr))
        in_series(b, wired.ground, ("secondary", "l", part.secondary), ("secondary_esr", "r", part.esr))
        windings = (made["primary"].name.lower(), made["secondary"].name.lower())
        made["coupling"] = Element("k", part.name, (), part.coupling, refers=windings)
    elif part.kind == "inductor":
        in_series(a, b, ("value", "l", part.value), ("esr", "r", part.esr))
    else:
        in_series(a, b, ("value", "c", part.value), ("esl", "l", part.esl), ("esr", "r", part.esr))
    return made


@dataclass(frozen=True)
class LadderCircuit(Ports):
    elements: dict[str, dict[Quantity, Element]]
    """By the part's name and then the quantity: `elements["X1"]["lm"]` is a crystal's motional inductance."""
    wiring: Wiring
    """The nodes that each part lies between."""


def circuit_of(ladder: Ladder) -> LadderCircuit:
    """The circuit of the ladder's netlist, with the same names for the nodes of the signal's path."""
    wiring = wire(ladder.arms)
    elements = {wired.part.name: elements_of(wired) for wired in wiring.elements}
    leaks = [Element("r", f"Rleak.{node}", (node, GROUND), LEAK_OHMS) for node in wiring.nodes[1:-1]]
    return LadderCircuit(
        filter=[element for made in elements.values() for element in made.values()] + leaks,
        input=("in", GROUND),
        output=("in" if all(arm.shunt for arm in ladder.arms) else "out", GROUND),
        source_ohms=ladder.source_ohms,
        load_ohms=ladder.load_ohms,
        bias_volts=0.0,
        choices=(),
        elements=elements,
        wiring=wiring,
    )
