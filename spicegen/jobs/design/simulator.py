"""Rendering a draft as a deck, and sweeping that deck."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from spicegen.comparator.measure import Measured
from spicegen.comparator.survey import Survey
from spicegen.designers.brief import Draft
from spicegen.engines.builtin.chain import builtin_sweep
from spicegen.engines.ngspice.driver import Ngspice
from spicegen.formats.decks.analysis import Analysis
from spicegen.formats.decks.digits import shortened
from spicegen.formats.decks.ladder import render_deck
from spicegen.jobs.design.spec import Spec
from spicegen.model.ladder import Ladder
from spicegen.model.response import source_volts
from spicegen.options.targets import Targets


@dataclass
class _Written:
    ladder: Ladder
    """With its values as the decks give them."""
    analysis: Analysis
    decks: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Simulator:
    spec: Spec
    name: str
    header: list[str]
    ngspice: Ngspice | None
    templates: Path | None
    writes: bool = True
    """Not so for a trial on the built-in solver, whose values need no shortening."""
    _known: dict[Ladder, _Written] = field(default_factory=dict, init=False, repr=False, compare=False)

    def _written(self, draft: Draft, seen: Measured | None = None) -> _Written:
        """Settled once for each ladder, so that the deck handed over is the one that was simulated."""
        if draft.ladder not in self._known:
            kind, sweep = self.spec.kind.response_kind, builtin_sweep(draft.ladder)
            seen = seen or kind.survey(sweep, draft.center, draft.bandwidth, self.spec, skirts=False).measured
            self._known[draft.ladder] = _Written(
                shortened(draft.ladder, seen, self.spec), Analysis.of(seen, draft.bandwidth)
            )
        return self._known[draft.ladder]

    def deck(self, dialect: str, draft: Draft) -> str:
        written = self._written(draft)
        if dialect not in written.decks:
            written.decks[dialect] = render_deck(
                dialect,
                written.ladder,
                name=self.name,
                header=self.header,
                analysis=written.analysis,
                folder=self.templates,
            )
        return written.decks[dialect]

    def survey(
        self,
        draft: Draft,
        targets: Targets | None = None,
        *,
        foreseen: Callable[[], Measured | None] = lambda: None,
        skirts: bool = True,
    ) -> Survey:
        ladder = self._written(draft, foreseen()).ladder if self.writes else draft.ladder
        sweep = builtin_sweep(ladder)
        if self.ngspice:
            volts = source_volts(ladder.source_ohms, ladder.load_ohms)
            sweep = self.ngspice.sweep(self.deck("ngspice", draft), source_volts=volts)
        kind = self.spec.kind.response_kind
        return kind.survey(sweep, draft.center, draft.bandwidth, targets or self.spec, skirts=skirts)
