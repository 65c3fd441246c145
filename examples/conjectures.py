"""A claim and a source of plants for `morgan-search hunt`; see docs/experiments.md."""

import random
from itertools import pairwise

import morgan_search as ms


def at_essential_orders(plant, results):
    """A plant that can be decoupled can be decoupled at its essential orders."""
    families = results.families().families
    if not families:
        return None
    essential = results.structure().essential_orders
    return any(essential in family.relative_degrees for family in families)


def one_late_output(sizes, seed):
    """Chains of integrators with three outputs, of which the third is the second and slower terms.

    So the second must be delayed, and the first is on chains that would be needed for that.
    """
    rng = random.Random(seed)
    while True:
        n = rng.choice(sizes)
        ends = [0, *sorted(rng.sample(range(1, n), rng.choice([3, 4, 4]))), n]
        indices = [b - a for a, b in pairwise(ends)]
        chain = [t for t, length in enumerate(indices) for _ in range(length)]
        degree = [ends[t + 1] - state for state, t in enumerate(chain)]
        terms = [rng.sample(range(n), rng.choice(k)) for k in ([2, 2, 3], [1, 1, 2], [1, 1, 2])]
        first, second, late = (min(degree[state] for state in row) for row in terms)
        used = {chain[state] for row in terms for state in row}
        spare = sum(length for t, length in enumerate(indices) if t not in used)
        mixed = all(len({kind[state] for state in terms[0]}) > 1 for kind in (chain, degree))
        if mixed and len(used) > 2 and late - second > max(spare, 1) and first + 2 * late <= n:
            terms[2] += terms[1]
            return ms.Plant.from_chains(
                indices, [[row.count(k) for k in range(n)] for row in terms]
            )
