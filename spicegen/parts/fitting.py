"""Everything that a spec adds to a designer's ladder, in order: matching, strays, and the capacitors' loss."""

import math
from dataclasses import replace

from spicegen.designers.worksheet import Worksheet
from spicegen.ladder import Ladder
from spicegen.parts.matching import CORE_AL, MATCH_COIL_Q, Windings, matched, wind
from spicegen.parts.strays import absorbed, trimmed, with_strays
from spicegen.prototypes.shapes import EQUAL_CAPACITOR_SHAPES
from spicegen.spec.spec import Spec

NO_WINDINGS: Windings = (None, None)


def transformers(spec: Spec, sheet: Worksheet) -> tuple[tuple[float, float], Windings]:
    """The terminations to design for, once the turns are whole. An end capacitor makes up the difference."""
    ends = sheet.ladder.source_ohms, sheet.ladder.load_ohms
    if not spec.match or spec.match_with != "transformer":
        return ends, NO_WINDINGS
    upwards = spec.kind.topology != "node"
    return wind(ends, port=spec.match, frequency=sheet.center, al=spec.core_al or CORE_AL, upwards=upwards)


def with_capacitor_loss(ladder: Ladder, spec: Spec, center: float) -> Ladder:
    if not (q := spec.cap_q):
        return ladder
    omega = 2 * math.pi * center
    return ladder.substitute(lambda p: [replace(p, esr=1 / (omega * abs(p.value) * q)) if p.kind == "capacitor" else p])


def fitted(sheet: Worksheet, spec: Spec, windings: Windings, *, trim: bool) -> Worksheet:
    ladder = ideal = sheet.ladder
    if spec.match:
        coil_q = spec.coil_q or MATCH_COIL_Q
        ladder = ideal = matched(ladder, port=spec.match, frequency=sheet.center, coil_q=coil_q, windings=windings)
    if spec.stray:
        ladder = with_strays(ladder, spec.stray)
    if spec.stray and spec.shape not in EQUAL_CAPACITOR_SHAPES:
        ladder = absorbed(ladder, spec.stray)
        if trim and spec.kind.topology and not spec.no_iterate and all(part.value > 0 for part in ladder.parts):
            ladder = trimmed(ladder, ideal, sheet.center, sheet.bandwidth)
    return replace(sheet, ladder=with_capacitor_loss(ladder, spec, sheet.center))
