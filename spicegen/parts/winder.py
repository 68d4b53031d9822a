"""Choosing a core and whole turns for a coil, from the cores that the user allows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from spicegen.errors import InputError
from spicegen.model.parts import Lumped
from spicegen.options.fields import suggestion
from spicegen.parts.air_coils import air_coil
from spicegen.parts.cores import AIR, MOST_AIR_TURNS, WIRES_MM, Coil, Core, key_of

_VHF = 45e6
_HANDY_MM, _HANDY_WIRE_MM, _HANDY_TURNS = 12.0, 0.32, 10
_UNWINDABLE = 10.0
_LAST_RESORT = 3.5
_LOSSY = 30.0
_CHOKE = 1.0
"""What is held against a choke on ferrite, which is so taken only where the other cores would be crammed."""


class Option(NamedTuple):
    drawback: float
    coil: Coil


def as_wound(part: Lumped, coil: Coil) -> Lumped:
    part = part.revalued(coil.henries)
    return replace(part, wound=coil.wound, esr=part.esr + coil.core_ohms)


def _core_drawback(core: Core, frequency: float) -> float:
    size = math.log(core.outer_mm / _HANDY_MM)
    drawback = 0.4 * abs(size) + 2 * max(size - 0.4, 0) + 0.7 * (not core.common)
    if not core.tuned:
        return drawback
    miss = core.tuned.outside(frequency)
    middle = math.sqrt(core.tuned.low * core.tuned.high)
    return drawback + 0.3 * abs(math.log(frequency / middle)) + (3 + 3 * miss if miss else 0)


def _turns_drawback(core: Core, turns: int) -> float:
    """Few turns do not follow A_L·N², and many need a wire that is lossy and hard to handle."""
    crammed = turns / max(core.holds(WIRES_MM[-1]), 1)
    unwindable = _UNWINDABLE * max(crammed, 1) if crammed > 1 or turns < 2 else 0.0
    thin = max(0.0, math.log(turns / max(0.9 * core.holds(_HANDY_WIRE_MM), 1)))
    return unwindable + 1.5 * thin + max(0.0, math.log(_HANDY_TURNS / turns)) + 0.5 * max(0.0, math.log(turns / 40))


@dataclass(frozen=True)
class Winder:
    table: tuple[Core, ...]
    named: tuple[Core, ...]
    air: bool
    auto: bool
    strict: bool = False
    """Whether every coil must go on what was named, as the cores were chosen for their heat."""
    thinnest_air_wire: float = 0.0

    @classmethod
    def of(cls, names: str, table: tuple[Core, ...]) -> "Winder":
        """`names` is a list of cores, sizes, `air` and `auto`, with commas between."""
        words = [word.strip() for word in names.replace(";", ",").split(",") if word.strip()]
        ways = {word.lower() for word in words} & {AIR, "auto"}
        named: list[Core] = []
        for word in (word for word in words or [names] if word.lower() not in ways):
            key = key_of(word)
            found = [core for core in table if key_of(core.name) == key]
            found = found or [core for core in table if key_of(core.name).rpartition("-")[0] == key != ""]
            found = found or [core for core in table if key_of(core.name).replace("-", "") == key.replace("-", "")]
            if not found:
                known = {name.lower(): name for name in (AIR, "auto", *(core.name for core in table))}
                close = known.get(suggestion(word, known).removeprefix("did you mean ").removesuffix("?"))
                hint = f"did you mean {close}?" if close else "give one such as T50-6, a size such as T50, air or auto."
                raise InputError(
                    f"--core: {word!r} is not known: {hint} Add cores of your own with --cores FILE", option="core"
                )
            named += found
        return cls(table, tuple(dict.fromkeys(named)), AIR in ways, "auto" in ways)

    def core(self, name: str) -> Core | None:
        return next((core for core in (*self.named, *self.table) if core.name == name), None)

    @property
    def _for_coils(self) -> list[Core]:
        """Ferrite only if there is nothing else."""
        powder = [core for core in (self.table if self.auto else self.named) if not core.ferrite]
        return powder if powder or self.air else list(self.named)

    @property
    def _ferrite(self) -> list[Core]:
        """What was named, or else any toroid."""
        named = [core for core in self.named if core.ferrite]
        return named or [core for core in self.table if core.material == "ferrite"]

    def options(
        self, henries: float, frequency: float, *, choke: bool = False, exact: bool = False
    ) -> Iterator[Option]:
        """The whole turns either side of an inductance, on each core. Only a `choke` goes readily on ferrite, and
        one that must be `exact` goes on any iron powder instead, unless the user named a ferrite.
        """
        vhf = self.auto and frequency >= _VHF
        cores = dict.fromkeys(self._for_coils, 2.0 if vhf else 0.0)
        if self.air or self.auto:
            coil = air_coil(henries, self.thinnest_air_wire)
            bulk = 2 * max(0.0, math.log(coil.wound.turns / 20)) + (
                0 if 2 <= coil.wound.turns <= MOST_AIR_TURNS else _UNWINDABLE
            )
            yield Option(bulk + (2.5 if cores and frequency < _VHF else 0.0), coil)
        if exact and not self.strict and not any(core.ferrite for core in self.named):
            cores = {core: _CHOKE for core in self.table if not core.ferrite and core.common} | cores
        elif (choke and not self.strict) or self.auto:
            cores = dict.fromkeys(self._ferrite, _CHOKE if choke else _LAST_RESORT) | cores
        for core, against in cores.items():
            al = core.al_at(frequency)
            wanted, against = (
                math.sqrt(henries / al.real),
                against + min(_LOSSY * abs(al.imag) / al.real, 2 * _LAST_RESORT),
            )
            against += _core_drawback(core, frequency)
            for turns in {max(math.floor(wanted), 1), math.ceil(wanted)}:
                yield Option(against + _turns_drawback(core, turns), core.coil(turns, frequency))

    def nearest(
        self, henries: float, frequency: float, *, choke: bool = False, exact: bool = False, care: float = 5.0
    ) -> Option:
        """`care` weighs a miss of the inductance against a core's drawbacks."""
        options = list(self.options(henries, frequency, choke=choke, exact=exact))

        options = [option for option in options if option.drawback < _UNWINDABLE or not exact] or options

        def miss(option: Option) -> float:
            return abs(math.log(option.coil.henries / henries))

        on_each = {option.coil.wound.core: option for option in sorted(options, key=miss, reverse=True)}
        return min(on_each.values(), key=lambda option: option.drawback + care * miss(option))

    def transformer_cores(self, frequency: float, al: float | None) -> list[Core]:
        """The best first. An A_L that is given replaces that of the cores, and those that have the nearest lead."""

        def drawback(core: Core) -> float:
            miss = core.wideband.outside(frequency) if core.wideband else 0.0
            unlike = abs(math.log(al / core.al)) if al else -0.01 * math.log(core.al)
            return 5 * miss + 0.5 * (not core.common) + math.log(core.outer_mm) + unlike

        return [replace(core, al=al or core.al) for core in sorted(self._ferrite, key=drawback)]
