"""Seeded plants with small integer entries. A seed gives the same plant on every Python version.

A dense random plant has a decoupling matrix of full rank, so it says nothing about Morgan's
problem. These plants have the coincidences that make the problem hard.
"""

import random
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from morgan_search.algebra.matrix import QQ, Matrix
from morgan_search.errors import InputError
from morgan_search.limits import MAX_STATES
from morgan_search.model.admissible import Family, format_tuple
from morgan_search.model.chains import (
    Table,
    chain_heads,
    chain_matrices,
    check_count,
    checked_lengths,
)
from morgan_search.model.enumeration import Enumeration
from morgan_search.model.plant import Plant

__all__ = [
    "Planted",
    "disguise",
    "disturbed",
    "every_chains",
    "every_sparse",
    "integrator_chains",
    "planted",
    "sparse_random",
]


class Planted(NamedTuple):
    """A plant, and a family in which it is known to be decouplable."""

    plant: Plant
    family: Family


def integrator_chains(indices: Sequence[int], outputs: int, *, seed: int = 0) -> Plant:
    """Chains of integrators of these lengths, with outputs that share their fastest terms.

    Each output reads a chain of its own and adds multiples of earlier outputs, whose terms are
    often the faster ones. The plant is right invertible, and its controllability indices are
    `indices`. It may need regular or singular feedback, or not be decouplable at all.

    >>> integrator_chains([1, 1, 3, 4], 3, seed=7)
    <Plant 'chains(1,1,3,4) seed 7': 9 states, 4 inputs, 3 outputs, continuous time>
    """
    lengths = tuple(sorted(checked_lengths(indices, "indices")))
    check_count(outputs, "outputs", 1, len(lengths))
    draw = _Draws("chains", seed)
    (A, B), heads = chain_matrices(lengths), chain_heads(lengths)
    chains = draw.shuffled(len(lengths))
    own, spare = sorted(chains[:outputs]), chains[outputs:]
    C = _zeros(outputs, len(A))
    for i, row in enumerate(C):
        # The chains that an output reads are triangular in the outputs, hence right invertibility.
        extra = [t for t in (own[i], *own[:i], *spare) if draw.chance(1 / len(lengths))]
        for t in extra:
            row[heads[t] + draw.below(lengths[t])] = draw.weight()
        row[heads[own[i]] + min(draw.below(lengths[own[i]]) for _ in range(2))] = 1
        for earlier in C[:i]:
            if draw.chance(min(0.6, 1.5 / i)):
                weight = draw.weight()
                row[:] = [a + weight * b for a, b in zip(row, earlier, strict=True)]
    C = [C[i] for i in draw.shuffled(outputs)]
    return Plant(A, B, C, name=f"chains{format_tuple(lengths)} seed {seed}")


def planted(
    family: Sequence[int], extra_inputs: int = 1, *, extra_states: int = 0, seed: int = 0
) -> Planted:
    """A decoupled loop of this family, with inputs added and a feedback undone.

    The loop has one chain of integrators for each output. The added inputs cut into several chains
    at once, so that the plant mostly needs singular feedback. Only they drive the `extra_states`.

    >>> plant, family = planted([3, 2], extra_states=1)
    >>> plant.describe(), family
    ('6 states, 3 inputs, 2 outputs, continuous time', (2, 3))
    """
    lengths = tuple(sorted(checked_lengths(family, "family")))
    check_count(extra_inputs, "extra_inputs", 0, MAX_STATES - len(lengths))
    check_count(extra_states, "extra_states", 0, (MAX_STATES - sum(lengths)) * (extra_inputs > 0))
    draw, m = _Draws("planted", seed), len(lengths)
    tails = [0] * extra_inputs
    for _ in range(extra_states):
        tails[draw.below(extra_inputs)] += 1
    (A, B), heads = chain_matrices([*lengths, *tails]), chain_heads([*lengths, *tails])
    taken = [0] * m  # so many states of each chain, from its output, are kept for the first input
    for k, tail in enumerate(tails):
        for j in draw.shuffled(m)[: 2 + draw.below(m)]:
            if k == 0:  # it enters above the loop's own input, and becomes a shared fastest term
                depth = draw.below(lengths[j] - 1)
                taken[j] = min(depth + 1, lengths[j] - 1)
            else:
                depth = taken[j] + draw.below(lengths[j] - taken[j])
            B[heads[j] + depth][m + k] = draw.weight()
        if tail:
            A[draw.below(sum(lengths))][heads[m + k]] = draw.weight()
    C = [[int(state == head) for state in range(len(A))] for head in heads[:m]]
    name = f"planted{format_tuple(lengths)} seed {seed}"
    return Planted(disguise(Plant(A, B, C, name=name), seed=seed), lengths)


def sparse_random(
    states: int, inputs: int, outputs: int, *, density: float = 0.2, seed: int = 0
) -> Plant:
    """A plant whose entries are ±1 or ±2 with probability `density`, and 0 otherwise.

    No input or output is left without an entry. The plant need not be controllable.

    >>> sparse_random(6, 3, 2, seed=1)
    <Plant 'sparse(6,3,2) seed 1': 6 states, 3 inputs, 2 outputs, continuous time>
    """
    for name, size in {"states": states, "inputs": inputs, "outputs": outputs}.items():
        check_count(size, name, 1, MAX_STATES)
    if isinstance(density, bool) or not isinstance(density, int | float) or not 0 <= density <= 1:
        raise InputError(f"density must be a number from 0 to 1, not {density!r}")
    draw = _Draws("sparse", seed)
    A, columns, C = (draw.sparse(rows, states, density) for rows in (states, inputs, outputs))
    for row in (*columns, *C):
        if not any(row):
            row[draw.below(states)] = draw.weight()
    name = f"sparse({states},{inputs},{outputs}) seed {seed}"
    return Plant(A, list(zip(*columns, strict=True)), C, name=name)


def disguise(plant: Plant, *, seed: int = 0) -> Plant:
    """The plant under x = Tz and u = Fx + Rw, for small integer F and unimodular T and R.

    Its families, their relative degrees and their fixed poles stay the same.

    >>> disguise(Plant([[0, 1], [0, 0]], [0, 1], [1, 0], name="cart"), seed=3)
    <Plant 'cart': 2 states, 1 input, 1 output, continuous time>
    """
    if not isinstance(plant, Plant):
        raise InputError("disguise needs a Plant; load makes one from a file or a system")
    draw, n, inputs = _Draws("disguise", seed), plant.n_states, plant.n_inputs
    A, B, C, D = (QQ.matrix(M) for M in (plant.A, plant.B, plant.C, plant.D))
    T, R = _unimodular(n, 1, draw), _unimodular(inputs, 3, draw)
    F, back = QQ.matrix(draw.sparse(inputs, n, min(0.5, 2 / n))), T.inverse()
    A, B, C, D = back @ (A + B @ F) @ T, back @ B @ R, (C + D @ F) @ T, D @ R
    return Plant(
        A.fractions(),
        B.fractions(),
        C.fractions(),
        D.fractions(),
        plant.dt,
        name=plant.name,
        outputs=plant.outputs,
        Bd=(back @ QQ.matrix(plant.Bd)).fractions() if plant.Bd else None,
        Dd=plant.Dd or None,
        disturbances=plant.disturbances,
        feedforward=plant.feedforward,
    )


def disturbed(plant: Plant, count: int = 1, *, seed: int = 0) -> Plant:
    """The plant with so many disturbances, each of which drives one or two states.

    >>> disturbed(integrator_chains([2, 3], 1), seed=1).disturbances
    ('d1',)
    """
    if not isinstance(plant, Plant):
        raise InputError("disturbed needs a Plant; load makes one from a file or a system")
    check_count(count, "count", 1, MAX_STATES)
    draw, Bd = _Draws("disturbed", seed), _zeros(plant.n_states, count)
    for j in range(count):
        for state in draw.shuffled(plant.n_states)[: 1 + draw.below(2)]:
            Bd[state][j] = draw.weight()
    names: dict[str, Any] = {k: getattr(plant, k) for k in ("name", "states", "inputs", "outputs")}
    return Plant(plant.A, plant.B, plant.C, plant.D, plant.dt, Bd=Bd, **names)


def every_chains(
    indices: Sequence[int], outputs: int, nonzero: int, *, values: Sequence[int] = (1,)
) -> Sequence[Plant]:
    """All chains of these lengths whose C has at most so many nonzero entries, the fewest first.

    The entries are among `values`, and each output has one. Plants are made as they are asked for.

    >>> plants = every_chains([1, 2], 2, 3)
    >>> len(plants), plants[0].C == ((1, 0, 0), (1, 0, 0))
    (27, True)
    """
    A, B = chain_matrices(indices)
    check_count(outputs, "outputs", 1, MAX_STATES)
    make = partial(_from_rows, A, list(zip(*B, strict=True)), 0)
    name = f"every_chains({list(indices)}, {outputs}, {nonzero}, values={values})"
    return Enumeration(name, make, len(A), [True] * outputs, nonzero, values)


def every_sparse(
    states: int, inputs: int, outputs: int, nonzero: int, *, values: Sequence[int] = (1,)
) -> Sequence[Plant]:
    """The same for all plants of this shape, with at most so many entries in A, B and C together.

    >>> len(every_sparse(2, 1, 1, 3))
    24
    """
    for what, size in {"states": states, "inputs": inputs, "outputs": outputs}.items():
        check_count(size, what, 1, MAX_STATES)
    name = f"every_sparse({states}, {inputs}, {outputs}, {nonzero}, values={values})"
    needed = [False] * states + [True] * (inputs + outputs)
    return Enumeration(name, partial(_from_rows, [], [], inputs), states, needed, nonzero, values)


def _from_rows(A: Table, columns: Sequence[Any], inputs: int, rows: Table, name: str) -> Plant:
    """`rows` are those of A unless it is given, so many columns of B, and the rows of C."""
    if not A:
        A, rows = rows[: len(rows[0])], rows[len(rows[0]) :]
    return Plant(A, list(zip(*columns, *rows[:inputs], strict=True)), rows[inputs:], name=name)


class _Draws:
    """Python promises the same stream from `random()` alone, not from `randrange` or `shuffle`."""

    def __init__(self, purpose: str, seed: int) -> None:
        if isinstance(seed, bool) or not hasattr(seed, "__index__"):
            raise InputError(f"the seed must be a whole number, not {seed!r}")
        self._random = random.Random(f"{purpose} {seed}").random

    def below(self, bound: int) -> int:
        return int(self._random() * bound)

    def chance(self, probability: float) -> bool:
        return self._random() < probability

    def weight(self) -> int:
        return (1, -1, 1, -1, 2, -2)[self.below(6)]

    def shuffled(self, count: int) -> list[int]:
        return sorted(range(count), key=lambda _: self._random())

    def sparse(self, rows: int, columns: int, density: float) -> Table:
        return [
            [self.weight() if self.chance(density) else 0 for _ in range(columns)]
            for _ in range(rows)
        ]


def _zeros(rows: int, columns: int) -> Table:
    return [[0] * columns for _ in range(rows)]


def _unimodular(size: int, rounds: int, draw: _Draws) -> Matrix:
    """A permutation, then rounds of additions between disjoint pairs of rows.

    Each round at most doubles the entries of the matrix and of its inverse.
    """
    rows = [[int(j == k) for j in range(size)] for k in draw.shuffled(size)]
    for _ in range(rounds):
        order = draw.shuffled(size)
        for target, source in zip(order[::2], order[1::2], strict=False):
            sign = 1 if draw.chance(0.5) else -1
            rows[target] = [a + sign * b for a, b in zip(rows[target], rows[source], strict=True)]
    return QQ.matrix(rows)
