"""Number fields ℚ(θ), in which irrational gains and poles are still exact."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, total_ordering
from typing import Any

from flint import arb, ctx, fmpq, fmpq_poly, nmod_poly

from morgan_search.algebra.dense import DenseMatrix, DensePoly
from morgan_search.algebra.matrix import QQ, Field, Matrix, Poly, Scalar
from morgan_search.algebra.rationals import to_float, to_fraction, to_text
from morgan_search.deadline import checkpoint

GENERATOR = "theta"
"""The name of θ in text."""


def polynomial_text(coefficients: Sequence[Any]) -> str:
    """A rational polynomial in θ, from its constant term up, as in `3/2*theta^2 - 1`."""
    text = ""
    for power, c in reversed(list(enumerate(coefficients))):
        factors = [to_text(abs(c))] * (abs(c) != 1 or not power)
        factors += [GENERATOR + f"^{power}" * (power > 1)] * (power > 0)
        text += f" {'-' if c < 0 else '+'} {'*'.join(factors)}" if c else ""
    return "-" * text.startswith(" -") + text[3:] or "0"


def ball_value(p: Poly, point: Any) -> Any:
    """A rational polynomial at a real or complex ball."""
    value = point * 0
    for c in reversed(p.numer().coeffs()):
        value = value * point + c
    return value / p.denom()


def midpoint(ball: Any) -> Fraction:
    """The centre of a real ball, exactly."""
    mantissa, exponent = ball.mid().man_exp()
    return to_fraction(mantissa * fmpq(2) ** int(exponent))


@dataclass(frozen=True, kw_only=True, repr=False)
class NumberField(Field):
    """ℚ(θ), where θ is a root of a monic irreducible polynomial with integer coefficients.

    Its numbers have an order, and doubles, only if θ is real.
    """

    minimal_polynomial: tuple[int, ...]
    """Highest power first."""
    place: int
    """The position of θ among the `conjugates`: for a real θ, how many real roots lie below it."""

    @property
    def degree(self) -> int:
        """The dimension over ℚ."""
        return len(self.minimal_polynomial) - 1

    @cached_property
    def relation(self) -> Poly:
        """The minimal polynomial, to compute with."""
        return fmpq_poly(list(self.minimal_polynomial[::-1]))

    @cached_property
    def _conjugates(self) -> dict[int, list[Any]]:
        return {}

    @cached_property
    def _isolating(self) -> list[Any]:
        """Disjoint balls that fix the order of the roots for every precision."""
        with ctx.workprec(64):
            balls = [ball for ball, _ in self.relation.numer().complex_roots()]
        return sorted(balls, key=lambda z: (not z.imag.is_zero(), z.real.mid(), z.imag.mid()))

    def __getstate__(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("modulus", "minimal_polynomial", "place")}

    def conjugates(self) -> list[Any]:
        """Balls around all roots at the working precision, the real ones first and ascending."""
        if ctx.prec not in self._conjugates:
            balls = [ball for ball, _ in self.relation.numer().complex_roots()]
            self._conjugates[ctx.prec] = [
                min((z for z in balls if z.overlaps(own)), key=lambda z: abs(z - own).mid())
                for own in self._isolating
            ]
        return self._conjugates[ctx.prec]

    @property
    def theta(self) -> AlgebraicNumber:
        """The generator."""
        return AlgebraicNumber(self, fmpq_poly([0, 1]) % self.relation)

    def interval(self) -> tuple[Fraction, Fraction]:
        """Short decimals between which θ is the only root."""
        digits = 1
        while True:
            with ctx.workprec(64 + 4 * digits):
                real = [ball.real for ball in self.conjugates() if ball.imag.is_zero()]
                low = Fraction(math.floor(midpoint(real[self.place]) * 10**digits), 10**digits)
                ends = low, low + Fraction(1, 10**digits)
                a, b = (arb(QQ.scalar(end)) for end in ends)
                if a < real[self.place] < b and sum(x < a or x > b for x in real) == len(real) - 1:
                    return ends
            digits *= 2

    def scalar(self, value: Any) -> Scalar:
        """The image of a rational number."""
        if isinstance(value, AlgebraicNumber):
            return value
        return AlgebraicNumber(self, fmpq_poly([QQ.scalar(value)]))

    def poly(self, coefficients: Iterable[Any] = ()) -> Poly:
        """The polynomial with these coefficients, constant term first."""
        return DensePoly(self, coefficients)

    def flat(self, rows: int, columns: int, entries: Sequence[Any] = ()) -> Matrix:
        """A matrix from its entries row by row, or of zeros."""
        return DenseMatrix(self, rows, columns, entries)

    @cached_property
    def probe(self) -> ResidueField:
        """The prime field in which structural questions are asked."""
        return self.residue_field(random.Random(polynomial_text(self.minimal_polynomial)))

    def dot(self, left: Iterable[Any], right: Iterable[Any]) -> Scalar:
        """The sum of the products, which is reduced only once."""
        checkpoint()
        pairs = ((self.scalar(a), self.scalar(b)) for a, b in zip(left, right, strict=True))
        total = sum((a.in_theta * b.in_theta for a, b in pairs), fmpq_poly())
        return AlgebraicNumber(self, total % self.relation)

    def plainly_coprime(self, a: Poly, b: Poly) -> bool:
        """Whether two polynomials are coprime modulo a prime, which spares Euclid's divisions."""
        return self.probe.coprime_images(a, b)

    def residue_field(self, rng: random.Random) -> ResidueField:
        """A random prime modulo which θ has a value. At least one in `degree` is such a prime."""
        while True:
            checkpoint()
            if fields := self.residue_fields(Field.random_prime(rng).modulus):
                return fields[0]

    def residue_fields(self, prime: int) -> list[ResidueField]:
        """One for each value that θ can have modulo this prime."""
        roots = sorted(int(root) for root, _ in nmod_poly(self.relation.numer(), prime).roots())
        return [ResidueField(prime, theta=root) for root in roots]

    def to_dict(self) -> dict[str, Any]:
        """What identifies θ, as plain data."""
        return {
            "generator": GENERATOR,
            "minimal_polynomial": [to_text(Fraction(c)) for c in self.minimal_polynomial],
            "interval": list(map(to_text, self.interval())),
            "value": float(self.theta),
        }

    def __repr__(self) -> str:
        text = polynomial_text(self.minimal_polynomial[::-1])
        which = text if len(text) <= 80 else f"a polynomial of degree {self.degree}"
        return f"{GENERATOR} = {float(self.theta):.6g}, a root of {which}"


@dataclass(frozen=True, kw_only=True)
class ResidueField(Field):
    """The integers modulo a prime, with a value for θ. What is nonzero here is so in ℚ(θ)."""

    theta: int

    def scalar(self, value: Any) -> Scalar:
        """The image of a rational or algebraic number."""
        if not isinstance(value, AlgebraicNumber):
            return super().scalar(value)
        numerator = nmod_poly(value.in_theta.numer(), self.modulus)(self.theta)
        return numerator / super().scalar(int(value.in_theta.denom()))

    def poly(self, coefficients: Iterable[Any] = ()) -> Poly:
        """The polynomial with the images of these coefficients, constant term first."""
        return super().poly([self.scalar(c) for c in coefficients])


@total_ordering
class AlgebraicNumber:
    """A rational polynomial in θ, of a degree below the field's. `float` rounds it."""

    __slots__ = ("field", "in_theta")

    def __init__(self, field: NumberField, in_theta: Poly) -> None:
        self.field, self.in_theta = field, in_theta

    @property
    def coefficients(self) -> tuple[Fraction, ...]:
        """Those of 1, θ, θ², ..."""
        return tuple(map(to_fraction, self.in_theta.coeffs()))

    def plain(self) -> AlgebraicNumber | Fraction:
        """A `Fraction`, if the number is rational."""
        return self if self.in_theta.degree() > 0 else to_fraction(self.in_theta[0])

    def digits(self) -> int:
        """About how many digits the longest integer in it has."""
        bits = max(self.in_theta.numer().height_bits(), self.in_theta.denom().bit_length())
        return math.ceil(int(bits) * math.log10(2))

    @property
    def size(self) -> int:
        """How long it is, for the choice of a pivot."""
        return self.digits()

    def ball(self) -> Any:
        """A complex ball around the number, at the working precision."""
        return ball_value(self.in_theta, self.field.conjugates()[self.field.place])

    def estimate(self, bits: int = 80) -> Fraction:
        """A rational number that agrees to so many bits, and so has the same sign."""
        if self.in_theta.degree() <= 0:
            return to_fraction(self.in_theta[0])
        precision = 256
        while True:
            with ctx.workprec(precision):
                ball = self.ball().real
            if ball.rel_accuracy_bits() >= bits:
                with ctx.workprec(bits):
                    return midpoint(+ball.mid())
            precision *= 2

    def to_sympy(self) -> Any:
        """The number as an expression in a `CRootOf`."""
        import sympy

        relation = sympy.Poly(self.field.minimal_polynomial, sympy.Symbol("x"))
        theta = sympy.CRootOf(relation, self.field.place)
        return sum(sympy.Rational(c) * theta**k for k, c in enumerate(self.coefficients))

    def _of(self, other: Any) -> Any:
        """The other operand as a polynomial in θ, or None if it is no number of the field."""
        if isinstance(other, AlgebraicNumber):
            same = other.field is self.field or other.field == self.field
            return other.in_theta if same else None
        return QQ.scalar(other) if hasattr(other, "denominator") else None

    def __add__(self, other: Any) -> Any:
        right = self._of(other)
        return (
            NotImplemented if right is None else AlgebraicNumber(self.field, self.in_theta + right)
        )

    def __mul__(self, other: Any) -> Any:
        if (right := self._of(other)) is None:
            return NotImplemented
        return AlgebraicNumber(self.field, self.in_theta * right % self.field.relation)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> AlgebraicNumber:
        return AlgebraicNumber(self.field, -self.in_theta)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        return self * (1 / self.field.scalar(other))

    def __rtruediv__(self, other: Any) -> Any:
        if not self:
            raise ZeroDivisionError("division by zero")
        field, size = self.field, self.field.degree
        if self.in_theta.degree() == 0:
            return field.scalar(other) * (1 / self.in_theta[0])
        # Lifting stops as soon as it has the quotient, which is far shorter than Euclid's bound.
        checkpoint()
        multiples = [self.in_theta]
        while len(multiples) < size:
            multiples.append(multiples[-1].left_shift(1) % field.relation)
        *rows, wanted = (
            [p[k] for k in range(size)] for p in [*multiples, field.scalar(other).in_theta]
        )
        quotient = QQ.matrix(rows).solve_left(QQ.matrix([wanted]))
        return AlgebraicNumber(field, fmpq_poly(quotient.entries()))

    def __pow__(self, exponent: int) -> Any:
        return math.prod([self] * exponent, start=self.field.scalar(1))

    def __abs__(self) -> AlgebraicNumber:
        return -self if self < 0 else self

    def __bool__(self) -> bool:
        return bool(self.in_theta)

    def __eq__(self, other: object) -> bool:
        right = self._of(other)
        return right is not None and not self.in_theta - right

    def __lt__(self, other: Any) -> bool:
        return bool((self - other).estimate(8) < 0)

    def __hash__(self) -> int:
        return hash(self.coefficients if self.in_theta.degree() > 0 else self.plain())

    def __float__(self) -> float:
        return to_float(self.estimate())

    def __repr__(self) -> str:
        return polynomial_text(self.coefficients)

    def __reduce__(self) -> tuple[Any, ...]:
        return from_coefficients, (self.field, self.coefficients)


def from_coefficients(field: NumberField, coefficients: Sequence[Fraction]) -> AlgebraicNumber:
    """Σ coefficients[k]·θ^k."""
    return AlgebraicNumber(field, QQ.poly(coefficients) % field.relation)


def field_of(p: Poly) -> Field:
    """The number field of a polynomial, or ℚ."""
    return p.field if isinstance(p, DensePoly) else QQ


def approximated(matrix: Matrix) -> Matrix:
    """A rational matrix that agrees to about 100 digits. It only guides choices."""
    if matrix.field == QQ:
        return matrix
    return QQ.matrix([[x.estimate(340) for x in row] for row in matrix.rows()], matrix.width)
