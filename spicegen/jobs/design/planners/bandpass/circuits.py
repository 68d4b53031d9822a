"""Other circuits for the same k and q, offered where the plain one cannot be built. Each is designed first."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from spicegen.comparator.cautions import weak_side
from spicegen.comparator.checks import all_passed
from spicegen.errors import Remedy
from spicegen.jobs.design.planners.bandpass.choices import SMALLEST_CAPACITOR
from spicegen.jobs.design.planners.bandpass.plan import BandpassPlan
from spicegen.jobs.design.planners.bandpass.planner import predicted_checks
from spicegen.jobs.design.planners.bandpass.remedies import attempt
from spicegen.jobs.design.planners.plan import Passes
from spicegen.jobs.design.spec import Spec
from spicegen.model.ladder import Ladder
from spicegen.model.parts import Lumped, resonating
from spicegen.model.units import show
from spicegen.options.fields import flag
from spicegen.parts.cores import SMALLEST_COIL

_WIDE = 0.08
_NO_LUMPED_FILTER = (
    "no lumped filter will do: with every kind of end and coupling, this needs a coil under 10 nH or a capacitor under "
    "1 pF. Use helical, cavity or stripline resonators; the same k and q apply to them"
)


def unbuildable(ladder: Ladder, center: float) -> list[Lumped]:
    """Parts too small to buy or wind; and coupling coils so large that their own capacitance would outweigh them."""
    place = {part.name: index for index, part in enumerate(ladder.capacitors)}
    leading = [p for p in ladder.capacitors if not p.partner or place[p.name] < place[p.partner]]  # the second trims
    trimmed = {part.resonator for part in ladder.capacitors if part.trims}
    small = [p for p in leading if p.value < SMALLEST_CAPACITOR and not (p.role == "tuning" and p.resonator in trimmed)]
    largest = resonating(center, SMALLEST_CAPACITOR)
    return small + [p for p in ladder.coils if p.value < SMALLEST_COIL or (p.role == "coupling" and p.value > largest)]


def _open_skirt(plan: BandpassPlan) -> bool:
    """Whether an LC filter's rejection never comes to much on one side. Only a wide one's does not."""
    draft = plan.built()
    if plan.spec.kind.quartz or draft.bandwidth < _WIDE * draft.center or plan.prototype.order < 2:
        return False
    return weak_side(plan.preview(skirts=True), far_off=False) is not None


def _flawed(plan: BandpassPlan) -> bool:
    draft = plan.built()
    return bool(unbuildable(draft.ladder, draft.center)) or _open_skirt(plan)


def _changes(spec: Spec) -> Iterator[dict[str, Any]]:
    """The least first."""
    if spec.family == "lsb" and not spec.neutralize:
        yield {"neutralize": True}
    node, coils = spec.kind.topology == "node", not spec.kind.quartz
    couplings = ["capacitor", *["tee"] * node, *["inductor"] * coils]
    ends = ["capacitor", *["divider"] * node, *["link", "tap"] * (node and coils)]
    for end, coupling in sorted(itertools.product(ends, couplings), key=lambda way: sum(w != "capacitor" for w in way)):
        way = {name: kind for name, kind in (("ends", end), ("coupling", coupling)) if kind != getattr(spec, name)}
        yield from [way | ({"winding_k": None} if spec.winding_k and end not in ("link", "tap") else {})] if way else []


def _words(changes: Mapping[str, Any]) -> str:
    given = [flag(name) + ("" if value is True else f" {value}") for name, value in changes.items() if value]
    left_out = [flag(name) for name, value in changes.items() if not value]
    return ", ".join(filter(None, [" ".join(given), f"without {' and '.join(left_out)}" if left_out else ""]))


def sound(spec: Spec, plan: BandpassPlan, passes: Passes) -> bool:
    """Whether a trial plan meets every target. Where its design would have searches of its own, only that for stock
    values and trimmers is run.
    """
    if spec.band or spec.for_yield or spec.series or spec.stock or spec.power:
        exact = not (spec.series or spec.stock or spec.trimmer)
        return all_passed(predicted_checks(plan, spec)) and (exact or passes(spec))
    return passes(spec, plan)


def other_circuit(spec: Spec, passes: Passes, *, freely: bool) -> Remedy | None:
    """The first that meets every target with parts that can be had. If `freely`, the user's coil may go too."""
    ways = list(_changes(spec))
    for changes in [*ways, *(way | {"l": None} for way in [{}, *ways] if freely and spec.l)]:
        if (plan := attempt(spec, **changes)) and not _flawed(plan) and sound(replace(spec, **changes), plan, passes):
            what = "a coil across each crystal" if changes.get("neutralize") else "another circuit"
            return Remedy(f"{what} ({_words(changes)})", changes)
    return None


def _with_skirts(spec: Spec, plan: BandpassPlan) -> Iterator[dict[str, Any]]:
    """Coupling coils reject the side that capacitors let through. With the order open, they may need more
    resonators.
    """
    for coupling in (
        ("inductor", "mixed") if plan.prototype.order > 2 or not isinstance(spec.order, int) else ("inductor",)
    ):
        other = attempt(spec, coupling=coupling) if coupling != spec.coupling else None
        if other and not _flawed(other) and all_passed(predicted_checks(other, spec)):
            yield {"coupling": coupling}


def _with_larger_parts(spec: Spec, plan: BandpassPlan) -> Iterator[dict[str, Any]]:
    for changes in (way for way in _changes(spec) if "neutralize" not in way and not way.keys() & spec.given().keys()):
        other = attempt(spec, order=plan.prototype.order, **changes)
        if other and not _flawed(other) and all_passed(predicted_checks(other, spec)):
            yield changes


def better_circuits(spec: Spec, plan: BandpassPlan) -> Iterator[tuple[Spec, str]]:
    """In place of a flawed plan, those that the user left open and that seem sound, each with what to say of it."""
    if spec.no_iterate or spec.l or spec.cap:
        return
    if unbuildable(plan.built().ladder, plan.built().center):
        why, ways = "parts too small to build", _with_larger_parts(spec, plan)
    elif "coupling" not in spec.given() and _open_skirt(plan):
        why, ways = "next to no rejection on one side", _with_skirts(spec, plan)
    else:
        return
    for changes in ways:
        usual = _words(dict.fromkeys(changes, "capacitor"))
        yield (
            replace(spec, **changes),
            f"{_words(changes)} was chosen, since the plain circuit has {why}: for that one, give {usual}",
        )


def building_advice(spec: Spec, plan: BandpassPlan, ladder: Ladder, passes: Passes) -> Iterator[str]:
    """For a design with parts that cannot be had, or with a side that is not rejected."""
    if (spec.l or "coupling" in spec.given()) and not spec.no_iterate and _open_skirt(plan):
        for changes in itertools.islice(_with_skirts(spec, plan), 1):
            yield f"both sides are rejected by another circuit ({_words(changes)})"
    if not (parts := unbuildable(ladder, plan.built().center)):
        return
    problems = []
    for words, chosen in (
        ("capacitors under 1 pF are too small to build", [p for p in parts if p.kind == "capacitor"]),
        (
            "coils under 10 nH are too small to wind",
            [p for p in parts if p.kind == "inductor" and p.value < SMALLEST_COIL],
        ),
        (
            "coupling coils this large resonate on their own",
            [p for p in parts if p.kind == "inductor" and p.value >= SMALLEST_COIL],
        ),
    ):
        listed = ", ".join(f"{p.name} {show(p.value, 'F' if p.kind == 'capacitor' else 'H', 3)}" for p in chosen)
        problems += [f"{words} ({listed})"] if chosen else []
    if found := other_circuit(replace(spec, order=plan.prototype.order), passes, freely=True):
        way = f"what would work is {found.text}"
    elif spec.kind.quartz:
        way = "try a lower --center or a higher --r0"
    elif all_passed(predicted_checks(plan, spec)) or spec.no_iterate:
        way = _NO_LUMPED_FILTER if not spec.no_iterate else "leave out --no-iterate to have other circuits tried"
    else:
        way = "meet the other targets first, to have other circuits tried"
    yield f"{', and '.join(problems)}: {way}"
