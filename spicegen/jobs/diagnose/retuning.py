"""Bringing a circuit's passband back to the intended shape, by changing as few values as will do."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spicegen.jobs.diagnose.intent import Intent
from spicegen.jobs.diagnose.model import BuildModel
from spicegen.model.arrays import Array, Reals

_RIDGE = 0.02
"""Holds back values that the shape does not ask to move."""


@dataclass
class Shaping:
    """Least squares on |S21|. The level is free, and so is the centre unless it is a target."""

    model: BuildModel
    intent: Intent
    ends: tuple[float, float]
    center: float
    """Where the passband is to be."""
    stretch: float = 1.0

    def __post_init__(self) -> None:
        intent = self.intent
        self.across = np.linspace(-0.8, 0.8, 49)
        self.across = self.across[self.center + self.across * intent.width * 1.3 > 0]
        self.floating = not (intent.targets.middle or intent.targets.cutoff)

    def _meant(self, across: Reals) -> Reals:
        response = self.intent.survey.response
        return np.interp(self.intent.center + across * self.intent.width, response.frequency, np.abs(response.s21))

    def _linear(self, x: Reals) -> tuple[Reals, Reals, Reals]:
        """The misfit, its slopes to the unknowns, and those to the level and the centre."""
        frequency = self.center + self.across * self.intent.width * self.stretch
        (s, slopes), chain = self.model.slopes(x, frequency, self.ends)
        size, wanted = np.abs(s[:, 1, 0]) + 1e-12, self._meant(self.across)
        rows = (slopes[:, 1, 0] * (s[:, 1, 0].conj() / size)[:, None]).real @ chain
        shift = (self._meant(self.across + 0.01) - self._meant(self.across - 0.01)) / 0.02
        peak = wanted.max()
        return (size - wanted) / peak, rows / peak, np.column_stack([-wanted, shift * self.floating]) / peak

    def _step(self, left: Reals, columns: Reals, own: Reals, damping: float = 0.0) -> tuple[Array, float]:
        design = np.hstack([columns, own])
        ridge = np.append(np.full(columns.shape[1], _RIDGE + damping), [1.0, 1e-3])
        step = np.linalg.solve(design.T @ design + np.diag(ridge), -design.T @ left)
        return step, float(np.sum((left + design @ step) ** 2) + ridge @ step**2)

    def _limits(self, knobs: list[int]) -> Reals:
        """The lowest deviations and the highest: a trimmer has two ends."""
        unknowns = (self.model.unknowns[knob] for knob in knobs)
        ends = [[u.deviation(end) for end in u.trims] if u.trims else [-np.inf, np.inf] for u in unknowns]
        return np.reshape(ends, (-1, 2)).T

    def cancelled(self, x: Reals, knobs: list[int]) -> Reals:
        """With these knobs undoing all other deviations, to first order about the design.

        That brings a resonator back from far out of tune, where the shape alone would lead it astray.
        """
        frequency = self.intent.center + self.across * self.intent.width
        (_, slopes), chain = self.model.slopes(np.zeros_like(x), frequency, self.ends)
        waves = slopes.reshape(-1, slopes.shape[-1]) @ chain
        rows, moved = np.vstack([waves.real, waves.imag]), x.copy()
        moved[knobs] = np.clip(x[knobs] - np.linalg.lstsq(rows[:, knobs], rows @ x)[0], *self._limits(knobs))
        return moved

    def fitted(self, x: Reals, knobs: list[int], steps: int = 10) -> Reals:
        left, rows, own = self._linear(x)
        cost, damping = self._step(left, rows[:, []], own)[1], 0.0
        low, high = self._limits(knobs)
        for _ in range(steps if knobs else 0):
            step = self._step(left, rows[:, knobs], own, damping)[0]
            if (stuck := np.where(step[:-2] < 0, x[knobs] <= low, x[knobs] >= high)).any():
                step = self._step(left, rows[:, knobs] * ~stuck, own, damping)[0]
            step /= max(1, np.abs(step[:-2]).max() / 0.4, abs(step[-1]) / 0.2)
            trial, center = x.copy(), self.center
            trial[knobs] = np.clip(x[knobs] + step[:-2], low, high)
            self.center += step[-1] * self.intent.width
            found = self._linear(trial)
            if (new := self._step(found[0], found[1][:, []], found[2])[1]) >= cost:
                self.center, damping = center, max(10 * damping, 1.0)
                continue
            x, (left, rows, own), gain, cost, damping = trial, found, 1 - new / cost, new, damping / 10
            if gain < 0.01:
                break
        return x

    def most_useful(self, x: Reals, knobs: list[int], others: Mapping[int, float]) -> int:
        """Of `others`, each with how welcome it is, the one to change as well."""
        left, rows, own = self._linear(x)
        now = self._step(left, rows[:, knobs], own)[1]
        return max(others, key=lambda knob: (now - self._step(left, rows[:, [*knobs, knob]], own)[1]) * others[knob])
