"""Does this controller decouple the plant, which may be another than it was designed for?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.files.load import load
from morgan_search.model.controller import Controller, measured_names
from morgan_search.model.entries import exact_matrix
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
from morgan_search.verifier.measured.frequency import Array
from morgan_search.verifier.measured.measurements import Measurements, measure


def verify_design(
    problem: Problem,
    claim: Mapping[str, Any],
    others: Sequence[Plant],
    options: Mapping[str, Any],
) -> VerifyResult:
    """Measure the loop with the claim's `controller`, and compare the figures that it states."""
    saved = claim["controller"]
    if not isinstance(saved, Mapping):
        raise InputError("'controller' must hold the matrices A, B, C and D")
    matrices = [_matrix(saved, letter) for letter in "ABCD"]
    dt = time_base(saved.get("dt", problem.plant.dt), "the controller's dt")
    plant, *others = (
        _as_designed(each, claim, matrices[3], dt) for each in (problem.plant, *others)
    )
    if plant is not problem.plant:
        problem = Problem(plant, time_limit=problem.deadline)
    problem.warnings = list(plant.notes)  # those on rounding concern exact answers only
    controller, feedback = _read_controller(plant, claim, matrices, dt)
    claim = {**claim, "feedback": feedback}
    requirements = saved_requirements(plant, claim, others, **options)
    if requirements.limits and not controller.dt:
        raise InputError("limits need a sampled controller; design it again with them")
    if options["limits"] is not None or options["rate_limits"] is not None:
        controller = replace(controller, limits=requirements.limits)
    requirements = replace(requirements, limits=requirements.limits or controller.limits)
    try:
        measured = measure(plant, controller, requirements)
    except (np.linalg.LinAlgError, OverflowError):
        return invalid(
            problem, "The loop is singular in doubles, or has a pole on the boundary of stability."
        )
    if measured.stable:
        problem.warnings += about_loop(plant, requirements, measured)
    if fault := measured.fault(plant, requirements):
        stable = measured.stable and not fault.startswith("the loop")
        opening = "The loop is stable, but " if stable else "With this controller "
        return invalid(problem, f"{opening}{fault}.", measured=measured)

    figures = measured.to_dict() | {"order": controller.order, "verdict": Verdict.DECOUPLABLE}
    figures["controllability_indices"] = list(problem.structure.sigma)
    if "requirements" not in claim and "verdict" in claim and plant.delayed:
        # The release that saved no requirements measured these on the approximation.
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


def _as_designed(plant: Plant, claim: Mapping[str, Any], D: Array, dt: float | bool) -> Plant:
    """The plant with states for its delays, if the design was made for those."""
    if not (plant.delays_kept and dt):
        return plant
    width = plant.n_states + plant.n_outputs
    feeds_them_back = claim.get("feedback") == "states" and D.shape[1] > width + len(
        plant.feedforward
    )
    is_released = "verdict" in claim and "requirements" not in claim
    if not (feeds_them_back or is_released):
        return plant
    return load(plant) if plant.discrete or plant.period else load(plant, sample=dt)


def _matrix(saved: Mapping[str, Any], letter: str) -> Array:
    given = saved.get(letter)
    if given is None:
        raise InputError(f"the controller has no {letter}")
    if letter != "D" and not np.asarray(given, dtype=object).size:
        return np.zeros((0, 0))
    try:
        return np.array(exact_matrix(given, f"controller.{letter}"), dtype=float)
    except OverflowError:
        raise InputError(f"controller.{letter} has an entry beyond the range of doubles") from None


def _time(dt: float | bool) -> str:
    return (
        "discrete time" if dt is True else f"a sample time of {dt:g}" if dt else "continuous time"
    )


def _read_controller(
    plant: Plant, claim: Mapping[str, Any], matrices: Sequence[Array], dt: float | bool
) -> tuple[Controller, str]:
    """The controller and what it measures, if it fits the plant."""
    wanted = plant.dt or (float(plant.period) if plant.period else 0)
    unspecified = (dt is True or wanted is True) and dt and plant.dt
    behind_a_hold = not wanted and dt is not True
    if (dt != wanted or (dt is True) != (wanted is True)) and not (unspecified or behind_a_hold):
        raise InputError(f"the controller has {_time(dt)}, and the plant {_time(wanted)}")

    m, given = plant.n_outputs, matrices[3].shape[1]
    widths = {
        kind: [len(measured_names(plant, kind, forward)) + m for forward in (True, False)]
        for kind in ("states", "outputs")
    }
    fitting = [kind for kind, each in widths.items() if given in each]
    feedback = claim.get("feedback", fitting[0] if len(fitting) == 1 else None)
    if feedback not in tuple(widths):
        raise InputError("'feedback' must say what the controller measures: states or outputs")
    k, inputs = len(matrices[0]), plant.n_inputs
    width = given if given in widths[feedback] else widths[feedback][0]
    shapes = {"D": (inputs, width), "A": (k, k), "B": (k, width), "C": (inputs, k)}
    for letter, (rows, columns) in shapes.items():
        matrix = matrices["ABCD".index(letter)]
        if matrix.shape != (rows, columns) and (rows * columns or matrix.size):
            roles = "; give the --sensors, --disturbances and --feedforward of the design"
            raise InputError(
                f"controller.{letter} is {len(matrix)}×{matrix.shape[1]}, but with feedback of the "
                f"{feedback} this plant needs {rows}×{columns}"
                + roles
                * (letter == "D" and "requirements" in claim)
            )
    saved = claim["controller"]
    if saved.get("parts") or saved.get("limits"):
        return Controller.from_dict({**saved, **dict(zip("ABCD", matrices, strict=True))}), feedback
    forward = width == widths[feedback][0]
    controller = Controller.for_plant(
        plant, *matrices, feedback=feedback, dt=plant.dt or dt, feedforward=forward
    )
    return controller, feedback
