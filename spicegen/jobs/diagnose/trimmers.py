"""Where the trimmers may be. A resonator far to one side of the passband looks much like one far to the other."""

import itertools
from collections.abc import Iterator

import numpy as np

from spicegen.jobs.diagnose.fitting import Fitter
from spicegen.model.arrays import Reals

_DETUNED = 1.0
"""A trimmer is far out if, to first order, it has moved the design's S11 or S21 by this much."""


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
