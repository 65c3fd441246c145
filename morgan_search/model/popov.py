"""The Popov form of a plant: P, G_I and the controllability indices σ."""

from dataclasses import dataclass
from functools import cached_property

from morgan_search.algebra.krylov import chain_lengths, crate_order, krylov_rows
from morgan_search.algebra.matrix import Field, Matrix, Poly, beside


@dataclass(frozen=True)
class PopovForm:
    """The plant's controllable part as ℓ chains of integrators, shortest first.

    Chain t is a polynomial trajectory, (sI − A)·x_t(s) = B·u_t(s), with deg u_t = σ_t. Every
    polynomial trajectory is a unique combination Σ v_t(s)·(chain t). The coefficients of the x_t
    are the columns of P, so x = P·z, and the leading coefficients of the u_t are those of G_I.
    An input that repeats others has no chain; one that acts through D alone has σ_t = 0.
    """

    field: Field
    sigma: tuple[int, ...]
    P: Matrix
    G_I: Matrix
    U: Matrix
    """The lower coefficients of the u_t: u = G_I·w + U·z, where w drives the chain ends."""
    C_r: Matrix
    D_r: Matrix
    """The output in the same coordinates: y = C_r·z + D_r·w."""

    @cached_property
    def starts(self) -> tuple[int, ...]:
        """The position in z of each chain's first state."""
        return tuple(sum(self.sigma[:t]) for t in range(len(self.sigma)))

    @cached_property
    def N(self) -> list[list[Poly]]:
        """The numerator N(s), by columns: N[t] is the output y_t(s) of chain t."""
        lower, top = self.C_r.rows(), self.D_r.rows()
        return [
            [
                self.field.poly([*low[start : start + length], high[t]])
                for low, high in zip(lower, top, strict=True)
            ]
            for t, (start, length) in enumerate(zip(self.starts, self.sigma, strict=True))
        ]


def _acting_inputs(B: Matrix, D: Matrix) -> list[int]:
    """The inputs that still act, through B or D, once the earlier ones have undone their B."""
    reduced, pivots = B.echelon()
    left = D - D.take(columns=pivots) @ reduced.take(range(len(pivots)))
    return [t for t, column in enumerate(left.T.rows()) if t in pivots or any(column)]


def popov_form(A: Matrix, B: Matrix, C: Matrix, D: Matrix, probe: Field) -> PopovForm:
    """The Popov form over the matrices' field. The prime field `probe` finds the chain lengths.

    Chain t comes from the first A^k b_t that depends on the Krylov vectors before it.
    """
    field = A.field
    inputs = _acting_inputs(B, D)
    B_used = B.take(columns=inputs)
    lengths = chain_lengths(A.over(probe), B_used.over(probe))
    order = crate_order([length + 1 for length in lengths])
    relations = krylov_rows(A, B_used, order).T.kernel().T.rows()
    closing = [position for position, (k, t) in enumerate(order) if k == lengths[t]]
    if [max(p for p, c in enumerate(relation) if c) for relation in relations] != closing:
        raise ArithmeticError("the random prime was unlucky for this plant; try another seed")

    states, lower, leading = [], [], []
    for relation, position in zip(relations, closing, strict=True):
        length = order[position][0]
        coefficients = [[0] * B.width for _ in range(length + 1)]
        for (k, t), c in zip(order[: position + 1], relation, strict=False):
            coefficients[k][inputs[t]] = c
        u = [field.flat(B.width, 1, column) for column in coefficients]
        x = [field.flat(A.height, 1)]
        for k in range(length, 0, -1):
            x.insert(0, A @ x[0] + B @ u[k])
        states += x[:-1]
        lower += u[:-1]
        leading.append(u[-1])

    P = beside(field.flat(A.height, 0), *states)
    U, G_I = (beside(field.flat(B.width, 0), *columns) for columns in (lower, leading))
    return PopovForm(field, tuple(sorted(lengths)), P, G_I, U, C @ P + D @ U, D @ G_I)
