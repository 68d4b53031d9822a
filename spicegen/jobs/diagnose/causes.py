"""The things that go wrong in a build, each as a change to what is expected of the unknowns."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from spicegen.jobs.diagnose.board import BRIDGE_OHMS, LEAD_HENRIES, NEIGHBOURS_K, OPEN_FARADS
from spicegen.jobs.diagnose.model import BuildModel
from spicegen.jobs.diagnose.pieces import Piece
from spicegen.jobs.diagnose.unknowns import LEAK, Unknown

_GROSS = 12.0
"""A value this many nepers off is as good as an open or a short."""
_WIDE = {"value": 0.8, "lm": 0.4, "esr": 1.3, "c0": 0.3}
_STRAY_FARADS, _LEAK_OHMS = 6e-12, 8e3
_STRONG_K = 0.04
_BOARD_ONLY = ("lead", "capacitor_loss", "joint", "gap", "skip", "ground")
"""These are never faults by themselves."""
_KINDS_SWAPPED = ("capacitor", "inductor")


@dataclass(frozen=True)
class Cause:
    kind: Literal["off", "open", "short", "swap", "close"]
    """`off` lets one unknown be far from its value; the next three put unknowns at definite wrong ones."""
    unknowns: tuple[int, ...]
    rarity: float
    """Minus the logarithm of its odds, before the data is seen."""
    shifts: tuple[float, ...] = ()
    spread: float = 0.0
    starts: tuple[float, ...] = ()
    """Deviations from which to look for it."""
    brings: tuple[tuple[int, float, float], ...] = ()
    """What else comes with it, such as a bridge's own resistance: each an unknown, with its mean and its scatter."""


CLOSE_PARTS = Cause("close", (), 0.3, spread=0.45)
"""No fault: the parts are well inside their tolerances, as most are, so that a smaller error stands out."""


def _off(index: int, unknown: Unknown, center: float, width: float) -> Cause:
    rarity = 2.5 if unknown.members else 3.3 if unknown.quantity == "stray" else 4.0
    if unknown.quantity == "coupling":
        return Cause("off", (index,), rarity, spread=_STRONG_K, starts=(-_STRONG_K, _STRONG_K))
    if unknown.quantity == "fs":
        sizes = np.geomspace(0.1, 3, 36 if unknown.members else 9).tolist()
        steps = [side * size * width / unknown.nominal for size in sizes for side in (-1, 1)]
        return Cause("off", (index,), rarity, spread=max(width, 500.0) / unknown.nominal, starts=tuple(steps))
    if unknown.linear:
        spread = (
            1 / (2 * math.pi * center * _LEAK_OHMS)
            if unknown.part == LEAK
            else _STRAY_FARADS / (2.5 if unknown.members else 1)
            if unknown.quantity == "stray"
            else 10 * unknown.scatter
        )
        return Cause(
            "off",
            (index,),
            rarity,
            spread=spread,
            starts=tuple(spread * np.geomspace(1 / 3, 3, 3 if unknown.part == LEAK else 13)),
        )
    rarity += {"c0": 2.0, "lm": 1.0 * (not unknown.members), "value": 2.0 * bool(unknown.members)}.get(
        unknown.quantity, 0.0
    )
    spread = _WIDE[unknown.quantity]
    if (piece := unknown.piece) and (piece.wound or piece.kind in ("link", "tap")) and unknown.quantity == "value":
        rarity, spread = rarity - 2.0, 0.3  # turns are more often miscounted than markings misread, and by less
    ratios: tuple[float, ...] = (
        (2.5, 7, 30) if unknown.quantity == "esr" else (0.1, 0.3, 0.5, 0.67, 0.82, 1.22, 1.5, 2, 3.3, 10)
    )
    ratios = (0.5, 0.67, 0.82, 1, 1.22, 1.5, 2) if unknown.quantity == "lm" else ratios
    return Cause("off", (index,), rarity, spread=spread, starts=tuple(map(math.log, ratios)))


def _broken(model: BuildModel, piece: Piece, index: int) -> Iterator[Cause]:
    """An open leaves a little capacitance, and a solder bridge has a little resistance and inductance."""

    def bringing(quantity: str, usual: float) -> tuple[tuple[int, float, float], ...]:
        return () if (other := model.find(piece.name, quantity)) is None else ((other, usual, usual),)

    bridge = bringing("joint", BRIDGE_OHMS)
    if piece.kind == "capacitor":
        left = min(math.log(OPEN_FARADS / piece.value), -2.0)
        yield Cause("open", (index,), 5.0, (left,), brings=((index, left, 1.0),))
        yield Cause("short", (index,), 5.5, (_GROSS,), brings=(*bridge, *bringing("lead", LEAD_HENRIES)))
        return
    unlinked = tuple((i, 0.0, 1e-7) for i, unknown in enumerate(model.unknowns) if piece.name in unknown.parts)
    yield Cause("open", (index,), 5.0, (_GROSS,), brings=(*bringing("gap", OPEN_FARADS), *unlinked))
    left = min(math.log(LEAD_HENRIES / piece.value), -2.0) if piece.kind == "inductor" else -_GROSS
    yield Cause("short", (index,), 5.5, (left,), brings=(*bridge, (index, left, 0.7)))


def _gross(model: BuildModel) -> Iterator[Cause]:
    own = {(u.part, u.quantity): i for i, u in enumerate(model.unknowns) if u.piece}
    for piece in model.assembly.pieces:
        if piece.kind == "crystal":  # a dead crystal keeps its holder's capacitance
            lm, c0 = own[piece.name, "lm"], own.get((piece.name, "c0"))
            yield Cause("open", (lm,), 5.0, (2 * _GROSS,))
            if c0 is not None:
                left = min(math.log(OPEN_FARADS / piece.elements["c0"].value), -1.0)
                yield Cause("open", (lm, c0), 5.0, (2 * _GROSS, left), brings=((c0, left, 1.0),))
                yield Cause("short", (c0,), 5.5, (1.5 * _GROSS,))
        elif piece.kind in ("capacitor", "inductor", "resistor", "link") and not piece.trims and piece.value > 0:
            yield from _broken(model, piece, own[piece.name, "value"])
    for a, b in itertools.combinations([piece for piece in model.assembly.pieces if not piece.trims], 2):
        if a.kind == b.kind and a.kind in _KINDS_SWAPPED and set(a.nodes) != set(b.nodes) and min(a.value, b.value) > 0:
            ratio = math.log(b.value / a.value)
            if abs(ratio) > 0.12:
                yield Cause("swap", (own[a.name, "value"], own[b.name, "value"]), 6.5, (ratio, -ratio))


def causes_of(model: BuildModel, center: float, width: float) -> list[Cause]:
    """The intended passband sets the scale of a leak, and of a crystal that is off frequency.

    No setting of a trimmer is a fault.
    """
    return [
        *(
            _off(i, u, center, width)
            for i, u in enumerate(model.unknowns)
            if not u.trims and u.quantity not in _BOARD_ONLY and (u.quantity != "coupling" or u.scatter >= NEIGHBOURS_K)
        ),
        *_gross(model),
    ]
