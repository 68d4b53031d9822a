"""What real parts add to a designer's ladder, in order: matching, whole turns, strays, parasitics, and loss."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from spicegen.designers.brief import Draft
from spicegen.model.ladder import Ladder
from spicegen.model.parts import Lumped
from spicegen.options.real_parts import RealParts
from spicegen.parts.cores import Coil
from spicegen.parts.ferrite import relative_permeability
from spicegen.parts.matching import CORE_AL, MATCH_COIL_Q, Windings, matched, wind, wind_coils, wind_on
from spicegen.parts.parasitics import compensated, with_parasitics
from spicegen.parts.strays import absorbed, trimmed, with_strays
from spicegen.parts.winder import Winder, as_wound

StrayCure = Literal["none", "absorb", "trim"]
"""Strays are left as they fall, or taken out of the capacitors, or what then remains is trimmed away too."""


def end_windings(
    parts: RealParts, draft: Draft, winder: Winder | None, *, upwards: bool, nearest: bool = False
) -> Windings | None:
    """The transformers or wound matching coils that the options ask for.

    An end capacitor makes up for their whole turns. A ladder that has none takes the `nearest` coils.
    """
    ends, port, center = (draft.ladder.source_ohms, draft.ladder.load_ohms), parts.match, draft.center
    if not port:
        return None
    if parts.match_with == "transformer" and winder:
        cores = winder.transformer_cores(center, parts.core_al)
        return wind_on(cores, ends, port=port, frequency=center, upwards=upwards, lossy=parts.with_core_loss)
    if parts.match_with == "transformer":
        return wind(
            ends,
            port=port,
            frequency=center,
            al=parts.core_al or CORE_AL * relative_permeability("43", center),
            upwards=upwards,
            lossy=parts.with_core_loss,
        )
    if not winder:
        return None
    q, cpar, side = parts.coil_q or MATCH_COIL_Q, parts.coil_c or 0.0, None if nearest else upwards
    return wind_coils(winder, ends, port=port, frequency=center, coil_q=q, cpar=cpar, upwards=side)


def with_coils(ladder: Ladder, coils: Mapping[str, Coil]) -> Ladder:
    return ladder.substitute(lambda p: [as_wound(p, coils[p.name]) if isinstance(p, Lumped) and p.name in coils else p])


def with_capacitor_loss(ladder: Ladder, q: float | None, center: float) -> Ladder:
    if not q:
        return ladder
    omega = 2 * math.pi * center
    lossy = {p.name: replace(p, esr=1 / (omega * abs(p.value) * q)) for p in ladder.capacitors}
    return ladder.substitute(lambda part: [lossy.get(part.name, part)])


def fitted(
    draft: Draft, parts: RealParts, windings: Windings | None, cure: StrayCure, coils: Mapping[str, Coil] | None = None
) -> Draft:
    """`coils` take the place of the draft's own of those names, and trimming makes up for their whole turns too."""
    ladder = ideal = draft.ladder
    if parts.match:
        coil_q = parts.coil_q or MATCH_COIL_Q
        ladder = ideal = matched(ladder, port=parts.match, frequency=draft.center, coil_q=coil_q, windings=windings)
    if coils or (windings and windings.coils):
        ladder = with_coils(ladder, {**(coils or {}), **(windings.coils if windings else {})})
    if parts.stray:
        ladder = with_strays(ladder, parts.stray)
    if parts.stray and cure != "none":
        ladder = absorbed(ladder, parts.stray)
    esl, cpar = parts.cap_esl or 0.0, parts.coil_c or 0.0
    if esl or cpar:
        ladder = ladder if cure == "none" else compensated(ladder, esl=esl, cpar=cpar, center=draft.center)
        ladder = with_parasitics(ladder, esl=esl, cpar=cpar)
    if cure == "trim" and (parts.stray or esl or cpar or coils) and all(part.value > 0 for part in ladder.parts):
        ladder = trimmed(ladder, ideal, draft.center, draft.bandwidth)
    ladder = with_capacitor_loss(ladder, parts.cap_q, draft.center)
    return draft if ladder is draft.ladder else replace(draft, ladder=ladder)
