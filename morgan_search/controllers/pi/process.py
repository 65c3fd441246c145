"""The plant as the PI form sees it: frequency responses, and a simple model of each element."""

import math
from dataclasses import replace

import numpy as np

from morgan_search.controllers.pi.fitting import Lag, first_order
from morgan_search.controllers.robust.given import default_period, round_period, true_model
from morgan_search.lti.delays import delayed_response
from morgan_search.lti.response import response
from morgan_search.lti.sampling import sampled
from morgan_search.lti.system import Array, ComplexArray, System, bus
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import Requirements

_INTEGRATOR = 1e-7  # of the fastest pole or the period: a pole this slow is a zero, rounded
_NO_GAIN = 1e-6  # of an element's peak, or of the gain matrix's largest singular value
_BELOW_SLOWEST = 100  # the frequencies begin this far below the slowest pole and dead time
_PER_DECADE = 32
_MOST_SAMPLES = 400  # in all delay lines, where we choose a period that is shorter than usual
_RADIANS_PER_SAMPLE = 0.05  # at a bandwidth that is asked for


class NoPiForm(Exception):
    """PI loops behind a decoupler cannot control this plant, for the reason given."""


class Process:
    """Responses are from [inputs; disturbances] to the outputs, at `omega` up to Nyquist's."""

    def __init__(self, plant: Plant, requirements: Requirements) -> None:
        self.m, self.inputs = m, inputs = plant.n_outputs, plant.n_inputs
        self._signals = bus("u", inputs) + bus("disturbance", len(plant.disturbances))
        self.model = model = true_model(plant)
        self.period = period = _period(plant, model, requirements)
        if inputs < m:
            raise NoPiForm("there are fewer inputs than outputs")
        speeds, self.integrators = _speeds(model, period)
        longest = max(max(model.lags) * (period if model.discrete else 1), 100 * period)
        wanted = min(requirements.bandwidths or [math.inf])
        low, high = min(speeds.min(initial=wanted), 1 / longest) / _BELOW_SLOWEST, np.pi / period
        self.omega: Array = np.geomspace(low, high, int(_PER_DECADE * np.log10(high / low)))
        self.z: ComplexArray = np.exp(1j * self.omega * period)
        self.nominal = self.held(model, self.omega)

        # The elements are fitted on fewer points, the first of which stands for the steady state.
        self.few = np.r_[0, _PER_DECADE : len(self.omega) : 3]
        self.coarse: Array = np.append(low / 1e3, self.omega[self.few[1:]])
        values = self._response(model, np.append(low / 1e2, self.coarse))
        sizes = abs(values[:2]) + np.finfo(float).tiny
        falls = np.log10(sizes[1] / sizes[0]).round() * (
            sizes[1] > _NO_GAIN * sizes[1].max(1)[:, None]
        )
        self.integrating = falls[:, :inputs].max(axis=1).clip(0).astype(int)
        self._check_integrators(plant)
        self.values: ComplexArray = (
            values[1:] * (1j * self.coarse[:, None, None]) ** self.integrating[:, None]
        )
        """At `coarse`, with the integrator taken out of each output that has one."""
        gains = self.values[0].real
        self.gains: Array = np.where(
            abs(gains) > _NO_GAIN * abs(self.values).max(axis=0), gains, 0
        )[:, :inputs]
        self.values[0, :, :inputs] = self.gains
        self.dead_times = _dead_times(model, self._signals, period)[:m]
        self.steps = self._steps(requirements)
        self.moves = self._moves()
        self.lags: list[list[Lag]] = [
            [
                first_order(self.values[:, i, j], self.coarse, self.dead_times[i, j])
                for j in range(inputs)
            ]
            for i in range(m)
        ]

    def _response(self, system: System, omega: Array) -> ComplexArray:
        angles = omega * self.period if system.discrete else omega
        return delayed_response(system, angles, self._signals)[:, : self.m]

    def held(self, system: System, omega: Array) -> ComplexArray:
        """From the inputs, as the sampled controller sees a model."""
        discrete = system if system.discrete else sampled(system, self.period)
        return self._response(discrete, omega)[:, :, : self.inputs]

    def stretched(self, share: float, late: float) -> System:
        """The model with its dead times longer by a share, and its inputs late by a time."""
        lags = np.array(self.model.lags) * (1 + share)
        lags = (lags + late / self.period).round() if self.model.discrete else lags + late
        return replace(self.model, delays=tuple(lags.tolist()))

    def _check_integrators(self, plant: Plant) -> None:
        if self.integrating.max() > 1:
            name = plant.outputs[self.integrating.argmax()]
            raise NoPiForm(f"{name} integrates twice, which a PI cannot stabilise")
        if self.integrators > self.integrating.sum():
            raise NoPiForm("the plant has an integrator that no PI on an output can hold")

    def _steps(self, requirements: Requirements) -> Array:
        """Unless they are given, those that make the elements as alike as units can."""
        if requirements.steps:
            return np.array(requirements.steps)
        sizes, steps = self._sizes() + np.finfo(float).tiny, np.ones(self.m)
        for _ in range(50):
            steps = (sizes / (sizes / steps[:, None]).sum(axis=0)).sum(axis=1)
        return steps

    def _sizes(self) -> Array:
        """The gains, with those of an integrator at the middle of the frequencies."""
        return np.asarray(abs(self.gains) / np.median(self.omega) ** self.integrating[:, None])

    def _moves(self) -> Array:
        """How far each input goes to move some output by its step."""
        effects = (self._sizes() / self.steps[:, None]).max(axis=0)
        moves = 1 / np.where(effects > 0, effects, 1)
        values = np.linalg.svd(self._sizes() * np.sign(self.gains) * moves / self.steps[:, None])[1]
        if values[-1] <= _NO_GAIN * values[0] or self.integrators < self.integrating.sum():
            raise NoPiForm("the inputs cannot hold the outputs apart in the steady state")
        return np.asarray(moves)

    @property
    def scaled_gains(self) -> Array:
        """The gains in steps and moves."""
        return np.asarray(self._sizes() * np.sign(self.gains) * self.moves / self.steps[:, None])


def _period(plant: Plant, model: System, requirements: Requirements) -> float:
    """An element reads an input at least one period late, so a period that we choose is short."""
    if given := plant.period or plant.dt or model.dt:
        return float(given)
    usual, longest = default_period(model), dict.fromkeys(model.inputs, 0.0)
    for name, delay in zip(model.inputs, model.lags, strict=True):
        longest[name] = max(longest[name], delay)
    wanted = min(usual, max(usual / 2.5, sum(longest.values()) / _MOST_SAMPLES))
    if requirements.bandwidths and not any(model.lags):
        wanted = min(wanted, _RADIANS_PER_SAMPLE / max(requirements.bandwidths))
    return round_period(wanted)


def _speeds(model: System, period: float) -> tuple[Array, int]:
    """The sizes of the poles that are not integrators, and the number of those that are."""
    poles = np.linalg.eigvals(model.A).astype(complex)
    if model.discrete:
        poles = np.log(poles[abs(poles) > _INTEGRATOR]) / period
    moving = poles[abs(poles) > _INTEGRATOR * min(abs(poles).max(initial=0), 1 / period)]
    moving = moving[abs(moving) > _INTEGRATOR**2 / period]
    if (moving.real >= -_INTEGRATOR * abs(moving)).any():
        raise NoPiForm("the plant is unstable, and this form is for stable or integrating plants")
    return abs(moving), len(poles) - len(moving)


def _dead_times(model: System, signals: tuple[str, ...], period: float) -> Array:
    """For each element, the least delay of the columns that reach its output."""
    point = 1 + 1j if model.discrete else (1 + 1j) / period / 100
    sizes = abs(response(model, np.array([point]))[0])
    lags = np.array(model.lags, dtype=float) * (period if model.discrete else 1)
    found = np.zeros((len(sizes), len(signals)))
    for j, name in enumerate(signals):
        own = np.array([name == signal for signal in model.inputs])
        if own.any():
            reach = sizes[:, own] >= _NO_GAIN * sizes[:, own].max(axis=1, keepdims=True)
            found[:, j] = np.where(reach, lags[own], np.inf).min(axis=1)
    return found
