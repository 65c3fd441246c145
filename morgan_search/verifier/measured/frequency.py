"""Frequency responses in doubles: where to look, how to find a peak, and what coupling is."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from morgan_search.deadline import checkpoint
from morgan_search.lti.system import Array as Array
from morgan_search.lti.system import ComplexArray as ComplexArray
from morgan_search.lti.system import System

OFF_THE_POLES = 1.000618
"""An odd factor, which keeps a grid off poles and zeros that lie on the boundary."""

_ENTRIES_AT_ONCE = 250_000  # 4 MB of complex numbers
_MOST_SUMMITS = 8
_ZOOMS = 3  # each brings the points 4 times closer, and the value 16 times closer to the peak


def continuous_poles(poles: NDArray[np.inexact], discrete: bool) -> ComplexArray:
    """The poles themselves, or in discrete time log z for all but those at 0."""
    values = poles.astype(complex)
    return np.log(values[values != 0]) if discrete else values


def frequencies(poles: NDArray[np.inexact], discrete: bool, count: int = 80) -> Array:
    """So many frequencies over the range of the poles, and one close to each resonance."""
    rates = continuous_poles(poles, discrete)
    sizes = abs(rates)[abs(rates) > 1e-9 * abs(rates).max(initial=0)]
    low, high = (sizes.min() / 100, sizes.max() * 100) if sizes.size else (0.01, 100)
    low, high = (min(low, 0.01), math.pi) if discrete else (low, high)
    omega: Array = np.concatenate([np.geomspace(low, high, count), rates.imag[rates.imag > 0]])
    return OFF_THE_POLES * omega


def boundary(omega: Array, discrete: bool) -> ComplexArray:
    """The points of the imaginary axis or the unit circle at these frequencies."""
    return np.asarray(np.exp(1j * omega) if discrete else 1j * omega)


def batches(count: int, entries: int) -> list[slice]:
    """Runs of `count` frequencies that are cheap to hold, when each takes so many entries."""
    size = max(_ENTRIES_AT_ONCE // max(entries, 1), 1)
    return [slice(start, start + size) for start in range(0, count, size)]


def response(system: System, points: ComplexArray) -> ComplexArray:
    """C(sI − A)⁻¹B + D at each point, by elimination in the system's own coordinates."""
    A, B, C, D = system
    values = np.empty((len(points), *D.shape), complex)
    for some in batches(len(points), A.size):
        checkpoint()
        values[some] = C @ np.linalg.solve(points[some, None, None] * np.eye(len(A)) - A, B) + D
    return values


def peak(
    omega: Array, values: Array, at: Callable[[Array], Array], above: float = 0
) -> tuple[float, float]:
    """The largest value of a function, and its frequency, from its `values` on a grid.

    Every summit that may hide the peak between its neighbours is looked at more closely, unless
    it is sure to stay below `above`.
    """
    padded = np.pad(values, 1, mode="edge")
    lower, upper = np.minimum(padded[:-2], padded[2:]), np.maximum(padded[:-2], padded[2:])
    hope = np.where(values >= upper, 2 * values - lower, -math.inf)
    summits = np.argsort(-hope)[:_MOST_SUMMITS]
    summits = summits[hope[summits] > max(values.max() * (1 + 1e-6), above)]
    best = float(values.max()), float(omega[values.argmax()])
    left, right = omega[np.maximum(summits - 1, 0)], omega[np.minimum(summits + 1, len(omega) - 1)]
    for _ in range(_ZOOMS * bool(len(summits))):
        step = (right - left) / 8
        closer = left[:, None] + step[:, None] * np.arange(1, 8)
        found = at(closer.ravel()).reshape(closer.shape)
        best = max(best, (float(found.max()), float(closer.flat[found.argmax()])))
        middle = left + step * (1 + found.argmax(axis=1))
        left, right = middle - step, middle + step
    return best


def same_group(outputs: int, groups: Sequence[Sequence[int]] | None) -> NDArray[np.bool_]:
    """Whether reference j (column) may move output i (row)."""
    allowed = np.eye(outputs, dtype=bool)
    for group in groups or ():
        allowed[np.ix_(group, group)] = True
    return allowed


def coupling_ratios(
    gains: NDArray[np.floating],
    groups: Sequence[Sequence[int]] | None = None,
    nominal: Array | None = None,
) -> Array:
    """Each gain from a reference to another output, over the peak gain to its own.

    `gains` is |H| at each frequency. Outputs of one group count as a reference's own, and have a
    ratio of 0. The peaks are taken from `nominal`, if that is given.
    """
    allowed = same_group(gains.shape[1], groups)
    own = ((gains if nominal is None else nominal).max(axis=0) * allowed).max(axis=0)
    with np.errstate(all="ignore"):
        ratios = gains * ~allowed / own
    return np.where(np.isnan(ratios), math.inf, ratios)
