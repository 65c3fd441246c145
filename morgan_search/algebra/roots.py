"""Roots of rational polynomials, with stability decided by proof and not by rounding."""

from typing import Any, NamedTuple

from flint import ctx

from morgan_search.algebra.matrix import QQ, Poly
from morgan_search.algebra.polynomials import irreducible_factors, monic
from morgan_search.algebra.rationals import rounded, to_fraction


class Root(NamedTuple):
    """A root as the nearest complex double, and whether the root itself is stable."""

    value: complex
    stable: bool


def mirrored(p: Poly, discrete: bool, degree: int) -> Poly:
    """p(−s), or z^degree·p(1/z): the roots reflected in the boundary of stability."""
    if discrete:
        return QQ.poly([p[k] for k in range(degree, -1, -1)])
    return p(QQ.poly([0, -1]))


def _midpoint(ball: Any) -> float:
    return 0.0 if ball.contains(0) else float(ball.mid())


def factor_roots(factor: Poly, discrete: bool) -> list[Root]:
    """The roots of a monic irreducible polynomial.

    Each root lies in a certified ball. A root on the boundary is its own reflection's conjugate,
    so it makes an irreducible factor equal to its mirror image, and such a factor is never
    stable. For any other factor the balls shrink until each lies on one side.
    """
    symmetric = monic(mirrored(factor, discrete, factor.degree())) == factor
    bits = 64
    while True:
        with ctx.workprec(bits):
            balls = [ball for ball, _ in factor.numer().complex_roots()]
            sides = [abs(ball) - 1 if discrete else ball.real for ball in balls]
        if symmetric or all(side < 0 or side > 0 for side in sides):
            return [
                Root(complex(_midpoint(ball.real), _midpoint(ball.imag)), bool(side < 0))
                for ball, side in zip(balls, sides, strict=True)
            ]
        bits *= 4


def roots(p: Poly, discrete: bool) -> list[Root]:
    """All roots of a nonzero rational polynomial, with repeats."""
    return [root for factor in irreducible_factors(p) for root in factor_roots(factor, discrete)]


def is_stable(p: Poly, discrete: bool) -> bool:
    """Whether every root is in the open left half plane, or the open unit disc."""
    return all(root.stable for root in roots(p, discrete))


def approximate_roots(p: Poly) -> list[complex]:
    """The roots of a nonzero polynomial with its coefficients cut to 60 digits. For tuning only."""
    short = QQ.poly([rounded(to_fraction(c), 60) for c in p.coeffs()])
    balls = short.numer().complex_roots()
    return [complex(_midpoint(z.real), _midpoint(z.imag)) for z, k in balls for _ in range(k)]
