"""What the parsers of JSON, TOML and YAML share: exact numbers, and the limit on nesting."""

from decimal import Decimal, InvalidOperation

from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.limits import MAX_EXPONENT, MAX_NESTING
from morgan_search.model.entries import quoted

TOO_DEEP = f"values are nested more than {MAX_NESTING} deep, the limit"


def parse_decimal(text: str) -> Decimal:
    """A number in a document, exactly."""
    checkpoint()
    try:
        return Decimal(text)
    except InvalidOperation:
        raise InputError(
            f"{quoted(text)} has an exponent beyond ±{MAX_EXPONENT}, the limit"
        ) from None


def parse_integer(text: str) -> int | Decimal:
    """The same for a string of digits. Python refuses to make an `int` of a very long one."""
    checkpoint()
    return int(text) if len(text) < 600 else Decimal(text)
