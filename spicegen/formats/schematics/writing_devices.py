"""A ladder's parts as LTspice's stock symbols, with values short enough to read that still keep the response."""

import math
from decimal import Decimal

from spicegen.formats.schematics.writing_shapes import Device
from spicegen.formats.templates import HIGHEST_RESISTOR_Q, LEAST_RESISTOR_OHMS
from spicegen.model.parts import Crystal, Line, Link, Lumped, Part, Transformer, resonating
from spicegen.model.units import show

_SUFFIXES = {-15: "f", -12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "Meg", 9: "G", 12: "T"}
_DIGITS = 7
_TUNING_DIGITS = 12
"""For a crystal's Cm, whose sixth digit is worth several hertz."""


def spice_value(value: float, digits: int = _DIGITS) -> str:
    rounded = Decimal(f"{value:.{digits - 1}e}")
    exponent = 3 * math.floor(rounded.adjusted() / 3) if value else 0
    if exponent not in _SUFFIXES or 0.1 <= value < 1:
        return f"{value:.{digits}g}"
    return f"{rounded.scaleb(-exponent).normalize():f}{_SUFFIXES[exponent]}"


def _coil(name: str, henries: float, ohms: float, symbol: str = "ind") -> Device:
    """Rser is always given, since LTspice's default is a milliohm."""
    return Device(symbol, name, spice_value(henries), f"Rser={spice_value(ohms)}")


def inductor(part: Part, *, dotted: bool) -> Device:
    """A coil that is coupled to another shows its phase."""
    assert isinstance(part, Lumped)
    coil = _coil(part.name, part.value, part.esr, "ind2" if dotted else "ind")
    return coil._replace(parasitics=f"{coil.parasitics} Cpar={spice_value(part.cpar)}") if part.cpar else coil


def branches(part: Lumped | Crystal, *, dotted: bool = False) -> list[list[Device]]:
    """Runs of symbols in series, which lie in parallel."""
    if isinstance(part, Crystal):
        return _crystal(part)
    if part.kind == "inductor":
        return [[inductor(part, dotted=dotted)]]
    parasitics = [f"{key}={spice_value(value)}" for key, value in (("Rser", part.esr), ("Lser", part.esl)) if value]
    return [[Device("cap", part.name, spice_value(part.value), " ".join(parasitics))]]


def _crystal(x: Crystal) -> list[list[Device]]:
    """Cm resonates with Lm as it is written. A loss too small for a resistor of its own is the coil's Rser."""
    lm = float(f"{x.lm:.{_DIGITS}g}")
    own_resistor = x.esr >= LEAST_RESISTOR_OHMS and x.qu <= HIGHEST_RESISTOR_Q
    motional = [
        _coil(f"Lm_{x.name}", lm, 0 if own_resistor else x.esr),
        Device("cap", f"Cm_{x.name}", spice_value(resonating(x.fs, lm), _TUNING_DIGITS)),
        *([Device("res", f"Rm_{x.name}", spice_value(x.esr))] if own_resistor else []),
    ]
    return [motional, [Device("cap", f"C0_{x.name}", spice_value(x.c0))]] if x.c0 else [motional]


def windings(part: Transformer) -> tuple[Device, Device]:
    return (
        _coil(f"L{part.name}A", part.primary, part.esr, "ind2"),
        _coil(f"L{part.name}B", part.secondary, part.esr, "ind2"),
    )


def line(part: Line) -> Device:
    return Device("tline", part.name, f"Td={spice_value(part.delay)} Z0={spice_value(part.impedance)}")


def caption(part: Part) -> list[str]:
    """What the symbols alone do not tell a builder."""
    match part:
        case Crystal():
            marked = f' "{part.id[:40]}"' if part.id else ""
            return [f"Crystal {part.name}{marked}", f"fs {show(part.fs, 'Hz', 9)}, Q {show(part.qu)}"]
        case Transformer():
            return [f"{part.turns[0]}:{part.turns[1]} turns", *([part.wound[0].core[:40]] if part.wound else [])]
        case Link(kind="link"):
            return [f"{part.turns[0]}-turn link on {part.coil.name}"]
        case Link():
            return [f"{part.coil.name}: {', '.join(caption(part.coil))}", f"tap {part.turns[0]} turns from ground"]
        case Lumped(wound=wound) if wound:
            return [f"{wound.turns} turns", wound.core[:40]]
        case Lumped(trims=trims) if trims:
            return ["trimmer", f"{spice_value(trims[0])} to {spice_value(trims[1])}"]
    return ["stray"] if part.kind == "stray" else []
