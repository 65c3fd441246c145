"""The feedback on what the plan misses: an estimator, integral action, and their gains.

Here z, u and y are deviations from the plan. With the estimator's states ξ and its prediction ẑ,

    e = z − ẑ,    ξ' = Aξ + Bu + Le,    u = Fξ + De + taps·(past u).

Offsets go in one of two ways. A constant load at the inputs is estimated and subtracted. Or, where
more is measured than y, the errors of y are integrated, and those integrals are the last of ξ.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from morgan_search.lti.connect import connect, delay_lines
from morgan_search.lti.delays import merged, routing
from morgan_search.lti.riccati import lqr
from morgan_search.lti.system import Array, System, bus

_INTEGRAL_SPEED = 1 / 3  # of the feedback's, so that it costs little phase at the crossover
_EVERY_MODE = 1e-8  # a weight on all states, so that the Riccati equations see every mode


class Gains(NamedTuple):
    """See above. `taps` has a column for each past input of `Estimator.past`."""

    F: Array
    D: Array
    L: Array
    taps: Array


class Regulator(NamedTuple):
    """u = states·[x; integrals] + taps·(past u)."""

    states: Array
    taps: Array


@dataclass(frozen=True, eq=False)
class Estimator:
    """What the feedback knows of a plant from u to [y; z], whose signals are of size 1."""

    plant: System
    inputs: int
    outputs: int
    speed: float
    """About where the loop is to cross over."""
    observer: bool
    """Without one, z is the state."""
    loads: Array
    """The directions at the inputs, as columns, of the loads that are estimated."""
    integrated: Array
    """The combinations of y, as rows, that are integrated."""
    reading: Array
    """y = reading·z, apart from what u does to it directly."""
    watched: Array
    """Orthonormal rows. The rest of the state holds the disturbances that y is not to see."""
    friend: Array
    """The gain on that rest, which keeps them there."""

    @property
    def estimated(self) -> int:
        """How many of the plant's states are estimated."""
        return len(self.plant.A) * self.observer

    @property
    def signals(self) -> tuple[str, ...]:
        """The names of u."""
        return bus("u", self.inputs)

    @cached_property
    def past(self) -> list[tuple[str, int]]:
        """The inputs that are still on their way, with their age in samples."""
        lines = delay_lines([self.plant]).items()
        return [(name, k + 1) for name, length in lines for k in range(length)]

    @cached_property
    def model(self) -> System:
        """From u to ẑ, with the states ξ."""
        (A, B, C, D), m, n = self.plant, self.outputs, self.estimated
        loads = routing(self.plant, self.signals) @ self.loads
        k, rest = loads.shape[1], self.plant.discrete
        sensing = np.hstack([C[m:, :n], D[m:] @ loads])
        summing = self.speed * _INTEGRAL_SPEED * self.integrated
        own = np.block([[A[:n, :n], B[:n] @ loads], [np.zeros((k, n)), rest * np.eye(k)]])
        size = len(summing)
        return replace(
            self.plant,
            A=np.block(
                [
                    [own, np.zeros((n + k, size))],
                    [summing @ self.reading @ sensing, rest * np.eye(size)],
                ]
            ),
            B=np.vstack([B[:n], np.zeros((k, B.shape[1])), summing @ D[:m]]),
            C=np.pad(sensing, ((0, 0), (0, size))),
            D=D[m:],
            outputs=self.plant.outputs[m:],
        )

    def regulator(self, weight: float) -> Regulator:
        """The LQR for y and its integrals, when the inputs cost this much."""
        (A, B, C, D), m, size = self.plant, self.outputs, len(self.integrated)
        A, B, C = self.watched @ A @ self.watched.T, self.watched @ B, C @ self.watched.T
        summing, n = self.speed * _INTEGRAL_SPEED * self.integrated, len(A)
        rest = np.eye(size) * self.plant.discrete
        joint = replace(
            self.plant,
            A=np.block([[A, np.zeros((n, size))], [summing @ C[:m], rest]]),
            B=np.vstack([B, summing @ D[:m]]),
            C=linalg.block_diag(C[:m], np.eye(size)),
            D=np.pad(D[:m], ((0, size), (0, 0))),
            outputs=bus("cost", m + size),
        )
        A, B, C, D = connect([joint], self.signals, joint.outputs)
        Q, R = C.T @ C + _EVERY_MODE * weight * np.eye(len(A)), D.T @ D
        K = lqr(A, B, Q, R + weight * np.eye(self.inputs), joint.discrete, C.T @ D)[0]
        states, integrals, taps = np.split(K, [n, n + size], axis=1)
        return Regulator(np.hstack([states @ self.watched + self.friend, integrals]), taps)

    def filter(self, noise: float, drift: float) -> tuple[Array, Array]:
        """Kalman's L for the states and loads, and the share of e that corrects them at once.

        `noise` is at the inputs, over the sensors'. The loads wander at `drift` times the speed.
        """
        n, size = self.estimated, self.estimated + self.loads.shape[1]
        A, B, C = self.model.A[:size, :size], self.model.B[:n], self.model.C[:, :size]
        walk = (drift * self.speed) ** 2 * np.eye(size - n)
        V = linalg.block_diag(B @ B.T + _EVERY_MODE * self.speed**2 * np.eye(n), walk)
        K, P = lqr(A.T, C.T, noise * V, np.eye(len(C)), self.model.discrete)
        if not self.model.discrete or not self.has_direct_gain:
            return -K.T, np.zeros(C.T.shape)
        return -K.T, np.asarray(np.linalg.solve(C @ P @ C.T + np.eye(len(C)), C @ P).T, float)

    @property
    def has_direct_gain(self) -> bool:
        """D must be 0 if e depends on the input that is yet to be applied."""
        return not self.model.D[:, np.equal(self.model.lags, 0)].any()

    def gains(self, regulator: Regulator, kalman: tuple[Array, Array] | None) -> Gains:
        """Those of an LQR, and of a Kalman filter if there is an observer."""
        on_states, on_integrals = np.split(regulator.states, [len(self.plant.A)], axis=1)
        summed = self.speed * _INTEGRAL_SPEED * self.integrated @ self.reading
        if kalman is None:
            return Gains(on_integrals, on_states, summed, regulator.taps)
        # The loads are also in the inputs that are on their way.
        waiting = regulator.taps @ routing(self.tapped(regulator.taps), self.signals)
        F = np.hstack([on_states, (waiting - np.eye(self.inputs)) @ self.loads])
        L, at_once = kalman
        return Gains(
            np.hstack([F, on_integrals]), F @ at_once, np.vstack([L, summed]), regulator.taps
        )

    def free_gains(self) -> list[tuple[Array, Array]]:
        """For [F D] and for L, the combinations of their rows and of their columns to be tuned.

        The rest is what removes offsets.
        """
        n, first = self.estimated, self.estimated + self.loads.shape[1]
        states, sensors = np.eye(len(self.model.A)), np.eye(len(self.model.C))
        direct = (sensors if self.observer else self.watched)[: None if self.has_direct_gain else 0]
        tuned = linalg.block_diag(np.delete(states, range(n, first), axis=0), direct)
        return [(np.eye(self.inputs), tuned), (states[:first], sensors)]

    def tapped(self, taps: Array) -> System:
        """From the past inputs to what these taps add to u."""
        names, ages = [name for name, _ in self.past], [age for _, age in self.past]
        return System.gain(taps, self.plant.dt, names, self.signals, ages)

    def system(self, gains: Gains) -> System:
        """From z and the applied u to the u that is asked for. It is stable, so it cannot wind up.

        An integral is also driven by what the actuators fail to apply.
        """
        (A, B, C, D), (F, direct, L, taps) = self.model, gains
        tapped, first = self.tapped(taps), len(A) - len(self.integrated)
        names = (*self.model.outputs, *self.model.inputs, *tapped.inputs, *self.signals)
        lags = (*[0] * len(C), *self.model.lags, *tapped.delays, *[0] * self.inputs)
        unused = np.zeros((self.inputs, self.inputs))
        on_states, on_inputs = F - direct @ C, np.hstack([direct, -direct @ D, taps, unused])
        back = np.zeros((len(A), self.inputs))
        rate = -np.expm1(-self.speed) if self.plant.discrete else self.speed
        back[first:] = rate * np.linalg.pinv(F[:, first:])
        B = np.hstack([L, B - L @ D, np.zeros((len(A), len(self.past))), back])
        matrices = A - L @ C - back @ on_states, B - back @ on_inputs, on_states, on_inputs
        return merged(System(*matrices, self.plant.dt, (), names, self.signals, lags))

    def closed(self, gains: Gains) -> System:
        """From z to u, while u is what is applied."""
        return connect([self.system(gains)], self.model.outputs, self.signals)
