"""Reading the fields of a certificate, which may hold anything at all.

Sizes are looked at before contents, nothing is read recursively, and no message repeats a value
of unknown length.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

from morgan_search.algebra.matrix import QQ, Matrix
from morgan_search.errors import InputError, MorganError
from morgan_search.limits import MAX_GAIN_DIGITS
from morgan_search.model.entries import exact_number

Record = Mapping[str, Any]

_RATIO = re.compile(r"-?[0-9]++(?:/[0-9]++)?")
_COUNT_DIGITS = 20
_FORMAT = 1


class InvalidProof(MorganError):
    """A certificate does not prove its claim about this plant. The message says where it fails."""


def require(holds: object, otherwise: str) -> None:
    """Reject the certificate unless a claim holds."""
    if not holds:
        raise InvalidProof(otherwise)


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put a place before the reason of any rejection."""
    try:
        yield
    except InvalidProof as error:
        raise InvalidProof(f"{place}: {error}") from None


def format_tuple(values: Sequence[int]) -> str:
    """A family or a list of degrees, as `(1,4,4)`."""
    return f"({','.join(map(str, values))})"


def record(value: Any, name: str, keys: Sequence[str]) -> Record:
    """An object with exactly these keys."""
    fits = isinstance(value, Mapping) and len(value) == len(keys) and all(k in value for k in keys)
    require(fits, f"{name} must be an object with exactly the keys {', '.join(keys)}")
    found: Record = value
    return found


def choice(value: Any, name: str, key: str, options: Mapping[str, object]) -> str:
    """The value of the key that says what sort of object this is."""
    require(isinstance(value, Mapping), f"{name} must be an object")
    word = value.get(key)
    known = isinstance(word, str) and word in options
    require(known, f"the '{key}' of {name} must be one of {', '.join(options)}")
    return str(word)


def items(value: Any, name: str, least: int = 0, most: int | None = None) -> Sequence[Any]:
    """A list whose length is within bounds."""
    require(isinstance(value, list | tuple), f"'{name}' must be a list")
    found: Sequence[Any] = value
    require(len(found) >= least, f"'{name}' has too few entries")
    require(most is None or len(found) <= most, f"'{name}' has too many entries")
    return found


def rational(value: Any, name: str, digits: int = MAX_GAIN_DIGITS) -> Fraction:
    """A JSON number, or a string `p` or `p/q`."""
    plain = isinstance(value, int | float | Decimal)
    require(
        plain or (isinstance(value, str) and _RATIO.fullmatch(value)),
        f"'{name}' holds something that is not a number or a string p/q",
    )
    try:
        return exact_number(value, digits)
    except InputError as error:
        raise InvalidProof(f"'{name}': {error}") from None


def integer(value: Any, name: str, least: int, most: int) -> int:
    """A whole number within bounds."""
    number = value if type(value) is int else rational(value, name, _COUNT_DIGITS)
    if number.denominator != 1 or not least <= number <= most:
        raise InvalidProof(f"'{name}' takes whole numbers from {least} to {most}")
    return int(number)


def integers(value: Any, name: str, lengths: tuple[int, int], most: int) -> tuple[int, ...]:
    """A list of whole numbers from 0 to `most`, with a length between two bounds."""
    return tuple(integer(entry, name, 0, most) for entry in items(value, name, *lengths))


def monic_polynomial(value: Any, name: str, degree: int) -> tuple[Fraction, ...]:
    """The coefficients of one of a degree from 1 to `degree`, highest power first."""
    coefficients = tuple(rational(c, name) for c in items(value, name, 2, degree + 1))
    require(coefficients[0] == 1, f"'{name}' must begin with 1")
    return coefficients


def matrix(value: Any, name: str, height: int, width: int, digits: int = MAX_GAIN_DIGITS) -> Matrix:
    """A rational matrix of this shape."""
    listed = [items(row, name, width, width) for row in items(value, name, height, height)]
    return QQ.matrix([[rational(x, name, digits) for x in row] for row in listed], width)


def rows(value: Any, name: str, width: int, digits: int = MAX_GAIN_DIGITS) -> Matrix:
    """The basis of a subspace: at most `width` rows of so many rationals."""
    return matrix(value, name, len(items(value, name, 0, width)), width, digits)


def certificate_fields(value: Any, kinds: Mapping[str, Sequence[str]]) -> tuple[str, Record]:
    """The kind and the fields of a certificate, given the further keys of each kind."""
    kind = choice(value, "the certificate", "kind", kinds)
    fields = record(value, f"a certificate of the kind {kind}", ("kind", "format", *kinds[kind]))
    with at(f"only format {_FORMAT} is known"):
        integer(fields["format"], "format", _FORMAT, _FORMAT)
    return kind, fields
