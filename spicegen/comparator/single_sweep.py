"""A passband's width and centre from a single sweep, for searches that ask hundreds of times.

It is kept beside `survey` for speed: a refusal takes twice as long without it (`benchmarks/twins.py`).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spicegen.comparator.measure import lobe
from spicegen.model.arrays import Reals
from spicegen.model.response import HALF_POWER_DB

Gain = Callable[[Reals], Reals]

_OFFSETS = np.concatenate(
    [np.linspace(-2, -0.75, 60, False), np.linspace(-0.75, 0.75, 400, False), np.linspace(0.75, 2, 61)]
)
"""From the rough centre, in rough bandwidths."""
_CLEAR_DB = 0.05
"""A hump this near a level may cross it between two points."""
_FALLEN_DB = 12.0
_FEWEST_POINTS = 60


class PassbandEstimate(NamedTuple):
    width: float
    center: float
    whole: bool
    """Whether it is plainly one passband, with no dip near half power."""
    loss: float


def _crossing(gain_db: Gain, frequency: Reals, db: Reals, index: int, level: float, closer: int = 2) -> float | None:
    """Between this point and the next, on the cubic through four. A skirt too crooked for that is swept `closer`."""
    f, d = frequency[index - 1 : index + 3].tolist(), (db[index - 1 : index + 3] - level).tolist()
    slopes = [(d[i + 1] - d[i]) / (f[i + 1] - f[i]) for i in range(3)]
    if not all(0.6 < slope / slopes[1] < 1.6 for slope in slopes):
        db = gain_db(frequency := f[1] + (f[2] - f[1]) * np.arange(-1, 42) / 40)
        found = 1 + np.flatnonzero(np.diff(db[1:-1] >= level))
        return _crossing(gain_db, frequency, db, found[0], level, closer - 1) if closer and len(found) == 1 else None
    for gap in (1, 2, 3):  # Neville's scheme, for the frequency as a function of the level
        f = [(d[i + gap] * f[i] - d[i] * f[i + 1]) / (d[i + gap] - d[i]) for i in range(4 - gap)]
    return float(f[0])


def estimate_passband(gain_db: Gain, center: float, bandwidth: float, level: float) -> PassbandEstimate | None:
    """The width `level` below the peak, and the half-power centre. None where only a survey can tell.

    Good to 0.03% of the width for the sharpest lossless skirts.
    """
    frequency = center + bandwidth * _OFFSETS
    frequency = frequency[frequency > 0.01 * center]
    db = gain_db(frequency)
    peak = int(db.argmax())
    if abs(frequency[peak] - center) > bandwidth or max(db[0], db[-1]) > db[peak] - max(_FALLEN_DB, level + 3):
        return None
    before, top, after = db[peak - 1 : peak + 2].tolist()
    top += (after - before) ** 2 / (8 * (2 * top - before - after) or 1)
    first, _, last = lobe(db, peak)
    rise = np.diff(db)
    turns = db[1:-1][rise[:-1] * rise[1:] < 0]
    edges = {}
    for drop in {HALF_POWER_DB, level}:
        above = np.flatnonzero(db >= top - drop)
        if len(above) < _FEWEST_POINTS or above[0] < max(first, 2) or above[-1] > min(last, len(db) - 3):
            return None
        low, high = (_crossing(gain_db, frequency, db, index, top - drop) for index in (above[0] - 1, above[-1]))
        if low is None or high is None or (np.abs(turns - top + drop) < _CLEAR_DB).any():
            return None
        edges[drop] = low, high
    (low, high), (start, end) = edges[HALF_POWER_DB], edges[level]
    return PassbandEstimate(end - start, (low + high) / 2, not ((turns < top - 2.5) & (turns > top - 25)).any(), -top)
