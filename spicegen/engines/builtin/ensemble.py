"""The passbands or notches of thousands of variations of one ladder at once. Monte Carlo and the searches use it.

Every variation is read in single precision at a few dozen points around the nominal passband, and its edges are then
polished. Those that this does not settle get a finer grid, and those that have left it are first found on a wide one.

It is kept beside `survey` for speed: that takes hundreds of times as long for each build (`benchmarks/twins.py`).
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from spicegen.comparator.measure import OUTSIDE_WIDTHS, PASSBAND_END_DB, Notch, Passband
from spicegen.engines.builtin.chain import db_of_inverse, gain_db, inverse_gain
from spicegen.model.arrays import Array
from spicegen.model.ladder import Ladder
from spicegen.model.response import HALF_POWER_DB
from spicegen.model.variations import Variations, select, size

Figures = dict[str, Array]
"""One value per variation, under the names of `measured` and of the stop checks. NaN where there is none."""

_FINER = 5
_REACH = 0.6
"""The grids reach this many nominal bandwidths to either side."""
_SPARE_NODES = 8
_MISFIT = 3e-4
"""A polynomial stands for 1/S21 if its last two terms are under this share of its value at the peak."""
_CACHED_VALUES = 65_536
"""The solver's arrays are cut to about this many values, so that they stay in the processor's cache."""


class Ensemble:
    """Variations of one ladder, swept at offsets from a centre. Rows are frequencies, columns are variations."""

    def __init__(self, ladder: Ladder, center: float, variations: Variations) -> None:
        self.ladder, self.center, self.variations = ladder, center, variations
        self.count = len(next(iter(variations.values())))
        self.columns = np.arange(self.count)

    def only(self, which: Array | slice) -> "Ensemble":
        return Ensemble(self.ladder, self.center, select(self.variations, which))

    def db(self, offset: Array, wave: Callable[..., Array] = gain_db) -> Array:
        offset = np.maximum(offset, -0.999 * self.center).astype(np.float32)
        rows = max(_CACHED_VALUES // self.count, 1)
        pieces = (offset[start : start + rows] for start in range(0, len(offset), rows))
        return np.concatenate([wave(self.ladder, self.center, piece, self.variations) for piece in pieces])

    def vertex(self, db: Array, row: Array) -> tuple[Array, Array]:
        """The extreme of the parabola through a point and its neighbours, and how sharply it bends."""
        row = np.clip(row, 1, len(db) - 2)
        before, at, after = (db[row + step, self.columns] for step in (-1, 0, 1))
        bend = before + after - 2 * at
        shift = np.clip(np.nan_to_num((before - after) / (2 * bend)), -1, 1)
        return at + shift * (after - before) / 2 + shift**2 * bend / 2, np.abs(bend)


@cache
def _chebyshev(nodes: int, points: int) -> Array:
    """From values at Chebyshev nodes: the polynomial through them on an even grid, and then its last two terms."""
    terms = np.cos(np.outer(np.arange(nodes), (np.arange(nodes) + 0.5) * np.pi / nodes)) * 2 / nodes
    terms[0] /= 2
    grid = np.cos(np.outer(np.arccos(np.linspace(-1, 1, points)), np.arange(nodes)))
    return np.concatenate([grid @ terms, terms[-2:]]).astype(np.float32)


class _Grids:
    """Even grids across the passband, from few solutions.

    There 1/S21 is nearly a polynomial of the filter's order, so it is solved at a few more points than that and
    interpolated. A variation for which that is not exact enough, as beside a null, is solved at every point.
    """

    def __init__(self, ensemble: Ensemble, reach: float) -> None:
        self.ensemble, self.reach = ensemble, reach
        nodes = len(ensemble.ladder.places) + _SPARE_NODES
        self.solved = ensemble.db(reach * np.cos((np.arange(nodes)[:, None] + 0.5) * np.pi / nodes), inverse_gain)

    def db(self, points: int, which: Array | slice) -> Array:
        re, im = (_chebyshev(len(self.solved), points) @ self.solved[:, half, which] for half in (0, 1))
        db = db_of_inverse(re, im)
        db, misfit = db[:points], -db[points:].min(axis=0)
        if len(rough := np.flatnonzero(~(misfit + db.max(axis=0) < 20 * np.log10(_MISFIT)) | (db[0] <= -380))):
            offset = np.linspace(-self.reach, self.reach, points)[:, None]
            db[:, rough] = self.ensemble.only(self.ensemble.columns[which][rough]).db(offset)
        return db


def _outermost(above: Array) -> tuple[Array, Array]:
    rows = np.arange(1, len(above) + 1, dtype=np.int16)[:, None]
    return len(above) - (above * rows[::-1]).max(axis=0), (above * rows).max(axis=0) - 1


def _flatness(ensemble: Ensemble, db: Array, edges: Array) -> Array:
    """Over the middle half, from the grid alone. The edges are in its steps."""
    ends = edges + np.array([[0.25], [-0.25]], np.float32) * (edges[1] - edges[0])
    ends = np.clip(np.nan_to_num(ends, nan=len(db) / 2), 1, len(db) - 2)
    row = np.rint(ends).astype(int)
    (before, at, after), x = (db[row + step, ensemble.columns] for step in (-1, 0, 1)), ends - row
    levels = at + x * (after - before) / 2 + x**2 * (before + after - 2 * at) / 2
    first, last = np.ceil(ends[0]).astype(np.int16), ends[1].astype(np.int16)
    rows = np.arange(low := first.min(), max(last.max(), low) + 1, dtype=np.int16)[:, None]
    within = db[low : low + len(rows)] - (lower := levels[0].astype(db.dtype))
    within *= (rows >= first) & (rows <= last)
    upper = levels[1] - lower
    highest, lowest = np.maximum(within.max(axis=0, initial=0), upper), np.minimum(within.min(axis=0, initial=0), upper)
    return np.asarray(highest - lowest + 0 * edges[0])


def _measure(ensemble: Ensemble, start: Array, step: Array, db: Array) -> tuple[Array, Array]:
    """Rows of lower edge, upper edge, loss, ripple and flatness; and whether this grid was good enough to trust
    them.
    """
    points = len(db)
    rows = np.arange(points, dtype=np.int16)[:, None]
    peak, bend = ensemble.vertex(db, _outermost(db == db.max(axis=0))[0])
    level = peak - np.float32(HALF_POWER_DB)
    first, last = _outermost(db >= level)
    inside = (first > 0) & (last < points - 1) & (first <= last)
    rising_again = (db[[0, -1]] > db[[1, -2]]) & (db[[0, -1]] > level - 10)
    sure = inside & (bend < 0.3) & ~rising_again.any(axis=0)

    inner = np.clip([first, last], 1, points - 2)
    outer = inner + np.array([[-1], [1]])
    (x0, y0), (x1, y1) = ((start + row * step, db[row, ensemble.columns] - level) for row in (inner, outer))
    for _ in range(2):  # false position, with Anderson and Björck's scaling of the end that stays
        x = x1 - y1 * (x1 - x0) / (y1 - y0)
        y = ensemble.db(np.nan_to_num(x)) - level
        same = y * y1 > 0
        scale = 1 - y / y1
        x0, y0 = np.where(same, x0, x1), np.where(same, y0 * np.where(scale > 0, scale, 0.5), y1)
        x1, y1 = x, y
    edges = np.where(y1 == y0, x1, x1 - y1 * (x1 - x0) / (y1 - y0))
    sure &= (np.abs(edges - x1) < 0.05 * step).all(axis=0)

    rise, middle = np.diff(db, axis=0), db[1:-1]
    between = (rows[1:-1] >= first) & (rows[1:-1] <= last)
    turns = rise[:-1] * rise[1:] <= 0
    dips = (middle - (peak + 1)) * (turns & between & (rise[:-1] < 0))  # negative at a dip; a product beats `where`
    lowest = dips.min(axis=0)
    dip, dip_bend = ensemble.vertex(db, _outermost(dips == lowest)[0] + 1)
    rippled = lowest < 0
    ripple = np.where(rippled, np.maximum(peak - dip, 0), 0)

    # Between two points, a hump outside the edges may reach half power, and a shoulder may hide a maximum.
    hump = turns & ~between & (middle > level - 3)
    shoulder = rise[1:-1] / (rise[:-2] + rise[2:])
    shoulder = (shoulder < 0.14) & (shoulder > 0) & (rise[:-2] * rise[2:] > 0)
    shoulder &= (middle[1:] > level - 1) & (middle[1:] < peak - ripple - 0.02)
    sure &= ~(hump.any(axis=0) | shoulder.any(axis=0) | (rippled & (dip_bend > 1)))
    edges = np.where(inside, edges, np.nan)
    return np.array([*edges, -peak, ripple, _flatness(ensemble, db, (edges - start) / step)]), sure


def _search(ensemble: Ensemble, bandwidth: float, points: int) -> Array:
    """For variations that may lie anywhere."""
    parts = ensemble.ladder.crystals
    strayed = [np.abs(ensemble.variations[size(p)] - p.fs).max() for p in parts if size(p) in ensemble.variations]
    reach = 2 * bandwidth + (max(strayed, default=0.0) if parts else 0.15 * ensemble.center)
    count = int(min(80 * reach / bandwidth, 3000))
    offset, step = np.linspace(-reach, reach, count, retstep=True)
    db, rows = ensemble.db(offset[:, None]), np.arange(count)[:, None]
    top, peak = db.max(axis=0), db.argmax(axis=0)
    fallen = db < top - PASSBAND_END_DB
    band = (rows >= ((rows + 1) * (fallen & (rows < peak))).max(axis=0)) & (
        rows < np.where(fallen & (rows > peak), rows, count).min(axis=0)
    )
    first, last = _outermost(band & (db > top - 2 * HALF_POWER_DB))
    start, finer = offset[first] - 2 * step, (last - first + 4.0) * step / (points - 1)
    return _measure(ensemble, start, finer, ensemble.db(start + np.arange(points)[:, None] * finer))[0]


def passband_figures(ensemble: Ensemble, nominal: Passband) -> Figures:
    assert nominal.bandwidth_hz is not None
    order = len(ensemble.ladder.places)
    points = max(24, 5 * order + 4, round(0.6 * order**2))
    start, step = np.array([[-_REACH], [2 * _REACH / (points - 1)]], np.float32) * nominal.bandwidth_hz
    grids = _Grids(ensemble, _REACH * nominal.bandwidth_hz)
    figures, sure = _measure(ensemble, start, step, grids.db(points, slice(None)))
    lost = np.isnan(figures[0]) | (figures[2] > nominal.insertion_loss_db + HALF_POWER_DB)
    if len(unsure := np.flatnonzero(~sure & ~lost)):
        figures[:, unsure], sure[unsure] = _measure(
            ensemble.only(unsure), start, step / _FINER, grids.db(_FINER * (points - 1) + 1, unsure)
        )
    gone = np.flatnonzero(lost | ~sure)
    for which in (gone[at : at + 1024] for at in range(0, len(gone), 1024)):
        figures[:, which] = _search(ensemble.only(which), nominal.bandwidth_hz, 2 * _FINER * points)
    low, high, loss, ripple, flatness = figures.astype(float)
    center = ensemble.center + (low + high) / 2
    levels = {"insertion_loss_db": loss, "ripple_db": ripple, "flatness_db": flatness}
    return {"bandwidth_hz": high - low, "center_hz": center} | levels


def notch_figures(ensemble: Ensemble, nominal: Notch) -> Figures:
    """The deepest point is at or between the crystals' own frequencies."""
    crystals = ensemble.ladder.crystals
    own = (
        np.array([ensemble.variations.get(size(p), np.full(ensemble.count, p.fs)) for p in crystals]) - ensemble.center
    )
    sharpness = min(part.esr / part.lm for part in crystals) / (4 * np.pi)
    step = np.maximum(np.ptp(own, axis=0) / 16, sharpness)
    offset = np.concatenate([own, own.min(axis=0) + np.linspace(0, 1, 17)[:, None] * np.ptp(own, axis=0)])
    for _ in range(4):
        db = ensemble.db(offset)
        bottom = offset[db.argmin(axis=0), ensemble.columns]
        offset, step = bottom + np.linspace(-1, 1, 9)[:, None] * step, step / 4
    reach = OUTSIDE_WIDTHS * (nominal.notch_width_hz or 4 * sharpness)
    outside = ensemble.db(bottom + np.array([[-reach], [reach]])).min(axis=0)
    return {"notch_depth_db": -db.min(axis=0), "center_hz": ensemble.center + bottom, "insertion_loss_db": -outside}
