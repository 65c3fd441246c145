"""The reduced basis for groups of outputs, where a combination of a group's rows is raised.

The list r becomes a block diagonal interactor ξ, and the vectors carry ξ·y in place of y. A stable
loop obeys the same rules at an unstable point as at infinity. So each *place* has an interactor
and rows of its own: place 0 is infinity, and the others are irreducible polynomials.
"""

from collections.abc import Sequence
from functools import cached_property

from morgan_search.algebra import residues
from morgan_search.algebra.matrix import Field, Poly
from morgan_search.algebra.polynomials import coefficient
from morgan_search.algebra.residues import Row
from morgan_search.backends.linear.reduced_basis import Generator, ReducedBasis
from morgan_search.model.admissible import Degrees
from morgan_search.model.conditions import BlockStructure
from morgan_search.model.popov import PopovForm
from morgan_search.model.spaces import ColumnSpace, parameters


def combined(weights: Row, polys: Sequence[Poly]) -> Poly:
    """Σ weights·polys."""
    return sum(w * p for w, p in zip(weights, polys, strict=False) if w)


class InteractorBasis(ReducedBasis):
    """The basis under one interactor at each place."""

    def __init__(
        self,
        form: PopovForm,
        degrees: Degrees,
        generators: Sequence[Generator],
        point: int,
        moduli: Sequence[Poly],
        numerator: Sequence[Row],
    ) -> None:
        super().__init__(form, degrees, generators, point)
        self.moduli = moduli
        """The polynomial of each place. At infinity the leading coefficients are constants."""
        self.numerator = numerator
        """ξ·N at infinity, by chains."""
        self._relations: dict[tuple[int, int, tuple[int, ...]], list[Row]] = {}

    @staticmethod
    def first(
        structure: BlockStructure, field: Field, places: Sequence[Poly], point: int
    ) -> "InteractorBasis":
        """The unit vectors, raised to any relative degrees that are asked for."""
        form, late = structure.popov(field), len(structure.unmeasured)
        moduli = [field.poly([0, 1]), *(field.poly(p.coeffs()) for p in places)]
        units = zip(ReducedBasis.start(form, (), point).generators, form.N, strict=True)
        generators = [Generator(delta, [*polys, *y * len(places)]) for (delta, polys), y in units]
        degrees = (0,) * (structure.outputs - late) + (-1,) * late
        basis = InteractorBasis(form, degrees, generators, point, moduli, form.N)
        for i, r in enumerate(structure.conditions.relative_degrees or ()):
            for _ in range(r):
                basis = basis.raised_at(0, [field.poly([int(k == i)]) for k in range(len(degrees))])
        return basis

    def _rows(self, place: int, polys: Sequence[Poly]) -> Sequence[Poly]:
        start = self._chains + place * len(self.degrees)
        return polys[start : start + len(self.degrees)]

    @cached_property
    def _leading(self) -> list[list[Row]]:
        """For each place and each row, the leading coefficient of each vector."""
        found: list[list[Row]] = [[[self.form.field.poly([x]) for x in r] for r in self.eta.rows()]]
        for place, modulus in enumerate(self.moduli[1:], 1):
            columns = [[y % modulus for y in self._rows(place, g.polys)] for g in self.generators]
            found.append(list(zip(*columns, strict=True)))
        return found

    def relations_at(self, place: int, count: int, among: tuple[int, ...]) -> list[Row]:
        """The combinations of some rows whose leading coefficients vanish on the first vectors."""
        if (key := (place, count, among)) not in self._relations:
            rows = [row[:count] for row in self._leading[place]]
            self._relations[key] = residues.relations(rows, among, self.moduli[place])
        return self._relations[key]

    def raised_at(self, place: int, weights: Row) -> "InteractorBasis":
        """The basis after raising a combination, which takes the place of its first row.

        The vector of least δ on which it does not vanish cancels it in the others.
        """
        modulus, row = self.moduli[place], residues.pivot(weights)
        values = [combined(weights, v) % modulus for v in zip(*self._leading[place], strict=True)]
        generators, live = list(self.generators), [t for t, value in enumerate(values) if value]
        for t in live:
            pivot, own = self.generators[live[0]], self.generators[t]
            if t == live[0]:
                polys = [p * modulus for p in own.polys] if place else own.polys
                generators[t] = Generator(own.delta + modulus.degree(), polys)
                continue
            factor = values[t] * residues.inverse(values[live[0]], modulus) % modulus
            factor = factor if place else factor.left_shift(own.delta - pivot.delta)
            polys = [a - b * factor for a, b in zip(own.polys, pivot.polys, strict=True)]
            generators[t] = Generator(max(own.delta, pivot.delta + factor.degree()), polys)

        def replaced(polys: Sequence[Poly], start: int) -> list[Poly]:
            new = combined(weights, polys[start:])
            new = new // modulus if place else new * modulus
            return [*polys[: start + row], new, *polys[start + row + 1 :]]

        start = self._chains + place * len(self.degrees)
        generators = [Generator(delta, replaced(polys, start)) for delta, polys in generators]
        generators = self._reduced(generators) if modulus.degree() > 1 else generators
        numerator = self.numerator if place else [replaced(y, 0) for y in self.numerator]
        return InteractorBasis(
            self.form, self.degrees, generators, self._point, self.moduli, numerator
        )

    def _reduced(self, generators: list[Generator]) -> list[Generator]:
        """Lower one δ at a time, while the leading coefficients of v and ξ·y are dependent."""
        shifts = (*self.form.sigma, *self.degrees)
        while True:
            generators.sort(key=lambda generator: generator.delta)
            leading = [
                [coefficient(polys[k], delta - shift) for delta, polys in generators]
                for k, shift in enumerate(shifts)
            ]
            if not (found := self.form.field.matrix(leading).kernel().T.rows()):
                return generators
            last = max(t for t, weight in enumerate(found[0]) if weight)
            top = generators[last].delta
            weights = [
                self.form.field.poly([weight]).left_shift(top - delta)
                for weight, (delta, _) in zip(found[0], generators[: last + 1], strict=False)
            ]
            rows = zip(*(polys for _, polys in generators), strict=True)
            generators[last] = Generator(top - 1, [combined(weights, row) for row in rows])

    def space(self, degree: int) -> ColumnSpace:
        """The columns of one degree, spanned by the s^k·b_t."""
        unknowns = parameters(self.form.sigma, degree)
        rows = [
            [coefficient(polys[t], k - shift) for t, k in unknowns]
            for delta, polys in self.generators
            for shift in range(degree - delta + 1)
        ]
        return ColumnSpace(self.form, degree, self.form.field.matrix(rows, len(unknowns)))
