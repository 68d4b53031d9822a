"""What the filter was meant to do, and whether a circuit does it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from spicegen.comparator.checks import Check
from spicegen.comparator.discover import discover
from spicegen.comparator.harmonics import harmonic_spans
from spicegen.comparator.kinds.kind import Kind
from spicegen.comparator.kinds.registry import kind_of
from spicegen.comparator.measure import Measured
from spicegen.comparator.stopband import reach_of
from spicegen.comparator.survey import Survey
from spicegen.engines.builtin.chain import builtin_sweep
from spicegen.engines.builtin.nodal import circuit_sweep
from spicegen.engines.builtin.nodal_equations import is_linear
from spicegen.errors import InputError
from spicegen.formats.circuits.reading import read_circuit
from spicegen.formats.netlists.flatten import flatten
from spicegen.jobs.design.result import Design
from spicegen.jobs.design.spread.acceptance import WIDTH_ROOM
from spicegen.jobs.diagnose.pieces import Assembly, assembly_of_circuit, assembly_of_ladder
from spicegen.jobs.verify.bare import with_bench
from spicegen.jobs.verify.options import VerifyOptions
from spicegen.jobs.verify.ports import Wishes, find_ports
from spicegen.jobs.verify.steps import checks_of
from spicegen.model.circuit import motional_resonances
from spicegen.model.response import Response, Span, Sweep

_CENTER_ROOM = 0.15
AIM = 0.3
"""A cure aims within this share of the room that a build has."""
MAX_ELEMENTS = 250
_MORE_RIPPLE_DB = 1.0
_HIGHEST = 4.0
"""A high-pass build is judged up to so many times its cutoff. What its leads do beyond that, no usual sweep shows."""


def _level_above(sweep: Sweep, highest: float) -> Sweep:
    there = sweep([Span(highest, highest, 1)])

    def levelled(spans: Sequence[Span]) -> Response:
        found = sweep(spans)
        beyond = found.frequency > highest
        s11 = None if found.s11 is None or there.s11 is None else np.where(beyond, there.s11, found.s11)
        return replace(found, s21=np.where(beyond, there.s21, found.s21), s11=s11)

    return levelled


@dataclass(frozen=True, eq=False)
class Intent:
    name: str
    assembly: Assembly
    ends: tuple[float, float]
    survey: Survey
    """Of the circuit as it was drawn."""
    targets: VerifyOptions
    design: Design | None
    inputs: tuple[Path, ...]

    @property
    def center(self) -> float:
        return self.survey.measured.anchor or 0.0

    @property
    def kind(self) -> Kind[Any]:
        return kind_of(self.survey.measured)

    @property
    def width(self) -> float:
        return self.kind.width(self.survey.measured)

    @property
    def around(self) -> Span:
        """A build may lie some way from where it was meant to."""
        reach = min(6 * self.width, 2 * self.center / 3)
        return Span(self.center - reach, self.center + reach, 121)

    def surveyed(self, sweep: Sweep) -> Survey:
        center, _ = self.kind.locate(sweep([self.around]))
        if self.survey.measured.upper_edge_hz is None and not self.kind.dips:
            sweep = _level_above(sweep, max(_HIGHEST * self.center, self.targets.band.high if self.targets.band else 0))
        return self.kind.survey(sweep, center, self.width, self.targets)

    def glanced(self, sweep: Sweep) -> Survey:
        """For a search: twenty times as quick, and blind to what lies far from the passband."""
        return self.at_once(sweep, self.kind.locate(sweep([self.around]))[0])

    def build_targets(self, slack: float = 1.0) -> VerifyOptions:
        """With `slack` as a share of the room in width and centre."""
        if (targets := self.targets).band:
            return targets
        width, center = targets.tolerance or WIDTH_ROOM, targets.center_tolerance or _CENTER_ROOM
        return replace(targets, tolerance=slack * width, center_tolerance=slack * center)

    def checks(self, survey: Survey, slack: float = 1.0) -> tuple[Check, ...]:
        return checks_of(survey, self.build_targets(slack))

    def at_once(self, sweep: Sweep, center: float) -> Survey:
        """From one sweep, for a circuit whose place is known."""
        low, high = self.kind.span(self.survey.measured, 1.3 * self.kind.near_widths)
        spans = [Span(max(low + center - self.center, center / 50), high + center - self.center, 141)]
        spans += [Span(center - self.width / 50, center + self.width / 50, 41)] * self.kind.dips
        spans += [Span(*reach_of(limit, center), 25) for limit in self.targets.limits]
        spans += [Span(self.targets.band.low, self.targets.band.high, 25)] if self.targets.band else []
        if (band := self.targets.band) and self.targets.harmonics:
            spans += [span._replace(points=5) for span in harmonic_spans(band)]
        if self.kind.dips and self.width > self.center / 20:
            spans.append(Span(high, self.center + 11 * self.width, 12))
        return self.kind.measure(sweep([span for span in spans if span.start > 0]).ordered(), self.targets)


def _targets(given: VerifyOptions, meant: Measured, quartz: bool) -> VerifyOptions:
    """Where nothing is asked, the circuit as drawn sets the target. Crystals put a passband where they will."""
    usual = kind_of(meant).usual_limits(meant, given, _MORE_RIPPLE_DB)
    usual |= {"center": None} if quartz else {}
    return replace(given, **{name: getattr(given, name) or value for name, value in usual.items()})


def intent_of_design(design: Design, options: VerifyOptions, inputs: Sequence[Path]) -> Intent:
    options.forbid(
        ("source", "output", "subckt", "dialect", "r0", "rs", "rl"), "with a design, which has its own circuit"
    )
    ladder, meant = design.ladder, design.measured
    if not meant.anchor:
        raise InputError("this design has no passband with two edges, so there is nothing to compare a build with")
    kind = kind_of(meant)
    survey = kind.survey(builtin_sweep(ladder), meant.anchor, kind.width(meant), design.spec)
    targets = _targets(options.against(design), survey.measured, bool(ladder.crystals))
    ends = ladder.source_ohms, ladder.load_ohms
    return Intent(design.name, assembly_of_ladder(ladder), ends, survey, targets, design, tuple(inputs))


def intent_of_circuit(path: Path, options: VerifyOptions, reference: tuple[float, float]) -> Intent:
    """A circuit with no terminations is taken between those of the sweep."""
    netlist = read_circuit(path, None, options.dialect)
    top, wishes, _ = with_bench(
        netlist, Wishes(options.source, options.output, options.subckt, options.terminations), options
    )
    first = {name.lower(): value for name, value in netlist.steps()[0].items()}
    ports, _ = find_ports(netlist, flatten(netlist, top, first), wishes)
    if not is_linear(ports.filter):
        raise InputError(f"{path} has semiconductors or non-linear sources: give the passive filter alone")
    if len(ports.filter) > MAX_ELEMENTS:
        raise InputError(
            f"{path} has more than the {MAX_ELEMENTS} elements that can be diagnosed: give the filter alone"
        )
    if not ports.terminated:
        raise InputError(
            f"{path} lacks a source resistance or a load: give --r0, such as --r0 {reference[0]:g}, which adds them"
        )
    crystals = motional_resonances(ports.filter)
    survey, _ = discover(
        circuit_sweep(ports), hint=netlist.sweep_hint(first), crystals=crystals, kind=options.expected, targets=options
    )
    if not survey.measured.anchor:
        raise InputError(f"{path} has no passband, cutoff or notch to compare a build with: see `spicegen verify`")
    assembly = assembly_of_circuit(ports, survey.measured.anchor)
    targets = _targets(options, survey.measured, any(piece.kind == "crystal" for piece in assembly.pieces))
    ends = ports.source_ohms, ports.load_ohms
    return Intent(path.stem, assembly, ends, survey, targets, None, tuple(netlist.source.files))
