"""Finding the design bandwidth and centre that meet the target, on the built-in solver, or that none do."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from spicegen.errors import UnbuildableError
from spicegen.jobs.design.planners.bandpass.plan import BandpassPlan
from spicegen.jobs.design.planners.plan import CENTER_TOLERANCE, TOLERANCE
from spicegen.jobs.design.planners.steps import step

_CLOSE = 3e-5
"""A width this near, as a share, is on target."""

_Pace = Literal["exact", "hopeful", "quick", "trial", "rough"]
"""`exact` surveys every response. `quick` takes the same steps, with each response from a single sweep. So does
`hopeful`, but it surveys once it seems to be on target, and stops where a step leads nowhere. `trial` is quick and
gives up early, and `rough` takes short cuts too.
"""


@dataclass
class WarmStart:
    """What the last success learned, for a rough search to start from."""

    warp: float | None = None
    """Its design bandwidth over the one that was wanted."""
    shift: float = 0.0
    """Of its centre, in bandwidths."""
    slope: float = 1.0
    pull: float = 1.0


@dataclass(frozen=True)
class Effort:
    """How hard to look for a design."""

    thorough: bool = True
    """Whether to look everywhere when the direct attempt fails."""
    trial: bool = False
    """The plan only has to show whether the spec can be met."""
    warm: WarmStart | None = None
    """Makes a trial rough: it is quicker still, and proves nothing."""

    @property
    def direct(self) -> "Effort":
        return replace(self, thorough=False)


THOROUGH, TRIAL = Effort(), Effort(thorough=False, trial=True)


class _StalledError(Exception):
    """A hopeful search has met its first setback."""


class _Found(NamedTuple):
    error: float
    """The logarithm of the measured bandwidth over the wanted one."""
    plan: BandpassPlan


class _BandwidthSearch:
    """The measured bandwidth as a function of the design bandwidth, with the centre held on target."""

    def __init__(self, plan: BandpassPlan, bandwidth: float, center: float | None, pace: _Pace) -> None:
        self.plan, self.bandwidth, self.center, self.pace = plan, bandwidth, center, pace
        self.slope = self.pull = 1.0
        """How the width follows the design bandwidth, and the centre the design centre."""
        self.close = min(_CLOSE * (3 if pace == "rough" else 1), (plan.spec.tolerance or TOLERANCE) / 10)
        self.shift, self.latest = 0.0, plan
        self.best: _Found | None = None
        self.surveying = False
        self.obstacle = UnbuildableError(
            "the response is too lopsided to have a passband of that width and centre", option="bw"
        )

    def measure(self, aimed: BandpassPlan) -> tuple[float | None, float | None]:
        """The width and the centre."""
        if self.pace != "exact" and not self.surveying and (seen := aimed.estimate):
            misses = (
                abs(math.log(seen.width / self.bandwidth)),
                abs(seen.center - (self.center or seen.center)) / self.bandwidth,
            )
            self.surveying = self.pace == "hopeful" and max(misses) <= self.close
            if not self.surveying:
                return seen.width, seen.center
        survey = aimed.preview()
        return survey.width(self.plan.spec.level), survey.measured.center_hz

    def at(self, log_bandwidth: float, shift: float) -> BandpassPlan:
        """Aimed from the one before, so that asking twice drafts it once."""
        self.latest = self.latest.aimed(math.exp(log_bandwidth), self.center and self.center + shift)
        return self.latest

    def error(self, log_bandwidth: float) -> float | None:
        """The logarithm of measured over wanted, or None where there is nothing to measure."""
        rough = self.pace == "rough"
        shift, slope, last_shift, last_miss = self.shift, self.pull if rough else 1.0, 0.0, None
        for _ in range(8):
            aimed = self.at(log_bandwidth, shift)
            try:
                width, center = self.measure(aimed)
            except UnbuildableError as error:
                self.obstacle = self.obstacle if shift else error
                return None
            if not (width and center):
                return None
            miss, found = center - self.center if self.center else 0.0, math.log(width / self.bandwidth)
            if abs(miss) <= self.close * self.bandwidth:
                self.shift, self.pull = shift, slope
                if self.best is None or abs(found) < abs(self.best.error):
                    self.best = _Found(found, aimed)
                return found
            if last_miss is not None:
                slope = min(max((miss - last_miss) / (shift - last_shift), 0.2), 5)
            last_shift, last_miss, shift = shift, miss, shift - miss / slope
            if rough and abs(found) > 3e-3 and abs(miss) <= 0.05 * min(abs(found), 0.3) * self.bandwidth:
                self.shift, self.pull = shift, slope  # near enough, while the width is so far out
                return found
        return None

    def within(self, tolerance: float) -> bool:
        return self.best is not None and abs(math.expm1(self.best.error)) <= tolerance

    def _setback(self) -> None:
        if self.pace == "hopeful":
            raise _StalledError

    def _refuse_early(self, x: float, move: float) -> None:
        """If there is a fault here, and still one well beyond where the next step leads."""
        if abs(move) < 0.1 and (fault := self.at(x, self.shift).fault()) and self.at(x + 3 * move, self.shift).fault():
            raise fault

    def descend(self, x: float) -> None:
        """The secant method, with a step that shrinks whenever it leads nowhere."""
        error, slope, limit = self.error(x), self.slope if self.pace == "rough" else 1.0, 0.5
        if error is None:
            self._setback()
        for count in range(30):
            if error is None or abs(error) <= self.close or limit < 1e-3 * min(1, 10 * abs(error)):
                return
            if count == 6:
                self._setback()
            move = min(max(-error / slope, -limit), limit)
            if self.pace in ("trial", "rough"):
                if limit < 0.5 and abs(error) > 1e-3 + 6 * limit * max(slope, 0.2):  # more than is left to gain
                    return
                self._refuse_early(x, move)
            new = self.error(x + move)
            if new is not None and (new - error) / move > 0:
                slope = self.slope = (new - error) / move
            if new is None or abs(new) >= abs(error):
                self._setback()
                limit = abs(move) / 3
            else:
                x, error = x + move, new

    def resume(self, x: float, last: WarmStart) -> None:
        """Descend with what the last success learned, or failing that afresh."""
        self.shift, self.slope, self.pull = last.shift * self.bandwidth, min(max(last.slope, 0.3), 2), last.pull
        self.descend(x)
        if self.best is None and last.warp:
            self.shift, self.slope, self.pull = 0.0, 1.0, 1.0
            self.descend(math.log(self.plan.corrected_guess.design_bandwidth))
        if self.best and self.within(self.close) and not self.best.plan.fault():
            last.warp = self.best.plan.design_bandwidth / self.plan.half_power_guess
            last.shift, last.slope, last.pull = self.shift / self.bandwidth, self.slope, self.pull

    def scan(self, guess: float) -> None:
        """For a response that is not monotonic: look everywhere, then descend from each promising place."""
        grid = np.linspace(math.log(max(1.01 * self.plan.narrowest, guess / 4)), math.log(4 * guess), 30).tolist()
        seen = []
        for x in grid:
            step("looking for a design bandwidth")
            self.shift = 0.0
            if (error := self.error(x)) is not None:
                seen.append((abs(error), x))
        for _, x in sorted(seen)[:3]:
            if not self.within(self.close):
                self.shift = 0.0
                self.descend(x)


def _nudged(plan: BandpassPlan) -> Iterator[tuple[float, float | None]]:
    """The target, then the corners of its tolerances."""
    widths = [plan.bandwidth * (1 + side * 0.8 * (plan.spec.tolerance or TOLERANCE)) for side in (0, -1, 1)]
    room = 0.9 * (plan.spec.center_tolerance or CENTER_TOLERANCE) * plan.bandwidth
    centers = [plan.center + side * room for side in (0, 1, -1)] if plan.center else [None]
    return ((width, center) for center, width in itertools.product(centers, widths))


def aim(plan: BandpassPlan, effort: Effort) -> BandpassPlan:
    """Aimed to meet its bandwidth and centre.

    A search that starts at a fault, or stalls, is most likely a refusal. So it is run quickly, and exactly only if
    that succeeds.
    """
    if effort.warm and effort.warm.warp:
        guess = max(effort.warm.warp * plan.half_power_guess, 1.1 * plan.narrowest)
    else:
        guess = (guessed := plan.corrected_guess).design_bandwidth
    if not effort.thorough:  # faults only grow with the bandwidth, so one at a narrower one settles it
        narrower = max(0.8 * guess, 1.01 * plan.narrowest)
        centers = [plan.center + s * plan.bandwidth for s in (0, -0.15, 0.15)] if plan.center else [None]
        faults = (plan.aimed(narrower, center).fault() for center in centers)
        if (fault := next(faults)) and all(faults):
            raise fault
    if effort.trial:
        return _aim(plan, guess, effort, "rough" if effort.warm else "trial")
    if not guessed.fault():
        with contextlib.suppress(_StalledError):
            return _aim(plan, guess, effort, "hopeful")
    _aim(plan, guess, effort, "quick")
    return _aim(plan, guess, effort, "exact")


def _aim(plan: BandpassPlan, guess: float, effort: Effort, pace: _Pace) -> BandpassPlan:
    direct = _BandwidthSearch(plan, plan.bandwidth, plan.center, pace)
    if effort.warm:
        direct.resume(math.log(guess), effort.warm)
    else:
        direct.descend(math.log(guess))
    tolerance = 0.9 * (plan.spec.tolerance or TOLERANCE)
    if effort.thorough and not direct.within(tolerance):
        direct.scan(guess)
    if direct.best is None:
        raise direct.obstacle
    error, aimed = direct.best
    if not direct.within(tolerance):
        raise _out_of_reach(aimed, plan.bandwidth * math.exp(error))
    if (fault := aimed.fault()) is None:
        return aimed
    for width, center in _nudged(plan) if effort.thorough else ():
        moved = plan.aimed(aimed.design_bandwidth * width / plan.bandwidth, center and center + direct.shift)
        if moved.fault() is None:
            search = _BandwidthSearch(plan, width, center, pace)
            search.descend(math.log(moved.design_bandwidth))
            if search.best and search.within(0.1 * tolerance) and search.best.plan.fault() is None:
                return search.best.plan
    raise fault


def _out_of_reach(plan: BandpassPlan, nearest: float) -> UnbuildableError:
    if nearest > plan.bandwidth and plan.design_bandwidth < 1.1 * plan.narrowest:
        return UnbuildableError("the resonators' unloaded Q is too low for so narrow a filter", option="qu")
    if nearest < plan.bandwidth and plan.design_bandwidth > 2.5 * nearest and math.isfinite(plan.warp.gap):
        return UnbuildableError("the crystals' C0 does not let the passband open that wide", option="bw")
    if nearest < 0.9 * plan.bandwidth and plan.spec.kind.topology == "node" and math.isfinite(plan.warp.gap):
        return UnbuildableError(
            "a passband that wide does not fit between the crystals' series and parallel resonance", option="bw"
        )
    jump = (
        ", as the width jumps where an outer ripple crosses half power"
        if plan.prototype.ripple and abs(nearest / plan.bandwidth - 1) < 0.2
        else ""
    )
    return plan.fault() or UnbuildableError(f"no design bandwidth gives that width{jump}", option="bw")
