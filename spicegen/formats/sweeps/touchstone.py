"""Touchstone files."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from spicegen.errors import InputError
from spicegen.formats.files import read_text
from spicegen.formats.sweeps.measurement import Measurement, by_name, limit_points


def read_touchstone(path: Path) -> Measurement:
    lines = [(number, line.partition("!")[0].strip()) for number, line in enumerate(read_text(path).split("\n"), 1)]
    limit_points(path, len(lines := [(number, line) for number, line in lines if line]))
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
    measured = {name: wave for name, wave in by_name(matrix).items() if np.abs(wave).max() > 1e-14}
    if re.search(r"(?im)^#.*\bdb\b", "\n".join(kept[:10])):  # there, a column of zeros reads as 1
        measured = {name: wave for name, wave in measured.items() if (wave != 1).any()}
    return Measurement(path, frequency, measured, (float(ohms[0]), float(ohms[-1])))
