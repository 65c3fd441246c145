"""The derivatives of the outputs, up to the decoupling matrix B*."""

from collections.abc import Sequence
from typing import NamedTuple

from morgan_search.algebra.matrix import QQ, Matrix, Poly, stack


class Derivatives(NamedTuple):
    """An output and its derivatives up to the first that holds the input, y⁽ʳ⁾ = cAʳx + b*·u."""

    rows: list[Matrix]
    b_star: Matrix

    @property
    def degree(self) -> int:
        """The relative degree r."""
        return len(self.rows) - 1

    def applied(self, p: Poly) -> Matrix:
        """c·p(A), for p of degree r."""
        return QQ.flat(1, len(self.rows), p.coeffs()) @ stack(*self.rows)


def derivatives(A: Matrix, B: Matrix, c: Matrix, d: Matrix) -> Derivatives:
    """Differentiate y = cx + du until u appears, or n times if it never does."""
    rows = [c]
    while d.is_zero() and len(rows) <= A.height:
        d = rows[-1] @ B
        rows.append(rows[-1] @ A)
    return Derivatives(rows, d)


def output_derivatives(A: Matrix, B: Matrix, C: Matrix, D: Matrix) -> list[Derivatives]:
    """The derivatives of every output."""
    return [derivatives(A, B, C.take([i]), D.take([i])) for i in range(C.height)]


def decoupling_matrix(outputs: Sequence[Derivatives]) -> Matrix:
    """B*."""
    return stack(*(output.b_star for output in outputs))
