"""Balanced truncation, for the states that do nothing."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from morgan_search.lti.system import Array, System

_NOTHING = 1e-7  # of the largest Hankel singular value: Gramians in doubles resolve little less


def _factor(A: Array, B: Array, discrete: bool) -> Array:
    """An L for which L·Lᵀ is the controllability Gramian."""
    if discrete:
        gramian = linalg.solve_discrete_lyapunov(A, B @ B.T, method="bilinear")
    else:
        gramian = linalg.solve_continuous_lyapunov(A, -B @ B.T)
    variances, axes = np.linalg.eigh((gramian + gramian.T) / 2)
    return np.asarray(axes * np.sqrt(np.maximum(variances, 0)))


def truncated(system: System, decay: float = 0) -> System:
    """A system with signals of like size, without the states that carry nothing.

    It must be stable once its responses are damped at the rate `decay`. It is returned as it is if
    all of its states count.
    """
    if not len(system.A):
        return system
    A, (scale, _) = linalg.matrix_balance(system.A, permute=False, separate=True)
    B, C = system.B / scale[:, None], system.C * scale
    damped = A * np.exp(-decay) if system.discrete else A - decay * np.eye(len(A))
    reached, seen = _factor(damped, B, system.discrete), _factor(damped.T, C.T, system.discrete)
    U, values, V = np.linalg.svd(seen.T @ reached)
    kept = values > _NOTHING * max(values[0], abs(system.D).max(initial=0))
    if kept.all():
        return system
    roots = np.sqrt(values[kept])
    left, right = (seen @ U[:, kept] / roots).T, reached @ V[kept].T / roots
    return replace(system, A=left @ A @ right, B=left @ B, C=C @ right, states=())
