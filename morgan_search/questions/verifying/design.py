"""Does this controller decouple the plant, which may be another than it was designed for?"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.model.controller import Controller
from morgan_search.model.entries import exact_matrix
from morgan_search.model.plant import Plant, time_base
from morgan_search.questions.designing.cautions import about_loop
from morgan_search.questions.designing.design import coupling_limit
from morgan_search.questions.problem import Problem
from morgan_search.questions.verifying.outcomes import invalid, valid
from morgan_search.results.verify import VerifyResult
from morgan_search.search.findings import Verdict
from morgan_search.verifier.measured.frequency import Array
from morgan_search.verifier.measured.measurements import DEFAULT_COUPLING, measure


def verify_design(problem: Problem, claim: Mapping[str, Any]) -> VerifyResult:
    """Measure the loop with the claim's `controller`, against its `coupling_limit`."""
    plant = problem.plant
    problem.warnings = list(plant.notes)  # those on rounding concern exact answers only
    limit = coupling_limit(claim.get("coupling_limit", DEFAULT_COUPLING))
    controller, feedback = _read_controller(plant, claim)
    try:
        measured = measure(plant, controller, feedback)
    except ValueError:  # LinAlgError is one
        return invalid(
            problem, "The loop is singular in doubles, or has a pole on the boundary of stability."
        )
    if measured.stable:
        problem.warnings += about_loop(measured)
    if fault := measured.fault(plant, limit):
        stable = "The loop is stable, but " if measured.stable else "With this controller "
        return invalid(problem, f"{stable}{fault}.", measured=measured)
    finding = f"Measured in doubles, the loop is stable and its coupling is below {limit:g}."
    return valid(problem, Verdict.DECOUPLABLE, finding, measured=measured)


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


def _read_controller(plant: Plant, claim: Mapping[str, Any]) -> tuple[Controller, str]:
    """The controller and what it measures, if it fits the plant."""
    saved = claim["controller"]
    if not isinstance(saved, Mapping):
        raise InputError("'controller' must hold the matrices A, B, C and D")
    dt = time_base(saved.get("dt", plant.dt), "the controller's dt")
    unspecified = (dt is True or plant.dt is True) and dt and plant.dt
    if dt != plant.dt and not unspecified:
        raise InputError(f"the controller has {_time(dt)}, and the plant {_time(plant.dt)}")

    matrices = {letter: _matrix(saved, letter) for letter in "ABCD"}
    counts, m = {"states": plant.n_states, "outputs": plant.n_outputs}, plant.n_outputs
    fitting = [kind for kind, count in counts.items() if count + m == matrices["D"].shape[1]]
    feedback = claim.get("feedback", fitting[0] if len(fitting) == 1 else None)
    if feedback not in tuple(counts):
        raise InputError("'feedback' must say what the controller measures: states or outputs")
    k, inputs, width = len(matrices["A"]), plant.n_inputs, counts[feedback] + m
    shapes = {"D": (inputs, width), "A": (k, k), "B": (k, width), "C": (inputs, k)}
    for letter, (rows, columns) in shapes.items():
        shape = matrices[letter].shape
        if shape != (rows, columns) and (rows * columns or matrices[letter].size):
            raise InputError(
                f"controller.{letter} is {shape[0]}×{shape[1]}, but with feedback of the "
                f"{feedback} this plant needs {rows}×{columns}"
            )
    return Controller.for_plant(plant, *matrices.values(), feedback=feedback), feedback
