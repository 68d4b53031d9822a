"""Cores, and what a number of turns on one, or in air, comes to."""

import functools
import math
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

from spicegen.model.parts import Wound

AIR = "air"
SMALLEST_COIL = 10e-9
"""Below this the leads have as much inductance as the turns."""
MOST_AIR_TURNS = 100
WIRES_MM = (0.8, 0.64, 0.51, 0.4, 0.32, 0.25, 0.2, 0.16)
"""20 to 34 AWG."""
_ENAMEL = 1.1
_LEADS_MM = 50.0
_FORMERS_MM = (3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 12.0, 16.0, 20.0, 25.0, 32.0, 40.0, 50.0)
_AIR_TOLERANCE = 0.05


class Coil(NamedTuple):
    henries: float
    wound: Wound


class Frequencies(NamedTuple):
    low: float
    high: float

    def outside(self, frequency: float) -> float:
        """The logarithm of the factor by which a frequency misses them; zero within."""
        return max(0.0, math.log(self.low / frequency), math.log(frequency / self.high))


def key_of(name: str) -> str:
    """One spelling for T50-6, t-50-6, T 50/6 and "Amidon T50 mix 6"."""
    plain = re.sub(r"AMIDON|MICROMETALS|MIX|MATERIAL|TYPE", " ", name.upper())
    return "-".join(re.findall(r"\d+[A-Z]?(?![A-Z])|\d+|[^\W\d_]+", plain))


def _cut(turns: int, turn_mm: float) -> float:
    """Metres, with a tenth to spare and two leads, up to the next centimetre."""
    return math.ceil((1.1 * turns * turn_mm + _LEADS_MM) / 10) / 100


@dataclass(frozen=True)
class Core:
    name: str
    al: float
    """Henries per turn squared."""
    outer_mm: float
    inner_mm: float
    height_mm: float
    material: Literal["powder", "ferrite", "binocular"]
    """A binocular core is of ferrite, and its inner diameter is that of one hole."""
    tolerance: float
    tuned: Frequencies | None = None
    """Where a coil on it has a good Q."""
    wideband: Frequencies | None = None
    """Where it makes a good transformer."""
    common: bool = True

    @property
    def ferrite(self) -> bool:
        return self.material != "powder"

    def holds(self, wire_mm: float) -> int:
        """Turns in one layer over 330°; or those that fill half of a binocular core's holes."""
        d = _ENAMEL * wire_mm
        if self.material == "binocular":
            return int(0.5 * (self.inner_mm / d) ** 2)
        return max(int(0.92 * math.pi * (self.inner_mm - d) / d), 0)

    def wire_for(self, turns: int) -> float:
        """The thickest that fits with some room and bends round the core; failing that, the thinnest."""
        supple = (wire for wire in WIRES_MM if wire <= self.outer_mm / 18)
        return next((wire for wire in supple if turns <= 0.9 * self.holds(wire)), WIRES_MM[-1])

    def coil(self, turns: int, *, beside: int = 0) -> Coil:
        """`beside` counts the turns of another winding on the same core."""
        wire = self.wire_for(turns + beside)
        across = self.outer_mm if self.material == "binocular" else self.outer_mm - self.inner_mm
        length = _cut(turns, across + 2 * self.height_mm + 4 * wire)
        return Coil(self.al * turns**2, Wound(self.name, turns, wire, length, self.tolerance))


def wheeler(radius_mm: float, length_mm: float, turns: int) -> float:
    return 39.4e-9 * (radius_mm * turns) ** 2 / (9 * radius_mm + 10 * length_mm)


@functools.lru_cache(maxsize=1024)
def air_coil(henries: float) -> Coil:
    """About as long as it is wide, with spaced turns. Its length, to 0.1 mm, makes up for the whole turns."""
    options = []
    for former in _FORMERS_MM:
        for wire in (1.0, 0.8, 0.51, 0.32):
            radius = (former + wire) / 2
            about = math.sqrt(henries / wheeler(radius, 2.4 * radius, 1))
            for turns in {max(1, round(about * factor)) for factor in (0.8, 0.9, 1, 1.1, 1.25, 1.5)}:
                exact = (wheeler(radius, 0, turns) / henries - 1) * 0.9 * radius
                shortest = math.ceil(10 * max(_ENAMEL * wire * turns, 0.8 * radius)) / 10
                length = max(round(min(exact, 4 * wire * turns), 1), shortest)
                value = wheeler(radius, length, turns)
                cost = 60 * abs(math.log(value / henries)) + 3 * (turns < 2) + (turns < 3) + 5 * (wire > former / 3.5)
                cost += abs(math.log(length / (2.4 * radius))) + abs(math.log(length / (1.8 * wire * turns)))
                cost += 0.6 * abs(math.log(former / 6)) + abs(math.log(wire / 0.8))
                cut = _cut(turns, math.hypot(2 * math.pi * radius, length / turns))
                options.append((cost, Coil(value, Wound(AIR, turns, wire, cut, _AIR_TOLERANCE, (former, length)))))
    return min(options, key=lambda option: option[0])[1]
