"""Measured sweeps: Touchstone files, and analysers' CSV exports."""

import io
import itertools
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spicegen.errors import InputError
from spicegen.formats.files import read_text
from spicegen.formats.tables import Row, column_values, is_number, read_tables
from spicegen.model.arrays import Complexes, Reals
from spicegen.model.response import Response, decibels
from spicegen.model.units import prefix_exponent, show

MAX_SWEEP_POINTS = 200_000
_TOUCHSTONE = re.compile(r"\.(s\d+p|ts)", re.IGNORECASE)
_FREQUENCY = re.compile(r"freq|hz\b|stimulus", re.IGNORECASE)
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods")


@dataclass(frozen=True, eq=False)
class Measurement:
    """S-parameters by name, "s21" and so on: only those that were measured."""

    path: Path
    frequency: Reals
    s: dict[str, Complexes]
    ohms: tuple[float, float] = (50.0, 50.0)
    has_phase: bool = True
    warnings: tuple[str, ...] = ()

    def response(self) -> Response:
        if "s21" not in self.s:
            raise InputError(f"{self.path} has no S21: a filter needs a two-port sweep, such as a .s2p file")
        return Response(self.frequency, self.s["s21"], self.s.get("s11"), self.has_phase)

    def renormalised(self, ends: tuple[float, float]) -> "Measurement":
        """What the same filter would show between other terminations."""
        if ends == self.ohms:
            return self
        if not ({"s11", "s21"} <= set(self.s) and self.has_phase):
            raise InputError(
                f"{self.path}: --r0 needs S11 and S21 with their phases. Export a .s2p file, or leave it out"
            )
        from skrf.network import renormalize_s

        s = {"s12": self.s["s21"], "s22": self.s["s11"]} | self.s
        matrix = np.moveaxis(np.array([[s["s11"], s["s12"]], [s["s21"], s["s22"]]]), 2, 0)
        old, new = (np.tile(np.array(pair, complex), (len(matrix), 1)) for pair in (self.ohms, ends))
        matrix = renormalize_s(matrix, old, new)
        assumed = () if len(self.s) == 4 else ("S12 or S22 was not measured, so the filter is assumed to be symmetric",)
        return replace(self, s=_named(matrix), ohms=ends, warnings=self.warnings + assumed)

    def require_resonance(self, name: str) -> None:
        """Noise has no memory from one point to the next, and no peak far above its median."""
        wave = self.s[name]
        db = decibels(wave) - decibels(wave).mean()
        smooth = db.std() > 1e-4 and np.mean(db[1:] * db[:-1]) > 0.6 * db.var()
        stands_out = np.abs(db - np.median(db)).max() > 10 * np.median(np.abs(np.diff(db))) + 0.1
        if not (smooth or stands_out) or (db.max() - np.median(db) < 20 and decibels(wave).max() < -55):
            span = " to ".join(show(frequency, "Hz", 7) for frequency in self.frequency[[0, -1]])
            raise InputError(f"{self.path}: no resonance found from {span}, only noise. Check the span and the leads")


def is_sweep(path: Path) -> bool:
    if path.suffix.lower() == ".txt":
        return not re.search(r"(?im)^[ \t]*\.(ac|end|subckt)\b", read_text(path))
    return bool(_TOUCHSTONE.fullmatch(path.suffix)) or path.suffix.lower() in _TABLES


def _named(matrix: Complexes) -> dict[str, Complexes]:
    ports = range(matrix.shape[1])
    return {f"s{i + 1}{j + 1}": matrix[:, i, j] for i in ports for j in ports}


def _too_long(path: Path, lines: int) -> None:
    if lines > MAX_SWEEP_POINTS + 100:
        raise InputError(f"{path} has more than the limit of {MAX_SWEEP_POINTS:,} points: export fewer")


def _touchstone(path: Path) -> Measurement:
    lines = [(number, line.partition("!")[0].strip()) for number, line in enumerate(read_text(path).split("\n"), 1)]
    _too_long(path, len(lines := [(number, line) for number, line in lines if line]))
    start = next(
        (i for i, (_, line) in enumerate(lines) if re.match(r"(?i)#\s*(.?hz\b|[syz] |$)|\[version", line)), None
    )
    if start is None:
        raise InputError(f"{path} has no option line, so its units are unknown: add one, such as `# Hz S RI R 50`")
    kept = []
    for number, line in lines[start:]:
        if not line.startswith(("#", "[")):
            line = line.replace("−", "-").replace(",", " " if "." in line else ".")
            if not re.fullmatch(r"[-+\d.eE\s]+", line):
                raise InputError(f"{path}, line {number}: {line[:40]!r} is not a row of numbers. Remove or mend it")
        kept.append(line.replace(",", "."))
    rows = [line for line in kept if line[0] not in "#["]

    from skrf.io.touchstone import Touchstone

    try:
        if len(rows) == len(kept) - 1 and {len(row.split()) for row in rows} == {9}:
            kept = [kept[0], *sorted(rows, key=lambda row: float(row.split()[0]))]  # a step back would mean noise data
        stream = io.StringIO("\n".join(kept) + "\n")
        stream.name = "sweep" + path.suffix.lower()
        with warnings.catch_warnings(action="ignore"):
            parsed = Touchstone(stream)
        frequency, matrix = parsed.get_sparameter_arrays()
        ohms = np.real(parsed.z0[0])
    except (ValueError, IndexError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is not valid Touchstone ({error}): is a row cut short, or the extension wrong?"
        ) from None
    if matrix.shape[1] > 2 or min(ohms) <= 0:
        raise InputError(f"{path} must have one or two ports and a positive reference: export the filter's two ports")
    measured = {name: wave for name, wave in _named(matrix).items() if np.abs(wave).max() > 1e-14}
    if re.search(r"(?im)^#.*\bdb\b", "\n".join(kept[:10])):  # there, a column of zeros reads as 1
        measured = {name: wave for name, wave in measured.items() if (wave != 1).any()}
    return Measurement(path, frequency, measured, (float(ohms[0]), float(ohms[-1])))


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


def _exported(path: Path) -> Measurement:
    rows = max(read_tables(path), key=len)
    _too_long(path, sum(map(any, rows)))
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
        if index != at and (kind := _classify(cell)) and kind[1] not in found.setdefault(kind[0], {}):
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
    return Measurement(path, frequency, s, has_phase=has_phase, warnings=tuple(notes))


def read_sweep(path: Path, *, average: bool = True) -> Measurement:
    """Sorted by frequency, with rows that repeat a frequency averaged unless each is to count on its own."""
    raw = _touchstone(path) if _TOUCHSTONE.fullmatch(path.suffix) else _exported(path)
    frequency, row, repeats = np.unique(raw.frequency, return_inverse=True, return_counts=True)
    if len(frequency) < 5 or not raw.s or frequency[0] < 0 or not np.isfinite([*raw.s.values(), raw.frequency]).all():
        raise InputError(f"{path} is not a usable sweep: it needs at least 5 frequencies, with finite, non-zero data")
    s = {name: np.zeros(len(frequency), complex) for name in raw.s}
    for name, wave in raw.s.items():
        np.add.at(s[name], row, wave / repeats[row])
    notes = list(raw.warnings)
    if not average:
        order = np.argsort(raw.frequency, kind="stable")
        frequency, s = raw.frequency[order], {name: wave[order] for name, wave in raw.s.items()}
    if repeated := len(row) - len(frequency):
        notes.append(f"{repeated} rows repeat a frequency, and are averaged")
    power = float(np.max(sum(np.abs(s[name]) ** 2 for name in ("s11", "s21") if name in s)))
    if power > 1.001:
        excess = 10 * np.log10(power)
        notes.append(f"the data is not passive: up to {excess:.2f} dB more comes out than goes in. Check calibration")
    return replace(raw, frequency=frequency, s=s, warnings=tuple(notes))
