"""The ways in which a check ends. `details` are further fields of `VerifyResult`."""

from typing import Any

from morgan_search.questions.problem import Problem
from morgan_search.results.verify import VerifyResult
from morgan_search.search.findings import Verdict


def valid(problem: Problem, verdict: Verdict, finding: str, **details: Any) -> VerifyResult:
    """The claim is right, and proves this verdict."""
    basics = problem.basics(verdict, None if verdict is Verdict.DECOUPLABLE else finding)
    return VerifyResult(**basics, valid=True, finding=finding, **details)


def invalid(problem: Problem, fault: str, **details: Any) -> VerifyResult:
    """The claim is wrong, which proves nothing of the plant."""
    basics = problem.basics(Verdict.UNDECIDED, fault)
    return VerifyResult(**basics, valid=False, finding=fault, **details)


def no_proof(problem: Problem, fault: Exception) -> VerifyResult:
    """The checker has rejected a certificate."""
    return invalid(problem, f"The certificate is no proof for this plant: {fault}.")


def unfinished(problem: Problem) -> VerifyResult:
    """The check was stopped."""
    finding = f"The check did not finish: {problem.deadline.stopped}."
    return VerifyResult(**problem.basics(Verdict.UNDECIDED, finding), valid=None, finding=finding)
