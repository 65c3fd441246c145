"""Nyquist's criterion, on a grid that is refined until the curve can be followed."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from morgan_search.lti.system import Array, ComplexArray

_LARGEST_STEP = 0.6  # of the curve's logarithm; a pole between two points makes one of log 3
_SMALL_GAIN = 0.5  # below this the curve cannot reach the origin, with room for the grid's gaps
_MOST_ROUNDS = 40  # a pole that is still not passed lies on the boundary, for all that doubles say
_MOST_POINTS = 100_000

Values = tuple[ComplexArray, ...]


class Trace(NamedTuple):
    """The verdict, and the finer grid with its values."""

    stable: bool
    omega: Array
    values: Values


def traced(
    omega: Array,
    values: Values,
    at: Callable[[Array], Values],
    discrete: bool,
    factors: tuple[ComplexArray, ComplexArray] | None = None,
) -> Trace:
    """Whether det(I − M) has no zero on or beyond the boundary. M is the first of the values.

    The determinant must have no pole there, once it is multiplied by Π (s − a) / (s − b) for the
    `factors` a and b, which are rates. In continuous time M must die out with the frequency.
    """
    zeros, poles = factors or (np.zeros(0, complex),) * 2

    def logarithms(omega: Array, M: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        sign, size = np.linalg.slogdet(np.eye(M.shape[1]) - M)
        top, bottom = (rates - 1j * omega[:, None] for rates in (zeros, poles))
        ratios = np.expm1(top) / np.expm1(bottom) if discrete else top / bottom
        further = np.log(ratios).sum(axis=1)
        return size + 1j * np.angle(sign) + further, further

    end = omega[-1]
    if not discrete:
        large = abs(np.linalg.eigvals(abs(values[0]))).max(axis=1, initial=0) >= _SMALL_GAIN
        last = max(omega[large].max(initial=0), abs(np.r_[zeros, poles]).max(initial=0))
        end = omega[min(np.searchsorted(omega, 2 * last) + 1, len(omega) - 1)]
    curve = logarithms(omega, values[0])[0]
    for _ in range(_MOST_ROUNDS):
        steps = np.diff(curve[omega <= end])
        turns = np.angle(np.exp(1j * steps.imag))
        coarse = np.hypot(steps.real, turns) > _LARGEST_STEP
        if not np.isfinite(steps).all() or len(omega) > _MOST_POINTS:
            break
        if not coarse.any():
            total, k = turns.sum(), len(turns)
            if not discrete:  # from here on the curve returns to 1 without going round
                total -= np.angle(1 - np.linalg.eigvals(values[0][k])).sum()
                total -= logarithms(omega[k : k + 1], values[0][k : k + 1])[1][0].imag
            return Trace(bool(abs(total) < math.pi / 4), omega, values)
        # Two poles in the middle of an interval show only in its neighbours.
        beside = np.pad(coarse, 1)
        places = np.flatnonzero(coarse | (beside[:-2] & beside[2:])) + 1
        more = (omega[places - 1] + omega[places]) / 2
        found = at(more)
        omega = np.insert(omega, places, more)
        curve = np.insert(curve, places, logarithms(more, found[0])[0])
        values = tuple(
            np.insert(old, places, new, 0) for old, new in zip(values, found, strict=True)
        )
    return Trace(False, omega, values)
