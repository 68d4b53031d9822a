"""The last pass of a design with stock parts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from spicegen.comparator.checks import Check, compare
from spicegen.comparator.survey import Survey
from spicegen.formats.drawer import read_stock
from spicegen.jobs.design.passes import Pass
from spicegen.jobs.design.plan import CENTER_TOLERANCE, TOLERANCE
from spicegen.jobs.design.simulator import Simulator
from spicegen.jobs.design.spec import Spec
from spicegen.model.ladder import Ladder
from spicegen.model.units import show
from spicegen.parts.search import Goal, rounded, searched
from spicegen.parts.stock import Stock, series_stock

SINGLES_TOLERANCE, PAIRS_TOLERANCE = 0.02, 0.005


def stock_of(spec: Spec) -> Stock | None:
    if spec.stock:
        return read_stock(Path(spec.stock), spec.pairs)
    return series_stock(spec.series, spec.pairs) if spec.series else None


def _tolerance(spec: Spec) -> float:
    stocked = PAIRS_TOLERANCE if spec.pairs else SINGLES_TOLERANCE
    return spec.tolerance or (stocked if spec.series or spec.stock else TOLERANCE)


def final_checks(survey: Survey, spec: Spec) -> tuple[Check, ...]:
    return compare(survey, spec, tolerance=_tolerance(spec), center_tolerance=CENTER_TOLERANCE)


def _goal(exact: Pass) -> Goal:
    spec = exact.plan.spec
    return Goal(
        targets=spec,
        exact=exact.survey.measured,
        tolerance=_tolerance(spec),
        center_tolerance=spec.center_tolerance or CENTER_TOLERANCE,
        cap_q=spec.cap_q,
        prototype_ripple=spec.ripple,
        equal=spec.equal_capacitors and not spec.crystals,
        wound=not spec.kind.quartz and not spec.l,
        free_termination=exact.plan.free_termination,
    )


def stock_passes(exact: Pass, stock: Stock | None, simulator: Simulator) -> list[Pass]:
    """One more pass, if there is a stock to choose from and a capacitor to choose.

    It is searched for on the built-in solver, and then simulated like any other. Without iteration it is only rounded.
    """
    spec, ladder = exact.plan.spec, exact.draft.ladder
    if not (stock and ladder.capacitors):
        return []
    tried = []
    for stocked in [rounded(ladder, stock, _goal(exact))] if spec.no_iterate else searched(ladder, stock, _goal(exact)):
        draft = replace(exact.draft, ladder=stocked)
        tried.append(attempt := Pass(exact.plan, draft, simulator.survey(draft)))
        if all(check.passed for check in final_checks(attempt.survey, spec)):
            return [attempt]
    return tried[:1]


def stock_cautions(spec: Spec, stock: Stock, ladder: Ladder, passed: bool) -> Iterator[str]:
    yield from stock.warnings
    held = dict(zip(stock.singles.tolist(), stock.counts.tolist(), strict=True))
    for farads, count in Counter(part.value for part in ladder.capacitors).items():
        if count > held[farads]:
            yield f"this needs {count} of {show(farads, 'F')}, and {spec.stock} lists {held[farads]:g}"
    if not passed:
        ways = [] if spec.pairs else ["add --pairs"]
        ways += ["leave out --l, so that the coils are wound to suit"] if spec.l else []
        ways += ["leave out --no-iterate, which only rounds"] if spec.no_iterate else []
        yield f"no set of these stock values was found that meets the target: {', or '.join([*ways, 'offer more'])}"
