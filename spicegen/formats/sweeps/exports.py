"""Analysers' exports, as tables."""

import itertools
import re
from pathlib import Path

import numpy as np

from spicegen.errors import InputError
from spicegen.formats.sweeps.measurement import Measurement, limit_points
from spicegen.formats.tables import Row, column_values, is_number, read_tables
from spicegen.model.arrays import Reals
from spicegen.model.units import prefix_exponent

_FREQUENCY = re.compile(r"freq|hz\b|stimulus", re.IGNORECASE)


def _classify(heading: str) -> tuple[str, str] | None:
    """A column's parameter, and which part of it."""
    words = re.findall(r"s[12][12]|[a-z]+|°", heading.lower())
    named = next((word for word in words if re.fullmatch(r"s[12][12]", word)), "")
    parts = {"re": "re real", "im": "im imag imaginary", "deg": "deg degrees phase ang angle °", "lin": "lin linear"}
    parts["db"] = "db dbm logmag gain loss attenuation mag magnitude amplitude level transmission tl"
    part = next((key for key, names in parts.items() if set(words) & set(names.split())), "db" if named else None)
    if set(words) & {"delay", "swr", "vswr", "theta"} or part is None:
        return None
    return named or (
        "s11" if set(words) & {"return", "returnloss", "reflection"} else "s21"
    ), "rad" if "rad" in words else part


def _columns(path: Path, rows: list[Row]) -> tuple[Row, list[tuple[int, Row]]]:
    """The heading, with any row of units under it, and the numbered rows of numbers."""
    numeric = [i for i, row in enumerate(rows) if sum(map(is_number, row[:12])) >= max(2, sum(map(bool, row[:12])) / 2)]
    if len(numeric) < 5:
        raise InputError(f"{path} is not a sweep: it needs at least 5 rows, each with a frequency and a level")
    above = [row for row in rows[: numeric[0]] if sum(map(bool, row)) > 1]
    start = next((i for i in reversed(range(len(above))) if re.search(r"(?i)freq|stimulus", " ".join(above[i]))), -1)
    heading = [" ".join(cells).strip() for cells in itertools.zip_longest(*above[start:][:2], fillvalue="")]
    if not any(map(_FREQUENCY.search, heading)):
        first = rows[numeric[0]]
        if sum(map(bool, first)) > 3:
            raise InputError(f"{path} has no heading: add one, such as `Frequency (Hz),S21 (dB),Phase (deg)`")
        names = iter(("frequency", "s21 db", "s21 deg"))
        heading = [next(names) if cell else "" for cell in first]
    data = [(i + 1, rows[i]) for i in numeric if not re.match(r"(?i)total|sum|av|mean", next(filter(None, rows[i])))]
    return heading, [(number, row + [""] * (len(heading) - len(row))) for number, row in data]


def read_export(path: Path, wanted: str | None = None) -> Measurement:
    rows = max(read_tables(path), key=len)
    limit_points(path, sum(map(any, rows)))
    heading, data = _columns(path, rows)

    def column(index: int, unit: str) -> Reals:
        values = column_values([row[index] for _, row in data], unit)
        if None in values:
            number, row = data[values.index(None)]
            raise InputError(f"{path}, row {number}: {row[index]!r} under {heading[index]} is not a number. Mend it")
        return np.array(values)

    at = next(i for i, cell in enumerate(heading) if _FREQUENCY.search(cell))
    frequency, notes = column(at, "Hz"), []
    if data[0][1][at][-1].isdigit():
        if unit := re.search(r"(?i)[kmg]?hz", heading[at]):
            frequency *= 10.0 ** (prefix_exponent(unit[0], "Hz") or 0)
        elif frequency.max() < 3000:
            frequency, notes = frequency * 1e6, ["the frequency column has no unit: it is read as MHz"]
        elif frequency.max() < 1e5:
            raise InputError(f"{path}: the frequencies could be in Hz or kHz. Put the unit in the heading")
    found: dict[str, dict[str, Reals]] = {}
    for index, cell in enumerate(heading):
        if index != at and (wanted or "").lower() in cell.lower() and (kind := _classify(cell)) and kind[1] not in found.setdefault(kind[0], {}):
            values = column(index, "dB")
            if kind[1] == "db" and values.min() >= 0 and values.max() <= 1.2 and not re.search("(?i)db|loss", cell):
                kind = (kind[0], "lin")
            positive_loss = kind[1] == "db" and re.search("(?i)loss|atten", cell) and np.median(values) > 0
            found[kind[0]][kind[1]] = -values if positive_loss else values
    s, has_phase = {}, True
    for name, parts in found.items():
        if "re" in parts and "im" in parts:
            s[name] = parts["re"] + 1j * parts["im"]
        elif "db" in parts or "lin" in parts:
            size = 10 ** (np.clip(parts["db"], -400, 400) / 20) if "db" in parts else parts["lin"]
            s[name] = size * np.exp(1j * parts.get("rad", np.radians(parts.get("deg", 0.0))))
            has_phase &= "deg" in parts or "rad" in parts
    if not s:
        raise InputError(f"{path}: no column of {', '.join(filter(None, heading))} is a level. Head one `S21 (dB)`")
    level = "dBm" if any("dbm" in cell.lower() for cell in heading) else None
    return Measurement(path, frequency, s, has_phase=has_phase, warnings=tuple(notes), level_unit=level)
