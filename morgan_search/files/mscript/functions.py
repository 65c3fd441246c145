"""The one table of the functions that are understood, and the way to call them.

A function takes its arguments by position. By keyword it may ask for `calc`, which does and pays
for its arithmetic, for the `count` of results that are wanted, and for the calling `space`.
"""

from collections.abc import Callable
from functools import lru_cache
from inspect import signature
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.mscript.commands import COMMANDS
from morgan_search.files.mscript.container_functions import CONTAINER_FUNCTIONS
from morgan_search.files.mscript.matrix_functions import MATRIX_FUNCTIONS
from morgan_search.files.mscript.model_functions import MODEL_FUNCTIONS
from morgan_search.files.mscript.number_functions import NUMBER_FUNCTIONS
from morgan_search.files.mscript.symbolic_functions import SYMBOLIC_FUNCTIONS, for_symbols
from morgan_search.files.mscript.values import known
from morgan_search.files.mscript.workspace import Workspace

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **NUMBER_FUNCTIONS,
    **MATRIX_FUNCTIONS,
    **CONTAINER_FUNCTIONS,
    **MODEL_FUNCTIONS,
    **SYMBOLIC_FUNCTIONS,
    **COMMANDS,
}

_LENIENT = {
    *("ss", "dss", "tf", "zpk", "filt", "set", "struct", "deal"),
    *("error", "throw", "assert", "exit", "quit", "cd", "addpath", "save"),
}
"""The functions that only store some of their arguments, or that act whatever these are."""


_signature = lru_cache(maxsize=1024)(signature)


def call(name: str, space: Workspace, arguments: list[Any], count: int) -> Any:
    """The result of one of `FUNCTIONS`, or a tuple if it has none or several."""
    space.calc.steps_left -= 20
    if name not in _LENIENT:
        arguments = list(map(known, arguments))
    function = FUNCTIONS[name]
    if space.calc.sees_symbols(*arguments):
        function, arguments = for_symbols(name, function, arguments, space.calc)
    context = {"calc": space.calc, "count": count, "space": space}
    wanted = {
        key: value for key, value in context.items() if key in _signature(function).parameters
    }
    try:
        _signature(function).bind(*arguments, **wanted)
    except TypeError:
        raise InputError(f"{name} with {len(arguments)} arguments is not understood") from None
    return function(*arguments, **wanted)
