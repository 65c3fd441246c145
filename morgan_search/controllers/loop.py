"""The designer's own estimates of a loop. No verdict rests on them."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from morgan_search.controllers.units import Units
from morgan_search.lti.response import Response, boundary
from morgan_search.lti.system import Array, ComplexArray, System
from morgan_search.model.groups import Groups

_POINTS = 160
_BEYOND_THE_POLES = 100  # the frequencies reach this far on either side
_SHARP = 10  # a pole this much nearer to the axis than to the origin makes a peak between points
_OFF_GRID = 1.000618  # keeps the points off poles and zeros that lie on the boundary
_SMALL = 100  # states, up to which a loop is tried with other last bits several times
_LAST_BITS = 2 * np.finfo(float).eps
_ROUNDING = 100 * np.finfo(float).eps  # a pole this close to the boundary may lie on either side


class Wiring(NamedTuple):
    """What a controller measures, and what counts against its loop."""

    sensors: tuple[int, ...] | None
    """The plant's rows that are fed back, or None for its states."""
    feedforward: tuple[int, ...]
    """The disturbances that are measured."""
    weights: Array
    """How much the gain from each reference (column) to each output counts as coupling."""
    rejecting: Array | None = None
    """How much the gain from each disturbance to each output counts, if they must be rejected."""


def coupling_weights(steps: Array, groups: Groups | None) -> Array:
    """In units of the steps, and 0 within a group."""
    weights = steps / steps[:, None] * (1 - np.eye(len(steps)))
    for group in groups or ():
        weights[np.ix_(group, group)] = 0
    return np.asarray(weights)


def coupling(gains: Array, wiring: Wiring) -> float:
    """From |H|: the largest gain from a reference to another output, over the peak to its own."""
    peaks = gains.max(axis=0)
    worst = float((peaks * wiring.weights / np.diag(peaks)).max())
    return math.inf if math.isnan(worst) else worst


def bandwidth(omega: Array, gain: Array) -> float:
    """Where the gain first falls to 1/√2 of that at rest, or of its peak if it blocks a step."""
    start = 0 if gain[0] > 1 / 2 else int(gain.argmax())
    level = gain[start] / math.sqrt(2)
    if not len(below := start + np.flatnonzero(gain[start:] < level)):
        return float(omega[-1])
    around = slice(below[0] - 1, below[0] + 1)
    return float(np.interp(-level, -gain[around], omega[around]))


class Loop:
    """A plant from [u; disturbances] to [y; sensors], under a controller.

    Frequencies are in radians per unit of time, and in discrete time per sample.
    """

    def __init__(self, plant: System, controller: System, wiring: Wiring) -> None:
        self.plant, self.controller, self.wiring = plant, controller, wiring
        self.discrete = plant.discrete
        self.outputs, self.inputs = m, inputs = len(wiring.weights), len(controller.D)
        (n, width), k = plant.B.shape, len(controller.A)
        # Each signal is a matrix that acts on: the plant's states, the controller's, the
        # references, what is added to the plant's inputs and disturbances.
        x, w, v, d = np.split(np.eye(n + k + m + width), np.cumsum([n, k, m]))
        if wiring.sensors is None:
            free, direct = x, np.zeros((n, width))
        else:
            free, direct = plant.C[list(wiring.sensors)] @ x, plant.D[list(wiring.sensors)]
        others = np.vstack([d[inputs:][list(wiring.feedforward)], v])
        u = np.linalg.solve(
            np.eye(inputs) - controller.D[:, : len(free)] @ direct[:, :inputs],
            controller.C @ w + controller.D @ np.vstack([free + direct @ d, others]),
        )
        acting = d + np.pad(u, ((0, width - inputs), (0, 0)))
        received = np.vstack([free + direct @ acting, others])
        rates = np.vstack(
            [plant.A @ x + plant.B @ acting, controller.A @ w + controller.B @ received]
        )
        signals = np.vstack([plant.C[:m] @ x + plant.D[:m] @ acting, acting[:inputs]])
        self.system = System(
            rates[:, : n + k], rates[:, n + k :], signals[:, : n + k], signals[:, n + k :]
        )
        """From the references, additions to u and the disturbances, to y and the inputs."""
        self.response = Response(self.system)

    def around(self, plant: System) -> "Loop":
        """The same controller with another plant."""
        return Loop(plant, self.controller, self.wiring)

    @property
    def poles(self) -> ComplexArray:
        """All poles of the loop, the hidden ones too."""
        return self.response.poles

    @cached_property
    def rates(self) -> ComplexArray:
        """The poles, or in discrete time log z for all but those at 0."""
        return np.log(self.poles[self.poles != 0]) if self.discrete else self.poles

    @cached_property
    def stable(self) -> bool:
        """Whether every pole is stable by more than rounding can account for."""
        margin = 1 - abs(self.poles).max() if self.discrete else -self.poles.real.max()
        return bool(margin > _ROUNDING * np.linalg.norm(self.response.balanced.A, 1))

    @cached_property
    def omega(self) -> Array:
        """Where the loop is looked at: ascending from 0, with each resonance and its sides."""
        rates = self.rates[self.rates != 0]
        speeds = abs(rates) if len(rates) else np.ones(1)
        high = math.pi if self.discrete else speeds.max() * _BEYOND_THE_POLES
        sweep = np.geomspace(min(speeds.min(), high) / _BEYOND_THE_POLES, high, _POINTS)
        sharp = rates[rates.imag > _SHARP * abs(rates.real)]
        sides = (sharp.imag + np.outer([-1, 1], sharp.real)).ravel()
        omega = _OFF_GRID * np.concatenate([[0], sweep, rates.imag[rates.imag > 0], sides])
        return np.unique(np.minimum(omega, high))

    @cached_property
    def transfer(self) -> ComplexArray:
        """The transfer matrix of `system` at each frequency."""
        return self.response(boundary(self.omega, self.discrete))

    @cached_property
    def gains(self) -> Array:
        """|H| at each frequency, where H leads from the references to the outputs."""
        return np.asarray(abs(self.transfer[:, : self.outputs, : self.outputs]))

    def input_sizes(self, units: Units) -> Array:
        """The largest gain from each reference to the inputs, in these units."""
        gains = abs(self.transfer[:, self.outputs :, : self.outputs]) / units.inputs[:, None]
        return np.asarray(np.linalg.norm(gains, axis=1).max(axis=0) * units.outputs)

    @cached_property
    def coupling(self) -> float:
        """The largest gain from a reference to another output, over the peak gain to its own."""
        return coupling(self.gains, self.wiring)

    @cached_property
    def leak(self) -> float:
        """The largest gain from a disturbance to an output, as far as that counts."""
        if (weights := self.wiring.rejecting) is None:
            return 0
        gains = abs(self.transfer[:, : self.outputs, self.outputs + self.inputs :])
        return float((gains * weights).max(initial=0))

    def rounded_otherwise(self) -> list["Loop"]:
        """The loop with other last bits. Figures that change with them are rounding errors."""
        rng = np.random.default_rng(0)

        def shaken(system: System) -> System:
            A, B, C, D = (M * (1 + _LAST_BITS * rng.normal(size=M.shape)) for M in system)
            return System(A, B, C, D, system.dt)

        return [
            Loop(shaken(self.plant), shaken(self.controller), self.wiring)
            for _ in range(3 if len(self.system.A) <= _SMALL else 1)
        ]

    def bandwidths(self) -> Array:
        """Of each channel."""
        return np.array([bandwidth(self.omega, gain) for gain in np.einsum("kii->ik", self.gains)])
