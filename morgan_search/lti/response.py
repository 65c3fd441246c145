"""Frequency responses. They are those of A, B, C and D: the caller applies any delays."""

import numpy as np

from morgan_search.deadline import checkpoint
from morgan_search.lti.system import Array, ComplexArray, System

_MOST_STATES_UNREDUCED = 16  # up to here a solve at each point is quicker than a Schur form
_BLOCK = 16  # rows of the back substitution that share one matrix product


def boundary(omega: Array, discrete: bool) -> ComplexArray:
    """The points of the imaginary axis or the unit circle at these frequencies."""
    return np.asarray(np.exp(1j * omega) if discrete else 1j * omega)


def response(system: System, points: ComplexArray) -> ComplexArray:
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

    def __init__(self, system: System) -> None:
        from scipy import linalg

        A, (scale, _) = linalg.matrix_balance(system.A, permute=False, separate=True)
        self.balanced = System(A, system.B / scale[:, None], system.C * scale, system.D)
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


def step_transform(omega: Array, times: Array, discrete: bool) -> Array:
    """From the real part of a stable response at these frequencies to its step response.

    It is a sine transform, with that part linear between the frequencies and level beyond them.
    In discrete time the times are samples, and the frequencies end at π.
    """
    from scipy.special import sici

    angles = np.outer(times + discrete / 2, omega)
    sines = sici(angles)[0]
    means = np.diff(angles * sines + np.cos(angles)) / np.diff(angles)
    last = sines[:, -1:] if discrete else np.full((len(times), 1), np.pi / 2)
    weights = 2 / np.pi * np.diff(np.hstack([0 * last, means, last]))
    return np.asarray(weights / np.sinc(omega / (2 * np.pi)) if discrete else weights)
