"""The kinds of value in a script, beside matrices, texts, structs (`dict`) and models (`System`).

A plain list holds rows of texts, which serve as names only.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from morgan_search.files.variables import Part
from morgan_search.model.entries import Unreadable

Array = NDArray[Any]

COMPLEX = "the value is complex, and only real plants are supported"


class String(str):
    """A text in double quotes. In brackets these form an array; others join up."""


class Cell(list[list[Any]]):
    """A cell array, as its rows. `grid` holds the same values as a matrix does."""

    def __init__(self, grid: Array) -> None:
        super().__init__(grid.tolist())
        self.grid = grid

    @staticmethod
    def of(rows: list[list[Any]]) -> "Cell":
        """From rows of equal length."""
        grid = np.empty((len(rows), len(rows[0]) if rows else 0), object)
        for i, row in enumerate(rows):
            for j, item in enumerate(row):
                grid[i, j] = item
        return Cell(grid)


class Listed(tuple[Any, ...]):
    """The values of `c{:}`, which stand for as many arguments. A plain tuple holds results."""


@dataclass(frozen=True, eq=False)
class Complex:
    """A complex matrix. It serves for zeros and poles."""

    re: Array
    im: Array


def complex_of(re: Array, im: Array) -> Complex | Array:
    """A matrix is real if it can be."""
    return Complex(re, im) if any(im.flat) else re


@dataclass(frozen=True)
class Derived(Unreadable):
    """A value that is unknown because another one is, for the reason `origin`."""

    origin: str


class UnknownError(Exception):
    """An expression has no known value."""

    def __init__(self, value: Unreadable) -> None:
        self.value = value


class RefusalError(Exception):
    """The whole script is refused, whatever the plant needs of it."""


def is_unknown(value: Any) -> bool:
    """A `Part` is known well enough to be stored, and to be put together again."""
    return isinstance(value, Unreadable) and not isinstance(value, Part)


def known(value: Any, name: str = "", line: str = "") -> Any:
    """The value, if it is known. `name` is how the script refers to it in this line."""
    if not is_unknown(value):
        return value
    if not name:
        raise UnknownError(value)
    origin = value.origin if isinstance(value, Derived) else value.reason
    raise UnknownError(Derived(f"line {line}: {name} is not known ({origin})", origin))
