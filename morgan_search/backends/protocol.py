"""What the search asks of a back end, and what a back end may answer."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, NamedTuple, Protocol

from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Chart, Charts, Degrees, Family
from morgan_search.model.member import Member
from morgan_search.model.structure import Structure


class Outcome(StrEnum):
    """A back end's three answers."""

    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


class Query(NamedTuple):
    """Can the constraints on Q_B be met, at any relative degrees?"""

    indices: Family
    """A family, or a prefix. A prefix may be called infeasible only if all its families are."""
    chart: Chart | None = None
    """An 𝓜_j, or None for any."""
    literal: bool = False
    """Read the chart as the paper does: the rows of Λ in it vanish."""
    degrees: Literal["minimal", "all"] = "minimal"
    """The reachable lists to report: the minimal ones, or every one."""

    def idle(self, charts: Charts) -> tuple[int, ...]:
        """The chains whose rows of Λ must vanish: those of a literal chart."""
        return tuple(charts.chains(self.chart or ())) if self.literal else ()


@dataclass(frozen=True, slots=True)
class Answer:
    """An outcome with its reason, and for a feasible family its lists of relative degrees."""

    outcome: Outcome
    reason: str
    relative_degrees: tuple[Degrees, ...] = ()
    up_to: int = field(default=0, compare=False)
    """A feasible family's answer also holds with its last index raised as far as this."""


class Backend(Protocol):
    """Decides the constraints of one plant. At the deadline it raises `OutOfTime`."""

    def __init__(self, structure: Structure, deadline: Deadline) -> None: ...

    def decide(self, query: Query) -> Answer:
        """Answer a query, with `Outcome.UNKNOWN` in place of any guess."""

    def member(self, query: Query, degrees: Degrees) -> Member:
        """A rational point that meets a feasible query at one of the lists it reported."""

    def close(self) -> None:
        """Release any process or solver."""
