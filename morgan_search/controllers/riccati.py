"""Linear-quadratic gains."""

import numpy as np
from scipy import linalg

from morgan_search.controllers.model import Model
from morgan_search.lti import riccati
from morgan_search.lti.system import Array

_STATE_WEIGHT = 1e-3  # in even units, beside the outputs', so that every mode is seen


def lqr(
    A: Array, B: Array, cost: Array, discrete: bool, least: float = _STATE_WEIGHT
) -> tuple[Array, Array]:
    """The K of u = Kx and the P of the least sum xᵀPx of [x; u]ᵀ·cost·[x; u] + least·xᵀx."""
    n = len(A)
    Q, R, N = cost[:n, :n] + least * np.eye(n), cost[n:, n:], cost[:n, n:]
    return riccati.lqr(A + np.eye(n) * discrete, B, Q, R, discrete, N if N.any() else None)


def weighing(outputs: Array, inputs: int) -> Array:
    """The cost of these outputs of the state, and of so many inputs."""
    return np.asarray(linalg.block_diag(outputs.T @ outputs, np.eye(inputs)))


def _output_gains(model: Model, speeds: Array) -> Array:
    """How much the inputs move each output at its speed, a little off any resonance."""
    identity, points = np.eye(len(model.A)), model.roots(speeds * (0.3 + 1j))
    rows = [
        np.linalg.solve((s * identity - model.A).T, c) @ model.B
        for s, c in zip(points, model.C, strict=True)
    ]
    sizes = np.linalg.norm(rows, axis=1) + np.linalg.norm(model.D, axis=1)
    return np.asarray(np.where(sizes > 0, sizes, 1))


def regulator(model: Model, speeds: Array) -> Array:
    """An LQR whose loop crosses over near these speeds, one for each output."""
    C = model.C / _output_gains(model, speeds)[:, None]
    return lqr(model.A, model.B, weighing(C, model.B.shape[1]), model.discrete)[0]


def kalman_gain(model: Model, speeds: Array) -> Array:
    """The L of x̂' = Ax̂ + Bu + L(y − ŷ), for noise at the inputs, with about these speeds."""
    gains = _output_gains(model, speeds)
    C = model.C / gains[:, None]
    noise, least = weighing(model.B.T, len(C)), _STATE_WEIGHT * speeds.min() ** 2
    return -lqr(model.A.T, C.T, noise, model.discrete, least)[0].T / gains
