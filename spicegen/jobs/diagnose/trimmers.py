"""Where the trimmers may be. A resonator far to one side of the passband looks much like one far to the other."""

import itertools
from collections.abc import Iterator

import numpy as np

from spicegen.engines.builtin.chain import scattering
from spicegen.jobs.diagnose.board import NODE_FARADS
from spicegen.jobs.diagnose.fitting import Fitter
from spicegen.model.arrays import Reals
from spicegen.model.ladder import Ladder
from spicegen.model.variations import Varied
from spicegen.parts.strays import with_strays

_DETUNED = 1.0
"""A trimmer is far out if, to first order, it has moved the design's S11 or S21 by this much."""
_SEARCHES, _CANDIDATES_EACH, _GENERATIONS = 3, 25, 25
_SLACK = 0.1
"""Of a trimmer's range, at each end: in the search, it also stands for the tolerances of the parts beside it."""


def likely_settings(fitter: Fitter) -> Iterator[Reals]:
    """Sound builds whose trimmers, anywhere in their ranges, come near the sweep: each from a search of its own."""
    model, drive, assembly = fitter.model, fitter.observed.drives[0], fitter.model.assembly
    trimmers = {index: model.unknowns[index] for index in model.trimmers}
    if not (trimmers and assembly.ladder):
        return
    from scipy.optimize import differential_evolution

    ladder = Ladder(*drive.references, assembly.ladder.arms)
    ladder = ladder if assembly.has_strays else with_strays(ladder, NODE_FARADS)
    ladder, seen = ladder.mirrored() if drive.reversed else ladder, np.abs(drive.waves)[..., None]
    floor = max(3 * fitter.observed.noise, 1e-3)

    def misfit(farads: Reals) -> Reals:
        varied = {Varied(u.part, "value"): row for u, row in zip(trimmers.values(), farads, strict=True)}
        ours = np.abs(scattering(ladder, drive.frequency[:, None], varied))[: len(seen)]
        skirts = np.log(np.hypot(ours[0], floor) / np.hypot(seen[0], floor))
        return np.asarray(np.abs(ours - seen).mean(axis=(0, 1)) + 0.05 * np.abs(skirts).mean(axis=0))

    low, high = np.array([unknown.trims for unknown in trimmers.values()]).T
    bounds = np.column_stack([np.maximum(low - _SLACK * (high - low), low / 4), high + _SLACK * (high - low)])
    how = {"popsize": _CANDIDATES_EACH, "maxiter": _GENERATIONS, "vectorized": True, "updating": "deferred"}
    for seed in range(_SEARCHES):
        found, x = differential_evolution(misfit, bounds, seed=seed, polish=False, **how).x, fitter.sound.mean.copy()
        x[list(trimmers)] = [u.deviation(farads) for u, farads in zip(trimmers.values(), found, strict=True)]
        yield x - fitter.past_stops(x)[0]


def other_sides(fitter: Fitter, x: Reals) -> Iterator[Reals]:
    """Sound builds with these settings, but with one that is far out, or two in a row, as far to the other side."""
    model, drive = fitter.model, fitter.observed.drives[0]
    if not (trimmers := model.trimmers):
        return
    (_, slopes), chain = model.slopes(model.usual, drive.frequency, drive.references)
    moved = np.abs(slopes @ chain[:, trimmers] * x[trimmers]).max(axis=(0, 1, 2))
    far = [index for index, size in zip(trimmers, moved, strict=True) if size > _DETUNED]
    for flipped in map(list, [*zip(far), *itertools.pairwise(far)]):
        other = fitter.sound.mean.copy()
        other[trimmers] = x[trimmers]
        other[flipped] *= -1
        yield other - fitter.past_stops(other)[0]
