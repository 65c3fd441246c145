"""The hidden modes: poles that feedback can move without changing the transfer matrix."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from morgan_search.algebra.krylov import chain_lengths, reachable_subspace
from morgan_search.algebra.matrix import QQ, Field, Matrix, Poly
from morgan_search.algebra.polynomials import product
from morgan_search.algebra.rationals import rounded
from morgan_search.model.popov import popov_form
from morgan_search.verifier.rounded import Array, stability_margin

_EXACT_STATES = 40  # beyond this, an exact reachable subspace of measured data takes minutes


@dataclass(frozen=True)
class HiddenModes:
    """The reachable modes of a pair (A, B). A gain K on it adds inputs·K·states to F."""

    A: Matrix
    B: Matrix
    inputs: Matrix
    states: Matrix
    probe: Field

    @cached_property
    def count(self) -> int:
        """How many poles can be placed."""
        if not self.A.height or not self.B.width:
            return 0
        return sum(chain_lengths(self.A.over(self.probe), self.B.over(self.probe)))

    def _reachable_part(self) -> "HiddenModes":
        basis, pivots = reachable_subspace(self.A, self.B, self.probe)
        select = QQ.units(self.A.height, pivots).T
        A = select @ self.A @ basis.take(range(len(pivots))).T
        return replace(self, A=A, B=select @ self.B, states=select @ self.states)

    def placed(self, factors: Sequence[Poly]) -> Matrix:
        """The change of F that puts them exactly at the roots of these factors.

        The chains of the Popov form are tied into one, end to start. Chains stay apart where the
        factors allow, which keeps the gains lower.
        """
        if not self.count:
            return QQ.flat(self.inputs.height, self.states.width)
        part = self._reachable_part()
        A, B = part.A, part.B
        form = popov_form(A, B, QQ.flat(0, A.height), QQ.flat(0, B.width), self.probe)
        left, start, rows = list(factors), 0, []
        group: list[Poly] = []
        for first, length in zip(form.starts, form.sigma, strict=True):
            size = first + length - start
            for factor in sorted(left, key=lambda factor: -factor.degree()):
                if product(group).degree() + factor.degree() <= size:
                    group.append(left.pop(left.index(factor)))
            row = [0] * A.height
            if product(group).degree() == size:
                row[start : start + size] = [-c for c in product(group).coeffs()[:-1]]
                start, group = start + size, []
            else:
                row[first + length] = 1
            rows.append(row)
        K = (form.G_I @ QQ.matrix(rows) + form.U) @ form.P.inverse()
        return part.inputs @ K @ part.states

    def stabilised(self, weight: float, speed: float, discrete: bool) -> Matrix:
        """The change of F by an LQR, computed in doubles and read back as short exact numbers.

        Modes that are stable already are left alone, and so is a pair that no LQR is found for.
        """
        nothing = QQ.flat(self.inputs.height, self.states.width)
        if not self.count:
            return nothing
        A, B = np.array(self.A.floats()), np.array(self.B.floats())
        if not np.isfinite(A).all() or stability_margin(A, discrete) > 1e-3 * speed:
            return nothing
        gain = _lqr(A, B, weight, discrete)
        if gain is not None:
            return self.inputs @ _shortened(gain, A, B, discrete) @ self.states
        if self.count < self.A.height <= _EXACT_STATES:  # an unstable mode may be out of reach
            return self._reachable_part().stabilised(weight, speed, discrete)
        return nothing


def _lqr(A: Array, B: Array, weight: float, discrete: bool) -> Array | None:
    from scipy.linalg import solve_continuous_are, solve_discrete_are

    Q, R = np.eye(len(A)), weight * np.eye(B.shape[1])
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            if discrete:
                X = solve_discrete_are(A, B, Q, R)
                gain: Array = -np.linalg.solve(R + B.T @ X @ B, B.T @ X @ A)
            else:
                gain = -B.T @ solve_continuous_are(A, B, Q, R) / weight
            return gain if stability_margin(A + B @ gain, discrete) > 0 else None
    except (np.linalg.LinAlgError, ValueError):
        return None


def _shortened(gain: Array, A: Array, B: Array, discrete: bool) -> Matrix:
    """The gain with as few digits as keep most of its stability margin."""
    margin = stability_margin(A + B @ gain, discrete)
    for digits in (2, 4, 8, 16):
        floor = abs(gain).max(axis=1) * 0.1 ** (digits + 1)
        K = QQ.matrix(
            [
                [rounded(k, digits) if abs(k) > least else 0 for k in row]
                for row, least in zip(gain, floor, strict=True)
            ]
        )
        if stability_margin(A + B @ np.array(K.floats()), discrete) > 0.8 * margin:
            break
    return K
