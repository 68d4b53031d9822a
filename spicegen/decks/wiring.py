"""A ladder's parts with their nodes: all that a template needs, so that it calculates nothing."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from spicegen.ladder import Arm, Part


@dataclass(frozen=True)
class Wired:
    part: Part
    a: str
    b: str
    ground: str = "0"
    """The common end of a transformer's windings."""


def wire(arms: Iterable[Arm]) -> tuple[list[Wired], list[str]]:
    """The parts between their nodes, and the nodes of the signal's path from `in` to `out`."""
    arms = list(arms)
    steps = sum(not arm.shunt for arm in arms)
    nodes = ["in", *(f"n{i}" for i in range(1, steps)), "out"]
    wired, at = [], 0
    for arm in arms:
        wired += [Wired(part, nodes[at], "0" if arm.shunt else nodes[at + 1]) for part in arm.parts]
        at += not arm.shunt
    return wired, nodes


def crystal_models(parts: Iterable[Part], prefix: str) -> tuple[dict[str, Part], dict[str, str]]:
    """One subcircuit for each distinct crystal, by name; and the subcircuit that each part uses."""
    users: dict[Part, list[str]] = {}
    for part in parts:
        if part.kind == "crystal":
            users.setdefault(replace(part, name=""), []).append(part.name)
    names = {part: f"{prefix}_{'xtal' if len(users) == 1 else used[0].lower()}" for part, used in users.items()}
    return {name: part for part, name in names.items()}, {u: names[part] for part, used in users.items() for u in used}
