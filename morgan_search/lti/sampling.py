"""From continuous to discrete time, behind a zero-order hold."""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import expm

from morgan_search.deadline import checkpoint
from morgan_search.lti.system import Array, System

_ROUND = (1, 2, 2.5, 5)  # the leading digits of a period that a control system offers
_WHOLE = 1e-9  # a delay this close to a whole number of samples differs from it by rounding alone


def _held(A: Array, B: Array, time: float) -> tuple[Array, Array]:
    """The response after this time to the state, and to a constant input."""
    checkpoint()
    # SciPy's own squaring is inaccurate on triangular matrices, so it gets a short time.
    n, halvings = len(A), max(math.frexp(float(abs(A).sum(axis=0).max(initial=0)) * time)[1], 0) + 1
    sizes = np.where(B.any(axis=0), abs(B).sum(axis=0), 1)
    joint = np.zeros((n + len(sizes),) * 2)
    joint[:n] = np.hstack([A * (time / 2**halvings), B / sizes / 2**halvings])
    power = np.linalg.matrix_power(expm(joint), 2**halvings)
    return power[:n, :n], power[:n, n:] * sizes * time


def sampled(system: System, period: float) -> System:
    """The samples of the response to inputs that are constant in between. Delays stay exact.

    An input that is late by part of a sample acts with two of its past values, and so gets a
    second column.
    """
    A, B = _held(system.A, system.B, period)
    counts = np.array(system.lags) / period
    whole = np.floor(counts + _WHOLE)
    split = np.flatnonzero(counts - whole > _WHOLE)
    newer, parts = B.copy(), (whole + 1 - counts).round(12)
    for part in np.unique(parts[split]):
        alike = split[parts[split] == part]
        newer[:, alike] = _held(system.A, system.B[:, alike], part * period)[1]
    direct = system.D.copy()
    direct[:, split] = 0
    lags = tuple(map(int, [*whole, *(whole[split] + 1)]))
    return replace(
        system,
        A=A,
        B=np.hstack([newer, (B - newer)[:, split]]),
        D=np.hstack([direct, system.D[:, split]]),
        dt=period,
        inputs=system.inputs and (*system.inputs, *(system.inputs[k] for k in split)),
        delays=lags if any(lags) else (),
    )


def round_period(wanted: float) -> float:
    """The nearest period such as 0.1, 0.2, 0.25 or 0.5."""
    power = math.floor(math.log10(wanted))
    periods = [float(f"{digits}e{power + k}") for k in (-1, 0, 1) for digits in _ROUND]
    return min(periods, key=lambda period: abs(math.log(period / wanted)))
