"""The nodes of the search graph and what they record.

The root is `()`. Below it hang prefixes such as `(1, 4)`, then families such as `(1, 4, 4)`, then
configurations such as `((1, 4, 4), (1,))`. Every node has the attributes `kind`, `status`,
`reason` and `families`, the number of admissible families that it stands for. A feasible family
or configuration also has `relative_degrees`.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NamedTuple

from morgan_search.model.admissible import Chart, Family, format_tuple

if TYPE_CHECKING:
    import networkx as nx


class Status(StrEnum):
    """What is known of a node."""

    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    PRUNED = "pruned"
    """A prefix failed, which rules out every family below it without a visit."""
    UNDECIDED = "undecided"

    @property
    def ruled_out(self) -> bool:
        """Whether there is no solution at or below the node."""
        return self in (Status.INFEASIBLE, Status.PRUNED)


class Configuration(NamedTuple):
    """(𝓘(i), 𝓜_j)."""

    family: Family
    chart: Chart


Node = Family | Configuration


def label(node: Node, outputs: int) -> str:
    """A name that no other node has."""
    if isinstance(node, Configuration):
        return f"{format_tuple(node.family)} M={format_tuple(node.chart)}"
    if len(node) == outputs:
        return format_tuple(node)
    return f"{format_tuple(node)[:-1]},…)" if node else "all"


def label_in(graph: "nx.DiGraph", node: Node) -> str:
    """The same for a node of a graph, whose families may have indices for the disturbances too."""
    return label(node, len(node) if graph.nodes[node]["kind"] == "family" else -1)


class Tree:
    """The graph in plain dictionaries. Importing networkx takes longer than most searches."""

    def __init__(self) -> None:
        self.nodes: dict[Node, dict[str, Any]] = {}
        self.succ: defaultdict[Node, list[Any]] = defaultdict(list)
        self._graph: nx.DiGraph | None = None

    def add(self, node: Node, parent: Family | None, attributes: dict[str, Any]) -> None:
        """Hang a new node below its parent."""
        self.nodes[node] = attributes
        if parent is not None:
            self.succ[parent].append(node)
        if self._graph is not None:
            self._graph.add_edge(parent, node)
            self._graph._node[node] = attributes

    def networkx(self) -> "nx.DiGraph":
        """The same graph, which shares the attributes and follows later additions."""
        import networkx as nx

        if self._graph is None:
            self._graph = nx.DiGraph()
            self._graph.add_nodes_from(self.nodes)
            self._graph._node.update(self.nodes)
            self._graph.add_edges_from((a, b) for a, below in self.succ.items() for b in below)
        return self._graph


class FrozenOnUse:
    """A field of a result. It is given a `Tree`, and reads as a frozen networkx graph."""

    def __set__(self, result: object, graph: "Tree | nx.DiGraph") -> None:
        vars(result)["graph"] = graph

    def __get__(self, result: object, owner: type) -> Any:
        if result is None:
            return self
        if isinstance(graph := vars(result)["graph"], Tree):
            import networkx as nx

            graph = vars(result)["graph"] = nx.freeze(graph.networkx())
        return graph


class _ReadOnly(Mapping[Any, Any]):
    """A live view of nested dictionaries."""

    def __init__(self, inner: Mapping[Any, Any]) -> None:
        self._inner = inner

    def __getitem__(self, key: Any) -> Any:
        value = self._inner[key]
        return _ReadOnly(value) if isinstance(value, Mapping) else value

    def __iter__(self) -> Iterator[Any]:
        return iter(self._inner)

    def __len__(self) -> int:
        return len(self._inner)

    def copy(self) -> dict[Any, Any]:
        return dict(self)


def read_only(graph: "nx.DiGraph") -> "nx.DiGraph":
    """A live view of a graph. Those of networkx leave the attributes open to change."""
    import networkx as nx

    view = nx.freeze(nx.DiGraph())
    view._node, view._succ, view._pred = map(_ReadOnly, (graph._node, graph._succ, graph._pred))
    return view
