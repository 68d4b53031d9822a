"""From a simulated ladder to a design: its checks, its warnings and its decks."""

from collections.abc import Sequence

from spicegen.comparator.checks import Check, bounded
from spicegen.comparator.kinds.registry import kind_of
from spicegen.comparator.likeness import Likeness
from spicegen.comparator.survey import Survey
from spicegen.designers.brief import Draft
from spicegen.engines.builtin.chain import builtin_sweep
from spicegen.engines.choice import Engine
from spicegen.formats.decks.ladder import DIALECTS
from spicegen.jobs.design.cautions.coils import coil_cautions
from spicegen.jobs.design.cautions.general import cautions, engine_cautions
from spicegen.jobs.design.cautions.parasitics import parasitic_cautions
from spicegen.jobs.design.planners.judging import final_checks
from spicegen.jobs.design.power.rating import rating_of
from spicegen.jobs.design.power.ratings import PowerRating
from spicegen.jobs.design.result import Design, Iteration
from spicegen.jobs.design.simulator import Simulator
from spicegen.jobs.design.spec import Spec
from spicegen.jobs.design.spread.odds import FRESH_SEED, FRESH_TRIALS, Candidate, share_of
from spicegen.model.prototype import Prototype


def likeness_to(exact: Iteration, spec: Spec) -> Likeness | None:
    """What it takes to keep this pass's shape."""
    if spec.kind.transformed or not (center := exact.measured.center_hz):
        return None
    kind = spec.kind.response_kind
    survey = kind.survey(builtin_sweep(exact.ladder), center, kind.width(exact.measured), spec)
    return kind.likeness(survey.response, survey.measured, spec)


def _exact_design(spec: Spec, iterations: Sequence[Iteration]) -> Likeness | None:
    """The pass before the one with stock parts."""
    if not (spec.series or spec.stock) or len(iterations) < 2 or not iterations[-2].ladder.capacitors:
        return None
    return likeness_to(iterations[-2], spec)


def checks_of(
    spec: Spec, iterations: Sequence[Iteration], survey: Survey
) -> tuple[tuple[Check, ...], PowerRating | None]:
    """`survey` is that of the last iteration's ladder."""
    ladder, measured = iterations[-1].ladder, survey.measured
    checks = final_checks(survey, spec, _exact_design(spec, iterations))
    if spec.for_yield:
        share = share_of(Candidate(spec, ladder, measured), FRESH_TRIALS, FRESH_SEED)
        checks += (bounded("yield", "at least", spec.for_yield, share, ""),)
    rating = rating_of(spec, ladder, measured)
    return checks + (rating.checks if rating else ()), rating


def judged(
    simulator: Simulator, engine: Engine, prototype: Prototype | None, iterations: Sequence[Iteration], survey: Survey
) -> Design:
    """`survey` is that of the last iteration's ladder."""
    spec, ladder, measured = simulator.spec, iterations[-1].ladder, survey.measured
    center = kind_of(measured).center(measured)
    draft = Draft(ladder, center, measured.width or spec.bw or 1e-4 * center)
    checks, rating = checks_of(spec, iterations, survey)
    return Design(
        name=simulator.name,
        spec=spec,
        engine=engine.name,
        prototype=prototype,
        iterations=tuple(iterations),
        checks=checks,
        warns_of_odds=not spec.for_yield,
        warnings=(
            *engine_cautions(spec, engine, ladder, survey),
            *cautions(spec, prototype, ladder, survey),
            *coil_cautions(spec, ladder, center),
            *parasitic_cautions(spec, ladder, measured),
            *(rating.warnings if rating else ()),
        ),
        decks={dialect: simulator.deck(dialect, draft) for dialect in DIALECTS},
    )
