"""The components of a ladder, in SI units."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple

Role = Literal[
    "resonator", "tuning", "coupling", "end", "spacer", "match", "neutralizing", "element", "trap", "tuned", "stray"
]
LumpedKind = Literal["capacitor", "inductor", "stray"]

_ON_EVERY_PART = {"esr": 0.0, "lm": 0.0, "c0": 0.0, "id": "", "delay": 0.0, "turns": (0, 0), "coupling": 0.0}
"""Users' programs and templates may read these from a part of any type."""


def resonating(frequency: float, other: float) -> float:
    """Lm from Cm, or Cm from Lm."""
    return 1 / ((2 * math.pi * frequency) ** 2 * other)


class Branch(NamedTuple):
    """A part's place among others in series, within one arm. Parts in the same place are in parallel."""

    name: str
    position: int
    """From 0, at the source's end or on the signal's path."""


@dataclass(frozen=True, kw_only=True)
class _Component:
    name: str
    role: Role
    resonator: int | None = None
    """The resonator, counted from 0, that this part forms or tunes."""
    branch: Branch | None = None
    """None for a part that spans its whole arm."""


@dataclass(frozen=True)
class Wound:
    """How a coil is made."""

    core: str
    """A core's name, or for an air coil "air"."""
    turns: int
    wire_mm: float
    length_m: float
    """Of wire to cut."""
    tolerance: float
    """Of its inductance, as a share."""
    former_mm: tuple[float, float] | None = None
    """An air coil's inner diameter and length."""
    above: float = 0.0
    """How far above its value it may come out, if that is more than its tolerance."""

    @property
    def likely(self) -> tuple[float, float]:
        """How far below its value it may come out, and how far above, until it is measured."""
        return self.tolerance, self.above or self.tolerance


@dataclass(frozen=True, kw_only=True)
class Lumped(_Component):
    """A capacitor, a coil or a stray capacitance, with its loss as a series resistance."""

    kind: LumpedKind
    value: float
    """Farads or henries."""
    esr: float = 0.0
    esl: float = 0.0
    """A capacitor's series inductance."""
    cpar: float = 0.0
    """A coil's self-capacitance, across it and its loss."""
    wound: Wound | None = None
    trims: tuple[float, float] | None = None
    """A trimmer's range. Its value is its setting."""
    partner: str = ""
    """The name of the capacitor in parallel, if the two are a pair that makes up one value."""

    tolerance: float = 0.0
    """Of a ready-made inductor, as a share."""

    size_field: ClassVar[str] = "value"

    def revalued(self, value: float) -> "Lumped":
        """With the same Q."""
        esr = self.esr * value / self.value if self.kind == "inductor" else self.esr * self.value / value
        return replace(self, value=value, esr=esr)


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
    wound: tuple[Wound, Wound] | None = None
    core_ohms: float = 0.0
    """The core's loss, across the primary. 0 for none."""

    kind: ClassVar[str] = "transformer"
    size_field: ClassVar[str] = "primary"

    @property
    def value(self) -> float:
        return self.primary

    @property
    def secondary(self) -> float:
        return self.primary * (self.turns[1] / self.turns[0]) ** 2

    def turned(self) -> "Transformer":
        return replace(
            self,
            core_ohms=self.core_ohms * self.secondary / self.primary,
            primary=self.secondary,
            turns=(self.turns[1], self.turns[0]),
            wound=self.wound and self.wound[::-1],
        )


@dataclass(frozen=True, kw_only=True)
class Link(_Component):
    """A few turns on a shunt coil, or a tap on it, through which the ladder's end is fed.

    It has a series arm to itself, beside the arm of its coil. A link's far end is grounded, and a tap is counted from
    the coil's grounded end; the coupling is between the two windings, or between the coil's two sections.
    """

    kind: Literal["link", "tap"]
    turns: tuple[int, int]
    """Its own, and the whole coil's."""
    coupling: float
    coil: Lumped
    """A ladder keeps this the same as its own part of that name."""
    facing_load: bool = True
    """Whether the coil is on the load's side of it."""

    size_field: ClassVar[str] = "coupling"

    @property
    def shares(self) -> tuple[float, float]:
        """Its own inductance, and the mutual one with the whole coil, as shares of that coil's."""
        own, whole = self.turns
        if self.kind == "link":
            return (own / whole) ** 2, self.coupling * own / whole
        mutual = self.coupling * own * (whole - own)
        total = own**2 + (whole - own) ** 2 + 2 * mutual
        return own**2 / total, (own**2 + mutual) / total

    @property
    def value(self) -> float:
        return self.coil.value * self.shares[0]

    @property
    def esr(self) -> float:
        """Each turn has the loss of one of the coil's."""
        return self.coil.esr * self.turns[0] / self.turns[1]

    def turned(self) -> "Link":
        return replace(self, facing_load=not self.facing_load)


Part = Lumped | Crystal | Line | Transformer | Link
"""Each has a `kind` and a `value`, for listing it. `size_field` names the field that the value stands for."""

for _name, _nothing in _ON_EVERY_PART.items():  # only now, or the types would take these for their fields' defaults
    setattr(_Component, _name, _nothing)

_PLAIN_CAPACITOR = vars(Lumped(name="C", role="element", kind="capacitor", value=0.0))


def capacitor(name: str, role: Role, farads: float, *, resonator: int | None = None) -> Lumped:
    """A search makes thousands, so its fields are set at once: a frozen dataclass takes four times as long."""
    part = object.__new__(Lumped)
    vars(part).update(_PLAIN_CAPACITOR, name=name, role=role, value=farads, resonator=resonator)
    return part


def inductor(name: str, role: Role, henries: float, *, esr: float = 0.0) -> Lumped:
    return Lumped(name=name, role=role, kind="inductor", value=henries, esr=esr)


def pair(whole: Lumped, first: float, second: float) -> list[Lumped]:
    """Two capacitors in parallel, in place of one."""
    a, b = f"{whole.name}A", f"{whole.name}B"
    return [replace(whole, name=a, value=first, partner=b), replace(whole, name=b, value=second, partner=a)]
