"""A circuit as the things that a builder solders in, each made of one or more elements."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from spicegen.model.circuit import GROUND, Element
from spicegen.model.flow import touching
from spicegen.model.ladder import Ladder
from spicegen.model.ladder_circuit import Wired, circuit_of
from spicegen.model.parts import Link, Lumped, Wound
from spicegen.model.ports import Ports

_CRYSTAL_OHMS, _LARGEST_CM = 3000.0, 1e-12
"""A series L and C of more reactance and less capacitance than this are a crystal."""
_TUNED = ("resonator", "trap", "tuned", "element")
_KINDS = {"c": "capacitor", "l": "inductor", "r": "resistor", "t": "line", "k": "coupling"}


@dataclass(frozen=True, eq=False)
class Piece:
    name: str
    kind: str
    nodes: tuple[str, ...]
    elements: Mapping[str, Element]
    """By quantity: "value" and "esr"; or for a crystal "lm", "cm", "esr" and "c0"."""
    along: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By quantity: further elements that change with it, each by name with its power."""
    wound: Wound | None = None
    trims: tuple[float, float] | None = None
    squeezed: bool = False
    """A coil that tunes its resonator, for want of a trimmer."""

    @property
    def value(self) -> float:
        """A crystal's is its frequency."""
        if self.kind == "crystal":
            return 1 / (2 * math.pi * math.sqrt(self.elements["lm"].value * self.elements["cm"].value))
        element = self.elements["value"]
        return element.settings.get("z0", element.settings.get("zo", 50.0)) if element.letter == "t" else element.value


@dataclass(frozen=True, eq=False)
class Assembly:
    ports: Ports
    pieces: tuple[Piece, ...]
    ladder: Ladder | None = None
    """A design's."""

    @property
    def has_strays(self) -> bool:
        """Whether the circuit already holds the board's capacitances."""
        return bool(self.ladder and any(part.kind == "stray" for part in self.ladder.parts))

    @cached_property
    def nodes(self) -> list[str]:
        """Those that are on the board, and not inside a part."""
        return [node for node in dict.fromkeys(n for piece in self.pieces for n in piece.nodes) if node != GROUND]

    def at(self, node: str) -> list[Piece]:
        return [piece for piece in self.pieces if node in piece.nodes]


def _link_pieces(link: Link, wired: Wired, elements: Mapping[str, Element]) -> Iterator[Piece]:
    """A link's or a tap's value is its turns. A tapped coil's upper section stands for the whole of it."""
    (own, whole), coil = link.turns, link.coil
    moved = {elements["secondary"].name: 2.0, elements["secondary_esr"].name: 1.0}
    if link.kind == "tap":
        upper, loss = elements["primary"], elements["esr"]
        moved |= {upper.name: -2 * own / (whole - own), loss.name: -own / (whole - own)}
        entire = {"value": replace(upper, value=coil.value), "esr": replace(loss, value=coil.esr)}
        yield Piece(coil.name, "inductor", (wired.windings[0].a, GROUND), entire, wound=coil.wound)
    turns = {"value": replace(elements["secondary"], value=float(own))}
    yield Piece(link.name, link.kind, (wired.windings[-1].a, GROUND), turns, {"value": moved})


def _with_links(coil: Piece, windings: list[Mapping[str, Element]]) -> Piece:
    """What changes a core changes every winding on it."""
    losses = {winding["secondary_esr"].name: 1.0 for winding in windings}
    henries = {winding["secondary"].name: 1.0 for winding in windings}
    return replace(coil, along={"value": henries | losses, "esr": losses}) if windings else coil


def assembly_of_ladder(ladder: Ladder) -> Assembly:
    circuit, pieces, windings = circuit_of(ladder), list[Piece](), dict[str, list[Mapping[str, Element]]]()
    for wired in circuit.wiring.elements:
        part, elements = wired.part, dict[str, Element](circuit.elements[wired.part.name].items())
        if main := elements.get("impedance") or elements.get("primary"):
            elements["value"] = main
        if isinstance(part, Link):
            pieces += _link_pieces(part, wired, elements)
            windings.setdefault(part.coil.name, []).append(elements)
        elif part.kind != "stray":
            wound, trims = (part.wound, part.trims) if isinstance(part, Lumped) else (None, None)
            pieces.append(Piece(part.name, part.kind, (wired.a, wired.b), elements, wound=wound, trims=trims))
    trimmed = {part.resonator for part in ladder.capacitors if part.trims}
    squeezed = {
        coil.name
        for coil in ladder.coils
        if coil.role in _TUNED and coil.resonator not in trimmed and not coil.tolerance
    }
    pieces = [replace(_with_links(p, windings.get(p.name, [])), squeezed=p.name in squeezed) for p in pieces]
    return Assembly(circuit, tuple(pieces), ladder)


def _chains(ports: Ports) -> Iterator[tuple[list[Element], tuple[str, str]]]:
    """Runs of R, L and C in series, with nothing else at their joints, and the nodes at their ends."""
    around, seen = touching(ports.filter), set[int]()
    open_nodes = {GROUND, *ports.input, *ports.output, *(n for e in ports.filter if e.letter in "eg" for n in e.nodes)}
    for start in (element for element in ports.filter if element.letter in "rlc"):
        if id(start) in seen:
            continue
        seen.add(id(start))
        chain, ends = [start], list(start.nodes)
        for side in (0, 1):
            while ends[side] not in open_nodes and len(joined := around[ends[side]]) == 2:
                if (other := next((e for e in joined if id(e) not in seen and e.letter in "rlc"), None)) is None:
                    break
                seen.add(id(other))
                chain.insert(len(chain) * side, other)
                ends[side] = other.nodes[other.nodes[0] == ends[side]]
        yield chain, (ends[0], ends[1])


def _shared_name(elements: Sequence[Element], fallback: str) -> str:
    """Of a crystal's elements: the instance or the part that they all belong to, as X1 in Lm_X1 and `X1 Cm`."""
    words = [re.split(r"[ _§.]", element.name) for element in elements]
    shared = [word for word in min(words, key=len) if all(word in others for others in words)]
    return " ".join(shared) if shared and fallback.count(" ") <= len(shared) else fallback


def _split(chain: list[Element], start: str, omega: float) -> Iterator[Piece]:
    """Each small resistor in a chain is the loss of the crystal, coil or capacitor beside it."""
    nodes = [start]
    for element in chain:
        nodes.append(element.nodes[element.nodes[0] == nodes[-1]])
    groups: list[list[int]] = [[i] for i, element in enumerate(chain) if element.letter != "r"]

    def reactance(group: list[int]) -> float:
        e = chain[group[0]]
        return omega * e.value if e.letter == "l" else 1 / (omega * e.value) if e.value else math.inf

    for first, second in itertools.pairwise(list(groups)):
        letters, quartz = {chain[first[0]].letter, chain[second[0]].letter}, min(map(reactance, (first, second)))
        farads = min(chain[first[0]].value, chain[second[0]].value)
        if letters == {"l", "c"} and quartz > _CRYSTAL_OHMS and farads < _LARGEST_CM and first in groups:
            first += second
            groups.remove(second)
    for i in (i for i, element in enumerate(chain) if element.letter == "r"):
        beside = [g for g in groups if min(g) - 1 <= i <= max(g) + 1 and all(chain[j].letter != "r" for j in g)]
        beside = [g for g in beside if chain[i].value < reactance(g) / 4]
        if beside:
            min(beside, key=lambda g: (-len(g), chain[g[0]].letter != "l")).append(i)
        else:
            groups.append([i])
    for group in sorted(groups, key=min):
        by_letter, ends = {chain[i].letter: chain[i] for i in group}, (nodes[min(group)], nodes[max(group) + 1])
        main = chain[group[0]]
        loss = {"esr": by_letter["r"]} if "r" in by_letter and main.letter != "r" else {}
        if {"l", "c"} <= by_letter.keys():
            name = _shared_name([by_letter["l"], by_letter["c"]], by_letter["c"].name)
            yield Piece(name, "crystal", ends, {"lm": by_letter["l"], "cm": by_letter["c"]} | loss)
        else:
            yield Piece(main.name, _KINDS[main.letter], ends, {"value": main} | loss)


def assembly_of_circuit(ports: Ports, frequency: float) -> Assembly:
    """Crystals and lossy coils are known by their circuits. One that is drawn with no loss is given room for it."""
    pieces = [piece for chain, ends in _chains(ports) for piece in _split(chain, ends[0], 2 * math.pi * frequency)]
    pieces += [Piece(e.name, _KINDS[e.letter], e.nodes[::2], {"value": e}) for e in ports.filter if e.letter in "tk"]
    elements = {id(element): element for element in ports.filter}
    made: dict[int, Piece] = {}
    holders = set[int]()
    for piece in sorted(pieces, key=lambda piece: piece.kind != "crystal"):
        own = dict(piece.elements)
        if piece.kind == "crystal":
            across = [p for p in pieces if p.kind == "capacitor" and set(p.nodes) == set(piece.nodes)]
            across = [p for p in across if id(p) not in holders and p.value < 1500 * own["cm"].value]
            if holder := max(across, key=lambda p: piece.name in p.name, default=None):
                holders.add(id(holder))
                own["c0"] = holder.elements["value"]
        if piece.kind in ("crystal", "inductor") and "esr" not in own:
            key = "lm" if piece.kind == "crystal" else "value"
            coil, inner = own[key], f"{own[key].name} loss"
            own[key] = elements[id(coil)] = replace(coil, nodes=(coil.nodes[0], inner))
            own["esr"] = Element("r", f"R{inner}", (inner, coil.nodes[1]), 0.0)
            elements[id(own["esr"])] = own["esr"]
        made[id(piece)] = replace(piece, elements=own, squeezed=piece.kind == "inductor")
    fitted = [made[id(p)] for p in pieces if id(p) not in holders and (p.kind != "resistor" or 0 < p.value < 1e8)]
    return Assembly(replace(ports, filter=list(elements.values())), _plainly_named(fitted))


def _plainly_named(pieces: list[Piece]) -> tuple[Piece, ...]:
    """Without the instance that holds them all; and no two alike."""
    instances = {piece.name.partition(" ")[0] if " " in piece.name else "" for piece in pieces}
    names = [
        piece.name.partition(" ")[2] if instances != {""} and len(instances) == 1 else piece.name for piece in pieces
    ]
    own = (
        name if names.count(name) == 1 else piece.elements.get("cm", piece).name
        for name, piece in zip(names, pieces, strict=True)
    )
    return tuple(replace(piece, name=name) for piece, name in zip(pieces, own, strict=True))
