"""Cancelling each crystal's C0 with a coil, so that a ladder can be designed as if there were none."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from spicegen.designers.brief import Draft
from spicegen.designers.resonators import numbered
from spicegen.model.ladder import Ladder, Resonator, series
from spicegen.model.parts import Crystal, inductor


def without_c0(resonators: Iterable[Resonator]) -> tuple[Resonator, ...]:
    return tuple(tuple(replace(p, c0=0.0) if isinstance(p, Crystal) else p for p in each) for each in resonators)


def as_designed(ladder: Ladder) -> list[Resonator]:
    """A ladder's resonators, less each C0 that has a coil across it."""
    return [
        without_c0([resonator])[0] if ladder.arms[place].has("neutralizing") else resonator
        for place, resonator in zip(ladder.places, ladder.resonators, strict=True)
    ]


def neutralized(draft: Draft, resonators: Sequence[Resonator], coil_q: float) -> Draft:
    """A draft that was designed `without_c0`, with the real crystals, and a coil across each resonator."""
    omega, arms = 2 * math.pi * draft.center, list(draft.ladder.arms)
    for index, place in enumerate(draft.ladder.places):
        crystals = numbered(resonators[index], index)
        farads = sum(part.c0 for part in crystals if isinstance(part, Crystal))
        coil = (
            inductor(f"LN{index + 1}", "neutralizing", 1 / (omega**2 * farads), esr=1 / (omega * farads * coil_q))
            if farads
            else None
        )
        arms[place] = series(*crystals, *filter(None, [coil]))
    return replace(draft, ladder=replace(draft.ladder, arms=tuple(arms)))
