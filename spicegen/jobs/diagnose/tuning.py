"""Bringing a build to its target with the adjustments that it has: its trimmers, and coils that can be squeezed."""

from dataclasses import replace

import numpy as np

from spicegen.comparator.checks import Check, all_passed
from spicegen.comparator.measure import Passband, summits
from spicegen.comparator.survey import Survey
from spicegen.jobs.diagnose.intent import Intent
from spicegen.jobs.diagnose.model import BuildModel
from spicegen.jobs.diagnose.retuning import Shaping
from spicegen.model.arrays import Reals
from spicegen.model.least_squares import Quadratic, descend

_ROOMY, _HOPELESS = 0.5, 4.0
"""The margin that is sought, in dB or as a share of a tolerance; and a lack of it that no detuning makes up."""
_NEARLY, _WORTH_GOING = 1.0, 0.15
"""A build that lacks less margin than the first is not sent to a far setting, unless that gains the second."""
_TILT_DB, _MORE_LOSS_DB = 1.5, 1.0
_STARTS, _DETUNED = 12, 12.0
_LEAST_TURN, _LEAST_SQUEEZE = 0.01, (0.002, 0.005)
"""No hand makes a smaller change: as a share of a trimmer's range; and of a coil, in a narrow filter and a wide one."""


def meets(model: BuildModel, intent: Intent, x: Reals, ends: tuple[float, float], slack: float = 1.0) -> bool:
    return all_passed(intent.checks(intent.glanced(model.sweep(x, ends)), slack))


def _margin(check: Check) -> float:
    """In dB or as a share of a tolerance. A sweep shows the centre and the loss best, so theirs count double."""
    if check.margin is None:
        return -_HOPELESS
    return check.margin / (check.allowed or 1.0) * (2 if check.name in ("center", "insertion_loss") else 1)


def room(model: BuildModel, intent: Intent, x: Reals) -> float:
    """The least margin."""
    return min(map(_margin, intent.checks(intent.glanced(model.sweep(x, intent.ends)))), default=1.0)


def _shoulder(survey: Survey) -> float:
    """The ripple if the passband were tilted a little: a shoulder that is all but a dip then counts as one."""
    band = survey.measured
    if not (isinstance(band, Passband) and band.lower_edge_hz and band.upper_edge_hz):
        return 0.0
    inside = survey.response.between(band.lower_edge_hz, band.upper_edge_hz)
    tilt = _TILT_DB * (inside.frequency - band.lower_edge_hz) / (band.upper_edge_hz - band.lower_edge_hz)
    dips = [index for side in (-1, 1) for index in summits(side * tilt - inside.db)]
    return float(-band.insertion_loss_db - inside.db[dips].min()) if dips else 0.0


def _staggered(shaping: Shaping, x: Reals, adjusters: list[int], *, nearby: bool = False) -> Reals:
    """Where the shape cannot be had, the targets may, with the resonators a little out of tune.

    At the best shape, detuning has no effect to first order. So the search starts a little to one side or another,
    unless it is to stay `nearby`.
    """
    model, intent, steps = shaping.model, shaping.intent, shaping.detunings(x, adjusters)
    low, high = (shaping.limits(adjusters) - x[adjusters]) / steps

    usual = _shoulder(intent.survey) - getattr(intent.survey.measured, "ripple_db", 0.0)

    def placed(y: Reals) -> Reals:
        moved = x.copy()
        moved[adjusters] += y * steps
        return moved

    def lacking(y: Reals) -> Reals:
        survey = intent.at_once(model.sweep(placed(y), shaping.ends), shaping.center)
        if isinstance(band := survey.measured, Passband):
            survey = replace(survey, measured=replace(band, ripple_db=max(band.ripple_db, _shoulder(survey) - usual)))
        return np.array([3.0 if c.margin is None else max(_ROOMY - _margin(c), 0) for c in intent.checks(survey)])

    def at(y: Reals) -> Quadratic[Reals]:
        left = lacking(y)
        slopes = np.column_stack([lacking(y + step) - left if left.any() else left for step in np.eye(len(y))])
        return Quadratic(y, float(left @ left) / 2, slopes.T @ left, slopes.T @ slopes + 1e-5 * np.eye(len(y)), left)

    best, rng = (lacking(np.zeros(len(steps))), np.zeros(len(steps))), np.random.default_rng(0)
    if not _ROOMY / 2 < best[0].max(initial=0) < _HOPELESS:
        return x
    starts = [np.clip(_DETUNED * rng.standard_normal(len(steps)), low, high) for _ in range(_STARTS)]
    starts = [best[1]] if nearby else starts
    for start in sorted(starts, key=lambda y: float(np.linalg.norm(lacking(y))))[:4]:
        found = descend(
            at, start, steps=6, close=lambda cost: 0.05 * cost + 1e-3, longest=20 + 0 * steps, bounds=(low, high)
        )
        best = min(best, (found.found, found.x), key=lambda entry: entry[0].max())
        if best[0].max() < _ROOMY / 2:
            break
    return placed(best[1]) if meets(model, intent, placed(best[1]), shaping.ends) else x


def without_trifles(model: BuildModel, intent: Intent, before: Reals, after: Reals) -> Reals:
    """Adjustments too small to make are left out."""
    after, least = after.copy(), float(np.clip(0.1 * intent.width / intent.center, *_LEAST_SQUEEZE))
    for index, unknown in enumerate(model.unknowns):
        if unknown.quantity == "value" and unknown.piece and (unknown.trims or unknown.piece.kind == "inductor"):
            small = _LEAST_TURN * (1 - unknown.trims[0] / unknown.trims[1]) if unknown.trims else least
            after[index] = before[index] if abs(after[index] - before[index]) < small else after[index]
    return after


def shaping_for(model: BuildModel, intent: Intent, x: Reals, ends: tuple[float, float]) -> Shaping:
    place = intent.targets.middle and intent.center
    place = (
        intent.targets.center or place or intent.targets.cutoff or intent.glanced(model.sweep(x, ends)).measured.anchor
    )
    return Shaping(model, intent, ends, place or intent.center)


def adjusted(
    model: BuildModel,
    intent: Intent,
    x: Reals,
    ends: tuple[float, float],
    as_wound: Reals | None = None,
    least_room: float = 0.0,
) -> Reals:
    """Turning costs nothing, so each goes to its best place. Whether that meets the target is for the caller to see."""
    if not (adjusters := model.adjusters):
        return x
    shaping = shaping_for(model, intent, x, ends)
    shaping.squeezed_from = x if as_wound is None else as_wound
    best = shaping.fitted(shaping.cancelled(x, adjusters), adjusters, 20)
    if not meets(model, intent, best, ends):  # from far out of tune, the first order may lead to another minimum
        nominal = x.copy()
        nominal[adjusters] = np.clip(0, *shaping.limits(adjusters))
        best = shaping.fitted(in_tune := shaping.cancelled(nominal, adjusters), adjusters, 20)
        peaks = [model.sweep(each, ends)([intent.around]).db.max() for each in (in_tune, best)]
        best = in_tune if peaks[0] - peaks[1] > _MORE_LOSS_DB else best  # it bought the shape by losing a resonator
    staggered = _staggered(shaping, best, adjusters)
    best = staggered if not least_room or room(model, intent, staggered) > least_room else best
    if (far := room(model, intent, best)) < _ROOMY and room(model, intent, x) > -_NEARLY:
        near = without_trifles(model, intent, x, _staggered(shaping, x, adjusters, nearby=True))
        if room(model, intent, near) > max(far - _WORTH_GOING, far / 2, least_room):
            return near
    return without_trifles(model, intent, x, best)
