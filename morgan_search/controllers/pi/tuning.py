"""The PIs behind a decoupler, tuned on step responses at the corners of the model's errors."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from morgan_search.controllers.pi.decouplers import responses
from morgan_search.controllers.pi.fitting import Lag, first_order
from morgan_search.controllers.pi.process import Process
from morgan_search.controllers.pi.table import PiTable, rounded
from morgan_search.controllers.robust.given import true_model
from morgan_search.deadline import checkpoint
from morgan_search.lti.response import step_transform
from morgan_search.lti.system import Array, ComplexArray
from morgan_search.model.requirements import Requirements

_COUPLING = 1.5  # the cost of a coupling of one step, beside the logarithm of the integrated errors
_MOST_SENSITIVITY = 2.0  # under the errors; the usual bound for a process loop
_MOST_MIXED_SENSITIVITY = 3.5  # where each dead time and gain is off in a direction of its own
_MIXED = 128  # such corners, among which the worst are looked for
_WORST_MIXED = 2  # that each look adds to the cost
_TOLERATED = 1.1  # times that bound, which a penalty does not keep exactly
_RESTART = 24  # trials, after such a corner has proved unstable
_MOST_OVERSHOOT = 0.3  # under the errors
_MOST_INPUT = 4.8  # times the steady move, so that a step does not throw a valve about
_LEAST_MOVE = 0.05  # of an input's move, for one that the steps hardly need
_MOST_RADIANS_PER_SAMPLE = 0.4  # at the bandwidth, which bounds a loop that nothing else does
_STEEP = 20  # a bound that is passed by a tenth costs as much as errors that are a fifth larger
_MOVES = (1, 0, 0), (1, 0, -1), (0, -1, 0), (0, 0, -1), (1, 1, 0)  # in gain, time and weight
_LEAST_DISTANCE = 0.15  # of the decoupler's own loops from the critical point
_MOST_JUMP = 0.8  # of half a turn, between two frequencies
_FEWEST_POINTS = 400  # on the grid that settles stability
_TIMES = 64  # at which step responses are computed


class Corners:
    """The model, first, and the plants that its errors allow, in steps and moves."""

    def __init__(self, process: Process, requirements: Requirements) -> None:
        self.process, self.requirements = process, requirements
        share, late = requirements.delay_share, requirements.delay_error
        ends = dict.fromkeys([(share, late), (-share, 0)])
        self.models = [process.model, *(process.stretched(*end) for end in ends if any(end))]
        self._varied = [0] * (not share) + list(range(1, len(self.models)))
        self.models += map(true_model, requirements.operating_points)
        self.plants = self.at(process.omega)

        angles = process.omega * process.period
        samples = np.unique(np.geomspace(1, 0.5 / angles[0], _TIMES).round()) - 1
        self.transform = step_transform(angles, samples, discrete=True)
        self.durations: Array = np.gradient(samples) * process.period

    def at(self, omega: Array) -> ComplexArray:
        """The responses, by corner and frequency."""
        process, error = self.process, self.requirements.gain_error
        held = [process.held(model, omega) for model in self.models]
        signs = np.array([np.ones(process.inputs), (-1.0) ** np.arange(process.inputs)])
        gains = np.unique(1 + error * np.vstack([signs, -signs]), axis=0)
        varied = [held[k] * gain for k in self._varied for gain in gains]
        points = held[max(self._varied) + 1 :]
        every = np.array([held[0], *varied, *points])
        return np.asarray(every * process.moves / process.steps[:, None])

    def mixed(self) -> Iterator[ComplexArray]:
        """Seeded corners at which each gain and each dead time is off either way."""
        process, required, rng = self.process, self.requirements, np.random.default_rng(0)
        late = process.dead_times[:, : process.inputs]
        for _ in range(_MIXED):
            signs = rng.choice([-1, 1], (process.m + 2, process.inputs))
            extra = required.delay_share * late * signs[2:] + required.delay_error * (signs[1] > 0)
            turn = np.exp(-1j * process.omega[:, None, None] * extra)
            yield self.plants[0] * (1 + required.gain_error * signs[0]) * turn


def turns(values: ComplexArray) -> Array:
    """By how many half turns the phase grows along the last axis; NaN if a jump leaves it open."""
    jumps = np.angle(values[..., 1:] * values[..., :-1].conj()) / np.pi
    return np.asarray(np.where(abs(jumps) < _MOST_JUMP, jumps, np.nan).sum(axis=-1))


class Tuning:
    """A search in the logarithms of the gains, the integral times and the setpoint weights."""

    def __init__(self, corners: Corners, table: PiTable, handicap: float) -> None:
        """The `handicap` is added to the cost."""
        self._handicap = handicap
        self._corners, self._table, self._process = corners, table, corners.process
        process, self._pairing = corners.process, [loop.input for loop in table.loops]
        self._decoupler = self._decoupler_at(process.z)
        self._seen = corners.plants @ self._decoupler
        self._mixed = self._seen[:0]
        seen = list(map(self._seen_by, range(process.m)))
        self._signs = np.sign([lag.gain for lag in seen])
        self._lags = seen
        self.best, self.cost = self._start()

    def _decoupler_at(self, z: ComplexArray) -> ComplexArray:
        """From the PIs to u, both in moves."""
        (behind, found), moves = responses(self._table, z), self._process.moves
        inner = np.eye(len(moves)) - found["applied"] * behind - found["demand"]
        whole = behind.swapaxes(1, 2) * np.linalg.solve(inner, found["pi"])
        return np.asarray(whole * moves[self._pairing] / moves[:, None])

    def _seen_by(self, i: int) -> Lag:
        """What loop i sees, as one lag; or as an integrator, with its lag in its dead time."""
        process = self._process
        values = self._seen[0, :, i, i] * (1j * process.omega) ** process.integrating[i]
        known = process.dead_times[i, np.flatnonzero(process.gains[i])].min()
        gain, lag, late = first_order(values[process.few], process.omega[process.few], known)
        return Lag(gain, math.inf, late + lag) if process.integrating[i] else Lag(gain, lag, late)

    def _start(self) -> tuple[Array, float]:
        """Skogestad's rules. While the loop is unstable, the quickest loops are slowed."""
        (gains, lags, late), period = np.array(self._lags).T, self._process.period
        levels, wanted = lags == math.inf, self._corners.requirements.bandwidths
        times = np.maximum(2.5 * late, np.where(levels, 0, lags / _MOST_INPUT)).clip(4 * period)
        times = 1 / np.array(wanted) + late if wanted else times
        while True:
            integral = np.minimum(lags, 4 * times).clip(np.maximum(late / 3, period))
            proportional = np.where(levels, 1, np.maximum(lags, integral)) / abs(gains) / times
            x = np.log([proportional, integral, np.ones(len(lags))])
            if (cost := self._cost(x)) < math.inf or times.min() * self._process.omega[0] > 0.1:
                return x, cost
            times = times.clip(2 * times.min())

    def _pi(self, x: Array, z: ComplexArray) -> ComplexArray:
        gains, times = np.exp(x[:2])
        return np.asarray(
            self._signs * gains * (1 + self._process.period / times / (z[:, None] - 1))
        )[:, None]

    def _stable(self, difference: ComplexArray) -> NDArray[np.bool_]:
        """Nyquist's criterion at each corner. The open loop is stable but for poles at 1."""
        poles = self._process.m + self._process.integrators
        return abs(turns(np.linalg.slogdet(difference)[0]) - poles / 2) < 0.5

    def _cost(self, x: Array) -> float:
        checkpoint()
        process, corners, identity = self._process, self._corners, np.eye(self._process.m)
        pi, required = self._pi(x, process.z), corners.requirements
        difference = identity + self._seen * pi
        if not self._stable(difference).all():
            return math.inf
        S = np.linalg.inv(difference)

        def in_time(values: ComplexArray) -> Array:
            flat = values.real.reshape(*values.shape[:2], -1)
            return (corners.transform @ flat).reshape(len(values), -1, *values.shape[2:])

        # What the PIs get from the references, as a share of what they get from the errors.
        shaped = 1 + self._signs * np.exp(x[0]) * (np.exp(x[2]) - 1) / pi
        missed, u = identity - (identity - S) * shaped, self._decoupler * pi @ S * shaped
        errors, loads, u = map(in_time, (missed, S @ corners.plants, u))
        tracking, load = (
            (abs(values).sum(axis=(2, 3)) @ corners.durations).max() for values in (errors, loads)
        )
        cost = self._handicap + math.log(tracking * load) / 2
        cost += _COUPLING * abs(errors * (1 - identity)).max()
        own = np.diagonal(S, axis1=2, axis2=3)
        shares = [
            abs(own).max(axis=(0, 1)) / _MOST_SENSITIVITY,
            (1 - (errors * identity).min(axis=(0, 1, 2))) / (1 + _MOST_OVERSHOOT),
        ]
        shares.append(self._peaks(self._mixed, pi) / _MOST_MIXED_SENSITIVITY)
        speeds = self._bandwidths(abs(1 - np.diagonal(missed[0], axis1=1, axis2=2)))
        if required.bandwidths:
            cost += _STEEP / 4 * (np.log(speeds / required.bandwidths) ** 2).sum()
        else:
            shares.append(self._effort(u))
        loops = self._bandwidths(abs(1 - own[0]))
        shares.append(loops * process.period / _MOST_RADIANS_PER_SAMPLE)
        return float(cost + _STEEP * (np.log(np.concatenate(shares).clip(1)) ** 2).sum())

    def _peaks(self, seen: ComplexArray, pi: ComplexArray) -> Array:
        """The largest sensitivity of any loop at each corner; infinite where it is unstable."""
        difference = np.eye(self._process.m) + seen * pi
        own = np.diagonal(np.linalg.inv(difference), axis1=2, axis2=3)
        return np.where(self._stable(difference), abs(own).max(axis=(1, 2)), math.inf)

    def harden(self) -> bool:
        """Add the worst mixed corners to the cost, if any is beyond its bound."""
        pi = self._pi(self.best, self._process.z)
        seen = (plant[None] @ self._decoupler for plant in self._corners.mixed())
        peaks = ((self._peaks(corner, pi)[0], corner) for corner in seen)
        worst = heapq.nlargest(_WORST_MIXED, peaks, key=lambda pair: pair[0])
        if worst[0][0] < _MOST_MIXED_SENSITIVITY * _TOLERATED:
            return False
        self._mixed = np.concatenate([self._mixed, *(corner for _, corner in worst)])
        self.cost = self._cost(self.best)
        if self.cost == math.inf:
            self.best, self.cost = self._start()
            self.improve(_RESTART, together=True)
        return True

    def _bandwidths(self, gains: Array) -> Array:
        """Where each channel first falls by 3 dB."""
        level, rows, omega = math.sqrt(0.5), np.arange(gains.shape[1]), self._process.omega
        below = np.vstack([gains[1:-1] < level, np.ones(len(rows))]).argmax(axis=0) + 1
        before, after = gains[below - 1, rows], gains[below, rows]
        part = ((before - level) / np.maximum(before - after, 1e-12)).clip(0, 1)
        return np.asarray(omega[below - 1] * (omega[below] / omega[below - 1]) ** part)

    def _effort(self, u: Array) -> Array:
        """The peak of each input in a step, over what it should stay within."""
        process, required = self._process, self._corners.requirements
        settling = process.integrating == 0  # a level needs no steady move to compare with
        steady = abs(u[:, -1][..., settling]).max(axis=2, initial=_LEAST_MOVE)
        shares = abs(u[..., settling]).max(axis=(1, 3), initial=0) / steady / _MOST_INPUT
        if required.limits and required.steps:
            low, high = np.array(required.limits[:2]) / process.moves
            # A step that the limits cannot hold is no reason to crawl.
            allowed = np.maximum(np.maximum(-low, high), 2 * abs(u[0, -1]).max(axis=1))
            shares = np.maximum(shares, abs(u[0]).max(axis=(0, 2)) / allowed)
        return np.asarray(shares.max(axis=0))

    def _try(self, change: Array) -> bool:
        x = self.best + change
        x[2] = x[2].clip(max=0)
        cost = self._cost(x) if (x != self.best).any() else math.inf
        if better := cost < self.cost - 1e-4:
            self.best, self.cost = x, cost
        return better

    def improve(self, trials: int, together: bool) -> None:
        """Move all loops `together`, or each alone, by steps that shrink when none helps."""
        m = self._process.m
        loops = np.ones((1, m)) if together else np.eye(m)
        moves = [np.outer(move, loop) for move in _MOVES for loop in loops]
        sizes = np.full(len(moves), 0.4 if together else 0.3)
        while (
            trials > 0 and self.cost < math.inf and abs(sizes).max() > (0.15 if together else 0.03)
        ):
            k = int(abs(sizes).argmax())
            trials -= 1
            if not self._try(sizes[k] * moves[k]):
                sizes[k], trials = -sizes[k], trials - 1
                if not self._try(sizes[k] * moves[k]):
                    sizes[k] /= 2

    def table(self) -> PiTable | None:
        """With the best PIs, rounded, if the loop is stable on a grid that misses no turn."""
        process, (gains, times, weights), loops = self._process, np.exp(self.best), []
        units = self._signs * process.moves[self._pairing] / process.steps
        for i, (loop, time) in enumerate(zip(self._table.loops, times, strict=True)):
            tracking = max(time, 2 * process.period, 3 * (loop.added_dead_time + loop.added_lag))
            tuned = loop._replace(
                gain=rounded(gains[i] * units[i], 3),
                integral_time=rounded(time, 3),
                setpoint_weight=round(float(weights[i]), 2),
                tracking_time=rounded(tracking, 3),
            )
            loops.append(tuned)
        omega = fine_grid(process, self._table)
        z, x = np.exp(1j * omega * process.period), np.array([loop[1:3] for loop in loops]).T
        x[0] /= units
        rest = self._decoupler_at(z) * self._pi(np.log(x), z)
        if not self._stable(np.eye(process.m) + self._corners.at(omega) @ rest).all():
            return None
        return replace(self._table, loops=tuple(loops))


def fine_grid(process: Process, table: PiTable) -> Array:
    """Frequencies with several points in each turn of the longest dead time."""
    longest = max([process.dead_times.max(), *(element.dead_time for element in table.elements)])
    count = max(8 * round(longest / process.period), _FEWEST_POINTS)
    return np.union1d(process.omega, np.linspace(0, np.pi / process.period, count)[1:-1])


def holds_alone(process: Process, table: PiTable) -> bool:
    """Whether the decoupler is stable and does not ring, also when its inputs are set by hand."""
    behind, found = responses(
        table, np.exp(1j * np.append(0, fine_grid(process, table)) * process.period)
    )
    by_hand = np.eye(process.inputs) - found["demand"]
    closed = by_hand - found["applied"] * behind
    signs = np.linalg.slogdet(np.array([by_hand, closed]))[0]
    if not ((signs[:, 0].real > 0).all() and (abs(turns(signs)) < 0.5).all()):
        return False
    # What its loops lack of a gain of 1 in the steady state is the plant's doing.
    distances = abs(np.linalg.eigvals(closed)).min(axis=1)
    return bool(distances.min() > min(_LEAST_DISTANCE, distances[0] / 2))


def tracks(process: Process, table: PiTable) -> bool:
    """Whether the PIs settle when the inputs are set by hand."""
    z = np.exp(1j * fine_grid(process, table) * process.period)
    behind, found = responses(table, z)
    asked = np.linalg.solve(np.eye(process.inputs) - found["demand"], found["pi"])
    rates = np.array([[process.period / loop.tracking_time] for loop in table.loops])
    loop = rates * table.tracking * behind @ asked / (z[:, None, None] - 1)
    return bool(abs(turns(np.linalg.slogdet(np.eye(process.m) + loop)[0]) - process.m / 2) < 0.5)
