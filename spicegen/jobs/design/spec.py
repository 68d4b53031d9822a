"""The specification of a filter: every option of `spicegen design` that bears on the circuit."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from spicegen.designers.families import FAMILIES, Family
from spicegen.designers.prototypes.lowpass import MOST_ARMS
from spicegen.designers.prototypes.shapes import EQUAL_CAPACITOR_SHAPES, MAX_ORDER, SHAPES
from spicegen.errors import InputError
from spicegen.formats.files.disk import read_text
from spicegen.model.units import show
from spicegen.options.crystal import DatasheetOptions
from spicegen.options.engine import ENGINE_HELP, read_engine
from spicegen.options.fields import Open, Options, choice, integer, option, share, switch, text, values
from spicegen.options.limits import Range, Stop, span_of
from spicegen.options.power import Power
from spicegen.options.quantities import FREQUENCY, INDUCTANCE, Quantity
from spicegen.options.real_parts import RealParts
from spicegen.options.scatter import Scatter
from spicegen.options.targets import Targets, Terminations

WIDEST = 0.6
"""As a share of the centre."""
GROUPS: dict[str, Sequence[str]] = {
    "filter": (),
    "resonators": (*DatasheetOptions.names(), "l"),
    "terminations (left out: 50 Ω, or for crystal ladders one that works)": Terminations.names(),
    "targets": Targets.names(),
    "real parts": RealParts.names(),
    "power": Power.names(),
    "yield": ("for_yield", *Scatter.names()),
    "loop": ("strategy", "no_iterate", "engine", "templates", "name"),
}
"""Headings for the options, in the help and on the live page. Those not named go under the first."""


def _read_order(raw: object) -> int | str:
    return "auto" if str(raw).lower() == "auto" else int(integer(1, MAX_ORDER)(raw))


def _read_traps(raw: object) -> tuple[float, ...]:
    return tuple(
        hertz for each in (raw if isinstance(raw, list | tuple) else [raw]) for hertz in values(FREQUENCY)(each)
    )


@dataclass(frozen=True, kw_only=True)
class _Circuit(Options):
    family: str = option(lambda raw: choice(*FAMILIES)(raw), "FAMILY", ", ".join(FAMILIES), "")
    order: int | Literal["auto"] | None = option(
        _read_order,
        "N",
        f"number of resonators, up to {MAX_ORDER}, or of arms, up to {MOST_ARMS}; auto finds the fewest that meet "
        "the targets",
    )
    shape: str | None = option(
        choice(*SHAPES, "elliptic"), "NAME", f"{', '.join(SHAPES)} or elliptic (default butterworth)"
    )
    ripple: float | None = option(Quantity("dB", 1e-6, 10, 0.1), "DB", "ripple of a Chebyshev or elliptic prototype")
    floor: float | None = option(Quantity("dB", 10, 200, 60), "DB", "the least attenuation of an elliptic stopband")
    trap: tuple[float, ...] | None = option(_read_traps, "HZ", "a transmission zero there; repeatable", repeat=True)
    first: str | None = option(
        choice("shunt", "series"), "NAME", "the first arm: shunt or series (default: fewer coils)"
    )
    k: tuple[float, ...] | None = option(values(Quantity("", 0.01, 50, 0.7)), "K12,K23…", "your own couplings")
    end_q: tuple[float, ...] | None = option(values(Quantity("", 0.01, 50, 1.4)), "Q[,LAST]", "your own end q")
    l: tuple[float, ...] | None = option(
        values(INDUCTANCE), "H[,H…]", "the coil, or one per resonator (default: chosen)"
    )
    cap: Range | None = option(
        span_of(Quantity("F", 1e-12, 1e-7, 1e-10), single=True),
        "F[..F]",
        "a Cohn or QER ladder's capacitor, in place of --bw; a range tabulates a variable filter",
    )
    ends: str = option(
        choice("capacitor", "divider", "link", "tap"),
        "NAME",
        "capacitor (default, unless another is better), divider, link or tap",
        Open("capacitor"),
    )
    winding_k: float | None = option(
        Quantity("", 0.05, 1, 0.8), "K", "coupling coefficient of a link or tap (default 0.8 on a core, 0.4 in air)"
    )
    coupling: str = option(
        choice("capacitor", "inductor", "mixed", "tee"),
        "NAME",
        "capacitor (default, unless another is better), inductor, mixed or tee",
        Open("capacitor"),
    )
    neutralize: bool = switch("cancel C0 with a coil across each crystal, for a wide lsb ladder")
    layout: str | None = option(
        choice("pi", "parallel", "line"), "NAME", "between notch crystals: pi (default), line, or nothing: parallel"
    )


@dataclass(frozen=True, kw_only=True)
class Spec(Power, Scatter, RealParts, _Circuit, Targets, Terminations, DatasheetOptions):
    """A filter to design. Fields are the command line's options, in SI units or as text such as "5MHz"."""

    for_yield: float | None = option(
        share(1, zero=False), "PERCENT", "at least this share of builds must meet the targets"
    )
    strategy: str = option(choice("auto", "ratio", "slope"), "NAME", "auto (default), ratio or slope", "auto")
    no_iterate: bool = switch("simulate the first pass as the paper designs it, and do not correct it")
    engine: str = option(read_engine, "NAME", ENGINE_HELP, "auto")
    templates: str | None = option(text, "DIR", "a folder with your own ngspice.cir.j2 or ltspice.cir.j2")
    name: str | None = option(text, "NAME", "name of the design and of its files")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.family:
            raise InputError(f"the family is missing: choose from {', '.join(FAMILIES)}", option="family")
        self.forbid(
            (name for name in self.given() if name in _NAMES and name not in self.kind.options),
            f"for a {self.family} filter",
        )
        self.forbid(
            ("no_iterate",) if self.for_yield else (name for name in Scatter.names() if name != "coil_tol"),
            f"with{'out' * (not self.for_yield)} --for-yield",
        )
        if not (self.core or self.linked):
            self.forbid(("cores",), "without --core")
        if self.kind.topology:
            self._check_coupled()
        if self.kind.transformed:
            self._check_transformed()

    @property
    def kind(self) -> Family:
        return FAMILIES[self.family]

    @property
    def with_core_loss(self) -> bool:
        own = Path(self.templates or "", "parts.cir.j2")
        return not (self.templates and own.is_file()) or "core_ohms" in read_text(own)

    @property
    def equal_capacitors(self) -> bool:
        return self.shape in EQUAL_CAPACITOR_SHAPES

    @property
    def inputs(self) -> list[str]:
        """The files that the design reads, which it must not overwrite."""
        return [path for path in (self.crystals, self.stock, self.l_stock, self.cores) if path]

    @property
    def terminations(self) -> tuple[float, float] | None:
        """A crystal ladder that is matched to its own --r0 is free to have another termination inside."""
        return None if self.match and self.match == self.r0 and self.kind.quartz else super().terminations

    @property
    def standard_ends(self) -> tuple[float, float]:
        """Terminations that need no matching."""
        return self.match or 50.0, self.match or 50.0

    @property
    def tolerances(self) -> dict[str, Any]:
        """Those of the parts that are given."""
        return {name: value for name, value in self.given().items() if name in Scatter.names()}

    @property
    def linked(self) -> bool:
        return self.ends in ("link", "tap")

    @property
    def least_order(self) -> int:
        return max(self.kind.min_order, 2 if self.ends == "tap" else 1)

    def _check_ways(self) -> None:
        if self.ends == "tap" and self.order == 1:
            raise InputError(
                "one coil cannot have a tap for each end: use --ends link, or two resonators or more", option="ends"
            )
        node, quartz = self.kind.topology == "node", self.kind.quartz
        if self.linked and (quartz or not node):
            raise InputError(
                f"--ends {self.ends} needs a coil with one end grounded: use the parallel-lc family", option="ends"
            )
        for way, chosen in (("--ends divider", self.ends == "divider"), ("--coupling tee", self.coupling == "tee")):
            if chosen and not node:
                sibling = "usb" if quartz else "parallel-lc"
                raise InputError(
                    f"{way} stands in for a small series capacitor, and this family has none: use {sibling}"
                )
        if quartz and self.coupling in ("inductor", "mixed"):
            raise InputError(
                f"--coupling {self.coupling} is for LC filters: a coil beside a crystal makes a passband of its own",
                option="coupling",
            )
        if self.neutralize and (node or not quartz):
            raise InputError(
                "--neutralize is for crystals in series: use the lsb family, or leave it out", option="neutralize"
            )
        if not self.linked:
            self.forbid(("winding_k",), "without --ends link or tap")

    def _check_coupled(self) -> None:
        self._check_ways()
        if self.crystals:
            self.forbid(("cl",), "with --crystals, which are measured")
        if self.cap:
            if not self.equal_capacitors:
                raise InputError(
                    "--cap is for a ladder of equal capacitors: add --shape cohn or --shape qer", option="cap"
                )
            self.forbid(("bw", "band", "center", "series", "stock", "crystals", "strategy", "trimmer"), "with --cap")
        elif not (self.bw or self.band):
            raise InputError(
                "the bandwidth is missing: give --bw, such as --bw 2.4kHz, or --band 7MHz..7.3MHz", option="bw"
            )
        if self.band:
            self.forbid(("no_iterate", "strategy"), "with --band, whose width the loop has to find")
            if self.band.width > WIDEST * self.band.middle:
                raise InputError(
                    "the k and q method is for narrow bands: use the bandpass family, or a --band under 60% of "
                    "its centre wide",
                    option="band",
                )
        if not self.kind.quartz and not self.middle:
            raise InputError("the centre frequency is missing: give --center, such as --center 7.1MHz", option="center")
        if self.center and self.bw and self.bw > WIDEST * self.center and self.level < 7:
            widest = show(WIDEST * self.center, "Hz")
            raise InputError(
                "the k and q method is for narrow bands: use the bandpass family, or a --bw under 60% of "
                f"--center, {widest}",
                option="bw",
            )
        if self.k or self.end_q:
            self.forbid(("shape", "ripple"), "with --k and --end-q")
            if not self.end_q or len(self.end_q) > 2 or not (self.k or self.order == 1):
                raise InputError("your own prototype needs --k and one or two values of --end-q", option="k")
        if self.shape == "elliptic":
            raise InputError("coupled resonators have no elliptic shape: use the bandpass family", option="shape")
        if self.l_series or self.l_stock:
            self.forbid(
                ("l", *["ends"] * self.linked), "with ready-made inductors, which are chosen and have no link or tap"
            )
        if self.shape not in (None, "chebyshev"):
            self.forbid(("ripple",), f"with --shape {self.shape}")
        if self.shape == "chebyshev" and not (self.ripple or self.max_ripple):
            raise InputError("a Chebyshev filter needs its ripple: add --ripple 0.1, or --max-ripple", option="ripple")
        if self.equal_capacitors and self.family != "lsb":
            raise InputError(
                f"--shape {self.shape} is an lsb ladder: use that family, or another shape", option="shape"
            )
        counts = {len(self.k) + 1} if self.k else set()
        counts |= {len(self.l)} if self.l and len(self.l) > 1 else set()
        if counts and len(counts | {self.order} - {None}) > 1:
            raise InputError(
                "--order, --k and --l disagree: N resonators take N-1 values of --k, and one or N of --l",
                option="order",
            )
        if counts:
            object.__setattr__(self, "order", _read_order(counts.pop()))
        if self.order in (None, "auto") and not (self.limits or self.harmonics or (self.band and self.order)):
            raise InputError(
                "give --order N, or --order auto with a --reject or --stop limit, such as 60dB@+5kHz", option="order"
            )
        if isinstance(self.order, int) and self.order < self.kind.min_order:
            raise InputError(f"a {self.family} ladder needs --order {self.kind.min_order} or more", option="order")

    def _check_places(self) -> None:
        """That what must pass and what must not lie where this family can have them."""
        response, band = self.kind.response, self.band
        if not (band or self.cutoff or (self.bw and self.center)):
            edges = "--cutoff, such as --cutoff 10MHz" if "cutoff" in self.kind.options else "--center and --bw"
            raise InputError(f"give {edges}; or the --band that must pass, and what to --reject", option="band")
        if any(limit.offset for limit in self.limits):
            raise InputError(
                "give each limit at its own frequency, as 40dB@14MHz, and not at an offset", option="reject"
            )
        if self.kind.response_kind.dips:
            sides = {limit.frequency > band.middle for limit in self.limits} if band else {True}
            if len(sides) != 1 or any(limit.until is None for limit in self.reject):
                raise InputError(
                    "a stopband has two ends, on one side of --band: give one such as --reject 30dB@88M..108M",
                    option="reject",
                )
        if response in ("lowpass", "highpass"):
            side, way = (1, "above") if response == "lowpass" else (-1, "below")
            edge = self.cutoff or self.middle or 0.0
            ends = [end for limit in self.limits for end in (limit.frequency, getattr(limit, "until", None)) if end]
            if wrong := [end for end in ends if (end - edge) * side <= 0]:
                raise InputError(
                    f"a {self.kind.title} only stops what lies {way} its passband, and not "
                    f"{show(wrong[0], 'Hz')}: use bandpass, or leave that limit out",
                    option="reject",
                )
            if band and self.cutoff and min((self.cutoff - end) * side for end in (band.low, band.high)) <= 0:
                raise InputError(
                    f"--cutoff must lie {way} --band: move it, or leave it out to have it chosen", option="cutoff"
                )

    def _check_transformed(self) -> None:
        self._check_places()
        stops, elliptic = self.limits or self.harmonics, self.shape == "elliptic" or self.floor
        if self.shape not in (None, "butterworth", "chebyshev", "bessel", "elliptic"):
            raise InputError(
                f"a {self.kind.title} is butterworth, chebyshev, bessel or elliptic: choose one", option="shape"
            )
        if self.shape and self.shape != "elliptic":
            self.forbid(("floor", *["ripple"] * (self.shape != "chebyshev")), f"with --shape {self.shape}")
        if elliptic or self.shape == "bessel":
            self.forbid(("trap",), "with a shape that has its own zeros, or none")
        if elliptic and not (stops or (self.floor and (self.ripple or self.band))):
            raise InputError(
                "an elliptic filter needs its ripple and its floor: add --ripple 0.1 --floor 60, or what to --reject",
                option="floor",
            )
        if self.shape == "chebyshev" and not (self.ripple or self.max_ripple or self.band or stops):
            raise InputError("a Chebyshev filter needs its ripple: add --ripple 0.1, or --max-ripple", option="ripple")
        if self.floor and self.floor < (self.ripple or 0) + 6:
            raise InputError("--floor must lie well below the passband's --ripple: give a deeper one", option="floor")
        least = max(2 * len(self.trap or ()) + 1, 3 if elliptic and self.order != 2 else 2)
        if least > MOST_ARMS or (isinstance(self.order, int) and not least <= self.order <= MOST_ARMS):
            raise InputError(
                f"give an --order from {min(least, MOST_ARMS)} to {MOST_ARMS}: each trap takes two arms more than one",
                option="order",
            )
        if not isinstance(self.order, int) and not stops:
            raise InputError(
                "give --order N, or --order auto with --harmonics or a --reject limit, such as 50dB@14MHz",
                option="order",
            )

    def to_options(self) -> dict[str, Any]:
        """The options given, as plain data that `from_options` reads back."""

        def plain(value: object) -> object:
            if isinstance(value, tuple):
                return list(map(plain, value))
            return str(value) if isinstance(value, Range | Stop) else value

        return {"family": self.family} | {key: plain(value) for key, value in self.given().items()}


_NAMES = frozenset(Spec.names())
"""Its own: a spec file has more."""
