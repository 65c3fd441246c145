"""The design that `solve` returns, and the reason when no stable one does."""

from morgan_search.model.admissible import format_tuple
from morgan_search.questions.problem import Problem
from morgan_search.render.notation import pole_list
from morgan_search.search.engine import Search
from morgan_search.search.findings import Findings
from morgan_search.synthesis.designer import Designer
from morgan_search.synthesis.gains.loop_poles import PoleSet
from morgan_search.synthesis.gains.solution import Solution
from morgan_search.synthesis.poles.request import Request
from morgan_search.synthesis.stability.stable_members import Obstruction
from morgan_search.synthesis.witness import gives_own_points, point


def best_design(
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
    if solution is None:
        return None, None, problem.without_gains()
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
        cause = problem.deadline.stopped or "nothing proves that there is none"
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
