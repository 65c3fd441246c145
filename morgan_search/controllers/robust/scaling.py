"""The task in its own units: outputs in their steps, and inputs in their planned peaks."""

import math

import numpy as np

from morgan_search.controllers.robust.corners import Errors
from morgan_search.controllers.robust.cost import Aims, Planned
from morgan_search.controllers.robust.feedback import Estimator
from morgan_search.controllers.robust.models import Models
from morgan_search.controllers.robust.plan import Plan
from morgan_search.lti.connect import in_units
from morgan_search.lti.delays import delayed_response, fed_by, routing
from morgan_search.lti.reduction import truncated
from morgan_search.lti.system import Array, System
from morgan_search.model.requirements import USUAL_ERROR, Requirements

_MARGIN = 2  # the loop is to stay stable at this multiple of the errors
_LEAST_USE = 0.1  # an input that the plan leaves alone counts as if it made this much of a step
_DECADES = (2, 1.5)  # of the grid, below and above the speeds
_PER_DECADE = (7, 20)  # below a third of the speeds, and around the crossover
RESONANT = 0.1
"""A mode of the plant with less damping gets frequencies of its own."""

_MOST_RESONANCES = 12
_TURN = 0.8  # radians of the longest delay between two frequencies
_MOST_FREQUENCIES = 60  # that resolve the delays
_READS = 1e-9  # the relative error with which the sensors may give y
_UNSEEN = 1e-7  # of a disturbance's effect on the states
_PROCESS = Aims(coupling=0.5, load=1, tracking=0.6, most_noise=10)
_LAG = 0.25  # the price of a channel's mean delay, which more roll-off lengthens
_EFFORT = 0.3  # the price of a plan's inputs


class Scaled:
    """The models, the estimator and the errors, around a first plan. Speeds are per sample."""

    def __init__(
        self, models: Models, plan: Plan, required: Requirements, least: float = 0
    ) -> None:
        """The feedback is made for the channels' speed, or for `least` if the delays allow that."""
        self.plan, model, m = plan, models.nominal, len(models.outputs)
        self._period = period = float(model.dt) or 1.0
        self.speeds = np.array(plan.bandwidths) * period
        rates = _rates(model)
        longest = max(lags := fed_by(model, models.inputs).lags)
        # Feedback cannot be much faster than the delays, nor slower than an unstable mode.
        least = min(least, USUAL_ERROR / (required.delay_error or 1e-300)) * period
        speed = min(
            max(np.median(self.speeds), least), 1 / np.median([*filter(None, lags)] or [1e-300])
        )
        self._speed = speed = float(max(speed, rates.real.max(initial=0)))
        self.omega = _frequencies(self.speeds, speed, rates, longest, model.discrete)
        self.aims = _PROCESS if longest else Aims()
        group = {i: k for k, each in enumerate(required.groups or ()) for i in each}
        labels = [group.get(i, i) for i in range(m)]
        self.apart: Array = np.not_equal.outer(labels, labels).astype(float)

        steps = np.array(required.steps or [1.0] * m)
        self.units, states = self._units(models, steps, required.observer)
        self.models = models.in_units(self.units, states)
        self.estimator = self._estimator(required)
        self.limits: Array | None = None
        """The lowest and highest inputs, and their largest changes in a sample."""
        if required.limits:
            sizes = [self.units[name] for name in models.inputs]
            self.limits = np.array(required.limits) * [[1], [1], [period]] / sizes
        late = USUAL_ERROR / max(self.speeds.max(), speed)
        self.errors = _errors(required, period, late, bool(longest))

    def _units(
        self, models: Models, steps: Array, observer: bool
    ) -> tuple[dict[str, float], Array]:
        """States and further sensors count in what the planned peaks make of them."""
        model, m, n = models.nominal, len(steps), len(models.nominal.A)
        planned = delayed_response(self.plan.system, self.omega, self.plan.references)
        point = np.exp(self._speed * (0.3 + 1j)) if model.discrete else self._speed * (0.3 + 1j)
        feeds = routing(model, models.inputs + models.disturbances)
        moved = np.linalg.solve(point * np.eye(n) - model.A, model.B)
        x, signals = abs(moved) @ feeds, abs(model.C @ moved + model.D) @ feeds
        effects = (signals[:m] / steps[:, None]).max(axis=0)
        sources = 1 / np.where(effects > 0, effects, 1)
        count = len(models.inputs)
        peaks = abs(planned[:, :count] * steps).max(axis=(0, 2))
        sources[:count] = np.maximum(peaks, _LEAST_USE * sources[:count] * (effects[:count] > 0))
        sources[sources == 0] = 1
        states, sensors = (_positive((M * sources).max(axis=1)) for M in (x, signals[m:]))
        if observer:
            rows = np.hstack([model.C, model.D])
            for k, i in np.argwhere((rows[m:, None] == rows[:m]).all(axis=2)):
                sensors[k] = steps[i]
        names = (*models.inputs, *models.disturbances, *model.outputs, *self.plan.references)
        return dict(zip(names, [*sources, *steps, *sensors, *steps], strict=True)), states

    def _estimator(self, required: Requirements) -> Estimator:
        models, m, observer = self.models, len(self.models.outputs), required.observer
        plant, count = fed_by(models.nominal, models.inputs), len(models.inputs)
        if observer:  # the estimator needs no state that the inputs and sensors cannot tell
            growth, slow = _rates(plant).real, -self.omega[0]
            lean = truncated(plant, growth.max(initial=0) + self._speed)
            plant = lean if sum(_rates(lean).real > slow) == sum(growth > slow) else plant
        rows = np.hstack([plant.C, plant.D * observer])
        reading = np.linalg.lstsq(rows[m:].T, rows[:m].T, rcond=None)[0].T
        is_read = abs(reading @ rows[m:] - rows[:m]).max(axis=1) <= _READS * abs(rows[:m]).max(
            axis=1
        )
        holding = self.plan.holding(count)
        loads, integrated = np.zeros((count, 0)), np.eye(m)[holding & is_read]
        only_y = observer and len(rows) == 2 * m and is_read.all()
        if holding.all() and (only_y or not is_read.any()):
            slow = delayed_response(plant, self.omega[:1], models.inputs)[0, m:]
            slow = slow / np.linalg.norm(slow, axis=1, keepdims=True).clip(1e-300)
            size = min(count, m, len(slow))
            loads = np.linalg.svd(np.vstack([slow.real, slow.imag]))[2][:size].T
            integrated = integrated[:0]
        rejection = self._rejection(len(plant.A), required.reject and not observer)
        return Estimator(
            plant, count, m, self._speed, observer, loads, integrated, reading, *rejection
        )

    def _rejection(self, n: int, wanted: bool) -> tuple[Array, Array]:
        """Where the plan's law keeps the disturbances off y, the feedback must do as it does."""
        count, m = len(self.models.inputs), len(self.apart)
        if wanted and (loop := self.plan.disturbed) and loop.inputs:
            response = delayed_response(in_units(loop, self.units), self.omega, loop.inputs)
            flat = np.hstack([*response.real, *response.imag])
            u, y, x = np.split(flat / np.linalg.norm(flat, axis=0).clip(1e-300), [count, count + m])
            axes, sizes, _ = np.linalg.svd(x)
            if abs(y).max() < _UNSEEN:
                rank = int((sizes > _UNSEEN * sizes[0]).sum())
                return axes[:, rank:].T, u @ np.linalg.pinv(x, rcond=_UNSEEN)
        return np.eye(n), np.zeros((count, n))

    def planned(self, plan: Plan) -> Planned:
        """The response of a plan."""
        models, system = self.models, in_units(plan.system, self.units)
        response = delayed_response(system, self.omega, plan.references + models.disturbances)
        count, m = len(models.inputs), len(models.outputs)
        return Planned(response[:, :count], response[:, count + m :][:, : len(models.sensors)])

    def price(self, plan: Plan, planned: Planned) -> float:
        """What a plan costs on the model itself."""
        system, count, m = (
            in_units(plan.system, self.units),
            len(self.models.inputs),
            len(self.apart),
        )
        slow = self.speeds.min() / 30
        own = delayed_response(system, np.array([slow]), plan.references)[0, count : count + m]
        lag = float(np.log(abs(1 - np.diag(own))).mean())
        return _LAG * lag + _EFFORT * float(np.log(abs(planned.u[:, :, :m]).max()))


def _positive(sizes: Array) -> Array:
    """What nothing moves keeps the user's unit."""
    return np.where(sizes > 1e-150, sizes, 1)


def _rates(model: System) -> np.ndarray:
    poles = np.linalg.eigvals(model.A).astype(complex)
    return np.log(poles[poles != 0]) if model.discrete else poles


def _frequencies(
    speeds: Array, speed: float, rates: np.ndarray, longest: float, discrete: bool
) -> Array:
    """A sweep around the speeds, with the resonances, the fast modes and the turns of a delay."""
    low = min(speeds.min(), 1 / (longest or 1e-300)) / 10 ** _DECADES[0]
    high = max(speeds.max(), speed) * 10 ** _DECADES[1]
    top = math.pi if discrete else max(3 * abs(rates).max(initial=0), 10 * high)
    high, middle = min(high, top), low * 10 ** _DECADES[0] / 3
    parts = [
        np.geomspace(low, middle, 2 + int(_PER_DECADE[0] * math.log10(middle / low)))[:-1],
        np.geomspace(middle, high, 2 + int(_PER_DECADE[1] * math.log10(high / middle))),
        np.geomspace(high, top, 2 + int(3 * math.log10(top / high)))[1:],
    ]
    sharp = rates[(rates.imag > low) & (abs(rates.real) < RESONANT * abs(rates))]
    sharp = sharp[np.argsort(abs(np.log(sharp.imag / speed)))][:_MOST_RESONANCES]
    width = np.maximum(abs(sharp.real), 0.005 * sharp.imag)
    parts.append((sharp.imag + np.outer([-1, 0.2, 1], width)).ravel())
    if longest:
        gap = _TURN / longest
        parts.append(
            np.arange(gap / (10 ** (1 / _PER_DECADE[1]) - 1), high, gap)[:_MOST_FREQUENCIES]
        )
        if len(parts[-1]):
            parts[1] = parts[1][(parts[1] < parts[-1][0]) | (parts[1] > parts[-1][-1])]
    # The odd factor keeps the points off poles that lie on the boundary.
    return np.unique(np.minimum(np.concatenate(parts) * 1.000618, top))


def _errors(
    required: Requirements, period: float, late: float, dead_time: bool
) -> tuple[Errors, Errors]:
    """Those under which the coupling counts, and the margins. No actuator is taken to be ideal."""
    points = float(bool(required.operating_points))
    stated = Errors(
        required.gain_error, required.delay_error / period, required.delay_share, points
    )
    usual = Errors(USUAL_ERROR, 0 if dead_time else late, USUAL_ERROR * dead_time)
    timed = stated if stated.late or stated.share else usual
    gain = max(stated.gain, usual.gain)
    margin = Errors(
        min(_MARGIN * gain, (1 + 3 * gain) / 4),
        _MARGIN * timed.late,
        min(_MARGIN * timed.share, 1),
        points,
    )
    return stated if required.has_errors else usual, margin
