"""The families: two ideas, nodes and meshes, times two resonators, coil and crystal; and the notch."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

from spicegen.designers.brief import Brief, Draft, NotchBrief
from spicegen.designers.meshes import design_meshes
from spicegen.designers.nodes import design_nodes
from spicegen.designers.notch import design_notch
from spicegen.errors import InputError
from spicegen.model.ladder import Ladder
from spicegen.options.fields import suggestion


@dataclass(frozen=True)
class Family:
    title: str
    topology: Literal["node", "mesh"] | None
    """How the resonators are coupled, if they are."""
    quartz: bool
    designer: Callable[[Any], Draft]
    """From a `Brief`, or for a notch from a `NotchBrief`."""
    min_order: int = 1
    response: Literal["bandpass", "notch"] = "bandpass"


FAMILIES = {
    "lsb": Family("LSB crystal ladder", "mesh", True, design_meshes, min_order=2),
    "usb": Family("USB crystal ladder", "node", True, design_nodes),
    "parallel-lc": Family("parallel LC filter", "node", False, design_nodes),
    "series-lc": Family("series LC filter", "mesh", False, design_meshes),
    "notch": Family("crystal notch", None, True, design_notch, response="notch"),
}
_BUILT_IN = frozenset(FAMILIES)


def add_family(name: str, rework: Callable[[Ladder, float], Ladder], /, *, like: str, title: str | None = None) -> None:
    """Add a family that takes the options of the family `like`, and builds its resonators or couplings another way.

    `rework` is given each ladder that `like` designs, and its centre frequency, and returns the ladder to use.
    """
    if like not in FAMILIES:
        raise InputError(f"there is no family {like!r} to be like: {suggestion(like, FAMILIES)}")
    if name in _BUILT_IN or not re.fullmatch(r"[a-z][a-z0-9-]*", name):
        raise InputError(f"{name!r} cannot name a family: give a new name of small letters, digits and hyphens")
    base = FAMILIES[like]

    def designer(brief: Brief | NotchBrief) -> Draft:
        draft = base.designer(brief)
        return replace(draft, ladder=rework(draft.ladder, draft.center))

    FAMILIES[name] = replace(base, title=title or f"{name} filter", designer=designer)
