"""Is the closed loop diagonal? Decided exactly, from the plant and the pair (F, G) alone."""

from collections.abc import Iterator
from typing import NamedTuple

from morgan_search.algebra.krylov import spanning_powers
from morgan_search.algebra.matrix import QQ, Matrix
from morgan_search.deadline import checkpoint
from morgan_search.model.plant import Plant


class Decoupling(NamedTuple):
    """The relative degrees of a decoupled loop, or the fault of one that is not."""

    relative_degrees: tuple[int, ...] = ()
    fault: str | None = None


def markov_parameters(plant: Plant, F: Matrix, G: Matrix) -> Iterator[Matrix]:
    """DG, then (C + DF)·(A + BF)^k·BG for k < n, each up to a positive factor.

    By Cayley and Hamilton, an entry of the transfer matrix vanishes if it does in all of these.
    The powers go to the side that has the shorter numbers. A large loop needs only the powers
    that span the others.
    """
    A, B, C, D = (QQ.matrix(rows) for rows in (plant.A, plant.B, plant.C, plant.D))
    yield D @ G
    numerators, denominator = F.cleared()

    def rows_after(rows: Matrix) -> Matrix:
        return (rows @ A + rows @ B @ F).primitive()

    def columns_after(columns: Matrix) -> Matrix:
        inputs: Matrix = numerators @ columns * (1 / denominator)
        return (A @ columns + B @ inputs).primitive()

    left, right = (C + D @ F).primitive(), (B @ G).primitive()
    count = A.height
    if A.height > 40 and F.field == QQ and F.digits() <= 1000:
        count = spanning_powers(A + B @ F, right, left)
    next_left, next_right = rows_after(left), columns_after(right)
    for _ in range(count):
        checkpoint()
        yield left @ right
        if next_left.digits() < next_right.digits():
            left, next_left = next_left, rows_after(next_left)
        else:
            right, next_right = next_right, columns_after(next_right)


def check_decoupling(plant: Plant, F: Matrix, G: Matrix) -> Decoupling:
    """Whether u = Fx + Gv makes the transfer matrix diagonal, with no zero on the diagonal."""
    degrees: dict[int, int] = {}
    for k, parameter in enumerate(markov_parameters(plant, F, G)):
        for i, row in enumerate(parameter.rows()):
            for j, value in enumerate(row):
                if value and i != j:
                    return Decoupling(
                        fault=f"new input {j + 1} reaches output {i + 1} (Markov parameter {k})"
                    )
            if row[i]:
                degrees.setdefault(i, k)
    for i in range(plant.n_outputs):
        if i not in degrees:
            return Decoupling(fault=f"new input {i + 1} does not reach output {i + 1}")
    return Decoupling(tuple(degrees[i] for i in range(plant.n_outputs)))
