"""Members sought in doubles. Stability is an open condition, so a rounded one can be verified.

The polynomial of the non-rigid poles is fitted, at a few points, to a wanted polynomial times a
product of stable factors whose coefficients are unknown too. Steps are counted and never timed.
"""

import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.linalg import norm

from morgan_search.algebra.matrix import Poly
from morgan_search.algebra.rationals import rounded, to_float
from morgan_search.deadline import checkpoint
from morgan_search.model.member import Member
from morgan_search.synthesis.stability.pole_map import PoleMap

_STEPS = 150
_PATIENCE = 15  # steps in which the error must fall by a tenth
_REACH = (2.0, 5.0, 10.0)
"""How far the logarithms of the stable factors' coefficients may lie from Butterworth's."""


class Fit:
    """The equations det Y = divisor·wanted·(stable factors), up to a constant.

    The unknowns are the weights of each column's basis, and then the shifts of those logarithms.
    """

    @np.errstate(all="ignore")  # numbers beyond the range of doubles just give no solution
    def __init__(self, poles: PoleMap, wanted: Poly, speed: float, discrete: bool) -> None:
        self._poles, self._free = poles, poles.degree - wanted.degree()
        # The points lie on the boundary of stability, and off any root that a plant may have.
        angles = np.pi / 2 * (np.arange(poles.degree + 1) + 0.4321) / (poles.degree + 1)
        self._s = 1j * np.tan(angles)[:, None]
        s = speed * self._s[:, 0]
        points = (2 + s) / (2 - s) if discrete else s

        def values(p: Poly) -> Any:
            return np.polyval([to_float(c) for c in reversed(p.coeffs())] or [0], points)

        pairs = np.pi * (2 * np.arange(self._free // 2) + 1) / (2 * max(self._free, 1))
        self._butterworth = np.r_[np.log(2 * np.sin(pairs)), np.zeros(self._free - len(pairs))]
        self._nominal = self._stable(self._butterworth)[0]
        # In discrete time the stable factors are those of Tustin's map.
        tustin = (points + 1) ** self._free if discrete else 1
        self._known = values(poles.divisor) * values(wanted) * self._nominal * tustin
        # For each column, its outputs by point, row and basis vector.
        outputs = [
            np.array([[values(c.y[i]) for i in poles.rows] for c in poles.bases[j]]).T
            for j in poles.columns
        ]
        sizes = [norm(y / norm(y, axis=(1, 2), keepdims=True), axis=(0, 1)) for y in outputs]
        self._units = [np.where(size > 0, size, 1) for size in sizes]
        self._outputs = [y / unit for y, unit in zip(outputs, self._units, strict=True)]
        self._ends = np.cumsum([len(unit) for unit in self._units])

    def _stable(self, logs: Any) -> tuple[Any, Any]:
        """Π(s² + as + b)·(s + c) at the points, and the derivatives of its logarithm."""
        s, half = self._s, self._free // 2
        a, b, c = np.split(np.exp(logs), [half, 2 * half])
        square, linear = s**2 + a * s + b, s + c
        slopes = np.hstack([a * s / square, b / square, c / linear])
        return square.prod(axis=1) * linear.prod(axis=1), slopes

    def _left(self, weights: Sequence[Any]) -> tuple[Any, Any]:
        """det Y over its value at Butterworth poles, and its derivatives."""
        Y = np.stack([y @ w for y, w in zip(self._outputs, weights, strict=True)], axis=2)
        left, inverse = np.linalg.det(Y) / self._known, np.linalg.inv(Y)
        slopes = [np.einsum("pi,pik->pk", inverse[:, j], y) for j, y in enumerate(self._outputs)]
        return left, left[:, None] * np.hstack(slopes)

    def _right(self, shifts: Any, reach: float) -> tuple[Any, Any]:
        """The same for the stable factors, scaled to a mean square of 1."""
        stable, slopes = self._stable(self._butterworth + reach * np.tanh(shifts / reach))
        right = stable / self._nominal
        right /= norm(right) / np.sqrt(len(right))
        slopes = slopes - abs(right) ** 2 @ slopes.real / len(right)
        return right, right[:, None] * slopes / np.cosh(shifts / reach) ** 2

    def _solve(self, x: Any, reach: float) -> Any:
        """A solution by the damped least steps of Levenberg and Marquardt, or None."""
        first = self._left(np.split(x, self._ends)[:-1])[0]
        scale = np.exp(np.log(abs(first)).mean()) * np.sign(first.real.sum())

        def equations(x: Any) -> tuple[Any, Any]:
            *weights, shifts = np.split(x, self._ends)
            (left, by_weights), (right, by_shifts) = self._left(weights), self._right(shifts, reach)
            error, slopes = left / scale - right, np.hstack([by_weights / scale, -by_shifts])
            return np.hstack([error.real, error.imag]), np.vstack([slopes.real, slopes.imag])

        (error, slopes), damping, sizes = equations(x), 1.0, [np.inf] * _PATIENCE
        for _ in range(_STEPS):
            checkpoint()
            sizes.append(size := float(norm(error)))
            if not 1e-15 < size < 0.9 * sizes[-1 - _PATIENCE]:
                break
            U, sigma, Vt = np.linalg.svd(slopes, full_matrices=False)
            trial = x - Vt.T @ (sigma / (sigma**2 + damping * size**2 + 1e-20) * (error @ U))
            if norm((after := equations(trial))[0]) < size:
                x, (error, slopes), damping = trial, after, damping / 3
            else:
                damping *= 5
        return x if norm(error) < 1e-10 else None

    def solutions(self, rng: random.Random, starts: range) -> Iterator[list[Any]]:
        """The weights of each column's basis. The first starts stay near Butterworth poles."""
        for start in starts:
            reach, spread = _REACH[min(start // 3, len(_REACH) - 1)], min(start / 4, 1.5)
            x = [rng.gauss(0, sd) for sd in [1.0] * self._ends[-1] + [spread] * self._free]
            try:
                with np.errstate(all="ignore"):
                    found = self._solve(np.array(x), reach)
            except np.linalg.LinAlgError:
                continue
            if found is not None:
                yield np.split(found, self._ends)[:-1]

    def member(self, weights: Sequence[Any], digits: int, base: Member) -> Member:
        """`base` with these columns, each cut to so many digits of its largest part."""
        columns = list(base.columns)
        for j, w, unit in zip(self._poles.columns, weights, self._units, strict=True):
            largest = np.argmax(abs(w))
            scales = unit[largest] / unit
            steps = [rounded(scale, 1) / 10**digits for scale in scales]
            pairs = zip(w / w[largest] * scales, steps, strict=True)
            short = [
                self._poles.field.scalar(round(Fraction(x) / step) * step) for x, step in pairs
            ]
            columns[j] = self._poles.spaces[j].column(short)
        return Member(tuple(columns))
