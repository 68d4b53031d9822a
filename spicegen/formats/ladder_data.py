"""A ladder as plain data, for design files."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, get_args

from spicegen.model.ladder import Arm, Ladder
from spicegen.model.parts import Crystal, Line, Lumped, LumpedKind, Part, Role, Transformer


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


def _positive(value: object, zero: bool = False) -> float:
    if not isinstance(value, int | float) or not (0 < value < math.inf or (zero and value == 0)):
        raise ValueError(f"{value!r} is not a positive number")
    return float(value)


def _read_part(entry: dict[str, Any]) -> Part:
    name, kind, role = entry["name"], entry["kind"], entry["role"]
    kinds = (*get_args(LumpedKind), Crystal.kind, Line.kind, Transformer.kind)
    if kind not in kinds or role not in get_args(Role) or not (name.isascii() and name.isalnum()):
        raise ValueError(f"component {name!r} has an unknown kind or role, or a name that is not letters and digits")
    value, esr = _positive(entry["value"]), _positive(entry.get("esr_ohms", 0.0), zero=kind != Crystal.kind)
    if kind == Crystal.kind:
        lm, c0 = _positive(entry["lm_h"]), _positive(entry.get("c0_f", 0.0), zero=True)
        return Crystal(name=name, role=role, fs=value, lm=lm, esr=esr, c0=c0, id=str(entry.get("id") or ""))
    if kind == Line.kind:
        return Line(name=name, role=role, impedance=value, delay=_positive(entry["delay_s"]))
    if kind == Transformer.kind:
        first, second = (int(_positive(turns)) for turns in entry["turns"])
        coupling = _positive(entry["coupling"])
        return Transformer(name=name, role=role, primary=value, turns=(first, second), coupling=coupling, esr=esr)
    return Lumped(name=name, role=role, kind=kind, value=value, esr=esr)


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
    groups = itertools.groupby(data["components"], key=lambda entry: (entry["arm"], entry["position"]))
    arms = [Arm(position == "shunt", tuple(map(_read_part, entries))) for (_, position), entries in groups]
    if not any(arm.has("resonator") for arm in arms):
        raise ValueError("it has no resonator")
    return Ladder(_positive(data["source_ohms"]), _positive(data["load_ohms"]), tuple(_related(arms, coupled)))
