"""Everything about a build that is not quite known, and the S-parameters that follow from it."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spicegen.engines.builtin.nodal_two_port import Sensitivities, TwoPort
from spicegen.jobs.diagnose.options import Tolerances
from spicegen.jobs.diagnose.pieces import Assembly, Piece
from spicegen.model.arrays import Complexes, Reals
from spicegen.model.circuit import GROUND, Element
from spicegen.model.ports import Ports
from spicegen.model.response import Response, Span, Sweep

_Q_SCATTER, _C0_SCATTER = 0.15, 0.05
_STRAY_FARADS = 0.1e-12
_SCATTERS = {"transformer": 0.1, "link": 0.05, "tap": 0.04}
"""How tightly windings couple is only roughly known."""
_LOSSLESS_Q = {"inductor": 400.0, "crystal": 2e5}
"""How much loss to expect of a part that was drawn with none."""
LEAK = "leakage"


@dataclass(frozen=True, eq=False)
class Unknown:
    """A deviation from the intended circuit: zero in a perfect build."""

    part: str
    quantity: str
    """value, fs, lm, esr, c0 or stray."""
    nominal: float
    scatter: float
    """Its standard deviation among sound builds."""
    effects: Mapping[str, float]
    """On each element, by name: a power of its value, or if `linear` an amount that is added."""
    linear: bool = False
    piece: Piece | None = None
    members: tuple[int, ...] = ()
    """For one that a whole batch shares: the unknowns that it moves together."""

    @property
    def trims(self) -> tuple[float, float] | None:
        """A trimmer's range. Its deviation is linear, in units of the top of that range."""
        return self.piece.trims if self.piece else None

    @property
    def grounds(self) -> str | None:
        """The node from which this is a stray or a capacitor to ground, if it is."""
        if self.piece and self.piece.kind == "capacitor" and GROUND in self.piece.nodes:
            return self.piece.nodes[self.piece.nodes[0] == GROUND]
        return self.part if self.quantity == "stray" and not self.members and self.part != LEAK else None

    def value(self, deviation: float) -> float:
        if self.trims:
            return self.nominal + deviation * self.trims[1]
        return self.nominal + deviation if self.linear else self.nominal * math.exp(min(deviation, 100))

    def deviation(self, value: float) -> float:
        """Of a part's value."""
        return (value - self.nominal) / self.trims[1] if self.trims else math.log(value / self.nominal)


def _of_piece(piece: Piece, tolerances: Tolerances, omega: float) -> Iterator[Unknown]:
    """A tolerance is two standard deviations."""
    e, name = piece.elements, piece.name
    if piece.kind == "crystal":
        lm, cm = e["lm"], e["cm"]
        yield Unknown(name, "fs", piece.value, tolerances.fs_spread / 2 / piece.value, {cm.name: -2}, piece=piece)
        yield Unknown(name, "lm", lm.value, tolerances.lm_tol / 2, {lm.name: 1, cm.name: -1}, piece=piece)
        if "c0" in e and e["c0"].value:
            yield Unknown(name, "c0", e["c0"].value, _C0_SCATTER, {e["c0"].name: 1}, piece=piece)
    elif piece.trims:  # it may have been left anywhere
        low, high = piece.trims
        scatter = max(high - piece.value, piece.value - low, 0.01 * high) / 2 / high
        yield Unknown(name, "value", piece.value, scatter, {e["value"].name: high}, linear=True, piece=piece)
    else:
        usual = tolerances.cap_tol if piece.kind in ("capacitor", "resistor") else tolerances.coil_tol
        scatter = (_SCATTERS | {"coupling": max(1 - abs(piece.value), 1e-4) / 10}).get(piece.kind, usual / 2)
        scaled = [e[key].name for key in ("value", "secondary", *["esr"] * (piece.kind == "inductor")) if key in e]
        effects = {**dict.fromkeys(scaled, 1.0), **piece.along.get("value", {})}
        yield Unknown(name, "value", piece.value, scatter, effects, piece=piece)
    if piece.kind in _LOSSLESS_Q:
        loss, usual = e["esr"], omega * e["lm" if piece.kind == "crystal" else "value"].value / _LOSSLESS_Q[piece.kind]
        if loss.value > usual / 20:
            yield Unknown(
                name, "esr", loss.value, _Q_SCATTER, {loss.name: 1, **piece.along.get("esr", {})}, piece=piece
            )
        else:
            yield Unknown(name, "esr", loss.value, usual / 2, {loss.name: 1}, linear=True, piece=piece)


def _together(part: str, unknowns: Sequence[Unknown], members: list[int]) -> list[Unknown]:
    if len(members) < 2 or len({unknowns[i].linear for i in members}) > 1:
        return []
    each, effects = [unknowns[i] for i in members], dict[str, float]()
    for unknown in each:
        effects |= unknown.effects
    nominal, scatter = statistics.fmean(u.nominal for u in each), min(u.scatter for u in each)
    return [Unknown(part, each[0].quantity, nominal, scatter * 0.7, effects, each[0].linear, None, tuple(members))]


class BuildModel:
    def __init__(self, assembly: Assembly, tolerances: Tolerances, center: float) -> None:
        self.assembly, ports = assembly, assembly.ports
        unknowns = [u for piece in assembly.pieces for u in _of_piece(piece, tolerances, 2 * math.pi * center)]
        added, bare, strays = [], [], []
        for node in assembly.nodes:
            farads = [piece.value for piece in assembly.at(node) if piece.kind == "capacitor"]
            added.append(Element("c", f"Cstray {node}", (node, GROUND)))
            scatter = min(_STRAY_FARADS, 0.02 * sum(farads) if farads else math.inf)
            strays.append(len(unknowns))
            bare += [] if any(p.kind == "capacitor" and GROUND in p.nodes for p in assembly.at(node)) else strays[-1:]
            unknowns.append(Unknown(node, "stray", 0.0, scatter, {added[-1].name: 1}, linear=True))
        if ports.input[0] != ports.output[0]:
            added.append(Element("c", "Cleak", (ports.input[0], ports.output[0])))
            unknowns.append(Unknown(LEAK, "stray", 0.0, 3e-15, {"Cleak": 1}, linear=True))

        groups = _together("every node", unknowns, strays)
        inner = [i for i in bare if unknowns[i].part not in (*ports.input, *ports.output)]
        groups += _together("every node with no capacitor to ground", unknowns, inner)
        for part, kind, quantities in (("crystals", "crystal", "lm fs esr c0"), ("coils", "inductor", "value esr")):
            for quantity in quantities.split():
                alike = [
                    i for i, u in enumerate(unknowns) if u.piece and (u.piece.kind, u.quantity) == (kind, quantity)
                ]
                groups += _together(part, unknowns, alike)
        self.unknowns = unknowns + groups
        self.scatter = np.array([unknown.scatter for unknown in self.unknowns])

        self._added, by_name = added, {element.name: element for element in (*ports.filter, *added)}
        self._varied = [by_name[name] for name in dict.fromkeys(name for u in unknowns for name in u.effects)]
        row = {element.name: i for i, element in enumerate(self._varied)}
        self._powers, self._amounts = np.zeros((2, len(row), len(self.unknowns)))
        for column, unknown in enumerate(self.unknowns):
            for name, effect in unknown.effects.items():
                (self._amounts if unknown.linear else self._powers)[row[name], column] = effect
        self._two_ports: dict[tuple[float, float], TwoPort] = {}
        self._nominal = self._two_port((50.0, 50.0)).nominal

    def _two_port(self, ohms: tuple[float, float]) -> TwoPort:
        if ohms not in self._two_ports:
            self._two_ports[ohms] = TwoPort(self.assembly.ports, self._varied, ohms)
        return self._two_ports[ohms]

    def _scaled(self, x: Reals) -> Reals:
        return np.asarray(self._nominal * np.exp(np.clip(self._powers @ x, -40, 40)))

    def scattering(self, x: Reals, frequency: Reals, ohms: tuple[float, float]) -> Complexes:
        return self._two_port(ohms).scattering(self._scaled(x) + self._amounts @ x, frequency)

    def sweep(self, x: Reals, ohms: tuple[float, float]) -> Sweep:
        def sweep(spans: Sequence[Span]) -> Response:
            frequency = np.concatenate([np.linspace(*span) for span in spans])
            s = self.scattering(x, frequency, ohms)
            return Response(frequency, s[:, 1, 0], s[:, 0, 0])

        return sweep

    def slopes(self, x: Reals, frequency: Reals, ohms: tuple[float, float]) -> tuple[Sensitivities, Reals]:
        """The sensitivities to each element, and the matrix that turns them into those to each unknown."""
        scaled = self._scaled(x)
        found = self._two_port(ohms).sensitivities(scaled + self._amounts @ x, frequency)
        return found, scaled[:, None] * self._powers + self._amounts

    def including(self, index: int) -> Reals:
        """The weights that sum an unknown's whole deviation: its own and its batch's."""
        return np.array([i == index or index in unknown.members for i, unknown in enumerate(self.unknowns)], float)

    def ports(self, x: Reals) -> Ports:
        """The circuit with these deviations."""
        values = (self._scaled(x) + self._amounts @ x).tolist()
        changed = {
            e.name: replace(e, settings=e.settings | {"z0": value}) if e.letter == "t" else replace(e, value=value)
            for e, value in zip(self._varied, values, strict=True)
        }
        nominal = self.assembly.ports
        elements = [changed.get(element.name, element) for element in (*nominal.filter, *self._added)]
        return replace(nominal, filter=elements)
