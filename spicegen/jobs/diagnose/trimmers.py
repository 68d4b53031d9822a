"""Where the trimmers may be. A resonator far to one side of the passband looks much like one far to the other."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from spicegen.jobs.diagnose.fitting import Fit, Fitter
from spicegen.model.arrays import Reals

_DETUNED = 1.0
"""A trimmer is far out if, to first order, it has moved the design's S11 or S21 by this much."""
_LEAD_RADIANS, _ODD_LEADS = 0.1, 0.03
"""How nearly a lead is a pure delay; and the share that are not, as with a transformer in them."""


def settings_near(fitter: Fitter, x: Reals, count: int) -> list[Reals]:
    """With the trimmers in random places, as a fresh build has them: the nearest to the sweep first."""
    trimmers = {i: u for i, u in enumerate(fitter.model.unknowns) if u.trims}
    rng, tried = np.random.default_rng(0), []
    for _ in range(count if trimmers else 0):
        tried.append(moved := x.copy())
        moved[list(trimmers)] = [
            u.deviation(np.exp(rng.uniform(*np.log(u.trims or ()))))
            if len(tried) % 2
            else u.deviation(rng.uniform(*u.trims or ()))
            for u in trimmers.values()
        ]
    return sorted(tried, key=lambda each: fitter.distance(each, "rough"))


def other_sides(fitter: Fitter, x: Reals) -> Iterator[Reals]:
    """Sound builds with these settings, but with one that is far out, or two in a row, as far to the other side."""
    model, drive = fitter.model, fitter.observed.drives[0]
    if not (trimmers := [index for index, unknown in enumerate(model.unknowns) if unknown.trims]):
        return
    (_, slopes), chain = model.slopes(model.usual, drive.frequency, drive.references)
    moved = np.abs(slopes @ chain[:, trimmers] * x[trimmers]).max(axis=(0, 1, 2))
    far = [index for index, size in zip(trimmers, moved, strict=True) if size > _DETUNED]
    for flipped in map(list, [*zip(far), *itertools.pairwise(far)]):
        other = fitter.sound.mean.copy()
        other[trimmers] = x[trimmers]
        other[flipped] *= -1
        yield other - fitter.past_stops(other)[0]


def odd_leads(fit: Fit, covariance: Reals) -> float:
    """Minus the logarithm of the odds of the phases that the fit leaves to the leads.

    A lead's phase follows from its delay. A resonator on the wrong side leaves half a turn over.
    """
    observed, cost = fit.observed, 0.0
    first = len(fit.x) - len(observed.scatter)
    for drive, place in zip(observed.drives, observed.places, strict=True) if observed.has_phase else ():
        spans = float(drive.frequency[[0, -1]].sum() / np.ptp(drive.frequency))
        for phase, slope in drive.split(first + np.arange(place.start, place.stop)).phases:
            left = math.remainder(fit.x[phase] - spans * fit.x[slope], 2 * math.pi)
            variance = _LEAD_RADIANS**2 + spans**2 * covariance[slope, slope]
            cost -= math.log(_ODD_LEADS + (1 - _ODD_LEADS) * math.exp(-(left**2) / variance / 2))
    return cost
