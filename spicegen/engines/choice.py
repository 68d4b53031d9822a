"""Which engine sweeps a circuit."""

from dataclasses import dataclass

from spicegen.engines.ngspice.driver import Ngspice, find_ngspice
from spicegen.errors import SimulatorError


@dataclass(frozen=True)
class Engine:
    ngspice: Ngspice | None
    """None for the built-in solver."""
    warnings: tuple[str, ...] = ()
    """Why, if that was not by choice."""

    @property
    def name(self) -> str:
        return "ngspice" if self.ngspice else "builtin"


def choose_engine(name: str, timeout: float | None = None) -> Engine:
    try:
        return Engine(None if name == "builtin" else find_ngspice(timeout))
    except SimulatorError as error:
        if name == "ngspice":
            raise
        return Engine(None, (f"using the built-in engine: {error}",))
