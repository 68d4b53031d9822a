"""A band-pass design with every choice made. Only the draft, the two numbers that the loop corrects, is left open."""

import math
from dataclasses import dataclass, replace

from spicegen.comparator.survey import Survey, survey_passband
from spicegen.designers.resonators import Resonator, Warp
from spicegen.designers.worksheet import Brief, Worksheet
from spicegen.engines.builtin import builtin_sweep
from spicegen.errors import UnbuildableError
from spicegen.ladder import Ladder
from spicegen.parts.fitting import NO_WINDINGS, fitted
from spicegen.parts.matching import Windings
from spicegen.prototypes.prototype import Prototype
from spicegen.prototypes.shapes import EQUAL_CAPACITOR_SHAPES
from spicegen.spec.quantities import show
from spicegen.spec.spec import Spec

TOLERANCE = 0.001
CENTER_TOLERANCE = 0.01


@dataclass(frozen=True)
class Draft:
    """What the designer is asked for, so that the filter comes out at what the user asked for."""

    bandwidth: float
    center: float | None

    def towards(self, other: "Draft", share: float) -> "Draft":
        center = self.center and other.center and self.center + share * (other.center - self.center)
        return Draft(self.bandwidth + share * (other.bandwidth - self.bandwidth), center)


@dataclass(frozen=True)
class Plan:
    spec: Spec
    prototype: Prototype
    resonators: tuple[Resonator, ...]
    ends: tuple[float, float] | None
    center: float | None
    untuned: frozenset[int] = frozenset()
    windings: Windings = NO_WINDINGS

    @property
    def bandwidth(self) -> float:
        assert self.spec.bw is not None
        return self.spec.bw

    @property
    def warp(self) -> Warp:
        return Warp.of([part for resonator in self.resonators for part in resonator])

    @property
    def narrowest(self) -> float:
        """The design bandwidth at which an end resonator's own loss leaves no room for a termination (Eq. 4-6)."""
        ends = (self.resonators[0][0], self.resonators[-1][0])
        widths = [part.esr / (2 * math.pi * (part.lm or part.value)) for part in ends]
        share = 0.5 if self.prototype.order == 1 else 1.0
        return share * max(q * width for q, width in zip(self.prototype.q, widths, strict=True))

    def sketch(self, draft: Draft) -> Worksheet:
        """The ladder as the paper's equations give it."""
        assert self.spec.kind.designer is not None
        direct = self.spec.shape in EQUAL_CAPACITOR_SHAPES  # these have no end capacitors, whatever the termination
        ends = None if direct else self.ends
        brief = Brief(self.prototype, self.resonators, draft.bandwidth, draft.center, ends, self.untuned)
        sheet = self.spec.kind.designer(brief)
        if direct and self.ends:
            return replace(sheet, ladder=replace(sheet.ladder, source_ohms=self.ends[0], load_ohms=self.ends[1]))
        return sheet

    def build(self, draft: Draft) -> Worksheet:
        """The ladder as it will be simulated."""
        return fitted(self.sketch(draft), self.spec, self.windings, trim=True)

    def untrimmed(self, draft: Draft) -> tuple[Ladder, Ladder]:
        """The designer's ladder, and the same with matching and strays: enough to tell whether it can be built."""
        sheet = self.sketch(draft)
        return sheet.ladder, fitted(sheet, self.spec, self.windings, trim=False).ladder

    def fault(self, draft: Draft) -> str | None:
        """Why this draft cannot be built, if it cannot."""
        try:
            ladder, built = self.untrimmed(draft)
        except UnbuildableError as error:
            return str(error)
        for given, needed in zip(self.ends or (), (ladder.source_ohms, ladder.load_ohms), strict=False):
            if needed != given:
                return f"{show(given, 'Ω')} is too {'low' if needed > given else 'high'} a termination"
        for part in ladder.parts:
            if part.value <= 0:
                if self.spec.kind.quartz and self.spec.kind.topology == "mesh":
                    return "series capacitors can only pull an LSB ladder up, and it already sits above that centre"
                return f"the capacitors around resonator {part.name[2:]} leave no room to tune it ({part.name} < 0)"
        if swamped := [part.name for part in built.parts if part.value <= 0]:
            return f"the stray capacitance is more than {swamped[0]} should be"
        return None

    def preview(self, draft: Draft, *, skirts: bool = False) -> Survey:
        """The draft's response on the built-in solver."""
        sheet = self.build(draft)
        stops = self.spec.stop if skirts else ()
        return survey_passband(builtin_sweep(sheet.ladder), sheet.center, sheet.bandwidth, stops, skirts=skirts)
