"""Trials in ngspice: all of them, or a few as a check on the built-in solver."""

from dataclasses import dataclass

import numpy as np

from spicegen.comparator.checks import figures_of
from spicegen.comparator.kinds.registry import kind_of
from spicegen.designers.brief import Draft
from spicegen.engines.builtin.ensemble import Figures
from spicegen.engines.builtin.figures import measure_ensemble, place_of
from spicegen.engines.ngspice.driver import Ngspice
from spicegen.jobs.design.simulator import Simulator
from spicegen.jobs.montecarlo.builds import Builds


@dataclass(frozen=True)
class Agreement:
    """The largest differences between the engines over the trials that were run in both."""

    trials: list[int]
    bandwidth: float | None
    """As a share of the bandwidth."""
    loss_db: float
    """Insertion loss, or a notch's depth."""
    same_verdicts: int


def _simulator(builds: Builds, ngspice: Ngspice | None, trial: int) -> Simulator:
    design = builds.design
    return Simulator(
        design.spec,
        design.name,
        [design.title, f"Monte Carlo trial {trial}, seed {builds.options.seed}"],
        ngspice,
        None,
    )


def _drafts(builds: Builds, start: int, stop: int) -> list[Draft]:
    """Each trial's ladder, with a hint of where its passband has gone."""
    design, nominal = builds.design, builds.design.measured
    hints = measure_ensemble(design.ladder, builds.variations(start, stop), nominal)
    centers = np.nan_to_num(place_of(hints), nan=nominal.anchor or 0.0)
    width = kind_of(nominal).width(nominal)
    return [Draft(ladder, float(f), width) for ladder, f in zip(builds.ladders(start, stop), centers, strict=True)]


def simulate(builds: Builds, ngspice: Ngspice, keys: list[str], start: int, stop: int) -> Figures:
    rows, targets = [], builds.targets
    skirts = bool(targets.limits or targets.band or builds.design.spec.kind.transformed)
    for trial, draft in enumerate(_drafts(builds, start, stop), start):
        simulator = _simulator(builds, ngspice, trial)
        survey = simulator.survey(draft, targets, skirts=skirts)
        rows.append(figures_of(survey, targets))
    return {key: np.array([row.get(key) for row in rows], float) for key in keys}


def trial_deck(builds: Builds, trial: int) -> str:
    return _simulator(builds, None, trial).deck("ngspice", _drafts(builds, trial, trial + 1)[0])
