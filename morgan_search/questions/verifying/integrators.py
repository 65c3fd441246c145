"""Do these gains decouple the plant with so many integrators, and do no fewer suffice?"""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.limits import MAX_STATES
from morgan_search.model.conditions import Conditions
from morgan_search.model.entries import exact_matrix, exact_number
from morgan_search.questions.problem import Problem
from morgan_search.questions.solving.block_integrators import fewest_for_blocks
from morgan_search.questions.solving.integrators import fewest_integrators
from morgan_search.questions.solving.static_feedback import Method
from morgan_search.questions.verifying.certificate import answers, verify_certificate
from morgan_search.questions.verifying.claims import Claims
from morgan_search.questions.verifying.gains import Gains, read_gains, verify_gains
from morgan_search.questions.verifying.outcomes import invalid, unfinished
from morgan_search.render.notation import counted
from morgan_search.results.solve import SolveResult, controller_of
from morgan_search.results.verify import VerifyResult
from morgan_search.search.findings import Verdict
from morgan_search.synthesis.gains.solution import doubles
from morgan_search.synthesis.poles.request import Request
from morgan_search.verifier.certificates.certificate import (
    FOR_ANY_COUNT,
    InvalidProof,
    check_certificate,
)


def verify_integrators(problem: Problem, claims: Claims, conditions: Conditions) -> VerifyResult:
    """Check the gains on the extended plant, and then that no lower count works, if so claimed."""
    claim = claims.saved
    if claim["integrators"] is None:
        return _none_suffice(problem, claims, conditions)
    count, stable = _count(claim, "integrators"), _flag(claim, "stability_required")
    extended = problem.extended(count)
    checked = verify_gains(extended, claims, conditions)
    gains = replace(checked, plant=problem.plant, integrators=count, fewest=False)
    if not gains.valid:
        return gains
    if stable and not gains.stable:
        return invalid(problem, "The result asks for a stable loop, and its gains give none.")
    if claim.get("controller") is not None and not _same_controller(
        problem, read_gains(extended, claims, conditions.reject), claims
    ):
        return invalid(problem, "The result's controller is not the one that F and G describe.")

    works = f"With {counted(count, 'integrator')}, {gains.finding}"
    fewest, certificate = _flag(claim, "fewest"), claim.get("certificate")
    implied = claim.get("lower_bound") is None and (fewest or certificate is None)
    bound = count * fewest if implied else _count(claim, "lower_bound")
    if bound > count or (fewest and bound < count):
        return invalid(problem, f"{works} But the result is wrong about 'lower_bound'.")
    claims.settle("integrators", "fewest", "certificate")
    if 0 < bound < count and certificate is None:  # the search that left this open would again
        return replace(gains, finding=f"{works} The count is not claimed to be the least.")
    claims.settle("lower_bound")
    if certificate is None and bound:
        own = _own_count(problem, conditions, stable)
        if own.integrators is not None and own.integrators < count:
            fewer = counted(own.integrators, "integrator")
            return invalid(problem, f"The count {count} is not the least: {fewer} would suffice.")
        if own.lower_bound != count or own.certificate is None:
            return _unproved(problem, works)
    elif certificate is not None and (
        fault := _fault(problem, certificate, conditions, bound, stable)
    ):
        return invalid(problem, f"{works} But {fault}.")
    loop = "stable decoupled loop" if stable else "decoupled loop"
    least = f"No {loop} has fewer than {bound}, as a checked certificate shows."
    if not bound:
        least = "The count is not claimed to be the least." * bool(count)
    return replace(
        gains,
        finding=f"{works} {least}".strip(),
        fewest=bound == count,
        stability_required=stable if bound else None,
    )


def _own_count(problem: Problem, conditions: Conditions, stable: bool) -> SolveResult:
    problem, request = problem.extended(0), Request(None, problem.plant.n_outputs)
    if conditions.plain:
        return fewest_integrators(problem, Method(), request, stable, True)
    return fewest_for_blocks(problem, conditions, Method(), request, stable, True)


def _none_suffice(problem: Problem, claims: Claims, conditions: Conditions) -> VerifyResult:
    if claims.get("certificate") is None:
        raise InputError(
            "the result has no count of integrators and no certificate, so nothing can be "
            'checked; a "no" has one if it was made with --certificate'
        )
    checked = verify_certificate(problem, claims, conditions)
    if not checked.valid:
        return checked
    if claims.get("certificate.kind") not in FOR_ANY_COUNT:
        return invalid(
            problem,
            "The result says that no number of integrators suffices, and its certificate rules "
            "out only static feedback.",
        )
    claims.require("fewest", False)
    return replace(checked, finding=f"{checked.finding} Added integrators do not change that.")


def _fault(
    problem: Problem, certificate: object, conditions: Conditions, bound: int, stable: bool
) -> str | None:
    """Why a certificate does not show that `bound` integrators are needed."""
    if not bound:
        return "it comes with a certificate that has no lower count to rule out"
    fewer = counted(bound - 1, "integrator")
    try:
        proved = check_certificate(problem.plant.extend(bound - 1), certificate)
    except InvalidProof as fault:
        return f"the certificate does not rule out {fewer}: {fault}"
    if proved.family is not None:
        return f"with {fewer} the certificate rules out only one family"
    if proved.stability_required and not stable:
        return f"with {fewer} the certificate rules out only the stable loops"
    if not answers(problem.plant, certificate, conditions):
        return f"with {fewer} the certificate answers another question"
    return None


def _unproved(problem: Problem, works: str) -> VerifyResult:
    if problem.deadline.stopped:
        return unfinished(problem)
    finding = f"{works} Whether fewer would suffice could be neither proved nor refuted."
    return VerifyResult(**problem.basics(Verdict.UNDECIDED, finding), valid=None, finding=finding)


def _same_controller(problem: Problem, gains: Gains, claims: Claims) -> bool:
    """Whether the matrices of `controller` are the blocks of the gains, rounded."""
    F, G, H = doubles(gains[0]), doubles(gains[1]), gains[2] if problem.plant.feedforward else None
    right = controller_of(problem.plant, F, G, doubles(H) if H else None)
    if not isinstance(claims.get("controller"), Mapping):
        raise InputError("'controller' must be an object with A, B, C and D")
    if not (np.isfinite(F).all() and np.isfinite(G).all()):
        return True
    for key, value in right.to_dict().items():
        (claims.require if key == "dt" else claims.confirm)(f"controller.{key}", value)
    for letter in "ABCD" if right.order else "D":
        key, wanted = f"controller.{letter}", getattr(right, letter)
        matrix = np.array(exact_matrix(claims.get(key), key), dtype=float)
        if matrix.shape != wanted.shape or not np.allclose(matrix, wanted, rtol=1e-12, atol=0):
            return False
        claims.settle(key)
    return True


def _count(claim: Mapping[str, Any], key: str) -> int:
    value = claim.get(key)
    if isinstance(value, Number) and not isinstance(value, bool):
        number = exact_number(value)
        if number.denominator == 1 and 0 <= number <= MAX_STATES:
            return int(number)
    raise InputError(f"'{key}' must be a whole number from 0 to {MAX_STATES:,}")


def _flag(claim: Mapping[str, Any], key: str) -> bool:
    if not isinstance(value := claim.get(key), bool | None):
        raise InputError(f"'{key}' must be true or false")
    return bool(value)
