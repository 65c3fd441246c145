from fractions import Fraction

import numpy as np
import pytest
from catalogue import names, plant

import morgan_search as ms
from morgan_search.algebra.matrix import QQ
from morgan_search.synthesis.gains.plan import integrators
from morgan_search.synthesis.gains.singular_step import short_plan
from morgan_search.verifier.exact.markov import check_decoupling


def thousandths(matrix):
    return [[Fraction(int(x), 1000) for x in row] for row in matrix]


@pytest.mark.parametrize("gap", [1, 2])
def test_a_dense_singular_plant_gets_short_gains(gap):
    rng = np.random.default_rng(gap)
    A, B, C = (rng.integers(-999, 999, shape) for shape in ((32, 32), (32, 4), (3, 32)))
    B[4:], A[4 * gap :, :4], C[1, : 4 * gap] = 0, A[4 * gap :, :4] * (gap == 1), C[0, : 4 * gap]
    dense = ms.Plant(*map(thousandths, (A, B, C)))
    result = ms.solve(dense)
    assert result.relative_degrees == (gap + 1, gap + 1, 1)
    for gains in (result.solution.exact, ms.families(dense, strategy="dfs").witness):
        assert QQ.matrix(gains.F).digits() < 100


def test_the_steps_decouple_or_give_up():
    outcomes = set()
    for name in names(regular_feedback_suffices=False):
        plan = short_plan(ms.Structure(plant(name)))
        outcomes.add(plan is None)
        if plan:
            F, G, *_ = integrators(plan)
            assert check_decoupling(plant(name), F, G).fault is None
    assert outcomes == {False, True}
