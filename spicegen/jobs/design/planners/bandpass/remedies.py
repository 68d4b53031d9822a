"""What would work, when a target is out of reach. Every value offered has itself been designed successfully."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Protocol

from spicegen.comparator.checks import all_passed
from spicegen.comparator.likeness import dip_check
from spicegen.designers.prototypes import shapes
from spicegen.errors import InputError, Remedy, UnbuildableError
from spicegen.jobs.design.planners.bandpass.aim import TRIAL, Effort, WarmStart
from spicegen.jobs.design.planners.bandpass.choices import DEFAULT_COIL_Q
from spicegen.jobs.design.planners.bandpass.plan import BandpassPlan
from spicegen.jobs.design.planners.bandpass.planner import plan_bandpass, predicted_checks, shape_of
from spicegen.jobs.design.planners.steps import step
from spicegen.jobs.design.spec import Spec
from spicegen.model.units import show, typed
from spicegen.options.fields import flag
from spicegen.options.limits import Range


class Works(Protocol):
    def __call__(self, value: float, effort: Effort = TRIAL, /) -> bool: ...


_USABLE_LOSS_DB = 10.0
"""At the very limit of its resonators' Q a filter can be calculated, but passes next to nothing."""


def attempt(spec: Spec, effort: Effort = TRIAL, /, **changes: Any) -> BandpassPlan | None:
    step("looking for what would work")
    try:
        plan = plan_bandpass(replace(spec, **changes), effort)
        return plan if (plan.estimate and plan.estimate.whole) or not dip_check(plan.preview()) else None
    except (InputError, UnbuildableError):
        return None


def _varying(spec: Spec, option: str, offset: float = 0.0) -> Works:
    return lambda value, effort=TRIAL: bool(attempt(spec, effort, **{option: offset + value}))


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _bisected(works: Works, good: float, bad: float, effort: Effort = TRIAL) -> float:
    while (middle := _rounded(math.sqrt(good * bad))) != good and middle != bad and abs(math.log(good / bad)) > 1e-3:
        good, bad = (middle, bad) if works(middle, effort) else (good, middle)
    return good


def _border(works: Works, good: float, bad: float) -> float:
    """The round value nearest to `bad` that still works: found roughly, and then proved."""
    near = _bisected(works, good, bad, replace(TRIAL, warm=WarmStart()))
    if near == good or works(near):
        return near
    back = _rounded(near * (1.02 if good > near else 0.98))
    return _bisected(works, back if min(good, near) < back < max(good, near) and works(back) else good, near)


def _nearest(works: Works, start: float, factors: tuple[float, ...]) -> float | None:
    failed = [start]
    for value in (_rounded(start * factor) for factor in factors):
        if works(value):
            return _border(works, value, min(failed, key=lambda bad: abs(math.log(bad / value))))
        failed.append(value)
    return None


def _bound(spec: Spec, value: float, start: float, unit: str) -> str:
    """Whole turns make the border ragged, and a trial looks at few of a USB ladder's centres. A value that works is
    then no limit.
    """
    ragged = spec.core or spec.linked or (spec.kind.quartz and spec.kind.topology == "node" and not spec.center)
    return f"at {'least' if value > start else 'most'} " * (not ragged) + show(value, unit)


def _ohms(r0: float | None) -> dict[str, object]:
    return {"r0": r0, "rs": None, "rl": None}


def _at_ohms(spec: Spec) -> Works:
    """Only failures are remembered, since a rough success proves nothing."""
    failed = set[float]()

    def works(ohms: float, effort: Effort = TRIAL) -> bool:
        if ohms not in failed and attempt(spec, effort, r0=ohms, rs=None, rl=None):
            return True
        failed.add(ohms)
        return False

    return works


def _working_ohms(spec: Spec, works: Works, free: BandpassPlan | None = None) -> float | None:
    """One termination that works, starting from what the design chooses when it is left free."""
    seeds = [(spec.terminations or (50.0,))[0] * factor for factor in (2, 0.5, 5, 0.2, 20, 0.05)]
    if spec.kind.quartz:
        if not (free := free or attempt(spec, r0=None, rs=None, rl=None)):
            return None
        ladder = free.draft().ladder
        ohms = (max if spec.kind.topology == "mesh" else min)(ladder.source_ohms, ladder.load_ohms)
        seeds = [ohms * factor for factor in (1, 1.006, 0.99, 1.03)]
    return next(filter(works, map(_rounded, seeds)), None)


def _terminations(spec: Spec, free: BandpassPlan | None) -> Iterator[Remedy]:
    """`free` is the plan with every choice left open."""
    if spec.kind.quartz and not spec.terminations:
        return
    start, works = (spec.terminations or (50.0,))[0], _at_ohms(spec)
    if good := _working_ohms(spec, works, None if spec.center else free):
        near = _rounded(0.992 * good)  # a crystal ladder that is left free takes the least that it can
        tight = spec.kind.quartz and start < near and not works(near)
        ohms = _border(works, good, near if tight else start)
        matched = spec.kind.quartz and not spec.match and attempt(spec, match=start, r0=None, rs=None, rl=None)
        match = f", or --match {typed(start)} in place of --r0" if matched else ""
        yield Remedy(f"a termination of {_bound(spec, ohms, start, 'Ω')} (--r0 {typed(ohms)}{match})", _ohms(ohms))
    elif spec.kind.quartz and attempt(spec, r0=None, rs=None, rl=None):
        yield Remedy("leaving out the terminations, so that each end gets its own", _ohms(None))


def _centers(spec: Spec, free: BandpassPlan | None, *, whole_range: bool) -> Iterator[Remedy]:
    if not (free := attempt(spec, center=None) if spec.terminations else free):
        return
    fs = round(free.warp.fs)

    works = _varying(spec, "center", fs)

    natural = (free.center or free.preview().measured.center_hz or fs) - fs
    if good := next(filter(works, (_rounded(natural * factor) for factor in (1, 1.01, 1.05))), None):
        low, high = (fs + _border(works, good, limit) for limit in (natural / 100, min(free.warp.gap, 100 * natural)))
        held = f" at {show(spec.terminations[0], 'Ω')}" if spec.terminations and whole_range else ""
        nearest = min(max(spec.center or fs + good, low), high)
        changes = {"center": nearest} | {name: getattr(spec, name) for name in ("r0", "rs", "rl")}
        yield Remedy(f"a --center from {show(low, 'Hz', 9)} to {show(high, 'Hz', 9)}{held}", changes)
    else:
        yield Remedy("leaving out --center", {"center": None})


def _usb_ranges(spec: Spec, free: BandpassPlan | None) -> Iterator[Remedy]:
    """The centres that work at this termination and the terminations that work at this centre, or at ones that do."""
    if not free:
        return
    at_ends = spec if not spec.terminations or attempt(spec, center=None) else replace(spec, r0=None, rs=None, rl=None)
    if spec.terminations and not at_ends.terminations and free.brief.ends:
        at_ends = replace(at_ends, r0=free.brief.ends[0])
    yield from _centers(at_ends, free, whole_range=True)
    for at_center in (spec, replace(spec, center=free.center)):
        if at_center.center and (good := _working_ohms(at_center, _at_ohms(at_center))):
            low, high = (_border(_at_ohms(at_center), good, limit) for limit in (0.1, 1e8))
            words = (
                f"a termination (--r0) from {show(low, 'Ω')} to {show(high, 'Ω')} at {show(at_center.center, 'Hz', 9)}"
            )
            nearest = min(max((spec.terminations or (good,))[0], low), high)
            yield Remedy(words, _ohms(nearest) | {"center": at_center.center})
            return


def _coils(spec: Spec, free: BandpassPlan | None) -> Iterator[Remedy]:
    if spec.l and free:
        henries = _border(_varying(spec, "l"), free.brief.resonators[0][0].value, spec.l[0])
        words = f"coils of {_bound(spec, henries, spec.l[0], 'H')} (--l {typed(henries, 'H')}, or leave --l out)"
        yield Remedy(words, {"l": henries})


def least_q(spec: Spec, good_enough: Callable[[BandpassPlan], bool]) -> float | None:
    if spec.crystals:
        return None
    start = spec.crystal().qu if spec.kind.quartz else spec.qu or DEFAULT_COIL_Q
    lm = spec.crystal().lm if spec.kind.quartz else None

    def works(qu: float, effort: Effort = TRIAL) -> bool:
        plan = attempt(spec, effort, qu=qu, esr=None, lm=lm)
        return plan is not None and good_enough(plan)

    return _nearest(works, start, (2, 10, 100, 1e4))


def _for_width(spec: Spec) -> Iterator[Remedy]:
    freed = replace(spec, center=None, r0=None, rs=None, rl=None) if spec.kind.quartz else replace(spec, l=None)
    open_choices = [name for name in spec.given() if name not in freed.given()]
    named = " and ".join(map(flag, open_choices))
    proviso = ""
    dropped: dict[str, object] = {}
    free = attempt(freed) if open_choices else None
    if not free:  # no choice of ours would help, so give the limit of the resonators themselves
        spec, dropped, proviso = freed, dict.fromkeys(open_choices), f", without {named}" if named else ""
    if spec.kind.quartz and spec.kind.topology == "node":
        ways = list(_usb_ranges(spec, free))
    else:
        ways = [Remedy(way.text + proviso, {**dropped, **way.changes}) for way in _terminations(spec, free)]
        ways += _centers(spec, free, whole_range=False) if spec.kind.quartz and spec.center else _coils(spec, free)
    yield from ways or ([Remedy(f"leaving out {named}", dict.fromkeys(open_choices))] if free else [])
    yield from (Remedy(way.text, {**dropped, **way.changes}) for way in _limits_of_resonators(spec, proviso))


def _limits_of_resonators(spec: Spec, proviso: str) -> Iterator[Remedy]:
    factors = (0.7, 1.5, 0.4, 3, 0.15, 8, 0.05, 25, 0.01, 100, 1e-3, 1e-4)
    asked, most_loss = spec.bw, spec.max_loss or _USABLE_LOSS_DB
    assert asked is not None
    usable = f", for a loss within {most_loss:g} dB"

    def passes_enough(plan: BandpassPlan) -> bool:
        return (
            plan.estimate.loss if plan.estimate else plan.preview().measured.insertion_loss_db or 0
        ) <= 0.999 * most_loss

    def works(bw: float, effort: Effort = TRIAL) -> bool:
        plan = attempt(spec, effort, bw=bw)
        return plan is not None and (bw < asked or passes_enough(plan))

    if width := _nearest(works, asked, factors):
        words = f"a bandwidth of {_bound(spec, width, asked, 'Hz')} (--bw {spec.typed_bw(width)}{proviso})"
        words += usable * (width > asked)
        yield Remedy(words, {"bw": spec.typed_bw(width)})
    if spec.ripple and (ripple := _nearest(_varying(spec, "ripple"), spec.ripple, (0.3,))):
        yield Remedy(f"less ripple (--ripple {ripple:g}{proviso})", {"ripple": ripple})
    if spec.stray and attempt(spec, stray=None):
        farads = _nearest(_varying(spec, "stray"), spec.stray, (0.5, 0.1, 0.01))
        yield Remedy(f"a --stray of at most {show(farads or 0, 'F')}{proviso}", {"stray": farads})
    if (not width or width > asked) and (qu := least_q(spec, passes_enough)):
        own = {"lm": spec.crystal().lm} if spec.kind.quartz and not (spec.lm or spec.cm) else {}
        words = f"an unloaded Q of at least {show(qu)} (--qu {typed(qu)}{proviso}){usable}"
        yield Remedy(words, {"qu": qu, "esr": None, **own})


def _capacitors(spec: Spec) -> Iterator[Remedy]:
    assert spec.cap is not None
    start = math.sqrt(spec.cap.low * spec.cap.high)
    if farads := _nearest(_varying(spec, "cap"), start, (2, 0.5, 5, 0.2, 30, 0.03, 1e-3)):
        yield Remedy(f"capacitors of {_bound(spec, farads, start, 'F')} (--cap {typed(farads, 'F')})", {"cap": farads})


def _for_band(spec: Spec) -> Iterator[Remedy]:
    band = spec.band
    assert band is not None
    for name in [name for name in ("l", "r0", "stray", "core", "coil_c") if getattr(spec, name)]:
        if attempt(spec, **{name: None}):
            yield Remedy(f"leaving out {flag(name)}", {name: None})
    for width in (band.width * share for share in (1, 0.6, 0.35, 0.2) if spec.kind.quartz):
        if free := attempt(spec, band=None, harmonics=None, bw=1.2 * width, stop=None, reject=None):
            middle, reached = round(free.preview().measured.center_hz or 0), list[str]()
            for shift in (0, 0.1, 0.25, 0.5):
                low = round(middle + (shift - 0.5) * width)
                moved: dict[str, Any] = {"band": Range(low, round(low + width), "Hz"), "stop": None, "reject": None}
                if plan := attempt(spec, **moved):
                    met = all_passed(predicted_checks(plan, replace(spec, **moved)))
                    reached.insert(0 if met else len(reached), str(moved["band"]))
                    if met:
                        break
            if reached:
                yield Remedy(f"a band that these crystals reach (--band {reached[0]})", {"band": reached[0]})
                return


def ways_out(spec: Spec) -> list[Remedy]:
    """Everything that would mend a refusal."""
    if not isinstance(spec.order, int):
        spec = replace(spec, order=max(shapes.orders(shape_of(spec))[0], spec.least_order))
    return list((_capacitors if spec.cap else _for_band if spec.band else _for_width)(spec))
