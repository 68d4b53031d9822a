"""What to say when a band-pass filter is refused, or misses. Whatever is offered has been designed first."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from spicegen.comparator.checks import Check, all_passed
from spicegen.designers.prototypes.shapes import MAX_ORDER
from spicegen.errors import Remedy
from spicegen.jobs.design.planners.bandpass.circuits import other_circuit, sound
from spicegen.jobs.design.planners.bandpass.plan import BandpassPlan
from spicegen.jobs.design.planners.bandpass.planner import predicted_checks, shape_of
from spicegen.jobs.design.planners.bandpass.remedies import attempt, least_q, ways_out
from spicegen.jobs.design.planners.plan import Passes
from spicegen.jobs.design.spec import Spec
from spicegen.model.units import show
from spicegen.options.fields import flag

_MORE_ORDERS = 6
_SIBLINGS = {"lsb": "usb", "usb": "lsb", "parallel-lc": "series-lc", "series-lc": "parallel-lc"}


def _meets(spec: Spec, **changes: Any) -> BandpassPlan | None:
    plan = attempt(spec, **changes)
    return plan if plan and all_passed(predicted_checks(plan, replace(spec, **changes))) else None


def _sibling(spec: Spec, passes: Passes) -> Remedy | None:
    """The other family of the same resonators, if it meets every target. Its coils and terminations may differ."""
    if spec.family not in _SIBLINGS or spec.no_iterate:
        return None
    own = [name for name in ("l", "r0", "rs", "rl") if getattr(spec, name) and (spec.kind.quartz or name == "l")]
    for dropped in [[], own] if own else [[]]:
        changes: dict[str, Any] = {"family": _SIBLINGS[spec.family]} | dict.fromkeys(dropped)
        if (plan := attempt(spec, **changes)) and sound(replace(spec, **changes), plan, passes):
            without = f", without {' and '.join(map(flag, dropped))}" if dropped else ""
            return Remedy(f"the {changes['family']} family{without}", changes)
    return None


def bandpass_remedies(spec: Spec, passes: Passes) -> list[Remedy]:
    return [*ways_out(spec), *filter(None, [other_circuit(spec, passes, freely=False), _sibling(spec, passes)])]


def _more_resonators(spec: Spec, passes: Passes) -> int | None:
    assert isinstance(spec.order, int)
    enough = (n for n in range(spec.order + 1, min(spec.order + _MORE_ORDERS, MAX_ORDER) + 1) if _meets(spec, order=n))
    stocked = spec.series or spec.stock
    return next((n for n in itertools.islice(enough, 2) if not stocked or passes(replace(spec, order=n))), None)


def _loss(spec: Spec) -> str:
    def low_enough(plan: BandpassPlan) -> bool:
        return all_passed(c for c in predicted_checks(plan, spec) if c.name in ("insertion_loss", "band_loss"))

    qu = None if spec.band else least_q(spec, low_enough)
    needed = f"an unloaded Q of at least {show(qu)}" if qu else "better parts than these"
    return f"a loss of {spec.max_loss:g} dB needs {needed}; a wider filter or fewer resonators also lose less"


def _flatness(spec: Spec, missed: set[str]) -> Iterator[str]:
    if "passband_dip" in missed:
        free = spec.terminations and _meets(spec, r0=None, rs=None, rl=None)
        if free or (not spec.cap and _meets(spec, shape="chebyshev", ripple=0.1, k=None, end_q=None)):
            way = "leaving out the terminations" if free else "--shape chebyshev --ripple 0.1"
            yield f"a passband that dips below half power is not one passband: {way} meets every target"
        else:
            yield "a passband that dips below half power is not one passband: narrow it, or use fewer resonators"
    if missed & {"ripple", "return_loss"}:
        limit = "--max-ripple" if "ripple" in missed else "--min-return-loss"
        if shape_of(spec) == "chebyshev" and not spec.no_iterate:
            yield f"no Chebyshev prototype is flat enough: narrow the filter, or ease {limit}"
        else:
            yield f"this prototype's ripple is fixed: with --shape chebyshev --ripple 0.1, it is adjusted to {limit}"
    if missed & {"band", "band_ripple", "band_return_loss"}:
        yield "no width and centre meet every limit across the band: ease one, or narrow the band"


def bandpass_advice(asked: Spec, plan: BandpassPlan, checks: tuple[Check, ...], passes: Passes) -> Iterator[str]:
    """For a filter that was simulated and missed: what would meet the targets, or else which limit binds."""
    missed = {check.name for check in checks if not check.passed}
    spec, steep = replace(asked, order=plan.prototype.order), missed & {limit.name for limit in asked.limits}
    if missed & {"bandwidth", "center"}:
        if spec.no_iterate:
            yield "this is the uncorrected first pass: leave out --no-iterate to meet the target"
        else:
            yield "the passes did not settle on the target: use --strategy auto, or a wider --tolerance"
    if not (missed := missed - {"bandwidth", "center"}):
        return
    if sibling := _sibling(asked, passes):
        yield f"this family misses, but every target is met by {sibling.text}"
    if isinstance(asked.order, int) and (steep or (spec.band and spec.limits)):
        if not (spec.k or len(spec.l or ()) > 1) and (more := _more_resonators(spec, passes)):
            yield f"the skirts are not steep enough: --order {more} meets every target"
            return
        if steep and not sibling:
            yield "the skirts are not steep enough, and a few more resonators do not meet every target: ease a limit"
    elif not isinstance(asked.order, int) and not sibling:
        yield f"no order meets every target; {spec.order} comes nearest. Ease a limit, or choose another shape"
    if "usable_loss" in missed:
        yield (
            "a filter with so much loss is of little use: widen it, use fewer or better resonators, or accept it "
            "with --max-loss"
        )
    if missed & {"insertion_loss", "band_loss"}:
        yield _loss(spec)
    yield from _flatness(spec, missed)
