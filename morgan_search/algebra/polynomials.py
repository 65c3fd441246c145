"""Polynomials and polynomial matrices in s."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import pairwise

from morgan_search.algebra.matrix import QQ, Field, Matrix, Poly, Scalar
from morgan_search.algebra.number_fields import field_of
from morgan_search.algebra.rationals import to_fraction
from morgan_search.deadline import checkpoint


def coefficient(p: Poly, power: int) -> Scalar:
    """The coefficient of s^power, which is 0 for a negative power."""
    return p[power] if power >= 0 else p[0] * 0


def monic(p: Poly) -> Poly:
    """A nonzero polynomial divided by its leading coefficient."""
    return p * (1 / p.leading_coefficient())


def gcd(polys: Iterable[Poly]) -> Poly:
    """The monic gcd, or 0 if all are 0."""
    found = reduce(lambda a, b: a.gcd(b), polys)
    return monic(found) if found else found


def product(polys: Iterable[Poly], field: Field = QQ) -> Poly:
    """The product, which is 1 for no factors."""
    return reduce(lambda a, b: a * b, polys, field.poly([1]))


def determinants(rows: Sequence[Sequence[Poly]]) -> list[Poly]:
    """For m rows, the determinant of the first m − 1 columns with each later one.

    Bareiss's fraction-free elimination gives them all at once.
    """
    work = [list(row) for row in rows]
    sign, previous = 1, None
    while len(work) > 1:
        k = next((k for k, row in enumerate(work) if row[0]), None)
        if k is None:
            return [work[0][0]] * (len(work[0]) - len(work) + 1)
        checkpoint()
        top = work.pop(k)
        sign *= (-1) ** k
        work = [
            [top[0] * a - row[0] * b for a, b in zip(row[1:], top[1:], strict=True)] for row in work
        ]
        if previous is not None:
            work = [[entry // previous for entry in row] for row in work]
        previous = top[0]
    return [entry * sign for entry in work[0]]


def determinant(rows: Sequence[Sequence[Poly]]) -> Poly:
    """The determinant of a square polynomial matrix."""
    return determinants(rows)[0]


def interpolate(start: int, values: Sequence[Scalar]) -> Poly:
    """The rational polynomial with these values at start, start + 1, ..., by Newton's formula."""
    differences, heads = list(values), []
    while differences:
        heads.append(differences[0])
        differences = [b - a for a, b in pairwise(differences)]
    found = QQ.poly()
    for k in reversed(range(len(heads))):
        found = found * QQ.poly([-start - k, 1]) / (k + 1) + heads[k]
    return found


def irreducible_factors(p: Poly) -> list[Poly]:
    """The monic irreducible factors of a rational polynomial, with repeats, lowest degree first."""
    checkpoint()
    factors = [monic(factor) for factor, count in p.factor()[1] for _ in range(count)]
    return sorted(factors, key=lambda factor: (factor.degree(), factor.coeffs()))


def simple_factors(p: Poly) -> list[Poly]:
    """Monic factors without multiple roots, with repeats. Over ℚ they are irreducible."""
    if field_of(p) == QQ:
        return irreducible_factors(p)
    layers = []  # the k-th has the roots of multiplicity above k
    while p.degree() > 0:
        rest = p.gcd(p.derivative())
        layers.append(monic(p // rest))
        p = rest
    parts = [a // b for a, b in pairwise([*layers, QQ.poly([1])])]
    return [part for k, part in enumerate(parts, 1) if part.degree() for _ in range(k)]


def factors_with_image(factors: Sequence[Poly], image: Poly, field: Field) -> list[Poly]:
    """Those of the exact `factors` whose images in a prime field divide `image`, with repeats.

    This recovers a divisor of a known polynomial from a cheap modular computation.
    """
    found = []
    for factor in factors:
        quotient, remainder = divmod(image, field.poly(factor.coeffs()))
        if not remainder:
            found.append(factor)
            image = quotient
    return found


def descending(p: Poly) -> tuple[Fraction, ...]:
    """The coefficients as data that can be pickled, highest power first, as NumPy lists them."""
    if field_of(p) != QQ:
        return tuple(c.plain() for c in reversed(p.coeffs()))
    return tuple(to_fraction(c) for c in reversed(p.coeffs()))


def entry_polynomials(coefficients: Sequence[Matrix]) -> list[list[Poly]]:
    """Σ coefficients[k]·s^k, as rows of polynomials."""
    field, by_power = coefficients[0].field, [M.rows() for M in coefficients]
    return [
        [field.poly(entry) for entry in zip(*rows, strict=True)]
        for rows in zip(*by_power, strict=True)
    ]


def at_matrix(p: Poly, A: Matrix) -> Matrix:
    """p(A)."""
    identity = A.field.identity(A.height)
    return reduce(lambda value, c: value @ A + identity * c, reversed(p.coeffs()), A * 0)
