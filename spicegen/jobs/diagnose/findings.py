"""An explanation in a builder's words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from spicegen.jobs.diagnose.causes import Cause
from spicegen.jobs.diagnose.model import LEAK, BuildModel, Unknown
from spicegen.jobs.diagnose.search import CLOSE, Explanation
from spicegen.model.units import show
from spicegen.parts.stock import E24

_Z = 1.96


@dataclass(frozen=True)
class Finding:
    part: str
    """A part, a node, `crystals` or `coils` for all of them, or `leakage`."""
    quantity: str
    nominal: float
    fitted: float
    interval: tuple[float, float]
    """95%, given that every other part is within its tolerance."""
    kind: str
    """off, open, short or swap."""
    text: str
    test: str
    """The measurement that would confirm it."""
    alternative: bool = False
    """True if it is not another fault, but another reading of the same sweep that the data cannot rule out."""
    mirror: str | None = None
    """The part that it would be, had a symmetrical filter been connected the other way round."""


def unit_of(unknown: Unknown) -> str:
    by_quantity = {"fs": "Hz", "lm": "H", "esr": "Ω", "c0": "F", "stray": "F"}
    kind = unknown.piece.kind if unknown.piece else "inductor"
    return by_quantity.get(unknown.quantity) or {
        "capacitor": "F",
        "inductor": "H",
        "transformer": "H",
        "coupling": "",
        "link": "",
        "tap": "",
    }.get(kind, "Ω")


def _about(value: float, half: float, unit: str) -> str:
    """As 61 ± 1 pF."""
    digits = min(max(math.floor(math.log10(abs(value) / half + 1e-9)) + 1, 3), 6) if half > 0 else 3
    number, _, suffix = show(value, unit, digits).partition(" ")
    scale = float(f"{value:.{digits}g}") / float(number) if suffix and float(number) else 1.0
    return f"{number if suffix else f'{value:.{digits}g}'} ± {float(f'{half / scale:.1g}'):g} {suffix}".rstrip()


def _stock_guess(unknown: Unknown, low: float, high: float) -> str:
    if unknown.piece and (wound := unknown.piece.wound) and high < 1.3 * low:
        turns = round(wound.turns * (low * high / unknown.nominal**2) ** 0.25)
        return f": has it {turns} turns, not {wound.turns}?" if turns != wound.turns else ""
    if not unknown.piece or unknown.piece.kind not in ("capacitor", "resistor") or high > 1.3 * low:
        return ""
    middle, decade = math.sqrt(low * high), 10.0 ** math.floor(math.log10(low) - 1)
    near = [value for step in (*E24, 100) if low / 1.04 < (value := step * decade) < high * 1.04]
    best = min(near, key=lambda value: abs(math.log(value / middle)), default=None)
    return f": is it a {show(best, unit_of(unknown), 2)}?" if best else ""


def _where(model: BuildModel, unknown: Unknown) -> str:
    if unknown.members:
        nodes = ", ".join(model.unknowns[index].part for index in unknown.members)
        return unknown.part if unknown.part == "every node" else f"{unknown.part} ({nodes})"
    return f"node {unknown.part} ({', '.join(piece.name for piece in model.assembly.at(unknown.part))})"


def _off_words(model: BuildModel, unknown: Unknown, fitted: float, low: float, high: float) -> tuple[str, str]:
    unit, name, half = unit_of(unknown), unknown.part, (high - low) / 2
    about, meant = _about(fitted, half, unit), show(unknown.nominal, unit, 3)
    quartz = name == "crystals" or (unknown.piece and unknown.piece.kind == "crystal")
    whose = f"the {name}'" if unknown.members else f"{name}'s"
    fit = f"sweep {'one of them' if unknown.members else name} alone, and run `spicegen crystal fit`"
    if name == LEAK:
        return (
            f"the signal leaks around the filter, as through {about} from input to output",
            "sweep it with a screen between the two ends",
        )
    if unknown.quantity == "stray":
        return (
            f"there is {about} of stray capacitance at {_where(model, unknown)}",
            "lift the parts there, and measure the bare board to ground",
        )
    if unknown.quantity == "fs":
        off, side = fitted - unknown.nominal, "low" if fitted < unknown.nominal else "high"
        return (
            f"{whose} frequency is {_about(abs(off), half, 'Hz')} {side}, at {show(fitted, 'Hz', 7)}",
            fit,
        )
    if unknown.quantity == "esr" and not quartz:
        meant = f", not {meant}" if not unknown.linear else ", where the circuit has none"
        return (
            f"{whose} Q is {'low' if fitted > unknown.nominal else 'high'}: a loss of {about}{meant}",
            f"measure {whose} Q out of the circuit",
        )
    if quartz:
        label = {"lm": "Lm", "esr": "ESR", "c0": "C0"}[unknown.quantity]
        return f"{whose} {label} is {about}, not {meant}", fit
    if unknown.piece and unknown.piece.kind in ("link", "tap"):
        return (
            f"the {unknown.piece.kind} {name} couples as {fitted:.1f} ± {max(half, 0.1):.1f} turns would, "
            f"not {unknown.nominal:g}",
            f"count the turns of {name}",
        )
    if unknown.members:
        return (
            f"all the {name} are {fitted / unknown.nominal - 1:+.0%} off",
            "measure one of them",
        )
    return (
        f"{name} measures {about}, not {meant}{_stock_guess(unknown, low, high)}",
        f"lift one end of {name}, and measure it",
    )


def _findings(model: BuildModel, explanation: Explanation, cause: Cause) -> Iterator[Finding]:
    size = len(model.unknowns)
    names = [model.unknowns[index].part for index in cause.unknowns]
    for index in cause.unknowns[: 2 if cause.kind == "swap" else 1]:
        unknown, weights = model.unknowns[index], model.including(index)
        deviation = float(weights @ explanation.fit.x[:size])
        spread = _Z * math.sqrt(abs(float(weights @ explanation.covariance[:size, :size] @ weights)))
        fitted, low, high = (unknown.value(deviation + side * spread) for side in (0, -1, 1))
        name = unknown.part
        if cause.kind == "off":
            words = _off_words(model, unknown, fitted, low, high)
        elif cause.kind == "swap":
            other, value = names[names[0] == name], show(fitted, unit_of(unknown), 3)
            words = (
                f"{name} and {other} are swapped: {name} measures {value}",
                f"read the markings on {name} and {other}",
            )
        elif cause.kind == "short":
            words = f"{name} is shorted", f"look for a solder bridge, and put an ohmmeter across {name}"
        else:
            dead = unknown.quantity == "lm" and len(cause.unknowns) == 1
            words = (
                f"{name} is {'dead: only its holder conducts' if dead else 'open, or missing'}",
                f"check {name} and both its joints",
            )
        yield Finding(name, unknown.quantity, unknown.nominal, fitted, (low, high), cause.kind, *words)


def findings_of(
    model: BuildModel, explanations: Sequence[Explanation], mirror: dict[int, int] | None
) -> tuple[Finding, ...]:
    """The best explanation's, and then those of the others that come close, if it has any."""
    best, found, said = explanations[0], [], set[Cause]()
    for explanation in rivals(explanations) if best.faults else ():
        for cause in sorted(
            explanation.faults - said, key=lambda cause: (cause.kind == "off", cause.rarity, cause.unknowns)
        ):
            said.add(cause)
            for index, finding in zip(cause.unknowns, _findings(model, explanation, cause), strict=False):
                twin = (
                    model.unknowns[mirror[index]].part if mirror and not model.unknowns[index].members else finding.part
                )
                found.append(
                    replace(finding, alternative=explanation is not best, mirror=None if twin == finding.part else twin)
                )
    return tuple(found)


def rivals(explanations: Sequence[Explanation]) -> list[Explanation]:
    """The best, and those that the data cannot rule out. One that only adds to a better one is not another reading."""
    close: list[Explanation] = []
    for explanation in explanations:
        if explanation.score < explanations[0].score + CLOSE and not any(e.faults <= explanation.faults for e in close):
            close.append(explanation)
    return close
