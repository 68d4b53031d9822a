"""Measurements against targets."""

from dataclasses import dataclass
from typing import Literal

from spicegen.comparator.measure import Notch, Passband, width_of
from spicegen.comparator.survey import Survey
from spicegen.options.targets import Targets


@dataclass(frozen=True)
class Check:
    """One verdict. `margin` is in the check's unit: what is left to the limit, negative beyond it."""

    name: str
    target: float
    measured: float | None
    passed: bool
    margin: float | None
    unit: str
    rule: Literal["within", "at most", "at least"]
    allowed: float | None = None


def within(name: str, target: float, measured: float | None, allowed: float, unit: str) -> Check:
    margin = None if measured is None else allowed - abs(measured - target)
    return Check(name, target, measured, margin is not None and margin >= 0, margin, unit, "within", allowed)


def bounded(name: str, rule: Literal["at most", "at least"], target: float, measured: float | None, unit: str) -> Check:
    margin = None if measured is None else (target - measured if rule == "at most" else measured - target)
    return Check(name, target, measured, margin is not None and margin >= 0, margin, unit, rule)


def compare(survey: Survey, targets: Targets, *, tolerance: float, center_tolerance: float) -> tuple[Check, ...]:
    """Judge a survey. The two tolerances apply unless the targets state their own."""
    measured = survey.measured
    band = measured if isinstance(measured, Passband) else None
    width = width_of(measured)
    checks = []
    if targets.bw:
        checks.append(within("bandwidth", targets.bw, width, (targets.tolerance or tolerance) * targets.bw, "Hz"))
    if targets.center:
        allowed = (targets.center_tolerance or center_tolerance) * (targets.bw or width or 0.0)
        checks.append(within("center", targets.center, measured.center_hz, allowed, "Hz"))
    if targets.max_loss:
        checks.append(bounded("insertion_loss", "at most", targets.max_loss, measured.insertion_loss_db, "dB"))
    if targets.max_ripple:
        checks.append(bounded("ripple", "at most", targets.max_ripple, band.ripple_db if band else None, "dB"))
    if targets.min_depth:
        depth = measured.notch_depth_db if isinstance(measured, Notch) else None
        checks.append(bounded("notch_depth", "at least", targets.min_depth, depth, "dB"))
    for stop in targets.stop:
        attenuation = None
        if band and band.center_hz and (db := survey.response.db_at(stop.at(band.center_hz))) is not None:
            attenuation = -db - band.insertion_loss_db
        checks.append(bounded(stop.name, "at least", stop.attenuation, attenuation, "dB"))
    return tuple(checks)
