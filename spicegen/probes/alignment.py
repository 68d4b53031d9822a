"""The alignment table: where each resonator should peak with its neighbours shorted (nodes) or opened (meshes)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spicegen.designers.resonators import Warp
from spicegen.engines.resonance import imbalance, surroundings
from spicegen.ladder import Ladder
from spicegen.results.design import Design
from spicegen.results.tables import Table
from spicegen.spec.quantities import show


@dataclass(frozen=True)
class Alignment:
    resonator: int
    frequency_hz: float
    neighbours: str
    adjust: tuple[str, ...]


def _resonance(ladder: Ladder, index: int, mesh: bool, guess: float, reach: float) -> tuple[float, tuple[str, ...]]:
    """Where the resonator is in balance, and the parts that trim it."""
    pieces = surroundings(ladder, index)
    frequency = np.linspace(max(guess - reach, guess / 4), guess + reach, 4001)
    x = imbalance(pieces, frequency, {})
    rising = np.flatnonzero(
        (x[:-1] < 0) & (x[1:] >= 0) & (mesh | (frequency[:-1] > Warp.of(ladder.resonators[index]).fs))
    )
    at = int(rising[np.argmin(np.abs(frequency[rising] - guess))] if len(rising) else np.argmin(np.abs(x[:-1])))
    near = [part for piece in pieces for part in piece.parts]
    trimmers = tuple(p.name for p in near if p.role == "tuning" or (p.role == "resonator" and p.kind == "inductor"))
    return float(np.interp(0, x[at : at + 2], frequency[at : at + 2])), trimmers


def alignment(design: Design) -> tuple[Alignment, ...]:
    if not design.prototype:
        return ()
    mesh, last = design.spec.kind.topology == "mesh", design.iterations[-1]
    guess, reach = last.measured.center_hz or last.design_center_hz or 0.0, 2 * (design.spec.bw or 0.0)
    rows = []
    for index in range(design.prototype.order):
        frequency, trimmers = _resonance(design.ladder, index, mesh, guess, reach)
        others = " and ".join(str(n) for n in (index, index + 2) if 1 <= n <= design.prototype.order)
        rows.append(Alignment(index + 1, frequency, others and f"{'open' if mesh else 'short'} {others}", trimmers))
    return tuple(rows)


def alignment_table(rows: Sequence[Alignment]) -> Table:
    table = [["resonator", "neighbours", "resonates at", "adjust"]]
    for row in rows:
        table.append(
            [str(row.resonator), row.neighbours or "–", show(row.frequency_hz, "Hz", 7), " ".join(row.adjust) or "–"]
        )
    return table
