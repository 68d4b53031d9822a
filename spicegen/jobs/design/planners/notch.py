"""Planning a notch. Given --min-depth, the count or the termination is found."""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from spicegen.comparator.checks import Check, all_passed
from spicegen.comparator.survey import survey_notch
from spicegen.designers.brief import Draft, NotchBrief
from spicegen.designers.prototypes.shapes import MAX_ORDER
from spicegen.engines.builtin.chain import builtin_sweep
from spicegen.errors import InputError, Remedy, UnbuildableError
from spicegen.jobs.design.planners.cores import winder_of
from spicegen.jobs.design.planners.plan import Passes, Plan
from spicegen.jobs.design.planners.steps import step
from spicegen.jobs.design.spec import Spec
from spicegen.model.units import show, typed
from spicegen.parts.fitting import end_windings, fitted, with_coils
from spicegen.parts.winder import Winder

_TERMINATIONS = [ohms for power in (0, 1, 2) for step in range(10, 101) if (ohms := step * 10.0**power) >= 50]


def _wound(draft: Draft, winder: Winder, cpar: float) -> Draft:
    """The π coils in whole turns, and their capacitors made to suit: each section is still a quarter wave long."""
    ladder, square = draft.ladder, (2 * math.pi * draft.center) ** 2
    if not ladder.coils:
        return draft
    exact = ladder.coils[0].value
    coil = winder.nearest(exact / (1 + square * exact * cpar), draft.center, choke=True, care=15).coil
    scale = exact * (1 - square * coil.henries * cpar) / coil.henries
    ladder = ladder.with_values({part.name: part.value * scale for part in ladder.capacitors})
    return replace(draft, ladder=with_coils(ladder, {part.name: coil for part in ladder.coils}))


@dataclass(frozen=True)
class NotchPlan(Plan):
    count: int
    ends: tuple[float, float]
    winder: Winder | None = None

    def built(self) -> Draft:
        spec = self.spec
        brief = NotchBrief(spec.crystal(), self.count, self.ends, spec.layout or "pi", spec.coil_q)
        draft = spec.kind.designer(brief)
        if windings := end_windings(spec, draft, self.winder, upwards=True):
            draft = spec.kind.designer(replace(brief, ends=windings.ends))
        if self.winder:
            draft = _wound(draft, self.winder, spec.coil_c or 0.0)
        return fitted(draft, spec, windings, "absorb")

    def depth(self) -> float:
        draft = self.built()
        return survey_notch(builtin_sweep(draft.ladder), draft.center, draft.bandwidth).measured.notch_depth_db


def _crystals(count: int, ohms: float) -> str:
    return f"{count} crystal{'s' * (count > 1)} in {show(ohms, 'Ω')}"


def _worth_trying(spec: Spec, count: int) -> list[float]:
    """Only the highest termination, if the depth rises all the way to it and still falls short."""
    depths: list[float] = []
    for ohms in (1e4, 9e3, 6e3, 3e3, 1e3, 300.0, 50.0):
        depths.append(_depth(spec, count, (ohms, ohms)))
        if not -math.inf < depths[-1] == min(depths) or depths[0] >= (spec.min_depth or 0):
            return _TERMINATIONS
    return _TERMINATIONS[-1:]


def plan_notch(spec: Spec) -> NotchPlan:
    ends, winder = spec.terminations or spec.standard_ends, winder_of(spec)
    if spec.order == "auto" and not spec.min_depth:
        raise InputError(
            "--order auto needs a depth to choose by: add --min-depth, such as --min-depth 40", option="order"
        )
    if not spec.min_depth or (isinstance(spec.order, int) and spec.terminations):
        return NotchPlan(spec, spec.order if isinstance(spec.order, int) else 1, ends, winder)
    if isinstance(spec.order, int):
        trials = (NotchPlan(spec, spec.order, (ohms, ohms), winder) for ohms in _worth_trying(spec, spec.order))
        limit = _crystals(spec.order, _TERMINATIONS[-1])
    else:
        trials = (NotchPlan(spec, count, ends, winder) for count in range(1, MAX_ORDER + 1))
        limit = _crystals(MAX_ORDER, ends[0])
    depth = -math.inf
    for plan in trials:
        step("looking for a notch that is deep enough")
        if (depth := plan.depth()) >= spec.min_depth + 1e-3:
            return plan
    raise UnbuildableError(f"that depth is out of reach, as {limit} can only give {depth:.1f} dB", option="min_depth")


def _depth(spec: Spec, count: int, ends: tuple[float, float]) -> float:
    step("looking for a notch that is deep enough")
    try:
        return NotchPlan(spec, count, ends, winder_of(spec)).depth()
    except UnbuildableError:
        return -math.inf


def notch_remedies(spec: Spec, passes: Passes) -> Iterator[Remedy]:
    """The depth that can be had; and the fewest crystals, with their termination, for the one that was asked for."""
    if not (wanted := spec.min_depth):
        return
    highest = (_TERMINATIONS[-1],) * 2
    count, free = (spec.order, highest) if isinstance(spec.order, int) else (MAX_ORDER, spec.standard_ends)
    if 0.2 < (depth := _depth(spec, count, spec.terminations or free)) < wanted + 1e-3:
        depth = math.floor(10 * (depth - 2e-3)) / 10
        if passes(replace(spec, min_depth=depth)):
            yield Remedy(f"a depth of at most {depth:g} dB (--min-depth {depth:g})", {"min_depth": depth})
    if order := next((n for n in range(1, MAX_ORDER + 1) if _depth(spec, n, highest) >= wanted + 1e-3), None):
        at = bisect.bisect_left(_TERMINATIONS[:-1], wanted + 1e-3, key=lambda r: _depth(spec, order, (r, r)))
        ohms = _TERMINATIONS[at]
        changes: dict[str, Any] = {"order": order, "r0": ohms, "rs": None, "rl": None}
        if passes(replace(spec, **changes)):
            yield Remedy(f"{_crystals(order, ohms)} (--order {order} --r0 {typed(ohms)})", changes)


def notch_advice(asked: Spec, plan: NotchPlan, checks: tuple[Check, ...], passes: Passes) -> Iterator[str]:
    if not all_passed(checks):
        yield "depth grows with --order and --r0, and so does the loss beside the notch: leave one out"
