"""One search of one plant for static feedback, and the design that follows it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from morgan_search.backends.linear.backend import LinearBackend
from morgan_search.model.admissible import Family
from morgan_search.model.conditions import BlockStructure
from morgan_search.questions.problem import Problem
from morgan_search.questions.rounding_warnings import about_gains
from morgan_search.questions.solving.best_design import best_design
from morgan_search.results.solve import IntegratorCount, SolveResult
from morgan_search.search.engine import Goal, Progress, Search, Strategy
from morgan_search.search.findings import Findings, Verdict
from morgan_search.search.plugins import BackendFactory
from morgan_search.synthesis.gains.solution import Solution
from morgan_search.synthesis.poles.request import Request
from morgan_search.synthesis.stability.obstruction import Obstruction
from morgan_search.synthesis.witness import witness

_PATIENCE = 200  # visits after the first solution, in search of lower relative degrees


class Method(NamedTuple):
    """How the families are searched."""

    strategy: str | Strategy = "pruning"
    backend: str | BackendFactory = "linear"
    progress: Progress | None = None
    family: Family | None = None
    literal: bool = False

    def verdict(self, problem: Problem) -> Verdict:
        """Whether some family is decouplable, with no design."""
        with problem.searching(self.strategy, self.backend, Goal(0), self.progress) as (_, found):
            return found.verdict


@dataclass(frozen=True)
class Answer:
    """What is known of one plant, before it becomes a result."""

    problem: Problem
    search: Search
    verdict: Verdict
    reason: str | None = None
    solution: Solution | None = None
    obstruction: Obstruction | None = None
    proof: dict[str, Any] | None = None
    """A certificate that is not checked yet, where finding it was how the "no" was reached."""

    @staticmethod
    def without_search(problem: Problem, verdict: Verdict, **known: Any) -> "Answer":
        """An answer that was found in another way, so that its graph is empty."""
        backend = LinearBackend(problem.structure, problem.deadline)
        search = Search(problem.structure, backend, problem.deadline, Goal(0))
        return Answer(problem, search, verdict, **known)

    def result(
        self, method: Method, stable: bool, count: IntegratorCount | None = None, **further: Any
    ) -> SolveResult:
        """The frozen record. `further` are more of its fields, or other values for them."""
        problem, solution, decided_by = self.problem, self.solution, None
        structure = problem.structure
        conditions = structure.conditions if isinstance(structure, BlockStructure) else None
        if solution:
            problem.warnings += about_gains(solution)
            if not (conditions and conditions.reject):  # there a family counts the disturbances too
                self.search.confirm(solution.family, solution.relative_degrees)
        if count and count.lower_bound != 0 and not problem.can_refute:
            count = count._replace(lower_bound=0)
        fields: dict[str, Any] = {
            **problem.basics(self.verdict, self.reason),
            **problem.searched(self.search, Findings(self.search)),
        }
        if fields["verdict"] is Verdict.NOT_DECOUPLABLE:
            backend = getattr(method.backend, "__name__", str(method.backend))
            decided_by = self.obstruction.decided_by if self.obstruction else backend
        return SolveResult(
            **(fields | further),
            count=count,
            conditions=conditions,
            solution=solution,
            stability_required=stable,
            family_required=method.family,
            decided_by=decided_by,
        )


def verdict_alone(problem: Problem) -> tuple[Verdict, str | None]:
    """The verdict and its reason, with no tuned design. A "yes" is backed by verified gains."""
    with problem.searching("pruning", "linear", Goal(0)) as (search, findings):
        if not findings.families:
            return findings.verdict, findings.reason
        with problem.deadline.stoppable():
            witness(search)
            return Verdict.DECOUPLABLE, None
    return Verdict.UNDECIDED, problem.without_gains()


def static_feedback(problem: Problem, method: Method, request: Request, stable: bool) -> Answer:
    """Search the families, and design the best loop that they allow."""
    strategy, backend, progress, family, literal = method
    seek_lower_degrees = (
        backend == "linear" and not literal and not problem.structure.regular_feedback_suffices
    )
    goal = Goal(_PATIENCE if seek_lower_degrees else 0, family, literal=literal)
    solution = obstruction = None
    with problem.searching(strategy, backend, goal, progress) as (search, findings):
        verdict, reason = findings.verdict, findings.reason
        if findings.families:
            designed = None
            with problem.deadline.stoppable():
                designed = best_design(problem, search, findings, request, stable)
            solution, obstruction, reason = designed or (None, None, problem.without_gains())
            if reason:
                verdict = Verdict.NOT_DECOUPLABLE if obstruction else Verdict.UNDECIDED
    return Answer(problem, search, verdict, reason, solution, obstruction)
