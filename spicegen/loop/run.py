"""The whole job: from a spec to a simulated design with its verdict."""

from typing import Any

from spicegen.comparator.checks import compare
from spicegen.decks.render import DIALECTS, template_folder
from spicegen.engines.ngspice import choose_engine
from spicegen.errors import UnbuildableError
from spicegen.loop.bench import Bench
from spicegen.loop.cautions import cautions
from spicegen.loop.notches import plan_notch
from spicegen.loop.passes import Pass, run_passes
from spicegen.loop.plan import CENTER_TOLERANCE, TOLERANCE
from spicegen.loop.planner import solve
from spicegen.loop.remedies import advice, refusal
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
    solution = notch = None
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

    _, sheet, survey = passes[-1]
    checks = compare(survey, spec, tolerance=TOLERANCE, center_tolerance=CENTER_TOLERANCE)
    warnings += cautions(spec, sheet.ladder, survey.measured)
    if solution:
        warnings += advice(spec, solution, checks)
    elif not all(check.passed for check in checks):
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
