"""Can Q_B have full column rank? Mostly this follows from a neighbour, with no elimination."""

import random
from collections.abc import Mapping
from functools import lru_cache

from morgan_search.backends.linear.reduced_basis import ReducedBasis
from morgan_search.model.admissible import Degrees, Family
from morgan_search.model.member import Column, Member

_REMEMBERED = 100_000


class RankTest:
    """The rank of Q_B at a random point, for any ascending column degrees at any list r."""

    def __init__(self, bases: Mapping[Degrees, ReducedBasis], rng: random.Random) -> None:
        self._bases, self._rng = bases, rng
        # Bounded, so that memory does not grow with the number of families.
        self._column = lru_cache(maxsize=1024)(self._draw_column)
        self._known: dict[tuple[Degrees, Family], bool] = {}

    def _draw_column(self, degrees: Degrees, degree: int, repeat: int) -> Column:
        """`repeat` tells apart the columns of one family that have the same degree."""
        return self._bases[degrees].random_column(degree, self._rng)

    def generic_member(self, indices: Family, degrees: Degrees) -> Member:
        """The random point."""
        repeats = (indices[: j + 1].count(d) for j, d in enumerate(indices))
        return Member(tuple(map(self._column, [degrees] * len(indices), indices, repeats)))

    def loss(self, degrees: Degrees, indices: Family) -> int:
        """By how much the rank falls short. So many added integrators make it full."""
        return sum(indices) - self.generic_member(indices, degrees).Q_B.rank()

    def by_elimination(self, degrees: Degrees, indices: Family) -> bool:
        """The plain test."""
        return not self.loss(degrees, indices)

    def is_full(self, degrees: Degrees, indices: Family) -> bool:
        """Whether some Q_B with these column degrees has full rank.

        Let T(d) be the span of the state coefficients of all columns of degree d, and let the
        largest index be d. Full rank needs Σσ̃ ≤ dim T(d). Given that, it is enough that the rank
        is full with one d lowered by one. For let x(s) be that column, of degree d − 1. The range
        of that smaller Q_B is a proper part of T(d), so some column z(s) of degree d has a value
        z(a) outside it. Now (s − a)·x + ε·z is a column of degree d, and in powers of s − a its
        coefficients are ε·z(a) and, as ε tends to 0, those of x. So the rank has grown by one.
        """
        basis, known, lowest = self._bases[degrees], self._known, indices
        if not any(indices) or sum(indices) > basis.state_span(indices[-1]):
            return not any(indices)
        if len(known) > _REMEMBERED:
            known.clear()
        while (degrees, lowest) not in known:
            j = lowest.index(lowest[-1])
            lower = (*lowest[:j], lowest[j] - 1, *lowest[j + 1 :])
            if not any(lower):
                known[degrees, lowest] = True
            elif sum(lower) > basis.state_span(lower[-1]):
                known[degrees, lowest] = self.by_elimination(degrees, lowest)
            else:
                lowest = lower
        if lowest != indices:
            known[degrees, indices] = known[degrees, lowest] or self.by_elimination(
                degrees, indices
            )
        return known[degrees, indices]
