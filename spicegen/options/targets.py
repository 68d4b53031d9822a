"""What a response is judged against."""

import re
from dataclasses import dataclass

from spicegen.errors import InputError
from spicegen.model.units import typed
from spicegen.options.fields import Options, option, share
from spicegen.options.quantities import BANDWIDTH, DECIBELS, FREQUENCY, RESISTANCE, Quantity

_OFFSET = Quantity("Hz", 1, 1e10, 5e3)


@dataclass(frozen=True)
class Stop:
    """At least `attenuation` dB below the passband's peak, at a frequency or at an offset from the centre."""

    attenuation: float
    frequency: float
    offset: bool

    def at(self, center: float) -> float:
        return center + self.frequency if self.offset else self.frequency

    @property
    def place(self) -> str:
        return ("+" if self.offset and self.frequency > 0 else "") + typed(self.frequency, "Hz", 12)

    @property
    def name(self) -> str:
        """Of its check, and of its figure in an ensemble."""
        return f"stop {self.place}"

    def __str__(self) -> str:
        return f"{self.attenuation:.12g}dB@{self.place}"


def read_stops(raw: object) -> tuple[Stop, ...]:
    items = raw if isinstance(raw, list | tuple) else [raw]
    if len(items) > 50:
        raise InputError("give at most 50 limits")
    stops = []
    for item in items:
        match = re.fullmatch(r"\s*-?([^@]+)@\s*(±|\+/?-|[+−-]?)(.+)", str(item))
        if not match:
            raise InputError(f"cannot read {item!r}: write 60dB@+5kHz for an offset, or 60dB@5.01MHz for a frequency")
        signs = {"": [1], "+": [1], "-": [-1], "−": [-1]}.get(match[2], [-1, 1])
        frequency = (_OFFSET if match[2] else FREQUENCY)(match[3])
        stops += [Stop(DECIBELS(match[1]), sign * frequency, bool(match[2])) for sign in signs]
    return tuple(stops)


@dataclass(frozen=True, kw_only=True)
class Targets(Options):
    bw: float | None = option(BANDWIDTH, "HZ", "half-power bandwidth")
    center: float | None = option(FREQUENCY, "HZ", "centre frequency")
    max_loss: float | None = option(DECIBELS, "DB", "greatest insertion loss (for a notch, outside it)")
    max_ripple: float | None = option(DECIBELS, "DB", "greatest passband ripple")
    min_depth: float | None = option(DECIBELS, "DB", "least notch depth")
    stop: tuple[Stop, ...] = option(
        read_stops,
        "DB@HZ",
        "least attenuation: 60dB@+5kHz (from the centre) or 60dB@5.01MHz; repeatable",
        (),
        repeat=True,
    )
    tolerance: float | None = option(
        share(0.5, zero=False), "PERCENT", "on bandwidth (default: design 0.1%, verify 1%, yield 10%)"
    )
    center_tolerance: float | None = option(
        share(0.9, zero=False), "PERCENT", "on the centre, of the bandwidth (default: design 1%, verify 10%, yield 25%)"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bw and self.center and self.bw >= 2 * self.center:
            raise InputError("--bw is twice --center or more: check the units of both")


@dataclass(frozen=True, kw_only=True)
class Terminations(Options):
    r0: float | None = option(RESISTANCE, "OHMS", "termination at both ends")
    rs: float | None = option(RESISTANCE, "OHMS", "source resistance, with --rl")
    rl: float | None = option(RESISTANCE, "OHMS", "load resistance, with --rs")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.r0:
            self.forbid(("rs", "rl"), "with --r0")
        if (self.rs is None) != (self.rl is None):
            raise InputError("give both --rs and --rl, or --r0 for equal terminations")

    @property
    def ends(self) -> tuple[float, float] | None:
        if self.rs and self.rl:
            return self.rs, self.rl
        return (self.r0, self.r0) if self.r0 else None
