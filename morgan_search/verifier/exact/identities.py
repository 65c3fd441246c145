"""Do formulas for F and G decouple the plant? Decided as identities in the parameters.

The entries may be of any exact field. Only their sums and products are used.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from morgan_search.algebra.rational_functions import RationalFunction, irreducible_factors
from morgan_search.deadline import checkpoint

Grid = Sequence[Sequence[Any]]


class Identities(NamedTuple):
    """The relative degrees of a decoupled loop, or the fault of one that is not."""

    relative_degrees: tuple[int, ...] = ()
    conditions: tuple[RationalFunction, ...] = ()
    """The loop is decoupled, with these degrees, wherever none of these polynomials vanishes."""
    fault: str | None = None


def _times(left: Grid, right: Grid) -> list[list[Any]]:
    def entry(row: Sequence[Any], column: Sequence[Any]) -> Any:
        checkpoint()
        return sum(a * b for a, b in zip(row, column, strict=True) if a and b)

    columns = list(zip(*right, strict=True))
    return [[entry(row, column) for column in columns] for row in left]


def _plus(left: Grid, right: Grid) -> list[list[Any]]:
    return [[a + b for a, b in zip(*rows, strict=True)] for rows in zip(left, right, strict=True)]


def _length(grid: Grid) -> int:
    return sum(getattr(x, "size", 1) for row in grid for x in row)


def check_identities(A: Grid, B: Grid, C: Grid, D: Grid, F: Grid, G: Grid) -> Identities:
    """Whether DG and (C + DF)·(A + BF)^k·BG, k < n, are diagonal, with no entry zero in all.

    By Cayley and Hamilton the transfer matrix is then diagonal and nonsingular. The powers go to
    the side that has the shorter formulas.
    """

    def rows_after(rows: Grid) -> Grid:
        return _plus(_times(rows, A), _times(_times(rows, B), F))

    def columns_after(columns: Grid) -> Grid:
        return _plus(_times(A, columns), _times(B, _times(F, columns)))

    left: Grid = _plus(C, _times(D, F))
    right: Grid = _times(B, G)
    first: dict[int, tuple[int, Any]] = {}
    for k in range(len(A) + 1):
        if k > 1 and _length(left) <= _length(right):
            left = rows_after(left)
        elif k > 1:
            right = columns_after(right)
        for i, row in enumerate(_times(left, right) if k else _times(D, G)):
            for j, value in enumerate(row):
                if value and i != j:
                    fault = f"new input {j + 1} reaches output {i + 1} (Markov parameter {k})"
                    return Identities(fault=fault)
            if row[i]:
                first.setdefault(i, (k, row[i]))
    for i in range(len(C)):
        if i not in first:
            return Identities(fault=f"new input {i + 1} does not reach output {i + 1}")
    degrees, gains = zip(*(first[i] for i in range(len(C))), strict=True)
    entries = (x for grid in (A, B, C, D, F, G) for row in grid for x in row)
    below = [x.parts()[1] for x in entries if isinstance(x, RationalFunction)]
    return Identities(degrees, tuple(irreducible_factors([*below, *gains])))
