"""A measured sweep made ready for fitting, and how far a model is from it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from spicegen.formats.sweeps.measurement import Measurement
from spicegen.model.arrays import Array, Complexes, Reals

_MOST_POINTS = 220
_QUIETEST = 2e-4
_CABLE_SECONDS = 40e-9
_PORTS = {"s11": (0, 0), "s21": (1, 0), "s12": (0, 1), "s22": (1, 1)}


def _telling(waves: Complexes) -> Array:
    """Indices of at most so many points: half spread evenly, and half where the response moves."""
    count = waves.shape[1]
    if count <= _MOST_POINTS:
        return np.arange(count)
    coarse = np.linspace(0, count - 1, min(count, 400)).astype(int)
    path = np.append(0, np.cumsum(np.abs(np.diff(waves[:, coarse])).sum(axis=0)))
    along = np.interp(np.arange(count), coarse, path) / (path[-1] or 1) + np.linspace(0, 1, count)
    return np.unique(np.searchsorted(along, np.linspace(0, along[-1], _MOST_POINTS)).clip(0, count - 1))


def roughness(waves: Array, order: int) -> float:
    """The noise in each real number, from differences so high that a smooth curve leaves none."""
    differences = np.diff(waves, order, axis=1)
    parts = [differences.real, differences.imag] if np.iscomplexobj(waves) else [differences]
    return float(np.median(np.abs(parts))) / 0.6745 / math.sqrt(math.comb(2 * order, order))


@dataclass(frozen=True, eq=False)
class Observed:
    """Each trace has three unknowns of the fixture's: its gain, its phase, and the slope of that phase."""

    frequency: Reals
    names: tuple[str, ...]
    waves: Complexes
    ohms: tuple[float, float]
    has_phase: bool
    absolute: bool
    noise: float
    reversed: bool = False
    """Whether port 1 was connected to the filter's output."""

    @classmethod
    def of(cls, sweep: Measurement) -> "Observed":
        names = tuple(name for name in _PORTS if name in sweep.s)
        positive = sweep.frequency > 0
        waves = np.array([sweep.s[name][positive] for name in names])
        waves = waves / np.abs(waves).max() if sweep.absolute else waves
        noise = max(roughness(waves if sweep.has_phase else np.abs(waves), 4), _QUIETEST)
        return cls(sweep.frequency[positive], names, waves, sweep.ohms, sweep.has_phase, sweep.absolute, noise)

    def thinned(self, every: int = 0) -> "Observed":
        which = slice(None, None, every) if every else _telling(self.waves)
        return replace(self, frequency=self.frequency[which], waves=self.waves[:, which])

    @property
    def references(self) -> tuple[float, float]:
        return self.ohms[::-1] if self.reversed else self.ohms

    @cached_property
    def across(self) -> Reals:
        """From -1 to 1."""
        return np.asarray(np.interp(self.frequency, self.frequency[[0, -1]], (-1, 1)))

    @cached_property
    def fixture_scatter(self) -> Reals:
        slope = np.pi * np.ptp(self.frequency) * _CABLE_SECONDS * 2
        return np.tile([1.5 if self.absolute else 0.06, 100.0, slope], len(self.names))

    def traces(self, s: Complexes) -> Complexes:
        """Those that were measured, from a matrix or its slopes."""
        places = [_PORTS[name] for name in self.names]
        return np.array([s[:, 1 - i, 1 - j] if self.reversed else s[:, i, j] for i, j in places])

    def fixture(self, settings: Reals) -> Complexes:
        gain, phase, slope = settings.reshape(-1, 3).T[..., None]
        return np.asarray(np.exp(gain + 1j * (phase + slope * self.across)))

    def phased(self, traces: Complexes, settings: Reals) -> Reals:
        """The fixture with the phases and delays that suit these traces best."""
        settings = settings.reshape(-1, 3).copy()
        reach = min(4 * self.fixture_scatter[2], 0.4 * len(self.frequency))
        slopes = np.linspace(-reach, reach, 2 * int(reach / 0.15) + 1) if reach > 0.15 else np.zeros(1)
        overlap = (self.waves * traces.conj()) @ np.exp(-1j * self.across[:, None] * slopes)
        best = np.abs(overlap).argmax(axis=1)
        settings[:, 1], settings[:, 2] = np.angle(overlap[np.arange(len(best)), best]), slopes[best]
        return settings.ravel()

    def misfit(self, seen: Complexes, view: "View") -> tuple[Array, Array]:
        """What the model, as `seen` through the fixture, leaves over; and how that moves with each of its values."""
        if view == "complex":
            return seen - self.waves, np.ones(seen.shape)
        floor = self.noise if view == "magnitude" else max(3 * self.noise, 2e-3)
        ours = np.hypot(np.abs(seen), floor)
        theirs = np.abs(self.waves) if view == "magnitude" else np.hypot(np.abs(self.waves), floor)
        weight = 0.1 * np.array([[name in ("s21", "s12") and view == "rough"] for name in self.names])
        left = ours - theirs + weight * np.log(ours / np.maximum(theirs, 1e-30))
        return left, seen.conj() / ours * (1 + weight / ours)

    @property
    def view(self) -> "View":
        return "complex" if self.has_phase else "magnitude"


View = Literal["complex", "magnitude", "rough"]
"""`rough` compares magnitudes, and the skirts in decibels: it sees a passband that has moved."""
