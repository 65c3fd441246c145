"""The plant's transfer matrix and polynomial trajectories, from A, B, C and D over the rationals.

A trajectory is a solution of (sI − A)·x(s) = B·u(s) in polynomials, with y = Cx + Du. T(d, r) is
the space of those with deg u ≤ d and deg y_i ≤ d − r_i. Each space is the null space of a matrix
with shifted copies of its columns, so one elimination gives a few vectors whose shifts span it.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import count
from typing import NamedTuple

from morgan_search.algebra.matrix import QQ, Field, Matrix, Poly, Scalar, beside, stack
from morgan_search.algebra.polynomials import coefficient
from morgan_search.deadline import checkpoint
from morgan_search.model.plant import Plant

Label = tuple[int, int]
"""A column (t, k): the k-th shift in sequence t."""


class Trajectory(NamedTuple):
    """A trajectory of some degree: its outputs y, and the weight v_t(s) of each chain in it."""

    degree: int
    v: Sequence[Poly]
    y: Sequence[Poly]


def first_relations(matrix: Matrix, labels: Sequence[Label]) -> dict[int, dict[Label, Scalar]]:
    """For each sequence, the null vector that ends in its first dependent column."""
    checkpoint()
    reduced, pivots = matrix.echelon()
    found: dict[int, dict[Label, Scalar]] = {}
    for column in sorted(set(range(len(labels))) - set(pivots)):
        if labels[column][0] not in found:
            earlier = {labels[p]: -reduced[i, column] for i, p in enumerate(pivots) if p < column}
            found[labels[column][0]] = {**earlier, labels[column]: matrix.field.scalar(1)}
    return found


def normal_rank(columns: Sequence[Sequence[Poly]], field: Field = QQ) -> int:
    """The rank of a polynomial matrix over the rational functions.

    A minor that vanishes at more points than its degree is zero.
    """
    degrees = sorted((max(p.degree() for p in column) for column in columns), reverse=True)
    most = min(len(columns), len(columns[0])) if columns else 0
    rank = 0
    for point in count():
        if rank == most or point > sum(max(d, 0) for d in degrees[: rank + 1]):
            break
        checkpoint()
        rank = max(rank, field.matrix([[p(point) for p in column] for column in columns]).rank())
    return rank


def combination(weights: Sequence[Poly], columns: Sequence[Sequence[Poly]]) -> list[Poly]:
    """The sum of the columns, each times its weight. Not all weights may be 0."""
    return [
        sum(w * p for w, p in zip(weights, row, strict=True) if w)
        for row in zip(*columns, strict=True)
    ]


class System:
    """A plant without the inputs that repeat others, and what the proofs need to know of it."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.states, self.outputs = plant.n_states, plant.n_outputs
        self.A, B, self.C, D = (QQ.matrix(M) for M in (plant.A, plant.B, plant.C, plant.D))
        independent = stack(B, D).echelon()[1]
        self.inputs = len(independent)
        self.B, self.D = B.take(columns=independent), D.take(columns=independent)
        self._powers = [self.B]
        self.generators = lru_cache(maxsize=4096)(self._generators)

    def power(self, k: int) -> Matrix:
        """A^k·B."""
        while len(self._powers) <= k:
            checkpoint()
            self._powers.append(self.A @ self._powers[-1])
        return self._powers[k]

    @cached_property
    def characteristic(self) -> Poly:
        """χ(s) = det(sI − A)."""
        checkpoint()
        return self.A.charpoly()

    @cached_property
    def numerator(self) -> list[list[Poly]]:
        """χ(s) times the transfer matrix, by columns: the polynomial part of χ·(Markov series)."""
        n = self.states
        markov = [*(self.C @ self.power(k) for k in reversed(range(n))), self.D]
        return [
            [
                (self.characteristic * QQ.poly([M[i, t] for M in markov])).right_shift(n)
                for i in range(self.outputs)
            ]
            for t in range(self.inputs)
        ]

    def _krylov_relations(self) -> list[dict[Label, Scalar]]:
        """The first relation of each input among b_1, b_2, ..., Ab_1, Ab_2, ..."""
        depth = self.states // max(self.inputs, 1) + 1
        found: dict[int, dict[Label, Scalar]] = {}
        while len(found) < self.inputs:
            last = {t: max(k for _, k in relation) for t, relation in found.items()}
            labels = [
                (t, k) for k in range(depth + 1) for t in range(self.inputs) if k <= last.get(t, k)
            ]
            krylov = beside(*(self.power(k).take(columns=[t]) for t, k in labels))
            found = first_relations(krylov, labels)
            depth = min(2 * depth, self.states)
        return list(found.values())

    @cached_property
    def chains(self) -> list[Trajectory]:
        """Trajectories of the least degrees, the controllability indices, that generate all.

        u(s) = Σ u_k·s^k belongs to a trajectory exactly when Σ A^k·B·u_k = 0.
        """
        chains = []
        for number, relation in enumerate(self._krylov_relations()):
            degree = max(k for _, k in relation)
            u = [
                QQ.poly([relation.get((t, k), 0) for k in range(degree + 1)])
                for t in range(self.inputs)
            ]
            y = [p // self.characteristic for p in combination(u, self.numerator)]
            v = [QQ.poly([int(t == number)]) for t in range(self.inputs)]
            chains.append(Trajectory(degree, v, y))
        return chains

    @property
    def indices(self) -> tuple[int, ...]:
        """The controllability indices, ascending."""
        return tuple(chain.degree for chain in self.chains)

    def _generators(self, degrees: tuple[int, ...]) -> list[Trajectory]:
        """Trajectories b, by rising degree, such that the s^a·b with a + deg b ≤ d span T(d, r).

        Unknown (t, k) is the k-th coefficient of v_t from the top, so that the conditions are the
        same for every d. Those with k ≥ max r are free, so no later one is needed.
        """
        chains, depth = self.chains, max(degrees) + 1
        labels = [(t, k) for t in range(self.inputs) for k in range(depth)]
        labels.sort(key=lambda label: (chains[label[0]].degree + label[1], label[0]))
        conditions = [
            [coefficient(chains[t].y[i], chains[t].degree + k - a) for t, k in labels]
            for i, r in enumerate(degrees)
            for a in range(r)
        ]
        generators = []
        for relation in first_relations(QQ.matrix(conditions, len(labels)), labels).values():
            degree = max(chains[t].degree + k for t, k in relation)
            v = [
                QQ.poly([relation.get((t, k), 0) for k in range(degree - chain.degree, -1, -1)])
                for t, chain in enumerate(chains)
            ]
            generators.append(Trajectory(degree, v, combination(v, [c.y for c in chains])))
        return generators
