"""Does this certificate prove the "no" that it comes with?"""

from collections.abc import Mapping
from typing import Any

from morgan_search.model.admissible import format_tuple
from morgan_search.questions.problem import Problem
from morgan_search.questions.verifying.outcomes import invalid, no_proof, valid
from morgan_search.results.verify import VerifyResult
from morgan_search.search.findings import Verdict
from morgan_search.verifier.certificates.certificate import (
    InvalidProof,
    Refutation,
    check_certificate,
)


def verify_certificate(problem: Problem, claim: Mapping[str, Any]) -> VerifyResult:
    """Check a proof of "no", and that the result around it says no more than it proves."""
    try:
        proved = check_certificate(problem.plant, claim["certificate"])
    except InvalidProof as fault:
        return no_proof(problem, fault)
    scope = {"stability_required": proved.stability_required, "family": proved.family}
    if excess := _overstatement(claim, proved):
        return invalid(problem, excess, **scope)
    return valid(problem, Verdict.NOT_DECOUPLABLE, proved.finding, **scope)


def _overstatement(claim: Mapping[str, Any], proved: Refutation) -> str | None:
    if claim.get("verdict", Verdict.NOT_DECOUPLABLE) != Verdict.NOT_DECOUPLABLE:
        return "The result's verdict is not the one that its certificate proves."
    if claim.get("families"):
        return "The result lists families as decouplable, and its certificate proves none to be."
    about_table = "families" in claim  # an empty table denies all decoupling
    if proved.stability_required and (about_table or claim.get("stability_required") is False):
        return "The certificate rules out only a stable loop, and not every one."
    if proved.family is None:
        return None
    asked = claim.get("family_required", proved.family)
    if about_table or not isinstance(asked, list | tuple) or tuple(asked) != proved.family:
        return f"The certificate speaks only of the family {format_tuple(proved.family)}."
    return None
