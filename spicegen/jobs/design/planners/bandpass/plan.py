"""A band-pass design with every choice made. The loop corrects only its brief's bandwidth and centre."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from spicegen.comparator.measure import Measured
from spicegen.comparator.single_sweep import PassbandEstimate, estimate_passband
from spicegen.comparator.survey import Survey, survey_passband
from spicegen.designers.brief import Brief, Draft
from spicegen.designers.neutralizing import neutralized, without_c0
from spicegen.designers.resonators import Warp, inductance
from spicegen.engines.builtin.chain import builtin_sweep, gain_db
from spicegen.errors import UnbuildableError
from spicegen.jobs.design.planners.plan import Plan
from spicegen.jobs.design.spec import Spec
from spicegen.model.ladder import Ladder, Resonator
from spicegen.model.parts import Lumped
from spicegen.model.prototype import Prototype
from spicegen.model.units import show
from spicegen.parts.cores import Coil
from spicegen.parts.fitting import StrayCure, fitted
from spicegen.parts.matching import MATCH_COIL_Q, Windings

_CORE_K, _AIR_K = 0.8, 0.4


@dataclass(frozen=True)
class BandpassPlan(Plan):
    brief: Brief
    center: float | None
    """Where the passband is wanted: the user's centre, or one chosen for them."""
    windings: Windings | None = None
    coils: Mapping[str, Coil] = field(default_factory=dict)
    """Coupling and neutralizing coils whose turns are settled, by name."""
    free_width: bool = False

    @classmethod
    def of(
        cls, spec: Spec, prototype: Prototype, resonators: tuple[Resonator, ...], ends: tuple[float, float] | None
    ) -> Self:
        assert spec.bw is not None
        in_air = any(isinstance(p, Lumped) and p.wound and p.wound.former_mm for p in resonators[0])
        ways: dict[str, Any] = {"end_kind": spec.ends, "coupling_kind": spec.coupling}
        ways["winding_k"] = spec.winding_k or (_AIR_K if in_air else _CORE_K)
        return cls(spec, Brief(prototype, resonators, spec.bw, spec.center, ends, **ways), spec.center)

    def briefed(self, **changes: Any) -> Self:
        return replace(self, brief=replace(self.brief, **changes))

    def aimed(self, bandwidth: float, center: float | None) -> Self:
        same = (bandwidth, center) == (self.brief.bandwidth, self.brief.center)
        return self if same else self.briefed(bandwidth=bandwidth, center=center)

    @property
    def prototype(self) -> Prototype:
        return self.brief.prototype

    @property
    def design_bandwidth(self) -> float:
        return self.brief.bandwidth

    @property
    def design_center(self) -> float | None:
        return self.brief.center

    @property
    def bandwidth(self) -> float:
        """The width that is wanted, at the spec's level."""
        assert self.spec.bw is not None
        return self.spec.bw

    @property
    def half_power_guess(self) -> float:
        """What a Butterworth filter of that width has at half power. Other shapes are near enough to start from."""
        excess = 10 ** (self.spec.level / 10) - 1 if self.spec.bw_level else 1
        return float(self.bandwidth / excess ** (0.5 / self.prototype.order))

    @property
    def free_termination(self) -> bool:
        spec = self.spec
        return spec.kind.quartz and not spec.terminations and not spec.match and self.brief.ends != spec.standard_ends

    @property
    def _as_designed(self) -> tuple[Resonator, ...]:
        return without_c0(self.brief.resonators) if self.spec.neutralize else self.brief.resonators

    @property
    def warp(self) -> Warp:
        return Warp.of([part for resonator in self._as_designed for part in resonator])

    @cached_property
    def narrowest(self) -> float:
        """The design bandwidth at which an end resonator's own loss leaves no room for a termination (Eq. 4-6)."""
        ends = (self.brief.resonators[0][0], self.brief.resonators[-1][0])
        widths = [part.esr / (2 * math.pi * inductance(part)) for part in ends]
        share = 0.5 if self.prototype.order == 1 else 1.0
        return share * max(q * width for q, width in zip(self.prototype.q, widths, strict=True))

    def draft(self) -> Draft:
        """The ladder as the paper's equations give it."""
        return self._draft

    @cached_property
    def _draft(self) -> Draft:
        spec, brief = self.spec, self.brief
        direct = spec.equal_capacitors and brief.ends  # these have no end capacitors, whatever the termination
        if direct or spec.neutralize:
            brief = replace(brief, ends=None if direct else brief.ends, resonators=self._as_designed)
        draft = spec.kind.designer(brief)
        if direct:
            draft = replace(draft, ladder=Ladder(*direct, draft.ladder.arms))
        return neutralized(draft, self.brief.resonators, spec.coil_q or MATCH_COIL_Q) if spec.neutralize else draft

    def fitted(self, draft: Draft, *, trim: bool) -> Draft:
        cure: StrayCure = "none" if self.spec.equal_capacitors else "trim" if trim else "absorb"
        return fitted(draft, self.spec, self.windings, cure, self.coils)

    def built(self) -> Draft:
        return self._built

    @cached_property
    def _built(self) -> Draft:
        return self.fitted(self.draft(), trim=not self.spec.no_iterate)

    @cached_property
    def untrimmed(self) -> Ladder:
        return self.fitted(self.draft(), trim=False).ladder

    def fault(self) -> UnbuildableError | None:
        """Why this cannot be built, if it cannot."""
        return self._fault

    @cached_property
    def _fault(self) -> UnbuildableError | None:
        try:
            ladder, built = self.draft().ladder, self.untrimmed
        except UnbuildableError as error:
            return error.with_traceback(None)
        for given, needed in zip(self.brief.ends or (), (ladder.source_ohms, ladder.load_ohms), strict=False):
            if needed != given:
                cause = f"{show(given, 'Ω')} is too {'low' if needed > given else 'high'} a termination"
                return UnbuildableError(cause, option="r0")
        if part := next((part for part in ladder.parts if part.value <= 0), None):
            if self.spec.kind.quartz and self.spec.kind.topology == "mesh":
                cause = "series capacitors can only pull an LSB ladder up, and it already sits above that centre"
                return UnbuildableError(cause, option="center")
            if part.resonator is None:
                return UnbuildableError(f"{part.name} would have to be negative")
            return UnbuildableError(
                f"the capacitors around resonator {part.resonator + 1} leave no room to tune it ({part.name} < 0)"
            )
        if swamped := [part.name for part in built.parts if part.value <= 0]:
            sort, option = ("stray", "stray") if self.spec.stray else ("parasitic", "coil_c")
            return UnbuildableError(f"the {sort} capacitance is more than {swamped[0]} should be", option=option)
        return None

    @cached_property
    def estimate(self) -> PassbandEstimate | None:
        draft = self.built()
        return estimate_passband(
            lambda f: gain_db(draft.ladder, 0.0, f, {}), draft.center, draft.bandwidth, self.spec.level
        )

    def preview(self, *, skirts: bool = False) -> Survey:
        """The response on the built-in solver."""
        return self._surveyed(skirts=True) if skirts else self._preview

    @cached_property
    def _preview(self) -> Survey:
        return self._surveyed(skirts=False)

    def _surveyed(self, *, skirts: bool) -> Survey:
        draft = self.built()
        return survey_passband(builtin_sweep(draft.ladder), draft.center, draft.bandwidth, self.spec, skirts=skirts)

    def foreseen(self) -> Measured:
        return self._preview.measured

    def held(self) -> Self | None:
        """With the width and the centre that it has, as those for the loop to keep."""
        band = self.preview().measured
        if not (band.width and band.center_hz):
            return None
        spec = replace(self.spec, bw=max(band.width, 5), center=band.center_hz)
        return replace(self, spec=spec, center=band.center_hz, free_width=True)

    def widened(self) -> Iterator[Self]:
        for factor in (1.25, 1.6) if self.free_width else ():
            if not (wider := self.aimed(factor * self.design_bandwidth, self.design_center)).fault():
                yield from filter(None, [wider.held()])

    @cached_property
    def corrected_guess(self) -> Self:
        """Aimed so that its lossless passband, warped by C0 in closed form, has the bandwidth wanted."""
        least, wanted = 1.1 * self.narrowest, self.half_power_guess
        plan = self.aimed(max(wanted, least), self.center)
        with contextlib.suppress(UnbuildableError):
            for _ in range(3):
                factor = min(wanted / plan.draft().bandwidth, 1.3)
                if abs(factor - 1) < 1e-9:
                    break
                plan = plan.aimed(max(plan.design_bandwidth * factor, least), plan.center)
        return plan

    def textbook(self) -> Self:
        """The paper's start: the target itself, or for `slope` widened by the effective inductance (section 9)."""
        warp, center = self.warp, self.center
        if self.spec.strategy != "slope" or self.spec.kind.topology != "mesh" or not warp.fs:
            return self.aimed(self.half_power_guess, center)
        # The reactance slope at the passband's upper edge gives Lm / (1 - offset/gap)². Designing with that inductance
        # gives the same capacitors as designing with Lm for a bandwidth that much greater.
        upper_edge = center + self.bandwidth / 2 if center else warp.fs + self.bandwidth
        return self.aimed(self.half_power_guess / max(1 - (upper_edge - warp.fs) / warp.gap, 0.2) ** 2, center)

    def _partway(self, other: Self, share: float) -> Self:
        start, end = self.brief, other.brief
        center = start.center and end.center and start.center + share * (end.center - start.center)
        return self.aimed(start.bandwidth + share * (end.bandwidth - start.bandwidth), center)

    def _towards(self, wanted: Self) -> Self:
        """The wanted plan or, if that steps over a limit, the last one before it on the way from this."""
        if wanted.fault() is None:
            return wanted
        good, bad = 0.0, 1.0
        for _ in range(12):
            middle = (good + bad) / 2
            good, bad = (good, middle) if self._partway(wanted, middle).fault() else (middle, bad)
        return self._partway(wanted, 0.9 * good)  # at the limit itself a capacitor vanishes

    def first_pass(self) -> Self:
        """`auto` starts where the plan was aimed, and the other strategies where the paper does."""
        return self if self.spec.strategy == "auto" else self._towards(self.textbook())

    def next_pass(self, tried: Self, survey: Survey) -> Self | None:
        """Scale the design bandwidth by wanted over measured, and move the centre by its miss."""
        measured, width = survey.measured, survey.width(self.spec.level)
        if not (width and measured.center_hz):
            return None
        last = tried.brief
        center = self.center and last.center and last.center + self.center - measured.center_hz
        following = self._towards(self.aimed(last.bandwidth * self.bandwidth / width, center))
        stuck = abs(following.design_bandwidth / last.bandwidth - 1) < 1e-7 and following.design_center == last.center
        return None if stuck else following
