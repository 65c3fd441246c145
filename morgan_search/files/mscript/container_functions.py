"""MATLAB's functions of structs, cell arrays, handles and texts, and those of any value."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.files.mscript import arrays, operators
from morgan_search.files.mscript.arithmetic import Calculator
from morgan_search.files.mscript.arrays import matrix, numeric, scalar, single, whole
from morgan_search.files.mscript.matrix_functions import sizes_of
from morgan_search.files.mscript.values import Array, Cell, String, known
from morgan_search.files.mscript.workspace import Handle, Workspace
from morgan_search.files.variables import System

_LONGEST_TEXT = 10_000


def text_of(value: Any) -> str:
    """A value that must be a text."""
    if not isinstance(known(value), str):
        raise InputError("a text is needed here")
    return str(value)


def pairs(arguments: list[Any]) -> list[tuple[str, Any]]:
    """Arguments of the form 'Name', value, 'Name', value."""
    names = arguments[::2]
    if len(arguments) % 2 or not all(isinstance(name, str) for name in names):
        raise InputError("pairs of a name and a value are needed here")
    return list(zip(names, arguments[1::2], strict=True))


def _size(value: Any, axis: Any = None, *, calc: Calculator, count: int) -> Any:
    sizes = arrays.vector(operators.shape(calc, value))
    if axis is not None:
        return arrays.pick(sizes, [numeric(axis)])
    return tuple(map(scalar, sizes.flat)) if count > 1 else sizes


def _length(value: Any, *, calc: Calculator) -> Array:
    shape = operators.shape(calc, value)
    return scalar(max(shape) if all(shape) else 0)


def _struct(*arguments: Any) -> dict[str, Any]:
    fields = dict(pairs(list(arguments)))
    for name, value in fields.items():
        if isinstance(value, Cell):
            if value.grid.size != 1:
                raise InputError("arrays of structs are not understood")
            fields[name] = value[0][0]
    return fields


def _isfield(struct: Any, name: Any) -> Array:
    if type(struct) is not dict:
        return scalar(False)
    known(struct.get(text_of(name)))  # a field that is not known may not have been set
    return scalar(name in struct)


def _cell2mat(cell: Any, *, calc: Calculator) -> Array:
    if not isinstance(cell, Cell):
        raise InputError("a cell array is needed here")
    return arrays.join([calc.moved(arrays.join(row, 1)) for row in cell], 0)


def _num2cell(value: Any, *, calc: Calculator) -> Cell:
    calc.spend(5 * matrix(value).size)
    return Cell.of([list(map(scalar, row)) for row in value.tolist()])


def _feval(function: Any, *arguments: Any, space: Workspace, count: int) -> Any:
    if not isinstance(function, Handle):
        raise InputError("a function handle is needed here")
    return space.apply(function, list(arguments), count)


def _for_each(function: Any, *arguments: Any, space: Workspace) -> Any:
    """arrayfun of matrices, and cellfun of cell arrays."""
    is_uniform = True
    if len(arguments) > 2 and isinstance(option := arguments[-2], str):
        if not (option and "uniformoutput".startswith(option.lower())):
            raise InputError(f"the option {option[:20]} is not understood")
        arguments, is_uniform = arguments[:-2], bool(single(arguments[-1]))
    cells = [v if isinstance(v, Cell) else _num2cell(v, calc=space.calc) for v in arguments]
    if len({cell.grid.shape for cell in cells}) != 1 or not cells[0].grid.size:
        raise InputError("arrays of one size are needed here")
    results = cells[0].grid.copy()
    for place in np.ndindex(results.shape):
        found = _feval(function, *(cell.grid[place] for cell in cells), space=space, count=1)
        results[place] = known([*found, arrays.EMPTY][0] if isinstance(found, tuple) else found)
    if is_uniform and any(matrix(result).size != 1 for result in results.flat):
        raise InputError("each result must be a single number")
    return _cell2mat(Cell(results), calc=space.calc) if is_uniform else Cell(results)


def _isequal(left: Any, right: Any) -> Array:
    if isinstance(left, str) and isinstance(right, str):
        return scalar(left == right)
    return scalar(bool(np.array_equal(numeric(left), numeric(right))))


def _sprintf(form: Any, *values: Any) -> str:
    """Enough for names such as `y2`."""
    pieces = re.split("(%[dis])", text_of(form))
    if len(pieces) != 2 * len(values) + 1 or any({"%", "\\"} & {*piece} for piece in pieces[::2]):
        raise InputError("sprintf is understood with one value for each %d or %s only")
    for k, value in enumerate(values):
        pieces[2 * k + 1] = text_of(value) if pieces[2 * k + 1] == "%s" else _digits(value)
    if sum(map(len, pieces)) > _LONGEST_TEXT:
        raise InputError(f"a text has more than {_LONGEST_TEXT:,} characters, the limit")
    return (String if isinstance(form, String) else str)("".join(pieces))


def _digits(value: Any) -> str:
    if abs(number := whole(value)) > 10**15:
        raise InputError("a short whole number is needed here")
    return str(number)


CONTAINER_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "size": _size,
    "rows": lambda value, *, calc: scalar(operators.shape(calc, value)[0]),
    "columns": lambda value, *, calc: scalar(operators.shape(calc, value)[1]),
    "numel": lambda value, *, calc: scalar(
        1 if isinstance(value, System) else math.prod(operators.shape(calc, value))
    ),
    "length": _length,
    "isempty": lambda value, *, calc: scalar(not all(operators.shape(calc, value))),
    "isscalar": lambda value: scalar(matrix(value).size == 1),
    "isequal": _isequal,
    "deal": lambda *values, count: values * count if len(values) == 1 else values,
    "struct": _struct,
    "isfield": _isfield,
    "cell": lambda *sizes, calc: operators.rearranged(
        calc, lambda _: arrays.zeros(*sizes_of(*sizes or [scalar(0)])), Cell.of([])
    ),
    "feval": _feval,
    **dict.fromkeys(["arrayfun", "cellfun"], _for_each),
    "cell2mat": _cell2mat,
    "num2cell": _num2cell,
    "strcmp": lambda a, b: scalar(text_of(a) == text_of(b)),
    "strcmpi": lambda a, b: scalar(text_of(a).lower() == text_of(b).lower()),
    "lower": lambda text: text_of(text).lower(),
    "upper": lambda text: text_of(text).upper(),
    "sprintf": _sprintf,
    **dict.fromkeys(["num2str", "int2str"], _digits),
}
