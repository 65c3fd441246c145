"""Which exact check does a claim need?"""

from collections.abc import Mapping
from typing import Any

from morgan_search.model.groups import GivenGroups
from morgan_search.questions.problem import Problem
from morgan_search.questions.verifying.certificate import verify_certificate
from morgan_search.questions.verifying.gains import verify_gains
from morgan_search.questions.verifying.table import has_table_certificate, verify_table
from morgan_search.results.verify import VerifyResult


def verify_exact(
    problem: Problem,
    claim: Mapping[str, Any],
    groups: GivenGroups | None = None,
    reject: bool = False,
) -> VerifyResult:
    """Check gains, a count of integrators, a table or a certificate."""
    if "integrators" in claim:
        from morgan_search.questions.verifying.integrators import verify_integrators

        return verify_integrators(problem, claim)
    if has_table_certificate(claim):
        return verify_table(problem, claim)
    if claim.get("certificate") is not None:
        return verify_certificate(problem, claim)
    return verify_gains(problem, claim)
