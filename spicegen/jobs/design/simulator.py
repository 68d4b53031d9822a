"""Rendering a draft as a deck, and sweeping that deck."""

import math
from dataclasses import dataclass
from pathlib import Path

from spicegen.comparator.measure import Measured, Notch
from spicegen.comparator.survey import Survey, survey_notch, survey_passband
from spicegen.designers.brief import Draft
from spicegen.engines.builtin.chain import builtin_sweep
from spicegen.engines.ngspice.driver import Ngspice
from spicegen.formats.decks.ladder import render_deck
from spicegen.jobs.design.spec import Spec
from spicegen.model.response import Span, Sweep, source_volts


def deck_sweep(measured: Measured, rough_width: float) -> Span:
    """The deck's own `.ac` line: round frequencies, fine enough for the deck to print the bandwidth to 0.01%."""
    if isinstance(measured, Notch):
        center, width = measured.center_hz, measured.notch_width_hz or rough_width
    else:
        center, width = measured.center_hz or measured.peak_hz, measured.bandwidth_hz or rough_width
    step = 10.0 ** math.floor(math.log10(width / 5))
    start, stop = math.floor((center - 1.5 * width) / step) * step, math.ceil((center + 1.5 * width) / step) * step
    return Span(round(max(start, step), 6), round(stop, 6), 3001)


@dataclass(frozen=True)
class Simulator:
    spec: Spec
    name: str
    header: list[str]
    ngspice: Ngspice | None
    templates: Path | None

    def _survey(self, sweep: Sweep, draft: Draft) -> Survey:
        if self.spec.kind.response == "bandpass":
            return survey_passband(sweep, draft.center, draft.bandwidth, self.spec.stop)
        return survey_notch(sweep, draft.center, draft.bandwidth)

    def deck(self, dialect: str, draft: Draft) -> str:
        sweep = deck_sweep(self._survey(builtin_sweep(draft.ladder), draft).measured, draft.bandwidth)
        notch = self.spec.kind.response == "notch"
        return render_deck(
            dialect, draft.ladder, name=self.name, header=self.header, sweep=sweep, notch=notch, folder=self.templates
        )

    def survey(self, draft: Draft) -> Survey:
        if not self.ngspice:
            return self._survey(builtin_sweep(draft.ladder), draft)
        volts = source_volts(draft.ladder.source_ohms, draft.ladder.load_ohms)
        return self._survey(self.ngspice.sweep(self.deck("ngspice", draft), source_volts=volts), draft)
