"""Whatever a user gives as a number or a matrix, read exactly."""

import numbers
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from morgan_search.algebra.rational_functions import RationalFunction
from morgan_search.algebra.rationals import digit_count, from_digits
from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.limits import MAX_DIGITS, MAX_EXPONENT, MAX_STATES

Rows = tuple[tuple[Fraction, ...], ...]
"""An exact matrix as plain data: immutable, hashable and fit for pickling."""

_DECIMAL = re.compile(r"([+-]?)([0-9]*)(?:\.([0-9]*))?(?:[eEdD]([+-]?[0-9]+))?")
_UNSIGNED = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?"
_COMPLEX = re.compile(
    rf"\(?(?:([+-]?{_UNSIGNED})\s*+(?=[+-]))?[+-]{{0,2}}\s*+({_UNSIGNED})\*?(?:im|[ij])\)?", re.I
)
_ZERO = Fraction(0)


@dataclass(frozen=True)
class Unreadable:
    """A variable of a file whose value is not known. It is an error only for whoever needs it."""

    reason: str


class Rounded(Fraction):
    """The double that stands for an irrational number, or a number computed from one."""

    __slots__ = ()


def mark_rounded(value: Fraction) -> Fraction:
    """The value as `Rounded`, unless it is whole, as cos(0) and 0·π are."""
    return value if value.denominator == 1 and abs(value.numerator) < 2**53 else Rounded(value)


def _marking(operation: Callable[..., Any]) -> Callable[..., Any]:
    def marked(*operands: Any) -> Any:
        result = operation(*operands)
        return mark_rounded(result) if type(result) is Fraction else result

    return marked


for _name in ("add", "sub", "mul", "truediv", "mod", "pow", "neg", "pos", "abs"):
    for _method in {f"__{_name}__", f"__r{_name}__"} & vars(Fraction).keys():
        setattr(Rounded, _method, _marking(getattr(Fraction, _method)))


def quoted(value: object) -> str:
    """A value as it can stand in a one-line message."""
    text = repr(value) if isinstance(value, str | float | complex | bool | None) else None
    if text is None:
        return f"a value of type {type(value).__name__}"
    return text if len(text) <= 40 else f"{text[:36]}...{text[-1]}"


def _decimal(text: str, whole: str, max_digits: int) -> Fraction:
    match = _DECIMAL.fullmatch(text.strip())
    if match is None or not (match[2] or match[3]):
        finite = text.strip().lstrip("+-").lower() not in ("nan", "inf", "infinity")
        raise InputError(f"{quoted(whole)} is not a {'number' if finite else 'finite number'}")
    sign, integer, decimals, exponent = match.groups("")
    if len(integer) + len(decimals) > max_digits:
        raise InputError(f"{quoted(whole)} has more than {max_digits:,} digits, the limit")
    if len(exponent) > 12 or abs(int(exponent or 0)) > MAX_EXPONENT:
        raise InputError(f"{quoted(whole)} has an exponent beyond ±{MAX_EXPONENT}, the limit")
    shift = int(exponent or 0) - len(decimals)
    value = from_digits(integer + decimals + "0" * shift, "1" + "0" * -shift)
    return -value if sign == "-" else value


def _text(text: str, max_digits: int) -> Fraction:
    plain = text.replace("\N{MINUS SIGN}", "-").strip()
    if parts := _COMPLEX.fullmatch(plain):  # Julia and NumPy write real entries so too
        if _decimal(parts[2], text, max_digits):
            raise InputError(f"{quoted(text)} is complex, and only real plants are supported")
        return _decimal(parts[1] or "0", text, max_digits)
    top, slash, bottom = plain.partition("/")
    digits = top.strip().removeprefix("-"), bottom.strip()
    is_ratio = all(part.isascii() and part.isdigit() and len(part) <= max_digits for part in digits)
    if is_ratio and digits[1].strip("0"):  # exact gains may be too long for Python's gcd
        return from_digits(top.strip(), digits[1])
    numerator = _decimal(top, text, max_digits)
    if not slash:
        return numerator
    denominator = _decimal(bottom, text, max_digits)
    if not denominator:
        raise InputError(f"{quoted(text)} divides by zero")
    return numerator / denominator


def exact_number(value: Any, max_digits: int = MAX_DIGITS) -> Fraction:
    """Read one real number: text means exactly what it says, and a double its shortest decimal.

    >>> exact_number(0.1), exact_number("1/3"), exact_number("2.5D-3")
    (Fraction(1, 10), Fraction(1, 3), Fraction(1, 400))
    """
    if type(value) in (int, float, Fraction) and not value:  # most entries of a large plant
        return _ZERO
    if isinstance(value, bool):
        raise InputError(f"{value} is not a number")
    if isinstance(value, Unreadable):
        raise InputError(value.reason)
    if isinstance(value, str):
        return _text(value, max_digits)
    if isinstance(value, numbers.Rational):
        ratio: Fraction = (
            value
            if type(value) is Fraction
            else Fraction(int(value.numerator), int(value.denominator))
        )
        if digit_count(ratio) > max_digits + MAX_EXPONENT:
            raise InputError(f"a number has more than {max_digits:,} digits, the limit")
        return ratio
    if getattr(value, "is_Float", False):  # sympy prints its floats with 15 digits only
        return _text(repr(float(value)), max_digits)
    if isinstance(value, numbers.Real | Decimal):
        return _text(str(value), max_digits)
    if isinstance(value, numbers.Complex):
        if value.imag:
            raise InputError(f"{complex(value)} is complex, and only real plants are supported")
        return exact_number(value.real, max_digits)
    if isinstance(value, RationalFunction) or getattr(value, "free_symbols", None):
        raise InputError(f"{quoted(str(value))} is symbolic, and a number is needed here")
    if hasattr(value, "free_symbols"):
        kind = "complex" if value.is_number and value.is_real is False else "not a rational number"
        raise InputError(f"{quoted(str(value))} is {kind}; give a real decimal or a fraction")
    raise InputError(f"{quoted(value)} is not a number")


def _as_list(value: Any) -> list[Any] | None:
    """The items of anything list-like, or None for a scalar."""
    if isinstance(value, str | bytes | Mapping | set) or getattr(value, "ndim", 1) == 0:
        return None
    return list(value) if hasattr(value, "__len__") and hasattr(value, "__getitem__") else None


def shape_of(value: Any) -> tuple[int, ...] | None:
    """The sizes of what looks like a number, a flat list or a matrix, without reading it all."""
    if hasattr(value, "shape"):
        return tuple(value.shape)
    if isinstance(value, list | tuple):
        if not value or not (isinstance(value[0], list | tuple) or hasattr(value[0], "shape")):
            return (len(value),) if not value or shape_of(value[0]) == () else None
        row = value[0]
        return (len(value), *(row.shape if hasattr(row, "shape") else [len(row)]))
    if isinstance(value, str):
        return () if re.match(r"\s*[(+\N{MINUS SIGN}-]*\.?[0-9]", value) else None
    is_number = isinstance(value, numbers.Number | RationalFunction) or hasattr(
        value, "free_symbols"
    )
    return () if is_number and not isinstance(value, bool) else None


def _is_irrational(value: Any) -> bool:
    """Whether this is a sympy number such as sqrt(2), which only a double can stand for."""
    if not getattr(value, "is_number", False) or value.is_Rational or value.is_Float:
        return False
    return bool(value.evalf(30).is_Float)


def rounding_note(places: list[str]) -> str:
    """The warning about the places that `exact_matrix` lists."""
    listed = ", ".join(places[:6]) + ", ..." * (len(places) > 6)
    return f"Irrational numbers are rounded to doubles in {listed}."


def _check_size(name: str, *sizes: int) -> None:
    if any(size > MAX_STATES for size in sizes):
        raise InputError(f"{name} has more than {MAX_STATES:,} rows or columns, the limit")


def exact_matrix(
    value: Any,
    name: str,
    *,
    column: bool = False,
    max_digits: int = MAX_DIGITS,
    rounded: list[str] | None = None,
    read: Callable[[Any], Any] | None = None,
) -> Rows:
    """Read a matrix from nested lists, or a NumPy, SciPy or sympy matrix.

    A scalar is 1×1. A flat list is a row, or a column if `column` is set. The places of rounded
    and irrational numbers are added to the list `rounded`. Without it the latter are refused.
    `read` gives the formula for an entry that is no number, or None if it is no formula either.
    """
    if isinstance(value, Unreadable):
        raise InputError(f"{name} cannot be read: {value.reason}")
    shape = getattr(value, "shape", ())
    _check_size(name, *shape)
    if len(shape) > 2:
        raise InputError(f"{name} has {len(shape)} dimensions, but a matrix has two")
    if hasattr(value, "toarray"):
        value = value.toarray()
    elif getattr(value, "is_Matrix", False):
        value = value.tolist()
    elif hasattr(value, "__array__"):
        import numpy as np

        if np.ma.is_masked(value):
            raise InputError(f"{name} has masked entries")
        value = np.atleast_1d(np.asarray(value))  # a row of np.matrix would be a matrix again
        if value.dtype.kind == "b":
            value = value.astype(int)
        if value.dtype == np.float64 or value.dtype.kind in "iu":
            value = value.tolist()  # faster; a single would gain digits this way
    items = _as_list(value)
    if items is None:
        items = [value]
    _check_size(name, len(items))
    nested = [_as_list(item) for item in items]
    if all(row is None for row in nested):
        rows = [[item] for item in items] if column else [items]
    else:
        rows = [[item] if row is None else row for item, row in zip(items, nested, strict=True)]
    if not rows or not any(rows):
        raise InputError(f"{name} is empty")
    _check_size(name, len(rows[0]))

    def entry(i: int, j: int) -> Any:
        if not j:
            checkpoint()
        try:
            if rounded is not None and type(rows[i][j]) is Rounded:
                rounded.append(f"{name}({i + 1},{j + 1})")
            try:
                return exact_number(rows[i][j], max_digits)
            except InputError:
                if read and (formula := read(rows[i][j])) is not None:
                    return formula
                raise
        except InputError as error:
            if rounded is not None and _is_irrational(rows[i][j]):
                rows[i][j] = Rounded(exact_number(rows[i][j].evalf(30)))
                return entry(i, j)
            raise InputError(f"{name}, row {i + 1}, column {j + 1}: {error}") from None

    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(
                f"{name} is ragged: row {i + 1} has {len(row)} entries and row 1 has {len(rows[0])}"
            )
    return tuple(tuple(entry(i, j) for j in range(len(row))) for i, row in enumerate(rows))
