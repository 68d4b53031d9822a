"""What goes into a band-pass designer, and what comes out."""

from dataclasses import dataclass

from spicegen.designers.resonators import Resonator
from spicegen.ladder import Ladder
from spicegen.prototypes.prototype import Prototype


@dataclass(frozen=True)
class Brief:
    prototype: Prototype
    resonators: tuple[Resonator, ...]
    bandwidth: float
    center: float | None
    """None lets a crystal mesh ladder sit as low as it can."""
    ends: tuple[float, float] | None
    """None terminates each end in just the resistance it needs, with no end capacitor."""
    untuned: frozenset[int] = frozenset()
    """Meshes, counted from 0, that are close enough to go without a tuning capacitor."""


@dataclass(frozen=True)
class Worksheet:
    """A ladder, where its passband should be, and the paper's intermediate values.

    A designer does not refuse what it can still calculate: a capacitor may be negative, and an end that cannot be
    loaded from the termination asked for gets the one it needs. The loop searches across that border and refuses there.
    """

    ladder: Ladder
    center: float
    bandwidth: float
    steps: dict[str, float]
