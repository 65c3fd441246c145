"""Polynomials and matrices over a field that FLINT lacks, as lists of its scalars.

They have the methods of their rational counterparts, and may be combined with those.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import zip_longest
from typing import Any

from morgan_search.algebra.matrix import QQ, Field, Matrix, Poly, Scalar
from morgan_search.deadline import checkpoint


class DensePoly:
    """A polynomial in s. `p[k]` is the coefficient of s^k."""

    def __init__(self, field: Any, coefficients: Iterable[Any]) -> None:
        self.field, self._terms = field, [field.scalar(c) for c in coefficients]
        while self._terms and not self._terms[-1]:
            self._terms.pop()

    def _of(self, other: Any) -> DensePoly:
        if isinstance(other, DensePoly):
            return other
        return DensePoly(self.field, other.coeffs() if hasattr(other, "coeffs") else [other])

    def coeffs(self) -> list[Scalar]:
        """The coefficients, constant term first."""
        return list(self._terms)

    def degree(self) -> int:
        """The degree, which is −1 for 0."""
        return len(self._terms) - 1

    def leading_coefficient(self) -> Scalar:
        """The coefficient of the highest power."""
        return self._terms[-1]

    def left_shift(self, power: int) -> DensePoly:
        """The product with s^power."""
        return DensePoly(self.field, [0] * power + self._terms)

    def derivative(self) -> DensePoly:
        """The derivative by s."""
        return DensePoly(self.field, [c * k for k, c in enumerate(self._terms)][1:])

    def gcd(self, other: Any) -> DensePoly:
        """The monic gcd, or 0 if both are 0."""
        a, b = self._of(other), self
        if self.field.plainly_coprime(a, b):
            return self._of(1)
        while b:
            b = b / b.leading_coefficient()
            a, b = b, a % b
        return a / a.leading_coefficient() if a else a

    def __getitem__(self, power: int) -> Scalar:
        return self._terms[power] if 0 <= power < len(self._terms) else self.field.scalar(0)

    def __call__(self, point: Any) -> Any:
        """The value at a number, or the composition with a polynomial."""
        zero = self._of(0) if hasattr(point, "coeffs") else self.field.scalar(0)
        return reduce(lambda value, c: value * point + c, reversed(self._terms), zero)

    def __bool__(self) -> bool:
        return bool(self._terms)

    def __eq__(self, other: object) -> bool:
        return not self - other

    def __repr__(self) -> str:
        return f"DensePoly({self._terms})"

    def __add__(self, other: Any) -> DensePoly:
        pairs = zip_longest(self._terms, self._of(other)._terms, fillvalue=0)
        return DensePoly(self.field, (a + b for a, b in pairs))

    def __neg__(self) -> DensePoly:
        return DensePoly(self.field, (-c for c in self._terms))

    def __pow__(self, exponent: int) -> DensePoly:
        return math.prod([self] * exponent, start=self._of(1))

    def __sub__(self, other: Any) -> DensePoly:
        return self + -self._of(other)

    def __mul__(self, other: Any) -> DensePoly:
        right, positions = self._of(other), range(len(self._terms))
        shifted = (
            [right[k - i] for i in positions] for k in range(len(positions) + right.degree())
        )
        return DensePoly(self.field, (self.field.dot(self._terms, terms) for terms in shifted))

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, scalar: Scalar) -> DensePoly:
        return self * self._of(1 / self.field.scalar(scalar))

    def __divmod__(self, other: Any) -> tuple[DensePoly, DensePoly]:
        *lower, leading = self._of(other)._terms
        rest, quotient, inverse = self.coeffs(), [], 1 / leading
        while len(rest) > len(lower):
            checkpoint()
            quotient.append(rest.pop() * inverse)
            for k, c in enumerate(lower, len(rest) - len(lower)):
                rest[k] -= quotient[-1] * c
        return DensePoly(self.field, quotient[::-1]), DensePoly(self.field, rest)

    def __floordiv__(self, other: Any) -> DensePoly:
        return self.__divmod__(other)[0]

    def __mod__(self, other: Any) -> DensePoly:
        return self.__divmod__(other)[1]

    def __rfloordiv__(self, other: Any) -> DensePoly:
        return self._of(other) // self

    def __rmod__(self, other: Any) -> DensePoly:
        return self._of(other) % self


class _Grid:
    """The entries of a matrix, behind the accessors that `Matrix` uses on FLINT's."""

    def __init__(self, field: Field, height: int, width: int, entries: Sequence[Any]) -> None:
        self._field, self._height, self._width = field, height, width
        self._entries = [field.scalar(x) for x in entries or [0] * (height * width)]

    def nrows(self) -> int:
        return self._height

    def ncols(self) -> int:
        return self._width

    def entries(self) -> list[Scalar]:
        return list(self._entries)

    def transpose(self) -> _Grid:
        entries = [x for j in range(self._width) for x in self._entries[j :: self._width]]
        return _Grid(self._field, self._width, self._height, entries)

    def __getitem__(self, position: tuple[int, int]) -> Scalar:
        return self._entries[position[0] * self._width + position[1]]

    def __setitem__(self, position: tuple[int, int], value: Any) -> None:
        self._entries[position[0] * self._width + position[1]] = self._field.scalar(value)


class DenseMatrix(Matrix):
    """A `Matrix` whose arithmetic runs in Python."""

    def __init__(self, field: Field, height: int, width: int, entries: Sequence[Any] = ()) -> None:
        super().__init__(field, _Grid(field, height, width, entries))

    def _like(self, entries: Iterable[Scalar]) -> Matrix:
        return DenseMatrix(self.field, self.height, self.width, list(entries))

    @property
    def T(self) -> Matrix:
        """The transpose."""
        return DenseMatrix(self.field, self.width, self.height, self.raw.transpose().entries())

    def __matmul__(self, other: Matrix) -> Matrix:
        field: Any = self.field
        columns = other.T.rows()
        entries = [field.dot(row, column) for row in self.rows() for column in columns]
        return DenseMatrix(self.field, self.height, other.width, entries)

    def __rmatmul__(self, other: Matrix) -> Matrix:
        return (self.T @ other.T).T

    def __add__(self, other: Matrix) -> Matrix:
        return self._like(a + b for a, b in zip(self.entries(), other.entries(), strict=True))

    __radd__ = __add__

    def __neg__(self) -> Matrix:
        return self * -1

    def __sub__(self, other: Matrix) -> Matrix:
        return self + -other

    def __rsub__(self, other: Matrix) -> Matrix:
        return -self + other

    def __mul__(self, factor: Any) -> Matrix:
        return self._like(x * factor for x in self.entries())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Matrix) and self.rows() == other.rows()

    def fractions(self) -> tuple[tuple[Any, ...], ...]:
        """The matrix as data that can be pickled."""
        return tuple(tuple(x.plain() for x in row) for row in self.rows())

    def floats(self) -> list[list[float]]:
        """The matrix rounded to doubles."""
        return [list(map(float, row)) for row in self.rows()]

    def over(self, field: Field) -> Matrix:
        """The image in a field that has a scalar for each of ours."""
        return field.flat(self.height, self.width, list(map(field.scalar, self.entries())))

    def cleared(self) -> tuple[Matrix, Scalar]:
        """The matrix and 1: its entries keep their own denominators."""
        return self, QQ.scalar(1)

    def primitive(self) -> Matrix:
        """The matrix itself, as no multiple is much shorter."""
        return self

    def digits(self) -> int:
        """About how many digits the longest integer in it has."""
        return max((int(x.digits()) for x in self.entries()), default=0)

    def charpoly(self) -> Poly:
        """det(sI − self), by Berkowitz's method, which never divides."""
        terms = [1]  # highest power first, of the leading block so far
        for k in range(self.height):
            block, row = self.take(range(k), range(k)), self.take([k], range(k))
            column, factor = self.take(range(k), [k]), [1, -self[k, k]]
            for _ in range(k):
                factor.append(-(row @ column)[0, 0])
                column = block @ column
            whole = DensePoly(self.field, factor) * DensePoly(self.field, terms)
            terms = [whole[i] for i in range(k + 2)]
        return DensePoly(self.field, terms[::-1])

    def _eliminated(self, upwards: bool) -> tuple[list[list[Scalar]], list[int], list[Scalar]]:
        """The echelon rows, their pivot columns, and the pivots with the signs of the exchanges."""
        rows, pivots, divisors = self.rows(), list[int](), []
        for j in range(self.width):
            top = len(pivots)
            if live := [i for i in range(top, self.height) if rows[i][j]]:
                shortest = min(live, key=lambda i: rows[i][j].size)
                divisors.append(rows[shortest][j] * (-1) ** (shortest - top))
                inverse = 1 / rows[shortest][j]
                pivot = [x * inverse for x in rows.pop(shortest)]
                for row in (row for row in rows[0 if upwards else top :] if row[j]):
                    pairs = zip(row, pivot, strict=True)
                    row[:] = [self._less(a, row[j], b) if b else a for a, b in pairs]
                rows.insert(top, pivot)
                pivots.append(j)
        return rows, pivots, divisors

    def _less(self, entry: Scalar, factor: Scalar, other: Scalar) -> Scalar:
        checkpoint()
        return self.field.scalar(entry - factor * other)

    def echelon(self) -> tuple[Matrix, list[int]]:
        """The reduced row echelon form, zero rows included, and its pivot columns."""
        rows, pivots, _ = self._eliminated(upwards=True)
        return self._like(x for row in rows for x in row), pivots

    def rank(self) -> int:
        """The rank."""
        return len(self._eliminated(upwards=False)[1])

    def det(self) -> Scalar:
        """The determinant."""
        divisors = self._eliminated(upwards=False)[2]
        return math.prod(divisors, start=self.field.scalar(int(len(divisors) == self.height)))

    def inverse(self) -> Matrix:
        """The inverse of a nonsingular matrix."""
        return self.solve_left(self.field.identity(self.height))

    def solve_left(self, left: Matrix) -> Matrix:
        """An X with X @ self = left, for a system that is known to be solvable."""
        if (solution := self.T.solve(left.T)) is None:
            raise ArithmeticError("the linear system has no solution")
        return solution.T
