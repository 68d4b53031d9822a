"""Flattening a netlist to plain elements with numeric values, LTspice's parasitics drawn out as parts."""

import re
from dataclasses import dataclass, replace
from typing import Any

from spicegen.formats.netlists.expressions import ExpressionError, Scope
from spicegen.formats.netlists.netlist import Block, Netlist, assignments, blamed_on, positional
from spicegen.formats.netlists.statements import Statement
from spicegen.model.circuit import GROUND, Element

MAX_ELEMENTS = 10_000
MAX_NESTING = 20
LTSPICE_COIL_OHMS = 1e-3
_NODE_COUNTS = {"r": 2, "l": 2, "c": 2, "v": 2, "i": 2, "e": 4, "g": 4, "f": 2, "h": 2, "t": 4, "k": 0}
_SEMICONDUCTORS = {"d": (2,), "j": (3,), "q": (3, 4), "m": (4, 3)}
_MODEL_TYPES = ("d", "npn", "pnp", "njf", "pjf", "nmos", "pmos", "vdmos")
_PARASITICS = {"c": "rser lser rpar cpar rlshunt m", "l": "rser rpar cpar m", "r": "ac m", "v": "rser cpar", "i": ""}
_RATINGS = {"ic", "tol", "pwr", "v", "irms", "ipk", "mfg", "pn", "type", "noisy", "temp", "dtemp", "tc", "tc1", "tc2"}
"""Parameters that have no bearing on an AC sweep at the nominal temperature."""
_WAVEFORM = re.compile(r"(?i)\b(sine?|pulse|pwl|exp|sffm|am)(\s*\((?:[^()]|\([^()]*\))*\)|(\s+[-+.\d]\S*)+)")


@dataclass(frozen=True)
class _Place:
    """One instance of a block."""

    block: Block
    prefix: str
    pins: dict[str, str]
    scope: Scope


class _Flattener:
    def __init__(self, netlist: Netlist) -> None:
        self.netlist = netlist
        self.elements: list[Element] = []
        self.visited = 0

    def node(self, place: _Place, word: str) -> str:
        name = word.lower()
        if name in place.pins:
            return place.pins[name]
        if name in ("0", "gnd"):
            return GROUND
        return name if name in self.netlist.global_nodes or name.startswith("$g_") else place.prefix.lower() + name

    def expand(self, place: _Place) -> None:
        names: set[str] = set()
        coupled = {word.lower() for s in place.block.elements if s.keyword[0] == "k" for word in s.words[1:]}
        for statement in place.block.elements:
            self.visited += 1
            letter = statement.keyword[0]
            if self.visited > MAX_ELEMENTS:
                raise statement.error(f"a circuit may have at most {MAX_ELEMENTS:,} elements: verify the filter alone")
            if statement.keyword in names:
                raise statement.error(f"{statement.words[0]} is defined twice: rename one")
            names.add(statement.keyword)
            with blamed_on(statement):
                if statement.problem:
                    self.unknown(place, statement, statement.words[1:], statement.problem)
                elif letter == "x":
                    self.instance(place, statement)
                elif letter in _SEMICONDUCTORS:
                    self.semiconductor(place, statement)
                elif letter in _NODE_COUNTS:
                    self.linear(place, statement, statement.keyword in coupled)
                else:
                    problem = f"`{statement.text[:60]}` is not understood: use only R L C K V I E F G H T X D Q J M"
                    self.unknown(place, statement, positional(statement)[1:], problem)

    def unknown(self, place: _Place, statement: Statement, words: list[str], problem: str) -> None:
        nodes = tuple(self.node(place, word) for word in words)
        message = problem if problem.startswith(str(statement.path)) else f"{statement.where}: {problem}"
        message = ". ".join([message, *self.netlist.source.missing])
        name = place.prefix + statement.words[0]
        self.elements.append(Element("x", name, nodes, written=not place.prefix, problem=message))

    def instance(self, place: _Place, statement: Statement) -> None:
        name, *words = positional(statement)
        wanted = words.pop() if words else ""
        block = next((b.subckts[wanted.lower()] for b in place.block.lineage() if wanted.lower() in b.subckts), None)
        if block is None:
            problem = f"there is no .subckt {wanted}: add it, or put the library that holds it beside the deck"
            return self.unknown(place, statement, words, problem)
        if len(words) != len(block.pins):
            raise statement.error(f"{name} has {len(words)} nodes, but {wanted} has {len(block.pins)} pins")
        if place.prefix.count(" ") >= MAX_NESTING:
            raise statement.error(f"subcircuits nest more than {MAX_NESTING} deep: does {wanted} contain itself?")
        given = {key: place.scope.evaluate(text) for key, text in assignments(statement.text).items()}
        if "m" in given and "m" not in block.params:
            raise statement.error("m= on a subcircuit is not understood: repeat the instance")
        pins = {pin: self.node(place, word) for pin, word in zip(block.pins, words, strict=True)}
        scope = place.scope.child({**block.params, **given}, block.functions)
        self.expand(_Place(block, f"{place.prefix}{name} ", pins, scope))

    def semiconductor(self, place: _Place, statement: Statement) -> None:
        name, *words = positional(statement)
        models = {key: model for block in reversed([*place.block.lineage()]) for key, model in block.models.items()}
        counts = _SEMICONDUCTORS[name[0].lower()]
        count = next((n for n in counts if words[n:] and words[n].lower() in models), None)
        if count is None:
            problem = f"{name} has no .model: add it, or put the library that holds it beside the deck"
            return self.unknown(place, statement, words[:-1], problem)
        model = models[words[count].lower()]
        kind, _, rest = re.sub(r"[(),]", " ", " ".join(model.words[2:])).lower().partition(" ")
        if kind not in _MODEL_TYPES:
            raise model.error(f"the model type {kind} is not understood")
        parameters = {}
        for key, text in assignments(rest).items():
            try:
                parameters[key] = place.scope.evaluate(text)
            except ExpressionError:
                self.netlist.source.warnings.append(
                    f"{model.where}: {key}={text[:30]} is not a number, and is left out"
                )
        settings = {key: place.scope.evaluate(text) for key, text in assignments(statement.text).items()}
        if area := words[count + 1 :]:
            settings["area"] = place.scope.evaluate(" ".join(area))
        nodes = tuple(self.node(place, word) for word in words[:count])
        self.elements.append(
            Element(name[0].lower(), place.prefix + name, nodes, 0.0, settings, (), (kind, parameters))
        )

    def linear(self, place: _Place, statement: Statement, coupled: bool) -> None:
        letter, count = statement.keyword[0], _NODE_COUNTS[statement.keyword[0]]
        name, nodes = statement.words[0], statement.words[1 : count + 1]
        tail = " ".join(statement.words[count + 1 :])
        if letter in "vi":
            tail = re.sub(r"(?i)\b(ac|dc|portnum|z0)=", r"\1 ", _WAVEFORM.sub(" ", tail))
        after = Statement(statement.path, statement.line, tail).words
        words = [word for word in after if "=" not in word.partition("{")[0] and word.lower() != "noiseless"]
        pairs = assignments(" ".join(word for word in after if word not in words and "=" in word))
        if letter in "rlc" and letter in pairs:
            words.append(pairs.pop(letter))
        known = (_PARASITICS.get(letter, "") if letter != "t" else "z0 zo td f nl").split()
        if unknown := [key for key in pairs if key not in known and key not in _RATINGS]:
            raise statement.error(f"{unknown[0]}= on {name} is not understood: draw it as separate linear parts")
        settings = {key: place.scope.evaluate(text) for key, text in pairs.items() if key in known}
        element = Element(
            letter, place.prefix + name, tuple(self.node(place, word) for word in nodes), written=not place.prefix
        )
        references = {"k": max(len(words) - 1, 2), "f": 1, "h": 1}.get(letter, 0)
        if len(nodes) < count or (letter not in "vit" and len(words) != references + 1):
            raise statement.error(f"`{statement.text[:60]}` is not understood: it needs its nodes and one value")
        if letter in "vi":
            self.source(replace(element, **_levels(words, place.scope)), settings)
        elif letter == "t":
            self.elements.append(replace(element, settings=settings))
        elif letter in "rlc":
            if letter == "l" and self.netlist.ltspice and not coupled:
                settings.setdefault("rser", LTSPICE_COIL_OHMS)
            self.passive(replace(element, value=settings.get("ac", place.scope.evaluate(words[0]))), settings)
        else:
            refers = tuple((place.prefix + word).lower() for word in words[:references])
            self.elements.append(replace(element, value=place.scope.evaluate(words[-1]), refers=refers))

    def add(self, owner: Element, key: str, a: str, b: str, value: float) -> None:
        self.elements.append(Element(key[0], f"{key.capitalize()} of {owner.name}", (a, b), value))

    def source(self, element: Element, parasitics: dict[str, float]) -> None:
        a, b = element.nodes
        if parasitics.get("cpar"):
            self.add(element, "cpar", a, b, parasitics["cpar"])
        if parasitics.get("rser"):
            element = replace(element, nodes=(f"{element.name} rser", b))
            self.add(element, "rser", element.nodes[0], a, parasitics["rser"])
        self.elements.append(element)

    def passive(self, element: Element, parasitics: dict[str, float]) -> None:
        if not (units := parasitics.get("m", 1.0)):
            return

        def scaled(letter: str, value: float) -> float:
            return value * units if letter == "c" else value / units

        a, b = element.nodes
        for key in ("rpar", "cpar"):
            if parasitics.get(key):
                self.add(element, key, a, b, scaled(key[0], parasitics[key]))
        for key in ("rser", "lser"):
            if parasitics.get(key):
                inner = f"{element.name} {key}"
                self.add(element, key, inner, b, scaled(key[0], parasitics[key]))
                if key == "lser" and parasitics.get("rlshunt"):
                    self.add(element, "rlshunt", inner, b, scaled("r", parasitics["rlshunt"]))
                b = inner
        self.elements.append(replace(element, nodes=(a, b), value=scaled(element.letter, element.value)))


def _levels(words: list[str], scope: Scope) -> dict[str, Any]:
    """A source's DC level and AC amplitude."""
    numbers: dict[str, list[float]] = {"dc": []}
    current = numbers["dc"]
    for word in words:
        if word.lower() in ("dc", "ac", "acphase", "portnum", "z0"):
            current = numbers.setdefault(word.lower(), [])
        else:
            current.append(scope.evaluate(word))
    settings = {"ac": (numbers.get("ac", [0.0]) or [1.0])[0]}
    if numbers.get("portnum"):
        settings |= {"portnum": numbers["portnum"][0], "z0": (numbers.get("z0") or [50.0])[0]}
    return {"value": (numbers["dc"] or [0.0])[0], "settings": settings}


def flatten(netlist: Netlist, top: Block, overrides: dict[str, float]) -> list[Element]:
    flattener = _Flattener(netlist)
    flattener.expand(_Place(top, "", {}, netlist.scope(overrides)))
    return flattener.elements
