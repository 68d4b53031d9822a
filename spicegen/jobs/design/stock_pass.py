"""The last pass of a design with stock parts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from spicegen.comparator.checks import all_passed
from spicegen.jobs.design.loop import Pass
from spicegen.jobs.design.planners.judging import final_checks, tolerance_of
from spicegen.jobs.design.planners.plan import CENTER_TOLERANCE, Passes
from spicegen.jobs.design.simulator import Simulator
from spicegen.jobs.design.spec import Spec
from spicegen.jobs.design.spread.odds import SEARCH_TRIALS, Candidate, share_of, with_cushion
from spicegen.model.ladder import Ladder
from spicegen.model.units import show
from spicegen.parts.stock import SERIES, Stock
from spicegen.parts.stock_search.candidates import Goal
from spicegen.parts.stock_search.search import rounded, searched

_MOST_FOR_YIELD, _MOST_TRIED = 5, 3
"""Sets of stock values: to choose from for yield, and to simulate in a trial that misses."""


def _goal(spec: Spec, exact: Pass) -> Goal:
    aimed = exact.plan.spec  # a design for yield may be aimed off its target
    return Goal(
        targets=replace(spec, bw=aimed.bw, center=spec.center and aimed.center) if spec.for_yield and spec.bw else spec,
        exact=exact.survey.measured,
        tolerance=tolerance_of(spec),
        likeness=spec.kind.response_kind.likeness(exact.survey.response, exact.survey.measured, spec),
        center_tolerance=spec.center_tolerance or CENTER_TOLERANCE,
        cap_q=spec.cap_q,
        prototype_ripple=spec.ripple,
        equal=spec.equal_capacitors and not spec.crystals,
        wound=not (spec.kind.quartz or spec.l or spec.l_series or spec.l_stock),
        free_termination=exact.plan.free_termination,
        trimmer=spec.trimmer,
    )


def stock_passes(exact: Pass, stock: Stock | None, simulator: Simulator, *, long: bool) -> list[Pass]:
    """One more pass, if there is a stock to choose from and a capacitor to choose.

    It is searched for on the built-in solver, and then simulated like any other. Without iteration it is only rounded.
    """
    spec, ladder = simulator.spec, exact.draft.ladder
    if exact.plan.stocked or not (stock and ladder.capacitors):
        return []
    goal, tried, passing = _goal(spec, exact), [], []
    for stocked in [rounded(ladder, stock, goal)] if spec.no_iterate else searched(ladder, stock, goal, long=long):
        draft = replace(exact.draft, ladder=stocked)
        tried.append(attempt := Pass(exact.plan, draft, simulator.survey(draft)))
        if all_passed(final_checks(attempt.survey, spec, goal.likeness)):
            share = share_of(Candidate(spec, stocked, attempt.survey.measured), SEARCH_TRIALS) if spec.for_yield else 1
            passing.append((share, attempt))
            if share >= with_cushion(spec.for_yield or 0) or len(passing) == _MOST_FOR_YIELD:
                break
        elif not passing and len(tried) >= _MOST_TRIED and not long:
            break
    return [max(passing, key=lambda entry: entry[0])[1]] if passing else tried[:1]


def stock_cautions(spec: Spec, stock: Stock, ladder: Ladder) -> Iterator[str]:
    yield from stock.warnings
    held = dict(zip(stock.singles.tolist(), stock.counts.tolist(), strict=True))
    for farads, count in Counter(part.value for part in ladder.capacitors if not part.trims).items():
        if count > held[farads]:
            yield f"this needs {count} of {show(farads, 'F')}, and {spec.stock} lists {held[farads]:g}"


def stock_advice(spec: Spec, passes: Passes) -> str:
    """For stock parts that miss where exact ones do not. The first way out that is found to work is offered."""
    finer = next(
        (name for name in ("E24", "E96") if spec.series and len(SERIES[name]) > len(SERIES[spec.series])), None
    )
    ways: dict[str, dict[str, Any]] = {}
    if spec.no_iterate:
        ways["leave out --no-iterate, which only rounds"] = {"no_iterate": False}
    if not spec.pairs:
        ways["add --pairs"] = {"pairs": True}
    if spec.l:
        ways["leave out --l, so that the coils are wound to suit"] = {"l": None}
    if spec.core and not spec.trimmer and not spec.kind.quartz:
        ways["add --trimmer 5p..30p"] = {"trimmer": "5p..30p"}
    if finer:
        ways[f"use --series {finer}"] = {"series": finer}
    series = finer or spec.series or "E24"
    if (series, True) != (spec.series, spec.pairs):
        ways[f"use --series {series} and add --pairs"] = {"series": series, "stock": None, "pairs": True}
    found = next((way for way, changes in ways.items() if passes(replace(spec, **changes))), None)
    problem = "no set of these stock values was found that meets the target and keeps the exact design's shape"
    return f"{problem}. What would work: {found or 'exact values, with trimmers or selected capacitors'}"
