"""A lead-lag and a dead time that match a frequency response."""

from typing import NamedTuple

import numpy as np

from morgan_search.deadline import checkpoint
from morgan_search.lti.system import Array, ComplexArray

_MOST_LEAD = 10  # times the lag; more makes an element pass noise, and few blocks allow it
_POINTS = 13  # in each round of the search, which then narrows to two of its gaps
_ROUNDS = 6
_SMALL = 0.03  # of an element's gain: where it has fallen below this, its phase hardly matters


class Lag(NamedTuple):
    """gain · exp(−dead_time·s) / (lag·s + 1)."""

    gain: float
    lag: float
    dead_time: float


def lead_lag(
    target: ComplexArray, omega: Array, weights: Array, dead_times: Array, lead: bool = True
) -> tuple[float, float, float]:
    """The lead, lag and one of the dead times with the least weighted error. The gain is 1."""
    checkpoint()
    s, each = 1j * omega, np.arange(len(dead_times))
    wanted = (weights * target * np.exp(np.outer(dead_times, s)))[:, None]
    low, high = np.log([0.3 / omega[-1], 0.3 / omega[1]])
    middle, width = np.full(len(each), (low + high) / 2), (high - low) / 2
    for _ in range(_ROUNDS):
        lags = np.exp((middle[:, None] + width * np.linspace(-1, 1, _POINTS)).clip(low, high))
        plain = weights / (1 + lags[..., None] * s)
        rest, slope = wanted - plain, plain * s
        leads = (rest * slope.conj()).real.sum(axis=2) / (abs(slope) ** 2).sum(axis=2)
        leads = leads.clip(0, _MOST_LEAD * lags * lead)
        errors = (abs(rest - leads[..., None] * slope) ** 2).sum(axis=2)
        best = errors.argmin(axis=1)
        middle, width = np.log(lags[each, best]), 2 * width / (_POINTS - 1)
    k = errors[each, best].argmin()
    return float(leads[k, best[k]]), float(lags[k, best[k]]), float(dead_times[k])


def first_order(values: ComplexArray, omega: Array, dead_time: float) -> Lag:
    """The lag and dead time that match a response, whose dead time is at least that given."""
    gain = float(values[0].real)
    if not gain:
        return Lag(0, 0, dead_time)
    shape = values / gain
    weights = 1 / np.maximum(abs(shape), _SMALL)
    # Up to a phase of half a turn, beyond the dead time that is known.
    phase = -np.unwrap(np.angle(shape * np.exp(1j * omega * dead_time)))
    weights *= np.maximum.accumulate(abs(phase)) < np.pi
    further = np.geomspace(0.1 / omega[-1], 0.1 / omega[1], 16)
    for _ in range(2):
        _, lag, late = lead_lag(shape, omega, weights, dead_time + np.append(0, further), False)
        if late == dead_time:
            break
        further = (late - dead_time) * np.geomspace(0.4, 2.5, 15)
    return Lag(gain, lag, late)
