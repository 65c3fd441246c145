"""Strategies and back ends by name. Ours are found by entry point, exactly as an outsider's are."""

from collections.abc import Callable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from morgan_search.backends.protocol import Backend
from morgan_search.deadline import Deadline
from morgan_search.errors import InputError, suggestion
from morgan_search.model.structure import Structure
from morgan_search.search.engine import Strategy

BackendFactory = Callable[[Structure, Deadline], Backend]

STRATEGIES, BACKENDS = "morgan_search.strategies", "morgan_search.backends"


@cache
def installed(group: str) -> dict[str, EntryPoint]:
    """The plug-ins of one group, by name."""
    return {point.name: point for point in entry_points(group=group)}


def _load(group: str, kind: str, name: str) -> Any:
    known = installed(group)
    if name not in known:
        raise InputError(f"there is no {kind} {name!r}; {suggestion(name, sorted(known))}")
    try:
        return known[name].load()
    except (ImportError, AttributeError) as error:
        raise InputError(f"the {kind} {name!r} cannot be loaded: {error}") from error


def find_strategy(given: str | Strategy) -> Strategy:
    """The strategy of this name, or the user's own object."""
    found = _load(STRATEGIES, "strategy", given) if isinstance(given, str) else given
    strategy: Strategy = found() if isinstance(found, type) else found
    if not callable(getattr(strategy, "explore", None)):
        raise InputError("a strategy is a name, or an object with a method explore(search)")
    return strategy


def find_backend(given: str | BackendFactory) -> BackendFactory:
    """The back end class of this name, or the user's own."""
    factory: BackendFactory = (
        _load(BACKENDS, "back end", given) if isinstance(given, str) else given
    )
    if not callable(factory):
        raise InputError("a back end is a name, or a class that takes (structure, deadline)")
    return factory
