"""A controller with two degrees of freedom, from the plant and the requirements to its parts."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from morgan_search.controllers.model import DesignFailure, attempt
from morgan_search.controllers.rationale import Order, Rationale
from morgan_search.controllers.robust.scaling import Scaled
from morgan_search.controllers.robust.search import Design, RobustSearch
from morgan_search.controllers.robust.speeds import settled
from morgan_search.lti.connect import in_units, renamed
from morgan_search.lti.delays import merged
from morgan_search.lti.reduction import truncated
from morgan_search.lti.system import System, bus
from morgan_search.model.controller import Controller, Part
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import Requirements


class RobustDesigner:
    """Keeps what it has found, so that it can be stopped at any time."""

    def __init__(self, plant: Plant, required: Requirements, seed: int) -> None:
        self._plant, self._required, self._seed = plant, required, seed
        self._search: RobustSearch | None = None
        self.failure: str | None = None
        """Why there is no controller, if that is known."""

    @property
    def hurried(self) -> bool:
        """Whether the search ended for lack of time."""
        return bool(self._search and self._search.hurried)

    def run(self, has_time: Callable[[], bool] = lambda: True) -> None:
        """Settle the period and the speeds, and then search while there is time."""
        plant, required = self._plant, self._required
        try:
            self._planning = planning = settled(plant, required, self._seed)
        except DesignFailure as failure:
            self.failure = str(failure)
            return
        others = planning.plans
        if not (first := next(others, None)):
            return
        self._scaled = Scaled(planning.models, first, required, planning.feedback_speed)
        self._search = RobustSearch(self._scaled, others, self._seed, has_time)
        self._search.run()
        if not self._search.designs:
            self.failure = "no feedback that was tried makes the model stable"

    def controllers(self) -> Iterator[tuple[Controller, Rationale]]:
        """The best without the states that do nothing, the same with them, then earlier ones."""
        designs = self._search.designs if self._search else []
        for k, design in enumerate(reversed(designs)):
            for reduce in (True, False)[bool(k) :]:
                made = None
                with attempt():
                    made = self._assembled(design, reduce)
                if made:
                    yield made

    def _assembled(self, design: Design, reduce: bool) -> tuple[Controller, Rationale]:
        scaled, models, estimator = self._scaled, self._planning.models, self._scaled.estimator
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
        return controller, replace(design.plan.rationale, order=order, chosen=self._planning.chosen)


def _named(system: System, stem: str) -> System:
    return replace(system, states=tuple(f"{stem}{k + 1}" for k in range(len(system.A))))
