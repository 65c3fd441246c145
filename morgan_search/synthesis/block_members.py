"""Members with stable fixed poles, for a question with groups, disturbances or given degrees.

An unstable pole that all generic members share becomes a place of the search, which then either
finds members without it or shows that there are none. The poles that move are placed last.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

from morgan_search.algebra.matrix import QQ, Poly
from morgan_search.algebra.polynomials import (
    determinant,
    factors_with_image,
    gcd,
    irreducible_factors,
    monic,
)
from morgan_search.algebra.roots import is_stable
from morgan_search.backends.linear.interactor_basis import combined
from morgan_search.backends.linear.interactor_search import InteractorSearch
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Degrees, Family
from morgan_search.model.conditions import BlockStructure
from morgan_search.model.member import Member
from morgan_search.synthesis.gains.budget import Budget
from morgan_search.synthesis.poles.defaults import butterworth
from morgan_search.synthesis.stability.newton import Fit
from morgan_search.synthesis.stability.pole_map import PoleMap, moved

_MOST_PLACES = 12  # each makes every basis longer, and a family can bring new ones for ever
_DRAWS = 3
_STARTS = range(6)


def fixed_polynomial(structure: BlockStructure, member: Member) -> Poly:
    """det Y over the zeros of each group, which two general minors of its rows have in common."""
    found, rng = determinant(member.Y), structure.rng("zeros of a group")
    for group in structure.conditions.groups:

        def minor(group: Sequence[int] = group) -> Poly:
            mixes = [[QQ.random(rng) for _ in member.columns] for _ in group]
            return determinant([[combined(mix, member.Y[i]) for mix in mixes] for i in group])

        found //= gcd([minor(), minor()])
    return monic(found)


class _BlockPoleMap(PoleMap):
    """A group that only as many columns reach as it has outputs drops out with them."""

    def __init__(self, search: InteractorSearch, family: Family, node: Degrees) -> None:
        structure, generic = search.structure, search.generic_member(family, node)
        self.field, self.spaces = QQ, search.spaces(family, node, structure.popov())
        self.rows, self.columns = list(range(len(family))), list(range(len(family)))
        for group in structure.conditions.groups:
            reach = {j for i in group for j, y in enumerate(generic.Y[i]) if y}
            if len(reach) == len(group):
                self.rows = [i for i in self.rows if i not in group]
                self.columns = [j for j in self.columns if j not in reach]
        self.divisor, rng = QQ.poly([1]), structure.rng("pole map", family)
        minors = [self(Member(tuple(s.generic(rng) for s in self.spaces))) for _ in range(2)]
        self.divisor = gcd(minors)
        self.degree = max(minor.degree() for minor in minors) - self.divisor.degree()


class BlockMembers:
    """Goes through the families, the lowest first, and adds places as it meets them."""

    def __init__(
        self, structure: BlockStructure, deadline: Deadline, only: Family | None, budget: Budget
    ) -> None:
        self._structure, self._deadline = structure, deadline
        self._only, self._budget = only, budget
        self._discrete = structure.plant.discrete
        self.places: list[Poly] = []
        self.exhausted = False
        """Whether no family had a member without them, so that a proof is worth a try."""
        self.had_gaps = False

    def _solved(self, search: InteractorSearch, prefix: Family) -> Iterator[tuple[Family, Degrees]]:
        self._deadline.check()
        nodes = search.frontier(prefix)[0]
        if len(prefix) == self._structure.outputs:
            yield from ((prefix, node) for node in nodes)
        elif nodes:
            for child in self._structure.families.children(prefix):
                yield from self._solved(search, child)

    def members(self, speed: float, suspects: Sequence[Poly] = ()) -> Iterator[Member]:
        """Exact members with stable fixed poles. The `suspects` are likely to be rigid."""
        tried: set[Family] = set()
        while len(self.places) <= _MOST_PLACES:
            search = InteractorSearch(self._structure, self._deadline, tuple(self.places))
            self.exhausted, new = True, list[Poly]()
            for family, node in islice(self._solved(search, self._only or ()), self._budget.strata):
                self.exhausted = False
                if new := self._unstable_rigid(search, family, node, suspects):
                    break
                if family not in tried and (member := self._stable(search, family, node, speed)):
                    yield member
                tried.add(family)
            if not new:
                self.had_gaps = bool(search.gaps)
                return
            self.places += new

    def _unstable_rigid(
        self, search: InteractorSearch, family: Family, node: Degrees, suspects: Sequence[Poly]
    ) -> list[Poly]:
        structure, basis = self._structure, search.basis(node)
        drawn = (Member(tuple(basis.random_column(d, search.rng) for d in family)) for _ in "ab")
        image = gcd(fixed_polynomial(structure, member) for member in drawn)
        rigid = factors_with_image([*suspects] * image.degree(), image, search.field)
        if sum(factor.degree() for factor in rigid) < image.degree():
            exact = irreducible_factors(determinant(search.member(family, node).Y))
            rigid = factors_with_image(exact, image, search.field)
        distinct = [f for k, f in enumerate(rigid) if f not in rigid[:k]]
        return [factor for factor in distinct if not is_stable(factor, self._discrete)]

    def _stable(
        self, search: InteractorSearch, family: Family, node: Degrees, speed: float
    ) -> Member | None:
        def is_good(member: Member) -> bool:
            self._deadline.check()
            return search.solves(member, node) and is_stable(
                fixed_polynomial(self._structure, member), self._discrete
            )

        return next(filter(is_good, self._candidates(search, family, node, speed)), None)

    def _candidates(
        self, search: InteractorSearch, family: Family, node: Degrees, speed: float
    ) -> Iterator[Member]:
        """Sparse members, each of them after a linear step in one column, and then Newton's."""
        yield search.member(family, node)
        poles = _BlockPoleMap(search, family, node)
        if not poles.degree:
            return
        target = poles.coefficients([butterworth(poles.degree, speed, self._discrete)]).T
        for draw in range(1, _DRAWS + 1):
            member = search.member(family, node, draw, sparse=draw < _DRAWS)
            yield member
            for j in reversed(poles.columns):
                images = poles.coefficients(poles.with_each(member, j, poles.bases[j])).T
                change = images.solve(target - poles.coefficients([poles(member)]).T)
                if change is not None:
                    yield moved(member, j, poles.spaces[j].column(change.entries()))
        if self._budget.nonlinear:
            fit = Fit(poles, QQ.poly([1]), speed, self._discrete)
            for weights in fit.solutions(self._structure.rng("starts", family), _STARTS):
                yield from (fit.member(weights, digits, member) for digits in (1, 2, 3, 5, 8, 14))
