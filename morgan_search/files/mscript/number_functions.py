"""MATLAB's constants, and its functions that work entry by entry."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.mscript import connections
from morgan_search.files.mscript.arithmetic import Calculator, in_doubles, power
from morgan_search.files.mscript.arrays import ZERO, numeric, scalar, whole
from morgan_search.files.mscript.operators import parts
from morgan_search.files.mscript.values import Complex, complex_of
from morgan_search.files.variables import System
from morgan_search.model.entries import Rounded, exact_number

PI = Rounded(exact_number(math.pi))
_HALF = Fraction(1, 2)
_IN_DOUBLES = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh"),
    *("atanh", "log", "log2", "log10"),
)


def _sind(degrees: Fraction) -> Fraction:
    angle = degrees % 180
    angle = min(angle, 180 - angle)
    value = _HALF if angle == 30 else in_doubles(math.sin, angle * PI / 180)
    return value if degrees % 360 < 180 else -value


def _sign(x: Fraction) -> int:
    return (x > 0) - (x < 0)


def _rounded(x: Fraction, decimals: Fraction) -> Fraction:
    scale = power(Fraction(10), Fraction(whole(scalar(decimals))))
    return _sign(x) * math.floor(abs(x) * scale + _HALF) / scale


def _factorial(x: Fraction) -> int:
    if not 0 <= whole(scalar(x)) <= 170:
        raise InputError("factorial needs a number from 0 to 170")
    return math.factorial(int(x))


def _sqrt(x: Any, *, calc: Calculator) -> Any:
    """The root of a negative number is imaginary, as in the poles of a lightly damped mode."""
    re = calc.entrywise(lambda v: power(max(v, ZERO), _HALF), x)
    return complex_of(re, calc.entrywise(lambda v: power(max(-v, ZERO), _HALF), x))


def _exp(x: Any, *, calc: Calculator) -> Any:
    if isinstance(x, System):
        return connections.delay(calc, x)
    return calc.entrywise(partial(in_doubles, math.exp), x)


def _refuse(cause: str) -> Any:
    raise InputError(cause)


_OF_ONE: dict[str, Callable[[Fraction], Any]] = {
    **{name: partial(in_doubles, getattr(math, name)) for name in _IN_DOUBLES},
    "sec": lambda x: 1 / in_doubles(math.cos, x),
    "csc": lambda x: 1 / in_doubles(math.sin, x),
    "cot": lambda x: 1 / in_doubles(math.tan, x),
    "sind": _sind,
    "cosd": lambda x: _sind(x + 90),
    "tand": lambda x: _sind(x) / _sind(x + 90),
    "asind": lambda x: in_doubles(math.asin, x) * 180 / PI,
    "acosd": lambda x: in_doubles(math.acos, x) * 180 / PI,
    "atand": lambda x: in_doubles(math.atan, x) * 180 / PI,
    "deg2rad": lambda x: x * PI / 180,
    "rad2deg": lambda x: x * 180 / PI,
    "abs": abs,
    "sign": _sign,
    "floor": math.floor,
    "ceil": math.ceil,
    "fix": math.trunc,
    "factorial": _factorial,
}
_OF_TWO: dict[str, Callable[[Fraction, Fraction], Any]] = {
    "atan2": partial(in_doubles, math.atan2),
    "hypot": lambda x, y: power(x * x + y * y, _HALF),
    "power": power,
    "mod": lambda x, y: x % y if y else x,
    "rem": lambda x, y: x - y * math.trunc(x / y),
}

NUMBER_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{k: partial(lambda f, x, *, calc: calc.entrywise(f, x), f) for k, f in _OF_ONE.items()},
    **{k: partial(lambda f, x, y, *, calc: calc.entrywise(f, x, y), f) for k, f in _OF_TWO.items()},
    "round": lambda x, n=scalar(0), *, calc: calc.entrywise(_rounded, x, n),  # noqa: B008
    "sqrt": _sqrt,
    "exp": _exp,
    "pi": lambda: scalar(PI),
    "eps": lambda: scalar(exact_number(2.0**-52)),
    **dict.fromkeys(["i", "j"], lambda: Complex(scalar(0), scalar(1))),
    **dict.fromkeys(["Inf", "inf"], lambda: _refuse("Inf is not a finite number")),
    **dict.fromkeys(["NaN", "nan"], lambda: _refuse("NaN is not a finite number")),
    "double": numeric,
    "logical": lambda x, *, calc: calc.binary("~=", x, scalar(0)),
    "not": lambda x, *, calc: calc.binary("==", x, scalar(0)),
    "real": lambda x: parts(x)[0],
    "imag": lambda x: parts(x)[1],
    "conj": lambda x: complex_of(parts(x)[0], -parts(x)[1]),
}
