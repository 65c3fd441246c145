"""The design of low order, for a plant with no errors, limits or dead time to tune against."""

from functools import partial

import numpy as np

from morgan_search.controllers.model import attempt
from morgan_search.controllers.rationale import Rationale
from morgan_search.controllers.search import ControllerSearch
from morgan_search.controllers.task import Task
from morgan_search.lti.system import Array
from morgan_search.model.controller import Controller
from morgan_search.model.requirements import Requirements
from morgan_search.questions.problem import Problem
from morgan_search.questions.solving.static_feedback import Method, static_feedback
from morgan_search.synthesis.poles.request import Request

_MOST_EXACT_STATES = 20  # with more, the exact search takes longer than the whole design


def low_order(problem: Problem, required: Requirements) -> tuple[Controller, Rationale] | None:
    """The best controller found, also after a stop. It is stable, but may not decouple."""
    plant, search = problem.plant, None
    with problem.deadline.stoppable(), attempt():
        search = ControllerSearch(Task(plant, required, problem.structure.seed))
        search.run(partial(_exact_gains, problem))
    if not search or not (best := search.best) or not best.loop.stable:
        return None
    controller = Controller.for_plant(plant, *best.loop.controller, feedback=required.feedback)
    return controller, best.rationale(search.task)


def _exact_gains(problem: Problem, too_many: int) -> tuple[Array, Array] | None:
    """Singular feedback with as few integrators as the exact search finds, for a small plant."""
    size, gains = problem.plant.n_states + too_many, None
    if size > _MOST_EXACT_STATES or problem.structure.regular_feedback_suffices:
        return None
    for count in reversed(range(too_many)):
        request = Request(None, problem.plant.n_outputs)
        solution = static_feedback(problem.extended(count), Method(), request, False).solution
        if not solution:
            break
        if solution.stable:
            gains = np.array(solution.exact.F, dtype=float), np.array(solution.exact.G, dtype=float)
    return gains
