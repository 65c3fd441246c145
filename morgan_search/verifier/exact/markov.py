"""Is the closed loop decoupled? Decided exactly, from the plant and the gains alone."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from morgan_search.algebra.krylov import spanning_powers
from morgan_search.algebra.matrix import QQ, Field, Matrix, beside, stack
from morgan_search.deadline import checkpoint
from morgan_search.model.plant import Plant

_SCREEN = Field(2**61 - 1)


class Decoupling(NamedTuple):
    """The relative degrees of a decoupled loop, or the fault of one that is not."""

    relative_degrees: tuple[int, ...] = ()
    fault: str | None = None


def markov_parameters(
    plant: Plant, F: Matrix, G: Matrix, disturbances: bool = False
) -> Iterator[Matrix]:
    """DG, then (C + DF)·(A + BF)^k·BG for k < n, each up to a positive factor.

    By Cayley and Hamilton, an entry of the transfer matrix vanishes if it does in all of these.
    The powers go to the side that has the shorter numbers. A large loop needs only the powers
    that span the others. For the `disturbances`, G is their gain H, and Bd and Dd are added.
    """
    A, B, C, D = (QQ.matrix(rows) for rows in (plant.A, plant.B, plant.C, plant.D))
    yield D @ G + QQ.matrix(plant.Dd) if disturbances else D @ G
    entry = B @ G + QQ.matrix(plant.Bd) if disturbances else B @ G
    numerators, denominator = F.cleared()

    def rows_after(rows: Matrix) -> Matrix:
        return (rows @ A + rows @ B @ F).primitive()

    def columns_after(columns: Matrix) -> Matrix:
        inputs: Matrix = numerators @ columns * (1 / denominator)
        return (A @ columns + B @ inputs).primitive()

    left, right = (C + D @ F).primitive(), entry.primitive()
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


def check_decoupling(
    plant: Plant, F: Matrix, G: Matrix, groups: Sequence[Sequence[int]] = ()
) -> Decoupling:
    """Whether u = Fx + Gv makes the transfer matrix block diagonal and nonsingular.

    An output that is in none of the `groups` is a block of its own.
    """
    together = {(i, j) for group in groups for i in group for j in group if i != j}
    degrees: dict[int, int] = {}
    for k, parameter in enumerate(markov_parameters(plant, F, G)):
        for i, row in enumerate(parameter.rows()):
            for j, value in enumerate(row):
                if value and i != j and (i, j) not in together:
                    return Decoupling(
                        fault=f"new input {j + 1} reaches output {i + 1} (Markov parameter {k})"
                    )
            if any(row):
                degrees.setdefault(i, k)
    for i in range(plant.n_outputs):
        if i not in degrees:
            return Decoupling(fault=f"new input {i + 1} does not reach output {i + 1}")
    if together and not _is_nonsingular(plant, F, G):
        return Decoupling(fault="the new inputs of a group do not move its outputs independently")
    return Decoupling(tuple(degrees[i] for i in range(plant.n_outputs)))


def _is_nonsingular(plant: Plant, F: Matrix, G: Matrix) -> bool:
    """The determinant of the loop's system matrix has at most n roots, unless it is zero.

    A full rank modulo a prime is one over the rationals, and is far cheaper.
    """
    A, B, C, D = (QQ.matrix(rows) for rows in (plant.A, plant.B, plant.C, plant.D))
    for point in range(A.height + 1):
        shifted = B @ F + A - QQ.identity(A.height) * point
        system = stack(beside(shifted, B @ G), beside(D @ F + C, D @ G))
        screened = F.field == QQ and system.primitive().over(_SCREEN).rank() == system.height
        if screened or system.rank() == system.height:
            return True
    return False


def check_rejection(plant: Plant, F: Matrix, H: Matrix) -> str | None:
    """The fault, unless u = Fx + Hd keeps d from the outputs and uses only what is measured."""
    for name, gains in zip(plant.disturbances, H.T.rows(), strict=True):
        if any(gains) and name not in plant.feedforward:
            return f"H feeds {name} forward, which is not measured"
    for k, parameter in enumerate(markov_parameters(plant, F, H, disturbances=True)):
        for i, row in enumerate(parameter.rows()):
            for name, value in zip(plant.disturbances, row, strict=True):
                if value:
                    return f"the disturbance {name} reaches output {i + 1} (Markov parameter {k})"
    return None
