"""Strategies and back ends by name. Ours are found by entry point, exactly as an outsider's are.

A name with a colon is the user's own code. It may come from the command line or from Python, and
never from a file: whoever reads names from one must refuse those with `names_code`.
"""

import importlib.util
import os
import sys
import traceback
from collections.abc import Callable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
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


def names_code(name: str) -> bool:
    """Whether a name is of the form `module:name` or `file.py:name`."""
    return ":" in name


def load_code(name: str, kind: str) -> Any:
    """The object that `module:name` or `file.py:name` stands for. This runs the module."""
    place, _, attribute = name.rpartition(":")
    if not place or not all(part.isidentifier() for part in attribute.split(".")):
        raise InputError(f"the {kind} must be given as file.py:name or module:name, not {name!r}")
    try:
        found: Any = _module(place, os.getcwd())
    except (Exception, SystemExit) as error:
        raise InputError(f"the {kind} {name!r} cannot be loaded: {describe(error)}") from None
    for part in attribute.split("."):
        if not hasattr(found, part):
            known = [k for k, value in vars(found).items() if callable(value) and k[0] != "_"]
            hint = f"; {suggestion(part, known)}" if known else ""
            raise InputError(f"{place} has no {kind} {part!r}{hint}")
        found = getattr(found, part)
    return found


@cache
def _module(place: str, working_folder: str) -> ModuleType:
    """A module may lie in the working folder, and a file may import its neighbours."""
    path = Path(working_folder, os.path.expanduser(place))
    folder = str(path.parent) if place.endswith(".py") else working_folder
    sys.path += [folder] * (folder not in sys.path)
    importlib.invalidate_caches()
    if not place.endswith(".py"):
        return importlib.import_module(place)
    # Under a name of its own, so that a file called `random.py` hides no other module.
    spec = importlib.util.spec_from_file_location(f"{path.stem} in {path.parent}", path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def describe(error: BaseException) -> str:
    """An error in the user's code, with the last line of theirs that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if is_users_file(frame.filename)]
    where = f" (line {own[-1].lineno}, in {own[-1].name})" if own else ""
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":") + where


def is_users_file(path: str) -> bool:
    """Whether a source file belongs to neither Python, an installed package nor this one."""
    library = (Path(os.__file__).parent, Path(__file__).parents[1])
    installed = {"site-packages", "dist-packages"} & set(Path(path).parts)
    return not (
        installed or path.startswith("<frozen") or any(map(Path(path).is_relative_to, library))
    )


def _load(group: str, kind: str, name: str) -> Any:
    if names_code(name):
        return load_code(name, kind)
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
