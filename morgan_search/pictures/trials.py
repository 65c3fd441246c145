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
from morgan_search.verifier.measured.frequency import coupling_ratios
from morgan_search.verifier.measured.measurements import errors_of, watched_plant
from morgan_search.verifier.measured.model_errors import Erring, corners
from morgan_search.verifier.measured.plants import OFFSETS, LoopPlant
from morgan_search.verifier.measured.saturation import ARRIVED, simulated
from morgan_search.verifier.measured.step_response import Responses, step_responses

_MOST_PLANTS = 16  # in a band
_AFTER_SETTLING = 1.4  # how much longer a panel lasts
_LATE_PEAK = 10  # an input that peaks this much later than the outputs settle needs a log scale
_FEWEST_SAMPLES = 10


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
    return Responses(run.times, *(size * each[..., k : k + 1] for each in run[1:3]), between)


def _settled(times: Array, values: Array) -> float:
    """When the signals have come close to their last values, compared with the largest."""
    away = abs(values - values[-1]).max(axis=1) > ARRIVED * abs(values).max()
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
        given = getattr(result, "requirements", None) or Requirements()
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
        most = max(_MOST_PLANTS // len(self._points), 2)
        self._others: list[LoopPlant] = [
            corner.of(loop.plant)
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
        if times[-1] < end and self.loop.stable:  # it has settled
            times, values = np.r_[times, end], np.vstack([values, values[-1]])
        count = np.searchsorted(times, end) + 1
        times, values = times[:count], np.where(abs(values[:count]) < 1e100, values[:count], np.nan)
        others = [
            np.transpose([np.interp(times, its, column) for column in theirs.T])
            for its, theirs in map(signals, runs[1:])
        ]
        band = (
            np.array([f([values, *others], axis=0) for f in (np.nanmin, np.nanmax)])
            if others
            else None
        )
        return Curves(times, values, held, band)

    def _experiment(self, title: str, runs: Sequence[Responses], with_inputs: bool) -> Experiment:
        end, linear = self._ends(runs[0], with_inputs)
        sampled = self.loop.discrete
        outputs = self._curves(runs, self._outputs, end, sampled and runs[0].between is None)
        inputs = self._curves(runs, lambda run: (run.times, run.inputs[..., 0]), end, sampled)
        return Experiment(title, outputs, inputs, linear)

    def _linear(
        self, titles: Sequence[str], columns: Sequence[int], sizes: Array
    ) -> list[Experiment]:
        with_inputs = columns[0] == 0
        nominal = step_responses(self.loop, columns, watched=self._watched)
        end = max(self._ends(_column(nominal, k, 1), with_inputs)[0] for k in range(len(columns)))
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
            f"step of {size:.3g} in {name}" if size != 1 else f"step in {name}"
            for name, size in zip(names, sizes, strict=False)
        ]
        if not limited:
            return self._linear(titles, range(len(names)), self.loop.steps[:most])
        found = []
        for j, title in enumerate(titles):
            run = partial(simulated, self.loop, self._controller, j, sizes[j])
            nominal = run()
            end = self._ends(nominal, True)[0]
            runs = [nominal, *(run(other, end) for other in self._others)]
            found.append(self._experiment(title, runs, True))
        return found

    def loads(self, most: int) -> list[Experiment]:
        """A unit step in each disturbance, and in a load at each input."""
        loop = self.loop
        titles = [f"unit step in {shortened(name)}" for name in self.plant.disturbances]
        titles += [f"unit load at {shortened(name)}" for name in self.plant.inputs]
        columns = np.r_[loop.disturbances, loop.u].tolist()[:most]
        return self._linear(titles[:most], columns, np.ones(len(columns)))

    def _before(self, omega: Array) -> Array:
        """The gains if each output's best input alone were driven to give it the same response."""
        from scipy.optimize import linear_sum_assignment

        loop = self.loop
        gains = np.nan_to_num(abs(loop.opened().at(omega)[:, loop.y, loop.u])) + 1e-300
        gains = gains / loop.steps[:, None]
        gains = gains[:, :, linear_sum_assignment(np.log(gains).mean(axis=0), maximize=True)[1]]
        own, wanted = (np.einsum("kii->ki", H)[:, None] for H in (gains, loop.gains[1:]))
        return coupling_ratios(gains / own * wanted, self.requirements.groups)

    def couplings(self) -> tuple[Array, list[tuple[str, str, Array]]]:
        """The frequencies, and the kind, label and values of each curve of the coupling."""
        loop, model, omega = self.loop, self._model, self.loop.omega[1:]
        curves = [("before", "before: one input for each output", self._before(omega * 1.0001))]
        curves.append(("after", "after", model.ratios(model.at(omega))))
        if loop is not model and self.plant.delayed:
            curves.append(("true", "after, with the true delays", loop.ratios(loop.transfer[1:])))
        if all(point.stable for point in self._points):
            worst = np.zeros(curves[0][2].shape)
            for point in self._points:
                erring = Erring(point, self._errors)
                for corner in erring.corners[:_MOST_PLANTS]:
                    H = erring.values(
                        corner.of(point.plant), None if point is loop else loop.omega
                    )[1]
                    worst = np.maximum(worst, loop.ratios(H[1:]))
            curves.append(("errors", "after, at worst in the bands", worst))
        speeds = loop.bandwidths[np.isfinite(loop.bandwidths)]
        near = (omega > speeds.min(initial=math.inf) / 1e3) & (omega < speeds.max(initial=0) * 1e3)
        near |= not near.any()
        near |= np.isin(
            np.arange(len(omega)),
            [r.max(axis=(1, 2)).argmax() for *_, r in curves[1:] if r.max() > 1e-4],
        )
        shown = slice(near.argmax(), len(near) - near[::-1].argmax())
        return omega[shown] / loop.plant.unit, [
            (*words, r.max(axis=(1, 2))[shown]) for *words, r in curves
        ]
