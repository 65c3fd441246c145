"""The poles and the transfer functions of a closed loop, from the plant and the gains alone."""

import random
from collections.abc import Sequence
from typing import NamedTuple

from morgan_search.algebra.feedback import loop_polynomial
from morgan_search.algebra.krylov import chain_lengths, reachable_polynomial
from morgan_search.algebra.matrix import QQ, Field, Matrix, Poly, beside
from morgan_search.algebra.polynomials import factors_with_image, gcd, product, simple_factors
from morgan_search.model.plant import Plant


class Modes(NamedTuple):
    """The controllability indices of a decoupled loop, and the factors of its poles by kind."""

    family: tuple[int, ...]
    channels: list[list[Poly]]
    """For each group, the modes that only its new inputs reach, so that they can move them."""
    uncontrollable: list[Poly]
    fixed: list[Poly]
    plant: list[Poly]


def characteristic_polynomial(plant: Plant, F: Matrix) -> Poly:
    """det(sI − A − BF)."""
    return loop_polynomial(QQ.matrix(plant.A), QQ.matrix(plant.B), F)


def loop_modes(
    plant: Plant, F: Matrix, G: Matrix, groups: Sequence[Sequence[int]], H: Matrix | None = None
) -> Modes:
    """The polynomial is exact. A prime that depends on it says which factor is of which kind.

    With H, the modes that a disturbance reaches are hidden from the outputs too.
    """
    chi, A, B = characteristic_polynomial(plant, F), QQ.matrix(plant.A), QQ.matrix(plant.B)
    loads = QQ.flat(A.height, 0) if H is None else QQ.matrix(plant.Bd) + B @ H
    field = F.field
    if field == QQ:
        entries = [*chi.coeffs(), *F.entries(), *G.entries(), *loads.entries()]
        field = Field.random_prime(random.Random(hash(tuple(entries))))
        A, B, F, G, loads = (M.over(field) for M in (A, B, F, G, loads))
    loop, factors = A + B @ F, simple_factors(chi)

    def reached(inputs: Matrix) -> Poly:
        return reachable_polynomial(loop, beside(inputs, loads))

    def exact(image: Poly) -> list[Poly]:
        if not field.modulus:
            return simple_factors(image)
        found = factors_with_image(factors, image, field)
        if sum(factor.degree() for factor in found) != image.degree():
            raise ArithmeticError("the random prime was unlucky for these gains")
        return found

    by_new, by_all, own = reached(B @ G), reached(B), reachable_polynomial(loop, B)
    others = ([j for j in range(G.width) if j not in group] for group in groups)
    channels = [by_new // reached(B @ G.take(columns=columns)) for columns in others]
    return Modes(
        tuple(sorted(chain_lengths(loop, B @ G))),
        list(map(exact, channels)),
        exact(by_all // by_new),
        exact(by_new * own // by_all // product(channels, field)),
        exact(field.poly(chi.coeffs()) // own),
    )


def transfer_entries(
    plant: Plant, F: Matrix, G: Matrix, groups: Sequence[Sequence[int]], modes: Modes
) -> dict[tuple[int, int], tuple[Poly, Poly]]:
    """The entries within each block of the transfer matrix, in lowest terms, by row and column."""
    A, B, C, D = (QQ.matrix(rows) for rows in (plant.A, plant.B, plant.C, plant.D))
    polynomials, markov = list(map(product, modes.channels)), [D @ G]
    left, right = C + D @ F, B @ G
    ahead = left @ A + left @ B @ F, A @ right + B @ (F @ right)
    while len(markov) <= max(poles.degree() for poles in polynomials):
        markov.append(left @ right)
        if ahead[0].digits() < ahead[1].digits():  # the power goes where the numbers are shorter
            left = ahead[0]
            ahead = left @ A + left @ B @ F, ahead[1]
        else:
            right = ahead[1]
            ahead = ahead[0], A @ right + B @ (F @ right)
    found = {}
    for group, poles in zip(groups, polynomials, strict=True):
        for place in ((i, j) for i in group for j in group):
            series = F.field.poly([parameter[place] for parameter in reversed(markov)])
            top = series * poles // QQ.poly([0, 1]) ** (len(markov) - 1)
            common = gcd([top, poles])
            found[place] = top // common, poles // common
    return found
