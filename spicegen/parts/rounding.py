"""Choosing stock capacitors together, against the simulated response.

A seeded evolutionary search: the best sets of values so far are varied a few parts at a time, and each generation is
measured in one batch.
"""

from dataclasses import dataclass, replace

import numpy as np

from spicegen.comparator.batch import Batch, Figures, measure_batch
from spicegen.comparator.measure import Measured, Passband
from spicegen.comparator.survey import survey_passband
from spicegen.engines.builtin import Array, builtin_sweep
from spicegen.engines.resonance import Tuner
from spicegen.ladder import Ladder, Part
from spicegen.parts.fitting import with_capacitor_loss
from spicegen.parts.stock import Stock
from spicegen.prototypes.shapes import EQUAL_CAPACITOR_SHAPES
from spicegen.spec.spec import Spec

_GENERATIONS, _CHILDREN, _PARENTS, _PATIENCE = 60, 2000, 150, 12
_FINALISTS = 8
_PER_PART = 0.02
"""What one more part costs, on a scale where a decibel of ripple costs 2. A part that gains less is left out."""
_ABSENT = -1
_WIRE, _NOTHING = 1.0, 1e-19


@dataclass(frozen=True)
class Goal:
    spec: Spec
    ideal: Measured
    tolerance: float
    center_tolerance: float
    free_termination: bool


@dataclass(frozen=True)
class _Sets:
    """Rows are parts and columns are candidates: indices of stock values, and the values that need not be stock."""

    picks: Array
    free: Array

    def take(self, which: Array | slice) -> "_Sets":
        return _Sets(self.picks[:, which], self.free[:, which])


class _Search:
    def __init__(self, ladder: Ladder, stock: Stock, goal: Goal) -> None:
        spec = goal.spec
        self.ladder, self.stock, self.goal, self.rng = ladder, stock, goal, np.random.default_rng(0)
        self.center = goal.ideal.center_hz or 0.0
        placed = [(part, arm.shunt) for arm in ladder.arms for part in arm.parts if part.kind == "capacitor"]
        self.parts = [part for part, _ in placed]
        self.ideal = np.array([[part.value] for part in self.parts])
        self.absent = np.array([[_NOTHING if shunt else _WIRE] for _, shunt in placed])
        self.equal = spec.shape in EQUAL_CAPACITOR_SHAPES and not spec.crystals
        self.optional = np.array([[p.role in ("tuning", "end", "match") and not self.equal] for p in self.parts])
        self.wound = bool(spec.kind.topology and not spec.kind.quartz and not spec.l)
        free = {p.name: p.value for p in ladder.parts if p.kind == "inductor" and (self.wound or p.role != "resonator")}
        free |= {"source": ladder.source_ohms, "load": ladder.load_ohms} if goal.free_termination else {}
        self.free_names, self.free_ideal = list(free), np.array(list(free.values())).reshape(-1, 1)
        self.tuner = Tuner(ladder, self.center) if spec.kind.topology and not self.equal else None
        if isinstance(goal.ideal, Passband):
            self.across = np.append(np.linspace(-0.56, 0.56, 2 * len(ladder.places) + 7), [-0.9, 0.9])[:, None]
            nominal = Batch(ladder, self.center, {"source": np.array([ladder.source_ohms])})
            self.shape = nominal.db(self.across * (goal.ideal.bandwidth_hz or 0)) + goal.ideal.insertion_loss_db

    def farads(self, picks: Array) -> Array:
        return np.where(picks == _ABSENT, self.absent, self.stock.totals[picks])

    def variations(self, farads: Array, free: Array) -> dict[str, Array]:
        values = dict(zip([part.name for part in self.parts] + self.free_names, [*farads, *free], strict=True))
        lossy = [part for part in self.ladder.parts if part.esr and part.name in values]
        for part in lossy:  # Q stays as it was
            ratio = values[part.name] / part.value
            values[f"{part.name}.esr"] = part.esr * (ratio if part.kind == "inductor" else 1 / ratio)
        return values

    def snap(self, farads: Array, singly: Array | bool = False) -> Array:
        picks = np.where(singly, self.stock.nearest(farads, singly=True), self.stock.nearest(farads))
        beyond = np.where(self.absent == _WIRE, farads > 3 * self.stock.totals[-1], farads < self.stock.totals[0] / 3)
        return np.where(beyond & self.optional, _ABSENT, picks)

    def twins(self, values: Array, chosen: Array) -> Array:
        """Noise for the chosen rows, mostly the same for parts that the design makes equal."""
        rows, count = chosen.shape
        first_alike = np.argmax(np.isclose(values, values.T, rtol=2e-3, atol=0), axis=1) if rows else np.zeros(0, int)
        noise = self.rng.standard_normal((rows, count)) * chosen
        together = self.rng.random(count) < (1.0 if self.equal or values is self.free_ideal else 0.7)
        return np.where(together, noise[first_alike], noise)

    def vary(self, parents: _Sets, share: float) -> _Sets:
        rng, count = self.rng, parents.picks.shape[1]
        chosen = rng.random(parents.picks.shape) < share
        noise = self.twins(self.ideal, chosen)
        farads = self.farads(parents.picks)
        start = np.where((parents.picks == _ABSENT) & (noise != 0), self.ideal, farads)
        varied = start * np.exp(noise * rng.choice([0.004, 0.02, 0.06, 0.12, 0.3], count))
        varied = np.where((noise > 1.8) & self.optional & (rng.random(count) < 0.5), self.absent, varied)
        singly = rng.random(count) < 0.3
        picks = np.where(noise != 0, self.snap(varied, singly), parents.picks)
        free_noise = self.twins(self.free_ideal, rng.random(parents.free.shape) < 0.4)
        reach = (self.goal.spec.bw or 0) / self.center if self.wound else 0.06  # a coil must not leave the passband
        free = parents.free * np.exp(free_noise * reach * rng.choice([0.005, 0.05, 0.3, 1], count))
        free = np.clip(free, self.free_ideal / 1.6, self.free_ideal * 1.6)
        if self.goal.free_termination:
            scale = 10 ** (np.floor(np.log10(free[-2:])) - 2)
            free[-2:] = np.round(free[-2:] / scale) * scale
        if self.tuner:  # a coupling that moves detunes its resonators, so candidates are put back in tune
            values = self.variations(self.farads(picks), free)
            trims = self.tuner.retuned(values, coils=self.wound, floating=not self.goal.spec.center)
            retune = (picks != parents.picks).any(axis=0) if self.wound else rng.random(count) < 0.5
            for row, name in enumerate(self.free_names):
                free[row] = np.where(retune, trims.get(name, free[row]), free[row])
            tuning = np.array([[part.name in trims] for part in self.parts])
            tuned = np.array([np.broadcast_to(trims.get(p.name, values[p.name]), count) for p in self.parts])
            picks = np.where(retune & tuning, self.snap(tuned, singly), picks)
        return _Sets(picks, free)

    def shortfall(self, picks: Array) -> tuple[Array, Array]:
        """How many capacitors each candidate uses, and how many of them are not in the drawer."""
        used = np.where((picks == _ABSENT)[..., None], -1, self.stock.makeup[picks])
        lacking = np.zeros(picks.shape[1])
        for value in np.intersect1d(used, np.flatnonzero(self.stock.counts < 2 * len(picks))):
            lacking += np.maximum((used == value).sum(axis=(0, 2)) - self.stock.counts[value], 0)
        return (used >= 0).sum(axis=(0, 2)), lacking

    def cost(self, sets: _Sets) -> Array:
        goal, spec, ideal = self.goal, self.goal.spec, self.goal.ideal
        variations = self.variations(self.farads(sets.picks), sets.free)
        figures = measure_batch(self.ladder, variations, ideal, spec.stop)
        parts, lacking = self.shortfall(sets.picks)
        loss = figures["insertion_loss_db"]
        cost = _PER_PART * parts + 20 * lacking + np.maximum(loss - (ideal.insertion_loss_db or 0), 0)
        if isinstance(ideal, Passband):
            width, center = figures["bandwidth_hz"], figures["center_hz"]
            offset = np.nan_to_num(center - self.center + self.across * width)
            shape = Batch(self.ladder, self.center, variations).db(offset) + loss
            cost += np.sqrt(np.mean(((shape - self.shape) * 10 ** (self.shape / 20))[:-2] ** 2, axis=0))
            cost += 0.04 * np.maximum(shape - np.maximum(self.shape, -70), 0)[-2:].sum(axis=0)  # skirts that gave way
            allowed = min(ideal.ripple_db, 2 * spec.ripple) if spec.ripple else ideal.ripple_db
            cost += 2 * np.maximum(figures["ripple_db"] - allowed, 0)
        else:
            cost += np.maximum(ideal.notch_depth_db - figures["notch_depth_db"], 0)
        return np.asarray(np.nan_to_num(cost + _misses(figures, goal), nan=1e9))

    def ladder_of(self, sets: _Sets) -> Ladder:
        picks = dict(zip((part.name for part in self.parts), sets.picks[:, 0].tolist(), strict=True))
        free = dict(zip(self.free_names, sets.free[:, 0].tolist(), strict=True))

        def stocked(part: Part) -> list[Part]:
            if part.name in free:
                return [replace(part, value=free[part.name], esr=part.esr * free[part.name] / part.value)]
            if picks.get(part.name, _ABSENT) == _ABSENT:
                return [] if part.name in picks else [part]
            values = [float(self.stock.singles[i]) for i in self.stock.makeup[picks[part.name]] if i >= 0]
            suffixes = "AB" if len(values) > 1 else [""]
            return [replace(part, name=part.name + s, value=value) for s, value in zip(suffixes, values, strict=True)]

        ladder = with_capacitor_loss(self.ladder.substitute(stocked), self.goal.spec, self.center)
        ends = {f"{end}_ohms": float(f"{free[end]:.6g}") for end in ("source", "load") if end in free}
        return replace(ladder, **ends)  # type: ignore[arg-type]


def _misses(figures: Figures, goal: Goal) -> Array:
    """A miss costs more than any blemish, and more the farther it is. Inside a tolerance, nearer is a little better."""
    spec, total = goal.spec, np.zeros(len(figures["center_hz"]))
    overshoots = []
    for key, target, tolerance in (
        ("bandwidth_hz", spec.bw, goal.tolerance),
        ("center_hz", spec.center, goal.center_tolerance),
    ):
        if target and spec.bw:
            used = np.abs(figures[key] - target) / (tolerance * spec.bw)
            total += 0.03 * np.minimum(used, 1)
            overshoots.append((used - 0.95) * tolerance * 30)
    highest = {"insertion_loss_db": spec.max_loss, "ripple_db": spec.max_ripple}
    lowest = {"notch_depth_db": spec.min_depth} | {stop.name: stop.attenuation for stop in spec.stop}
    overshoots += [figures[key] - limit + 0.01 for key, limit in highest.items() if limit]
    overshoots += [limit - figures[key] + 0.01 for key, limit in lowest.items() if limit]
    return total + sum(np.where(over <= 0, 0, 1 + 2 * over) for over in overshoots)


def rounded(ladder: Ladder, stock: Stock, goal: Goal) -> Ladder:
    """Each capacitor at its nearest stock value, and nothing more."""
    search = _Search(ladder, stock, replace(goal, free_termination=False))
    return search.ladder_of(_Sets(stock.nearest(search.ideal), search.free_ideal))


def searched(ladder: Ladder, stock: Stock, goal: Goal) -> list[Ladder]:
    """The best few ladders of stock parts, best first."""
    search = _Search(ladder, stock, goal)
    best = _Sets(search.snap(search.ideal), search.free_ideal)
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
    if not isinstance(goal.ideal, Passband):
        return ladders[:_FINALISTS]
    # Ripple jumps when a shoulder becomes a maximum, and the search crowds up to that edge. Look at it closely.
    seen = measure_batch(ladder, search.variations(search.farads(best.picks), best.free), goal.ideal)["ripple_db"]
    finalists: list[tuple[float, int]] = []
    for index, candidate in enumerate(ladders):
        if len(finalists) >= _FINALISTS and costs[index] > min(finalists)[0]:
            break
        band = survey_passband(builtin_sweep(candidate), search.center, goal.spec.bw or 0, skirts=False).measured
        assert isinstance(band, Passband)
        finalists.append((costs[index] + 2 * max(band.ripple_db - seen[index], 0), index))
    return [ladders[index] for _, index in sorted(finalists)[:_FINALISTS]]
