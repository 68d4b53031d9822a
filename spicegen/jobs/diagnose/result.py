"""What diagnosing a build gives."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from spicegen.comparator.checks import Check, all_passed
from spicegen.comparator.measure import Passband, measured_data
from spicegen.comparator.survey import Survey
from spicegen.formats.json_text import SCHEMA
from spicegen.jobs.diagnose.findings import BoardEffect, Finding
from spicegen.jobs.diagnose.fixes import Fix
from spicegen.jobs.diagnose.intent import Intent
from spicegen.model.response import Response
from spicegen.spelling import printable
from spicegen.text.notebook import ShownInNotebooks
from spicegen.text.tables import Table, aligned, checks_table, figures_table, missed_labels, verdict
from spicegen.text.words import one_line, terminations

_SLIGHT_K = 0.002
MARGINAL = "MARGINAL: the sweep cannot tell a pass from a miss"


def listed(title: str, lines: Iterable[str]) -> list[str]:
    rows = [f"  {one_line(line)}" for line in lines]
    return ["\n".join([title, *rows])] if rows else []


@dataclass(frozen=True, eq=False)
class Simulated:
    """A circuit between the filter's own terminations."""

    netlist: str
    survey: Survey
    checks: tuple[Check, ...]

    def data(self) -> dict[str, Any]:
        return {
            "passed": all_passed(self.checks),
            "measured": measured_data(self.survey.measured),
            "checks": list(map(asdict, self.checks)),
        }


@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis(ShownInNotebooks):
    path: Path
    intent: Intent
    explained: bool
    residual: float
    """The rms error of the complex S-parameters, or of their magnitudes if the sweep has no phase."""
    findings: tuple[Finding, ...]
    fixes: tuple[Fix, ...]
    alternative_fixes: tuple[Fix, ...]
    """In their place, if the likeliest alternative turns out to be the cause. They are not confirmed in ngspice."""
    reversed: bool
    engine: str
    as_built: Simulated | None
    cured: Simulated | None
    swept: Response
    fitted: Response
    """The circuit as built, as the instrument would see it."""
    advice: tuple[str, ...]
    warnings: tuple[str, ...]
    inputs: tuple[Path, ...]
    board: tuple[BoardEffect, ...] = ()
    expected: Response | None = None
    """In an alignment, what the instrument should show next."""
    marginal: bool = False
    """The best fit meets its targets, but too many of the boards that fit the sweep do not."""

    @property
    def passed(self) -> bool:
        return self.explained

    @property
    def fitted_netlist(self) -> str | None:
        return self.as_built.netlist if self.as_built else None

    @property
    def fixed_netlist(self) -> str | None:
        return self.cured.netlist if self.cured else None

    @property
    def headline(self) -> str:
        if not self.explained:
            return (
                f"NOT EXPLAINED: no likely build of {self.intent.name} gives this sweep (rms error {self.residual:.2g})"
            )
        count = round(sum(0.5 if f.kind == "swap" else 1 for f in self.findings if not f.alternative))
        sound = "no fault, but it needs adjusting" if self.fixes else "no fault"
        faults = f"{count} fault{'s' * (count > 1)}" if count else sound
        return f"EXPLAINED by {faults} (rms error {self.residual:.2g})"

    @property
    def standing(self) -> str:
        """Whether anything needs doing."""
        if not self.as_built:
            return ""
        if missed := missed_labels(self.as_built.checks):
            return f"As built, it misses its targets: {missed}."
        if self.fixes or self.marginal:
            return "As built, it meets its targets, but only just."
        return "As built, it meets its targets: nothing needs doing."

    def finding_lines(self) -> list[str]:
        ambiguous, lines = any(finding.alternative for finding in self.findings), []
        for finding in self.findings:
            line = f"or {finding.text}" if finding.alternative else finding.text
            line += "." * (not line.endswith("?"))
            line += f" To tell: {finding.test}." if ambiguous else ""
            lines.append(
                line + (f" (If port 1 was at the filter's output, read {finding.mirror}.)" if finding.mirror else "")
            )
        return lines

    def board_lines(self) -> list[str]:
        found = {finding.parts for finding in self.findings}
        return [
            e.text
            for e in self.board
            if e.quantity != "coupling" or (abs(e.fitted) >= _SLIGHT_K and e.parts not in found)
        ]

    def figures(self) -> Table:
        columns = {"intended": self.intent.survey.measured}
        columns |= {"as built": self.as_built.survey.measured} if self.as_built else {}
        columns |= {"cured": self.cured.survey.measured} if self.cured and self.fixes else {}
        unseen: dict[str, Any] = {"ultimate_rejection_db": None}  # far beyond the sweep
        shown = {name: replace(m, **unseen) if isinstance(m, Passband) else m for name, m in columns.items()}
        return figures_table(shown)

    @property
    def first_step(self) -> bool:
        """The changes are needed, but cure too few of the boards that fit the sweep."""
        checks = self.cured.checks if self.cured else ()
        return any(check.name == "boards_cured" for check in checks) and not all_passed(checks)

    @property
    def prognosis(self) -> str:
        assert self.cured is not None
        subject = "With these changes" if self.fixes else "As built"
        if self.first_step:
            return (
                f"A first step: these changes cure {self.cured.checks[-1].measured:.0%} of the boards that fit "
                "this sweep. "
                "Make them, and sweep again"
            )
        said = MARGINAL if self.marginal and not self.fixes else verdict(self.cured.checks)
        return f"{subject}, in {terminations(*self.cured_ends)}: {said} ({self.engine})"

    @property
    def cured_ends(self) -> tuple[float, float]:
        changed = {fix.part: fix.value for fix in self.fixes}
        return changed.get("Rsource", self.intent.ends[0]), changed.get("Rload", self.intent.ends[1])

    def data(self) -> dict[str, Any]:
        return {
            "schema": SCHEMA,
            "file": str(self.path),
            "passed": self.passed,
            "explained": self.explained,
            "residual": self.residual,
            "reversed": self.reversed,
            "marginal": self.marginal,
            "engine": self.engine,
            "findings": list(map(asdict, self.findings)),
            "board": list(map(asdict, self.board)),
            "fixes": list(map(asdict, self.fixes)),
            "alternative_fixes": list(map(asdict, self.alternative_fixes)),
            "intended": measured_data(self.intent.survey.measured),
            "as_built": self.as_built and self.as_built.data(),
            "cured": self.cured and self.cured.data(),
            "advice": list(self.advice),
            "warnings": list(self.warnings),
        }

    @printable
    def __repr__(self) -> str:
        return f"<Diagnosis of {self.path}. {self.headline}>"

    @printable
    def __str__(self) -> str:
        blocks = [self.standing, aligned(self.figures())] if self.as_built else []
        blocks += listed("What is wrong:", self.finding_lines()) + listed(
            "What to change:", (fix.text for fix in self.fixes)
        )
        blocks += listed("Or, if it is the first alternative:", (fix.text for fix in self.alternative_fixes))
        blocks += listed("The board and the instrument, which are no fault:", self.board_lines())
        blocks += [aligned(checks_table(self.cured.checks, self.intent.targets)), self.prognosis] if self.cured else []
        return "\n\n".join([*blocks, *listed("Next:", self.advice), one_line(self.headline)])
