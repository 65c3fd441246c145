"""Unstable rigid poles, turned into harmless row zeros or shown to be unavoidable.

Let every generic member of a stratum have the fixed pole z. A special member is a limit of
generic ones, Y = diag(ξ)·Ȳ with det Ȳ(z) = 0, so it too has that pole unless some row of Ȳ
vanishes at z. That row of Y then vanishes there once more often than a generic one does, which is
a linear condition. Branching over the rows therefore loses no stable member.
"""

from collections.abc import Iterator
from dataclasses import replace

from morgan_search.algebra.matrix import QQ, Poly
from morgan_search.algebra.roots import factor_roots, is_stable
from morgan_search.deadline import Deadline
from morgan_search.model.structure import Structure
from morgan_search.synthesis.stability.strata import Strata, Stratum


def _with_row_zero(strata: Strata, stratum: Stratum, row: int, factor: Poly) -> Stratum:
    """The members whose row has the factor once more often than a generic member's."""
    field = strata.structure.prime_field
    zeros = strata.generic(stratum).row_zeros[row]
    divisors = list(stratum.divisors or [QQ.poly([1])] * len(stratum.degrees))
    while not zeros % field.poly(divisors[row].coeffs()):
        divisors[row] *= factor
    return replace(stratum, divisors=divisors)


def _one_root(structure: Structure, factor: Poly) -> tuple[Strata, Poly]:
    """A prime modulo which the factor has a root z, and s − z. It stands for any complex root."""
    while not (roots := structure.prime_field.poly(factor.coeffs()).roots()):
        structure = Structure(structure.plant, structure.seed + 1)
    return Strata(structure), QQ.poly([-int(roots[0][0]), 1])


class RowZeroBranching:
    """Splits strata until no unstable pole is rigid, or with `only` until that factor is not."""

    def __init__(self, strata: Strata, deadline: Deadline, only: Poly | None = None) -> None:
        self._strata, self._deadline, self._only = strata, deadline, only
        self._discrete = strata.structure.plant.discrete
        self.met: list[Poly] = []
        """The factors that were branched on."""
        self._shared: list[tuple[Stratum, Poly]] = []

    def leaves(self, stratum: Stratum) -> Iterator[Stratum]:
        """The solvable parts of a solvable stratum whose rigid poles are all harmless."""
        pending, seen = [stratum], []
        while pending:
            self._deadline.check()
            stratum = pending.pop()
            harmful = [f for f in self._strata.rigid(stratum) if self._is_harmful(f)]
            if not harmful:
                yield stratum
                continue
            factor = min(harmful, key=self._can_be_shared)
            self.met += [factor] * (factor not in self.met)
            self._shared += [(stratum, factor)] * self._can_be_shared(factor)
            for row in range(len(stratum.degrees)):
                branch = _with_row_zero(self._strata, stratum, row, factor)
                if branch not in seen and self._strata.solvable(branch):
                    pending.append(branch)
                seen.append(branch)

    def _is_harmful(self, factor: Poly) -> bool:
        return not is_stable(factor, self._discrete) if self._only is None else factor == self._only

    def _can_be_shared(self, factor: Poly) -> bool:
        """Whether a real row can take one root, or conjugate pair, without the other roots."""
        return sum(root.value.imag >= 0 for root in factor_roots(factor, self._discrete)) > 1

    def was_complete(self) -> bool:
        """Whether no real member was lost by giving each row a whole rational factor.

        None was if no member at all, rational or not, is rid of a single root of such a factor.
        """
        for factor in self.met:
            if places := [stratum for stratum, f in self._shared if f == factor]:
                strata, root = _one_root(self._strata.structure, factor)
                if any(self._can_escape(strata, stratum, root) for stratum in places):
                    return False
        return True

    def _can_escape(self, strata: Strata, stratum: Stratum, root: Poly) -> bool:
        self._deadline.check()
        if strata.generic(stratum).decoupling_polynomial(-int(root[0])):
            return True
        rows = range(len(stratum.degrees))
        branches = (_with_row_zero(strata, stratum, row, root) for row in rows)
        return any(self._can_escape(strata, b, root) for b in branches if strata.solvable(b))
