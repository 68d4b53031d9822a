"""Choosing cores and an impedance level at which the parts stay within their ratings."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from spicegen.jobs.design.planners.cores import cores_of
from spicegen.jobs.design.planners.plan import Passes
from spicegen.jobs.design.power.ratings import PowerRating, rating_to_buy
from spicegen.jobs.design.spec import Spec
from spicegen.model.ladder import Ladder
from spicegen.model.parts import Lumped, Transformer
from spicegen.model.units import show
from spicegen.options.power import MAX_RISE
from spicegen.parts.cores import AIR, WIRES_MM, Core
from spicegen.parts.heat import MIXES_WITH_LOSS_DATA, Loading, heat

_SMALLEST_MM, _FEWEST_TURNS, _THINNEST_MM = 9.0, 4, WIRES_MM[-3]
_HOPEFUL = 1.1
"""A core that is foretold to be this much too warm is still tried: the design moves with its whole turns."""
_VOLTS_AIM = 0.85


def _rise_on(core: Core, coil: Lumped, loading: Loading, duty: float) -> float:
    turns = round(math.sqrt(coil.value / core.al))
    fits = _FEWEST_TURNS <= turns <= core.holds(_THINNEST_MM)
    return heat(core, core.coil(turns).wound, loading, duty)[1] if fits else math.inf


def cool_cores(spec: Spec, ladder: Ladder, rating: PowerRating) -> list[str]:
    """Iron powder on which every coil stays cool, from the smallest up: of each size, the coolest mix."""
    loadings = {stress.part: stress.loading.times(spec.power or 0) for stress in rating.stresses if stress.loading}
    if not ladder.coils:
        return []
    frequency, best = float(np.max(loadings[ladder.coils[0].name].frequency)), dict[float, tuple[float, str]]()
    for core in cores_of(spec):
        suits = not core.tuned or not core.tuned.outside(frequency)
        if (
            suits
            and not core.ferrite
            and core.outer_mm >= _SMALLEST_MM
            and (core.mix in MIXES_WITH_LOSS_DATA or spec.cores)
        ):
            warmest = max(_rise_on(core, coil, loadings[coil.name], spec.duty or 1) for coil in ladder.coils)
            if warmest < _HOPEFUL * (spec.max_rise or MAX_RISE):
                entry = (warmest * (1.3 if core.mix in ("7", "0") else 1), core.name)  # those two are hard to find
                best[core.outer_mm] = min(best.get(core.outer_mm, entry), entry)
    return [name for _, (_, name) in sorted(best.items())]


def _ferrites(spec: Spec, ladder: Ladder, rating: PowerRating) -> list[str]:
    """For a transformer that is too warm: the larger cores of its mix."""
    hot = {limit.stress.part for limit in rating.limits if limit.share > 1}
    names = {p.wound[0].core for p in ladder.parts if isinstance(p, Transformer) and p.wound and p.name in hot}
    table = sorted(cores_of(spec), key=lambda core: core.surface_cm2)
    used = next((core for core in table if core.name in names), None)
    return [c.name for c in table if used and c.ferrite and c.mix == used.mix and c.surface_cm2 > used.surface_cm2]


def other_cores(spec: Spec, ladder: Ladder, rating: PowerRating) -> Iterator[str]:
    """Values for --core. Air coils that are cool stay."""
    in_air = ladder.coils and all(coil.wound and coil.wound.core == AIR for coil in ladder.coils)
    cool = all(limit.share <= 1 for limit in rating.limits if limit.check == "core_rise")
    powder = (
        [] if in_air and cool else [*cool_cores(spec, ladder, rating)[:4], *[AIR] * bool(ladder.coils and not in_air)]
    )
    if ferrites := _ferrites(spec, ladder, rating):
        yield from (",".join([*powder[:1], name]) for name in ferrites)
    else:
        yield from powder


def lower_impedance(spec: Spec, ladder: Ladder, rating: PowerRating) -> dict[str, Any]:
    """A resonator's volts go as the root of its inductance, and its heat does not change."""
    over = max((limit.share for limit in rating.limits if limit.check == "cap_volts"), default=0)
    if over <= 1 or spec.l or spec.l_series or spec.l_stock or spec.kind.quartz or not spec.kind.topology:
        return {}
    return {"l": float(f"{ladder.resonators[0][0].value * (_VOLTS_AIM / over) ** 2:.2g}")}


def power_advice(spec: Spec, ladder: Ladder, rating: PowerRating, passes: Passes) -> Iterator[str]:
    failed = [limit for limit in rating.limits if limit.share > 1]
    if hot := [limit for limit in failed if limit.check == "core_rise"]:
        core = next(
            (name for name in other_cores(spec, ladder, rating) if passes(replace(spec, core=name, core_al=None))), None
        )
        ways = [f"a larger core (--core {core})" if core != AIR else "air coils (--core air)"] * bool(core)
        ways += ["a higher --cap-volts, which lets the coils have more turns on a larger core"] * bool(
            spec.cap_volts and spec.kind.topology and not core
        )
        ways += ["a wider band, which lowers the resonators' current"] * bool(spec.kind.topology)
        ways.append(f"about {show((spec.power or 0) / hot[0].share ** 1.2, 'W', 1)}, or a lower --duty")
        yield f"too warm: {', '.join(limit.stress.part for limit in hot)}. What would work: {'; or '.join(ways)}"
    if high := [limit for limit in failed if limit.check == "cap_volts"]:
        rated = rating_to_buy(max(limit.measured for limit in high))
        ways = [f"capacitors rated {show(rated, 'V')}"] * bool(rated) if rated else []
        ways.append(f"{math.ceil(high[0].share)} in series, each of {math.ceil(high[0].share)} times the value")
        yield (
            f"over the rating: {', '.join(limit.stress.part for limit in high)}. What would work: {'; or '.join(ways)}"
        )
    if over := [limit.stress.part for limit in failed if limit.check == "coil_amps"]:
        yield (
            f"over the rated current: {', '.join(over)}. What would work: wound coils (--core auto), or larger "
            "inductors"
        )
