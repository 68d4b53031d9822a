"""A least-squares fit of the full crystal model to a series-through or a reflection sweep."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spicegen.errors import InputError
from spicegen.formats.files import PathLike
from spicegen.formats.sweeps.reading import read_sweep
from spicegen.jobs.crystals.reading import Reading
from spicegen.model.arrays import Reals
from spicegen.model.parts import resonating
from spicegen.options.fields import Options, option
from spicegen.options.quantities import RESISTANCE

POOR_FIT = 0.05
_LEAST_REACH = 0.03
"""C0 changes the response by about offset/(fp - fs). Less than this could as well be an error of calibration."""


@dataclass(frozen=True, kw_only=True)
class FitOptions(Options):
    r0: float | None = option(RESISTANCE, "OHMS", "the fixture's resistance on each side (default: the file's, or 50)")


@dataclass(frozen=True)
class Fit(Reading):
    peak_hz: float = 0.0
    null_hz: float | None = None
    """Where the data itself is highest, and lowest above that if the sweep shows a null there."""
    residual: float = 0.0
    """The RMS of what the model leaves unexplained, as a share of the RMS of the data."""


def _start(frequency: Reals, admittance: Reals, ohms: float) -> list[float]:
    """fs, the half-width and the ESR, from the peak of the loop's admittance: the crystal with the fixture."""
    peak = int(np.argmax(admittance))
    low = np.flatnonzero(admittance < admittance[peak] / math.sqrt(2))
    reach = np.abs(frequency[low] - frequency[peak]).min() if len(low) else np.ptp(frequency)
    return [
        float(frequency[peak]),
        float(max(reach, np.ptp(frequency) / len(frequency))),
        max(1 / admittance[peak] - ohms, 0.02 * ohms),
    ]


def fit_crystal(file: PathLike, /, **options: Any) -> Fit:
    """Fit fs, Lm, ESR and C0 to a .s2p (the crystal in series), a .s1p, or a CSV sweep. Option: r0, the fixture's."""
    from scipy.optimize import least_squares

    path = Path(file)
    sweep = read_sweep(path, average=False)
    name = "s21" if "s21" in sweep.s else "s11"
    if name not in sweep.s or (name == "s11" and not sweep.has_phase):
        raise InputError(f"{path} has neither S21 nor a complex S11: export one of them")
    sweep.require_resonance(name)
    ohms = (FitOptions.from_options(options).r0 or sweep.ohms[0]) * (2 if name == "s21" else 1)
    frequency = sweep.frequency
    # Both set-ups come down to the share of the loop's resistance that is the fixture's: R/(R + Z).
    data = sweep.s[name] if name == "s21" else (1 - sweep.s[name]) / 2
    fs, half_width, esr = _start(frequency, np.abs(data) / ohms, ohms)
    no_resonance = InputError(f"{path}: no resonance found within the sweep. Centre it on the crystal's frequency")
    if fs in (frequency[0], frequency[-1]) or np.abs(data).max() < 1.1 * np.abs(data).min() or frequency[0] <= 0:
        raise no_resonance
    lm = (ohms + esr) / (4 * math.pi * half_width)

    def unpack(x: Reals) -> tuple[float, float, float, float]:
        return fs + x[0] * half_width, lm * math.exp(x[1]), esr * math.exp(x[2]), x[3] * 1e-12

    def misfit(x: Reals, phase: bool) -> Reals:
        series, henries, loss, c0 = unpack(x)
        motional = loss + 2j * np.pi * henries * (frequency - series) * (frequency + series) / frequency
        model = ohms / (ohms + 1 / (1 / motional + 2j * np.pi * frequency * c0))
        return np.asarray((model - data).view(float) if phase else np.abs(model) - np.abs(data))

    def fitted(phase: bool) -> tuple[Any, float]:
        bounds = ([-np.inf, -12, -12, -1e3], [np.inf, 12, 12, 1e3])
        found = min(
            (least_squares(misfit, [0, 0, 0, c0], bounds=bounds, args=(phase,)) for c0 in (1, 5)), key=lambda f: f.cost
        )
        return found, float(np.linalg.norm(found.fun) / np.linalg.norm(data))

    warnings = list(sweep.warnings)
    best, residual = fitted(sweep.has_phase)
    if sweep.has_phase and residual > POOR_FIT and (magnitude := fitted(False))[1] < residual / 2:
        best = magnitude[0]  # a cable that was not calibrated out spoils only the phase
        warnings.append(f"the phase does not fit, so only the magnitude is used (its residual is {magnitude[1]:.1%})")
    series, henries, loss, c0 = map(float, unpack(best.x))
    if not frequency[0] < series < frequency[-1]:
        raise no_resonance
    spread = np.sqrt(np.abs(np.diag(np.linalg.pinv(best.jac.T @ best.jac))) * 2 * best.cost / max(len(best.fun) - 4, 1))
    effect = np.abs(frequency - series).max() * 4 * math.pi * henries * 2 * math.pi * series * c0
    known = effect > _LEAST_REACH and spread[3] * 1e-12 < 0.1 * c0

    if not known:
        warnings.append(
            "C0 cannot be told from this span: sweep on towards parallel resonance, or measure it with a meter"
        )
    if residual > POOR_FIT:
        warnings.append(
            f"the model fits badly (residual {residual:.0%}), so do not trust these values. "
            "Is the fixture a plain series-through, calibrated, with the resistance that --r0 says?"
        )
    elif spread[1] > 0.02:
        warnings.append(f"Lm is uncertain by {spread[1]:.0%}: put more points on the resonance")
    above = frequency >= fs
    null = float(frequency[above][np.argmin(np.abs(data[above]))])
    shown = known and null < frequency[-1] and series * math.sqrt(1 + resonating(series, henries) / c0) < frequency[-1]
    return Fit(
        series, henries, loss, c0 if known else None, path.stem, tuple(warnings), fs, null if shown else None, residual
    )
