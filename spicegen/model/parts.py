"""The components of a ladder, in SI units."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Literal

Role = Literal["resonator", "tuning", "coupling", "end", "spacer", "match", "stray"]
LumpedKind = Literal["capacitor", "inductor", "stray"]

_ON_EVERY_PART = {"esr": 0.0, "lm": 0.0, "c0": 0.0, "id": "", "delay": 0.0, "turns": (0, 0), "coupling": 0.0}
"""Users' programs and templates may read these from a part of any type."""


def resonating(frequency: float, other: float) -> float:
    """Lm from Cm, or Cm from Lm."""
    return 1 / ((2 * math.pi * frequency) ** 2 * other)


@dataclass(frozen=True, kw_only=True)
class _Component:
    name: str
    role: Role
    resonator: int | None = None
    """The resonator, counted from 0, that this part forms or tunes."""

    if not TYPE_CHECKING:  # our own code keeps to each type's own fields

        def __getattr__(self, name: str) -> object:
            if name not in _ON_EVERY_PART:
                raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
            return _ON_EVERY_PART[name]


@dataclass(frozen=True, kw_only=True)
class Lumped(_Component):
    """A capacitor, a coil or a stray capacitance, with its loss as a series resistance."""

    kind: LumpedKind
    value: float
    """Farads or henries."""
    esr: float = 0.0
    esl: float = 0.0
    """A capacitor's series inductance."""
    partner: str = ""
    """The name of the capacitor in parallel, if the two are a pair that makes up one value."""

    size_field: ClassVar[str] = "value"


@dataclass(frozen=True, kw_only=True)
class Crystal(_Component):
    """Lm, Cm and ESR in series, with C0 across them."""

    name: str = "X"
    role: Role = "resonator"
    fs: float
    lm: float
    esr: float
    c0: float
    id: str = ""

    kind: ClassVar[str] = "crystal"
    size_field: ClassVar[str] = "fs"

    @property
    def value(self) -> float:
        return self.fs

    @property
    def cm(self) -> float:
        return resonating(self.fs, self.lm)

    @property
    def qu(self) -> float:
        return 2 * math.pi * self.fs * self.lm / self.esr

    @property
    def fp(self) -> float:
        """Parallel resonance (Eq. 8-1)."""
        return self.fs * math.sqrt(1 + self.cm / self.c0) if self.c0 else math.inf


@dataclass(frozen=True, kw_only=True)
class Line(_Component):
    """A lossless transmission line."""

    impedance: float
    delay: float

    kind: ClassVar[str] = "line"
    size_field: ClassVar[str] = "impedance"

    @property
    def value(self) -> float:
        return self.impedance


@dataclass(frozen=True, kw_only=True)
class Transformer(_Component):
    """Two windings to ground, each with the resistance `esr`. The primary is on the source's side."""

    primary: float
    turns: tuple[int, int]
    coupling: float
    esr: float

    kind: ClassVar[str] = "transformer"
    size_field: ClassVar[str] = "primary"

    @property
    def value(self) -> float:
        return self.primary

    @property
    def secondary(self) -> float:
        return self.primary * (self.turns[1] / self.turns[0]) ** 2

    def turned(self) -> "Transformer":
        return replace(self, primary=self.secondary, turns=(self.turns[1], self.turns[0]))


Part = Lumped | Crystal | Line | Transformer
"""Each has a `kind` and a `value`, for listing it. `size_field` names the field that the value stands for."""


def capacitor(name: str, role: Role, farads: float, *, resonator: int | None = None) -> Lumped:
    return Lumped(name=name, role=role, kind="capacitor", value=farads, resonator=resonator)


def inductor(name: str, role: Role, henries: float, *, esr: float = 0.0) -> Lumped:
    return Lumped(name=name, role=role, kind="inductor", value=henries, esr=esr)


def pair(whole: Lumped, first: float, second: float) -> list[Lumped]:
    """Two capacitors in parallel, in place of one."""
    a, b = f"{whole.name}A", f"{whole.name}B"
    return [replace(whole, name=a, value=first, partner=b), replace(whole, name=b, value=second, partner=a)]
