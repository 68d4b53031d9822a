"""A swept response, whatever produced it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spicegen.model.arrays import Complexes, Reals

HALF_POWER_DB = 10 * math.log10(2)


def decibels(wave: Complexes) -> Reals:
    return np.asarray(20 * np.log10(np.maximum(np.abs(wave), 1e-150)))


@dataclass(frozen=True, eq=False)
class Response:
    """Complex S21, and S11 where it is known, at rising frequencies in hertz."""

    frequency: Reals
    s21: Complexes
    s11: Complexes | None = None
    has_phase: bool = True

    @cached_property
    def db(self) -> Reals:
        return decibels(self.s21)

    def db_at(self, frequency: float) -> float | None:
        inside = self.frequency[0] * (1 - 1e-12) <= frequency <= self.frequency[-1] * (1 + 1e-12)
        return float(np.interp(frequency, self.frequency, self.db)) if inside else None

    def across(self, low: float, high: float, values: Reals) -> Reals:
        """Values of these points from one frequency to another, both included; none if either lies outside."""
        if self.db_at(low) is None or self.db_at(high) is None:
            return values[:0]
        ends = np.interp([low, high], self.frequency, values)
        return np.concatenate([ends[:1], values[(self.frequency > low) & (self.frequency < high)], ends[1:]])

    def group_delay(self) -> tuple[Reals, Reals]:
        """The frequencies halfway between the points, and the delay there in seconds."""
        turn = np.angle(self.s21[1:] * self.s21[:-1].conj())
        return (self.frequency[1:] + self.frequency[:-1]) / 2, -turn / (2 * np.pi * np.diff(self.frequency))

    def take(self, index: NDArray[np.intp] | NDArray[np.bool_] | slice) -> "Response":
        s11 = None if self.s11 is None else self.s11[index]
        return Response(self.frequency[index], self.s21[index], s11, self.has_phase)

    def between(self, low: float, high: float) -> "Response":
        return self.take((self.frequency >= low) & (self.frequency <= high))

    def ordered(self) -> "Response":
        """Sorted, without points so close to another that their phase difference would be rounding noise."""
        order = np.argsort(self.frequency, kind="stable")
        rising = self.frequency[order]
        return self.take(order[np.concatenate(([True], np.diff(rising) > 1e-11 * rising[1:]))])

    def __add__(self, other: "Response") -> "Response":
        s11 = None if self.s11 is None or other.s11 is None else np.concatenate((self.s11, other.s11))
        frequency, s21 = np.concatenate((self.frequency, other.frequency)), np.concatenate((self.s21, other.s21))
        return Response(frequency, s21, s11, self.has_phase).ordered()


class Span(NamedTuple):
    """Evenly spaced frequencies."""

    start: float
    stop: float
    points: int

    @property
    def frequencies(self) -> Reals:
        spaced = np.arange(self.points) * ((self.stop - self.start) / max(self.points - 1, 1)) + self.start
        spaced[-1] = self.stop if self.points > 1 else self.start
        return spaced


Sweep = Callable[[Sequence[Span]], Response]
"""One circuit in one engine."""


def source_volts(source_ohms: float, load_ohms: float) -> float:
    """The amplitude that makes V(out) equal S21."""
    return 2 * math.sqrt(source_ohms / load_ohms)
