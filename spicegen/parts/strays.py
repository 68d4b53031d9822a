"""Stray capacitance at every node: taken out of the parts where it can be, and trimmed away where it cannot."""

from dataclasses import replace

import numpy as np

from spicegen.engines.builtin import gain_db
from spicegen.ladder import Arm, Ladder, Part, shunt


def with_strays(ladder: Ladder, farads: float) -> Ladder:
    """One shunt arm at each node, from port to port, each with a stray. The parts are left as they are."""
    arms: list[Arm] = []
    for arm in (None, *ladder.arms):
        arms += [arm] if arm else []
        if not (arm and arm.shunt):
            number = sum(a.has("stray") for a in arms) + 1
            arms.append(shunt(Part(f"CS{number}", "stray", "stray", farads)))
    return Ladder.of(ladder.source_ohms, ladder.load_ohms, arms)


def _capacitor(arm: Arm) -> Part | None:
    return next((part for part in arm.parts if part.kind == "capacitor"), None)


def absorbed(ladder: Ladder, farads: float) -> Ladder:
    """Take the strays out of a ladder's capacitors. A tuning or coupling capacitor may come out negative."""
    arms = ladder.arms
    values = {part.name: part.value for part in ladder.parts if part.kind == "capacitor"}
    for i, arm in enumerate(arms):
        # A stray between a resonator and its series tuning capacitor makes a π with that and the shunt capacitor
        # beyond. Scaling both by one factor gives the π the same tuning and coupling as the two had alone.
        if not arm.shunt and arm.has("tuning"):
            inward = -1 if i >= 2 and arms[i - 2].has("resonator") else 1
            pair = [part.name for part in (_capacitor(arm), _capacitor(arms[i - inward])) if part]
            factor = 1 - farads * sum(1 / values[name] for name in pair)
            values |= {name: values[name] * factor for name in pair}
    for part in filter(None, (_capacitor(arm) for arm in arms if arm.shunt)):
        values[part.name] -= farads
    swamped = {p.name for arm in arms for p in arm.parts if arm.shunt and p.role in ("end", "match", "spacer")}
    return ladder.substitute(
        lambda p: (
            [] if p.name in swamped and values.get(p.name, 1) <= 0 else [replace(p, value=values.get(p.name, p.value))]
        )
    )


def trimmed(ladder: Ladder, ideal: Ladder, center: float, bandwidth: float) -> Ladder:
    """Adjust all the capacitors a little, by damped least squares, until the passband has the ideal ladder's shape.

    The passband may slide: the loop looks after the centre. A fixed number of steps keeps the result smooth for it.
    """
    parts = [part for part in ladder.parts if part.kind == "capacitor"]
    offset = np.linspace(-0.6, 0.6, 6 * len(ladder.places) + 9)[:, None] * min(bandwidth, center)
    wanted = 10 ** (gain_db(ideal, center, offset, {}) / 20)
    nudges = np.eye(len(parts) + 1, len(parts) + 2, k=1) * 1e-6
    x = np.zeros((len(parts) + 1, 1))
    best = (np.inf, x)
    for _ in range(6):
        trial = x + nudges
        variations = {part.name: part.value * np.exp(row) for part, row in zip(parts, trial, strict=False)}
        miss = 10 ** (gain_db(ladder, center, offset + trial[-1] * bandwidth, variations) / 20) - wanted
        miss /= wanted.max()
        best = min(best, (float(miss[:, 0] @ miss[:, 0]), x), key=lambda entry: entry[0])
        slopes = (miss[:, 1:] - miss[:, :1]) / 1e-6
        normal = slopes.T @ slopes
        step = np.linalg.solve(normal + np.diag(1e-3 * np.diag(normal) + 1e-3), slopes.T @ miss[:, :1])
        x = x - np.clip(step, -0.2, 0.2)
    return ladder.with_values({p.name: p.value * float(np.exp(row[0])) for p, row in zip(parts, best[1], strict=False)})
