"""Gains from a member of a family.

The columns of the member are trajectories X(s), U(s), Y(s). With Y = diag(ξ_i)·Ȳ, the new input
V = diag(p_i/k_i)·Ȳ makes channel i equal k_i·ξ_i/p_i, and U = F·X + G·V then fixes G, and F on
the range of Q_B. This is the paper's route through F_0, G_0, F_f and G_f in one step.
"""

from collections.abc import Sequence
from functools import cached_property

from morgan_search.algebra.estimates import estimate_left, well_conditioned_rows
from morgan_search.algebra.matrix import QQ, Matrix, Poly, beside
from morgan_search.algebra.number_fields import approximated
from morgan_search.algebra.polynomials import coefficient
from morgan_search.model.field_extension import over
from morgan_search.model.member import Member
from morgan_search.model.structure import Structure
from morgan_search.synthesis.gains.plan import Gains, Tuning, unit_gain
from morgan_search.synthesis.poles.defaults import butterworth, from_roots, lqr_poles
from morgan_search.synthesis.poles.hidden import HiddenRule


class MemberPlan:
    """The design from one exact member that decouples."""

    def __init__(self, structure: Structure, member: Member) -> None:
        self.structure, self.member = over(structure, member.form.field), member
        self._discrete = structure.plant.discrete
        self.orders = [
            r + zeros.degree()
            for r, zeros in zip(member.relative_degrees, member.row_zeros, strict=True)
        ]
        self.hidden_count = sum(member.form.sigma) - sum(c.degree for c in member.columns)

    @cached_property
    def _trajectories(self) -> list[tuple[Matrix, Matrix]]:
        """For each column, the coefficients of x(s) and of u(s) in the plant's coordinates."""
        form = self.member.form
        return [
            (
                form.P @ column.block,
                form.G_I @ column.chain_inputs()
                + beside(form.U @ column.block, QQ.flat(form.U.height, 1)),
            )
            for column in self.member.columns
        ]

    @cached_property
    def _basis(self) -> tuple[Matrix, list[int]]:
        """X, whose columns span the controllable subspace, and the states that F will use on it."""
        X = beside(*(x for x, _ in self._trajectories))
        image = X.over(self.structure.prime_field)
        rows = well_conditioned_rows(approximated(X))
        return X, rows if image.take(rows).rank() == X.width else image.T.echelon()[1]

    def _matching(self, values: Matrix, exact: bool) -> Matrix:
        """The K on those states with K·X = values. This is where the numbers grow long."""
        X, rows = self._basis
        square = X.take(rows)
        if exact:
            K = square.solve_left(values)
        else:
            K = estimate_left(approximated(square), approximated(values))
        places = [rows.index(k) if k in rows else K.width for k in range(X.height)]
        return beside(K, QQ.flat(K.height, 1)).take(columns=places)

    def square_loop(self) -> tuple[Matrix, Matrix]:
        """The F and G under which the new input of column j is s^σ̃_j. They do not decouple."""
        inputs = [u for _, u in self._trajectories]
        G = beside(*(u.take(columns=[u.width - 1]) for u in inputs))
        lower = beside(*(u.take(columns=range(u.width - 1)) for u in inputs))
        return self._matching(lower, exact=True), G

    def _off_range(self, hidden: HiddenRule) -> Matrix:
        """F on the other states, which drives the plant modulo the range of X."""
        (X, rows), (A, B, _, _) = self._basis, self.structure.matrices(QQ)
        others = QQ.units(X.height, [k for k in range(X.height) if k not in rows])
        W = others.T - self._matching(others.T @ X, hidden.needs_exact_pair)
        return hidden.gain(W @ A @ others, W @ B) @ others.T

    def default_poles(self, tuning: Tuning) -> list[Poly]:
        """A channel that has a column to itself gets that column's LQR poles."""
        chosen = []
        for row, order, factor in zip(
            self.member.Y, self.orders, tuning.speed_factors, strict=True
        ):
            own, poles = [j for j, y in enumerate(row) if y], None
            if len(own) == 1 and order:
                trajectory = map(approximated, self._trajectories[own[0]])
                x, u = ([QQ.poly(r) for r in M.rows()] for M in trajectory)
                poles = lqr_poles(x, u, tuning.weight / factor**2, self._discrete)
            if poles is None:
                chosen.append(butterworth(order, tuning.speed * factor, self._discrete))
            else:
                chosen.append(from_roots(poles, tuning.digits, self._discrete))
        return chosen

    def close(
        self, poles: Sequence[Poly], hidden: HiddenRule | None = None, exact: bool = True
    ) -> Gains:
        """The gains. F is free off the range of X, which places the uncontrollable poles."""
        member, zeros, field = self.member, self.member.row_zeros, self.member.form.field
        scales = [unit_gain(z, p, self._discrete) for z, p in zip(zeros, poles, strict=True)]
        V = [
            [y // z * p / k for y in row]
            for row, z, p, k in zip(member.Y, zeros, poles, scales, strict=True)
        ]
        highest, lower = [], []
        for j, (x, u) in enumerate(self._trajectories):
            v = field.matrix([[coefficient(row[j], k) for k in range(u.width)] for row in V])
            highest.append((u.take(columns=[x.width]), v.take(columns=[x.width])))
            lower.append((u.take(columns=range(x.width)), v.take(columns=range(x.width))))
        U_hc, V_hc = (beside(*blocks) for blocks in zip(*highest, strict=True))
        U_lc, V_lc = (beside(*blocks) for blocks in zip(*lower, strict=True))
        G, X = V_hc.solve_left(U_hc), self._basis[0]
        free = (
            self._off_range(hidden) if hidden and self.hidden_count else QQ.flat(G.height, X.height)
        )
        F = free + self._matching(U_lc - G @ V_lc - free @ X, exact)
        fixed = None if field == QQ else member.decoupling_polynomial
        return Gains(F, G, [z * k for z, k in zip(zeros, scales, strict=True)], poles, fixed)
