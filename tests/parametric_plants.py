"""Plants with parameters, for the tests and the benchmark."""

import random

import morgan_search as ms
from morgan_search import generators
from morgan_search.model.structure import Structure


def with_entries(plant, changes, names):
    """The plant with text added to some entries: {("A", i, j): "a - 1"}."""
    matrices = {
        letter: [list(map(str, row)) for row in getattr(plant, letter)] for letter in "ABCD"
    }
    for (letter, i, j), term in changes.items():
        matrices[letter][i][j] += f" + ({term})"
    return ms.Plant(**matrices, dt=plant.dt, parameters=names)


def sparse_plant(rng, n, inputs, outputs, density=0.3):
    """Small integers, most of them 0, so that special structure is common."""

    def block(height, width):
        return [
            [rng.choice((-2, -1, 1, 1, 2)) * (rng.random() < density) for _ in range(width)]
            for _ in range(height)
        ]

    B, C = block(n, inputs), block(outputs, n)
    for j, i in enumerate(rng.sample(range(n), inputs)):
        B[i][j] = 1
    for i, j in enumerate(rng.sample(range(n), outputs)):
        C[i][j] = 1
    return ms.Plant(block(n, n), B, C)


def places(rng, plant):
    """The entries of A, B and C, shuffled."""
    every = [
        (letter, i, j)
        for letter in "ABC"
        for i, row in enumerate(getattr(plant, letter))
        for j in range(len(row))
    ]
    return rng.sample(every, len(every))


def one_parameter(seed, term="a"):
    """A small plant, and the same with `term` added to a few entries."""
    rng = random.Random(seed)
    outputs = rng.choice((2, 2, 3))
    plant = sparse_plant(rng, rng.randint(4, 7), outputs + rng.choice((0, 1, 1)), outputs, 0.22)
    return plant, with_entries(
        plant, dict.fromkeys(places(rng, plant)[: rng.randint(1, 3)], term), ["a"]
    )


def kind_of(plant):
    """Which feedback decouples it: `regular`, `singular` or `no`."""
    if Structure(plant).obstacle:
        return "not right invertible"
    if Structure(plant).regular_feedback_suffices:
        return "regular"
    return "singular" if ms.families(plant, strategy="pruning").families else "no"


def several_parameters(seed, kind, n=10, count=6, density=0.2):
    """A plant of that kind for almost all values, with three outputs and one or two spare inputs.

    Each parameter stands in two of its nonzero entries. The second plant has values for them.
    """
    rng, names = random.Random(f"{seed} {kind}"), [f"p{k + 1}" for k in range(count)]
    while True:
        plant = sparse_plant(rng, n, rng.choice((4, 5)), 3, density)
        if kind != "regular":  # two outputs that respond alike at first
            C = [list(row) for row in plant.C]
            unforced = [not any(row) for row in plant.B]
            C[1] = [a + b * free for a, b, free in zip(C[0], C[1], unforced, strict=True)]
            plant = ms.Plant(plant.A, plant.B, C)
        live = [(M, i, j) for M, i, j in places(rng, plant) if M != "C" and getattr(plant, M)[i][j]]
        symbolic = with_entries(plant, dict(zip(live, names * 2, strict=False)), names)
        numeric = symbolic.at({name: rng.randint(3, 99) for name in symbolic.parameters})
        if len(symbolic.parameters) == count and kind_of(numeric) == kind:
            return symbolic, numeric


def with_spare_inputs(seed, term="a"):
    """A plant with spare inputs that often needs singular feedback, and the same with `term`."""
    rng = random.Random(seed)
    if seed % 2:
        chains = rng.choice([[1, 2, 3], [1, 1, 3], [1, 1, 3, 4], [1, 1, 2], [1, 2, 2, 2]])
        plant = generators.integrator_chains(chains, 2 + (seed % 3 == 0), seed=seed)
    else:
        plant = generators.planted(rng.choice([[1, 2], [2, 2], [1, 2, 2]]), 1, seed=seed).plant
    changes = dict.fromkeys(places(rng, plant)[: rng.randint(1, 4)], term)
    return plant, with_entries(plant, changes, ["a"])
