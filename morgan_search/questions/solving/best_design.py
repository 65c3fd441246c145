"""The design that `solve` returns, and the reason when no stable one does."""

from dataclasses import replace

from morgan_search.algebra.polynomials import product
from morgan_search.backends.linear.backend import LinearBackend
from morgan_search.errors import InputError
from morgan_search.model.admissible import Family, format_tuple
from morgan_search.questions.problem import Problem
from morgan_search.render.notation import counted, modes_at, pole_list
from morgan_search.search.engine import Search
from morgan_search.search.findings import DecouplableFamily, Findings
from morgan_search.synthesis.designer import Designer
from morgan_search.synthesis.gains.loop_poles import PoleSet
from morgan_search.synthesis.gains.solution import Solution
from morgan_search.synthesis.poles.request import Request
from morgan_search.synthesis.stability.obstruction import Obstruction
from morgan_search.synthesis.stability.placement import FixedPolePlacement
from morgan_search.synthesis.stability.pole_counts import FamilyPoles
from morgan_search.synthesis.witness import gives_own_points, point

Answer = tuple[Solution | None, Obstruction | None, str | None]
"""The best solution, and if it does not answer the question, the proof and the words of why."""


def best_design(
    problem: Problem, search: Search, findings: Findings, request: Request, stable: bool
) -> Answer:
    """The best solution with the wanted poles. If `stable`, an unstable one is no answer."""
    if request.fixed:
        return _with_fixed_poles(problem, search, findings, request, stable)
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
    proof = obstruction if obstruction and obstruction.is_proof else None
    if not stable:
        _warn_of_instability(problem, solution, why if proof else "--stable searches further.")
        return solution, None, None
    if proof and type(search.backend) is not LinearBackend:
        why += f" The {proof.decided_by} back end decided this, not the one that was asked for."
    return None if proof else solution, proof, why


def _warn_of_instability(problem: Problem, solution: Solution, hint: str) -> None:
    unstable = pole_list(solution.poles.unstable)
    problem.warnings.append(f"The loop is not stable, with poles at {unstable}. {hint}".strip())


def _with_fixed_poles(
    problem: Problem, search: Search, findings: Findings, request: Request, stable: bool
) -> Answer:
    structure, family, wanted = problem.structure, search.goal.family, product(request.fixed or ())
    if search.goal.literal:
        raise InputError("the fixed poles cannot be placed under the literal reading of 𝓜_j")
    placement = FixedPolePlacement(structure, problem.deadline, family)
    members, exact = placement.place(wanted)
    if wanted.degree() not in placement.counts:
        raise InputError(_wrong_count(placement, wanted.degree(), family))
    solution = None
    if members:
        designer = Designer(
            structure, problem.deadline, findings.families, points=members, only_points=True
        )
        if (solution := designer.design(request)) is None:
            return None, None, problem.without_gains()
    if solution and not exact:
        problem.warnings.append(
            "No linear step places these fixed poles, so their polynomial is met only to the "
            "accuracy of doubles. The decoupling is exact."
        )
    if solution and (solution.stable or not stable):
        if not solution.stable:
            _warn_of_instability(problem, solution, "")
        return solution, None, None
    if stable:  # the poles are not to blame if no loop at all is stable
        answer = best_design(problem, search, findings, Request(None, structure.outputs), True)
        if answer[1]:
            return answer
    why = (
        f"No {'stable design' if solution else 'design'}{_within(family)} with these fixed poles "
        f"was found, and {problem.deadline.stopped or 'nothing proves that there is none'}."
    )
    return solution, None, why


def _wrong_count(placement: FixedPolePlacement, count: int, family: Family | None) -> str:
    given = f"{counted(count, 'fixed pole was', 'fixed poles were')} given"
    if not any(placement.counts):
        return (
            f"{given}, but no fixed pole{_within(family)} is movable; compare shows the rigid ones"
        )
    *others, most = map(str, sorted(placement.counts))
    numbers = " or ".join(filter(None, [", ".join(others), most]))
    tried = "the families" + " that were tried" * (not placement.cover.is_complete())
    owner = f"the family {format_tuple(family)} has" if family else f"{tried} have"
    varying = ", depending on the relative degrees and the row zeros" * bool(others)
    return f"{given}, but {owner} {numbers} movable{varying}; rigid poles do not count"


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
    if not (obstruction and obstruction.is_proof):
        return row
    return replace(row, stable=False, blamed_poles=_blamed(problem, obstruction))


def _within(family: Family | None) -> str:
    return f" of the family {format_tuple(family)}" if family else ""


def _why_unstable(problem: Problem, family: Family | None, obstruction: Obstruction | None) -> str:
    within = _within(family)
    if obstruction and not obstruction.is_proof:
        cause = problem.deadline.stopped or "none were found in a number field of modest size"
        return (
            f"No decoupled loop{within} with rational gains is stable: "
            f"{_unavoidable(problem, obstruction)}. Irrational gains might do, but {cause}."
        )
    if obstruction:
        return f"No decoupled loop{within} is stable: {_unavoidable(problem, obstruction)}."
    cause = problem.deadline.stopped or "nothing proves that there is none"
    return f"No stable design{within} was found, and {cause}."


def _blamed(problem: Problem, obstruction: Obstruction) -> tuple[complex, ...]:
    return PoleSet.of(obstruction.factors, problem.plant.discrete).unstable


def _unavoidable(problem: Problem, obstruction: Obstruction) -> str:
    if obstruction.kind == "signs":
        mapped = ", mapped to continuous time," * problem.plant.discrete
        return (
            f"its fixed poles move, but the coefficients of their polynomial{mapped} never all "
            "have one sign"
        )
    blamed = _blamed(problem, obstruction)
    poles = pole_list(list(dict.fromkeys(blamed)))
    if obstruction.kind == "plant mode":
        return f"no input can move the plant's uncontrollable {modes_at(blamed)}"
    if obstruction.kind == "square plant":
        return f"each has a fixed pole at {poles}, where the plant has a zero that no output owns"
    alone = len(obstruction.factors) == 1 and (obstruction.kind == "rigid" or "," not in poles)
    where = "at" if alone else "at one of"
    return (
        f"each has a fixed pole {where} {poles}, which is rigid at every reachable list of "
        "relative degrees and cannot be turned into a zero of a single output"
    )
