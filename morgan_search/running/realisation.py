"""State coordinates in which rounding does little harm."""

import numpy as np

from morgan_search.lti.system import Array, System

_FLOOR = 1e-8  # of a Gramian; it keeps the change of coordinates well conditioned on hidden modes
_LEAST_DECAY = 1e-4  # in each sample, which the Gramians of an integrator need
_DOUBLINGS = 16  # of the horizon, by when that decay is complete


def well_conditioned(system: System) -> System:
    """The discrete system, balanced, and then turned so that its poles lie on the diagonal of A.

    Its states are then of one size, and rounding A moves a pole no more than it moves an entry.
    A system whose states do not touch each other stays as it is.
    """
    from scipy.linalg import schur

    A, B, C, D = system
    if not (A - np.diag(np.diag(A))).any() or not (B.any() and C.any()):
        return system
    (outputs, inputs), damped = signal_sizes(system), _damped(A)
    reached, seen = _gramian_root(damped, B / inputs), _gramian_root(damped.T, C.T / outputs)
    scale = np.sqrt(_sizes(reached, 1) / _sizes(seen, 1))[:, None]
    A, B, C = A / scale * scale.T, B / scale, C * scale.T
    reached, seen = _floored(reached / scale), _floored(seen * scale)
    _, values, right = np.linalg.svd(seen.T @ reached)
    basis = reached @ right.T / np.sqrt(values)
    A, turn = schur(np.linalg.solve(basis, A @ basis))
    B, C = turn.T @ np.linalg.solve(basis, B), C @ basis @ turn
    return System(A, B, C, D, system.dt, (), system.inputs, system.outputs, system.delays)


def signal_sizes(system: System) -> tuple[Array, Array]:
    """Units for the outputs and the inputs, in which every impulse response peaks at 1 or below."""
    power, (_, B, C, D) = _damped(system.A), system
    peaks = np.maximum(abs(D), abs(C @ B))
    for _ in range(_DOUBLINGS):
        peaks, power = np.maximum(peaks, abs(C @ power @ B)), power @ power
    outputs = _sizes(peaks / _sizes(peaks, 0), 1)
    return outputs, _sizes(peaks / outputs[:, None], 0)


def _sizes(matrix: Array, axis: int) -> Array:
    largest = abs(matrix).max(axis=axis)
    return np.where(largest > 0, largest, 1)


def _damped(A: Array) -> Array:
    return A / max(1, float(abs(np.linalg.eigvals(A)).max()) * (1 + _LEAST_DECAY))


def _gramian_root(A: Array, root: Array) -> Array:
    """R with R·Rᵀ = Σ AᵏB·(AᵏB)ᵀ, from `root` = B."""
    for _ in range(_DOUBLINGS):
        root, A = _narrowed(np.hstack([root, A @ root])), A @ A
    return root


def _floored(root: Array) -> Array:
    floor = np.sqrt(_FLOOR) * np.linalg.norm(root, 2) * np.eye(len(root))
    return _narrowed(np.hstack([root, floor]))


def _narrowed(root: Array) -> Array:
    """A matrix with the same R·Rᵀ, and no more columns than rows."""
    return np.asarray(np.linalg.qr(root.T, mode="r")).T
