"""Whether the cases and steps of a certificate leave out no family and no list of degrees.

This needs the controllability indices and nothing else of the plant. What each step claims is
checked in `steps`.
"""

from collections.abc import Iterator, Mapping, Sequence
from heapq import heappop, heappush
from operator import le
from typing import Any, NamedTuple

from morgan_search.deadline import checkpoint
from morgan_search.verifier.certificates.admissible import Families, Numbers
from morgan_search.verifier.certificates.proof_fields import (
    InvalidProof,
    Record,
    at,
    choice,
    format_tuple,
    integer,
    integers,
    items,
    record,
    require,
)

Rules = Mapping[str, tuple[str, ...]]
"""The rules that a kind of certificate may use, each with the keys of its witness."""

REFUTING: Rules = {
    "degree_sum": (),
    "output_rank": ("column",),
    "raise_all": ("outputs", "relations"),
    "raise_one": ("column", "outputs", "relations"),
    "shrunk_subspace": ("subspace", "deficiency"),
    "minors": (),
    "split": (),
}


class Claim(NamedTuple):
    """A step about the solutions whose family has a prefix, and whose orders are at least these."""

    prefix: Numbers
    orders: Numbers
    """The relative degrees r, and then for each pole the order k_i to which output i vanishes."""
    rule: str
    outputs: Numbers
    """Those that the step raises, from 0."""
    fields: Record
    pole: int = 0
    """Where it raises them: at this pole, from 1, or for 0 at infinity."""

    def place(self) -> str:
        """Where the step stands in the certificate."""
        return f"case {format_tuple(self.prefix)}, step at {format_tuple(self.orders)}"


Cases = Mapping[Numbers, Mapping[Numbers, Claim]]
"""The steps, by their prefix and their orders."""


def read_outputs(fields: Record, m: int) -> Numbers:
    """The outputs that a step raises, from 0."""
    listed = items(fields["outputs"], "outputs", 1, m) if "outputs" in fields else ()
    return tuple(integer(i, "outputs", 1, m) - 1 for i in listed)


def successors(claim: Claim, m: int) -> list[Numbers]:
    """The orders to which a step hands on its solutions: all outputs raised, or each alone."""
    places = [m * claim.pole + i for i in claim.outputs]
    groups = [places] if claim.rule == "raise_all" else [[place] for place in places]
    return [tuple(k + (i in group) for i, k in enumerate(claim.orders)) for group in groups]


def _read_step(step: Any, prefix: Numbers, m: int, n: int, rules: Rules, poles: int) -> Claim:
    rule = choice(step, "a step", "rule", rules)
    keys = ("degrees", "zeros") if poles else ("degrees",)
    fields = record(step, f"a {rule} step", (*keys, "rule", *rules[rule]))
    orders = integers(fields["degrees"], "degrees", (m, m), n + 1)
    for zeros in items(fields.get("zeros", ()), "zeros", poles, poles):
        orders += integers(zeros, "zeros", (m, m), n + 1)
    pole = 0 if fields.get("pole") is None else integer(fields["pole"], "pole", 1, poles)
    return Claim(prefix, orders, rule, read_outputs(fields, m), fields, pole)


def read_cases(listed: Any, outputs: int, states: int, rules: Rules, poles: int = 0) -> Cases:
    """The cases of a certificate for a plant of this size, each of them once."""
    cases: dict[Numbers, dict[Numbers, Claim]] = {}
    for entry in items(listed, "cases"):
        checkpoint()
        fields = record(entry, "a case", ("prefix", "steps"))
        prefix = integers(fields["prefix"], "prefix", (0, outputs), states)
        require(prefix not in cases, f"there are two cases {format_tuple(prefix)}")
        steps = cases[prefix] = {}
        with at(f"case {format_tuple(prefix)}"):
            for step in items(fields["steps"], "steps", 1):
                claim = _read_step(step, prefix, outputs, states, rules, poles)
                require(claim.orders not in steps, f"two steps are at {format_tuple(claim.orders)}")
                steps[claim.orders] = claim
    return cases


class Coverage:
    """Follows the steps from the lowest orders on. With `every`, it goes on above a solution."""

    def __init__(self, cases: Cases, families: Families, poles: int = 0, every: bool = False):
        self._cases, self._families, self._every = cases, families, every
        self._origin = (0,) * (families.outputs * (1 + poles))

    def claims(self, only: Numbers | None = None) -> Iterator[Claim]:
        """The steps that cover all families, or `only` one, in the order of the proof.

        It raises at a gap, and at a spare case or step. Each step is handed out before it is
        followed, so a false one cannot cause further work.
        """
        families, unused = self._families, set(self._cases)
        admissible = families.begins_one(()) if only is None else only in families
        waiting = [(only or (), [self._origin])] if admissible else []
        while waiting:
            prefix, starts = waiting.pop()
            uncovered = f" that begin with {format_tuple(prefix)}" if prefix else ""
            require(prefix in unused, f"no case covers the families{uncovered}")
            unused.remove(prefix)
            splits = []
            for claim in self._follow(prefix, starts):
                if claim.rule == "split":
                    splits.append(claim.orders)
                yield claim
            if splits:
                waiting += [(longer, splits) for longer in reversed(families.extensions(prefix))]
        if unused:
            raise InvalidProof(f"nothing leads to the case {format_tuple(min(unused))}")

    def _follow(self, prefix: Numbers, starts: Sequence[Numbers]) -> Iterator[Claim]:
        """The steps that one case needs, by the rising sum of their orders."""
        m = self._families.outputs
        whole = len(prefix) == m
        highest = sum(prefix) if whole else self._families.order
        waiting = sorted((sum(orders), orders) for orders in starts)
        unused, seen = dict(self._cases[prefix]), set(starts)
        covered: list[Numbers] = []  # with all that lies above them
        name = f"case {format_tuple(prefix)}"
        while waiting:
            checkpoint()
            total, orders = heappop(waiting)
            if any(all(map(le, lower, orders)) for lower in covered):
                continue
            require(orders in unused, f"{name}: no step covers the degrees {format_tuple(orders)}")
            claim = unused.pop(orders)
            with at(claim.place()):
                require(
                    (claim.rule == "degree_sum") == (total > highest),
                    f"the rule is degree_sum exactly where the sum exceeds {highest}",
                )
                require(claim.rule != "split" or not whole, "a whole family cannot be split")
            yield claim
            if claim.rule == "solved" and self._every:
                claim = claim._replace(outputs=tuple(range(m)))
            elif claim.rule in ("split", "solved"):
                covered.append(orders)
            for above in set(successors(claim, m)) - seen:
                seen.add(above)
                heappush(waiting, (sum(above), above))
        if unused:
            raise InvalidProof(f"{name}: nothing leads to the step at {format_tuple(min(unused))}")
