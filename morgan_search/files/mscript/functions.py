"""The functions of MATLAB that a script may use to build its matrices."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce
from inspect import signature
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.files.mscript import arrays
from morgan_search.files.mscript.arithmetic import COMPLEX, Calculator, in_doubles, power
from morgan_search.files.mscript.arrays import Array, checked, numeric, scalar, whole
from morgan_search.files.variables import System
from morgan_search.model.entries import exact_number

PI = exact_number(math.pi)
_HALF = Fraction(1, 2)
_IN_DOUBLES = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
    *("exp", "log", "log2", "log10"),
)


def _sind(degrees: Fraction) -> Fraction:
    angle = degrees % 180
    angle = min(angle, 180 - angle)
    value = _HALF if angle == 30 else in_doubles(math.sin, angle * PI / 180)
    return value if degrees % 360 < 180 else -value


def _sign(x: Fraction) -> int:
    return (x > 0) - (x < 0)


def _round(x: Fraction, decimals: Fraction = arrays.ZERO) -> Fraction:
    scale = power(Fraction(10), Fraction(whole(scalar(decimals))))
    return _sign(x) * math.floor(abs(x) * scale + _HALF) / scale


_ENTRYWISE: dict[str, Callable[..., Any]] = {
    **{name: partial(lambda f, x: in_doubles(f, x), getattr(math, name)) for name in _IN_DOUBLES},
    "atan2": lambda y, x: in_doubles(math.atan2, y, x),
    "sec": lambda x: 1 / in_doubles(math.cos, x),
    "csc": lambda x: 1 / in_doubles(math.sin, x),
    "cot": lambda x: 1 / in_doubles(math.tan, x),
    "sind": _sind,
    "cosd": lambda x: _sind(x + 90),
    "tand": lambda x: _sind(x) / _sind(x + 90),
    "deg2rad": lambda x: x * PI / 180,
    "rad2deg": lambda x: x * 180 / PI,
    "sqrt": lambda x: power(x, _HALF),
    "power": power,
    "abs": abs,
    "sign": _sign,
    "floor": math.floor,
    "ceil": math.ceil,
    "fix": math.trunc,
    "round": _round,
    "mod": lambda x, y: x % y if y else x,
    "rem": lambda x, y: x - y * math.trunc(x / y),
}


def _shape(*sizes: Any) -> tuple[int, int]:
    """From (), (n), (m, n) or ([m n])."""
    if len(sizes) == 1 and numeric(sizes[0]).shape == (1, 2):
        sizes = tuple(np.hsplit(sizes[0], 2))
    found = [whole(size) for size in sizes] or [1]
    if len(found) not in (1, 2):
        raise InputError("only matrices with two dimensions are understood")
    rows, columns = checked(found[0], found[-1])
    return rows, columns


def _diag(value: Any, offset: Any = None) -> Array:
    array, k = numeric(value), 0 if offset is None else whole(offset)
    checked(abs(k))
    if 1 not in array.shape:
        return np.diagonal(array, k).reshape(-1, 1) if array.size else arrays.EMPTY
    result = arrays.zeros(array.size + abs(k), array.size + abs(k))
    np.fill_diagonal(result[max(-k, 0) :, max(k, 0) :], array.ravel())
    return result


def _blkdiag(*values: Any) -> Array:
    blocks = [numeric(value) for value in values]
    result = arrays.zeros(sum(len(b) for b in blocks), sum(b.shape[1] for b in blocks))
    i = j = 0
    for block in blocks:
        result[i : i + len(block), j : j + block.shape[1]] = block
        i, j = i + len(block), j + block.shape[1]
    return result


def _repmat(value: Any, *counts: Any) -> Array:
    array, (m, n) = numeric(value), _shape(*counts)
    checked(m * array.shape[0], n * array.shape[1])
    return np.tile(array, (m, n))


def _reshape(value: Any, *sizes: Any) -> Array:
    array = numeric(value)
    if len(sizes) == 2 and [numeric(size).size for size in sizes].count(0) == 1:
        rest = scalar(array.size // max(whole(arrays.join(sizes, 1)), 1))
        sizes = tuple(size if size.size else rest for size in sizes)
    shape = _shape(*sizes)
    if math.prod(shape) != array.size:
        raise InputError("reshape must keep the number of entries")
    return array.reshape(shape, order="F")


def _size(value: Any, axis: Any = None) -> Array:
    sizes = arrays.vector(numeric(value).shape)
    return sizes if axis is None else arrays.pick(sizes, [numeric(axis)])


def _triangle(mask: Callable[..., Array], value: Any, offset: Any = None) -> Array:
    array, k = numeric(value), 0 if offset is None else whole(offset)
    checked(abs(k))
    return np.where(mask(np.ones(array.shape, bool), k), array, np.array(arrays.ZERO))


def _strcmp(a: Any, b: Any) -> Array:
    if not (isinstance(a, str) and isinstance(b, str)):
        raise InputError("strcmp is understood for two texts only")
    return scalar(a == b)


def _refuse(cause: str) -> Array:
    raise InputError(cause)


_PLAIN: dict[str, Callable[..., Any]] = {
    "pi": lambda: scalar(PI),
    "eps": lambda: scalar(exact_number(2.0**-52)),
    "true": lambda: scalar(True),
    "false": lambda: scalar(False),
    **dict.fromkeys(["i", "j"], lambda: _refuse(COMPLEX)),
    **dict.fromkeys(["Inf", "inf"], lambda: _refuse("Inf is not a finite number")),
    **dict.fromkeys(["NaN", "nan"], lambda: _refuse("NaN is not a finite number")),
    **dict.fromkeys(["double", "full", "sparse", "real"], numeric),
    **dict.fromkeys(["eye", "speye"], lambda *sizes: arrays.identity(*_shape(*sizes))),
    **dict.fromkeys(["transpose", "ctranspose"], lambda a: numeric(a).T),
    "zeros": lambda *sizes: arrays.zeros(*_shape(*sizes)),
    "ones": lambda *sizes: np.full(_shape(*sizes), arrays.ONE, object),
    "diag": _diag,
    "blkdiag": _blkdiag,
    "repmat": _repmat,
    "reshape": _reshape,
    "horzcat": lambda *blocks: arrays.join(blocks, 1),
    "vertcat": lambda *blocks: arrays.join(blocks, 0),
    "fliplr": lambda a: numeric(a)[:, ::-1],
    "flipud": lambda a: numeric(a)[::-1],
    "tril": partial(_triangle, np.tril),
    "triu": partial(_triangle, np.triu),
    "size": _size,
    "numel": lambda a: scalar(numeric(a).size),
    "length": lambda a: scalar(max(numeric(a).shape) if numeric(a).size else 0),
    "isempty": lambda a: scalar(not numeric(a).size),
    "strcmp": _strcmp,
    "deal": lambda *values: values,
}


def _kron(calculator: Calculator, left: Any, right: Any) -> Array:
    a, b = numeric(left), numeric(right)
    checked(len(a) * len(b), a.shape[1] * b.shape[1])
    calculator.spend(a.size * b.size // 10)
    stretched = a.repeat(len(b), 0).repeat(b.shape[1], 1)
    return calculator.binary(".*", stretched, np.tile(b, a.shape))


def _fold(function: Callable[..., Any], calculator: Calculator, value: Any) -> Array:
    """Combine the entries of a vector, or the rows of a matrix."""
    array = numeric(value)
    if not array.size:
        raise InputError("the matrix is empty")
    calculator.spend(10 * max(array.shape))
    rows = array.T if len(array) == 1 else array
    return reduce(partial(calculator.entrywise, function), np.split(rows, len(rows)))


def _extreme(function: Callable[..., Any], calculator: Calculator, a: Any, b: Any = None) -> Array:
    return _fold(function, calculator, a) if b is None else calculator.entrywise(function, a, b)


_COSTLY: dict[str, Callable[..., Any]] = {
    "inv": lambda calculator, a: calculator.inverse(numeric(a)),
    "det": lambda calculator, a: calculator.determinant(numeric(a)),
    "kron": _kron,
    "sum": partial(_fold, Fraction.__add__),
    "prod": partial(_fold, Fraction.__mul__),
    "min": partial(_extreme, min),
    "max": partial(_extreme, max),
}


def pairs(arguments: list[Any]) -> list[tuple[str, Any]]:
    """Arguments of the form 'Name', value, 'Name', value."""
    names = arguments[::2]
    if len(arguments) % 2 or not all(isinstance(name, str) for name in names):
        raise InputError("pairs of a name and a value are needed here")
    return list(zip(names, arguments[1::2], strict=True))


def _state_space(letters: str, *arguments: Any) -> System:
    if len(arguments) == 1 and isinstance(arguments[0], System):
        return arguments[0]
    if len(arguments) < len(letters):
        raise InputError(f"a model is understood when it is given by {', '.join(letters)}")
    system, rest = System(zip(letters, arguments, strict=False)), list(arguments[len(letters) :])
    b, c, d = (system[letter] for letter in "BCD")
    if all(isinstance(matrix, np.ndarray) for matrix in (b, c, d)) and d.size < 2 and not d.any():
        system["D"] = arrays.zeros(len(c), b.shape[1])
    system["Ts"] = rest.pop(0) if len(rest) % 2 else scalar(0)
    if getattr(system["Ts"], "size", 1) == 0:  # ss(A, B, C, D, []) leaves the period open
        system["Ts"] = scalar(-1)
    return system.with_properties(pairs(rest))


def _struct(*arguments: Any) -> dict[str, Any]:
    fields = dict(pairs(list(arguments)))
    if any(isinstance(value, list) for value in fields.values()):
        raise InputError("arrays of structs are not understood")
    return fields


def _ssdata(system: Any) -> tuple[Any, ...]:
    if not isinstance(system, System) or "E" in system:
        raise InputError("ssdata is understood for a model made by ss only")
    return tuple(system[name] for name in ("A", "B", "C", "D", "Ts"))


CONTAINERS: dict[str, Callable[..., Any]] = {
    "ss": partial(_state_space, "ABCD"),
    "dss": partial(_state_space, "ABCDE"),
    "struct": _struct,
}
"""The functions that only store their arguments, which therefore need not be known."""

_UNCOUNTED = _PLAIN | CONTAINERS | {"ssdata": _ssdata}
FUNCTIONS = frozenset(_ENTRYWISE | _UNCOUNTED | _COSTLY)


def call(name: str, arguments: list[Any], calculator: Calculator) -> Any:
    """The value of one of `FUNCTIONS`, or a tuple if it has several."""
    function = (_ENTRYWISE.get(name) or _UNCOUNTED.get(name)) or partial(_COSTLY[name], calculator)
    calculator.steps_left -= 20
    try:
        signature(function).bind(*arguments)
    except TypeError:
        raise InputError(f"{name} with {len(arguments)} arguments is not understood") from None
    if name in _ENTRYWISE:
        return calculator.entrywise(function, *arguments)
    return function(*arguments)
