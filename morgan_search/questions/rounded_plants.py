"""Which "no" holds for a plant that we rounded ourselves, by sampling or for irrational numbers.

The exact answer for the rounded numbers says nothing about the true ones: rounding can make two
modes or two gains equal that are not. What holds is a rank that is too low whatever the digits.
"""

import numpy as np

from morgan_search.algebra.matrix import Matrix, beside
from morgan_search.model.matrices import divided
from morgan_search.model.plant import Plant
from morgan_search.model.realisation import minimal
from morgan_search.model.state_space import StateSpace

DOUBT = (
    "This is so for the plant as it was rounded to doubles, and may rest on that rounding. A proof "
    "needs a model in rational numbers that is not sampled here."
)


def exact_source(plant: Plant) -> Plant | None:
    """The plant before we sampled it, if that is exact and has no delays.

    Sampling keeps a mode that no input reaches, or that no sensor shows, and keeps it unstable.
    """
    original = plant.original
    if not original or original.rounded or original.has_delays or not original.A:
        return None
    if any(not any(column) for column in zip(*original.routing, strict=True)):  # it is extended
        return None
    model = StateSpace.from_data(original)
    return Plant(**divided(model.rows(), plant.n_inputs, plant.n_outputs), dt=model.dt)


def lacks_rank_exactly(plant: Plant) -> bool:
    """Whether the plant is not right invertible, whatever was lost in rounding it."""
    signals, original = (range(plant.n_inputs), range(m := plant.n_outputs)), plant.original
    if m > plant.n_inputs:
        return True
    if original is None:
        return _separate_paths(plant.whole().select(*signals), sampled=False) < m
    model = StateSpace.from_data(original).select(*signals)
    if _separate_paths(model.without_delays(), sampled=True) < m:
        return True
    if original.rounded or (model.delays and len(set(model.delays.outputs)) > 1):
        return False
    # Sampling can raise a rank, but a signal that repeats others in fixed shares still does so.
    if _output_rank(model.A, model.B, model.C, model.D) < m:
        return True
    if model.delays and len(set(model.delays.inputs)) > 1:
        return False
    model = model.without_delays()
    return _output_rank(model.A.T, model.C.T, model.B.T, model.D.T) < m


def _output_rank(A: Matrix, B: Matrix, C: Matrix, D: Matrix) -> int:
    """The rank of [D, CB, CAB, …]."""
    least = minimal(StateSpace(A, B, C, D))
    return int(beside(least.C, D).rank())


def _separate_paths(model: StateSpace, sampled: bool) -> int:
    """The most paths from inputs to outputs that share no signal, which bounds the rank.

    Within a period, a state acts on every state that it leads to, however long the way or the
    delay. So for a sampled plant a path only shares its two ends.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import shortest_path, structural_rank

    A, B, C, D = (
        np.array(list(map(bool, M.entries())), float).reshape(M.height, M.width)
        for M in (model.A, model.B, model.C, model.D)
    )
    if sampled or not len(A):
        ways = np.isfinite(shortest_path(A, unweighted=True)) if len(A) else A
        return int(structural_rank(csr_array(C @ ways @ B + D)))
    return int(structural_rank(csr_array(np.block([[A + np.eye(len(A)), B], [C, D]])))) - len(A)
