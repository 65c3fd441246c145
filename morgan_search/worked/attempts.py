"""Why a family or a configuration fails: the paper's tests, in the order they were made."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from morgan_search.backends.linear.degree_search import DegreeSearch, Rule
from morgan_search.backends.protocol import Answer, Backend, Outcome, Query
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Chart, Degrees, Family, format_tuple
from morgan_search.model.member import Member
from morgan_search.model.spaces import column_space, generic_member
from morgan_search.model.structure import Structure
from morgan_search.search.engine import Search
from morgan_search.search.graph import Configuration, Status


class Fault(StrEnum):
    """What is wrong at one list of relative degrees."""

    DEGREE_SUM = "degree_sum"
    N_HAT = "N_hat"
    N_ALPHA = "N_alpha"
    Q_B = "Q_B"
    D_HC = "D_hc"


class Failure(NamedTuple):
    """A test that every choice of the parameters fails at these relative degrees."""

    relative_degrees: Degrees
    fault: Fault
    columns: int = 0
    """N̂(s) is rank deficient on so many of its first columns."""
    outputs: tuple[int, ...] = ()
    """The outputs, from 1, whose relative degrees are raised next: all of them, or each in turn."""
    together: bool = False

    def __str__(self) -> str:
        if self.outputs:
            listed = ", ".join(map(str, self.outputs))
            rows = f"{'one of ' * (not self.together)}rows" if len(self.outputs) > 1 else "row"
            return f"N_α is singular, so the leading terms of {rows} {listed} must vanish"
        dependent = f"first {self.columns} columns of N̂(s) are dependent"
        return {
            Fault.DEGREE_SUM: "their sum exceeds the order of the loop",
            Fault.N_HAT: f"the {dependent if self.columns > 1 else 'first column of N̂(s) is zero'}",
            Fault.N_ALPHA: "N_α is singular",
            Fault.Q_B: "Q_B is rank deficient",
            Fault.D_HC: "[D̃]_hc is singular",
        }[self.fault]


@dataclass(frozen=True)
class Attempt:
    """A family, or a configuration, with every test that it failed. The last one ends it."""

    family: Family
    chart: Chart | None
    literal: bool
    failures: tuple[Failure, ...]


def most_telling(attempts: Sequence[Attempt]) -> Attempt:
    """The longest attempt, if possible one that ends at a matrix and not at a count."""
    return max(attempts, key=lambda a: (a.failures[-1].fault != Fault.DEGREE_SUM, len(a.failures)))


_FAULTS = {
    Rule.DEGREE_SUM: Fault.DEGREE_SUM,
    Rule.OUTPUT_RANK: Fault.N_HAT,
    Rule.RANK_DEFICIENT: Fault.Q_B,
}


def failure_at(structure: Structure, query: Query, degrees: Degrees) -> Failure | None:
    """The first test that a generic member fails at exactly these relative degrees."""
    form, idle = structure.popov(structure.prime_field), query.idle(structure.charts)
    spaces = [column_space(form, degree, degrees, idle=idle) for degree in query.indices]
    member, m = generic_member(spaces, structure.rng("attempt")), structure.outputs
    if member.Q_B.rank() < member.Q_B.width:
        return Failure(degrees, Fault.Q_B)
    if member.relative_degrees != degrees or member.N_alpha.rank() < m:
        return Failure(degrees, Fault.N_ALPHA)
    if member.Lambda.take(structure.charts.other_chains(query.chart or ())).rank() < m:
        return Failure(degrees, Fault.D_HC)
    return None


def _walk(structure: Structure, query: Query, deadline: Deadline) -> Iterator[Failure | None]:
    """The failure at each list that the search over relative degrees reaches."""
    form = structure.popov(structure.prime_field)
    own = [
        min(length - y[i].degree() for length, y in zip(form.sigma, form.N, strict=True) if y[i])
        for i in range(structure.outputs)
    ]
    search = DegreeSearch(structure, structure.prime_field, deadline, query.idle(structure.charts))
    for step in search.walk(query.indices, [search.origin]):
        degrees = tuple(map(max, own, step.degrees))  # no term vanishes below the plant's own
        if step.rule is Rule.SOLVED:
            yield failure_at(structure, query, degrees)
        elif step.rule in _FAULTS:
            yield Failure(degrees, _FAULTS[step.rule], step.column)
        else:
            raised = tuple(i + 1 for i in step.outputs if step.degrees[i] >= own[i])
            if raised or not step.outputs:
                yield Failure(degrees, Fault.N_ALPHA, 0, raised, step.rule is Rule.RAISE_ALL)


def attempt(
    structure: Structure, query: Query, degrees: Degrees | None, deadline: Deadline
) -> Attempt:
    """The tests behind a back end's refusal, at the given relative degrees or at all."""
    found = (
        [failure_at(structure, query, degrees)] if degrees else _walk(structure, query, deadline)
    )
    failures = []
    for failure in dict.fromkeys(found):
        if failure is None:
            raise ArithmeticError(f"the back end refused {query}, which passes every test")
        failures.append(failure)
    return Attempt(query.indices, query.chart, query.literal, tuple(failures))


def refused(search: Search, chart: Chart | None) -> Iterator[Query]:
    """The families and literal configurations that a search ruled out, in the paper's order."""
    nodes, goal = search.graph.nodes, search.goal
    literal = goal.literal and chart is not None
    for prefix in sorted(node for node in nodes if not isinstance(node, Configuration)):
        status = nodes[prefix]["status"]
        if status is Status.PRUNED or (search.is_family(prefix) and status.ruled_out):
            below = [goal.family] if goal.family else search.structure.families.below(prefix)
            yield from (Query(family, chart, literal) for family in below)
        elif goal.literal and search.is_family(prefix):
            for node in search.graph.succ[prefix]:
                if nodes[node]["status"].ruled_out and chart in (None, node.chart):
                    yield Query(prefix, node.chart, True)


class Restricted:
    """A back end that accepts only one chart, or only one list of relative degrees."""

    def __init__(
        self, backend: Backend, structure: Structure, chart: Chart | None, degrees: Degrees | None
    ) -> None:
        self._backend, self._structure = backend, structure
        self._chart, self._degrees = chart, degrees

    def decide(self, query: Query) -> Answer:
        """The back end's answer within the restriction."""
        if len(query.indices) < self._structure.outputs:
            return self._backend.decide(query)
        if self._chart is not None:
            if query.chart not in (None, self._chart):
                return Answer(Outcome.INFEASIBLE, "another chart was asked for")
            query = query._replace(chart=self._chart)
        answer = self._backend.decide(query)
        if self._degrees is None or answer.outcome is not Outcome.FEASIBLE:
            return answer
        if failure := failure_at(self._structure, query, self._degrees):
            reason = f"at relative degrees {format_tuple(self._degrees)}, {failure}"
            return Answer(Outcome.INFEASIBLE, reason)
        return replace(answer, relative_degrees=(self._degrees,))

    def member(self, query: Query, degrees: Degrees) -> Member:
        """The back end's point."""
        return self._backend.member(query, degrees)

    def close(self) -> None:
        """Close the back end."""
        self._backend.close()
