"""Trials in ngspice: all of them, or a few as a check on the built-in solver."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from spicegen.comparator.batch import Figures, measure_batch
from spicegen.comparator.checks import compare
from spicegen.comparator.measure import width_of
from spicegen.designers.worksheet import Worksheet
from spicegen.engines.ngspice import Ngspice
from spicegen.loop.bench import Bench
from spicegen.montecarlo.builds import Builds
from spicegen.spec.targets import Targets


@dataclass(frozen=True)
class Agreement:
    """The largest differences between the engines over the trials that were run in both."""

    trials: list[int]
    bandwidth: float | None
    """As a share of the bandwidth."""
    loss_db: float
    """Insertion loss, or a notch's depth."""
    same_verdicts: int


def _bench(builds: Builds, ngspice: Ngspice | None, trial: int) -> Bench:
    design = builds.design
    spec = replace(design.spec, stop=builds.options.stop or design.spec.stop)
    return Bench(
        spec, design.name, [design.title, f"Monte Carlo trial {trial}, seed {builds.options.seed}"], ngspice, None
    )


def _sheets(builds: Builds, start: int, stop: int) -> list[Worksheet]:
    """Each trial's ladder, with a hint of where its passband has gone."""
    design, nominal = builds.design, builds.design.measured
    hints = measure_batch(design.ladder, builds.variations(start, stop), nominal)
    centers = np.nan_to_num(hints["center_hz"], nan=nominal.center_hz or 0.0)
    width = width_of(nominal) or 1e-4 * centers[0]
    return [
        Worksheet(ladder, float(f), width, {}) for ladder, f in zip(builds.ladders(start, stop), centers, strict=True)
    ]


def simulate(builds: Builds, ngspice: Ngspice, keys: list[str], start: int, stop: int) -> Figures:
    rows = []
    for trial, sheet in enumerate(_sheets(builds, start, stop), start):
        bench = _bench(builds, ngspice, trial)
        survey = bench.simulate(sheet)
        stops = compare(survey, Targets(stop=bench.spec.stop), tolerance=0, center_tolerance=0)
        rows.append(asdict(survey.measured) | {check.name: check.measured for check in stops})
    return {key: np.array([row[key] for row in rows], float) for key in keys}


def trial_deck(builds: Builds, trial: int) -> str:
    return _bench(builds, None, trial).deck("ngspice", _sheets(builds, trial, trial + 1)[0])
