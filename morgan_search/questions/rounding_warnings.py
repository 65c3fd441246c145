"""Warnings that an exact answer may rest on rounding noise. None of this decides anything."""

import numpy as np

from morgan_search.algebra.matrix import QQ
from morgan_search.model.derivatives import decoupling_matrix
from morgan_search.model.noise import NOISE, listed, negligible_entries
from morgan_search.model.structure import Structure
from morgan_search.synthesis.gains.solution import Solution, doubles
from morgan_search.verifier.measured.rounded import Array

_CANCELLATION = 100 * NOISE
_UNROUNDED = 6  # numbers as short as this were not left by a computation in doubles
_USE_DESIGN = "The command `design` is made for rounded models."


def _terms(structure: Structure, output: int, degree: int) -> Array:
    """|c|·|A|^(r−1)·|B|: how large a row of the decoupling matrix would be if nothing cancelled."""
    A, B, C, D = (abs(doubles(M)) for M in structure.matrices(QQ))
    row: Array = C[output] @ np.linalg.matrix_power(A, degree - 1) @ B if degree else D[output]
    return row


def _cancellation(structure: Structure) -> str | None:
    """How the decoupling matrix owes its rank to the last digits. Units do not affect this."""
    outputs = structure.derivatives
    independent = decoupling_matrix(outputs).T.echelon()[1]
    if not independent:
        return None
    B_star = decoupling_matrix(outputs).take(independent)
    terms = np.array([_terms(structure, i, outputs[i].degree) for i in independent])
    if not np.isfinite(terms).all() or not terms.any(axis=1).all():
        return None
    for i, row, bound in zip(independent, abs(doubles(B_star)), terms, strict=True):
        if (row <= _CANCELLATION * bound).all():
            power = {1: "", 2: "A"}.get(outputs[i].degree, f"A^{outputs[i].degree - 1}·")
            return f"Row {i + 1} of C{power}B is zero up to rounding, but not exactly"
    # Bauer's condition number, on columns that complete pivoting finds in even units.
    even = doubles(B_star) / terms.max(axis=1, keepdims=True)
    even /= np.maximum((terms / terms.max(axis=1, keepdims=True)).max(axis=0), 1e-300)
    choices = [B_star.echelon()[1], _pivot_columns(even)]
    conditions = [
        abs(
            np.linalg.eigvals(np.nan_to_num(abs(doubles(square.inverse())) @ terms[:, columns]))
        ).max()
        for columns in choices
        if (square := B_star.take(columns=columns)).det()
    ]
    if min(conditions) * _CANCELLATION > 1:
        return "The decoupling matrix is nearly singular: it has its rank only up to rounding"
    return None


def _pivot_columns(matrix: Array) -> list[int]:
    columns = []
    for _ in matrix:
        i, j = np.unravel_index(abs(matrix).argmax(), matrix.shape)
        columns.append(int(j))
        matrix = np.nan_to_num(matrix - np.outer(matrix[:, j], matrix[i]) / matrix[i, j])
    return columns


def about_plant(structure: Structure) -> list[str]:
    """Signs of rounding noise in the plant's data."""
    warnings: list[str] = []
    if structure.digits <= _UNROUNDED:
        return warnings
    if entries := negligible_entries(structure.plant):
        warnings.append(
            f"Some entries look like rounding noise: {listed(structure.plant, entries, 3)}. They "
            "are taken exactly, and can change the answer; --tolerance 1e-12 sets them to zero. "
            + _USE_DESIGN
        )
    with np.errstate(all="ignore"):
        if cause := _cancellation(structure):
            warnings.append(
                f"{cause}. The answer is exact for these numbers, and may be of no use for the "
                f"plant behind them. {_USE_DESIGN} For an exact answer, give the model in the "
                "coordinates in which it was derived."
            )
    return warnings


def about_gains(solution: Solution) -> list[str]:
    """A warning if the exact design does not work in doubles."""
    check = solution.rounded
    if check.survives(solution.stable):
        return []
    lost = "stability" if check.survives(False) else f"decoupling (coupling {check.coupling:.1e})"
    return [
        f"Rounding F and G to doubles spoils {lost}, in every design that was tried. The largest "
        f"gain is {check.largest_gain:.1e}. Rounding noise in the plant, a nearly uncontrollable "
        f"mode or a channel of high order can cause this. {_USE_DESIGN}"
    ]
