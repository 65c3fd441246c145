"""Every plant of one shape with few nonzero entries, by number and without a list of them."""

import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

from morgan_search.errors import InputError
from morgan_search.model.chains import Table, check_count
from morgan_search.model.entries import exact_number
from morgan_search.model.plant import Plant

_MOST_NONZERO = 100


class Enumeration(Sequence[Plant]):
    """The plants that `make` builds from rows of this width, those with the fewest entries first.

    `needed` says for each row whether it must have an entry.
    """

    def __init__(
        self,
        name: str,
        make: Callable[[Table, str], Plant],
        width: int,
        needed: Sequence[bool],
        nonzero: int,
        values: Sequence[int],
    ) -> None:
        check_count(nonzero, "nonzero", sum(needed), max(_MOST_NONZERO, sum(needed)))
        listed = isinstance(values, Sequence) and not isinstance(values, str)
        self._values: list[Any] = list(dict.fromkeys(map(exact_number, values))) if listed else []
        if not self._values or not all(self._values):
            raise InputError(f"values must be a list of numbers other than 0, not {values!r}")
        self._name, self._make, self._width, self._needed = name, make, width, needed
        self._one_row = [math.comb(width, k) * len(self._values) ** k for k in range(nonzero + 1)]
        # The ways to put exactly k entries into the rows from i on are self._ways[i][k].
        self._ways = [[1] + [0] * nonzero]
        for row in reversed(needed):
            later = self._ways[0]
            ways = (
                sum(self._one_row[own] * later[k - own] for own in range(row, k + 1))
                for k in range(nonzero + 1)
            )
            self._ways.insert(0, list(ways))
        if sum(self._ways[0]) > sys.maxsize:
            raise InputError(f"{name} has too many plants to number; allow fewer nonzero entries")

    def __len__(self) -> int:
        return sum(self._ways[0])

    def __repr__(self) -> str:
        return self._name

    def __getitem__(self, index: Any) -> Any:
        position = range(len(self))[index]
        if isinstance(position, range):
            return [self[k] for k in position]
        left, rest = _locate(position, self._ways[0])
        rows = []
        for needed, later in zip(self._needed, self._ways[1:], strict=True):
            sizes = [self._one_row[k] * later[left - k] * (k >= needed) for k in range(left + 1)]
            own, rest = _locate(rest, sizes)
            left -= own
            number, rest = divmod(rest, later[left])
            rows.append(self._row(own, number))
        return self._make(rows, f"{self._name}[{position}]")

    def _row(self, count: int, number: int) -> list[int]:
        """The row of this number, among those with so many entries."""
        row, column = [0] * self._width, 0
        number, weights = divmod(number, len(self._values) ** count)
        for after in reversed(range(count)):
            sizes = [math.comb(self._width - 1 - k, after) for k in range(column, self._width)]
            skipped, number = _locate(number, sizes)
            weights, value = divmod(weights, len(self._values))
            row[column + skipped] = self._values[value]
            column += skipped + 1
        return row


def _locate(number: int, sizes: Sequence[int]) -> tuple[int, int]:
    """Which of some consecutive blocks holds this number, and where."""
    block = 0
    while number >= sizes[block]:
        number -= sizes[block]
        block += 1
    return block, number
