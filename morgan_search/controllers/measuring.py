"""From a law on the states to a controller on what is measured: sensors and disturbances."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from morgan_search.controllers.model import Law, Model, attempt
from morgan_search.controllers.riccati import kalman_gain, lqr, weighing
from morgan_search.controllers.schemes import Decouplers, Rules, Scheme, zero_dynamics
from morgan_search.controllers.task import Task
from morgan_search.controllers.units import in_users_units, scaled
from morgan_search.lti.system import Array, System

_SAME = 1e-9  # an output that differs by less from a combination of sensors is that combination


def _unknown_input_observer(model: Model, speed: float, seed: int) -> tuple[Array, Array] | None:
    """A gain under which the model's inputs cause the fewest errors, and rows that span those.

    It is the transpose of a feedback that hides as much of the dual model as it can.
    """
    with attempt():
        # Only inputs that the sensors can tell apart make a dual that is right invertible.
        gain = model.response(model.near_axis(np.array([speed])))[0]
        R, order = linalg.qr(gain, mode="r", pivoting=True)
        if not len(apart := order[: int((abs(np.diag(R)) > _SAME * abs(R).max()).sum())]):
            return None
        A, B, C, D = model.A, model.B[:, apart], model.C, model.D[:, apart]
        speeds = np.full(len(apart), speed)
        dual, (x, u, _) = scaled(Model(A.T, C.T, B.T, D.T, model.dt), speeds)
        decouplers = Decouplers(speeds, np.ones(len(speeds)), None, 0)
        for each in decouplers(zero_dynamics(dual, seed), Rules.at(dual, speeds).usual):
            S, (steer, held) = each.S, (each.interactor.D.T, each.interactor.C)
            F = -steer @ held
            if len(S):
                shown, drift = np.linalg.pinv(S), S @ each.dynamics.drift
                cost = weighing(dual.C @ shown, len(speeds))
                F += steer @ lqr(drift @ shown, S @ dual.B @ steer, cost, dual.discrete)[0] @ S
            return -(u[:, None] * each.spare.regulating(Law(F, steer), 1).F / x).T, S / x
    return None


class Measuring:
    """Makes the controllers of one task."""

    def __init__(self, task: Task) -> None:
        self._task, (A, B, C, D), rows = task, task.whole, list(task.wiring.sensors or ())
        m, inputs = task.model.D.shape
        self._known = [*range(inputs), *task.measured]
        self._sensors = Model(A, B, C[rows], D[rows], task.model.dt)
        self._observers: dict[bytes, tuple[Array, Array]] = {}
        self.shows = np.ones(m, dtype=bool)
        """Which outputs are measured, so that their errors can be integrated."""
        if rows:
            both = np.hstack([C, D])
            sizes = np.maximum(np.linalg.norm(both[rows], axis=1, keepdims=True), 1e-300)
            self._mixture = both[:m] @ np.linalg.pinv(both[rows] / sizes, rcond=_SAME) / sizes.T
            missed = np.linalg.norm(both[:m] - self._mixture @ both[rows], axis=1)
            self.shows = missed < _SAME * np.linalg.norm(both[:m], axis=1)

    def _feedforward(self, scheme: Scheme) -> Array:
        """The inputs that keep the measured disturbances off Sx and y, as far as any do."""
        task, inputs = self._task, self._task.model.B.shape[1]
        if not task.required.reject or scheme.inner:
            return np.zeros((inputs, len(task.measured)))
        S, speed = scheme.decoupler.S, task.bandwidths.mean()
        effect = np.vstack([S @ task.whole.B / speed, task.whole.D[: len(task.model.C)]])
        return -np.linalg.lstsq(effect[:, :inputs], effect[:, task.measured], rcond=_SAME)[0]

    def _observer(self, speeds: Array) -> tuple[Array, Array]:
        """Its gain, and rows that span the errors which the unmeasured disturbances leave in it."""
        if (key := speeds.tobytes()) not in self._observers:
            # A sensor that is an output has that output's speed, and any other the highest.
            own = abs(self._mixture) * np.linalg.norm(self._sensors.C, axis=1) * self.shows[:, None]
            each = np.where(own.max(axis=0) > _SAME, speeds[own.argmax(axis=0)], speeds.max())
            (A, B, C, D), inputs = self._sensors, self._task.model.B.shape[1]
            found = None
            if self._task.required.reject and len(self._known) < B.shape[1]:
                B_unknown, D_unknown = (np.delete(M, self._known, axis=1) for M in (B, D))
                unknown = Model(A, B_unknown, C, D_unknown, self._sensors.dt)
                found = _unknown_input_observer(unknown, float(speeds.max()), self._task.seed)
            driven = Model(A, B[:, :inputs], C, D[:, :inputs], self._sensors.dt)
            self._observers[key] = found or (kalman_gain(driven, each), np.zeros((0, len(A))))
        return self._observers[key]

    def controller(
        self, scheme: Scheme, law: Law, speeds: Array, integrated: NDArray[np.intp]
    ) -> System:
        """The law in the user's units, with an observer of these speeds if there are sensors.

        The estimate of x then comes first among its states. The last ones, the integrals of the
        outputs `integrated`, get the measured outputs in place of the estimated ones.
        """
        task, (n, inputs), (x, u, y) = self._task, self._task.model.B.shape, self._task.units
        plant, loads, order = self._sensors, len(task.measured), len(law.F) - inputs
        H = np.pad(self._feedforward(scheme), ((0, order), (0, 0)))
        # Each signal is a matrix on: x or its estimate, η, the sensors, the disturbances, v.
        sizes = [n, order, len(plant.C), loads, len(y)]
        states, own, sensed, d, v = np.split(np.eye(sum(sizes)), np.cumsum(sizes[:-1]))
        sent, rates = np.vsplit(law.F @ np.vstack([states, own]) + H @ d + law.G @ v, [inputs])
        received = np.vstack([states, d, v])
        if rows := list(task.wiring.sensors or ()):
            gain, errors = self._observer(speeds)
            # What the sensors show of those errors is taken out of u at once.
            direct = law.F[:inputs, :n] @ errors.T @ np.linalg.pinv(plant.C @ errors.T, rcond=_SAME)
            surprise = sensed - plant.C @ states - plant.D[:, task.measured] @ d
            through = plant.D[:, :inputs]
            sent = np.linalg.inv(np.eye(inputs) + direct @ through) @ (sent + direct @ surprise)
            surprise -= through @ sent
            rates[order - len(integrated) :] += self._mixture[integrated] @ surprise
            expected = plant.A @ states + plant.B[:, self._known] @ np.vstack([sent, d])
            rates, own = np.vstack([expected + gain @ surprise, rates]), np.vstack([states, own])
            received, x = np.vstack([sensed, d, v]), task.whole_units.outputs[rows]
        even = Model(rates @ own.T, rates @ received.T, sent @ own.T, sent @ received.T, plant.dt)
        return in_users_units(even, np.concatenate([x, np.ones(loads), y]), u)
