"""The k and q description of a low-pass filter (Appendix B)."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Prototype:
    """Couplings and end q, normalised to the half-power bandwidth."""

    name: str
    k: tuple[float, ...]
    q: tuple[float, float]
    ripple: float | None = None

    @property
    def order(self) -> int:
        return len(self.k) + 1


def couplings(g: Sequence[float], w: float = 1.0) -> tuple[float, ...]:
    """k from the low-pass element values g, where w is the half-power frequency in their normalisation."""
    return tuple(1 / (w * math.sqrt(a * b)) for a, b in itertools.pairwise(g))
