"""Motional parameters from bench readings."""

import math
from dataclasses import dataclass
from typing import Any

from spicegen.errors import InputError
from spicegen.jobs.crystals.reading import Reading
from spicegen.model.parts import resonating
from spicegen.model.units import show
from spicegen.options.fields import Options, flag, option
from spicegen.options.quantities import (
    DECIBELS,
    FREQUENCY,
    MOTIONAL_CAPACITANCE,
    MOTIONAL_INDUCTANCE,
    RESISTANCE,
    SMALL_CAPACITANCE,
    Quantity,
)

OSCILLATOR_CAPACITOR = Quantity("F", 1e-12, 1e-7, 1e-10)
NO_C_OSC = "without --c-osc, fs is taken as the closed frequency and Cm comes out low, often by 20% or more"


@dataclass(frozen=True, kw_only=True)
class G3uurOptions(Options):
    f_closed: float = option(FREQUENCY, "HZ", "the frequency with the switch closed, shorting the capacitor")
    f_open: float = option(FREQUENCY, "HZ", "the frequency with the switch open")
    cs: float = option(OSCILLATOR_CAPACITOR, "F", "the switched capacitor, with the switch's own capacitance")
    c0: float = option(SMALL_CAPACITANCE, "F", "the crystal's holder capacitance")
    c_osc: float | None = option(
        OSCILLATOR_CAPACITOR, "F", "each of the two Colpitts capacitors (default: large enough to ignore)"
    )


@dataclass(frozen=True, kw_only=True)
class NotchQOptions(Options):
    depth: float = option(DECIBELS, "DB", "the depth of the notch with the crystal from the line to ground")
    fs: float = option(FREQUENCY, "HZ", "the frequency of the notch")
    lm: float | None = option(MOTIONAL_INDUCTANCE, "H", "motional inductance (or --cm)")
    cm: float | None = option(MOTIONAL_CAPACITANCE, "F", "motional capacitance (or --lm)")
    r0: float = option(RESISTANCE, "OHMS", "the source and the load (default 50)", 50.0)


def _require(options: Options, *names: str) -> None:
    if missing := [flag(name) for name in names if getattr(options, name) is None]:
        raise InputError(f"a reading is missing: give {', '.join(missing)}")


def g3uur(**options: Any) -> Reading:
    """From G3UUR's switched-capacitor oscillator. Options: f_closed, f_open, cs, c0, and c_osc if known.

    With a load C the crystal runs at f² = fs²·(1 + Cm/(C0 + C)); the two switch positions give two such equations.
    """
    given = G3uurOptions.from_options(options)
    _require(given, "f_closed", "f_open", "cs", "c0")
    if given.f_open <= given.f_closed:
        raise InputError("opening the switch raises the frequency, so --f-open must be above --f-closed: swap them")
    elastance = 2 / given.c_osc if given.c_osc else 0.0
    closed, opened = (s / (1 + s * given.c0) for s in (elastance, elastance + 1 / given.cs))
    fs_squared_cm = (given.f_open**2 - given.f_closed**2) / (opened - closed)
    fs_squared = given.f_closed**2 - fs_squared_cm * closed
    if not MOTIONAL_CAPACITANCE.low * fs_squared <= fs_squared_cm <= MOTIONAL_CAPACITANCE.high * fs_squared:
        raise InputError(f"no crystal shifts by {show(given.f_open - given.f_closed, 'Hz')}: check both frequencies")
    fs = math.sqrt(fs_squared)
    return Reading(
        fs, resonating(fs, fs_squared_cm / fs_squared), None, given.c0, "", () if given.c_osc else (NO_C_OSC,)
    )


def notch_q(**options: Any) -> Reading:
    """ESR and Q from the depth of a shunt crystal's notch (section 12). Options: depth, fs, lm or cm, and r0."""
    given = NotchQOptions.from_options(options)
    _require(given, "depth", "fs", "cm" if given.cm else "lm")
    if given.cm:
        given.forbid(("lm",), "with --cm")
    lm = given.lm or resonating(given.fs, given.cm or 0.0)
    return Reading(given.fs, lm, given.r0 / 2 / (10 ** (given.depth / 20) - 1))
