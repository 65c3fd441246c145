"""Members whose fixed poles are stable, by the quickest methods first."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Literal, NamedTuple

from morgan_search.algebra.matrix import Poly
from morgan_search.algebra.roots import roots
from morgan_search.backends.linear.backend import LinearBackend
from morgan_search.backends.protocol import Query
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Family
from morgan_search.model.member import Member
from morgan_search.model.structure import Structure
from morgan_search.search.engine import Goal, Search
from morgan_search.search.findings import DecouplableFamily, Findings
from morgan_search.search.plugins import find_strategy
from morgan_search.synthesis.gains.budget import Budget
from morgan_search.synthesis.stability.movable import by_linear_steps, triangular
from morgan_search.synthesis.stability.pole_free import PoleFree
from morgan_search.synthesis.stability.row_zeros import RowZeroBranching
from morgan_search.synthesis.stability.strata import Strata, Stratum

_ELIMINATIONS = 2_000  # for one family, of the m! ways to assign its degrees to the outputs


class Obstruction(NamedTuple):
    """Why no decoupled loop is stable: each has an unstable root of one of the `factors`."""

    kind: Literal["plant mode", "square plant", "rigid", "rational gains"]
    """The last speaks only of loops with rational gains, so it does not settle the question."""
    factors: Sequence[Poly]


def by_degree(families: Sequence[DecouplableFamily]) -> list[Stratum]:
    """Each family at each of its lists: by rising relative degrees, then by rising order."""
    strata = [Stratum(f.indices, r) for f in families for r in f.relative_degrees]
    return sorted(strata, key=_cost)


def _cost(stratum: Stratum) -> tuple[int, int]:
    return sum(stratum.degrees), sum(stratum.columns)


class StableMembers:
    """Members whose fixed poles are stable."""

    def __init__(
        self, structure: Structure, deadline: Deadline, only: Family | None, budget: Budget
    ) -> None:
        self._structure, self._deadline = structure, deadline
        self._only, self._budget = only, budget
        self.strata = Strata(structure)
        self._pole_free = PoleFree(structure, deadline)
        self.obstruction: Obstruction | None = None
        """Set once `members` has shown that it can find none."""

    def members(self, found: Sequence[DecouplableFamily], speed: float) -> Iterator[Member]:
        """Start with the families that the strategy found, and search for more when they fail."""
        # A lone family of a plant that needs singular feedback is the strategy's own choice.
        chosen = len(found) == 1 and not self._structure.regular_feedback_suffices
        if chosen:
            yield from self._without_fixed_poles(found)
        greedy = self._pole_free.greedy() if self._only is None else None
        yield from self._without_fixed_poles(() if chosen else found, greedy)
        backend = LinearBackend(self._structure, self._deadline)
        goal = Goal(self._budget.visits, self._only)
        search = Search(self._structure, backend, self._deadline, goal)
        find_strategy("pruning").explore(search)
        survey, tried = Findings(search), {family.indices for family in found}
        yield from self._without_fixed_poles([f for f in survey.families if f.indices not in tried])

        branching, unplaced = RowZeroBranching(self.strata, self._deadline), []
        strata, seen, all_refuted = self._every_stratum(survey.families, backend), [], True
        for stratum in islice(strata, self._budget.strata):
            seen.append(stratum)
            for leaf in branching.leaves(stratum):
                all_refuted = False
                if member := self._by_linear_steps(leaf, speed):
                    yield member
                else:
                    unplaced.append(leaf)
        covered = not survey.undecided_count and next(strata, None) is None
        if all_refuted and covered and not branching.was_complete():
            self.obstruction = Obstruction("rational gains", branching.met)
        elif all_refuted and covered:
            self.obstruction = Obstruction("rigid", branching.met)  # kept, should time run out
            if culprit := next((f for f in branching.met if self._alone(f, seen)), None):
                self.obstruction = Obstruction("rigid", [culprit])
        if unplaced and self._budget.nonlinear:
            yield from self._by_solvers(unplaced, speed)

    def _alone(self, factor: Poly, strata: Sequence[Stratum]) -> bool:
        """Whether this one factor is in the way of every member."""
        branching = RowZeroBranching(self.strata, self._deadline, factor)
        return not any(any(branching.leaves(s)) for s in strata) and branching.was_complete()

    def _without_fixed_poles(
        self, families: Sequence[DecouplableFamily], known: Stratum | None = None
    ) -> Iterator[Member]:
        """By rising cost. No member of a family costs less than its lowest minimal list."""
        ready = [known] if known else []
        tried = set()
        for bound in by_degree(families):
            while ready and _cost(ready[0]) <= _cost(bound):
                yield self._pick(ready.pop(0))
            if bound.columns not in tried:
                tried.add(bound.columns)
                ways = islice(self._pole_free.strata(bound.columns, _ELIMINATIONS), 6)
                ready += (way for way in ways if way != known)
                ready.sort(key=_cost)
        yield from map(self._pick, ready)

    def _pick(self, stratum: Stratum) -> Member:
        """Of a few members, the first with the fewest unstable zeros, which cause undershoot."""
        discrete, drawn = self._structure.plant.discrete, []
        for draw in range(self._budget.draws):
            member = self.strata.member(stratum, draw)
            zeros = (root for xi in member.row_zeros for root in roots(xi, discrete))
            drawn.append((sum(not root.stable for root in zeros), member))
            if not drawn[-1][0]:
                break
        return min(drawn, key=lambda pair: pair[0])[1]

    def _every_stratum(
        self, families: Sequence[DecouplableFamily], backend: LinearBackend
    ) -> Iterator[Stratum]:
        """The minimal lists, then the higher ones. Every solution lies in one of these."""
        yield from by_degree(families)
        for family in families:
            for r in backend.decide(Query(family.indices, degrees="all")).relative_degrees:
                if r not in family.relative_degrees:
                    yield Stratum(family.indices, r)

    def _by_linear_steps(self, leaf: Stratum, speed: float) -> Member | None:
        if member := by_linear_steps(self.strata, leaf, speed, self._deadline):
            return member
        for shape in triangular(self.strata, leaf) if self._budget.nonlinear else ():
            if member := by_linear_steps(self.strata, shape, speed, self._deadline):
                return member
        return None

    def _by_solvers(self, leaves: list[Stratum], speed: float) -> Iterator[Member]:
        from morgan_search.synthesis.stability import nonlinear

        leaves.sort(key=lambda leaf: self.strata.generic(leaf).decoupling_polynomial.degree())
        with nonlinear.solver_process() as worker:
            for solver in (nonlinear.at_chosen_poles, nonlinear.anywhere_stable):
                for leaf in leaves[: self._budget.nonlinear]:
                    arguments = self.strata, leaf, speed, worker, self._deadline
                    if member := nonlinear.by_solver(solver, *arguments):
                        yield member
