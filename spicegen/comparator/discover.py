"""Finding the passband or the notch of a circuit that we know nothing about."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spicegen.comparator.measure import Passband, measure_passband, summits
from spicegen.comparator.survey import Survey, survey_notch, survey_passband
from spicegen.model.arrays import Reals
from spicegen.model.response import HALF_POWER_DB, Response, Span, Sweep
from spicegen.model.units import show
from spicegen.options.targets import Targets

SEARCH_RANGE = (10.0, 2e10)
_RIVAL_DB = 10.0
"""A passband within this of the best is worth a mention."""


@dataclass(frozen=True)
class Hump:
    frequency: float
    db: float
    low: float
    high: float


def _humps(frequency: Reals, db: Reals, drop: float = HALF_POWER_DB) -> list[Hump]:
    """Peaks that fall by `drop` on both sides before anything higher is met, highest first."""
    humps: list[Hump] = []
    for index in summits(db)[:300]:
        fallen = np.flatnonzero(db < db[index] - drop)
        at = int(np.searchsorted(fallen, index))
        if 0 < at < len(fallen) and db[fallen[at - 1] : fallen[at]].max() <= db[index]:
            humps.append(Hump(frequency[index], db[index], frequency[fallen[at - 1]], frequency[fallen[at]]))
    return humps


def find_dip(response: Response, start: float | None, *, demanded: bool) -> Hump | None:
    """The deepest notch: the response is level below it, from `start` or two octaves down, and comes back above it.

    If a notch is `demanded`, the deepest dip will do.
    """
    frequency, db = response.frequency, response.db
    for dip in _humps(frequency, -db, 0.1 if demanded else HALF_POWER_DB):
        under = response.between(start or dip.frequency / 4, dip.frequency).db
        over = response.between(dip.frequency, 4 * dip.frequency).db
        top = under.max()
        if demanded or (min(under[0], over.max()) > top - HALF_POWER_DB and top > db.max() - 6):
            shoulder, bottom = 10 ** (min(top, over.max()) / 10), 10 ** (-dip.db / 10)
            clear = frequency[db >= 10 * np.log10((shoulder + bottom) / 2)]
            return Hump(dip.frequency, -dip.db, clear[clear < dip.frequency][-1], clear[clear > dip.frequency][0])
    return None


def _scan(sweep: Sweep, hint: tuple[float, float] | None, crystals: Sequence[float]) -> Response:
    """Every octave, the hint, and the surroundings of each crystal; then closer, wherever a peak or dip is sharp."""
    low, high = (min(SEARCH_RANGE[0], hint[0]), max(SEARCH_RANGE[1], hint[1])) if hint else SEARCH_RANGE
    edges = np.geomspace(low, high, int(np.log2(high / low)) + 1).tolist()
    spans = [Span(a, b, 101) for a, b in itertools.pairwise(edges)]
    if hint and hint[0] < hint[1] < 10 * hint[0]:
        spans.append(Span(*hint, 801))
    distinct = [f for before, f in itertools.pairwise([0.0, *crystals]) if f > before * 1.0002]
    for fs in distinct[:24]:
        spans += [Span(fs * 0.9998, fs * 1.0004, 301), Span(fs * 0.999, fs * 1.006, 501)]
    response = sweep(spans).ordered()
    for _ in range(5):
        frequency, db = response.frequency, response.db
        bend = np.pad(np.abs(np.diff(db, 2)), 1)
        sharp = [[i for i in summits(sign * db) if bend[i] > 0.5] for sign in (1, -1)]
        chosen = sharp[0][:12] + sharp[1][::-1][:6]
        spans = [Span(frequency[i - 1], frequency[i + 1], 61) for i in chosen]
        if not (spans := [span for span in spans if span.stop > span.start * (1 + 1e-7)]):
            break
        response += sweep(spans)
    return response


def discover(
    sweep: Sweep,
    *,
    hint: tuple[float, float] | None,
    crystals: Sequence[float],
    notch: bool | None,
    targets: Targets,
) -> tuple[Survey, list[str]]:
    """Survey the response that the circuit is for, with warnings. `notch` is None if the user did not say."""
    center, response = targets.middle, _scan(sweep, hint, crystals)
    humps = _humps(response.frequency, response.db)
    around = (crystals[0] * 0.99, crystals[-1] * 1.01) if crystals else None
    ranges = [r for r in (center and (center / 1.3, center * 1.3), around, hint) if r]

    if notch is not False:
        for low, high in ranges or [SEARCH_RANGE]:
            if len((part := response.between(low, high)).frequency) < 5:
                continue
            # A band-pass filter's dips have a skirt below them, which a narrow range might hide.
            # A crystal's skirt is steep, so there a little way down is enough, and matching networks do no harm.
            start = low if (low, high) == around else None
            dip = find_dip(part if notch else response.between(0, high), start, demanded=bool(notch))
            if dip and low <= dip.frequency:
                return survey_notch(sweep, dip.frequency, dip.high - dip.low), []

    pool = [hump for hump in humps if hump.db > response.db.max() - 80]
    for low, high in ranges:
        pool = [hump for hump in pool if low <= hump.frequency <= high and hump.db > pool[0].db - 40] or pool
    if not pool:
        seen = response.between(*hint) if hint and hint[0] < hint[1] else response
        return Survey(response, measure_passband(seen)), ["no passband with two edges was found"]
    pool = [hump for hump in pool if hump.db > pool[0].db - _RIVAL_DB]
    lowest = min(hump.frequency for hump in pool)
    best = next(hump for hump in pool if hump.frequency < 1.5 * lowest)
    middle, width = (best.low + best.high) / 2, best.high - best.low
    for _ in range(3):
        survey = survey_passband(sweep, middle, width, targets)
        band = survey.measured
        assert isinstance(band, Passband)
        if not (band.center_hz and band.bandwidth_hz) or 0.7 < band.bandwidth_hz / width < 1.5:
            break
        middle, width = band.center_hz, band.bandwidth_hz
    around_band = sweep([Span(max(middle - 5 * width, middle / 100), middle + 5 * width, 501)])  # for pictures
    survey = Survey(survey.response + around_band, survey.measured)
    rivals = [hump for hump in pool if abs(hump.frequency - middle) > 2 * width]
    warnings = [f"there is another passband near {show(h.frequency, 'Hz')}: --center chooses it" for h in rivals[:1]]
    if hint and not hint[0] <= best.frequency <= hint[1]:
        warnings.append("the passband lies outside the deck's own sweep")
    return survey, warnings
