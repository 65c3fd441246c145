"""What a continuous system does while its inputs are held."""

import math

import numpy as np

from morgan_search.deadline import checkpoint
from morgan_search.lti.system import Array, System

_SHORT = 1 / 16  # the norm of A·t at which the series below is exact to the last bit
_TERMS = 10
_WHOLE = 1e-9  # a delay this close to a whole number of samples is one


class Flow:
    """x′ = Ax + b over any part of a period, by halving the period until a series is exact.

    It keeps exp(At) − I, so that neither a short period nor a fast mode costs the slow ones digits.
    """

    def __init__(self, A: Array, period: float) -> None:
        size = float(abs(A).sum(axis=0).max(initial=0)) * period
        halvings = math.ceil(math.log2(max(size / _SHORT, 1)))
        self._A, self._shortest, self._count = A, period / 2**halvings, 2.0**halvings
        self._changes = [self._series(A, np.full(len(A), self._shortest))]
        for _ in range(halvings):
            checkpoint()
            self._changes.append(doubled(self._changes[-1]))
        self.change = self._changes[-1]
        """exp(A·period) − I."""

    def _series(self, B: Array, times: Array) -> Array:
        total = B * times
        for k in range(_TERMS, 1, -1):
            total = (B + self._A @ total / k) * times
        return total

    def integral(self, B: Array, shares: Array | float) -> Array:
        """The state after each column of B has acted for its share of the period."""
        count, rest = np.divmod(np.broadcast_to(shares, B.shape[1]) * self._count, 1)
        total = self._series(B, rest * self._shortest)
        whole = self._series(B, np.full(B.shape[1], self._shortest))
        for change in self._changes:
            count, odd = np.divmod(count, 2)
            total = total + (whole + change @ total) * odd
            whole = 2 * whole + change @ whole
        return total


def doubled(change: Array) -> Array:
    """Φ² − I from Φ − I."""
    return 2 * change + change @ change


def split(lags: Array) -> tuple[Array, Array]:
    """Delays in samples, as whole samples and the parts that are left."""
    whole = np.floor(lags + _WHOLE)
    return whole, np.where(lags - whole > _WHOLE, lags - whole, 0)


def held(system: System, flow: Flow, parts: Array, offset: float) -> Array:
    """What inputs that are late by parts of a period have done to the state, this far into it.

    The columns are those of the newer values, and then those of the older, which act till then.
    """
    newer = flow.integral(system.B, np.maximum(offset - parts, 0))
    return np.hstack([newer, (flow.integral(system.B, offset) - newer) * (parts > 0)])


def passed(system: System, parts: Array, offset: float) -> Array:
    """The same for D, which shows only the value that has arrived."""
    return np.hstack([system.D * (parts <= offset), system.D * (parts > offset)])
