import random

import pytest

import morgan_search as ms
from morgan_search import generators
from morgan_search.algebra.matrix import QQ
from morgan_search.backends.linear.essential import essential_orders
from morgan_search.deadline import Deadline
from morgan_search.questions.solving.next_step import unstable_modes
from morgan_search.synthesis import copies
from morgan_search.synthesis.poles.hidden import Regulator
from morgan_search.synthesis.poles.request import Request
from morgan_search.synthesis.unstable_zeros import UnstableZeros


def drawn(seed):
    """A stabilisable, right-invertible plant, of any time base and perhaps with feedthrough.

    Three in four have a zero that must be copied.
    """
    rng = random.Random(seed)
    while True:
        m, inputs = rng.choice([(2, 2), (3, 3), (2, 3), (3, 4)])
        A = generators.sparse_random(rng.randint(4, 7), inputs, m, seed=rng.randrange(10**6))
        D = [[int(seed % 3 == 0 and rng.random() < 0.3) for _ in range(inputs)] for _ in range(m)]
        structure = ms.Structure(ms.Plant(A.A, A.B, A.C, D, dt=seed % 2))
        if structure.obstacle or unstable_modes(structure):
            continue
        if seed % 4 == 0 or UnstableZeros(structure, essential_orders(structure)).copies:
            return structure


def design(structure):
    zeros = UnstableZeros(structure, essential_orders(structure))
    solution = copies.with_copies(zeros, Request(None, structure.outputs), Deadline())
    checked = ms.verify(structure.plant.extend(zeros.sufficient), *solution.exact)
    assert checked.valid and checked.stable
    return zeros, solution


@pytest.mark.parametrize("seed", range(16))
def test_every_stabilisable_plant_gets_a_stable_loop(seed):
    zeros, solution = design(drawn(seed))
    assert solution.rounded.survives(True) and zeros.necessary <= zeros.sufficient
    for copied in zeros.copied:
        found = [sum(abs(z - copied.zero) < 1e-9 for z in c.zeros) for c in solution.channels]
        assert tuple(found) == copied.channels


def test_hidden_modes_are_placed_when_the_regulator_fails(monkeypatch):
    monkeypatch.setattr(Regulator, "gain", lambda _, A, B: QQ.flat(B.width, A.height))
    zeros, solution = design(ms.Structure(ms.Plant([[1, 0], [0, 2]], [[1, 0], [0, 1]], [1, 0])))
    assert zeros.hidden_count == len(solution.poles.uncontrollable) == 1


def test_long_numbers_give_short_gains():
    rng = random.Random(1)
    A, B, C = (
        [[rng.random() for _ in range(w)] for _ in range(h)] for h, w in ((7, 7), (7, 2), (2, 7))
    )
    zeros, solution = design(ms.Structure(ms.Plant(A, B, C)))
    assert zeros.copies == 5 and QQ.matrix(solution.exact.F).digits() < 300
