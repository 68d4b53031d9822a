"""Shunt crystals, side by side or a quarter wave apart (section 12)."""

import math
from dataclasses import replace

from spicegen.designers.resonators import Warp
from spicegen.designers.worksheet import Worksheet
from spicegen.ladder import Arm, Ladder, Part, capacitor, series, shunt


def design_notch(
    crystal: Part, *, count: int, ends: tuple[float, float], layout: str, coil_q: float | None
) -> Worksheet:
    omega, z0 = 2 * math.pi * crystal.value, math.sqrt(ends[0] * ends[1])
    arms: list[Arm] = []
    for i in range(1, count + 1):
        arms.append(shunt(replace(crystal, name=f"X{i}")))
        if layout == "pi" and count > 1:
            sections = 1 if i in (1, count) else 2  # neighbouring sections share one capacitor
            arms.append(shunt(capacitor(f"CP{i}", "spacer", sections / (omega * z0))))
        if layout == "pi" and i < count:
            arms.append(series(Part(f"LP{i}", "inductor", "spacer", z0 / omega, esr=z0 / coil_q if coil_q else 0.0)))
        if layout == "line" and i < count:
            arms.append(series(Part(f"T{i}", "line", "spacer", z0, delay=0.25 / crystal.value)))
    width = (count * z0 / 2 + crystal.esr) / (2 * math.pi * crystal.lm)
    return Worksheet(Ladder.of(*ends, arms), crystal.value, min(width, Warp.of([crystal]).gap), {})
