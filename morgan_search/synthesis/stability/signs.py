"""Families in which the fixed poles move, but never to a stable polynomial.

If a family begins with the plant's m − 1 shortest chains, every member has those as its first
columns, up to a unimodular factor. So det Y is linear in the last column, and a row can have only
the zeros that it has in those chains. The coefficients of a stable polynomial share one sign, so
no nonnegative weights can add them up to 0. docs/poles.md has the whole argument.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations, product

from morgan_search.algebra.linear_spaces import row_basis
from morgan_search.algebra.matrix import QQ, Poly
from morgan_search.algebra.polynomials import determinants, gcd, irreducible_factors
from morgan_search.algebra.polynomials import product as multiplied
from morgan_search.algebra.rationals import to_fraction
from morgan_search.algebra.roots import is_stable, roots
from morgan_search.model.admissible import Family
from morgan_search.model.spaces import column_space
from morgan_search.model.structure import Structure

Weights = tuple[Fraction, ...]

_HIGHEST_DEGREE = 12  # every set of coefficients is tried
_MOST_CASES = 2_000


def mixed_signs(structure: Structure, family: Family) -> list[Weights] | None:
    """Weights that rule out every stable member of the family, or None if none are found."""
    sigma, last, discrete = structure.sigma, len(family) - 1, structure.plant.discrete
    if not last or family[:last] != sigma[:last] or sigma[last] == sigma[last - 1]:
        return None
    form = structure.popov()
    rows = list(zip(*form.N[:last], strict=True))
    if not all(map(any, rows)):
        return None
    zeros = [_unstable_divisors(gcd(row), discrete) for row in rows]
    highest = (min(d - y.degree() for d, y in zip(sigma, row, strict=False) if y) for row in rows)
    cases = product(product(*(range(r + 1) for r in highest)), product(*zeros))
    found: dict[Weights, None] = {}
    for count, (r, divisors) in enumerate(cases):
        if count > _MOST_CASES:
            return None
        choices = column_space(form, family[-1], r, divisors=divisors).spanning()
        dets = determinants([[*row, *(c.y[i] for c in choices)] for i, row in enumerate(rows)])
        if not choices or max(p.degree() for p in dets) < sum(family) - sum(r):
            continue  # N_α is singular
        common = gcd(dets)
        if is_stable(common // multiplied(divisors), discrete):
            if (weights := _weights([p // common for p in dets], discrete)) is None:
                return None
            found[weights] = None
    return list(found) if all(zeros) else None


def _unstable_divisors(p: Poly, discrete: bool) -> list[Poly]:
    """All products of its unstable factors. None at all if a real row could take part of one."""
    factors = [f for f in irreducible_factors(p) if not is_stable(f, discrete)]
    if any(sum(root.value.imag >= 0 for root in roots(f, discrete)) > 1 for f in factors):
        return []
    return [
        multiplied(chosen) for k in range(len(factors) + 1) for chosen in combinations(factors, k)
    ]


def _weights(polys: Sequence[Poly], discrete: bool) -> Weights | None:
    """Nonnegative weights under which the coefficients of each polynomial add up to 0.

    If there are any, there are some on a least dependent set of coefficients.
    """
    degree = max(p.degree() for p in polys)
    if degree > _HIGHEST_DEGREE:
        return None
    table = QQ.matrix([[p[k] for k in range(degree + 1)] for p in polys])
    if discrete:  # z = (1 + s)/(1 − s) takes the disc to the left half plane
        images = (
            QQ.poly([1, 1]) ** k * QQ.poly([1, -1]) ** (degree - k) for k in range(degree + 1)
        )
        table @= QQ.matrix([image.coeffs() for image in images])
    table = row_basis(table)
    for size in range(1, table.height + 2):
        for places in combinations(range(degree + 1), size):
            relation = table.take(columns=places).kernel()
            if relation.width == 1 and all(x > 0 for x in relation.entries()):
                return tuple(map(to_fraction, (QQ.units(degree + 1, places) @ relation).entries()))
    return None
