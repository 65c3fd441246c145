"""The functions of MATLAB's symbolic and robust control toolboxes that state a plant."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from morgan_search.algebra.rational_functions import RationalFunction
from morgan_search.errors import InputError
from morgan_search.files.mscript import arrays
from morgan_search.files.mscript.container_functions import pairs, text_of
from morgan_search.files.mscript.model_functions import MODEL_FUNCTIONS
from morgan_search.files.mscript.symbolic import (
    Bounds,
    SymbolicCalculator,
    as_doubles,
    entries_of,
    function_of_symbols,
    is_symbolic,
    variables_of,
)
from morgan_search.files.mscript.values import Array, Cell
from morgan_search.files.mscript.workspace import Workspace
from morgan_search.files.variables import System
from morgan_search.model.entries import Unreadable, exact_number
from morgan_search.model.parameters.formulas import (
    Applied,
    Formula,
    derivative,
    parameters_in,
    symbols_in,
    within_limits,
)
from morgan_search.model.parameters.values import nominal_values, ranged

_KINDS = {"real": (), "clear": (), "positive": ((">", Fraction(0)),)}
_TAKE_SYMBOLS = {
    *("diag", "repmat", "reshape", "fliplr", "flipud", "flip", "rot90", "circshift", "tril"),
    *("triu", "full", "squeeze", "transpose", "ctranspose", "horzcat", "vertcat", "cat"),
    *("blkdiag", "kron", "sum", "prod", "cumsum", "dot", "cross", "trace", "inv", "det", "conv"),
    *("polyval", "toeplitz", "size", "length", "numel", "isempty", "struct", "deal", "real"),
    *("conj", "set", "save", "isfield", "ssdata", "ss", "dss", "get", "setmpcsignals"),
}
"""The other functions that only move their entries, or leave the arithmetic to the calculator."""


def _syms(*words: Any, space: Workspace, calc: SymbolicCalculator) -> tuple[()]:
    """`syms a b real`, and `syms x [3 1]` for x1, x2 and x3."""
    parts = " ".join(map(text_of, words)).replace("[", " [ ").replace("]", " ] ").split()
    bounds = tuple(bound for word in parts for bound in _KINDS.get(word, ()))
    names, _, sizes = " ".join(w for w in parts if w not in (*_KINDS, "]")).partition("[")
    numbers = sizes.replace(",", " ").split()
    if not all(word.isascii() and word.isdigit() and len(word) < 5 for word in numbers):
        raise InputError("this form of syms is not understood")
    for name in names.split():
        if "(" in name:
            raise InputError(f"the symbolic function {name[:40]} is not understood")
        array = _named(calc, name, [int(word) for word in numbers], bounds)
        space.variables.update({str(x): np.array([[x]]) for x in array.flat} | {name: array})
    return ()


def _named(calc: SymbolicCalculator, name: str, sizes: list[int], bounds: Any) -> Array:
    if not sizes:
        return calc.symbol(name, bounds=bounds)
    array = arrays.zeros(sizes[0], sizes[-1])
    calc.spend(100 * array.size)
    for i, j in np.ndindex(array.shape):
        index = f"{i + j + 1}" if 1 in array.shape else f"{i + 1}_{j + 1}"
        array[i, j] = calc.symbol(name + index, bounds=bounds).item()
    return array


def _sym(value: Any, *rest: Any, calc: SymbolicCalculator) -> Array:
    """`sym('a')`, `sym('x', [3 1], 'real')`, `sym('1/3')` and `sym(numbers)`."""
    if not isinstance(value, str):
        return arrays.numeric(value)
    if not value[:1].isalpha():
        return arrays.scalar(exact_number(value))
    if unknown := [word for word in rest if isinstance(word, str) and word not in _KINDS]:
        raise InputError(f"the assumption {unknown[0][:20]!r} is not understood")
    bounds = tuple(bound for word in rest if isinstance(word, str) for bound in _KINDS[word])
    sizes = [x for item in rest if not isinstance(item, str) for x in entries_of(item)]
    return _named(calc, value, [arrays.whole(np.array([[x]])) for x in sizes], bounds)


def _assume(also: bool, condition: Any, kind: Any = None) -> tuple[()]:
    if kind is not None and text_of(kind) in _KINDS:
        names = variables_of(condition)
        condition = Bounds((name, *bound) for name in names for bound in _KINDS[kind])
    if not isinstance(condition, Bounds):
        raise InputError("only the comparison of a variable with a number is understood here")
    for name, _, _ in [] if also else condition:
        name.bounds = ()
    for name, sign, end in condition:
        name.bounds += ((sign.replace("~", "!"), Fraction(end)),)
    return ()


def _subs(value: Any, *rest: Any, space: Workspace, calc: SymbolicCalculator) -> Any:
    """`subs(f, old, new)`, and `subs(f)` or `subs(f, struct)` for values that have those names."""
    if len(rest) == 2:
        names, values = variables_of(rest[0]), entries_of(rest[1])
        if len(values) != len(names):
            raise InputError(f"subs has {len(names)} variables and {len(values)} values")
        return calc.put(value, dict(zip(names, values, strict=True)))
    scope = rest[0] if rest else space.variables
    if not isinstance(scope, dict) or rest[1:]:
        raise InputError("subs is understood as subs(f), subs(f, struct) and subs(f, old, new)")
    point = {p: entries_of(scope[p]) for p in parameters_in(entries_of(value)) if p in scope}
    if any(len(entries) != 1 for entries in point.values()):
        raise InputError("subs puts a matrix in the place of a variable")
    return calc.put(value, {name: entry for name, [entry] in point.items()})


def _jacobian(functions: Any, variables: Any, *, calc: SymbolicCalculator) -> Array:
    column = np.array([[x] for x in entries_of(functions)], object).reshape(-1, 1)
    return arrays.join([_derivative(calc, column, name) for name in variables_of(variables)], 1)


def _derivative(calc: SymbolicCalculator, value: Any, name: str) -> Array:
    return calc.mapped(lambda x: derivative(x, name), value)


def _diff(value: Any, variable: Any, order: Any = None, *, calc: SymbolicCalculator) -> Any:
    names = variables_of(variable)
    if len(names) != 1:
        raise InputError("diff is understood as diff(f, x) and diff(f, x, n)")
    for _ in range(1 if order is None else arrays.whole(order)):
        value = _derivative(calc, value, names[0])
    return value


def _ureal(name: Any, nominal: Any, *options: Any, calc: SymbolicCalculator) -> Array:
    middle = Fraction(arrays.single(nominal))
    ends = [middle - 1, middle + 1]
    for key, value in pairs(list(options)):
        if "autosimplify".startswith(key.lower()) or "mode".startswith(key.lower()):
            continue
        if is_symbolic(value) or len(numbers := entries_of(value)) not in (1, 2):
            raise InputError(f"the {key[:20]} of ureal must be one number or two")
        steps = numbers if numbers[1:] else [-abs(numbers[0]), abs(numbers[0])]
        if "range".startswith(key.lower()):
            ends = numbers * (3 - len(numbers))
        elif "plusminus".startswith(key.lower()):
            ends = [middle + step for step in steps]
        elif "percentage".startswith(key.lower()):
            ends = [middle + abs(middle) * step / 100 for step in steps]
        else:
            raise InputError(f"the option {key[:20]} of ureal is not understood")
    bounds = list(zip((">=", "<="), map(Fraction, ends), strict=True))
    return calc.symbol(text_of(name), **vars(ranged(name, middle, bounds)))


def _nominal(value: Any, *, calc: SymbolicCalculator) -> Any:
    return calc.put(value, nominal_values(calc.parameters.values()))


def _usubs(value: Any, *rest: Any, calc: SymbolicCalculator) -> Any:
    point = rest[0].items() if len(rest) == 1 and isinstance(rest[0], dict) else pairs(list(rest))
    return calc.put(value, {name: arrays.single(number) for name, number in point})


def _double(value: Any, *_: Any) -> Array:
    result = as_doubles(arrays.numeric(value))
    if names := symbols_in(result.flat):
        raise InputError(f"double needs a value for {', '.join(names[:6])}")
    return result


def _same(value: Any, *_: Any) -> Any:
    """Entries are always kept in lowest terms."""
    return value


SYMBOLIC_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "syms": _syms,
    "sym": _sym,
    "assume": lambda condition, kind=None: _assume(False, condition, kind),
    "assumeAlso": lambda condition, kind=None: _assume(True, condition, kind),
    "subs": _subs,
    "jacobian": _jacobian,
    "diff": _diff,
    "ureal": _ureal,
    "uss": MODEL_FUNCTIONS["ss"],
    "getNominal": _nominal,
    "usubs": _usubs,
    **dict.fromkeys(["simplify", "expand", "collect", "simplifyFraction", "umat", "vpa"], _same),
}


def for_symbols(
    name: str, function: Callable[..., Any], arguments: list[Any], calc: SymbolicCalculator
) -> tuple[Callable[..., Any], list[Any]]:
    """The function that a name means when some arguments are symbolic, and what it is given."""
    if of_entry := function_of_symbols(name):
        return lambda value: calc.mapped(of_entry, value), arguments
    if name == "power":
        return lambda base, exponent: calc.binary(".^", base, exponent), arguments
    if name == "double":
        return _double, arguments
    if name in _TAKE_SYMBOLS or name in SYMBOLIC_FUNCTIONS:
        return function, arguments
    return function, [calc.numbers(argument, name) for argument in arguments]


def _in_s(formula: RationalFunction) -> tuple[Array, Array, Formula]:
    """The numerator, the denominator and the delay of num(s)/den(s)·exp(−delay·s)."""
    s = RationalFunction.named("s")
    delay: Formula = Fraction(0)
    for factor, exponent in formula.factors()[1]:
        [symbol, *_] = symbols_in([factor])
        is_alone = factor == RationalFunction.named(symbol)
        if not (is_alone and isinstance(symbol, Applied) and symbol.function == "exp"):
            continue
        if "s" not in parameters_in([slope := symbol.arguments[0] / s]):
            formula, delay = formula / factor**exponent, delay - slope * exponent
    if any(
        p != "s" and "s" in parameters_in([RationalFunction.named(p)]) for p in formula.parameters
    ):
        raise InputError("only ratios of polynomials in s, times a delay, are understood")
    num, den = (np.array([part.coefficients("s")[::-1]], object) for part in formula.parts())
    return as_doubles(num), as_doubles(den), within_limits(delay)


def _transfer_matrix(array: Array) -> System | Unreadable:
    try:
        parts = [[_in_s(RationalFunction.of(x)) for x in row] for row in array.tolist()]
    except InputError as error:
        return Unreadable(str(error))
    num, den, delays = ([[entry[k] for entry in row] for row in parts] for k in range(3))
    late = {"IODelay": as_doubles(np.array(delays, object))} if any(map(any, delays)) else {}
    return System(num=Cell.of(num), den=Cell.of(den), Ts=arrays.scalar(0), **late)


def with_transfer_matrices(values: dict[str, Any]) -> dict[str, Any]:
    """A script's variables, with a model for each matrix that has the symbol s below a line."""

    def is_transfer(name: str, value: Any) -> bool:
        if not isinstance(value, np.ndarray) or (name in "ABCDE" and {*"AB"} <= values.keys()):
            return False
        below = (x.parts()[1] for x in value.flat if isinstance(x, RationalFunction))
        return "s" in symbols_in(below)

    return {k: _transfer_matrix(v) if is_transfer(k, v) else v for k, v in values.items()}
