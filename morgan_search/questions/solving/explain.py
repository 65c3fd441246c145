"""The paper's steps, worked on this plant."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import sympy

from morgan_search.algebra.matrix import QQ, Matrix
from morgan_search.algebra.polynomials import coefficient
from morgan_search.backends.protocol import Outcome, Query
from morgan_search.backends.symbolic.constraints import Constraints
from morgan_search.deadline import Deadline
from morgan_search.errors import InputError
from morgan_search.model.admissible import Chart, Degrees, Family, format_tuple
from morgan_search.model.structure import Structure
from morgan_search.questions.problem import Problem, whole_numbers
from morgan_search.questions.solving.next_step import with_next_step
from morgan_search.search.engine import Goal, Progress, Search, Strategy
from morgan_search.search.findings import Verdict
from morgan_search.search.plugins import BackendFactory, find_backend
from morgan_search.synthesis.gains.solution import verified
from morgan_search.worked.attempts import Restricted, attempt, most_telling, refused
from morgan_search.worked.result import ExplainResult
from morgan_search.worked.route import PopovSystem, Route, regular_pair, too_large

Numbers = Sequence[int] | str

_MOST_IN_ORDER = 1000  # families that "auto" takes one by one, as the paper does
_LITERAL_EFFORT = 100_000  # over n², the charts tried literally: each needs a search of its own
_MOST_ATTEMPTS = 20

_TOO_LARGE = (
    "The worked steps are too large for this plant: the exact numbers of its Popov form are "
    "too long to work with."
)


def constraints(
    plant: Any,
    family: Numbers,
    chart: Numbers | None = None,
    relative_degrees: Numbers | None = None,
    literal: bool = False,
) -> Constraints:
    """The constraints on Q_B in sympy, for a family or, with `chart`, for a configuration.

    The relative degrees default to the plant's own, at which no leading term has to vanish.

    >>> constraints(([[0, 0], [0, 0]], [[1, 0], [0, 1]], [1, 0]), [2], None, [2]).N_alpha
    Matrix([[q^{1,1}_{1}]])
    """
    problem = Problem(plant)
    indices = problem.family(family)
    structure = problem.structure
    where, degrees = _chart(structure, chart), _degrees(structure, relative_degrees)
    return Constraints.of(structure, indices, where, degrees, literal)


def explain(
    plant: Any,
    *,
    family: Numbers | None = None,
    chart: Numbers | None = None,
    relative_degrees: Numbers | None = None,
    literal: bool = False,
    strategy: str | Strategy = "auto",
    backend: str | BackendFactory = "linear",
    tolerance: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> ExplainResult:
    """Work the paper's procedure on a plant, or say which of its tests fail.

    `family`, `chart` (an 𝓜_j) and `relative_degrees` each narrow the question, and the verdict
    is about what is left. A literal chart is preferred, and `literal` allows no other. The
    strategy "auto" is `dfs`, the paper's order, for up to 1,000 families and `pruning` beyond.
    The other arguments are those of `families`. The feedback is u = Fx + Gv, so K = −F.

    >>> result = explain(([[0, 0], [0, 0]], [[1, 0], [0, 1]], [1, 0]), family=[1])
    >>> result.chart, result.M, result.H
    ((2,), Matrix([[0, s + t_1]]), Matrix([[1/(s + 1)]]))
    """
    problem = Problem(plant, tolerance, time_limit, seed)
    structure = problem.structure
    only = None if family is None else problem.family(family)
    where = None if structure.obstacle else _chart(structure, chart)
    degrees, factory = _degrees(structure, relative_degrees), find_backend(backend)
    if strategy == "auto":
        strategy = "dfs" if structure.families.count() <= _MOST_IN_ORDER else "pruning"

    def restricted(structure: Structure, deadline: Deadline) -> Restricted:
        return Restricted(factory(structure, deadline), structure, where, degrees)

    steps: dict[str, Any] = {}
    goal = Goal(0, only, literal=literal)
    with problem.searching(strategy, restricted, goal, progress) as (search, findings):
        verdict, reason = findings.verdict, findings.reason
        if verdict is Verdict.NOT_DECOUPLABLE and reason and not structure.obstacle:
            reason = _narrowed(reason, where, degrees)
        finished = False
        with problem.deadline.stoppable():
            _work(search, where, degrees, steps)
            finished = True
        if not finished:
            steps["omitted"] = f"The worked steps are cut short: {problem.deadline.stopped}."
    if verdict is Verdict.DECOUPLABLE and "solution" not in steps:
        verdict = Verdict.UNDECIDED
        found = format_tuple(findings.families[0].indices)
        reason = f"The family {found} is feasible, but has no verified gains. {steps['omitted']}"
    if verdict is Verdict.NOT_DECOUPLABLE and not (only or where or degrees):
        reason = with_next_step(problem, reason, command="explain")
    basics, searched = problem.basics(verdict, reason), problem.searched(search, findings)
    return ExplainResult(**basics, **searched, **steps)


def _chart(structure: Structure, given: Numbers | None) -> Chart | None:
    if given is None:
        return None
    charts = structure.charts
    chart = tuple(sorted(whole_numbers(given, "the chart", max(charts.size, 0))))
    if chart not in charts:
        raise InputError(
            f"the chart {format_tuple(chart)} is not in 𝓜: it must list {charts.size} of the "
            f"chain ends {format_tuple(charts.ends)}"
        )
    return chart


def _degrees(structure: Structure, given: Numbers | None) -> Degrees | None:
    if given is None:
        return None
    degrees = whole_numbers(given, "the list of relative degrees", structure.outputs)
    if min(degrees) < 0:
        raise InputError(f"the relative degrees {format_tuple(degrees)} cannot be negative")
    return degrees


def _narrowed(reason: str, chart: Chart | None, degrees: Degrees | None) -> str:
    """A "no" that says what it is limited to."""
    limits = [f"𝓜_j = {format_tuple(chart)}"] if chart else []
    limits += [f"relative degrees {format_tuple(degrees)}"] if degrees else []
    return f"With {' and '.join(limits)}, {reason[0].lower()}{reason[1:]}" if limits else reason


def _work(
    search: Search, chart: Chart | None, degrees: Degrees | None, steps: dict[str, Any]
) -> None:
    """Fill in the result's fields stage by stage, so that a stop keeps the finished ones."""
    structure, deadline = search.structure, search.deadline
    if search.stopped and not search.solutions:
        return
    queries = list(islice(refused(search, chart), _MOST_ATTEMPTS + 1))
    steps["attempts"] = tuple(
        attempt(structure, query, degrees, deadline) for query in queries[:_MOST_ATTEMPTS]
    )
    steps["more_attempts"] = len(queries) > _MOST_ATTEMPTS
    if too_large(structure):
        steps["omitted"] = _TOO_LARGE
        free = chart is None and degrees is None and not search.goal.literal
        if search.solutions and free and structure.regular_feedback_suffices:
            solution = verified(structure, regular_pair(structure, *structure.matrices(QQ)))
            if search.goal.family in (None, solution.family):
                steps["solution"] = solution
        return
    deadline.check()
    system = PopovSystem(structure)
    steps |= _symbolic(vars(system), "P", "G_I", "A_r", "B_r", "C_r", "D_r", "Lambda")
    if steps["attempts"]:
        shown = most_telling(steps["attempts"])
        last = shown.failures[-1].relative_degrees
        steps["failed"] = Constraints.of(structure, shown.family, shown.chart, last, shown.literal)
    if search.solutions:
        steps |= _solved(search, system, chart)


def _configurations(search: Search, family: Family, chart: Chart | None) -> Iterator[Query]:
    """The paper's literal charts first, and then the general reading."""
    charts = search.structure.charts if chart is None else [chart]
    most = (
        None if search.goal.literal else 1 + _LITERAL_EFFORT // search.structure.plant.n_states**2
    )
    yield from (Query(family, each, True) for each in islice(charts, most))
    if not search.goal.literal:
        yield from (Query(family, each) for each in charts)


def _solved(search: Search, system: PopovSystem, chart: Chart | None) -> dict[str, Any]:
    """The steps for the first family that the search found."""
    structure, family = search.structure, search.query(search.solutions[0]).indices
    for query in _configurations(search, family, chart):
        search.deadline.check()
        if (answer := search.backend.decide(query)).outcome is Outcome.FEASIBLE:
            break
    else:
        return {"omitted": "The back end could not place it in any chart."}
    degrees = min(answer.relative_degrees, key=sum)
    route = Route(system, search.backend.member(query, degrees), query.chart or ())
    search.deadline.check()
    gains = route.gains
    search.deadline.check()
    solution = verified(structure, gains)
    if (solution.family, solution.relative_degrees) != (family, degrees):
        raise ArithmeticError("the worked pair is not of the configuration it was built for")

    found = Constraints.of(structure, family, query.chart, degrees, query.literal)
    point = [coefficient(route.member.columns[j - 1].v[i - 1], k - 1) for i, j, k in found.indices]
    own = ("Q", "K_a", "mu_0", "annihilator", "t", "F_0", "G_0")
    matrices = {name: getattr(route, name) for name in own}
    matrices |= dict(zip(("A_f", "B_f", "C_f", "D_f"), route.square, strict=True))
    matrices |= {"F_f": route.regular.F, "G_f": route.regular.G, "P_inverse": system.P_inverse}
    matrices["point"] = QQ.flat(len(point), 1, point)
    return {"solution": solution, "constraints": found, **_symbolic(matrices, *matrices)}


def _symbolic(matrices: dict[str, Matrix], *names: str) -> dict[str, sympy.ImmutableMatrix]:
    """The named matrices in sympy."""

    def converted(matrix: Matrix) -> sympy.ImmutableMatrix:
        rational = sympy.Rational.from_coprime_ints
        entries = [rational(int(x.p), int(x.q)) if x else sympy.S.Zero for x in matrix.entries()]
        return sympy.ImmutableMatrix(matrix.height, matrix.width, entries)

    return {name: converted(matrices[name]) for name in names}
