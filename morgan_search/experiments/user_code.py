"""The user's functions and classes, on their way to the workers.

The pickles are made here, from objects that the user passed or named, and are never in a file.
"""

import copyreg
import hashlib
import importlib
import inspect
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, partial
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import numpy as np

from morgan_search.errors import InputError
from morgan_search.model.plant import Plant
from morgan_search.search.plugins import describe, find_strategy, is_users_file

_PLAIN = (bool, int, float, complex, str, bytes, range, type(None))

# cloudpickle sends plain modules by name, and this package is of a class of its own.
_PACKAGE = "morgan_search"
copyreg.pickle(type(sys.modules[_PACKAGE]), lambda _: (importlib.import_module, (_PACKAGE,)))


class UserCode(NamedTuple):
    """A function, a class or an object."""

    name: str
    digest: str
    """A hash that changes with the code and its constants, and not with comments."""
    pickled: bytes

    @staticmethod
    def of(value: Any, kind: str, name: str | None = None) -> "UserCode":
        """Code from the user's own files goes whole, so that a cluster needs none of them."""
        import cloudpickle

        parts = list(_parts(value, set()))
        modules = {sys.modules.get(getattr(part, "__module__", "")) for part in parts}
        modules |= set(filter(inspect.ismodule, parts))
        before = cloudpickle.list_registry_pickle_by_value()
        own = [m for m in modules if m and _is_users(m) and m.__name__ not in before]
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            pickled = cloudpickle.dumps(value)
        except Exception as error:
            raise InputError(f"the {kind} cannot be sent to a worker: {describe(error)}") from None
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)
        digest = hashlib.sha256(repr(list(map(_summary, parts))).encode()).hexdigest()[:16]
        return UserCode(name or name_of(value), digest, pickled)

    def load(self) -> Any:
        """The object, made once in each process."""
        try:
            return _loaded(self.pickled)
        except Exception as error:
            raise InputError(f"a worker cannot load {self.name}: {describe(error)}") from None


_loaded = lru_cache(maxsize=8)(pickle.loads)


def own_strategy(given: Any) -> UserCode:
    """A strategy, by its name or as an object or a class."""
    strategy = find_strategy(given)
    named = isinstance(given, str)
    # A class is made anew for each search.
    value = type(strategy) if named or isinstance(given, type) else strategy
    return UserCode.of(value, "strategy", given if named else name_of(type(strategy)))


def name_of(value: Any) -> str:
    """A short name for a report."""
    if isinstance(value, partial):
        arguments = [*map(repr, value.args), *(f"{k}={v!r}" for k, v in value.keywords.items())]
        return f"{name_of(value.func)}({', '.join(arguments)})"
    return str(getattr(value, "__name__", type(value).__name__))


def _is_users(module: Any) -> bool:
    """A notebook's `__main__` has no file, and its code is sent whole in any case."""
    return is_users_file(getattr(module, "__file__", None) or "<frozen>")


def _parts(value: Any, seen: set[int]) -> Iterator[Any]:
    """The value, and all that its behaviour depends on, as far as that is the user's."""
    if id(value) in seen and not isinstance(value, _PLAIN):
        return
    seen.add(id(value))
    yield value
    for part in _within(value):
        yield from _parts(part, seen)


def _within(value: Any) -> list[Any]:
    if isinstance(value, partial):
        return [value.func, *value.args, value.keywords]
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, CodeType):
        return list(value.co_consts)
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if isinstance(value, FunctionType) and is_users_file(value.__code__.co_filename):
        names, scope = _names(value.__code__), value.__globals__
        used = [scope[name] for name in names if name in scope]
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # a variable that has no value yet
                used.append(cell.cell_contents)
        modules = [vars(m) for m in used if inspect.ismodule(m) and _is_users(m)]
        used += [module[name] for module in modules for name in names if name in module]
        return [value.__code__, *(value.__defaults__ or ()), value.__kwdefaults__, *used]
    owner = getattr(value, "__module__", None)
    if owner == "__main__" or _is_users(sys.modules.get(owner or "")):
        attributes = getattr(value, "__dict__", {}).items()
        further = value.__bases__ if isinstance(value, type) else [type(value)]
        return [*further, *(v for k, v in attributes if callable(v) or not k.startswith("__"))]
    return []


def _names(code: CodeType) -> list[str]:
    inner = (name for c in code.co_consts if isinstance(c, CodeType) for name in _names(c))
    return [*code.co_names, *inner]


def plant_summary(plant: Plant) -> object:
    """All of a plant that an answer depends on."""
    return plant.A, plant.B, plant.C, plant.D, plant.Bd, plant.Dd, plant.feedforward, plant.dt


def _summary(part: Any) -> object:
    if isinstance(part, CodeType):
        return part.co_code, part.co_names
    if isinstance(part, Plant):
        return plant_summary(part)
    if isinstance(part, np.ndarray):
        return part.tolist()
    if isinstance(part, set | frozenset):
        return sorted(map(repr, part))
    if callable(part) or inspect.ismodule(part) or isinstance(part, list | tuple | dict):
        return getattr(part, "__qualname__", type(part).__name__)
    text = repr(part)
    return type(part).__name__ if " at 0x" in text else text
