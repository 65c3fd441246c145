"""MATLAB's operators in exact arithmetic, within a budget of work."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from morgan_search.algebra.matrix import QQ, Matrix
from morgan_search.algebra.rationals import digit_count, log10
from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.files.mscript.arrays import identity, numeric, size_of, whole, zeros
from morgan_search.files.mscript.values import COMPLEX, Array
from morgan_search.limits import MAX_DIGITS, MAX_EXPONENT, MAX_SCRIPT_STEPS
from morgan_search.model.entries import Rounded, exact_number, mark_rounded

TOO_MUCH = f"the script needs more than {MAX_SCRIPT_STEPS:,} steps of arithmetic, the limit"
_SMALL = 100
_TOO_LONG = f"a result has more than {MAX_DIGITS:,} digits, the limit"


def in_doubles(function: Callable[..., float], *arguments: Fraction) -> Fraction:
    """An irrational value, as the double that MATLAB would hold."""
    try:
        return mark_rounded(exact_number(function(*map(float, arguments))))
    except (ValueError, OverflowError):
        raise InputError("the value is complex or not finite") from None


def power(base: Fraction, exponent: Fraction) -> Fraction:
    """Exact if the exponent is whole, or the base a perfect square under a square root."""
    if exponent.denominator != 1:
        if base < 0:
            raise InputError(COMPLEX)
        root = Fraction(math.isqrt(base.numerator), math.isqrt(base.denominator))
        if exponent.denominator != 2 or root * root != base:
            if exponent == Fraction(1, 2):
                return in_doubles(math.sqrt, base)
            return in_doubles(math.pow, base, exponent)
        base = mark_rounded(root) if type(base) is Rounded else root
    count = exponent.numerator
    if base in (0, 1, -1):
        count = (2 - count % 2) * ((count > 0) - (count < 0))
    elif (
        abs(count) * (max(abs(base.numerator), base.denominator).bit_length() - 1) > 4 * MAX_DIGITS
    ):
        raise InputError(_TOO_LONG)
    return base**count


_ENTRYWISE: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    ".*": operator.mul,
    "./": operator.truediv,
    ".\\": lambda a, b: b / a,
    ".^": power,
}
_LOGICAL: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "~=": operator.ne,
    "&": lambda a, b: bool(a and b),
    "|": lambda a, b: bool(a or b),
}


def _within_limits(number: Fraction) -> Fraction:
    digits = digit_count(number)
    if digits > MAX_DIGITS:
        raise InputError(_TOO_LONG)
    if digits > MAX_EXPONENT and abs(log10(number)) > MAX_EXPONENT:
        raise InputError(f"a result has an exponent beyond ±{MAX_EXPONENT}, the limit")
    return number


def is_rounded(*arrays: Array) -> bool:
    """Whether any of their entries rests on an irrational number."""
    return any(Rounded in map(type, array.flat) for array in arrays)


def plain(matrix: Matrix, rounded: bool = False) -> Array:
    """FLINT's matrix as one of the script."""
    result = np.empty((matrix.height, matrix.width), object)
    for i, row in enumerate(matrix.fractions()):
        checkpoint()
        entries = map(_within_limits, row)
        result[i] = list(map(mark_rounded, entries) if rounded else entries)
    return result


class Calculator:
    """Does a script's arithmetic. A step is about one operation on two short numbers."""

    def __init__(self) -> None:
        self.steps_left = MAX_SCRIPT_STEPS
        self.notes: dict[str, None] = {}
        """Warnings about the value that is being computed."""

    def spend(self, steps: int) -> None:
        """Pay for an operation before it starts. It must leave something for the others."""
        checkpoint()
        if steps > max(self.steps_left // 2, 0):
            raise InputError(TOO_MUCH)
        self.steps_left -= steps

    def moved(self, value: Any) -> Any:
        """Pay for a matrix whose entries were only copied."""
        self.steps_left -= getattr(value, "size", 0) // 20
        return value

    def entrywise(self, function: Callable[..., Any], *operands: Any) -> Array:
        """Apply a function to each entry. A row, a column or a scalar expands to fit."""
        arrays = [numeric(operand) for operand in operands]
        try:
            entries = np.broadcast(*arrays)
        except ValueError:
            raise InputError(f"the sizes {' and '.join(map(size_of, arrays))} differ") from None
        self.spend(5 * entries.size)
        results = []
        try:
            for arguments in entries:
                checkpoint()
                result = function(*arguments)
                results.append(result if isinstance(result, Fraction) else Fraction(result))
                if (digits := max(map(digit_count, (results[-1], *arguments)))) > 30:
                    _within_limits(results[-1])
                    self.spend(digits // 10)
        except ZeroDivisionError:
            raise InputError("the script divides by zero") from None
        return np.array(results, object).reshape(entries.shape)

    def binary(self, sign: str, left: Any, right: Any) -> Array:
        """The value of `left sign right`."""
        a, b = numeric(left), numeric(right)
        if sign in _LOGICAL:
            return self.entrywise(_LOGICAL[sign], a, b).astype(bool)
        scalars = {"*": 1 in (a.size, b.size), "/": b.size == 1, "\\": a.size == 1}
        if scalars.get(sign, a.size == b.size == 1) and f".{sign}" in _ENTRYWISE:
            sign = f".{sign}"
        if sign in ("+", "-", ".*", "./") and max(a.size, b.size) > _SMALL:
            return self._sparsely(sign, a, b)
        if sign in _ENTRYWISE:
            return self.entrywise(_ENTRYWISE[sign], a, b)
        if sign == "*":
            return self.product(a, b)
        if sign == "/":
            return self.product(a, self.inverse(b))
        if sign == "\\":
            return self.product(self.inverse(a), b)
        return self.matrix_power(a, whole(b))

    def _sparsely(self, sign: str, a: Array, b: Array) -> Array:
        """Most entries of a large model are 0, and stay so."""
        if a.shape != b.shape and 1 not in (a.size, b.size):
            return self.entrywise(_ENTRYWISE[sign], a, b)
        self.spend((a.size + b.size) // 5)
        left, right = a.astype(bool), b.astype(bool)
        live = {".*": np.logical_and, "./": np.greater_equal}.get(sign, np.logical_or)(left, right)
        result = zeros(*live.shape)
        operands = (np.broadcast_to(operand, live.shape)[live] for operand in (a, b))
        result[live] = self.entrywise(_ENTRYWISE[sign], *operands)
        return result

    def product(self, a: Array, b: Array) -> Array:
        """The matrix product."""
        if a.shape[1] != b.shape[0]:
            raise InputError(f"a {size_of(a)} matrix is multiplied by a {size_of(b)} matrix")
        result = zeros(len(a), b.shape[1])
        if not a.size or not b.size:
            return result
        (left, p), (right, q) = self.exact(a), self.exact(b.T)
        self.spend(result.size * (3 + (len(b) + 20) * (p + q + 20) // 1000))
        return plain(left @ right.T, is_rounded(a, b))

    def inverse(self, a: Array) -> Array:
        """The inverse of a square matrix."""
        matrix = self.square(a)
        if not matrix.det():
            raise InputError("a singular matrix is inverted")
        return plain(matrix.inverse(), is_rounded(a))

    def determinant(self, a: Array) -> Array:
        """The determinant, as a 1×1 matrix."""
        return plain(QQ.matrix([[self.square(a).det()]]), is_rounded(a))

    def matrix_power(self, a: Array, count: int) -> Array:
        """A whole power of a square matrix."""
        if a.shape[0] != a.shape[1]:
            raise InputError(f"a {size_of(a)} matrix has no powers")
        base, result = self.inverse(a) if count < 0 else a, identity(*a.shape)
        for bit in f"{abs(count):b}":
            self.spend(100)
            result = self.product(result, result)
            if bit == "1":
                result = self.product(result, base)
        return result

    def square(self, a: Array) -> Matrix:
        """FLINT's copy of a square matrix, paid for as if it were inverted."""
        if a.shape[0] != a.shape[1] or not a.size:
            raise InputError(f"a square matrix is needed here, not a {size_of(a)} one")
        matrix, digits = self.exact(a)
        self.spend(len(a) ** 3 * (1 + digits * (1 + len(a) * digits // 2000) // 10))
        return matrix

    def exact(self, a: Array) -> tuple[Matrix, int]:
        """FLINT's copy, and a bound on the digits of a row once its denominators are cleared."""
        self.spend(2 * a.size)
        rows, digits = [], 0
        for row in a.tolist():
            checkpoint()
            rows.append([Fraction(x) if type(x) is Rounded else x for x in row])
            denominators = sum(map(digit_count, {x.denominator for x in row}))
            digits = max(digits, max(map(digit_count, row), default=0) + denominators)
        return QQ.matrix(rows, a.shape[1]), digits
