"""Numbers, polynomials and matrices as short text."""

from collections.abc import Sequence
from fractions import Fraction

from morgan_search.algebra.rationals import digit_count, to_float
from morgan_search.model.entries import Rows


def number(value: Fraction, digits: int = 4) -> str:
    """A short fraction as it is, and any other number rounded."""
    decimal = f"{to_float(value):.{digits}g}"
    rational = isinstance(value, Fraction)  # gains can also lie in a number field
    short = rational and digit_count(value) <= 3 and Fraction(decimal) != value
    return str(value) if short and len(str(value)) <= 6 else decimal


def pole_list(poles: Sequence[complex], most: int = 8) -> str:
    """Poles to five digits, with a conjugate pair written once."""
    words = [
        f"{z.real + 0:.5g}" + (f"±{z.imag:.5g}j" if z.imag else "") for z in poles if z.imag >= 0
    ]
    return ", ".join(words[:most]) + ", …" * (len(words) > most)


def modes_at(poles: Sequence[complex]) -> str:
    """`mode at 0` or `modes at 0, 1±2j`. A repeated one is named once."""
    places = pole_list(list(dict.fromkeys(poles)))
    return f"mode{'s' * (',' in places)} at {places}"


def polynomial(coefficients: Sequence[Fraction], variable: str = "s") -> str:
    """A polynomial from its coefficients, highest power first."""
    text = ""
    for power, c in zip(range(len(coefficients) - 1, -1, -1), coefficients, strict=True):
        if c:
            size = "" if abs(c) == 1 and power else number(abs(c))
            monomial = f"{variable}^{power}" if power > 1 else variable * power
            text += f" {'-' if c < 0 else '+'} " + f"{size} {monomial}".strip()
    return ("-" if text.startswith(" -") else "") + text[3:] if text else "0"


def ratio(numerator: Sequence[Fraction], denominator: Sequence[Fraction], variable: str) -> str:
    """A transfer function with a monic denominator."""
    top, bottom = (polynomial(p, variable) for p in (numerator, denominator))
    if bottom == "1":
        return top
    return " / ".join(f"({text})" if " " in text else text for text in (top, bottom))


def cells(matrix: Rows) -> list[list[str]]:
    """A matrix as the rows of a table."""
    return [[number(entry) for entry in row] for row in matrix]


def pairs(values: Sequence[complex]) -> list[list[float]]:
    """Complex numbers as JSON has them."""
    return [[z.real, z.imag] for z in values]


def counted(count: int, noun: str, plural: str = "") -> str:
    """`1 pole`, `2 poles`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
