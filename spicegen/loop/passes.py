"""The correction loop."""

from collections.abc import Iterator

from spicegen.comparator.checks import compare
from spicegen.comparator.measure import Passband
from spicegen.comparator.survey import Survey
from spicegen.designers.worksheet import Worksheet
from spicegen.loop.bench import Bench
from spicegen.loop.plan import CENTER_TOLERANCE, TOLERANCE, Draft, Plan
from spicegen.loop.planner import first_draft

MAX_PASSES = 40

Pass = tuple[Draft | None, Worksheet, Survey]


def _buildable(plan: Plan, wanted: Draft, safe: Draft) -> Draft:
    """The wanted draft or, if that steps over a limit, the last one before it on the way from a safe one."""
    if plan.fault(wanted) is None:
        return wanted
    good, bad = 0.0, 1.0
    for _ in range(12):
        middle = (good + bad) / 2
        good, bad = (good, middle) if plan.fault(safe.towards(wanted, middle)) else (middle, bad)
    return safe.towards(wanted, 0.9 * good)  # at the limit itself a capacitor vanishes


def run_passes(plan: Plan, aimed: Draft, bench: Bench) -> Iterator[Pass]:
    """Each pass scales the design bandwidth by wanted over measured, and moves the centre by its miss.

    The strategies differ in where they start: `auto` at the aimed draft, the others where the paper does.
    """
    spec = plan.spec
    draft = aimed if spec.strategy == "auto" else _buildable(plan, first_draft(plan), aimed)
    for _ in range(MAX_PASSES):
        sheet = plan.build(draft)
        survey = bench.simulate(sheet)
        yield draft, sheet, survey
        band = survey.measured
        checks = compare(survey, spec, tolerance=TOLERANCE, center_tolerance=CENTER_TOLERANCE)
        if spec.no_iterate or all(check.passed for check in checks if check.rule == "within"):
            return
        if not (isinstance(band, Passband) and band.bandwidth_hz and band.center_hz):
            return
        center = plan.center and draft.center and draft.center + plan.center - band.center_hz
        following = _buildable(plan, Draft(draft.bandwidth * plan.bandwidth / band.bandwidth_hz, center), aimed)
        if abs(following.bandwidth / draft.bandwidth - 1) < 1e-7 and following.center == draft.center:
            return
        draft = following
