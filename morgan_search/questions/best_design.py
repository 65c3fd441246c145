"""The design that `solve` returns, and the reason when no stable one does."""

from dataclasses import replace

from morgan_search.model.admissible import Family, format_tuple
from morgan_search.questions.problem import Problem
from morgan_search.render.notation import pole_list
from morgan_search.search.engine import Search
from morgan_search.search.findings import DecouplableFamily, Findings
from morgan_search.synthesis.designer import Designer
from morgan_search.synthesis.gains.loop_poles import PoleSet
from morgan_search.synthesis.gains.solution import Solution
from morgan_search.synthesis.poles.request import Request
from morgan_search.synthesis.stability.obstruction import Obstruction
from morgan_search.synthesis.stability.pole_counts import FamilyPoles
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
    why = _why_unstable(problem, goal.family, obstruction)
    if not stable:
        hint = why if obstruction else "--stable searches further."
        unstable = pole_list(solution.poles.unstable)
        problem.warnings.append(f"The loop is not stable, with poles at {unstable}. {hint}")
        return solution, None, None
    if obstruction and obstruction.kind != "rational gains":
        return None, obstruction, why
    return solution, None, why


def with_stability(problem: Problem, row: FamilyPoles) -> FamilyPoles:
    """A row of `compare` with what `solve` finds when it must be stable and in that family."""
    family = DecouplableFamily(row.indices, tuple(o.relative_degrees for o in row.outcomes))
    structure = problem.structure
    designer = Designer(structure, problem.deadline, [family], family=row.indices, thorough=True)
    solution = designer.design(Request(None, structure.outputs))
    if solution and solution.stable:
        return replace(row, stable=True, member=solution)
    obstruction = designer.obstruction(solution) if solution else None
    row = replace(row, reason=_why_unstable(problem, row.indices, obstruction))
    if not obstruction or obstruction.kind == "rational gains":
        return row
    return replace(row, stable=False, blamed_poles=_blamed(problem, obstruction))


def _why_unstable(problem: Problem, family: Family | None, obstruction: Obstruction | None) -> str:
    within = f" of the family {format_tuple(family)}" if family else ""
    if obstruction and obstruction.kind == "rational gains":
        return (
            f"No decoupled loop{within} with rational gains is stable: "
            f"{_unavoidable(problem, obstruction)}. Irrational gains might, and those cannot be "
            "verified exactly."
        )
    if obstruction:
        return f"No decoupled loop{within} is stable: {_unavoidable(problem, obstruction)}."
    cause = problem.deadline.stopped or "nothing proves that there is none"
    return f"No stable design{within} was found, and {cause}."


def _blamed(problem: Problem, obstruction: Obstruction) -> tuple[complex, ...]:
    return PoleSet.of(obstruction.factors, problem.plant.discrete).unstable


def _unavoidable(problem: Problem, obstruction: Obstruction) -> str:
    poles = pole_list(_blamed(problem, obstruction))
    if obstruction.kind == "plant mode":
        return f"no input can move the plant's uncontrollable mode at {poles}"
    if obstruction.kind == "square plant":
        return f"each has a fixed pole at {poles}, where the plant has a zero that no output owns"
    where = "at" if len(obstruction.factors) == 1 else "at one of"
    return (
        f"each has a fixed pole {where} {poles}, which is rigid at every reachable list of "
        "relative degrees and cannot be turned into a zero of a single output"
    )
