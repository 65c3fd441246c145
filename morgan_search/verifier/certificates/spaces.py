"""The spaces in which the columns of a solution lie, at given orders.

T(d, r, k) holds the trajectories of T(d, r) whose output i vanishes to the order k_i at each of
some points. Its coefficients lie in a field that holds those points.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from math import comb

from morgan_search.algebra.matrix import QQ, Field, Matrix, Poly, Scalar
from morgan_search.algebra.polynomials import coefficient
from morgan_search.deadline import checkpoint
from morgan_search.verifier.certificates.admissible import Numbers
from morgan_search.verifier.certificates.trajectories import (
    System,
    Trajectory,
    combination,
    first_relations,
    normal_rank,
)

Points = Mapping[int, Sequence[Scalar]]
"""By the number of a pole, from 1: its value, and then its conjugate if that goes with it."""


def taylor(p: Poly, point: Scalar, order: int) -> Scalar:
    """The coefficient of (s − point)^order in p."""
    value = point * 0
    for power in range(p.degree(), order - 1, -1):
        value = value * point + p[power] * comb(power, order)
    return value


class Spaces:
    """T(d, r, k) for every d. `orders` holds r, and then k for each pole."""

    def __init__(
        self, system: System, orders: Numbers, field: Field = QQ, points: Points | None = None
    ) -> None:
        m = system.outputs
        self.field, self._system, self._points = field, system, points or {}
        self._orders = [orders[start : start + m] for start in range(0, len(orders), m)]
        self.generators = system.generators(self._orders[0])
        """Trajectories b, by rising degree, such that the s^a·b with a + deg b ≤ d span it."""
        if self._points:
            self.generators = self._with_zeros([self._lifted(g) for g in self.generators])
        self._places = [(t, k) for t, length in enumerate(system.indices) for k in range(length)]
        """A state's coordinates are its weights along the coefficients of the chains' states."""
        self._output_rank = cache(self._find_output_rank)

    def _lifted(self, trajectory: Trajectory) -> Trajectory:
        degree, *parts = trajectory
        v, y = ([self.field.poly(p.coeffs()) for p in part] for part in parts)
        return Trajectory(degree, v, y)

    def _with_zeros(self, plain: Sequence[Trajectory]) -> list[Trajectory]:
        """Unknown (t, a) is the weight of s^a·b_t. Each b_t times all the zeros is in the space."""
        zeros = [(z, self._orders[pole]) for pole, values in self._points.items() for z in values]
        depth = sum(max(orders) for _, orders in zeros) + 1
        labels = [(t, a) for t in range(len(plain)) for a in range(depth)]
        labels.sort(key=lambda label: plain[label[0]].degree + label[1])
        conditions = []
        for z, orders in zeros:
            for i, k in enumerate(orders):
                checkpoint()
                shifts = [plain[t].y[i].left_shift(a) for t, a in labels]
                conditions += [[taylor(y, z, order) for y in shifts] for order in range(k)]
        field, generators = self.field, []
        for relation in first_relations(field.matrix(conditions, len(labels)), labels).values():
            weights = [
                field.poly([relation.get((t, a), 0) for a in range(depth)])
                for t in range(len(plain))
            ]
            degree = max(plain[t].degree + a for t, a in relation)
            v = combination(weights, [b.v for b in plain])
            y = combination(weights, [b.y for b in plain])
            generators.append(Trajectory(degree, v, y))
        return generators

    def _within(self, degree: int) -> list[Trajectory]:
        return [g for g in self.generators if g.degree <= degree]

    def output_rank(self, degree: int) -> int:
        """The rank of the outputs over the rational functions."""
        return self._output_rank(len(self._within(degree)))

    def _find_output_rank(self, count: int) -> int:
        return normal_rank([g.y for g in self.generators[:count]], self.field)

    def silent(self, degree: int) -> list[int]:
        """The outputs that vanish on the whole space."""
        generators = self._within(degree)
        return [i for i in range(self._system.outputs) if not any(g.y[i] for g in generators)]

    def leading(self, degree: int, pole: int = 0) -> Matrix:
        """Columns that span the leading vectors at a pole, or for 0 those at infinity."""

        def first(g: Trajectory, i: int, order: int) -> Scalar:
            if pole:
                return taylor(g.y[i], self._points[pole][0], order)
            return coefficient(g.y[i], g.degree - order)

        generators, orders = self._within(degree), enumerate(self._orders[pole])
        return self.field.matrix([[first(g, i, k) for g in generators] for i, k in orders])

    def leading_weights(self, degree: int) -> Matrix:
        """Columns that span the values of a column of Λ, the leading coefficients of V(s)."""
        generators, chains = self._within(degree), enumerate(self._system.indices)
        return self.field.matrix(
            [[coefficient(g.v[t], g.degree - length) for g in generators] for t, length in chains]
        )

    def highest_states(self, degrees: Numbers, counts: Numbers) -> Matrix:
        """Rows that span the highest counts[j] coefficients of x(s), up to the degrees[j]."""
        rows = []
        for own, v, _ in self.generators:
            checkpoint()
            pairs = zip(degrees, counts, strict=True)
            depth = max((count for degree, count in pairs if own <= degree), default=0)
            for power in range(own - depth, own):
                rows.append([coefficient(v[t], power - k) for t, k in self._places])
        return self.field.matrix(rows)

    def state_blocks(self, degree: int) -> list[Matrix]:
        """The coefficients of x(s), side by side, for a basis of the space."""
        return coefficient_blocks(self.generators, self._system.indices, degree, self.field)


def coefficient_blocks(
    generators: Sequence[Trajectory], indices: Numbers, degree: int, field: Field
) -> list[Matrix]:
    """The coefficients of x(s), side by side, for each shift of a generator up to a degree."""
    places, blocks = [(t, k) for t, length in enumerate(indices) for k in range(length)], []
    for own, v, _ in generators:
        checkpoint()
        padded = [[*[0] * degree, *p.coeffs(), *[0] * degree] for p in v]
        for shift in range(degree - own + 1):
            starts = [(t, max(degree - shift - k, 0)) for t, k in places]
            entries = [x for t, start in starts for x in padded[t][start : start + degree]]
            blocks.append(field.flat(len(places), degree, entries))
    return blocks
