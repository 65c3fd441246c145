"""Roots of exact polynomials, with stability decided by proof and not by rounding."""

from typing import Any, NamedTuple

from flint import acb, acb_poly, ctx

from morgan_search.algebra.matrix import QQ, Poly
from morgan_search.algebra.number_fields import NumberField, ball_value, field_of
from morgan_search.algebra.polynomials import monic, simple_factors
from morgan_search.algebra.rationals import rounded, to_fraction
from morgan_search.deadline import checkpoint


class Root(NamedTuple):
    """A root as the nearest complex double, and whether the root itself is stable."""

    value: complex
    stable: bool


def mirrored(p: Poly, discrete: bool, degree: int) -> Poly:
    """p(−s), or z^degree·p(1/z): the roots reflected in the boundary of stability."""
    if discrete:
        return field_of(p).poly([p[k] for k in range(degree, -1, -1)])
    return p(QQ.poly([0, -1]))


def _midpoint(ball: Any) -> float:
    return 0.0 if ball.contains(0) else float(ball.mid())


def isolated_roots(p: Poly, theta: Any) -> list[Any]:
    """Disjoint balls around the roots of a squarefree polynomial, with this ball in place of θ.

    There are none if the working precision is too low.
    """
    if field_of(p) == QQ:
        return [ball for ball, _ in p.numer().complex_roots()]
    rounded_p = acb_poly([ball_value(c.in_theta, theta) for c in p.coeffs()])
    try:
        return list(rounded_p.roots(tol=acb(2).real ** -(ctx.prec // 2), maxprec=2 * ctx.prec))
    except ValueError:
        return []


def _balls(p: Poly) -> list[Any]:
    """The `isolated_roots` for θ itself. A real root's ball has no imaginary part."""
    if not isinstance(field := field_of(p), NumberField):
        return isolated_roots(p, None)
    balls = isolated_roots(p, field.conjugates()[field.place])
    if any(
        ball.imag.contains(0) and not _is_fixed(ball, ball.conjugate(), balls) for ball in balls
    ):
        return []
    return [acb(ball.real) if ball.imag.contains(0) else ball for ball in balls]


def _is_fixed(ball: Any, image: Any, balls: list[Any]) -> bool:
    """Whether a root is its own image, given that the image is one of the roots."""
    return all(other.overlaps(image) == (other is ball) for other in balls)


def enclosures(factor: Poly, discrete: bool) -> list[tuple[Any, bool]]:
    """A certified ball around each root of a squarefree polynomial, and whether the root is stable.

    A root on the boundary is its own reflection, so it is a root of the mirror image too. The
    balls shrink until each lies on one side, or is shown to hold such a root.
    """
    symmetric = monic(factor.gcd(mirrored(factor, discrete, factor.degree())))
    bits = 64 if field_of(factor) == QQ else 256
    while True:
        checkpoint()
        with ctx.workprec(bits):
            balls = _balls(factor)
            sides = [abs(ball) - 1 if discrete else ball.real for ball in balls]
            paired = _balls(symmetric) if symmetric.degree() else []
            images = (1 / z.conjugate() if discrete else -z.conjugate() for z in paired)
            boundary = sum(_is_fixed(z, w, paired) for z, w in zip(paired, images, strict=True))
        if sum(side < 0 or side > 0 for side in sides) + boundary == factor.degree() == len(balls):
            return [(ball, bool(side < 0)) for ball, side in zip(balls, sides, strict=True)]
        bits *= 4


def factor_roots(factor: Poly, discrete: bool) -> list[Root]:
    """The roots of a squarefree polynomial, in the order of their `enclosures`."""
    return [
        Root(complex(_midpoint(ball.real), _midpoint(ball.imag)), stable)
        for ball, stable in enclosures(factor, discrete)
    ]


def roots(p: Poly, discrete: bool) -> list[Root]:
    """All roots of a nonzero polynomial, with repeats."""
    return [root for factor in simple_factors(p) for root in factor_roots(factor, discrete)]


def is_stable(p: Poly, discrete: bool) -> bool:
    """Whether every root is in the open left half plane, or the open unit disc."""
    return all(root.stable for root in roots(p, discrete))


def approximate_roots(p: Poly) -> list[complex]:
    """The roots of a nonzero polynomial with its coefficients cut to 60 digits. For tuning only."""
    short = QQ.poly([rounded(to_fraction(c), 60) for c in p.coeffs()])
    balls = short.numer().complex_roots()
    return [complex(_midpoint(z.real), _midpoint(z.imag)) for z, k in balls for _ in range(k)]
