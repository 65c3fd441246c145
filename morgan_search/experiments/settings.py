"""Checks on the tables of a config."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from morgan_search.errors import InputError, suggestion
from morgan_search.model.entries import quoted

Reader = Callable[[Any], Any]
"""Checks one value of a config, and gives it as plain data."""


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put a place in the config before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def refuse_unknown(keys: Iterable[str], known: Iterable[str], where: str = "") -> None:
    """Refuse a mistyped key."""
    allowed = list(known)
    for key in keys:
        if key not in allowed:
            raise InputError(f"there is no key {quoted(key)}{where}; {suggestion(key, allowed)}")


def setting(table: Mapping[str, Any], key: str, read: Reader, default: Any = None) -> Any:
    """The checked value of a key."""
    with within(key):
        return read(table[key]) if key in table else default


def several(read: Reader) -> Reader:
    """A reader of one value or a list of them, which gives a list."""

    def read_all(value: Any) -> list[Any]:
        if value == []:
            raise InputError("the list is empty")
        return [read(item) for item in (value if isinstance(value, list) else [value])]

    return read_all


def one_of(*words: str) -> Reader:
    """A reader of these words."""

    def read(value: Any) -> str:
        if text(value) not in words:
            raise InputError(f"{quoted(value)} is unknown; {suggestion(value, words)}")
        return str(value)

    return read


def tables(value: Any) -> list[dict[str, Any]]:
    """One or more tables."""
    found = value if isinstance(value, list) else [value]
    if not found or not all(isinstance(item, dict) for item in found):
        raise InputError("must be one or more tables, each under a heading in double brackets")
    return found


def _is_control(character: str) -> bool:
    """`isprintable` would also refuse a no-break space, and the joiners that some scripts need."""
    return unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")


def text(value: Any) -> str:
    """Text on one line."""
    if not isinstance(value, str) or not value or any(map(_is_control, value)):
        raise InputError(f"must be one line of text in quotes, not {quoted(str(value))}")
    return value


def flag(value: Any) -> bool:
    """True or false."""
    if not isinstance(value, bool):
        raise InputError(f"must be true or false, not {quoted(str(value))}")
    return value


def whole(value: Any) -> int:
    """A whole number from 0."""
    if type(value) is not int or not 0 <= value < 2**63:
        raise InputError(f"must be a whole number from 0, not {quoted(str(value))}")
    return value


def amount(value: Any) -> float:
    """A finite number from 0."""
    number = float(Decimal(value)) if type(value) in (int, Decimal) else math.nan
    if not 0 <= number < math.inf:
        raise InputError(f"must be a finite number from 0, not {quoted(str(value))}")
    return number
