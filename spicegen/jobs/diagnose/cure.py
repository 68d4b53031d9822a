"""The fewest changes that bring the filter, as it was built, to its target."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spicegen.comparator.checks import all_passed
from spicegen.comparator.measure import Passband
from spicegen.jobs.design.planners.bandpass.remedies import attempt
from spicegen.jobs.diagnose.causes import Cause
from spicegen.jobs.diagnose.explanation import Explanation
from spicegen.jobs.diagnose.fixes import Fix, fix_of
from spicegen.jobs.diagnose.intent import AIM, Intent
from spicegen.jobs.diagnose.model import BuildModel
from spicegen.jobs.diagnose.retuning import Shaping
from spicegen.jobs.diagnose.tuning import adjusted, meets, shaping_for, without_trifles
from spicegen.jobs.diagnose.unknowns import LEAK
from spicegen.model.arrays import Reals
from spicegen.model.units import show
from spicegen.parts.stock import Stock

_TRIM_WELCOME = 2.0
"""An adjustment is so many times as welcome as a new capacitor."""
_SAFELY = 0.95
"""Of the room in width and centre: a cure that needs more is no cure."""
_MOST_CHANGES = 8
_SCREENED_K = 0.005
"""Less coupling than this is not worth a screen."""


@dataclass(frozen=True, eq=False)
class Cure:
    fixes: tuple[Fix, ...]
    x: Reals
    ends: tuple[float, float]
    replaced: tuple[int, ...] = ()
    """The unknowns that are made anew, and not moved from where they are."""
    couplings: tuple[int, ...] = ()
    """Those between coils that spoil the filter."""


class _Surgery:
    def __init__(self, model: BuildModel, intent: Intent, stock: Stock) -> None:
        self.model, self.intent, self.stock = model, intent, stock
        values = {i: u.piece for i, u in enumerate(model.unknowns) if u.piece and u.quantity == "value"}
        self.trimmed = {i for i, piece in values.items() if piece.kind == "inductor" or piece.trims}
        self.variables = {
            i: _TRIM_WELCOME if i in self.trimmed else 1.0
            for i, piece in values.items()
            if piece.kind == "capacitor" or i in self.trimmed
        }

    def meets(self, x: Reals, ends: tuple[float, float], slack: float = _SAFELY) -> bool:
        return meets(self.model, self.intent, x, ends, slack)

    def aligned(self, x: Reals, ends: tuple[float, float]) -> Reals | None:
        """As it is if that is on the mark; or else with its adjustments alone."""
        if self.meets(x, ends, AIM):
            return x
        return next((each for each in (adjusted(self.model, self.intent, x, ends), x) if self.meets(each, ends)), None)

    def uncoupled(self, x: Reals, ends: tuple[float, float]) -> tuple[Reals, list[int]] | None:
        """With coils parted, the most strongly coupled first, until aligning will do."""
        coupled = [i for i, u in enumerate(self.model.unknowns) if u.quantity == "coupling" and abs(x[i]) > _SCREENED_K]
        coupled.sort(key=lambda index: -abs(x[index]))
        for count in range(1, len(coupled) + 1):
            parted = x.copy()
            parted[coupled[:count]] = 0
            if (found := self.aligned(parted, ends)) is not None:
                return found, coupled[:count]
        return None

    def shaped(self, shaping: Shaping, x: Reals, variables: list[int]) -> tuple[Reals, bool]:
        """With the shape as near as these variables allow, and the width corrected as the loop does."""
        targets, shaping.stretch = self.intent.targets, 1.0
        for _ in range(3):
            x = shaping.fitted(x, variables)
            checks = self.intent.checks(self.intent.at_once(self.model.sweep(x, shaping.ends), shaping.center), AIM)
            width = next((check for check in checks if check.name == "bandwidth"), None)
            if all_passed(checks) or not (width and width.measured and targets.bw) or width.passed:
                break
            if abs(math.log(ratio := targets.bw / width.measured)) > 0.1 and shaping.stretch != 1:
                break
            shaping.stretch *= min(max(ratio, 0.5), 2)
        return x, all_passed(checks)

    def stocked(
        self, shaping: Shaping, start: Reals, x: Reals, variables: list[int], *, anyway: bool = False
    ) -> Reals | None:
        """One capacitor at a time goes to a stock value, and the rest make up for it. Single ones are tried first."""
        model, found = self.model, []
        for singly in (True, False):
            free, done = list(variables), x
            for index in (variable for variable in variables if variable not in self.trimmed):
                farads = float(self.stock.totals[self.stock.nearest(np.array(model.value(done, index)), singly=singly)])
                free.remove(index)
                done = shaping.fitted(model.set_to(done, index, model.unknowns[index].deviation(farads)), free, 3)
            found.append(done := without_trifles(model, self.intent, start, done))
            if self.meets(done, shaping.ends, AIM):
                return done
        return next((done for done in found if self.meets(done, shaping.ends)), found[-1] if anyway else None)

    def retuned(self, x: Reals, ends: tuple[float, float]) -> Reals | None:
        """With a fair match too, if that can be had: the width alone can be met with a passband that reflects badly."""
        meant, targets = self.intent.survey.measured, self.intent.targets
        fair = min(meant.return_loss_db - 5, 10) if isinstance(meant, Passband) and meant.return_loss_db else 0
        if fair > 1 and not targets.min_return_loss and not targets.band:
            matched = replace(self.intent, targets=replace(targets, min_return_loss=fair))
            if (found := _Surgery(self.model, matched, self.stock).greedily(x, ends)) is not None:
                return found
        return self.greedily(x, ends)

    def greedily(self, x: Reals, ends: tuple[float, float]) -> Reals | None:
        """Variables are added, the most useful first, until the target is met from stock."""
        shaping, start = shaping_for(self.model, self.intent, x, ends), x
        variables = self.model.trimmers
        x = shaping.cancelled(x, variables) if variables else x
        others = {index: welcome for index, welcome in self.variables.items() if index not in variables}
        for _ in range(min(len(others), _MOST_CHANGES)):
            variables.append(shaping.most_useful(x, variables, others))
            del others[variables[-1]]
            x, met = self.shaped(shaping, x, variables)
            if met:
                for variable in variables[-2::-1]:  # one chosen early may no longer be needed
                    fewer, without = [other for other in variables if other != variable], x.copy()
                    without[variable] = start[variable]
                    without, still = self.shaped(shaping, without, fewer)
                    x, variables = (without, fewer) if still else (x, variables)
                if (done := self.stocked(shaping, start, self.shaped(shaping, x, variables)[0], variables)) is not None:
                    return done
        return None

    def wholly(self, x: Reals, ends: tuple[float, float], *, anyway: bool = False) -> Reals | None:
        """With every value free."""
        shaping, variables = shaping_for(self.model, self.intent, x, ends), list(self.variables)
        return self.stocked(shaping, x, self.shaped(shaping, x, variables)[0], variables, anyway=anyway)


def _redesigns(surgery: _Surgery, best: Explanation, x: Reals) -> Iterator[tuple[Reals, tuple[float, float]]]:
    """Capacitors and terminations to start from, for crystals that are not what was assumed."""
    model, intent = surgery.model, surgery.intent
    shared = [i for cause in best.faults for i in cause.unknowns if model.unknowns[i].part == "crystals"]
    batch: dict[str, Any] = {model.unknowns[i].quantity: model.value(x, i) for i in shared}
    variables = {model.unknowns[variable].part: variable for variable in surgery.variables}
    if batch and (design := intent.design) and not design.spec.crystals and isinstance(design.measured, Passband):
        crystal = design.ladder.crystals[0]
        batch = {name: getattr(crystal, name) for name in ("fs", "lm", "esr", "c0")} | batch
        fixed: dict[str, Any] = dict.fromkeys(("cm", "qu", "cl", "r0", "cap")) | batch
        fixed |= {
            "order": len(design.ladder.places),
            "bw": design.spec.bw or (None if design.spec.band else intent.width),
        }
        for rs, rl in (intent.ends, (None, None)):
            if plan := attempt(design.spec, rs=rs, rl=rl, **fixed):
                ladder, start = plan.built().ladder, x
                for part in (part for part in (*ladder.capacitors, *ladder.coils) if part.name in variables):
                    variable = variables[part.name]
                    start = model.set_to(start, variable, model.unknowns[variable].deviation(part.value))
                yield (
                    start,
                    intent.ends if rs else (float(f"{ladder.source_ohms:.3g}"), float(f"{ladder.load_ohms:.3g}")),
                )
    if lm := next((i for i in shared if model.unknowns[i].quantity == "lm"), None):  # the same at another impedance
        start, ratio = x.copy(), math.exp(x[lm])
        start[[variable for variable in surgery.variables if variable not in surgery.trimmed]] -= x[lm]
        yield start, (float(f"{intent.ends[0] * ratio:.3g}"), float(f"{intent.ends[1] * ratio:.3g}"))


def _mended(model: BuildModel, x: Reals, causes: Mapping[int, Cause]) -> Reals:
    for index, cause in causes.items():
        for each in (*(other for other, _, _ in cause.brings), index):
            x = model.set_to(x, each, model.usual[each])
    return x


def _attempts(
    surgery: _Surgery, readings: Sequence[Explanation], built: Reals
) -> Iterator[tuple[Reals | None, tuple[float, float], dict[int, Cause | None]]]:
    """From the least work to the most: each a circuit if one was found, its terminations, and what was made anew."""
    model, best, ends = surgery.model, readings[0], surgery.intent.ends
    blamed = {index: cause for cause in best.faults for index in cause.unknowns}
    broken = {i: c for each in readings for c in each.faults if c.kind in ("open", "short") for i in c.unknowns}
    mended = broken | {i: c for i, c in blamed.items() if model.unknowns[i].piece or model.unknowns[i].part == LEAK}
    x = _mended(model, built, mended)
    if broken:  # what lies beyond it is hardly seen
        yield x, ends, dict(mended)
    if mended and model.trimmers:
        turned = adjusted(model, surgery.intent, built, ends)
        yield turned if surgery.meets(turned, ends, AIM) else None, ends, {}
    yield surgery.aligned(x, ends), ends, dict(mended)
    if parted := surgery.uncoupled(x, ends):
        yield parted[0], ends, {**mended, **dict.fromkeys(parted[1])}
    yield None if surgery.intent.kind.dips else surgery.retuned(x, ends), ends, dict(mended)
    for start, other_ends in (redesigns := list(_redesigns(surgery, best, x))):
        yield surgery.wholly(start, other_ends), other_ends, dict(mended)
    if strays := {i: c for i, c in blamed.items() if model.unknowns[i].quantity == "stray" and i not in mended}:
        x, mended = _mended(model, x, strays), mended | strays
        yield surgery.aligned(x, ends), ends, dict(mended)
        yield surgery.retuned(x, ends), ends, dict(mended)
    for start, other_ends in redesigns[-1:]:
        yield surgery.wholly(start, other_ends, anyway=True), other_ends, dict(mended)
    yield adjusted(model, surgery.intent, x, ends), ends, dict(mended)


def cure(
    model: BuildModel, intent: Intent, readings: Sequence[Explanation], stock: Stock, *, adjusting: bool = False
) -> Cure:
    """Trimmers come first, then what is faulty, then coupling between coils, and only then sound parts. What cannot be
    met is left to the checks.

    A joint is cheap to redo, so every open or short among the `readings` is mended.
    """
    built, surgery = readings[0].fit.x[: len(model.unknowns)], _Surgery(model, intent, stock)
    attempts = _attempts(surgery, readings, built)
    attempts = iter([(adjusted(model, intent, built, intent.ends), intent.ends, {})]) if adjusting else attempts
    x, ends, anew = next((x, ends, anew) for x, ends, anew in attempts if x is not None)
    changed = [*anew, *(index for index in surgery.variables if x[index] != built[index] and index not in anew)]
    fixes: dict[str, Fix] = {}
    replaced = []
    for index in changed:
        fix = fixes.setdefault((each := fix_of(model, built, x, index, anew.get(index), stock)).part, each)
        replaced += [index] if fix.change is None or model.unknowns[index].quantity == "esr" else []
    replaced += [other for cause in anew.values() if cause for other, _, _ in cause.brings if other not in anew]
    for name, old, new in zip(("Rsource", "Rload"), intent.ends, ends, strict=True):
        words = f"change the {name[1:]} resistance to {show(new, 'Ω')}, to suit these crystals"
        fixes |= {name: Fix(name, new, "value", None, words)} if new != old else {}
    couplings = tuple(index for index in anew if model.unknowns[index].quantity == "coupling")
    return Cure(tuple(fixes.values()), x, ends, tuple(dict.fromkeys(replaced)), couplings)
