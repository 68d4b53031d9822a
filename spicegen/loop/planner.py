"""From a band-pass spec to a plan that works: the order, the prototype, the open choices and the draft."""

import contextlib
from dataclasses import replace

from spicegen.comparator.checks import Check, compare
from spicegen.comparator.measure import Passband
from spicegen.errors import UnbuildableError
from spicegen.loop.aim import aim, corrected_guess
from spicegen.loop.choices import candidate_plans
from spicegen.loop.placement import placements
from spicegen.loop.plan import CENTER_TOLERANCE, TOLERANCE, Draft, Plan
from spicegen.parts.fitting import transformers
from spicegen.prototypes import shapes
from spicegen.prototypes.prototype import Prototype
from spicegen.spec.spec import Spec

Solution = tuple[Plan, Draft]


def shape_of(spec: Spec) -> str:
    return spec.shape or ("chebyshev" if spec.ripple else "butterworth")


def first_draft(plan: Plan) -> Draft:
    """The paper's: the target itself, or for `slope` widened by the crystal's effective inductance (section 9)."""
    warp = plan.warp
    if plan.spec.strategy != "slope" or plan.spec.kind.topology != "mesh" or not warp.fs:
        return Draft(plan.bandwidth, plan.center)
    # The reactance slope at the passband's upper edge gives Lm / (1 - offset/gap)². Designing with that inductance
    # gives the same capacitors as designing with Lm for a bandwidth that much greater.
    upper_edge = plan.center + plan.bandwidth / 2 if plan.center else warp.fs + plan.bandwidth
    return Draft(plan.bandwidth / max(1 - (upper_edge - warp.fs) / warp.gap, 0.2) ** 2, plan.center)


def _draft_for(plan: Plan, thorough: bool) -> Draft:
    if not plan.spec.no_iterate:
        return aim(plan, thorough=thorough)
    if fault := plan.fault(first_draft(plan)):
        raise UnbuildableError(fault)
    return first_draft(plan)


def _solve(spec: Spec, prototype: Prototype, thorough: bool) -> Solution:
    plans = candidate_plans(spec, prototype)
    plans = placements(plans[0], corrected_guess(plans[0])) if spec.crystals else plans
    plan, draft = _first_that_works(plans[: 6 if thorough else 2], thorough)
    ends, windings = transformers(spec, plan.sketch(draft))
    if not any(windings):
        return plan, draft
    plan = replace(plan, ends=ends, windings=windings)
    return plan, _draft_for(plan, thorough)


def _first_that_works(plans: list[Plan], thorough: bool) -> Solution:
    spec = plans[0].spec
    for plan in plans if len(plans) > 1 else ():
        with contextlib.suppress(UnbuildableError):
            return plan, _draft_for(plan, False)
    last_resort = replace(plans[0], ends=None) if spec.kind.quartz and not spec.ends else plans[0]
    return last_resort, _draft_for(last_resort, thorough)


def _ripple(solution: Solution) -> float:
    band = solution[0].preview(solution[1]).measured
    assert isinstance(band, Passband)
    return band.ripple_db


def solve_order(spec: Spec, order: int, *, thorough: bool = True) -> Solution:
    """A Chebyshev prototype's ripple is lowered until the lossy filter meets --max-ripple."""
    if spec.end_q:
        return _solve(spec, Prototype("own k and q", spec.k or (), (spec.end_q[0], spec.end_q[-1])), thorough)
    ripple = spec.ripple or min(spec.max_ripple or 0.1, 3.0)
    solution = _solve(spec, shapes.prototype(shape_of(spec), order, ripple), thorough)
    if shape_of(spec) != "chebyshev" or not spec.max_ripple or spec.no_iterate:
        return solution
    limit = 0.98 * spec.max_ripple
    if _ripple(solution) <= limit:
        return solution
    good, bad = 1e-6, ripple
    for attempt in range(11):
        trial = (good * bad) ** 0.5 if attempt else good
        try:
            candidate = _solve(spec, shapes.chebyshev(order, trial), False)
        except UnbuildableError:
            good = trial  # less ripple needs a higher termination, so the way on is up
            continue
        if _ripple(candidate) <= limit:
            good, solution = trial, candidate
        else:
            bad = trial
    return solution


def predicted_checks(solution: Solution) -> tuple[Check, ...]:
    plan, draft = solution
    return compare(plan.preview(draft, skirts=True), plan.spec, tolerance=TOLERANCE, center_tolerance=CENTER_TOLERANCE)


def solve(spec: Spec, *, thorough: bool = True) -> Solution:
    """With the order open: the fewest resonators that meet every target or, if none do, that come nearest."""
    if isinstance(spec.order, int):
        return solve_order(spec, spec.order, thorough=thorough)
    nearest: tuple[float, Solution] | None = None
    refusals = []
    for order in shapes.orders(shape_of(spec)):
        if order < spec.kind.min_order:
            continue
        try:
            solution = solve_order(replace(spec, order=order), order, thorough=False)
        except UnbuildableError as error:
            refusals.append(error)
            continue
        checks = [check for check in predicted_checks(solution) if check.rule != "within" and not check.passed]
        if not checks:
            return solution
        shortfall = -sum(
            -300.0 if check.margin is None else check.margin for check in checks if check.rule == "at least"
        )
        if nearest is None or shortfall < nearest[0]:
            nearest = (shortfall, solution)
    if nearest is None:
        raise refusals[0]
    return nearest[1]
