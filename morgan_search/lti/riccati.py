"""Linear-quadratic gains."""

import numpy as np

from morgan_search.deadline import checkpoint
from morgan_search.lti.system import Array

_MOST_STATES_FOR_QZ = 60  # in discrete time; with more, doubling is several times quicker
_MOST_DOUBLINGS = 40  # a horizon of 10^12 samples
_SETTLED = 1e-13  # the relative change of the cost at which doubling ends


def lqr(
    A: Array, B: Array, Q: Array, R: Array, discrete: bool, N: Array | None = None
) -> tuple[Array, Array]:
    """The K of u = Kx that minimises the sum of xᵀQx + 2xᵀNu + uᵀRu, and the P of its xᵀPx.

    It raises `LinAlgError` if there is no solution in doubles.
    """
    from scipy import linalg

    checkpoint()
    Q, R, cross = (Q + Q.T) / 2, (R + R.T) / 2, np.zeros(B.shape) if N is None else N
    if any(len(M) != len(A) for M in (A.T, B, Q, cross)) or len(R) != B.shape[1]:
        raise ValueError("A, B, Q and R must have the same numbers of states and inputs")
    try:
        if not discrete:
            P = linalg.solve_continuous_are(A, B, Q, R, s=N)
            return -np.linalg.solve(R, B.T @ P + cross.T), P
        P = linalg.solve_discrete_are(A, B, Q, R, s=N) if len(A) <= _MOST_STATES_FOR_QZ else None
    except ValueError as error:  # SciPy's word for overflow, and for a pencil that it cannot order
        if not discrete:
            raise np.linalg.LinAlgError(str(error)) from None
        P = None  # the long Jordan chains of delay lines do not trouble the doubling
    if P is None:
        direct = np.linalg.solve(R, cross.T)
        P = _doubling(A - B @ direct, B @ np.linalg.solve(R, B.T), Q - cross @ direct)
    return -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A + cross.T), P


def _doubling(A: Array, G: Array, P: Array) -> Array:
    """The cost over 1, 2, 4, … samples, until it settles. G is B·R⁻¹·Bᵀ, and P starts as Q."""
    n = len(A)
    for _ in range(_MOST_DOUBLINGS):
        checkpoint()
        both = np.linalg.solve(np.eye(n) + G @ P, np.hstack([A, G]))
        change = A.T @ P @ both[:, :n]
        G, A, P = G + A @ both[:, n:] @ A.T, A @ both[:, :n], P + (change + change.T) / 2
        if not np.isfinite(P).all():
            break
        if abs(change).max() <= _SETTLED * abs(P).max():
            return np.asarray(P)
    raise np.linalg.LinAlgError("the cost of the regulator does not settle")
