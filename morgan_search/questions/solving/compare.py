"""What fixed poles does each family bring?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.model.admissible import format_tuple
from morgan_search.questions.problem import Problem, whole_numbers
from morgan_search.questions.solving.best_design import with_stability
from morgan_search.questions.solving.families import survey
from morgan_search.render.families import MOST_ROWS
from morgan_search.render.notation import counted
from morgan_search.results.compare import CompareResult, best_rows, merit
from morgan_search.results.fixed_polynomial import FixedPolynomial
from morgan_search.search.engine import Goal, Progress, Strategy
from morgan_search.search.findings import MAX_LISTED
from morgan_search.search.plugins import BackendFactory
from morgan_search.synthesis.gains.budget import Budget
from morgan_search.synthesis.gains.singular import MemberPlan
from morgan_search.synthesis.gains.solution import Solution
from morgan_search.synthesis.gains.tuning import Tuner
from morgan_search.synthesis.poles.request import Targets
from morgan_search.synthesis.stability.pole_counts import FamilyPoles, PoleCounter
from morgan_search.synthesis.stability.strata import Strata, Stratum

_MOST_MOVING = 8  # non-rigid poles in a row whose polynomial is worked out unasked
_LONGEST = 2000  # characters; measured data gives far more


def compare(
    plant: Any,
    *,
    stable: bool = False,
    strategy: str | Strategy = "all-solutions",
    backend: str | BackendFactory = "linear",
    tolerance: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> CompareResult:
    """Count the free, the movable and the rigid poles of every decouplable family.

    `stable` settles for each family whether it has a stable member. The other arguments are those
    of `families`.
    """
    problem = Problem(plant, tolerance, time_limit, seed)
    found = survey(problem, strategy, backend, Goal(), progress)
    strata, rows = Strata(problem.structure), []
    with problem.deadline.stoppable():
        counter = PoleCounter(strata, problem.deadline)
        for family in found.families:
            checkpoint()  # so the families of a search that was stopped get the time of grace
            rows.append(counter.family(family))
            if progress:
                progress(len(rows), len(found.families))
    if len(rows) < len(found.families):
        problem.warnings.append(
            f"The poles of {len(found.families) - len(rows):,} decouplable families are "
            f"undecided: {problem.deadline.stopped}."
        )
    polynomials = _polynomials(problem, strata, rows)
    if stable:
        rows = _with_stability(problem, rows, progress)
    left = {family.indices for family in found.families[len(rows) :]} - set(found.undecided)
    return CompareResult(
        **problem.basics(found.verdict, found.reason),
        graph=vars(found)["graph"],  # not yet built, which spares importing networkx
        effort=found.effort,
        admissible=found.admissible,
        families=tuple(rows),
        undecided=tuple(sorted([*found.undecided, *left])[:MAX_LISTED]),
        undecided_count=found.undecided_count + len(left),
        stability_required=stable,
        polynomials=polynomials,
    )


def _polynomials(
    problem: Problem, strata: Strata, families: list[FamilyPoles]
) -> tuple[FixedPolynomial, ...]:
    """Those of the rows that a person is shown, if the plant is small and they are short."""
    found = []
    if Budget.of(problem.structure).members_are_cheap:
        with problem.deadline.stoppable():
            for family, outcome in best_rows(families, MOST_ROWS):
                if outcome.decoupling_poles - len(outcome.rigid_poles) <= _MOST_MOVING:
                    found.append(FixedPolynomial.of(strata, family.indices, outcome))
    return tuple(polynomial for polynomial in found if len(str(polynomial)) <= _LONGEST)


def _with_stability(
    problem: Problem, rows: list[FamilyPoles], progress: Progress | None
) -> list[FamilyPoles]:
    """The best families are tried first, in case time runs out."""
    tried = {}
    with problem.deadline.stoppable():
        for row in sorted(rows, key=lambda row: min(merit(row, o) for o in row.outcomes)):
            problem.deadline.check()
            tried[row.indices] = with_stability(problem, row)
            if progress:
                progress(len(tried), len(rows))
    reason = f"Its stability was not settled: {problem.deadline.stopped}."
    settled = [tried.get(row.indices) or replace(row, reason=reason) for row in rows]
    if count := sum(row.stable is None for row in settled):
        cause = problem.deadline.stopped or "no stable member was found, and no proof of none"
        families = counted(count, "family", "families")
        problem.warnings.append(f"The stability of {families} is undecided: {cause}.")
    return settled


def sample(
    plant: Any,
    family: Sequence[int],
    count: int = 5,
    *,
    relative_degrees: Sequence[int] | None = None,
    seed: int = 0,
) -> tuple[Solution, ...]:
    """Draw verified solutions of one family at random, to compare their `poles.decoupling`.

    They have the given relative degrees, or else take turns among the family's minimal lists.
    """
    problem = Problem(plant, seed=seed)
    structure, indices = problem.structure, problem.family(family)
    goal = Goal(family=indices, degrees="minimal" if relative_degrees is None else "all")
    with problem.searching("pruning", "linear", goal) as (_, findings):
        if not findings.families:
            raise InputError(f"there is nothing to draw: {findings.reason}")
    lists = findings.families[0].relative_degrees
    if relative_degrees is not None:
        wanted = whole_numbers(relative_degrees, "the list of relative degrees", structure.outputs)
        if wanted not in lists:
            reached = " ".join(map(format_tuple, lists))
            raise InputError(f"the family {format_tuple(indices)} reaches only the lists {reached}")
        lists = (wanted,)
    strata, tuner = Strata(structure), Tuner(structure, problem.deadline)
    members = (
        strata.member(Stratum(indices, lists[k % len(lists)]), k, sparse=False)
        for k in range(count)
    )
    solutions = (tuner.solution(MemberPlan(structure, m), Targets(), indices) for m in members)
    return tuple(solution for solution in solutions if solution)
