"""The fixed poles of a stratum in as few free parameters as there are movable poles.

Take a short member, and for each movable pole one direction in which one column may change. The
polynomial is linear in each column, so it has few terms. If it is linear in all parameters, these
are changed so that they become its coefficients.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, pairwise, product

from morgan_search.algebra.matrix import QQ, Matrix, Poly, Scalar, beside, stack
from morgan_search.algebra.rationals import digit_count
from morgan_search.model.admissible import Family
from morgan_search.model.entries import Rows
from morgan_search.model.member import Column, Member
from morgan_search.model.popov import PopovForm
from morgan_search.model.spaces import column_at, parameters
from morgan_search.synthesis.stability.pole_map import PoleMap, count_movable
from morgan_search.synthesis.stability.strata import Strata, Stratum

_SPARSE_DRAWS, _DRAWS = 8, 24

Monomial = tuple[int, ...]
"""The numbers of the parameters in a product, from 1."""


@dataclass(frozen=True)
class Parametrisation:
    """Members that depend linearly on t1, t2, ..., with the polynomial of their non-rigid poles."""

    family: Family
    points: Rows
    """The paper's parameters q at t = 0, and then their change with each t."""
    monomials: tuple[Monomial, ...]
    coefficients: Rows
    """The polynomial in s that goes with each monomial, highest power first."""

    def member(self, form: PopovForm, values: Sequence[Fraction]) -> Member:
        """The member at these values."""
        q = QQ.matrix([[1, *values]]) @ QQ.matrix(self.points)
        return _member(form, self.family, q.entries())

    def polynomial(self, values: Sequence[Fraction]) -> Poly:
        """Its polynomial, which need not be monic."""
        weights = [math.prod(values[k - 1] for k in monomial) for monomial in self.monomials]
        return QQ.poly((QQ.matrix([weights]) @ QQ.matrix(self.coefficients)).entries()[::-1])

    def length(self) -> tuple[bool, int, int]:
        """Whether it is not monic, how many terms it has, and how long their numbers are."""
        terms = [c for row in self.coefficients for c in row if c]
        varying = any(row[0] for row in self.coefficients[1:])
        return varying, len(terms), sum(map(digit_count, terms))


def _member(form: PopovForm, family: Family, q: Sequence[Scalar]) -> Member:
    ends = pairwise(accumulate((len(parameters(form.sigma, d)) for d in family), initial=0))
    return Member(tuple(column_at(form, d, q[a:b]) for d, (a, b) in zip(family, ends, strict=True)))


def _reduced(changes: Matrix, points: Matrix) -> tuple[Matrix, Matrix]:
    """The combinations of both in echelon form that change a coefficient, but not the leading."""
    reduced, pivots = beside(changes, points).echelon()
    rows = [k for k, pivot in enumerate(pivots) if 0 < pivot < changes.width]
    return (
        reduced.take(rows, range(changes.width)),
        reduced.take(rows, range(changes.width, reduced.width)),
    )


def _directions(poles: PoleMap, base: Member) -> list[tuple[int, list[Scalar]]]:
    """Columns, each with a change of its parameters, that move the poles independently."""
    options = {
        j: _reduced(
            poles.coefficients(poles.with_each(base, j, poles.bases[j])), poles.spaces[j].basis
        )
        for j in poles.columns
    }
    order = sorted(options, key=lambda j: -options[j][0].height)
    directions = [(j, row) for j in order for row in options[j][1].rows()]
    changes = stack(QQ.flat(0, poles.degree + 1), *(options[j][0] for j in order))
    return [directions[k] for k in changes.T.echelon()[1]]


def _through(
    poles: PoleMap, base: Member, directions: Sequence[tuple[int, list[Scalar]]]
) -> Parametrisation:
    """The members through `base` in these directions."""
    form, family = base.form, tuple(column.degree for column in base.columns)
    q = [[c.v[t][k] for t, k in parameters(form.sigma, c.degree)] for c in base.columns]
    lead = poles(base).leading_coefficient()
    rows = [[x for column in q for x in column]]
    choices: list[list[tuple[Monomial, Column]]] = [[((), column)] for column in base.columns]
    for k, (j, change) in enumerate(directions, 1):
        scaled = [x * lead for x in change]
        rows.append([x for i, own in enumerate(q) for x in (scaled if i == j else [0] * len(own))])
        choices[j].append(((k,), column_at(form, family[j], scaled)))
    terms = {}
    for choice in product(*choices):
        if term := poles(Member(tuple(column for _, column in choice))):
            terms[tuple(sorted(k for numbers, _ in choice for k in numbers))] = term / lead
    monomials = tuple(sorted(terms, key=lambda monomial: (len(monomial), monomial)))
    points, coefficients = QQ.matrix(rows), poles.coefficients([terms[m] for m in monomials])
    if len(monomials[-1]) == 1:
        # Only the point at t = 0 has a leading coefficient, so it is neither scaled nor added.
        both = beside(coefficients, points).echelon()[0]
        points = both.take(columns=range(coefficients.width, both.width))
        coefficients = both.take(columns=range(coefficients.width))
    return Parametrisation(family, points.fractions(), monomials, coefficients.fractions())


def parametrise(strata: Strata, stratum: Stratum) -> Parametrisation:
    """The shortest of a few parametrisations."""
    form, found = strata.structure.popov(), list[Parametrisation]()
    poles, rng = PoleMap(strata, stratum, form), strata.structure.rng("values")
    movable = count_movable(strata, stratum)
    for draw in range(_DRAWS):
        base = strata.member(stratum, draw, sparse=draw < _SPARSE_DRAWS)
        if len(directions := _directions(poles, base)) == movable:
            candidate = _through(poles, base, directions)
            values = [Fraction(QQ.random(rng)) for _ in directions]
            found += [candidate] * poles.is_typical(candidate.member(form, values))
        if found and (draw >= _SPARSE_DRAWS - 1 or len(found[-1].monomials[-1]) <= 1):
            return min(found, key=Parametrisation.length)
    raise ArithmeticError("no member was found at which the movable poles move")
