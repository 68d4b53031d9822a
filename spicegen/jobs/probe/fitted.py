"""What a ladder's own parts make its end Q and couplings, from their reactances at one frequency.

Stock values, and those that make up for parasitics, are chosen for the response as a whole, so each can lie well away
from the prototype's k and q.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spicegen.engines.builtin.chain import input_impedance, solve
from spicegen.engines.builtin.resonance import Isolated
from spicegen.model.ladder import Ladder


@dataclass(frozen=True)
class Fitted:
    ladder: Ladder
    mesh: bool

    def _slope(self, index: int, frequency: float) -> float:
        """Of a mesh's reactance or a node's susceptance, per hertz."""
        step = 1e-8 * frequency
        below, above = Isolated(self.ladder, index).imbalance(np.array([frequency - step, frequency + step]), {})
        return abs(float(above - below)) / (2 * step)

    def unloaded_slope(self, end: int, frequency: float) -> float:
        """An end node's slope with a coil or a capacitor in place of its end and termination, as a share of its own."""
        ladder = self.ladder.mirrored() if end else self.ladder
        outward = Ladder(ladder.source_ohms, 1.0, ladder.approach(0)).mirrored()
        below, at, above = (1 / input_impedance(outward, frequency * np.array([1 - 1e-6, 1, 1 + 1e-6]))).imag
        change = float(abs(at) - (above - below) / 2e-6) / frequency
        return 1 + change / self._slope(end * (len(ladder.places) - 1), frequency)

    def end_width(self, end: int, frequency: float) -> float:
        """The half-power width in hertz of an end resonator, which resonates at `frequency`, with its termination."""
        ladder = self.ladder.mirrored() if end else self.ladder
        index = end * (len(ladder.places) - 1)
        place = ladder.places[0]
        last = max(i for i, arm in enumerate(ladder.arms) if any(part.resonator == index for part in arm.parts))
        outward = Ladder(ladder.source_ohms, 1.0, ladder.arms[: place + 1]).mirrored()
        tuning = Ladder(1.0, 1e-9, ladder.arms[place + 1 : last + 1])
        impedance, inward = (complex(input_impedance(piece, np.array([frequency]))[0]) for piece in (outward, tuning))
        loss = (impedance + inward if self.mesh else 1 / impedance).real
        return 2 * loss / self._slope(index, frequency)

    def coupling_width(self, index: int, frequencies: Sequence[float]) -> float:
        """How many hertz apart a resonator and the next would peak if they were in tune, and not at `frequencies`."""
        first, second = self.ladder.places[index : index + 2]
        # All that lies between them counts: a stray beside a tuning capacitor divides the coupling. Between ends that
        # are nearly open, S21 gives the transfer impedance; nearly shorted, the transfer admittance.
        ohms = 1e8 if self.mesh else 1e-4
        between = Ladder(ohms, ohms, self.ladder.arms[first + 1 : second])
        s21 = abs(complex(solve(between, np.array([sum(frequencies) / 2])).s21[0]))
        mutual = s21 / 2 * (ohms if self.mesh else 1 / ohms)
        return 2 * mutual / math.sqrt(self._slope(index, frequencies[0]) * self._slope(index + 1, frequencies[1]))
