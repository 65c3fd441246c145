"""One check of the constraints at one list of relative degrees, by a symbolic solver.

A random point shows which way to go, and the solver then settles the matter over the rationals.
All of this runs in the worker process.
"""

import random
from collections.abc import Sequence
from fractions import Fraction
from itertools import islice
from math import prod
from typing import NamedTuple, Protocol

from morgan_search.algebra.forms import Form, FormMatrix, value
from morgan_search.algebra.linear_spaces import shrunk_subspace
from morgan_search.algebra.matrix import QQ, Scalar
from morgan_search.algebra.rationals import to_fraction
from morgan_search.backends.symbolic.linear_constraints import LinearConstraints
from morgan_search.model.spaces import small_weights

_RANDOM_POINTS = 3
_SMALL_POINTS = 100
_FEW_TERMS = 100_000


class Undecided(Exception):
    """The solver could not settle a check. The message says why."""


class Solver(Protocol):
    """What a symbolic back end can say of one set of constraints."""

    solution: Sequence[Form]
    """Each parameter in terms of those that the equations leave free."""

    def __init__(self, constraints: LinearConstraints) -> None: ...

    def vanish(self, forms: Sequence[Form], matrix: FormMatrix) -> bool:
        """Whether the equations imply that the forms and all maximal minors are zero."""

    def point(self, free: dict[int, Scalar]) -> Sequence[Scalar]:
        """The point with these free parameters, at which the matrices have full rank."""


class CheckResult(NamedTuple):
    """A point that meets the constraints, or columns of a matrix that are always dependent."""

    point: tuple[Fraction, ...] = ()
    matrix: str | None = None
    columns: tuple[int, ...] = ()


def check(solver_type: type[Solver], constraints: LinearConstraints, seed: int) -> CheckResult:
    """Decide the constraints, or raise `Undecided`."""
    rng, solver = random.Random(seed), solver_type(constraints)
    free = [k for k, form in enumerate(solver.solution) if k in form]

    def completed(values: dict[int, Scalar]) -> list[Scalar]:
        return [value(form, values) for form in solver.solution]

    for _ in range(_RANDOM_POINTS):
        values = {k: QQ.random(rng) for k in free}
        point = completed(values)
        name = _deficient(constraints, point)
        if name is None:
            groups = [
                [k for k in free if constraints.indices[k].j == j + 1]
                for j in range(len(constraints.family))
            ]
            for weights in islice(small_weights([*map(len, groups)], rng), _SMALL_POINTS):
                small = dict(zip(free, (w for row in weights for w in row), strict=True))
                if _deficient(constraints, completed(small)) is None:
                    values = small  # short numbers give short gains
                    break
            return CheckResult(tuple(map(to_fraction, solver.point(values))))
        matrix = constraints.full_rank[name]
        relations = matrix.at(point).kernel().T.rows()
        columns = min((tuple(j for j, c in enumerate(row) if c) for row in relations), key=len)
        if _always_dependent(solver, matrix.take(columns), point):
            return CheckResult(matrix=name, columns=columns)
    raise Undecided("the solver confirmed nothing that the random points suggested")


def _deficient(constraints: LinearConstraints, point: Sequence[Scalar]) -> str | None:
    """The first matrix without full rank at a point. N_α comes last: the others end the walk."""
    for name in sorted(constraints.full_rank, key=lambda name: name == "N_alpha"):
        matrix = constraints.full_rank[name]
        if matrix.at(point).rank() < matrix.width:
            return name
    return None


def _always_dependent(solver: Solver, matrix: FormMatrix, point: Sequence[Scalar]) -> bool:
    """Whether the solver proves the columns dependent wherever the equations hold."""
    identities, kept = _without_repeated_rows(matrix, solver.solution)
    reduced = kept.substituted(solver.solution)
    terms = prod(sum(map(len, column)) for column in reduced.T.rows)
    if len(kept.rows) >= kept.width and terms > _FEW_TERMS:
        # Independent columns would stay independent on any subspace, and this one has no minors.
        shrunk = shrunk_subspace([reduced.spanning()], [reduced.width], reduced.at(point))
        if shrunk is not None:
            subspace = shrunk[0][0].T
            identities, kept = _without_repeated_rows(matrix @ subspace, solver.solution)
    return solver.vanish(identities, kept)


def _without_repeated_rows(
    matrix: FormMatrix, solution: Sequence[Form]
) -> tuple[list[Form], FormMatrix]:
    """Rows of which the others are constant combinations, after the forms that say so."""
    reduced = matrix.substituted(solution)
    places = sorted({(j, k) for row in reduced.rows for j, form in enumerate(row) for k in form})
    coefficients = QQ.matrix(
        [[row[j].get(k, 0) for row in reduced.rows] for j, k in places], len(matrix.rows)
    )
    identities = [form for row in (matrix.T @ coefficients.kernel()).rows for form in row if form]
    return identities, matrix.T.take(coefficients.echelon()[1]).T
