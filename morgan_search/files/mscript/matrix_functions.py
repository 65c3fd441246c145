"""MATLAB's functions that make, rearrange and combine matrices and polynomials."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from inspect import signature
from itertools import accumulate
from typing import Any

import numpy as np

from morgan_search.algebra.polynomials import descending
from morgan_search.errors import InputError
from morgan_search.files.mscript import arrays, connections, operators
from morgan_search.files.mscript.arithmetic import Calculator, is_rounded, plain, power
from morgan_search.files.mscript.arrays import checked, matrix, numeric, scalar, single, whole
from morgan_search.files.mscript.values import Array
from morgan_search.files.variables import System
from morgan_search.model.entries import exact_number, mark_rounded
from morgan_search.model.sampling import exponential
from morgan_search.model.transfer import from_roots


def sizes_of(*sizes: Any) -> tuple[int, int]:
    """From (), (n), (m, n) or ([m n])."""
    if len(sizes) == 1 and numeric(sizes[0]).shape == (1, 2):
        sizes = tuple(np.hsplit(sizes[0], 2))
    found = [whole(size) for size in sizes] or [1]
    if len(found) not in (1, 2):
        raise InputError("only matrices with two dimensions are understood")
    rows, columns = checked(found[0], found[-1])
    return rows, columns


def _axis(array: Array, given: Any) -> int:
    """The dimension that is given, or else the first whose size is not 1."""
    if given is not None and whole(given) not in (1, 2):
        raise InputError("only matrices with two dimensions are understood")
    return int(len(array) == 1) if given is None else whole(given) - 1


def _entries(value: Any) -> Array:
    """A vector, as a flat array."""
    if 1 not in numeric(value).shape or not value.size:
        raise InputError(f"a vector is needed here, not a {arrays.size_of(value)} matrix")
    return numeric(value).ravel()


def _offset(value: Any) -> int:
    k = 0 if value is None else whole(value)
    checked(abs(k))
    return k


def _diag(array: Array, offset: Any = None) -> Array:
    k = _offset(offset)
    if 1 not in array.shape:
        return np.diagonal(array, k).reshape(-1, 1) if array.size else arrays.EMPTY
    result = arrays.zeros(array.size + abs(k), array.size + abs(k))
    np.fill_diagonal(result[max(-k, 0) :, max(k, 0) :], array.ravel())
    return result


def _repmat(array: Array, first: Any, *rest: Any) -> Array:
    m, n = sizes_of(first, *rest)
    checked(m * array.shape[0], n * array.shape[1])
    return np.tile(array, (m, n))


def _reshape(array: Array, *sizes: Any) -> Array:
    if len(sizes) == 2 and [numeric(size).size for size in sizes].count(0) == 1:
        rest = scalar(array.size // max(whole(arrays.join(sizes, 1)), 1))
        sizes = tuple(size if size.size else rest for size in sizes)
    shape = sizes_of(*sizes)
    if math.prod(shape) != array.size:
        raise InputError("reshape must keep the number of entries")
    return array.reshape(shape, order="F")


def _triangle(mask: Callable[..., Array], array: Array, offset: Any = None) -> Array:
    return np.where(mask(np.ones(array.shape, bool), _offset(offset)), array, np.array(arrays.ZERO))


def _circshift(array: Array, shift: Any, axis: Any = None) -> Array:
    if axis is None and numeric(shift).size == 2:
        return np.roll(array, [_offset(scalar(k)) for k in _entries(shift)], (0, 1))
    return np.roll(array, _offset(shift), _axis(array, axis))


_MOVING: dict[str, Callable[..., Array]] = {
    "diag": _diag,
    "repmat": _repmat,
    "reshape": _reshape,
    "fliplr": lambda array: array[:, ::-1],
    "flipud": lambda array: array[::-1],
    "flip": lambda array, axis=None: np.flip(array, _axis(array, axis)),
    "rot90": lambda array, turns=None: np.rot90(array, 1 if turns is None else _offset(turns)),
    "circshift": _circshift,
    "tril": partial(_triangle, np.tril),
    "triu": partial(_triangle, np.triu),
    "full": lambda array: array,
    "squeeze": lambda array: array,
}
"""The functions that only move entries, whatever these are."""


def _moving(function: Callable[..., Array]) -> Callable[..., Any]:
    def moved(value: Any, *rest: Any, calc: Calculator) -> Any:
        try:
            signature(function).bind(value, *rest)
        except TypeError:
            raise InputError(f"{len(rest) + 1} arguments are not understood here") from None
        return operators.rearranged(calc, lambda array: function(array, *rest), value)

    return moved


def _blkdiag(*values: Any, calc: Calculator) -> Any:
    if any(isinstance(value, System) for value in values):
        return connections.join(calc, values, None)
    if values and all(matrix(value).dtype == bool for value in values):
        raise InputError("blkdiag of logical matrices is not understood")
    return arrays.block_diagonal([numeric(value) for value in values])


def _sparse(*arguments: Any, calc: Calculator) -> Array:
    if len(arguments) < 3:
        return matrix(*arguments) if len(arguments) == 1 else arrays.zeros(*sizes_of(*arguments))
    rows, columns = (arrays.positions(numeric(k), 0, grow=True) for k in arguments[:2])
    values = _entries(arguments[2]).tolist() * (len(rows) if arguments[2].size == 1 else 1)
    needed = max(rows, default=-1) + 1, max(columns, default=-1) + 1
    result = arrays.zeros(*(sizes_of(*arguments[3:5]) if arguments[3:] else needed))
    if not len(rows) == len(columns) == len(values) or any(map(operator.gt, needed, result.shape)):
        raise InputError("the indices and the values of sparse do not agree")
    calc.spend(5 * len(values))
    for i, j, value in zip(rows, columns, values, strict=True):
        result[i, j] += value
    return result.astype(arguments[2].dtype)


def _toeplitz(first: Any, second: Any = None) -> Array:
    column, row = _entries(first), _entries(first if second is None else second)
    distance = np.subtract.outer(np.arange(len(column)), np.arange(len(row)))
    result: Array = np.concatenate([row[:0:-1], column])[distance + len(row) - 1]
    return result.astype(first.dtype if second is None else np.result_type(first, second))


def _linspace(start: Any, stop: Any, points: Any = None) -> Array:
    a, b, (n,) = single(start), single(stop), checked(100 if points is None else whole(points))
    return arrays.vector([b - (b - a) * k / max(n - 1, 1) for k in reversed(range(n))])


def _kron(left: Any, right: Any, *, calc: Calculator) -> Array:
    if matrix(left).dtype == matrix(right).dtype == bool:  # MATLAB and Octave differ
        raise InputError("kron of logical matrices is not understood")
    a, b = numeric(left), numeric(right)
    checked(len(a) * len(b), a.shape[1] * b.shape[1])
    calc.spend(a.size * b.size // 10)
    stretched = a.repeat(len(b), 0).repeat(b.shape[1], 1)
    return calc.binary(".*", stretched, np.tile(b, a.shape))


def _running(function: Callable[..., Any], calc: Calculator, value: Any, given: Any) -> list[Array]:
    """The results so far, as the rows or the columns of a matrix are combined."""
    array = numeric(value)
    if not array.size:
        raise InputError("the matrix is empty")
    calc.spend(10 * max(array.shape))
    axis = _axis(array, given)
    return list(
        accumulate(np.split(array, array.shape[axis], axis), partial(calc.entrywise, function))
    )


def _fold(function: Callable[..., Any], value: Any, axis: Any = None, *, calc: Calculator) -> Array:
    return _running(function, calc, value, axis)[-1]


def _cumsum(value: Any, axis: Any = None, *, calc: Calculator) -> Array:
    return np.concatenate(_running(operator.add, calc, value, axis), _axis(value, axis))


def _mean(value: Any, axis: Any = None, *, calc: Calculator) -> Array:
    total = _fold(operator.add, value, axis, calc=calc)
    return calc.binary("/", total, scalar(value.size // total.size))


def _extreme(
    function: Callable[..., Any], a: Any, b: Any = None, axis: Any = None, *, calc: Calculator
) -> Array:
    if b is None or (axis is not None and not numeric(b).size):
        return _fold(function, a, axis, calc=calc).astype(a.dtype)
    if axis is not None:
        raise InputError("two matrices are compared without a dimension")
    return calc.entrywise(function, a, b).astype(np.result_type(a, b))


def _quantifier(function: Callable[..., Any], value: Any, axis: Any = None) -> Array:
    array = matrix(value).astype(bool)
    if array.shape == (0, 0) and axis is None:
        return scalar(bool(function(array)))
    result: Array = function(array, _axis(array, axis), keepdims=True)
    return result


def _find(value: Any) -> Array:
    places = arrays.vector((np.flatnonzero(matrix(value).astype(bool).T) + 1).tolist())
    if not places.size and value.shape in ((0, 0), (1, 1)):
        return arrays.EMPTY
    checked(places.size)
    return places if len(value) == 1 else places.T


def _setdiff(left: Any, right: Any) -> Array:
    if len(matrix(left)) != 1 or len(matrix(right)) > 1 or left.dtype == bool:
        raise InputError("setdiff is understood for rows of numbers only")
    return arrays.vector(sorted({*_entries(left)} - {*numeric(right).flat}))


def _dot(left: Any, right: Any, *, calc: Calculator) -> Array:
    return calc.product(_entries(left)[None, :], _entries(right)[:, None])


def _cross(left: Any, right: Any, *, calc: Calculator) -> Array:
    if not _entries(left).size == _entries(right).size == 3 or left.shape != right.shape:
        raise InputError("cross is understood for two rows or two columns of three entries")
    (x, y, z), zero = _entries(left), arrays.ZERO
    skew = np.array([[zero, -z, y], [z, zero, -x], [-y, x, zero]], object)
    return calc.product(skew, _entries(right)[:, None]).reshape(left.shape)


def _expm(value: Any, *, calc: Calculator) -> Array:
    array = numeric(value)
    if array.shape[0] != array.shape[1] or not array.size:
        raise InputError(f"a square matrix is needed here, not a {arrays.size_of(array)} one")
    calc.spend(2000 + 30 * array.size)
    result, rounded = exponential(calc.exact(array)[0])
    return plain(result, rounded or is_rounded(array))


def _conv(left: Any, right: Any, *, calc: Calculator) -> Array:
    a, b = _entries(left), _entries(right)
    shifts = arrays.zeros(len(a), len(a) + len(b) - 1)
    for k in range(len(a)):
        shifts[k, k : k + len(b)] = b
    product = calc.product(a[None, :], shifts)
    rows = [len(v) == 1 for v in (left, right) if v.size > 1] or [True]
    if len(set(rows)) > 1:  # MATLAB and Octave differ over the shape
        raise InputError("conv is understood for two rows or two columns")
    return product if rows[0] else product.T


def _marked(coefficients: tuple[Fraction, ...], *sources: Array) -> Array:
    rounded = is_rounded(*sources)
    return arrays.vector([mark_rounded(c) if rounded else c for c in coefficients])


def with_roots(calc: Calculator, roots: Any) -> Array:
    """The coefficients of the monic polynomial with these roots."""
    re, im = operators.parts(roots)
    calc.spend(50 * re.size**2)
    exact = [map(exact_number, _entries(part) if re.size else ()) for part in (re, im)]
    return _marked(from_roots(list(zip(*exact, strict=True))), re, im)


def _poly(value: Any, *, calc: Calculator) -> Array:
    if min(operators.shape(calc, value)) < 2:
        return with_roots(calc, value)
    return _marked(descending(calc.square(numeric(value)).charpoly()), value)


def _polyval(coefficients: Any, x: Any, *, calc: Calculator) -> Array:
    total = arrays.zeros(*numeric(x).shape)
    for coefficient in _entries(coefficients):
        total = calc.binary("+", calc.binary(".*", total, x), scalar(coefficient))
    return total


MATRIX_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _moving(function) for name, function in _MOVING.items()},
    **dict.fromkeys(["eye", "speye"], lambda *sizes: arrays.identity(*sizes_of(*sizes))),
    "zeros": lambda *sizes: arrays.zeros(*sizes_of(*sizes)),
    "ones": lambda *sizes: np.full(sizes_of(*sizes), arrays.ONE, object),
    "true": lambda *sizes: np.ones(sizes_of(*sizes), bool),
    "false": lambda *sizes: np.zeros(sizes_of(*sizes), bool),
    "sparse": _sparse,
    "toeplitz": _toeplitz,
    "linspace": _linspace,
    "transpose": lambda value, *, calc: operators.transposed(calc, value, False),
    "ctranspose": lambda value, *, calc: operators.transposed(calc, value, True),
    "horzcat": lambda *values, calc: operators.join(calc, values, 1),
    "vertcat": lambda *values, calc: operators.join(calc, values, 0),
    "cat": lambda axis, *values, calc: operators.join(calc, values, _axis(arrays.EMPTY, axis)),
    "blkdiag": _blkdiag,
    "kron": _kron,
    "sum": partial(_fold, operator.add),
    "prod": partial(_fold, operator.mul),
    "cumsum": _cumsum,
    "mean": _mean,
    "min": partial(_extreme, min),
    "max": partial(_extreme, max),
    "any": partial(_quantifier, np.any),
    "all": partial(_quantifier, np.all),
    "find": _find,
    "setdiff": _setdiff,
    "dot": _dot,
    "cross": _cross,
    "norm": lambda v, *, calc: scalar(power(single(_dot(v, v, calc=calc)), Fraction(1, 2))),
    "trace": lambda a, *, calc: _fold(operator.add, np.diagonal(numeric(a))[None, :], calc=calc),
    "inv": lambda value, *, calc: connections.inverse(calc, value),
    "det": lambda value, *, calc: calc.determinant(numeric(value)),
    "expm": _expm,
    "conv": _conv,
    "poly": _poly,
    "polyval": _polyval,
}
