"""`align`: which trimmer to turn, which way and how far, sweep after sweep."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from spicegen.comparator.checks import Check, all_passed
from spicegen.comparator.measure import Measured, measured_data
from spicegen.formats.files.disk import PathLike
from spicegen.formats.sweeps.measurement import Measurement
from spicegen.jobs.design.result import Design
from spicegen.jobs.diagnose.examination import Examination, is_blind, read_build
from spicegen.jobs.diagnose.fixes import Fix, fix_of
from spicegen.jobs.diagnose.intent import Intent
from spicegen.jobs.diagnose.model import BuildModel
from spicegen.jobs.diagnose.options import DiagnoseOptions
from spicegen.jobs.diagnose.result import Diagnosis, listed
from spicegen.jobs.diagnose.retuning import MOST_SQUEEZE
from spicegen.jobs.diagnose.run import concluded, intent_of, stock_for
from spicegen.jobs.diagnose.tracking import Tracker
from spicegen.jobs.diagnose.tuning import adjusted, meets, room, without_trifles
from spicegen.model.arrays import Reals
from spicegen.model.response import Response
from spicegen.model.units import show
from spicegen.options.targets import Targets
from spicegen.spelling import printable
from spicegen.text.tables import aligned, checks_table, figures_table, missed_labels

_ENOUGH_ROOM, _NEEDED_ROOM, _SLIGHT = 0.4, 0.2, 0.1
"""Margins: that need no bettering; that an analyser's errors cannot hide; and that are not worth a new aim."""
_FAR_OUT_DB = 3.0
"""While turning gains this much, what seems a fault may be a resonator that the sweep hardly sees."""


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


class Aligner:
    """Says what to turn on one board, after each of its sweeps."""

    def __init__(self, intent: Intent, settings: DiagnoseOptions, first: Measurement, *, live: bool = False) -> None:
        self.settings, self.intent, self.stock = settings, intent, stock_for(settings, intent.design)
        self.model = BuildModel(intent.assembly, settings, intent.center)
        self._tracker = Tracker(self.model, intent, first, live=live)
        self._as_wound: Reals | None = None
        self._advised: Reals | None = None

    @property
    def found(self) -> Examination:
        return self._tracker.found

    def follow(self, sweep: Measurement, *, steady: bool = True) -> Guidance:
        """If more than the adjustments has changed, the board is examined afresh; unless a hand was at work."""
        if self._tracker.follows(sweep, self._advised):
            return self.step()
        return self.afresh(sweep) if steady else Guidance(False, (), ())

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
        if not is_blind(self.intent, self.found.sweeps[0]):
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

    def afresh(self, sweep: Measurement) -> Guidance:
        """From this sweep alone."""
        self._tracker.begin(sweep)
        self._advised = None
        return self.step()

    def conclusion(self, inputs: Sequence[Path] = (), *, adjusting: bool = True) -> "Alignment":
        """In full, with the simulator. A part is changed only if no setting will do."""
        found, model, intent = self.found, self.model, self.intent
        x = found.readings[0].fit.x[: len(model.unknowns)]
        best = adjusted(model, intent, x, intent.ends)
        broken = any(fault.kind in ("open", "short") for fault in found.readings[0].faults)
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
        title = f"What to adjust, with port 1 at the filter's {'output' if diagnosis.reversed else 'input'}:"
        blocks = [diagnosis.standing, *listed(title, (fix.text for fix in self.fixes))]
        blocks.append(aligned([row for row in figures_table(self._sweeps()) if row[0].startswith(main)]))
        blocks += [aligned(checks_table(diagnosis.as_built.checks, diagnosis.intent.targets))]
        blocks += listed("What is wrong:", diagnosis.finding_lines())
        return "\n\n".join([*blocks, *listed("Next:", () if self.fixes else diagnosis.advice), self.headline])


def align(design: Design | PathLike, sweep: PathLike, /, *later: PathLike, **options: Any) -> Alignment:
    """Which trimmer to turn, or coil to squeeze: `align("40m.json", "first.s2p", "second.s2p")`.

    The sweeps are of one board, the oldest first, and the advice is for the last. Options are those of `diagnose`.
    """
    settings = DiagnoseOptions.from_options(options)
    sweeps = [read_build(path, settings) for path in (sweep, *later)]
    intent = intent_of(design, settings, sweeps[0].ohms)
    first = max((at + 1 for at, each in enumerate(sweeps[:-1]) if is_blind(intent, each)), default=0)
    aligner = Aligner(intent, settings, sweeps[first])
    for each in sweeps[first + 1 :]:
        aligner.follow(each)
    return aligner.conclusion([Path(path) for path in (sweep, *later)])
