"""Warnings about a filter that may meet its target and still disappoint its builder."""

from collections.abc import Iterator

from spicegen.comparator.cautions import response_cautions
from spicegen.comparator.measure import Measured, Passband
from spicegen.engines.choice import Engine
from spicegen.jobs.design.bandpass.choices import DEFAULT_COIL_Q, SMALLEST_CAPACITOR
from spicegen.jobs.design.bandpass.placement import batch_of
from spicegen.jobs.design.spec import Spec
from spicegen.model.ladder import Ladder
from spicegen.model.units import show


def engine_cautions(spec: Spec, engine: Engine) -> Iterator[str]:
    yield from engine.warnings
    if spec.templates and not engine.ngspice:
        yield "the built-in engine does not read decks, so what your templates add is not simulated"


def cautions(spec: Spec, ladder: Ladder, measured: Measured) -> Iterator[str]:
    if not spec.kind.quartz and not spec.qu:
        yield f"the coils' unloaded Q is taken as {DEFAULT_COIL_Q:g}: give --qu for yours"
    if spec.crystals:
        batch = batch_of(spec)
        yield from [f"units inferred in {spec.crystals}: {batch.units_note}"] if batch.inferred_units else []
        yield from batch.warnings
    place = {part.name: index for index, part in enumerate(ladder.capacitors)}
    leading = [p for p in ladder.capacitors if not p.partner or place[p.name] < place[p.partner]]  # the second trims
    small = [part for part in leading if part.value < SMALLEST_CAPACITOR]
    if small:
        listed = ", ".join(f"{part.name} {show(part.value, 'F', 3)}" for part in small)
        way = "a lower --center or a higher --r0" if spec.kind.quartz else "a smaller --l"
        yield f"capacitors under {show(SMALLEST_CAPACITOR, 'F')} are too small to build ({listed}): try {way}"
    if not isinstance(measured, Passband):
        return
    if measured.insertion_loss_db > 10:
        yield f"the loss is {measured.insertion_loss_db:.1f} dB: the resonators' Q is low for so narrow a filter"
    if spec.equal_capacitors and spec.ends and measured.ripple_db > 1:
        yield "an equal-capacitor ladder's ripple is set by its termination: leave out --r0 to have the best one chosen"
    yield from response_cautions(measured)
