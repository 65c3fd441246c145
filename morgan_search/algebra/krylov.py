"""Krylov sequences B, AB, A²B, ... and the subspace they span."""

from collections.abc import Sequence

from morgan_search.algebra.matrix import Field, Matrix, Poly, stack


def krylov_rows(A: Matrix, B: Matrix, powers: Sequence[tuple[int, int]]) -> Matrix:
    """The vector A^k b_t as a row, for each pair (k, t)."""
    blocks, block, transposed = [], B.T, A.T
    for k in range(max((k for k, _ in powers), default=-1) + 1):
        block = block @ transposed if k else block
        blocks.append(block.rows())
    return A.field.matrix([blocks[k][t] for k, t in powers], A.height)


def crate_order(lengths: Sequence[int]) -> list[tuple[int, int]]:
    """The pairs (k, t) with k below lengths[t], in the order b_1, b_2, ..., Ab_1, Ab_2, ..."""
    longest = max(lengths, default=0)
    return [(k, t) for k in range(longest) for t, length in enumerate(lengths) if k < length]


def chain_lengths(A: Matrix, B: Matrix, expected: int = 0) -> list[int]:
    """For each column of B, how many of its A^k b are independent of all earlier vectors.

    `expected` is a guess at the longest, which affects only the time.
    """
    count = (expected or A.height // max(B.width, 1)) + 2
    while True:
        order = crate_order([count] * B.width)
        lengths = [0] * B.width
        for pivot in krylov_rows(A, B, order).T.echelon()[1]:
            lengths[order[pivot][1]] += 1
        if max(lengths, default=0) < count:
            return lengths
        count = min(2 * count, A.height + 1)


def reachable_subspace(A: Matrix, B: Matrix, probe: Field) -> tuple[Matrix, list[int]]:
    """The span of all A^k B, as rows in reduced echelon form and their pivots.

    The prime field `probe` picks the independent vectors, so that the long rational ones are
    only computed for a proper subspace.
    """
    lengths = chain_lengths(A.over(probe), B.over(probe))
    if sum(lengths) == A.height:
        return A.field.identity(A.height), list(range(A.height))
    return krylov_rows(A, B, crate_order(lengths)).echelon()


def reachable_polynomial(A: Matrix, B: Matrix) -> Poly:
    """The characteristic polynomial of A on the span of all A^k B, over a prime field."""
    basis, pivots = reachable_subspace(A, B, A.field)
    return (basis @ A.T @ A.field.units(A.height, pivots)).charpoly()


def spanning_powers(A: Matrix, B: Matrix, C: Matrix) -> int:
    """A k such that an entry of C·A^j·B that is zero for all j < k is zero for every j.

    That holds if A^k b depends on the earlier A^j b for each column b of B, or likewise for each
    row of C. A prime suggests k and the side, and the rationals confirm it. Otherwise k is n.
    """
    probe = Field(2**61 - 1)

    def lengths(square: Matrix, vectors: Matrix) -> list[int]:
        image, each = square.primitive().over(probe), vectors.primitive().over(probe)
        return [chain_lengths(image, each.take(columns=[t]), 16)[0] for t in range(each.width)]

    sides = [(lengths(M, V), M.T, [V.T]) for M, V in ((A, B), (A.T, C.T))]
    sides = [side for side in sides if 2 * max(side[0]) <= A.height]
    if not sides:
        return A.height
    while True:  # on the side that has less left to do, as far as its numbers show
        counts, square, powers = min(
            sides, key=lambda side: (max(side[0]) + 1 - len(side[2])) * side[2][-1].digits()
        )
        if len(powers) > max(counts):
            break
        powers.append(powers[-1] @ square)
    for t, count in enumerate(counts):
        *earlier, last = (M.take([t]) for M in powers[: count + 1])
        span = stack(last.take([]), *earlier)
        pivots = span.primitive().over(probe).echelon()[1]
        if span.take(columns=pivots).solve_left(last.take(columns=pivots)) @ span != last:
            return A.height
    return max(counts)


def resolvent_numerator(A: Matrix, B: Matrix, chi: Poly) -> list[Matrix]:
    """The coefficients of adj(sI − A)·B, constant term first, from χ = det(sI − A)."""
    terms = [B]
    for k in range(A.height - 1, 0, -1):
        terms.append(A @ terms[-1] + B * chi[k])
    return terms[::-1]
