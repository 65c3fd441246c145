"""The admissible families, as the checker lists them for itself."""

from collections import Counter
from collections.abc import Iterator
from itertools import product

Numbers = tuple[int, ...]


class Families:
    """The ascending m-tuples that can be the controllability indices of a decoupled loop."""

    def __init__(self, sigma: Numbers, outputs: int) -> None:
        self.outputs = outputs
        self.order = sum(sigma)
        self._zeros = sigma.count(0)
        self._capacity = [sum(s for s in sigma if s <= d) for d in range(self.order + 1)]

    def _fits(self, length: int, total: int, index: int) -> bool:
        """Whether an index may follow `length` others that add up to `total`."""
        return total + index <= self._capacity[index] and (index > 0 or length < self._zeros)

    def _next(self, prefix: Numbers) -> Iterator[Numbers]:
        total = sum(prefix)
        for index in range(max(prefix, default=0), self.order - total + 1):
            if self._fits(len(prefix), total, index):
                yield (*prefix, index)

    def begins_one(self, prefix: Numbers) -> bool:
        """Whether some family has a prefix that fits so far. The least indices leave most room."""
        longer: Numbers | None = prefix
        while longer is not None and len(longer) < self.outputs:
            longer = next(self._next(longer), None)
        return longer is not None

    def __contains__(self, family: Numbers) -> bool:
        return all(family[: j + 1] in self._next(family[:j]) for j in range(self.outputs))

    def extensions(self, prefix: Numbers) -> list[Numbers]:
        """The prefixes of families that are one index longer."""
        return [longer for longer in self._next(prefix) if self.begins_one(longer)]

    def largest(self, prefix: Numbers) -> Numbers:
        """A bound on each of the m indices of the families with a prefix."""
        bounds, left = list(prefix), self.order - sum(prefix)
        for sharing in range(self.outputs - len(prefix), 0, -1):
            bounds.append(left // sharing)
            left -= max(prefix, default=0)
        return tuple(bounds)

    def count(self) -> int:
        """How many families there are."""
        totals = [Counter({0: 1}), *(Counter[int]() for _ in range(self.outputs))]
        for index, length in product(range(self.order + 1), range(self.outputs)):
            if index * (self.outputs - length) <= self.order:
                for total, ways in totals[length].items():
                    if self._fits(length, total, index):
                        totals[length + 1][total + index] += ways
        return totals[-1].total()
