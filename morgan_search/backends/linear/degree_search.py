"""The complete search over relative degrees for a family or a prefix, by linear algebra alone.

Raising r only shrinks the space of columns. Each step therefore speaks of every solution whose
relative degrees are at least r: it refutes them all, names the outputs of which all or one must
be raised further, or finds one at r itself.
"""

import heapq
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from functools import lru_cache
from operator import ge, le
from typing import NamedTuple

from morgan_search.algebra.matrix import Field
from morgan_search.backends.linear.full_rank import RankTest
from morgan_search.backends.linear.reduced_basis import ReducedBasis
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Degrees, Family
from morgan_search.model.member import Member
from morgan_search.model.structure import Structure


class Rule(Enum):
    """What a step found at one list r."""

    DEGREE_SUM = "degree_sum"
    OUTPUT_RANK = "output_rank"
    RAISE_ALL = "raise_all"
    RANK_DEFICIENT = "rank_deficient"
    RAISE_ONE = "raise_one"
    SOLVED = "solved"
    CANNOT_RAISE = "cannot_raise"
    TRY_SOME = "try_some"


class Step(NamedTuple):
    """A rule applied at `degrees`, with the column j (from 1) and the outputs it speaks of."""

    rule: Rule
    degrees: Degrees
    column: int = 0
    outputs: tuple[int, ...] = ()
    place: int = 0
    above: tuple[Degrees, ...] = ()
    """`InteractorSearch` speaks of groups, at a place, and names what the step leads to."""


def raised(degrees: Degrees, outputs: Sequence[int]) -> Degrees:
    """The list with these outputs raised by one."""
    return tuple(r + (i in outputs) for i, r in enumerate(degrees))


class DegreeSearch:
    """The steps for one plant over one field. Bases and eliminations are shared by all families."""

    def __init__(
        self, structure: Structure, field: Field, deadline: Deadline, idle: Sequence[int] = ()
    ) -> None:
        self.families = structure.families
        self.field = field
        self.deadline = deadline
        self.rng = structure.rng("degree search", tuple(idle))
        self.origin: Degrees = (0,) * structure.outputs
        first = ReducedBasis.start(structure.popov(field), idle, field.random(self.rng))
        self._bases = {self.origin: first}
        self.ranks = RankTest(self._bases, self.rng)
        # Bounded, so that memory does not grow with the number of families.
        self._dependent = lru_cache(maxsize=8192)(self._dependent_rows)
        self._raise = lru_cache(maxsize=8192)(self._raise_basis)
        self.frontier = lru_cache(maxsize=4096)(self._frontier)
        self.gaps: set[Family] = set()
        """The families and prefixes at which a step was not exhaustive. Only groups have any."""

    def basis(self, degrees: Degrees) -> ReducedBasis:
        """The reduced basis at a list that a step has reached."""
        return self._bases[degrees]

    def _raise_basis(self, degrees: Degrees, outputs: tuple[int, ...]) -> Degrees:
        for output in outputs:
            below, degrees = degrees, raised(degrees, [output])
            if degrees not in self._bases:
                self._bases[degrees] = self._bases[below].raised(output)
        return degrees

    def generic_member(self, indices: Family, degrees: Degrees) -> Member:
        """A random member, which has a Q_B of the highest rank."""
        return self.ranks.generic_member(indices, degrees)

    def _dependent_rows(self, degrees: Degrees, count: int, needed: int) -> tuple[int, ...]:
        """Few outputs that carry `needed` relations among the first `count` η; 0 asks for all."""
        rows = self._bases[degrees].relations(count).rows()
        supports = sorted(({i for i, c in enumerate(row) if c} for row in rows), key=len)
        return tuple(sorted(set().union(*supports[: needed or None])))

    def relative_degrees(self, indices: Family, degrees: Degrees) -> Degrees:
        """Those of the members at a solved list, which is that list."""
        return degrees

    def covers(self, lower: Degrees, degrees: Degrees) -> bool:
        """Whether the second list lies above the first."""
        return all(map(le, lower, degrees))

    def without_room(self, indices: Family, bounds: Family, degrees: Degrees) -> Step | None:
        """The two rules that only count."""
        thresholds = self._bases[degrees].output_thresholds
        if sum(degrees) > (sum(indices) if len(indices) == len(bounds) else self.families.order):
            return Step(Rule.DEGREE_SUM, degrees)
        if not all(map(ge, bounds, thresholds)):
            return Step(Rule.OUTPUT_RANK, degrees, _first_short(bounds, thresholds))
        return None

    def step(self, indices: Family, bounds: Family, degrees: Degrees) -> Step:
        """Apply the first rule that fits. `bounds` are upper bounds on all m indices."""
        basis, m = self._bases[degrees], len(degrees)
        if refuted := self.without_room(indices, bounds, degrees):
            return refuted
        if bounds[-1] < basis.leading_thresholds[-1]:
            outputs = self._dependent(degrees, bisect_right(basis.deltas, bounds[-1]), 0)
            return Step(Rule.RAISE_ALL, degrees, m, outputs)
        if not self.ranks.is_full(degrees, indices):
            return Step(Rule.RANK_DEFICIENT, degrees)
        if all(map(ge, bounds, basis.leading_thresholds)):  # Rado: N_α can be nonsingular
            return Step(Rule.SOLVED, degrees)
        # The last m − j columns cannot repair m − j + 1 relations among the first j.
        j = _first_short(bounds, basis.leading_thresholds)
        outputs = self._dependent(degrees, bisect_right(basis.deltas, bounds[j - 1]), m - j + 1)
        silent = basis.silent(bounds[j - 1])  # raising these leaves their rows zero
        return Step(Rule.RAISE_ONE, degrees, j, tuple(i for i in outputs if i not in silent))

    def above(self, step: Step) -> list[Degrees]:
        """The lists that a step leads to."""
        if step.rule is Rule.RAISE_ALL:
            return [self._raise(step.degrees, step.outputs)]
        return [self._raise(step.degrees, (i,)) for i in step.outputs]

    def walk(
        self, indices: Family, starts: Iterable[Degrees], every: bool = False
    ) -> Iterator[Step]:
        """The steps from `starts` upwards, by rising Σr. Only `every` goes past a solution."""
        bounds = self.families.degree_bounds(indices)
        seen = set(starts)
        queue = sorted((sum(degrees), degrees) for degrees in seen)
        solved: list[Degrees] = []
        while queue:
            self.deadline.check()
            degrees = heapq.heappop(queue)[1]
            if solved and any(self.covers(lower, degrees) for lower in solved):
                continue
            step = self.step(indices, bounds, degrees)
            yield step
            if step.rule is Rule.SOLVED:
                if not every:
                    solved.append(degrees)
                    continue
                step = step._replace(outputs=tuple(range(len(degrees))))
            for above in self.above(step):
                if above not in seen:
                    seen.add(above)
                    heapq.heappush(queue, (sum(above), above))

    def ends(self, indices: Family, every: bool = False) -> tuple[tuple[Degrees, ...], Step]:
        """The solved lists of a family or prefix, and the last step taken.

        A prefix is solved where its own columns pass and the others may have their largest
        degrees. That is a relaxation, so every solution below the prefix has relative degrees at
        least one of its solved lists, and longer prefixes start from these.
        """
        starts, last = self.frontier(indices[:-1]) if indices else ((self.origin,), None)
        if len(starts) == 1 and not every:  # most nodes pass where their parent did
            step = self.step(indices, self.families.degree_bounds(indices), starts[0])
            if step.rule is Rule.SOLVED:
                return starts, step
        solved = []
        for last in self.walk(indices, starts, every):
            if last.rule is Rule.SOLVED:
                solved.append(last.degrees)
        assert last is not None
        return tuple(sorted(solved)), last

    def same_lists_up_to(self, family: Family) -> int:
        """How far the last index of a solved family can rise with its minimal lists unchanged.

        They stay if they are those of the prefix, below which none can be, while Q_B keeps its
        full rank by the argument in `RankTest.is_full`.
        """
        lists, before, last = self.frontier(family)[0], sum(family[:-1]), family[-1]
        if lists != self.frontier(family[:-1])[0]:
            return last
        while (room := min(self._bases[r].state_span(last + 1) for r in lists) - before) > last:
            last = room
        return last

    def _frontier(self, prefix: Family) -> tuple[tuple[Degrees, ...], Step]:
        return self.ends(prefix)


def _first_short(bounds: Family, thresholds: Sequence[int]) -> int:
    return next(j + 1 for j, bound in enumerate(bounds) if bound < thresholds[j])
