"""The linear fact behind each step of a certificate.

Witnesses must be in a canonical form, so that a changed one is rejected even where it would
prove something too. Some kinds of certificate give no relations and no subspaces, since they
would be long or lie in a number field. The checker computes them.
"""

import random
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, lru_cache

from morgan_search.algebra.linear_spaces import (
    image,
    left_kernel,
    shrunk_subspace,
    some_minor_survives,
)
from morgan_search.algebra.matrix import QQ, Field, Matrix, beside
from morgan_search.algebra.rationals import digit_count
from morgan_search.deadline import checkpoint
from morgan_search.limits import MAX_DIGITS, MAX_GAIN_DIGITS
from morgan_search.verifier.certificates.admissible import Families, Numbers
from morgan_search.verifier.certificates.coverage import Claim
from morgan_search.verifier.certificates.poles import Pole, field_and_points
from morgan_search.verifier.certificates.proof_fields import (
    InvalidProof,
    Record,
    integer,
    items,
    require,
    rows,
)
from morgan_search.verifier.certificates.spaces import Points, Spaces
from morgan_search.verifier.certificates.trajectories import System

_SCREEN = Field(2**61 - 1)
"""A rank modulo a prime is a cheap lower bound. It rejects false claims early, and accepts none."""

Blocks = Sequence[Sequence[Matrix]]


def _is_reduced(basis: Matrix) -> bool:
    """Whether the rows are in reduced echelon form. Eliminating is slow on long numbers."""
    pivots = [next((k for k, x in enumerate(row) if x), 0) for row in basis.rows()]
    return pivots == sorted(pivots) and basis.take(columns=pivots) == QQ.identity(basis.height)


def _wong_subspace(prefix: Numbers, blocks: Blocks, order: int, field: Field) -> list[Matrix]:
    """A candidate, from one fixed Q_B. Only the check that follows makes it a proof."""
    rng = random.Random(0)
    columns = [
        sum((M * rng.randrange(1 << 40) for M in space), field.flat(order, d))
        for space, d in zip(blocks, prefix, strict=True)
    ]
    found = shrunk_subspace(blocks, prefix, beside(field.flat(order, 0), *columns))
    if found is None:
        raise InvalidProof("no subspace was found that Q_B shrinks")
    return found[0]


def require_shrunk(
    prefix: Numbers,
    blocks: Blocks,
    fields: Record,
    order: int,
    field: Field,
    given: list[Matrix] | None = None,
) -> None:
    """Every Q_B shrinks a subspace by the claimed deficiency: the given one, or one found here."""
    deficiency = integer(fields["deficiency"], "deficiency", 1, order)
    false = f"Q_B does not shrink the subspace by {deficiency}"
    parts = _wong_subspace(prefix, blocks, order, field) if given is None else given
    claimed = sum(part.height for part in parts) - deficiency
    if given is not None:
        with suppress(ZeroDivisionError):  # the prime may divide a denominator
            residues = [_SCREEN.matrix(part.fractions(), part.width) for part in parts]
            require(image(blocks, residues, order, _SCREEN).height <= claimed, false)
    checkpoint()
    require(image(blocks, parts, order, field).height == claimed, false)


class StepChecker:
    """Checks steps against one plant. Many steps rest on the same fact, so facts are kept."""

    def __init__(self, system: System, families: Families, poles: Sequence[Pole] = ()) -> None:
        self._system, self._families, self._poles = system, families, poles
        self._field = cache(self._make_field)
        self._spaces = lru_cache(maxsize=4096)(self._make_spaces)
        self._leading = lru_cache(maxsize=8192)(Spaces.leading)
        self._blocks = lru_cache(maxsize=64)(Spaces.state_blocks)

    def check(self, claim: Claim) -> None:
        """Raise `InvalidProof` unless the step holds.

        degree_sum and split say nothing of the plant, and the coverage has settled them.
        """
        if claim.rule in ("degree_sum", "split"):
            return
        spaces = self._spaces(claim.orders, claim.pole)
        if claim.rule == "output_rank":
            self._check_column(claim, spaces.output_rank, "the outputs")
        elif claim.rule == "raise_all":
            m = self._system.outputs
            self._check_relations(claim, spaces, m, range(m), claim.outputs)
        elif claim.rule == "raise_one":
            self._check_branches(claim, spaces)
        elif claim.rule == "shrunk_subspace":
            self._check_subspace(claim, spaces)
        else:
            self._check_minors(claim, spaces)

    def _make_spaces(self, orders: Numbers, pole: int) -> Spaces:
        """Over the least field that holds this pole and those at which some output vanishes."""
        m = self._system.outputs
        used = {place // m for place, k in enumerate(orders) if k} | {pole}
        return Spaces(self._system, orders, *self._field(frozenset(used)))

    def _make_field(self, used: frozenset[int]) -> tuple[Field, Points]:
        return field_and_points({k: pole for k, pole in enumerate(self._poles, 1) if k in used})

    def _check_column(self, claim: Claim, rank: Callable[[int], int], what: str) -> int:
        column = integer(claim.fields["column"], "column", 1, self._system.outputs)
        bounds = enumerate(self._families.largest(claim.prefix), 1)
        first = next((j for j, bound in bounds if rank(bound) < j), None)
        require(column == first, f"column {column} is not the first at which {what} lack rank")
        return column

    def _check_branches(self, claim: Claim, spaces: Spaces) -> None:
        def rank(bound: int) -> int:
            return self._leading(spaces, bound, claim.pole).rank()

        column = self._check_column(claim, rank, "the leading coefficients")
        silent = spaces.silent(self._families.largest(claim.prefix)[column - 1])
        involved = sorted([*claim.outputs, *silent])
        self._check_relations(claim, spaces, column, involved, involved)

    def _check_relations(
        self,
        claim: Claim,
        spaces: Spaces,
        column: int,
        among: Sequence[int],
        involved: Sequence[int],
    ) -> None:
        """There are enough relations `among` some outputs, and they use exactly the `involved`."""
        m, bound = self._system.outputs, self._families.largest(claim.prefix)[column - 1]
        relations = left_kernel(self._leading(spaces, bound, claim.pole), among)
        require(
            "relations" not in claim.fields
            or rows(claim.fields["relations"], "relations", m) == relations,
            "these are not the relations among the leading coefficients, in reduced echelon form",
        )
        require(relations.height > m - column, "there are too few relations")
        used = [i for i, weights in enumerate(relations.T.rows()) if any(weights)]
        require(used == list(involved), "'outputs' are not those that the relations involve")

    def _check_subspace(self, claim: Claim, spaces: Spaces) -> None:
        blocks = [self._blocks(spaces, d) for d in claim.prefix]
        given = None if self._poles else self._given_subspace(claim, spaces)
        order = self._families.order
        require_shrunk(claim.prefix, blocks, claim.fields, order, spaces.field, given)

    def _given_subspace(self, claim: Claim, spaces: Spaces) -> list[Matrix]:
        # A few times the length of a minor of Q_B. Longer numbers could stall an elimination.
        weights = (c for g in spaces.generators for v in g.v for c in v.coeffs())
        longest = max(map(digit_count, weights))
        digits = min(MAX_DIGITS + 4 * self._families.order * longest, MAX_GAIN_DIGITS)
        prefix = claim.prefix
        listed = items(claim.fields["subspace"], "subspace", len(prefix), len(prefix))
        parts = [rows(part, "subspace", d, digits) for part, d in zip(listed, prefix, strict=True)]
        require(all(map(_is_reduced, parts)), "'subspace' is not in reduced echelon form")
        return parts

    def _check_minors(self, claim: Claim, spaces: Spaces) -> None:
        blocks = [self._blocks(spaces, d) for d in claim.prefix]
        checkpoint()
        survives = some_minor_survives(blocks, claim.prefix, self._families.order)
        require(survives is not None, "the minors of Q_B are too large to expand")
        require(not survives, "a maximal minor of Q_B is not zero")
