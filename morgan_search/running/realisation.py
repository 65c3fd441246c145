"""State coordinates in which rounding does little harm."""

import numpy as np

from morgan_search.lti.system import Array, System

_FLOOR = 1e-8  # of a Gramian; it keeps the change of coordinates well conditioned on hidden modes
_LEAST_DECAY = 1e-6  # in each sample, which the Gramians of an integrator need


def well_conditioned(system: System) -> System:
    """The discrete system, balanced, and then turned so that its poles lie on the diagonal of A.

    Its states are then of one size, and rounding A moves a pole no more than it moves an entry.
    A system whose states do not touch each other stays as it is.
    """
    from scipy import linalg

    A, B, C, D = system
    if not (A - np.diag(np.diag(A))).any() or not (B.any() and C.any()):
        return system
    A, (scale, _) = linalg.matrix_balance(A, permute=False, separate=True)
    B, C = B / scale[:, None], C * scale
    radius = abs(np.linalg.eigvals(A)).max()
    damped = A / max(1, radius * (1 + _LEAST_DECAY))
    reached, seen = _gramian_root(damped, B), _gramian_root(damped.T, C.T)
    _, values, right = np.linalg.svd(seen.T @ reached)
    basis = reached @ right.T / np.sqrt(values)
    A, turn = linalg.schur(np.linalg.solve(basis, A @ basis))
    B, C = turn.T @ np.linalg.solve(basis, B), C @ basis @ turn
    return System(A, B, C, D, system.dt, (), system.inputs, system.outputs, system.delays)


def _gramian_root(A: Array, B: Array) -> Array:
    """R with R·Rᵀ = Σ AᵏB·(AᵏB)ᵀ, when each column of B has length 1, whatever its unit."""
    B = B[:, B.any(axis=0)]
    root = B / np.linalg.norm(B, axis=0)
    for _ in range(int(np.log2(1 / _LEAST_DECAY)) + 4):  # each round doubles the horizon
        root, A = _narrowed(np.hstack([root, A @ root])), A @ A
    floor = np.sqrt(_FLOOR) * np.linalg.norm(root, 2) * np.eye(len(A))
    return _narrowed(np.hstack([root, floor]))


def _narrowed(root: Array) -> Array:
    """A matrix with the same R·Rᵀ, and no more columns than rows."""
    return np.asarray(np.linalg.qr(root.T, mode="r")).T
