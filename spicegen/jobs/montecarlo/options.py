"""What varies in a yield run, and what counts as a good build."""

import math
from dataclasses import dataclass

import numpy as np

from spicegen.comparator.measure import Notch, Passband
from spicegen.engines.builtin.ensemble import Figures
from spicegen.jobs.design.result import Design
from spicegen.model.arrays import Array
from spicegen.options.engine import read_engine
from spicegen.options.fields import choice, integer, option, share, switch, text
from spicegen.options.quantities import Quantity
from spicegen.options.targets import Targets
from spicegen.text.tables import figure

MAX_TRIALS = 5_000_000
_TOLERANCE = share(0.9)


@dataclass(frozen=True, kw_only=True)
class YieldOptions(Targets):
    trials: int = option(integer(1, MAX_TRIALS), "N", "how many builds to simulate (default 10000)", 10_000)
    seed: int = option(integer(0, 2**53), "N", "the same seed gives the same result (default 0)", 0)
    distribution: str = option(
        choice("uniform", "normal"), "NAME", "uniform (default), or normal with ± as 3σ", "uniform"
    )
    cap_tol: float = option(_TOLERANCE, "PERCENT", "capacitors (default ±5%)", 0.05)
    coil_tol: float = option(_TOLERANCE, "PERCENT", "coils, transformers and lines (default ±2%)", 0.02)
    r0_tol: float = option(_TOLERANCE, "PERCENT", "terminations (default ±2%)", 0.02)
    stray_tol: float = option(_TOLERANCE, "PERCENT", "the design's strays (default ±30%)", 0.3)
    fs_spread: float | None = option(
        Quantity("Hz", 0.01, 1e6, 50, zero=True), "HZ", "crystals' fs (default ±50 Hz; ±5 Hz if they were measured)"
    )
    lm_tol: float = option(_TOLERANCE, "PERCENT", "crystals' Lm (default ±2%)", 0.02)
    q_tol: float = option(_TOLERANCE, "PERCENT", "crystals' and coils' Q (default ±20%)", 0.2)
    c0_tol: float = option(_TOLERANCE, "PERCENT", "crystals' C0 (default ±5%)", 0.05)
    crystals: str | None = option(text, "FILE", "draw the crystals from this measured batch")
    aligned: bool = switch("each build is aligned: its coils, or else its tuning capacitors, are trimmed")
    goal: float = option(share(1, zero=False), "PERCENT", "the yield to match crystals for (default 90%)", 0.9)
    min_yield: float | None = option(share(1, zero=False), "PERCENT", "exit with status 1 below this yield")
    engine: str = option(read_engine, "NAME", "auto (a few trials are checked in ngspice), builtin or ngspice", "auto")
    jobs: int | None = option(integer(1, 1024), "N", "how many cores to use (default: all)")


@dataclass(frozen=True)
class Limit:
    """A good build has the figure `key` from `low` to `high`."""

    name: str
    key: str
    low: float
    high: float
    scale: float
    """The room that the nominal design has, which makes different checks' margins comparable."""

    def margin(self, figures: Figures) -> Array:
        values = figures[self.key]
        return np.asarray(np.nan_to_num(np.minimum(values - self.low, self.high - values) / self.scale, nan=-1e6))

    def __str__(self) -> str:
        low, high = (figure(self.key if "_" in self.key else "_db", bound) for bound in (self.low, self.high))
        return f"≤ {high}" if math.isinf(self.low) else f"≥ {low}" if math.isinf(self.high) else f"{low} to {high}"


def acceptance(design: Design, options: YieldOptions) -> tuple[Limit, ...]:
    """The options' limits, else the design's, else some room around the nominal figures."""
    spec, nominal, limits = design.spec, design.measured, []

    def bound(name: str, key: str, value: float, low: float = -math.inf, high: float = math.inf) -> None:
        limits.append(Limit(name, key, low, high, max(min(value - low, high - value), 0.5)))

    def around(name: str, key: str, middle: float, room: float) -> None:
        limits.append(Limit(name, key, middle - room, middle + room, room))

    if isinstance(nominal, Notch):
        options.forbid(("bw", "max_ripple", "stop", "tolerance", "aligned"), "for a notch")
        depth, width = nominal.notch_depth_db, nominal.notch_width_hz or 0.0
        bound(
            "notch_depth", "notch_depth_db", depth, low=options.min_depth or spec.min_depth or max(depth - 3, depth / 2)
        )
    else:
        options.forbid(("min_depth",), "for a band-pass filter")
        width = options.bw or spec.bw or 0.0
        around("bandwidth", "bandwidth_hz", width, (options.tolerance or 0.1) * width)
    if (center := options.center or spec.center or (options.center_tolerance and nominal.center_hz)) and width:
        around("center", "center_hz", center, (options.center_tolerance or 0.25) * width)
    loss = nominal.insertion_loss_db or 0.0
    bound("insertion_loss", "insertion_loss_db", loss, high=options.max_loss or spec.max_loss or loss + 1)
    if isinstance(nominal, Passband):
        bound(
            "ripple",
            "ripple_db",
            nominal.ripple_db,
            high=options.max_ripple or spec.max_ripple or nominal.ripple_db + 1,
        )
    for stop in options.stop or spec.stop:
        bound(stop.name, stop.name, stop.attenuation + 3, low=stop.attenuation)
    return tuple(limits)
