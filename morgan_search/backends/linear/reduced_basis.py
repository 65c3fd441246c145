"""A reduced basis of all columns V(s), under the degree that a list r induces.

The shifted degree of a column is δ = max(deg v_t + σ_t, deg y_i + r_i). The columns of degree d
that meet the vanishing leading terms are exactly the Σ p_t(s)·b_t with deg p_t ≤ d − δ_t. The
basis depends on r alone, so all families share it.
"""

import random
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from morgan_search.algebra.matrix import Matrix, Poly
from morgan_search.algebra.polynomials import coefficient
from morgan_search.model.admissible import Degrees
from morgan_search.model.member import Column, Member
from morgan_search.model.popov import PopovForm

NEVER = 1 << 30
"""A degree above every real one."""


class Generator(NamedTuple):
    """A basis vector b_t: its shifted degree, and the polynomials v_1 ... v_ℓ, y_1 ... y_m."""

    delta: int
    polys: Sequence[Poly]


class ReducedBasis:
    """The basis at one list of relative degrees, with its vectors by rising δ."""

    def __init__(
        self, form: PopovForm, degrees: Degrees, generators: Sequence[Generator], point: int
    ) -> None:
        self.form = form
        self.degrees = degrees
        self.generators = sorted(generators, key=lambda generator: generator.delta)
        self.deltas = [generator.delta for generator in self.generators]
        self._point = point
        self._chains = len(form.sigma)

    @staticmethod
    def start(form: PopovForm, idle: Sequence[int], point: int) -> "ReducedBasis":
        """The unit vectors, at r = 0. An idle chain has no leading coefficient, so δ = σ_t + 1."""
        chains = range(len(form.sigma))
        generators = [
            Generator(
                form.sigma[t] + (t in idle),
                [*(form.field.poly([int(k == t)]) for k in chains), *form.N[t]],
            )
            for t in chains
        ]
        return ReducedBasis(form, (0,) * form.C_r.height, generators, point)

    @cached_property
    def eta(self) -> Matrix:
        """The leading output coefficients η of each vector, as an m×ℓ matrix."""
        rows = [
            [coefficient(g.polys[self._chains + i], g.delta - r) for g in self.generators]
            for i, r in enumerate(self.degrees)
        ]
        return self.form.field.matrix(rows)

    def raised(self, output: int) -> "ReducedBasis":
        """The basis after raising one r_i by one.

        The vector of least δ with η_i ≠ 0 cancels η_i in the others, and its own δ grows by one.
        """
        generators = list(self.generators)
        leading = [self.eta[output, t] for t in range(self._chains)]
        live = [t for t, value in enumerate(leading) if value]
        for t in live:
            pivot, own = self.generators[live[0]], self.generators[t]
            if t == live[0]:
                generators[t] = Generator(own.delta + 1, own.polys)
                continue
            factor, shift = leading[t] / leading[live[0]], own.delta - pivot.delta
            pairs = zip(own.polys, pivot.polys, strict=True)
            generators[t] = Generator(
                own.delta, [a - b.left_shift(shift) * factor for a, b in pairs]
            )
        degrees = tuple(r + (i == output) for i, r in enumerate(self.degrees))
        return ReducedBasis(self.form, degrees, generators, self._point)

    def _thresholds(self, matrix: Matrix) -> tuple[int, ...]:
        """For j = 1 ... m, the least d at which the columns with δ_t ≤ d have rank j."""
        found = [self.deltas[t] for t in matrix.echelon()[1]]
        return (*found, *[NEVER] * (len(self.degrees) - len(found)))

    @cached_property
    def output_thresholds(self) -> tuple[int, ...]:
        """The least σ̃_j at which the outputs can have rank j over the rational functions."""
        outputs = slice(self._chains, self._chains + len(self.degrees))
        values = [[y(self._point) for y in g.polys[outputs]] for g in self.generators]
        return self._thresholds(self.form.field.matrix(values, len(self.degrees)).T)

    @cached_property
    def leading_thresholds(self) -> tuple[int, ...]:
        """The least σ̃_j with dim U(σ̃_j) ≥ j, where U(d) is the span of the η with δ_t ≤ d."""
        return self._thresholds(self.eta)

    def relations(self, count: int) -> Matrix:
        """Rows that span the constant combinations of outputs that vanish on the first η."""
        return self.eta.take(columns=range(count)).T.kernel().T

    def state_span(self, degree: int) -> int:
        """The dimension of the span of the state coefficients of all columns of this degree."""
        return self._state_spans[bisect_right(self.deltas, degree)]

    @cached_property
    def _state_spans(self) -> list[int]:
        """That dimension for the first 0, 1, 2, ... vectors."""
        columns = [Column(self.form, d, polys[: self._chains]) for d, polys in self.generators]
        pivots = Member(tuple(columns)).Q_B.echelon()[1]
        return [bisect_left(pivots, end) for end in accumulate(self.deltas, initial=0)]

    def silent(self, degree: int) -> list[int]:
        """The outputs that vanish in every column of this degree."""
        outputs = [polys[self._chains :] for delta, polys in self.generators if delta <= degree]
        return [i for i in range(len(self.degrees)) if not any(y[i] for y in outputs)]

    def random_column(self, degree: int, rng: random.Random) -> Column:
        """A random column of this degree."""
        field = self.form.field
        v = [field.poly()] * self._chains
        for delta, polys in self.generators:
            if delta <= degree:
                p = field.poly([field.random(rng) for _ in range(degree - delta + 1)])
                v = [a + p * b for a, b in zip(v, polys, strict=False)]
        return Column(self.form, degree, v)
