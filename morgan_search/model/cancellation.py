"""States that only the rounding of its coefficients gives a transfer matrix. This is a guess.

A pole that several entries share needs one state for each unit of the rank of its residues. In
rounded coefficients the poles differ slightly and the residues have full rank, so an exact
realisation has further states, which the signals barely touch.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from morgan_search.algebra.matrix import QQ
from morgan_search.deadline import checkpoint
from morgan_search.model.entries import exact_matrix
from morgan_search.model.state_space import StateSpace

Array = NDArray[Any]
Part = tuple[Array, Array, Array]

NEGLIGIBLE = 1e-9
"""A state's share of the response near its own pole. `ss2tf` loses some five digits of sixteen."""

_UNROUNDED = 10  # numbers as short as this were not left by a computation in doubles
_CLOSE = 1e-2  # rounding spreads a pole of order k by the k-th root of the noise
_AT_REST = 1e-5  # the same for poles at 0, relative to the fastest pole


def without_cancelled_states(model: StateSpace) -> StateSpace:
    """The model without the states that cancel up to rounding, or itself if it has none."""
    if model.A.height < 2 or max(M.digits() for M in (model.A, model.C)) <= _UNROUNDED:
        return model
    from scipy.linalg import block_diag, matrix_balance

    A, B, C = (np.array(M.floats()) for M in (model.A, model.B, model.C))
    rest = np.eye(len(A)) * bool(model.dt)
    if not all(np.isfinite(M).all() for M in (A, B, C)):
        return model
    with np.errstate(all="ignore"):
        A, (units, _) = matrix_balance(A - rest, permute=False, separate=True)
        whole = A, B / units[:, None], C * units
        try:
            groups = _groups(np.linalg.eigvals(A))
            parts = [
                _reduced(_modes(whole, own, others), whole, own, others) for own, others in groups
            ]
        except np.linalg.LinAlgError:
            return model
    As, Bs, Cs = zip(*parts, strict=True)
    a, b, c = block_diag(*As), np.vstack(Bs), np.hstack(Cs)
    if not 0 < len(a) < len(A) or not all(np.isfinite(M).all() for M in (a, b, c)):
        return model
    a += rest[: len(a), : len(a)]
    new = [QQ.matrix(exact_matrix(M, "the model")) for M in (a, b, c)]
    return replace(model, A=new[0], B=new[1], C=new[2], rounded=True)


def _groups(poles: Array) -> list[tuple[Array, Array]]:
    """The poles that may be one pole or one complex pair, each time with all the others."""
    from scipy.sparse.csgraph import connected_components

    upper, sizes = poles.real + 1j * abs(poles.imag), abs(poles)
    reach = np.maximum(_CLOSE * sizes, _AT_REST * sizes.max())
    count, labels = connected_components(abs(upper[:, None] - upper) <= reach, directed=False)
    return [(poles[labels == k], poles[labels != k]) for k in range(count)]


def _modes(whole: Part, own: Array, others: Array) -> Part:
    """The term of the partial fractions that has the poles `own`."""
    from scipy.linalg import schur, solve_sylvester

    checkpoint()
    A, B, C = whole
    if not others.size:
        return whole

    def is_own(re: float, im: float) -> bool:
        return bool(abs(own - complex(re, im)).min() < abs(others - complex(re, im)).min())

    T, Q, k = schur(A, sort=is_own)
    if k != len(own):
        raise np.linalg.LinAlgError
    X, b = solve_sylvester(T[:k, :k], -T[k:, k:], T[:k, k:]), Q.T @ B
    return T[:k, :k], b[:k] + X @ b[k:], C @ Q[:, :k]


def _reduced(part: Part, whole: Part, own: Array, others: Array) -> Part:
    """The term without what is negligible beside the whole response near it, in any units."""
    A, B, C = part
    top = own[own.imag.argmax()]
    radius = (abs(others - top).min() if others.size else abs(top) or 1) / 2
    radius = min(radius, abs(top) / 2) if abs(top) > _AT_REST * radius * 2 else radius
    points = top + radius * np.exp(1j * np.arange(1, 2 * len(A) + 2) * 2.4)  # round a circle
    size = np.max([abs(_resolved(whole, s)[1] @ whole[1]) for s in points[:3]], axis=0)
    rows = 1 / np.maximum(size.max(axis=1, keepdims=True), 1e-300)
    columns = 1 / np.maximum((size * rows).max(axis=0), 1e-300)
    rights, lefts = zip(*(_resolved((A, B * columns, C * rows), s) for s in points), strict=True)
    R, L = np.hstack(rights), np.vstack(lefts)
    R, L = np.hstack([R.real, R.imag]), np.vstack([L.real, L.imag])
    R, L = np.linalg.qr(R.T).R.T, np.linalg.qr(L).R
    U, values, Vt = np.linalg.svd(L @ R)
    rank = int((values * radius / len(points) > NEGLIGIBLE).sum())
    if rank == len(A):
        return part
    root = np.sqrt(values[:rank])
    into, out = (U[:, :rank] / root).T @ L, R @ Vt[:rank].T / root
    return into @ A @ out, into @ B, C @ out


def _resolved(part: Part, s: complex) -> tuple[Array, Array]:
    """(sI − A)⁻¹B and C(sI − A)⁻¹."""
    A, B, C = part
    inverse = np.linalg.inv(s * np.eye(len(A)) - A)
    return inverse @ B, C @ inverse
