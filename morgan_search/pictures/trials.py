"""What the picture of a controller shows, from the simulations that also gave its report."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from morgan_search.lti.system import Array
from morgan_search.model.requirements import Requirements
from morgan_search.pictures.figures import shortened
from morgan_search.results.design import DesignResult
from morgan_search.verifier.measured.controlled import close_loops
from morgan_search.verifier.measured.frequency import OFF_THE_POLES, coupling_ratios
from morgan_search.verifier.measured.measurements import errors_of, watched_plant
from morgan_search.verifier.measured.model_errors import Erring, at_corner, corners
from morgan_search.verifier.measured.plants import OFFSETS, LoopPlant
from morgan_search.verifier.measured.saturation import ARRIVED, simulated
from morgan_search.verifier.measured.step_response import Responses, step_responses

_MOST_PLANTS = 16  # in a band
_AFTER_SETTLING = 1.4  # how much longer a panel lasts
_FOR_THE_BAND = 3  # and at most how much longer still, for the band to settle too
_FOR_A_LOAD = 10  # times the panel of a step; a slower tail would hide how the load is met
_LOST = 20  # steps; the panel of an unstable loop ends when an output is this far off
_LATE_PEAK = 10  # an input that peaks this much later than the outputs settle needs a log scale
_FEWEST_SAMPLES = 10
_AROUND = 100  # the factor by which the frequencies reach past the bandwidths
_VISIBLE = 1e-4  # a peak of the coupling above this is shown wherever it lies


class Curves(NamedTuple):
    """Signals over time, with their least and largest values over the errors."""

    times: Array
    values: Array
    held: bool
    """Whether they are known, or change, only at the samples."""
    band: Array | None


class Experiment(NamedTuple):
    """A step in one reference, load or disturbance."""

    title: str
    outputs: Curves
    inputs: Curves
    linear_until: float | None
    """The time from which the axis is logarithmic, if it is."""


def _column(run: Responses, k: int, size: float) -> Responses:
    between = None if run.between is None else size * run.between[..., k : k + 1]
    return Responses(run.times, size * run.outputs[..., [k]], size * run.inputs[..., [k]], between)


def _settled(times: Array, values: Array, within: float = ARRIVED) -> float:
    """When the signals have come close to their last values, compared with the largest."""
    away = abs(values - values[-1]).max(axis=1) > within * abs(values).max()
    return float(times[min(np.flatnonzero(away).max(initial=0) + 1, len(times) - 1)])


class Trials:
    """The loop of a result with its true plant, and with the plants that make its bands."""

    def __init__(self, result: DesignResult) -> None:
        assert result.controller is not None
        self.plant, self._controller, self._measured = (
            result.plant,
            result.controller,
            result.measured,
        )
        given = result.requirements or Requirements()
        self.requirements = replace(given, observer=result.feedback == "outputs")
        self._model, self.loop = close_loops(self.plant, self._controller, self.requirements)
        self._points = [self.loop] + [
            close_loops(other, self._controller, self.requirements)[1]
            for other in self.requirements.operating_points
        ]
        self._errors, self._watched = (
            errors_of(self.requirements),
            watched_plant(self.plant, self.loop),
        )
        tried = result.measured and result.measured.under_errors
        self._bears_the_errors = bool(tried and tried.stable)
        most = max(_MOST_PLANTS // len(self._points), 2)
        self._others: list[LoopPlant] = [
            at_corner(loop.plant, self._errors, corner)
            for loop in self._points * self.loop.stable
            for corner in corners(loop.plant, self._errors, most)
        ]
        words = [f"{len(self._points)} operating points"] * (len(self._points) > 1)
        self.band = (
            ", with ".join(words + [str(self._errors)] * any(self._errors)) * self.loop.stable
        )
        """What the bands cover, in words."""

    def _outputs(self, run: Responses) -> tuple[Array, Array]:
        """The outputs in their steps, between the samples too where those are known."""
        times, values = run.times, run.outputs[..., 0]
        if run.between is not None:
            times = np.add.outer(times, np.r_[0, OFFSETS] * self.loop.plant.unit).ravel()
            values = np.concatenate([values[:, None], run.between[..., 0]], axis=1)
        return times, values.reshape(len(times), -1) / self.loop.steps

    def _ends(self, run: Responses, with_inputs: bool) -> tuple[float, float | None]:
        """How long a panel lasts: until the outputs have settled, and each input has peaked."""
        least = _FEWEST_SAMPLES * self.loop.plant.unit * self.loop.discrete
        if not self.loop.stable:
            lost = abs(run.outputs).max(axis=(1, 2)) > _LOST * self.loop.steps.max()
            return max(run.times[lost.argmax() if with_inputs and lost.any() else -1], least), None
        end = max(_AFTER_SETTLING * _settled(*self._outputs(run)), least)
        sizes = abs(run.inputs[..., 0])
        peaked = run.times[(sizes >= (1 - ARRIVED / 4) * sizes.max(axis=0)).argmax(axis=0)]
        late = peaked[sizes.max(axis=0) > 1e-9 * sizes.max()].max(initial=0) * with_inputs
        if end < run.times[-1] / 1e9:  # the outputs have no lag
            end = late or run.times[-1]
        return max(end, 1.05 * late), end if late > _LATE_PEAK * end else None

    def _curves(
        self,
        runs: Sequence[Responses],
        signals: Callable[[Responses], tuple[Array, Array]],
        end: float,
        held: bool,
    ) -> Curves:
        times, values = signals(runs[0])
        count = np.searchsorted(times, end) + 1
        times, values = times[:count], np.where(abs(values[:count]) < 1e100, values[:count], np.nan)
        others = [
            np.transpose([np.interp(times, its, column) for column in theirs.T])
            for its, theirs in map(signals, runs[1:])
        ]
        if not others:
            return Curves(times, values, held, None)
        band = np.array([f([values, *others], axis=0) for f in (np.nanmin, np.nanmax)])
        if not self._bears_the_errors:  # a band that runs away must not set the scale
            low, high = min(values.min(), 0), max(values.max(), 0)
            band = band.clip(2 * low - high, 2 * high - low)
        return Curves(times, values, held, band)

    def _experiment(self, title: str, runs: Sequence[Responses], with_inputs: bool) -> Experiment:
        end, linear = self._ends(runs[0], with_inputs)
        in_band = [_settled(*self._outputs(run), 2 * ARRIVED) for run in runs[1:]]
        end, sampled = min(max([end, *in_band]), _FOR_THE_BAND * end), self.loop.discrete
        outputs = self._curves(runs, self._outputs, end, sampled and runs[0].between is None)
        inputs = self._curves(runs, lambda run: (run.times, run.inputs[..., 0]), end, sampled)
        return Experiment(title, outputs, inputs, linear)

    def _linear(
        self,
        titles: Sequence[str],
        columns: Sequence[int],
        sizes: Array,
        longest: float | None = None,
    ) -> list[Experiment]:
        """Steps in references, until they have settled, or else in loads for at most so long."""
        with_inputs = longest is None
        nominal = step_responses(self.loop, columns, longest, watched=self._watched)
        end = _FOR_THE_BAND * max(
            self._ends(_column(nominal, k, 1), with_inputs)[0] for k in range(len(columns))
        )
        end = min(end, nominal.times[-1])
        runs = [
            nominal,
            *(step_responses(self.loop, columns, end, other) for other in self._others),
        ]
        return [
            self._experiment(title, [_column(run, k, size) for run in runs], with_inputs)
            for k, (title, size) in enumerate(zip(titles, sizes, strict=True))
        ]

    def steps(self, most: int) -> list[Experiment]:
        """A step in each of the first references, within the limits if there are any."""
        names = [shortened(name) for name in self.plant.outputs[:most]]
        limited = self._measured.at_limits if self._measured else ()
        sizes = [each.step for each in limited] or self.loop.steps.tolist()
        titles = [
            f"step of {size:.3g} in {name}" if f"{size:.3g}" != "1" else f"step in {name}"
            for name, size in zip(names, sizes, strict=False)
        ]
        if not limited:
            return self._linear(titles, range(len(names)), self.loop.steps[:most])
        found = []
        for j, title in enumerate(titles):
            run = partial(simulated, self.loop, self._controller, j, sizes[j])
            nominal = run()
            end = _FOR_THE_BAND * self._ends(nominal, True)[0]
            runs = [nominal, *(run(other, end) for other in self._others)]
            found.append(self._experiment(title, runs, True))
        return found

    def loads(self, most: int, steps: Sequence[Experiment]) -> list[Experiment]:
        """A unit step in each disturbance, and in a load at each input."""
        loop = self.loop
        titles = [f"unit step in {shortened(name)}" for name in self.plant.disturbances]
        titles += [f"unit load at {shortened(name)}" for name in self.plant.inputs]
        columns = np.r_[loop.disturbances, loop.u].tolist()[:most]
        longest = max(step.linear_until or step.outputs.times[-1] for step in steps)
        longest *= _FOR_A_LOAD if loop.stable else 1
        return self._linear(titles[:most], columns, np.ones(len(columns)), longest)

    def _before(self, omega: Array) -> Array:
        """The coupling if each output's best input alone gave it the same response."""
        from scipy.optimize import linear_sum_assignment

        loop = self.loop
        gains = np.nan_to_num(abs(loop.opened().at(omega * OFF_THE_POLES)[:, loop.y, loop.u]))
        gains = gains / loop.steps[:, None] + 1e-300
        gains = gains[:, :, linear_sum_assignment(np.log(gains).mean(axis=0), maximize=True)[1]]
        own, wanted = (np.einsum("kii->ki", H)[:, None] for H in (gains, loop.gains[1:-1]))
        return coupling_ratios(gains / own * wanted, self.requirements.groups)

    def _at_worst(self) -> Array:
        """The largest coupling at any corner of the errors and any operating point."""
        loop, worst = self.loop, np.zeros(self.loop.gains.shape)
        for point in self._points:
            erring = Erring(point, self._errors)
            erring.coupling(loop)  # which adds the worse corners that it finds
            for corner in erring.corners:
                H = erring.values(
                    at_corner(point.plant, self._errors, corner),
                    None if point is loop else loop.omega,
                )[1]
                worst = np.maximum(worst, loop.ratios(H))
        return worst[1:-1]

    def couplings(self) -> tuple[Array, dict[str, Array]]:
        """Frequencies, and the coupling "before", "after", with "true" delays and "errors"."""
        loop, model, omega = self.loop, self._model, self.loop.omega[1:-1]
        ratios = {"before": self._before(omega), "after": model.ratios(model.at(omega))}
        if loop is not model and self.plant.delayed:
            ratios["true"] = loop.ratios(loop.transfer[1:-1])
        if self._bears_the_errors:
            ratios["errors"] = self._at_worst()
        curves = {kind: each.max(axis=(1, 2)) for kind, each in ratios.items()}
        speeds = loop.bandwidths[np.isfinite(loop.bandwidths)]
        near = (omega > speeds.min(initial=math.inf) / _AROUND) & (
            omega < speeds.max(initial=0) * _AROUND
        )
        near |= not near.any()
        for kind, curve in curves.items():
            if (
                kind != "before"
                and curve.max() > _VISIBLE
                and curve[near].max() < 0.9 * curve.max()
            ):
                near[curve.argmax()] = True
        shown = slice(near.argmax(), len(near) - near[::-1].argmax())
        return omega[shown] / loop.plant.unit, {
            kind: curve[shown] for kind, curve in curves.items()
        }
