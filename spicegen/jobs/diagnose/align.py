"""`align`: which trimmer to turn, which way and how far, sweep after sweep."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from spicegen.comparator.checks import Check, all_passed
from spicegen.comparator.measure import Measured, measured_data
from spicegen.formats.files.disk import PathLike
from spicegen.formats.sweeps.measurement import Measurement
from spicegen.jobs.design.result import Design
from spicegen.jobs.diagnose.examination import examine, read_build
from spicegen.jobs.diagnose.fitting import Fitter, Prior
from spicegen.jobs.diagnose.fixes import Fix, fix_of
from spicegen.jobs.diagnose.intent import Intent
from spicegen.jobs.diagnose.model import BuildModel
from spicegen.jobs.diagnose.observed import Observed
from spicegen.jobs.diagnose.options import DiagnoseOptions
from spicegen.jobs.diagnose.result import Diagnosis, listed
from spicegen.jobs.diagnose.retuning import MOST_SQUEEZE
from spicegen.jobs.diagnose.run import concluded, intent_of, stock_for
from spicegen.jobs.diagnose.search import Explanation, variance_of
from spicegen.jobs.diagnose.trimmers import likely_settings
from spicegen.jobs.diagnose.tuning import adjusted, meets, room, without_trifles
from spicegen.model.arrays import Reals
from spicegen.model.response import Response
from spicegen.model.units import show
from spicegen.options.targets import Targets
from spicegen.spelling import printable
from spicegen.text.tables import aligned, checks_table, figures_table, missed_labels

_FORGETTING = 0.02
"""From one sweep to the next, each unknown regains this share of its first variance: leads move, and parts warm."""
_THINNING, _STEPS = 2, 8
_ENOUGH_ROOM, _NEEDED_ROOM, _SLIGHT, _BLIND_DB = 0.4, 0.2, 0.1, 10.0
_FAR_OUT_DB = 3.0
"""While turning gains this much, what seems a fault may be a resonator that the sweep hardly sees."""
_ROUGH_NOISE = 1.5e-3
"""Behind a resonator that is far out of tune, a fault must show above this much noise: trimmers come first."""
_CLOSE = 1e-3
"""A misfit that always will do for following a hand."""
_SURPRISE = 30.0
"""The most that a later fit may move what was known, as a sum of squared standard deviations."""
_FOLLOWED = 3.0
"""A fit has followed the hand if its misfit counts as no more than so many times the noise, or the first fit's."""


@dataclass(frozen=True)
class Turn:
    """One trimmer, or one coil to squeeze."""

    part: str
    now: float
    best: float
    travel: float
    """How far it has to go: as a share of a trimmer's range, or of the most that a coil can be squeezed."""
    text: str
    """Empty if it is to be left alone."""

    def left_alone(self) -> "Turn":
        return replace(self, best=self.now, travel=0.0, text="")

    @property
    def bar(self) -> float:
        """From -1 to 1. The square root spreads out the last few percent."""
        return math.copysign(min(abs(self.travel), 1) ** 0.5, self.travel) if self.text else 0.0

    @property
    def words(self) -> str:
        now, best = (
            show(value, "H" if self.part.upper().startswith("L") else "F", 3) for value in (self.now, self.best)
        )
        return f"{'more' if self.travel > 0 else 'less'}: {now} to {best}" if self.text else "leave it"


@dataclass(frozen=True)
class Guidance:
    """What one sweep says to do next."""

    followed: bool
    """Whether the sweep is one of this board, with nothing changed but its adjustments."""
    turns: tuple[Turn, ...]
    checks: tuple[Check, ...]
    """Of the board as it is."""
    roomy: bool = False
    """Whether it passes by more than an analyser's errors."""
    attainable: bool = False
    """Whether some setting would."""

    @property
    def passed(self) -> bool:
        return self.followed and all_passed(self.checks)

    @property
    def standing(self) -> str:
        if not self.followed:
            return "The sweep does not fit this design: hold still, and check the leads"
        return f"It still misses {missed}" if (missed := missed_labels(self.checks)) else "It meets its targets"


def _blind(intent: Intent, sweep: Measurement) -> bool:
    """Whether so little gets through that the sweep tells little of the board."""
    meant = -(intent.survey.measured.insertion_loss_db or 0)
    return not intent.kind.dips and bool(sweep.response().db.max() < meant - _BLIND_DB)


class Aligner:
    """Follows one board. The first sweep is examined in full; each later fit starts from the last, and knows the
    board. A `live` one has one set-up throughout, with port 1 at the input, and its fits are quick.
    """

    def __init__(self, intent: Intent, settings: DiagnoseOptions, first: Measurement, *, live: bool = False) -> None:
        self._live = live
        self.settings, self.intent = settings, intent
        self.model = BuildModel(self.intent.assembly, settings, self.intent.center)
        self.stock = stock_for(settings, self.intent.design)
        self._ranges = {i: trims for i in self.model.adjusters if (trims := self.model.unknowns[i].trims)}
        self._as_wound: Reals | None = None
        self._begin(first)

    def _begin(self, sweep: Measurement) -> None:
        self.found = examine(self.model, self.intent, [sweep], either_way=not self._live)
        if self._ranges and _blind(self.intent, sweep) and (self.found.readings[0].faults or not self.found.explained):
            roughly = examine(self.model, self.intent, [sweep], either_way=not self._live, least_noise=_ROUGH_NOISE)
            self.found = roughly if roughly.explained and not roughly.readings[0].faults else self.found
        best = self.found.readings[0]
        self._excess = best.variance / best.fit.observed.noise**2
        self._advised: Reals | None = None

    def _prior(self, last: Explanation, fitter: Fitter) -> Prior:
        """What is known of the board, with its adjustments free again. So are the leads' phases; and all of the
        set-up, unless it is known to be the same.
        """
        size, count = len(self.model.unknowns), len(fitter.sound.mean)
        kept = count if self._live and len(last.fit.x) == count else size
        scatter, mean, known = fitter.sound.scatter.copy(), fitter.sound.mean.copy(), np.eye(count)
        scatter[:size], mean[:kept] = last.loosest[:size], last.fit.x[:kept]
        known[:kept, :kept] = last.covariance[:kept, :kept] / np.outer(
            scatter[:kept], scatter[:kept]
        ) + _FORGETTING * np.eye(kept)
        loose = [*self.model.adjusters, *(size + np.flatnonzero(fitter.observed.scatter > 0.1)).tolist()]
        known[loose, loose] += 16
        return Prior(mean, scatter, np.linalg.inv(known).astype(float))

    def _across(self, x: Reals) -> Iterator[Reals]:
        """With each trimmer at either end. A resonator far to one side looks much like one far to the other."""
        for index, trims in self._ranges.items():
            for end in trims:
                yield np.where(np.arange(len(x)) == index, self.model.unknowns[index].deviation(end), x)

    def _refit(self, whole: Observed) -> Explanation | None:
        last, size = self.found.readings[0], len(self.model.unknowns)
        fitter = Fitter(self.model, whole.thinned().thinned(_THINNING if self._live else 1))
        prior, variance = self._prior(last, fitter), self._excess * whole.noise**2
        starts = [prior.mean, *([] if self._advised is None else [np.append(self._advised, prior.mean[size:])])]
        starts.sort(key=lambda x: fitter.distance(x, "rough"))

        def further() -> Iterator[Reals]:
            adjusters = np.isin(np.arange(len(prior.mean)), self.model.adjusters)
            trimmed = np.isin(np.arange(len(prior.mean)), list(self._ranges))
            held = Prior(prior.mean, np.where(adjusters, 4 * prior.scatter, 1e-3 * prior.scatter))
            for x in itertools.chain(starts, (np.where(trimmed, each, prior.mean) for each in likely_settings(fitter))):
                yield fitter.freely(x, "rough", held).x

        for start in itertools.chain(starts[: self._live], further(), self._across(prior.mean) if self._live else ()):
            mean = np.where(np.isin(np.arange(len(start)), self.model.adjusters), start, prior.mean)
            fit = fitter.under(
                fitter.phased(start), replace(prior, mean=mean), variance, _STEPS * (1 if self._live else 4)
            )
            z = (fit.x - mean) / prior.scatter
            same_board = prior.precision is not None and z @ prior.precision @ z < _SURPRISE
            if same_board and variance_of(fit) < (
                max(_FOLLOWED**2 * variance, _CLOSE**2) if self._live else 2 * variance
            ):
                return replace(last, fit=fit, prior=replace(prior, mean=mean), loosest=prior.scatter, variance=variance)
        return None

    def follow(self, sweep: Measurement, *, steady: bool = True) -> Guidance:
        """If more than the adjustments has changed, the board is examined afresh; unless a hand was at work."""
        whole = Observed.of(sweep)
        whole = whole.turned() if self.found.whole.reversed else whole
        if self.found.explained and (reading := self._refit(whole)):
            self.found = replace(self.found, sweeps=[sweep], whole=whole, readings=[reading], overruled=())
        elif steady:
            self._begin(sweep)
        else:
            return Guidance(False, (), ())
        return self.step()

    def _aim(self, x: Reals) -> Reals:
        """Many settings meet the targets. A hand must not chase them, so the aim moves only when it has to."""
        model, intent, held = self.model, self.intent, x.copy()
        self._as_wound = x if self._as_wound is None else self._as_wound
        if (now := room(model, intent, x)) > _ENOUGH_ROOM:
            return x
        held[model.adjusters] = (x if self._advised is None else self._advised)[model.adjusters]
        if (kept := room(model, intent, held)) > _ENOUGH_ROOM:
            return held
        fresh = adjusted(model, intent, x, intent.ends, self._as_wound, _NEEDED_ROOM)
        best = room(model, intent, fresh)
        return x if now > max(best - _SLIGHT, _NEEDED_ROOM) else held if kept > max(best - _SLIGHT, 0) else fresh

    def _in_sight(self, turns: list[Turn]) -> list[Turn]:
        """Behind a resonator that is far out of tune, the sweep shows little. So those go in turn, from port 1."""
        if not _blind(self.intent, self.found.sweeps[0]):
            return turns
        longest = max((abs(turn.travel) for turn in turns), default=0)
        first = next(
            (t for t in turns[:: -1 if self.found.whole.reversed else 1] if abs(t.travel) > min(longest / 8, 0.04)),
            None,
        )
        return [turn if turn is first else turn.left_alone() for turn in turns]

    def step(self) -> Guidance:
        model, intent = self.model, self.intent
        if not self.found.explained:
            return Guidance(False, (), ())
        x = self.found.readings[0].fit.x[: len(model.unknowns)]
        self._advised = self._aim(x)
        best = without_trifles(model, intent, x, self._advised)
        turns = []
        for index in model.adjusters:
            unknown, now, wanted = model.unknowns[index], model.value(x, index), model.value(best, index)
            travel = (
                (wanted - now) / (unknown.trims[1] - unknown.trims[0])
                if unknown.trims
                else (best[index] - x[index]) / MOST_SQUEEZE
            )
            text = fix_of(model, x, best, index, None, self.stock).text if travel else ""
            turns.append(Turn(unknown.part, now, wanted, float(travel), text))
        checks, seen = intent.checks(intent.glanced(model.sweep(x, intent.ends))), self._in_sight(turns)
        roomy = room(model, intent, x) > _NEEDED_ROOM
        attainable = roomy or seen != turns or room(model, intent, self._advised) > _NEEDED_ROOM
        return Guidance(True, tuple(seen), checks, roomy, attainable)

    def afresh(self) -> Guidance:
        """From the last sweep alone."""
        self._begin(self.found.sweeps[0])
        return self.step()

    def conclusion(self, inputs: Sequence[Path] = (), *, adjusting: bool = True) -> "Alignment":
        """In full, with the simulator. A part is changed only if no setting will do."""
        found, model, intent = self.found, self.model, self.intent
        x = found.readings[0].fit.x[: len(model.unknowns)]
        best, broken = (
            adjusted(model, intent, x, intent.ends),
            any(f.kind in ("open", "short") for f in found.readings[0].faults),
        )
        now, then = (model.sweep(each, intent.ends)([intent.around]).db.max() for each in (x, best))
        early = then - now > _FAR_OUT_DB and not broken and not intent.kind.dips
        diagnosis = concluded(
            found, self.settings, adjusting=adjusting and (early or meets(model, intent, best, intent.ends))
        )
        if adjusting and early:
            diagnosis = replace(diagnosis, findings=(), alternative_fixes=(), advice=())
        expected = None
        if diagnosis.fixes and all(fix.change is not None or fix.parts for fix in diagnosis.fixes):
            after = x
            for fix in diagnosis.fixes:
                index = model.find(fix.part, "coupling" if fix.parts else "value") or 0
                after = model.set_to(after, index, 0.0 if fix.parts else model.unknowns[index].deviation(fix.value))
            drive = found.whole.drives[0]
            s = model.scattering(after, drive.frequency, drive.references)
            waves = drive.seen(s, found.readings[0].fit.x[len(x) :][found.whole.places[0]])[0]
            expected = Response(drive.frequency, waves[0], waves[1] if len(waves) > 1 else None)
        return Alignment(
            replace(diagnosis, inputs=(*inputs, *diagnosis.inputs), expected=expected),
            diagnosis.marginal and not diagnosis.fixes,
        )


@dataclass(frozen=True, repr=False, eq=False)
class Alignment:
    diagnosis: Diagnosis
    doubtful: bool = False
    """If it seems to pass, that is by less than the analyser's errors."""

    @property
    def passed(self) -> bool:
        """Whether the filter meets its targets as it is, with as much room as it needs or can have."""
        return self._seems_good and not self.doubtful

    @property
    def _seems_good(self) -> bool:
        return bool(self.diagnosis.as_built and all_passed(self.diagnosis.as_built.checks) and not self.fixes)

    @property
    def fixes(self) -> tuple[Fix, ...]:
        return self.diagnosis.fixes

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.diagnosis.warnings

    @property
    def needs_parts(self) -> bool:
        pieces = {piece.name: piece for piece in self.diagnosis.intent.assembly.pieces}
        return not all(
            f.quantity == "coupling" or (f.change is not None and (p := pieces.get(f.part)) and (p.trims or p.squeezed))
            for f in self.fixes
        )

    @property
    def headline(self) -> str:
        if not self.diagnosis.explained:
            return self.diagnosis.headline
        if self.passed:
            return "PASS: it is aligned, and nothing needs turning"
        if self._seems_good:
            return "MARGINAL: at best it meets its targets by less than the analyser can tell"
        if self.needs_parts or not self.fixes or any(fix.quantity == "coupling" for fix in self.fixes) * self.doubtful:
            return "NOT ALIGNED: no setting of its adjustments meets the targets"
        return "NOT YET ALIGNED: make these adjustments, and sweep again"

    def _sweeps(self) -> dict[str, Measured]:
        """As the analyser sees the filter."""
        diagnosis, kind = self.diagnosis, self.diagnosis.intent.kind
        shown = {"this sweep": diagnosis.swept} | (
            {"the next should show": diagnosis.expected} if diagnosis.expected else {}
        )
        return {name: kind.measure(response, Targets()).measured for name, response in shown.items()}

    def data(self) -> dict[str, Any]:
        _, *expected = map(measured_data, self._sweeps().values())
        own = {"passed": self.passed, "needs_parts": self.needs_parts, "expected": expected[0] if expected else None}
        return self.diagnosis.data() | own

    def _repr_html_(self) -> str:
        return self.diagnosis._repr_html_()

    @printable
    def __repr__(self) -> str:
        return f"<Alignment of {self.diagnosis.path}. {self.headline}>"

    @printable
    def __str__(self) -> str:
        diagnosis = self.diagnosis
        if not diagnosis.as_built or self.needs_parts:
            return f"{diagnosis}\n{self.headline}" if diagnosis.as_built else str(diagnosis)
        main = ("figure", "cutoff", "bandwidth", "centre", "insertion", "ripple", "flatness", "return", "notch")
        blocks = [diagnosis.standing, *listed("What to adjust:", (fix.text for fix in self.fixes))]
        blocks.append(aligned([row for row in figures_table(self._sweeps()) if row[0].startswith(main)]))
        blocks += [aligned(checks_table(diagnosis.as_built.checks, diagnosis.intent.targets))]
        return "\n\n".join([*blocks, *listed("What is wrong:", diagnosis.finding_lines()), self.headline])


def align(design: Design | PathLike, sweep: PathLike, /, *later: PathLike, **options: Any) -> Alignment:
    """Which trimmer to turn, or coil to squeeze: `align("40m.json", "first.s2p", "second.s2p")`.

    The sweeps are of one board, the oldest first, and the advice is for the last. Options are those of `diagnose`.
    """
    settings = DiagnoseOptions.from_options(options)
    sweeps = [read_build(path, settings) for path in (sweep, *later)]
    intent = intent_of(design, settings, sweeps[0].ohms)
    first = max((at + 1 for at, each in enumerate(sweeps[:-1]) if _blind(intent, each)), default=0)
    aligner = Aligner(intent, settings, sweeps[first])
    for each in sweeps[first + 1 :]:
        aligner.follow(each)
    return aligner.conclusion([Path(path) for path in (sweep, *later)])
