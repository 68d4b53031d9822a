"""Rendering a draft as a deck, and sweeping that deck."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from spicegen.comparator.measure import Measured, Notch
from spicegen.comparator.survey import Survey, survey_notch, survey_passband
from spicegen.designers.brief import Draft
from spicegen.engines.builtin.chain import builtin_sweep
from spicegen.engines.ngspice.driver import Ngspice
from spicegen.formats.decks.ladder import DIALECTS, render_deck
from spicegen.jobs.design.spec import Spec
from spicegen.model.ladder import Ladder
from spicegen.model.response import Span, Sweep, source_volts
from spicegen.options.targets import Targets


def deck_sweep(measured: Measured, rough_width: float) -> Span:
    """The deck's own `.ac` line: round frequencies, fine enough for the deck to print the bandwidth to 0.01%."""
    if isinstance(measured, Notch):
        center, width = measured.center_hz, measured.notch_width_hz or rough_width
    else:
        center, width = measured.center_hz or measured.peak_hz, measured.bandwidth_hz or rough_width
    step = 10.0 ** math.floor(math.log10(width / 5))
    start, stop = math.floor((center - 1.5 * width) / step) * step, math.ceil((center + 1.5 * width) / step) * step
    return Span(round(max(start, step), 6), round(stop, 6), 3001)


def survey_for(
    spec: Spec, sweep: Sweep, center: float, width: float, *, skirts: bool = True, targets: Targets | None = None
) -> Survey:
    if spec.kind.response == "notch":
        return survey_notch(sweep, center, width)
    return survey_passband(sweep, center, width, targets or spec, skirts=skirts)


@dataclass(frozen=True)
class Simulator:
    spec: Spec
    name: str
    header: list[str]
    ngspice: Ngspice | None
    templates: Path | None
    _decks: dict[tuple[str, Ladder, Span], str] = field(default_factory=dict, init=False, repr=False, compare=False)

    def decks(self, draft: Draft, dialects: Sequence[str] = DIALECTS) -> dict[str, str]:
        seen = survey_for(self.spec, builtin_sweep(draft.ladder), draft.center, draft.bandwidth, skirts=False)
        sweep = deck_sweep(seen.measured, draft.bandwidth)
        return {dialect: self._rendered(dialect, draft.ladder, sweep) for dialect in dialects}

    def _rendered(self, dialect: str, ladder: Ladder, sweep: Span) -> str:
        """The deck that was simulated last is most often the one handed over."""
        if (key := (dialect, ladder, sweep)) not in self._decks:
            notch = self.spec.kind.response == "notch"
            self._decks[key] = render_deck(
                dialect, ladder, name=self.name, header=self.header, sweep=sweep, notch=notch, folder=self.templates
            )
        return self._decks[key]

    def deck(self, dialect: str, draft: Draft) -> str:
        return self.decks(draft, [dialect])[dialect]

    def survey(self, draft: Draft, targets: Targets | None = None) -> Survey:
        sweep = builtin_sweep(draft.ladder)
        if self.ngspice:
            volts = source_volts(draft.ladder.source_ohms, draft.ladder.load_ohms)
            sweep = self.ngspice.sweep(self.deck("ngspice", draft), source_volts=volts)
        return survey_for(self.spec, sweep, draft.center, draft.bandwidth, targets=targets)
