"""Linear sets of members, and the fixed poles that their generic members have."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

from morgan_search.algebra.matrix import Field, Poly
from morgan_search.algebra.polynomials import (
    descending,
    determinant,
    factors_with_image,
    irreducible_factors,
    monic,
)
from morgan_search.model.admissible import Degrees
from morgan_search.model.member import Member
from morgan_search.model.popov import PopovForm
from morgan_search.model.spaces import ColumnSpace, column_space, generic_member, small_member
from morgan_search.model.structure import Structure
from morgan_search.synthesis.gains.plan import integrators
from morgan_search.synthesis.gains.regular import RegularPlan
from morgan_search.verifier.loop import characteristic_polynomial


@dataclass(frozen=True)
class Stratum:
    """The members with these column degrees, at relative degrees r."""

    columns: tuple[int, ...]
    degrees: Degrees
    divisors: Sequence[Poly] = ()
    """Row i of Y is a multiple of the rational divisors[i]."""
    silent: Sequence[Sequence[int]] = ()
    """Column j does not reach the outputs in silent[j]."""

    def lists(self) -> list[Degrees]:
        """For each column, the r that it obeys. One above its degree silences an output."""
        return [
            tuple(
                d + 1 if self.silent and i in self.silent[j] else r
                for i, r in enumerate(self.degrees)
            )
            for j, d in enumerate(self.columns)
        ]


class Strata:
    """Generic and rational members of the strata of one plant."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self._probe = structure.popov(structure.prime_field)
        self._space = lru_cache(maxsize=2048)(self._column_space)
        self._known: list[Poly] = []

    def _column_space(
        self, field: Field, degree: int, r: Degrees, divisors: tuple[tuple[Fraction, ...], ...]
    ) -> ColumnSpace:
        polys = [field.poly(coefficients[::-1]) for coefficients in divisors]
        return column_space(self.structure.popov(field), degree, r, divisors=polys)

    def spaces(self, stratum: Stratum, form: PopovForm) -> list[ColumnSpace]:
        """The space of each column, over the rationals or the plant's prime field."""
        divisors = tuple(map(descending, stratum.divisors))
        pairs = zip(stratum.columns, stratum.lists(), strict=True)
        return [self._space(form.field, d, r, divisors) for d, r in pairs]

    def generic(self, stratum: Stratum, draw: int = 0) -> Member:
        """A random member, modulo the prime."""
        rng = self.structure.rng("generic", stratum.columns, stratum.degrees, draw)
        return generic_member(self.spaces(stratum, self._probe), rng)

    def solvable(self, stratum: Stratum) -> bool:
        """Whether some member decouples, at exactly the stratum's relative degrees."""
        member = self.generic(stratum)
        return member.relative_degrees == stratum.degrees and member.decouples()

    def member(self, stratum: Stratum, draw: int = 0, sparse: bool = True) -> Member:
        """A short rational member of a solvable stratum, with no needless zero at DC."""
        dc = int(self.structure.plant.discrete)

        def shape(member: Member) -> object:
            return member.relative_degrees, [any(y(dc) for y in row) for row in member.Y]

        wanted = shape(self.generic(stratum))
        return small_member(
            lambda form: self.spaces(stratum, form),
            self._probe,
            self.structure.popov(),
            lambda member: shape(member) == wanted and member.decouples(),
            self.structure.rng("member", stratum.columns, stratum.degrees, draw),
            sparse,
        )

    def rigid(self, stratum: Stratum) -> list[Poly]:
        """The irreducible factors of the decoupling polynomial that all generic members share."""
        field = self.structure.prime_field
        image = monic(self.generic(stratum).decoupling_polynomial)
        if image.degree():
            image = image.gcd(self.generic(stratum, 1).decoupling_polynomial)
        if not image.degree():
            return []

        def among(factors: Sequence[Poly]) -> list[Poly] | None:
            repeated = [f for f in factors for _ in range(image.degree() // f.degree())]
            found = factors_with_image(repeated, image, field)
            return found if sum(f.degree() for f in found) == image.degree() else None

        found = among(self._known) or among(self._regular_factors)
        if found is None:  # det Y of any one member is a multiple
            found = among(irreducible_factors(determinant(self.member(stratum).Y)))
        if found is None:
            raise ArithmeticError("the random prime was unlucky for this plant; try another seed")
        self._known += [f for k, f in enumerate(found) if f not in [*self._known, *found[:k]]]
        return found

    @cached_property
    def _regular_factors(self) -> list[Poly]:
        """The poles of a regular loop hold the invariant zeros, and need no exact Popov form."""
        if not self.structure.regular_feedback_suffices:
            return []
        F = integrators(RegularPlan(self.structure)).F
        return irreducible_factors(characteristic_polynomial(self.structure.plant, F))
