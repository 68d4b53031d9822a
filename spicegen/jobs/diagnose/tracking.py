"""Following one board from sweep to sweep, while its adjustments are turned."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spicegen.formats.sweeps.measurement import Measurement
from spicegen.jobs.diagnose.examination import examine, is_blind
from spicegen.jobs.diagnose.explanation import Explanation, variance_of
from spicegen.jobs.diagnose.fitting import Fitter, Prior
from spicegen.jobs.diagnose.intent import Intent
from spicegen.jobs.diagnose.model import BuildModel
from spicegen.jobs.diagnose.observed import Observed
from spicegen.jobs.diagnose.trimmers import likely_settings
from spicegen.model.arrays import Reals

_FORGETTING = 0.02
"""From one sweep to the next, each unknown regains this share of its first variance: leads move, and parts warm."""
_FREED = 4.0
"""What may have been turned is let loose by so many of its first standard deviations."""
_ROUGH_NOISE = 1.5e-3
"""Behind a resonator that is far out of tune, a fault must show above this much noise: trimmers come first."""
_SURPRISE = 30.0
"""The most that a later fit may move what was known, as a sum of squared standard deviations."""
_LIVE_THINNING, _LIVE_STEPS, _STEPS = 4, 8, 32
_LIVE_MISFIT, _MISFIT, _CLOSE = 9.0, 2.0, 1e-3
"""A fit has followed if its variance is within these factors of the first fit's; or, live, its misfit within the
last.
"""


class Tracker:
    """The first sweep is examined in full; each later fit starts from the last, and knows the board.

    A `live` one has one set-up throughout, with port 1 at the input, and its fits are quick.
    """

    def __init__(self, model: BuildModel, intent: Intent, first: Measurement, *, live: bool) -> None:
        self.model, self.intent, self.live = model, intent, live
        self.begin(first)

    def begin(self, sweep: Measurement) -> None:
        model, intent, either_way = self.model, self.intent, not self.live
        found = examine(model, intent, [sweep], either_way=either_way)
        if model.trimmers and is_blind(intent, sweep) and (found.readings[0].faults or not found.explained):
            roughly = examine(model, intent, [sweep], either_way=either_way, least_noise=_ROUGH_NOISE)
            found = roughly if roughly.explained and not roughly.readings[0].faults else found
        self.found, best = found, found.readings[0]
        self._excess = best.variance / best.fit.observed.noise**2

    def _prior(self, last: Explanation, fitter: Fitter) -> Prior:
        """What is known of the board, with its adjustments free again. So are the leads' phases; and all of the
        set-up, unless it is known to be the same.
        """
        size, count = len(self.model.unknowns), len(fitter.sound.mean)
        kept = count if self.live and len(last.fit.x) == count else size
        scatter, mean, known = fitter.sound.scatter.copy(), fitter.sound.mean.copy(), np.eye(count)
        scatter[:size], mean[:kept] = last.loosest[:size], last.fit.x[:kept]
        known[:kept, :kept] = last.covariance[:kept, :kept] / np.outer(scatter[:kept], scatter[:kept])
        known[:kept, :kept] += _FORGETTING * np.eye(kept)
        loose = [*self.model.adjusters, *(size + np.flatnonzero(fitter.observed.scatter > 0.1)).tolist()]
        known[loose, loose] += _FREED**2
        return Prior(mean, scatter, np.linalg.inv(known).astype(float))

    def _starts(self, fitter: Fitter, prior: Prior, advised: Reals | None) -> Iterator[Reals]:
        """The likeliest first. Most are fitted by the adjustments alone, lest port 2 stand in for the last of them."""
        model, last, places = self.model, prior.mean, np.arange(len(prior.mean))
        near = [last, *([] if advised is None else [np.append(advised, last[len(advised) :])])]
        near = sorted(near, key=lambda x: fitter.distance(x, "rough")) if near[1:] else near
        yield from near[: self.live]  # whose leads have kept their phases
        held = Prior(last, np.where(np.isin(places, model.adjusters), _FREED, 1e-3) * prior.scatter)
        anywhere = (np.where(np.isin(places, model.trimmers), x, last) for x in likely_settings(fitter))
        for x in itertools.chain(near, anywhere):
            yield fitter.phased(fitter.freely(x, "rough", held).x)
        for index in model.trimmers if self.live else ():
            for end in model.unknowns[index].trims or ():
                yield np.where(places == index, model.unknowns[index].deviation(end), last)

    def follows(self, sweep: Measurement, advised: Reals | None = None) -> bool:
        """Whether the sweep is one of this board, with only its adjustments changed; if so, it is now the last."""
        if not self.found.explained:
            return False
        last, whole = self.found.readings[0], Observed.of(sweep)
        whole = whole.turned() if self.found.whole.reversed else whole
        fitter = Fitter(self.model, whole.thinned().thinned(_LIVE_THINNING if self.live else 1))
        known, variance = self._prior(last, fitter), self._excess * whole.noise**2
        worst = max(_LIVE_MISFIT * variance, _CLOSE**2) if self.live else _MISFIT * variance
        adjusters = np.isin(np.arange(len(known.mean)), self.model.adjusters)
        for start in self._starts(fitter, known, advised):
            prior = replace(known, mean=np.where(adjusters, start, known.mean))
            fit = fitter.under(start, prior, variance, _LIVE_STEPS if self.live else _STEPS)
            z = (fit.x - prior.mean) / prior.scatter
            if variance_of(fit) < worst and prior.precision is not None and z @ prior.precision @ z < _SURPRISE:
                reading = replace(last, fit=fit, prior=prior, loosest=prior.scatter, variance=variance)
                self.found = replace(self.found, sweeps=[sweep], whole=whole, readings=[reading], overruled=())
                return True
        return False
