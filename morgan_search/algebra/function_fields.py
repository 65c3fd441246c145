"""The field of rational functions of some parameters, and its image at a point modulo a prime."""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import ctx, fmpz_poly, nmod

from morgan_search.algebra.dense import DenseMatrix, DensePoly
from morgan_search.algebra.matrix import QQ, Field, Matrix, Poly, Scalar
from morgan_search.algebra.number_fields import NumberField
from morgan_search.algebra.rational_functions import RationalFunction
from morgan_search.deadline import checkpoint


class TooLongError(Exception):
    """A formula has grown past the number of terms that its field allows."""


@dataclass(frozen=True, kw_only=True)
class FunctionField(Field):
    """ℚ(names). Its scalars are `RationalFunction`."""

    names: tuple[str, ...]
    """Sorted."""
    longest: int = field(default=0, compare=False)
    """The most terms in a formula, or 0 for any number."""

    @cached_property
    def _zero(self) -> RationalFunction:
        return RationalFunction.of(0, self.names)

    def scalar(self, value: Any) -> Scalar:
        """The image of a rational number, or of a function of some of the names."""
        if not value:
            return self._zero
        function = RationalFunction.of(value, self.names)
        if self.longest and function.size > self.longest:
            raise TooLongError
        return function

    def poly(self, coefficients: Iterable[Any] = ()) -> Poly:
        """The polynomial with these coefficients, constant term first."""
        return DensePoly(self, coefficients)

    def flat(self, rows: int, columns: int, entries: Sequence[Any] = ()) -> Matrix:
        """A matrix from its entries row by row, or of zeros."""
        return DenseMatrix(self, rows, columns, entries)

    def dot(self, left: Iterable[Any], right: Iterable[Any]) -> Scalar:
        """The sum of the products."""
        total = self._zero
        for a, b in zip(left, right, strict=True):
            if a and b:
                checkpoint()
                total = self.scalar(total + self.scalar(a) * b)
        return total

    def residue_field(self, rng: random.Random) -> PointField:
        """A random prime, and a random value for each name."""
        prime = Field.random_prime(rng)
        return PointField(prime.modulus, point=tuple((p, prime.random(rng)) for p in self.names))

    @cached_property
    def probe(self) -> PointField:
        """The prime field in which structural questions are asked."""
        return self.residue_field(random.Random(" ".join(self.names)))

    def plainly_coprime(self, a: Poly, b: Poly) -> bool:
        """Whether two polynomials are coprime at a point, which spares Euclid's divisions."""
        return self.probe.coprime_images(a, b)


@dataclass(frozen=True, kw_only=True)
class PointField(Field):
    """The integers modulo a prime, with a value for each name. What is nonzero here is so there."""

    point: tuple[tuple[str, int], ...]

    @cached_property
    def _values(self) -> dict[str, Any]:
        return {name: nmod(value, self.modulus) for name, value in self.point}

    def scalar(self, value: Any) -> Scalar:
        """The image of a rational number or function."""
        if not isinstance(value, RationalFunction):
            return super().scalar(value)
        return value.at(self._values, super().scalar) if value else super().scalar(0)

    def poly(self, coefficients: Iterable[Any] = ()) -> Poly:
        """The polynomial with the images of these coefficients, constant term first."""
        return super().poly([self.scalar(c) for c in coefficients])


def field_for(*matrices: Iterable[Iterable[Any]], longest: int = 0) -> Field:
    """The least field that holds the entries of these matrices, given by rows."""
    entries = (x for rows in matrices for row in rows for x in row)
    names = {name for x in entries if isinstance(x, RationalFunction) for name in x.names}
    return FunctionField(names=tuple(sorted(names)), longest=longest) if names else QQ


def real_roots(polynomial: RationalFunction) -> tuple[float, ...]:
    """The real roots, ascending, of an irreducible polynomial in one parameter."""
    checkpoint()
    with ctx.workprec(64):
        balls = fmpz_poly(_integers(polynomial)).complex_roots()
        return tuple(sorted(float(z.real.mid()) for z, _ in balls if z.imag.is_zero()))


def root_of(polynomial: RationalFunction) -> Scalar:
    """Its least real root: a `Fraction`, or a number of its own `NumberField`."""
    *lower, leading = _integers(polynomial)
    if len(lower) == 1:
        return Fraction(-lower[0], leading)
    monic = (1, *(c * leading**k for k, c in enumerate(lower[::-1])))
    return NumberField(minimal_polynomial=monic, place=0).theta / leading


def _integers(polynomial: RationalFunction) -> list[int]:
    by_power = {sum(powers.values()): c for c, powers in polynomial.terms()}
    return [by_power.get(k, 0) for k in range(polynomial.degree + 1)]
