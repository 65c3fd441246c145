"""The frequency response of a closed loop whose delayed columns read its own outputs."""

from functools import cached_property

import numpy as np

from morgan_search.deadline import checkpoint
from morgan_search.lti.system import Array, ComplexArray, System
from morgan_search.verifier.measured.frequency import batches
from morgan_search.verifier.measured.wiring import selection

_MOST_STATES_ELIMINATED = 56  # elimination keeps every zero of A, but its cost is cubic


class Resolvent:
    """C(sI − A)⁻¹, in a basis in which that is accurate and cheap.

    It solves for the rows of C, so that further inputs cost next to nothing. In discrete time it
    works with A − I and z − 1, which keep their digits when the sampling is fast.
    """

    def __init__(self, A: Array, discrete: bool) -> None:
        from scipy import linalg

        checkpoint()
        if not np.isfinite(A).all():
            raise np.linalg.LinAlgError("the loop is beyond the range of doubles")
        self._discrete, self._A, scale = discrete, A - np.eye(len(A)) * discrete, np.ones(len(A))
        if len(A):
            self._A, (scale, _) = linalg.matrix_balance(self._A, permute=False, separate=True)
        self.size = float(abs(self._A).sum(axis=0).max(initial=0)) + discrete
        """The norm by which rounding errors go."""
        self.scale: Array = scale
        self._basis = self._form = None
        if len(A) > _MOST_STATES_ELIMINATED:
            form, self._basis = linalg.rsf2csf(*linalg.schur(self._A))
            self._form = np.asfortranarray(-form)
            modes = np.diag(form)
        else:
            modes = np.linalg.eigvals(self._A)
        self._modes = modes.astype(complex)
        self.poles: ComplexArray = self._modes + discrete

    def rows(self, C: Array) -> ComplexArray:
        """C in the basis."""
        scaled: ComplexArray = (C * self.scale).astype(complex)
        return scaled if self._basis is None else scaled @ self._basis

    def columns(self, B: Array) -> ComplexArray:
        """B in the basis."""
        scaled: ComplexArray = (B / self.scale[:, None]).astype(complex)
        return scaled if self._basis is None else self._basis.conj().T @ scaled

    def __call__(self, rows: ComplexArray, omega: Array) -> ComplexArray:
        """rows·(sI − A)⁻¹ at each frequency."""
        from scipy.linalg.blas import ztrsm

        points, n = np.expm1(1j * omega) if self._discrete else 1j * omega, len(self._A)
        found = np.empty((len(omega), *rows.shape), complex)
        if self._form is None:
            for some in batches(len(omega), n * n):
                checkpoint()
                shifted = points[some, None, None] * np.eye(n) - self._A.T
                found[some] = np.linalg.solve(shifted, rows.T).swapaxes(1, 2)
            return found
        diagonal = np.diag_indices(n)
        for k, point in enumerate(points):
            checkpoint()
            self._form[diagonal] = point - self._modes
            found[k] = ztrsm(1, self._form, rows, side=1)
        return found


def summed(columns: ComplexArray | Array, factors: ComplexArray, fed: Array) -> ComplexArray:
    """columns·diag(factors)·fed for each row of factors, where `fed` picks a signal per column."""
    found = np.empty((len(factors), fed.shape[1], len(columns)), complex)
    for signal, reads in enumerate(fed.T > 0):
        found[:, signal] = factors[:, reads] @ columns[:, reads].T
    return found.swapaxes(1, 2)


class Response:
    """The response of a loop's first outputs to its inputs without delay.

    The loop is first closed with all its delays left out, and exp(−sτ) − 1 is then fed back. So
    nothing large has to cancel at low frequencies, where the plant or the controller integrates.
    """

    def __init__(self, loop: System, outputs: int) -> None:
        lags = np.array(loop.lags, dtype=float)
        late, self._width = np.flatnonzero(lags), int((lags == 0).sum())
        self.lags, self.discrete, self._outputs = lags[late], loop.discrete, outputs
        read = [loop.inputs[k] for k in late]
        signals = list(dict.fromkeys([*loop.outputs[:outputs], *read]))
        wanted = selection(signals, loop.outputs)
        self._sources = sorted({signals.index(name) for name in read})
        self._fed = selection(read, [signals[k] for k in self._sources])

        n = len(loop.A)
        whole = np.block([[loop.A, loop.B], [wanted @ loop.C, wanted @ loop.D]])
        back, sources = whole[:, n + late] @ self._fed, n + np.array(self._sources, dtype=int)
        self.direct: Array = abs(whole[np.ix_(sources, n + late)]) @ self._fed
        """The sizes of the gains with which the delayed signals reach themselves through D."""
        whole += back @ np.linalg.solve(np.eye(len(sources)) - back[sources], whole[sources])
        self.resolvent = Resolvent(whole[:n, :n], loop.discrete)
        self._C = self.resolvent.rows(whole[n:, :n])
        self._B, self._D = self.resolvent.columns(whole[:n, n:]), whole[n:, n:]

    @cached_property
    def neutral(self) -> bool:
        """Whether a continuous loop may sustain a signal through its delays and D alone."""
        return not self.discrete and abs(np.linalg.eigvals(self.direct)).max(initial=0) >= 1

    def __call__(self, omega: Array) -> tuple[ComplexArray, ComplexArray]:
        """At each frequency, the gain around the delays and the transfer matrix."""
        count, sources = len(omega), len(self._sources)
        around = np.empty((count, sources, sources), complex)
        transfer = np.empty((count, self._outputs, self._width), complex)
        for some in batches(count, self._C.size + len(self.lags)):
            around[some], transfer[some] = self._at(omega[some])
        return around, transfer

    def _at(self, omega: Array) -> tuple[ComplexArray, ComplexArray]:
        X, width, sources = self.resolvent(self._C, omega), self._width, self._sources
        shown, B, D = slice(self._outputs), self._B[:, :width], self._D[:, :width]
        if not sources:
            return np.zeros((len(omega), 0, 0), complex), X @ B + D
        changes, identity = np.expm1(-1j * np.outer(omega, self.lags)), np.eye(len(sources))
        direct = summed(self._D[:, width:], changes, self._fed)
        T = X @ summed(self._B[:, width:], changes, self._fed) + direct
        around = T[:, sources]
        back = T[:, shown] @ np.linalg.inv(identity - around)
        transfer = (X[:, shown] + back @ X[:, sources]) @ B + D[shown] + back @ D[sources]
        if not self.discrete:  # without its direct part, which never dies out and is no danger
            direct = direct[:, sources]
            around = np.asarray(np.linalg.solve(identity - direct, around - direct), complex)
        return around, transfer
