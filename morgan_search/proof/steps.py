"""The steps of the degree search, written out with exact witnesses for every family.

The search runs modulo the prime and only says which rule applies where. Each witness is then
computed over the rationals, in the canonical form that the checker demands.
"""

from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache
from operator import le
from typing import Any

from morgan_search.algebra.linear_spaces import left_kernel, shrunk_subspace
from morgan_search.algebra.matrix import QQ, Matrix, beside
from morgan_search.algebra.rationals import to_fraction, to_text
from morgan_search.backends.linear.degree_search import DegreeSearch, Rule, Step
from morgan_search.backends.linear.reduced_basis import ReducedBasis
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Degrees, Family
from morgan_search.model.member import Column
from morgan_search.model.structure import Structure

Fields = dict[str, Any]

UNLUCKY = "the random prime was unlucky for this plant; try another seed"
_ATTEMPTS = 3  # a random member can fall short of the highest rank


class NoCertificate(Exception):
    """The answer stands, but has no proof that the checker takes. The message says why."""


def written(matrix: Matrix) -> list[list[str]]:
    """A rational matrix as rows of `p/q` strings."""
    return [[to_text(to_fraction(x)) for x in row] for row in matrix.rows()]


class _Witnesses:
    """The exact side of the steps. Nothing rational is computed until a witness needs it."""

    def __init__(self, structure: Structure, deadline: Deadline) -> None:
        self.structure = structure
        self.deadline = deadline
        self.rng = structure.rng("proof")
        self._bases: dict[Degrees, ReducedBasis] = {}
        self._blocks = lru_cache(maxsize=64)(self._spanning_blocks)

    def fields(self, prefix: Family, step: Step) -> Fields:
        """The rule of a step, with its witness."""
        if step.rule is Rule.DEGREE_SUM:
            return {"rule": "degree_sum"}
        if step.rule is Rule.OUTPUT_RANK:
            return {"rule": "output_rank", "column": step.column}
        if step.rule is Rule.RAISE_ALL:
            return {"rule": "raise_all", **self._relations(prefix, step)}
        if step.rule is Rule.RAISE_ONE:
            return {"rule": "raise_one", "column": step.column, **self._relations(prefix, step)}
        if step.rule is Rule.RANK_DEFICIENT:
            return self._deficiency(prefix, step.degrees)
        return {"rule": "split"}

    def _basis(self, degrees: Degrees) -> ReducedBasis:
        if not self._bases:
            first = ReducedBasis.start(self.structure.popov(), (), QQ.random(self.rng))
            self._bases[first.degrees] = first
        if degrees not in self._bases:
            basis = self._bases[max((r for r in self._bases if all(map(le, r, degrees))), key=sum)]
            for output, r in enumerate(degrees):
                while basis.degrees[output] < r:
                    self.deadline.check()
                    basis = basis.raised(output)
            self._bases[degrees] = basis
        return self._bases[degrees]

    def _relations(self, prefix: Family, step: Step) -> Fields:
        basis = self._basis(step.degrees)
        bound = self.structure.families.degree_bounds(prefix)[step.column - 1]
        leading = basis.eta.take(columns=range(bisect_right(basis.deltas, bound)))
        relations = left_kernel(leading, sorted({*step.outputs, *basis.silent(bound)}))
        if relations.height <= self.structure.outputs - step.column:
            raise ArithmeticError(UNLUCKY)
        return {"outputs": [i + 1 for i in step.outputs], "relations": written(relations)}

    def _spanning_blocks(self, degrees: Degrees, degree: int) -> list[Matrix]:
        """The blocks of Q_B for a basis of the columns of one degree."""
        basis = self._basis(degrees)
        chains = len(basis.form.sigma)
        return [
            Column(basis.form, degree, [v.left_shift(shift) for v in polys[:chains]]).block
            for delta, polys in basis.generators
            for shift in range(degree - delta + 1)
        ]

    def _deficiency(self, prefix: Family, degrees: Degrees) -> Fields:
        basis, spaces = self._basis(degrees), [self._blocks(degrees, d) for d in prefix]
        for _ in range(_ATTEMPTS):
            self.deadline.check()
            member = beside(*(basis.random_column(d, self.rng).block for d in prefix))
            if member.rank() == member.width:
                raise ArithmeticError(UNLUCKY)
            if found := shrunk_subspace(spaces, prefix, member):
                subspace = [written(part) for part in found[0]]
                return {"rule": "shrunk_subspace", "subspace": subspace, "deficiency": found[1]}
        return {"rule": "minors"}


def family_cases(
    structure: Structure,
    deadline: Deadline,
    only: Family | None = None,
    pair: Callable[[Family, Degrees], Fields] | None = None,
    every: bool = False,
) -> list[Fields]:
    """The cases that cover every admissible family, in the order of 𝓘, or `only` one.

    `pair` gives the gains of a family at a list that it reaches, and `every` asks for the lists
    above the minimal ones too. Without `pair`, a decouplable family raises `ArithmeticError`,
    before any exact work is done.
    """
    search, m = DegreeSearch(structure, structure.prime_field, deadline), structure.outputs
    admissible = structure.families.count() if only is None else only in structure.families
    walks: list[tuple[Family, list[Step]]] = []
    waiting = [(only or (), [(0,) * m])] if admissible else []
    while waiting:
        prefix, starts = waiting.pop()
        steps = list(search.walk(prefix, starts, every and len(prefix) == m))
        walks.append((prefix, steps))
        if passed := [step.degrees for step in steps if step.rule is Rule.SOLVED]:
            if len(prefix) == m and pair is None:
                raise ArithmeticError(f"the plant is decouplable, with the family {prefix}")
            waiting += [(child, passed) for child in reversed(structure.families.children(prefix))]

    witnesses = _Witnesses(structure, deadline)

    def entry(prefix: Family, step: Step) -> Fields:
        deadline.check()
        if pair and step.rule is Rule.SOLVED and len(prefix) == m:
            return {"degrees": list(step.degrees), "rule": "solved", **pair(prefix, step.degrees)}
        return {"degrees": list(step.degrees), **witnesses.fields(prefix, step)}

    return [
        {"prefix": list(prefix), "steps": [entry(prefix, step) for step in steps]}
        for prefix, steps in walks
    ]
