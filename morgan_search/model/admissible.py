"""𝓘, the admissible families, and 𝓜, the charts."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, combinations
from math import comb
from operator import le

Family = tuple[int, ...]
"""Closed-loop controllability indices σ̃, ascending. A shorter tuple is a prefix of families."""

Chart = tuple[int, ...]
"""An 𝓜_j: the positions, from 1, of the chain ends at which the rows of M(s) hold s."""

Degrees = tuple[int, ...]
"""Closed-loop relative degrees r, one per output."""


def format_tuple(numbers: Sequence[int]) -> str:
    """A family, a chart or a list of degrees, as the paper prints it."""
    return f"({','.join(map(str, numbers))})"


def minimal_lists(lists: Iterable[Degrees]) -> tuple[Degrees, ...]:
    """The lists that are above no other, in ascending order."""
    ordered = sorted(set(lists))
    return tuple(
        r for k, r in enumerate(ordered) if not any(all(map(le, s, r)) for s in ordered[:k])
    )


class AdmissibleFamilies:
    """𝓘, in the paper's lexicographic order. It is counted and indexed without being listed.

    σ̃ is admissible when each σ̃_1 + ... + σ̃_i is at most the sum of the σ_t ≤ σ̃_i (the paper's
    Theorem 3.2), and it has no more zeros than σ has.

    >>> families = AdmissibleFamilies((1, 1, 3, 4), 3)
    >>> len(families), families[7], (1, 2, 4) in families
    (9, (1, 4, 4), False)
    """

    def __init__(self, sigma: Sequence[int], outputs: int) -> None:
        self.sigma = tuple(sigma)
        self.outputs = outputs
        self.order = sum(sigma)
        sums = [0, *accumulate(sigma)]
        self._room = [sums[bisect_right(sigma, d)] for d in range(self.order + 1)]
        self._counts: dict[tuple[int, int, int], int] = {}
        self._next: dict[tuple[int, int, int], tuple[int, ...]] = {}

    def _choices(self, length: int, last: int, total: int) -> Iterator[int]:
        """The next indices that the inequalities allow, before looking further ahead."""
        for d in range(last, (self.order - total) // (self.outputs - length) + 1):
            if total + d <= self._room[d] and (d or length < self.sigma.count(0)):
                yield d

    def _count(self, length: int, last: int, total: int) -> int:
        if length == self.outputs:
            return 1
        key = (length, last, total)
        if key not in self._counts:
            self._counts[key] = sum(
                self._count(length + 1, d, total + d) for d in self._choices(*key)
            )
        return self._counts[key]

    def count(self, prefix: Family = ()) -> int:
        """How many families start with an admissible prefix. Unlike `len`, it has no limit."""
        return self._count(len(prefix), prefix[-1] if prefix else 0, sum(prefix))

    def next_indices(self, prefix: Family = ()) -> tuple[int, ...]:
        """The indices that can follow a prefix on the way to some family."""
        key = (len(prefix), prefix[-1] if prefix else 0, sum(prefix))
        if key not in self._next:
            choices = self._choices(*key) if len(prefix) < self.outputs else ()
            self._next[key] = tuple(d for d in choices if self._count(key[0] + 1, d, key[2] + d))
        return self._next[key]

    def children(self, prefix: Family = ()) -> list[Family]:
        """The prefixes one longer that lead to some family."""
        return [(*prefix, d) for d in self.next_indices(prefix)]

    def below(self, prefix: Family) -> Iterator[Family]:
        """The families that start with an admissible prefix."""
        if len(prefix) == self.outputs:
            yield prefix
        for child in self.children(prefix):
            yield from self.below(child)

    def degree_bounds(self, prefix: Family) -> Family:
        """The largest value of each of the m indices among ascending tuples with this prefix."""
        if not (missing := self.outputs - len(prefix)):
            return prefix
        last, spare = prefix[-1] if prefix else 0, self.order - sum(prefix)
        return (*prefix, *((spare - k * last) // (missing - k) for k in range(missing)))

    def __iter__(self) -> Iterator[Family]:
        return self.below(())

    def __len__(self) -> int:
        return self.count()

    def __contains__(self, family: Sequence[int]) -> bool:
        given = tuple(family)
        return len(given) == self.outputs and all(
            given[j] in self.next_indices(given[:j]) for j in range(self.outputs)
        )

    def __getitem__(self, index: int) -> Family:
        """𝓘(index + 1)."""
        if not -self.count() <= index < self.count():
            raise IndexError(index)
        index %= self.count()
        prefix: Family = ()
        while len(prefix) < self.outputs:
            for prefix in self.children(prefix):  # noqa: B020
                if index < self.count(prefix):
                    break
                index -= self.count(prefix)
        return prefix


class Charts:
    """𝓜: every choice of ℓ − m chains, named by their ends, in lexicographic order.

    Chains of length 0 have no state, and get the positions ..., −1, 0.

    >>> list(Charts((1, 1, 3, 4), 3))
    [(1,), (2,), (5,), (9,)]
    """

    def __init__(self, sigma: Sequence[int], outputs: int) -> None:
        empty = list(sigma).count(0)
        self.ends = tuple(end or t + 1 - empty for t, end in enumerate(accumulate(sigma)))
        self.size = len(sigma) - outputs

    def count(self) -> int:
        """How many charts there are."""
        return comb(len(self.ends), self.size) if self.size >= 0 else 0

    def chains(self, chart: Chart) -> list[int]:
        """The chains, from 0, that a chart names."""
        return [self.ends.index(end) for end in chart]

    def other_chains(self, chart: Chart) -> list[int]:
        """The m chains outside a chart, which the new inputs drive."""
        return [t for t, end in enumerate(self.ends) if end not in chart]

    def __iter__(self) -> Iterator[Chart]:
        return combinations(self.ends, self.size) if self.size >= 0 else iter(())

    def __len__(self) -> int:
        return self.count()

    def __contains__(self, chart: Sequence[int]) -> bool:
        return len(chart) == self.size and list(chart) == [e for e in self.ends if e in chart]
