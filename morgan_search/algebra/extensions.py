"""The number field over which some roots of a polynomial split off as a factor.

Take every conjugate of the polynomial, and every choice S of as many of its roots. A number γ(S)
that tells our choice from the others is a root of R(t) = Π (t − γ(S)). Any other number e(S) is
then E(γ)/R′(γ), with E(t) = Σ e(S)·R(t)/(t − γ(S)). For algebraic integers, R and E have integer
coefficients, which narrow enough balls determine.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from math import comb
from typing import Any, NamedTuple

from flint import acb, acb_poly, ctx, fmpq_poly

from morgan_search.algebra.matrix import QQ, Field, Poly
from morgan_search.algebra.number_fields import AlgebraicNumber, NumberField, ball_value, field_of
from morgan_search.algebra.polynomials import interpolate, monic
from morgan_search.algebra.roots import isolated_roots
from morgan_search.deadline import checkpoint


class Extension(NamedTuple):
    """A field, the factor over it, and the generator of the field that it extends."""

    field: Field
    factor: Poly
    old_theta: AlgebraicNumber | None = None

    def embed(self, p: Poly) -> Poly:
        """A polynomial over the old field, over the new one."""
        if self.old_theta is None or field_of(p) == QQ:
            return self.field.poly(p.coeffs())
        terms = (self.field.poly(c.in_theta.coeffs())(self.old_theta) for c in p.coeffs())
        return self.field.poly(terms)


def norm(p: Poly) -> Poly:
    """The product of the conjugates of a monic polynomial, which is rational."""
    if not isinstance(field := field_of(p), NumberField):
        return p
    points = range(field.degree * p.degree() + 1)
    return monic(interpolate(0, [field.relation.resultant(p(k).in_theta) for k in points]))


def degree_bound(p: Poly, size: int) -> int:
    """The most that the field of a factor of this degree can have as its degree."""
    field = field_of(p)
    return (field.degree if isinstance(field, NumberField) else 1) * comb(p.degree(), size)


def split_off(p: Poly, chosen: Sequence[Any]) -> Extension:
    """The factor of a monic squarefree p whose roots lie in these of its `enclosures`.

    The field is real if the old one is, and each complex root comes with its conjugate.
    """
    old = field_of(p)
    if len(chosen) == p.degree():
        return Extension(old, p)
    scale, bits = int(norm(p).denom()), 128  # each root times `scale` is an algebraic integer
    weight = 0
    while True:
        checkpoint()
        with ctx.workprec(bits):
            choices = _choices(p, chosen, scale)
            gammas = [_gamma(numbers, weight) for numbers in choices]
            polys = _resolvents(gammas, choices) if choices else None
            factors = polys[0].factor()[1] if polys else []
            ours = [(f, k) for f, k in factors if ball_value(f, gammas[0]).contains(0)]
            if polys and len(ours) == 1:
                if ours[0][1] > 1:  # γ does not tell our choice from another
                    weight += 1
                    continue
                if field := _field_at(ours[0][0], gammas[0]):
                    break
        bits *= 2
    inverse = 1 / AlgebraicNumber(field, polys[0].derivative() % field.relation)
    theta, *terms = (AlgebraicNumber(field, E % field.relation) * inverse for E in polys[1:])
    lower = [c / scale ** (len(chosen) - k) for k, c in enumerate(terms)]
    return Extension(field, field.poly([*lower, 1]), theta)


def _choices(p: Poly, chosen: Sequence[Any], scale: int) -> list[list[Any]]:
    """For each choice, θ and the coefficients of the scaled factor. Ours comes first.

    There are none if the working precision is too low.
    """
    field, choices = field_of(p), list[list[Any]]()
    thetas, place = [acb(0)], 0
    if isinstance(field, NumberField):
        thetas, place = field.conjugates(), field.place
    for k, theta in enumerate(thetas):
        roots = isolated_roots(p, theta)
        ours = tuple(z for z in roots if any(z.overlaps(ball) for ball in chosen))
        if not roots or (k == place and len(ours) != len(chosen)):
            return []
        for subset in combinations(roots, len(chosen)):
            numbers = [theta, *acb_poly.from_roots([z * scale for z in subset]).coeffs()[:-1]]
            first = k == place and all(a is b for a, b in zip(subset, ours, strict=True))
            choices.insert(0 if first else len(choices), numbers)
    return choices


def _gamma(numbers: Sequence[Any], weight: int) -> Any:
    """With weight 0, θ plus the sum of the roots. Some weight tells any two choices apart."""
    theta, *lower, minus_sum = numbers
    rest = sum(weight ** (k + 2) * c for k, c in enumerate(lower))
    return theta - (weight + 1) * minus_sum + rest


def _resolvents(gammas: Sequence[Any], choices: Sequence[Sequence[Any]]) -> list[Poly] | None:
    """R, then an E for each number of a choice, or None if the balls are too wide."""

    def sums(start: int, end: int) -> list[Any]:
        if end - start == 1:
            return [acb_poly([-gammas[start], 1]), *(acb_poly([e]) for e in choices[start])]
        checkpoint()
        (a, *left), (b, *right) = sums(start, (start + end) // 2), sums((start + end) // 2, end)
        return [a * b, *(x * b + y * a for x, y in zip(left, right, strict=True))]

    exact = [p.unique_fmpz_poly() for p in sums(0, len(gammas))]
    return None if any(p is None for p in exact) else [fmpq_poly(p) for p in exact]


def _field_at(irreducible: Poly, gamma: Any) -> NumberField | None:
    """The field of the root in this ball, or None if the ball is too wide."""
    coefficients = tuple(int(c) for c in reversed(monic(irreducible).numer().coeffs()))
    conjugates = NumberField(minimal_polynomial=coefficients, place=0).conjugates()
    places = [k for k, ball in enumerate(conjugates) if ball.overlaps(gamma)]
    return (
        NumberField(minimal_polynomial=coefficients, place=places[0]) if len(places) == 1 else None
    )
