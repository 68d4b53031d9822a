"""A design in words: its name, its title and its target."""

from spicegen.jobs.design.spec import Spec
from spicegen.model.ladder import Ladder
from spicegen.model.prototype import Prototype
from spicegen.model.units import show, typed


def resonator_count(ladder: Ladder) -> int:
    return len({part.resonator for part in ladder.parts if part.role == "resonator"})


def default_name(spec: Spec, ladder: Ladder) -> str:
    frequency = spec.center or ladder.crystals[0].fs
    width = f"_{typed(spec.bw, 'Hz')}" if spec.bw else ""
    return f"{spec.family}{resonator_count(ladder)}_{typed(frequency, 'Hz')}{width}"


def describe(spec: Spec, prototype: Prototype | None, ladder: Ladder) -> str:
    count = resonator_count(ladder)
    if prototype:
        return f"{count}-pole {spec.kind.title}, {prototype.name}"
    between = {"pi": ", π sections", "line": ", quarter-wave lines", "parallel": ", side by side"}[spec.layout or "pi"]
    return f"{count}-{spec.kind.title}{between if count > 1 else ''}"


def target_line(spec: Spec) -> str:
    clauses = [
        spec.bw and f"{show(spec.bw, 'Hz', 7)} wide",
        spec.center and f"centre {show(spec.center, 'Hz', 9)}",
        spec.max_loss and f"loss ≤ {spec.max_loss:g} dB",
        spec.max_ripple and f"ripple ≤ {spec.max_ripple:g} dB",
        spec.min_depth and f"depth ≥ {spec.min_depth:g} dB",
        *map(str, spec.stop),
    ]
    return ", ".join(clause for clause in clauses if clause) or "none"
