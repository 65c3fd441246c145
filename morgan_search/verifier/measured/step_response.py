"""Responses to unit steps, in doubles."""

import numpy as np

from morgan_search.deadline import checkpoint
from morgan_search.verifier.measured.controlled import ControlledLoop
from morgan_search.verifier.measured.frequency import Array, StateSpace, continuous_poles

_STEPS_PER_OCTAVE = 48


def _triangular(system: StateSpace) -> StateSpace:
    """In Schur form, where rounding cannot move the poles while a transition matrix is squared."""
    from scipy.linalg import schur

    A, U = schur(system.A)
    return StateSpace(A, U.T @ system.B, system.C @ U, system.D)


def _transition(system: StateSpace, discrete: bool, interval: float) -> Array:
    """What an interval, or so many samples, does to the states and the constant inputs."""
    from scipy.linalg import expm

    n, m = system.B.shape
    joint = np.block([[system.A, system.B], [np.zeros((m, n)), np.eye(m) * discrete]])
    move = np.linalg.matrix_power(joint, int(interval)) if discrete else expm(joint * interval)
    return np.asarray(move, dtype=float)


def step_responses(system: StateSpace, discrete: bool, interval: float, steps: int) -> Array:
    """The outputs for a step in each input, at the times 0, interval, ..., steps·interval."""
    system = _triangular(system)
    (n, m), move = system.B.shape, _transition(system, discrete, interval)
    state, output, values = np.eye(n + m, m, -n), np.hstack([system.C, system.D]), []
    for _ in range(steps + 1):
        values.append(output @ state)
        state = move @ state
    return np.array(values)


def input_peaks(loop: ControlledLoop) -> Array:
    """The largest size of each input (row) after a unit step in each reference (column).

    The time step starts at a tenth of the fastest time constant and doubles, until the slowest
    pole has died out.
    """
    (A, B, C, D), m = _triangular(loop.response.balanced), loop.outputs
    rates = continuous_poles(loop.poles, loop.discrete)
    interval = 1.0 if loop.discrete else 0.1 / abs(rates).max()
    end = len(A) * loop.discrete + 10 / abs(rates.real).min(initial=np.inf)
    move = _transition(StateSpace(A, B[:, :m], C, D), loop.discrete, interval)
    state, output = np.eye(len(A) + m, m, -len(A)), np.hstack([C[m:], D[m:, :m]])
    peaks, time = np.maximum(abs(output @ state), abs(loop.transfer[0, m:, :m])), 0.0
    while time < end:
        checkpoint()
        for _ in range(_STEPS_PER_OCTAVE):
            state = move @ state
            peaks = np.maximum(peaks, abs(output @ state))
        time, interval, move = time + _STEPS_PER_OCTAVE * interval, 2 * interval, move @ move
    return np.asarray(peaks, dtype=float)
