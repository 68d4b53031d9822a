"""Measured sweeps made ready for fitting, with the instrument's own errors, and how far a model is from them."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from spicegen.comparator.noise import roughness
from spicegen.formats.sweeps.measurement import Measurement
from spicegen.model.arrays import Array, Complexes, Reals

_MOST_POINTS = 220
QUIETEST = 2e-4
"""No analyser's trace is to be trusted more closely, however smooth it is."""
_CABLE_SECONDS = 40e-9
_GAIN, _ANY_GAIN, _ANY_PHASE = 0.03, 1.5, 100.0
_UNCORRECTED_PORT, _CORRECTED_PORT, _DIRECTIVITY = 0.05, 0.012, 0.004
"""The scatter of each half of a reflection: at port 2 of a one-path analyser, 20 to 30 dB; and what calibration
leaves.
"""
_MORE_TERMS = (0.02, 0.5)
"""In a sweep wider than these, a reflection has a slope, and then a curve."""
_TILT, _PORT_SECONDS = 0.02, 1.5e-9
"""Across a wide sweep a trace's gain tilts, and a port's reflection turns, as it lies at the end of a lead."""
_UNMODELLED, _WIDELY = 0.002, 0.018
"""No model is true to better than about 0.04% of a wave, or across octaves ten times that. The error is smooth, so
at each point it counts as these.
"""
View = Literal["complex", "magnitude", "rough"]
"""`rough` compares magnitudes, and the skirts in decibels: it sees a passband that has moved."""


def _telling(waves: Complexes) -> Array:
    """Indices of at most so many points: half spread evenly, and half where the response moves."""
    count = waves.shape[1]
    if count <= _MOST_POINTS:
        return np.arange(count)
    coarse = np.linspace(0, count - 1, min(count, 400)).astype(int)
    path = np.append(0, np.cumsum(np.abs(np.diff(waves[:, coarse])).sum(axis=0)))
    along = np.interp(np.arange(count), coarse, path) / (path[-1] or 1) + np.linspace(0, 1, count)
    return np.unique(np.searchsorted(along, np.linspace(0, along[-1], _MOST_POINTS)).clip(0, count - 1))


class Settings(NamedTuple):
    """The instrument's errors in one drive. Each is complex, in halves, and changes across the sweep."""

    traces: Array
    """By trace; middle and slope; gain in nepers and phase."""
    ports: Array
    """By term; by reflection; halves. The reflections are the near port's as S21 alone feels it, since many a
    one-path analyser corrects only S11 for that; the far port's; the near port's; and the directivity."""

    @property
    def phases(self) -> Array:
        return self.traces[..., 1]


@dataclass(frozen=True, eq=False)
class Drive:
    """The filter, driven from one end: what gets through, and then what is reflected if that was measured."""

    frequency: Reals
    waves: Complexes
    ohms: tuple[float, float]
    """At the near port and the far one."""
    absolute: bool
    one_path: bool
    span: tuple[float, float]
    """Of the whole sweep, however it is thinned."""
    reversed: bool = False
    """Whether it is driven from its output."""

    @cached_property
    def across(self) -> Reals:
        """From -1 to 1."""
        return np.asarray(np.interp(self.frequency, self.span, (-1, 1)))

    @cached_property
    def wide(self) -> float:
        """From 0 to 1: how far the instrument's errors change across the sweep."""
        span = self.span[1] - self.span[0]
        return min(span / sum(self.span) + 2 * np.pi * span * _PORT_SECONDS, 1.0)

    @cached_property
    def _terms(self) -> Reals:
        """Of the polynomial that a reflection follows: as many as the sweep's width needs."""
        terms = [np.ones(len(self.across)), self.across, 2 * self.across**2 - 1]
        return np.array(terms[: 1 + sum(self.wide > least for least in _MORE_TERMS)])

    @cached_property
    def scatter(self) -> Reals:
        span, wide = self.span[1] - self.span[0], self.wide
        trace = [_ANY_GAIN if self.absolute else _GAIN, _ANY_PHASE, _TILT * wide, 2 * np.pi * span * _CABLE_SECONDS]
        feed, load = (_UNCORRECTED_PORT,) * 2 if self.one_path else (_DIRECTIVITY, _CORRECTED_PORT)
        ports = np.repeat([feed, load, _CORRECTED_PORT, _DIRECTIVITY], 2)
        return np.concatenate([np.tile(trace, len(self.waves)), *(ports * wide**n for n in range(len(self._terms)))])

    @property
    def references(self) -> tuple[float, float]:
        """At the filter's input and output."""
        return self.ohms[::-1] if self.reversed else self.ohms

    def split(self, settings: Array) -> Settings:
        """As views, of anything that is laid out as they are."""
        traces = 4 * len(self.waves)
        return Settings(settings[:traces].reshape(-1, 2, 2), settings[traces:].reshape(-1, 4, 2))

    def seen(
        self, s: Complexes, settings: Reals, slopes: Complexes | None = None
    ) -> tuple[Complexes, Complexes, Complexes]:
        """The traces. Given the `slopes` of S, also theirs: to the same things, and to the settings."""
        near, far = (1, 0) if self.reversed else (0, 1)
        logarithms, reflections = (each @ (1, 1j) for each in self.split(settings))
        leads = np.exp(logarithms[:, :1] + logarithms[:, 1:] * self.across)
        feed, load, source, leak = reflections.T @ self._terms
        loaded = 1 / (1 - s[:, far, far] * load)
        through = s[:, far, near] * loaded
        back = s[:, near, near] + s[:, near, far] * through * load
        fed, extra, count = 1 / (1 - source * back), 1 + feed * back, len(self.waves)
        traces = np.array([through * fed * extra, leak + back * fed])[:count] * leads
        if slopes is None:
            return traces, traces[:0], traces[:0]

        def onwards(d_through: Complexes, d_back: Complexes) -> Complexes:
            by_back = through * fed * (source * fed * extra + feed)
            both = [d_through * (fed * extra)[:, None] + by_back[:, None] * d_back, d_back * fed[:, None] ** 2]
            return np.asarray(np.array(both[:count]) * leads[..., None])

        d_through = (slopes[:, far, near] + (through * load)[:, None] * slopes[:, far, far]) * loaded[:, None]
        d_back = slopes[:, near, near] + load[:, None] * (
            slopes[:, near, far] * through[:, None] + s[:, near, far, None] * d_through
        )
        by_load = through * s[:, far, far] * loaded
        own = np.zeros((*traces.shape, len(settings) // 2), complex)
        for row, wave in enumerate(traces):
            own[row, :, 2 * row], own[row, :, 2 * row + 1] = wave, wave * self.across
        ports = np.zeros((*traces.shape, 4), complex)
        ports[0, :, 0] = through * fed * back * leads[0]
        ports[..., 1:2] = onwards(by_load[:, None], (s[:, near, far] * (through + load * by_load))[:, None])
        ports[..., 2] = np.array([through * back * fed**2 * extra, (back * fed) ** 2])[:count] * leads
        ports[1:, :, 3] = leads[1:]
        own[..., 2 * count :] = np.concatenate([ports * term[:, None] for term in self._terms], axis=2)
        return traces, onwards(d_through, d_back), (own[..., None] * (1, 1j)).reshape(*traces.shape, -1)

    def phased(self, s: Complexes, settings: Reals) -> Reals:
        """With the phases and delays that suit this circuit best."""
        phases = self.split(settings := settings.copy()).phases
        phases[:] = 0
        reach = min(4 * self.split(self.scatter).phases[0, 1], 0.4 * len(self.frequency))
        slopes = np.linspace(-reach, reach, 2 * int(reach / 0.15) + 1) if reach > 0.15 else np.zeros(1)
        overlap = (self.waves * self.seen(s, settings)[0].conj()) @ np.exp(-1j * self.across[:, None] * slopes)
        best = np.abs(overlap).argmax(axis=1)
        phases[:, 0], phases[:, 1] = np.angle(overlap[np.arange(len(best)), best]), slopes[best]
        return settings


@dataclass(frozen=True, eq=False)
class Observed:
    """One board, in any number of sweeps. Their traces lie end to end in one row."""

    drives: tuple[Drive, ...]
    has_phase: bool
    noise: float

    @classmethod
    def of(cls, sweep: Measurement) -> "Observed":
        positive, drives = sweep.frequency > 0, []
        frequency, one_path = sweep.frequency[positive], "s22" not in sweep.s
        for turned, names in ((False, ("s21", "s11")), (True, ("s12", "s22"))):
            if names[0] in sweep.s:
                waves = np.array([sweep.s[name][positive] for name in names if name in sweep.s])
                waves = waves / np.abs(waves).max() if sweep.absolute else waves
                drives.append(
                    Drive(
                        frequency,
                        waves,
                        sweep.ohms[::-1] if turned else sweep.ohms,
                        sweep.absolute,
                        one_path,
                        (float(frequency[0]), float(frequency[-1])),
                        turned,
                    )
                )
        every = np.concatenate([drive.waves for drive in drives])
        noise = roughness(every if sweep.has_phase else np.abs(every), 4) if len(frequency) > 4 else 0.0
        return cls(tuple(drives), sweep.has_phase, max(noise, QUIETEST))

    def __add__(self, other: "Observed") -> "Observed":
        return Observed(self.drives + other.drives, self.has_phase and other.has_phase, max(self.noise, other.noise))

    def turned(self) -> "Observed":
        return replace(self, drives=tuple(replace(drive, reversed=not drive.reversed) for drive in self.drives))

    def thinned(self, every: int = 0) -> "Observed":
        drives: list[Drive] = []
        for index, drive in enumerate(self.drives):
            if not index or self.drives[index - 1].frequency is not drive.frequency:
                which = slice(None, None, every) if every else _telling(drive.waves)
                frequency = drive.frequency[which]
            drives.append(replace(drive, frequency=frequency, waves=drive.waves[:, which]))
        return replace(self, drives=tuple(drives))

    @property
    def reversed(self) -> bool:
        """Whether port 1 was connected to the filter's output, in the first sweep."""
        return self.drives[0].reversed

    @property
    def view(self) -> View:
        return "complex" if self.has_phase else "magnitude"

    @cached_property
    def scatter(self) -> Reals:
        return np.concatenate([drive.scatter for drive in self.drives])

    @cached_property
    def places(self) -> list[slice]:
        """Of each drive's settings."""
        ends = itertools.accumulate((len(drive.scatter) for drive in self.drives), initial=0)
        return [slice(*pair) for pair in itertools.pairwise(ends)]

    @cached_property
    def waves(self) -> Complexes:
        return np.concatenate([drive.waves.ravel() for drive in self.drives])

    @cached_property
    def through(self) -> Array:
        """Which points are of a transmission."""
        return np.concatenate([np.arange(drive.waves.size) < len(drive.frequency) for drive in self.drives])

    @cached_property
    def weights(self) -> Reals:
        shares = [np.full(drive.waves.size, _UNMODELLED + _WIDELY * drive.wide**2) for drive in self.drives]
        return np.asarray(self.noise / np.hypot(self.noise, np.concatenate(shares) * np.abs(self.waves)))

    def misfit(self, seen: Complexes, view: View) -> tuple[Array, Array]:
        """What the model, as `seen` by the instrument, leaves over; and how that moves with each of its values."""
        if view == "complex":
            return (seen - self.waves) * self.weights, self.weights
        floor = self.noise if view == "magnitude" else max(3 * self.noise, 2e-3)
        ours = np.hypot(np.abs(seen), floor)
        if view == "magnitude":
            return (ours - np.abs(self.waves)) * self.weights, seen.conj() / ours * self.weights
        theirs, weight = np.hypot(np.abs(self.waves), floor), 0.1 * self.through
        return ours - theirs + weight * np.log(ours / theirs), seen.conj() / ours * (1 + weight / ours)
