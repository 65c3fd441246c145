"""Unstable rigid poles, turned into harmless row zeros or shown to be unavoidable.

Let every generic member of a stratum have the fixed pole z. A special member is a limit of
generic ones, Y = diag(ξ)·Ȳ with det Ȳ(z) = 0, so it too has that pole unless some row of Ȳ
vanishes at z. That row of Y then vanishes there once more often than a generic one does, which is
a linear condition. Branching over the rows therefore loses no stable member.

A rational row that vanishes at z vanishes at all roots of z's irreducible factor. A real row need
only take z and its complex conjugate, and then the condition is linear over a number field.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, product
from typing import Any

from morgan_search.algebra.extensions import Extension, degree_bound, split_off
from morgan_search.algebra.matrix import QQ, Poly
from morgan_search.algebra.number_fields import NumberField, field_of
from morgan_search.algebra.polynomials import descending, gcd, irreducible_factors
from morgan_search.algebra.roots import enclosures, is_stable
from morgan_search.deadline import Deadline
from morgan_search.model.structure import Structure
from morgan_search.synthesis.stability.strata import Strata, Stratum

_MAX_FIELD_DEGREE = 60  # at 100, even a plant of small integers gives thousands of digits
_MAX_FIELD_DIGITS = (
    40_000  # about those of its minimal polynomial; measured data reaches this first
)
_MOST_ROOTS = 5  # a factor with k roots may split at only one prime in k!


def _branches(strata: Strata, stratum: Stratum, factor: Poly) -> list[Stratum]:
    """For each row, the members in which it has the factor once more often than a generic one."""
    field, branches = strata.structure.prime_field, []
    for row, zeros in enumerate(strata.generic(stratum).row_zeros):
        divisors = list(stratum.divisors or [QQ.poly([1])] * len(stratum.degrees))
        while not zeros % field.poly(divisors[row].coeffs()):
            divisors[row] *= factor
        branches.append(replace(stratum, divisors=divisors))
    return branches


def _real_parts(factor: Poly, discrete: bool) -> list[tuple[list[Any], bool]]:
    """Balls around each real root or conjugate pair, and whether it is stable."""
    return [
        ([ball] if ball.imag.is_zero() else [ball, ball.conjugate()], stable)
        for ball, stable in enclosures(factor, discrete)
        if not ball.imag < 0
    ]


def _is_modest(factor: Poly, roots: Sequence[Any]) -> bool:
    """Whether the field in which these roots split off is small enough to compute in."""
    degree = degree_bound(factor, len(roots))
    digits = field_of(factor).matrix([factor.coeffs()]).digits()
    return degree <= _MAX_FIELD_DEGREE and degree**2 * digits <= _MAX_FIELD_DIGITS


def _modular_roots(structure: Structure, factor: Poly, count: int) -> tuple[Strata, list[Poly]]:
    """A prime modulo which the factor has so many roots z, and each s − z.

    They stand for its complex roots, but nothing tells which is which.
    """
    while True:
        fields, own = [structure.prime_field], field_of(factor)
        if isinstance(own, NumberField):
            fields = list(own.residue_fields(structure.prime_field.modulus))
        for field in fields:
            if len(roots := field.poly(factor.coeffs()).roots()) >= count:
                return Strata(structure), [QQ.poly([-int(z), 1]) for z, _ in roots[:count]]
        structure = Structure(structure.plant, structure.seed + 1)


def _pairings(roots: list[Poly], pairs: int) -> Iterator[list[Poly]]:
    """Every way to join some of the linear factors into so many pairs."""
    if not pairs:
        yield roots
    elif len(roots) >= 2 * pairs:
        first, *others = roots
        yield from ([first, *rest] for rest in _pairings(others, pairs))
        for k, second in enumerate(others):
            left = others[:k] + others[k + 1 :]
            yield from ([first * second, *rest] for rest in _pairings(left, pairs - 1))


class RowZeroBranching:
    """Splits strata until no unstable pole is rigid, or with `only` until that factor is not.

    `leaves` gives each row whole factors, and sets aside the places where a factor could be
    shared out instead. `irrational_leaves` takes those up.
    """

    def __init__(self, strata: Strata, deadline: Deadline, only: Poly | None = None) -> None:
        self._strata, self._deadline, self._only = strata, deadline, only
        self._discrete = strata.structure.plant.discrete
        self.met: list[Poly] = []
        """The factors that were branched on, over ℚ or a number field."""
        self._shared: list[tuple[Stratum, Poly]] = []
        self._roots: dict[tuple[Any, ...], tuple[Strata, list[Poly]]] = {}
        self._extensions: dict[tuple[Any, ...], Extension] = {}

    def leaves(self, stratum: Stratum) -> Iterator[Stratum]:
        """The solvable parts of a solvable stratum whose rigid poles are all harmless."""
        strata, pending, seen = self._strata.over(stratum.field), [stratum], []
        while pending:
            self._deadline.check()
            stratum = pending.pop()
            harmful = [f for f in strata.rigid(stratum) if self._is_harmful(f)]
            if not harmful:
                yield stratum
                continue
            factor = min(harmful, key=self._can_be_shared)
            known = (p for p in self.met if field_of(p) == field_of(factor))
            self.met += [factor] * (factor not in known)
            self._shared += [(stratum, factor)] * self._can_be_shared(factor)
            for branch in _branches(strata, stratum, factor):
                if branch not in seen and strata.solvable(branch):
                    pending.append(branch)
                seen.append(branch)

    def with_further_zeros(self, stratum: Stratum) -> Iterator[Stratum]:
        """The leaves in which rows take unstable zeros that they always have in some column."""
        strata, pending, seen = self._strata, [stratum], [stratum]
        for part in pending:
            spaces = [space.spanning() for space in strata.spaces(part, strata.structure.popov())]
            for row, space in product(range(len(spaces)), spaces):
                common = gcd(column.y[row] for column in space)
                for factor in filter(
                    self._is_harmful, irreducible_factors(common) if common else ()
                ):
                    branch = _branches(strata, part, factor)[row]
                    if branch not in seen and strata.solvable(branch):
                        pending.append(branch)
                        yield from self.leaves(branch)
                    seen.append(branch)

    def _is_harmful(self, factor: Poly) -> bool:
        return not is_stable(factor, self._discrete) if self._only is None else factor == self._only

    def _can_be_shared(self, factor: Poly) -> bool:
        """Whether a real row can take one root, or conjugate pair, without the other roots."""
        return len(_real_parts(factor, self._discrete)) > 1

    def is_complete(self) -> bool:
        """Whether the leaves so far hold every real member whose rigid poles are harmless."""
        return not any(self._is_open(*place) for place in self._shared)

    def _is_open(self, stratum: Stratum, factor: Poly) -> bool:
        """Whether some member may be rid of a root. Over ℚ, a prime tells without any field."""
        if stratum.field != QQ:
            return True
        return self._can_escape(stratum, *self._modulo(factor, 1))

    def _is_open_to_all(self, stratum: Stratum, factor: Poly) -> bool:
        """The same for all unstable roots at once, from the field of their product alone."""
        *_, roots = self._choices(factor)
        if stratum.field != QQ or not 2 < len(roots) <= _MOST_ROOTS:
            return True
        if not _is_modest(factor, roots):
            return True
        strata, linear = self._modulo(self._extension(factor, roots).factor, len(roots))
        pairs = sum(ball.imag > 0 for ball in roots)
        return any(self._can_escape(stratum, strata, way) for way in _pairings(linear, pairs))

    def _modulo(self, factor: Poly, count: int) -> tuple[Strata, list[Poly]]:
        if (key := (descending(factor), count)) not in self._roots:
            self._roots[key] = _modular_roots(self._strata.structure, factor, count)
        return self._roots[key]

    def _can_escape(self, stratum: Stratum, strata: Strata, factors: list[Poly]) -> bool:
        """Whether some member modulo a prime has no root of these factors as a fixed pole."""
        self._deadline.check()
        fixed, field = strata.generic(stratum).decoupling_polynomial, strata.structure.prime_field
        for factor in factors:
            if not fixed % field.poly(factor.coeffs()):
                branches = filter(strata.solvable, _branches(strata, stratum, factor))
                return any(self._can_escape(branch, strata, factors) for branch in branches)
        return True

    def irrational_leaves(self) -> Iterator[Stratum]:
        """The leaves that whole factors miss, by rising degree of their field.

        Afterwards `is_complete` holds, unless some field would be too large.
        """
        queue: list[tuple[int, int, Stratum, Poly, list[Any]]] = []
        serial, too_large = count(), []
        while True:
            for stratum, factor in self._shared:
                if self._is_open(stratum, factor) and self._is_open_to_all(stratum, factor):
                    one, *others = self._choices(factor)
                    if not _is_modest(factor, one):
                        too_large.append((stratum, factor))
                    for roots in (r for r in (*others, one) if _is_modest(factor, r)):
                        degree = degree_bound(factor, len(roots))
                        heapq.heappush(queue, (degree, next(serial), stratum, factor, roots))
            if not queue:
                self._shared = too_large
                return
            self._shared = []
            yield from self._split(*heapq.heappop(queue)[2:])

    def _choices(self, factor: Poly) -> list[list[Any]]:
        """Roots to give to one row. The first choice, one unstable root or pair, loses nothing.

        All unstable roots at once is a short cut, which often needs a smaller field.
        """
        parts = _real_parts(factor, self._discrete)
        unstable = sorted((balls for balls, stable in parts if not stable), key=len)
        together = [ball for balls in unstable for ball in balls]
        return [unstable[0], *[together] * (1 < len(unstable) < len(parts))]

    def _extension(self, factor: Poly, roots: Sequence[Any]) -> Extension:
        key = field_of(factor), descending(factor), len(roots)  # the `_choices` differ in size
        if key not in self._extensions:
            self._extensions[key] = split_off(factor, roots)
        return self._extensions[key]

    def _split(self, stratum: Stratum, factor: Poly, roots: Sequence[Any]) -> Iterator[Stratum]:
        """The leaves in which some row has these roots."""
        extension = self._extension(factor, roots)
        strata = self._strata.over(extension.field)
        known = self._strata.over(stratum.field).rigid(stratum)
        strata.known += [extension.factor, extension.embed(factor) // extension.factor]
        strata.known += [extension.embed(f) for f in known if f != factor]
        divisors = stratum.divisors or [QQ.poly([1])] * len(stratum.degrees)
        stratum = replace(stratum, divisors=list(map(extension.embed, divisors)))
        for branch in filter(strata.solvable, _branches(strata, stratum, extension.factor)):
            yield from self.leaves(branch)
