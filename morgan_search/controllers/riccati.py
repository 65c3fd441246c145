"""Linear-quadratic gains."""

import numpy as np

from morgan_search.controllers.model import Model
from morgan_search.lti import riccati
from morgan_search.lti.system import Array

_STATE_WEIGHT = 1e-3  # of the largest, so that every mode is seen


def lqr(A: Array, B: Array, Q: Array, discrete: bool) -> tuple[Array, Array]:
    """The K of u = Kx that minimises the integral or sum of xᵀQx + uᵀu, and the P of its xᵀPx."""
    return riccati.lqr(A + np.eye(len(A)) * discrete, B, Q, np.eye(B.shape[1]), discrete)


def _output_gains(model: Model, speeds: Array) -> Array:
    """How much the inputs move each output at its speed, a little off any resonance."""
    identity, points = np.eye(len(model.A)), model.roots(speeds * (0.3 + 1j))
    rows = [
        np.linalg.solve((s * identity - model.A).T, c) @ model.B
        for s, c in zip(points, model.C, strict=True)
    ]
    sizes = np.linalg.norm(rows, axis=1) + np.linalg.norm(model.D, axis=1)
    return np.asarray(np.where(sizes > 0, sizes, 1))


def _weight(M: Array, least: float) -> Array:
    return M.T @ M + least**2 * np.eye(M.shape[1])


def regulator(model: Model, speeds: Array) -> Array:
    """An LQR whose loop crosses over near these speeds, one for each output."""
    C = model.C / _output_gains(model, speeds)[:, None]
    least = _STATE_WEIGHT**0.5 * speeds.min() / np.linalg.norm(model.B, 2)
    return lqr(model.A, model.B, _weight(C, least), model.discrete)[0]


def kalman_gain(model: Model, speeds: Array) -> Array:
    """The L of x̂' = Ax̂ + Bu + L(y − ŷ), for noise at the inputs, with about these speeds."""
    gains = _output_gains(model, speeds)
    C = model.C / gains[:, None]
    least = _STATE_WEIGHT**0.5 * speeds.min() / (np.linalg.norm(C, 2) or 1)
    return -lqr(model.A.T, C.T, _weight(model.B.T, least), model.discrete)[0].T / gains
