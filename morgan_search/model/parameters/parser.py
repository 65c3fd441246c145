"""Formulas and inequalities from text, and formulas from sympy. Nothing is ever run."""

import operator
import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from morgan_search.algebra.rational_functions import RationalFunction
from morgan_search.errors import InputError
from morgan_search.limits import MAX_NESTING
from morgan_search.model.parameters.formulas import (
    FUNCTIONS,
    PI,
    Formula,
    applied,
    parameter,
    power,
    within_limits,
)

MAX_CHARACTERS = 20_000
"""Length of an entry's text."""

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "!=": operator.ne,
}

_TOKEN = re.compile(
    r"\s*+(?:(?P<number>(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?)"
    r"|Symbol\('(?P<quoted>\w++)'\)|(?P<name>\w++)|(?P<sign>\*\*|[<>!~=]=|&&|\S))"
)
_SPELLINGS = {
    **{"**": "^", "~=": "!=", "≠": "!=", "≤": "<=", "≥": ">=", "·": "*", "\N{MINUS SIGN}": "-"},
    **dict.fromkeys(["&", "&&", ";"], ","),
}
_SYMPY_BOUNDS = {"positive": ">", "negative": "<", "nonnegative": ">=", "nonpositive": "<="}


class Inequality(NamedTuple):
    """`formula sign 0`, with one of the signs of `COMPARISONS`."""

    formula: Formula
    sign: str


class Parser:
    """Reads + - * / ^, brackets, numbers, `pi`, `FUNCTIONS` and the declared names.

    `number` reads a numeral, and `checked` refuses a formula that has grown too long.
    """

    def __init__(
        self,
        names: Iterable[str],
        number: Callable[[str], Fraction],
        checked: Callable[[Formula], Formula] = within_limits,
        longest: int = MAX_CHARACTERS,
    ) -> None:
        self._names = {name: RationalFunction.named(name) for name in names}
        self._number, self._checked, self._longest = number, checked, longest
        self._tokens: list[tuple[str, str]] = []
        self._depth = 0

    def formula(self, text: str) -> Formula:
        """The value of an expression."""
        return self._read(text, self._sum)

    def inequalities(self, text: str) -> list[Inequality]:
        """Those of a list such as `m > 0, 0 < a <= 1`."""
        return list(self._read(text, self._comparisons))

    def _read(self, text: str, rule: Callable[[], Any]) -> Any:
        shown = repr(text if len(text) <= 40 else f"{text[:37]}...")
        if len(text) > self._longest:
            raise InputError(f"{shown} has more than {self._longest:,} characters, the limit")
        found = [(str(m.lastgroup), m[str(m.lastgroup)]) for m in _TOKEN.finditer(text.strip())]
        self._tokens = [("end", ""), *((kind, _SPELLINGS.get(w, w)) for kind, w in found[::-1])]
        self._depth = 0
        try:
            value = rule()
            if len(self._tokens) > 1:
                raise self._unexpected("an operator such as *")
        except ZeroDivisionError:
            raise InputError(f"{shown} divides by zero") from None
        except InputError as error:
            raise InputError(f"in {shown}, {error}") from None
        return value

    def _take(self, *words: str) -> str:
        return self._tokens.pop()[1] if self._tokens[-1][1] in words else ""

    def _unexpected(self, wanted: str) -> InputError:
        word = self._tokens[-1][1]
        return InputError(
            f"{wanted} is missing {f'before {word[:20]!r}' if word else 'at the end'}"
        )

    def _comparisons(self) -> list[Inequality]:
        found = []
        while True:
            left = self._sum()
            if self._tokens[-1][1] in ("=", "=="):
                raise InputError("an equation is no inequality; give a value with --set")
            if self._tokens[-1][1] not in COMPARISONS:
                raise self._unexpected("one of <, <=, >, >= and !=")
            while sign := self._take(*COMPARISONS):
                right = self._sum()
                found.append(Inequality(self._checked(left - right), sign))
                left = right
            if not self._take(",", "and"):
                return found

    def _sum(self) -> Formula:
        value = self._product()
        while sign := self._take("+", "-"):
            term = self._product()
            value = self._checked(value + term if sign == "+" else value - term)
        return value

    def _product(self) -> Formula:
        value = self._signed()
        while sign := self._take("*", "/"):
            factor = self._signed()
            value = self._checked(value * factor if sign == "*" else value / factor)
        return value

    def _signed(self, is_exponent: bool = False) -> Formula:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise InputError(f"brackets and signs are nested over {MAX_NESTING} deep, the limit")
        if sign := self._take("+", "-"):
            value = self._signed(is_exponent) * (-1 if sign == "-" else 1)
        else:
            value = self._atom()
            if self._take("^"):
                if is_exponent:  # MATLAB and Python read it differently
                    raise InputError("a power of a power needs brackets")
                value = power(value, self._signed(is_exponent=True), self._checked)
        self._depth -= 1
        return value

    def _atom(self) -> Formula:
        if self._take("("):
            value = self._sum()
            if not self._take(")"):
                raise self._unexpected("a closing bracket")
            return value
        if self._tokens[-1][0] in ("sign", "end"):
            raise self._unexpected("a number or a name")
        kind, word = self._tokens.pop()
        if kind == "number":
            return self._number(word)
        if self._tokens[-1][1] == "(" and word in FUNCTIONS:
            return applied(word, self._atom())
        if word in self._names:
            return self._names[word]
        if word == "pi":
            return PI
        if self._tokens[-1][1] == "(":
            raise InputError(f"{word[:40]!r} is not one of the functions {', '.join(FUNCTIONS)}")
        if not self._names:
            raise InputError(f"{word[:40]!r} is not a number")
        known = ", ".join(self._names)
        raise InputError(f"{word[:40]!r} is not a declared parameter (declared: {known})")


def from_sympy(value: Any, number: Callable[[Any], Fraction], depth: int = 0) -> Formula:
    """A sympy expression, read from its tree. `number` reads its rationals and floats."""
    kind = type(value).__name__
    if depth > MAX_NESTING:
        raise InputError(f"the expression is nested over {MAX_NESTING} deep, the limit")
    if getattr(value, "is_Rational", False) or getattr(value, "is_Float", False):
        return number(value)
    if getattr(value, "is_Symbol", False):
        flags = value.assumptions0
        signs = [sign for flag, sign in _SYMPY_BOUNDS.items() if flags.get(flag)]
        bounds = tuple((sign, Fraction(0)) for sign in signs[:1])
        return parameter(value.name, bounds=bounds, flags=tuple(sorted(flags.items())))
    if kind in ("Pi", "Exp1"):
        return PI if kind == "Pi" else applied("exp", Fraction(1))
    if kind not in ("Add", "Mul", "Pow") and kind.lower() not in FUNCTIONS:
        raise InputError(
            f"{str(value)[:40]!r} is not understood: an entry is made of real numbers, symbols, "
            f"+ - * / ** and {', '.join(FUNCTIONS)}"
        )
    result, *rest = (from_sympy(part, number, depth + 1) for part in value.args)
    if kind == "Pow":
        return power(result, *rest)
    for other in rest:
        result = within_limits(result + other if kind == "Add" else result * other)
    return result if rest else applied(kind.lower(), result)
