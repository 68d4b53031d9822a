"""What the loop needs of a design whose choices are all made, whatever its family."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Protocol, Self

from spicegen.comparator.measure import Measured
from spicegen.comparator.survey import Survey
from spicegen.designers.brief import Draft
from spicegen.jobs.design.spec import Spec
from spicegen.model.prototype import Prototype

TOLERANCE = 0.001
CENTER_TOLERANCE = 0.01


@dataclass(frozen=True)
class Plan(ABC):
    spec: Spec
    """With the bandwidth and centre to hold, where the user gave a band or a capacitor in their place."""

    stocked: ClassVar[bool] = False
    """Whether it is already of stock parts, if those are asked for."""

    @abstractmethod
    def built(self) -> Draft:
        """The designer's draft with the real parts added: what is simulated."""

    @property
    def prototype(self) -> Prototype | None:
        return None

    @property
    def design_bandwidth(self) -> float | None:
        return None

    @property
    def design_center(self) -> float | None:
        return None

    @property
    def free_termination(self) -> bool:
        """Whether the termination is an odd value of our own choosing, which may as well be another."""
        return False

    def foreseen(self) -> Measured | None:
        """Its passband on the built-in solver, if planning has measured that."""
        return None

    def widened(self) -> Iterator[Self]:
        """Where its width was our own choice: wider plans, which coarse stock values upset less."""
        return iter(())

    def sturdier(self) -> Iterator["Plan"]:
        """Plans with ever more margin for their parts' spread, where the planner has its own way to them."""
        return iter(())

    def first_pass(self) -> Self:
        return self

    def next_pass(self, tried: Self, survey: Survey) -> Self | None:
        """What to try after a pass that missed, or None if there is nothing to correct."""
        return None


class Passes(Protocol):
    def __call__(self, spec: Spec, plan: Plan | None = None, /) -> bool:
        """Whether its design meets every target. A plan that was just made for it saves making another."""
