"""The degree search for groups, disturbances and given relative degrees.

The rules are those of `DegreeSearch`, with an interactor in place of the list r. Only `raise_one`
can leave a gap: a group in which the relations span more than one direction may have any
combination of them raised. A few are tried, which can find a solution but cannot rule one out.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import NamedTuple, Self, cast

from morgan_search.algebra import residues
from morgan_search.algebra.matrix import QQ, Field, Poly
from morgan_search.algebra.polynomials import determinant, product
from morgan_search.algebra.residues import Row
from morgan_search.backends.linear.degree_search import DegreeSearch, Rule, Step
from morgan_search.backends.linear.interactor_basis import InteractorBasis, combined
from morgan_search.backends.linear.reduced_basis import NEVER
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Degrees, Family
from morgan_search.model.conditions import BlockStructure
from morgan_search.model.member import Member
from morgan_search.model.popov import PopovForm
from morgan_search.model.spaces import ColumnSpace, small_member

_SUBSETS = 64  # sets of groups that are tried for a branching without a gap
_WEIGHTS = (1, 7, -11, 17, -29, 43, -61)  # of a combination that stands for a general one

_Path = tuple[tuple[tuple[int, ...], ...], ...]


class Interactor(tuple[int, ...]):
    """For each place and each group, the order to which it has been raised, and along what."""

    paths: tuple[_Path, ...]

    def __new__(cls, orders: Sequence[int], paths: Sequence[_Path]) -> Self:
        """`paths` has the weights of each raised combination, as coefficients modulo the prime."""
        self = super().__new__(cls, orders)
        self.paths = tuple(paths)
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Interactor) and self.paths == other.paths

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.paths)


class _Raising(NamedTuple):
    """What to raise, in terms that hold over any field."""

    place: int
    vectors: int
    """The relations are those that vanish on so many of the first vectors."""
    among: tuple[int, ...]
    """They involve only these groups."""
    group: int | None = None
    """One combination of their parts in this group is raised, or for None all their parts."""


class InteractorSearch(DegreeSearch):
    """The steps for one question. With `places`, no root of them may be a fixed pole."""

    def __init__(
        self,
        structure: BlockStructure,
        deadline: Deadline,
        places: Sequence[Poly] = (),
        field: Field | None = None,
    ) -> None:
        super().__init__(structure, field or structure.prime_field, deadline)
        self.structure, self.places = structure, places
        self._all = tuple(range(len(structure.groups)))
        self._point = self.field.random(self.rng)
        orders = [0] * (len(self._all) * (1 + len(places)))
        given = structure.conditions.relative_degrees or ()
        orders[: len(given)] = given
        self.origin = Interactor(orders, [()] * len(orders))
        self._bases.clear()
        self._bases[self.origin] = InteractorBasis.first(structure, self.field, places, self._point)
        self._steps: dict[Degrees, tuple[Degrees, _Raising]] = {}
        self._reached: dict[tuple[Degrees, _Raising], Degrees] = {}
        self._exact: dict[Degrees, InteractorBasis] = {}

    def basis(self, degrees: Degrees) -> InteractorBasis:
        """The reduced basis at an interactor that a step has reached."""
        return cast(InteractorBasis, self._bases[degrees])

    def exact_basis(self, node: Degrees) -> InteractorBasis:
        """The same over the rationals, by the same steps."""
        if node not in self._exact:
            if node == self.origin:
                basis = InteractorBasis.first(self.structure, QQ, self.places, self._point)
            else:
                below, raising = self._steps[node]
                basis = self.exact_basis(below)
                for _, weights in self._combinations(basis, raising):
                    self.deadline.check()
                    basis = basis.raised_at(raising.place, weights)
            self._exact[node] = basis
        return self._exact[node]

    def covers(self, lower: Degrees, degrees: Degrees) -> bool:
        """Whether the second interactor is known to lie above the first."""
        pairs = zip(cast(Interactor, lower).paths, cast(Interactor, degrees).paths, strict=True)
        return all(long[: len(short)] == short for short, long in pairs)

    def _relations(self, basis: InteractorBasis, raising: _Raising) -> list[Row]:
        rows = tuple(sorted(i for g in raising.among for i in self.structure.groups[g]))
        return basis.relations_at(raising.place, raising.vectors, rows)

    def _parts(self, basis: InteractorBasis, raising: _Raising, group: int) -> list[Row]:
        """The span of the relations' parts in one group."""
        own = self.structure.groups[group]
        relations = self._relations(basis, raising)
        parts = [[x * int(i in own) for i, x in enumerate(row)] for row in relations]
        return residues.echelon(parts, basis.moduli[raising.place])

    def _combinations(self, basis: InteractorBasis, raising: _Raising) -> list[tuple[int, Row]]:
        if raising.group is None:
            return [(g, row) for g in self._all for row in self._parts(basis, raising, g)]
        parts = self._parts(basis, raising, raising.group)
        weights = _WEIGHTS * len(parts)
        return [(raising.group, [combined(weights, x) for x in zip(*parts, strict=True)])]

    def _raised(self, node: Degrees, raising: _Raising) -> Degrees:
        if (node, raising) not in self._reached:
            basis, orders, paths = self.basis(node), list(node), list(cast(Interactor, node).paths)
            raised = self._combinations(basis, raising)
            for group, weights in raised:
                k = raising.place * len(self._all) + group
                orders[k] += basis.moduli[raising.place].degree()
                paths[k] += (tuple(tuple(map(int, w.coeffs())) for w in weights),)
            above = self._reached[node, raising] = Interactor(orders, paths)
            if above not in self._bases:
                for _, weights in raised:
                    basis = basis.raised_at(raising.place, weights)
                self._bases[above], self._steps[above] = basis, (node, raising)
        return self._reached[node, raising]

    def _involved(self, relations: Sequence[Row]) -> tuple[int, ...]:
        groups = enumerate(self.structure.groups)
        return tuple(g for g, own in groups if any(row[i] for row in relations for i in own))

    def _shortfalls(
        self, basis: InteractorBasis, bounds: Family, columns: Sequence[int]
    ) -> Iterator[tuple[int, _Raising]]:
        """Each j and place at which the leading vectors of the first j columns are dependent."""
        for place in range(len(basis.moduli)):
            for j in columns:
                if place or bounds[j - 1] < basis.leading_thresholds[j - 1]:
                    raising = _Raising(place, bisect_right(basis.deltas, bounds[j - 1]), self._all)
                    if len(self._relations(basis, raising)) > len(bounds) - j:
                        yield j, raising

    def forced(self, node: Degrees, bounds: Family | None = None) -> Step | None:
        """The rule `raise_all`, if it fits. Without bounds it holds for any controller."""
        basis, m = self.basis(node), self.structure.outputs
        for _, raising in self._shortfalls(basis, bounds or (NEVER - 1,) * m, [m]):
            groups = self._involved(self._relations(basis, raising))
            if all(self.structure.can_raise(g, not raising.place) for g in groups):
                above = (self._raised(node, raising),)
                return Step(Rule.RAISE_ALL, node, m, groups, raising.place, above)
            return Step(Rule.CANNOT_RAISE, node, m, groups, raising.place)
        return None

    def essential(self) -> list[Step]:
        """The steps that every controller is forced into. The last is `solved` if one exists."""
        steps, node = [], self.origin
        while step := self.forced(node):
            self.deadline.check()
            steps.append(step)
            if not step.above:
                return steps
            [node] = step.above
        return [*steps, Step(Rule.SOLVED, node)]

    def _free(self, basis: InteractorBasis, raising: _Raising, bound: int) -> list[int]:
        """The groups in the relations that are worth raising: a silent one stays silent."""
        silent = set(basis.silent(bound))
        return [
            g
            for g in self._involved(self._relations(basis, raising))
            if self.structure.can_raise(g, not raising.place)
            and not silent.issuperset(self.structure.groups[g])
        ]

    def _narrowed(
        self, basis: InteractorBasis, raising: _Raising, needed: int
    ) -> Iterator[_Raising]:
        """Sets of groups that carry so many relations, the likeliest first."""
        relations = sorted(self._relations(basis, raising), key=lambda r: len(self._involved([r])))
        yield raising._replace(among=self._involved(relations[:needed]))
        groups = self._involved(relations)
        subsets = (s for size in range(1, len(groups)) for s in combinations(groups, size))
        for among in islice(subsets, _SUBSETS):
            if len(self._relations(basis, raising._replace(among=among))) >= needed:
                yield raising._replace(among=among)

    def step(self, indices: Family, bounds: Family, degrees: Degrees) -> Step:
        """Apply the first rule that fits. `bounds` are upper bounds on all indices."""
        node, basis, m = degrees, self.basis(degrees), len(bounds)
        if found := self.without_room(indices, bounds, node) or self.forced(node, bounds):
            return found
        if not self.ranks.is_full(node, indices):
            return Step(Rule.RANK_DEFICIENT, node)
        gap = None
        for j, whole in self._shortfalls(basis, bounds, range(1, m)):
            for raising in self._narrowed(basis, whole, m - j + 1):
                free = self._free(basis, raising, bounds[j - 1])
                if all(len(self._parts(basis, raising, g)) == 1 for g in free):
                    above = tuple(self._raised(node, raising._replace(group=g)) for g in free)
                    return Step(Rule.RAISE_ONE, node, j, raising.among, raising.place, above)
                gap = gap or (j, raising, free)
        if gap is None:
            return Step(Rule.SOLVED, node)
        self.gaps.add(indices)
        if len(indices) < m:  # a longer prefix may yet be ruled out in another way
            return Step(Rule.SOLVED, node)
        j, raising, free = gap
        tried = (self._raised(node, r) for g in free for r in self._tries(basis, raising, g))
        return Step(Rule.TRY_SOME, node, j, raising.among, raising.place, tuple(tried))

    def _tries(self, basis: InteractorBasis, raising: _Raising, group: int) -> Iterator[_Raising]:
        """A general part of the relations, and those combinations that spare the first vectors."""
        yield raising._replace(group=group)
        for count in range(raising.vectors + 1, len(basis.deltas) + 1):
            if self._relations(basis, own := _Raising(raising.place, count, (group,), group)):
                yield own

    def above(self, step: Step) -> list[Degrees]:
        """The interactors that a step leads to."""
        return list(step.above)

    def same_lists_up_to(self, family: Family) -> int:
        """Each family is decided by itself, since its relative degrees are those of a member."""
        return 0

    def relative_degrees(self, indices: Family, degrees: Degrees) -> Degrees:
        """Those of the plant's own outputs, in a generic member."""
        member = self.generic_member(indices, degrees)
        return member.relative_degrees[: self.structure.base.outputs]

    def spaces(self, family: Family, node: Degrees, form: PopovForm) -> list[ColumnSpace]:
        """The space of each column, exactly or modulo the prime."""
        basis = self.exact_basis(node) if form.field == QQ else self.basis(node)
        space = {d: basis.space(d) for d in set(family)}
        return [space[d] for d in family]

    def solves(self, member: Member, node: Degrees) -> bool:
        """Whether Q_B has full rank, and N_α is nonsingular at every place.

        N_α is nonsingular when det Y vanishes there no more often than the interactor makes it.
        """
        size, field, det = len(self._all), member.form.field, determinant(member.Y)
        order = sum(c.degree for c in member.columns) + len(self.structure.unmeasured)
        if not det or det.degree() != order - sum(node[:size]):
            return False
        moduli = [field.poly(p.coeffs()) for p in self.places]
        orders = [sum(node[k * size : (k + 1) * size]) for k in range(1, len(moduli) + 1)]
        pairs = zip(moduli, orders, strict=True)
        rest = det // product((p ** (k // p.degree()) for p, k in pairs), field)
        return all(rest % p for p in moduli) and member.Q_B.rank() == member.Q_B.width

    def member(self, family: Family, node: Degrees, draw: int = 0, sparse: bool = True) -> Member:
        """A rational member with small weights, at a solved interactor."""
        return small_member(
            lambda form: self.spaces(family, node, form),
            self.structure.popov(self.field),
            self.structure.popov(),
            lambda member: self.solves(member, node),
            self.structure.rng("member", family, draw),
            sparse,
        )
