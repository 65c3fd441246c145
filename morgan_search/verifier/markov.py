"""Is the closed loop diagonal? Decided exactly, from the plant and the pair (F, G) alone."""

from collections.abc import Iterator
from typing import NamedTuple

from morgan_search.algebra.matrix import QQ, Matrix
from morgan_search.model.plant import Plant


class Decoupling(NamedTuple):
    """The relative degrees of a decoupled loop, or the fault of one that is not."""

    relative_degrees: tuple[int, ...] = ()
    fault: str | None = None


def markov_parameters(A: Matrix, B: Matrix, C: Matrix, D: Matrix) -> Iterator[Matrix]:
    """D, CB, CAB, ..., CA^(n−1)B, each up to a positive factor.

    By Cayley and Hamilton, an entry of the transfer matrix vanishes if it does in all of these.
    The powers of A go to the side that has the shorter numbers.
    """
    yield D
    A, B, C = A.primitive(), B.primitive(), C.primitive()
    for _ in range(A.height):
        yield C @ B
        if C.digits() < B.digits():
            C = (C @ A).primitive()
        else:
            B = (A @ B).primitive()


def check_decoupling(plant: Plant, F: Matrix, G: Matrix) -> Decoupling:
    """Whether u = Fx + Gv makes the transfer matrix diagonal, with no zero on the diagonal."""
    A, B, C, D = (QQ.matrix(rows) for rows in (plant.A, plant.B, plant.C, plant.D))
    degrees: dict[int, int] = {}
    for k, parameter in enumerate(markov_parameters(A + B @ F, B @ G, C + D @ F, D @ G)):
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
