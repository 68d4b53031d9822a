"""What to choose when the user leaves a coil, a centre or a termination open. The best plans come first."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from spicegen.designers.ends import series_capacitor
from spicegen.designers.resonators import coil
from spicegen.errors import UnbuildableError
from spicegen.jobs.design.planners.bandpass.placement import typical_crystal
from spicegen.jobs.design.planners.bandpass.plan import BandpassPlan
from spicegen.jobs.design.planners.cores import inductors_of, winder_of
from spicegen.jobs.design.spec import Spec
from spicegen.model.ladder import Ladder, Resonator
from spicegen.model.parts import Link, Lumped, resonating
from spicegen.model.prototype import Prototype
from spicegen.parts.cores import Coil
from spicegen.parts.stock import SERIES
from spicegen.parts.trimmers import COIL_TOLERANCE
from spicegen.parts.winder import as_wound

DEFAULT_COIL_Q = 200.0
SMALLEST_CAPACITOR = 1e-12
_HANDY_COIL = 20e-9
_CLEAR_OF_SELF_RESONANCE = 5e-12
"""The least capacitance that a coil should resonate with, so that its own counts for little."""
_HANDY_LINK = 0.4
"""A link's turns, as a share of its coil's."""
_FAULT = 1e6
_USB_OHMS = (50.0, 200.0, 450.0, 800.0, 1250.0, 2000.0, 3300.0, 5000.0, 10e3, 20e3)


class PlanChoice(NamedTuple):
    drawback: float
    """How much is to be said against it."""
    plan: Callable[[], BandpassPlan | None]
    """Made only if it is looked into. None if it is plainly no use."""


class _End(NamedTuple):
    ohms: float
    spare: float
    """The capacitance that its node has left."""

    def refuses(self, r0: float, center: float) -> bool:
        return r0 > self.ohms or series_capacitor(0, r0, self.ohms, center).farads > 1.001 * self.spare


def _as_judged(plan: BandpassPlan) -> BandpassPlan:
    return plan if plan.spec.no_iterate else plan.corrected_guess


def _coil_choices(spec: Spec, prototype: Prototype) -> Iterator[PlanChoice]:
    center = spec.center
    assert center is not None

    winder = winder_of(spec)

    def plan(coils: list[Lumped]) -> BandpassPlan:
        resonators = tuple((each,) for each in coils * (prototype.order // len(coils)))
        return BandpassPlan.of(spec, prototype, resonators, spec.terminations or spec.standard_ends)

    def ideal(henries: float) -> Lumped:
        return coil(henries, qu=spec.qu or DEFAULT_COIL_Q, frequency=center)

    if spec.l:
        coils = [as_wound(ideal(l), winder.nearest(l, center, care=20).coil) if winder else ideal(l) for l in spec.l]
        yield PlanChoice(0.0, partial(plan, coils))
        return
    # Coils of about 100 Ω reactance are easy to wind with good Q; a mesh needs more, to keep its capacitors small.
    usual = (100 if spec.kind.topology == "node" else 200) / (2 * math.pi * center)
    decade = math.floor(math.log10(usual))
    values = [float(f"{step}e{power}") for power in range(decade - 3, decade + 2) for step in SERIES["E12"]]
    values = [value for value in values if value >= 2e-9]

    def ready_made(made: Lumped) -> BandpassPlan:
        own = plan([replace(made, cpar=0.0)])
        return replace(own, spec=replace(spec, coil_c=made.cpar)) if made.cpar else own

    def own_coil(henries: float, wound: Coil | None = None) -> BandpassPlan:
        return plan([as_wound(ideal(henries), wound) if wound else ideal(henries)])

    for inductor in (near := sorted(inductors_of(spec), key=lambda each: abs(math.log(each.henries / usual))))[:60]:
        made = inductor.in_place_of(ideal(inductor.henries), center)
        lossier = math.log(max(made.esr / ideal(made.value).esr, 1e-3))
        yield PlanChoice(max(abs(math.log(made.value / usual)) + lossier + 7, 0), partial(ready_made, made))
    if near:
        return
    if not winder:
        yield from (PlanChoice(abs(math.log(value / usual)), partial(own_coil, value)) for value in values)
        return
    for drawback, wound in dict.fromkeys(winder.nearest(value, center) for value in values):
        yield PlanChoice(drawback + abs(math.log(wound.henries / usual)), partial(own_coil, wound.henries, wound))


def _bare_ends(plan: BandpassPlan) -> list[_End]:
    """Of a plain USB ladder with no end capacitors. If that cannot be built, no termination will do.

    Other circuits tell nothing so simply.
    """
    spec = plan.spec
    if spec.family != "usb" or spec.ends != "capacitor" or spec.terminations or plan.prototype.order < 2:
        return []
    try:
        ladder = _as_judged(plan).draft().ladder
    except UnbuildableError:
        return [_End(0.0, 0.0)]
    spare = [part.value for part in ladder.capacitors if part.role == "tuning"]
    return [_End(ladder.source_ohms * (min(spare) > 0), spare[0]), _End(ladder.load_ohms, spare[-1])]


def _crystal_choices(spec: Spec, prototype: Prototype) -> Iterator[PlanChoice]:
    part = typical_crystal(spec)
    counts = [2 if spec.shape == "qer" and i in (0, prototype.order - 1) else 1 for i in range(prototype.order)]
    resonators: tuple[Resonator, ...] = tuple((part,) * count for count in counts)
    plan = BandpassPlan.of(spec, prototype, resonators, spec.terminations)
    if spec.kind.topology == "mesh":
        # Without end capacitors an LSB ladder has the fewest parts and the widest range, but 50 Ω is handier than less.
        if not spec.terminations and not spec.equal_capacitors:
            yield PlanChoice(0.0, partial(plan.briefed, ends=spec.standard_ends))
        yield PlanChoice(100.0, lambda: plan)
        return
    fs, gap = plan.warp.fs, min(plan.warp.gap, plan.warp.fs * part.cm / 2e-12)
    step = 10 ** math.floor(math.log10(gap / 40))
    centers = [spec.center] if spec.center else [round((fs + s * gap) / step) * step for s in np.arange(1, 19) * 0.05]

    @cache
    def bare(center: float) -> list[_End]:
        return _bare_ends(BandpassPlan(spec, replace(plan.brief, center=center), center))

    def placed(center: float, ends: tuple[float, float] | None) -> BandpassPlan | None:
        if ends and any(end.refuses(ends[0], center) for end in bare(center)):
            return None
        return BandpassPlan(spec, replace(plan.brief, center=center, ends=ends), center)

    for center in map(float, centers):
        lopsided = 4 * plan.bandwidth / max(center - fs, 1.0)  # the nearer the null at fs, the less even the skirts
        for ends in [spec.terminations] if spec.terminations else [*((ohms, ohms) for ohms in _USB_OHMS), None]:
            awkward = 0.5 * math.log(ends[0] / _USB_OHMS[0]) if ends else 5.0
            yield PlanChoice(lopsided + awkward, partial(placed, center, ends))


def _awkward_coils(spec: Spec, built: Ladder) -> float:
    """Too small to wind, or near their own resonance. A plain design is chosen by its capacitors alone."""
    if spec.kind.quartz or not (spec.core or spec.ends != "capacitor" or spec.coupling != "capacitor"):
        return 0.0
    short = math.log(_HANDY_COIL / min(part.value for part in built.coils))
    resonant = resonating(spec.middle, max(part.value for part in built.coils)) if spec.middle else math.inf
    large = math.log(_CLEAR_OF_SELF_RESONANCE / resonant) if resonant < _CLEAR_OF_SELF_RESONANCE else 0.0
    return (4 + 6 * short if short > 0 else 0.0) + 1.5 * large


def _trimmer_misfit(plan: BandpassPlan, built: Ladder) -> float:
    """There should be room for the trimmer at mid-range, and its range should cover the coil's tolerance."""
    trimmer, worst = plan.spec.trimmer, 0.0
    if not (trimmer and plan.center):
        return 0.0
    for tuning in (part for part in built.capacitors if part.role == "tuning" and part.resonator is not None):
        part = built.resonators[tuning.resonator or 0][0]
        if isinstance(part, Lumped) and part.kind == "inductor":
            tolerance = part.wound.tolerance if part.wound else COIL_TOLERANCE
            whole = resonating(plan.center, part.value)
            swing = tolerance * (whole if plan.spec.kind.topology == "node" else tuning.value**2 / whole)
            crowded = max(0.0, math.log((trimmer.low + trimmer.high) / 2 / tuning.value))
            worst = max(worst, 6 * crowded + 3 * max(0.0, math.log(swing / (0.35 * trimmer.width))))
    return worst


def _objection(plan: BandpassPlan) -> float:
    """Faults above all, by how far they are from being mended; then parts too small to build, or to trim."""
    plan = _as_judged(plan)
    try:
        ladder, built = plan.draft().ladder, plan.untrimmed
    except UnbuildableError:
        return 1e9
    farads = [part.value for part in built.capacitors]
    if plan.fault():
        ohms = zip(plan.brief.ends or (), (ladder.source_ohms, ladder.load_ohms), strict=False)
        return _FAULT * (
            1 + sum(abs(math.log(a / b)) for a, b in ohms) - min([0, *farads]) / max(map(abs, farads), default=1)
        )
    small = 1.5 * max(0.0, math.log(SMALLEST_CAPACITOR / min(farads, default=1)))
    overwound = sum(8 * max(0.0, p.turns[0] / p.turns[1] - _HANDY_LINK) for p in built.parts if isinstance(p, Link))
    return small + overwound + _awkward_coils(plan.spec, built) + _trimmer_misfit(plan, built)


def candidate_plans(spec: Spec, prototype: Prototype) -> Iterator[BandpassPlan]:
    """No objection is negative, so a choice is only looked into when what is known against it leaves it a chance."""
    choices = list((_crystal_choices if spec.kind.quartz else _coil_choices)(spec, prototype))
    judged: list[tuple[float, int, BandpassPlan]] = []
    for least, index in sorted((choice.drawback, i) for i, choice in enumerate(choices)):
        while judged and judged[0][0] < least:
            yield heapq.heappop(judged)[2]
        if plan := choices[index].plan():
            heapq.heappush(judged, (least + (_objection(plan) if len(choices) > 1 else 0), index, plan))
    yield from (plan for *_, plan in sorted(judged))
