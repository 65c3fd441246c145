"""Symbolic variables and uncertain parameters: `syms`, `subs`, `jacobian`, `ureal` and the like.

A symbolic entry is a `RationalFunction` in an ordinary matrix. Whatever needs a number refuses it.
"""

import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from morgan_search.algebra.function_fields import TooLongError, field_for
from morgan_search.algebra.matrix import Matrix
from morgan_search.algebra.rational_functions import RationalFunction
from morgan_search.errors import InputError
from morgan_search.files.mscript import arithmetic, arrays
from morgan_search.files.mscript.arithmetic import Calculator
from morgan_search.files.mscript.values import Array, Cell, known
from morgan_search.model.entries import Rounded, exact_number, mark_rounded
from morgan_search.model.parameters import formulas
from morgan_search.model.parameters.formulas import MAX_TERMS, Formula, Parameter, within_limits
from morgan_search.model.parameters.values import nominal_values

_STEPS_PER_TERM = 5
_ARITHMETIC = (operator.add, operator.sub, operator.mul, operator.truediv)
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "~=": "~="}
_PI = exact_number(np.pi)


def is_symbolic(*values: Any) -> bool:
    """Whether a symbolic entry stands in one of these matrices, cell arrays or models."""
    for value in values:
        if isinstance(value, np.ndarray) and RationalFunction in map(type, value.flat):
            return True
        if isinstance(value, dict) and is_symbolic(*value.values()):
            return True
        if isinstance(value, Cell) and is_symbolic(*value.grid.flat):
            return True
    return False


class Bounds(list[tuple[Parameter, str, Fraction]]):
    """The value of `a > 0 & a < 1`. Only `assume` has a use for it."""


def _symbolic(number: Any) -> Formula:
    """As in MATLAB, a double next to a symbol becomes a simple multiple of π, or a simple root."""
    if type(number) is not Rounded:
        return number
    for guess in (
        (number / _PI).limit_denominator(1000) * formulas.PI,
        (_PI * number).limit_denominator(1000) / formulas.PI,
        formulas.applied("sqrt", (number**2).limit_denominator(1000)) * (1 if number > 0 else -1),
    ):
        value = formulas.substituted(guess, formulas.irrational_constants([guess]))
        if abs(value - number) <= abs(number) / 2**50:
            return guess
    return number


class SymbolicCalculator(Calculator):
    """The same arithmetic, on symbolic entries too once the script has made any."""

    def __init__(self) -> None:
        super().__init__()
        self.parameters: dict[str, Parameter] = {}

    def sees_symbols(self, *values: Any) -> bool:
        """Whether one of the values is symbolic. This is free in a script without symbols."""
        return bool(self.parameters) and is_symbolic(*values)

    def symbol(self, name: str, **facts: Any) -> Array:
        """A new parameter. What was known of an earlier one of this name is forgotten."""
        [new] = formulas.symbols_in([formulas.parameter(name)])
        kept = self.parameters.setdefault(name, new)
        vars(kept).clear()
        vars(kept).update(facts)
        return np.array([[RationalFunction.named(kept)]], object)

    def mapped(self, function: Callable[..., Formula], *operands: Any) -> Array:
        """`entrywise` for a function of formulas."""
        values = [arrays.numeric(operand) for operand in operands]
        try:
            entries = np.broadcast(*values)
        except ValueError:
            sizes = " and ".join(map(arrays.size_of, values))
            raise InputError(f"the sizes {sizes} differ") from None
        self.spend(20 * entries.size)
        try:
            results = [self._paid(function(*map(self._exact, each))) for each in entries]
        except ZeroDivisionError:
            raise InputError("the script divides by zero") from None
        return np.array(results, object).reshape(entries.shape)

    def _exact(self, entry: Any) -> Formula:
        if type(formula := _symbolic(entry)) is not Rounded:
            return formula
        self.notes["Irrational numbers in formulas are rounded to doubles."] = None
        return Fraction(formula)

    def _paid(self, formula: Formula) -> Formula:
        self.spend(_STEPS_PER_TERM * getattr(formula, "size", 0))
        return within_limits(formula)

    def entrywise(self, function: Callable[..., Any], *operands: Any) -> Array:
        """Only arithmetic applies to symbolic entries."""
        if not self.sees_symbols(*operands):
            return super().entrywise(function, *operands)
        if function is not arithmetic.power and function not in _ARITHMETIC:
            raise InputError(arrays.NOT_A_NUMBER)
        return self.mapped(function if function in _ARITHMETIC else formulas.power, *operands)

    def binary(self, sign: str, left: Any, right: Any) -> Any:
        """A comparison of parameters with a number gives `Bounds`."""
        if isinstance(left, Bounds) and left:
            if sign == "&" and isinstance(right, Bounds):
                return Bounds(left + right)
            if sign in _MIRRORED:  # as in 0 < a < 1
                return Bounds([*left, (left[-1][0], sign, arrays.single(right))])
        if not self.sees_symbols(left, right):
            return super().binary(sign, left, right)
        if sign in _MIRRORED:
            if is_symbolic(right):
                left, sign, right = right, _MIRRORED[sign], left
            return Bounds((name, sign, arrays.single(right)) for name in variables_of(left))
        if sign == ".\\" or (sign == "\\" and arrays.numeric(left).size == 1):
            return super().binary("./", right, left)
        return super().binary(sign, left, right)

    def _by_matrices(self, operation: Callable[..., Matrix], *operands: Array) -> Array:
        rows = [self.mapped(lambda x: x, operand).tolist() for operand in operands]
        self.spend(20 * operands[0].size * operands[-1].shape[1])
        field = field_for(*rows, longest=MAX_TERMS)
        try:
            result = operation(*map(field.matrix, rows)).fractions()
        except TooLongError:
            raise InputError(f"a result has more than {MAX_TERMS:,} terms, the limit") from None
        return self.mapped(lambda x: x, np.array(result, object))

    def product(self, a: Array, b: Array) -> Array:
        """The matrix product."""
        if a.shape[1] == b.shape[0] and a.size and b.size and self.sees_symbols(a, b):
            return self._by_matrices(operator.matmul, a, b)
        return super().product(a, b)

    def inverse(self, a: Array) -> Array:
        """The inverse of a square matrix."""
        if a.shape[0] != a.shape[1] or not self.sees_symbols(a):
            return super().inverse(a)
        if not self.determinant(a).item():
            raise InputError("a singular matrix is inverted")
        return self._by_matrices(lambda M: M.inverse(), a)

    def determinant(self, a: Array) -> Array:
        """The determinant, as a 1×1 matrix."""
        if a.shape[0] != a.shape[1] or not self.sees_symbols(a):
            return super().determinant(a)
        return self._by_matrices(lambda M: M.field.matrix([[M.det()]]), a)

    def exact(self, a: Array) -> tuple[Matrix, int]:
        """FLINT's copy has numbers only."""
        return super().exact(self.numbers(a, "a model") if self.sees_symbols(a) else a)

    def put(self, value: Any, point: Mapping[Any, Formula]) -> Any:
        """A matrix, a cell array or a model with values in place of these parameters."""
        if not is_symbolic(value):
            return value
        if isinstance(value, dict):
            return type(value)({key: self.put(item, point) for key, item in value.items()})
        if isinstance(value, Cell):
            return Cell.of([[self.put(item, point) for item in row] for row in value])
        exact = {name: self._exact(x) for name, x in point.items()}
        return as_doubles(self.mapped(lambda x: formulas.substituted(x, exact), value))

    def numbers(self, value: Any, who: str) -> Any:
        """The value at the nominal point, for something that takes no formulas."""
        result = self.put(value, nominal_values(self.parameters.values()))
        if is_symbolic(result):
            raise InputError(f"{who} needs numbers; put them in with subs first")
        self.notes[f"Uncertain parameters are at their nominal values in {who}."] = None
        return result


def entries_of(value: Any) -> list[Any]:
    """The entries of a matrix by columns, or those of all the matrices in a cell array."""
    if isinstance(value, Cell):
        return [x for item in value.grid.T.flat for x in entries_of(item)]
    return list(arrays.numeric(known(value)).T.flat)


def variables_of(value: Any) -> list[Parameter]:
    """The parameters that are the entries of a matrix or a cell array."""
    found: list[Parameter] = []
    for entry in entries_of(value):
        names = formulas.parameters_in([entry])
        if len(names) != 1 or entry != RationalFunction.named(names[0]):
            raise InputError("a symbolic variable is needed here")
        found += names
    return found


def as_doubles(array: Array) -> Array:
    """The matrix with a double for each entry, such as sqrt(2), that depends on no parameter."""

    def rounded(entry: Formula) -> Formula:
        if not isinstance(entry, RationalFunction) or formulas.parameters_in([entry]):
            return entry
        try:
            value = formulas.substituted(entry, formulas.irrational_constants([entry]))
            return mark_rounded(exact_number(float(value)))
        except (ZeroDivisionError, OverflowError):
            raise InputError("the value is not finite") from None

    result: Array = np.frompyfunc(rounded, 1, 1)(array)
    return result


def function_of_symbols(name: str) -> Callable[..., Any] | None:
    """The symbolic form of one of MATLAB's functions of numbers, if it has one."""

    def of_degrees(x: Formula) -> Formula:
        return formulas.applied(name[:-1], x * formulas.PI / 180)

    reciprocals = {"sec": "cos", "csc": "sin", "cot": "tan"}
    if name in formulas.FUNCTIONS:
        return partial(formulas.applied, name)
    if name in reciprocals:
        return lambda x: 1 / formulas.applied(reciprocals[name], x)
    if name in ("deg2rad", "rad2deg"):
        return lambda x: x * (formulas.PI / 180) ** (1 if name == "deg2rad" else -1)
    return of_degrees if name in ("sind", "cosd", "tand") else None
