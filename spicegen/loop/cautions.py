"""Warnings about a filter that may meet its target and still disappoint its builder."""

from collections.abc import Iterator

from spicegen.comparator.measure import HALF_POWER_DB, Measured, Passband
from spicegen.ladder import Ladder
from spicegen.loop.choices import DEFAULT_COIL_Q, SMALLEST_CAPACITOR
from spicegen.loop.placement import batch_of
from spicegen.prototypes.shapes import EQUAL_CAPACITOR_SHAPES
from spicegen.spec.quantities import show
from spicegen.spec.spec import Spec


def response_cautions(measured: Measured) -> Iterator[str]:
    if isinstance(measured, Passband) and measured.ripple_db > HALF_POWER_DB:
        yield (
            f"the passband has a {measured.ripple_db:.1f} dB dip, which falls below half power: "
            "the bandwidth is between the outermost crossings. Check the terminations"
        )


def cautions(spec: Spec, ladder: Ladder, measured: Measured) -> Iterator[str]:
    if not spec.kind.quartz and not spec.qu:
        yield f"the coils' unloaded Q is taken as {DEFAULT_COIL_Q:g}: give --qu for yours"
    if spec.crystals:
        batch = batch_of(spec)
        yield from [f"units inferred in {spec.crystals}: {batch.units_note}"] if batch.inferred_units else []
        yield from batch.warnings
    small = [p for p in ladder.parts if p.kind == "capacitor" and p.value < SMALLEST_CAPACITOR and p.name[-1] != "B"]
    if small:
        listed = ", ".join(f"{part.name} {show(part.value, 'F', 3)}" for part in small)
        way = "a lower --center or a higher --r0" if spec.kind.quartz else "a smaller --l"
        yield f"capacitors under {show(SMALLEST_CAPACITOR, 'F')} are too small to build ({listed}): try {way}"
    if not isinstance(measured, Passband):
        return
    if measured.insertion_loss_db > 10:
        yield f"the loss is {measured.insertion_loss_db:.1f} dB: the resonators' Q is low for so narrow a filter"
    if spec.shape in EQUAL_CAPACITOR_SHAPES and spec.ends and measured.ripple_db > 1:
        yield "an equal-capacitor ladder's ripple is set by its termination: leave out --r0 to have the best one chosen"
    yield from response_cautions(measured)
