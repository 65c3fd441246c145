"""MATLAB's matrices, as two-dimensional NumPy arrays of `Fraction` (or of `bool`, if logical).

Variables may share an array, so it is changed in place only on request. The functions that only
move entries also serve for cell arrays and transfer matrices.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.files.mscript.values import COMPLEX, Array, Complex, known
from morgan_search.files.variables import Part
from morgan_search.limits import MAX_STATES

Index = Array | None
"""None is the colon, which takes everything."""

ZERO, ONE = Fraction(0), Fraction(1)
EMPTY: Array = np.empty((0, 0), object)
NOT_A_NUMBER = "a number is needed here, not a formula; put values in with subs first"


def scalar(value: Fraction | int | bool) -> Array:
    """A 1×1 matrix."""
    return np.array([[value if isinstance(value, Fraction | bool) else Fraction(value)]])


def vector(values: Sequence[Fraction | int]) -> Array:
    """A row."""
    return np.array([[x if isinstance(x, Fraction) else Fraction(x) for x in values]], object)


def matrix(value: Any) -> Array:
    """A real matrix, which may be logical."""
    if isinstance(known(value), np.ndarray):
        array: Array = value
        return array
    if isinstance(value, Part):
        raise InputError(value.reason)
    raise InputError(
        COMPLEX if isinstance(value, Complex) else "only numbers and matrices are understood here"
    )


def numeric(value: Any) -> Array:
    """A matrix of numbers, with 0 and 1 for logical entries."""
    array = matrix(value)
    return np.where(array, np.array(ONE), np.array(ZERO)) if array.dtype == bool else array


def single(value: Any) -> Fraction:
    """The number in a 1×1 matrix."""
    array = numeric(value)
    if array.size != 1:
        raise InputError(f"a single number is needed here, not a {size_of(array)} matrix")
    if not isinstance(number := array[0, 0], Fraction):
        raise InputError(NOT_A_NUMBER)
    return number


def whole(value: Any) -> int:
    """The integer in a 1×1 matrix."""
    number = single(value)
    if number.denominator != 1:
        raise InputError("a whole number is needed here")
    return int(number)


def size_of(array: Array) -> str:
    """As in `2×3`."""
    return "×".join(map(str, array.shape))


def checked(*shape: int) -> tuple[int, ...]:
    """The shape of a matrix that is about to be made, if it is within the limit."""
    if max(shape) > MAX_STATES:
        raise InputError(f"a matrix has more than {MAX_STATES:,} rows or columns, the limit")
    return tuple(max(size, 0) for size in shape)


def zeros(rows: int, columns: int) -> Array:
    """A zero matrix."""
    return np.full(checked(rows, columns), ZERO, object)


def identity(rows: int, columns: int) -> Array:
    """Ones on the diagonal."""
    result = zeros(rows, columns)
    np.fill_diagonal(result, ONE)
    return result


def span(start: Fraction, step: Fraction, stop: Fraction) -> Array:
    """The row start:step:stop."""
    _, count = checked(1, (stop - start) // step + 1 if step else 0)
    return vector([start + k * step for k in range(count)])


def join(blocks: Sequence[Any], axis: int) -> Array:
    """Blocks above each other (axis 0) or side by side (axis 1)."""
    if not all(isinstance(block, np.ndarray) and block.dtype == bool for block in blocks):
        blocks = [numeric(block) for block in blocks]
    blocks = [b for b in blocks if b.size] or [b for b in blocks if b.shape != (0, 0)]
    if not blocks:
        return EMPTY
    first = blocks[0].shape[1 - axis]
    for block in blocks:
        if (other := block.shape[1 - axis]) != first:
            raise InputError(
                f"blocks of {first} and {other} rows stand side by side"
                if axis
                else f"the matrix is ragged: a row has {other} entries and the first has {first}"
            )
    checked(sum(block.shape[axis] for block in blocks))
    return np.concatenate(blocks, axis)


def block_diagonal(blocks: Sequence[Array]) -> Array:
    """Blocks along the diagonal."""
    result = zeros(sum(len(b) for b in blocks), sum(b.shape[1] for b in blocks))
    i = j = 0
    for block in blocks:
        result[i : i + len(block), j : j + block.shape[1]] = block
        i, j = i + len(block), j + block.shape[1]
    return result


def positions(index: Index, size: int, grow: bool = False) -> list[int]:
    """The places from 0 that an index means, along an axis of this size."""
    if index is None:
        return list(range(checked(size)[0]))
    if index.dtype == bool:
        found: list[int] = np.flatnonzero(index.T).tolist()
    else:
        checked(index.size)
        if any(getattr(k, "denominator", 0) != 1 or k < 1 for k in index.T.flat):
            raise InputError("an index must be a whole number from 1")
        found = [int(k) - 1 for k in index.T.flat]
    if not grow and max(found, default=-1) >= size:
        raise InputError(f"an index exceeds the size {size}")
    return found


def _check_count(indices: Sequence[Index]) -> None:
    if len(indices) not in (1, 2):
        raise InputError("only one or two indices are understood")


def pick(array: Array, indices: Sequence[Index]) -> Array:
    """The value of array(indices)."""
    _check_count(indices)
    if len(indices) == 2:
        rows, columns = map(positions, indices, array.shape)
        return array[np.ix_(rows, columns)]
    [index] = indices
    picked = array.T.flat[positions(index, array.size)]
    checked(picked.size)
    if index is None:
        return picked.reshape(-1, 1)
    if 1 in array.shape and array.size != 1 and (1 in index.shape or index.dtype == bool):
        is_row = array.shape[0] == 1  # a part of a vector lies as the vector does
    elif index.dtype == bool:
        is_row = index.shape[0] == 1
    else:
        return picked.reshape(index.shape, order="F")
    return picked.reshape((1, picked.size) if is_row else (picked.size, 1))


def _grown(array: Array, rows: int, columns: int, in_place: bool = False) -> Array:
    height, width = array.shape
    if in_place and rows <= height and columns <= width:
        return array
    result = np.full(checked(max(rows, height), max(columns, width)), ZERO, array.dtype)
    result[:height, :width] = array
    return result


def put(array: Array, indices: Sequence[Index], value: Array, in_place: bool = False) -> Array:
    """The matrix after array(indices) = value, which may enlarge it."""
    _check_count(indices)
    if array.dtype == bool:
        if value.dtype != bool and any(entry not in (0, 1) for entry in value.flat):
            raise InputError("a number other than 0 or 1 is put in a logical matrix")
        value = value.astype(bool)
    else:
        value = numeric(value)
    if len(indices) == 1:
        return _put_linear(array, positions(indices[0], array.size, grow=True), value, in_place)
    sizes = list(array.shape)
    if array.shape == (0, 0):  # a colon then takes its length from the value
        for axis in (0, 1):
            other = indices[1 - axis]
            is_line = other is not None and other.size == 1
            sizes[axis] = value.size if is_line else value.shape[axis]
    rows, columns = (positions(k, size, grow=True) for k, size in zip(indices, sizes, strict=True))
    shape = len(rows), len(columns)
    if value.size != 1:
        if [size for size in shape if size != 1] != [size for size in value.shape if size != 1]:
            raise InputError(f"a {size_of(value)} matrix is put in {shape[0]}×{shape[1]} places")
        value = value.reshape(shape)
    result = _grown(array, max(rows, default=-1) + 1, max(columns, default=-1) + 1, in_place)
    result[np.ix_(rows, columns)] = value
    return result


def _put_linear(array: Array, places: list[int], value: Array, in_place: bool) -> Array:
    if value.size not in (1, len(places)):
        raise InputError(f"{value.size} entries are put in {len(places)} places")
    needed = max(places, default=-1) + 1
    if needed <= array.size:
        result = _grown(array, 0, 0, in_place)
    elif array.shape[0] <= 1:
        result = _grown(array, 1, needed)
    elif array.shape[1] == 1:
        result = _grown(array, needed, 1)
    else:
        raise InputError(f"an index exceeds the size {array.size}")
    result.T.flat[places] = value.ravel(order="F")
    return result


def remove(array: Array, indices: Sequence[Index]) -> Array:
    """The matrix after array(indices) = []."""
    index: Index
    if len(indices) == 1 and 1 in array.shape and indices[0] is not None:
        axis, index = int(array.shape[0] == 1), indices[0]
    elif len(indices) == 2 and any(index is None for index in indices):
        axis = int(indices[1] is not None)
        index = indices[axis]
    else:
        raise InputError("only the deletion of whole rows or columns is understood")
    return np.delete(array, positions(index, array.shape[axis]), axis)
