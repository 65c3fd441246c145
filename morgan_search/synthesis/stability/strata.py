"""Linear sets of members, and the fixed poles that their generic members have."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import accumulate

from morgan_search.algebra.feedback import loop_polynomial
from morgan_search.algebra.matrix import QQ, Field, Poly
from morgan_search.algebra.number_fields import field_of
from morgan_search.algebra.polynomials import (
    descending,
    determinant,
    factors_with_image,
    irreducible_factors,
    monic,
    simple_factors,
)
from morgan_search.model.admissible import Degrees
from morgan_search.model.field_extension import over
from morgan_search.model.member import Column, Member
from morgan_search.model.popov import PopovForm
from morgan_search.model.spaces import ColumnSpace, column_space, small_member
from morgan_search.model.structure import Structure
from morgan_search.synthesis.gains.plan import integrators
from morgan_search.synthesis.gains.regular import RegularPlan

_MOST_DRAWS = 40

_Divisors = tuple[tuple[Fraction, ...], ...]


@dataclass(frozen=True)
class Stratum:
    """The members with these column degrees, at relative degrees r."""

    columns: tuple[int, ...]
    degrees: Degrees
    divisors: Sequence[Poly] = ()
    """Row i of Y is a multiple of divisors[i]. All lie over ℚ, or all over one number field."""
    silent: Sequence[Sequence[int]] = ()
    """Column j does not reach the outputs in silent[j]."""

    @property
    def field(self) -> Field:
        """The field of the members' parameters."""
        return field_of(self.divisors[0]) if self.divisors else QQ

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
    """Generic and exact members of the strata of one plant, over one field."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self._probe = structure.popov(structure.prime_field)
        self._space = lru_cache(maxsize=2048)(self._column_space)
        self._column = lru_cache(maxsize=4096)(self._random_column)
        self._generic = lru_cache(maxsize=16)(self._random_member)
        self._extensions: dict[Field, Strata] = {}
        self.known: list[Poly] = []
        """Factors without multiple roots that are likely to be rigid."""

    def over(self, field: Field) -> "Strata":
        """The strata over a number field, or these for ℚ."""
        if field != QQ and field not in self._extensions:
            self._extensions[field] = Strata(over(self.structure, field))
        return self._extensions.get(field, self)

    def _column_space(
        self, field: Field, degree: int, r: Degrees, divisors: _Divisors
    ) -> ColumnSpace:
        polys = [field.poly(coefficients[::-1]) for coefficients in divisors]
        return column_space(self.structure.popov(field), degree, r, divisors=polys)

    def spaces(self, stratum: Stratum, form: PopovForm) -> list[ColumnSpace]:
        """The space of each column, exactly or modulo the prime."""
        divisors = tuple(map(descending, stratum.divisors))
        pairs = zip(stratum.columns, stratum.lists(), strict=True)
        return [self._space(form.field, d, r, divisors) for d, r in pairs]

    def generic(self, stratum: Stratum, draw: int = 0) -> Member:
        """A random member, modulo the prime. Strata share their columns where they can."""
        shapes = tuple(zip(stratum.columns, stratum.lists(), strict=True))
        return self._generic(shapes, tuple(map(descending, stratum.divisors)), draw)

    def _random_member(
        self, shapes: tuple[tuple[int, Degrees], ...], divisors: _Divisors, draw: int
    ) -> Member:
        numbers = ((draw, shapes[:j].count(shape)) for j, shape in enumerate(shapes))
        pairs = zip(shapes, numbers, strict=True)
        return Member(tuple(self._column(*shape, divisors, number) for shape, number in pairs))

    def _random_column(
        self, degree: int, r: Degrees, divisors: _Divisors, number: tuple[int, int]
    ) -> Column:
        space = self._space(self._probe.field, degree, r, divisors)
        return space.generic(self.structure.rng("generic", degree, r, number))

    def solvable(self, stratum: Stratum) -> bool:
        """Whether some member decouples, at exactly the stratum's relative degrees."""
        member = self.generic(stratum)
        return member.relative_degrees == stratum.degrees and member.decouples()

    def member(self, stratum: Stratum, draw: int = 0, sparse: bool = True) -> Member:
        """A short exact member of a solvable stratum, with no needless zero at DC."""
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
        """The `simple_factors` of the decoupling polynomial that all generic members share."""
        field = self.structure.prime_field
        image = monic(self.generic(stratum).decoupling_polynomial)
        if image.degree():
            image = image.gcd(self.generic(stratum, 1).decoupling_polynomial)
        if not image.degree():
            return []
        for factors in self._candidates(stratum):
            repeated = [f for f in factors for _ in range(image.degree() // f.degree())]
            found = factors_with_image(repeated, image, field)
            if sum(f.degree() for f in found) == image.degree():
                self.known += [f for k, f in enumerate(found) if f not in [*self.known, *found[:k]]]
                return found
        raise ArithmeticError("the random prime was unlucky for this plant; try another seed")

    def _candidates(self, stratum: Stratum) -> Iterator[list[Poly]]:
        """Lists of exact factors among which the rigid ones may be, the quickest first."""
        yield self.known
        if stratum.field == QQ:
            yield self._regular_factors
            yield irreducible_factors(determinant(self.member(stratum).Y))
            return
        # Nothing is factored over a number field, so the gcd itself must be exact.
        members = (self.member(stratum, draw, sparse=False) for draw in range(_MOST_DRAWS))
        degree = self.generic(stratum).decoupling_polynomial.degree()
        polynomials = (member.decoupling_polynomial for member in members)
        for common in accumulate(
            (p for p in polynomials if p.degree() == degree), lambda p, q: p.gcd(q)
        ):
            yield simple_factors(common)

    @cached_property
    def _regular_factors(self) -> list[Poly]:
        """The poles of a regular loop hold the invariant zeros, and need no exact Popov form."""
        if not self.structure.regular_feedback_suffices:
            return []
        F = integrators(RegularPlan(self.structure)).F
        return irreducible_factors(loop_polynomial(self.structure.A, self.structure.B, F))
