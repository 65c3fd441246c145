"""Operators, brackets and indices for every kind of value."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.files.mscript import arrays, connections
from morgan_search.files.mscript.arithmetic import Calculator
from morgan_search.files.mscript.arrays import EMPTY, Index, matrix, numeric, scalar
from morgan_search.files.mscript.expressions import Node
from morgan_search.files.mscript.objects import as_model
from morgan_search.files.mscript.values import (
    COMPLEX,
    Array,
    Cell,
    Complex,
    String,
    complex_of,
    known,
)
from morgan_search.files.variables import System


def parts(value: Any) -> tuple[Array, Array]:
    """The real and the imaginary part."""
    if isinstance(value, Complex):
        return value.re, value.im
    return numeric(value), arrays.zeros(*numeric(value).shape)


def shape(calc: Calculator, value: Any) -> tuple[int, ...]:
    """The numbers of rows and columns."""
    if isinstance(value, System):
        return as_model(calc, value).shape
    if isinstance(value, dict | String):
        return 1, 1
    if isinstance(value, str):
        return int(bool(value)), len(value)
    return (value.grid if isinstance(value, Cell) else matrix(getattr(value, "re", value))).shape


def binary(calc: Calculator, sign: str, left: Any, right: Any) -> Any:
    """The value of `left sign right`."""
    if isinstance(left, System) or isinstance(right, System):
        return connections.binary(calc, sign, left, right)
    if not (isinstance(left, Complex) or isinstance(right, Complex)):
        return calc.binary(sign, left, right)
    (a, b), (c, d), do = parts(left), parts(right), calc.binary
    if sign in ("+", "-"):
        return complex_of(do(sign, a, c), do(sign, b, d))
    if sign in ("*", ".*"):
        re, im = do("-", do(sign, a, c), do(sign, b, d)), do("+", do(sign, a, d), do(sign, b, c))
        return complex_of(re, im)
    if sign == "./" or (sign == "/" and c.size == 1):
        norm = do("+", do(".*", c, c), do(".*", d, d))
        return binary(calc, ".*", left, complex_of(do("./", c, norm), do("./", -d, norm)))
    raise InputError(COMPLEX)


def unary(calc: Calculator, sign: str, value: Any) -> Any:
    """The value of `sign value`."""
    if sign == "~":
        return calc.binary("==", value, scalar(0))
    return binary(calc, "*", scalar(-1 if sign == "-" else 1), value)


def rearranged(calc: Calculator, function: Callable[[Array], Array], value: Any) -> Any:
    """Apply a function that only moves entries, or adds zeros. A logical matrix stays logical."""
    if isinstance(value, System):
        return connections.rearranged(calc, function, value)
    if isinstance(value, Complex):
        return complex_of(function(value.re), function(value.im))
    if isinstance(value, Cell):
        return _cell(calc, function(value.grid))
    array = matrix(value)
    return function(numeric(array)).astype(array.dtype, copy=False)


def _cell(calc: Calculator, grid: Array) -> Cell:
    """The places that an assignment adds hold the number 0, and become empty."""
    calc.spend(grid.size)
    grid = grid.copy()
    for place, item in np.ndenumerate(grid):
        if isinstance(item, Fraction):
            grid[place] = EMPTY
    return Cell(grid)


def transposed(calc: Calculator, value: Any, conjugate: bool) -> Any:
    """The value of `value'` or `value.'`."""
    if type(value) is list:
        return [list(column) for column in zip(*value, strict=True)]
    if conjugate and isinstance(value, System):
        raise InputError("the conjugate of a model is not understood; .' is its transpose")
    if conjugate and isinstance(value, Complex):
        value = Complex(value.re, -value.im)
    return value.T if isinstance(value, np.ndarray) else rearranged(calc, np.transpose, value)


def join(calc: Calculator, values: Sequence[Any], axis: int) -> Any:
    """Values above each other (axis 0) or side by side (axis 1)."""
    kinds = set(map(type, values))
    if Cell in kinds:
        kept = [value for value in values if getattr(value, "size", 1)]
        grids = [(value if isinstance(value, Cell) else Cell.of([[value]])).grid for value in kept]
        return _cell(calc, arrays.join(grids, axis))
    if System in kinds:
        return values[0] if len(values) == 1 else connections.join(calc, values, axis)
    if Complex in kinds:
        re, im = zip(*map(parts, values), strict=True)
        return complex_of(arrays.join(re, axis), arrays.join(im, axis))
    return arrays.join(values, axis)


def bracket(calc: Calculator, node: Node, rows: list[list[Any]]) -> Any:
    """The value of a `matrix` or `cell` whose rows have these entries."""
    if node.kind == "cell":
        rows = [row for row in rows if row]
        if any(len(row) != len(rows[0]) for row in rows):
            raise InputError("the cell array is ragged")
        calc.spend(sum(map(len, rows)))
        return Cell.of(rows)
    entries = [known(entry) for row in rows for entry in row]
    if entries and all(isinstance(entry, str) for entry in entries):
        if not any(isinstance(entry, String) for entry in entries):
            calc.spend(sum(map(len, entries)) // 20)
            rows = [["".join(row)] for row in rows]
            if len(rows) == 1:
                return rows[0][0]
        if all(len(row) == len(rows[0]) for row in rows):
            return rows
    blocks = []
    for row, items in zip(node.parts, rows, strict=True):
        calc.spend(1)
        try:
            blocks.append(calc.moved(join(calc, items, 1)))
            pair = [block for block in (blocks[0], blocks[-1]) if isinstance(block, np.ndarray)]
            if len({block.shape[1] for block in pair}) > 1:
                arrays.join(pair, 0)  # so that a ragged row names its line
        except InputError as error:
            raise InputError(f"line {row.line}: {error}") from None
    return join(calc, blocks, 0)


def pick(calc: Calculator, value: Any, indices: Sequence[Index]) -> Any:
    """The value of value(indices)."""
    if isinstance(value, np.ndarray):
        return arrays.pick(value, indices)
    if isinstance(value, System):
        return connections.pick(calc, value, indices)
    return rearranged(calc, lambda array: arrays.pick(array, indices), value)


def put(calc: Calculator, old: Any, indices: Sequence[Index], value: Any, in_place: bool) -> Any:
    """The value of `old` after old(indices) = value."""
    if isinstance(old, Cell) or (isinstance(value, Cell) and getattr(old, "size", 1) == 0):
        new = value if isinstance(value, Cell) else Cell.of([[value]])
        return _cell(calc, arrays.put(getattr(old, "grid", EMPTY), indices, new.grid))
    if isinstance(old, System) or isinstance(value, System):
        return connections.put(calc, old, indices, value)
    result = arrays.put(matrix(old), indices, matrix(value), in_place)
    if result is not old:
        calc.steps_left -= old.size // 200 + (result.size - old.size) // 20
    return result


def remove(calc: Calculator, old: Any, indices: Sequence[Index]) -> Any:
    """The value of `old` after old(indices) = []."""
    if isinstance(old, System):
        return connections.remove(calc, old, indices)
    return calc.moved(rearranged(calc, lambda array: arrays.remove(array, indices), old))
