"""Coils and crystals, as a node or a mesh sees them. This is all that differs between the LC and crystal families."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from spicegen.errors import UnbuildableError
from spicegen.ladder import Part

Resonator = tuple[Part, ...]
"""One coil, one crystal, or crystals in parallel."""


def coil(henries: float, *, qu: float, frequency: float) -> Part:
    return Part("L", "inductor", "resonator", henries, esr=2 * math.pi * frequency * henries / qu)


def numbered(resonator: Resonator, number: int) -> Resonator:
    suffixes = "AB" if len(resonator) > 1 else [""]
    return tuple(replace(p, name=f"{p.name}{number}{suffix}") for p, suffix in zip(resonator, suffixes, strict=True))


def combined(parts: Sequence[Part]) -> Part:
    """The one crystal that acts as these do in parallel."""
    if len(parts) == 1:
        return parts[0]
    lm = 1 / sum(1 / p.lm for p in parts)
    return replace(
        parts[0],
        value=parts[0].value + lm * sum((p.value - parts[0].value) / p.lm for p in parts),
        lm=lm,
        esr=lm**2 * sum(p.esr / p.lm**2 for p in parts),
        c0=sum(p.c0 for p in parts),
    )


@dataclass(frozen=True)
class Warp:
    """What C0 does to a series crystal: at f it has the reactance that a crystal without C0 has at `ideal(f)`."""

    fs: float
    gap: float = math.inf
    """From series to parallel resonance."""

    @classmethod
    def of(cls, parts: Sequence[Part]) -> "Warp":
        if parts[0].kind != "crystal":
            return cls(0.0)
        whole = combined(parts)
        return cls(whole.value, whole.value * (math.sqrt(1 + whole.cm / whole.c0) - 1) if whole.c0 else math.inf)

    def ideal(self, real: float) -> float:
        offset = real - self.fs
        if offset >= self.gap:
            raise UnbuildableError("the passband would reach the crystals' parallel resonance")
        return self.fs + offset / (1 - offset / self.gap)

    def real(self, ideal: float) -> float:
        offset = ideal - self.fs
        if offset <= -self.gap:
            raise UnbuildableError("C0 leaks too much for so wide a passband to have a lower edge")
        return self.fs + offset / (1 + offset / self.gap)


@dataclass(frozen=True)
class Tank:
    """A resonator at a node."""

    nodal: float
    """The capacitance that tunes it to the centre: C0 of Eq. 4-2, or P of Eq. 10-5."""
    s: float
    """How much steeper its susceptance is than a coil's (Eq. 10-6)."""
    own: float
    qu: float


def as_tank(resonator: Resonator, omega: float) -> Tank:
    part = combined(resonator)
    if part.kind == "inductor":
        return Tank(1 / (omega**2 * part.value), 1.0, 0.0, omega * part.value / part.esr)
    if omega <= 2 * math.pi * part.value:
        raise UnbuildableError("the centre must lie above the crystals' series resonance")
    p = part.cm / (part.lm * part.cm * omega**2 - 1)
    return Tank(p, p / part.cm, part.c0, part.qu)


@dataclass(frozen=True)
class Branch:
    """A resonator in a mesh."""

    inductance: float
    elastance: float
    """1/Cm for a crystal, nothing for a coil."""
    esr: float


def as_branch(resonator: Resonator, warp: Warp, band: tuple[float, float] | None) -> Branch:
    """Given the band in ideal frequencies, a crystal unlike the others is fitted to their common warp across it."""
    part = combined(resonator)
    if part.kind == "inductor":
        return Branch(part.value, 0.0, part.esr)
    lm, fs = part.lm, part.value
    if band:
        own = Warp.of([part])
        low, high = (own.ideal(warp.real(edge)) - fs for edge in band)
        steepness = (high - low) / (band[1] - band[0])
        lm, fs = lm * steepness, band[0] - low / steepness
    return Branch(lm, (2 * math.pi * fs) ** 2 * lm, part.esr)
