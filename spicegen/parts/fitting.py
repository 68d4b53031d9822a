"""Everything that real parts add to a designer's ladder, in order: matching, strays, parasitics, and loss."""

import math
from dataclasses import replace
from typing import Literal

from spicegen.designers.brief import Draft
from spicegen.model.ladder import Ladder
from spicegen.options.real_parts import RealParts
from spicegen.parts.matching import CORE_AL, MATCH_COIL_Q, Windings, matched, wind
from spicegen.parts.parasitics import compensated, with_parasitics
from spicegen.parts.strays import absorbed, trimmed, with_strays

StrayCure = Literal["none", "absorb", "trim"]
"""Strays are left as they fall, or taken out of the capacitors, or what then remains is trimmed away too."""


def transformers(parts: RealParts, draft: Draft, *, upwards: bool) -> Windings | None:
    """The transformers that the options ask for. An end capacitor makes up for their whole turns."""
    if not parts.match or parts.match_with != "transformer":
        return None
    ends = draft.ladder.source_ohms, draft.ladder.load_ohms
    return wind(ends, port=parts.match, frequency=draft.center, al=parts.core_al or CORE_AL, upwards=upwards)


def with_capacitor_loss(ladder: Ladder, q: float | None, center: float) -> Ladder:
    if not q:
        return ladder
    omega = 2 * math.pi * center
    lossy = {p.name: replace(p, esr=1 / (omega * abs(p.value) * q)) for p in ladder.capacitors}
    return ladder.substitute(lambda part: [lossy.get(part.name, part)])


def fitted(draft: Draft, parts: RealParts, windings: Windings | None, cure: StrayCure) -> Draft:
    ladder = ideal = draft.ladder
    if parts.match:
        coil_q = parts.coil_q or MATCH_COIL_Q
        ladder = ideal = matched(ladder, port=parts.match, frequency=draft.center, coil_q=coil_q, windings=windings)
    if parts.stray:
        ladder = with_strays(ladder, parts.stray)
    if parts.stray and cure != "none":
        ladder = absorbed(ladder, parts.stray)
    esl, cpar = parts.cap_esl or 0.0, parts.coil_c or 0.0
    if esl or cpar:
        ladder = ladder if cure == "none" else compensated(ladder, esl=esl, cpar=cpar, center=draft.center)
        ladder = with_parasitics(ladder, esl=esl, cpar=cpar)
    if cure == "trim" and (parts.stray or esl or cpar) and all(part.value > 0 for part in ladder.parts):
        ladder = trimmed(ladder, ideal, draft.center, draft.bandwidth)
    return replace(draft, ladder=with_capacitor_loss(ladder, parts.cap_q, draft.center))
