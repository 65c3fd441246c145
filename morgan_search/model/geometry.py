"""The structure algorithm, and the subspaces and zeros that it gives, over any field."""

from collections.abc import Sequence
from functools import cached_property
from itertools import count
from typing import NamedTuple

from morgan_search.algebra.krylov import chain_lengths, reachable_subspace
from morgan_search.algebra.linear_spaces import row_basis
from morgan_search.algebra.matrix import Field, Matrix, Poly, beside, stack


class System(NamedTuple):
    """x' = Ax + Bu, y = Cx + Du."""

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix

    def over(self, field: Field) -> "System":
        """The image of a rational system in `field`."""
        return System(*(M.over(field) for M in self))

    def dual(self) -> "System":
        """The system whose transfer matrix is the transpose."""
        return System(self.A.T, self.C.T, self.B.T, self.D.T)

    def outputs(self, rows: Sequence[int]) -> "System":
        """The system with these outputs only."""
        return self._replace(C=self.C.take(rows), D=self.D.take(rows))

    def independent_outputs(self, point: int) -> list[int]:
        """The first rows that span the transfer matrix, from its value at a random point."""
        A, B, C, D = self
        return (C @ (A.field.identity(A.height) * point - A).inverse() @ B + D).T.echelon()[1]

    def reachable_part(self) -> "System":
        """The system on the states that the input reaches, over a prime field."""
        A, B, C, D = self
        basis, pivots = reachable_subspace(A, B, A.field)
        coordinates, span = A.field.units(A.height, pivots).T, basis.take(range(len(pivots))).T
        return System(coordinates @ A @ span, coordinates @ B, C @ span, D)


def infinite_zeros(system: System, rank: int) -> tuple[int, ...]:
    """The orders of the zeros at infinity of a transfer matrix of this rank, ascending.

    Silverman's algorithm differentiates the combinations of outputs that hold no input.
    """
    A, B, C, D = system
    rows, derivative, orders = beside(D, C), beside(B, A), list[int]()
    for order in count():
        reduced, pivots = rows.echelon()
        direct = sum(pivot < B.width for pivot in pivots)
        orders += [order] * (direct - len(orders))
        if direct >= rank:
            break
        rest = reduced.take(range(direct, len(pivots)), range(B.width, reduced.width))
        rows = stack(reduced.take(range(direct)), rest @ derivative)
    return tuple(orders)


class Nulling:
    """What it takes to hold every output at zero. Subspaces are rows in reduced echelon form.

    Each independent output in turn is differentiated until it holds an input that the earlier ones
    do not, which is Wolovich and Falb's way to the interactor ξ. The feedback u = Fx + Kw holds
    those derivatives at zero, so it is a friend of V*, and R* is what w reaches.
    The prime field `probe` picks the independent vectors of long Krylov sequences.
    """

    def __init__(self, system: System, independent: Sequence[int], probe: Field) -> None:
        A, B, C, D = self.system = system
        self.independent, self._probe, field = independent, probe, A.field
        self.interactor: list[list[Poly]] = []
        """A row of ξ for each independent output."""
        self._lower = field.flat(0, A.height)  # the derivatives that hold no input
        top_c, top_d = self._lower, field.flat(0, B.width)
        for i in independent:
            c, d = C.take([i]), D.take([i])
            row = [field.poly([int(k == i)]) for k in range(C.height)]
            while (weights := top_d.T.solve(d.T)) is not None:
                c -= weights.T @ top_c
                for weight, earlier in zip(weights.entries(), self.interactor, strict=True):
                    row = [a - b * weight for a, b in zip(row, earlier, strict=True)]
                self._lower = stack(self._lower, c)
                c, d, row = c @ A, c @ B, [p * field.poly([0, 1]) for p in row]
            top_c, top_d = stack(top_c, c), stack(top_d, d)
            self.interactor.append(row)
        used = field.units(B.width, top_d.echelon()[1])
        self.F = -used @ (top_d @ used).inverse() @ top_c
        self.K = top_d.kernel()
        self.closed = A + B @ self.F

    def _reached(self, A: Matrix, B: Matrix) -> Matrix:
        basis, pivots = reachable_subspace(A, B, self._probe)
        return basis if basis.height == len(pivots) else basis.take(range(len(pivots)))

    @cached_property
    def seen(self) -> Matrix:
        """The rows that vanish on V*. Those of the dual system span S*."""
        _, _, C, D = self.system
        if len(self.independent) == C.height:
            return row_basis(self._lower)
        return self._reached(self.closed.T, stack(self._lower, C + D @ self.F).T)

    @cached_property
    def V(self) -> Matrix:
        """V*: the states from which some input holds the output at zero."""
        return row_basis(self.seen.kernel().T)

    @cached_property
    def R(self) -> Matrix:
        """R*: the states that can be reached with the output held at zero."""
        return self._reached(self.closed, self.system.B @ self.K)

    @cached_property
    def right_indices(self) -> tuple[int, ...]:
        """The right Kronecker indices, which are the controllability indices within R*."""
        return tuple(sorted(chain_lengths(self.closed, self.system.B @ self.K)))

    @cached_property
    def zero_dynamics(self) -> Matrix:
        """The map that A + BF induces on V*/R*. Its eigenvalues are the invariant zeros."""
        field, quotient = self.closed.field, self.R.kernel()
        projected = self.V @ quotient
        basis = field.units(projected.height, projected.T.echelon()[1]).T @ self.V
        coordinates = quotient @ field.units(projected.width, projected.echelon()[1])
        return basis @ self.closed.T @ coordinates @ (basis @ coordinates).inverse()
