"""The fewest added integrators for groups, disturbances and given relative degrees.

The counts are tried from 0 upwards, and each "no" raises the lower bound.
"""

from dataclasses import replace
from itertools import count

from morgan_search.model.conditions import Conditions
from morgan_search.questions.problem import Problem
from morgan_search.questions.solving.block_feedback import (
    block_feedback,
    blocks_of,
    explained,
    refutation,
    sufficient_count,
    with_conditions,
)
from morgan_search.questions.solving.certificates import attached
from morgan_search.questions.solving.static_feedback import Answer, Method
from morgan_search.render.notation import counted
from morgan_search.results.solve import IntegratorCount, SolveResult
from morgan_search.search.findings import Verdict
from morgan_search.synthesis.poles.request import Request


def _is_final(answer: Answer, upper: int | None) -> bool:
    """Whether a "no" holds with any number of integrators."""
    if answer.proof:
        return bool(answer.proof["kind"] == "forced_interactor")
    return upper is None or answer.obstruction is not None


def fewest_for_blocks(
    problem: Problem,
    conditions: Conditions,
    method: Method,
    request: Request,
    stable: bool,
    certificate: bool,
) -> SolveResult:
    """The design with the fewest integrators that were found, and a bound on all designs."""
    first, deadline = with_conditions(problem.extended(0), conditions), problem.deadline
    upper: int | None = 0
    lower, refuted = 0, None
    with deadline.stoppable():
        upper = sufficient_count(blocks_of(first), first)
    # With stability, each group may need a copy of every state.
    most = (upper or 0) + stable * problem.plant.n_states * len(blocks_of(first).groups)
    for added in count():
        extended = with_conditions(problem.extended(added), conditions) if added else first
        answer = block_feedback(extended, method, Request(None, 0), stable)
        if answer.verdict is Verdict.NOT_DECOUPLABLE:
            lower, refuted = added + 1, answer
            if _is_final(answer, upper):
                return _none_suffice(problem, answer, method, stable, certificate)
        if answer.verdict is Verdict.DECOUPLABLE or deadline.stopped or added >= most:
            break
    if answer.verdict is Verdict.NOT_DECOUPLABLE and not (stable or deadline.stopped):
        raise ArithmeticError("the search refuted a count of integrators that suffices")
    if answer.verdict is Verdict.DECOUPLABLE and request:
        extended = with_conditions(problem.extended(added), conditions)
        answer = block_feedback(extended, method, request, stable)
    if answer.verdict is not Verdict.DECOUPLABLE:
        cause = deadline.stopped or "nothing proves that there is none"
        why = f"No design with at most {counted(added, 'integrator')} was found, and {cause}."
        if upper and not stable:
            why += f" {counted(upper, 'integrator')} would suffice."
        unknown = Answer.without_search(first, Verdict.UNDECIDED, reason=why)
        return unknown.result(method, stable, count=IntegratorCount(None, lower))
    proof = None
    if certificate and refuted:
        proof = attached(answer.problem, lambda: refutation(refuted))
    found = IntegratorCount(added, lower)
    return answer.result(method, stable, plant=problem.plant, count=found, certificate_json=proof)


def _none_suffice(
    problem: Problem, answer: Answer, method: Method, stable: bool, certificate: bool
) -> SolveResult:
    """A proof that holds for every count holds for the plant as it is."""
    first = with_conditions(problem, blocks_of(answer.problem).conditions)
    known = {"reason": answer.reason, "obstruction": answer.obstruction, "proof": answer.proof}
    final = Answer.without_search(first, Verdict.NOT_DECOUPLABLE, **known)
    final = replace(final, reason=explained(final))
    proof = attached(first, lambda: refutation(final)) if certificate else None
    return final.result(method, stable, count=IntegratorCount(None, None), certificate_json=proof)
