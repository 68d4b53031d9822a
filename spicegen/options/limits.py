"""Ranges, and attenuation limits such as 60dB@+5kHz."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from spicegen.errors import InputError
from spicegen.model.units import typed
from spicegen.options.fields import Reader
from spicegen.options.quantities import DECIBELS, FREQUENCY, Quantity

_OFFSET = Quantity("Hz", 1, 1e10, 5e3)
_SIGNS = {"": [1], "+": [1], "-": [-1], "−": [-1]}
_DOTS = r"\s*(?:\.\.\.?|…|\bto\b)\s*"


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    unit: str

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    @property
    def width(self) -> float:
        return self.high - self.low

    def __str__(self) -> str:
        return "..".join(dict.fromkeys(typed(end, self.unit, 15) for end in (self.low, self.high)))


def _sharing_a_unit(first: str, second: str) -> str:
    """In 3.5..4MHz, the first number has the second's unit."""
    unit = re.search(r"(?<=\d)\s*[^\W\d]+$", second.strip())
    return first + unit[0] if unit and re.fullmatch(r"[-+−]?\d{1,4}([.,]\d*)?", first.strip()) else first


def span_of(quantity: Quantity, *, single: bool = False) -> Reader:
    """LOW..HIGH, or a pair. If `single`, one value will do."""

    def read(raw: object) -> Range:
        ends = list(raw) if isinstance(raw, list | tuple) else re.split(_DOTS, str(raw))
        if len(ends) != 2 and not (single and len(ends) == 1):
            example = Range(quantity.typical, 1.1 * quantity.typical, quantity.unit)
            raise InputError(f"cannot read {raw!r}: write a range such as {example}")
        if len(ends) == 2 and all(isinstance(end, str) for end in ends):
            ends[0] = _sharing_a_unit(*ends)
        low, high = quantity(ends[0]), quantity(ends[-1])
        if low > high or (low == high and not single):
            raise InputError(f"{raw} must run from the lower value to a higher one")
        return Range(low, high, quantity.unit)

    return read


def _place(frequency: float, offset: bool) -> str:
    return ("+" if offset and frequency > 0 else "") + typed(frequency, "Hz", 12)


@dataclass(frozen=True)
class Stop:
    """At least `attenuation` dB below the passband's peak, at a frequency or at an offset from the centre."""

    attenuation: float
    frequency: float
    offset: bool

    def at(self, center: float) -> float:
        return center + self.frequency if self.offset else self.frequency

    @property
    def place(self) -> str:
        return _place(self.frequency, self.offset)

    @property
    def name(self) -> str:
        """Of its check, and of its figure in an ensemble."""
        return f"stop {self.place}"

    def __str__(self) -> str:
        return f"{self.attenuation:.12g}dB@{self.place}"


@dataclass(frozen=True)
class Reject(Stop):
    """The same from there outwards or, if `until` is given, as far as that."""

    until: float | None = None

    @property
    def place(self) -> str:
        return super().place + ("" if self.until is None else f"..{_place(self.until, self.offset)}")

    @property
    def name(self) -> str:
        return f"reject {self.place}"


def _read_limits(raw: object, ranges: bool) -> Iterator[Reject]:
    items = raw if isinstance(raw, list | tuple) else [raw]
    if len(items) > 50:
        raise InputError("give at most 50 limits")
    for item in items:
        match = re.fullmatch(r"\s*-?([^@]+)@\s*(±|\+/?-|[+−-]?)(.+)", str(item))
        if not match or len(ends := re.split(_DOTS, match[3])) > 2:
            raise InputError(f"cannot read {item!r}: write 60dB@+5kHz for an offset, or 60dB@5.01MHz for a frequency")
        if len(ends) == 2 and not ranges:
            raise InputError(f"{item} is a range, and this limit is for one point: give it to --reject")
        sign, quantity = match[2], _OFFSET if match[2] else FREQUENCY
        until = None
        if len(ends) == 2:
            far = re.fullmatch(r"(±|\+/?-|[+−-]?)(.*)", ends[1])
            if not far or (far[1] and _SIGNS.get(far[1]) != _SIGNS.get(sign)) or (far[1] and not sign):
                raise InputError(f"{item} must lie on one side: give both ends the same sign, or none")
            ends[0], until = _sharing_a_unit(ends[0], far[2]), quantity(far[2])
        for side in _SIGNS.get(sign, [-1, 1]):
            yield Reject(DECIBELS(match[1]), side * quantity(ends[0]), bool(sign), until and side * until)


def read_stops(raw: object) -> tuple[Stop, ...]:
    return tuple(Stop(limit.attenuation, limit.frequency, limit.offset) for limit in _read_limits(raw, False))


def read_rejects(raw: object) -> tuple[Reject, ...]:
    return tuple(_read_limits(raw, True))
