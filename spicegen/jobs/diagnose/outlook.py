"""Whether a cure works for nearly all the boards that fit the sweep, and not just for the best fit."""

from collections.abc import Sequence

import numpy as np

from spicegen.comparator.checks import all_passed
from spicegen.jobs.diagnose.cure import Cure
from spicegen.jobs.diagnose.explanation import Explanation
from spicegen.jobs.diagnose.intent import Intent
from spicegen.jobs.diagnose.model import BuildModel

_BOARDS = 40
PROMISE, SURELY = 0.95, 0.9
"""The shares of those boards that must pass: for a cure to be promised, and for a build to be called good."""
_HAND = 0.04
"""The scatter of an adjustment, as a share of it."""
_LEFT_K = 0.0015
"""The scatter of the coupling that is left between coils that were parted."""


def share_cured(model: BuildModel, intent: Intent, readings: Sequence[Explanation], cure: Cure) -> float:
    """Boards are drawn from each reading by its odds. New parts have their tolerance, and adjustments a hand's
    error.
    """
    size, rng = len(model.unknowns), np.random.default_rng(0)
    odds = np.exp([readings[0].score - reading.score for reading in readings])
    counts = np.diff(np.rint(_BOARDS * np.append(0, np.cumsum(odds)) / odds.sum())).astype(int)
    moves, good = cure.x - readings[0].fit.x[:size], 0
    center = intent.glanced(model.sweep(cure.x, cure.ends)).measured.anchor or intent.center
    for reading, count in zip(readings, counts.tolist(), strict=True):
        scale = reading.loosest[:size]
        variances, axes = np.linalg.eigh(reading.covariance[:size, :size] / np.outer(scale, scale))
        root = axes * np.sqrt(np.maximum(variances, 0))  # rounding can leave one a little below zero
        for _ in range(count):
            x = reading.fit.x[:size] + scale * (root @ rng.standard_normal(size))
            x = x + moves * (1 + _HAND * rng.standard_normal(size))
            for index in cure.replaced:
                scatter = _LEFT_K if index in cure.couplings else model.scatter[index]
                x = model.set_to(x, index, float(model.including(index) @ cure.x) + scatter * rng.standard_normal())
            good += all_passed(intent.checks(intent.at_once(model.sweep(x, cure.ends), center)))
    return good / _BOARDS
