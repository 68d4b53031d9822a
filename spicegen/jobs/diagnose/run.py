"""`diagnose`: fit the intended circuit to the sweep of a build, name what is wrong, and work out the cure."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from spicegen.comparator.checks import all_passed, bounded
from spicegen.engines.choice import Engine, choose_engine
from spicegen.errors import InputError
from spicegen.formats.decks.analysis import Analysis
from spicegen.formats.decks.circuit import readable_deck
from spicegen.formats.decks.digits import shortened_circuit
from spicegen.formats.files.disk import PathLike
from spicegen.formats.tables.stock import read_stock
from spicegen.jobs.design.files.design_file import load_design
from spicegen.jobs.design.planners.cores import stock_of
from spicegen.jobs.design.remeasure import edit_notices
from spicegen.jobs.design.result import Design
from spicegen.jobs.diagnose.cure import Cure, cure
from spicegen.jobs.diagnose.examination import MOST_SWEEPS, Examination, covers, examine, is_blind, read_build
from spicegen.jobs.diagnose.explanation import Explanation
from spicegen.jobs.diagnose.findings import Finding, board_of, findings_of
from spicegen.jobs.diagnose.fixes import Fix
from spicegen.jobs.diagnose.intent import Intent, intent_of_circuit, intent_of_design
from spicegen.jobs.diagnose.model import BuildModel
from spicegen.jobs.diagnose.observed import Observed
from spicegen.jobs.diagnose.options import DiagnoseOptions
from spicegen.jobs.diagnose.outlook import PROMISE, SURELY, share_cured
from spicegen.jobs.diagnose.result import Diagnosis, Simulated
from spicegen.model.arrays import Reals
from spicegen.model.response import Response
from spicegen.model.units import show, typed
from spicegen.parts.stock import Stock, series_stock

_WORTH_DOING = 0.1
"""The least gain in the share of boards that pass: a hand must not chase settings that are no better."""


def intent_of(against: Design | PathLike, options: DiagnoseOptions, reference: tuple[float, float]) -> Intent:
    if isinstance(against, Design):
        return intent_of_design(against, options, [Path(path) for path in against.spec.inputs])
    if (path := Path(against)).suffix.lower() == ".json":
        return intent_of_design(load_design(path), options, [path])
    return intent_of_circuit(path, options, reference)


def stock_for(options: DiagnoseOptions, design: Design | None) -> Stock:
    if options.stock:
        return read_stock(Path(options.stock), options.pairs)
    if options.series:
        return series_stock(options.series, options.pairs)
    own = design and (design.spec.series or (design.spec.stock and Path(design.spec.stock).exists()))
    found = stock_of(replace(design.spec, pairs=design.spec.pairs or options.pairs)) if design and own else None
    return found or series_stock("E24", True)


def _simulated(
    model: BuildModel, intent: Intent, x: Reals, ends: tuple[float, float], engine: Engine, title: str
) -> Simulated:
    ports = replace(model.ports(x), source_ohms=ends[0], load_ohms=ends[1])
    survey = intent.surveyed(model.sweep(x, ends))
    seen = survey.measured if survey.measured.anchor else intent.survey.measured
    ports, analysis = shortened_circuit(ports, seen, intent.targets), Analysis.of(seen, intent.width)
    deck = readable_deck(
        ports, name=intent.name, purpose=title, analysis=analysis, printing=bool(survey.measured.width)
    )
    if engine.ngspice:
        survey = intent.surveyed(engine.ngspice.sweep(deck, source_volts=ports.volts))
    return Simulated(deck, survey, intent.checks(survey))


def _within_sweep(built: Simulated, observed: Observed) -> Simulated:
    """A passband that the sweep does not reach is only the model's guess, and passes nothing."""
    measured, ends = built.survey.measured, [drive.frequency[[0, -1]] for drive in observed.drives]
    low, high = float(np.min(ends)), float(np.max(ends))
    if not measured.anchor or low <= measured.anchor <= high:
        return built
    beyond = max(low - measured.anchor, measured.anchor - high)
    return replace(built, checks=(*built.checks, bounded("passband_swept", "at most", 0.0, beyond, "Hz")))


def _advice(best: Explanation, findings: Sequence[Finding]) -> Iterator[str]:
    observed = best.fit.observed
    if observed.reversed:
        yield "the sweep fits best with port 1 at the filter's output; the parts are named as they are drawn"
    if any(finding.alternative for finding in findings):
        both_ways = len({drive.reversed for drive in observed.drives}) > 1
        lacking = (
            "with phase" if not observed.has_phase else "" if both_ways else "from the other end too, and give both"
        )
        yield "the sweep cannot tell these causes apart: before you change anything, make the tests above" + (
            lacking and f", or sweep it {lacking}"
        )
    if any(finding.kind in ("open", "short") for finding in findings):
        yield "an open or a short hides the parts beyond it: mend it, sweep again, and diagnose that sweep"
    batch = {f.quantity: f.fitted for f in findings if f.part == "crystals" and not f.alternative}
    if batch:
        units = {"fs": ("Hz", 8), "lm": ("H", 4), "esr": ("Ω", 3), "c0": ("F", 3)}
        flags = " ".join(f"--{name} {typed(value, *units[name])}" for name, value in batch.items())
        yield f"these are not the crystals that were assumed: to design afresh for them, use {flags}"


def _limits_of(observed: Observed) -> Iterator[str]:
    if not observed.has_phase:
        yield "the sweep has no phase, so small faults can hide, and a fault cannot be told from its mirror image"
    if all(len(drive.waves) < 2 for drive in observed.drives):
        yield "the sweep has no S11, which tells most about where a fault lies: export a .s2p file if you can"
    if any(drive.absolute for drive in observed.drives):
        yield "the levels have no reference, so a loss of Q shows only in the shape: give --through"


def _remedy(found: Examination, stock: Stock, *, passes: bool, adjusting: bool) -> tuple[Cure, bool]:
    """And whether the build is marginal. One that passes is left alone, unless it is that and can be bettered."""
    model, intent, readings = found.model, found.intent, found.readings
    if not passes:
        return cure(model, intent, readings, stock, adjusting=adjusting), False
    as_it_is = Cure((), readings[0].fit.x[: len(model.unknowns)], intent.ends)
    possible = [*readings, *found.overruled]
    good = share_cured(model, intent, possible, as_it_is)
    if good < SURELY and (adjusting or readings[0].faults):
        further = cure(model, intent, readings, stock, adjusting=adjusting)
        if share_cured(model, intent, possible, further) > good + _WORTH_DOING:
            return further, True
    return as_it_is, good < SURELY


def _explained(found: Examination, stock: Stock, engine: Engine, adjusting: bool) -> dict[str, Any]:
    model, intent, readings = found.model, found.intent, found.readings
    best, built = readings[0], readings[0].fit.x[: len(model.unknowns)]
    as_built = _simulated(model, intent, built, intent.ends, engine, "As built: the values that fit the sweep")
    remedy, marginal = _remedy(found, stock, passes=all_passed(as_built.checks), adjusting=adjusting)
    findings = findings_of(model, readings, found.mirror, remedy.couplings)
    other, otherwise = next(iter(readings[1:]), None) if findings and remedy.fixes else None, tuple[Fix, ...]()
    if other and not (
        other.faults - best.faults and all(fault.kind in ("open", "short") for fault in other.faults - best.faults)
    ):
        otherwise = cure(model, intent, [other], stock).fixes
    cured = as_built = _within_sweep(as_built, found.whole)
    advice = list(_advice(best, findings))
    if found.mirror and any(model.unknowns[index].part == fix.part for index in model.trimmers for fix in remedy.fixes):
        advice.append("it sweeps much alike from both ends: the trimmers are named as if port 1 was at its input")
    if findings and model.trimmers and is_blind(intent, found.sweeps[0]):
        advice.append(
            "so little gets through that trimmers far out can look like a fault: before you change a part, turn "
            "each for the most signal, and sweep again"
        )
    if marginal and not remedy.fixes:
        advice.append(
            "the analyser's own errors could hide a miss: sweep it from the other end too, and give `diagnose` both"
        )
    if remedy.fixes:
        cured = _simulated(model, intent, remedy.x, remedy.ends, engine, "Cured: as built, with the changes made")
    hidden = any(finding.kind in ("open", "short") for finding in findings)
    if not all_passed(cured.checks) and not (hidden and remedy.fixes):
        beyond = any(check.name == "passband_swept" for check in cured.checks)
        advice.append(
            "sweep a wider span, which holds the whole passband"
            if beyond
            else "no change was found that meets every target: "
            + "make these and sweep again, " * bool(remedy.fixes)
            + "offer more capacitors, or ease a target"
        )
    elif remedy.fixes:
        sure = bounded("boards_cured", "at least", PROMISE, share_cured(model, intent, readings, remedy), "")
        cured = replace(cured, checks=(*cured.checks, sure))
        if not all_passed(cured.checks) and not hidden:
            advice.append("this is a first step: make the changes, sweep again, and diagnose that sweep")
    own = {"findings": findings, "fixes": remedy.fixes, "alternative_fixes": otherwise, "board": board_of(model, best)}
    return own | {"as_built": as_built, "cured": cured, "advice": tuple(advice), "marginal": marginal}


def _unexplained(found: Examination) -> dict[str, Any]:
    low, high = (show(float(end), "Hz", 7) for end in found.whole.drives[0].frequency[[0, -1]])
    advice = (
        "check that this is a sweep of this filter, with the analyser calibrated; "
        "or there are several faults, or one of a kind that is not modelled"
        if covers(found.whole, found.intent)
        else f"the sweep, {low} to {high}, does not reach {show(found.intent.center, 'Hz', 7)}: sweep around that"
    )
    return {"findings": (), "fixes": (), "alternative_fixes": (), "as_built": None, "cured": None, "advice": (advice,)}


def concluded(found: Examination, settings: DiagnoseOptions, *, adjusting: bool = False) -> Diagnosis:
    """If `adjusting`, no part is changed."""
    intent, whole, explained = found.intent, found.whole, found.explained
    stock, engine = stock_for(settings, intent.design), choose_engine(settings.engine, settings.timeout)
    warnings = [warning for sweep in found.sweeps for warning in sweep.warnings]
    warnings += [*(edit_notices(intent.design) if intent.design else ()), *_limits_of(whole), *engine.warnings]
    if explained and found.residual > max(3 * whole.noise * math.sqrt(2), 0.004):
        warnings.append(
            f"the fit leaves {found.residual:.3f}, more than noise would: the build has more in it than the model, "
            "so take the values as likely, not as measured"
        )
    first = whole.drives[0]
    fitted = found.seen[: first.waves.size].reshape(first.waves.shape)
    named = [Path(name) for name in (settings.stock, settings.through) if name]
    return Diagnosis(
        path=found.sweeps[0].path,
        intent=intent,
        explained=explained,
        residual=found.residual,
        reversed=explained and whole.reversed,
        engine=engine.name,
        swept=Response(first.frequency, first.waves[0], first.waves[1] if len(fitted) > 1 else None, whole.has_phase),
        fitted=Response(first.frequency, fitted[0], fitted[1] if len(fitted) > 1 else None),
        warnings=tuple(dict.fromkeys(warnings)),
        inputs=(*(sweep.path for sweep in found.sweeps), *intent.inputs, *named),
        **(_explained(found, stock, engine, adjusting) if explained else _unexplained(found)),
    )


def diagnose(sweep: PathLike, /, *more: PathLike, against: Design | PathLike, **options: Any) -> Diagnosis:
    """Why a built filter misses: `diagnose("built.s2p", against="ssb.json")`. Options are those of `spicegen diagnose`.

    `against` is a design, a netlist or an LTspice sheet. `more` sweeps of the same board, unchanged, may be wider or
    from the other end. Sweeps that no likely build gives have `explained` false.
    """
    if len(more) >= MOST_SWEEPS:
        raise InputError(f"give at most {MOST_SWEEPS} sweeps of one board")
    settings = DiagnoseOptions.from_options(options)
    sweeps = [read_build(path, settings) for path in (sweep, *more)]
    intent = intent_of(against, settings, sweeps[0].ohms)
    return concluded(examine(BuildModel(intent.assembly, settings, intent.center), intent, sweeps), settings)
