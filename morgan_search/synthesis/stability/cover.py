"""The strata that together hold every solution."""

from collections.abc import Iterator, Sequence
from itertools import islice

from morgan_search.backends.linear.backend import LinearBackend
from morgan_search.backends.protocol import Query
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Family
from morgan_search.model.structure import Structure
from morgan_search.search.engine import Goal, Search, SearchView
from morgan_search.search.findings import DecouplableFamily, Findings
from morgan_search.search.plugins import find_strategy
from morgan_search.synthesis.gains.budget import Budget
from morgan_search.synthesis.stability.strata import Stratum


def cost(stratum: Stratum) -> tuple[int, int]:
    """Low relative degrees count first, and then a low order."""
    return sum(stratum.degrees), sum(stratum.columns)


def by_degree(families: Sequence[DecouplableFamily]) -> list[Stratum]:
    """Each family at each of its lists, by rising cost."""
    return sorted((Stratum(f.indices, r) for f in families for r in f.relative_degrees), key=cost)


class Cover:
    """Each decouplable family at each reachable list, as far as the budget goes."""

    def __init__(
        self, structure: Structure, deadline: Deadline, only: Family | None, budget: Budget
    ) -> None:
        self._backend = LinearBackend(structure, deadline)
        search = Search(structure, self._backend, deadline, Goal(budget.visits, only))
        find_strategy("pruning").explore(SearchView(search))
        self._survey, self._most = Findings(search), budget.strata
        self.families = self._survey.families

    def __iter__(self) -> Iterator[Stratum]:
        return islice(self._every_stratum(), self._most)

    def is_complete(self) -> bool:
        """Whether every solution lies in one of the strata, so that they can ground a "no"."""
        beyond = islice(self._every_stratum(), self._most, None)
        return not self._survey.undecided_count and next(beyond, None) is None

    def _every_stratum(self) -> Iterator[Stratum]:
        """The minimal lists, then the higher ones."""
        yield from by_degree(self.families)
        for family in self.families:
            for r in self._backend.decide(Query(family.indices, degrees="all")).relative_degrees:
                if r not in family.relative_degrees:
                    yield Stratum(family.indices, r)
