"""One way to read a sweep, and how believable it is."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spicegen.jobs.diagnose.causes import CLOSE_PARTS, Cause
from spicegen.jobs.diagnose.fitting import Fit, Prior
from spicegen.model.arrays import Reals

_MODEL_POINTS = 25.0
"""What no circuit explains is smooth, and counts as only so many independent errors."""
_WHITE_SLACK = 1.25
"""The noise's variance is only estimated, so a misfit counts as smooth only beyond this much of it."""
_MOST_SIGMAS, _SPARE_SQUARES, _SQUARES_EACH, _NEAR_NOISE = 5.0, 25.0, 0.6, 1.3
"""A plausible build has no part further out than the first, and a sum of squared deviations within the second and the
third for each unknown: most are not seen, and stay at zero. Its misfit's variance is within the last of the noise's."""
_LEAD_RADIANS, _ODD_LEADS, _MOST_SPANS = 0.15, (0.03, 0.002), 50
"""How nearly a lead is a pure delay; the share that are not, in S21 where a transformer may turn it over, and in S11;
and the frequency, in half spans, above which a sweep is too narrow to tell."""

Causes = frozenset[Cause]


@dataclass(frozen=True, eq=False)
class Explanation:
    causes: Causes
    fit: Fit
    prior: Prior
    loosest: Reals
    """The prior's scatter if the other parts may use all their tolerance, as intervals assume."""
    score: float
    """Minus the logarithm of its odds."""
    variance: float

    @property
    def faults(self) -> Causes:
        return self.causes - {CLOSE_PARTS}

    @cached_property
    def covariance(self) -> Reals:
        scale = np.outer(self.loosest, self.loosest)
        known = np.eye(len(scale)) if self.prior.precision is None else self.prior.precision
        return np.asarray(np.linalg.inv(self.fit.normal * scale / self.variance + known) * scale)

    @cached_property
    def odd_leads(self) -> float:
        """Minus the logarithm of the odds of the phases that it leaves to the leads.

        A lead's phase follows from its delay. A resonator on the wrong side of the passband, or a filter that is
        taken the wrong way round, leaves half a turn over.
        """
        fit, observed, cost = self.fit, self.fit.observed, 0.0
        first = len(fit.x) - len(observed.scatter)
        for drive, place in zip(observed.drives, observed.places, strict=True) if observed.has_phase else ():
            if (spans := sum(drive.span) / (drive.span[1] - drive.span[0])) < _MOST_SPANS:
                indices = drive.split(first + np.arange(place.start, place.stop)).phases
                for (phase, slope), odd in zip(indices, _ODD_LEADS, strict=False):
                    left = math.remainder(fit.x[phase] - spans * fit.x[slope], 2 * math.pi)
                    variance = _LEAD_RADIANS**2 + spans**2 * self.covariance[slope, slope]
                    cost -= math.log(odd + (1 - odd) * math.exp(-(left**2) / variance / 2))
        return cost


def variance_of(fit: Fit) -> float:
    steps = np.diff(fit.left)
    smooth = max(fit.rms**2 - _WHITE_SLACK * float(np.vdot(steps, steps).real) / 2 / fit.count, 0.0)
    return max(fit.observed.noise**2, fit.rms**2, smooth * fit.count / _MODEL_POINTS)


def plausible(explanation: Explanation) -> bool:
    """Whether all that its causes leave is within the parts' tolerances."""
    if explanation.prior.precision is not None:  # it follows on from one that was
        return True
    z = (explanation.fit.x - explanation.prior.mean) / explanation.prior.scatter
    near_noise = explanation.fit.squares / explanation.variance < _NEAR_NOISE * explanation.fit.count
    z[[cause.unknowns[0] for cause in explanation.faults if cause.kind == "off"]] /= 2  # a fault can be of any size
    return bool(np.abs(z).max() < _MOST_SIGMAS and z @ z < _SPARE_SQUARES + _SQUARES_EACH * len(z) and near_noise)
