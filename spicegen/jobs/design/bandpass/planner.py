"""From a band-pass spec to a plan that works: the order, the prototype, the open choices and the aim."""

import contextlib
import math
from dataclasses import replace

from spicegen.comparator.checks import Check, compare
from spicegen.comparator.measure import Passband
from spicegen.designers.prototypes import shapes
from spicegen.errors import UnbuildableError
from spicegen.jobs.design.bandpass.aim import aim, corrected_guess
from spicegen.jobs.design.bandpass.choices import candidate_plans
from spicegen.jobs.design.bandpass.placement import placements
from spicegen.jobs.design.bandpass.plan import BandpassPlan
from spicegen.jobs.design.plan import CENTER_TOLERANCE, TOLERANCE
from spicegen.jobs.design.spec import Spec
from spicegen.model.prototype import Prototype
from spicegen.parts.fitting import transformers


def shape_of(spec: Spec) -> str:
    return spec.shape or ("chebyshev" if spec.ripple else "butterworth")


def _ready(plan: BandpassPlan, thorough: bool) -> BandpassPlan:
    if not plan.spec.no_iterate:
        return aim(plan, thorough=thorough)
    if fault := plan.textbook().fault():
        raise UnbuildableError(fault)
    return plan.textbook()


def _plan_prototype(spec: Spec, prototype: Prototype, thorough: bool) -> BandpassPlan:
    plans = candidate_plans(spec, prototype)
    plans = placements(corrected_guess(plans[0])) if spec.crystals else plans
    plan = _first_that_works(plans[: 6 if thorough else 2], thorough)
    windings = transformers(spec, plan.draft(), upwards=spec.kind.topology != "node")
    if not (windings and any(windings.transformers)):
        return plan
    return _ready(replace(plan.briefed(ends=windings.ends), windings=windings), thorough)


def _first_that_works(plans: list[BandpassPlan], thorough: bool) -> BandpassPlan:
    spec = plans[0].spec
    for plan in plans if len(plans) > 1 else ():
        with contextlib.suppress(UnbuildableError):
            return _ready(plan, False)
    last_resort = plans[0].briefed(ends=None) if spec.kind.quartz and not spec.ends else plans[0]
    return _ready(last_resort, thorough)


def _ripple(plan: BandpassPlan) -> float:
    band = plan.preview().measured
    assert isinstance(band, Passband)
    return band.ripple_db


def _plan_order(spec: Spec, order: int, *, thorough: bool = True) -> BandpassPlan:
    """A Chebyshev prototype's ripple is lowered until the lossy filter meets --max-ripple."""
    if spec.end_q:
        return _plan_prototype(spec, Prototype("own k and q", spec.k or (), (spec.end_q[0], spec.end_q[-1])), thorough)
    ripple = spec.ripple or min(spec.max_ripple or 0.1, 3.0)
    plan = _plan_prototype(spec, shapes.prototype(shape_of(spec), order, ripple), thorough)
    if shape_of(spec) != "chebyshev" or not spec.max_ripple or spec.no_iterate:
        return plan
    limit = 0.98 * spec.max_ripple
    if _ripple(plan) <= limit:
        return plan
    good, bad = 1e-6, ripple
    for attempt in range(11):
        trial = (good * bad) ** 0.5 if attempt else good
        try:
            candidate = _plan_prototype(spec, shapes.chebyshev(order, trial), False)
        except UnbuildableError:
            good = trial  # less ripple needs a higher termination, so the way on is up
            continue
        if _ripple(candidate) <= limit:
            good, plan = trial, candidate
        else:
            bad = trial
    return plan


def predicted_checks(plan: BandpassPlan) -> tuple[Check, ...]:
    return compare(plan.preview(skirts=True), plan.spec, tolerance=TOLERANCE, center_tolerance=CENTER_TOLERANCE)


def plan_bandpass(spec: Spec, *, thorough: bool = True) -> BandpassPlan:
    """With the order open: the fewest resonators that meet every target or, if none do, that come nearest."""
    if isinstance(spec.order, int):
        return _plan_order(spec, spec.order, thorough=thorough)
    nearest, least_shortfall = None, math.inf
    refusals = []
    for order in shapes.orders(shape_of(spec)):
        if order < spec.kind.min_order:
            continue
        try:
            plan = _plan_order(replace(spec, order=order), order, thorough=False)
        except UnbuildableError as error:
            refusals.append(error)
            continue
        checks = [check for check in predicted_checks(plan) if check.rule != "within" and not check.passed]
        if not checks:
            return plan
        shortfall = -sum(
            -300.0 if check.margin is None else check.margin for check in checks if check.rule == "at least"
        )
        if shortfall < least_shortfall:
            nearest, least_shortfall = plan, shortfall
    if nearest is None:
        raise refusals[0]
    return nearest
