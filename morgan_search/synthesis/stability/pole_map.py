"""The map from the members of a stratum to the polynomial of their non-rigid fixed poles.

A row of Y that one column alone can reach is all row zeros, so that row and that column drop out
of det Y / Πξ_i. The other rows have the same ξ_i in all generic members. What is left is a
minor of Y over a constant divisor, and so is linear in each column.
"""

import random
from collections.abc import Sequence
from functools import cached_property

from morgan_search.algebra.matrix import Matrix, Poly
from morgan_search.algebra.polynomials import determinants, gcd, product
from morgan_search.deadline import checkpoint
from morgan_search.model.member import Column, Member
from morgan_search.model.popov import PopovForm
from morgan_search.synthesis.stability.strata import Strata, Stratum

_ROUNDS = 5


class PoleMap:
    """That map for a solvable stratum, over the field of `form`: exact, or modulo the prime."""

    def __init__(self, strata: Strata, stratum: Stratum, form: PopovForm) -> None:
        self.field, self.spaces = form.field, strata.spaces(stratum, form)
        generic = strata.generic(stratum)
        reach = [[j for j, y in enumerate(row) if y] for row in generic.Y]
        self.rows = [i for i, columns in enumerate(reach) if len(columns) > 1]
        self.columns = [j for j in range(len(reach)) if [j] not in reach]
        """Those on which the fixed poles depend."""
        self.rigid = strata.rigid(stratum)
        rigid = product((self.field.poly(f.coeffs()) for f in self.rigid), self.field)
        zeros = [generic.row_zeros[i] for i in self.rows]
        if form is not generic.form:
            rows = (i for i in self.rows if generic.row_zeros[i].degree())
            zeros = [gcd(column.y[i] for basis in self.bases for column in basis) for i in rows]
        self.divisor = product(zeros, self.field) * rigid
        self._degrees, self._fixed = stratum.degrees, generic.decoupling_polynomial.degree()
        self.degree: int = self._fixed - rigid.degree()
        """The number of fixed poles that are not rigid."""

    @cached_property
    def bases(self) -> list[list[Column]]:
        """For each column, those that span its space."""
        return [space.spanning() for space in self.spaces]

    def with_each(self, member: Member, j: int, choices: Sequence[Column]) -> list[Poly]:
        """The polynomial, not made monic, with each choice in place of column j."""
        checkpoint()
        others = [member.columns[k] for k in self.columns if k != j]
        sign = (-1) ** sum(k > j for k in self.columns)
        rows = [[column.y[i] for column in (*others, *choices)] for i in self.rows]
        return [p // self.divisor * sign for p in determinants(rows)]

    def __call__(self, member: Member) -> Poly:
        """The polynomial, not made monic."""
        if not self.columns:
            return self.field.poly([1])
        j = self.columns[-1]
        return self.with_each(member, j, [member.columns[j]])[0]

    def coefficients(self, polys: Sequence[Poly]) -> Matrix:
        """A row for each polynomial, highest power first."""
        powers = range(self.degree, -1, -1)
        return self.field.flat(len(polys), len(powers), [p[k] for p in polys for k in powers])

    def is_typical(self, member: Member) -> bool:
        """Whether a member is a solution with no more row zeros than a generic one.

        Only then are the roots of its polynomial all fixed poles.
        """
        if member.relative_degrees != self._degrees or not member.decouples():
            return False
        return bool(member.decoupling_polynomial.degree() == self._fixed)

    def typical_like(self, member: Member, rng: random.Random) -> Member | None:
        """A typical member with the same polynomial: this one, or it after idle changes."""
        for j in [*range(len(self.spaces))] * _ROUNDS:
            if self.is_typical(member):
                return member
            idle = self.field.identity(len(self.bases[j]))
            if j in self.columns:
                idle = self.coefficients(self.with_each(member, j, self.bases[j])).T.kernel()
            weights = self.field.flat(
                idle.width, 1, [rng.randint(-3, 3) for _ in range(idle.width)]
            )
            member = moved(member, j, self.spaces[j].column((idle @ weights).entries()))
        return None


def count_movable(
    strata: Strata, stratum: Stratum, generators: Sequence[Column] | None = None
) -> int:
    """How many poles can be moved independently.

    It is the rank of the derivative of the monic polynomial, at a generic member. `generators`,
    if known, span each column's space once they are multiplied by powers of s, which is quicker.
    """
    member = strata.generic(stratum)
    poles, changes, rank = PoleMap(strata, stratum, member.form), list[Poly](), 0
    for j in reversed(poles.columns):
        if rank < poles.degree:
            degree = stratum.columns[j]
            choices = [c for c in generators or poles.bases[j] if c.degree <= degree]
            for choice, p in zip(choices, poles.with_each(member, j, choices), strict=True):
                changes += (p.left_shift(k) for k in range(degree - choice.degree + 1))
            rank = poles.coefficients(changes).rank() - 1  # one change only scales it
    return rank


def moved(member: Member, j: int, change: Column) -> Member:
    """The member with a change added to column j."""
    v = [a + b for a, b in zip(member.columns[j].v, change.v, strict=True)]
    column = Column(change.form, change.degree, v)
    return Member((*member.columns[:j], column, *member.columns[j + 1 :]))
