"""Linear algebra over the polynomials modulo an irreducible one, on lists of rows."""

from collections.abc import Sequence

from morgan_search.algebra.matrix import Poly

Row = Sequence[Poly]


def inverse(value: Poly, modulus: Poly) -> Poly:
    """The inverse of a residue that is not zero."""
    common, weight, _ = value.xgcd(modulus)
    if common.degree():
        raise ArithmeticError("the random prime was unlucky for this plant; try another seed")
    return weight


def pivot(row: Row) -> int:
    """The position of the first entry that is not zero."""
    return next(k for k, x in enumerate(row) if x)


def echelon(rows: Sequence[Row], modulus: Poly) -> list[Row]:
    """The span of the rows, in reduced echelon form."""
    left, done = list(rows), list[Row]()
    while left := [row for row in left if any(row)]:
        top = left.pop(min(range(len(left)), key=lambda k: pivot(left[k])))
        column = pivot(top)
        scale = inverse(top[column], modulus)
        top = [x * scale % modulus for x in top]
        for part in (left, done):
            for k, row in enumerate(part):
                if factor := row[column]:
                    part[k] = [(a - b * factor) % modulus for a, b in zip(row, top, strict=True)]
        done.append(top)
    return done


def relations(rows: Sequence[Row], among: Sequence[int], modulus: Poly) -> list[Row]:
    """The combinations of the rows `among` that vanish, in reduced echelon form."""
    width, zero = len(rows[0]), modulus * 0
    marked = [[*rows[i], *(zero + int(k == i) for k in range(len(rows)))] for i in among]
    return [row[width:] for row in echelon(marked, modulus) if pivot(row) >= width]
