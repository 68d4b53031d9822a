"""Self-contained HTML: the build sheet, the pages for the results of other jobs, and notebook fragments."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

from spicegen.comparator.checks import all_passed
from spicegen.comparator.kinds.registry import kind_of
from spicegen.errors import InputError
from spicegen.formats.files.disk import readable
from spicegen.formats.templates import render
from spicegen.jobs.design.naming import target_line
from spicegen.jobs.design.result import Design, passes_table
from spicegen.jobs.design.variable_bandwidth import settings_table
from spicegen.jobs.diagnose.result import Diagnosis
from spicegen.jobs.montecarlo.result import Yield
from spicegen.jobs.probe.alignment import alignment, alignment_table
from spicegen.jobs.verify.result import Verification
from spicegen.model.units import show
from spicegen.parts.trimmers import trimmers_table
from spicegen.reports.diagnosis import suspects
from spicegen.reports.exports import command
from spicegen.reports.schematic import schematic
from spicegen.reports.views import Result, inline_svg
from spicegen.text.tables import check_label, checks_table, figures_table, parts_table, verdict
from spicegen.text.windings import traps_table, winding_table
from spicegen.text.words import terminations
from spicegen.version import __version__

CW_BANDWIDTH = 1000.0
"""Filters up to this wide are shown with a keyed tone."""
_CURVES = {"passband": "Passband", "wide": "Wide response", "return-loss": "Return loss", "group-delay": "Group delay"}


def _plots(result: Result, titles: Mapping[str, str]) -> dict[str, str]:
    plots = {}
    for view, title in titles.items():
        with contextlib.suppress(InputError):  # a sweep with no S11 or no phase has fewer views
            plots[title] = inline_svg(result, view)
    return plots


def _design(design: Design, brief: bool) -> dict[str, Any]:
    spec, ladder = design.spec, design.ladder
    views = _CURVES | {"passband": kind_of(design.measured).view}
    views |= {"passes": "The loop's passes"} if design.prototype and len(design.iterations) > 1 else {}
    views |= {"without-c0": "What C0 does"} if any(crystal.c0 for crystal in ladder.crystals) else {}
    views |= (
        {"ringing": "A keyed tone"}
        if design.prototype and (spec.bw or design.measured.width or math.inf) <= CW_BANDWIDTH
        else {}
    )
    ends = terminations(ladder.source_ohms, ladder.load_ohms)
    return {
        "title": design.name,
        "subtitle": f"{design.title}; {ends}. Target: {target_line(spec)}.",
        "verdict": f"{verdict(design.checks)} ({design.engine})",
        "odds": str(design.odds),
        "checks": checks_table(design.checks, spec),
        "figures": figures_table({design.engine: design.measured}),
        "schematic": schematic(ladder),
        "stray": show(spec.stray, "F") if spec.stray else None,
        "plots": _plots(design, dict(list(views.items())[:2]) if brief else views),
        "parts": parts_table(ladder),
        "windings": winding_table(ladder),
        "trimmers": trimmers_table(ladder, design.measured.center_hz or 0.0, design.spec.coil_tol),
        "traps": traps_table(ladder),
        "stress": design.rating.table() if design.rating else [],
        "notes": design.notes,
        "settings": settings_table(design.settings),
        "passes": passes_table(design),
        "alignment": alignment_table(alignment(design)),
        "decks": {"ngspice": design.decks["ngspice"], "LTspice": design.decks["ltspice"]},
        "command": command(spec),
    }


def _verification(result: Verification, brief: bool) -> dict[str, Any]:
    against = f"; against the design {result.against.name}" if result.against else ""
    return {
        "title": readable(result.path.name),
        "subtitle": f"{'; '.join(result.choices)}{against}.",
        "verdict": f"{verdict(result.checks)} ({result.engine})",
        "steps": [(s.label, checks_table(s.checks, result.targets), result.figures(s)) for s in result.steps],
        "stress": result.decisive.rating.table() if result.decisive.rating else [],
        "plots": _plots(result, dict(list(_CURVES.items())[:2]) if brief else _CURVES),
    }


def _yield(result: Yield, brief: bool) -> dict[str, Any]:
    views = {"envelope": "Envelope"} | ({"sensitivity": "What to tighten"} if result.sensitivities else {})
    return {
        "title": result.builds.design.name,
        "subtitle": f"{result.builds.design.title}.",
        "verdict": result.headline,
        "findings": result.findings(),
        "limits": result.limits_table(),
        "sensitivities": result.sensitivity_table(),
        "plots": _plots(result, views | {key: f"Spread of {check_label(key)}" for key in result.figures if not brief}),
    }


def _diagnosis(result: Diagnosis, brief: bool) -> dict[str, Any]:
    intent, cured = result.intent, result.cured
    views = {
        "fit": "The sweep: S21",
        "fit-s11": "The sweep: S11",
        "cure": "Response",
        "cure-wide": "Wide response",
    }
    decks = {"as built": result.fitted_netlist, "with the changes": result.fixed_netlist if result.fixes else None}
    return {
        "title": readable(result.path.name),
        "subtitle": f"Diagnosed against {readable(intent.name)}; {terminations(*intent.ends)}.",
        "verdict": readable(result.headline),
        "lists": {
            "Does it need anything?": [result.standing] if result.standing else [],
            "What is wrong": result.finding_lines(),
            "What to change": [fix.text for fix in result.fixes],
            "Next": result.advice,
            "The board and the instrument, which are no fault": result.board_lines(),
        },
        "prognosis": cured and result.prognosis,
        "outlook": "neutral"
        if result.first_step or (result.marginal and not result.fixes)
        else "pass"
        if cured and all_passed(cured.checks)
        else "fail",
        "schematic": schematic(intent.design.ladder, suspects(result)) if intent.design and result.findings else [],
        "ambiguous": any(finding.alternative for finding in result.findings),
        "plots": _plots(result, {view: views[view] for view in (("fit", "cure") if brief else views)}),
        "figures": result.figures(),
        "checked": "Checks, with the changes" if result.fixes else "Checks, as built",
        "checks": checks_table(cured.checks, intent.targets) if cured else [],
        "decks": {name: deck for name, deck in decks.items() if deck},
    }


def _mood(result: Result) -> str:
    """A fault that is explained is not yet a good filter, so it is never green."""
    if isinstance(result, Diagnosis):
        return "neutral" if result.explained else "fail"
    judged = bool(result.builds.options.min_yield if isinstance(result, Yield) else result.checks)
    return "neutral" if not judged else "pass" if result.passed else "fail"


def page(result: Result, *, brief: bool = False) -> str:
    """A whole page or, if `brief`, a fragment with the tables, the schematic and the main curves."""
    if isinstance(result, Design):
        kind, context = "design", _design(result, brief)
    elif isinstance(result, Verification):
        kind, context = "verify", _verification(result, brief)
    elif isinstance(result, Diagnosis):
        kind, context = "diagnose", _diagnosis(result, brief)
    else:
        kind, context = "yield", _yield(result, brief)
    shared = {"brief": brief, "mood": _mood(result), "warnings": result.warnings, "version": __version__}
    return render(f"report/{kind}.html.j2", context | shared)
