"""Systems whose columns are delayed signals: their responses, and their delays as states."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from morgan_search.lti.connect import connect
from morgan_search.lti.response import Response, boundary
from morgan_search.lti.system import Array, ComplexArray, System

_PADE_ORDER = 3  # its phase is right to a degree until the delay has turned by half a circle


def routing(system: System, signals: Sequence[str]) -> Array:
    """The zeros and ones that lead from these signals to the system's columns."""
    feeds = [[name == signal for signal in signals] for name in system.inputs]
    return np.array(feeds, dtype=float).reshape(len(system.inputs), len(signals))


def columns(system: System, kept: Sequence[int]) -> System:
    """The system with only these columns."""
    lags = tuple(system.lags[k] for k in kept)
    names = tuple(system.inputs[k] for k in kept)
    B, D = system.B[:, list(kept)], system.D[:, list(kept)]
    return replace(system, B=B, D=D, inputs=names, delays=lags if any(lags) else ())


def fed_by(system: System, signals: Sequence[str]) -> System:
    """The system with only the columns of these signals."""
    return columns(system, [k for k, name in enumerate(system.inputs) if name in signals])


def merged(system: System) -> System:
    """The same system, with one column for each signal and delay, and none that is zero."""
    keys = list(zip(system.inputs, system.lags, strict=True))
    place = {key: k for k, key in enumerate(dict.fromkeys(keys))}
    both = np.zeros((len(place), len(system.A) + len(system.D)))
    np.add.at(both, [place[key] for key in keys], np.vstack([system.B, system.D]).T)
    names, lags = zip(*place, strict=True)
    B, D = np.split(both.T, [len(system.A)])
    whole = replace(system, B=B, D=D, inputs=names, delays=lags)
    return columns(whole, np.flatnonzero(both.any(axis=1)).tolist())


def phases(system: System, omega: Array, signals: Sequence[str]) -> ComplexArray:
    """From these signals to the columns, at each frequency. In discrete time it is per sample."""
    turns = np.exp(-1j * np.outer(omega, system.lags))
    return np.asarray(turns[:, :, None] * routing(system, signals))


def delayed_response(system: System, omega: Array, signals: Sequence[str]) -> ComplexArray:
    """The response to these signals. A column that reads one of the outputs closes a loop."""
    own = [name for name in system.outputs if name in system.inputs]
    feeds = phases(system, omega, [*signals, *own])
    total = system.D @ feeds
    if n := len(system.A):
        # Delay lines make many columns, so the work goes to the side that has fewer signals.
        points, (A, B, C, _) = boundary(omega, system.discrete), system
        if B.shape[1] > n:
            total += Response(System(A, np.eye(n), C, np.zeros(C.shape)))(points) @ (B @ feeds)
        else:
            total += Response(System(A, B, C, np.zeros(system.D.shape)))(points) @ feeds
    direct, back = np.split(total, [len(signals)], axis=2)
    if not own:
        return direct
    rows = [system.outputs.index(name) for name in own]
    return direct + back @ np.linalg.solve(np.eye(len(own)) - back[:, rows], direct[:, rows])


def with_lags(system: System, lags: Array) -> System:
    """The system with other delays. Part of a sample is shared between the two whole ones."""
    if not system.discrete:
        return replace(system, delays=tuple(lags.tolist()))
    whole, part = np.floor(lags).astype(int), lags % 1
    B, D = (np.hstack([M * (1 - part), M * part]) for M in (system.B, system.D))
    delays = (*whole.tolist(), *(whole + 1).tolist())
    return merged(replace(system, B=B, D=D, inputs=system.inputs * 2, delays=delays))


def with_pade(system: System) -> list[System]:
    """Parts that `connect` takes: in continuous time, each delay is a Padé approximant."""
    if system.discrete or not any(system.lags):
        return [system]
    n = _PADE_ORDER
    den = np.array([math.comb(n, k) / math.perm(2 * n, k) for k in range(n + 1)])
    den, signs = den / den[-1], (-1.0) ** np.arange(n + 1)
    A, B = np.vstack([np.eye(n - 1, n, 1), -den[:-1]]), np.eye(n)[:, -1:]
    C, D = ((signs - signs[-1]) * den)[None, :-1], signs[None, -1:]
    pairs = list(zip(system.inputs, system.lags, strict=True))
    late = {(name, lag): f"{name} after {lag!r}" for name, lag in pairs if lag}
    parts = [System(A / T, B / T, C, D, 0, (), (name,), (late[name, T],)) for name, T in late]
    return [*parts, replace(system, inputs=tuple(late.get(p, p[0]) for p in pairs), delays=())]


def steady_gain(system: System, signals: Sequence[str]) -> Array:
    """The DC gain of a stable system, on which its delays have no bearing."""
    A, B, C, D = connect([replace(system, delays=())], signals, system.outputs)
    return np.asarray(D + C @ np.linalg.solve(np.eye(len(A)) * system.discrete - A, B))
