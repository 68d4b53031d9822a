"""Finding a circuit's source, its load, and their resistances."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from spicegen.errors import InputError
from spicegen.formats.netlists.netlist import Block, Netlist, assignments, blamed_on, positional
from spicegen.formats.netlists.statements import Statement
from spicegen.model.circuit import GROUND, Element, Islands
from spicegen.model.ports import Ports
from spicegen.model.units import show
from spicegen.options.fields import suggestion

_OUTPUT_NAME = re.compile(r"(?:^|[^a-z])v?out|out(?:put)?\d*$")
_LOAD_NAME = re.compile(r"r_?(l|out|term\w*)$|load")
_GROUND_PIN = re.compile(r"0|gnd|ground|com(mon)?|ref")
_LEAK_OHMS = 1e8


@dataclass(frozen=True)
class Wishes:
    """What the user said, where the deck leaves a choice."""

    source: str | None = None
    output: str | None = None
    subckt: str | None = None
    ends: tuple[float, float] | None = None


def with_bench(netlist: Netlist, wishes: Wishes) -> tuple[Block, Wishes, list[str]]:
    """The top level; or for a bare subcircuit, an instance of it with the pins to drive and to load."""
    top, path = netlist.top, netlist.source.files[0]
    if top.elements and not wishes.subckt:
        return top, wishes, []
    used = {positional(s)[-1].lower() for block in top.subckts.values() for s in block.elements if s.keyword[0] == "x"}
    names = [wishes.subckt.lower()] if wishes.subckt else [name for name in top.subckts if name not in used]
    if not top.subckts:
        raise InputError(f"{path} holds no subcircuit" if wishes.subckt else f"{path} holds no circuit")
    if len(names) != 1 or names[0] not in top.subckts:
        raise InputError(f"{path}: say which subcircuit is the filter, with --subckt: {', '.join(top.subckts)}")
    block = top.subckts[names[0]]
    if not wishes.ends:
        raise InputError(f"{path}: .subckt {block.name} has no bench, so give its termination, such as --r0 50")
    pins = block.pins
    signal = [pin for pin in pins if not _GROUND_PIN.fullmatch(pin)]
    signal = signal[::2] if len(signal) == 4 else signal
    if len(signal) < 2 or (len(signal) > 3 and not (wishes.source and wishes.output)):
        raise InputError(f"{path}: choose --source and --output among the pins of {block.name}: {', '.join(pins)}")
    output = (wishes.output or next(filter(_OUTPUT_NAME.search, signal), signal[1])).lower()
    source = (wishes.source or next(pin for pin in signal if pin != output)).lower()
    nodes = [pin if pin in (source, output) else GROUND for pin in pins]
    instance = Statement(path, 1, " ".join(["X", *nodes, block.name]))
    grounded = [pin for pin in pins if pin not in (source, output)]
    note = f"bench made for .subckt {block.name}" + (f", with {', '.join(grounded)} grounded" if grounded else "")
    return replace(top, elements=[instance]), replace(wishes, source=source, output=output), [note]


@dataclass(frozen=True)
class _End:
    """A port, the deck's parts that terminate it, and how to call it."""

    nodes: tuple[str, str]
    parts: tuple[Element, ...]
    resistor: Element | None
    label: str


def _far(element: Element, node: str) -> str:
    return element.nodes[element.nodes[0] == node]


def _driven(source: Element, elements: list[Element]) -> _End:
    """A voltage source's resistance is the one resistor in series with it; a current source's is across it."""
    a, b = sorted(source.nodes, key=lambda node: node == GROUND)
    if source.letter == "i":
        resistor = next((e for e in elements if e.letter == "r" and set(e.nodes) == {a, b}), None)
        return _End((a, b), (source,), resistor, source.name)
    for near, other in ((a, b), (b, a)):
        touching = [e for e in elements if e is not source and near in e.nodes]
        if near != GROUND and len(touching) == 1 and touching[0].letter == "r":
            hot, cold = sorted((_far(touching[0], near), other), key=lambda node: node == GROUND)
            return _End((hot, cold), (source,), touching[0], source.name)
    return _End((a, b), (source,), None, source.name)


class _Finder:
    def __init__(self, netlist: Netlist, elements: list[Element], wishes: Wishes) -> None:
        self.netlist, self.elements, self.wishes = netlist, elements, wishes
        self.path = netlist.source.files[0]
        self.by_name = {element.name.lower(): element for element in elements}
        self.nodes = sorted({node for e in elements for node in e.nodes if " " not in node} - {GROUND})
        for element in elements:
            wanted = "l" if element.letter == "k" else "v"
            if lost := [
                name for name in element.refers if name not in self.by_name or self.by_name[name].letter != wanted
            ]:
                raise InputError(f"{self.path}: {element.name} refers to {lost[0]}, which is not there")
        links = ([*e.nodes, *(node for name in e.refers for node in self.by_name[name].nodes)] for e in elements)
        self.islands = Islands([node for node in link if node != GROUND] for link in links)

    def node(self, word: str, option: str) -> str:
        name = re.sub(r"^v\((.*)\)$", r"\1", word.lower())
        if name not in self.nodes and f"/{name}" not in self.nodes:
            raise InputError(f"{self.path} has no {word} for {option}: {suggestion(name, self.nodes[:60])}")
        return name if name in self.nodes else f"/{name}"

    def sources(self) -> list[_End]:
        every = [element for element in self.elements if element.letter in "vi"]
        if wanted := self.wishes.source:
            if named := [element for element in every if element.name.lower() == wanted.lower()]:
                return [_driven(named[0], self.elements)]
            return [_End((self.node(wanted, "--source"), GROUND), (), None, f"node {wanted}")]
        found = [element for element in every if element.settings["ac"]] or (every if len(every) == 1 else [])
        if not found:
            choices = ", ".join([element.name for element in every] + self.nodes[:40])
            raise InputError(f"{self.path} has no AC source: give --source with a source or a node ({choices})")
        return [_driven(source, self.elements) for source in found]

    def net(self, source: _End) -> Statement | None:
        lines = self.netlist.named(".net")
        return next((s for s in lines if positional(s)[-1].lower() == source.label.lower() and "(" in s.text), None)

    def is_loss(self, resistor: Element, ohms: float) -> bool:
        """A small resistor in series with one part, or a large one across a coil."""
        node = _far(resistor, GROUND)
        others = [e for e in self.elements if e is not resistor and node in e.nodes]
        across_coil = any(e.letter == "l" and GROUND in e.nodes for e in others)
        return (len(others) == 1 and resistor.value < ohms / 10) or (across_coil and resistor.value > 10 * ohms)

    def loads(self, source: _End) -> list[_End]:
        island, output = self.islands.root(source.nodes[0]), self.wishes.output
        if not output and (net := self.net(source)) and (probe := re.search(r"([iv])\(([^,)]+)", net.text.lower())):
            if probe[1] == "i" and (load := self.by_name.get(probe[2])) and load.letter == "r":
                hot, cold = sorted(load.nodes, key=lambda node: node == GROUND)
                return [_End((hot, cold), (), load, hot)]
            output = probe[2]
        node = output and self.node(output, "--output")
        found = [
            e
            for e in self.elements
            if e.letter == "r" and e.written and e is not source.resistor and GROUND in e.nodes and e.value < _LEAK_OHMS
            if self.islands.root(_far(e, GROUND)) == island and node in (None, _far(e, GROUND))
        ]
        ohms, probed = source.resistor.value if source.resistor else 50.0, self.netlist.probed_nodes()
        clues: list[Callable[[Element], object]] = [
            lambda e: _OUTPUT_NAME.search(_far(e, GROUND)),
            lambda e: _LOAD_NAME.search(e.name.lower()),
            lambda e: not self.is_loss(e, ohms),
            lambda e: _far(e, GROUND) in probed,
            lambda e: _far(e, GROUND) != source.nodes[0],
        ]
        for clue in clues:
            found = list(filter(clue, found)) or found
        if len(found) == 1 and not node and self.is_loss(found[0], ohms) and not any(c(found[0]) for c in clues[:2]):
            found = []
        if found and (len(found) == 1 or not node):
            return [_End((_far(e, GROUND), GROUND), (), e, _far(e, GROUND)) for e in found]
        if found:  # several resistors from the one node to ground act as one load
            whole = replace(found[0], name="+".join(e.name for e in found), value=1 / sum(1 / e.value for e in found))
            return [_End((_far(whole, GROUND), GROUND), tuple(found), whole, str(node))]
        bare = [node] if node else filter(_OUTPUT_NAME.search, self.nodes)
        return [_End((name, GROUND), (), None, name) for name in bare if self.islands.root(name) == island]

    def ohms(self, end: _End, source: _End, index: int) -> tuple[float, str]:
        net, key = self.net(source), ("rin", "rout")[index]
        if self.wishes.ends:
            return self.wishes.ends[index], f"as given, in place of {end.resistor.name}" if end.resistor else "as given"
        if end.resistor and end.resistor.value > 0:
            return end.resistor.value, end.resistor.name
        if net and (text := assignments(net.text).get(key)):
            with blamed_on(net):
                if (ohms := self.netlist.scope({}).evaluate(text)) > 0:
                    return ohms, "from .net"
        lack = f"{end.label} has no source resistance" if not index else f"node {end.label} has no load resistor"
        raise InputError(f"{self.path}: {lack}. Add one, or give the termination, such as --r0 50")


def find_ports(netlist: Netlist, elements: list[Element], wishes: Wishes) -> Ports:
    finder = _Finder(netlist, elements, wishes)
    pairs = [(source, load) for source in finder.sources() for load in finder.loads(source)]
    if not pairs:
        nodes = ", ".join(finder.nodes[:40])
        raise InputError(
            f"{finder.path}: no load was found that the source reaches. Give --output with a node ({nodes})"
        )
    if len(pairs) > 1:
        options = dict.fromkeys(f"\n  --source {s.label.removeprefix('node ')} --output {l.label}" for s, l in pairs)
        raise InputError(f"{finder.path} is ambiguous: it has several sources or loads. Choose one:{''.join(options)}")
    source, load = pairs[0]
    (source_ohms, source_note), (load_ohms, load_note) = finder.ohms(source, source, 0), finder.ohms(load, source, 1)
    bench = {id(part) for end in (source, load) for part in (*end.parts, end.resistor)}
    choices = (
        f"source {source.label}, {show(source_ohms, 'Ω')} ({source_note})",
        f"output node {load.label}, {show(load_ohms, 'Ω')} ({load_note})",
    )
    bias = 0.0
    for part in source.parts:
        bias = part.value * (source_ohms if part.letter == "i" else 1)
        bias *= -1 if (part.nodes[0] == source.nodes[1]) == (part.letter == "v") else 1
    kept = [element for element in elements if id(element) not in bench]
    return Ports(kept, source.nodes, load.nodes, source_ohms, load_ohms, bias, choices)
