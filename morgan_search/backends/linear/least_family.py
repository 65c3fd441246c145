"""A decouplable family, or none, found by bounds on the indices and with no list of families.

A box stands for every solution whose indices lie between `low` and `high`, and whose relative
degrees are at least r. docs/method.md proves that each test below loses no solution.
"""

from collections.abc import Iterator
from functools import lru_cache
from operator import gt, le
from typing import NamedTuple

from morgan_search.algebra.matrix import Scalar
from morgan_search.backends.linear.degree_search import DegreeSearch, Rule
from morgan_search.model.admissible import Degrees, Family


class Box(NamedTuple):
    """Lower bounds on the relative degrees, and ascending bounds on the indices."""

    degrees: Degrees
    low: Family
    high: Family

    def at_least(self, j: int, index: int) -> "Box":
        """The part in which σ̃_j, from 0, is at least this."""
        return self._replace(low=(*self.low[:j], *(max(d, index) for d in self.low[j:])))

    def at_most(self, j: int, index: int) -> "Box":
        """The part in which σ̃_j, from 0, is at most this."""
        first = (min(d, index) for d in self.high[: j + 1])
        return self._replace(high=(*first, *self.high[j + 1 :]))


class LeastFamily:
    """Branch and bound. Every box at the essential orders comes before any at higher degrees."""

    def __init__(self, search: DegreeSearch) -> None:
        self._search = search
        self._top = lru_cache(maxsize=512)(self._top_coefficients)

    def _top_coefficients(self, degrees: Degrees, j: int, count: int, degree: int) -> list[Scalar]:
        """The highest state coefficients of a random column. Each j draws its own."""
        rows = self._search.basis(degrees).random_column(degree, self._search.rng).block_rows
        return [row[power] for power in range(degree - count, degree) for row in rows]

    def _has_room(self, box: Box) -> bool:
        """Whether columns of the highest degrees can have `low` independent top coefficients."""
        states, longest = self._search.families.order, self._search.basis(box.degrees).deltas[-1]
        if any(map(gt, box.low, box.high)) or sum(box.low) > states:
            return False
        entries: list[Scalar] = []
        for j, (low, high) in enumerate(zip(box.low, box.high, strict=True)):
            entries += self._top(box.degrees, j, low, min(high, longest + low))
        return self._search.field.flat(sum(box.low), states, entries).rank() == sum(box.low)

    def _tightened(self, box: Box) -> Box | None:
        """The box with every lower bound raised that leaves no room, or None if it is empty."""
        thresholds = self._search.basis(box.degrees).output_thresholds
        box = box._replace(low=tuple(map(max, box.low, thresholds)))
        while self._has_room(box):
            last_of_equals = {low: j for j, low in enumerate(box.low)}
            for low, j in last_of_equals.items():
                if not self._has_room(box.at_most(j, low)):
                    box = box.at_least(j, low + 1)
                    break
            else:
                return box
        return None

    def _is_solved(self, box: Box) -> bool:
        """Whether the family `low` is decouplable at exactly the box's degrees."""
        thresholds = self._search.basis(box.degrees).leading_thresholds
        return all(map(le, thresholds, box.low)) and self._has_room(box._replace(high=box.low))

    def _parts(self, box: Box) -> Iterator[Box]:
        """Boxes that hold all its solutions between them, the most promising first."""
        step = self._search.step((), box.high, box.degrees)
        if step.rule is not Rule.SOLVED:
            for degrees in self._search.above(step):
                yield box._replace(degrees=degrees)
            return
        thresholds = self._search.basis(box.degrees).leading_thresholds
        for j, (low, threshold) in enumerate(zip(box.low, thresholds, strict=True)):
            if low < threshold:
                yield from (box.at_least(j, threshold), box.at_most(j, threshold - 1))
                return
        j = list(map(gt, box.high, box.low)).index(True)
        yield from (box.at_most(j, box.low[j]), box.at_least(j, box.low[j] + 1))

    def find(self) -> Family | None:
        """A decouplable family with low indices, or None if there is none at all."""
        search = self._search
        degrees, high = search.origin, search.families.degree_bounds(())
        while (step := search.step((), high, degrees)).rule is Rule.RAISE_ALL:
            [degrees] = search.above(step)
        waiting, seen = [Box(degrees, (0,) * len(high), high)], set()
        while waiting:
            search.deadline.check()
            box = self._tightened(waiting.pop())
            if box is None or box in seen:
                continue
            if self._is_solved(box):
                return box.low
            seen.add(box)
            waiting += reversed(list(self._parts(box)))
        return None
