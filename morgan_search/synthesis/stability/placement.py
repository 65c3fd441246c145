"""Members whose movable poles lie where the user wants them."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from morgan_search.algebra.matrix import Poly
from morgan_search.algebra.roots import is_stable
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Family
from morgan_search.model.member import Member
from morgan_search.model.structure import Structure
from morgan_search.synthesis.gains.budget import Budget
from morgan_search.synthesis.poles.defaults import time_scale
from morgan_search.synthesis.stability.cover import Cover
from morgan_search.synthesis.stability.newton import Fit
from morgan_search.synthesis.stability.pole_map import PoleMap, count_movable, moved
from morgan_search.synthesis.stability.row_zeros import RowZeroBranching
from morgan_search.synthesis.stability.strata import Strata, Stratum

_DRAWS = 8
_STARTS = range(24)
_TRIED = 24  # strata with the right number of movable poles
_KEPT = 3  # members, of which the design takes the first that works in doubles


def by_one_column(
    strata: Strata, stratum: Stratum, poles: PoleMap, wanted: Poly
) -> Iterator[Member]:
    """Members that have the wanted poles exactly. That is a linear condition on any one column."""

    def conditions(p: Poly) -> list[object]:
        return [(p % wanted)[k] for k in range(wanted.degree())]

    rng = strata.structure.rng("like")
    for draw in range(_DRAWS):
        base = strata.member(stratum, draw, sparse=draw < _DRAWS // 2)
        for j in reversed(poles.columns):
            changes = poles.with_each(base, j, poles.bases[j])
            effects = poles.field.matrix([[*conditions(p), p[poles.degree]] for p in changes])
            weights = effects.T.solve(poles.field.matrix([[*conditions(-poles(base)), 0]]).T)
            if weights is not None:
                member = moved(base, j, poles.spaces[j].column(weights.entries()))
                yield from filter(None, [poles.typical_like(member, rng)])


def _by_newton(strata: Strata, stratum: Stratum, poles: PoleMap, wanted: Poly) -> Iterator[Member]:
    """Members that have the wanted polynomial as nearly as doubles allow."""
    structure = strata.structure
    fit = Fit(poles, wanted, time_scale(structure.plant), structure.plant.discrete)
    base = strata.member(stratum, sparse=False)
    solutions = fit.solutions(structure.rng("starts", stratum.columns), _STARTS)
    return filter(poles.is_typical, (fit.member(weights, 16, base) for weights in solutions))


class Placed(NamedTuple):
    """Members with the wanted poles, and whether they have them exactly."""

    members: list[Member]
    exact: bool = True


class FixedPolePlacement:
    """Looks among the strata that have as many movable poles as are wanted."""

    def __init__(self, structure: Structure, deadline: Deadline, only: Family | None) -> None:
        self._strata, self._deadline = Strata(structure), deadline
        self._discrete = structure.plant.discrete
        self.cover = Cover(structure, deadline, only, Budget.of(structure, thorough=True))
        self.counts: set[int] = set()
        """The numbers of movable poles that were met."""

    def _with_count(self, count: int) -> Iterator[Stratum]:
        """Those without unstable rigid poles come first."""
        branching = RowZeroBranching(self._strata, self._deadline)
        leaves = (leaf for stratum in self.cover for leaf in branching.leaves(stratum))
        others = (s for s in self.cover if not self._are_stable(self._strata.rigid(s)))
        for stratum in chain(leaves, branching.irrational_leaves(), others):
            movable = count_movable(self._strata.over(stratum.field), stratum)
            self.counts.add(movable)
            yield from [stratum] * (movable == count)

    def _are_stable(self, factors: list[Poly]) -> bool:
        return all(is_stable(factor, self._discrete) for factor in factors)

    def place(self, wanted: Poly) -> Placed:
        """The first members whose other fixed poles are stable, or else any, or none."""
        fallback = Placed([])
        for stratum in islice(self._with_count(wanted.degree()), _TRIED):
            strata = self._strata.over(stratum.field)
            poles = PoleMap(strata, stratum, strata.structure.popov())
            for method in (by_one_column, _by_newton):
                found = list(islice(method(strata, stratum, poles, wanted), _KEPT))
                rests = ([poles(member) // wanted, *poles.rigid] for member in found)
                good = [m for m, rest in zip(found, rests, strict=True) if self._are_stable(rest)]
                if good:
                    return Placed(good, method is by_one_column)
                if not fallback.members:
                    fallback = Placed(found, method is by_one_column)
            if fallback.members and not self._are_stable(poles.rigid):
                break
        return fallback
