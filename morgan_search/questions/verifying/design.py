"""Does this controller decouple the plant, which may be another than it was designed for?"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.files.load import load
from morgan_search.lti.system import Array, System
from morgan_search.model.controller import Controller, labels, measured_names
from morgan_search.model.entries import exact_matrix
from morgan_search.model.parameters.points import operating_points
from morgan_search.model.plant import Plant, amended, time_base
from morgan_search.model.requirements import Requirements
from morgan_search.questions.designing.cautions import about_loop
from morgan_search.questions.designing.request import saved_requirements
from morgan_search.questions.problem import Problem
from morgan_search.questions.verifying.figures import compared
from morgan_search.questions.verifying.outcomes import invalid, valid
from morgan_search.render.measured import verdict_words
from morgan_search.results.verify import VerifyResult
from morgan_search.search.findings import Verdict
from morgan_search.verifier.measured.measurements import Measurements, measure


def verify_design(
    problem: Problem,
    claim: Mapping[str, Any],
    others: Sequence[Plant],
    options: Mapping[str, Any],
) -> VerifyResult:
    """Measure the loop with the claim's `controller`, and compare the figures that it states."""
    saved, first = claim["controller"], problem.plant
    if not isinstance(saved, Mapping):
        raise InputError("'controller' must hold the matrices A, B, C and D")
    A, B, C, D = (_matrix(saved, letter) for letter in "ABCD")
    given = System(A, B, C, D, time_base(saved.get("dt", first.dt), "the controller's dt"))
    ranged = (
        load(p, sample=None if p.dt == first.dt else first.dt) for p in operating_points(first)
    )
    plant, *others = (_as_designed(each, claim, given) for each in (first, *others, *ranged))
    if plant is not first:
        problem = Problem(plant, time_limit=problem.deadline, exact=not plant.delays_kept)
    problem.warnings = list(plant.notes)  # those on rounding concern exact answers only

    controller, feedback = _read_controller(plant, claim, given)
    claim = {**claim, "feedback": feedback}
    requirements = saved_requirements(plant, claim, others, **options)
    if requirements.limits and not controller.dt:
        raise InputError("limits need a sampled controller; design it again with them")
    if options["limits"] is not None or options["rate_limits"] is not None:
        controller = replace(controller, limits=requirements.limits)
    requirements = replace(requirements, limits=requirements.limits or controller.limits)
    try:
        return _judged(problem, claim, controller, requirements)
    except (np.linalg.LinAlgError, OverflowError):
        return invalid(
            problem, "The loop is singular in doubles, or has a pole on the boundary of stability."
        )


def _judged(
    problem: Problem, claim: Mapping[str, Any], controller: Controller, requirements: Requirements
) -> VerifyResult:
    plant, single = problem.plant, (claim.get("requirements") or {}).get("single") is True
    running = controller.in_single_precision() if single else controller
    measured = measure(plant, running, requirements)
    if measured.stable:
        problem.warnings += about_loop(plant, requirements, measured)
    fault = measured.fault(plant, requirements)
    if not fault and controller.limits != requirements.limits:
        fault = "the controller's limits are not those that the result requires"
    if fault:
        stable = measured.stable and not fault.startswith("the loop")
        opening = "The loop is stable, but " if stable else "With this controller "
        return invalid(problem, f"{opening}{fault}.", measured=measured)

    figures = measured.to_dict() | {"order": controller.order, "verdict": Verdict.DECOUPLABLE}
    indices = list(problem.structure.sigma)
    # Those that were saved may be the ones of the plant after --sample.
    if plant.dt or not controller.dt or claim.get("controllability_indices") == indices:
        figures["controllability_indices"] = indices
    if _is_released(claim) and plant.delayed:  # it measured these on the approximation
        then = measure(amended(plant, delayed=None, original=None), controller, requirements)
        figures |= {key: then.to_dict()[key] for key in ("dc_gain", "input_peaks", "disk_margin")}
    as_saved = saved_requirements(plant, claim).to_dict() == requirements.to_dict()
    false, unchecked = compared(claim, figures, as_saved, bool(controller.dt))
    details = {"measured": measured, "unchecked": unchecked}
    if false:
        return invalid(problem, f"The controller works, but {false}.", **details)
    return valid(problem, Verdict.DECOUPLABLE, _finding(requirements, measured), **details)


def _finding(requirements: Requirements, measured: Measurements) -> str:
    limit = requirements.coupling
    size = f"{measured.coupling:.2g}" if limit is None else f"below {limit:g}"
    where = " with the Padé approximants" * bool(measured.true_delays)
    words = f"Measured in doubles{where}, the loop is stable and its coupling is {size}."
    return f"{words} {verdict_words(measured, requirements)}".strip()


def _is_released(claim: Mapping[str, Any]) -> bool:
    """Whether it is a result of the release that saved no requirements, and kept no delays."""
    return "verdict" in claim and "requirements" not in claim


def _with_roles(plant: Plant, saved: Any) -> Plant:
    """Each role that the plant gives to none of its signals, if it has the ones that were saved."""
    for role in ("disturbances", "feedforward", "sensors") if isinstance(saved, Mapping) else ():
        if isinstance(names := saved.get(role), list) and names and not getattr(plant, role):
            roles: dict[str, Any] = {role: names}
            with suppress(InputError):  # the controller's width then says what is missing
                plant = load(plant, **roles, keep_delays=plant.delays_kept)
    return plant


def _as_designed(plant: Plant, claim: Mapping[str, Any], controller: System) -> Plant:
    """The plant with the saved roles, and with states for its delays if the design had those."""
    plant = _with_roles(plant, claim.get("requirements"))
    if not (plant.delays_kept and controller.dt):
        return plant
    width = len(measured_names(plant, "states")) + plant.n_outputs
    feeds_them_back = claim.get("feedback") == "states" and controller.D.shape[1] > width
    if not (feeds_them_back or _is_released(claim)):
        return plant
    return load(plant) if plant.discrete or plant.period else load(plant, sample=controller.dt)


def _matrix(saved: Mapping[str, Any], letter: str) -> Array:
    given = saved.get(letter)
    if given is None:
        raise InputError(f"the controller has no {letter}")
    if letter != "D" and not np.asarray(given, dtype=object).size:
        return np.zeros((0, 0))
    # Delay lines make millions of entries, which need not pass through fractions.
    with suppress(TypeError, ValueError, OverflowError):
        plain = all(set(map(type, row)) <= {float, np.float64, Decimal, int} for row in given)
        if plain and (matrix := np.array(given, float)).ndim == 2 and np.isfinite(matrix).all():
            return matrix
    try:
        return np.array(exact_matrix(given, f"controller.{letter}"), dtype=float)
    except OverflowError:
        raise InputError(f"controller.{letter} has an entry beyond the range of doubles") from None


def _time(dt: float | bool) -> str:
    return (
        "discrete time" if dt is True else f"a sample time of {dt:g}" if dt else "continuous time"
    )


def _check_time(plant: Plant, dt: float | bool) -> None:
    """A controller with a period also fits a continuous plant, through a hold."""
    wanted = plant.dt or (float(plant.period) if plant.period else 0)
    unspecified = (dt is True or wanted is True) and dt and plant.dt
    behind_a_hold = not wanted and dt is not True
    if (dt != wanted or dt is True) and not (unspecified or behind_a_hold):
        raise InputError(f"the controller has {_time(dt)}, and the plant {_time(wanted)}")


def _feedback(plant: Plant, claim: Mapping[str, Any], width: int) -> str:
    """What the controller measures. If the claim does not say, its width or its names may."""
    kinds, names = ("states", "outputs"), claim["controller"].get("inputs")
    fitting = [kind for kind in kinds if width in _widths(plant, kind)]
    if len(fitting) > 1 and isinstance(names, list) and names:
        fitting = [kind for kind in kinds if labels(measured_names(plant, kind))[0] == names[0]]
    feedback = claim.get("feedback", fitting[0] if len(fitting) == 1 else None)
    if feedback not in kinds:
        raise InputError("'feedback' must say what the controller measures: states or outputs")
    return str(feedback)


def _widths(plant: Plant, feedback: str) -> list[int]:
    """How many inputs a controller has, with and without the measured disturbances."""
    return [len(measured_names(plant, feedback, fed)) + plant.n_outputs for fed in (True, False)]


def _read_controller(
    plant: Plant, claim: Mapping[str, Any], given: System
) -> tuple[Controller, str]:
    """The controller and what it measures, if it fits the plant."""
    _check_time(plant, given.dt)
    (A, B, C, D), saved = given, claim["controller"]
    feedback, matrices = _feedback(plant, claim, D.shape[1]), {"A": A, "B": B, "C": C, "D": D}
    k, inputs, widths = len(A), plant.n_inputs, _widths(plant, feedback)
    width = D.shape[1] if D.shape[1] in widths else widths[0]
    shapes = {"D": (inputs, width), "A": (k, k), "B": (k, width), "C": (inputs, k)}
    for letter, (rows, columns) in shapes.items():
        shape = matrices[letter].shape
        if shape != (rows, columns) and (rows * columns or matrices[letter].size):
            advice = "; give the --sensors, --disturbances and --feedforward of the design"
            advice *= letter == "D" and "requirements" in claim
            raise InputError(
                f"controller.{letter} is {shape[0]}×{shape[1]}, but with feedback of the "
                f"{feedback} this plant needs {rows}×{columns}{advice}"
            )
    if saved.get("parts") or saved.get("limits"):
        return Controller.from_dict({**saved, **matrices}), feedback
    dt, forward = plant.dt or given.dt, width == widths[0]
    controller = Controller.for_plant(
        plant, A, B, C, D, feedback=feedback, dt=dt, feedforward=forward
    )
    return controller, feedback
