"""What is said of a transformed ladder that is refused, misses, or has parts that cannot be had."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from spicegen.comparator.checks import Check, all_passed
from spicegen.errors import InputError, Remedy
from spicegen.jobs.design.planners.bandpass.choices import DEFAULT_COIL_Q, SMALLEST_CAPACITOR
from spicegen.jobs.design.planners.plan import Passes
from spicegen.jobs.design.planners.transformed.forms import shape_of
from spicegen.jobs.design.planners.transformed.planner import TransformedPlan
from spicegen.jobs.design.spec import Spec
from spicegen.model.ladder import Ladder
from spicegen.model.units import show

_FLOOR_SLACK_DB = 1.0


def _coupled(spec: Spec) -> Iterator[Remedy]:
    if spec.family == "bandpass":
        own = dict.fromkeys(("floor", "trap", "first", *["shape"] * (spec.shape == "elliptic")))
        yield Remedy("coupled resonators (the parallel-lc family)", {"family": "parallel-lc", **own})


def transformed_remedies(spec: Spec, passes: Passes) -> Iterator[Remedy]:
    yield from _coupled(spec)
    if spec.first:
        yield Remedy("leaving out --first", {"first": None})
    if spec.trap:
        yield Remedy("leaving out --trap", {"trap": None})
    if spec.floor and spec.ripple:
        floors = (round(spec.floor + more) for more in (3, 6, 10, 15, 20, 30, 45, 70))
        if floor := next((db for db in floors if passes(replace(spec, floor=db))), None):
            yield Remedy(f"a deeper floor, which widens the transition (--floor {floor})", {"floor": floor})
        ripples = (db for db in (0.01, 0.03, 0.1, 0.25, 0.5, 1, 2) if db > spec.ripple)
        if ripple := next((db for db in ripples if passes(replace(spec, ripple=db))), None):
            yield Remedy(f"more ripple (--ripple {ripple:g})", {"ripple": ripple})


def _ways(spec: Spec) -> Iterator[Remedy]:
    if isinstance(spec.order, int):
        yield Remedy("--order auto", {"order": "auto"})
    if (spec.series or spec.stock) and not spec.pairs:
        yield Remedy("--pairs", {"pairs": True})
    if shape_of(spec) and (spec.limits or spec.harmonics):
        yield Remedy("leaving the shape open", dict.fromkeys(("shape", "ripple", "floor")))
    if spec.core or spec.l_series or spec.l_stock:
        yield Remedy("coils of any value", dict.fromkeys(("core", "cores", "core_al", "l_series", "l_stock")))
    if spec.coil_c or spec.cap_esl or spec.stray:
        yield Remedy("parts with smaller parasitics", dict.fromkeys(("coil_c", "cap_esl", "stray")))
    if (qu := spec.qu or DEFAULT_COIL_Q) < 300:
        yield Remedy(f"coils of higher Q (--qu {(better := max(2 * qu, 200)):g})", {"qu": better})
    yield from _coupled(spec)


def transformed_advice(spec: Spec, plan: TransformedPlan, checks: tuple[Check, ...], passes: Passes) -> Iterator[str]:
    if all_passed(checks):
        return
    for way in _ways(spec):
        with contextlib.suppress(InputError):
            if passes(replace(spec, **way.changes)):  # type: ignore[arg-type]
                yield f"no such filter was found that meets every target. What would work: {way.text}"
                return
    yield "no filter of up to 15 arms was found that meets every target: widen the transition, or ease a limit"


def transformed_building(spec: Spec, plan: TransformedPlan, ladder: Ladder, passes: Passes) -> Iterator[str]:
    if tiny := [part for part in ladder.capacitors if part.value < SMALLEST_CAPACITOR * 0.999]:
        names = ", ".join(f"{part.name} ({show(part.value, 'F', 2)})" for part in tiny)
        yield (
            f"too small to buy, or to tell from a coil's own capacitance: {names}. Leave the shape open, or lower --r0"
        )
    floor = getattr(plan.survey.measured, "ultimate_rejection_db", None)
    if spec.floor and floor is not None and floor < spec.floor - _FLOOR_SLACK_DB:
        yield (
            f"with these parts the stopband's floor is {floor:.1f} dB, not {spec.floor:g}: to hold a level, use "
            "--reject"
        )
