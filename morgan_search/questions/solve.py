"""Can the plant be decoupled, and by which F and G?"""

import json
from collections.abc import Sequence
from typing import Any

from morgan_search.algebra.roots import is_stable
from morgan_search.deadline import OutOfTime
from morgan_search.errors import InputError
from morgan_search.model.admissible import format_tuple
from morgan_search.questions.problem import Problem
from morgan_search.questions.rounding_warnings import about_gains
from morgan_search.render.notation import pole_list
from morgan_search.results.solve import SolveResult
from morgan_search.search.engine import Goal, Progress, Search, Strategy
from morgan_search.search.findings import Findings, Verdict
from morgan_search.search.plugins import BackendFactory
from morgan_search.synthesis.designer import Designer
from morgan_search.synthesis.gains.loop_poles import PoleSet
from morgan_search.synthesis.gains.solution import Solution
from morgan_search.synthesis.poles.request import Request
from morgan_search.synthesis.stability.stable_members import Obstruction
from morgan_search.synthesis.witness import gives_own_points, point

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
        try:
            if findings.families:
                solution, obstruction, reason = _design(problem, search, findings, request, stable)
                if reason:
                    verdict = Verdict.NOT_DECOUPLABLE if obstruction else Verdict.UNDECIDED
        except KeyboardInterrupt:
            verdict = Verdict.UNDECIDED
            reason = "The run was interrupted: a family is feasible, but has no verified gains yet."
    if solution:
        problem.warnings += about_gains(solution)
        search.confirm(solution.family, solution.relative_degrees)
        findings = Findings(search)
    if certificate and verdict is Verdict.NOT_DECOUPLABLE:
        proof = _certificate(problem, search, obstruction)
    return SolveResult(
        **problem.basics(verdict, reason),
        **problem.searched(search, findings),
        solution=solution,
        stability_required=stable,
        certificate_json=proof,
    )


def _design(
    problem: Problem, search: Search, findings: Findings, request: Request, stable: bool
) -> tuple[Solution | None, Obstruction | None, str | None]:
    """The best solution, and if it does not answer the question, why not."""
    goal = search.goal
    designer = Designer(
        problem.structure,
        problem.deadline,
        findings.families,
        family=goal.family,
        thorough=stable,
        points=[point(search, search.solutions[0])] if gives_own_points(search) else (),
        only_points=goal.literal,
    )
    solution = designer.design(request)
    if solution.stable:
        return solution, None, None
    obstruction = designer.obstruction(solution)
    within = f" of the family {format_tuple(goal.family)}" if goal.family else ""
    if obstruction and obstruction.kind == "rational gains":
        why = (
            f"No decoupled loop{within} with rational gains is stable: "
            f"{_unavoidable(problem, obstruction)}. Irrational gains might, and those cannot be "
            "verified exactly."
        )
    elif obstruction:
        why = f"No decoupled loop{within} is stable: {_unavoidable(problem, obstruction)}."
    else:
        cause = designer.stopped or "nothing proves that there is none"
        why = f"No stable design{within} was found, and {cause}."
    if not stable:
        hint = why if obstruction else "--stable searches further."
        unstable = pole_list(solution.poles.unstable)
        problem.warnings.append(f"The loop is not stable, with poles at {unstable}. {hint}")
        return solution, None, None
    if obstruction and obstruction.kind != "rational gains":
        return None, obstruction, why
    return solution, None, why


def _unavoidable(problem: Problem, obstruction: Obstruction) -> str:
    poles = pole_list(PoleSet.of(obstruction.factors, problem.plant.discrete).unstable)
    if obstruction.kind == "plant mode":
        return f"no input can move the plant's uncontrollable mode at {poles}"
    if obstruction.kind == "square plant":
        return f"each has a fixed pole at {poles}, where the plant has a zero that no output owns"
    where = "at" if len(obstruction.factors) == 1 else "at one of"
    return (
        f"each has a fixed pole {where} {poles}, which is rigid at every reachable list of "
        "relative degrees and cannot be turned into a zero of a single output"
    )


def _certificate(problem: Problem, search: Search, obstruction: Obstruction | None) -> str | None:
    """A proof that the checker has accepted, as JSON, or a warning about why there is none."""
    from morgan_search.proof import prover
    from morgan_search.verifier.certificate import check_certificate

    structure, missing = problem.structure, None
    try:
        if obstruction is None and (search.goal.family is None or structure.obstacle):
            proof, warnings = prover.prove_not_decouplable(structure, problem.deadline)
            problem.warnings += warnings
        elif obstruction is None:
            missing = "a certificate covers all families, so leave out --family"
        elif obstruction.kind == "plant mode":
            proof = prover.prove_unstable_mode(structure, obstruction.factors[0])
        elif obstruction.kind == "square plant":
            proof = prover.prove_fixed_pole(structure, obstruction.factors[0])
        else:
            missing = "the branching over row zeros has no short proof"
        if not missing:
            check_certificate(problem.plant, proof)
            return json.dumps(proof)
    except (OutOfTime, KeyboardInterrupt) as stop:
        missing = problem.deadline.explain(stop)
    problem.warnings.append(f"There is no certificate: {missing}.")
    return None
