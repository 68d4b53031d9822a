"""Ways to make a termination look like the resistance that an end node needs. Arms run from the port inwards."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

from spicegen.designers.brief import LinkTurns
from spicegen.designers.couplings import Branching
from spicegen.designers.transforms import (
    parallel_to_series,
    series_end_capacitor,
    series_to_parallel,
    shunt_end_capacitor,
)
from spicegen.errors import UnbuildableError
from spicegen.model.ladder import Arm, series, shunt
from spicegen.model.parts import Link, Lumped, capacitor

_DIVIDER_SHARE = 0.6
"""Of the node's spare capacitance. The rest is left for its tuning capacitor."""
BARE_LINK = 0.03
"""Whole turns that load a resonator to within this share of what it needs go without a capacitor."""


def _branching(arms: list[Arm], admittance: Callable[[float], complex], omega: float) -> Branching:
    farads = admittance(omega).imag / omega
    slope = (admittance(1.0001 * omega) - admittance(0.9999 * omega)).imag / (0.0002 * omega)
    return Branching(arms, farads, (slope - farads) / 2)


def series_capacitor(end: int, r0: float, rp: float, frequency: float) -> Branching:
    if r0 >= rp:
        return Branching([], 0.0)
    farads = series_end_capacitor(termination=r0, wanted=rp, frequency=frequency)
    _, cp = series_to_parallel(resistance=r0, capacitance=farads, frequency=frequency)
    return Branching([series(capacitor(f"CE{end + 1}", "end", farads))], cp)


def divider(end: int, r0: float, rp: float, frequency: float, spare: float) -> Branching:
    """A capacitor across the port lowers its resistance, so that the one in series can be larger."""
    plain = series_capacitor(end, r0, rp, frequency)
    if not plain.arms:
        return plain
    cp = max(_DIVIDER_SHARE * spare, min(1.3 * plain.farads, (plain.farads + spare) / 2), 1.02 * plain.farads)
    rs, whole = parallel_to_series(resistance=rp, capacitance=cp, frequency=frequency)
    across = shunt_end_capacitor(termination=r0, wanted=rs, frequency=frequency)
    _, lower = parallel_to_series(resistance=r0, capacitance=across, frequency=frequency)
    upper = capacitor(f"CE{end + 1}", "end", 1 / (1 / whole - 1 / lower))
    return _branching(
        [shunt(capacitor(f"CD{end + 1}", "end", across)), series(upper)],
        lambda omega: 1 / (1 / (1j * omega * upper.value) + 1 / (1 / r0 + 1j * omega * across)),
        2 * math.pi * frequency,
    )


@dataclass(frozen=True)
class Feed:
    """A link or a tap, with the port behind it, as its coil sees them."""

    link: Link
    r0: float
    omega: float

    @cached_property
    def shares(self) -> tuple[float, float]:
        return self.link.shares

    def leakage_at(self, omega: float) -> complex:
        """With the port's resistance. The coil's own loss matters little here, and the loop corrects for it."""
        (own, mutual), coil = self.shares, self.link.coil
        loss = self.link.esr * (1 - mutual) ** (2 if self.link.kind == "tap" else 0)
        return complex(self.r0 + loss, omega * coil.value * (own - mutual**2))

    @cached_property
    def leakage(self) -> complex:
        return self.leakage_at(self.omega)

    @cached_property
    def bare(self) -> tuple[float, float]:
        """With no capacitor: its conductance, and how much steeper it makes the node."""
        admittance = self.shares[1] ** 2 / self.leakage
        return admittance.real, -admittance.imag / self.omega * (self.leakage.imag / abs(self.leakage)) ** 2

    def branching(self, arms: list[Arm], elastance: float) -> Branching:
        """With a capacitor of this elastance in series."""

        def admittance(omega: float) -> complex:
            return self.shares[1] ** 2 / (self.leakage_at(omega) + elastance / (1j * omega))

        return _branching(arms, admittance, self.omega)

    def reactance_for(self, rp: float) -> float | None:
        """The whole series reactance that gives this parallel resistance, if any does."""
        r = self.leakage.real
        square = self.shares[1] ** 2 * r * rp - r**2
        return -math.sqrt(square) if square > 0 else None


@lru_cache(maxsize=8)
def feeds(end_kind: str, k: float, end: int, coil: Lumped, r0: float, omega: float) -> Sequence[Feed]:
    """For each whole number of turns, fewest first."""
    if coil.wound is None:
        raise UnbuildableError("a link or a tap needs a coil whose turns are known", option="ends")
    kind: Literal["link", "tap"] = "link" if end_kind == "link" else "tap"
    whole = coil.wound.turns
    return [
        Feed(
            Link(name=f"KE{end + 1}", role="end", kind=kind, turns=(own, whole), coupling=k, coil=coil),
            r0,
            omega,
        )
        for own in range(1, whole)
    ]


def bare_turns(options: Sequence[Feed], rp: float, slope: float) -> LinkTurns | None:
    """Turns that are nearly right by themselves, if any are. `rp` and `slope` are the node's without its end."""
    for feed in options:
        conductance, steeper = feed.bare
        if abs(conductance * rp / (1 + steeper / slope) - 1) < BARE_LINK:
            return LinkTurns(feed.link.turns[0], True)
    return None


def eased_turns(options: Sequence[Feed], rp: float) -> LinkTurns:
    """The fewest that couple enough, for a capacitor to ease."""
    for feed in options:
        if feed.reactance_for(0.9 * rp):
            return LinkTurns(feed.link.turns[0], False)
    raise UnbuildableError(
        "no whole number of turns on the end coil couples the termination strongly enough", option="ends"
    )


def winding(end: int, options: Sequence[Feed], rp: float, turns: LinkTurns) -> Branching:
    feed = options[turns.turns - 1]
    link = feed.link.turned() if end else feed.link
    arms, elastance = [series(link)], 0.0
    if not turns.bare and (x := feed.reactance_for(rp)) is not None:
        elastance = feed.omega * (feed.leakage.imag - x)
        arms.insert(0, series(capacitor(f"CE{end + 1}", "end", 1 / elastance)))
    return feed.branching(arms, elastance)
