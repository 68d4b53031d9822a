"""From a notch spec to its ladder. Given --min-depth, the count or the termination is found."""

import math
from functools import partial

from spicegen.comparator.measure import Notch
from spicegen.comparator.survey import survey_notch
from spicegen.designers.notch import design_notch
from spicegen.designers.worksheet import Worksheet
from spicegen.engines.builtin import builtin_sweep
from spicegen.errors import InputError, UnbuildableError
from spicegen.parts.fitting import fitted, transformers
from spicegen.prototypes.shapes import MAX_ORDER
from spicegen.spec.quantities import show
from spicegen.spec.spec import Spec

_TERMINATIONS = [ohms for power in (0, 1, 2) for step in range(10, 101) if (ohms := step * 10.0**power) >= 50]


def _build(spec: Spec, count: int, ends: tuple[float, float]) -> Worksheet:
    sketch = partial(design_notch, spec.crystal().part(), count=count, layout=spec.layout or "pi", coil_q=spec.coil_q)
    ends, windings = transformers(spec, sketch(ends=ends))
    return fitted(sketch(ends=ends), spec, windings, trim=False)


def _depth(sheet: Worksheet) -> float:
    measured = survey_notch(builtin_sweep(sheet.ladder), sheet.center, sheet.bandwidth).measured
    assert isinstance(measured, Notch)
    return measured.notch_depth_db


def plan_notch(spec: Spec) -> Worksheet:
    ends = spec.ends or spec.standard_ends
    if spec.order == "auto" and not spec.min_depth:
        raise InputError("--order auto needs a depth to choose by: add --min-depth, such as --min-depth 40")
    if not spec.min_depth or (isinstance(spec.order, int) and spec.ends):
        return _build(spec, spec.order if isinstance(spec.order, int) else 1, ends)
    if isinstance(spec.order, int):
        trials = (_build(spec, spec.order, (ohms, ohms)) for ohms in _TERMINATIONS)
        limit = f"{spec.order} crystals in {show(_TERMINATIONS[-1], 'Ω')}"
        way = "use more crystals, or leave out --order"
    else:
        trials = (_build(spec, count, ends) for count in range(1, MAX_ORDER + 1))
        limit = f"{MAX_ORDER} crystals in {show(ends[0], 'Ω')}"
        way = "raise --r0, or give --order without --r0 so that the termination is found"
    depth = -math.inf
    for sheet in trials:
        if (depth := _depth(sheet)) >= spec.min_depth + 1e-3:
            return sheet
    raise UnbuildableError(f"a {spec.min_depth:g} dB notch is out of reach: {limit} give {depth:.1f} dB; {way}")
