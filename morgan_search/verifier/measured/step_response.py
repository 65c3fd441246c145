"""The responses of a closed loop to steps, in doubles. The report and the pictures share them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from morgan_search.deadline import checkpoint
from morgan_search.lti.system import Array, System, bus
from morgan_search.verifier.measured.controlled import ControlledLoop
from morgan_search.verifier.measured.hold import Flow, doubled, split
from morgan_search.verifier.measured.plants import OFFSETS, LoopPlant
from morgan_search.verifier.measured.wiring import joined, selection

_STEPS_PER_OCTAVE = 48
_FIRST_STEP = 0.1  # of the fastest time constant
_TIME_CONSTANTS = 10  # of the slowest pole, after which all has settled
_GROWTH = 15  # time constants for which an unstable mode may grow; rounding then reaches 1e-9
_SETTLED = 5e-3  # the share of its peak by which a signal may be off in the last third
_MOST_STEPS, _MOST_DELAYS = 20_000, 40  # a run ends after the longer of these
_STEPS_PER_DELAY = 4
_STEPS_PER_LAG = 40  # for a continuous loop with delays, in the time constant of a channel


class Responses(NamedTuple):
    """Signals over time, with a last axis for the input that took a unit step."""

    times: Array
    """In the plant's unit of time."""
    outputs: Array
    inputs: Array
    """As the controller sets them, without any load."""
    between: Array | None
    """For a plant behind a hold, the outputs at each offset after each time."""


def _without_delays(system: System, end: float | None) -> tuple[Array, Array]:
    """The time step starts short and doubles, until the slowest pole has died out."""
    from scipy import linalg

    (n, width), discrete = system.B.shape, system.discrete
    if not n:
        return np.array([0, end or 1.0]), np.array([system.D] * 2)
    A, (scale, _) = linalg.matrix_balance(
        system.A - np.eye(n) * discrete, permute=False, separate=True
    )
    # In Schur form rounding cannot move the poles while the transition matrix is squared.
    A, basis = linalg.schur(A)
    modes = np.linalg.eigvals(A).astype(complex)
    rates = np.log1p(modes[modes != -1]) if discrete else modes
    interval = 1.0 if discrete else _FIRST_STEP / (abs(rates).max() or 1)
    if end is None:
        slowest = max(abs(rates.real).min(initial=math.inf), 1e-15 / interval)
        end = n * discrete + _TIME_CONSTANTS / slowest
    end = min(end, _GROWTH / rates.real.max(initial=1e-300))
    change = np.block([[A, basis.T @ (system.B / scale[:, None])], [np.zeros((width, n + width))]])
    change = change if discrete else Flow(change, interval).change
    state, output = np.eye(n + width, width, -n), np.hstack([system.C * scale @ basis, system.D])
    times, values = [0.0], [output @ state]
    while times[-1] < end:
        checkpoint()
        for _ in range(_STEPS_PER_OCTAVE * (1 + (len(times) == 1))):
            state = state + change @ state
            times.append(times[-1] + interval)
            values.append(output @ state)
            if times[-1] >= end:
                break
        interval, change = 2 * interval, doubled(change)
    return np.array(times), np.array(values)


class Stepper:
    """A sampled system whose delayed columns read its own outputs, one sample after another."""

    def __init__(self, system: System, runs: int) -> None:
        lags = np.array(system.lags, dtype=int)
        late, now = np.flatnonzero(lags), np.flatnonzero(lags == 0)
        read = [system.inputs[k] for k in late]
        names = list(dict.fromkeys(read))
        self._rows = [system.outputs.index(name) for name in names]
        self._lags, self._reads = lags[late], np.array(list(map(names.index, read)), dtype=int)
        whole = np.block([[system.A, system.B], [system.C, system.D]])
        n = len(system.A)
        self._matrix = whole[:, np.r_[:n, n + now, n + late]]
        self._state, self._time = np.zeros((n, runs)), 0
        self._past = np.zeros((lags.max(initial=0) + 1, len(names), runs))

    def peek(self, inputs: Array) -> Array:
        """The next states and the present outputs, for these values of the inputs without delay."""
        taps = self._past[(self._time - self._lags) % len(self._past), self._reads]
        return np.asarray(self._matrix @ np.concatenate([self._state, inputs, taps]))

    def step(self, inputs: Array) -> Array:
        """The present outputs. Time then moves on."""
        found, n = self.peek(inputs), len(self._state)
        self._state, outputs = found[:n], found[n:]
        self._past[self._time % len(self._past)] = outputs[self._rows]
        self._time += 1
        return outputs


def first_look(lag: float) -> int:
    """The samples after which a loop with this lag must have moved, so that rest means settled."""
    return 4 * int(lag) + 30


def _with_delays(
    system: System, end: float | None, longest: float, steady: Array
) -> tuple[Array, Array]:
    """Sample by sample: to the end, or else until all has settled or `longest` has passed.

    `steady` has the values that the first outputs tend to.
    """
    runs, lag = system.lags.count(0), int(max(system.lags))
    shown = len(steady) + sum(name.startswith("between") for name in system.outputs)
    stepper, steps = Stepper(system, runs), np.eye(runs)
    values: list[Array] = []
    most = min(math.inf if end is None else end, longest, max(_MOST_STEPS, _MOST_DELAYS * lag))
    due, first = first_look(lag), 0.0
    while len(values) <= most:
        checkpoint()
        values.append(stepper.step(steps)[:shown].copy())
        if len(values) == due:
            due, run = due * 3 // 2, np.array([each[: len(steady)] for each in values])
            peaks = abs(run).max(axis=(0, 2))
            moves = abs(run[2 * len(run) // 3 :] - steady).max(axis=(0, 2))
            settled = end is None and (moves <= _SETTLED * peaks + 1e-12 * peaks.max()).all()
            first = first or peaks.max()
            if settled or not peaks.max() <= math.exp(_GROWTH) * first:
                break
    return np.arange(len(values), dtype=float), np.array(values)


def _fine_interval(loop: ControlledLoop, system: System, end: float | None) -> float:
    """Short beside every channel and every delay, unless that makes too many steps."""
    lags = [lag for lag in system.lags if lag]
    wanted = min(
        1 / (_STEPS_PER_LAG * loop.bandwidths.max()) or math.inf, min(lags) / _STEPS_PER_DELAY
    )
    end = end or _TIME_CONSTANTS * (max(lags) + 1 / loop.bandwidths.min())
    return float(max(wanted, end / _MOST_STEPS))


def _finely_sampled(system: System, interval: float) -> System:
    """A continuous system with delays, whose delayed signals are held at their mid-values."""
    flow, lags = Flow(system.A, interval), np.array(system.lags) / interval
    late = np.flatnonzero(lags)
    whole, parts = split(np.maximum(lags[late] - 0.5, 1))
    B, D = (
        np.hstack([M[:, lags == 0], M[:, late] * (1 - parts), M[:, late] * parts])
        for M in (flow.integral(system.B, 1), system.D)
    )
    count, read = len(lags) - len(late), tuple(system.inputs[k] for k in late)
    inputs, delays = system.inputs[:count] + read * 2, (0,) * count + (*whole, *whole + 1)
    A = np.eye(len(B)) + flow.change
    return System(A, B, system.C, D, interval, (), inputs, system.outputs, delays)


def _watching(plant: System, given: LoopPlant, outputs: int) -> System:
    """The plant, with the outputs between the samples from another that gets the same inputs."""
    from scipy.linalg import block_diag

    other, count = given.between_samples(outputs), outputs * len(OFFSETS)
    other = replace(other, C=other.C[-count:], D=other.D[-count:], outputs=other.outputs[-count:])
    A, B, C, D = (block_diag(mine, its) for mine, its in zip(plant, other, strict=True))
    names, lags = plant.outputs + other.outputs, plant.lags + other.lags
    order = np.argsort([name.startswith("stored") for name in names], kind="stable")
    signals = plant.inputs + other.inputs, tuple(names[k] for k in order)
    return System(A, B, C[order], D[order], plant.dt, (), *signals, lags)


def step_responses(
    loop: ControlledLoop,
    columns: Sequence[int],
    end: float | None = None,
    plant: LoopPlant | None = None,
    watched: LoopPlant | None = None,
) -> Responses:
    """The responses to these inputs of the loop: references, loads or disturbances.

    They last until the time `end`, or until they have settled. `plant` takes the place of the
    loop's own. `watched` is the continuous plant of which the loop has only the samples.
    """
    plant, (m, inputs, *_) = plant or loop.plant, loop.sizes
    seen = plant.between_samples(m) if plant.is_held else plant.seen
    modes = plant.repeated
    if watched:
        seen, modes = _watching(seen, watched, m), watched.rates
    system, unit = joined(seen, loop.controller, loop.sizes), plant.unit
    kept = [*columns, *np.flatnonzero(system.lags)]
    system = replace(
        system,
        B=system.B[:, kept],
        D=system.D[:, kept],
        inputs=tuple(system.inputs[k] for k in kept),
        delays=tuple(system.lags[k] for k in kept),
    )
    if not any(system.lags):
        times, values = _without_delays(system, end and end / unit)
    else:
        longest = _GROWTH / modes.real.max(initial=1e-300)
        if not loop.discrete:
            unit = _fine_interval(loop, system, end)
            system, longest = _finely_sampled(system, unit), longest / unit
        steady = loop.transfer[0][:, columns].real
        times, values = _with_delays(system, end and math.ceil(end / unit), longest, steady)
    between = None
    if plant.is_held or watched:
        between = values[:, loop.u.stop :][:, : m * len(OFFSETS)]
        between = between.reshape(len(times), len(OFFSETS), m, -1)
    loads = selection(bus("load", inputs), system.inputs[: len(columns)])
    return Responses(times * unit, values[:, loop.y], values[:, loop.u] - loads, between)
