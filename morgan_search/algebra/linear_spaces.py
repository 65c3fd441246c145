"""Subspaces, and linear spaces of matrices: is any member of full column rank?

A subspace is held as its one basis in reduced row echelon form. A space of matrices is
[Q_1 | Q_2 | ...], where each block Q_j is any combination of its own list of matrices.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

from flint import fmpq_mpoly_ctx

from morgan_search.algebra.matrix import QQ, Field, Matrix, stack

Spaces = Sequence[Sequence[Matrix]]
"""For each block, rational matrices that span its values."""

MAX_EXPANSION = 20_000_000
"""The work allowed for expanding minors, in machine words of the terms that are multiplied."""


def row_basis(matrix: Matrix) -> Matrix:
    """The span of the rows."""
    reduced, pivots = matrix.echelon()
    return reduced.take(range(len(pivots)))


def left_kernel(matrix: Matrix, among: Sequence[int] | None = None) -> Matrix:
    """The w with w @ matrix = 0. If `among` is given, w is zero outside these positions."""
    chosen = matrix.field.units(matrix.height, range(matrix.height) if among is None else among)
    return row_basis((chosen @ (matrix.T @ chosen).kernel()).T)


def image(spaces: Spaces, parts: Sequence[Matrix], height: int, field: Field = QQ) -> Matrix:
    """The span of all Q_j·z, with z in the span of the rows of parts[j], which are over `field`."""
    pairs = zip(spaces, parts, strict=True)
    products = (Z @ M.over(field).T for space, Z in pairs if Z.height for M in space)
    return row_basis(stack(field.flat(0, height), *products))


def shrunk_subspace(
    spaces: Spaces, widths: Sequence[int], member: Matrix
) -> tuple[list[Matrix], int] | None:
    """A subspace Z, block by block, and by how much its `image` is smaller than itself.

    Every member maps Z into that image, so every member is rank deficient. This is the second
    Wong sequence. From a member of the highest rank it ends at the least Z that shrinks by the
    member's nullity, if any does. Some spaces have none, and then the result is None.
    """
    spanned, nullity = member.field.flat(0, member.height), member.width - member.rank()
    while True:
        subspace = (spanned.kernel().T @ member).kernel().T
        if not nullity or subspace.height - spanned.height < nullity:
            return None
        ends = pairwise([0, *accumulate(widths)])
        parts = [row_basis(subspace.take(columns=range(*pair))) for pair in ends]
        before, spanned = spanned.height, image(spaces, parts, member.height, member.field)
        if spanned.height == before:
            return parts, nullity


def some_minor_survives(spaces: Spaces, widths: Sequence[int], height: int) -> bool | None:
    """Whether some maximal minor is a nonzero polynomial in the weights of the combinations.

    Fraction-free elimination expands the minors: every pivot is one. The cost can be
    exponential, and the result is None if it would pass `MAX_EXPANSION`.
    """
    unknowns = max(sum(map(len, spaces)), 1)
    ring = fmpq_mpoly_ctx.get(("q", unknowns), "lex")
    work: list[list[Any]] = [[ring.constant(0)] * sum(widths) for _ in range(height)]
    weights = iter(ring.gens())
    for space, start in zip(spaces, accumulate(widths, initial=0), strict=False):
        for M, q in zip(space, weights, strict=False):
            for position, x in enumerate(M.entries()):
                if x:
                    i, j = divmod(position, M.width)
                    work[i][start + j] += q * x
    previous, allowed = ring.constant(1), MAX_EXPANSION // (2 + unknowns // 8)
    for remaining in range(sum(widths), 0, -1):
        counts = [sum(1 for row in work if row[j]) for j in range(remaining)]
        if not all(counts):
            return False
        _, _, i, j = min(  # short pivots in sparse columns keep the minors small
            (len(entry), counts[j], i, j)
            for i, row in enumerate(work)
            for j, entry in enumerate(row)
            if entry
        )
        top, others = work.pop(i), [k for k in range(remaining) if k != j]
        for row in work:
            allowed -= sum(len(top[j]) * len(row[k]) + len(row[j]) * len(top[k]) for k in others)
        if allowed < 0:
            return None
        work = [[(top[j] * row[k] - row[j] * top[k]) / previous for k in others] for row in work]
        previous = top[j]
    return True
