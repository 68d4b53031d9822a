"""From a band-pass spec to a plan that works: the order, the prototype, the open choices and the aim."""

import contextlib
import itertools
import math
from collections.abc import Iterable
from dataclasses import replace

from spicegen.comparator.checks import Check, all_passed, compare
from spicegen.comparator.likeness import dip_check
from spicegen.comparator.measure import Passband
from spicegen.comparator.survey import survey_passband
from spicegen.designers.brief import LinkTurns
from spicegen.designers.prototypes import shapes
from spicegen.engines.builtin.chain import builtin_sweep
from spicegen.errors import UnbuildableError
from spicegen.jobs.design.planners.bandpass.aim import THOROUGH, TRIAL, Effort, aim
from spicegen.jobs.design.planners.bandpass.band import plan_band
from spicegen.jobs.design.planners.bandpass.capacitor import plan_capacitor
from spicegen.jobs.design.planners.bandpass.choices import candidate_plans
from spicegen.jobs.design.planners.bandpass.placement import placements
from spicegen.jobs.design.planners.bandpass.plan import BandpassPlan
from spicegen.jobs.design.planners.bandpass.whole_turns import in_whole_turns
from spicegen.jobs.design.planners.plan import CENTER_TOLERANCE, TOLERANCE
from spicegen.jobs.design.planners.steps import step
from spicegen.jobs.design.spec import Spec
from spicegen.model.parts import Link
from spicegen.model.prototype import Prototype
from spicegen.options.targets import BAND_RIPPLE_DB

_WORSE_WITH_ORDER = ("insertion_loss", "band_loss", "passband_dip")


def shape_of(spec: Spec) -> str:
    return spec.shape or ("chebyshev" if spec.ripple else "butterworth")


def _with_suitable_turns(aimed: BandpassPlan, effort: Effort) -> BandpassPlan:
    """Turns that suited the guess may, at the final aim, be too few, or no longer right without a capacitor."""
    with contextlib.suppress(UnbuildableError):
        suitable = aimed.briefed(links=(None, None)).draft().links
        pairs = zip(aimed.brief.links, suitable, strict=True)
        if any(held and held != now and (held.bare or held.turns < now.turns) for held, now in pairs):
            return aim(aimed.briefed(links=suitable), effort.direct)
    return aimed


def _aimed_in_whole_turns(plan: BandpassPlan, effort: Effort) -> BandpassPlan:
    """The width jumps where a link gains a turn. So its turns are held: at those that suit, or else at the next."""
    guess = plan.corrected_guess.draft()
    links = [part for part in guess.ladder.parts if isinstance(part, Link)]
    eased = ([LinkTurns(min(link.turns[0] + more, link.turns[1] - 1), False) for link in links] for more in (0, 1))
    *first, last = dict.fromkeys(map(tuple, (guess.links, *eased)))
    for turns in first:
        with contextlib.suppress(UnbuildableError):
            return _with_suitable_turns(aim(plan.briefed(links=turns), effort.direct), effort)
    return _with_suitable_turns(aim(plan.briefed(links=last), effort), effort)


def _ready(plan: BandpassPlan, effort: Effort) -> BandpassPlan:
    if plan.spec.linked and not plan.spec.no_iterate and not all(plan.brief.links):
        return _aimed_in_whole_turns(plan, effort)
    if not plan.spec.no_iterate:
        return aim(plan, effort)
    if fault := plan.textbook().fault():
        raise fault
    return plan.textbook()


def _plan_prototype(spec: Spec, prototype: Prototype, effort: Effort) -> BandpassPlan:
    plans = candidate_plans(spec, prototype)
    plans = iter(placements(next(plans).corrected_guess)) if spec.crystals else plans
    plan = _first_that_works(itertools.islice(plans, 6 if effort.thorough else 2), effort)
    if spec.no_iterate and (links := plan.draft().links):
        plan = plan.briefed(links=links)
    return in_whole_turns(plan, lambda wound: _ready(wound, effort))


def _first_that_works(plans: Iterable[BandpassPlan], effort: Effort) -> BandpassPlan:
    first, *second = itertools.islice(rest := iter(plans), 2)
    refusals = []
    for plan in itertools.chain([first], second, rest) if second else ():
        try:
            return _ready(plan, effort.direct)
        except UnbuildableError as error:
            refusals.append(error)
    last_resort = first.briefed(ends=None) if first.spec.kind.quartz and not first.spec.terminations else first
    if refusals and not effort.thorough and last_resort.brief == first.brief:
        raise refusals[0]
    return _ready(last_resort, effort)


def _flat_enough(plan: BandpassPlan) -> bool:
    spec, band = plan.spec, plan.preview().measured
    assert isinstance(band, Passband)
    matched = (band.return_loss_db or 0) >= (spec.min_return_loss or -math.inf) + 0.02
    return matched and band.ripple_db <= 0.98 * (spec.max_ripple or math.inf)


def _plan_band(spec: Spec, order: int, effort: Effort) -> BandpassPlan:
    """A Chebyshev prototype's ripple is lowered, step by step, while it keeps the band from meeting its limits."""

    def with_ripple(ripple: float | None) -> BandpassPlan:
        def of_width(fixed: Spec) -> BandpassPlan:
            return _plan_order(replace(fixed, ripple=ripple, max_ripple=None), order, TRIAL)

        return plan_band(spec, of_width, margin=not effort.trial)

    def flat(plan: BandpassPlan) -> bool:
        return all_passed(c for c in predicted_checks(plan, spec) if c.name in ("band_ripple", "band_return_loss"))

    if shape_of(spec) != "chebyshev":
        return with_ripple(None)
    ripple = spec.ripple or min((spec.max_ripple or BAND_RIPPLE_DB) / 2, 3.0)
    if spec.min_return_loss:  # a lossless filter reflects what its ripple does not pass
        ripple = max(min(ripple, -9 * math.log10(1 - 10 ** (-spec.min_return_loss / 10))), 1e-4)
    plan = with_ripple(ripple)
    for share in () if flat(plan) else (0.5, 0.15):
        with contextlib.suppress(UnbuildableError):
            if flat(gentler := with_ripple(share * ripple)):
                return gentler
    return plan


def _plan_order(spec: Spec, order: int, effort: Effort = THOROUGH) -> BandpassPlan:
    """A Chebyshev prototype's ripple is lowered until the lossy filter meets --max-ripple and --min-return-loss."""
    spec = spec if spec.order == order else replace(spec, order=order)
    if spec.cap:
        return plan_capacitor(spec, shapes.prototype(shape_of(spec), order))
    if spec.band:
        return _plan_band(spec, order, effort)
    if spec.end_q:
        return _plan_prototype(spec, Prototype("own k and q", spec.k or (), (spec.end_q[0], spec.end_q[-1])), effort)
    ripple = spec.ripple or min(spec.max_ripple or 0.1, 3.0)
    plan = _plan_prototype(spec, shapes.prototype(shape_of(spec), order, ripple), effort)
    if shape_of(spec) != "chebyshev" or not (spec.max_ripple or spec.min_return_loss) or spec.no_iterate:
        return plan
    if _flat_enough(plan):
        return plan
    good, bad = 1e-6, ripple
    for attempt in range(11):
        trial = (good * bad) ** 0.5 if attempt else good
        step("adjusting the prototype's ripple")
        try:
            candidate = _plan_prototype(spec, shapes.chebyshev(order, trial), effort.direct)
        except UnbuildableError:
            good = trial  # less ripple needs a higher termination, so the way on is up
            continue
        if _flat_enough(candidate):
            good, plan = trial, candidate
        else:
            bad = trial
    return plan


def predicted_checks(plan: BandpassPlan, asked: Spec) -> tuple[Check, ...]:
    draft = plan.built()
    survey = survey_passband(builtin_sweep(draft.ladder), draft.center, draft.bandwidth, asked)
    return compare(survey, asked, tolerance=TOLERANCE, center_tolerance=CENTER_TOLERANCE) + dip_check(survey)


def _one_fewer(spec: Spec, order: int) -> BandpassPlan | None:
    """An order that the direct search refused may yet be found by the thorough one."""
    try:
        plan = _plan_order(spec, order, THOROUGH)
    except UnbuildableError:
        return None
    return plan if all_passed(predicted_checks(plan, spec)) else None


def plan_bandpass(spec: Spec, effort: Effort = THOROUGH) -> BandpassPlan:
    """With the order open: the fewest resonators that meet every target or, if none do, that come nearest."""
    if isinstance(spec.order, int):
        return _plan_order(spec, spec.order, effort)
    nearest, least_shortfall, refused = None, math.inf, -1
    refusals = []
    for order in shapes.orders(shape_of(spec)):
        if order < spec.least_order:
            continue
        step(f"trying order {order}")
        try:
            plan = _plan_order(spec, order, effort.direct)
        except UnbuildableError as error:
            refusals.append(error)
            refused = order
            continue
        checks = [check for check in predicted_checks(plan, spec) if check.rule != "within" and not check.passed]
        if not checks:
            return (_one_fewer(spec, refused) if refused == order - 1 and effort.thorough else None) or plan
        shortfall = -sum(
            -300.0 if check.margin is None else check.margin for check in checks if check.rule == "at least"
        )
        if shortfall < least_shortfall:
            nearest, least_shortfall = plan, shortfall
        if not shortfall and order > 2 and all(check.name in _WORSE_WITH_ORDER for check in checks):
            break
    if nearest is None:
        raise refusals[0]
    return nearest
