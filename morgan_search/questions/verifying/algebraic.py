"""Reading gains that lie in a real number field ℚ(θ), as `solve` writes them."""

import re
from bisect import bisect
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from morgan_search.algebra.matrix import QQ, Field
from morgan_search.algebra.number_fields import (
    GENERATOR,
    AlgebraicNumber,
    NumberField,
    from_coefficients,
)
from morgan_search.algebra.polynomials import irreducible_factors
from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.limits import MAX_GAIN_DIGITS
from morgan_search.model.entries import exact_number, quoted

MAX_DEGREE = 1_000

_TERM = re.compile(
    r"\s*+(?P<sign>[+-]?)\s*+"
    rf"(?:(?:(?P<weight>[0-9/]++)\*)?{GENERATOR}(?:\^(?P<power>[0-9]{{1,4}}))?"
    r"|(?P<constant>[0-9/]++))"
    r"\s*+(?=[+-]|\Z)"
)


def field_of_gains(source: Mapping[str, Any], prefix: str) -> NumberField | None:
    """The field that stands beside `F` and `G`, or that of their entries. None means ℚ."""
    if isinstance(given := source.get("field"), Mapping) and "minimal_polynomial" in given:
        try:
            return _read_field(given)
        except InputError as error:
            raise InputError(f"{prefix}field: {error}") from None
    entries = (x for name in "FG" for row in _rows(source.get(name)) or () for x in row)
    return next((x.field for x in entries if isinstance(x, AlgebraicNumber)), None)


def algebraic_rows(value: Any, name: str, field: NumberField) -> list[list[AlgebraicNumber]]:
    """A matrix whose entries are rational, or polynomials in θ as numbers or as text."""
    rows = _rows(value)
    if not rows or len(set(map(len, rows))) > 1:
        raise InputError(f"{name} must be a list of rows of one length")

    def entry(i: int, j: int) -> Any:
        try:
            return read_number(rows[i][j], field)
        except InputError as error:
            raise InputError(f"{name}, row {i + 1}, column {j + 1}: {error}") from None

    return [[entry(i, j) for j in range(len(row))] for i, row in enumerate(rows)]


def _rows(value: Any) -> list[Any] | None:
    nested = isinstance(value, list | tuple) and all(isinstance(r, list | tuple) for r in value)
    return list(value) if nested else None


def _numbers(given: Mapping[str, Any], key: str, least: int, most: int) -> list[Fraction]:
    listed = given.get(key)
    if not isinstance(listed, list | tuple) or not least <= len(listed) <= most:
        count = f"from {least} to {most:,}" if least < most else least
        raise InputError(f"{key} must be a list of {count} numbers")
    return [exact_number(x, MAX_GAIN_DIGITS) for x in listed]


def _read_field(given: Mapping[str, Any]) -> NumberField:
    coefficients = _numbers(given, "minimal_polynomial", 3, MAX_DEGREE + 1)
    low, high = _numbers(given, "interval", 2, 2)
    if coefficients[0] != 1 or any(c.denominator != 1 for c in coefficients):
        raise InputError("minimal_polynomial must begin with 1, and hold only whole numbers")
    checkpoint()
    if len(irreducible_factors(QQ.poly(reversed(coefficients)))) > 1:
        raise InputError("minimal_polynomial is not irreducible")

    def field(place: int) -> NumberField:
        checkpoint()
        return NumberField(minimal_polynomial=tuple(map(int, coefficients)), place=place)

    def root(place: int) -> Any:
        return field(place).theta

    real = range(sum(ball.imag.is_zero() for ball in field(0).conjugates()))
    first, last = (bisect(real, end, key=root) for end in (low, high))
    if last != first + 1:
        raise InputError("interval must hold exactly one root of minimal_polynomial")
    return field(first)


def read_number(value: Any, field: Field) -> Any:
    """A number of the field, which may be the rationals."""
    if not isinstance(field, NumberField):
        return exact_number(value, MAX_GAIN_DIGITS)
    checkpoint()
    if isinstance(value, AlgebraicNumber):
        if value.field != field:
            raise InputError("the gains lie in different number fields")
        return value
    if not isinstance(value, str) or GENERATOR not in value:
        return from_coefficients(field, [exact_number(value, MAX_GAIN_DIGITS)])
    coefficients, position = [Fraction(0)] * field.degree, 0
    while position < len(value):
        term = _TERM.match(value, position)
        if term is None or (power := int(term["power"] or not term["constant"])) >= field.degree:
            raise InputError(
                f"{quoted(value)} is not a polynomial in {GENERATOR} of a degree below "
                f"{field.degree}, such as '3/2*{GENERATOR} - 1'"
            )
        if coefficients[power]:
            raise InputError(f"{quoted(value)} has two terms of degree {power}")
        weight = term["weight"] or term["constant"] or "1"
        coefficients[power] = exact_number(term["sign"].strip("+") + weight, MAX_GAIN_DIGITS)
        position = term.end()
    return from_coefficients(field, coefficients)
