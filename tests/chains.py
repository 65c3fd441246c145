"""Plants made of chains of integrators, given by the numerator of each chain."""

import numpy as np

import morgan_search as ms
from morgan_search import generators


def with_numerators(*chains, dt=0):
    """Each chain is its length, and for each output a polynomial, highest power first."""
    bare = generators.integrator_chains([length for length, *_ in chains], 1)
    starts = np.cumsum([0, *(length for length, *_ in chains)])
    C = np.zeros((len(chains[0]) - 1, starts[-1]), dtype=int)
    for start, (_, *outputs) in zip(starts, chains, strict=False):
        for row, polynomial in zip(C, outputs, strict=True):
            row[start : start + len(polynomial)] = polynomial[::-1]
    return ms.Plant(bare.A, bare.B, C, dt=dt)


def with_random_outputs(indices, seed):
    """One output fewer than chains, with a sparse C. Odd seeds are in discrete time."""
    bare = generators.integrator_chains(indices, 1)
    C = generators.sparse_random(sum(indices), 1, len(indices) - 1, density=0.5, seed=seed).C
    return ms.Plant(bare.A, bare.B, C, dt=bool(seed % 2))
