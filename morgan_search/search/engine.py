"""The search: a strategy chooses the nodes, a back end decides them, and this keeps the graph."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Literal, Protocol, cast

from morgan_search.backends.protocol import Answer, Backend, Outcome, Query
from morgan_search.deadline import Deadline
from morgan_search.errors import InputError
from morgan_search.model.admissible import Degrees, Family
from morgan_search.model.structure import Structure
from morgan_search.search.graph import Configuration, Node, Status, Tree, read_only

if TYPE_CHECKING:
    import networkx as nx

Progress = Callable[[int, int], None]
"""Called with the number of families settled so far, from 0, and the number in all."""

_CHARTS_TRIED = 256  # for the first solution, whose chart is only shown in the graph

_STATUS = {
    Outcome.FEASIBLE: Status.FEASIBLE,
    Outcome.INFEASIBLE: Status.INFEASIBLE,
    Outcome.UNKNOWN: Status.UNDECIDED,
}


class Strategy(Protocol):
    """An order in which to visit the graph. It cannot make an answer wrong, only incomplete."""

    def explore(self, search: "SearchView") -> None:
        """Call `search.visit` on nodes from `search.children`, starting at `search.root`."""


@dataclass(frozen=True)
class Goal:
    """What a search is for."""

    patience: float = math.inf
    """How many more visits are of use once a solution is known. Infinite asks for all families."""
    family: Family | None = None
    """Consider only this family."""
    configurations: bool = False
    """List every feasible configuration."""
    literal: bool = False
    degrees: Literal["minimal", "all"] = "minimal"


class Search:
    """One search of one plant. A strategy drives it through a `SearchView`."""

    root: Family = ()

    def __init__(
        self,
        structure: Structure,
        backend: Backend,
        deadline: Deadline,
        goal: Goal,
        progress: Progress | None = None,
    ) -> None:
        self.structure = structure
        self.backend = backend
        self.deadline = deadline
        self.goal = goal
        self.graph = Tree()
        self.solutions: list[Node] = []
        """The feasible families, or under `literal` the feasible configurations, as found."""
        self.solver_calls = 0
        self._progress = progress
        self._settled, self._total = 0, self.count(self.root)
        self._visited: dict[Node, Status] = {}
        self._last_answer = Answer(Outcome.UNKNOWN, "")
        self._enough = math.inf
        self._located = False
        self._add(self.root)

    @property
    def stopped(self) -> str | None:
        """Why the work was cut short, if it was."""
        return self.deadline.stopped

    @property
    def satisfied(self) -> bool:
        """Whether the question has been answered, so that a strategy may stop."""
        return self._enough < math.inf

    @property
    def finished(self) -> bool:
        """Whether a solution has its chart, and the visits for lower degrees are used up too."""
        return self.solver_calls >= self._enough and self._located

    def is_family(self, node: Node) -> bool:
        """Whether a node is a family, and neither a prefix nor a configuration."""
        return not isinstance(node, Configuration) and len(node) == self.structure.outputs

    def count(self, node: Node) -> int:
        """The number of families under consideration that a node stands for."""
        if isinstance(node, Configuration) or self.goal.family is not None:
            return 1
        return self.structure.families.count(node)

    def children(self, node: Node) -> Iterator[Node]:
        """The nodes below this one that can still tell something, in the paper's order.

        A family is decided as a whole. So its configurations come only if they were asked for, if
        the back end could not decide it, or until the first solution has been placed in a chart.
        """
        if isinstance(node, Configuration):
            return iter(())
        if self.is_family(node):
            return self._configurations(node)
        only = self.goal.family
        return iter([only[: len(node) + 1]] if only else self.structure.families.children(node))

    def _configurations(self, node: Family) -> Iterator[Node]:
        wanted = self.goal.configurations or self.goal.literal
        for tried, chart in enumerate(self.structure.charts):
            if not wanted and self._visited.get(node) is Status.FEASIBLE:
                self._located = self._located or tried == _CHARTS_TRIED
                if self._located:
                    return
            yield Configuration(node, chart)

    def visit(self, node: Node) -> Status:
        """Have the back end decide a node, once. A prefix that passes is still undecided."""
        if len(node) == 2 and isinstance(node[0], tuple):
            node = Configuration(*node)
        if node in self._visited:
            return self._visited[node]
        self.deadline.check()
        self._add(node)
        answer = self._last_answer = self.backend.decide(self.query(node))
        self.solver_calls += 1
        status = _STATUS[answer.outcome]
        if not isinstance(node, Configuration) and not self.is_family(node):
            status = Status.PRUNED if status.ruled_out else Status.UNDECIDED
        self.graph.nodes[node].update(status=status, reason=answer.reason)
        if status is Status.FEASIBLE:
            self.graph.nodes[node]["relative_degrees"] = answer.relative_degrees
            self._found(node)
        self._visited[node] = status
        if status is Status.PRUNED or self.is_family(node):
            self._report(self.count(node))
        return status

    def visit_families(self, prefix: Node) -> None:
        """Visit every family that is one index longer than a prefix.

        This is faster than one `visit` each: a back end's answer may hold for a run of them.
        """
        goal, visited = self.goal, self._visited
        families = cast(list[Family], list(self.children(prefix)))
        if not (families and self.is_family(families[0])):
            raise InputError(f"visit_families needs a prefix that lacks one index, not {prefix!r}")
        parent = families[0][:-1]
        for position, family in enumerate(families):
            if family in visited:
                continue
            if not self.visit(family).ruled_out:
                for configuration in self.children(family):
                    self.visit(configuration)
            last, attributes = self._last_answer.up_to, self.graph.nodes[family]
            if last > family[-1] and not (goal.configurations or goal.literal):
                run = [f for f in families[position:] if f[-1] <= last and f not in visited]
                for other in run:
                    self.graph.add(other, parent, attributes.copy())
                visited.update(dict.fromkeys(run, Status.FEASIBLE))
                self.solutions += run
                self.solver_calls += len(run)
                self._report(len(run))

    def _report(self, settled: int) -> None:
        if self._progress:
            self._settled += settled
            self._progress(self._settled, self._total)

    def shortcut(self) -> bool:
        """Whether the question was settled at once, for a plant with too many families to walk.

        A back end offers this by a method `least_family`.
        """
        least_family, goal = getattr(self.backend, "least_family", None), self.goal
        too_many = self.count(self.root) > (10**5 if self.structure.outputs > 8 else 10**8)
        if not (least_family and too_many) or goal.literal or goal.patience == math.inf:
            return False
        if (family := least_family()) is not None:
            return self.visit(family) is Status.FEASIBLE
        self.solver_calls += 1
        self._visited[self.root] = Status.PRUNED
        reason = "no bounds on the indices leave room for a solution"
        self.graph.nodes[self.root].update(status=Status.PRUNED, reason=reason)
        return True

    def was_asked(self, node: Node) -> bool:
        """Whether the back end has answered for a node."""
        return node in self._visited

    def query(self, node: Node) -> Query:
        """What the back end is asked about a node."""
        if isinstance(node, Configuration):
            return Query(node.family, node.chart, self.goal.literal, self.goal.degrees)
        return Query(node, degrees=self.goal.degrees)

    def run(self, strategy: Strategy) -> None:
        """Let a strategy explore. At the time limit or Ctrl-C, what was found is kept."""
        with self.deadline.stoppable():
            if not self.structure.obstacle:
                self._report(0)
                strategy.explore(SearchView(self))

    def confirm(self, family: Family, degrees: Degrees) -> None:
        """Record the family of a verified solution, which the design may find on its own."""
        self._add(family)
        path = [self.graph.nodes[family[:k]] for k in range(len(family) + 1)]
        if any(data["status"].ruled_out for data in path):
            raise ArithmeticError(f"the back end ruled out {family}, which has a verified solution")
        if path[-1]["status"] is not Status.FEASIBLE:
            reason = "it has a verified solution"
            path[-1].update(status=Status.FEASIBLE, reason=reason, relative_degrees=(degrees,))

    def _found(self, node: Node) -> None:
        if isinstance(node, Configuration):
            self._located = True
            if not self.goal.literal:
                if self._visited.get(node.family) is Status.FEASIBLE:
                    return
                self._visited[node.family] = Status.FEASIBLE
        elif self.goal.literal:
            return
        self.solutions.append(node)
        self._enough = min(self._enough, self.solver_calls + self.goal.patience)

    def _add(self, node: Node) -> None:
        if node in self.graph.nodes:
            return
        parent: Family | None
        if isinstance(node, Configuration):
            kind, parent = "configuration", node.family
            known = self.is_family(parent) and node.chart in self.structure.charts
        else:
            kind = "family" if self.is_family(node) else "prefix" if node else "root"
            parent = node[:-1] if node else None
            known = not node or node[-1] in self.structure.families.next_indices(node[:-1])
            known = known and node == (self.goal.family or node)[: len(node)]
        if not known:
            raise InputError(f"the strategy asked for {node!r}, which is not a node of this search")
        if parent is not None and parent not in self.graph.nodes:
            self._add(parent)
        reason, count = "it has not been decided", self.count(node)
        attributes = {"kind": kind, "status": Status.UNDECIDED, "reason": reason, "families": count}
        self.graph.add(node, parent, attributes)


class SearchView:
    """What a strategy is given. Only the back end's answers enter the graph."""

    root: Family = ()

    def __init__(self, search: Search) -> None:
        self._search = search
        self.children, self.visit, self.shortcut = search.children, search.visit, search.shortcut
        self.visit_families = search.visit_families
        self.is_family, self.count = search.is_family, search.count
        self.was_asked, self.query = search.was_asked, search.query
        self.goal, self.deadline = search.goal, search.deadline
        self.backend = SimpleNamespace(decide=search.backend.decide, member=search.backend.member)

    @cached_property
    def structure(self) -> Structure:
        """A copy for the strategy's own use."""
        return self._search.structure.anew()

    @cached_property
    def graph(self) -> "nx.DiGraph":
        """The graph as it grows. Neither it nor its attributes can be written."""
        return read_only(self._search.graph.networkx())

    @property
    def solutions(self) -> list[Node]:
        """The feasible families so far, or under `literal` the feasible configurations."""
        return list(self._search.solutions)

    @property
    def solver_calls(self) -> int:
        """How many nodes the back end has decided."""
        return self._search.solver_calls

    @property
    def stopped(self) -> str | None:
        """Why the work was cut short, if it was."""
        return self._search.stopped

    @property
    def satisfied(self) -> bool:
        """Whether the question has been answered, so that the strategy may stop."""
        return self._search.satisfied

    @property
    def finished(self) -> bool:
        """Whether further visits would not improve the answer either."""
        return self._search.finished
