"""A member of a family: numbers for the parameters of Q_B."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from morgan_search.algebra.matrix import Matrix, Poly, Scalar
from morgan_search.algebra.polynomials import coefficient, determinant, gcd, product
from morgan_search.model.admissible import Degrees
from morgan_search.model.popov import PopovForm


@dataclass(frozen=True)
class Column:
    """One column of V(s): the trajectory Σ v_t(s)·(chain t), with deg v_t ≤ degree − σ_t.

    The coefficients of v_t in column j are the paper's parameters q^{t,j}.
    """

    form: PopovForm
    degree: int
    v: Sequence[Poly]

    @cached_property
    def y(self) -> list[Poly]:
        """The trajectory's outputs, N(s)·v(s)."""
        zero, N = self.form.field.poly(), self.form.N
        return [
            sum((y[i] * v for y, v in zip(N, self.v, strict=True) if v), zero)
            for i in range(self.form.C_r.height)
        ]

    @cached_property
    def block(self) -> Matrix:
        """The column's Toeplitz block of Q_B: the coefficients of S(s)·v(s)."""
        return _joined([self])

    @cached_property
    def block_rows(self) -> list[list[Scalar]]:
        """The same as lists, which are cheaper to join."""
        states = [(t, k) for t, length in enumerate(self.form.sigma) for k in range(length)]
        return self._shifts(states, self.degree)

    def chain_inputs(self) -> Matrix:
        """The coefficients, up to s^degree, of the inputs w_t = s^σ_t·v_t(s) of the chains."""
        rows = self._shifts(list(enumerate(self.form.sigma)), self.degree + 1)
        return self.form.field.matrix(rows, self.degree + 1)

    def _shifts(self, shifts: list[tuple[int, int]], width: int) -> list[list[Scalar]]:
        """A row of coefficients of s^k·v_t(s) for each pair (t, k)."""
        padding = [0] * width
        padded = [[*padding, *v.coeffs(), *padding] for v in self.v]
        return [padded[t][width - k : 2 * width - k] if k <= width else padding for t, k in shifts]


def _joined(columns: Sequence[Column]) -> Matrix:
    """The blocks of some columns, side by side."""
    form, rows = columns[0].form, zip(*(column.block_rows for column in columns), strict=True)
    entries = [*chain.from_iterable(chain.from_iterable(rows))]
    return form.field.flat(sum(form.sigma), sum(column.degree for column in columns), entries)


@dataclass(frozen=True)
class Member:
    """The m columns of V(s), in any order. It is a solution when `decouples` holds."""

    columns: tuple[Column, ...]

    @property
    def form(self) -> PopovForm:
        """The Popov form whose chains the columns combine."""
        return self.columns[0].form

    @cached_property
    def Q_B(self) -> Matrix:
        """The basis of the closed loop's controllable subspace, in Popov coordinates."""
        return _joined(self.columns)

    @cached_property
    def Lambda(self) -> Matrix:
        """The ℓ×m leading coefficients of V(s). Its rows outside a chart are [D̃]_hc."""
        return self.form.field.matrix(
            [
                [coefficient(column.v[t], column.degree - length) for column in self.columns]
                for t, length in enumerate(self.form.sigma)
            ]
        )

    @cached_property
    def Y(self) -> list[list[Poly]]:
        """The closed loop's numerator Ñ(s), by rows."""
        return [list(row) for row in zip(*(column.y for column in self.columns), strict=True)]

    @cached_property
    def relative_degrees(self) -> Degrees:
        """The least gap in each row of Y between σ̃_j and the degree of the entry."""
        return tuple(
            min(
                (c.degree - y.degree() for c, y in zip(self.columns, row, strict=True) if y),
                default=0,
            )
            for row in self.Y
        )

    @cached_property
    def N_alpha(self) -> Matrix:
        """The highest row coefficients of N̂(s)."""
        return self.form.field.matrix(
            [
                [coefficient(y, c.degree - r) for c, y in zip(self.columns, row, strict=True)]
                for row, r in zip(self.Y, self.relative_degrees, strict=True)
            ]
        )

    def decouples(self) -> bool:
        """The paper's test: N_α is nonsingular and Q_B has full column rank."""
        return self.N_alpha.rank() == len(self.columns) and self.Q_B.rank() == self.Q_B.width

    @cached_property
    def row_zeros(self) -> list[Poly]:
        """ξ_i, the gcd of row i of Y."""
        return [gcd(row) for row in self.Y]

    @cached_property
    def decoupling_polynomial(self) -> Poly:
        """det Y / Πξ_i, whose roots are the fixed poles due to decoupling."""
        return determinant(self.Y) // product(self.row_zeros, self.form.field)
