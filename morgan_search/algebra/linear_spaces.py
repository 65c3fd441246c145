"""Linear spaces of matrices, Σ q_k·M_k: is any member of full column rank?"""

from collections.abc import Sequence
from typing import Any

from flint import fmpq_mpoly_ctx

from morgan_search.algebra.matrix import Matrix, beside


def shrunk_subspace(spanning: Sequence[Matrix], member: Matrix) -> Matrix | None:
    """Columns Z with dim Σ M_k·Z < dim Z, which proves every member rank deficient.

    This is the second Wong sequence, started from a member of the highest rank. It returns None
    if the sequence ends without such a subspace, which is possible in principle.
    """
    image = member.field.flat(member.height, 0)
    while True:
        subspace = (image.T.kernel().T @ member).kernel()
        reduced, pivots = beside(image, *(M @ subspace for M in spanning)).T.echelon()
        if len(pivots) == image.width:
            return subspace if len(pivots) < subspace.width else None
        image = reduced.take(range(len(pivots))).T


def some_minor_survives(spanning: Sequence[Matrix], height: int, width: int) -> bool:
    """Whether some maximal minor of the rational Σ q_k·M_k is a nonzero polynomial in q.

    Fraction-free elimination expands the minors: every pivot is one. The cost can be exponential.
    """
    ring = fmpq_mpoly_ctx.get(("q", max(len(spanning), 1)), "lex")
    work: list[list[Any]] = [[ring.constant(0)] * width for _ in range(height)]
    for q, M in zip(ring.gens(), spanning, strict=False):
        for i, row in enumerate(M.rows()):
            work[i] = [a + q * x if x else a for a, x in zip(work[i], row, strict=True)]
    previous = ring.constant(1)
    for remaining in range(width, 0, -1):
        counts = [sum(1 for row in work if row[j]) for j in range(remaining)]
        if not all(counts):
            return False
        _, _, i, j = min(  # short pivots in sparse columns keep the minors small
            (len(entry), counts[j], i, j)
            for i, row in enumerate(work)
            for j, entry in enumerate(row)
            if entry
        )
        top = work.pop(i)
        work = [
            [(top[j] * row[k] - row[j] * top[k]) / previous for k in range(remaining) if k != j]
            for row in work
        ]
        previous = top[j]
    return True
