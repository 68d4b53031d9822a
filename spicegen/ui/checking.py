"""The page's checks: of a circuit or a sweep, against the design or the user's own circuit. And its yield."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from spicegen.errors import InputError, InstrumentError
from spicegen.formats.files.disk import on_disk, readable
from spicegen.formats.sweeps.reading import is_sweep, read_sweep
from spicegen.instruments.analyser import OHMS
from spicegen.jobs.bench.aligning import align_live
from spicegen.jobs.bench.options import SweepOptions
from spicegen.jobs.bench.sweep import take_sweep
from spicegen.jobs.design.result import Design
from spicegen.jobs.diagnose.align import Aligner, Alignment, Guidance
from spicegen.jobs.diagnose.examination import read_build
from spicegen.jobs.diagnose.options import CIRCUIT_ONLY, DiagnoseOptions
from spicegen.jobs.diagnose.result import MARGINAL
from spicegen.jobs.diagnose.run import diagnose, intent_of
from spicegen.jobs.montecarlo.options import YieldOptions
from spicegen.jobs.montecarlo.run import estimate_yield
from spicegen.jobs.verify.options import VerifyOptions
from spicegen.jobs.verify.run import verify
from spicegen.model.response import Response
from spicegen.model.units import show
from spicegen.options.power import Power
from spicegen.options.targets import Targets, Terminations
from spicegen.progress import Progress, announce
from spicegen.reports.pages import page
from spicegen.reports.traces import traces_of
from spicegen.text.tables import verdict
from spicegen.ui.conversation import CONVERSATION
from spicegen.ui.curves import curve, frames
from spicegen.ui.designing import designed, main_figures
from spicegen.ui.request import Event, Request, file_event

_MOST_STEPS = 8


def _against(request: Request) -> Design | str:
    if request.beside:
        return request.main_file(request.beside)
    if not request.spec:
        raise InputError("choose what it was meant to be: the design, or your own circuit")
    return designed(request)


def _settings(request: Request) -> dict[str, Any]:
    return request.own(DiagnoseOptions, skip=(*Power.names(), *(() if request.beside else CIRCUIT_ONLY)))


def _judged(subject: str, against: Design | str | None, words: str, passed: bool | None) -> Event:
    meant = "the design" if isinstance(against, Design) else against
    mood = "neutral" if passed is None else "pass" if passed else "fail"
    return {
        "event": "verdict",
        "about": readable(subject) + f", against {meant}" * bool(meant),
        "words": words,
        "mood": mood,
    }


def _overlay(label: str, response: Response, *more: dict[str, Any]) -> Event:
    return {
        "event": "overlay",
        "curves": [curve(label, response), *more],
        "frame": response.frequency[[0, -1]].tolist(),
    }


def verification(request: Request) -> Iterator[Event]:
    """A sweep, or the likeness of the user's own circuit, has a build's targets; a sweep also its terminations."""
    name, against = request.main_file(request.files), _against(request) if request.spec or request.beside else None
    measured = is_sweep(on_disk(name))
    options = request.own(VerifyOptions, skip=CIRCUIT_ONLY if measured and request.beside else ())
    if against and (measured or request.beside):
        intent = intent_of(against, DiagnoseOptions.from_options(_settings(request)), (OHMS, OHMS))
        meant = {key: value for key, value in intent.build_targets().given().items() if key in Targets.names()}
        whole = (
            measured
            and (swept := read_sweep(on_disk(name), column=options.get("column"))).has_phase
            and "s11" in swept.s
        )
        if whole and not options.keys() & {*Terminations.names(), "through", "fixture_loss"}:
            meant |= dict(zip(("rs", "rl"), intent.ends, strict=True))
        options = meant | options
    announce(Progress(f"measuring {name}"))
    result = verify(name, against=against if isinstance(against, Design) else None, **options)
    traces = traces_of(result)[: min(len(result.steps), _MOST_STEPS)]
    curves = [curve(trace.label, step.response) for trace, step in zip(traces, result.steps, strict=False)]
    yield {"event": "overlay", "curves": curves, "frame": frames(traces[0])["skirts"]}
    judged = _judged(name, against, verdict(result.checks), result.passed if result.checks else None)
    yield judged | {"main": main_figures(result.figures(result.decisive)), "warnings": len(result.warnings)}
    yield {"event": "report", "html": page(result, brief=True)}


def diagnosis(request: Request) -> Iterator[Event]:
    name, options, against = request.main_file(request.files), _settings(request), _against(request)
    swept = read_sweep(on_disk(name), column=DiagnoseOptions.from_options(options).column)
    how = "a level with no reference" if swept.absolute else f"as measured in {show(swept.ohms[0], 'Ω')}"
    yield _overlay(f"{name}, {how}", swept.response())
    result = diagnose(name, against=against, **options)
    shown = {"as built": result.as_built, "cured": result.cured if result.fixes else None}
    curves = [curve(label, each.survey.response) for label, each in shown.items() if each]
    curves += [curve("as drawn", result.intent.survey.response)] * isinstance(against, str)
    yield _overlay(f"{name}, {how}", swept.response(), *curves)
    words = verdict(result.as_built.checks) if result.as_built else result.headline
    words = MARGINAL if result.marginal else words
    judged = _judged(name, against, words, words.startswith("PASS"))
    yield judged | {
        "next": [*result.finding_lines()[:1], *(fix.text for fix in result.fixes)],
        "warnings": len(result.warnings),
    }
    yield {"event": "report", "html": page(result, brief=True)}


def _bars(guidance: Guidance) -> Event:
    bars = [{"part": turn.part, "length": turn.bar, "words": turn.words} for turn in guidance.turns]
    return {"event": "bars", "bars": bars, "words": guidance.standing}


def _aligned(result: Alignment, against: Design | str) -> Iterator[Event]:
    judged = _judged(result.diagnosis.path.name, against, result.headline, result.passed)
    yield judged | {"next": [fix.text for fix in result.fixes], "warnings": len(result.warnings)}
    yield {"event": "report", "html": page(result.diagnosis, brief=True)}


def alignment(request: Request) -> Iterator[Event]:
    settings, against = DiagnoseOptions.from_options(_settings(request)), _against(request)
    swept = read_build(name := request.main_file(request.files), settings)
    yield _overlay(name, swept.response())
    yield _bars((aligner := Aligner(intent_of(against, settings, swept.ohms), settings, swept)).step())
    yield from _aligned(aligner.conclusion(), against)


def _sweeping(request: Request) -> SweepOptions:
    return SweepOptions.from_options(request.own(SweepOptions, skip=("name",)) | request.instrument())


def _saved_sweeps() -> Iterator[Event]:
    return (file_event(path.name, path.read_bytes()) for path in Path().glob("*.s2p"))


def live_alignment(request: Request) -> Iterator[Event]:
    talk, against = CONVERSATION.get(), _against(request)

    def shown(guidance: Guidance, response: Response) -> None:
        talk.send(_overlay("the analyser", response))
        talk.send(_judged("Your build, with port 1 at its input", against, f"Aligning. {guidance.standing}", None))
        talk.send(_bars(guidance))

    settings = DiagnoseOptions.from_options(_settings(request))
    result = align_live(against, _sweeping(request), settings, None, talk.ask, shown)
    yield from _saved_sweeps()
    yield from _aligned(result, against)


def sweep(request: Request) -> Iterator[Event]:
    """The browser then has it checked, as if it had been dropped."""
    settings = DiagnoseOptions.from_options(_settings(request))
    intent = intent_of(_against(request), settings, (OHMS, OHMS)) if request.spec or request.beside else None
    try:
        swept = take_sweep(
            _sweeping(request), intent, intent.targets if intent else settings, None, CONVERSATION.get().ask
        )
    except InstrumentError:
        yield from (event | {"partial": True} for event in _saved_sweeps())
        raise
    yield from ({"event": "said", "text": warning} for warning in swept.warnings)
    yield from _saved_sweeps()


def monte_carlo(request: Request) -> Iterator[Event]:
    def progress(done: int, trials: int) -> None:
        announce(Progress(f"{done:,} of {trials:,} builds", done / trials))

    options = request.local(YieldOptions, request.options) | {"jobs": None}
    yield {"event": "report", "html": page(estimate_yield(designed(request), progress=progress, **options), brief=True)}
