"""Every decouplable family."""

from morgan_search.search.engine import SearchView
from morgan_search.search.graph import Node


class AllSolutions:
    """Visits all that a failed prefix does not rule out, configurations too if they are wanted."""

    def explore(self, search: SearchView) -> None:
        """Descend from the root, in the paper's order."""
        self._descend(search, search.root)

    def _descend(self, search: SearchView, prefix: Node) -> None:
        for child in search.children(prefix):
            if search.is_family(child):
                return search.visit_families(prefix)
            if not search.visit(child).ruled_out:
                self._descend(search, child)
