"""The built-in solver: a walk from the load to the source, for one ladder or for thousands of variations at once.

Real and imaginary parts are kept apart, which lets lossless parts skip half the work and avoids complex division.
Frequencies are offsets from a centre, so that single precision still resolves a crystal's resonance.
"""

import functools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from spicegen.model.arrays import Array, Complexes, Reals
from spicegen.model.ladder import LEAK_OHMS, Arm, Ladder
from spicegen.model.parts import Crystal, Line, Link, Lumped, Part, Transformer
from spicegen.model.response import Response, Span, Sweep
from spicegen.model.variations import Variations, Varied

Pair = tuple[Any, Any]
"""A complex quantity: each half is an array or a float, and the real half of an immittance may be None for nothing."""


def _sum(a: Pair, b: Pair) -> Pair:
    return (b[0] if a[0] is None else a[0] if b[0] is None else a[0] + b[0]), a[1] + b[1]


def _inverse(a: Pair) -> Pair:
    if a[0] is None:
        return None, -1 / a[1]
    scale = 1 / (a[0] * a[0] + a[1] * a[1])
    return a[0] * scale, -a[1] * scale


def _whole(a: Pair) -> Complexes:
    whole: Complexes = a[1] * 1j
    return whole if a[0] is None else whole + a[0]


def _halves(whole: Complexes) -> Pair:
    return whole.real.copy(), whole.imag.copy()


def _add_product(total: Pair, a: Pair, b: Pair, scratch: Array) -> None:
    """total += a × b, in place."""
    re, im = total
    re -= np.multiply(a[1], b[1], out=scratch)
    im += np.multiply(a[1], b[0], out=scratch)
    if a[0] is not None:
        re += np.multiply(a[0], b[0], out=scratch)
        im += np.multiply(a[0], b[1], out=scratch)


class _Walk:
    def __init__(self, center: float, offset: Array, variations: Variations) -> None:
        self.center, self.offset, self.variations = center, offset, variations
        self.omega = (offset + center) * (2 * np.pi)
        self.minus_period = -1 / self.omega
        self._known: dict[object, Complexes] = {}

    def get(self, owner: Part | Ladder, field: str, less: float = 0.0) -> Any:
        key = Varied("" if isinstance(owner, Ladder) else owner.name, field) if self.variations else None
        if key is None or key not in self.variations:
            return float(getattr(owner, field) - less)
        return (self.variations[key] - less if less else self.variations[key]).astype(self.offset.dtype, copy=False)

    def crystal(self, part: Crystal, admittance: bool) -> Pair:
        detune = self.offset - self.get(part, "fs", self.center)
        r = self.get(part, "esr")
        # X = ωLm - 1/(ωCm) = 2π·Lm·(f - fs)·(2 - (f - fs)/f)
        x = detune * (2 * np.pi * self.minus_period)
        x += 2
        x *= detune
        x *= 2 * np.pi * self.get(part, "lm")
        b = self.omega * self.get(part, "c0")
        if admittance:
            return _sum(_inverse((r, x)), (None, b))
        # Z = (r + jx) / (1 - bx + jbr)
        real = 1 - b * x
        b = b * r
        scale = real * real
        scale += b * b
        np.reciprocal(scale, out=scale)
        real *= x
        real -= b * r
        real *= scale
        scale *= r
        return scale, real

    def immittance(self, part: Part, admittance: bool) -> Pair:
        if isinstance(part, Crystal):
            return self.crystal(part, admittance)
        assert isinstance(part, Lumped)
        return self.lumped(part, admittance)

    def lumped(self, part: Lumped, admittance: bool) -> Pair:
        value = self.get(part, "value")
        r = self.get(part, "esr") if part.esr else None
        if part.kind != "inductor" and r is None and admittance and not part.esl:
            return None, self.omega * value
        impedance = (r, self.omega * value if part.kind == "inductor" else self.minus_period * (1 / value))
        if part.esl:
            impedance = (r, impedance[1] + self.omega * self.get(part, "esl"))
        if part.cpar:
            both = _sum(_inverse(impedance), (None, self.omega * self.get(part, "cpar")))
            return both if admittance else _inverse(both)
        return _inverse(impedance) if admittance else impedance

    def arm(self, arm: Arm) -> Pair:
        """A shunt arm's admittance, or a series arm's impedance."""
        if len(arm.parts) == 1:
            return self.immittance(arm.parts[0], arm.shunt)
        total = functools.reduce(_sum, map(self.branch, arm.branches))
        return total if arm.shunt else _inverse(total)

    def whole_arm(self, arm: Arm) -> Complexes:
        parts = arm.parts
        if len(parts) == 1:
            return self.whole_part(parts[0], arm.shunt)
        if any(part.branch for part in parts):
            return _whole(self.arm(arm))
        total = functools.reduce(operator.add, [self.whole_part(part, True) for part in parts])
        return total if arm.shunt else 1 / total

    def whole_part(self, part: Part, admittance: bool) -> Complexes:
        """Most ladders' resonators are all alike, and an ideal capacitor is a multiple of one of a farad."""
        key: tuple[object, ...]
        if isinstance(part, Crystal):
            key = (part.fs, part.lm, part.esr, part.c0, admittance)
        elif isinstance(part, Lumped) and (part.esr or part.esl or part.cpar or part.kind == "inductor"):
            key = (part.kind, part.value, part.esr, part.esl, part.cpar, admittance)
        else:
            if admittance not in self._known:
                self._known[admittance] = _whole((None, self.omega if admittance else self.minus_period))
            return self._known[admittance] * (part.value if admittance else 1 / part.value)
        if key not in self._known:
            self._known[key] = _whole(self.immittance(part, admittance))
        return self._known[key]

    def branch(self, groups: list[list[Part]]) -> Pair:
        """Its admittance."""
        admittances = [functools.reduce(_sum, (self.immittance(part, True) for part in group)) for group in groups]
        return _inverse(functools.reduce(_sum, map(_inverse, admittances))) if groups[1:] else admittances[0]

    def linked(self, link: Link, v: Complexes, i: Complexes) -> tuple[Complexes, Complexes]:
        """With the coil left to its own arm, a link is its leakage and an ideal transformer of a complex ratio."""
        (own, mutual), share = link.shares, link.turns[0] / link.turns[1]
        x, r = self.omega * self.get(link.coil, "value"), self.get(link.coil, "esr")
        transfer = 1j * x * mutual + (r * share if link.kind == "tap" else 0)
        ratio = transfer / (r + 1j * x)
        leakage = r * share + 1j * x * own - ratio * transfer
        if link.facing_load:
            return ratio * v + leakage * i / ratio, i / ratio
        return (v + leakage * i) / ratio, i * ratio

    def through(self, part: Line | Transformer, voltage: Pair, current: Pair, scratch: Array) -> tuple[Pair, Pair]:
        """With its losses."""
        windings = (part.esr if isinstance(part, Transformer) else 0.0, 0.0)
        _add_product(voltage, windings, current, scratch)
        voltage, current = self.lossless(part, voltage, current)
        _add_product(voltage, windings, current, scratch)
        if isinstance(part, Transformer) and part.core_ohms:
            _add_product(current, (1 / self.get(part, "core_ohms"), 0.0), voltage, scratch)
        return voltage, current

    def lossless(self, part: Line | Transformer, voltage: Pair, current: Pair) -> tuple[Pair, Pair]:
        """A two-port whose chain matrix is [[a, jb], [jc, d]]."""
        value = self.get(part, part.size_field)
        a: Any
        d: Any
        if isinstance(part, Line):
            a = d = np.cos(self.omega * part.delay)
            b, c = (np.sin(self.omega * part.delay) * factor for factor in (value, 1 / value))
        else:
            ratio, k = part.turns[1] / part.turns[0], part.coupling
            a, d = 1 / (ratio * k), ratio / k
            b, c = self.omega * (value * ratio * (1 / k - k)), self.minus_period / (value * ratio * k)
        return (
            (a * voltage[0] - b * current[1], a * voltage[1] + b * current[0]),
            (d * current[0] - c * voltage[1], d * current[1] + c * voltage[0]),
        )


class _Driven(NamedTuple):
    source: Pair
    """The open-circuit voltage, scaled to be 1/S21."""
    voltage: Pair
    """At the ladder's input, as is the current."""
    current: Pair


def _drive(ladder: Ladder, center: float, offset: Array, variations: Variations) -> _Driven:
    """Variations run along the last axis. The precision is that of `offset`; the leaks, which single precision cannot
    see, count only in double.
    """
    walk = _Walk(center, offset, variations)
    if variations:
        shapes = (value.shape for value in variations.values())
        walk.offset = np.broadcast_to(offset, np.broadcast_shapes(offset.shape, *shapes))
    shape = walk.offset.shape
    source, load = walk.get(ladder, "source_ohms"), walk.get(ladder, "load_ohms")
    voltage, current = ((np.zeros(shape, offset.dtype), np.zeros(shape, offset.dtype)) for _ in range(2))
    voltage[0][...] = 0.5 * (load / source) ** 0.5
    current[0][...] = 0.5 / (load * source) ** 0.5
    scratch = np.empty(shape, offset.dtype)
    inner_nodes = sum(not arm.shunt for arm in ladder.arms) - 1 if offset.dtype == np.float64 else 0
    for arm in reversed(ladder.arms):
        if arm.shunt:
            _add_product(current, walk.arm(arm), voltage, scratch)
            continue
        if isinstance(part := arm.parts[0], Link):
            voltage, current = map(_halves, walk.linked(part, _whole(voltage), _whole(current)))
        elif isinstance(part, Line | Transformer):
            voltage, current = walk.through(part, voltage, current, scratch)
        else:
            _add_product(voltage, walk.arm(arm), current, scratch)
        if inner_nodes > 0:
            inner_nodes -= 1
            current = (current[0] + voltage[0] / LEAK_OHMS, current[1] + voltage[1] / LEAK_OHMS)
    return _Driven((voltage[0] + source * current[0], voltage[1] + source * current[1]), voltage, current)


def _drive_one(ladder: Ladder, center: float, offset: Reals) -> tuple[Complexes, Complexes, Complexes]:
    """The same for one ladder, in whole complex numbers. Its sweeps are short, so that their time goes by numpy's
    calls, and this makes a third as many (`benchmarks/twins.py`).
    """
    walk, source, load = _Walk(center, offset, {}), ladder.source_ohms, ladder.load_ohms
    voltage = np.full(offset.shape, 0.5 * (load / source) ** 0.5, complex)
    current = voltage / load
    inner_nodes = sum(not arm.shunt for arm in ladder.arms) - 1
    for arm in reversed(ladder.arms):
        if arm.shunt:
            current += walk.whole_arm(arm) * voltage
            continue
        if isinstance(part := arm.parts[0], Link):
            voltage, current = walk.linked(part, voltage, current)
        elif isinstance(part, Line | Transformer):
            halves = walk.through(part, _halves(voltage), _halves(current), np.empty(offset.shape))
            voltage, current = map(_whole, halves)
        else:
            voltage += walk.whole_arm(arm) * current
        if inner_nodes > 0:
            inner_nodes -= 1
            current += voltage * (1 / LEAK_OHMS)
    return voltage + source * current, voltage, current


def _driven(ladder: Ladder, center: float, offset: Array, variations: Variations) -> Iterator[Complexes]:
    if variations or offset.dtype != np.float64:
        return map(_whole, _drive(ladder, center, offset, variations))
    return iter(_drive_one(ladder, center, offset))


def scattering(ladder: Ladder, frequency: Reals, variations: Variations) -> tuple[Complexes, Complexes]:
    """S21 and S11."""
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        driven = _driven(ladder, 0.0, frequency, variations)
        s21 = 1 / next(driven)
        s11 = 2 * next(driven) * s21 - 1
        return (s21, s11) if np.isfinite(s11).all() else (np.nan_to_num(s21), np.nan_to_num(s11, nan=1.0))


def solve(ladder: Ladder, frequency: Reals) -> Response:
    return Response(frequency, *scattering(ladder, frequency, {}))


def input_impedance(ladder: Ladder, frequency: Reals, variations: Variations | None = None) -> Complexes:
    _, voltage, current = _driven(ladder, 0.0, frequency, variations or {})
    return np.asarray(voltage / current)


def inverse_gain(ladder: Ladder, center: float, offset: Array, variations: Variations) -> Array:
    """1/S21. Rows are frequencies, each with a real and an imaginary row of variations."""
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        return np.stack(_drive(ladder, center, offset, variations).source, axis=1)


def db_of_inverse(re: Array, im: Array) -> Array:
    """|S21| in dB from the halves of 1/S21, which are overwritten."""
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        re *= re
        im *= im
        re += im
        np.log(re, out=re)  # numpy vectorises this on more processors than log10
        re *= -10 / math.log(10)
        return np.asarray(np.fmax(re, -380, out=re))


def gain_db(ladder: Ladder, center: float, offset: Array, variations: Variations) -> Array:
    """|S21| in dB. Rows are frequencies and columns are variations."""
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        if variations:
            return db_of_inverse(*_drive(ladder, center, offset, variations).source)
        return db_of_inverse(*_halves(next(_driven(ladder, center, offset, variations))))


def reflection_db(ladder: Ladder, center: float, offset: Array, variations: Variations) -> Array:
    """|S11| in dB, laid out as `gain_db`."""
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        source, port, _ = _driven(ladder, center, offset, variations)
        return np.asarray(np.nan_to_num(20 * np.log10(np.abs(2 * port / source - 1)), neginf=-380))


def builtin_sweep(ladder: Ladder) -> Sweep:
    def sweep(spans: Sequence[Span]) -> Response:
        return solve(ladder, np.concatenate([span.frequencies for span in spans]))

    return sweep
