"""A claim and a source of plants for `morgan-search hunt`; see docs/experiments.md."""

import random

import morgan_search as ms


def at_essential_orders(plant, results):
    """A plant that can be decoupled can be decoupled at its essential orders."""
    families = results.families().families
    if not families:
        return None
    essential = results.structure().essential_orders
    return any(essential in family.relative_degrees for family in families)


def one_late_output(states, seed):
    """Chains of integrators with three outputs, of which the third is the second and slower terms.

    So the second must be delayed, by chains that the first may need too.
    """
    rng = random.Random(seed)
    cuts = sorted(rng.sample(range(1, states), rng.choice([3, 4, 4])))
    indices = [b - a for a, b in zip([0, *cuts], [*cuts, states], strict=True)]
    C = [[0] * states for _ in range(3)]
    for row, terms in zip(C, ([2, 2, 3], [1, 1, 2], [1, 1, 2]), strict=True):
        for state in rng.sample(range(states), rng.choice(terms)):
            row[state] = 1
    C[2] = [a + b for a, b in zip(C[1], C[2], strict=True)]
    return ms.Plant.from_chains(indices, C)
