"""Members whose fixed poles are stable, by the quickest methods first."""

from collections.abc import Iterator, Sequence
from itertools import islice

from morgan_search.algebra.extensions import norm
from morgan_search.algebra.matrix import Poly
from morgan_search.algebra.polynomials import irreducible_factors
from morgan_search.algebra.roots import is_stable, roots
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Family
from morgan_search.model.member import Member
from morgan_search.model.structure import Structure
from morgan_search.search.findings import DecouplableFamily
from morgan_search.synthesis.gains.budget import Budget, members_are_long
from morgan_search.synthesis.stability.cover import Cover, by_degree, cost
from morgan_search.synthesis.stability.movable import by_linear_steps, in_doubles, triangular
from morgan_search.synthesis.stability.obstruction import Obstruction
from morgan_search.synthesis.stability.pole_free import PoleFree
from morgan_search.synthesis.stability.pole_map import count_movable
from morgan_search.synthesis.stability.row_zeros import RowZeroBranching
from morgan_search.synthesis.stability.signs import mixed_signs
from morgan_search.synthesis.stability.strata import Strata, Stratum

__all__ = ["Obstruction", "StableMembers", "by_degree"]

_ELIMINATIONS = 2_000  # for one family, of the m! ways to assign its degrees to the outputs
_FURTHER_ZEROS = 24  # strata
_FEW_STATES = 16  # up to here, placing movable poles takes a fraction of a second
_FIRST_STARTS, _FURTHER_STARTS = range(9), range(9, 120)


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
        only_for_doubles = self._regular_design_is_stable(found)
        if only_for_doubles and members_are_long(self._structure):
            return
        # A lone family of a plant that needs singular feedback is the strategy's own choice.
        chosen = len(found) == 1 and not self._structure.regular_feedback_suffices
        if chosen:
            yield from self._without_fixed_poles(found)
        greedy = self._pole_free.greedy() if self._only is None else None
        yield from self._without_fixed_poles(() if chosen else found, greedy)
        cover = Cover(self._structure, self._deadline, self._only, self._budget)
        tried = {family.indices for family in found}
        yield from self._without_fixed_poles([f for f in cover.families if f.indices not in tried])
        if not only_for_doubles:  # which a member with many fixed poles never helps
            yield from self._with_fixed_poles(cover, speed)

    def _regular_design_is_stable(self, found: Sequence[DecouplableFamily]) -> bool:
        """Whether a larger plant has such a design, so that a member could gain only in doubles."""
        structure = self._structure
        if self._budget.thorough or self._only or not structure.regular_feedback_suffices:
            return False
        if structure.plant.n_states <= _FEW_STATES:
            return False
        rigid = self.strata.rigid(by_degree(found)[0])
        return all(is_stable(factor, structure.plant.discrete) for factor in rigid)

    def _with_fixed_poles(self, cover: Cover, speed: float) -> Iterator[Member]:
        """Turn unstable rigid poles into row zeros, and then place the movable ones."""
        branching, leaves, placed = RowZeroBranching(self.strata, self._deadline), [], False
        for leaf in (leaf for stratum in cover for leaf in branching.leaves(stratum)):
            leaves.append(leaf)
            early = len(leaves) <= self._budget.nonlinear
            member = by_linear_steps(self.strata, leaf, speed, self._deadline)
            if member := member or (self._triangular(leaf, speed) if early else None):
                placed = True
                yield member
        if not leaves:
            self._conclude(cover, branching)
        if placed or not self._budget.thorough:
            return
        weights = mixed_signs(self._structure, self._only) if leaves and self._only else None
        if weights is not None:
            self.obstruction = Obstruction("signs", [], weights=weights)
        else:
            yield from self._further(leaves, branching, speed)

    def _further(
        self, leaves: list[Stratum], branching: RowZeroBranching, speed: float
    ) -> Iterator[Member]:
        """Search in doubles where linear steps failed, and then with irrational gains."""
        yield from self._in_doubles(leaves, speed, _FIRST_STARTS)
        # Triangular shapes are many and slow, so the later leaves get them only now.
        later = leaves[self._budget.nonlinear :] if self._budget.nonlinear else []
        yield from filter(None, (self._triangular(leaf, speed) for leaf in later))
        yield from self._with_further_zeros(leaves[: self._budget.nonlinear], speed)
        for leaf in branching.irrational_leaves():
            leaves.append(leaf)
            yield from self._in_doubles([leaf], speed, _FIRST_STARTS)
        if not leaves:
            self._conclude_by_roots(branching)
        leaves.sort(key=self._immovable)
        yield from self._in_doubles(leaves[: self._budget.nonlinear], speed, _FURTHER_STARTS)

    def _with_further_zeros(self, leaves: list[Stratum], speed: float) -> Iterator[Member]:
        """A pole that moves, but not to a stable place, may still end as a row zero."""
        branching = RowZeroBranching(self.strata, self._deadline)
        parts = (part for leaf in leaves for part in branching.with_further_zeros(leaf))
        for part in islice(parts, _FURTHER_ZEROS):
            member = by_linear_steps(self.strata, part, speed, self._deadline)
            yield from [member] if member else self._in_doubles([part], speed, _FIRST_STARTS)

    def _immovable(self, leaf: Stratum) -> int:
        """How many poles move, but cannot be chosen. The fewer, the likelier a stable member."""
        strata = self.strata.over(leaf.field)
        rigid = sum(factor.degree() for factor in strata.rigid(leaf))
        fixed: int = strata.generic(leaf).decoupling_polynomial.degree()
        return int(fixed - rigid - count_movable(strata, leaf))

    def _in_doubles(self, leaves: list[Stratum], speed: float, starts: range) -> Iterator[Member]:
        members = (in_doubles(self.strata.over(leaf.field), leaf, speed, starts) for leaf in leaves)
        return filter(None, members)

    def _conclude(self, cover: Cover, branching: RowZeroBranching) -> None:
        """Say what follows from a branching by whole factors that left no member."""
        if not cover.is_complete():
            return
        if not branching.is_complete():
            self.obstruction = Obstruction("rational gains", list(branching.met))
            return
        self.obstruction = Obstruction("rigid", branching.met)  # kept, should time run out
        if culprit := next((f for f in branching.met if self._alone(f, cover)), None):
            self.obstruction = Obstruction("rigid", [culprit])

    def _conclude_by_roots(self, branching: RowZeroBranching) -> None:
        """The same once the roots have been shared out in every way."""
        if self.obstruction and not self.obstruction.is_proof and branching.is_complete():
            factors = [f for p in branching.met for f in irreducible_factors(norm(p))]
            distinct = [f for k, f in enumerate(factors) if f not in factors[:k]]
            self.obstruction = Obstruction("roots", distinct)

    def _alone(self, factor: Poly, cover: Cover) -> bool:
        """Whether this one factor is in the way of every member."""
        branching = RowZeroBranching(self.strata, self._deadline, factor)
        return not any(any(branching.leaves(s)) for s in cover) and branching.is_complete()

    def _without_fixed_poles(
        self, families: Sequence[DecouplableFamily], known: Stratum | None = None
    ) -> Iterator[Member]:
        """By rising cost. No member of a family costs less than its lowest minimal list."""
        ready = [known] if known else []
        tried = set()
        for bound in by_degree(families):
            while ready and cost(ready[0]) <= cost(bound):
                yield self._pick(ready.pop(0))
            if bound.columns not in tried:
                tried.add(bound.columns)
                ways = islice(self._pole_free.strata(bound.columns, _ELIMINATIONS), 6)
                ready += (way for way in ways if way != known)
                ready.sort(key=cost)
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

    def _triangular(self, leaf: Stratum, speed: float) -> Member | None:
        shapes = triangular(self.strata, leaf)
        members = (by_linear_steps(self.strata, shape, speed, self._deadline) for shape in shapes)
        return next(filter(None, members), None)
