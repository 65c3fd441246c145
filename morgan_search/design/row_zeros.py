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
from morgan_search.design.strata import Strata, Stratum


class RowZeroBranching:
    """Splits strata until no unstable pole is rigid."""

    def __init__(self, strata: Strata, deadline: Deadline) -> None:
        self._strata, self._deadline = strata, deadline
        self._discrete = strata.structure.plant.discrete
        self.met: list[Poly] = []
        """The factors that were branched on."""
        self.complete = True
        """False once a factor was met whose roots real members could share out among rows."""

    def leaves(self, stratum: Stratum) -> Iterator[Stratum]:
        """The solvable parts of a solvable stratum whose rigid poles are all stable."""
        pending, seen = [stratum], []
        while pending:
            self._deadline.check()
            stratum = pending.pop()
            unstable = [f for f in self._strata.rigid(stratum) if not is_stable(f, self._discrete)]
            if not unstable:
                yield stratum
                continue
            factor = unstable[0]
            self._note(factor)
            for row in range(len(stratum.degrees)):
                branch = self._with_row_zero(stratum, row, factor)
                if branch not in seen and self._strata.solvable(branch):
                    pending.append(branch)
                seen.append(branch)

    def _note(self, factor: Poly) -> None:
        if factor not in self.met:
            self.met.append(factor)
            roots = factor_roots(factor, self._discrete)
            # With one unstable root up to conjugacy, a row that takes it over the reals takes
            # the whole factor only if the factor has no other root.
            self.complete &= sum(root.value.imag >= 0 for root in roots) == 1

    def _with_row_zero(self, stratum: Stratum, row: int, factor: Poly) -> Stratum:
        image = self._strata.structure.prime_field.poly(factor.coeffs())
        zeros, power = self._strata.generic(stratum).row_zeros[row], 1
        while not zeros % image**power:
            power += 1
        divisors = list(stratum.divisors or [QQ.poly([1])] * len(stratum.degrees))
        divisors[row] *= factor**power // divisors[row].gcd(factor**power)
        return replace(stratum, divisors=divisors)
