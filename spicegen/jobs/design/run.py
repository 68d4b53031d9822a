"""The whole job: from a spec to a simulated design with its verdict."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from spicegen.comparator.checks import Check, all_passed
from spicegen.comparator.kinds.registry import BANDPASS, NOTCH
from spicegen.comparator.measure import Measured, Passband
from spicegen.comparator.stopband import reach_of
from spicegen.engines.choice import Engine, choose_engine
from spicegen.errors import InputError, Remedy, UnbuildableError
from spicegen.formats.templates import template_folder
from spicegen.jobs.design.cautions.coils import inductor_cautions
from spicegen.jobs.design.for_yield import plan_for_yield, yield_advice
from spicegen.jobs.design.loop import Pass, run_passes
from spicegen.jobs.design.naming import default_name, describe, target_line
from spicegen.jobs.design.planners.bandpass.advice import bandpass_advice, bandpass_remedies
from spicegen.jobs.design.planners.bandpass.circuits import better_circuits, building_advice
from spicegen.jobs.design.planners.bandpass.planner import plan_bandpass
from spicegen.jobs.design.planners.cores import stock_of
from spicegen.jobs.design.planners.judging import final_checks
from spicegen.jobs.design.planners.notch import notch_advice, notch_remedies, plan_notch
from spicegen.jobs.design.planners.plan import Passes, Plan
from spicegen.jobs.design.planners.steps import step, stoppable
from spicegen.jobs.design.power.cooling import lower_impedance, other_cores, power_advice
from spicegen.jobs.design.power.ratings import CHECK_NAMES
from spicegen.jobs.design.refusal import headline, refusal, simpler
from spicegen.jobs.design.result import Design, Iteration
from spicegen.jobs.design.simulator import Simulator
from spicegen.jobs.design.spec import Spec
from spicegen.jobs.design.stock_pass import stock_advice, stock_cautions, stock_passes
from spicegen.jobs.design.verdict import checks_of, judged
from spicegen.model.ladder import Ladder
from spicegen.parts.stock import Stock
from spicegen.parts.trimmers import trimmer_cautions
from spicegen.text.tables import missed_labels


class _Method(NamedTuple):
    """How one kind of response is planned, and what is said when it is refused or misses."""

    plan: Callable[[Spec], Plan]
    remedies: Callable[[Spec, Passes], Iterable[Remedy]]
    advice: Callable[[Spec, Any, tuple[Check, ...], Passes], Iterator[str]]
    building: Callable[[Spec, Any, Ladder, Passes], Iterable[str]]
    """Of parts that cannot be had, whether it passes or not."""
    better: Callable[[Spec, Any], Iterable[tuple[Spec, str]]] = lambda *_: ()
    """Other circuits in place of a flawed one."""


_METHODS = {
    BANDPASS.name: _Method(plan_bandpass, bandpass_remedies, bandpass_advice, building_advice, better_circuits),
    NOTCH.name: _Method(plan_notch, notch_remedies, notch_advice, lambda *_: ()),
}


def _method(spec: Spec) -> _Method:
    if not spec.kind.transformed:
        return _METHODS[spec.kind.response]
    from spicegen.jobs.design.planners.transformed import advice, planner  # only these families wait for them

    return _Method(
        planner.plan_transformed, advice.transformed_remedies, advice.transformed_advice, advice.transformed_building
    )


def _simulator(spec: Spec, plan: Plan, engine: Engine) -> Simulator:
    ladder = plan.built().ladder
    header = [describe(spec, plan.prototype, ladder), f"Target: {target_line(spec)}"]
    return Simulator(
        spec, spec.name or default_name(spec, ladder), header, engine.ngspice, template_folder(spec.templates)
    )


class _Run(NamedTuple):
    passes: list[Pass]
    exact: Pass
    """The last with exact values."""

    @property
    def iterations(self) -> list[Iteration]:
        return [each.record() for each in self.passes]

    def checks(self, spec: Spec) -> tuple[Check, ...]:
        return checks_of(spec, self.iterations, self.passes[-1].survey)[0]


def _run(plan: Plan, stock: Stock | None, simulator: Simulator, *, long: bool) -> _Run:
    spec, exact = simulator.spec, run_passes(plan, simulator)
    first = _Run(exact + stock_passes(exact[-1], stock, simulator, long=long), exact[-1])
    for count, wider in enumerate(plan.widened() if stock else ()):
        if not count and all_passed(check for check in first.checks(spec) if check.name not in CHECK_NAMES):
            break
        exact = run_passes(wider, simulator)
        if all_passed(final_checks(exact[-1].survey, spec)):
            other = _Run(exact + stock_passes(exact[-1], stock, simulator, long=False), exact[-1])
            if all_passed(other.checks(spec)):
                return other
    return first


def _simulated(spec: Spec, plan: Plan, stock: Stock | None, *, long: bool = True) -> tuple[Design, Pass]:
    """The design, and its last pass with exact values."""
    engine = choose_engine(spec.engine)
    run = _run(plan, stock, simulator := _simulator(spec, plan, engine), long=long)
    return judged(simulator, engine, plan.prototype, run.iterations, run.passes[-1].survey), run.exact


def _planned(spec: Spec) -> Plan:
    planner = _method(spec).plan
    return plan_for_yield(spec, planner) if spec.for_yield else planner(spec)


class _Trials:
    """Designs of specs that might be offered as ways out, on the built-in solver. Each is made once."""

    def __init__(self) -> None:
        self._known: dict[Spec, tuple[Check, ...] | None] = {}

    def checks(self, spec: Spec, plan: Plan | None = None) -> tuple[Check, ...] | None:
        """None if it cannot be built."""
        if spec not in self._known:
            step("trying another design")
            self._known[spec], plain = None, replace(spec, templates=None) if spec.templates else spec
            with contextlib.suppress(InputError, UnbuildableError):
                simulator = Simulator(plain, "", [], None, None, writes=False)
                self._known[spec] = _run(plan or _planned(plain), stock_of(plain), simulator, long=False).checks(plain)
        return self._known[spec]

    def passes(self, spec: Spec, plan: Plan | None = None) -> bool:
        return (checks := self.checks(spec, plan)) is not None and all_passed(checks)

    def proved(self, spec: Spec, ways: Iterable[Remedy]) -> list[Remedy]:
        """Those that pass; or if none does, those that can be built."""
        tried = []
        for way in ways:
            with contextlib.suppress(InputError):
                checks = self.checks(replace(spec, **way.changes))  # type: ignore[arg-type]
                tried += [] if checks is None else [(way, checks)]
        return [way for way, checks in tried if all_passed(checks)] or [
            way._replace(text=f"{way.text}, though it then misses {missed_labels(checks)}") for way, checks in tried
        ]


def _refusal(spec: Spec, cause: UnbuildableError, *, planned: bool) -> UnbuildableError:
    """A family's own remedies are found by planning them, so they are no help where the plan was sound."""
    step(headline(spec, cause), refused=True)
    trials = _Trials()
    ways = [] if planned else trials.proved(spec, _method(spec).remedies(spec, trials.passes))
    simple = simpler(spec, lambda changed: trials.checks(changed) is not None)
    return refusal(spec, cause, ways or trials.proved(spec, simple))


def _mendable(checks: tuple[Check, ...], spec: Spec, measured: Measured) -> tuple[Check, ...]:
    """No steeper skirt mends a limit that a spurious passband lies in, and that has a warning of its own."""
    if not isinstance(measured, Passband) or not (center := measured.center_hz):
        return checks
    reaches = {limit.name: reach_of(limit, center) for limit in spec.reject}
    broken = {name for name, (low, high) in reaches.items() for s in measured.spurious if low <= s.center_hz <= high}
    return tuple(check for check in checks if check.name not in broken)


def design(spec: Spec | str, /, **options: Any) -> Design:
    """Design a filter, simulate it and correct it: `design(Spec(...))`, or `design("lsb", order=4, bw="1k", ...)`.

    A design that misses a target comes back with `passed` false and the reason in `warnings`. One that cannot be built
    raises `UnbuildableError`, which says what would work.
    """
    with stoppable():
        return _designed(Spec.from_options((spec.given() if isinstance(spec, Spec) else {"family": spec}) | options))


def _bettered(spec: Spec, plan: Plan) -> Design | None:
    for changed, notice in itertools.islice(_method(spec).better(spec, plan), 2):
        with contextlib.suppress(UnbuildableError):
            made, _ = _simulated(changed, other := _planned(changed), stock := stock_of(changed), long=False)
            if all_passed(check for check in made.checks if check.name not in CHECK_NAMES):
                return replace(
                    made, warnings=(notice, *made.own_warnings, *_building_notes(changed, other, stock, made))
                )
    return None


def _building_notes(spec: Spec, plan: Plan, stock: Stock | None, result: Design) -> Iterator[str]:
    yield from stock_cautions(spec, stock, result.ladder) if stock else ()
    yield from inductor_cautions(spec, result.ladder)
    if spec.trimmer and result.measured.center_hz:
        yield from trimmer_cautions(result.ladder, spec.trimmer, result.measured.center_hz, spec.coil_tol)
    yield from _method(spec).building(spec, plan, result.ladder, _Trials().passes)


def _for_power(asked: Spec, first: Design) -> Design:
    """With the impedance level, if it is free, and then the cores, if they are, that suit the stress."""

    def remade(**changes: Any) -> Design | None:
        step("choosing parts for the power")
        with contextlib.suppress(InputError, UnbuildableError):
            return _as_asked(replace(best.spec, **changes))
        return None

    def missed(made: Design) -> int:
        return sum(not check.passed for check in made.checks)

    best = first
    for _ in range(2):
        changes = lower_impedance(replace(best.spec, l=asked.l), best.ladder, best.rating) if best.rating else {}
        best = (changes and (made := remade(**changes)) and missed(made) <= missed(best) and made) or best
    if best.rating and (asked.core or "auto" * asked.linked).lower() == "auto":
        for core in other_cores(best.spec, best.ladder, best.rating):
            if (made := remade(core=core)) and (made.passed or missed(made) < missed(best)):
                best = made
                if made.passed:
                    break
    advice = power_advice(best.spec, best.ladder, best.rating, _Trials().passes) if best.rating else ()
    return replace(best, spec=replace(best.spec, core=asked.core, l=asked.l), warnings=(*best.own_warnings, *advice))


def _designed(spec: Spec) -> Design:
    made = _as_asked(spec)
    return _for_power(spec, made) if spec.power else made


def _as_asked(spec: Spec) -> Design:
    method, stock, plan = _method(spec), stock_of(spec), None
    try:
        plan = _planned(spec)
        if better := _bettered(spec, plan):
            return better
        result, exact = _simulated(spec, plan, stock)
    except UnbuildableError as cause:
        raise _refusal(spec, cause, planned=plan is not None) from None

    notes = [*_building_notes(spec, plan, stock, result), *yield_advice(result)]
    if not all_passed(check for check in result.checks if check.name not in ("yield", *CHECK_NAMES)):
        exact_checks = final_checks(exact.survey, spec)
        notes += method.advice(spec, plan, _mendable(exact_checks, spec, exact.survey.measured), _Trials().passes)
        notes += (
            [stock_advice(spec, _Trials().passes)]
            if stock and not plan.stocked and (all_passed(exact_checks) or spec.no_iterate)
            else []
        )
    return replace(result, warnings=(*result.own_warnings, *notes))
