"""A ladder as plain data, for design files."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, get_args

from spicegen.model.ladder import Arm, Ladder
from spicegen.model.parts import Crystal, Line, Lumped, Part, Role, Transformer, resonating

MAX_PARTS = 1000
_LETTERS = {"capacitor": "C", "inductor": "L", "stray": "C", "crystal": "X", "line": "T", "transformer": "K"}


def _own_keys(part: Part) -> dict[str, Any]:
    match part:
        case Crystal():
            model = {"esr_ohms": part.esr, "lm_h": part.lm} | ({"c0_f": part.c0} if part.c0 else {})
            return model | {"fs_hz": part.fs, "cm_f": part.cm, "c0_f": part.c0, "qu": part.qu, "id": part.id or None}
        case Line():
            return {"delay_s": part.delay}
        case Transformer():
            return {"esr_ohms": part.esr, "coupling": part.coupling, "turns": list(part.turns)}
    return {"esr_ohms": part.esr} if part.esr else {}


def ladder_data(ladder: Ladder) -> dict[str, Any]:
    components = [
        {"name": part.name, "kind": part.kind, "value": part.value, "role": part.role}
        | {"arm": index, "position": "shunt" if arm.shunt else "series"}
        | _own_keys(part)
        for index, arm in enumerate(ladder.arms)
        for part in arm.parts
    ]
    return {"source_ohms": ladder.source_ohms, "load_ohms": ladder.load_ohms, "components": components}


def positive(entry: dict[str, Any], key: str, *, optional: bool = False) -> float:
    """An `optional` number may be zero, or absent."""
    value = entry.get(key, 0) if optional else entry[key]
    if type(value) not in (int, float) or not (1e-30 < value < 1e30 or (optional and value == 0)):
        raise ValueError(f"{key} {value!r} is not a positive number of a usable size")
    return float(value)


def _read_crystal(entry: dict[str, Any]) -> Crystal:
    """The file says three things twice. Either key of a pair will do, and if both are there they must agree."""
    fs = positive(entry, "value" if "value" in entry else "fs_hz")
    lm = positive(entry, "lm_h") if "lm_h" in entry else resonating(fs, positive(entry, "cm_f"))
    esr = positive(entry, "esr_ohms") if "esr_ohms" in entry else 2 * math.pi * fs * lm / positive(entry, "qu")
    c0 = positive(entry, "c0_f", optional=True)
    part = Crystal(name=entry["name"], role=entry["role"], fs=fs, lm=lm, esr=esr, c0=c0, id=str(entry.get("id") or ""))
    twins = (("fs_hz", "value", fs, 1e-12), ("cm_f", "lm_h", part.cm, 1e-3), ("qu", "esr_ohms", part.qu, 1e-3))
    for key, twin, implied, slack in twins:
        if key in entry and not math.isclose(positive(entry, key), implied, rel_tol=slack):
            raise ValueError(
                f"{key} is {entry[key]:.10g}, where {twin} makes it {implied:.10g}; delete the one that you do not mean"
            )
    return part


def _read_part(entry: dict[str, Any]) -> Part:
    name, kind, role = entry["name"], entry["kind"], entry["role"]
    if not (isinstance(name, str) and name.isascii() and name.isalnum()):
        raise ValueError("a name must be letters and digits")
    for key, known in (("kind", tuple(_LETTERS)), ("role", get_args(Role)), ("position", ("series", "shunt"))):
        if entry[key] not in known:
            raise ValueError(f"{key} {entry[key]!r} is not one of {', '.join(known)}")
    if name[0].upper() != _LETTERS[kind]:
        raise ValueError(f"SPICE needs the name of every {kind} to start with {_LETTERS[kind]}")
    if type(entry["arm"]) is not int:
        raise ValueError(f"arm {entry['arm']!r} is not a whole number")
    if kind == Crystal.kind:
        return _read_crystal(entry)
    value, esr = positive(entry, "value"), positive(entry, "esr_ohms", optional=True)
    if kind == Line.kind:
        return Line(name=name, role=role, impedance=value, delay=positive(entry, "delay_s"))
    if kind == Transformer.kind:
        turns, coupling = entry["turns"], positive(entry, "coupling")
        if len(turns) != 2 or not all(type(count) is int and 0 < count < 1e6 for count in turns) or coupling > 1:
            raise ValueError("a transformer needs two whole numbers of turns, and a coupling of at most 1")
        return Transformer(name=name, role=role, primary=value, turns=(turns[0], turns[1]), coupling=coupling, esr=esr)
    return Lumped(name=name, role=role, kind=kind, value=value, esr=esr)


def _read_arms(entries: list[dict[str, Any]]) -> list[Arm]:
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError("components must be a list of parts")
    if len(entries) > MAX_PARTS:
        raise ValueError(f"it has more than {MAX_PARTS} components")
    arms: dict[int, Arm] = {}
    names = set()
    for number, entry in enumerate(entries, 1):
        try:
            part, index, shunt = _read_part(entry), entry["arm"], entry["position"] == "shunt"
            if part.name.lower() in names:
                raise ValueError("two parts have this name")
            if index < max(arms, default=index):
                raise ValueError(f"arm {index} is listed after arm {max(arms)}; list the parts from source to load")
            arm = arms.get(index, Arm(shunt, ()))
            if arm.shunt != shunt:
                raise ValueError(f"its position is not that of {arm.parts[0].name}, which shares its arm")
            arms[index] = arm = Arm(shunt, (*arm.parts, part))
            if (shunt or len(arm.parts) > 1) and any(isinstance(p, Line | Transformer) for p in arm.parts):
                raise ValueError("a line or a transformer needs a series arm to itself")
        except (ValueError, KeyError, TypeError) as error:
            detail = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"component {entry.get('name', number)!r}: {detail}") from None
        names.add(part.name.lower())
    return list(arms.values())


def _related(arms: Iterable[Arm], coupled: bool) -> Iterator[Arm]:
    """The file leaves pairs and resonators to follow from the circuit.

    Two capacitors with one role in one arm are a pair. All that lies between two couplings is one resonator, and where
    resonators are not `coupled`, each crystal is its own.
    """
    index = 0
    for arm in arms:
        parts = []
        for part in arm.parts:
            if part.role in ("resonator", "tuning"):
                part = replace(part, resonator=index)
                index += not coupled
            alike = {other.name for other in arm.capacitors if other.role == part.role}
            if isinstance(part, Lumped) and len(alike) == 2 and part.name in alike:
                part = replace(part, partner=(alike - {part.name}).pop())
            parts.append(part)
        index += arm.has("coupling")
        yield Arm(arm.shunt, tuple(parts))


def read_ladder(data: dict[str, Any], *, coupled: bool) -> Ladder:
    arms = _read_arms(data["components"])
    if not any(arm.has("resonator") for arm in arms):
        raise ValueError("it has no resonator")
    return Ladder(positive(data, "source_ohms"), positive(data, "load_ohms"), tuple(_related(arms, coupled)))
