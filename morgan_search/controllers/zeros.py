"""The zero dynamics: which zeros may be cancelled, and which channels must keep the others."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.sparse.csgraph import connected_components

from morgan_search.controllers.interactor import Interactor
from morgan_search.controllers.model import DesignFailure, Model
from morgan_search.controllers.rationale import NeglectedShare
from morgan_search.deadline import checkpoint
from morgan_search.lti.system import Array, ComplexArray

LIGHT_DAMPING = 0.05
RINGING = 0.5
"""A zero of a sampled plant rings if it lies left of the origin and beyond this radius."""

_CLUSTER = 0.02  # zeros this close, relative to their size, may be one multiple zero
_OWN_ROUNDING = 1e-13
_SPARE_REACH = 1e-4  # spare inputs that reach a mode by less would need too much gain


class Limits(NamedTuple):
    """Which stable zeros are not cancelled."""

    slowest: float
    """Those that die out more slowly than this."""
    fastest: float
    """Those that are faster than this."""
    damping: float = LIGHT_DAMPING
    """Those with less damping, or that ring. With 0, both kinds are cancelled."""


def rings(model: Model, roots: ComplexArray) -> NDArray[np.bool_]:
    """Which roots alternate in sign from sample to sample, and for long."""
    return np.asarray(model.discrete & (roots.real < -1) & (abs(1 + roots) > RINGING))


def must_keep(model: Model, zeros: ComplexArray, limits: Limits) -> NDArray[np.bool_]:
    """Which zeros would make bad poles."""
    rates = model.rates(zeros)
    decay = -rates.real
    # Where the plant has a pole at the zero, cancelling only leaves that mode as it is.
    is_mode = abs(rates[:, None] - model.rates(model.poles)).min(axis=1) < decay / 2
    oscillates = (decay < limits.damping * abs(rates)) | rings(model, zeros) & (limits.damping > 0)
    too_fast = np.minimum(abs(rates), np.pi if model.discrete else np.inf) > limits.fastest
    return np.asarray((decay <= limits.slowest) | too_fast | oscillates & ~is_mode)


def _reached(Z: Array, B: Array, least_input: float, least_step: float) -> Array:
    """An orthonormal basis of the reachable subspace, as columns, by the staircase algorithm."""
    basis, block, least = np.zeros((len(Z), 0)), B, least_input
    while block.size and basis.shape[1] < len(Z):
        for _ in range(2):
            block = block - basis @ (basis.T @ block)
        U, sizes, _ = np.linalg.svd(block, full_matrices=False)
        new = U[:, sizes > least][:, : len(Z) - basis.shape[1]]
        basis, block, least = np.hstack([basis, new]), Z @ new, least_step
    return basis


def complement(rows: Array) -> Array:
    """An orthonormal basis, as columns, of what these independent rows annihilate."""
    return np.asarray(np.linalg.qr(rows.T, mode="complete")[0][:, len(rows) :])


@dataclass(frozen=True, eq=False)
class KeptZeros:
    """Modes z = Wx with z' = Zz + Y(s)y, which only the outputs can drive and so must stabilise."""

    W: Array
    Z: Array
    Y: Array
    """The coefficients, the constant one first."""
    of_channel: tuple[ComplexArray, ...]
    """The zeros that each channel must have."""
    neglected: tuple[NeglectedShare, ...]
    limits: Limits

    @property
    def copies(self) -> int:
        """How many states the controller needs because several channels have the same zero."""
        return sum(map(len, self.of_channel)) - len(self.Z)


class ZeroDynamics:
    """h' = Ah + Y(s)y + Bμ, where h = Vᵀx are the states that the outputs do not fix.

    The plant's input is u = Dᵀ(p(s)y − Cx) + Nμ, with C, D and p of the interactor. The μ are the
    spare inputs.
    """

    def __init__(self, model: Model, interactor: Interactor) -> None:
        self.model, self.interactor = model, interactor
        self.V, self.N = complement(interactor.T), complement(interactor.D)
        steer = model.B @ interactor.D.T
        self.drift: Array = model.A - steer @ interactor.C
        """The plant's A while p(s)y and μ are zero."""
        self.A, self.B = self.V.T @ self.drift @ self.V, self.V.T @ model.B @ self.N
        self.Y = self.V.T @ (self.drift @ interactor.T.T @ interactor.t + steer @ interactor.p)
        self._clusters: dict[Limits, list[tuple[Array, Array, float]]] = {}

    @cached_property
    def _schur(self) -> tuple[Array, Array, ComplexArray]:
        """The real Schur form of Aᵀ, its basis, and the eigenvalue at each place."""
        form, basis = linalg.schur(self.A.T)
        return form, basis, np.diag(linalg.rsf2csf(form, basis)[0])

    def _bad_clusters(self, limits: Limits) -> list[tuple[Array, Array, float]]:
        """For each cluster of zeros that must be kept: rows W and Z with WA = ZW, and its size."""
        if not len(self.A):
            return []
        form, basis, zeros = self._schur
        bad = np.flatnonzero(must_keep(self.model, zeros, limits))
        upper = zeros[bad].real + 1j * abs(zeros[bad].imag)
        # A multiple zero at the origin splits by far more than its own size.
        sizes = np.maximum(abs(upper), limits.slowest / _CLUSTER * 100)
        count, labels = connected_components(abs(upper[:, None] - upper) < _CLUSTER * sizes)
        clusters = []
        for label in range(count):
            checkpoint()
            chosen = np.isin(np.arange(len(zeros)), bad[labels == label])
            T, U, _, _, k, _, _, failed = linalg.lapack.dtrsen(chosen, form, basis, job="N")
            if failed:
                raise DesignFailure("the zeros cannot be told apart")
            clusters.append((U[:, :k].T, T[:k, :k].T, float(sizes[labels == label].max())))
        return clusters

    def kept(self, limits: Limits, tolerance: float, steps: Array) -> KeptZeros:
        """The bad zeros that the spare inputs cannot move.

        A channel goes without a zero if its share in the zero's output direction is below the
        tolerance, both in even units and in those of the `steps`.
        """
        if limits not in self._clusters:
            self._clusters[limits] = self._bad_clusters(limits)
        rows, blocks = [np.zeros((0, len(self.A)))], [np.zeros((0, 0))]
        of_channel: list[list[complex]] = [[] for _ in steps]
        neglected = []
        reach, strength = min(tolerance, _SPARE_REACH), np.linalg.norm(self.model.B, 2)
        for W, Z, size in self._clusters[limits]:
            fixed = complement(_reached(Z, W @ self.B, reach * strength, reach * size).T)
            if not fixed.size:
                continue
            W, Z = fixed.T @ W, fixed.T @ Z @ fixed
            directions = sum(np.linalg.matrix_power(Z, k) @ W @ Y for k, Y in enumerate(self.Y))
            shares = np.linalg.norm(directions, axis=0)
            least = tolerance * np.minimum(shares.max(), (shares * steps).max() / steps)
            for i, zeros in enumerate(of_channel):
                basis = _reached(Z, np.take(directions, [i], axis=1), least[i], tolerance * size)
                zeros += list(np.linalg.eigvals(basis.T @ Z @ basis))
                if not basis.size and (share := float(shares[i] / shares.max())) > _OWN_ROUNDING:
                    zero = complex(max(np.linalg.eigvals(Z), key=np.imag)) + self.model.discrete
                    neglected.append(NeglectedShare(i, zero, share))
            rows.append(W)
            blocks.append(Z)
        W = np.vstack(rows)
        channels = tuple(np.array(zeros, dtype=complex) for zeros in of_channel)
        Z = linalg.block_diag(*blocks)
        return KeptZeros(W @ self.V.T, Z, W @ self.Y, channels, tuple(neglected), limits)
