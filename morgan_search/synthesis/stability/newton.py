"""Members sought in doubles. Stability is an open condition, so a rounded one can be verified.

The polynomial of the non-rigid poles is fitted, at a few points, to a wanted polynomial times a
product of stable factors whose coefficients are unknown too. Steps are counted and never timed.
"""

import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from morgan_search.algebra.matrix import Poly
from morgan_search.algebra.rationals import rounded, to_float
from morgan_search.deadline import checkpoint
from morgan_search.model.member import Member
from morgan_search.synthesis.stability.pole_map import PoleMap

_STARTS = 18
_STEPS = 120
_REACH = (2.0, 5.0, 12.0)  # how far the logarithms of the stable factors' coefficients may stray


class Fit:
    """The equations det Y = divisor·wanted·(stable factors), relative to their right side."""

    def __init__(self, poles: PoleMap, wanted: Poly, speed: float, discrete: bool) -> None:
        self._poles, self._free = poles, poles.degree - wanted.degree()
        # The offset keeps the points off any root that a plant or a user is likely to have.
        angles = np.pi / 2 * (np.arange(poles.degree + 1) + 0.4321) / (poles.degree + 1)
        s = 1j * speed * np.tan(angles) / (2 if discrete else 1)
        points = (1 + s) / (1 - s) if discrete else s
        # A stable factor is a form in these two with positive coefficients.
        self._top = 2 * (points - 1) / speed if discrete else points / speed
        self._bottom = points + 1 if discrete else np.ones_like(points)

        def values(p: Poly) -> Any:
            return np.polyval([to_float(c) for c in reversed(p.coeffs())] or [0], points)

        self._known = values(poles.divisor) * values(wanted)
        # For each column, its outputs by point, row and basis vector.
        outputs = [
            np.array([[values(c.y[i]) for i in poles.rows] for c in poles.bases[j]]).T
            for j in poles.columns
        ]
        sizes = [np.linalg.norm(y / _norms(y, (1, 2)), axis=(0, 1)) for y in outputs]
        self._units = [np.where(size > 0, size, 1) for size in sizes]
        self._outputs = [y / unit for y, unit in zip(outputs, self._units, strict=True)]
        self._ends = np.cumsum([len(unit) for unit in self._units])
        pairs = np.pi * (2 * np.arange(self._free // 2) + 1) / (2 * max(self._free, 1))
        self._butterworth = np.zeros(self._free)
        self._butterworth[: len(pairs)] = np.log(2 * np.sin(pairs))

    def _stable(self, logs: Any) -> tuple[Any, Any]:
        """The product of the stable factors, and the derivatives of its logarithm."""
        top, bottom, half = self._top[:, None], self._bottom[:, None], self._free // 2
        a, b, c = np.split(np.exp(logs), [half, 2 * half])
        middle, last, single = a * top * bottom, b * bottom**2, c * bottom
        square, linear = top**2 + middle + last, top + single
        slopes = np.hstack([middle / square, last / square, single / linear])
        return square.prod(axis=1) * linear.prod(axis=1), slopes

    def _ratio(self, x: Any, reach: float) -> tuple[Any, Any]:
        """The left side over the right at each point, and its derivatives."""
        *weights, strays = np.split(x, self._ends)
        Y = np.stack([y @ w for y, w in zip(self._outputs, weights, strict=True)], axis=2)
        stable, slopes = self._stable(self._butterworth + reach * np.tanh(strays / reach))
        ratio, inverse = np.linalg.det(Y) / (self._known * stable), np.linalg.inv(Y)
        by_weights = (
            np.einsum("pi,pik->pk", inverse[:, j], y) for j, y in enumerate(self._outputs)
        )
        by_strays = -slopes / np.cosh(strays / reach) ** 2
        return ratio, ratio[:, None] * np.hstack([*by_weights, by_strays])

    def _solve(self, x: Any, reach: float) -> Any:
        """A solution by the damped least steps of Levenberg and Marquardt, or None."""
        scale = self._ratio(x, reach)[0]
        scale = np.exp(np.log(abs(scale)).mean()) * np.sign(scale.real.sum())

        def equations(x: Any) -> tuple[Any, Any]:
            ratio, slopes = (part / scale for part in self._ratio(x, reach))
            return np.r_[ratio.real - 1, ratio.imag], np.r_[slopes.real, slopes.imag]

        (error, slopes), damping = equations(x), 1.0
        for _ in range(_STEPS):
            checkpoint()
            if np.linalg.norm(error) < 1e-14 or damping > 1e8:
                break
            U, sigma, Vt = np.linalg.svd(slopes, full_matrices=False)
            trial = x - Vt.T @ (sigma / (sigma**2 + damping * error @ error + 1e-20) * (error @ U))
            after = equations(trial)
            if np.linalg.norm(after[0]) < np.linalg.norm(error):
                x, (error, slopes), damping = trial, after, damping / 3
            else:
                damping *= 5
        return x if np.linalg.norm(error) < 1e-9 else None

    def solutions(self, rng: random.Random) -> Iterator[list[Any]]:
        """The weights of each column's basis, from random starts with ever more freedom."""
        for start in range(_STARTS):
            x = np.array([rng.gauss(0, 1) for _ in range(self._ends[-1])] + [0.0] * self._free)
            try:
                with np.errstate(all="ignore"):
                    x = self._solve(x, _REACH[start * len(_REACH) // _STARTS])
            except np.linalg.LinAlgError:
                continue
            if x is not None:
                yield [w / u for w, u in zip(np.split(x, self._ends), self._units, strict=False)]

    def rounded(self, weights: Sequence[Any], digits: int, base: Member) -> Member:
        """`base` with these columns, each scaled to about 1 and cut to so many decimals."""
        columns = list(base.columns)
        for j, w, unit in zip(self._poles.columns, weights, self._units, strict=True):
            w = w / w[np.argmax(abs(w * unit))]
            steps = [rounded(x, 1) / 10**digits for x in unit[np.argmax(abs(w * unit))] / unit]
            short = [round(Fraction(x) / step) * step for x, step in zip(w, steps, strict=True)]
            columns[j] = self._poles.spaces[j].column(list(map(self._poles.field.scalar, short)))
        return Member(tuple(columns))


def _norms(array: Any, axes: tuple[int, ...]) -> Any:
    return np.sqrt((abs(array) ** 2).sum(axis=axes, keepdims=True))
