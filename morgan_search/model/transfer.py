"""Transfer matrices with delays, in exact arithmetic."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from morgan_search.algebra.matrix import QQ, Poly
from morgan_search.algebra.polynomials import descending
from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.limits import MAX_DIGITS, MAX_STATES

_MOST_DELAYS = 50


class Term(NamedTuple):
    """exp(−delay·s)·num/den. In discrete time the delay counts samples."""

    num: Poly
    den: Poly
    delay: Fraction = Fraction(0)


class TransferFunction:
    """A sum of terms in lowest terms, with monic denominators and increasing delays."""

    def __init__(self, terms: Iterable[Term] = ()) -> None:
        sums: dict[Fraction, Term] = {}
        for num, den, delay in terms:
            checkpoint()
            if other := sums.get(delay):
                num, den = num * other.den + other.num * den, den * other.den
            common = num.gcd(den)
            common *= den.leading_coefficient() / common.leading_coefficient()
            sums[delay] = Term(num // common, den // common, delay)
        self.terms = tuple(sums[delay] for delay in sorted(sums) if sums[delay].num)
        polynomials = [p for term in self.terms for p in term[:2]]
        self.degree = max((p.degree() for p in polynomials), default=0)
        bits = (max(p.numer().height_bits(), p.denom().bit_length()) for p in polynomials)
        self.digits = math.ceil(int(max(bits, default=0)) * math.log10(2))
        if self.degree > MAX_STATES or self.digits > MAX_DIGITS or len(self.terms) > _MOST_DELAYS:
            raise InputError(
                f"a transfer function is past the limits of degree {MAX_STATES:,}, "
                f"{MAX_DIGITS:,} digits and {_MOST_DELAYS} different delays"
            )

    @staticmethod
    def ratio(
        num: Sequence[Fraction | int], den: Sequence[Fraction | int] = (1,)
    ) -> TransferFunction:
        """From coefficients, with the highest power first."""
        if not any(den):
            raise InputError("the denominator is zero")
        return TransferFunction([Term(QQ.poly(num[::-1]), QQ.poly(den[::-1]))])

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TransferFunction) and self.terms == other.terms

    def __add__(self, other: TransferFunction) -> TransferFunction:
        return TransferFunction(self.terms + other.terms) if self and other else self or other

    def __neg__(self) -> TransferFunction:
        return TransferFunction(term._replace(num=-term.num) for term in self.terms)

    def __mul__(self, other: TransferFunction) -> TransferFunction:
        return TransferFunction(
            Term(a.num * b.num, a.den * b.den, a.delay + b.delay)
            for a in self.terms
            for b in other.terms
        )

    def inverse(self) -> TransferFunction:
        """The reciprocal of a single term."""
        if not self:
            raise InputError("a transfer function that is zero is inverted")
        if len(self.terms) > 1:
            raise InputError("a delay inside a loop is not supported; apply pade to it first")
        [(num, den, delay)] = self.terms
        return TransferFunction([Term(den, num, -delay)])

    def delayed(self, delay: Fraction) -> TransferFunction:
        """The same, this much later."""
        return TransferFunction(term._replace(delay=term.delay + delay) for term in self.terms)

    def with_delay_taken_out(self) -> TransferFunction:
        """In discrete time: the poles at 0 that only make the response later, as a delay."""
        terms = []
        for num, den, delay in self.terms:
            at_zero = next(k for k in range(den.degree() + 1) if den[k])
            count = max(min(at_zero, den.degree() - num.degree() - 1), 0)
            terms.append(Term(num, den.right_shift(count), delay + count))
        return TransferFunction(terms)

    def approximated(self, order: int) -> TransferFunction:
        """With a Padé approximant for each delay."""
        parts = (pade(d, order) * TransferFunction([Term(num, den)]) for num, den, d in self.terms)
        return sum(parts, ZERO)


ZERO, ONE = TransferFunction(), TransferFunction.ratio([1])


def from_roots(roots: Sequence[tuple[Fraction, Fraction]]) -> tuple[Fraction, ...]:
    """The coefficients of the monic polynomial with these roots, each a real and imaginary part."""
    if sorted(roots) != sorted((re, -im) for re, im in roots):
        raise InputError("complex zeros and poles must come in conjugate pairs")
    product = ONE
    for re, im in roots:
        if im >= 0:
            product *= TransferFunction.ratio([1, -2 * re, re**2 + im**2] if im else [1, -re])
    return descending(product.terms[0].num)


def pade(delay: Fraction, order: int) -> TransferFunction:
    """The Padé approximant of exp(−delay·s), with numerator and denominator of this degree."""
    den = [math.comb(order, k) * delay**k / math.perm(2 * order, k) for k in range(order + 1)]
    num = [(-1) ** k * c for k, c in enumerate(den)]
    return TransferFunction.ratio(num[::-1], den[::-1])


@dataclass(frozen=True)
class TransferMatrix:
    """A row of transfer functions for each output. The other fields are as in `Plant`."""

    rows: tuple[tuple[TransferFunction, ...], ...]
    dt: float | bool = 0
    rounded: bool = field(default=False, compare=False)

    @staticmethod
    def of(rows: Iterable[Iterable[TransferFunction]], dt: float | bool = 0) -> TransferMatrix:
        """From any rows."""
        return TransferMatrix(tuple(map(tuple, rows)), dt)

    def with_rows(self, rows: Iterable[Iterable[TransferFunction]]) -> TransferMatrix:
        """The same with other entries."""
        return replace(self, rows=tuple(map(tuple, rows)))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of outputs and inputs."""
        return len(self.rows), len(self.rows[0])

    @property
    def entries(self) -> list[TransferFunction]:
        """All entries, row by row."""
        return [entry for row in self.rows for entry in row]

    @property
    def has_delays(self) -> bool:
        """Whether any term is delayed."""
        return any(term.delay for entry in self.entries for term in entry.terms)

    @property
    def is_static(self) -> bool:
        """Whether it is a matrix of numbers."""
        return not (self.has_delays or any(entry.degree for entry in self.entries))

    def map(self, function: Callable[[TransferFunction], TransferFunction]) -> TransferMatrix:
        """The function of each entry."""
        return self.with_rows(map(function, row) for row in self.rows)

    def delayed(self, delay: Callable[[int, int], Fraction]) -> TransferMatrix:
        """With the entry in row i and column j later by delay(i, j)."""
        rows = ([g.delayed(delay(i, j)) for j, g in enumerate(r)] for i, r in enumerate(self.rows))
        return self.with_rows(rows)

    def select(self, inputs: Sequence[int], outputs: Sequence[int]) -> TransferMatrix:
        """These columns and rows."""
        return self.with_rows([self.rows[i][j] for j in inputs] for i in outputs)

    def __add__(self, other: TransferMatrix) -> TransferMatrix:
        pairs = zip(self.rows, other.rows, strict=True)
        return self.with_rows(map(TransferFunction.__add__, a, b) for a, b in pairs)

    def __matmul__(self, other: TransferMatrix) -> TransferMatrix:
        columns = list(zip(*other.rows, strict=True))
        products = (
            [sum(map(TransferFunction.__mul__, row, column), ZERO) for column in columns]
            for row in self.rows
        )
        return self.with_rows(products)

    def inverse(self) -> TransferMatrix:
        """The inverse of a square matrix, by Gauss–Jordan elimination."""
        n = len(self.rows)
        work = [
            [*row, *(ONE if i == j else ZERO for j in range(n))] for i, row in enumerate(self.rows)
        ]
        for k in range(n):
            pivot = next((i for i in range(k, n) if work[i][k]), None)
            if pivot is None:
                raise InputError("a singular transfer matrix is inverted")
            work[k], work[pivot] = work[pivot], work[k]
            scale = work[k][k].inverse()
            work[k] = [entry * scale for entry in work[k]]
            for i in range(n):
                if i != k and (factor := -work[i][k]):
                    work[i] = [a + factor * b for a, b in zip(work[i], work[k], strict=True)]
        return self.with_rows(row[n:] for row in work)
