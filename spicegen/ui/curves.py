"""Responses and limits as plain numbers, for the page's chart."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spicegen.comparator.measure import Notch, OneSided, Passband
from spicegen.comparator.stopband import HORIZON, reach_of
from spicegen.jobs.design.result import Design
from spicegen.model.arrays import Reals
from spicegen.model.response import Response, decibels
from spicegen.options.limits import Reject
from spicegen.reports.traces import Trace, traces_of

_MOST_POINTS = 4000


def _plain(values: Reals, digits: int) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in np.round(values, digits).tolist()]


def _thinned(response: Response) -> Response:
    """Peaks and nulls are kept."""
    if len(response.frequency) <= _MOST_POINTS:
        return response
    runs = np.array_split(np.arange(len(response.frequency)), _MOST_POINTS // 2)
    return response.take(np.unique([run[pick(response.db[run])] for run in runs for pick in (np.argmin, np.argmax)]))


def curve(label: str, response: Response) -> dict[str, Any]:
    between, seconds = response.group_delay()
    shown = _thinned(response)
    return {
        "label": label,
        "frequency": shown.frequency.round(3).tolist(),
        "s21": _plain(shown.db, 4),
        "return_loss": None if shown.s11 is None else _plain(-decibels(shown.s11), 3),
        "delay": _plain(np.interp(shown.frequency, between, seconds), 13) if shown.has_phase else None,
    }


def _frequencies(trace: Trace) -> Reals:
    """Close together in the passband, and ever further apart out to where rejection is looked for."""
    center, (low, high) = trace.center, trace.span(1.5)
    offsets = np.geomspace(high - center, HORIZON * center, 300)
    spurious = trace.measured.spurious if isinstance(trace.measured, Passband) else ()
    pieces = [np.linspace(low, high, 601), center - offsets, center + offsets, np.linspace(*trace.span(5), 301)]
    pieces += [center * np.geomspace(1 / HORIZON, 1, 100), np.array([center, *(s.center_hz for s in spurious)])]
    frequency = np.unique(np.concatenate(pieces).round(3))
    return np.asarray(frequency[(frequency >= min(center / HORIZON, low)) & (frequency <= center * HORIZON)])


def _limits(trace: Trace) -> Iterator[dict[str, Any]]:
    """Each is a line from `x[0]` to `x[1]`, on the axis that `on` names. Without `y`, it is a span of frequencies."""
    checks, peak = {check.name: check for check in trace.checks}, -(trace.measured.insertion_loss_db or 0.0)
    band, inside = trace.targets.band, trace.span(0.5)
    if width := checks.get("bandwidth"):
        center = checks["center"].target if "center" in checks else trace.center
        inside = (center - width.target / 2, center + width.target / 2)
        yield {"label": "target width", "on": "s21", "x": inside}
    if band:
        inside = (band.low, band.high)
        yield {"label": "band", "on": "s21", "x": inside}
    if loss := checks.get("insertion_loss") or checks.get("band_loss"):
        reach = trace.span(12) if isinstance(trace.measured, Notch) else inside
        yield {"label": "loss limit", "on": "s21", "x": reach, "y": -loss.target}
    if ripple := checks.get("ripple") or checks.get("band_ripple"):
        yield {"label": "ripple limit", "on": "s21", "x": inside, "y": peak - ripple.target}
    if depth := checks.get("notch_depth"):
        yield {"label": "least depth", "on": "s21", "x": inside, "y": -depth.target}
    if least := trace.targets.min_return_loss:
        yield {"label": "least return loss", "on": "return_loss", "x": inside if band else trace.span(0.25), "y": least}
    for limit in trace.targets.limits:
        reach = reach_of(limit, trace.center) if isinstance(limit, Reject) else (limit.at(trace.center),) * 2
        yield {"label": "stop limit", "on": "s21", "x": reach, "y": peak - limit.attenuation}


def frames(trace: Trace) -> dict[str, tuple[float, float]]:
    """The frequencies that the views start with."""
    wider = isinstance(trace.measured, Notch | OneSided)
    places = [max(limit.at(trace.center), trace.center / HORIZON) for limit in trace.targets.limits]
    skirts = [
        *trace.span(12 if isinstance(trace.measured, Notch) else 3),
        *(f + 0.1 * (f - trace.center) for f in places),
    ]
    return {
        "near": trace.span(1.5 if wider else 0.85),
        "skirts": (min(skirts), max(skirts)),
        "far": (trace.center / HORIZON, trace.center * HORIZON),
    }


def design_chart(design: Design) -> dict[str, Any]:
    (trace,) = traces_of(design)
    return {
        "curve": curve("design", design.response(_frequencies(trace))),
        "limits": list(_limits(trace)),
        "frames": frames(trace),
        "notch": isinstance(design.measured, Notch),
    }
