"""A controller with two degrees of freedom, from the plant and the requirements to its parts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from morgan_search.controllers.model import attempt
from morgan_search.controllers.rationale import Order, Rationale
from morgan_search.controllers.robust.dead_time import DeadTimePlanner
from morgan_search.controllers.robust.given import default_period, round_period
from morgan_search.controllers.robust.models import Models
from morgan_search.controllers.robust.plan import Plan, StatePlanner, fastest_within, step_inputs
from morgan_search.controllers.robust.scaling import Scaled
from morgan_search.controllers.robust.search import Design, RobustSearch
from morgan_search.errors import InputError
from morgan_search.lti.connect import delay_lines, in_units, renamed
from morgan_search.lti.delays import merged, steady_gain
from morgan_search.lti.reduction import truncated
from morgan_search.lti.system import Array, System, bus
from morgan_search.model.controller import Controller, Part
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import Requirements

MOST_DELAYED_SAMPLES = 1200
"""In the delay lines of all inputs together. Each is three states of the matrices handed over."""

_ROLL_OFFS = (1, 0, 2)  # poles beyond those that a channel needs; the first is the first plan's
_SPARE_WEIGHTS = (1, 0.01, 30)
_INPUT_PEAK = 4  # over its steady value, for the default speed on a plant with dead time
_ROOM = 0.85  # the share of a limit that the given step may use at the default speed
_RANGE = (30, 10)  # how far below and above the plant's own speed the limits may set it
_SAMPLES_PER_RADIAN = 20  # of the fastest channel, where the period is ours to choose


class RobustDesigner:
    """Keeps what it has found, so that it can be stopped at any time."""

    def __init__(self, plant: Plant, required: Requirements, seed: int) -> None:
        self._plant, self._required, self._seed = plant, required, seed
        self._steps = np.array(required.steps or [1.0] * plant.n_outputs)
        self._search: RobustSearch | None = None
        self._chosen: list[str] = []
        self.failure: str | None = None
        """Why there is no controller, if that is known."""

    @property
    def hurried(self) -> bool:
        """Whether the search ended for lack of time."""
        return bool(self._search and self._search.hurried)

    def run(self, has_time: Callable[[], bool] = lambda: True) -> None:
        """Settle the period and the speeds, and then search while there is time."""
        plant, required = self._plant, self._required
        make = self._with_dead_time() if plant.delays_kept else self._without_dead_time()
        spare = plant.n_inputs > plant.n_outputs and not plant.delays_kept
        rolls = _ROLL_OFFS[:1] if required.limits else (1, 2) if plant.delays_kept else _ROLL_OFFS

        def plans() -> Iterator[Plan]:
            for roll_off in rolls:
                for weight in _SPARE_WEIGHTS if spare else (1,):
                    with attempt():
                        if plan := make(roll_off, weight):
                            yield plan

        others = plans()
        if not (first := next(others, None)):
            return
        self._scaled = Scaled(self._models, first, required)
        self._search = RobustSearch(self._scaled, others, self._seed, has_time)
        self._search.run()
        if not self._search.designs:
            self.failure = "no feedback that was tried makes the model stable"

    def _without_dead_time(self) -> Callable[[int, float], Plan | None]:
        plant, required = self._plant, self._required
        self._models = Models(plant, required, float(plant.dt) or None)
        planner = StatePlanner(self._models, required, self._seed)
        speeds = np.array(required.bandwidths or planner.default_bandwidths())
        if not required.bandwidths and required.limits and required.steps:
            high = np.minimum(speeds * _RANGE[1], _fastest(plant.dt))
            make = partial(planner.plan, roll_off=_ROLL_OFFS[0])
            speeds = self._within_limits(make, np.minimum(speeds / _RANGE[0], high), high)
        if required.limits and not plant.dt:
            growth = np.linalg.eigvals(self._models.nominal.A).real.max()
            period = round_period(1 / (_SAMPLES_PER_RADIAN * max(speeds.max(), growth)))
            self._chosen.append(f"a period of {period:g}, as the limits need one")
            self._models = Models(plant, required, period)
            planner = StatePlanner(self._models, required, self._seed)
        return partial(planner.plan, speeds)

    def _within_limits(
        self, make: Callable[[Array], Plan | None], low: Array, high: Array
    ) -> Array:
        """The speeds at which the given steps just fit. One that cannot be held sets none."""
        assert self._required.limits
        down, up, rates = (np.array(row)[:, None] for row in self._required.limits)

        def use(plan: Plan) -> Array:
            u, interval = step_inputs(plan, self._models.inputs)
            u, moves = u * self._steps, abs(np.diff(u, axis=0, prepend=0)) * self._steps
            shares = np.where(u > 0, u / np.maximum(up, 1e-300), u / np.minimum(down, -1e-300))
            level = shares.max(axis=0) / np.maximum(_ROOM, 1.1 * shares[-1])
            return np.asarray(
                np.maximum(level, moves.max(axis=0) / (_ROOM * rates * interval)).max(axis=0)
            )

        self._chosen.append("bandwidths at which the steps fit the limits")
        return fastest_within(make, use, low, high)

    def _with_dead_time(self) -> Callable[[int, float], Plan | None]:
        plant, required = self._plant, self._required
        given = Models(plant, required, None).given[0]
        period = float(plant.period or given.dt or 0)
        if not period:
            period = default_period(given)
            if required.bandwidths:
                period = min(period, max(round_period(0.3 / max(required.bandwidths)), period / 4))
            self._chosen.append(f"a period of {period:g}")
        self._models = models = Models(plant, required, period)
        lines = delay_lines([models.nominal])
        if (count := sum(lines.values())) > MOST_DELAYED_SAMPLES:
            advice = (
                ""
                if given.dt
                else f"; give a --sample of {round_period(2 * period * count / MOST_DELAYED_SAMPLES):g} or more"
            )
            raise InputError(
                f"the delays of all inputs together are {count:,} samples long, and the limit is "
                f"{MOST_DELAYED_SAMPLES:,}{advice}"
            )
        delay = period * max(float(np.median([k for k in models.nominal.lags if k] or [1])), 2)
        planner = DeadTimePlanner(models, period / delay)

        def use(plan: Plan) -> Array:
            u = abs(step_inputs(plan, models.inputs)[0] * self._steps).max(axis=0)
            steady = abs(steady_gain(plan.system, plan.references)[: len(u)] * self._steps).max(
                axis=1
            )
            integrates = steady < 1e-6 * u.max(axis=1)
            return np.asarray(
                (u / np.where(integrates, np.inf, _INPUT_PEAK * steady + 1e-300)[:, None]).max(
                    axis=0
                )
            )

        def make(roll_off: int, _: float) -> Plan | None:
            at = partial(planner.plan, roll_off=roll_off)
            if required.bandwidths:
                return at(required.bandwidths)
            high = np.full(plant.n_outputs, min(3 / delay, _fastest(period)))
            if required.limits and required.steps:
                return at(self._within_limits(at, high / 100, high))
            return at(fastest_within(at, use, high / 100, high))

        return make

    def controllers(self) -> Iterator[tuple[Controller, Rationale]]:
        """The best first: without the states that do nothing, with them, and then the earlier ones."""
        designs = self._search.designs if self._search else []
        for k, design in enumerate(reversed(designs)):
            for reduce in (True, False)[bool(k) :]:
                with attempt():
                    yield self._assembled(design, reduce)

    def _assembled(self, design: Design, reduce: bool) -> tuple[Controller, Rationale]:
        scaled, models, estimator = self._scaled, self._models, self._scaled.estimator
        count, p = len(models.inputs), len(models.sensors)
        plan, feedback = in_units(design.plan.system, scaled.units), estimator.system(design.gains)
        if reduce:
            feedback = truncated(feedback)
            plan = plan if any(plan.lags) else truncated(plan)
        back = {name: 1 / unit for name, unit in scaled.units.items()}
        plan, feedback = in_units(plan, back), in_units(feedback, back)

        measured = bus("measured", p + len(models.measured))
        planned = dict(zip(models.inputs, bus("planned_input", count), strict=True))
        planned |= zip(models.outputs, bus("planned_output", len(models.outputs)), strict=True)
        planned |= zip(models.sensors, bus("planned_measurement", p), strict=True)
        actual = dict(zip(models.inputs, bus("applied", count), strict=True))
        actual |= zip(models.sensors + models.measured, measured, strict=True)
        plan = renamed(plan, actual | planned)
        # The feedback reads each signal less its planned value, and adds the planned input.
        inputs = tuple(names[s] for names in (actual, planned) for s in feedback.inputs)
        feedback = replace(
            feedback,
            B=np.hstack([feedback.B, -feedback.B, np.zeros((len(feedback.A), count))]),
            D=np.hstack([feedback.D, -feedback.D, np.eye(count)]),
            inputs=inputs + bus("planned_input", count),
            delays=feedback.lags * 2 + (0,) * count,
        )
        parts = [
            Part("plan", _named(plan, "plan")),
            Part("feedback", _named(merged(feedback), "feedback")),
        ]
        required = self._required
        controller = Controller.from_parts(
            self._plant, parts, feedback=required.feedback, limits=required.limits
        )
        integral = min(estimator.loads.shape[1] + len(estimator.integrated), len(feedback.A))
        order = Order(
            model=len(plan.A),
            observer=len(feedback.A) - integral,
            integral=integral,
            delays=controller.order - len(plan.A) - len(feedback.A),
        )
        return controller, replace(
            design.plan.rationale, order=order, chosen=tuple(dict.fromkeys(self._chosen))
        )


def _named(system: System, stem: str) -> System:
    return replace(system, states=tuple(f"{stem}{k + 1}" for k in range(len(system.A))))


def _fastest(period: float | bool) -> float:
    """The highest default bandwidth: ten samples to a rise keep the outputs apart between them."""
    return 0.25 / float(period) if period else math.inf
