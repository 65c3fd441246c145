"""A loop that was designed on a Padé approximation, measured with the true delays."""

import math
from dataclasses import dataclass

import numpy as np

from morgan_search.controllers.loop import Loop, coupling_ratios
from morgan_search.lti.response import Response, boundary
from morgan_search.lti.system import Array, ComplexArray, System
from morgan_search.model.plant import Plant

_MOST_POINTS = 20_000
_POINTS_PER_TURN = 24  # of the longest delay's phase


@dataclass(frozen=True)
class TrueDelays:
    """The loop with the true delays in place of their approximation."""

    stable: bool
    coupling: float
    distance: float
    """How near the Nyquist curve of the approximation's error comes to the critical point."""


def longest_delay(plant: Plant) -> float:
    """A bound on the delay from any input to any output."""
    assert plant.delayed is not None
    return float(max(plant.delayed.input_delays) + max(plant.delayed.output_delays))


def _true_response(plant: Plant, omega: Array) -> ComplexArray:
    delayed = plant.delayed
    assert delayed is not None
    D = np.array(delayed.D, dtype=float)
    rational = np.tile(D + 0j, (len(omega), 1, 1))
    if delayed.A:
        A, B, C = (np.array(M, dtype=float) for M in (delayed.A, delayed.B, delayed.C))
        rational = Response(System(A, B, C, D))(boundary(omega, plant.discrete))
    lags = np.add.outer(
        *(np.array(d, float) for d in (delayed.output_delays, delayed.input_delays))
    )
    routing = np.array(delayed.routing, float)
    return np.asarray(rational * np.exp(-1j * omega[:, None, None] * lags) @ routing)


def true_gains(plant: Plant, loop: Loop, omega: Array) -> Array:
    """|H| from the references to the outputs at these frequencies, with the true delays."""
    m, true = loop.outputs, _true_response(plant, omega)
    K = Response(loop.controller)(boundary(omega, loop.discrete))
    return np.asarray(abs(np.linalg.solve(np.eye(m) - true @ K[:, :, :m], true @ K[:, :, m:])))


def with_true_delays(plant: Plant, loop: Loop) -> TrueDelays:
    """Measure a loop that feeds back outputs, from frequency responses alone.

    Both plants have the same unstable poles. So if the approximate loop is stable, the true one is
    exactly when the ratio of their return differences does not encircle the origin.
    """
    m, approximate, controller = loop.outputs, Response(loop.plant), Response(loop.controller)

    def measured(omega: Array) -> tuple[ComplexArray, Array]:
        points = boundary(omega, loop.discrete)
        true, nominal, K = _true_response(plant, omega), approximate(points), controller(points)
        error = np.linalg.solve(np.eye(m) - nominal @ K[:, :, :m], (nominal - true) @ K[:, :, :m])
        return np.linalg.det(np.eye(m) + error), abs(np.linalg.eigvals(error)).max(axis=1)

    omega = 1.000618 * loop.omega[1:]
    felt = 2 * omega[measured(omega)[1] > 0.1].max(initial=omega[0])
    count = min(
        int(felt * longest_delay(plant) * m * _POINTS_PER_TURN / math.tau) + 2, _MOST_POINTS
    )
    omega = np.union1d(omega, np.linspace(omega[0], felt, count))
    if loop.discrete:
        omega = np.unique(np.minimum(omega, math.pi))
    ratio, gains = measured(omega)[0], true_gains(plant, loop, omega)
    turned = np.unwrap(np.angle(ratio))[-1]
    stable = loop.stable and bool(abs(turned) < math.pi / 2)
    return TrueDelays(stable, float(coupling_ratios(gains).max()), float(abs(ratio).min()))
