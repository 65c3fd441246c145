"""A script's variables as they stand at its end."""

from contextlib import suppress
from typing import Any

import numpy as np

from morgan_search.algebra.rationals import to_float
from morgan_search.errors import InputError
from morgan_search.files.mscript.commands import Exit
from morgan_search.files.mscript.interpreter import Interpreter
from morgan_search.files.mscript.library import Library
from morgan_search.files.mscript.roles import note_changes, settle_roles
from morgan_search.files.mscript.symbolic_functions import with_transfer_matrices
from morgan_search.files.mscript.values import Cell, Complex, RefusalError
from morgan_search.files.mscript.workspace import Handle, Session
from morgan_search.files.text import Decoder, FilePath
from morgan_search.files.variables import Variables
from morgan_search.model.entries import Unreadable


def read_script(path: FilePath, decoder: Decoder | None = None) -> Variables:
    """The variables of a script, or of the first function of a function file."""
    try:
        return _final_variables(Library(path, decoder or Decoder()))
    except RefusalError as error:
        raise InputError(str(error)) from None
    except RecursionError:  # every level of precedence, in each of the deepest brackets allowed
        raise InputError("operators, brackets and calls are nested past the limit") from None


def _final_variables(library: Library) -> Variables:
    session, main = Session(library), library.main.main.node
    space = Interpreter(session, library.main)
    session.stack.append(space)
    if main.kind == "function":
        space.bind(main, [])
        main = main.parts[0]
    with suppress(Exit):
        space.follow(main)
    values = {k: _plain(k, v) for k, v in space.variables.items() if not isinstance(v, Handle)}
    if session.calc.parameters:
        values = with_transfer_matrices(values)
    variables = Variables(values | space.temporaries)
    variables.origins = space.origins
    note_changes(space.origins, space.variables, space.studied)
    if space.hidden:
        variables.notes.append(f"Only what the script itself sets is read ({space.hidden.reason}).")
    settle_roles(variables, [main, *(source.tree for source in space.scripts)], space.overwrites)
    return variables


def _plain(name: str, value: Any) -> Any:
    """A value as the other readers would give it."""
    if isinstance(value, Complex):
        return np.frompyfunc(lambda *z: complex(*map(to_float, z)), 2, 1)(value.re, value.im)
    if not isinstance(value, Cell) or name in ("num", "den"):
        return value
    items = list(value.grid.T.flat)
    if any(isinstance(item, dict) for item in items):
        return [item if isinstance(item, dict) else None for item in items]
    if all(isinstance(item, str) for item in items):
        return value
    return Unreadable("it is a cell array")
