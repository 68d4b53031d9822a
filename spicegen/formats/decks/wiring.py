"""A ladder's parts with their nodes: all that a template needs, so that it calculates nothing."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from spicegen.model.parts import Crystal, Part


class CrystalModels(NamedTuple):
    crystals: dict[str, Crystal]
    """One subcircuit for each distinct crystal, by name."""
    model_of: dict[str, str]
    """The subcircuit that each part uses."""


def crystal_models(parts: Iterable[Part], prefix: str) -> CrystalModels:
    users: dict[Crystal, list[str]] = {}
    for part in parts:
        if isinstance(part, Crystal):
            users.setdefault(replace(part, name="", resonator=None), []).append(part.name)
    names = {part: f"{prefix}_{'xtal' if len(users) == 1 else used[0].lower()}" for part, used in users.items()}
    model_of = {user: names[part] for part, used in users.items() for user in used}
    return CrystalModels({name: part for part, name in names.items()}, model_of)
