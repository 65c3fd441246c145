"""How a family's poles divide into free, movable and rigid ones."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import le
from typing import NamedTuple

from morgan_search.backends.linear.reduced_basis import ReducedBasis
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Degrees, Family
from morgan_search.model.member import Column
from morgan_search.search.findings import DecouplableFamily
from morgan_search.synthesis.gains.loop_poles import PoleSet
from morgan_search.synthesis.gains.solution import Solution
from morgan_search.synthesis.stability.pole_free import PoleFree
from morgan_search.synthesis.stability.pole_map import PoleMap, count_movable
from morgan_search.synthesis.stability.strata import Strata, Stratum


@dataclass(frozen=True)
class PoleCounts:
    """The numbers of poles of a generic member, at one list of relative degrees."""

    relative_degrees: Degrees
    channel_poles: int
    uncontrollable_poles: int
    decoupling_poles: int
    rigid_poles: PoleSet
    """Those of the decoupling poles that all generic members share."""
    movable: int | None = None
    """How many of the others can be moved independently. Results of the first release lack it."""


@dataclass(frozen=True)
class FamilyPoles:
    """A family's outcomes, and whether some member of it has no decoupling poles at all."""

    indices: Family
    fixed_pole_free: bool
    outcomes: tuple[PoleCounts, ...]
    stable: bool | None = None
    """Whether some member is stable, or None if that was not asked or is undecided."""
    member: Solution | None = None
    """A verified stable solution."""
    blamed_poles: tuple[complex, ...] = ()
    """If no member is stable, each has one of these poles."""
    reason: str | None = None
    """A sentence, if stability was asked for and no stable member was found."""


class _Shared(NamedTuple):
    """What the strata have in common whose columns combine the same generators."""

    columns: list[int]
    """Those on which the fixed poles depend."""
    visible: int
    """The degrees of those columns add up to this and the number of non-rigid poles."""
    rigid: PoleSet
    all_movable: list[Family]
    """Column degrees at which every non-rigid pole is known to be movable."""


class PoleCounter:
    """Counts the poles of many families. Most counts follow from those of a lower family.

    A column of degree d is Σ p_t(s)·b_t, over the generators b_t of degree at most d. The row
    zeros and the rigid poles are gcds over all choices of generators, so they change only where
    a generator joins. And if all other poles are movable, they stay so when a degree rises by
    one, as that column may then be multiplied by any s − a.
    """

    def __init__(self, strata: Strata, deadline: Deadline) -> None:
        self._strata, self._structure = strata, strata.structure
        self._form = self._structure.popov(self._structure.prime_field)
        self._pole_free = PoleFree(self._structure, deadline)
        self._generators = lru_cache(maxsize=256)(self._reduce)
        self._shared: dict[tuple[Degrees, tuple[int, ...]], _Shared] = {}

    def _reduce(self, r: Degrees) -> tuple[list[int], list[Column]]:
        """The rising degrees of the generators at a list, and the generators."""
        raises = (output for output, degree in enumerate(r) for _ in range(degree))
        basis = reduce(ReducedBasis.raised, raises, ReducedBasis.start(self._form, (), 0))
        chains = len(self._form.sigma)
        return basis.deltas, [Column(self._form, d, v[:chains]) for d, v in basis.generators]

    def counts(self, family: Family, r: Degrees) -> PoleCounts:
        """The poles of a generic member at a reachable list."""
        stratum, order = Stratum(family, r), sum(family)
        deltas, generators = self._generators(r)
        key = r, tuple([bisect_right(deltas, degree) for degree in family])
        if key not in self._shared:
            poles = PoleMap(self._strata, stratum, self._form)
            visible = sum(family[j] for j in poles.columns) - poles.degree
            rigid = PoleSet.of(poles.rigid, self._structure.plant.discrete)
            self._shared[key] = _Shared(poles.columns, visible, rigid, [])
        columns, visible, rigid, all_movable = self._shared[key]
        degrees = tuple(family[j] for j in columns)
        movable = moving = sum(degrees) - visible
        if moving and not any(all(map(le, lower, degrees)) for lower in reversed(all_movable)):
            movable = count_movable(self._strata, stratum, generators)
            all_movable += [degrees] * (movable == moving)
        fixed, uncontrollable = moving + len(rigid), sum(self._structure.sigma) - order
        return PoleCounts(r, order - fixed, uncontrollable, fixed, rigid, movable)

    def family(self, family: DecouplableFamily) -> FamilyPoles:
        """The counts at each of the family's lists."""
        outcomes = tuple(self.counts(family.indices, r) for r in family.relative_degrees)
        free = any(not o.decoupling_poles for o in outcomes) or self._pole_free.exists(
            family.indices
        )
        return FamilyPoles(family.indices, free, outcomes)
