"""`verify`: measure a netlist or a sweep, and judge it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from spicegen.comparator.cautions import response_cautions
from spicegen.comparator.checks import compare
from spicegen.comparator.discover import discover, find_dip
from spicegen.comparator.measure import Measured, Notch, Passband, measure_notch, measure_passband, width_of
from spicegen.comparator.survey import Survey, completed
from spicegen.engines.ngspice.driver import find_ngspice
from spicegen.errors import InputError
from spicegen.formats.decks.circuit import circuit_deck
from spicegen.formats.files import PathLike
from spicegen.formats.netlists.flatten import flatten
from spicegen.formats.netlists.netlist import parse
from spicegen.formats.netlists.ports import Wishes, find_ports, with_bench
from spicegen.formats.netlists.statements import read_source
from spicegen.formats.sweeps import is_sweep, read_sweep
from spicegen.jobs.design.design_file import as_design
from spicegen.jobs.design.remeasure import edit_notices
from spicegen.jobs.design.result import Design
from spicegen.jobs.verify.result import Step, Verification
from spicegen.model.circuit import motional_resonances
from spicegen.model.response import Response, source_volts
from spicegen.options.fields import choice, option, text
from spicegen.options.quantities import SECONDS
from spicegen.options.targets import Targets, Terminations
from spicegen.text.words import terminations

TOLERANCE = 0.01
CENTER_TOLERANCE = 0.1


@dataclass(frozen=True, kw_only=True)
class VerifyOptions(Targets, Terminations):
    source: str | None = option(text, "NAME", "the source to drive, or the node to drive if there is none")
    output: str | None = option(text, "NODE", "the node with the load")
    subckt: str | None = option(text, "NAME", "the subcircuit to put on a bench, with --r0")
    kind: str | None = option(choice("bandpass", "notch"), "KIND", "bandpass or notch (default: from the response)")
    dialect: str | None = option(choice("ltspice", "ngspice"), "NAME", "ltspice or ngspice (default: from the deck)")
    engine: str = option(choice("auto", "ngspice"), "NAME", "auto or ngspice: netlists always run in ngspice", "auto")
    timeout: float | None = option(SECONDS, "SECONDS", "allowed for each sweep (default 60)")

    @property
    def notch(self) -> bool | None:
        if self.kind or self.min_depth:
            return self.kind != "bandpass"
        return False if self.ripple_limit or self.limits else None

    def against(self, design: Design) -> "VerifyOptions":
        """With the design's targets where none is given. One made from its capacitor is held to the width it gave."""
        targets = replace(design.spec, cap=None, bw=width_of(design.measured)) if design.spec.cap else design.spec
        return replace(self.inheriting(targets), kind=self.kind or ("bandpass" if design.prototype else "notch"))


def _cautions(survey: Survey, options: VerifyOptions) -> Iterator[str]:
    measured = survey.measured
    yield from response_cautions(survey, options)
    if isinstance(measured, Passband) and options.notch:
        yield "no notch was found"
    if isinstance(measured, Notch) and options.bw and options.notch is None:
        yield "this is a notch, so --bw is checked against its width"


def _step(parameters: dict[str, float], ends: tuple[float, float], survey: Survey, options: VerifyOptions) -> Step:
    checks = compare(survey, options, tolerance=TOLERANCE, center_tolerance=CENTER_TOLERANCE)
    return Step(parameters, *ends, survey.response, survey.measured, checks)


def verify_netlist(path: Path, options: VerifyOptions, deck: str | None = None) -> Verification:
    netlist = parse(read_source(path, deck), options.dialect)
    top, wishes, choices = with_bench(netlist, Wishes(options.source, options.output, options.subckt, options.ends))
    steps, warnings = [], netlist.source.warnings
    for parameters in netlist.steps():
        overrides = {name.lower(): value for name, value in parameters.items()}
        ports = find_ports(netlist, flatten(netlist, top, overrides), wishes)
        ends = ports.source_ohms, ports.load_ohms
        sweep = find_ngspice(options.timeout).sweep(circuit_deck(ports), source_volts=source_volts(*ends))
        survey, found = discover(
            sweep,
            hint=netlist.sweep_hint(overrides),
            crystals=motional_resonances(ports.filter),
            notch=options.notch,
            targets=options,
        )
        steps.append(_step(parameters, ends, survey, options))
        choices += ports.choices
        warnings += [*found, *_cautions(survey, options)]
    if netlist.source.control:
        choices.append(f"line {netlist.source.control[0].line}: .control is not run; its sweep is only a hint")
    if netlist.ltspice:
        choices.append("read as LTspice: a coil with no Rser has 1 mΩ")
    unique = (tuple(dict.fromkeys(lines)) for lines in (choices, warnings))
    return Verification(
        path, "ngspice", tuple(steps), next(unique), next(unique), tuple(netlist.source.files), targets=options
    )


def _measure(response: Response, options: VerifyOptions) -> Measured:
    start = float(response.frequency[0])
    if options.notch or (options.notch is None and find_dip(response, start or None, demanded=False)):
        return measure_notch(response)
    rough = measure_passband(response)
    inside = response.between(rough.lower_edge_hz or 0, rough.upper_edge_hz or np.inf).db
    # Noise puts little maxima on the skirts, which would count as ripple. Third differences show noise but not shape.
    noise = float(np.median(np.abs(np.diff(inside, 3)))) / 3 if len(inside) > 30 else 0.0
    return measure_passband(response, noise_db=6 * noise)


def _verify_sweep(path: Path, options: VerifyOptions) -> Verification:
    options.forbid(("source", "output", "subckt", "dialect"), "on a measured sweep")
    raw = read_sweep(path)
    raw.response()
    raw.require_resonance("s21")
    data = raw.renormalised(options.ends or raw.ohms)
    response = data.response()
    measured = _measure(response, options)
    survey = completed(response, measured, options) if isinstance(measured, Passband) else Survey(response, measured)
    warnings = [*data.warnings, *_cautions(survey, options)]
    if not (measured.lower_edge_hz and measured.upper_edge_hz):
        warnings.append("a half-power edge is not within the sweep, so there is no width: sweep a wider span")
    elif (points := len(response.between(measured.lower_edge_hz, measured.upper_edge_hz).frequency)) < 20:
        warnings.append(f"only {points} points lie between the edges, so the figures are rough: sweep more finely")
    choices = [f"measured with {terminations(*raw.ohms)}"]
    choices += [f"renormalised to {terminations(*data.ohms)}"] if data is not raw else []
    step = _step({}, data.ohms, survey, options)
    return Verification(path, "measured", (step,), tuple(choices), tuple(warnings), (path,), targets=options)


def verify(file: PathLike, /, *, against: Design | PathLike | None = None, **options: Any) -> Verification:
    """Measure a netlist or a measured sweep, and check it against any targets: `verify("f.cir", bw="2.4k")`.

    Options are those of `spicegen verify`. `against` takes the targets from a design.
    """
    path, settings = Path(file), VerifyOptions.from_options(options)
    if path.suffix.lower() in (".json", ".toml"):
        raise InputError(f"{path} is not a circuit: verify its .cir file, or give a design to --against")
    design = as_design(against) if against else None
    settings = settings.against(design) if design else settings
    result = _verify_sweep(path, settings) if is_sweep(path) else verify_netlist(path, settings)
    if design is None:
        return result
    ours, theirs = (terminations(end.source_ohms, end.load_ohms) for end in (design.ladder, result.decisive))
    ratios = [getattr(design.ladder, end) / getattr(result.decisive, end) for end in ("source_ohms", "load_ohms")]
    note = f"the design has {ours}, and this has {theirs}: unless it is matched, give --r0"
    return replace(
        result,
        against=design,
        warnings=edit_notices(design) + result.warnings + ((note,) if abs(np.log(ratios)).max() > 0.1 else ()),
    )


def assert_meets(subject: Design | PathLike, /, **options: Any) -> None:
    """For tests: raise `AssertionError`, with the table of checks, unless a file or a design meets its targets."""
    __tracebackhide__ = True
    if isinstance(subject, Design) and not options:
        result: Design | Verification = subject
    elif isinstance(subject, Design):
        result = verify_netlist(Path(subject.name), VerifyOptions.from_options(options), subject.decks["ngspice"])
    else:
        result = verify(subject, **options)
    if not result.checks:
        raise InputError('there is nothing to assert: give a target, such as bw="2.4kHz"')
    if not result.passed:
        raise AssertionError(f"{getattr(subject, 'name', subject)} misses its target\n\n{result}")
