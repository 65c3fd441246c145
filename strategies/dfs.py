"""The paper's own order."""

from morgan_search.search.engine import SearchView
from morgan_search.search.graph import Configuration, Node, Status


class DepthFirst:
    """Takes 𝓘(1), 𝓘(2), ... and then 𝓜_1, 𝓜_2, ..., and stops at the first solution."""

    def explore(self, search: SearchView) -> None:
        """Visit families and configurations. Prefixes are passed through, never tested."""
        self._finds(search, search.root)

    def _finds(self, search: SearchView, node: Node) -> bool:
        if isinstance(node, Configuration):
            return search.visit(node) is Status.FEASIBLE
        if search.is_family(node) and search.visit(node).ruled_out:
            return False
        return any(self._finds(search, child) for child in search.children(node))
