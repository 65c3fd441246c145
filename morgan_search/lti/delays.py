"""Systems whose columns are delayed signals: their responses, and their delays as states."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from morgan_search.lti.connect import connect
from morgan_search.lti.response import Response, boundary
from morgan_search.lti.system import Array, ComplexArray, System

_PERSISTS = 1 - 1e-9  # the size of a pole that integrates, up to rounding
_UNREACHED = 1e-9  # of the inputs' effect, where their parts cancel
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


def by_signal(M: Array, system: System, omega: Array, signals: Sequence[str]) -> ComplexArray:
    """The system's B or D at each frequency, with its delays, and a column for each signal."""
    turns, total = np.exp(-1j * np.outer(omega, system.lags)), []
    for feeds in routing(system, signals).T > 0:
        total.append(turns[:, feeds] @ M[:, feeds].T)
    return (
        np.array(total, dtype=complex).reshape(len(signals), len(omega), len(M)).transpose(1, 2, 0)
    )


def delayed_response(system: System, omega: Array, signals: Sequence[str]) -> ComplexArray:
    """The response to these signals. A column that reads one of the outputs closes a loop.

    In discrete time the frequencies are per sample.
    """
    own = [name for name in system.outputs if name in system.inputs]
    A, B, C, D = system
    total = by_signal(D, system, omega, [*signals, *own])
    if len(A):  # delay lines make many columns, so the resolvent is applied to C
        seen = Response(System(A.T, C.T, np.eye(len(A)), 0 * C.T))(boundary(omega, system.discrete))
        total = total + seen.swapaxes(1, 2) @ by_signal(B, system, omega, [*signals, *own])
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


def pade(delay: float, dt: float | bool, source: str, target: str) -> System:
    """An all-pass for a delay between two signals. In discrete time it is mapped bilinearly."""
    n = _PADE_ORDER
    den = np.array([math.comb(n, k) / math.perm(2 * n, k) for k in range(n + 1)])
    den, signs = den / den[-1], (-1.0) ** np.arange(n + 1)
    A, B = np.vstack([np.eye(n - 1, n, 1), -den[:-1]]) / delay, np.eye(n)[:, -1:] / delay
    C, D = ((signs - signs[-1]) * den)[None, :-1], np.full((1, 1), float(signs[-1]))
    if dt:
        half = np.linalg.inv(np.eye(n) - A / 2)
        A, B, C, D = 2 * half - np.eye(n), half @ B, C @ half, D + C @ half @ B / 2
    return System(A, B, C, D, dt, (), (source,), (target,))


def with_pade(system: System) -> list[System]:
    """Parts that `connect` takes: in continuous time, each delay is a Padé approximant."""
    if system.discrete or not any(system.lags):
        return [system]
    pairs = list(zip(system.inputs, system.lags, strict=True))
    late = {(name, lag): f"{name} after {lag!r}" for name, lag in pairs if lag}
    parts = [pade(lag, 0, name, target) for (name, lag), target in late.items()]
    return [*parts, replace(system, inputs=tuple(late.get(p, p[0]) for p in pairs), delays=())]


def steady_gain(system: System, signals: Sequence[str]) -> Array:
    """The DC gain of a stable system, on which its delays have no bearing."""
    A, B, C, D = connect([replace(system, delays=())], signals, system.outputs)
    return np.asarray(D + C @ np.linalg.solve(np.eye(len(A)) * system.discrete - A, B))


def without_repeated_modes(system: System) -> System:
    """A sampled system with the same response, in which every mode that persists can be moved.

    An integrator that reaches two outputs with two delays is realised twice. Once the inputs on
    their way are counted, the difference of the two is always 0, so it may as well be made stable.
    """
    from scipy import linalg

    if not (system.discrete and any(system.lags) and len(system.A)):
        return system
    form, basis, k = linalg.schur(system.A.T, sort=lambda re, im: math.hypot(re, im) > _PERSISTS)
    if not k:
        return system
    W, move, signals = basis[:, :k].T, form[:k, :k].T, list(dict.fromkeys(system.inputs))
    back = np.linalg.inv(move)
    # For each column, what its samples of each age are yet to add to these modes.
    due = [
        [np.linalg.matrix_power(back, int(lag) + 1 - age) @ b for age in range(1, int(lag) + 1)]
        for b, lag in zip((W @ system.B).T, system.lags, strict=True)
    ]
    firsts = [ages[0] if ages else b for ages, b in zip(due, (W @ system.B).T, strict=True)]
    reach = np.array(firsts).T @ routing(system, signals)
    reach /= (abs(np.array(firsts).T) @ routing(system, signals)).max(axis=0).clip(1e-300)
    step = (move - np.eye(k)) / max(np.linalg.norm(move - np.eye(k)), _UNREACHED**0.5)
    krylov = np.hstack([np.linalg.matrix_power(step, power) @ reach for power in range(k)])
    axes, sizes, _ = np.linalg.svd(krylov)
    idle = axes[:, (sizes > _UNREACHED).sum() :]
    if not idle.size:
        return system
    reset = -W.T @ idle @ idle.T @ move
    taps = [
        (name, age + 1, b)
        for name, ages in zip(system.inputs, due, strict=True)
        for age, b in enumerate(ages)
    ]
    names, lags, parts = zip(*taps, strict=True)
    return merged(
        replace(
            system,
            A=system.A + reset @ W,
            B=np.hstack([system.B, reset @ np.array(parts).T]),
            D=np.pad(system.D, ((0, 0), (0, len(taps)))),
            inputs=system.inputs + names,
            delays=system.lags + lags,
        )
    )
