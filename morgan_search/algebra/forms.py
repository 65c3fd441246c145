"""Linear forms in numbered unknowns, and matrices of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from morgan_search.algebra.matrix import QQ, Matrix, Scalar

Form: TypeAlias = Mapping[int, Scalar]
"""The nonzero rational coefficients of a linear form, by the number of the unknown."""


def combination(terms: Iterable[tuple[Scalar, Form]]) -> Form:
    """The sum of these forms, each times its weight."""
    total: dict[int, Scalar] = {}
    for weight, form in terms:
        for k, c in form.items() if weight else ():
            total[k] = total.get(k, 0) + weight * c
    return {k: c for k, c in total.items() if c}


def value(form: Form, point: Sequence[Scalar] | Mapping[int, Scalar]) -> Scalar:
    """The value of a form at a point."""
    return sum((c * point[k] for k, c in form.items()), QQ.scalar(0))


def general_solution(equations: Sequence[Form], count: int) -> list[Form]:
    """Each of `count` unknowns in terms of those that stay free when the forms vanish."""
    rows = [[form.get(k, 0) for k in range(count)] for form in equations]
    reduced, pivots = QQ.matrix(rows, count).echelon()
    solution: list[Form] = [{k: QQ.scalar(1)} for k in range(count)]
    for pivot, row in zip(pivots, reduced.rows(), strict=False):
        solution[pivot] = {k: -c for k, c in enumerate(row) if c and k != pivot}
    return solution


@dataclass(frozen=True)
class FormMatrix:
    """A matrix whose entries are linear forms."""

    rows: Sequence[Sequence[Form]]
    width: int

    @property
    def T(self) -> FormMatrix:
        """The transpose."""
        return FormMatrix(
            [[row[j] for row in self.rows] for j in range(self.width)], len(self.rows)
        )

    def unknowns(self) -> list[int]:
        """The unknowns that occur, in order."""
        return sorted({k for row in self.rows for form in row for k in form})

    def take(self, columns: Sequence[int]) -> FormMatrix:
        """The submatrix on these columns."""
        return FormMatrix([[row[j] for j in columns] for row in self.rows], len(columns))

    def at(self, point: Sequence[Scalar] | Mapping[int, Scalar]) -> Matrix:
        """The rational matrix at a point."""
        entries = [value(form, point) if form else 0 for row in self.rows for form in row]
        return QQ.flat(len(self.rows), self.width, entries)

    def substituted(self, forms: Sequence[Form]) -> FormMatrix:
        """The matrix with forms[k] in place of unknown k."""
        rows = [
            [combination((c, forms[k]) for k, c in form.items()) for form in row]
            for row in self.rows
        ]
        return FormMatrix(rows, self.width)

    def __matmul__(self, other: Matrix) -> FormMatrix:
        columns = other.T.rows()
        rows = [[combination(zip(c, row, strict=True)) for c in columns] for row in self.rows]
        return FormMatrix(rows, other.width)

    def spanning(self) -> list[Matrix]:
        """The coefficient matrix of each unknown that occurs."""
        return [
            QQ.matrix([[form.get(k, 0) for form in row] for row in self.rows], self.width)
            for k in self.unknowns()
        ]
