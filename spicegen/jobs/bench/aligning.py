"""Live alignment: sweep over and over, and say how far each trimmer has to go, until the filter passes."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from spicegen.formats.files.disk import PathLike
from spicegen.formats.sweeps.measurement import Measurement
from spicegen.instruments.analyser import OHMS
from spicegen.instruments.calibration import Ask, calibrate
from spicegen.instruments.connect import connected
from spicegen.jobs.bench.options import SweepOptions
from spicegen.jobs.bench.saving import save_sweep, sweep_path
from spicegen.jobs.bench.sweep import main_span, needed_bandwidth, settled
from spicegen.jobs.design.result import Design
from spicegen.jobs.diagnose.align import Aligner, Alignment, Guidance
from spicegen.jobs.diagnose.intent import Intent
from spicegen.jobs.diagnose.options import DiagnoseOptions
from spicegen.jobs.diagnose.run import intent_of
from spicegen.model.response import Response, Span

_POINTS, _FLANK_POINTS = 121, 30
_STILL = 0.01
"""Two sweeps that differ by less had no hand at work between them."""
_NEARLY = 0.1
"""Where no setting will do, a part this near its best is left."""
_PATIENCE, _MOST_RECHECKS = 3, 3


def _measurement(path: Path, response: Response) -> Measurement:
    return Measurement(path, response.frequency, {"s21": response.s21, "s11": np.asarray(response.s11)})


def _flanks(intent: Intent, main: Span) -> list[Span]:
    """A fresh build's resonators may lie far from the passband."""
    low, high, _ = intent.around
    return [Span(a, b, _FLANK_POINTS) for a, b in ((low, main.start), (main.stop, high)) if b - a > intent.width]


def _still(first: Response, second: Response) -> bool:
    moves = np.array([first.s21, first.s11]) - np.array([second.s21, second.s11])
    return bool(np.abs(moves).max() < _STILL)


def _finished(guidance: Guidance) -> bool:
    return not any(turn.text and (guidance.attainable or abs(turn.travel) > _NEARLY) for turn in guidance.turns)


def align_live(
    against: Design | PathLike,
    options: SweepOptions,
    settings: DiagnoseOptions,
    out: PathLike | None,
    ask: Ask,
    show: Callable[[Guidance, Response], object],
) -> Alignment:
    """A fit that follows a hand can drift, so the board is examined afresh before any verdict.

    Port 1 is at the input: a detuned board can look like its mirror image. However it ends, the last sweep is saved.
    """
    settings.forbid(("through", "fixture_loss", "column"), "in a live alignment: calibrate at the filter's ends")
    intent = intent_of(against, settings, (OHMS, OHMS))
    main = main_span(options, intent, intent.targets, _POINTS)
    spans = [main, *([] if options.range else _flanks(intent, main))]
    path = sweep_path(out, options.name or f"{intent.name}-aligned")
    with connected(options.device or "auto", ask) as analyser:
        calibrate(
            analyser, min(span.start for span in spans), max(span.stop for span in spans), ask, afresh=options.calibrate
        )
        bandwidth = options.if_bandwidth or needed_bandwidth(intent, main) or settled(analyser, main, None)[1]
        response = analyser.sweep(spans, bandwidth)
        try:
            aligner, idle, rechecks = Aligner(intent, settings, _measurement(path, response), live=True), 0, 0
            show(aligner.step(), response)
            while True:
                last, response = response, analyser.sweep(spans, bandwidth)
                guidance = aligner.follow(_measurement(path, response), steady=(still := _still(last, response)))
                idle = idle + 1 if still and _finished(guidance) else 0
                if idle and (guidance.passed or idle >= _PATIENCE):
                    guidance, idle, rechecks = aligner.afresh(_measurement(path, response)), 0, rechecks + 1
                    if _finished(guidance) or rechecks == _MOST_RECHECKS:
                        break
                show(guidance, response)
        finally:
            save_sweep(path, response, analyser)
    show(
        replace(guidance, turns=tuple(turn.left_alone() for turn in guidance.turns) if guidance.roomy else ()), response
    )
    found = aligner.conclusion(adjusting=guidance.attainable).diagnosis
    if guidance.roomy:  # there may be a better setting, but none is needed
        found = replace(found, fixes=(), alternative_fixes=(), cured=found.as_built, advice=(), expected=None)
    return Alignment(replace(found, warnings=(*analyser.warnings, *found.warnings)), doubtful=not guidance.roomy)
