"""Can the plant be decoupled, and by which F and G?"""

from collections.abc import Sequence
from typing import Any

from morgan_search.algebra.roots import is_stable
from morgan_search.errors import InputError
from morgan_search.questions.best_design import best_design
from morgan_search.questions.certificates import certify
from morgan_search.questions.problem import Problem
from morgan_search.questions.rounding_warnings import about_gains
from morgan_search.results.solve import SolveResult
from morgan_search.search.engine import Goal, Progress, Strategy
from morgan_search.search.findings import Findings, Verdict
from morgan_search.search.plugins import BackendFactory
from morgan_search.synthesis.poles.request import Request

_PATIENCE = 200  # visits after the first solution, in search of lower relative degrees


def solve(
    plant: Any,
    *,
    stable: bool = False,
    poles: Any = None,
    family: Sequence[int] | str | None = None,
    certificate: bool = False,
    strategy: str | Strategy = "pruning",
    backend: str | BackendFactory = "linear",
    literal: bool = False,
    tolerance: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> SolveResult:
    """Find F and G such that under u = Fx + Gv each new input drives exactly one output.

    python-control closes loops as A − BK, so K = −F. The design is stable where that is easy;
    `stable` makes internal stability part of the question. `poles` is a flat list, a list for
    each channel, or `Poles`. `family` allows only those closed-loop controllability indices.
    `certificate` attaches a proof to a "no". The other arguments are those of `families`.

    >>> result = solve(([[0, 1], [0, 0]], [0, 1], [1, 0]), poles=[-1, -2])
    >>> print(result.verdict, result.F, result.G)
    decouplable [[-2. -3.]] [[2.]]
    """
    problem = Problem(plant, tolerance, time_limit, seed)
    request = Request(poles, problem.plant.n_outputs)
    if stable and not is_stable(request.polynomial(), problem.plant.discrete):
        region = "inside the unit circle" if problem.plant.discrete else "in the left half plane"
        raise InputError(f"a stable loop needs all the wanted poles strictly {region}")
    only = None if family is None else problem.family(family)
    seek_lower_degrees = (
        backend == "linear" and not literal and not problem.structure.regular_feedback_suffices
    )
    goal = Goal(_PATIENCE if seek_lower_degrees else 0, only, literal=literal)

    solution = obstruction = proof = None
    with problem.searching(strategy, backend, goal, progress) as (search, findings):
        verdict, reason = findings.verdict, findings.reason
        if findings.families:
            designed = None
            with problem.deadline.stoppable():
                designed = best_design(problem, search, findings, request, stable)
            solution, obstruction, reason = designed or (None, None, problem.without_gains())
            if reason:
                verdict = Verdict.NOT_DECOUPLABLE if obstruction else Verdict.UNDECIDED
    if solution:
        problem.warnings += about_gains(solution)
        search.confirm(solution.family, solution.relative_degrees)
        findings = Findings(search)
    if certificate and verdict is Verdict.NOT_DECOUPLABLE:
        proof = certify(problem, search, obstruction)
    return SolveResult(
        **problem.basics(verdict, reason),
        **problem.searched(search, findings),
        solution=solution,
        stability_required=stable,
        certificate_json=proof,
    )
