"""The whole job: from a spec to a simulated design with its verdict."""

from typing import Any

from spicegen.decks.render import DIALECTS, template_folder
from spicegen.engines.ngspice import choose_engine
from spicegen.errors import UnbuildableError
from spicegen.loop.bench import Bench
from spicegen.loop.cautions import cautions
from spicegen.loop.notches import plan_notch
from spicegen.loop.passes import Pass, run_passes
from spicegen.loop.planner import solve
from spicegen.loop.remedies import advice, refusal
from spicegen.loop.stocking import final_checks, stock_cautions, stock_of, stock_pass
from spicegen.results.design import Design, Iteration
from spicegen.results.wording import default_name, describe, target_line
from spicegen.spec.spec import Spec


def design(spec: Spec | str, /, **options: Any) -> Design:
    """Design a filter, simulate it and correct it: `design(Spec(...))`, or `design("lsb", order=4, bw="1k", ...)`.

    A design that misses a target comes back with `passed` false and the reason in `warnings`. One that cannot be built
    raises `UnbuildableError`, which says what would work.
    """
    spec = Spec.from_options((spec.given() if isinstance(spec, Spec) else {"family": spec}) | options)
    templates = template_folder(spec.templates)
    stock, solution, notch = stock_of(spec), None, None
    if spec.kind.topology:
        try:
            solution = solve(spec)
        except UnbuildableError as cause:
            raise refusal(spec, cause) from None
        prototype, ladder = solution[0].prototype, solution[0].sketch(solution[1]).ladder
    else:
        notch = plan_notch(spec)
        prototype, ladder = None, notch.ladder

    ngspice, warnings = choose_engine(spec.engine)
    if templates and not ngspice:
        warnings.append("the built-in engine does not read decks, so what your templates add is not simulated")
    header = [describe(spec, prototype, ladder), f"Target: {target_line(spec)}"]
    bench = Bench(spec, spec.name or default_name(spec, ladder), header, ngspice, templates)
    passes: list[Pass] = list(run_passes(*solution, bench)) if solution else []
    if notch:
        passes.append((None, notch, bench.simulate(notch)))

    ideal_checks = final_checks(passes[-1][2], spec)
    if stock and any(part.kind == "capacitor" for part in passes[-1][1].ladder.parts):
        chosen = bool(solution and spec.kind.quartz and not spec.ends and solution[0].ends != spec.standard_ends)
        passes.append(stock_pass(passes[-1], stock, bench, free_termination=chosen and not spec.match))

    _, sheet, survey = passes[-1]
    checks = final_checks(survey, spec)
    passed = all(check.passed for check in checks)
    warnings += cautions(spec, sheet.ladder, survey.measured)
    if stock:
        warnings += stock_cautions(spec, stock, sheet.ladder, passed)
    if solution:
        warnings += () if passed else advice(spec, solution, ideal_checks)
    elif not all(check.passed for check in ideal_checks):
        warnings.append("depth grows with --order and --r0, and so does the loss beside the notch: leave one out")
    return Design(
        name=bench.name,
        spec=spec,
        engine="ngspice" if ngspice else "builtin",
        prototype=prototype,
        iterations=tuple(
            Iteration(
                draft.bandwidth if draft else None, draft.center if draft else None, tried.ladder, result.measured
            )
            for draft, tried, result in passes
        ),
        checks=checks,
        warnings=tuple(warnings),
        decks={dialect: bench.deck(dialect, sheet) for dialect in DIALECTS},
    )
