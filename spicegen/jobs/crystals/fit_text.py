"""Fitted crystals in words."""

import math
from collections.abc import Sequence

from spicegen.jobs.crystals.fit import Fit
from spicegen.jobs.crystals.reading import FIGURES, readings_table
from spicegen.model.units import show
from spicegen.text.tables import aligned


def _uncertainty(fit: Fit, key: str) -> str:
    if key not in fit.intervals:
        return ""
    value, (low, high) = float(getattr(fit, key)), fit.intervals[key]
    if high is None:
        return f"over {show(low, FIGURES[key].unit, 2)}" if low else "unknown"
    reach = max(value - low, high - value)
    if key == "fs_hz":
        return f"±{math.ceil(10 * reach) / 10:g} Hz"
    if reach < 0.1 * value:
        return f"±{math.ceil(1000 * reach / value) / 10:g}%"
    return f"{show(low, FIGURES[key].unit, 3)} to {show(high, FIGURES[key].unit, 3)}"


def _fixture(fit: Fit) -> str:
    delay = 1e9 * (fit.fixture_delay_s or 0)
    facts = [fit.fixture, show(fit.fixture_ohms, "Ω"), f"loss {round(fit.fixture_loss_db, 2) + 0.0:.2f} dB"]
    facts += [] if fit.fixture_phase_deg is None else [f"phase {round(fit.fixture_phase_deg, 1) + 0.0:.1f}°"]
    facts += [f"delay {delay:.1f} ns"] if abs(delay) >= 0.05 else []
    return ". ".join([f"{fit.id}: fitted to {fit.fitted}. Fixture: {', '.join(facts)}", *fit.choices])


def fits_text(fits: Sequence[Fit]) -> str:
    heading, *rows = readings_table(fits)
    table = [[*heading, "residual"]]
    for fit, row in zip(fits, rows, strict=True):
        table += [[*row, f"{fit.residual:.2%}"], ["  95%", *(_uncertainty(fit, key) for key in FIGURES), ""]]
    return "\n".join([aligned(table), "", *map(_fixture, fits)])
