"""The families: two ideas, nodes and meshes, times two resonators, coil and crystal; and the notch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from spicegen.designers.meshes import design_meshes
from spicegen.designers.nodes import design_nodes
from spicegen.designers.worksheet import Brief, Worksheet


@dataclass(frozen=True)
class Family:
    title: str
    topology: Literal["node", "mesh"] | None
    quartz: bool
    designer: Callable[[Brief], Worksheet] | None
    min_order: int = 1

    @property
    def foreign_options(self) -> tuple[str, ...]:
        """Options that mean nothing for this family."""
        if not self.topology:
            return ("l", "bw", "center", "max_ripple", "stop", "shape", "ripple", "k", "end_q", "crystals", "strategy")
        return ("min_depth", "layout", *(("l",) if self.quartz else ("fs", "lm", "cm", "c0", "esr", "crystals")))


FAMILIES = {
    "lsb": Family("LSB crystal ladder", "mesh", True, design_meshes, min_order=2),
    "usb": Family("USB crystal ladder", "node", True, design_nodes),
    "parallel-lc": Family("parallel LC filter", "node", False, design_nodes),
    "series-lc": Family("series LC filter", "mesh", False, design_meshes),
    "notch": Family("crystal notch", None, True, None),
}
