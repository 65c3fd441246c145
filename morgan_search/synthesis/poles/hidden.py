"""The hidden modes: poles that feedback can move without changing the transfer matrix.

They are the reachable modes of a pair (A, B) that the plan gives. Any gain K on that pair leaves
the decoupling exact, so K may come from floating point.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from morgan_search.algebra.krylov import reachable_subspace
from morgan_search.algebra.matrix import QQ, Field, Matrix, Poly
from morgan_search.algebra.number_fields import NumberField
from morgan_search.algebra.polynomials import product
from morgan_search.algebra.rationals import rounded
from morgan_search.lti.riccati import lqr
from morgan_search.lti.system import Array
from morgan_search.model.popov import popov_form

_EXACT_STATES = 20  # beyond this, an exact reachable subspace of measured data is slow


def stability_margin(A: Array, discrete: bool) -> float:
    """How far the worst pole lies inside the region of stability."""
    poles: list[complex] = np.linalg.eigvals(A).tolist()
    return min(1 - abs(pole) if discrete else -pole.real for pole in poles)


def _probe(A: Matrix, rational: Field) -> Field:
    """The prime field for a pair. A number field brings its own."""
    return A.field.probe if isinstance(A.field, NumberField) else rational


def _reachable_part(A: Matrix, B: Matrix, probe: Field) -> tuple[Matrix, Matrix, Matrix]:
    """The pair on its reachable subspace, and the states that serve as coordinates there."""
    basis, pivots = reachable_subspace(A, B, _probe(A, probe))
    select = QQ.units(A.height, pivots).T
    return select @ A @ basis.take(range(len(pivots))).T, select @ B, select


@dataclass(frozen=True)
class Placement:
    """Puts the hidden modes exactly at the roots of some factors."""

    factors: Sequence[Poly]
    probe: Field
    needs_exact_pair: ClassVar[bool] = True

    def gain(self, A: Matrix, B: Matrix) -> Matrix:
        """The chains of the Popov form, tied end to start where a conjugate pair must span two."""
        A, B, select = _reachable_part(A, B, self.probe)
        form = popov_form(A, B, QQ.flat(0, A.height), QQ.flat(0, B.width), _probe(A, self.probe))
        left, start, rows = list(self.factors), 0, []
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
        return form.P.solve_left(form.G_I @ A.field.matrix(rows) + form.U) @ select


@dataclass(frozen=True)
class Regulator:
    """An LQR, computed in doubles and read back as short exact numbers."""

    weight: float
    slow: float
    """Modes with a stability margin above this need no feedback."""
    discrete: bool
    probe: Field
    needs_exact_pair: bool = False

    def gain(self, A: Matrix, B: Matrix) -> Matrix:
        """The gain, which is 0 if none is needed or none is found."""
        a, b = np.array(A.floats()), np.array(B.floats())
        nothing = QQ.flat(B.width, A.height)
        if not np.isfinite(a).all() or stability_margin(a, self.discrete) > self.slow:
            return nothing
        for method in (self._lqr, self._partial_lqr):
            try:
                with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                    gain = method(a, b)
                    if stability_margin(a + b @ gain, self.discrete) > 0:
                        return self._shortened(gain, a, b)
            except np.linalg.LinAlgError:
                continue
        if A.height <= _EXACT_STATES:  # an unstable mode may be out of reach
            part_A, part_B, select = _reachable_part(A, B, self.probe)
            if 0 < part_A.height < A.height:
                return self.gain(part_A, part_B) @ select
        return nothing

    def _lqr(self, A: Array, B: Array) -> Array:
        return lqr(A, B, np.eye(len(A)), self.weight * np.eye(B.shape[1]), self.discrete)[0]

    def _partial_lqr(self, A: Array, B: Array) -> Array:
        """For the modes that need it alone, by an ordered Schur form. It bears worse scaling."""
        from scipy.linalg import matrix_balance, schur

        def safe(real: float, imaginary: float) -> bool:
            return bool((1 - np.hypot(real, imaginary) if self.discrete else -real) > self.slow)

        balanced, (scale, _) = matrix_balance(A, permute=False, separate=True)
        T, Z, kept = schur(balanced, sort=safe)
        rows = Z[:, kept:].T / scale
        return np.asarray(self._lqr(T[kept:, kept:], rows @ B) @ rows)

    def _shortened(self, gain: Array, A: Array, B: Array) -> Matrix:
        """The gain with as few digits as keep most of its stability margin."""
        margin = stability_margin(A + B @ gain, self.discrete)
        for digits in (2, 4, 8, 16):
            noise = 1e-14 * abs(gain).max()
            floors = np.maximum(abs(gain).max(axis=1) * 0.1 ** (digits + 1), noise)
            rows = zip(gain, floors, strict=True)
            K = QQ.matrix(
                [
                    [rounded(k, digits) * (1 if abs(k) > floor else 0) for k in row]
                    for row, floor in rows
                ]
            )
            if stability_margin(A + B @ np.array(K.floats()), self.discrete) > 0.8 * margin:
                break
        return K


HiddenRule = Placement | Regulator
