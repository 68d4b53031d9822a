"""From one response to its figures, checks and warnings."""

from collections.abc import Iterator

import numpy as np

from spicegen.comparator.cautions import response_cautions
from spicegen.comparator.checks import compare, within
from spicegen.comparator.cutoff import measure_one_sided, open_side
from spicegen.comparator.discover import find_dip
from spicegen.comparator.measure import Measured, Notch, OneSided, Passband, measure_notch, measure_passband
from spicegen.comparator.survey import Survey, completed
from spicegen.jobs.verify.options import VerifyOptions
from spicegen.jobs.verify.result import Step
from spicegen.model.response import Response
from spicegen.text.tables import KINDS

TOLERANCE = 0.01
CENTER_TOLERANCE = 0.1


def _cautions(survey: Survey, options: VerifyOptions) -> Iterator[str]:
    measured = survey.measured
    yield from response_cautions(survey, options)
    if isinstance(measured, Passband) and options.expected == "notch":
        yield "no notch was found"
    if isinstance(measured, Notch) and options.bw and not options.expected:
        yield "this is a notch, so --bw is checked against its width"
    if isinstance(measured, OneSided) and (options.bw or options.center):
        yield f"this is a {KINDS[measured.kind]} filter, which has no bandwidth or centre: give --cutoff"
    if options.cutoff and not isinstance(measured, OneSided):
        yield f"this is a {KINDS[measured.kind]} filter, which has no cutoff: give --bw, or --kind lowpass or highpass"


def judged_step(
    survey: Survey, options: VerifyOptions, ends: tuple[float, float] | None, parameters: dict[str, float]
) -> tuple[Step, list[str]]:
    """Without `ends`, the response is a voltage gain."""
    checks = compare(survey, options, tolerance=TOLERANCE, center_tolerance=CENTER_TOLERANCE)
    if options.cutoff:
        cutoff = survey.measured.cutoff_hz if isinstance(survey.measured, OneSided) else None
        checks = (
            within("cutoff", options.cutoff, cutoff, (options.tolerance or TOLERANCE) * options.cutoff, "Hz"),
            *checks,
        )
    source_ohms, load_ohms = ends or (None, None)
    step = Step(parameters, source_ohms, load_ohms, survey.response, survey.measured, checks)
    return step, list(_cautions(survey, options))


def _measure(response: Response, kind: str | None) -> Measured:
    start = float(response.frequency[0])
    if kind == "notch" or (not kind and find_dip(response, start or None, demanded=False)):
        return measure_notch(response)
    rough = measure_passband(response)
    inside = response.between(rough.lower_edge_hz or 0, rough.upper_edge_hz or np.inf).db
    # Noise puts little maxima on the skirts, which would count as ripple. Third differences show noise but not shape.
    noise = float(np.median(np.abs(np.diff(inside, 3)))) / 3 if len(inside) > 30 else 0.0
    low_pass = {"lowpass": True, "highpass": False}.get(kind) if kind else open_side(response, rough)
    if low_pass is None:
        return measure_passband(response, noise_db=6 * noise)
    return measure_one_sided(response, low_pass, 6 * noise)


def measured_step(
    response: Response,
    options: VerifyOptions,
    ends: tuple[float, float] | None,
    parameters: dict[str, float] | None = None,
) -> tuple[Step, list[str]]:
    """For a response that was swept by something else, and cannot be refined."""
    measured = _measure(response, options.expected)
    step, warnings = judged_step(completed(response, measured, options), options, ends, parameters or {})
    low, high = measured.lower_edge_hz, measured.upper_edge_hz
    if isinstance(measured, OneSided):
        warnings += [] if measured.cutoff_hz else ["the half-power point is not within the sweep: sweep a wider span"]
        first, last = response.frequency[[0, -1]].tolist()
        if measured.cutoff_hz and (
            first > measured.cutoff_hz / 2 if measured.low_pass else last < 2 * measured.cutoff_hz
        ):
            warnings.append("the sweep shows little of the passband, so its level and the cutoff may be off")
    elif not (low and high):
        warnings.append("a half-power edge is not within the sweep, so there is no width: sweep a wider span")
    elif (points := len(response.between(low, high).frequency)) < 20:
        warnings.append(f"only {points} points lie between the edges, so the figures are rough: sweep more finely")
    return step, warnings
