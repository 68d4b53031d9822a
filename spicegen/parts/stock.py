"""The capacitors to be had: a standard series or the user's drawer, singly or in parallel pairs."""

import math
from dataclasses import dataclass

import numpy as np

from spicegen.model.arrays import Array

E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_E96 = tuple(round(100 * 10 ** (i / 96)) / 10 for i in range(96))
SERIES = {"E6": E24[::4], "E12": E24[::2], "E24": E24, "E48": _E96[::2], "E96": _E96}


@dataclass(frozen=True, eq=False)
class Stock:
    singles: Array
    counts: Array
    totals: Array
    """Every value that can be made, rising."""
    makeup: Array
    """For each total, two indices into `singles`. The second is -1 for one capacitor alone."""
    warnings: tuple[str, ...]

    def nearest(self, farads: Array, *, singly: bool = False) -> Array:
        """Indices into `totals`."""
        among = np.flatnonzero(self.makeup[:, 1] < 0) if singly else np.arange(len(self.totals))
        values = self.totals[among]
        return np.asarray(among[np.searchsorted(np.sqrt(values[1:] * values[:-1]), farads)])


def stock_from(drawer: dict[float, float], pairs: bool, warnings: tuple[str, ...] = ()) -> Stock:
    singles = np.array(sorted(drawer))
    counts = np.array([drawer[value] for value in singles])
    makeup = np.column_stack([np.arange(len(singles)), np.full(len(singles), -1)])
    if pairs:
        large, small = np.tril_indices(len(singles))
        useful = (singles[small] >= singles[large] / 200) & ((large != small) | (counts[large] > 1))
        makeup = np.concatenate([makeup, np.column_stack([large, small])[useful]])
    totals = np.append(singles, 0.0)[makeup].sum(axis=1)
    _, first = np.unique(
        np.round(np.log(totals), 9), return_index=True
    )  # a single comes before any pair that equals it
    return Stock(singles, counts, totals[first], makeup[first], warnings)


def series_stock(name: str, pairs: bool) -> Stock:
    """From 0.1 pF to just under 1 µF."""
    return stock_from({float(f"{step}e{power}"): math.inf for power in range(-14, -7) for step in SERIES[name]}, pairs)
