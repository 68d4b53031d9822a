"""From a board's sweeps to the ways in which they can be read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from spicegen.comparator.bad_points import without_bad_points
from spicegen.errors import InputError
from spicegen.formats.files.disk import PathLike
from spicegen.formats.sweeps.measurement import Measurement
from spicegen.jobs.diagnose.causes import causes_of
from spicegen.jobs.diagnose.explanation import Explanation, plausible
from spicegen.jobs.diagnose.findings import rivals
from spicegen.jobs.diagnose.fitting import Fitter
from spicegen.jobs.diagnose.intent import Intent
from spicegen.jobs.diagnose.model import BuildModel
from spicegen.jobs.diagnose.observed import Observed
from spicegen.jobs.diagnose.options import DiagnoseOptions
from spicegen.jobs.diagnose.search import CLOSE, explain, facing
from spicegen.jobs.diagnose.tuning import adjusted, meets
from spicegen.jobs.verify.sweep import read_measured
from spicegen.model.arrays import Complexes, Reals

_WORST_RESIDUAL = 0.045
_WORST_SHARE = 0.2
"""Of S21, which may be too weak to show in the residual."""
_SYMMETRY, _MIRROR_THINNING = 0.3, 8
"""S11 and S22 agree this well in a circuit whose two ends differ by no more than its parts may, seen at one point
in so many.
"""
_BLIND_DB = 10.0
"""With this much more loss, the resonators behind one that is far out of tune hardly show."""
_FEWEST_POINTS, MOST_SWEEPS = 20, 8
_DECISIVE, _BEYOND_DOUBT = 3.0, 6.0
"""A fault is named only if it leads a sound board by this much, in the logarithm of its odds: where aligning would do,
and where nothing needs doing.
"""


def cleaned(sweep: Measurement) -> Measurement:
    """Without its bad points, and as it would be had it not rung."""
    kept = without_bad_points(sweep.response()).response.frequency
    if len(kept) < _FEWEST_POINTS:
        raise InputError(
            f"{sweep.path} has too few points to diagnose: sweep at least {_FEWEST_POINTS}, and better 201"
        )
    good = np.isin(sweep.frequency, kept)
    notes = () if good.all() else (f"{(~good).sum()} bad point(s) in the sweep are left out",)
    sweep = replace(sweep, frequency=kept, s={name: wave[good] for name, wave in sweep.s.items()})
    return replace(sweep, warnings=sweep.warnings + notes).settled()


def read_build(path: PathLike, options: DiagnoseOptions) -> Measurement:
    return cleaned(read_measured(Path(path), replace(options, r0=None, rs=None, rl=None)))


def _alignable(model: BuildModel, intent: Intent, reading: Explanation) -> bool:
    x, ends = reading.fit.x[: len(model.unknowns)], intent.ends
    return meets(model, intent, x, ends) or meets(model, intent, adjusted(model, intent, x, ends), ends)


def _readings(model: BuildModel, intent: Intent, explanations: Sequence[Explanation]) -> list[Explanation]:
    """The best, and those that cannot be ruled out. A board that needs no more than aligning has the benefit of
    doubt.
    """
    sound = next((each for each in explanations if not each.faults), None)
    if (
        sound
        and explanations[0].faults
        and (lead := sound.score - explanations[0].score) < _BEYOND_DOUBT
        and plausible(sound)
    ):
        good = (
            meets(model, intent, each.fit.x[: len(model.unknowns)], intent.ends) for each in (sound, explanations[0])
        )
        if _alignable(model, intent, sound) if lead < _DECISIVE else all(good):
            return [sound]
    if sound and sound is explanations[0] and not _alignable(model, intent, sound):  # then the board is the cause
        for each in (each for each in explanations[1:] if each.score < sound.score + CLOSE and each.faults):
            blamed = [model.unknowns[cause.unknowns[0]] for cause in each.faults]
            if all(unknown.quantity == "stray" and unknown.members for unknown in blamed):
                return [each]
    return rivals(explanations)


@dataclass(frozen=True, eq=False)
class Examination:
    """A board's sweeps, and what they can be read as."""

    model: BuildModel
    intent: Intent
    sweeps: Sequence[Measurement]
    whole: Observed
    """With every point."""
    readings: Sequence[Explanation]
    mirror: dict[int, int] | None
    overruled: Sequence[Explanation] = ()
    """The best, if the board had the benefit of doubt. It names no part, but may still deny a PASS."""

    @cached_property
    def seen(self) -> Complexes:
        return Fitter(self.model, self.whole).seen(self.readings[0].fit.x)

    @cached_property
    def _left(self) -> Reals:
        whole = self.whole
        return np.asarray(
            np.abs(self.seen - whole.waves if whole.has_phase else np.abs(self.seen) - np.abs(whole.waves))
        )

    @property
    def residual(self) -> float:
        return float(np.sqrt(np.mean(self._left**2)))

    @property
    def explained(self) -> bool:
        whole, through = self.whole, self.whole.through
        share = np.linalg.norm(self._left[through]) - 2 * whole.noise * math.sqrt(2 * through.sum())
        close = self.residual < max(_WORST_RESIDUAL, 2 * whole.noise) and share < _WORST_SHARE * np.linalg.norm(
            whole.waves[through]
        )
        return bool(covers(whole, self.intent) and close and plausible(self.readings[0]))


def mirror_of(model: BuildModel, observed: Observed) -> dict[int, int] | None:
    """If the circuit is much the same from both ends: for each unknown, the one that takes its place."""
    drive = observed.thinned(_MIRROR_THINNING).drives[0]
    (s, slopes), chain = model.slopes(model.usual, drive.frequency, drive.ohms)
    if drive.ohms[0] != drive.ohms[1] or np.abs(s[:, 0, 0] - s[:, 1, 1]).max() > _SYMMETRY:
        return None
    forward, backward = (slopes[:, i, i] @ chain * model.scatter for i in (0, 1))
    apart = np.abs(forward[:, :, None] - backward[:, None, :]).sum(axis=0)
    apart += 1e6 * np.array(
        [[(a.quantity, bool(a.piece)) != (b.quantity, bool(b.piece)) for a in model.unknowns] for b in model.unknowns]
    )
    return dict(enumerate(apart.argmin(axis=1).tolist()))


def _blame(explanation: Explanation) -> float:
    return len(explanation.faults) if plausible(explanation) else math.inf


def is_blind(intent: Intent, sweep: Measurement) -> bool:
    """Whether so little gets through that the sweep tells little of the board."""
    meant = -(intent.survey.measured.insertion_loss_db or 0)
    return not intent.kind.dips and bool(sweep.response().db.max() < meant - _BLIND_DB)


def covers(observed: Observed, intent: Intent) -> bool:
    return any(
        d.frequency[0] < intent.center + intent.width and d.frequency[-1] > intent.center - intent.width
        for d in observed.drives
    )


def examine(
    model: BuildModel,
    intent: Intent,
    sweeps: Sequence[Measurement],
    *,
    either_way: bool = True,
    least_noise: float = 0.0,
) -> Examination:
    whole = Observed.of(sweeps[0])
    for other in map(Observed.of, sweeps[1:]):
        thin = other.thinned()
        whole += other if facing(model, Observed.of(sweeps[0]).thinned(), thin) is thin else other.turned()
    whole = replace(whole, noise=max(whole.noise, least_noise))
    observed = whole.thinned()
    causes = causes_of(model, intent.center, intent.width) if covers(whole, intent) else []
    mirror = mirror_of(model, observed)
    found = explain(model, [observed, observed.turned()][: 1 + (either_way and mirror is None)], causes)
    # One that is only nearly symmetrical may be turned round. With trimmers, some setting gives the sweep either way.
    if either_way and mirror and not model.trimmers and _blame(found[0]) > 1:
        found = min(found, explain(model, [observed.turned()], causes), key=lambda each: _blame(each[0]))
    readings = _readings(model, intent, found)
    whole = whole.turned() if readings[0].fit.observed.reversed else whole
    return Examination(model, intent, sweeps, whole, readings, mirror, [] if found[0] in readings else found[:1])
