"""The keys of a saved result, each of them checked or else named as not checked."""

import math
from collections.abc import Mapping
from numbers import Number
from typing import Any

from morgan_search.algebra.rationals import to_float
from morgan_search.errors import InputError
from morgan_search.limits import MAX_GAIN_DIGITS
from morgan_search.model.entries import exact_number

_ROUNDING = 1e-9  # of a figure that was rounded to a double and written out
_MOST_NAMED, _LONGEST_KEY = 30, 40


def number(value: Any) -> float:
    """A figure of a result as a double, or NaN if it is none. JSON has null for infinity."""
    if isinstance(value, bool) or not isinstance(value, Number):
        return math.inf if value is None else math.nan
    try:
        return value if isinstance(value, float) else to_float(exact_number(value, MAX_GAIN_DIGITS))
    except InputError:
        return math.nan


def agrees(given: Any, right: Any) -> bool:
    """Whether a saved value is the right one. Only doubles may differ, in their last digits."""
    if isinstance(right, Mapping):
        same_keys = isinstance(given, Mapping) and given.keys() == right.keys()
        return same_keys and all(agrees(given[key], right[key]) for key in right)
    if isinstance(right, list | tuple):
        same_length = isinstance(given, list | tuple) and len(given) == len(right)
        return same_length and all(map(agrees, given, right))
    if isinstance(right, bool | str | None):
        return isinstance(given, type(right)) and bool(given == right)
    if isinstance(right, int):
        return not math.isnan(number(given)) and bool(given == right)
    if not math.isfinite(right):
        return not math.isfinite(number(given))
    return math.isclose(number(given), right, rel_tol=_ROUNDING)


class Claims:
    """A result, and which of its keys have been checked. `a.b` is the key b within a."""

    def __init__(self, saved: Mapping[str, Any]) -> None:
        self.saved = self._whole = saved
        self._checked = {"format"}
        self.false: list[str] = []
        """The keys whose values are wrong."""

    def keep_only(self, *keys: str) -> None:
        """Set the other keys aside, since they answer another question. They stay unchecked."""
        kept: dict[str, Any] = {}
        for key in keys:
            outer, _, inner = key.partition(".")
            if (value := self.get(key)) is not None:
                kept[outer] = {**kept.get(outer, {}), inner: value} if inner else value
        self.saved = kept

    def get(self, key: str) -> Any:
        """The value of a key, or None."""
        value: Any = self.saved
        for part in key.split("."):
            value = value.get(part) if isinstance(value, Mapping) else None
        return value

    def settle(self, *keys: str, holds: bool = True) -> None:
        """Record that these keys were checked."""
        self._checked.update(keys)
        self.false += [] if holds else keys

    def require(self, key: str, right: Any) -> None:
        """A key that is there must have this value."""
        if (given := self.get(key)) is not None:
            self.settle(key, holds=agrees(given, right))

    def confirm(self, key: str, right: Any) -> None:
        """The same for a name, or the like. Another value is not wrong, but stays unchecked."""
        if agrees(self.get(key), right):
            self.settle(key)

    def fault(self) -> str | None:
        """Which values are wrong, in words."""
        names = ", ".join(f"'{key}'" for key in dict.fromkeys(self.false))
        return f"the result is wrong about {names}" if names else None

    def unchecked(self) -> tuple[str, ...]:
        """The keys that say something and were not checked."""
        opened = {key.partition(".")[0] for key in self._checked if "." in key}
        keys = []
        for key, value in self._whole.items():
            inner = key in opened and isinstance(value, Mapping)
            pairs = [(f"{key}.{k}", v) for k, v in value.items()] if inner else [(str(key), value)]
            keys += [k for k, v in pairs if v is not None and not {k, key} & self._checked]
        names = ["".join(c if c.isprintable() else " " for c in k[:_LONGEST_KEY]) for k in keys]
        return (*names[:_MOST_NAMED], *["…"] * (len(names) > _MOST_NAMED))
