"""Formulas in named parameters: their functions, their derivatives and their values.

A formula is a `Fraction` or a `RationalFunction`. The sine or the root of a formula is a parameter
of its own, which remembers what it stands for.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

from morgan_search.algebra.rational_functions import RationalFunction, simplest
from morgan_search.algebra.rationals import to_float
from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.limits import MAX_DIGITS

MAX_PARAMETERS = 60
"""Parameters in one plant, its sines and roots among them."""

MAX_TERMS = 2_000
"""Terms in an entry that is multiplied out, above and below the line."""

MAX_DEGREE = 100
"""Total degree of an entry."""

Formula: TypeAlias = Any
"""A `Fraction`, or a `RationalFunction` whose names are each a `Parameter`."""


class Parameter(str):
    """The name of a parameter, with what the model says of it."""

    nominal: Fraction | None = None
    bounds: tuple[tuple[str, Fraction], ...] = ()
    """Each is a sign such as `>=`, and what stands to its right."""
    flags: tuple[tuple[str, bool], ...] = ()
    """The assumptions of the user's sympy symbol, without which ours would not equal it."""


class Applied(Parameter):
    """A function of formulas, such as `sin(theta)`. The name is its text."""

    function: str
    arguments: tuple[Formula, ...]


def parameter(name: str, **known: Any) -> RationalFunction:
    """A parameter as a formula. `known` gives the fields of `Parameter`."""
    if not re.fullmatch(r"[^\W\d]\w{0,62}", name):
        raise InputError(
            f"{name[:40]!r} cannot name a parameter: use up to 63 letters, digits and _, "
            "with no digit first"
        )
    named = Parameter(name)
    vars(named).update(known)
    return RationalFunction.named(named)


def text(formula: Formula, name: Callable[[str], str] = str, power: str = "^") -> str:
    """The factored formula, with each named parameter written by `name`."""

    def written(symbol: str) -> str:
        if not isinstance(symbol, Applied):
            return name(symbol)
        return _call(symbol.function, [text(x, name, power) for x in symbol.arguments], power)

    return RationalFunction.of(formula).text(written, power)


def _call(function: str, arguments: list[str], power: str = "^") -> str:
    if function == "power":
        return f"({power.join(x if x.isidentifier() else f'({x})' for x in arguments)})"
    return f"{function}({', '.join(arguments)})" if arguments else function


def _unevaluated(function: str, *arguments: Formula) -> RationalFunction:
    symbol = Applied(_call(function, [text(x) for x in arguments]))
    symbol.function, symbol.arguments = function, arguments
    return RationalFunction.named(symbol)


PI = _unevaluated("pi")

_SLOPES: dict[str, Callable[[Formula], Formula]] = {
    "sqrt": lambda x: 1 / (2 * applied("sqrt", x)),
    "sin": lambda x: applied("cos", x),
    "cos": lambda x: -applied("sin", x),
    "tan": lambda x: 1 + applied("tan", x) ** 2,
    "asin": lambda x: 1 / applied("sqrt", 1 - x * x),
    "acos": lambda x: -1 / applied("sqrt", 1 - x * x),
    "atan": lambda x: 1 / (1 + x * x),
    "sinh": lambda x: applied("cosh", x),
    "cosh": lambda x: applied("sinh", x),
    "tanh": lambda x: 1 - applied("tanh", x) ** 2,
    "exp": lambda x: applied("exp", x),
    "log": lambda x: 1 / x,
    "abs": lambda x: applied("abs", x) / x,
}
FUNCTIONS = tuple(_SLOPES)


def _in_doubles(function: str, arguments: Iterable[Fraction]) -> float:
    if not (arguments := list(arguments)):
        return math.pi
    compute = getattr(math, {"abs": "fabs", "power": "pow"}.get(function, function))
    try:
        return float(compute(*arguments))
    except (ValueError, OverflowError):
        call = _call(function, [text(x) for x in arguments])
        raise InputError(f"{call[:60]} is complex or not finite") from None


def _rational_value(function: str, x: Formula) -> Fraction | None:
    if isinstance(x, RationalFunction):
        quarters = simplest(2 * x / PI)
        if function in ("sin", "cos") and isinstance(quarters, Fraction) and not quarters % 1:
            return Fraction((0, 1, 0, -1)[(int(quarters) + (function == "cos")) % 4])
        return None
    value = _in_doubles(function, [x])
    if function == "abs":
        return Fraction(abs(x))
    if function == "sqrt":
        root = Fraction(math.isqrt(x.numerator), math.isqrt(x.denominator))
        return root if root * root == x else None
    return Fraction(value) if x in (0, 1) and value in (0, 1) else None


def applied(function: str, argument: Formula) -> Formula:
    """One of `FUNCTIONS` of a formula: a number if that is rational, or else a new parameter."""
    argument = simplest(argument)
    value = _rational_value(function, argument)
    return _unevaluated(function, argument) if value is None else value


def within_limits(formula: Formula) -> Formula:
    """The formula, as a `Fraction` if it is constant. A long one is refused."""
    checkpoint()
    function = RationalFunction.of(formula)
    for size, limit, what in (
        (function.size, MAX_TERMS, "terms when it is multiplied out"),
        (function.degree, MAX_DEGREE, "as its degree"),
        (function.digits(), MAX_DIGITS, "digits in a number"),
        (len(function.parameters), MAX_PARAMETERS, "parameters"),
        (max(map(len, function.names), default=0), MAX_TERMS, "characters inside a function"),
    ):
        if size > limit:
            raise InputError(f"the expression has more than {limit:,} {what}, the limit")
    return simplest(formula)


def power(
    base: Formula, exponent: Formula, checked: Callable[[Formula], Formula] = within_limits
) -> Formula:
    """`base` to any power. All the powers of one root share a parameter."""
    base, exponent = simplest(base), simplest(exponent)
    if isinstance(exponent, RationalFunction):
        return _unevaluated("power", base, exponent)
    count, order = exponent.numerator, exponent.denominator
    if order == 2:
        base = applied("sqrt", base)
    elif order > 2 and base not in (0, 1):
        if abs(count) > MAX_DEGREE:
            return _unevaluated("power", base, exponent)
        base = _unevaluated("power", base, Fraction(1, order))
    if abs(count) > (MAX_DEGREE if isinstance(base, RationalFunction) else 4 * MAX_DIGITS):
        raise InputError(f"the exponent {text(exponent)[:20]} is beyond the limit of {MAX_DEGREE}")
    result: Formula = Fraction(1)
    for _ in range(abs(count)):
        result = checked(result * base)
    return result if count >= 0 else 1 / result


def symbols_in(formulas: Iterable[Formula]) -> tuple[Parameter, ...]:
    """The parameters that stand in these formulas, with sines and roots as parameters."""
    found: set[Any] = set()
    for formula in formulas:
        if isinstance(formula, RationalFunction):
            found.update(formula.parameters)
    return tuple(sorted(found))


def parameters_in(formulas: Iterable[Formula]) -> tuple[Parameter, ...]:
    """The named parameters of these formulas, those inside sines and roots too."""
    found: set[Parameter] = set()
    for symbol in symbols_in(formulas):
        found.update(parameters_in(symbol.arguments) if isinstance(symbol, Applied) else [symbol])
    return tuple(sorted(found))


def derivative(formula: Formula, name: str) -> Formula:
    """The derivative by a named parameter, with the chain rule through sines and roots."""
    total: Formula = Fraction(0)
    for symbol in symbols_in([formula]):
        if symbol == name:
            total += formula.derivative(name)
        elif isinstance(symbol, Applied) and name in parameters_in(symbol.arguments):
            x, *rest = symbol.arguments
            if rest:
                inner = rest[0] * derivative(x, name) / x
                if slope := derivative(rest[0], name):
                    inner += slope * applied("log", x)
                inner *= RationalFunction.named(symbol)
            else:
                inner = _SLOPES[symbol.function](x) * derivative(x, name)
            total += formula.derivative(symbol) * inner
    return within_limits(total)


def substituted(formula: Formula, values: Mapping[str, Formula]) -> Formula:
    """The formula with these parameters replaced, exactly. At a pole: `ZeroDivisionError`."""
    if not isinstance(formula, RationalFunction):
        return formula
    point = dict(values)
    for symbol in symbols_in([formula]):
        if isinstance(symbol, Applied) and symbol.arguments and symbol not in values:
            arguments = [substituted(x, values) for x in symbol.arguments]
            is_power = symbol.function == "power"
            point[symbol] = power(*arguments) if is_power else applied(symbol.function, *arguments)
    return formula.at(point)


def irrational_constants(formulas: Iterable[Formula]) -> dict[str, Fraction]:
    """The nearest double for each symbol such as `pi` or `sqrt(2)`, which has no parameter."""
    found: dict[str, Fraction] = {}
    for symbol in symbols_in(formulas):
        if isinstance(symbol, Applied) and not parameters_in(symbol.arguments):
            inner = irrational_constants(symbol.arguments)
            arguments = (substituted(x, inner) for x in symbol.arguments)
            found[symbol] = Fraction(repr(_in_doubles(symbol.function, arguments)))
    return found


def evaluated(formula: Formula, values: Mapping[str, Any]) -> Any:
    """The formula in doubles, at NumPy arrays of values. Where it has no real value it is NaN."""
    import numpy as np

    def symbol(name: Parameter) -> Any:
        if not isinstance(name, Applied):
            return np.asarray(values[name], float)
        arguments = [evaluated(x, values) for x in name.arguments]
        function = re.sub("^a(sin|cos|tan)", r"arc\1", name.function)
        return getattr(np, function)(*arguments) if arguments else np.float64(math.pi)

    with np.errstate(all="ignore"):
        point = {str(name): symbol(name) for name in symbols_in([formula])}
        return RationalFunction.of(formula).at(point, lambda c: np.float64(to_float(c)))
