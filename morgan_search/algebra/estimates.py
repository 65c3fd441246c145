"""High-precision estimates for matrices whose exact solution is slow. They only guide choices."""

from typing import Any

from flint import arb, arb_mat, ctx, fmpq

from morgan_search.algebra.matrix import QQ, Matrix
from morgan_search.deadline import checkpoint

_BITS = 512


def _rational(ball: Any) -> Any:
    if ball.contains(0):
        return 0
    with ctx.workprec(100):
        mantissa, exponent = (+ball.mid()).mid().man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def _accurate(row: list[Any]) -> bool:
    largest = max(abs(ball.mid()) for ball in row)
    return all(ball.is_finite() and ball.rad() <= 1e-25 * largest for ball in row)


def estimate_left(square: Matrix, left: Matrix) -> Matrix:
    """The X with X @ square = left, to about 25 digits of each row's largest entry."""
    for bits in (_BITS << k for k in (0, 2, 4, 6) if square.height and left.height):
        checkpoint()
        with ctx.workprec(bits):
            balls = arb_mat(square.T.raw).solve(arb_mat(left.T.raw), nonstop=True).transpose()
            rows = balls.tolist()
            if all(map(_accurate, rows)):
                return QQ.matrix([[_rational(x) for x in row] for row in rows])
    return square.solve_left(left)


def well_conditioned_rows(X: Matrix) -> list[int]:
    """The pivot rows of an elimination with partial pivoting: the rest are modest sums of them."""
    rows = []
    with ctx.workprec(_BITS):
        rest = arb_mat(X.T.raw).mid()
        for k in range(X.width):
            checkpoint()
            column = [rest[k, i] for i in range(X.height)]
            pivot = max((i for i in range(X.height) if i not in rows), key=lambda i: abs(column[i]))
            rows.append(pivot)
            if column[pivot] != 0:
                factors = arb_mat(
                    [[rest[j, pivot] / column[pivot] if j > k else arb(0)] for j in range(X.width)]
                )
                rest = (rest - factors * arb_mat([column])).mid()
    return sorted(rows)
