"""Exact matrices over the rationals or a prime field, with the operations that FLINT lacks.

Moving an entry between Python and FLINT costs about ten steps of an elimination, so hot paths
use `@`, `rank` and `kernel`, which keep the data inside. Every operation that can take long begins
with a `checkpoint`, so a loop over such operations needs none of its own.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import compress, product
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mat, fmpq_poly, fmpz, nmod, nmod_mat, nmod_poly

from morgan_search.algebra.rationals import to_float, to_fraction
from morgan_search.deadline import checkpoint

Scalar: TypeAlias = Any
"""An element of a `Field`. It never equals a `Fraction`: convert with `to_fraction` first."""

Poly: TypeAlias = Any
"""A polynomial in s over a `Field`. `p[k]` is the coefficient of s^k, and 0 has degree −1."""


@dataclass(frozen=True)
class Field:
    """The rationals (modulus 0), or the integers modulo a prime."""

    modulus: int = 0

    def __post_init__(self) -> None:
        # FLINT aborts the interpreter on a composite modulus.
        if self.modulus and not fmpz(self.modulus).is_prime():
            raise ValueError(f"{self.modulus} is not prime")

    @staticmethod
    def random_prime(rng: random.Random) -> Field:
        """The field of a random prime between 2^61 and 2^62."""
        while True:
            candidate = rng.getrandbits(61) | 1 << 61 | 1
            if fmpz(candidate).is_probable_prime():
                return Field(candidate)

    def scalar(self, value: Any) -> Scalar:
        """The image of an integer or a rational number."""
        if not self.modulus:
            return (
                fmpq(value.numerator, value.denominator) if type(value) is Fraction else fmpq(value)
            )
        if isinstance(value, int | nmod):
            return nmod(int(value), self.modulus)
        return nmod(value.numerator, self.modulus) / nmod(value.denominator, self.modulus)

    def random(self, rng: random.Random) -> int:
        """A value at which a given nonzero polynomial of modest degree hardly ever vanishes."""
        return rng.randrange(1, self.modulus or 1 << 20)

    def poly(self, coefficients: Iterable[Any] = ()) -> Poly:
        """The polynomial with these coefficients, constant term first."""
        values = [self.scalar(c) if type(c) in (Fraction, fmpq) else c for c in coefficients]
        return nmod_poly(values, self.modulus) if self.modulus else fmpq_poly(values)

    def coprime_images(self, a: Poly, b: Poly) -> bool:
        """Whether two polynomials keep their degrees in this field, and are coprime in it."""
        images = [self.poly(p.coeffs()) for p in (a, b)]
        kept = [image.degree() for image in images] == [a.degree(), b.degree()]
        return kept and images[0].gcd(images[1]).degree() == 0

    def flat(self, rows: int, columns: int, entries: Sequence[Any] = ()) -> Matrix:
        """A matrix from its entries (integers or scalars) row by row, or of zeros."""
        checkpoint()
        if not self.modulus:
            return Matrix(self, fmpq_mat(rows, columns, *([entries] if entries else [])))
        raw = nmod_mat(rows, columns, self.modulus)  # its own constructor is three times slower
        places = product(range(rows), range(columns))
        for place, entry in compress(zip(places, entries, strict=False), entries):
            raw[place] = entry
        return Matrix(self, raw)

    def matrix(self, rows: Sequence[Sequence[Any]], columns: int = 0) -> Matrix:
        """A matrix from its rows. `columns` gives the width when there are no rows."""
        entries = []
        for row in rows:
            checkpoint()
            entries += [(self.scalar(x) if x else 0) if type(x) is Fraction else x for x in row]
        return self.flat(len(rows), len(rows[0]) if rows else columns, entries)

    def identity(self, size: int) -> Matrix:
        """The identity matrix."""
        return self.units(size, range(size))

    def units(self, size: int, positions: Sequence[int]) -> Matrix:
        """These columns of the identity matrix."""
        units = self.flat(size, len(positions))
        for column, row in enumerate(positions):
            units.raw[row, column] = 1
        return units


QQ = Field()


@lru_cache(maxsize=512)
def _first_columns(modulus: int, size: int, count: int) -> Any:
    """Multiplying by this is much faster than slicing through Python."""
    units = nmod_mat(size, count, modulus)
    for k in range(count):
        units[k, k] = 1
    return units


class Matrix:
    """A matrix that carries its field. No method changes it."""

    __slots__ = ("field", "raw")

    def __init__(self, field: Field, raw: Any) -> None:
        self.field = field
        self.raw = raw

    @property
    def height(self) -> int:
        """The number of rows."""
        return int(self.raw.nrows())

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.raw.ncols())

    @property
    def T(self) -> Matrix:
        """The transpose."""
        return Matrix(self.field, self.raw.transpose())

    def __getitem__(self, position: tuple[int, int]) -> Scalar:
        return self.raw[position]

    def __matmul__(self, other: Matrix) -> Matrix:
        checkpoint()
        return Matrix(self.field, self.raw * other.raw)

    def __add__(self, other: Matrix) -> Matrix:
        return Matrix(self.field, self.raw + other.raw)

    def __sub__(self, other: Matrix) -> Matrix:
        return Matrix(self.field, self.raw - other.raw)

    def __neg__(self) -> Matrix:
        return Matrix(self.field, -self.raw)

    def __mul__(self, factor: Any) -> Matrix:
        return Matrix(self.field, self.raw * self.field.scalar(factor))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Matrix) and self.field == other.field and self.raw == other.raw

    def __repr__(self) -> str:
        return f"Matrix({self.rows()})"

    def is_zero(self) -> bool:
        """Whether every entry vanishes."""
        return self == self.field.flat(self.height, self.width)

    def entries(self) -> list[Scalar]:
        """All entries, row by row."""
        return list(self.raw.entries())

    def rows(self) -> list[list[Scalar]]:
        """The rows as lists."""
        checkpoint()
        entries, width = self.raw.entries(), self.width
        return [entries[i * width : (i + 1) * width] for i in range(self.height)]

    def fractions(self) -> tuple[tuple[Fraction, ...], ...]:
        """A rational matrix as plain data."""
        rows = []
        for row in self.rows():
            checkpoint()
            rows.append(tuple(map(to_fraction, row)))
        return tuple(rows)

    def floats(self) -> list[list[float]]:
        """A rational matrix rounded to doubles."""
        return [[to_float(x) for x in row] for row in self.rows()]

    def over(self, field: Field) -> Matrix:
        """The image of a rational matrix in `field`."""
        if field.modulus == self.field.modulus:
            return self
        numerators, denominator = self.raw.numer_denom()
        return Matrix(field, nmod_mat(numerators, field.modulus) / nmod(denominator, field.modulus))

    def cleared(self) -> tuple[Matrix, Scalar]:
        """A rational matrix as integers over one denominator, which spares many gcds."""
        numerators, denominator = self.raw.numer_denom()
        return Matrix(self.field, fmpq_mat(numerators)), fmpq(denominator)

    def primitive(self) -> Matrix:
        """The positive multiple of a rational matrix whose entries are coprime integers."""
        numerators = self.raw.numer_denom()[0]
        content = fmpz(0)
        for entry in numerators.entries():
            content = content.gcd(entry)
        return Matrix(self.field, fmpq_mat(numerators / content)) if content else self

    def digits(self) -> int:
        """About how many digits the longest number of a rational matrix has."""
        return math.ceil(max(map(fmpq.height_bits, self.raw.entries()), default=0) * math.log10(2))

    def take(
        self, rows: Sequence[int] | None = None, columns: Sequence[int] | None = None
    ) -> Matrix:
        """The submatrix on these rows and columns; None means all."""
        rows = range(self.height) if rows is None else rows
        columns = range(self.width) if columns is None else columns
        raw = self.raw
        return self.field.flat(len(rows), len(columns), [raw[i, j] for i in rows for j in columns])

    def rank(self) -> int:
        """The rank."""
        checkpoint()
        return int(self.raw.rank())

    def det(self) -> Scalar:
        """The determinant."""
        checkpoint()
        return self.raw.det()

    def charpoly(self) -> Poly:
        """det(sI − self)."""
        checkpoint()
        return self.raw.charpoly() if self.height else self.field.poly([1])

    def echelon(self) -> tuple[Matrix, list[int]]:
        """The reduced row echelon form, zero rows included, and its pivot columns."""
        checkpoint()
        reduced, rank = self.raw.rref()
        pivots, column = [], 0
        for row in range(rank):
            while not reduced[row, column]:
                column += 1
            pivots.append(column)
        return Matrix(self.field, reduced), pivots

    def kernel(self) -> Matrix:
        """Columns that span the right kernel: one for each non-pivot column, with a 1 there."""
        checkpoint()
        if self.field.modulus and self.height and self.width:
            padded, nullity = self.raw.nullspace()
            return Matrix(
                self.field, padded * _first_columns(self.field.modulus, self.width, nullity)
            )
        reduced, pivots = self.echelon()
        free = sorted(set(range(self.width)) - set(pivots))
        basis = self.field.units(self.width, free)
        for row, pivot in enumerate(pivots):
            for column, position in enumerate(free):
                basis.raw[pivot, column] = -reduced[row, position]
        return basis

    def inverse(self) -> Matrix:
        """The inverse of a nonsingular matrix."""
        checkpoint()
        return Matrix(self.field, self.raw.inv()) if self.height else self

    def solve(self, right: Matrix) -> Matrix | None:
        """An X with self @ X = right, zero outside the pivot columns, or None if there is none."""
        reduced, pivots = beside(self, right).echelon()
        if pivots and pivots[-1] >= self.width:
            return None
        values = reduced.take(range(len(pivots)), range(self.width, reduced.width))
        return self.field.units(self.width, pivots) @ values

    def solve_left(self, left: Matrix) -> Matrix:
        """An X with X @ self = left, for a system that is known to be solvable."""
        checkpoint()
        if self.height == self.width and self.height and left.height:
            with suppress(ZeroDivisionError):  # lifting is far faster than elimination
                return Matrix(self.field, self.raw.transpose().solve(left.T.raw)).T
        solution = self.T.solve(left.T)
        if solution is None:
            raise ArithmeticError("the linear system has no solution")
        return solution.T


def stack(*blocks: Matrix) -> Matrix:
    """The blocks, one above the other."""
    entries = [x for block in blocks for x in block.raw.entries()]
    return blocks[0].field.flat(sum(block.height for block in blocks), blocks[0].width, entries)


def beside(*blocks: Matrix) -> Matrix:
    """The blocks, side by side."""
    entries = [x for block in blocks for x in block.raw.transpose().entries()]
    return blocks[0].field.flat(sum(block.width for block in blocks), blocks[0].height, entries).T
