"""Which families can be decoupled, at which relative degrees?"""

from functools import partial
from typing import Any

from morgan_search.deadline import Deadline
from morgan_search.files.load import load
from morgan_search.questions.problem import Problem
from morgan_search.questions.solving.certificates import certify_table
from morgan_search.questions.solving.next_step import with_next_step
from morgan_search.results.families import FamiliesResult
from morgan_search.search.engine import Goal, Progress, Strategy
from morgan_search.search.findings import Verdict
from morgan_search.search.plugins import BackendFactory
from morgan_search.synthesis.witness import witness


def families(
    plant: Any,
    *,
    strategy: str | Strategy = "all-solutions",
    backend: str | BackendFactory = "linear",
    configurations: bool = False,
    all_degrees: bool = False,
    literal: bool = False,
    certificate: bool = False,
    tolerance: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> FamiliesResult:
    """List the decouplable families with their minimal lists of relative degrees.

    `plant` is anything that `load` takes. `configurations` lists the feasible 𝓜_j too, and
    `all_degrees` every reachable list. `literal` reads 𝓜_j as the paper does, so that finding
    nothing proves nothing. `certificate` attaches a proof of the table, which `verify` checks.
    `tolerance` removes negligible entries first. At `time_limit`, in seconds, or on Ctrl-C, what
    was found is kept and the rest is undecided. `progress` is called with the number of families
    settled and the number in all.

    >>> result = families(([[0, 1, 0], [0, 0, 0], [0, 0, 0]], [[0, 0], [1, 0], [0, 1]], [1, 0, 0]))
    >>> [family.indices for family in result.families]
    [(2,), (3,)]
    """
    goal = Goal(
        configurations=configurations, literal=literal, degrees="all" if all_degrees else "minimal"
    )
    deadline = Deadline(time_limit)
    with deadline.preparing():
        plant = load(plant)
    if plant.parameters:
        from morgan_search.questions.parametric.generic import generic_families

        ask = partial(survey, strategy=strategy, backend=backend, goal=goal, progress=progress)
        refused = {"certificate": certificate, "tolerance": tolerance}
        return generic_families(plant, ask, deadline, seed, refused)
    problem = Problem(plant, tolerance, deadline, seed)
    return survey(problem, strategy, backend, goal, progress, certificate)


def survey(
    problem: Problem,
    strategy: str | Strategy,
    backend: str | BackendFactory,
    goal: Goal,
    progress: Progress | None,
    certificate: bool = False,
) -> FamiliesResult:
    """Search all families, and back a "yes" with one verified pair."""
    with problem.searching(strategy, backend, goal, progress) as (search, findings):
        verdict, reason, pair = findings.verdict, findings.reason, None
        if findings.families:
            with problem.deadline.stoppable():
                pair = witness(search)
            if pair is None:
                verdict, reason = Verdict.UNDECIDED, problem.without_gains()
    if findings.families and findings.undecided_count:
        problem.warnings.append(findings.gap())
    proof = certify_table(problem, search, findings) if certificate else None
    if verdict is Verdict.NOT_DECOUPLABLE:
        reason = with_next_step(problem, reason, command="families")
    return FamiliesResult(
        **problem.basics(verdict, reason),
        **problem.searched(search, findings),
        families=tuple(findings.families),
        undecided=findings.undecided(),
        undecided_count=findings.undecided_count,
        witness=pair,
        certificate_json=proof,
    )
