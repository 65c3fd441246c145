"""The constraints of a configuration as matrices of linear forms, which solvers can read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from operator import index
from typing import Any, NamedTuple, Self

from morgan_search.algebra.forms import Form, FormMatrix, general_solution
from morgan_search.algebra.matrix import QQ, Poly
from morgan_search.algebra.rationals import to_fraction
from morgan_search.backends.symbolic.smtlib import script
from morgan_search.errors import InputError
from morgan_search.model.admissible import Chart, Charts, Degrees, Family
from morgan_search.model.structure import Structure


class Parameter(NamedTuple):
    """The paper's q^{i,j}_k: the coefficient of s^(k−1) in V(s)[i, j]. All three count from 1."""

    i: int
    j: int
    k: int


@dataclass(frozen=True)
class LinearConstraints:
    """Forms that must vanish and matrices that must have full rank. Unknowns are `indices`."""

    sigma: tuple[int, ...]
    numerator: tuple[tuple[tuple[Fraction, ...], ...], ...] = field(repr=False)
    """N(s): numerator[t][i] lists the coefficients of output i of chain t, constant term first."""
    family: Family
    chart: Chart | None
    relative_degrees: Degrees
    literal: bool

    @classmethod
    def of(
        cls,
        structure: Structure,
        family: Sequence[int],
        chart: Sequence[int] | None = None,
        relative_degrees: Sequence[int] | None = None,
        literal: bool = False,
    ) -> Self:
        """The constraints of a configuration, or of a whole family if `chart` is None.

        The relative degrees default to the plant's own, at which no leading term has to vanish.
        """
        sigma, m = structure.sigma, structure.outputs
        family = _integers(family, "the family")
        if family not in structure.families:
            raise InputError(f"the family {family} is not admissible for σ = {sigma}, m = {m}")
        if chart is not None:
            chart, charts = _integers(chart, "the chart"), structure.charts
            if chart not in charts:
                raise InputError(
                    f"the chart {chart} must list {charts.size} of the chain ends {charts.ends}, "
                    "in ascending order"
                )
        elif literal:
            raise InputError("the literal reading needs a chart")
        if relative_degrees is not None:
            degrees = _integers(relative_degrees, "the relative degrees")
            if len(degrees) != m or min(degrees) < 0:
                raise InputError(f"the relative degrees {degrees} must be {m} integers from 0 up")
        N = structure.popov().N
        if relative_degrees is None:
            chains = list(zip(sigma, N, strict=True))
            degrees = tuple(
                min((length - y[i].degree() for length, y in chains if y[i]), default=0)
                for i in range(m)
            )
        return cls(sigma, as_data(N), family, chart, degrees, bool(literal))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, f.name) for f in fields(self))  # not the caches

    @cached_property
    def indices(self) -> tuple[Parameter, ...]:
        """The parameters of Q_B, column by column."""
        return tuple(
            Parameter(t + 1, j + 1, k + 1)
            for j, degree in enumerate(self.family)
            for t, length in enumerate(self.sigma)
            for k in range(degree - length + 1)
        )

    @cached_property
    def names(self) -> list[str]:
        """The parameters' names in SMT-LIB."""
        return [f"q_{i}_{j}_{k}" for i, j, k in self.indices]

    @cached_property
    def _numbers(self) -> dict[tuple[int, int, int], int]:
        return {(i - 1, j - 1, k - 1): n for n, (i, j, k) in enumerate(self.indices)}

    @property
    def chart_chains(self) -> list[int]:
        """The chains, from 0, that the chart names."""
        return Charts(self.sigma, len(self.family)).chains(self.chart or ())

    @property
    def other_chains(self) -> list[int]:
        """The chains outside the chart, or all of them if there is none."""
        return Charts(self.sigma, len(self.family)).other_chains(self.chart or ())

    def v(self, t: int, j: int, power: int) -> Form:
        """The coefficient of s^power in V(s)[t, j], counting from 0."""
        number = self._numbers.get((t, j, power))
        return {} if number is None else {number: QQ.scalar(1)}

    def y(self, i: int, j: int, power: int) -> Form:
        """The coefficient of s^power in (N(s)·V(s))[i, j], counting from 0."""
        return {
            self._numbers[t, j, power - k]: QQ.scalar(c)
            for t, chain in enumerate(self.numerator)
            for k, c in enumerate(chain[i])
            if c and (t, j, power - k) in self._numbers
        }

    def shifts(self, pairs: list[tuple[int, int]]) -> FormMatrix:
        """For each (t, k), the coefficients of s^k·V(s)[t, j] below s^σ̃_j, side by side."""
        columns = [(j, power) for j, degree in enumerate(self.family) for power in range(degree)]
        rows = [[self.v(t, j, power - k) for j, power in columns] for t, k in pairs]
        return FormMatrix(rows, len(columns))

    def leading(self, chains: list[int]) -> FormMatrix:
        """These rows of Λ, the leading coefficients of V(s)."""
        rows = [
            [self.v(t, j, degree - self.sigma[t]) for j, degree in enumerate(self.family)]
            for t in chains
        ]
        return FormMatrix(rows, len(self.family))

    @cached_property
    def equations(self) -> list[Form]:
        """The leading terms that must vanish, and the chart's rows of Λ if it is read literally."""
        chains = zip(self.sigma, self.numerator, strict=True)
        excess = max(len(y) - 1 - length for length, chain in chains for y in chain)  # of ξ·N
        forms = [
            self.y(i, j, power)
            for i, r in enumerate(self.relative_degrees)
            for j, degree in enumerate(self.family)
            for power in range(degree + max(excess, 0), max(degree - r, -1), -1)
        ]
        if self.literal:
            forms += [form for row in self.leading(self.chart_chains).rows for form in row]
        return list({tuple(form.items()): form for form in forms if form}.values())

    @cached_property
    def solution(self) -> list[Form]:
        """Each parameter in terms of those that the equations leave free."""
        return general_solution(self.equations, len(self.indices))

    @cached_property
    def full_rank(self) -> dict[str, FormMatrix]:
        """What must have full column rank: Q_B, N_α transposed and, in a chart, [D̃]_hc."""
        states = [(t, k) for t, length in enumerate(self.sigma) for k in range(length)]
        transposed = [
            [self.y(i, j, degree - r) for i, r in enumerate(self.relative_degrees)]
            for j, degree in enumerate(self.family)
        ]
        found = {"Q_B": self.shifts(states), "N_alpha": FormMatrix(transposed, len(self.family))}
        if self.chart is not None:
            found["D_hc"] = self.leading(self.other_chains)
        return found

    def to_smtlib(self) -> str:
        """An SMT-LIB script in QF_NRA that is satisfiable exactly when the constraints can be met.

        q^{i,j}_k is q_i_j_k, and full rank is the existence of a left inverse. W_μ·μ = Q_μ is
        left out: it is solvable wherever the rest holds.
        """
        chart = "any" if self.chart is None else f"{self.chart}{', literal' * self.literal}"
        title = f"family {self.family}, chart {chart}, relative degrees {self.relative_degrees}"
        return script(title, self.names, self.equations, self.full_rank)


def as_data(N: Sequence[Sequence[Poly]]) -> tuple[tuple[tuple[Fraction, ...], ...], ...]:
    """A numerator, by chains, as `LinearConstraints` holds it."""
    return tuple(tuple(tuple(map(to_fraction, y.coeffs())) for y in chain) for chain in N)


def _integers(values: Sequence[int], name: str) -> tuple[int, ...]:
    try:
        return tuple(map(index, values))
    except TypeError:
        raise InputError(f"{name} must be a list of integers, not {values!r}") from None
