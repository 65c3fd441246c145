"""Promising families first, and whole subtrees cut."""

from collections.abc import Iterable

from morgan_search.search.engine import SearchView
from morgan_search.search.graph import Node


class Pruning:
    """Tests each prefix before anything below it, and stops once the question is answered."""

    def explore(self, search: SearchView) -> None:
        """Descend from the root, unless the back end can spare the walk."""
        if not search.shortcut():
            self._descend(search, search.root)

    def _descend(self, search: SearchView, node: Node) -> None:
        for child in self._by_promise(search, node):
            if search.finished:
                return
            if not search.visit(child).ruled_out:
                self._descend(search, child)

    def _by_promise(self, search: SearchView, node: Node) -> Iterable[Node]:
        """The most even families come first: a short column has few parameters to spend."""
        children = search.children(node)
        return children if search.is_family(node) else reversed(list(children))
