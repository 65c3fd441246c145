"""A stable decoupling controller for a real, rounded model."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from morgan_search.controllers.candidates import Builder, Candidate, Wishes
from morgan_search.controllers.model import attempt
from morgan_search.controllers.search import ControllerSearch
from morgan_search.deadline import GRACE
from morgan_search.errors import InputError
from morgan_search.model.controller import Controller
from morgan_search.model.plant import Plant
from morgan_search.questions.designing.cautions import about_design
from morgan_search.questions.designing.obstacles import fixed_mode, likely_cause
from morgan_search.questions.problem import Problem
from morgan_search.questions.solving.static_feedback import Method, static_feedback
from morgan_search.results.design import DesignResult
from morgan_search.search.findings import Verdict
from morgan_search.synthesis.poles.request import Request
from morgan_search.verifier.measured.frequency import Array
from morgan_search.verifier.measured.measurements import DEFAULT_COUPLING, measure

_MOST_EXACT_STATES = 20
_NO_GUESS_WORKS = (
    "no guess of the structure gave a loop that works in doubles; if the digits are exact, try "
    "solve --integrators --stable"
)


def design(
    plant: Any,
    *,
    bandwidth: float | Sequence[float] | str | None = None,
    observer: bool | None = None,
    integral: bool = False,
    coupling: float = DEFAULT_COUPLING,
    tolerance: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> DesignResult:
    """Find a stable controller of low order under which each reference drives one output.

    It works in doubles, and guesses the structure that rounding has blurred. A "yes" is measured
    on the plant as given: the loop is stable, and its coupling is below `coupling`. A "no" is
    exact.

    `bandwidth` is in radians per unit of time, for all channels or for each. With `observer` the
    controller measures only the outputs, which is the default for a transfer matrix. `integral`
    removes steady offsets. The other arguments are those of `solve`.

    >>> result = design(([[0, 1], [0, 0]], [0, 1], [1, 0]), bandwidth=2)
    >>> print(result.verdict, result.controller.order, round(result.measured.bandwidths[0], 1))
    decouplable 0 2.0
    """
    problem = Problem(plant, tolerance, time_limit, seed, exact=False)
    plant, deadline = problem.plant, problem.deadline
    observer = not plant.states_measurable if observer is None else bool(observer)
    wishes = Wishes(
        _bandwidths(bandwidth, plant), observer, bool(integral), coupling_limit(coupling)
    )
    feedback = "outputs" if observer else "states"
    found: dict[str, Any] = {"feedback": feedback, "coupling_limit": wishes.coupling}

    def result(verdict: Verdict, reason: str | None) -> DesignResult:
        return DesignResult(**problem.basics(verdict, reason), **found)

    search, fault = None, None
    with deadline.stoppable():
        if obstacle := problem.structure.obstacle:
            return result(Verdict.NOT_DECOUPLABLE, obstacle)
        with attempt():
            search = ControllerSearch(Builder(plant, wishes, seed), deadline, seed)
            search.run(partial(_exact_gains, problem))
    if search and search.best:
        with deadline.stoppable(GRACE), attempt():
            found |= _measured(plant, search.best, wishes, feedback)
            fault = found["measured"].fault(plant, wishes.coupling)
    if "measured" in found and not fault:
        problem.warnings += about_design(plant, wishes, found["rationale"], found["measured"])
        if deadline.stopped:
            problem.warnings.append(f"This is the best design so far: {deadline.stopped}.")
        return result(Verdict.DECOUPLABLE, None)

    # A stable loop rules these modes out, so only a failure pays for the exact test.
    cause = None
    with deadline.stoppable():
        deadline.check()
        if reason := fixed_mode(problem.structure, observer):
            found = {key: found[key] for key in ("feedback", "coupling_limit")}
            return result(Verdict.NOT_DECOUPLABLE, reason)
        cause = likely_cause(plant, observer)
    cause = deadline.stopped or cause or _NO_GUESS_WORKS
    best = f" With the best design found, {fault}." if fault else ""
    return result(Verdict.UNDECIDED, f"No stable decoupling controller was found: {cause}.{best}")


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


def _measured(plant: Plant, candidate: Candidate, wishes: Wishes, feedback: str) -> dict[str, Any]:
    """The fields of a result that describe its controller."""
    controller = Controller.for_plant(plant, *candidate.loop.controller, feedback=feedback)
    measured = measure(plant, controller, feedback)
    return {
        "controller": controller,
        "measured": measured,
        "rationale": candidate.rationale(wishes),
    }


def _number(given: Any) -> float:
    try:
        return math.nan if isinstance(given, bool) else float(given)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def coupling_limit(given: Any) -> float:
    """The largest coupling allowed."""
    if not 0 < _number(given) < 1:
        raise InputError(f"the coupling must be a number above 0 and below 1, not {given!r}")
    return float(given)


def _bandwidths(given: Any, plant: Plant) -> tuple[float, ...] | None:
    """One for each channel, from a number, a list or text such as `2,0.5`."""
    if given is None:
        return None
    words = given.strip("()[] ").replace(",", " ").split() if isinstance(given, str) else given
    try:
        values = tuple(map(_number, words))
    except TypeError:
        values = (_number(words),)
    if not all(1e-30 < value < 1e30 for value in values):
        raise InputError(
            f"the bandwidth must be positive numbers such as 2 or 2,0.5, not {given!r}"
        )
    if len(values) not in (1, m := plant.n_outputs):
        raise InputError(
            f"give one bandwidth, or one for each of the {m} outputs, not {len(values)}"
        )
    return values * (m // len(values))
