"""Does this certificate prove the "no" that it comes with?"""

from collections.abc import Mapping
from typing import Any

from morgan_search.model.admissible import format_tuple
from morgan_search.model.conditions import Conditions
from morgan_search.model.plant import Plant
from morgan_search.questions.problem import Problem
from morgan_search.questions.verifying.claims import Claims
from morgan_search.questions.verifying.outcomes import invalid, no_proof, valid
from morgan_search.results.verify import VerifyResult
from morgan_search.search.findings import Verdict
from morgan_search.verifier.certificates.certificate import (
    InvalidProof,
    Refutation,
    check_certificate,
    question_refuted,
)
from morgan_search.verifier.certificates.question import Question


def question_of(plant: Plant, conditions: Conditions) -> Question:
    """The conditions as the checker has them."""
    measured = tuple(map(plant.disturbances.index, plant.feedforward))
    degrees = conditions.relative_degrees
    return Question(conditions.groups, measured if conditions.reject else None, degrees)


def answers(plant: Plant, certificate: Any, conditions: Conditions) -> bool:
    """Whether a checked certificate rules out what the conditions ask."""
    return question_refuted(plant, certificate).asks_no_more_than(question_of(plant, conditions))


def verify_certificate(
    problem: Problem, claims: Claims, conditions: Conditions | None
) -> VerifyResult:
    """Check a proof of "no", and that it answers the question, if one was put beside it."""
    try:
        proved = check_certificate(problem.plant, claims.saved["certificate"])
    except InvalidProof as fault:
        return no_proof(problem, fault)
    scope = {"stability_required": proved.stability_required, "family": proved.family}
    excess = _overstatement(claims.saved, proved)
    if conditions and not answers(problem.plant, claims.saved["certificate"], conditions):
        excess = f"The certificate answers another question. {proved.finding}"
    if excess:
        return invalid(problem, excess, **scope)
    # A proof for all loops, or all families, holds for any that were asked for.
    claims.settle("certificate", "verdict", "families", "relative_degrees_required")
    claims.settle("stability_required", "family_required")
    if "families" in claims.saved:
        claims.require("undecided", [])
        claims.require("undecided_count", 0)
    return valid(problem, Verdict.NOT_DECOUPLABLE, proved.finding, **scope)


def _overstatement(claim: Mapping[str, Any], proved: Refutation) -> str | None:
    if claim.get("verdict", Verdict.NOT_DECOUPLABLE) != Verdict.NOT_DECOUPLABLE:
        return "The result's verdict is not the one that its certificate proves."
    if claim.get("families"):
        return "The result lists families as decouplable, and its certificate proves none to be."
    about_table = "families" in claim  # an empty table denies all decoupling
    stable = claim.get("stability_required", "verdict" not in claim) is True
    if proved.stability_required and (about_table or not stable):
        return "The certificate rules out only a stable loop, and not every one."
    if proved.family is None:
        return None
    asked = claim.get("family_required", proved.family)
    if about_table or not isinstance(asked, list | tuple) or tuple(asked) != proved.family:
        return f"The certificate speaks only of the family {format_tuple(proved.family)}."
    return None
