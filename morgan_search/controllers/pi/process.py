"""The plant as the PI form sees it: frequency responses, and a simple model of each element."""

import math
from dataclasses import replace

import numpy as np

from morgan_search.controllers.pi.fitting import first_order
from morgan_search.controllers.robust.given import default_period, true_model
from morgan_search.lti.delays import delayed_response
from morgan_search.lti.response import response
from morgan_search.lti.sampling import round_period, sampled
from morgan_search.lti.system import Array, ComplexArray, System, bus
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import Requirements
from morgan_search.running.parts import Indices

_INTEGRATOR = 1e-7  # of the fastest pole or the period: a pole this slow is a zero, rounded
_NO_GAIN = 1e-6  # of an element's peak, or of the gain matrix's largest singular value
_BELOW_SLOWEST = 1000  # the frequencies begin this far below the slowest pole and dead time
_PER_DECADE = 32
_LIGHT_DAMPING = 0.1
_MOST_SAMPLES = 400  # in all delay lines, where we choose a period that is shorter than usual
_SAMPLES_PER_RESPONSE = 25  # in the response time of the quickest loop
_FEWEST_SAMPLES = 4  # in any response time
_SPEED_UP = 4  # of a loop over its lag, where no dead time holds it back


class NoPiForm(Exception):
    """PI loops behind a decoupler cannot control this plant, for the reason given."""


def process_of(plant: Plant, requirements: Requirements) -> "Process":
    """At the plant's period, or else at one that is short beside the quickest loop.

    An element reads an input at least one period late, which a short period makes harmless.
    """
    if plant.n_inputs < plant.n_outputs:
        raise NoPiForm("there are fewer inputs than outputs")
    model = true_model(plant)
    if given := plant.period or plant.dt or model.dt:
        return Process(plant, model, float(given), requirements)
    usual, longest = default_period(model), dict.fromkeys(model.inputs, 0.0)
    for name, delay in zip(model.inputs, model.lags, strict=True):
        longest[name] = max(longest[name], delay)
    trial = usual / _SAMPLES_PER_RESPONSE
    times = Process(plant, model, trial, requirements).response_times
    # A pure gain or integrator has no time of its own.
    own = times[times > _FEWEST_SAMPLES * trial].tolist()
    if requirements.bandwidths:
        own += [max(1 / max(requirements.bandwidths), min(longest.values()))]
    wanted = min(own) / _SAMPLES_PER_RESPONSE if own else usual
    wanted = max(wanted, min(usual, sum(longest.values()) / _MOST_SAMPLES))
    return Process(plant, model, round_period(wanted), requirements)


class Process:
    """`omega` are frequencies up to Nyquist's, and `z` their points on the unit circle.

    `values` is the response from [inputs; disturbances] at the `coarse` frequencies, the first of
    which stands for the steady state. The integrator is taken out of each output that has one.
    """

    def __init__(
        self, plant: Plant, model: System, period: float, requirements: Requirements
    ) -> None:
        self.m, self.inputs = plant.n_outputs, plant.n_inputs
        self.model, self.period = model, period
        self._signals = bus("u", self.inputs) + bus("disturbance", len(plant.disturbances))
        poles, self.integrators = _poles(model, period)
        longest = max(max(model.lags) * (period if model.discrete else 1), 100 * period)
        wanted = min(requirements.bandwidths or [math.inf])
        low, high = (
            min(abs(poles).min(initial=wanted), 1 / longest) / _BELOW_SLOWEST,
            np.pi / period,
        )
        even = np.geomspace(low, high, int(_PER_DECADE * np.log10(high / low)))
        self.omega: Array = np.union1d(even, _resonances(poles, period).clip(low, high))
        self.z: ComplexArray = np.exp(1j * self.omega * period)
        self.few = np.r_[0, 2 * _PER_DECADE : len(self.omega) : 3]
        self.coarse: Array = np.append(low / 10, self.omega[self.few[1:]])

        self.integrating = self._integrating(plant)
        taken_out = (1j * self.coarse[:, None, None]) ** self.integrating[:, None]
        self.values: ComplexArray = self._response(model, self.coarse) * taken_out
        steady = self.values[0].real
        self.values[0] = np.where(abs(steady) > _NO_GAIN * abs(self.values).max(axis=0), steady, 0)
        self.gains: Array = self.values[0, :, : self.inputs].real
        if not self.gains.any(axis=1).all():
            name = plant.outputs[self.gains.any(axis=1).argmin()]
            raise NoPiForm(f"no input moves {name} in the steady state")
        self.dead_times = _dead_times(model, self._signals, period)[: self.m]
        self.lags = [
            [first_order(self.values[:, i, j], self.coarse, late) for j, late in enumerate(row)]
            for i, row in enumerate(self.dead_times[:, : self.inputs])
        ]
        self.response_times: Array = np.array(
            [
                np.median([self.response_time(i, j) for j, gain in enumerate(row) if gain])
                for i, row in enumerate(self.gains)
            ]
        )
        # What an integrator reaches in the time of a lag stands for its gain.
        gains = self.gains * (_SPEED_UP * self.response_times[:, None]) ** self.integrating[:, None]
        self.steps: Array = np.array(requirements.steps or _even_steps(abs(gains)))
        effects = (abs(gains) / self.steps[:, None]).max(axis=0)
        self.moves: Array = 1 / np.where(effects > 0, effects, 1)
        """How far each input goes to move some output by its step."""
        self.scaled_gains: Array = gains * self.moves / self.steps[:, None]
        alike = gains / _even_steps(abs(gains))[:, None]
        spread = np.linalg.svd(alike / np.maximum(abs(alike).max(axis=0), np.finfo(float).tiny))[1]
        if spread[-1] <= _NO_GAIN * spread[0] or self.integrators < self.integrating.sum():
            raise NoPiForm("the inputs cannot hold the outputs apart in the steady state")

    def response_time(self, output: int, j: int) -> float:
        """Roughly how quick a loop around this element will be."""
        _, lag, late = self.lags[output][j]
        times = (2 * (late + lag), 0) if self.integrating[output] else (2 * late, lag / _SPEED_UP)
        return max(*times, _FEWEST_SAMPLES * self.period)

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

    def _integrating(self, plant: Plant) -> Indices:
        """How often each output integrates, which shows in its first slope."""
        values = self._response(self.model, self.coarse[0] * np.array([1, 10]))
        first, second = abs(values[:, :, : self.inputs]) + np.finfo(float).tiny
        slopes = np.log10(first / second).round() * (first > _NO_GAIN * first.max(axis=1)[:, None])
        counts = slopes.max(axis=1).clip(0).astype(np.intp)
        if counts.max() > 1:
            name = plant.outputs[counts.argmax()]
            raise NoPiForm(f"{name} integrates twice, which a PI cannot stabilise")
        if self.integrators > counts.sum():
            raise NoPiForm("the plant has an integrator that no PI on an output can hold")
        return np.asarray(counts)


def _even_steps(sizes: Array) -> Array:
    """The units of the outputs in which, with suitable inputs, all rows and columns sum alike."""
    sizes, steps = sizes[:, sizes.any(axis=0)], sizes.max(axis=1)
    for _ in range(50):
        steps = (sizes / (sizes / steps[:, None]).sum(axis=0)).sum(axis=1)
        steps *= len(sizes) / sizes.shape[1]
    return np.asarray(steps)


def _resonances(poles: ComplexArray, period: float) -> Array:
    """Frequencies across each peak that an even grid would miss, where sampling shows it."""
    sharp = poles[-poles.real < _LIGHT_DAMPING * poles.imag][:, None]
    across = sharp.imag + sharp.real * np.tan(np.linspace(-1.4, 1.4, 7))
    return np.asarray(abs(np.angle(np.exp(1j * across * period))).ravel() / period)


def _poles(model: System, period: float) -> tuple[ComplexArray, int]:
    """The poles that are not integrators, and the number of those that are."""
    poles = np.linalg.eigvals(model.A).astype(complex)
    if model.discrete:
        poles = np.log(poles[abs(poles) > _INTEGRATOR]) / period
    moving = poles[abs(poles) > _INTEGRATOR * min(abs(poles).max(initial=0), 1 / period)]
    moving = moving[abs(moving) > _INTEGRATOR**2 / period]
    if (moving.real >= -_INTEGRATOR * abs(moving)).any():
        raise NoPiForm(
            "the plant is unstable or undamped, and this form is for stable or integrating plants"
        )
    return moving, len(poles) - len(moving)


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
