"""Whether the cases and steps of a certificate leave out no family and no list of degrees.

This needs the controllability indices and nothing else of the plant. What each step claims is
checked in `steps`.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import product
from operator import le
from typing import Any, NamedTuple

from morgan_search.verifier.proof_fields import (
    Record,
    at,
    choice,
    format_tuple,
    integers,
    items,
    record,
    require,
)

Numbers = tuple[int, ...]

WITNESSES = {
    "degree_sum": (),
    "output_rank": ("column",),
    "raise_all": ("outputs", "relations"),
    "raise_one": ("column", "outputs", "relations"),
    "shrunk_subspace": ("subspace", "deficiency"),
    "minors": (),
    "split": (),
}
"""The rules, each with the keys of its witness."""


class Claim(NamedTuple):
    """A step about the solutions whose family has a prefix, at relative degrees of at least r."""

    prefix: Numbers
    degrees: Numbers
    rule: str
    outputs: Numbers
    """Those that the step raises, from 0."""
    fields: Record

    def place(self) -> str:
        """Where the step stands in the certificate."""
        return f"case {format_tuple(self.prefix)}, step at {format_tuple(self.degrees)}"


class Case(NamedTuple):
    """The steps for the families with one prefix, by their lists r."""

    prefix: Numbers
    steps: dict[Numbers, Claim]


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


def _read_step(step: Any, prefix: Numbers, m: int, n: int) -> Claim:
    rule = choice(step, "a step", "rule", WITNESSES)
    fields = record(step, f"a {rule} step", ("degrees", "rule", *WITNESSES[rule]))
    degrees = integers(fields["degrees"], "degrees", (m, m), n + 1)
    named = integers(fields["outputs"], "outputs", (1, m), m) if "outputs" in fields else ()
    return Claim(prefix, degrees, rule, tuple(i - 1 for i in named), fields)


def read_cases(listed: Any, outputs: int, states: int) -> list[Case]:
    """The cases of a certificate for a plant of this size, each of them once."""
    cases: dict[Numbers, Case] = {}
    for entry in items(listed, "cases"):
        fields = record(entry, "a case", ("prefix", "steps"))
        prefix = integers(fields["prefix"], "prefix", (0, outputs), states)
        require(prefix not in cases, f"there are two cases {format_tuple(prefix)}")
        steps: dict[Numbers, Claim] = {}
        with at(f"case {format_tuple(prefix)}"):
            for step in items(fields["steps"], "steps", 1):
                claim = _read_step(step, prefix, outputs, states)
                require(
                    claim.degrees not in steps, f"two steps are at {format_tuple(claim.degrees)}"
                )
                steps[claim.degrees] = claim
        cases[prefix] = Case(prefix, steps)
    return list(cases.values())


def _successors(claim: Claim) -> list[Numbers]:
    groups = [claim.outputs] if claim.rule == "raise_all" else [(i,) for i in claim.outputs]
    return [tuple(r + (i in group) for i, r in enumerate(claim.degrees)) for group in groups]


def _follow(case: Case, starts: Sequence[Numbers], order: int) -> Iterator[Claim]:
    """The steps that one case needs, by rising Σr. No solution in it has a Σr above `order`."""
    waiting = sorted((sum(degrees), degrees) for degrees in starts)
    unused, seen = dict(case.steps), set(starts)
    splits: list[Numbers] = []
    name = f"case {format_tuple(case.prefix)}"
    while waiting:
        total, degrees = heappop(waiting)
        if any(all(map(le, split, degrees)) for split in splits):
            continue
        require(
            degrees in unused,
            f"{name}: no step covers the relative degrees {format_tuple(degrees)}",
        )
        claim = unused.pop(degrees)
        require(
            (claim.rule == "degree_sum") == (total > order),
            f"{claim.place()}: the rule is degree_sum exactly where the sum exceeds {order}",
        )
        yield claim
        if claim.rule == "split":
            splits.append(degrees)
        for above in set(_successors(claim)) - seen:
            seen.add(above)
            heappush(waiting, (sum(above), above))
    require(
        not unused, f"{name}: nothing leads to the step at {format_tuple(min(unused, default=()))}"
    )


def covering_claims(cases: Sequence[Case], families: Families) -> Iterator[Claim]:
    """The steps in the order of the proof. It raises at a gap, and at a spare case or step.

    Each step is handed out before it is followed, so a false one cannot cause further work.
    """
    unused = {case.prefix: case for case in cases}
    waiting: list[tuple[Numbers, list[Numbers]]] = []
    if families.begins_one(()):
        waiting.append(((), [(0,) * families.outputs]))
    while waiting:
        prefix, starts = waiting.pop()
        uncovered = (
            f"the families that begin with {format_tuple(prefix)}" if prefix else "the families"
        )
        require(prefix in unused, f"no case covers {uncovered}")
        whole, splits = len(prefix) == families.outputs, []
        for claim in _follow(unused.pop(prefix), starts, sum(prefix) if whole else families.order):
            if claim.rule == "split":
                require(not whole, f"{claim.place()}: a whole family cannot be split")
                splits.append(claim.degrees)
            yield claim
        if splits:
            waiting += [(longer, splits) for longer in reversed(families.extensions(prefix))]
    require(not unused, f"nothing leads to the case {format_tuple(min(unused, default=()))}")
