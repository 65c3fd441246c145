"""The polynomial of a family's fixed poles in free parameters, and the member for given values."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from morgan_search.algebra.matrix import QQ
from morgan_search.algebra.polynomials import descending, monic
from morgan_search.deadline import Deadline
from morgan_search.errors import InputError
from morgan_search.model.admissible import Degrees, Family
from morgan_search.model.entries import exact_number
from morgan_search.model.plant import Plant
from morgan_search.model.structure import Structure
from morgan_search.render.notation import counted
from morgan_search.render.parametric import expression
from morgan_search.synthesis.gains.loop_poles import Coefficients
from morgan_search.synthesis.gains.singular import MemberPlan
from morgan_search.synthesis.gains.solution import Solution
from morgan_search.synthesis.gains.tuning import Tuner
from morgan_search.synthesis.poles.request import Targets
from morgan_search.synthesis.stability.parametric import Parametrisation, parametrise
from morgan_search.synthesis.stability.placement import by_one_column
from morgan_search.synthesis.stability.pole_counts import PoleCounts
from morgan_search.synthesis.stability.pole_map import PoleMap
from morgan_search.synthesis.stability.strata import Strata, Stratum


@dataclass(frozen=True, repr=False)
class FixedPolynomial:
    """The decoupling poles of one row of `compare`, with a parameter for each movable one.

    `str` gives it as text. It is the rigid factor times a factor in t1, t2, ...
    """

    plant: Plant
    relative_degrees: Degrees
    rigid: Coefficients
    parametrisation: Parametrisation

    @staticmethod
    def of(strata: Strata, family: Family, counts: PoleCounts) -> "FixedPolynomial":
        """The polynomial for a family at one of its lists."""
        degrees, rigid = counts.relative_degrees, counts.rigid_poles.polynomial
        found = parametrise(strata, Stratum(family, degrees))
        return FixedPolynomial(strata.structure.plant, degrees, rigid, found)

    @property
    def family(self) -> Family:
        """The controllability indices of the closed loop."""
        return self.parametrisation.family

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the free parameters."""
        return tuple(f"t{k}" for k in range(1, len(self.parametrisation.points)))

    def _written(self, latex: bool) -> str:
        variable, moving = "z" if self.plant.discrete else "s", self.parametrisation
        texts = (
            expression([()], (self.rigid,), variable, latex),
            expression(moving.monomials, moving.coefficients, variable, latex),
        )
        factors = [text for text in texts if text != "1"]
        if len(factors) < 2:
            return factors[0] if factors else "1"
        return ("" if latex else "*").join(f"({f})" if " " in f else f for f in factors)

    def __repr__(self) -> str:
        return self._written(latex=False)

    def to_latex(self) -> str:
        """The polynomial as a formula, without dollar signs."""
        return self._written(latex=True)

    def _repr_latex_(self) -> str:
        return f"${self.to_latex()}$"

    def to_sympy(self) -> Any:
        """The polynomial as an expression in the symbols s, or z, and t1, t2, ..."""
        import sympy

        s, t = sympy.Symbol("z" if self.plant.discrete else "s"), sympy.symbols(self.parameters)

        def polynomial(coefficients: Sequence[Any]) -> Any:
            return sum(c * s**k for k, c in enumerate(reversed(coefficients)))

        moving = self.parametrisation
        weights = sympy.Matrix([[sympy.prod(t[k - 1] for k in m) for m in moving.monomials]])
        coefficients = weights * sympy.Matrix(moving.coefficients)
        return polynomial(sympy.sympify(self.rigid)) * polynomial(list(coefficients))

    def to_dict(self) -> dict[str, Any]:
        """As plain data."""
        return {"parameters": list(self.parameters), "text": str(self), "latex": self.to_latex()}

    def _values(self, values: Sequence[Any]) -> list[Fraction]:
        try:
            exact = list(
                map(exact_number, values.split(",") if isinstance(values, str) else values)
            )
        except (TypeError, InputError) as error:
            raise InputError(f"the values must be a list of real numbers: {error}") from None
        if len(exact) != len(self.parameters):
            raise InputError(
                f"{self} needs {counted(len(self.parameters), 'value')}, not {len(exact)}"
            )
        moving = self.parametrisation
        if moving.polynomial(exact).degree() < len(moving.coefficients[0]) - 1:
            raise InputError(f"at these values the leading coefficient of {self} vanishes")
        return exact

    def at(self, values: Sequence[Any]) -> Coefficients:
        """The monic polynomial for these values of t1, t2, ..., highest power first."""
        moving = self.parametrisation.polynomial(self._values(values))
        return descending(monic(moving) * QQ.poly(self.rigid[::-1]))

    def member(self, values: Sequence[Any]) -> Solution:
        """A verified solution whose decoupling poles are those `at` these values.

        Its free poles are the defaults. A few values admit none, and raise `InputError`.
        """
        exact, structure = self._values(values), Structure(self.plant)
        strata, stratum = Strata(structure), Stratum(self.family, self.relative_degrees)
        poles = PoleMap(strata, stratum, structure.popov())
        own = self.parametrisation.member(structure.popov(), exact)
        others = by_one_column(strata, stratum, poles, monic(poles(own)))
        member = poles.typical_like(own, structure.rng("like")) or next(others, None)
        if member is None:
            raise InputError(
                "no member was found for these values: at them Q_B loses rank, or a fixed pole "
                "becomes the zero of one output; nearly all other values work"
            )
        plan = MemberPlan(structure, member)
        solution = Tuner(structure, Deadline()).solution(plan, Targets(), None)
        assert solution is not None
        return solution
