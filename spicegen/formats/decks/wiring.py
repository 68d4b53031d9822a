"""A ladder's parts with their nodes: all that a template needs, so that it calculates nothing."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from spicegen.model.ladder import Arm
from spicegen.model.parts import Crystal, Part


@dataclass(frozen=True)
class Wired:
    part: Part
    a: str
    b: str
    ground: str = "0"
    """The common end of a transformer's windings."""


class Wiring(NamedTuple):
    elements: list[Wired]
    nodes: list[str]
    """Of the signal's path, from `in` to `out`."""


class CrystalModels(NamedTuple):
    crystals: dict[str, Crystal]
    """One subcircuit for each distinct crystal, by name."""
    model_of: dict[str, str]
    """The subcircuit that each part uses."""


def wire(arms: Iterable[Arm]) -> Wiring:
    arms = list(arms)
    steps = sum(not arm.shunt for arm in arms)
    nodes = ["in", *(f"n{i}" for i in range(1, steps)), "out"]
    wired, at = [], 0
    for arm in arms:
        wired += [Wired(part, nodes[at], "0" if arm.shunt else nodes[at + 1]) for part in arm.parts]
        at += not arm.shunt
    return Wiring(wired, nodes)


def crystal_models(parts: Iterable[Part], prefix: str) -> CrystalModels:
    users: dict[Crystal, list[str]] = {}
    for part in parts:
        if isinstance(part, Crystal):
            users.setdefault(replace(part, name="", resonator=None), []).append(part.name)
    names = {part: f"{prefix}_{'xtal' if len(users) == 1 else used[0].lower()}" for part, used in users.items()}
    model_of = {user: names[part] for part, used in users.items() for user in used}
    return CrystalModels({name: part for part, name in names.items()}, model_of)
