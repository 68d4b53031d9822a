"""One resonator on its own: its neighbours shorted (nodes) or opened (meshes), its termination left in place."""

import numpy as np

from spicegen.engines.builtin import Array, Variations, input_impedance
from spicegen.ladder import Ladder

_OPEN, _SHORT = 1e15, 1e-9


def surroundings(ladder: Ladder, index: int) -> list[Ladder]:
    """The resonator's own arm, what it sees towards the source, and what it sees towards the load."""
    arm = ladder.arms[ladder.places[index]]
    pieces = [Ladder(1.0, _OPEN if arm.shunt else _SHORT, (arm,))]
    for whole, position in ((ladder, index), (ladder.mirrored(), len(ladder.places) - 1 - index)):
        far_end = (_SHORT if arm.shunt else _OPEN) if position else whole.source_ohms
        pieces.append(Ladder(far_end, 1.0, whole.approach(position)).mirrored())
    return pieces


def imbalance(pieces: list[Ladder], frequency: Array, variations: Variations) -> Array:
    """A node's susceptance or a mesh's reactance, which rises through zero at resonance."""
    total = np.zeros(1)
    for piece, end in zip(pieces, ("", "source", "load"), strict=True):
        names = {part.name for part in piece.parts}
        own = {key: values for key, values in variations.items() if key.partition(".")[0] in names}
        if end in variations and piece.load_ohms not in (_OPEN, _SHORT):
            own["load"] = variations[end]
        impedance = input_impedance(piece, frequency, own)
        total = total + (1 / impedance if pieces[0].arms[0].shunt else impedance).imag
    return total


class Tuner:
    """Finds the trims that put each resonator of a varied ladder back where it is in the nominal one."""

    def __init__(self, ladder: Ladder, center: float) -> None:
        self.ladder, self.frequency, self.omega = ladder, np.array([center]), 2 * np.pi * center
        self.pieces = [surroundings(ladder, index) for index in range(len(ladder.places))]
        self.nominal = [imbalance(pieces, self.frequency, {}) for pieces in self.pieces]

    def retuned(self, variations: Variations, *, coils: bool, floating: bool = False) -> dict[str, Array]:
        """New values for the coils, or else for the tuning capacitors. One that would be negative is a wire or nothing.

        If the centre is `floating`, the meshes that have no tuning capacitor stay, and the others follow them.
        """
        errors = [imbalance(p, self.frequency, variations) - x for p, x in zip(self.pieces, self.nominal, strict=True)]
        role, kind = ("resonator", "inductor") if coils else ("tuning", "capacitor")
        trimmers = [
            [p for piece in pieces for p in piece.parts if (p.role, p.kind) == (role, kind)] for pieces in self.pieces
        ]
        fixed = [error for error, parts in zip(errors, trimmers, strict=True) if not parts]
        shift = sum(fixed) / len(fixed) if floating and fixed else 0.0
        mesh, trims = not self.pieces[0][0].arms[0].shunt, {}
        for error, parts in zip(errors, trimmers, strict=True):
            for part in parts[:1]:
                value = variations.get(part.name, np.array([part.value]))
                if mesh == coils:  # it adds to the imbalance as ωL or ωC
                    trims[part.name] = np.maximum(value - (error - shift) / self.omega, 1e-19)
                else:
                    trims[part.name] = 1 / np.maximum(1 / value + (error - shift) * self.omega, 1.0)
        return trims
