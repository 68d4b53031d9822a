"""One pass: render a ladder, sweep that deck, and compare."""

import math
from dataclasses import dataclass
from pathlib import Path

from spicegen.comparator.measure import Measured, Notch
from spicegen.comparator.response import Span, Sweep
from spicegen.comparator.survey import Survey, survey_notch, survey_passband
from spicegen.decks.render import render_deck, source_volts
from spicegen.designers.worksheet import Worksheet
from spicegen.engines.builtin import builtin_sweep
from spicegen.engines.ngspice import Ngspice
from spicegen.spec.spec import Spec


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
class Bench:
    spec: Spec
    name: str
    header: list[str]
    ngspice: Ngspice | None
    templates: Path | None

    def _survey(self, sweep: Sweep, sheet: Worksheet) -> Survey:
        if self.spec.kind.topology:
            return survey_passband(sweep, sheet.center, sheet.bandwidth, self.spec.stop)
        return survey_notch(sweep, sheet.center, sheet.bandwidth)

    def deck(self, dialect: str, sheet: Worksheet) -> str:
        sweep = deck_sweep(self._survey(builtin_sweep(sheet.ladder), sheet).measured, sheet.bandwidth)
        notch = not self.spec.kind.topology
        return render_deck(
            dialect, sheet.ladder, name=self.name, header=self.header, sweep=sweep, notch=notch, folder=self.templates
        )

    def simulate(self, sheet: Worksheet) -> Survey:
        if not self.ngspice:
            return self._survey(builtin_sweep(sheet.ladder), sheet)
        volts = source_volts(sheet.ladder.source_ohms, sheet.ladder.load_ohms)
        return self._survey(self.ngspice.sweep(self.deck("ngspice", sheet), source_volts=volts), sheet)
