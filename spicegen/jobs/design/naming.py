"""A design in words: its name, its title and its target."""

from spicegen.jobs.design.spec import Spec
from spicegen.model.ladder import Ladder
from spicegen.model.prototype import Prototype
from spicegen.model.units import show, typed


def resonator_count(ladder: Ladder) -> int:
    return len({part.resonator for part in ladder.parts if part.role == "resonator"})


def default_name(spec: Spec, ladder: Ladder) -> str:
    frequency = spec.middle or ladder.crystals[0].fs
    hertz = spec.band.width if spec.band else spec.bw
    width = f"_{typed(hertz, 'Hz')}" if hertz else f"_{spec.cap}".replace("..", "-") if spec.cap else ""
    return f"{spec.family}{resonator_count(ladder)}_{typed(frequency, 'Hz')}{width}"


def describe(spec: Spec, prototype: Prototype | None, ladder: Ladder) -> str:
    count = resonator_count(ladder)
    if prototype:
        return f"{count}-pole {spec.kind.title}, {prototype.name}"
    between = {"pi": ", π sections", "line": ", quarter-wave lines", "parallel": ", side by side"}[spec.layout or "pi"]
    return f"{count}-{spec.kind.title}{between if count > 1 else ''}"


def target_line(spec: Spec) -> str:
    clauses = [
        spec.bw and f"{show(spec.bw, 'Hz', 7)} wide" + (f" at {spec.bw_level:g} dB" if spec.bw_level else ""),
        spec.band and f"passes {show(spec.band.low, 'Hz', 9)} to {show(spec.band.high, 'Hz', 9)}",
        spec.center and f"centre {show(spec.center, 'Hz', 9)}",
        spec.max_loss and f"loss ≤ {spec.max_loss:g} dB",
        spec.ripple_limit and f"ripple ≤ {spec.ripple_limit:g} dB",
        spec.min_return_loss and f"return loss ≥ {spec.min_return_loss:g} dB",
        spec.min_depth and f"depth ≥ {spec.min_depth:g} dB",
        *map(str, spec.stop),
        *(f"reject {limit}" for limit in spec.reject),
    ]
    return ", ".join(clause for clause in clauses if clause) or "none"
