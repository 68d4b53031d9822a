"""Many versions of one ladder, as arrays of values that stand in for its own."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from spicegen.model.arrays import Array
from spicegen.model.ladder import Ladder
from spicegen.model.parts import Part


class Varied(NamedTuple):
    """One field of one part; or, with no part, a termination."""

    part: str
    field: str


SOURCE, LOAD = Varied("", "source_ohms"), Varied("", "load_ohms")

Variations = Mapping[Varied, Array]
"""One value for each version."""


def size(part: Part) -> Varied:
    return Varied(part.name, part.size_field)


def select(variations: Variations, which: Array | slice) -> Variations:
    return {key: values[which] for key, values in variations.items()}


def variations_among(ladders: Sequence[Ladder]) -> Variations:
    """Ladders with the same parts in the same places, as variations of any one of them."""
    variations = {end: np.array([getattr(ladder, end.field) for ladder in ladders]) for end in (SOURCE, LOAD)}
    for parts in zip(*(ladder.parts for ladder in ladders), strict=True):
        for name in (item.name for item in fields(parts[0]) if item.type is float):
            variations[Varied(parts[0].name, name)] = np.array([getattr(part, name) for part in parts])
    return variations


def version(ladder: Ladder, variations: Variations, index: int) -> Ladder:
    changes: dict[str, dict[str, Any]] = {}
    for key, values in variations.items():
        changes.setdefault(key.part, {})[key.field] = values[index].item()
    varied = ladder.substitute(lambda part: [replace(part, **changes.get(part.name, {}))])
    return replace(varied, **changes.get("", {}))
