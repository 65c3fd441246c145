"""The designer's own estimates of a loop. No verdict rests on them."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from morgan_search.lti.response import Response, boundary
from morgan_search.lti.system import Array, ComplexArray, System

_POINTS = 240
_SMALL = 100
_LAST_BITS = 2 * np.finfo(float).eps
_ROUNDING = 100 * np.finfo(float).eps  # a pole this close to the boundary may lie on either side


def continuous_poles(poles: NDArray[np.inexact], discrete: bool) -> ComplexArray:
    """The poles themselves, or in discrete time log z for all but those at 0."""
    values = poles.astype(complex)
    return np.log(values[values != 0]) if discrete else values


def frequencies(poles: NDArray[np.inexact], discrete: bool, count: int = 80) -> Array:
    """So many frequencies over the range of the poles, and one close to each resonance."""
    rates = continuous_poles(poles, discrete)
    sizes = abs(rates)[abs(rates) > 1e-9 * abs(rates).max(initial=0)]
    low, high = (sizes.min() / 100, sizes.max() * 100) if sizes.size else (0.01, 100)
    low, high = (min(low, 0.01), math.pi) if discrete else (low, high)
    # The odd factor keeps the points off poles and zeros that lie on the boundary.
    omega: Array = np.concatenate([np.geomspace(low, high, count), rates.imag[rates.imag > 0]])
    return 1.000618 * omega


class Loop:
    """A plant under a controller whose inputs are the measurements and then the references.

    The measurements are the plant's states, or else its outputs. Frequencies are in radians per
    unit of time, and in discrete time per sample.
    """

    def __init__(
        self, plant: System, controller: System, measures_states: bool, discrete: bool
    ) -> None:
        self.plant, self.controller = plant, controller
        self.measures_states, self.discrete = measures_states, discrete
        (n, inputs), m, k = plant.B.shape, len(plant.C), len(controller.A)
        # Each signal is a matrix that acts on: the plant's states, the controller's, the
        # references, a disturbance at the plant's inputs.
        x, w, v, d = np.split(np.eye(n + k + m + inputs), np.cumsum([n, k, m]))
        free, direct = (x, np.zeros((n, inputs))) if measures_states else (plant.C @ x, plant.D)
        applied = np.linalg.solve(
            np.eye(inputs) - controller.D[:, :-m] @ direct,
            controller.C @ w + controller.D @ np.vstack([free, v]) + d,
        )
        received = np.vstack([free + direct @ applied, v])
        rates = np.vstack(
            [plant.A @ x + plant.B @ applied, controller.A @ w + controller.B @ received]
        )
        signals = np.vstack([plant.C @ x + plant.D @ applied, applied])
        self.system = System(
            rates[:, : n + k], rates[:, n + k :], signals[:, : n + k], signals[:, n + k :]
        )
        """From the references and a disturbance at the plant's inputs, to y and those inputs."""
        self.outputs = m
        self.response = Response(self.system)

    @property
    def poles(self) -> ComplexArray:
        """All poles of the loop, the hidden ones too."""
        return self.response.poles

    @cached_property
    def stability_margin(self) -> float:
        """The distance of the worst pole from the boundary, negative if it is unstable."""
        return float(1 - abs(self.poles).max() if self.discrete else -self.poles.real.max())

    @cached_property
    def stable(self) -> bool:
        """Whether every pole is stable by more than rounding can account for."""
        return bool(self.stability_margin > _ROUNDING * np.linalg.norm(self.response.balanced.A, 1))

    @cached_property
    def omega(self) -> Array:
        """Where the loop is measured: ascending from 0, with each resonance and its sides."""
        rates = continuous_poles(self.poles, self.discrete)
        sharp = rates[rates.imag > 10 * abs(rates.real)]
        sides = (sharp.imag + np.outer([-1, 0, 1], sharp.real)).ravel()
        slow = abs(rates[abs(rates) < 1e-8 * abs(rates).max(initial=0)])
        omega = np.concatenate([[0], frequencies(self.poles, self.discrete, _POINTS), sides, slow])
        return np.unique(np.minimum(omega, math.pi) if self.discrete else omega)

    @cached_property
    def transfer(self) -> ComplexArray:
        """The transfer matrix of `system` at each frequency."""
        return self.response(boundary(self.omega, self.discrete))

    @cached_property
    def gains(self) -> Array:
        """|H| at each frequency, where H leads from the references to the outputs."""
        return np.asarray(abs(self.transfer[:, : self.outputs, : self.outputs]))

    @cached_property
    def coupling(self) -> float:
        """The largest gain from a reference to another output, over the peak gain to its own."""
        return float(coupling_ratios(self.gains).max())

    def rounded_otherwise(self) -> list["Loop"]:
        """The loop with other last bits. Figures that change with them are rounding errors."""
        rng = np.random.default_rng(0)

        def shaken(system: System) -> System:
            return System(*(M * (1 + _LAST_BITS * rng.normal(size=M.shape)) for M in system))

        kind = self.measures_states, self.discrete
        return [
            Loop(shaken(self.plant), shaken(self.controller), *kind)
            for _ in range(3 if len(self.system.A) <= _SMALL else 1)
        ]

    def bandwidths(self) -> Array:
        """For each channel, the last frequency at which its gain is 1/√2 of the peak."""
        found = []
        for gain in np.einsum("kii->ik", self.gains):
            level = gain.max() / math.sqrt(2)
            k = int(np.flatnonzero(gain >= level).max(initial=0))
            if k + 1 < len(gain):
                found.append(np.interp(-level, -gain[k : k + 2], self.omega[k : k + 2]))
            else:
                found.append(math.pi if self.discrete else math.inf)
        return np.array(found)


def coupling_ratios(gains: Array) -> Array:
    """Each entry of |H| over the peak of its column's diagonal entry, and 0 on the diagonal."""
    with np.errstate(all="ignore"):
        ratios = gains * (1 - np.eye(gains.shape[1])) / np.diag(gains.max(axis=0))
    return np.where(np.isnan(ratios), math.inf, ratios)
