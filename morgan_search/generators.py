"""Seeded plants with small integer entries. A seed gives the same plant on every Python version.

A dense random plant has a decoupling matrix of full rank, so it says nothing about Morgan's
problem. These plants have the coincidences that make the problem hard.
"""

import random
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from morgan_search.algebra.matrix import QQ, Matrix
from morgan_search.errors import InputError
from morgan_search.limits import MAX_STATES
from morgan_search.model.admissible import Family, format_tuple
from morgan_search.model.plant import Plant

__all__ = ["Planted", "disguise", "integrator_chains", "planted", "sparse_random"]

_Table = list[list[int]]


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
    lengths = _lengths(indices, "indices")
    _check(outputs, "outputs", 1, len(lengths))
    draw = _Draws("chains", seed)
    A, B, heads = _chains(lengths)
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
    lengths = _lengths(family, "family")
    _check(extra_inputs, "extra_inputs", 0, MAX_STATES - len(lengths))
    _check(extra_states, "extra_states", 0, (MAX_STATES - sum(lengths)) * (extra_inputs > 0))
    draw, m = _Draws("planted", seed), len(lengths)
    tails = [0] * extra_inputs
    for _ in range(extra_states):
        tails[draw.below(extra_inputs)] += 1
    A, B, heads = _chains([*lengths, *tails])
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
        _check(size, name, 1, MAX_STATES)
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
    )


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

    def sparse(self, rows: int, columns: int, density: float) -> _Table:
        return [
            [self.weight() if self.chance(density) else 0 for _ in range(columns)]
            for _ in range(rows)
        ]


def _zeros(rows: int, columns: int) -> _Table:
    return [[0] * columns for _ in range(rows)]


def _chains(lengths: Sequence[int]) -> tuple[_Table, _Table, list[int]]:
    """Brunovský's A and B, and each chain's head: the state that is farthest from its input."""
    *heads, n = accumulate(lengths, initial=0)
    A, B = _zeros(n, n), _zeros(n, len(lengths))
    for t, (head, length) in enumerate(zip(heads, lengths, strict=True)):
        for state in range(head, head + length - 1):
            A[state][state + 1] = 1
        if length:
            B[head + length - 1][t] = 1
    return A, B, heads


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


def _check(value: object, name: str, least: int, most: int) -> None:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not least <= value.__index__() <= most:
        raise InputError(f"{name} must be from {least} to {most} here, not {value}")


def _lengths(given: Sequence[int], name: str) -> Family:
    if isinstance(given, str) or not hasattr(given, "__len__") or not len(given):
        raise InputError(f"{name} must be a list of whole numbers, not {given!r}")
    for length in given:
        _check(length, f"each entry of {name}", 1, MAX_STATES)
    _check(sum(given), f"the sum of {name}", 1, MAX_STATES)
    return tuple(sorted(map(int, given)))
