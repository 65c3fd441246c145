"""What are the plant's zeros, indices and invariant subspaces?"""

from dataclasses import fields
from functools import partial
from typing import Any

from morgan_search.algebra.matrix import QQ
from morgan_search.deadline import Deadline
from morgan_search.files.load import load
from morgan_search.model.groups import GivenGroups, Groups, read_groups, singletons
from morgan_search.model.structure import Structure
from morgan_search.questions.problem import Problem
from morgan_search.questions.solving.families import survey
from morgan_search.questions.solving.invariants import Invariants
from morgan_search.results.result import Result
from morgan_search.results.structure import Condition, StructureResult
from morgan_search.search.engine import Goal

_INVARIANTS = [field.name for field in fields(StructureResult)[len(fields(Result)) :]]
"""From the cheapest to the dearest, in case time runs out."""


def structure(
    plant: Any,
    *,
    groups: GivenGroups | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> StructureResult:
    """The invariants in which Morgan's problem is written, and the classical conditions.

    All are exact. `groups` are those of `solve`, for the condition of Descusse, Lafay and Malabre.
    The verdict is that of plain `solve`, and the other arguments are those of `families`.

    >>> result = structure(([[0, 1], [0, 0]], [0, 1], [2, 1]))
    >>> result.infinite_zeros, result.invariant_zeros.values, len(result.V_star)
    ((1,), ((-2+0j),), 1)
    """
    deadline = Deadline(time_limit)
    with deadline.preparing():
        plant = load(plant)
    if plant.parameters:
        from morgan_search.questions.parametric.generic import generic_structure

        ask = partial(structure_of, groups=groups)
        return generic_structure(plant, ask, deadline, seed, {"tolerance": tolerance})
    return structure_of(Problem(plant, tolerance, deadline, seed), groups)


def structure_of(problem: Problem, groups: GivenGroups | None = None) -> StructureResult:
    """The same, for a plant that has been read."""
    parts = read_groups(groups, problem.plant) or singletons(problem.plant.n_outputs)
    invariants, found = Invariants(problem.structure), dict[str, Any]()
    with problem.deadline.stoppable():
        for name in _INVARIANTS:
            if name == "classical_conditions":
                found[name] = classical_conditions(problem.structure, invariants, parts)
            else:
                found[name] = getattr(invariants, name)
    if len(found) < len(_INVARIANTS):
        problem.warnings.append(f"Some invariants are missing: {problem.deadline.stopped}.")
    # On a copy, which takes the warning that the families after the first were not visited.
    answer = survey(problem.extended(0), "pruning", "linear", Goal(0), None)
    return StructureResult(**problem.basics(answer.verdict, answer.reason), **found)


def classical_conditions(
    structure: Structure, invariants: Invariants, groups: Groups
) -> tuple[Condition, ...]:
    """Those that concern this plant and these groups."""
    plant = structure.plant
    part = "groups" if len(groups) < plant.n_outputs else "single outputs"
    conditions = [
        Condition(
            "Falb and Wolovich (1967)",
            "the decoupling matrix has full row rank",
            structure.regular_feedback_suffices,
            "Regular feedback decouples",
        ),
        Condition(
            "Descusse, Lafay and Malabre (1983)",
            f"the plant is right invertible and its orders at infinity are those of the {part}",
            invariants.regular_feedback_suffices(groups),
            f"Regular feedback decouples the {part}",
        ),
        Condition(
            "Morse and Wonham (1971)",
            "the plant is right invertible",
            invariants.rank == plant.n_outputs,
            "Feedback with added integrators decouples",
        ),
    ]
    if plant.disturbances:
        measured = [name in plant.feedforward for name in plant.disturbances]
        conditions.append(
            Condition(
                "Wonham (1974)",
                "they enter within V*" + ", or V* + im B if they are measured" * any(measured),
                invariants.can_hide(QQ.matrix(plant.Bd), QQ.matrix(plant.Dd), measured),
                "With no demand for decoupling, the disturbances can be kept off the outputs",
            )
        )
    return tuple(conditions)
