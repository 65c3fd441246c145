"""Rational numbers of any length, between text, Python and FLINT.

Python refuses to convert integers of over 4,300 digits to or from text and takes quadratic time
over a gcd. Exact gains can be far longer, so FLINT does both jobs.
"""

import math
import numbers
from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpq, fmpz


class _LowestTerms(NamedTuple):
    """`Fraction` copies any `numbers.Rational` as it stands, without taking the gcd again."""

    numerator: int
    denominator: int


numbers.Rational.register(_LowestTerms)


def to_fraction(value: Any) -> Fraction:
    """A FLINT rational as a `Fraction`."""
    lowest: Any = _LowestTerms(int(value.numerator), int(value.denominator))
    return Fraction(lowest)


def from_digits(numerator: str, denominator: str = "1") -> Fraction:
    """The quotient of two strings of ASCII digits."""
    return to_fraction(fmpq(fmpz(numerator), fmpz(denominator)))


def to_text(value: Fraction) -> str:
    """`p/q`, or `p` for an integer. An algebraic number writes itself."""
    if not hasattr(value, "denominator"):
        return repr(value)
    numerator = str(fmpz(value.numerator))
    return numerator if value.denominator == 1 else f"{numerator}/{fmpz(value.denominator)}"


def to_float(value: Any) -> float:
    """The nearest double, or an infinity beyond their range."""
    if not hasattr(value, "denominator"):  # an algebraic number
        return float(value)
    numerator = int(value.numerator)
    try:
        return numerator / int(value.denominator)
    except OverflowError:
        return math.inf if numerator > 0 else -math.inf


def digit_count(value: Any) -> int:
    """About how many digits the longer of the numerator and the denominator has."""
    bits = max(value.numerator.bit_length(), value.denominator.bit_length())
    return math.ceil(int(bits) * math.log10(2))


def log10(value: Any) -> float:
    """The logarithm of a nonzero rational's size, even beyond the range of doubles."""
    return math.log10(abs(int(value.numerator))) - math.log10(int(value.denominator))


def rounded(value: Fraction | float, digits: int) -> Fraction:
    """`value` to so many significant decimal digits."""
    exact = Fraction(value)
    return round(exact, digits - 1 - math.floor(log10(exact))) if exact else exact
