"""What the symbolic back ends share: the walk over relative degrees, and the worker process."""

import heapq
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from operator import le
from typing import Any, ClassVar, TypeVar

from morgan_search.algebra.matrix import QQ
from morgan_search.backends.linear.backend import GAP, refusal
from morgan_search.backends.linear.degree_search import Rule
from morgan_search.backends.linear.interactor_search import InteractorSearch
from morgan_search.backends.protocol import Answer, Outcome, Query
from morgan_search.backends.symbolic.check import CheckResult, Solver, Undecided, check
from morgan_search.backends.symbolic.linear_constraints import LinearConstraints, as_data
from morgan_search.deadline import Deadline, OutOfTime
from morgan_search.model.admissible import Degrees, format_tuple
from morgan_search.model.conditions import BlockStructure
from morgan_search.model.member import Column, Member
from morgan_search.model.plant import Plant
from morgan_search.model.structure import Structure
from morgan_search.worker import Worker, WorkerCrashed

T = TypeVar("T")

_MEMORY = 2 * 2**30
_SHARE = 0.25
"""One query may use this part of the remaining time, unless there is only one family."""
_LEAST_SHARE = 2.0
"""In seconds. Less would all go on restarting the worker."""

_SOLVED = "N_α is nonsingular and Q_B has full rank"
_CAUSES = {
    "Q_B": "Q_B is rank deficient",
    "D_hc": "[D̃]_hc is singular",
    "N_alpha": "N_α is still singular, and no higher list is left",
}


def _lowest_constraints(plant: Plant, seed: int) -> LinearConstraints:
    structure = Structure(plant, seed)
    return LinearConstraints.of(structure, structure.families[0])


class SymbolicBackend:
    """Decides families and configurations with a `Solver`, one list r at a time.

    Raising r only shrinks the space of parameters. So a deficient Q_B or [D̃]_hc rules out every
    higher list, and of some dependent rows of N_α at least one must be raised.

    With groups or disturbances, linear algebra says which combination of rows to raise, and the
    solver decides the constraints at each interactor on the way.
    """

    solver: ClassVar[type[Solver]]
    takes_conditions = True

    def __init__(self, structure: Structure, deadline: Deadline) -> None:
        self.structure = structure
        self.deadline = deadline
        self._worker = Worker(memory=_MEMORY)
        self._seed = structure.rng("symbolic").getrandbits(64)
        self._lowest: LinearConstraints | None = None
        self._allowance = deadline
        self._guide: InteractorSearch | None = None
        if isinstance(structure, BlockStructure) and not structure.obstacle:
            self._guide = InteractorSearch(structure, deadline)
        self._interactors: dict[tuple[Query, Degrees], Degrees] = {}
        self._check = lru_cache(maxsize=4096)(self._ask_solver)

    def _call(self, function: Callable[..., T], *args: Any) -> T:
        try:
            return self._worker.call(function, *args, deadline=self._allowance)
        except WorkerCrashed as crash:
            raise Undecided(str(crash)) from crash
        except MemoryError as error:
            self._worker.close()
            raise Undecided(f"the solver needs over {_MEMORY >> 30} GiB of memory") from error

    def _start(self) -> LinearConstraints:
        """Some family's constraints at the plant's own relative degrees."""
        if self._lowest is None:  # the rational Popov form can outlast the time limit
            self._lowest = self._call(
                _lowest_constraints, self.structure.plant, self.structure.seed
            )
        return self._lowest

    def _ask_solver(self, query: Query, degrees: Degrees) -> CheckResult:
        literal = query.literal and query.chart is not None
        if query.chart is not None and not literal:  # all charts share their family's refutations
            checked = self._check(Query(query.indices), degrees)
            if checked.matrix is not None:
                return checked
        if self._guide:
            basis = self._guide.exact_basis(degrees)
            start = LinearConstraints(
                basis.form.sigma, as_data(basis.numerator), (), None, (), False
            )
            degrees = basis.degrees
        else:
            start = self._start()
        constraints = replace(
            start,
            family=query.indices,
            chart=query.chart,
            relative_degrees=degrees,
            literal=literal,
        )
        return self._call(check, self.solver, constraints, self._seed)

    def _check_at(self, query: Query, degrees: Degrees) -> CheckResult:
        return self._check(Query(query.indices, query.chart, query.literal), degrees)

    def _walk(self, query: Query, start: Degrees) -> Answer:
        """Visit the lists by rising sum, up to the order of the loop."""
        queue, seen = [(sum(start), start)], {start}
        solved: list[Degrees] = []
        reason = "the plant's own relative degrees exceed the order of the loop"
        while queue and queue[0][0] <= sum(query.indices):
            self.deadline.check()
            total, degrees = heapq.heappop(queue)
            if query.degrees != "all" and any(all(map(le, r, degrees)) for r in solved):
                continue
            checked = self._check_at(query, degrees)
            outputs = checked.columns if checked.matrix == "N_alpha" else ()
            if checked.matrix is not None:
                reason = f"at relative degrees {format_tuple(degrees)}, {_CAUSES[checked.matrix]}"
            else:
                solved.append(degrees)
                outputs = tuple(range(len(degrees)))
            for i in outputs:
                above = (*degrees[:i], degrees[i] + 1, *degrees[i + 1 :])
                if above not in seen:
                    seen.add(above)
                    heapq.heappush(queue, (total + 1, above))
        if not solved:
            return Answer(Outcome.INFEASIBLE, reason)
        return Answer(Outcome.FEASIBLE, _SOLVED, tuple(sorted(solved)))

    def _follow(self, guide: InteractorSearch, query: Query) -> Answer:
        """Have the solver decide at each interactor that the linear search reaches."""
        solved, answer = [], GAP
        for step in guide.walk(query.indices, [guide.origin]):
            answer = refusal(step)
            if step.rule is Rule.DEGREE_SUM:
                continue
            fault = self._check_at(query, step.degrees).matrix
            if (fault in (None, "D_hc")) != (step.rule is Rule.SOLVED):
                raise ArithmeticError("the solver and linear algebra disagree at an interactor")
            if fault is None:
                solved.append(guide.relative_degrees(query.indices, step.degrees))
                self._interactors[query, solved[-1]] = step.degrees
        if solved:
            return Answer(Outcome.FEASIBLE, _SOLVED, tuple(sorted(set(solved))))
        return GAP if query.indices in guide.gaps else answer

    def decide(self, query: Query) -> Answer:
        """Decide a family or a configuration. A prefix is left unknown."""
        self.deadline.check()
        if len(query.indices) < self.structure.outputs:
            return Answer(Outcome.UNKNOWN, "this back end decides whole families only")
        try:
            start = () if self._guide else self._start().relative_degrees
            left = self.deadline.remaining()
            share = _SHARE if self.structure.families.count() > 1 else 1
            self._allowance = Deadline(min(left, max(left * share, _LEAST_SHARE)))
            return self._follow(self._guide, query) if self._guide else self._walk(query, start)
        except Undecided as cause:
            return Answer(Outcome.UNKNOWN, str(cause))
        except OutOfTime:
            self.deadline.check()
            return Answer(
                Outcome.UNKNOWN, "the solver used up this query's share of the time limit"
            )
        finally:
            self._allowance = self.deadline

    def member(self, query: Query, degrees: Degrees) -> Member:
        """The point that the solver gave when it found the query feasible at these degrees."""
        checked = self._check_at(query, self._interactors.get((query, degrees), degrees))
        if checked.matrix is not None:
            raise ValueError(f"{query} is not feasible at relative degrees {degrees}")
        form, values = self.structure.popov(), iter(checked.point)

        def column(degree: int) -> Column:
            counts = (degree - length + 1 for length in form.sigma)
            return Column(form, degree, [QQ.poly(next(values) for _ in range(n)) for n in counts])

        return Member(tuple(map(column, query.indices)))

    def close(self) -> None:
        """End the worker process."""
        self._worker.close()
