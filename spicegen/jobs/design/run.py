"""The whole job: from a spec to a simulated design with its verdict."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from spicegen.comparator.checks import Check
from spicegen.engines.choice import Engine, choose_engine
from spicegen.formats.decks.ladder import DIALECTS
from spicegen.formats.templates import template_folder
from spicegen.jobs.design.bandpass.remedies import bandpass_advice, plan_or_refuse
from spicegen.jobs.design.cautions import cautions, engine_cautions
from spicegen.jobs.design.naming import default_name, describe, target_line
from spicegen.jobs.design.notch import notch_advice, plan_notch
from spicegen.jobs.design.passes import run_passes
from spicegen.jobs.design.plan import Plan
from spicegen.jobs.design.result import Design
from spicegen.jobs.design.simulator import Simulator
from spicegen.jobs.design.spec import Spec
from spicegen.jobs.design.stocking import final_checks, stock_cautions, stock_of, stock_passes


class _Method(NamedTuple):
    """How one kind of response is planned, and what is said when a design of it misses."""

    plan: Callable[[Spec], Plan]
    advice: Callable[[Any, tuple[Check, ...]], Iterator[str]]


_METHODS = {"bandpass": _Method(plan_or_refuse, bandpass_advice), "notch": _Method(plan_notch, notch_advice)}


def _simulator(plan: Plan, engine: Engine, templates: Path | None) -> Simulator:
    spec, ladder = plan.spec, plan.built().ladder
    header = [describe(spec, plan.prototype, ladder), f"Target: {target_line(spec)}"]
    return Simulator(spec, spec.name or default_name(spec, ladder), header, engine.ngspice, templates)


def design(spec: Spec | str, /, **options: Any) -> Design:
    """Design a filter, simulate it and correct it: `design(Spec(...))`, or `design("lsb", order=4, bw="1k", ...)`.

    A design that misses a target comes back with `passed` false and the reason in `warnings`. One that cannot be built
    raises `UnbuildableError`, which says what would work.
    """
    spec = Spec.from_options((spec.given() if isinstance(spec, Spec) else {"family": spec}) | options)
    method, templates, stock = _METHODS[spec.kind.response], template_folder(spec.templates), stock_of(spec)

    plan = method.plan(spec)
    engine = choose_engine(spec.engine)
    simulator = _simulator(plan, engine, templates)
    exact = run_passes(plan, simulator)
    passes = exact + stock_passes(exact[-1], stock, simulator)
    final = passes[-1]
    checks = final_checks(final.survey, spec)

    passed = all(check.passed for check in checks)
    warnings = [*engine_cautions(spec, engine), *cautions(spec, final.draft.ladder, final.survey.measured)]
    warnings += stock_cautions(spec, stock, final.draft.ladder, passed) if stock else ()
    warnings += () if passed else method.advice(plan, final_checks(exact[-1].survey, spec))
    return Design(
        name=simulator.name,
        spec=spec,
        engine=engine.name,
        prototype=plan.prototype,
        iterations=tuple(step.record() for step in passes),
        checks=checks,
        warnings=tuple(warnings),
        decks={dialect: simulator.deck(dialect, final.draft) for dialect in DIALECTS},
    )
