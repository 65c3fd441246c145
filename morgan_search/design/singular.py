"""Gains from a member of a family.

The columns of the member are trajectories X(s), U(s), Y(s). With Y = diag(ξ_i)·Ȳ, the new input
V = diag(p_i/k_i)·Ȳ makes channel i equal k_i·ξ_i/p_i, and U = F·X + G·V then fixes G, and F on
the range of Q_B. This is the paper's route through F_0, G_0, F_f and G_f in one step.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from morgan_search.algebra.matrix import QQ, Matrix, Poly, beside
from morgan_search.algebra.polynomials import coefficient
from morgan_search.algebra.rationals import rounded, to_fraction
from morgan_search.design.default_poles import butterworth, from_roots, lqr_poles
from morgan_search.design.hidden import HiddenModes
from morgan_search.design.plan import Gains, Tuning, unit_gain
from morgan_search.model.member import Member
from morgan_search.model.structure import Structure


def _sturdy_rows(X: Matrix, fallback: list[int]) -> list[int]:
    """Rows on which X is well conditioned, so that an F that uses only these states is modest."""
    if X.width in (0, X.height) or X.digits() < 3:
        return fallback
    short = [[rounded(to_fraction(x), 60) for x in row] for row in X.T.rows()]
    rest = np.array(QQ.matrix(short).echelon()[0].floats())
    if not np.isfinite(rest).all():
        return fallback
    rest = np.linalg.qr(rest.T)[0].T
    rows = []
    for _ in range(X.width):
        rows.append(int(np.linalg.norm(rest, axis=0).argmax()))
        direction = rest[:, rows[-1]] / np.linalg.norm(rest[:, rows[-1]])
        rest = rest - np.outer(direction, direction @ rest)
    return sorted(rows)


class MemberPlan:
    """The design from one rational member that decouples."""

    def __init__(self, structure: Structure, member: Member) -> None:
        self.structure, self.member = structure, member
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
    def _coordinates(self) -> tuple[Matrix, Matrix, list[int]]:
        """A left inverse of X, rows W with W·X = 0, and the states on which W is the identity."""
        X = beside(*(x for x, _ in self._trajectories))
        image = X.over(self.structure.prime_field)
        independent = image.T.echelon()[1]
        rows = _sturdy_rows(X, independent)
        if len(set(rows)) < X.width or image.take(rows).rank() < X.width:
            rows = independent
        others = [k for k in range(X.height) if k not in rows]
        left_inverse = X.take(rows).inverse() @ QQ.units(X.height, rows).T
        return left_inverse, QQ.units(X.height, others).T - X.take(others) @ left_inverse, others

    def default_poles(self, tuning: Tuning) -> list[Poly]:
        """A channel that has a column to itself gets that column's LQR poles."""
        chosen = []
        for row, order in zip(self.member.Y, self.orders, strict=True):
            own, poles = [j for j, y in enumerate(row) if y], None
            if len(own) == 1 and order:
                x, u = ([QQ.poly(r) for r in M.rows()] for M in self._trajectories[own[0]])
                poles = lqr_poles(x, u, tuning.weight, self._discrete)
            if poles is None:
                chosen.append(butterworth(order, tuning.speed, self._discrete))
            else:
                chosen.append(from_roots(poles, tuning.digits, self._discrete))
        return chosen

    def close(self, poles: Sequence[Poly]) -> tuple[Gains, HiddenModes]:
        """The gains, and the plant modulo the range of Q_B, which has the uncontrollable poles."""
        member, (A, B, _, _) = self.member, self.structure.matrices(QQ)
        zeros = member.row_zeros
        scales = [unit_gain(z, p, self._discrete) for z, p in zip(zeros, poles, strict=True)]
        V = [
            [y // z * p / k for y in row]
            for row, z, p, k in zip(member.Y, zeros, poles, scales, strict=True)
        ]
        highest, lower = [], []
        for j, (x, u) in enumerate(self._trajectories):
            v = QQ.matrix([[coefficient(row[j], k) for k in range(u.width)] for row in V])
            highest.append((u.take(columns=[x.width]), v.take(columns=[x.width])))
            lower.append((u.take(columns=range(x.width)), v.take(columns=range(x.width))))
        U_hc, V_hc = (beside(*blocks) for blocks in zip(*highest, strict=True))
        U_lc, V_lc = (beside(*blocks) for blocks in zip(*lower, strict=True))
        left_inverse, W, others = self._coordinates
        G = U_hc @ V_hc.inverse()
        F = (U_lc - G @ V_lc) @ left_inverse
        numerators = [z * k for z, k in zip(zeros, scales, strict=True)]
        probe = self.structure.prime_field
        hidden = HiddenModes(W @ A.take(columns=others), W @ B, QQ.identity(B.width), W, probe)
        return Gains(F, G, numerators, poles), hidden
