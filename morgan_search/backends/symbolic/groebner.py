"""The back end that decides by Gröbner bases.

The equations generate a prime ideal, so a minor is nonzero somewhere on their zero set exactly
when its normal form is nonzero.
"""

from collections.abc import Sequence
from functools import lru_cache

from morgan_search.algebra.forms import Form, FormMatrix, value
from morgan_search.algebra.linear_spaces import some_minor_survives
from morgan_search.algebra.matrix import QQ, Scalar
from morgan_search.backends.symbolic.backend import SymbolicBackend
from morgan_search.backends.symbolic.check import Undecided
from morgan_search.backends.symbolic.linear_constraints import LinearConstraints


@lru_cache(maxsize=4096)
def _normal_forms(count: int, equations: tuple[tuple[tuple[int, Scalar], ...], ...]) -> list[Form]:
    """The normal form of each unknown, modulo the Gröbner basis of some linear equations."""
    import sympy
    from sympy.polys.groebnertools import groebner

    ring, unknowns = sympy.xring(f"q:{count}", sympy.QQ, "lex")
    generators = [
        sum(sympy.QQ(int(c.numerator), int(c.denominator)) * unknowns[k] for k, c in equation)
        for equation in equations
    ]
    basis = groebner(generators, ring)
    return [
        {
            monomial.index(1): QQ.scalar(int(c.numerator)) / int(c.denominator)
            for monomial, c in unknown.rem(basis).terms()
        }
        for unknown in unknowns
    ]


class GroebnerSolver:
    """Reduces the parameters by sympy's Gröbner bases, and expands minors with FLINT."""

    def __init__(self, constraints: LinearConstraints) -> None:
        self.constraints = constraints
        # The columns of V(s) share no parameter, so their bases together are a Gröbner basis.
        solution: list[Form] = []
        for j in range(1, len(constraints.family) + 1):
            first, count = len(solution), sum(q.j == j for q in constraints.indices)
            equations = tuple(
                tuple((k - first, c) for k, c in form.items())
                for form in constraints.equations
                if constraints.indices[min(form)].j == j
            )
            forms = _normal_forms(count, equations)
            solution += [{k + first: c for k, c in form.items()} for form in forms]
        self.solution: Sequence[Form] = solution

    def vanish(self, forms: Sequence[Form], matrix: FormMatrix) -> bool:
        """Whether the forms and the maximal minors all have the normal form 0."""
        if any(FormMatrix([forms], len(forms)).substituted(self.solution).rows[0]):
            return False
        if len(matrix.rows) < matrix.width:
            return True
        # Under linear equations, the normal form of a minor is the minor of the normal forms.
        spanning = matrix.substituted(self.solution).spanning()
        survives = some_minor_survives([spanning], [matrix.width], len(matrix.rows))
        if survives is None:
            raise Undecided("the minors have too many terms to expand")
        return not survives

    def point(self, free: dict[int, Scalar]) -> Sequence[Scalar]:
        """The values of the normal forms. A minor that is nonzero there has a nonzero one."""
        point = [value(form, free) for form in self.solution]
        if any(M.at(point).rank() < M.width for M in self.constraints.full_rank.values()):
            raise Undecided("the normal forms rejected a point that seemed to meet the constraints")
        return point


class GroebnerBackend(SymbolicBackend):
    """Decides the constraints by normal forms modulo their equations."""

    solver = GroebnerSolver
