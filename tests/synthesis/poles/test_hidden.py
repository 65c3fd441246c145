import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from morgan_search import generators
from morgan_search.algebra.matrix import QQ, Field
from morgan_search.algebra.polynomials import product
from morgan_search.algebra.roots import is_stable, roots
from morgan_search.synthesis.poles.hidden import Placement, Regulator

PRIME = Field.random_prime(random.Random(0))


@given(st.lists(st.integers(1, 3), min_size=1, max_size=4), st.integers(0, 1000))
def test_conjugate_pairs_are_placed_across_chains_of_any_lengths(lengths, seed):
    made = generators.disguise(generators.integrator_chains(lengths, 1, seed=seed), seed=seed)
    A, B, n = QQ.matrix(made.A), QQ.matrix(made.B), made.n_states
    factors = [QQ.poly([2, 2, 1])] * (n // 2) + [QQ.poly([3, 1])] * (n % 2)
    assert (A + B @ Placement(factors, PRIME).gain(A, B)).charpoly() == product(factors)


@pytest.mark.parametrize("discrete", [False, True])
def test_the_partial_lqr_stands_in_when_the_full_one_fails(discrete, monkeypatch):
    A = QQ.matrix([[2, 1000, 0], [0, 3, 0], [1, 0, -QQ.scalar(1) / 2]])
    B, full = QQ.matrix([[0], [1], [0]]), Regulator._lqr

    def only_small(self, a, b):
        if len(a) == 3:
            raise np.linalg.LinAlgError
        return full(self, a, b)

    monkeypatch.setattr(Regulator, "_lqr", only_small)
    K = Regulator(1.0, 1e-3, discrete, PRIME).gain(A, B)
    assert is_stable((A + B @ K).charpoly(), discrete)


def test_an_unstable_mode_out_of_reach_does_not_stop_the_others_being_stabilised():
    A, B = QQ.matrix([[1, 1], [0, 2]]), QQ.matrix([[1], [0]])
    K = Regulator(1.0, 1e-3, False, PRIME).gain(A, B)
    assert [r.value for r in roots((A + B @ K).charpoly(), False) if not r.stable] == [2]
