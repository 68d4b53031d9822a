"""Finding the simplest explanations of a sweep.

A free fit first finds a circuit that gives the sweep. Many circuits do, so sets of causes are then compared by their
evidence: how well they fit, with every other part within its tolerance, less what each cause costs to assume.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from spicegen.jobs.diagnose.causes import CLOSE_PARTS, Cause
from spicegen.jobs.diagnose.explanation import Causes, Explanation, plausible, variance_of
from spicegen.jobs.diagnose.fitting import Fit, Fitter, Prior
from spicegen.jobs.diagnose.model import BuildModel
from spicegen.jobs.diagnose.observed import Observed
from spicegen.jobs.diagnose.trimmers import likely_settings, other_sides
from spicegen.jobs.diagnose.unknowns import LEAK
from spicegen.model.arrays import Reals

MOST_CAUSES = 3
"""With more, almost any sweep could be explained."""
CLOSE = 3.0
"""An explanation within this of the best, in the logarithm of its odds, cannot be ruled out."""
_LARGEST_STRAY = 15e-12
"""More than this to ground is a part, and not the board."""
_REVERSAL = 2.5
"""Against a filter that was connected the other way round: about one in ten is."""
_NEGATIVE_STRAY, _TOO_GOOD = 30.0, 3.0
"""Against a stray below zero, which cannot be; and against blaming a part for less loss than it should have."""
_SETTLED = 2.0
"""A fit is as good as any model's can be once what is smooth in its misfit counts as no more than this much noise."""
_THINNING = 4
"""First fits, which only find the neighbourhood, use one point in so many."""
_ROUGH_STEPS, _QUICK_STEPS, _FINAL_STEPS, _TRIAL_STEPS = 25, 30, 10, 6
"""Of a fit: on magnitudes; on the thinned sweep; on all of it; and of one that only shows whether to go on."""
_LOOSE = 8.0
"""First steps assume this many times the noise, so that values can slide along the valleys of the misfit."""
_STARTS, _BROKEN_STARTS, _BROKEN_FITS = 8, 24, 4
"""Wrong values to start from; opens and shorts to try, as each looks much like the next; and those then fitted."""
_LONE_FITS = 3
_USUAL_SIGMAS = 3.0
"""A free fit with a value further out than this may have it standing in for a trimmer."""
_FLIPS, _NEARLY_AS_CLOSE = 3, 2.5
"""Rounds of trying trimmers on their other sides; and by what factor a first fit there may be worse."""
_ROUNDS, _REFITS, _SEEDS = 4, 14, 2
"""These bound the time: rounds about a new leader; full fits in all; and sets of causes grown at each size."""
_ALIKE_BROKEN, _ALIKE_OTHER, _ALIKE_NOISE = 12, 2, 4.0
"""Look-alikes to try for an open or a short, and for a wrong value; and the noises by which one may fit worse at
first.
"""
_TOWARDS_SWAP, _TOWARDS_BROKEN = 0.4, 1.5
"""A fit suggests a swap once it has gone this share of the way, and an open or a short at so many nepers."""
_TWIN_LEAD = 0.9 * CLOSE
"""A twin is always close enough to be named, as no sweep can rule it out."""
_CLEARLY = 0.9
"""A second sweep is taken to be from the other end if that leaves under this share of the misfit."""
_BROKEN = ("open", "short")


def _compatible(causes: Causes) -> bool:
    touched = [index for cause in causes for index in cause.unknowns]
    return len(touched) == len(set(touched))


class _FaultSearch:
    def __init__(self, model: BuildModel, observed: Observed, causes: list[Cause]) -> None:
        self.model, self.observed, self.causes = model, observed, causes
        self.fitter, self.quick = Fitter(model, observed), Fitter(model, observed.thinned(_THINNING))
        self.toleranced = [i for i, u in enumerate(model.unknowns) if u.quantity in ("value", "lm", "fs")]
        self.loose = (_LOOSE * observed.noise) ** 2
        self.leaks = [i for i, u in enumerate(model.unknowns) if u.part == LEAK]

    def prior(self, causes: Causes) -> Prior:
        mean, scatter = self.fitter.sound.mean.copy(), self.fitter.sound.scatter.copy()
        if CLOSE_PARTS in causes:
            scatter[self.toleranced] *= CLOSE_PARTS.spread
        for cause in causes:
            if cause.kind == "off":
                scatter[cause.unknowns[0]] = cause.spread
            elif cause.shifts:
                mean[list(cause.unknowns)] = cause.shifts
            for index, usual, spread in cause.brings:
                mean[index], scatter[index] = usual, spread
        return Prior(mean, scatter)

    def settled(self, fit: Fit) -> bool:
        """Whether only noise is left."""
        return variance_of(fit) < (_SETTLED * self.observed.noise) ** 2

    def as_designed(self, fit: Fit) -> bool:
        """Whether a free fit has settled with no value far off."""
        z = (fit.x - self.fitter.sound.mean) / self.fitter.sound.scatter
        return self.settled(fit) and bool(np.abs(z[self.toleranced]).max(initial=0) < _USUAL_SIGMAS)

    def free_fit(self, x: Reals, prior: Prior, *, roughly: bool = True) -> Fit:
        x = self.quick.freely(x, "rough", prior, _ROUGH_STEPS).x.copy() if roughly else x.copy()
        x[self.leaks] = np.abs(x[self.leaks])  # magnitudes cannot tell its sign
        x = self.quick.freely(self.fitter.phased(x), self.observed.view, prior, _QUICK_STEPS).x
        return self.fitter.freely(x, self.observed.view, prior, _FINAL_STEPS)

    def starts(self, sets: Iterable[Causes], count: int) -> list[tuple[Reals, Prior, Causes]]:
        """Of these sets of faults, those that by themselves come nearest the sweep, each at its nearest. Best first."""
        ranked = []
        for causes in sets:
            indices, tried = [index for cause in causes for index in cause.unknowns], []
            for shifts in itertools.product(*([c.shifts] if c.shifts else zip(c.starts) for c in causes)):
                x = self.prior(causes).mean
                x[indices] = np.concatenate(shifts)
                tried.append((self.quick.distance(x, "rough"), x))
            ranked.append((*min(tried, key=lambda entry: entry[0]), causes))
        return [(x, self.prior(causes), causes) for _, x, causes in sorted(ranked, key=lambda entry: entry[0])[:count]]

    def locate(self) -> Iterator[Fit]:
        """Free fits, from ever less likely starts."""
        sound = self.fitter.sound
        fits = [self.free_fit(sound.mean, sound)]
        for x in () if self.as_designed(fits[0]) else likely_settings(Fitter(self.model, self.observed.thinned(2))):
            fits.append(self.free_fit(x, sound))
            if self.as_designed(fits[-1]):
                break

        def rank(fit: Fit) -> tuple[bool, float]:
            return not self.as_designed(fit), fit.rms

        best = min(fits, key=rank)
        for _ in range(_FLIPS):
            if self.as_designed(start := best):
                break
            nearer = [near for near in self.other_sides(start) if near.rms < _NEARLY_AS_CLOSE * start.rms]
            best = min([start, *(self.free_fit(near.x, sound, roughly=False) for near in nearer)], key=rank)
            if best.rms > 0.9 * start.rms:
                break
        yield best
        unknowns = self.model.unknowns
        batch = [
            c for c in self.causes if (u := unknowns[c.unknowns[0]]).part == "crystals" and u.quantity in ("lm", "fs")
        ]
        for x, prior, _ in self.starts([Causes(batch)] if batch else [], 1):
            yield self.free_fit(x, prior)
        broken = self.starts((Causes([cause]) for cause in self.causes if cause.kind in _BROKEN), _BROKEN_STARTS)
        for x, prior, _ in broken[:1]:  # a few free steps can make a wrong one look better than the nearest
            yield self.free_fit(x, prior, roughly=False)
        tried = [(self.quick.freely(x, "rough", prior, _TRIAL_STEPS), prior) for x, prior, _ in broken]
        for fit, prior in sorted(tried, key=lambda entry: entry[0].rms)[:_BROKEN_FITS]:
            yield self.free_fit(fit.x, prior)
        if self.observed.has_phase:
            yield self.free_fit(sound.mean, sound, roughly=False)
        for x, prior, _ in self.wrong_values:
            yield self.free_fit(x, prior)

    def score(self, fit: Fit, causes: Causes, variance: float, *, moving: bool) -> tuple[float, Reals]:
        """By Laplace's approximation about a fit; if `moving`, at the best point that the first order promises."""
        from scipy import linalg

        prior = self.prior(causes)
        scale, z = prior.scatter, (fit.x - prior.mean) / prior.scatter
        factor = linalg.cho_factor(fit.normal * np.outer(scale, scale) / variance + np.eye(len(z)), check_finite=False)
        gradient = fit.gradient * scale / variance + z
        step = linalg.cho_solve(factor, gradient, check_finite=False) if moving else 0 * z
        x = fit.x - step * scale
        score = (fit.squares / variance + z @ z - step @ gradient) / 2 + np.log(np.diag(factor[0])).sum()
        past, firmly = self.fitter.past_stops(fit.x)
        score += CLOSE_PARTS.rarity * (CLOSE_PARTS in causes) + firmly @ past**2 / 2
        for cause in causes - {CLOSE_PARTS}:
            unknown = self.model.unknowns[index := cause.unknowns[0]]
            backwards = cause.kind == "off" and unknown.quantity in ("stray", "esr") and x[index] < 0
            score += cause.rarity + backwards * (_NEGATIVE_STRAY if unknown.linear else _TOO_GOOD)
        return float(score) + _REVERSAL * self.observed.reversed, x

    def neighbours(self, fit: Fit, variance: float) -> list[tuple[float, Causes, Reals]]:
        """Sets of causes that promise well near this fit, best first: each size is grown from the best of the last."""
        seeds = [Causes(), Causes([CLOSE_PARTS])]
        scored = {causes: self.score(fit, causes, variance, moving=True) for causes in seeds}
        near = [c for c in self.causes if c.kind == "off" or self.suggests(fit, c)]
        for _ in range(MOST_CAUSES):
            best = min(score for score, _ in scored.values())
            grown = {seed | {cause} for seed in seeds for cause in near if cause not in seed} - scored.keys()
            scored |= {causes: self.score(fit, causes, variance, moving=True) for causes in filter(_compatible, grown)}
            seeds = sorted(grown & scored.keys(), key=lambda causes: scored[causes][0])[:_SEEDS]
            if not seeds or scored[seeds[0]][0] > best + CLOSE:
                break
            if len(faults := seeds[0] - {CLOSE_PARTS}) == 2:  # the first one chosen may have stood in for another
                seeds += [seeds[0] - {cause} for cause in faults]
        return sorted(((score, causes, x) for causes, (score, x) in scored.items()), key=lambda entry: entry[0])

    def suggests(self, fit: Fit, cause: Cause) -> bool:
        """Whether a fit has gone a good way towards a definite fault."""
        moved = fit.x[list(cause.unknowns)] * np.sign(cause.shifts)
        return bool(
            moved.max() > (min(_TOWARDS_SWAP * abs(cause.shifts[0]), 1.0) if cause.kind == "swap" else _TOWARDS_BROKEN)
        )

    def refit(self, causes: Causes, x: Reals, variance: float) -> Explanation:
        """The first steps give the data less weight, which lets the values slide."""
        prior = self.prior(causes)
        fit = self.fitter.under(self.quick.under(x, prior, max(variance, self.loose), _TRIAL_STEPS).x, prior, variance)
        score = self.score(fit, causes, variance, moving=False)[0]
        found = Explanation(causes, fit, prior, self.prior(causes - {CLOSE_PARTS}).scatter, score, variance)
        return replace(found, score=score + found.odd_leads)

    def other_sides(self, fit: Fit) -> Iterator[Fit]:
        """First fits of a sound build, with trimmers on the other side from these."""
        sound = self.fitter.sound
        for x in other_sides(self.quick, fit.x):
            rough = self.quick.freely(x, "rough", sound, _ROUGH_STEPS // 2)
            yield self.quick.freely(self.fitter.phased(rough.x), self.observed.view, sound, _QUICK_STEPS // 2)

    def on_best_sides(self, best: Explanation, free: Fit) -> Explanation:
        """With its trimmers on whichever sides give the best explanation with no fault, if that beats it."""
        for _ in range(_FLIPS):
            start = best
            for near in self.other_sides(free if start.faults else start.fit):  # a fault may stand in for a trimmer
                if near.rms < _NEARLY_AS_CLOSE * start.fit.rms:
                    best = min(best, self.refit(Causes(), near.x, start.variance), key=lambda each: each.score)
            if best.score > start.score - CLOSE / 3:
                break
        return best

    def explanations(self, free: Fit, variance: float) -> list[Explanation]:
        found: dict[Causes, Explanation] = {}
        around, best = free, math.inf
        for _ in range(_ROUNDS):
            ranked = self.neighbours(around, variance)
            # An open or a short is the end of a road that the first order cannot see along.
            gross = [Causes([c, CLOSE_PARTS]) for c in self.causes if c.kind in _BROKEN and self.suggests(around, c)]
            promised = {causes: score for score, causes, _ in ranked}
            wanted = [(causes, x) for score, causes, x in ranked if score < min(best, ranked[0][0]) + 2 * CLOSE]
            wanted = wanted[:1] + [(causes, around.x) for causes in gross[:_BROKEN_FITS]] + wanted[1:]
            for causes, x in wanted:
                simpler = any(
                    known.faults < causes - {CLOSE_PARTS}
                    and known.score < best + CLOSE
                    and (causes not in gross or plausible(known))
                    for known in found.values()
                )
                done = causes in found and found[causes].score < promised.get(causes, math.inf) + CLOSE
                if done or (len(found) >= _REFITS and causes != ranked[0][1]) or (simpler and causes != ranked[0][1]):
                    continue
                prior, start = self.prior(causes), x.copy()
                fixed = [
                    i for cause in causes if cause.shifts for i in (*cause.unknowns, *(b[0] for b in cause.brings))
                ]
                start[fixed] = prior.mean[fixed]
                refitted = self.refit(causes, start, variance)
                found[causes] = min(refitted, found.get(causes, refitted), key=lambda e: e.score)
                best = min(best, found[causes].score)
            leader = min(found.values(), key=lambda explanation: explanation.score).fit
            if leader is around:
                break
            around = leader
        if (sound := Causes()) not in found and around is not free:  # so that a fault's lead over none is known
            found[sound] = self.refit(sound, self.score(around, sound, variance, moving=True)[1], variance)
        faults = min(found.values(), key=lambda e: e.score).faults
        if len(faults) > 1 or any(fault.kind in _BROKEN for fault in faults):
            for lone in self.lone_faults(variance):
                found[lone.causes] = min(lone, found.get(lone.causes, lone), key=lambda e: e.score)
        return [*found.values(), *self.look_alikes(min(found.values(), key=lambda e: e.score), set(found))]

    @cached_property
    def wrong_values(self) -> list[tuple[Reals, Prior, Causes]]:
        return self.starts((Causes([cause]) for cause in self.causes if cause.kind not in _BROKEN), _STARTS)

    def lone_faults(self, variance: float) -> Iterator[Explanation]:
        """One value that is far off can look like two that are nearer, or like an open or a short."""
        for x, prior, causes in self.wrong_values[:_LONE_FITS]:
            fit = self.free_fit(x, prior)
            if variance_of(fit) < _SETTLED**2 * variance:
                yield self.refit(causes | {CLOSE_PARTS}, fit.x, variance)

    def look_alikes(self, leader: Explanation, tried: set[Causes]) -> Iterator[Explanation]:
        """An open, a short or a swap often gives just the sweep that another fault would, though they lie far apart."""
        for fault in leader.faults if plausible(leader) else ():
            without, near = leader.fit.x.copy(), []
            undone = [*fault.unknowns, *(index for index, _, _ in fault.brings)]
            without[undone] = self.fitter.sound.mean[undone]
            for other in (c for c in self.causes if c.kind in _BROKEN or (c.shifts and fault.shifts)):
                causes = leader.causes - {fault} | {other}
                if causes not in tried and _compatible(causes):
                    x = self.quick.phased(without + self.prior(Causes([other])).mean - self.fitter.sound.mean)
                    near.append((self.quick.distance(x, self.observed.view), causes, x))
            for _, causes, x in sorted(near, key=lambda entry: entry[0])[
                : _ALIKE_BROKEN if fault.shifts else _ALIKE_OTHER
            ]:
                rough = self.quick.under(x, self.prior(causes), self.loose, _TRIAL_STEPS)
                if rough.rms < _ALIKE_NOISE * self.observed.noise + 2 * leader.fit.rms:
                    yield self.refit(causes, rough.x, leader.variance)
            yield from self.twins(leader, fault)

    def twins(self, leader: Explanation, fault: Cause) -> Iterator[Explanation]:
        """More capacitance to ground is one thing to any sweep, whether it is in a part or on the board."""
        unknowns, index = self.model.unknowns, fault.unknowns[0]
        node, extra = (
            unknowns[index].grounds,
            unknowns[index].value(leader.fit.x[index]) - unknowns[index].value(unknowns[index].mean),
        )
        if fault.kind != "off" or not node or not 0 < extra < _LARGEST_STRAY:
            return
        for other in self.causes:
            twin = unknowns[other.unknowns[0]]
            causes = leader.causes - {fault} | {other}
            if other.kind == "off" and other != fault and twin.grounds == node and _compatible(causes):
                x = leader.fit.x.copy()
                x[index], x[other.unknowns[0]] = (
                    unknowns[index].mean,
                    twin.mean + extra if twin.linear else math.log1p(extra / twin.nominal),
                )
                found = self.refit(causes, x, leader.variance)
                yield replace(found, score=min(found.score, leader.score + _TWIN_LEAD))


def facing(model: BuildModel, first: Observed, other: Observed) -> Observed:
    """Another sweep of the same board, turned round if it fits better as taken from the other end."""
    search = _FaultSearch(model, first, [])
    built = search.free_fit(search.fitter.sound.mean, search.fitter.sound).x[: len(model.unknowns)]

    def misfit(each: Observed) -> float:
        both = Fitter(model, (first + each).thinned(_THINNING))
        return both.freely(both.phased(np.append(built, 0 * both.observed.scatter)), both.observed.view, both.sound).rms

    return other.turned() if misfit(other.turned()) < _CLEARLY * misfit(other) else other


def _will_do(explanation: Explanation) -> bool:
    """Whether the search can end here. An open or a short with another fault is often one that lies elsewhere."""
    most = 1 if any(fault.kind in _BROKEN for fault in explanation.faults) else MOST_CAUSES - 1
    return len(explanation.faults) <= most and plausible(explanation) and explanation.odd_leads < CLOSE


def explain(model: BuildModel, ways_round: Sequence[Observed], causes: list[Cause]) -> list[Explanation]:
    """Best first."""
    searches = [_FaultSearch(model, each, causes) for each in ways_round]
    located: dict[_FaultSearch, Fit] = {}
    explained: dict[Fit, list[Explanation]] = {}
    for fits in zip(*(search.locate() for search in searches), strict=True):
        for search, fit in zip(searches, fits, strict=True):
            if search.settled(fit) and fit not in explained:
                explained[fit] = search.explanations(fit, variance_of(fit))
                leader = min(explained[fit], key=lambda explanation: explanation.score)
                if (other := search.on_best_sides(leader, fit)).score < leader.score - CLOSE / 3:
                    explained[other.fit] = search.explanations(other.fit, leader.variance)
            located[search] = min(fit, located.get(search, fit), key=lambda fit: fit.rms)
        if any(_will_do(explanation) for found in explained.values() for explanation in found):
            break
    if not explained:
        variance = variance_of(best := min(located.values(), key=lambda fit: fit.rms))
        explained = {fit: s.explanations(fit, variance) for s, fit in located.items() if fit.rms < 2 * best.rms}
        closest = min((e.fit for found in explained.values() for e in found), key=lambda fit: fit.rms)
        if variance_of(closest) < variance / 4:  # a cause has found what no free fit did
            search = next(each for each in searches if each.observed is closest.observed)
            explained = {closest: search.explanations(closest, variance_of(closest))}
    variance = min(explanation.variance for found in explained.values() for explanation in found)
    every = [e for found in explained.values() for e in found]
    every = [replace(e, score=e.score + e.fit.squares * (1 / variance - 1 / e.variance) / 2) for e in every]
    distinct: dict[tuple[Causes, bool], Explanation] = {}
    for explanation in sorted(every, key=lambda explanation: explanation.score):
        distinct.setdefault((explanation.faults, explanation.fit.observed.reversed), explanation)
    return list(distinct.values())
