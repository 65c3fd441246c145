"""The linear fact behind each step of a certificate.

Witnesses must be in a canonical form, so that a changed one is rejected even where it would
prove something too.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache

from morgan_search.algebra.linear_spaces import image, left_kernel, some_minor_survives
from morgan_search.algebra.matrix import QQ, Field, Matrix
from morgan_search.algebra.polynomials import coefficient
from morgan_search.algebra.rationals import digit_count
from morgan_search.limits import MAX_DIGITS, MAX_GAIN_DIGITS
from morgan_search.verifier.coverage import Claim, Families, Numbers
from morgan_search.verifier.proof_fields import integer, items, require, rows
from morgan_search.verifier.trajectories import System, normal_rank

_SCREEN = Field(2**61 - 1)
"""A rank modulo a prime is a cheap lower bound. It rejects false claims early, and accepts none."""


def _is_reduced(basis: Matrix) -> bool:
    """Whether the rows are in reduced echelon form. Eliminating is slow on long numbers."""
    pivots = [next((k for k, x in enumerate(row) if x), 0) for row in basis.rows()]
    return pivots == sorted(pivots) and basis.take(columns=pivots) == QQ.identity(basis.height)


class StepChecker:
    """Checks steps against one plant. Many steps rest on the same fact, so facts are kept."""

    def __init__(self, system: System, families: Families) -> None:
        self.system = system
        self.families = families
        self._output_rank = lru_cache(maxsize=8192)(self._find_output_rank)
        self._leading = lru_cache(maxsize=8192)(self._find_leading)
        self._blocks = lru_cache(maxsize=64)(system.state_blocks)

    def check(self, claim: Claim) -> None:
        """Raise `InvalidProof` unless the step holds."""
        if claim.rule == "output_rank":
            self._check_column(claim, self._output_rank, "the outputs")
        elif claim.rule == "raise_all":
            m = self.system.outputs
            self._check_relations(claim, m, range(m), claim.outputs)
        elif claim.rule == "raise_one":
            self._check_branches(claim)
        elif claim.rule == "shrunk_subspace":
            self._check_subspace(claim)
        elif claim.rule == "minors":
            self._check_minors(claim)
        # degree_sum and split say nothing of the plant: the coverage has settled them.

    def _counts(self, claim: Claim) -> list[int]:
        """For each column, how many generators have a degree that it allows."""
        generators = self.system.generators(claim.degrees)
        bounds = self.families.largest(claim.prefix)
        return [sum(g.degree <= bound for g in generators) for bound in bounds]

    def _find_output_rank(self, degrees: Numbers, count: int) -> int:
        return normal_rank([g.y for g in self.system.generators(degrees)[:count]])

    def _find_leading(self, degrees: Numbers, count: int) -> Matrix:
        """Columns that span the values which a column of N_α can take."""
        generators = self.system.generators(degrees)[:count]
        return QQ.matrix(
            [[coefficient(g.y[i], g.degree - r) for g in generators] for i, r in enumerate(degrees)]
        )

    def _leading_rank(self, degrees: Numbers, count: int) -> int:
        return self._leading(degrees, count).rank()

    def _check_column(self, claim: Claim, rank: Callable[[Numbers, int], int], what: str) -> int:
        column = integer(claim.fields["column"], "column", 1, self.system.outputs)
        counts = enumerate(self._counts(claim), 1)
        first = next((j for j, count in counts if rank(claim.degrees, count) < j), None)
        require(column == first, f"column {column} is not the first at which {what} lack rank")
        return column

    def _check_branches(self, claim: Claim) -> None:
        column = self._check_column(claim, self._leading_rank, "the leading coefficients")
        generators = self.system.generators(claim.degrees)[: self._counts(claim)[column - 1]]
        silent = [i for i in range(self.system.outputs) if not any(g.y[i] for g in generators)]
        involved = sorted([*claim.outputs, *silent])
        self._check_relations(claim, column, involved, involved)

    def _check_relations(
        self, claim: Claim, column: int, among: Sequence[int], involved: Sequence[int]
    ) -> None:
        """The witness is all relations `among` some outputs, and uses exactly the `involved`."""
        m = self.system.outputs
        given = rows(claim.fields["relations"], "relations", m)
        require(given.height > m - column, "there are too few relations")
        used = [i for i, weights in enumerate(given.T.rows()) if any(weights)]
        require(used == list(involved), "'outputs' are not those that the relations involve")
        leading = self._leading(claim.degrees, self._counts(claim)[column - 1])
        require(
            given == left_kernel(leading, among),
            "these are not the relations among the leading coefficients, in reduced echelon form",
        )

    def _check_subspace(self, claim: Claim) -> None:
        prefix, order = claim.prefix, self.families.order
        deficiency = integer(claim.fields["deficiency"], "deficiency", 1, max(order, 1))
        listed = items(claim.fields["subspace"], "subspace", len(prefix), len(prefix))
        digits = self._subspace_digits(claim.degrees)
        parts = [rows(part, "subspace", d, digits) for part, d in zip(listed, prefix, strict=True)]
        require(all(map(_is_reduced, parts)), "'subspace' is not in reduced echelon form")
        spaces = [self._blocks(claim.degrees, d) for d in prefix]
        claimed = sum(part.height for part in parts) - deficiency
        false = f"Q_B does not shrink the subspace by {deficiency}"
        with suppress(ZeroDivisionError):  # the prime may divide a denominator
            residues = [_SCREEN.matrix(part.fractions(), part.width) for part in parts]
            require(image(spaces, residues, order, _SCREEN).height <= claimed, false)
        require(image(spaces, parts, order).height == claimed, false)

    def _subspace_digits(self, degrees: Numbers) -> int:
        """A few times the length of a minor of Q_B. Longer numbers could stall an elimination."""
        weights = (c for g in self.system.generators(degrees) for v in g.v for c in v.coeffs())
        longest = max(map(digit_count, weights), default=0)
        return min(MAX_DIGITS + 4 * self.families.order * longest, MAX_GAIN_DIGITS)

    def _check_minors(self, claim: Claim) -> None:
        spaces = [self._blocks(claim.degrees, d) for d in claim.prefix]
        survives = some_minor_survives(spaces, claim.prefix, self.families.order)
        require(survives is not None, "the minors of Q_B are too large to expand")
        require(not survives, "a maximal minor of Q_B is not zero")
