"""Measuring and judging a design again from its parts and its spec alone, after they were changed by hand."""

from dataclasses import replace

import numpy as np

from spicegen.comparator.measure import lobe, summits
from spicegen.designers.brief import Draft
from spicegen.engines.builtin.chain import solve
from spicegen.engines.choice import choose_engine
from spicegen.errors import InputError
from spicegen.formats.templates import template_folder
from spicegen.jobs.design.naming import describe, target_line
from spicegen.jobs.design.result import Design
from spicegen.jobs.design.simulator import Simulator
from spicegen.jobs.design.spec import Spec
from spicegen.jobs.design.verdict import judged, likeness_to
from spicegen.model.arrays import Reals
from spicegen.model.ladder import Ladder
from spicegen.model.response import HALF_POWER_DB

_NEAR_RATIO, _FAINT_DB = 1.5, 30.0
_EDITED = (
    "the design file was edited, so it was measured again: the figures, the verdict and the decks are those of its "
    "parts as they now stand. Netlists and pages written before the edit are out of date"
)


def edit_notices(design: Design) -> tuple[str, ...]:
    """The warning that a design was measured again, if it was."""
    return (_EDITED,) if _EDITED in design.warnings else ()


def _wanted_peak(frequency: Reals, db: Reals) -> int:
    """Parasitics can make a second passband, far off and with less loss. The one near the sweep's middle is meant."""
    near = np.abs(np.log(frequency / frequency[len(frequency) // 2])) < np.log(_NEAR_RATIO)
    return next((i for i in summits(db) if near[i] and db[i] > db.max() - _FAINT_DB), int(db.argmax()))


def _located(ladder: Ladder, spec: Spec) -> Draft:
    """An edit can move the passband or the notch anywhere, so it is looked for afresh."""
    if ladder.crystals:
        fs, offsets = float(np.median([crystal.fs for crystal in ladder.crystals])), np.geomspace(1e-8, 0.02, 10_000)
        frequency = fs * (1 + np.concatenate((-offsets[::-1], offsets)))
    else:
        frequency = (spec.middle or 0.0) * np.geomspace(0.1, 10, 40_001)
    db = solve(ladder, frequency).db
    if spec.kind.response == "notch":
        bottom = int(db.argmin())
        clear = np.flatnonzero(db > max(db[0], db[-1]) - min(HALF_POWER_DB, (max(db[0], db[-1]) - db[bottom]) / 2))
        nearest = np.abs(frequency[clear] - frequency[bottom]).min(initial=0.01 * frequency[bottom])
        return Draft(ladder, float(frequency[bottom]), 2 * float(nearest))
    first, peak, last = lobe(db, _wanted_peak(frequency, db))
    inside = first + np.flatnonzero(db[first : last + 1] >= db[peak] - HALF_POWER_DB)
    low, high = frequency[np.clip([inside[0] - 1, inside[-1] + 1], 0, len(db) - 1)].tolist()
    return Draft(ladder, (low + high) / 2, high - low)


def _self_contained(spec: Spec, ladder: Ladder) -> Spec:
    """The ladder has its crystals, so the table that they were picked from need not be at hand."""
    if not spec.crystals:
        return spec
    x = ladder.crystals[0]
    return replace(spec, crystals=None, fs=x.fs, lm=x.lm, cm=None, c0=x.c0, esr=x.esr, qu=None)


def remeasured(design: Design, notice: str = _EDITED, original: Design | None = None) -> Design:
    """Nothing of the stored figures, checks, warnings or decks is used. It should keep the `original`'s shape."""
    ladder = Ladder.of(design.ladder.source_ohms, design.ladder.load_ohms, design.ladder.arms)
    spec, notices = _self_contained(design.spec, ladder), [notice]
    try:
        templates = template_folder(spec.templates)
    except InputError:
        notices.append(f"the templates in {spec.templates} are not here, so what they add is left out")
        spec, templates = replace(spec, templates=None), None
    engine = choose_engine("builtin" if spec.engine == "builtin" else "auto")
    header = [describe(spec, design.prototype, ladder), f"Target: {target_line(spec)}"]
    simulator = Simulator(spec, design.name, header, engine.ngspice, templates)

    *earlier, last = design.iterations
    if earlier and (spec.series or spec.stock):  # stock parts are judged against the pass before them
        earlier[-1] = replace(earlier[-1], measured=simulator.survey(_located(earlier[-1].ladder, spec)).measured)
    survey = simulator.survey(_located(ladder, spec))
    iterations = [*earlier, replace(last, ladder=ladder, measured=survey.measured)]
    result = judged(simulator, engine, design.prototype, iterations, survey)
    if original and not (spec.series or spec.stock) and (exact := likeness_to(original.iterations[-1], spec)):
        result = replace(result, checks=result.checks + exact.checks(survey))
    return replace(result, spec=design.spec, warnings=(*notices, *result.warnings))
