"""A design in words: its title, its target, and its parts."""

from spicegen.ladder import Ladder, Part
from spicegen.prototypes.prototype import Prototype
from spicegen.spec.quantities import show, typed
from spicegen.spec.spec import Spec


def resonator_count(ladder: Ladder, spec: Spec) -> int:
    if spec.kind.topology:
        return len(ladder.places)
    return sum(part.kind == "crystal" for part in ladder.parts)


def default_name(spec: Spec, ladder: Ladder) -> str:
    frequency = spec.center or next(part.value for part in ladder.parts if part.kind == "crystal")
    width = f"_{typed(spec.bw, 'Hz')}" if spec.bw else ""
    return f"{spec.family}{resonator_count(ladder, spec)}_{typed(frequency, 'Hz')}{width}"


def describe(spec: Spec, prototype: Prototype | None, ladder: Ladder) -> str:
    count = resonator_count(ladder, spec)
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


def terminations(source_ohms: float, load_ohms: float) -> str:
    source, load = show(source_ohms, "Ω"), show(load_ohms, "Ω")
    return f"{source} at both ends" if source == load else f"{source} source, {load} load"


def part_value(part: Part) -> str:
    match part.kind:
        case "crystal":
            return show(part.value, "Hz", 7 + (part.value >= 1e7))
        case "line":
            return f"{show(part.value, 'Ω')} λ/4"
        case "transformer":
            return f"{part.turns[0]}:{part.turns[1]} turns"
    return show(part.value, "H" if part.kind == "inductor" else "F")


def part_note(part: Part) -> str:
    match part.kind:
        case "crystal":
            return f"Lm {show(part.lm, 'H')}, ESR {show(part.esr, 'Ω', 3)}, C0 {show(part.c0, 'F', 3)}"
        case "line":
            return f"delay {show(part.delay, 's')}"
        case "transformer":
            return f"{show(part.value, 'H', 3)} to {show(part.secondary, 'H', 3)}, coupling {part.coupling:g}"
    use = {"spacer": "π section", "match": "matching", "end": "end loading"}.get(part.role, part.role)
    return f"{use}, loss {show(part.esr, 'Ω', 3)}" if part.esr else use
