"""One resonator on its own: its neighbours shorted (nodes) or opened (meshes), its termination left in place."""

import numpy as np

from spicegen.engines.builtin.chain import input_impedance
from spicegen.model.arrays import Array
from spicegen.model.ladder import Ladder
from spicegen.model.parts import Link, Lumped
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
        self._lumped = [part for part in self.parts if isinstance(part, Lumped)]
        self.tuning = [part for part in self._lumped if (part.role, part.kind) == ("tuning", "capacitor")]
        self.parasitic = any(p.esl or p.cpar for p in self._lumped) or any(isinstance(p, Link) for p in self.parts)
        """Whether its parts act otherwise than their values say."""

    def adjustable(self, *, coils: bool) -> Lumped | None:
        """Its trimmer; failing that its coil, or else its tuning capacitor."""
        others = [part for part in self._lumped if part.role == "resonator"] if coils else self.tuning
        return next(iter([part for part in self.tuning if part.trims] or others), None)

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
        """New settings for the trimmers, within their range; where there is none, new values for the coils, or else
        for the tuning capacitors. One that would be negative is a wire or nothing.

        If the centre is `floating`, the meshes that have no tuning capacitor stay, and the others follow them.
        """
        errors = [
            r.imbalance(self.frequency, variations) - x for r, x in zip(self.resonators, self.nominal, strict=True)
        ]
        adjusted = [resonator.adjustable(coils=coils) for resonator in self.resonators]
        fixed = [error for error, part in zip(errors, adjusted, strict=True) if not part]
        shift = sum(fixed) / len(fixed) if floating and fixed else 0.0
        trims = {}
        for resonator, nominal, error, part in zip(self.resonators, self.nominal, errors, adjusted, strict=True):
            if not part:
                continue
            values = dict(variations)
            gain = self._gain(resonator, part, nominal) if resonator.parasitic else 1.0
            values[size(part)] = self._stepped(resonator, part, values, (error - shift) / gain)
            for _ in range(3 if resonator.parasitic else 0):
                left = resonator.imbalance(self.frequency, values) - nominal - shift
                values[size(part)] = self._stepped(resonator, part, values, left / gain)
            trims[size(part)] = np.clip(values[size(part)], *part.trims) if part.trims else values[size(part)]
        return trims

    def _stepped(self, resonator: Isolated, part: Lumped, variations: Variations, error: Array) -> Array:
        """The value at which an ideal part takes this much off the imbalance."""

        def now(one: Lumped) -> Array:
            return variations.get(size(one), np.array([one.value]))

        if resonator.mesh == (part.kind == "inductor"):  # it adds to the imbalance as ωL or ωC
            return np.asarray(np.maximum(now(part) - error / self.omega, 1e-19))
        beside = sum(now(other) for other in resonator.tuning if part.role == "tuning" and other is not part)
        whole = 1 / np.maximum(1 / (now(part) + beside) + error * self.omega, 1.0)
        return np.asarray(np.maximum(whole - beside, 1e-19))

    def _gain(self, resonator: Isolated, part: Lumped, nominal: Array) -> Array:
        """How much more the real part does than an ideal one."""
        coil = next((p for p in resonator.parts if p.role == "resonator" and isinstance(p, Lumped)), part)
        reactance = self.omega * coil.value if coil.kind == "inductor" else 1 / (self.omega * coil.value)
        nudge = np.array([1e-5 * (reactance if resonator.mesh else 1 / reactance)])
        nudged = {size(part): self._stepped(resonator, part, {}, nudge)}
        return np.asarray((nominal - resonator.imbalance(self.frequency, nudged)) / nudge)
