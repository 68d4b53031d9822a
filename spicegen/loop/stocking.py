"""The last pass of a design with stock parts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from spicegen.comparator.checks import Check, compare
from spicegen.comparator.survey import Survey
from spicegen.ladder import Ladder
from spicegen.loop.bench import Bench
from spicegen.loop.passes import Pass
from spicegen.loop.plan import CENTER_TOLERANCE, TOLERANCE
from spicegen.parts.rounding import Goal, rounded, searched
from spicegen.parts.stock import Stock, read_stock, series_stock
from spicegen.spec.quantities import show
from spicegen.spec.spec import Spec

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


def stock_pass(last: Pass, stock: Stock, bench: Bench, *, free_termination: bool) -> Pass:
    """Searched on the built-in solver, and then simulated like any other pass. Without iteration: only rounded."""
    draft, sheet, survey = last
    spec = bench.spec
    goal = Goal(spec, survey.measured, _tolerance(spec), spec.center_tolerance or CENTER_TOLERANCE, free_termination)
    ladders = [rounded(sheet.ladder, stock, goal)] if spec.no_iterate else searched(sheet.ladder, stock, goal)
    tried = []
    for ladder in ladders:
        candidate = replace(sheet, ladder=ladder)
        tried.append((draft, candidate, bench.simulate(candidate)))
        if all(check.passed for check in final_checks(tried[-1][2], spec)):
            return tried[-1]
    return tried[0]


def stock_cautions(spec: Spec, stock: Stock, ladder: Ladder, passed: bool) -> Iterator[str]:
    yield from stock.warnings
    held = dict(zip(stock.singles.tolist(), stock.counts.tolist(), strict=True))
    for farads, count in Counter(part.value for part in ladder.parts if part.kind == "capacitor").items():
        if count > held[farads]:
            yield f"this needs {count} of {show(farads, 'F')}, and {spec.stock} lists {held[farads]:g}"
    if not passed:
        ways = [] if spec.pairs else ["add --pairs"]
        ways += ["leave out --l, so that the coils are wound to suit"] if spec.l else []
        ways += ["leave out --no-iterate, which only rounds"] if spec.no_iterate else []
        yield f"no set of these stock values was found that meets the target: {', or '.join([*ways, 'offer more'])}"
