"""One thing about a build that is not quite known."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from spicegen.jobs.diagnose.pieces import Piece
from spicegen.model.circuit import GROUND

LEAK = "leakage"


@dataclass(frozen=True, eq=False)
class Unknown:
    """A deviation from the intended circuit: zero in a perfect build."""

    part: str
    quantity: str
    """Of a part: value, fs, lm, esr or c0. Of the board: stray, coupling, lead, capacitor_loss, joint, gap, skip or
    ground.
    """
    nominal: float
    scatter: float
    """Its standard deviation among sound builds."""
    effects: Mapping[str, float]
    """On each element, by name: a power of its value, or if `linear` an amount that is added."""
    linear: bool = False
    piece: Piece | None = None
    members: tuple[int, ...] = ()
    """For one that a whole batch shares: the unknowns that it moves together."""
    mean: float = 0.0
    """Its deviation on a usual board."""
    parts: tuple[str, ...] = ()
    """For a coupling, its two coils."""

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
