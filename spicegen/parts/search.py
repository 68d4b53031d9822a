"""Choosing stock capacitors together, against the simulated response.

A seeded evolutionary search: the best sets of values so far are varied a few parts at a time, and each generation is
measured in one ensemble.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spicegen.comparator.checks import bounds
from spicegen.comparator.measure import Measured, Passband, width_of
from spicegen.comparator.shape import Likeness
from spicegen.comparator.survey import survey_passband
from spicegen.engines.builtin.chain import builtin_sweep
from spicegen.engines.builtin.ensemble import Ensemble, Figures
from spicegen.engines.builtin.figures import measure_ensemble, width_key
from spicegen.engines.builtin.resonance import Tuner
from spicegen.model.arrays import Array
from spicegen.model.ladder import Ladder
from spicegen.model.parts import Lumped, Part, pair
from spicegen.model.variations import LOAD, SOURCE, Variations, Varied, size
from spicegen.options.limits import Range
from spicegen.options.targets import Targets
from spicegen.parts.fitting import with_capacitor_loss
from spicegen.parts.parasitics import apparent
from spicegen.parts.stock import NO_CAPACITOR, Stock
from spicegen.parts.trimmers import Padding, trimmable

_GENERATIONS, _CHILDREN, _PARENTS, _PATIENCE = 60, 2000, 150, 12
_FINALISTS = 8
_PER_PART = 0.02
"""What one more part costs, on a scale where a decibel of ripple costs 2. A part that gains less is left out."""
_EVERY, _UNSEEN_DB = 6, 0.25
"""The search looks at so few of the points where shapes are compared, and allows this for what lies between."""
_WIRE, _NOTHING = 1.0, 1e-19


@dataclass(frozen=True)
class Goal:
    """What stock values must come near, and what else may change to get there."""

    targets: Targets
    exact: Measured
    """What the ladder of exact values measures."""
    tolerance: float
    center_tolerance: float
    likeness: Likeness | None = None
    cap_q: float | None = None
    prototype_ripple: float | None = None
    equal: bool = False
    """Capacitors that are equal must stay so."""
    wound: bool = False
    """The resonators' coils are wound to suit the capacitors, unless their turns are settled or trimmers tune them."""
    free_termination: bool = False
    trimmer: Range | None = None


@dataclass(frozen=True)
class _Sets:
    """Rows are parts and columns are candidates: indices of stock values, and the values that need not be stock.

    A tuning capacitor that has a trimmer is in both: its fixed part is picked, and its whole value is free.
    """

    picks: Array
    free: Array

    def take(self, which: Array | slice) -> "_Sets":
        return _Sets(self.picks[:, which], self.free[:, which])


class _Search:
    def __init__(self, ladder: Ladder, stock: Stock, goal: Goal) -> None:
        self.ladder, self.stock, self.goal, self.rng = ladder, stock, goal, np.random.default_rng(0)
        self.center = goal.exact.center_hz or 0.0
        placed = [(part, arm.shunt) for arm in ladder.arms for part in arm.capacitors]
        self.parts = [part for part, _ in placed]
        self.exact = np.array([[part.value] for part in self.parts])
        self.absent = np.array([[_NOTHING if shunt else _WIRE] for _, shunt in placed])
        self.equal = goal.equal
        self.optional = np.array([[p.role in ("tuning", "end", "match") and not self.equal] for p in self.parts])
        self.padding = goal.trimmer and Padding(goal.trimmer, stock, self.center)
        trimmed = trimmable(ladder, goal.trimmer) if goal.trimmer else []
        self.trimmed = {self.parts.index(part): row for row, part in enumerate(trimmed)}
        """From the row in `picks` to the row in `free`."""
        self.wound = goal.wound and not trimmed and not any(p.wound for p in ladder.coils if p.role == "resonator")
        settled = ("neutralizing",) if self.wound else ("neutralizing", "resonator")
        coils = [part for part in ladder.coils if not part.wound and part.role not in settled]
        free = {size(part): part.value for part in (*trimmed, *coils)}
        free |= {SOURCE: ladder.source_ohms, LOAD: ladder.load_ohms} if goal.free_termination else {}
        self.free_keys, self.free_exact = list(free), np.array(list(free.values())).reshape(-1, 1)
        narrow = (width_of(goal.exact) or 0) / self.center  # what tunes a resonator must not leave the passband
        self.coupling_rows = [self.free_keys.index(size(part)) for part in coils if part.role == "coupling"]
        self.reach = np.full_like(self.free_exact, narrow if self.wound else 0.06)
        self.reach[: len(trimmed)] = 0.06 if ladder.crystals else narrow
        self.reach[self.coupling_rows] = 0.06
        self.tuner = Tuner(ladder, self.center) if isinstance(goal.exact, Passband) and not self.equal else None
        if isinstance(goal.exact, Passband):
            self.across = np.append(np.linspace(-0.56, 0.56, 2 * len(ladder.places) + 7), [-0.9, 0.9])[:, None]
            nominal = Ensemble(ladder, self.center, {SOURCE: np.array([ladder.source_ohms])})
            self.shape = nominal.db(self.across * (goal.exact.bandwidth_hz or 0)) + goal.exact.insertion_loss_db

    def farads(self, picks: Array) -> Array:
        return np.where(picks == NO_CAPACITOR, self.absent, self.stock.totals[picks])

    def variations(self, farads: Array, free: Array) -> Variations:
        values = dict(zip([*map(size, self.parts), *self.free_keys], [*farads, *free], strict=True))
        lossy = [part for part in (*self.parts, *self.ladder.coils) if part.esr and size(part) in values]
        for part in lossy:  # Q stays as it was
            ratio = values[size(part)] / part.value
            values[Varied(part.name, "esr")] = part.esr * (ratio if part.kind == "inductor" else 1 / ratio)
        return values

    def as_built(self, sets: _Sets) -> Variations:
        """Capacitors in parallel share their current, so together they have less inductance than one has."""
        values = dict(self.variations(self.farads(sets.picks), sets.free))
        for row, part in enumerate(self.parts):
            if not part.esl:
                continue
            members = self.stock.members(sets.picks[row])
            if self.padding and row in self.trimmed:
                setting = self.padding.setting(sets.free[self.trimmed[row]], sets.picks[row], part.esl)
                members = np.column_stack([members, setting])
                values[size(part)] = members.sum(axis=1)
            whole, seen = values[size(part)], apparent(members, part.esl, self.center).sum(axis=1)
            seen = np.where(seen == 0, whole, seen)
            values[Varied(part.name, "esl")] = (1 / whole - 1 / seen) / (2 * np.pi * self.center) ** 2
        return values

    def padded(self, picks: Array, free: Array) -> _Sets:
        """Each trimmer gets its fixed capacitors, and the whole becomes what they can make together."""
        picks, free = picks.copy(), free.copy()
        for row, free_row in self.trimmed.items():
            assert self.padding
            esl = self.parts[row].esl
            picks[row] = self.padding.picks(free[free_row], esl)
            setting = self.padding.setting(free[free_row], picks[row], esl)
            members = np.column_stack([self.stock.members(picks[row]), setting])
            free[free_row] = apparent(apparent(members, esl, self.center).sum(axis=1), -esl, self.center)
        return _Sets(picks, free)

    def snap(self, farads: Array, singly: Array | bool = False) -> Array:
        picks = np.where(singly, self.stock.nearest(farads, singly=True), self.stock.nearest(farads))
        beyond = np.where(self.absent == _WIRE, farads > 3 * self.stock.totals[-1], farads < self.stock.totals[0] / 3)
        return np.where(beyond & self.optional, NO_CAPACITOR, picks)

    def twins(self, values: Array, chosen: Array) -> Array:
        """Noise for the chosen rows, mostly the same for parts that the design makes equal."""
        rows, count = chosen.shape
        first_alike = np.argmax(np.isclose(values, values.T, rtol=2e-3, atol=0), axis=1) if rows else np.zeros(0, int)
        noise = self.rng.standard_normal((rows, count)) * chosen
        together = self.rng.random(count) < (1.0 if self.equal or values is self.free_exact else 0.7)
        return np.where(together, noise[first_alike], noise)

    def vary(self, parents: _Sets, share: float) -> _Sets:
        rng, count = self.rng, parents.picks.shape[1]
        chosen = rng.random(parents.picks.shape) < share
        noise = self.twins(self.exact, chosen)
        farads = self.farads(parents.picks)
        start = np.where((parents.picks == NO_CAPACITOR) & (noise != 0), self.exact, farads)
        varied = start * np.exp(noise * rng.choice([0.004, 0.02, 0.06, 0.12, 0.3], count))
        varied = np.where((noise > 1.8) & self.optional & (rng.random(count) < 0.5), self.absent, varied)
        singly = rng.random(count) < 0.3
        picks = np.where(noise != 0, self.snap(varied, singly), parents.picks)
        picks[list(self.trimmed)] = parents.picks[list(self.trimmed)]
        free_noise = self.twins(self.free_exact, rng.random(parents.free.shape) < 0.4)
        free = parents.free * np.exp(free_noise * self.reach * rng.choice([0.005, 0.05, 0.3, 1], count))
        free = np.clip(free, self.free_exact / 1.6, self.free_exact * 1.6)
        if self.goal.free_termination:
            scale = 10 ** (np.floor(np.log10(free[-2:])) - 2)
            free[-2:] = np.round(free[-2:] / scale) * scale
        if self.tuner:  # a coupling that moves detunes its resonators, so candidates are put back in tune
            values = self.variations(self.farads(picks), free)
            trims = self.tuner.retuned(values, coils=self.wound, floating=not self.goal.targets.middle)
            moved = (picks != parents.picks).any(axis=0) | free_noise[self.coupling_rows].any(axis=0)
            retune = moved if self.wound or self.trimmed else rng.random(count) < 0.5
            for row, key in enumerate(self.free_keys):
                free[row] = np.where(retune, trims.get(key, free[row]), free[row])
            tuning = np.array([[size(part) in trims] for part in self.parts])
            tuned = np.array([np.broadcast_to(trims.get(size(p), values[size(p)]), count) for p in self.parts])
            picks = np.where(retune & tuning, self.snap(tuned, singly), picks)
        return self.padded(picks, free)

    def shortfall(self, picks: Array) -> tuple[Array, Array]:
        """How many capacitors each candidate uses, and how many of them are not in the drawer."""
        used = np.where((picks == NO_CAPACITOR)[..., None], -1, self.stock.makeup[picks])
        lacking = np.zeros(picks.shape[1])
        for value in np.intersect1d(used, np.flatnonzero(self.stock.counts < 2 * len(picks))):
            lacking += np.maximum((used == value).sum(axis=(0, 2)) - self.stock.counts[value], 0)
        return (used >= 0).sum(axis=(0, 2)), lacking

    def cost(self, sets: _Sets) -> Array:
        goal, exact = self.goal, self.goal.exact
        variations = self.as_built(sets)
        figures = measure_ensemble(self.ladder, variations, exact, goal.targets)
        parts, lacking = self.shortfall(sets.picks)
        loss = figures["insertion_loss_db"]
        cost = _PER_PART * parts + 20 * lacking + np.maximum(loss - (exact.insertion_loss_db or 0), 0)
        if isinstance(exact, Passband):
            width, center = figures["bandwidth_hz"], figures["center_hz"]
            offset = np.nan_to_num(center - self.center + self.across * width)
            ensemble, moved = Ensemble(self.ladder, self.center, variations), np.nan_to_num(center - self.center)
            shape = ensemble.db(offset) + loss
            if goal.likeness:
                figures |= goal.likeness.shortfalls(lambda offsets: ensemble.db(offsets + moved), loss, width, _EVERY)
            cost += np.sqrt(np.mean(((shape - self.shape) * 10 ** (self.shape / 20))[:-2] ** 2, axis=0))
            cost += 0.04 * np.maximum(shape - np.maximum(self.shape, -70), 0)[-2:].sum(axis=0)  # skirts that gave way
            allowed = min(exact.ripple_db, 2 * (goal.prototype_ripple or np.inf))
            cost += 2 * np.maximum(figures["ripple_db"] - allowed, 0)
        else:
            cost += np.maximum(exact.notch_depth_db - figures["notch_depth_db"], 0)
        return np.asarray(np.nan_to_num(cost + _misses(figures, goal), nan=1e9))

    def ladder_of(self, sets: _Sets) -> Ladder:
        picks = dict(zip((part.name for part in self.parts), sets.picks[:, 0].tolist(), strict=True))
        free = dict(zip(self.free_keys, sets.free[:, 0].tolist(), strict=True))

        def stocked(part: Part) -> Sequence[Part]:
            if not isinstance(part, Lumped):
                return [part]
            if self.padding and part.kind == "capacitor" and size(part) in free:
                return self.padding.parts(part, free[size(part)])
            if henries := free.get(size(part)):
                return [replace(part, value=henries, esr=part.esr * henries / part.value)]
            if picks.get(part.name, NO_CAPACITOR) == NO_CAPACITOR:
                return [] if part.name in picks else [part]
            values = [float(self.stock.singles[i]) for i in self.stock.makeup[picks[part.name]] if i >= 0]
            return pair(part, *values) if len(values) > 1 else [replace(part, value=values[0])]

        ladder = with_capacitor_loss(self.ladder.substitute(stocked), self.goal.cap_q, self.center)
        ends = {end.field: float(f"{free[end]:.6g}") for end in (SOURCE, LOAD) if end in free}
        return replace(ladder, **ends)  # type: ignore[arg-type]


def _misses(figures: Figures, goal: Goal) -> Array:
    """A miss costs more than any blemish, and more the farther it is. Inside a tolerance, nearer is a little better."""
    targets, total = goal.targets, np.zeros(len(figures["center_hz"]))
    overshoots = []
    for key, target, tolerance in (
        (width_key(targets), targets.bw, goal.tolerance),
        ("center_hz", targets.center, goal.center_tolerance),
    ):
        if target and targets.bw:
            used = np.abs(figures[key] - target) / (tolerance * targets.bw)
            total += 0.03 * np.minimum(used, 1)
            overshoots.append((used - 0.95) * tolerance * 30)
    for bound in (*bounds(targets), *(goal.likeness.bounds if goal.likeness else ())):
        over = (figures[bound.key] - bound.limit) * (1 if bound.rule == "at most" else -1) + 0.01
        overshoots.append((over + _UNSEEN_DB) / 4 if goal.likeness and bound.name in goal.likeness.skirts else over)
    return total + sum(np.where(over <= 0, 0, 1 + 2 * over) for over in overshoots)


def rounded(ladder: Ladder, stock: Stock, goal: Goal) -> Ladder:
    """Each capacitor at its nearest stock value, and nothing more."""
    search = _Search(ladder, stock, replace(goal, free_termination=False))
    return search.ladder_of(search.padded(stock.nearest(search.exact), search.free_exact))


def searched(ladder: Ladder, stock: Stock, goal: Goal) -> list[Ladder]:
    """The best few ladders of stock parts, best first."""
    search = _Search(ladder, stock, goal)
    best = search.padded(search.snap(search.exact), search.free_exact)
    if goal.free_termination:
        best.free[-2:, 0] = [float(f"{ohms:.3g}") for ohms in best.free[-2:, 0]]
    costs, stale = search.cost(best), 0
    for generation in range(_GENERATIONS):
        parents = best.take((len(costs) * search.rng.random(_CHILDREN) ** 2).astype(int))
        children = search.vary(parents, 1.0 if generation < 2 else min(0.5, 2.5 / len(search.parts)))
        everyone = _Sets(np.hstack([best.picks, children.picks]), np.hstack([best.free, children.free]))
        record, costs = costs[0], np.concatenate([costs, search.cost(children)])
        ranked = np.argsort(costs, kind="stable")
        # Only the best candidate with each set of capacitors lives on, which keeps the parents diverse.
        kept = ranked[np.sort(np.unique(everyone.picks[:, ranked], axis=1, return_index=True)[1])][:_PARENTS]
        best, costs = everyone.take(kept), costs[kept]
        if (stale := 0 if costs[0] < record - 1e-3 else stale + 1) >= _PATIENCE:
            break
    ladders = [search.ladder_of(best.take(slice(i, i + 1))) for i in range(len(costs))]
    if not isinstance(goal.exact, Passband):
        return ladders[:_FINALISTS]
    # Ripple jumps when a shoulder becomes a maximum, and the search crowds up to that edge. Look at it closely.
    seen = measure_ensemble(ladder, search.as_built(best), goal.exact)["ripple_db"]
    finalists: list[tuple[float, int]] = []
    for index, candidate in enumerate(ladders):
        if len(finalists) >= _FINALISTS and costs[index] > min(finalists)[0]:
            break
        band = survey_passband(
            builtin_sweep(candidate), search.center, goal.exact.bandwidth_hz or 0, skirts=False
        ).measured
        assert isinstance(band, Passband)
        finalists.append((costs[index] + 2 * max(band.ripple_db - seen[index], 0), index))
    return [ladders[index] for _, index in sorted(finalists)[:_FINALISTS]]
