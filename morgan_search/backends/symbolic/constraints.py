"""The constraints of a configuration in sympy, in the paper's notation."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy

from morgan_search.algebra.forms import Form, FormMatrix
from morgan_search.algebra.rationals import digit_count
from morgan_search.backends.symbolic.linear_constraints import LinearConstraints

s = sympy.Symbol("s")

_LONGEST_SHOWN = 12


class Constraints(LinearConstraints):
    """What the parameters q^{i,j}_k must satisfy for a configuration to decouple the plant.

    Build it with `Constraints.of`. The configuration is feasible at these relative degrees when
    `vanishing_terms` are zero at some point where `N_alpha`, `Q_B` and `D_hc` have full column
    rank. As in the paper, `Q_B` and `N_hat` show every parameter, and the later matrices show
    only those that stay free; `reduce` takes an expression from the one form to the other.

    >>> from morgan_search.model.plant import Plant
    >>> from morgan_search.model.structure import Structure
    >>> plant = Plant([[0, 0], [0, 0]], [[1, 0], [0, 1]], [1, 0])
    >>> constraints = Constraints.of(Structure(plant), [2], relative_degrees=[2])
    >>> constraints.vanishing_parameters, constraints.N_alpha
    ((q^{1,1}_{2},), Matrix([[q^{1,1}_{1}]]))
    """

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The parameters of Q_B, column by column."""
        return tuple(sympy.Symbol(f"q^{{{i},{j}}}_{{{k}}}") for i, j, k in self.indices)

    def q(self, i: int, j: int, k: int) -> sympy.Symbol:
        """q^{i,j}_k, the coefficient of s^(k−1) in V(s)[i, j]."""
        by_index: dict[tuple[int, int, int], sympy.Symbol]
        by_index = dict(zip(self.indices, self.parameters, strict=True))
        return by_index[i, j, k]

    def _expression(self, form: Form) -> sympy.Expr:
        terms = (
            sympy.Rational(int(c.numerator), int(c.denominator)) * self.parameters[k]
            for k, c in form.items()
        )
        return sympy.Add(*terms)

    def _matrix(self, matrix: FormMatrix) -> sympy.ImmutableMatrix:
        entries = [self._expression(form) for row in matrix.rows for form in row]
        return sympy.ImmutableMatrix(len(matrix.rows), matrix.width, entries)

    def _reduced(self, matrix: FormMatrix) -> sympy.ImmutableMatrix:
        return self._matrix(matrix.substituted(self.solution))

    @cached_property
    def Q_B(self) -> sympy.ImmutableMatrix:
        """The block-Toeplitz basis of the closed loop's controllable subspace."""
        return self._matrix(self.full_rank["Q_B"])

    @cached_property
    def N_hat(self) -> sympy.ImmutableMatrix:
        """N̂(s): the closed loop's numerator, with column j times s^(max σ̃ − σ̃_j)."""

        def entry(i: int, j: int) -> sympy.Expr:
            shift, powers = max(self.family) - self.family[j], range(self.family[j] + 1)
            return sympy.Add(
                *(self._expression(self.y(i, j, p)) * s ** (p + shift) for p in powers)
            )

        outputs = range(len(self.family))
        return sympy.ImmutableMatrix([[entry(i, j) for j in outputs] for i in outputs])

    @cached_property
    def vanishing_terms(self) -> tuple[sympy.Expr, ...]:
        """The leading terms of N̂(s) that must be zero, then those of a literal chart."""
        return tuple(map(self._expression, self.equations))

    @cached_property
    def substitutions(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The parameters that the vanishing terms determine, in terms of the free ones."""
        return {
            self.parameters[k]: self._expression(form)
            for k, form in enumerate(self.solution)
            if k not in form
        }

    @property
    def vanishing_parameters(self) -> tuple[sympy.Symbol, ...]:
        """The parameters that must be zero."""
        return tuple(q for q, value in self.substitutions.items() if value == 0)

    @property
    def free_parameters(self) -> tuple[sympy.Symbol, ...]:
        """The parameters that the vanishing terms leave free."""
        return tuple(q for q in self.parameters if q not in self.substitutions)

    def reduce(self, expression: Any) -> Any:
        """An expression or matrix in the free parameters alone."""
        return expression.xreplace(self.substitutions).expand()

    @cached_property
    def N_alpha(self) -> sympy.ImmutableMatrix:
        """N_α: the highest row coefficients of N̂(s) that the relative degrees allow."""
        return self._reduced(self.full_rank["N_alpha"].T)

    @cached_property
    def D_hc(self) -> sympy.ImmutableMatrix:
        """[D̃]_hc: the leading coefficients of V(s) outside the chart. With no chart, all ℓ rows."""
        return self._reduced(self.leading(self.other_chains))

    @cached_property
    def W_mu(self) -> sympy.ImmutableMatrix:
        """W_μ, which is Q_B transposed."""
        return self._reduced(self.full_rank["Q_B"].T)

    @cached_property
    def mu(self) -> sympy.ImmutableMatrix:
        """The constant terms μ^i_k of M(s), transposed. It is empty with no chart."""
        return sympy.ImmutableMatrix(
            sum(self.sigma),
            len(self.chart_chains),
            lambda k, i: sympy.Symbol(rf"\mu^{{{i + 1}}}_{{{k + 1}}}"),
        )

    @cached_property
    def K_a(self) -> sympy.ImmutableMatrix:
        """The coefficients of s in M(s) at the ℓ chain ends, with the identity on the chart.

        The others are unknowns κ^i_t, or zero if the chart is read literally.
        """
        chart = self.chart_chains

        def entry(i: int, t: int) -> Any:
            if self.literal or t in chart:
                return int(t == chart[i])
            return sympy.Symbol(rf"\kappa^{{{i + 1}}}_{{{t + 1}}}")

        return sympy.ImmutableMatrix(
            len(chart), len(self.sigma), lambda i, t: entry(int(i), int(t))
        )

    @cached_property
    def Q_mu(self) -> sympy.ImmutableMatrix:
        """The right side of W_μ·μ = Q_μ, which is M(s)·Q_B·S̃(s) = 0 below the top powers of s."""
        return -(self.K_a * self._reduced(self.shifts(list(enumerate(self.sigma))))).T

    @cached_property
    def top_terms(self) -> sympy.ImmutableMatrix:
        """The top powers of M(s)·Q_B·S̃(s). They must be zero too, which determines the κ^i_t."""
        return self.K_a * self._reduced(self.leading(list(range(len(self.sigma)))))

    def to_latex(self) -> str:
        """The constraints as LaTeX paragraphs and displays, for a document that loads amsmath.

        A number too long to read is shown as a decimal of 6 digits.
        """
        chart = "" if self.chart is None else rf", $\mathcal{{M}}_j = {_tuple(self.chart)}$"
        lines = [
            rf"Family $\tilde\sigma = {_tuple(self.family)}${chart}"
            rf"{' read literally' * self.literal}, "
            rf"relative degrees $r = {_tuple(self.relative_degrees)}$.",
            _display("Q_B", self.Q_B),
            _display(r"\hat N(s)", self.N_hat),
        ]
        if self.vanishing_terms:
            equations = ",\n".join(f"${_latex(term)} = 0$" for term in self.vanishing_terms)
            lines.append(f"These leading terms must vanish: {equations}.")
        lines += [
            "Then $Q_B$ and these matrices must have full column rank:",
            _display(r"N_\alpha", self.N_alpha),
            _display(r"\Lambda" if self.chart is None else r"[\tilde D]_{hc}", self.D_hc),
        ]
        if self.chart:
            lines += [
                r"The rows of $M(s)$ solve $W_\mu \mu = Q_\mu$:",
                _display(f"{_latex(self.W_mu)} {_latex(self.mu)}", self.Q_mu),
            ]
        if self.chart and not self.literal:
            lines += ["The top powers of $s$ must vanish too:", _display("0", self.top_terms)]
        return "\n".join([*lines, ""])


def _tuple(values: Sequence[int]) -> str:
    return f"({', '.join(map(str, values))})"


def _latex(expression: Any) -> str:
    if expression.is_Matrix and not len(expression):
        return r"[\;]"
    long = (x for x in expression.atoms(sympy.Rational) if digit_count(x) > _LONGEST_SHOWN)
    text: str = sympy.latex(expression.xreplace({x: x.evalf(6) for x in long}))
    return text.replace("\\\\", "\\\\\n")  # TeX limits the length of a line


def _display(left: str, right: sympy.ImmutableMatrix) -> str:
    return rf"\[ {left} = {_latex(right)} \]"
