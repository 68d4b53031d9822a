"""Single points that an instrument got wrong, as at a change of band or a burst of interference."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spicegen.comparator.measure import PASSBAND_END_DB
from spicegen.model.response import Response

_REACH = 5
"""How many points on each side a point is compared with."""
_LEAST_DB = 0.5
_TOWER_DB = 12.0
"""No noise stands this far above all its neighbours."""


class Cleaned(NamedTuple):
    response: Response
    bad: Response
    """The points that were left out."""


def without_bad_points(response: Response) -> Cleaned:
    """A point is bad if it leaps from neighbours that show no sign of it: a real resonance has skirts.

    It stays if it is all that the sweep shows, since it may then be a passband or a notch narrower than a step.
    """
    db, bad = response.db, np.zeros(len(response.db), bool)
    if len(db) > 2 * _REACH:
        window = sliding_window_view(np.pad(db, _REACH, "reflect"), 2 * _REACH + 1)
        sides = np.stack([window[:, _REACH - 1 :: -1], window[:, _REACH + 1 :]])  # each from the nearest outwards
        between = sides[:, :, 0].mean(axis=0)
        leap = db - between
        approach = np.abs(2 * sides[:, :, 0] - sides[:, :, 1] - between).max(axis=0)
        roughness = np.abs(np.diff(sides, 2)).mean(axis=(0, 2))
        alone = np.abs(leap) > np.maximum(8 * np.maximum(approach, roughness), _LEAST_DB)
        alone[[0, -1]] = False
        inwards = -np.diff(sides[:, :, :4]) * np.sign(leap)[:, None]
        skirts = ((inwards > 0).all(axis=2) & (inwards[:, :, 0] > np.maximum(1.2 * inwards[:, :, 1], 0.5))).all(axis=0)
        steps = sliding_window_view(np.pad(np.diff(response.frequency), 2, "edge"), 4)
        even = steps.max(axis=1) < 3 * steps.min(axis=1)
        rest = np.median(window[:, _REACH - 2 : _REACH + 3], axis=1)
        spike = (leap > 0) & (alone | (db > sides.max(axis=(0, 2)) + _TOWER_DB)) & (db < rest.max() + 30)
        dropout = (leap < 0) & alone & (between > rest.max() - PASSBAND_END_DB)
        more_than_noise = rest.max() > np.median(rest) + 15 or np.ptp(rest) > 6 + 8 * np.median(np.abs(np.diff(db)))
        bad = (spike | dropout) & even & ~skirts & more_than_noise
    return Cleaned(response.take(~bad) if bad.any() else response, response.take(bad))
