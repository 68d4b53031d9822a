"""Everything about a build that is not quite known, and the S-parameters that follow from it."""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from spicegen.engines.builtin.nodal_two_port import Sensitivities, TwoPort
from spicegen.jobs.diagnose.board import board_unknowns, on_board
from spicegen.jobs.diagnose.options import Tolerances
from spicegen.jobs.diagnose.pieces import Assembly, Piece
from spicegen.jobs.diagnose.unknowns import LEAK, Unknown
from spicegen.model.arrays import Complexes, Reals
from spicegen.model.ports import Ports
from spicegen.model.response import Response, Span, Sweep

_Q_SCATTER, _C0_SCATTER = 0.15, 0.05
_NEGLIGIBLE = {"c": 1e-16, "k": 1e-6}
"""What the board adds is left out of a netlist below this."""
_SCATTERS = {"transformer": 0.1, "link": 0.05, "tap": 0.04}
"""How tightly windings couple is only roughly known."""
_LEAST_SCATTER = {"capacitor": 0.12e-12, "inductor": 2e-9}
"""Small capacitors are sold to ± 0.25 pF, and a coil's leads add to it."""
_LOSSLESS_Q = {"inductor": 400.0, "crystal": 2e5}
"""How much loss to expect of a part that was drawn with none."""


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
        scatter = math.hypot(scatter, _LEAST_SCATTER.get(piece.kind, 0.0) / piece.value) if piece.value > 0 else scatter
        scaled = [e[key].name for key in ("value", "secondary", *["esr"] * (piece.kind == "inductor")) if key in e]
        effects = {**dict.fromkeys(scaled, 1.0), **piece.along.get("value", {})}
        effects |= {e["esr"].name: -1.0} if piece.kind == "capacitor" and "esr" in e else {}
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
    return [
        Unknown(
            part,
            each[0].quantity,
            nominal,
            scatter * (0.5 if each[0].quantity == "stray" else 0.7),
            effects,
            each[0].linear,
            None,
            tuple(members),
        )
    ]


def _per_ground_henry(s: Complexes, frequency: Reals, ohms: tuple[float, float]) -> Complexes:
    """What an inductance that carries both ports' currents adds to S, to first order."""
    currents = (np.eye(2) - s) @ (1 / np.sqrt(ohms))
    return np.asarray(1j * np.pi * frequency[:, None, None] * currents[:, :, None] * currents[:, None, :])


class BuildModel:
    def __init__(self, assembly: Assembly, tolerances: Tolerances, center: float) -> None:
        self.center = center
        self.assembly = assembly = on_board(assembly, 2 * math.pi * center)
        ports, (of_board, added) = assembly.ports, board_unknowns(assembly, center)
        unknowns = [
            u for piece in assembly.pieces for u in _of_piece(piece, tolerances, 2 * math.pi * center)
        ] + of_board
        strays = [i for i, u in enumerate(unknowns) if u.quantity == "stray" and u.part != LEAK]
        grounded = {u.grounds for u in unknowns if u.piece}
        bare = [i for i in strays if unknowns[i].part not in grounded]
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

        self.usual = np.array([unknown.mean for unknown in self.unknowns])
        """The deviations of sound parts on a usual board."""
        self._added, by_name = added, {element.name: element for element in (*ports.filter, *added)}
        self._varied = [by_name[name] for name in dict.fromkeys(name for u in unknowns for name in u.effects)]
        row = {element.name: i for i, element in enumerate(self._varied)}
        self._powers, self._amounts = np.zeros((2, len(row), len(self.unknowns)))
        for column, unknown in enumerate(self.unknowns):
            for name, effect in unknown.effects.items():
                (self._amounts if unknown.linear else self._powers)[row[name], column] = effect
        self._ground = np.array([unknown.quantity == "ground" for unknown in self.unknowns], float)
        self._two_ports: dict[tuple[float, float], TwoPort] = {}
        self._nominal = self._two_port((50.0, 50.0)).nominal

    def _two_port(self, ohms: tuple[float, float]) -> TwoPort:
        if ohms not in self._two_ports:
            self._two_ports[ohms] = TwoPort(self.assembly.ports, self._varied, ohms, refined=False)
        return self._two_ports[ohms]

    def _scaled(self, x: Reals) -> Reals:
        return np.asarray(self._nominal * np.exp(np.clip(self._powers @ x, -40, 40)))

    def scattering(self, x: Reals, frequency: Reals, ohms: tuple[float, float]) -> Complexes:
        s = self._two_port(ohms).scattering(self._scaled(x) + self._amounts @ x, frequency)
        return s + float(self._ground @ x) * _per_ground_henry(s, frequency, ohms)

    def sweep(self, x: Reals, ohms: tuple[float, float]) -> Sweep:
        def sweep(spans: Sequence[Span]) -> Response:
            frequency = np.concatenate([span.frequencies for span in spans])
            s = self.scattering(x, frequency, ohms)
            return Response(frequency, s[:, 1, 0], s[:, 0, 0])

        return sweep

    def slopes(self, x: Reals, frequency: Reals, ohms: tuple[float, float]) -> tuple[Sensitivities, Reals]:
        """The sensitivities to each element, and the matrix that turns them into those to each unknown."""
        scaled = self._scaled(x)
        s, slopes = self._two_port(ohms).sensitivities(scaled + self._amounts @ x, frequency)
        ground = _per_ground_henry(s, frequency, ohms)
        found = Sensitivities(s + self._ground @ x * ground, np.concatenate([slopes, ground[..., None]], axis=3))
        return found, np.vstack([scaled[:, None] * self._powers + self._amounts, self._ground])

    def find(self, part: str, quantity: str) -> int | None:
        return next((i for i, u in enumerate(self.unknowns) if (u.part, u.quantity) == (part, quantity)), None)

    def value(self, x: Reals, index: int) -> float:
        return self.unknowns[index].value(float(self.including(index) @ x))

    def set_to(self, x: Reals, index: int, deviation: float = 0.0) -> Reals:
        x = x.copy()
        x[index] += deviation - self.including(index) @ x
        return x

    @property
    def adjusters(self) -> list[int]:
        """What a builder turns or squeezes."""
        return [
            i
            for i, u in enumerate(self.unknowns)
            if u.quantity == "value" and u.piece and (u.trims or u.piece.squeezed)
        ]

    @property
    def trimmers(self) -> list[int]:
        return [index for index, unknown in enumerate(self.unknowns) if unknown.trims]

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
        added = [e for e in (changed[each.name] for each in self._added) if abs(e.value) > _NEGLIGIBLE[e.letter]]
        return replace(nominal, filter=[changed.get(element.name, element) for element in nominal.filter] + added)
