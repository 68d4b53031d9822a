"""Damped least squares on the logarithms of the values, with what is expected of each as a prior."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from spicegen.jobs.diagnose.model import BuildModel
from spicegen.jobs.diagnose.observed import Drive, Observed, View
from spicegen.model.arrays import Array, Complexes, Reals
from spicegen.model.least_squares import Quadratic, descend

T = TypeVar("T")
_TAIL = 2.0
"""Degrees of freedom of the prior that lets any value be far off."""
_FREE_POINTS = 80.0
"""While the noise is not yet reached, the data counts as so many points, each as uncertain as the misfit."""
_PAST_STOPS, _PAST_FARADS = 0.03, 0.2e-12
"""The scatter of each end of a trimmer's range: a share of it, and a capacitance."""


@dataclass(frozen=True, eq=False)
class Prior:
    mean: Reals
    scatter: Reals
    precision: Reals | None = None
    """In units of `scatter`, if an earlier sweep has told more than that."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A point, with the misfit around it to first order. The model's unknowns come first, then the fixture's."""

    observed: Observed
    x: Reals
    left: Array
    """The misfit at each point."""
    normal: Reals
    gradient: Reals

    @property
    def squares(self) -> float:
        return float(np.vdot(self.left, self.left).real)

    @property
    def count(self) -> int:
        return self.left.size * (1 + np.iscomplexobj(self.left))

    @property
    def rms(self) -> float:
        """Of each real number."""
        return math.sqrt(self.squares / self.count)


class Fitter:
    def __init__(self, model: BuildModel, observed: Observed) -> None:
        self.model, self.observed, self.size = model, observed, len(model.unknowns)
        self.dormant = np.append([u.quantity == "joint" for u in model.unknowns], 0 * observed.scatter)
        of_parts = [bool(u.piece or u.members) or u.quantity == "stray" for u in model.unknowns]
        self.tailed = np.append(of_parts, np.zeros(len(observed.scatter), bool))
        self.sound = Prior(np.append(model.usual, 0 * observed.scatter), np.append(model.scatter, observed.scatter))
        self._stops = np.tile([[-np.inf], [np.inf], [1.0], [1.0]], len(self.tailed))
        for index, unknown in enumerate(model.unknowns):
            if trims := unknown.trims:
                self._stops[:, index] = (
                    *map(unknown.deviation, trims),
                    *(_PAST_STOPS * np.array(trims) + _PAST_FARADS) / trims[1],
                )

    def past_stops(self, x: Reals) -> tuple[Reals, Reals]:
        """How far each trimmer is outside its range, and the precision with which that holds it back."""
        low, high, below, above = self._stops
        return x - np.clip(x, low, high), (x < low) / below**2 + (x > high) / above**2

    def _each(
        self, x: Reals, solve: Callable[[Reals, Reals, tuple[float, float]], T]
    ) -> Iterator[tuple[Drive, Reals, T]]:
        """Each drive, its settings, and the circuit solved for it. Both ways through one sweep share a solution."""
        solved: dict[tuple[int, tuple[float, float]], T] = {}
        for drive, place in zip(self.observed.drives, self.observed.places, strict=True):
            if (key := (id(drive.frequency), drive.references)) not in solved:
                solved[key] = solve(x[: self.size], drive.frequency, drive.references)
            yield drive, x[self.size :][place], solved[key]

    def seen(self, x: Reals) -> Complexes:
        return np.concatenate([drive.seen(s, own)[0].ravel() for drive, own, s in self._each(x, self.model.scattering)])

    def distance(self, x: Reals, view: View) -> float:
        return float(np.nan_to_num(np.abs(self.observed.misfit(self.seen(x), view)[0]).mean(), nan=np.inf))

    def phased(self, x: Reals) -> Reals:
        if not self.observed.has_phase:
            return x
        return np.concatenate(
            [x[: self.size], *(drive.phased(s, own) for drive, own, s in self._each(x, self.model.scattering))]
        )

    def at(self, x: Reals, view: View) -> Fit:
        observed, traces, to_elements = self.observed, [], []
        to_settings, row = np.zeros((len(observed.waves), len(observed.scatter)), complex), 0
        solved = list(self._each(x, self.model.slopes))
        chain = solved[0][2][1]
        for (drive, own, ((s, slopes), _)), place in zip(solved, observed.places, strict=True):
            seen, by_element, by_setting = drive.seen(s, own, slopes)
            traces.append(seen.ravel())
            to_elements.append(by_element.reshape(seen.size, -1))
            to_settings[row : (row := row + seen.size), place] = by_setting.reshape(seen.size, -1)
        left, factor = observed.misfit(np.concatenate(traces), view)
        rows = np.hstack([np.concatenate(to_elements), to_settings]) * factor[:, None]
        rows, flat = (
            (np.vstack([rows.real, rows.imag]), np.append(left.real, left.imag))
            if view == "complex"
            else (rows.real, left)
        )
        jacobian = np.nan_to_num(np.hstack([rows[:, : len(chain)] @ chain, rows[:, len(chain) :]]), copy=False)
        return Fit(observed, x, left, jacobian.T @ jacobian, jacobian.T @ flat)

    def _descend(self, x: Reals, view: View, prior: Prior, weigh: "_Weigh", steps: int, close: float) -> Fit:
        def at(x: Reals) -> Quadratic[Fit]:
            cost, weight, precision = weigh(fit := self.at(x, view))
            precision = precision if precision.ndim == 2 else np.diag(precision)
            past, firmly = self.past_stops(x)
            gradient = weight * fit.gradient + precision @ (x - prior.mean) + firmly * past
            curvature = weight * fit.normal + precision + np.diag(firmly)
            return Quadratic(x, cost + float(firmly @ past**2) / 2, gradient, curvature, fit)

        longest = np.where(np.arange(len(x)) < self.size, 1.0, np.inf)  # a value moves by at most a factor of e at once
        return descend(
            at,
            x,
            steps=steps,
            close=lambda _: close,
            scale=np.maximum(self.sound.scatter, prior.scatter * self.dormant),
            longest=longest,
        ).found

    def freely(self, x: Reals, view: View, prior: Prior, steps: int = 40) -> Fit:
        """Any value may be far off, and the data's weight rises as the misfit falls. This finds where to look."""
        tailed = self.tailed

        def weigh(fit: Fit) -> tuple[float, float, Reals]:
            z2, variance = ((fit.x - prior.mean) / prior.scatter) ** 2, fit.rms**2 + self.observed.noise**2 / 16
            cost = np.where(tailed, (_TAIL + 1) * np.log1p(z2 / _TAIL), z2).sum() + _FREE_POINTS * math.log(variance)
            precision = np.where(tailed, (_TAIL + 1) / (_TAIL + z2), 1) / prior.scatter**2
            return float(np.nan_to_num(cost / 2, nan=np.inf)), _FREE_POINTS / fit.count / variance, precision

        return self._descend(x, view, prior, weigh, steps, 0.05)

    def under(self, x: Reals, prior: Prior, variance: float, steps: int = 25) -> Fit:
        """The likeliest point, if all is within the prior's normal scatter and the data has this variance."""

        known = np.eye(len(x)) if prior.precision is None else prior.precision
        precision = known / np.outer(prior.scatter, prior.scatter)

        def weigh(fit: Fit) -> tuple[float, float, Reals]:
            cost = fit.squares / variance + (fit.x - prior.mean) @ precision @ (fit.x - prior.mean)
            return float(np.nan_to_num(cost / 2, nan=np.inf)), 1 / variance, precision

        return self._descend(x, self.observed.view, prior, weigh, steps, 0.03)


_Weigh = Callable[[Fit], tuple[float, float, Reals]]
"""A fit's cost; and for the next step, the weight of the data and the precision of each prior."""
