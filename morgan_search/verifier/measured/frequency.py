"""The frequency response of a system in doubles, and the frequencies at which to look."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from morgan_search.deadline import checkpoint
from morgan_search.model.plant import Plant

Array: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]

_MOST_STATES_UNREDUCED = 16
_BLOCK = 16


class StateSpace(NamedTuple):
    """x' = Ax + Bu, y = Cx + Du, in doubles."""

    A: Array
    B: Array
    C: Array
    D: Array

    @classmethod
    def of(cls, plant: Plant) -> "StateSpace":
        """The plant, rounded."""
        return cls(*(np.array(rows, dtype=float) for rows in (plant.A, plant.B, plant.C, plant.D)))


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
    # The odd factor keeps the points off poles and zeros that lie on the boundary.
    omega: Array = np.concatenate([np.geomspace(low, high, count), rates.imag[rates.imag > 0]])
    return 1.000618 * omega


def boundary(omega: Array, discrete: bool) -> ComplexArray:
    """The points of the imaginary axis or the unit circle at these frequencies."""
    return np.asarray(np.exp(1j * omega) if discrete else 1j * omega)


def response(system: StateSpace, points: ComplexArray) -> ComplexArray:
    """C(sI − A)⁻¹B + D at each point, by elimination in the system's own coordinates."""
    A, B, C, D = system
    identity, values = np.eye(len(A)), []
    for batch in np.array_split(points, 1 + len(points) * len(A) ** 2 // 200_000):
        checkpoint()
        values.append(C @ np.linalg.solve(batch[:, None, None] * identity - A, B) + D)
    return np.asarray(np.concatenate(values), dtype=complex)


class Response:
    """The frequency response of a system that may be large or badly scaled.

    The states are balanced, and a large system is brought to Schur form once.
    """

    def __init__(self, system: StateSpace) -> None:
        from scipy import linalg

        A, (scale, _) = linalg.matrix_balance(system.A, permute=False, separate=True)
        self.balanced = StateSpace(A, system.B / scale[:, None], system.C * scale, system.D)
        self.scale: Array = scale
        self._schur = None
        if len(A) > _MOST_STATES_UNREDUCED:
            real, basis = linalg.schur(A)
            self._schur = linalg.rsf2csf(real, basis)
        self.poles: ComplexArray = (
            np.diag(self._schur[0]) if self._schur else np.linalg.eigvals(A).astype(complex)
        )

    def __call__(self, points: ComplexArray) -> ComplexArray:
        """The transfer matrix at each point."""
        if self._schur is None:
            return response(self.balanced, points)
        (T, U), (_, B, C, D) = self._schur, self.balanced
        n, width = B.shape
        # Back substitution, for all points at once.
        X, s = np.tile(U.conj().T @ B, len(points)), np.repeat(points, width)
        for end in range(n, 0, -_BLOCK):
            checkpoint()
            start = max(end - _BLOCK, 0)
            X[start:end] += T[start:end, end:] @ X[end:]
            for k in reversed(range(start, end)):
                X[k] = (X[k] + T[k, k + 1 : end] @ X[k + 1 : end]) / (s - T[k, k])
        return np.asarray((C @ U @ X).reshape(len(C), len(points), width).swapaxes(0, 1) + D)
