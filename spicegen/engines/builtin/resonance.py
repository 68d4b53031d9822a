"""One resonator on its own: its neighbours shorted (nodes) or opened (meshes), its termination left in place."""

import numpy as np

from spicegen.engines.builtin.chain import input_impedance
from spicegen.model.arrays import Array
from spicegen.model.ladder import Ladder
from spicegen.model.parts import Link
from spicegen.model.variations import LOAD, SOURCE, Variations, Varied, size

_OPEN, _SHORT = 1e15, 1e-9


class Isolated:
    """A resonator's own arm, and what it sees towards the source and towards the load."""

    def __init__(self, ladder: Ladder, index: int) -> None:
        arm = ladder.arms[ladder.places[index]]
        self.mesh = not arm.shunt
        # Each piece is a ladder seen from the resonator, with the termination that it ends in, if any.
        self._pieces: list[tuple[Ladder, Varied | None]] = [(Ladder(1.0, _SHORT if self.mesh else _OPEN, (arm,)), None)]
        for whole, position, end in (
            (ladder, index, SOURCE),
            (ladder.mirrored(), len(ladder.places) - 1 - index, LOAD),
        ):
            far_end = (_OPEN if self.mesh else _SHORT) if position else whole.source_ohms
            self._pieces.append((Ladder(far_end, 1.0, whole.approach(position)).mirrored(), None if position else end))
        self.parts = [part for piece, _ in self._pieces for part in piece.parts]

    def imbalance(self, frequency: Array, variations: Variations) -> Array:
        """A node's susceptance or a mesh's reactance, which rises through zero at resonance."""
        total = np.zeros(1)
        for piece, end in self._pieces:
            names = {part.coil.name if isinstance(part, Link) else part.name for part in piece.parts}
            own = {key: values for key, values in variations.items() if key.part in names}
            if end and end in variations:
                own[LOAD] = variations[end]
            impedance = input_impedance(piece, frequency, own)
            total = total + (impedance if self.mesh else 1 / impedance).imag
        return total


class Tuner:
    """Finds the trims that put each resonator of a varied ladder back where it is in the nominal one."""

    def __init__(self, ladder: Ladder, center: float) -> None:
        self.frequency, self.omega = np.array([center]), 2 * np.pi * center
        self.resonators = [Isolated(ladder, index) for index in range(len(ladder.places))]
        self.nominal = [resonator.imbalance(self.frequency, {}) for resonator in self.resonators]

    def retuned(self, variations: Variations, *, coils: bool, floating: bool = False) -> dict[Varied, Array]:
        """New values for the coils, or else for the tuning capacitors. One that would be negative is a wire or nothing.

        If the centre is `floating`, the meshes that have no tuning capacitor stay, and the others follow them.
        """
        errors = [
            r.imbalance(self.frequency, variations) - x for r, x in zip(self.resonators, self.nominal, strict=True)
        ]
        role, kind = ("resonator", "inductor") if coils else ("tuning", "capacitor")
        trimmers = [[p for p in resonator.parts if (p.role, p.kind) == (role, kind)] for resonator in self.resonators]
        fixed = [error for error, parts in zip(errors, trimmers, strict=True) if not parts]
        shift = sum(fixed) / len(fixed) if floating and fixed else 0.0
        trims = {}
        for error, parts in zip(errors, trimmers, strict=True):
            for part in parts[:1]:
                value = variations.get(size(part), np.array([part.value]))
                if self.resonators[0].mesh == coils:  # it adds to the imbalance as ωL or ωC
                    trims[size(part)] = np.maximum(value - (error - shift) / self.omega, 1e-19)
                else:
                    trims[size(part)] = 1 / np.maximum(1 / value + (error - shift) * self.omega, 1.0)
        return trims
