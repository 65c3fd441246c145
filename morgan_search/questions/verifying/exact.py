"""Which question does an exact claim answer, and which check does it need?"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.load import load
from morgan_search.model.conditions import BlockStructure, Conditions
from morgan_search.model.groups import GivenGroups
from morgan_search.questions.problem import Problem
from morgan_search.questions.solving.solve import read_conditions
from morgan_search.questions.verifying.certificate import verify_certificate
from morgan_search.questions.verifying.claims import Claims, agrees
from morgan_search.questions.verifying.gains import verify_gains
from morgan_search.questions.verifying.integrators import verify_integrators
from morgan_search.questions.verifying.outcomes import invalid
from morgan_search.questions.verifying.table import has_table_certificate, verify_table
from morgan_search.results.verify import VerifyResult

_GAINS = ("F", "G", "H", "field")


def verify_exact(
    problem: Problem,
    claim: Mapping[str, Any],
    groups: GivenGroups | None = None,
    reject: bool = False,
) -> VerifyResult:
    """Check gains, a count of integrators, a table or a certificate, and all that is said of it.

    `groups`, `reject` and the plant's measured disturbances replace those of a saved result.
    """
    claims = Claims(claim)
    if not isinstance(rejects := claim.get("reject", False), bool):
        raise InputError("'reject' must be true or false")
    problem = _with_saved_signals(problem, claim) if rejects else problem
    plant, degrees = problem.plant, claim.get("relative_degrees_required")
    saved = read_conditions(plant, claim.get("groups"), rejects, degrees)
    asked = read_conditions(plant, groups or claim.get("groups"), reject or rejects, None)
    asked = replace(asked, relative_degrees=saved.relative_degrees if asked.diagonal else None)
    same = asked == saved and (not rejects or agrees(claim.get("feedforward"), plant.feedforward))
    if same:
        claims.settle("groups", "reject", *["feedforward"] * rejects)
    elif claim.get("F") is not None or claim.get("exact") is not None:
        claims.keep_only("integrators", *_GAINS, *(f"exact.{name}" for name in _GAINS))

    if "integrators" in claims.saved:
        result = verify_integrators(problem, claims, asked)
    elif has_table_certificate(claim):
        if not asked.plain:
            raise InputError("a table of families is about outputs that are decoupled one by one")
        result = verify_table(problem, claims)
    elif claims.get("certificate") is not None:
        alone = claim.keys() == {"certificate"} and groups is None and not reject
        result = verify_certificate(problem, claims, None if alone else asked)
    else:
        result = verify_gains(problem, claims, asked)
    if not result.valid:
        return result
    _check_plant(problem, claims, asked if same else None, result.integrators or 0)
    if fault := claims.fault():
        return invalid(problem, f"{result.finding} But {fault}.")
    return replace(result, unchecked=claims.unchecked())


def _with_saved_signals(problem: Problem, claim: Mapping[str, Any]) -> Problem:
    """The plant with the disturbances that the result names, unless the user has named them."""
    plant = problem.plant
    names, measured = (claim.get(key) or [] for key in ("disturbances", "feedforward"))
    if not all(
        isinstance(x, list) and all(isinstance(k, str) for k in x) for x in (names, measured)
    ):
        raise InputError("'disturbances' and 'feedforward' must be lists of names")
    moved = [name for name in names if name in plant.inputs and name not in plant.disturbances]
    measured = [] if plant.feedforward else measured
    if not (moved or measured):
        return problem
    plant = load(plant, disturbances=moved or None, feedforward=measured or None)
    return Problem(plant, None, problem.deadline)


def _check_plant(
    problem: Problem, claims: Claims, conditions: Conditions | None, integrators: int
) -> None:
    """What a result says of the plant, which gains extend by these integrators."""
    plant, structure = problem.plant, problem.structure.extended(integrators)
    if not agrees(claims.get("controllability_indices"), indices := structure.sigma):
        indices = problem.structure.sigma  # the plant's own, unless it was solved with --extend
    claims.require("controllability_indices", indices)
    claims.require("dt", plant.dt)
    claims.confirm("name", plant.name)
    claims.confirm("warnings", [])
    claims.confirm("disturbances", plant.disturbances)
    extended = structure.plant
    claims.confirm("signals", {k: getattr(extended, k) for k in ("states", "inputs", "outputs")})
    if conditions and claims.get("admissible") is not None:
        structure = structure if conditions.plain else BlockStructure(structure, conditions)
        claims.require("admissible", structure.families.count())
