"""What every question starts from, and how it runs its search."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from copy import copy
from typing import Any, TypedDict

from morgan_search.deadline import Deadline
from morgan_search.errors import InputError
from morgan_search.files.load import load
from morgan_search.model.admissible import Family, format_tuple
from morgan_search.model.noise import clean
from morgan_search.model.parameters.values import values_needed
from morgan_search.model.plant import Plant
from morgan_search.model.structure import Structure
from morgan_search.questions.rounded_plants import DOUBT, lacks_rank_exactly
from morgan_search.questions.rounding_warnings import about_plant
from morgan_search.search.engine import Goal, Progress, Search, Strategy
from morgan_search.search.findings import Effort, Findings, Verdict
from morgan_search.search.plugins import BackendFactory, find_backend, find_strategy


class Basics(TypedDict):
    """The fields of every `Result`."""

    plant: Plant
    verdict: Verdict
    reason: str | None
    warnings: tuple[str, ...]
    controllability_indices: tuple[int, ...]


class Searched(TypedDict):
    """The further fields of a `SearchResult`."""

    graph: Any
    """A `Tree`, which the result shows as a networkx graph."""
    effort: Effort
    admissible: int


class Problem:
    """A plant, its structure, the clock and the warnings. Rounding concerns `exact` ones only."""

    def __init__(
        self,
        source: Any,
        tolerance: float | None = None,
        time_limit: float | Deadline | None = None,
        seed: int = 0,
        exact: bool = True,
    ) -> None:
        self.deadline = Deadline(time_limit)
        with self.deadline.preparing():
            plant = load(source, keep_delays=not exact)
            if plant.parameters:
                raise values_needed(plant.parameters, "this command")
            self.plant = plant if tolerance is None else clean(plant, tolerance)
            self.structure = Structure(self.plant, seed)
            self._sigma = self.structure.sigma
            self.warnings = [*self.plant.notes, *(about_plant(self.structure) if exact else ())]

    def extended(self, integrators: int) -> "Problem":
        """The problem for the plant with free integrators beside it, on the same clock."""
        other = copy(self)
        other.warnings = list(self.warnings)
        other.structure = self.structure.extended(integrators)
        other.plant = other.structure.plant
        return other

    def family(self, given: Sequence[int] | str) -> Family:
        """An admissible family, from its indices in any order."""
        admissible, m = self.structure.families, self.structure.outputs
        family = tuple(sorted(whole_numbers(given, "the family", m)))
        if family not in admissible and not self.structure.obstacle:
            first = " ".join(
                format_tuple(admissible[k]) for k in range(min(admissible.count(), 10))
            )
            raise InputError(
                f"the family {format_tuple(family)} is not admissible: no feedback turns the "
                f"indices {format_tuple(self.structure.sigma)} into these; the admissible ones "
                f"are {first}{' …' * (admissible.count() > 10)}"
            )
        return family

    @contextmanager
    def searching(
        self,
        strategy: str | Strategy,
        backend: str | BackendFactory,
        goal: Goal,
        progress: Progress | None = None,
    ) -> Iterator[tuple[Search, Findings]]:
        """Run a search. Its back end stays open for the points that are wanted from it."""
        explorer = find_strategy(strategy)
        with closing(find_backend(backend)(self.structure, self.deadline)) as opened:
            search = Search(self.structure, opened, self.deadline, goal, progress)
            search.run(explorer)
            yield search, Findings(search)

    def without_gains(self) -> str:
        """Why a feasible family is no "yes" after a stop."""
        return f"A family is feasible, but has no verified gains yet: {self.deadline.stopped}."

    @property
    def can_refute(self) -> bool:
        """Whether a "no" for these matrices is one for the plant that the user gave."""
        return not self.plant.rounded or lacks_rank_exactly(self.plant)

    def basics(self, verdict: Verdict, reason: str | None, proved: bool = False) -> Basics:
        """The fields of a result with this verdict. No "no" rests on digits that we rounded.

        `proved` says that a "no" was shown without them, as on `exact_source(plant)`.
        """
        if verdict is Verdict.NOT_DECOUPLABLE and not (proved or self.can_refute):
            verdict, reason = Verdict.UNDECIDED, f"{reason or ''} {DOUBT}".strip()
        return Basics(
            plant=self.plant,
            verdict=verdict,
            reason=reason,
            warnings=tuple(self.warnings),
            controllability_indices=self._sigma,
        )

    def searched(self, search: Search, findings: Findings) -> Searched:
        """The fields that describe a search."""
        count = self.structure.families.count()
        return Searched(graph=search.graph, effort=findings.effort, admissible=count)


def whole_numbers(given: Sequence[int] | str, what: str, count: int) -> tuple[int, ...]:
    """So many integers, from a list or from text such as `2,2,3`."""
    try:
        words = given.strip("()[] ").replace(",", " ").split() if isinstance(given, str) else given
        numbers = tuple(int(str(word)) for word in words)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be whole numbers such as 2,2,3, not {given!r}") from None
    if len(numbers) != count:
        raise InputError(f"{what} needs {count} numbers for this plant, not {len(numbers)}")
    return numbers
