"""Where all n poles of a decoupled loop are, and of what kind."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from morgan_search.algebra.krylov import chain_lengths, reachable_polynomial
from morgan_search.algebra.matrix import Poly
from morgan_search.algebra.polynomials import (
    descending,
    factors_with_image,
    gcd,
    irreducible_factors,
    product,
    simple_factors,
)
from morgan_search.algebra.roots import factor_roots, roots
from morgan_search.model.admissible import Family
from morgan_search.model.field_extension import over
from morgan_search.model.structure import Structure
from morgan_search.synthesis.gains.plan import Gains
from morgan_search.verifier.exact.loop import characteristic_polynomial

Coefficients = tuple[Fraction, ...]
"""An exact polynomial, highest power first."""


@dataclass(frozen=True, repr=False)
class PoleSet:
    """Some poles: their exact polynomial, their values, and those that are provably not stable."""

    polynomial: Coefficients
    values: tuple[complex, ...]
    unstable: tuple[complex, ...]

    @staticmethod
    def of(factors: Sequence[Poly], discrete: bool) -> "PoleSet":
        """The roots of monic `simple_factors`, the worst first."""
        found = [root for factor in factors for root in factor_roots(factor, discrete)]
        found.sort(key=lambda r: (-abs(r.value) if discrete else -r.value.real, -r.value.imag))
        values = tuple(root.value for root in found)
        unstable = tuple(root.value for root in found if not root.stable)
        return PoleSet(descending(product(factors)), values, unstable)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"PoleSet({list(self.values)})"


@dataclass(frozen=True)
class LoopPoles:
    """All n closed-loop poles, by kind."""

    channels: tuple[PoleSet, ...]
    """Free. They include any that were put on a row zero to cancel it."""
    uncontrollable: PoleSet
    """The input decoupling zeros: the plant's inputs reach them and the new ones do not. Free."""
    decoupling: PoleSet
    """The new inputs reach them and no output sees them. Fixed once the member is."""
    plant: PoleSet
    """The plant's own uncontrollable modes."""

    def sets(self) -> tuple[PoleSet, ...]:
        """Every set, the channels first."""
        return (*self.channels, self.uncontrollable, self.decoupling, self.plant)

    @property
    def unstable(self) -> tuple[complex, ...]:
        """The poles that are on or beyond the boundary of stability."""
        return tuple(pole for poles in self.sets() for pole in poles.unstable)


@dataclass(frozen=True, repr=False)
class Channel:
    """One entry of the loop's transfer matrix, in lowest terms."""

    numerator: Coefficients
    denominator: Coefficients
    zeros: tuple[complex, ...]

    @staticmethod
    def of(top: Poly, bottom: Poly, discrete: bool) -> "Channel":
        """The ratio of two coprime polynomials."""
        zeros = tuple(root.value for root in roots(top, discrete)) if top else ()
        return Channel(descending(top) or (Fraction(0),), descending(bottom), zeros)

    def __repr__(self) -> str:
        return f"<Channel of order {len(self.denominator) - 1} with {len(self.zeros)} zeros>"


def without(factors: Sequence[Poly], removed: Iterable[Poly]) -> list[Poly]:
    """The factors that are left when some are taken out, each once."""
    left = list(factors)
    for factor in removed:
        left.remove(factor)
    return left


def plant_modes(structure: Structure) -> list[Poly]:
    """The irreducible factors of the plant's own uncontrollable modes."""
    if sum(structure.sigma) == structure.plant.n_states:
        return []
    field = structure.prime_field
    A, B, _, _ = structure.matrices(field)
    image = A.charpoly() // reachable_polynomial(A, B)
    return factors_with_image(irreducible_factors(structure.A.charpoly()), image, field)


def family_of(structure: Structure, gains: Gains) -> Family:
    """The controllability indices of the closed loop."""
    field = over(structure, gains.F.field).prime_field
    A, B, _, _ = structure.matrices(field)
    return tuple(sorted(chain_lengths(A + B @ gains.F.over(field), B @ gains.G.over(field))))


def account(structure: Structure, gains: Gains) -> LoopPoles:
    """Split the verifier's exact characteristic polynomial into the four kinds."""
    plant, field = structure.plant, structure.prime_field
    own = plant_modes(structure)
    chi = characteristic_polynomial(plant, gains.F)
    hidden, remainder = divmod(chi, product([*gains.denominators, *own]))
    if remainder:
        raise ArithmeticError("the closed loop does not have the poles it was designed for")
    A, B, _, _ = structure.matrices(field)
    reached = reachable_polynomial(A + B @ gains.F.over(field), B @ gains.G.over(field))
    parts = [hidden] if gains.fixed is None else [hidden // gains.fixed, gains.fixed]
    factors = [factor for part in parts for factor in simple_factors(part)]
    image = field.poly((chi // product(own)).coeffs()) // reached
    uncontrollable = factors_with_image(factors, image, field)
    return LoopPoles(
        tuple(PoleSet.of(irreducible_factors(p), plant.discrete) for p in gains.denominators),
        PoleSet.of(uncontrollable, plant.discrete),
        PoleSet.of(without(factors, uncontrollable), plant.discrete),
        PoleSet.of(own, plant.discrete),
    )


def channels(structure: Structure, gains: Gains) -> tuple[Channel, ...]:
    """The transfer function of each channel, checked against the loop at a random point."""
    field = structure.prime_field
    (A, B, C, D), F, G = structure.matrices(field), gains.F.over(field), gains.G.over(field)
    s = field.random(structure.rng("channel"))
    H = (C + D @ F) @ (field.identity(A.height) * s - A - B @ F).inverse() @ B @ G + D @ G
    found = []
    for i, pair in enumerate(zip(gains.numerators, gains.denominators, strict=True)):
        top, bottom = (p // gcd(pair) for p in pair)
        if H[i, i] * field.poly(bottom.coeffs())(s) != field.poly(top.coeffs())(s):
            raise ArithmeticError("a channel does not have the transfer function it was given")
        found.append(Channel.of(top, bottom, structure.plant.discrete))
    return tuple(found)
