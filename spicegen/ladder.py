"""The central type: terminations and an ordered run of series and shunt arms."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

Kind = Literal["capacitor", "inductor", "crystal", "line", "transformer", "stray"]
Role = Literal["resonator", "tuning", "coupling", "end", "spacer", "match", "stray"]

LEAK_OHMS = 1e12
"""From each inner node to ground, so that SPICE finds a DC path."""


def resonating(frequency: float, other: float) -> float:
    """Lm from Cm, or Cm from Lm."""
    return 1 / ((2 * math.pi * frequency) ** 2 * other)


@dataclass(frozen=True)
class Part:
    """One component.

    `value` is in farads or henries; for a crystal it is fs, for a line its impedance, and for a transformer the
    inductance of the winding on the source's side; each winding has the resistance `esr`.
    """

    name: str
    kind: Kind
    role: Role
    value: float
    esr: float = 0.0
    lm: float = 0.0
    c0: float = 0.0
    id: str = ""
    delay: float = 0.0
    turns: tuple[int, int] = (0, 0)
    coupling: float = 0.0

    @property
    def cm(self) -> float:
        return resonating(self.value, self.lm)

    @property
    def qu(self) -> float:
        """A crystal's unloaded Q."""
        return 2 * math.pi * self.value * self.lm / self.esr

    @property
    def secondary(self) -> float:
        """The inductance of a transformer's winding on the load's side."""
        return self.value * (self.turns[1] / self.turns[0]) ** 2


@dataclass(frozen=True)
class Arm:
    """Parts in parallel, in the signal's path or from it to ground."""

    shunt: bool
    parts: tuple[Part, ...]

    def has(self, role: Role) -> bool:
        return any(part.role == role for part in self.parts)


def series(*parts: Part) -> Arm:
    return Arm(False, parts)


def shunt(*parts: Part) -> Arm:
    return Arm(True, parts)


def capacitor(name: str, role: Role, farads: float) -> Part:
    return Part(name, "capacitor", role, farads)


@dataclass(frozen=True)
class Ladder:
    source_ohms: float
    load_ohms: float
    arms: tuple[Arm, ...]

    @classmethod
    def of(cls, source_ohms: float, load_ohms: float, arms: Iterable[Arm]) -> "Ladder":
        """Leave out empty arms, and join shunt arms that meet at one node."""
        joined: list[Arm] = []
        for arm in arms:
            if arm.shunt and joined and joined[-1].shunt:
                joined[-1] = shunt(*joined[-1].parts, *arm.parts)
            elif arm.parts:
                joined.append(arm)
        return cls(source_ohms, load_ohms, tuple(joined))

    @property
    def parts(self) -> list[Part]:
        return [part for arm in self.arms for part in arm.parts]

    @property
    def places(self) -> list[int]:
        """The index of each resonator's arm."""
        return [i for i, arm in enumerate(self.arms) if arm.has("resonator")]

    @property
    def resonators(self) -> list[tuple[Part, ...]]:
        return [tuple(part for part in self.arms[i].parts if part.role == "resonator") for i in self.places]

    def approach(self, resonator: int) -> tuple[Arm, ...]:
        """The arms that lead up to a resonator: from the coupling before it, or from the source."""
        place = self.places[resonator]
        return self.arms[max((i for i in range(place) if self.arms[i].has("coupling")), default=0) : place]

    def substitute(self, change: Callable[[Part], Iterable[Part]]) -> "Ladder":
        """Put any number of parts in place of each part. An emptied series arm becomes a wire."""
        arms = (replace(arm, parts=tuple(new for part in arm.parts for new in change(part))) for arm in self.arms)
        return Ladder.of(self.source_ohms, self.load_ohms, arms)

    def with_values(self, values: dict[str, float]) -> "Ladder":
        return self.substitute(lambda part: [replace(part, value=values.get(part.name, part.value))])

    def mirrored(self) -> "Ladder":
        """The same ladder, driven from the load's end."""
        turned = self.substitute(
            lambda p: [replace(p, value=p.secondary, turns=(p.turns[1], p.turns[0])) if p.kind == "transformer" else p]
        )
        return Ladder(self.load_ohms, self.source_ohms, turned.arms[::-1])
