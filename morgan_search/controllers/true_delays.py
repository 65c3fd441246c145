"""A loop that was designed on a Padé approximation, with the true delays in its place."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from morgan_search.controllers.loop import Loop, coupling
from morgan_search.controllers.robust.given import state_model, true_model
from morgan_search.lti.response import Response, boundary
from morgan_search.lti.sampling import sampled
from morgan_search.lti.system import Array, ComplexArray, bus
from morgan_search.model.plant import Plant

_MOST_POINTS = 20_000
_POINTS_PER_TURN = 24  # of the longest delay's phase
_FELT = 0.1  # a smaller gain around the approximation's error cannot turn the Nyquist curve


class Delayed(NamedTuple):
    """What the true delays do to a loop."""

    stable: bool
    coupling: float
    distance: float
    """How near the Nyquist curve of the approximation's error comes to the critical point."""
    error_gain: float
    """The largest gain around that error. Below 1 the loop is stable."""


class TrueDelays:
    """Estimates loops that feed back the rows `sensors`, from frequency responses alone."""

    def __init__(self, plant: Plant, sensors: Sequence[int]) -> None:
        true = true_model(plant)
        true = sampled(true, float(plant.dt)) if plant.discrete and not true.discrete else true
        self._true, self._rational = true, Response(true) if len(true.A) else None
        self._routing = np.equal.outer(true.inputs, bus("u", plant.n_inputs)).astype(float)
        self._nominal, self._sensors = Response(state_model(plant)), list(sensors)

    def _responses(self, loop: Loop, K: Response, omega: Array) -> tuple[ComplexArray, Array]:
        """The loop around the approximation's error, and |H| with the true delays."""
        points, (m, inputs) = boundary(omega, loop.discrete), (loop.outputs, loop.inputs)
        true = self._rational(points) if self._rational else self._true.D
        true = true * np.exp(-1j * np.outer(omega, self._true.lags))[:, None] @ self._routing
        gains, identity = K(points), np.eye(inputs)
        feedback = gains[:, :, : len(self._sensors)]
        nominal = feedback @ self._nominal(points)[:, self._sensors, :inputs]
        actual = feedback @ true[:, self._sensors]
        error = np.linalg.solve(identity - nominal, nominal - actual)
        H = true[:, :m] @ np.linalg.solve(identity - actual, gains[:, :, -m:])
        return np.asarray(error, dtype=complex), abs(H)

    def __call__(self, loop: Loop) -> Delayed:
        """Of a loop that is stable on the approximation.

        Both plants have the same unstable poles. So the true loop is stable exactly when the ratio
        of their return differences does not encircle the origin.
        """
        K, omega = Response(loop.controller), loop.omega[1:]
        radii = abs(np.linalg.eigvals(self._responses(loop, K, omega)[0])).max(axis=1)
        felt = 2 * omega[radii > _FELT].max(initial=omega[0])
        felt = min(felt, math.pi) if loop.discrete else felt
        turns = felt * max(self._true.lags) * loop.outputs / math.tau
        count = min(int(turns * _POINTS_PER_TURN) + 2, _MOST_POINTS)
        omega = np.union1d(omega, np.linspace(omega[0], felt, count))
        error, gains = self._responses(loop, K, omega)
        ratio = np.linalg.det(np.eye(loop.inputs) + error)
        # Where the error's gain never falls below 1, no grid follows the curve to its end.
        ends = loop.discrete or radii[-1] < 1
        stable = ends and abs(np.unwrap(np.angle(ratio))[-1]) < math.pi / 2
        distance = float(abs(ratio).min())
        return Delayed(bool(stable), coupling(gains, loop.wiring), distance, float(radii.max()))
