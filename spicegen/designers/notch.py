"""Shunt crystals, side by side or a quarter wave apart (section 12)."""

import math

from spicegen.designers.brief import Draft, NotchBrief
from spicegen.designers.resonators import Warp, numbered
from spicegen.model.ladder import Arm, Ladder, series, shunt
from spicegen.model.parts import Line, capacitor, inductor


def design_notch(brief: NotchBrief) -> Draft:
    crystal, count, coil_q = brief.crystal, brief.count, brief.coil_q
    omega, z0 = 2 * math.pi * crystal.fs, math.sqrt(brief.ends[0] * brief.ends[1])
    arms: list[Arm] = []
    for i in range(1, count + 1):
        arms.append(shunt(*numbered((crystal,), i - 1)))
        if brief.layout == "pi" and count > 1:
            sections = 1 if i in (1, count) else 2  # neighbouring sections share one capacitor
            arms.append(shunt(capacitor(f"CP{i}", "spacer", sections / (omega * z0))))
        if brief.layout == "pi" and i < count:
            arms.append(series(inductor(f"LP{i}", "spacer", z0 / omega, esr=z0 / coil_q if coil_q else 0.0)))
        if brief.layout == "line" and i < count:
            arms.append(series(Line(name=f"T{i}", role="spacer", impedance=z0, delay=0.25 / crystal.fs)))
    width = (count * z0 / 2 + crystal.esr) / (2 * math.pi * crystal.lm)
    return Draft(Ladder.of(*brief.ends, arms), crystal.fs, min(width, Warp.of([crystal]).gap))
