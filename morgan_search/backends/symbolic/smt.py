"""The back end that decides by z3's nonlinear real arithmetic."""

from collections.abc import Sequence
from typing import Any

from morgan_search.algebra.forms import Form, FormMatrix
from morgan_search.algebra.matrix import QQ, Scalar
from morgan_search.backends.symbolic.backend import SymbolicBackend
from morgan_search.backends.symbolic.check import Undecided
from morgan_search.backends.symbolic.linear_constraints import LinearConstraints
from morgan_search.backends.symbolic.smtlib import joined, number, subspace, term


def _minors(matrix: FormMatrix, names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Commands that define the maximal minors by Laplace's expansion, and the minors' names."""
    if len(matrix.rows) < matrix.width:
        return [], []
    definitions: list[str] = []
    minors = {0: "1.0"}  # on the columns so far, by the bit mask of their rows
    for column in matrix.T.rows:
        products: dict[int, list[str]] = {}
        for rows, minor in minors.items():
            for i, form in enumerate(column):
                if form and not rows >> i & 1:
                    product = f"(* {minor} {term(form, names)})"
                    odd = (rows >> i).bit_count() % 2
                    products.setdefault(rows | 1 << i, []).append(
                        f"(- {product})" if odd else product
                    )
        minors = {rows: f"minor_{rows}" for rows in products}
        definitions += [
            f"(define-fun {minors[rows]} () Real {joined('+', terms)})"
            for rows, terms in products.items()
        ]
    return definitions, list(minors.values())


def _model(commands: Sequence[str], last_tactic: str) -> Any:
    """z3's model of the commands, or None if they are unsatisfiable."""
    import z3

    # Eliminating the equations and multiplying out comes first: nlsat alone is far slower.
    expand = z3.With("simplify", som=True, som_blowup=2**31)
    solver = z3.Then("simplify", "solve-eqs", expand, last_tactic).solver()
    try:
        solver.from_string("\n".join(commands))
        result = solver.check()
    except z3.Z3Exception as error:
        raise Undecided(f"z3 failed: {error}") from None
    if result == z3.unknown:
        raise Undecided(f"z3 gave up: {solver.reason_unknown()}")
    return solver.model() if result == z3.sat else None


class Z3Solver:
    """Puts the equations to z3, with the minors to refute or with left inverses to confirm."""

    def __init__(self, constraints: LinearConstraints) -> None:
        self.constraints = constraints
        self.solution: Sequence[Form] = constraints.solution

    def vanish(self, forms: Sequence[Form], matrix: FormMatrix) -> bool:
        """Whether z3 finds it impossible that the equations hold and a form or minor is nonzero."""
        names = self.constraints.names
        definitions, minors = _minors(matrix, names)
        nonzero = [f"(distinct {x} 0.0)" for x in [*(term(form, names) for form in forms), *minors]]
        claim = f"(assert {joined('or', nonzero, 'false')})"
        commands = [*subspace(names, self.constraints.equations), *definitions, claim]
        return _model(commands, "qfnra-nlsat") is None

    def point(self, free: dict[int, Scalar]) -> Sequence[Scalar]:
        """z3's model of the exported constraints, with the free parameters pinned."""
        import z3

        names = self.constraints.names
        pins = [f"(assert (= {names[k]} {number(QQ.scalar(x))}))" for k, x in free.items()]
        model = _model([self.constraints.to_smtlib(), *pins], "smt")
        if model is None:
            raise Undecided("z3 rejected a point at which the constraints seemed to hold")
        return [QQ.scalar(model.eval(z3.Real(name), True).as_string()) for name in names]


class Z3Backend(SymbolicBackend):
    """Decides the constraints by satisfiability over the reals."""

    solver = Z3Solver
