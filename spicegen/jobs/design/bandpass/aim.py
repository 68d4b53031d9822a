"""Finding the design bandwidth and centre that meet the target, on the built-in solver, or that none do."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spicegen.errors import UnbuildableError
from spicegen.jobs.design.bandpass.plan import BandpassPlan
from spicegen.jobs.design.plan import CENTER_TOLERANCE, TOLERANCE
from spicegen.jobs.design.steps import step

_CLOSE = 3e-5


def corrected_guess(plan: BandpassPlan) -> BandpassPlan:
    """Aimed so that its lossless passband, warped by C0 in closed form, has the bandwidth wanted."""
    least = 1.1 * plan.narrowest
    plan = plan.aimed(max(plan.half_power_guess, least), plan.center)
    with contextlib.suppress(UnbuildableError):
        for _ in range(3):
            factor = min(plan.half_power_guess / plan.draft().bandwidth, 1.3)
            plan = plan.aimed(max(plan.design_bandwidth * factor, least), plan.center)
    return plan


class _Found(NamedTuple):
    error: float
    """The logarithm of the measured bandwidth over the wanted one."""
    plan: BandpassPlan


class _Search:
    """The measured bandwidth as a function of the design bandwidth, with the centre held on target."""

    def __init__(self, plan: BandpassPlan, bandwidth: float, center: float | None) -> None:
        self.plan, self.bandwidth, self.center = plan, bandwidth, center
        self.close = min(_CLOSE, (plan.spec.tolerance or TOLERANCE) / 10)
        self.shift = 0.0
        self.best: _Found | None = None
        self.obstacle = "the response is too lopsided to have a passband of that width and centre"

    def error(self, log_bandwidth: float) -> float | None:
        """The logarithm of measured over wanted, or None where there is nothing to measure."""
        shift, slope, last_shift, last_miss = self.shift, 1.0, 0.0, None
        for _ in range(8):
            aimed = self.plan.aimed(math.exp(log_bandwidth), self.center and self.center + shift)
            try:
                survey = aimed.preview()
            except UnbuildableError as error:
                self.obstacle = self.obstacle if shift else str(error)
                return None
            band, width = survey.measured, survey.width(self.plan.spec.level)
            if not (width and band.center_hz):
                return None
            miss = band.center_hz - self.center if self.center else 0.0
            if abs(miss) <= self.close * self.bandwidth:
                self.shift, found = shift, math.log(width / self.bandwidth)
                if self.best is None or abs(found) < abs(self.best.error):
                    self.best = _Found(found, aimed)
                return found
            if last_miss is not None:
                slope = min(max((miss - last_miss) / (shift - last_shift), 0.2), 5)
            last_shift, last_miss, shift = shift, miss, shift - miss / slope
        return None

    def within(self, tolerance: float) -> bool:
        return self.best is not None and abs(math.expm1(self.best.error)) <= tolerance

    def descend(self, x: float) -> None:
        """The secant method, with a step that shrinks whenever it leads nowhere."""
        error, slope, limit = self.error(x), 1.0, 0.5
        for _ in range(30):
            if error is None or abs(error) <= self.close or limit < 1e-3 * min(1, 10 * abs(error)):
                return
            move = min(max(-error / slope, -limit), limit)
            new = self.error(x + move)
            if new is not None and (new - error) / move > 0:
                slope = (new - error) / move
            if new is None or abs(new) >= abs(error):
                limit = abs(move) / 3
            else:
                x, error = x + move, new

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


def aim(plan: BandpassPlan, *, thorough: bool = True) -> BandpassPlan:
    """Aimed to meet its bandwidth and centre. Unless `thorough`, give up after the direct attempt."""
    guess = corrected_guess(plan).design_bandwidth
    if not thorough:  # faults only grow with the bandwidth, so one at a narrower one settles it
        narrower = max(0.8 * guess, 1.01 * plan.narrowest)
        faults = [
            plan.aimed(narrower, plan.center and plan.center + s * plan.bandwidth).fault() for s in (0, -0.15, 0.15)
        ]
        if all(faults):
            raise UnbuildableError(faults[0])
    direct = _Search(plan, plan.bandwidth, plan.center)
    direct.descend(math.log(guess))
    tolerance = 0.9 * (plan.spec.tolerance or TOLERANCE)
    if thorough and not direct.within(tolerance):
        direct.scan(guess)
    if direct.best is None:
        raise UnbuildableError(direct.obstacle)
    error, aimed = direct.best
    if not direct.within(tolerance):
        raise UnbuildableError(_out_of_reach(aimed, plan.bandwidth * math.exp(error)))
    if (fault := aimed.fault()) is None:
        return aimed
    for width, center in _nudged(plan) if thorough else ():
        moved = plan.aimed(aimed.design_bandwidth * width / plan.bandwidth, center and center + direct.shift)
        if moved.fault() is None:
            search = _Search(plan, width, center)
            search.descend(math.log(moved.design_bandwidth))
            if search.best and search.within(0.1 * tolerance) and search.best.plan.fault() is None:
                return search.best.plan
    raise UnbuildableError(fault)


def _out_of_reach(plan: BandpassPlan, nearest: float) -> str:
    if nearest > plan.bandwidth and plan.design_bandwidth < 1.1 * plan.narrowest:
        return "the resonators' unloaded Q is too low for so narrow a filter"
    if nearest < plan.bandwidth and plan.design_bandwidth > 2.5 * nearest and math.isfinite(plan.warp.gap):
        return "the crystals' C0 does not let the passband open that wide"
    if nearest < 0.9 * plan.bandwidth and plan.spec.kind.topology == "node" and math.isfinite(plan.warp.gap):
        return "a passband that wide does not fit between the crystals' series and parallel resonance"
    jump = (
        ", as the width jumps where an outer ripple crosses half power"
        if plan.prototype.ripple and abs(nearest / plan.bandwidth - 1) < 0.2
        else ""
    )
    return plan.fault() or f"no design bandwidth gives that width{jump}"
