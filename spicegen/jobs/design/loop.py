"""The correction loop."""

from dataclasses import dataclass, replace

from spicegen.comparator.checks import compare
from spicegen.comparator.survey import Survey
from spicegen.designers.brief import Draft
from spicegen.jobs.design.planners.plan import CENTER_TOLERANCE, TOLERANCE, Plan
from spicegen.jobs.design.result import Iteration
from spicegen.jobs.design.simulator import Simulator
from spicegen.parts.trimmers import with_trimmers

MAX_PASSES = 40


@dataclass(frozen=True)
class Pass:
    plan: Plan
    draft: Draft
    survey: Survey

    def record(self) -> Iteration:
        return Iteration(self.plan.design_bandwidth, self.plan.design_center, self.draft.ladder, self.survey.measured)


def run_passes(plan: Plan, simulator: Simulator) -> list[Pass]:
    """Simulate and correct, until the bandwidth and the centre are met or nothing more can be done for them."""
    spec, passes = simulator.spec, list[Pass]()
    attempt: Plan | None = plan.first_pass()
    while attempt and len(passes) < MAX_PASSES:
        draft = attempt.built()
        if spec.trimmer and not (spec.series or spec.stock):  # the stock search adds its own
            draft = replace(draft, ladder=with_trimmers(draft.ladder, spec.trimmer, draft.center))
        survey = simulator.survey(draft, foreseen=attempt.foreseen)
        passes.append(Pass(attempt, draft, survey))
        checks = compare(survey, plan.spec, tolerance=TOLERANCE, center_tolerance=CENTER_TOLERANCE)
        if plan.spec.no_iterate or all(check.passed for check in checks if check.rule == "within"):
            break
        attempt = plan.next_pass(attempt, survey)
    return passes
