"""The kinds of value that options take, each with the range that makes sense for it."""

import math
import re
from dataclasses import dataclass

from spicegen.errors import InputError
from spicegen.model.units import SPELLINGS, readings, show, typed


@dataclass(frozen=True)
class Quantity:
    """A reader for one kind of value, with the range outside which it is taken for a slip."""

    unit: str
    low: float
    high: float
    typical: float
    zero: bool = False

    def __call__(self, raw: object) -> float:
        value = self._number(raw)
        if self.low <= value <= self.high or (self.zero and value == 0):
            return value
        limits = f"{raw} is out of range ({show(self.low, self.unit)} to {show(self.high, self.unit)})"
        if 0 < value < math.inf and self.unit not in ("dB", ""):
            likely = value * 1000.0 ** round(math.log(self.typical / value, 1000))
            if self.low <= likely <= self.high:
                raise InputError(f"{limits}: did you mean {show(likely, self.unit, 7)}?")
        raise InputError(f"{limits}: give a value such as {typed(self.typical, self.unit)}")

    def _number(self, raw: object) -> float:
        if isinstance(raw, str):
            values = readings(raw, self.unit)
        else:
            try:
                values = [] if isinstance(raw, bool) else [float(raw)]  # type: ignore[arg-type]
            except (TypeError, OverflowError):
                values = []
        if len(values) == 1:
            return values[0]
        if values:
            meanings = " or ".join(typed(value, self.unit, 9) for value in values)
            raise InputError(f"{raw!r} is ambiguous, as the comma may mark decimals or thousands: write {meanings}")
        for unit in SPELLINGS:
            if self.unit and isinstance(raw, str) and readings(raw, unit):
                likely = re.sub(f"(?i)({'|'.join(SPELLINGS[unit])})$", "", raw.strip()) + self.unit
                hint = f"did you mean {likely}?" if readings(likely, self.unit) else f"give it in {self.unit}"
                raise InputError(f"{raw!r} has the wrong unit ({unit}, where {self.unit} is needed): {hint}")
        raise InputError(f"cannot read {raw!r}: give a value such as {typed(self.typical, self.unit)}")


FREQUENCY = Quantity("Hz", 1e3, 1e10, 10e6)
BANDWIDTH = Quantity("Hz", 5, 5e9, 2.4e3)
RESISTANCE = Quantity("Ω", 0.01, 1e8, 50)
INDUCTANCE = Quantity("H", 1e-11, 0.5, 3e-6)
SMALL_CAPACITANCE = Quantity("F", 1e-15, 1e-9, 3e-12, zero=True)
MOTIONAL_INDUCTANCE = Quantity("H", 1e-6, 2e4, 20e-3)
MOTIONAL_CAPACITANCE = Quantity("F", 6e-17, 2e-10, 15e-15)
QUALITY = Quantity("", 1, 1e12, 1e5)
DECIBELS = Quantity("dB", 1e-4, 300, 3)
SECONDS = Quantity("s", 1e-3, 86400, 60)
