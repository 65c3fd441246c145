"""The loop of a plant and a controller with states, measured in doubles."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from morgan_search.lti.system import Array, ComplexArray, System, bus
from morgan_search.model.controller import Controller
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import Requirements
from morgan_search.verifier.measured.frequency import (
    OFF_THE_POLES,
    continuous_poles,
    coupling_ratios,
    peak,
    same_group,
)
from morgan_search.verifier.measured.nyquist import Trace, traced
from morgan_search.verifier.measured.plants import (
    LoopPlant,
    as_given,
    has_own_states,
    of_matrices,
)
from morgan_search.verifier.measured.resolvent import Response
from morgan_search.verifier.measured.wiring import Sizes, folded, joined

_BEYOND = 100  # the grid reaches this far past the slowest and the fastest pole
_PER_DECADE = 16
_RESONANT = 0.2  # a pole with less damping has a peak that the grid could miss
_PER_TURN = 8  # points for each turn of the longest delay's phase
_FEWEST_TURNS, _MOST_TURNS = 8, 2500
_FELT = 0.1  # a gain around the delays that leaves a ripple on the responses
_WORTH_REFINING = 1.01  # a channel's peak is within a quarter of this excess otherwise
_LAST_BITS = 2 * np.finfo(float).eps
_ROUNDING = 100 * np.finfo(float).eps  # a pole this close to the boundary may lie on either side
_SINGULAR = 1e-9  # a group whose references are this close to dependent is not controlled


class ControlledLoop:
    """A plant under a controller whose signals are named as `wiring` reads them.

    Frequencies are in radians per unit of time, and in discrete time per sample.
    """

    def __init__(
        self, plant: LoopPlant, controller: System, sizes: Sizes, requirements: Requirements
    ) -> None:
        self.plant, self.controller, self.sizes = plant, controller, sizes
        self.requirements, self.discrete = requirements, bool(plant.dt)
        (m, inputs, p, q, _), n = sizes, len(plant.system.A)
        self.steps = np.array(requirements.steps or (1,) * m, dtype=float)
        self.system = joined(plant.seen, controller, sizes)
        self.response = Response(self.system, m + inputs)
        self.has_delays = bool(len(self.response.lags))
        # The rows and the columns of `transfer`. Rows of y are columns of the references.
        self.y, self.u = slice(m), slice(m, m + inputs)
        self.disturbances, self.pushes = (
            slice(m + inputs, m + inputs + q),
            slice(m + inputs + q, None),
        )
        self.noises = slice(self.pushes.start + n + m, self.pushes.start + n + m + p)

    def around(self, plant: LoopPlant) -> "ControlledLoop":
        """The same controller on another plant."""
        return ControlledLoop(plant, self.controller, self.sizes, self.requirements)

    def opened(self) -> "ControlledLoop":
        """The plant with no controller."""
        nothing = System.gain(np.zeros((self.sizes.inputs, 0)), self.plant.dt)
        return ControlledLoop(self.plant, nothing, self.sizes, self.requirements)

    @property
    def poles(self) -> ComplexArray:
        """All poles, the hidden ones too. A loop with delays has too many to list."""
        return np.zeros(0, complex) if self.has_delays else self.response.resolvent.poles

    @cached_property
    def rates(self) -> ComplexArray:
        """The poles as s or log z, with any delays left out, but for the plant's repeated modes."""
        rates = continuous_poles(self.response.resolvent.poles, self.discrete)
        for mode in self.plant.repeated:
            if abs(mode) <= self.plant.slack:
                rates = np.delete(rates, abs(rates).argmin())
        return rates

    @cached_property
    def _noise(self) -> float:
        return float(_ROUNDING * self.response.resolvent.size)

    def _grid(self) -> Array:
        """From 0 to beyond the fastest pole, with each resonance and its sides."""
        rates = self.rates
        sizes = np.concatenate([abs(rates)[abs(rates) > self._noise], 1 / self.response.lags])
        low, high = (sizes.min(), sizes.max()) if len(sizes) else (1, 1)
        low, high = (min(low, 1), math.pi) if self.discrete else (low, high * _BEYOND)
        count = math.ceil(_PER_DECADE * math.log10(high / low * _BEYOND)) + 1
        sweep = np.geomspace(low / _BEYOND, high, count) * OFF_THE_POLES
        sharp = rates[_RESONANT * rates.imag > abs(rates.real)]
        widths = np.maximum(abs(sharp.real), self._noise)
        parts = [sweep, (sharp.imag + np.outer([-1, 1e-3, 1], widths)).ravel()]
        if self.discrete:
            parts.append(self._even(math.pi))
        singular = len(self.plant.repeated) or (abs(rates) <= self._noise).any()
        start = low / _BEYOND**2 if singular else 0
        return np.unique(np.clip(np.concatenate([[start], *parts]), start, high))

    def _even(self, end: float) -> Array:
        """Evenly spaced frequencies that follow the phase of the longest delay."""
        turn = math.tau / self.response.lags.max(initial=self.discrete)
        turns = min(max(end / turn, _FEWEST_TURNS / 2), _MOST_TURNS)
        end = end if self.discrete else max(turns, _FEWEST_TURNS) * turn
        return np.linspace(0, end, math.ceil(_PER_TURN * max(turns, end / turn)) + 1)[1:]

    @cached_property
    def _trace(self) -> Trace:
        omega, rates = self._grid(), self.rates
        if not self.has_delays:
            poles = self.poles
            margin = 1 - abs(poles) if self.discrete else -poles.real
            return Trace(bool((margin > self._noise).all()), omega, self.response(omega))
        if not self.discrete:
            felt = abs(np.linalg.eigvals(self.response(omega)[0])).max(axis=1) > _FELT
            omega = np.union1d(omega, self._even(2 * omega[felt].max(initial=0)))
        # The poles without the delays are poles of the curve, and the repeated modes its zeros.
        everything = continuous_poles(self.response.resolvent.poles, self.discrete)
        unstable, repeated = everything[everything.real > -self.plant.slack], self.plant.repeated
        stand_ins = [-np.maximum(abs(modes), omega[1]) for modes in (unstable, repeated)]
        factors = np.r_[unstable, stand_ins[1]], np.r_[stand_ins[0], repeated]
        trace = traced(omega, self.response(omega), self.response, self.discrete, factors)
        marginal = self.response.neutral or (abs(rates) <= self._noise).any()
        return trace._replace(stable=trace.stable and not marginal)

    @property
    def stable(self) -> bool:
        """Whether every pole is stable by more than rounding can account for."""
        return self._trace.stable

    @property
    def omega(self) -> Array:
        """Where the loop is measured, ascending."""
        return self._trace.omega

    @property
    def transfer(self) -> ComplexArray:
        """At each frequency, from the inputs that `joined` names to y and the applied inputs."""
        return self._trace.values[1]

    def at(self, omega: Array) -> ComplexArray:
        """`transfer` at other frequencies."""
        return self.response(omega)[1]

    def peak(self, size: Callable[[ComplexArray], Array]) -> tuple[float, float]:
        """The largest size of the transfer matrix over all frequencies, and where it is."""
        return peak(self.omega, size(self.transfer), lambda omega: size(self.at(omega)))

    def in_steps(self, transfer: ComplexArray) -> Array:
        """|H| from the references to the outputs, both counted in their steps."""
        return np.asarray(abs(transfer[:, self.y, self.y]) * self.steps / self.steps[:, None])

    @cached_property
    def gains(self) -> Array:
        """That at each frequency."""
        return self.in_steps(self.transfer)

    @cached_property
    def _own_peaks(self) -> Array:
        """For each reference, the peak gain to its own output or group."""
        own = same_group(self.sizes.outputs, self.requirements.groups)
        gains = (self.gains * own).max(axis=1)

        def at(j: int, omega: Array) -> Array:
            return np.asarray((self.in_steps(self.at(omega)) * own)[:, :, j].max(axis=1))

        tops = _WORTH_REFINING * gains.max(axis=0)
        return np.array(
            [peak(self.omega, gains[:, j], partial(at, j), top)[0] for j, top in enumerate(tops)]
        )

    def ratios(self, transfer: ComplexArray) -> Array:
        """The coupling of each entry and frequency, against this loop's own channels."""
        peaks = np.diag(self._own_peaks)[None]
        return coupling_ratios(self.in_steps(transfer), self.requirements.groups, peaks)

    def coupling(self, nominal: "ControlledLoop | None" = None) -> float:
        """The largest gain from a reference to another output, over the peak gain to its own.

        That peak is the one of the `nominal` loop, if this one has another plant.
        """
        for group in self.requirements.groups or ():
            block = (
                self.transfer[:, group][:, :, group] * self.steps[[group]] / self.steps[[group]].T
            )
            sizes = np.linalg.svd(block, compute_uv=False)
            if not sizes[:, -1].max() > _SINGULAR * sizes.max():
                return math.inf
        return self.peak(lambda transfer: (nominal or self).ratios(transfer).max(axis=(1, 2)))[0]

    def rounded_otherwise(self, seed: int) -> "ControlledLoop":
        """The loop with other last bits. Figures that change with them are rounding errors."""
        rng = np.random.default_rng(seed)

        def shaken(system: System) -> System:
            A, B, C, D = (M * (1 + _LAST_BITS * rng.normal(size=M.shape)) for M in system)
            return replace(system, A=A, B=B, C=C, D=D)

        plant = replace(self.plant, system=shaken(self.plant.system))
        return ControlledLoop(plant, shaken(self.controller), self.sizes, self.requirements)

    @cached_property
    def bandwidths(self) -> Array:
        """For each channel, the first frequency at which it falls to 1/√2 of its steady gain.

        A channel that passes only a band has its peak in place of the steady gain.
        """
        m, gains = self.sizes.outputs, np.einsum("kii->ik", self.gains)
        tops = gains.max(axis=1)
        passes = gains[:, 0] >= np.minimum(tops, 1) / math.sqrt(2)
        levels = np.where(passes, gains[:, 0], tops)[:, None] / math.sqrt(2)
        fallen = np.maximum.accumulate(gains >= levels, axis=1) & (gains < levels)
        first = np.maximum(fallen.argmax(axis=1), 1)
        omega = np.linspace(self.omega[first - 1], self.omega[first], 9, axis=1)
        closer = self.in_steps(self.at(omega.ravel())).reshape(m, -1, m, m)
        found = [
            np.interp(-levels[i, 0], -np.minimum.accumulate(closer[i, :, i, i]), omega[i])
            for i in range(m)
        ]
        return np.where(fallen.any(axis=1), found, math.pi if self.discrete else math.inf)


def _wired(plant: Plant, controller: Controller, states: bool) -> tuple[System, Sizes]:
    """The controller's matrices, with the names that `wiring` reads."""
    m, p = plant.n_outputs, plant.n_states if states else len(plant.sensors) or plant.n_outputs
    measured = [k for k, name in enumerate(plant.disturbances) if name in plant.feedforward]
    if controller.D.shape[1] == p + m:  # it has no use for the measured disturbances
        measured = []
    inputs = *bus("measured", p), *(f"disturbance[{k}]" for k in measured), *bus("reference", m)
    matrices = controller.A, controller.B, controller.C, controller.D
    system = System(*matrices, controller.dt, (), inputs, bus("applied", plant.n_inputs))
    sizes = Sizes(m, plant.n_inputs, p, len(plant.disturbances), tuple(measured))
    return folded(system, "held"), sizes


def close_loops(
    plant: Plant, controller: Controller, requirements: Requirements
) -> tuple[ControlledLoop, ControlledLoop]:
    """The loop with the plant that was designed for, and that with the plant as it was given.

    They are one loop if the plants are the same, or if made-up states are fed back.
    """
    states, dt = not requirements.observer, plant.dt or controller.dt
    wired, sizes = _wired(plant, controller, states)
    given = None if states and not has_own_states(plant) else as_given(plant, states, dt)
    model = given if given and plant.delays_kept else of_matrices(plant, states, dt)
    loop = ControlledLoop(model, wired, sizes, requirements)
    return loop, loop if given in (None, model) else loop.around(given or model)
