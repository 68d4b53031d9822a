"""An explanation in a builder's words."""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spicegen.jobs.diagnose.causes import Cause
from spicegen.jobs.diagnose.explanation import Explanation
from spicegen.jobs.diagnose.model import BuildModel
from spicegen.jobs.diagnose.search import CLOSE
from spicegen.jobs.diagnose.unknowns import LEAK, Unknown
from spicegen.model.units import show
from spicegen.parts.stock import E24

_Z, _PLAIN_SIGMAS = 1.96, 8.0
_TELL_COUPLING = (
    "sweep three times as wide, where coupling puts a zero on one skirt; sweep from the other end; "
    "or put a capacitance meter on the coupling capacitor"
)
_OTHER_K = 0.004
"""Two readings whose couplings differ by this much tell different stories."""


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
    parts: tuple[str, ...] = ()
    """For a coupling, its two coils."""


@dataclass(frozen=True)
class BoardEffect:
    """What belongs to the board or the instrument, and is no fault."""

    quantity: str
    parts: tuple[str, ...]
    fitted: float
    text: str


def unit_of(unknown: Unknown) -> str:
    by_quantity = {"fs": "Hz", "lm": "H", "esr": "Ω", "c0": "F", "stray": "F"}
    if unknown.quantity == "coupling":
        return ""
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
    if unknown.quantity == "coupling":
        return f"{name} couple through their fields, with a k of {fitted:+.3f} ± {max(half, 0.001):.3f}", _TELL_COUPLING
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
        if unknown.members and unknown.quantity == "stray":  # a node's own stray holds what is usual
            each = [model.including(i) @ explanation.fit.x[:size] for i in unknown.members]
            deviation = float(np.average(each, weights=model.scatter[list(unknown.members)] ** -2.0))
        spread = _Z * math.sqrt(abs(float(weights @ explanation.covariance[:size, :size] @ weights)))
        fitted, low, high = (unknown.value(deviation + side * spread) for side in (0, -1, 1))
        name = unknown.part
        if cause.kind == "off" and low <= unknown.value(max(model.usual[[index, *unknown.members]])) <= high:
            continue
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
        yield Finding(
            name, unknown.quantity, unknown.nominal, fitted, (low, high), cause.kind, *words, parts=unknown.parts
        )


def _slight(model: BuildModel, reading: Explanation, cause: Cause) -> bool:
    index = cause.unknowns[0]
    return bool(abs(reading.fit.x[index] - model.usual[index]) < _PLAIN_SIGMAS * model.scatter[index])


def _coupling_cause(index: int) -> Cause:
    return Cause("off", (index,), 0.0)


def findings_of(
    model: BuildModel, readings: Sequence[Explanation], mirror: dict[int, int] | None, couplings: Sequence[int] = ()
) -> tuple[Finding, ...]:
    """The best reading's, with the `couplings` that spoil it; and if it has any, those of the others."""
    best, found, said = readings[0], list[Finding](), set[tuple[str, tuple[int, ...]]]()
    coupled = [index for index, unknown in enumerate(model.unknowns) if unknown.quantity == "coupling"]
    for reading in readings:
        if reading is not best and not found:
            break
        causes = sorted(
            reading.faults,
            key=lambda cause: (cause.kind == "off", _slight(model, reading, cause), cause.rarity, cause.unknowns),
        )
        causes = [cause for cause in causes if cause.unknowns[0] not in coupled]
        instead = [i for i in coupled if not causes and abs(reading.fit.x[i]) - abs(best.fit.x[i]) > _OTHER_K]
        for cause in (*causes, *map(_coupling_cause, couplings if reading is best else instead)):
            for index, finding in zip(cause.unknowns, _findings(model, reading, cause), strict=False):
                own = model.unknowns[index]
                twin = model.unknowns[mirror[index]].part if mirror and not own.members else own.part
                finding = replace(finding, alternative=reading is not best, mirror=None if twin == own.part else twin)
                found += [] if (cause.kind, cause.unknowns) in said else [finding]
            said.add((cause.kind, cause.unknowns))
    return tuple(found)


def board_of(model: BuildModel, best: Explanation) -> tuple[BoardEffect, ...]:
    """Each is only as sure as the sweep makes it: one that the sweep does not show stays at its usual value."""
    size, found = len(model.unknowns), []
    x, observed = best.fit.x[:size], best.fit.observed
    blamed = {index for cause in best.faults for index in (*cause.unknowns, *(brought[0] for brought in cause.brings))}
    for index, unknown in enumerate(model.unknowns):
        if unknown.quantity == "coupling":
            k = float(x[index])
            found.append(BoardEffect("coupling", unknown.parts, k, f"{unknown.part} couple with a k of {k:+.4f}"))
    for own, quantity, unit, words in (
        ("stray", "stray", "F", "at each node"),
        ("lead", "lead_inductance", "H", "in each capacitor's leads"),
    ):
        each = {
            u.part: model.value(x, i)
            for i, u in enumerate(model.unknowns)
            if u.quantity == own and not u.members and u.part != LEAK and i not in blamed
        }
        if each:
            mean = statistics.fmean(each.values())
            found.append(
                BoardEffect(
                    quantity,
                    tuple(each),
                    mean,
                    f"about {show(mean, unit, 2)} {words}"
                    + " more than was designed in" * (own == "stray" and model.assembly.has_strays),
                )
            )
    if (shared := model.find("capacitors", "capacitor_loss")) is not None:
        first = next(p for p in model.assembly.pieces if p.kind == "capacitor" and "esl" in p.elements)
        loss = next(e.value for e in model.assembly.ports.filter if e.name == first.elements["esr"].name)
        q = 1 / (2 * math.pi * model.center * first.value * loss * model.value(x, shared))
        found.append(BoardEffect("capacitor_q", (), q, f"the capacitors' Q is about {float(f'{q:.2g}'):g}"))
    load, source = (
        abs(complex(*pair)) for pair in observed.drives[0].split(best.fit.x[size:][observed.places[0]]).ports[0, 1:3]
    )
    for port, reflection in (("port 2", load), ("port 1", source)) if observed.has_phase else ():
        words = f"{port} has a return loss of about {-20 * math.log10(max(reflection, 1e-3)):.0f} dB"
        found.append(BoardEffect("port_match", (port,), reflection, words))
    return tuple(found)


def rivals(explanations: Sequence[Explanation]) -> list[Explanation]:
    """The best, and those that the data cannot rule out. One that only adds to a better one is not another reading."""
    close: list[Explanation] = []
    for explanation in explanations:
        if explanation.score < explanations[0].score + CLOSE and not any(
            e.faults <= explanation.faults and (e.faults or not explanation.faults) for e in close
        ):
            close.append(explanation)
    return close
