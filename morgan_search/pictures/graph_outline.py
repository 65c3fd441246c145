"""The search graph as the rows of an outline, folded until they fit on a page."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import networkx as nx

from morgan_search.search.graph import Configuration, Node, Status

MOST_ROWS = 48
_MOST_SIBLINGS = 20

Siblings = tuple[Node, ...]


class Row(NamedTuple):
    """A node, several neighbours of one kind, or with no nodes the families never visited."""

    depth: int
    nodes: Siblings
    tally: Counter[Status]
    """The families that the row stands for, by what became of them."""
    folded: bool
    """Whether nodes below these are not shown."""


class Outline:
    """Every node of a small graph. Of a large one, the way to a solution and the upper levels."""

    def __init__(self, graph: nx.DiGraph) -> None:
        self._graph, self._nodes = graph, graph.nodes
        self._tallies: dict[Node, Counter[Status]] = {}
        self._count(())
        self._open: dict[Node, list[Siblings]] = {
            node: [(child,) for child in self._children(node)] for node in graph if graph.succ[node]
        }
        if sum(1 for _ in self.rows()) > MOST_ROWS:
            self._fold()

    def rows(self, nodes: Siblings = ((),), depth: int = 0) -> Iterator[Row]:
        """The rows from the top down."""
        tally = sum((self._tallies[node] for node in nodes), Counter[Status]())
        shown = len(nodes) == 1 and nodes[0] in self._open
        yield Row(depth, nodes, tally, not shown and any(self._graph.succ[n] for n in nodes))
        if shown:
            for siblings in self._open[nodes[0]]:
                yield from self.rows(siblings, depth + 1)
            if left := self._unvisited(nodes[0]):
                yield Row(depth + 1, (), Counter({Status.UNDECIDED: left}), False)

    def leaves(self, nodes: Siblings) -> Iterator[Node]:
        """The families and the prefixes without children, at or below these nodes."""
        for node in nodes:
            if self._is_leaf(node):
                yield node
            else:
                yield from self.leaves(tuple(self._children(node)))

    def _children(self, node: Node) -> list[Node]:
        return sorted(self._graph.succ[node])

    def _is_leaf(self, node: Node) -> bool:
        return self._nodes[node]["kind"] == "family" or not self._graph.succ[node]

    def _unvisited(self, node: Node) -> int:
        if self._is_leaf(node):
            return 0
        below = sum(self._nodes[child]["families"] for child in self._graph.succ[node])
        return int(self._nodes[node]["families"] - below)

    def _count(self, node: Node) -> Counter[Status]:
        data = self._nodes[node]
        tally = sum(map(self._count, self._graph.succ[node]), Counter[Status]())
        if self._is_leaf(node):
            tally = Counter({data["status"]: data["families"]})
        else:
            tally[Status.UNDECIDED] += self._unvisited(node)
        self._tallies[node] = Counter() if isinstance(node, Configuration) else +tally
        return self._tallies[node]

    def _fold(self) -> None:
        """Open nodes while there is room: the way to a solution, then level by level."""
        self._open, size = {}, 1
        way = self._way_to_solution()
        waiting: list[Node] = [()]
        while waiting:
            node = min(waiting, key=lambda node: (node not in way, self._is_uniform(node)))
            waiting.remove(node)
            groups = self._grouped(self._children(node), way)
            more = len(groups) + bool(self._unvisited(node))
            if groups and size + more <= MOST_ROWS:
                self._open[node], size = groups, size + more
                waiting += [group[0] for group in groups if len(group) == 1]

    def _way_to_solution(self) -> list[Node]:
        way: list[Node] = [()]
        while True:
            children = self._children(way[-1])
            found = [child for child in children if self._nodes[child]["status"] is Status.FEASIBLE]
            if not found:
                return way
            way.append(found[0])

    def _is_uniform(self, node: Node) -> bool:
        return len(self._tallies[node]) <= 1

    def _grouped(self, children: Sequence[Node], way: Sequence[Node]) -> list[Siblings]:
        """Neighbours that tell the same story share a row. So do any, if there are too many."""

        def story(node: Node) -> object:
            if node in way or not self._is_uniform(node):
                return node
            data = self._nodes[node]
            return data["status"], data["status"] is Status.FEASIBLE or data["reason"]

        groups = [tuple(group) for _, group in groupby(children, story)]
        step = -(-len(groups) // _MOST_SIBLINGS) or 1
        return [sum(groups[k : k + step], ()) for k in range(0, len(groups), step)]
