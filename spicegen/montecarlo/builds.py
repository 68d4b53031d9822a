"""Random builds of a design. Trial number n of a seed is the same build however the work is shared out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spicegen.comparator.batch import Figures, measure_batch, select
from spicegen.crystals.batch import read_batch
from spicegen.engines.builtin import Array, Variations
from spicegen.engines.resonance import Tuner
from spicegen.errors import InputError
from spicegen.ladder import Ladder, Part
from spicegen.montecarlo.options import YieldOptions
from spicegen.results.design import Design

BLOCK = 8192
"""Trials come in blocks, each from its own random stream."""
_FIELDS = {"fs": "fs_hz", "Lm": "lm_h", "Q": "qu", "C0": "c0_f"}


@dataclass(frozen=True)
class Spread:
    """One thing that varies: a part's value, or a crystal's or coil's `quantity`."""

    part: str
    quantity: str
    nominal: float
    width: float

    @property
    def label(self) -> str:
        return f"{self.part} {self.quantity}".strip()


def read_bag(design: Design, path: str) -> tuple[dict[str, Array], tuple[str, ...]]:
    """The batch's columns that every usable crystal has, and the warnings from reading it."""
    crystal = next((part for part in design.ladder.parts if part.kind == "crystal"), None)
    if crystal is None:
        raise InputError("this design has no crystals: leave out --crystals")
    batch = read_batch(path)
    usable = [reading for reading in batch.crystals if reading.id not in batch.outliers]
    if not usable or abs(usable[0].fs_hz / crystal.value - 1) > 0.01:
        raise InputError(f"the crystals in {path} are not for this design's frequency: give the batch it is meant for")
    known = [name for name, key in _FIELDS.items() if 2 * sum(bool(getattr(r, key)) for r in usable) > len(usable)]
    whole = [reading for reading in usable if all(getattr(reading, _FIELDS[name]) for name in known)]
    if not whole:
        raise InputError(f"no crystal in {path} has all its values: see `spicegen crystal batch`")
    return {name: np.array([getattr(reading, _FIELDS[name]) for reading in whole]) for name in known}, batch.warnings


@dataclass(frozen=True)
class Builds:
    design: Design
    options: YieldOptions
    bag: dict[str, Array]

    @property
    def fs_spread(self) -> float:
        default = 5.0 if self.design.spec.crystals else 50.0
        return default if self.options.fs_spread is None else self.options.fs_spread

    @cached_property
    def spreads(self) -> list[Spread]:
        options, ladder = self.options, self.design.ladder
        shares = [("source", "", ladder.source_ohms, options.r0_tol), ("load", "", ladder.load_ohms, options.r0_tol)]
        for part in ladder.parts:
            if part.kind == "crystal":
                shares += [(part.name, "fs", part.value, self.fs_spread / part.value)]
                shares += [(part.name, "Lm", part.lm, options.lm_tol), (part.name, "Q", part.qu, options.q_tol)]
                shares += [(part.name, "C0", part.c0, options.c0_tol)]
                continue
            tolerance = {"capacitor": options.cap_tol, "stray": options.stray_tol}.get(part.kind, options.coil_tol)
            shares.append((part.name, "", part.value, tolerance))
            shares += [(part.name, "Q", 1.0, options.q_tol)] if part.kind == "inductor" and part.esr else []
        return [Spread(name, quantity, nominal, nominal * share) for name, quantity, nominal, share in shares]

    def draw(self, start: int, stop: int) -> list[Array]:
        """The value of each spread in these trials, which lie within one block."""
        block, first = divmod(start, BLOCK)
        rng, shape = np.random.default_rng([self.options.seed, block]), (len(self.spreads), BLOCK)
        wanted = slice(first, first + stop - start)
        unit: Array
        if self.options.distribution == "normal":
            unit = rng.standard_normal(shape, np.float32)[:, wanted] / 3
        else:
            unit = rng.random(shape, np.float32)[:, wanted] * 2 - 1
        crystals = [spread.part for spread in self.spreads if spread.quantity == "fs"]
        picks = {
            name: rng.integers(len(next(iter(self.bag.values()))), size=BLOCK)[wanted] for name in crystals if self.bag
        }
        values = []
        for spread, row in zip(self.spreads, unit, strict=True):
            if spread.part in picks and spread.quantity in self.bag:
                values.append(self.bag[spread.quantity][picks[spread.part]])
            else:  # only a crystal's frequency needs more than single precision
                exact = row.astype(float) if spread.quantity == "fs" else row
                values.append(np.maximum(exact * spread.width + spread.nominal, 0.02 * spread.nominal))
        return values

    def variations(self, start: int, stop: int) -> Variations:
        ladder = self.design.ladder
        drawn = dict(zip((spread.label for spread in self.spreads), self.draw(start, stop), strict=True))
        values = {end: drawn[end] for end in ("source", "load")}
        for part in ladder.parts:
            name = part.name
            if part.kind == "crystal":
                values |= {
                    name: drawn[f"{name} fs"],
                    f"{name}.lm": drawn[f"{name} Lm"],
                    f"{name}.c0": drawn[f"{name} C0"],
                }
                values[f"{name}.esr"] = (2 * np.pi * part.value) * drawn[f"{name} Lm"] / drawn[f"{name} Q"]
            else:
                values[name] = drawn[name]
                values |= {f"{name}.esr": part.esr / drawn[f"{name} Q"]} if f"{name} Q" in drawn else {}
        if self.options.aligned:
            quartz, tuner = self.design.spec.kind.quartz, Tuner(ladder, self.design.measured.center_hz or 0.0)
            values |= tuner.retuned(
                values, coils=not quartz, floating=quartz and self.design.spec.kind.topology == "mesh"
            )
        return values

    def ladders(self, start: int, stop: int) -> list[Ladder]:
        variations = self.variations(start, stop)
        return [_ladder(self.design.ladder, select(variations, slice(i, i + 1))) for i in range(stop - start)]

    def measure(self, start: int, stop: int) -> Figures:
        design = self.design
        return measure_batch(
            design.ladder, self.variations(start, stop), design.measured, self.options.stop or design.spec.stop
        )


def _ladder(nominal: Ladder, one: Variations) -> Ladder:
    def varied(part: Part) -> list[Part]:
        keys = {"value": part.name, **{field: f"{part.name}.{field}" for field in ("esr", "lm", "c0")}}
        return [replace(part, **{field: one[key].item() for field, key in keys.items() if key in one})]

    return Ladder(one["source"].item(), one["load"].item(), nominal.substitute(varied).arms)
