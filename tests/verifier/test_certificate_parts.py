"""The checker's own objects against the search's, and its steps against known solutions."""

import random
from itertools import combinations, product

import catalogue
import pytest

from morgan_search.algebra import linear_spaces
from morgan_search.algebra.linear_spaces import left_kernel, shrunk_subspace, some_minor_survives
from morgan_search.algebra.matrix import QQ, stack
from morgan_search.algebra.polynomials import coefficient
from morgan_search.algebra.polynomials import product as multiply
from morgan_search.model.admissible import AdmissibleFamilies
from morgan_search.model.plant import Plant
from morgan_search.model.spaces import column_space
from morgan_search.model.structure import Structure
from morgan_search.verifier.certificates.admissible import Families
from morgan_search.verifier.certificates.certificate import InvalidProof
from morgan_search.verifier.certificates.coverage import Claim
from morgan_search.verifier.certificates.spaces import Spaces, taylor
from morgan_search.verifier.certificates.steps import StepChecker
from morgan_search.verifier.certificates.trajectories import System, normal_rank


@pytest.mark.parametrize("seed", range(10))
def test_families_agree_with_the_search(seed):
    rng = random.Random(seed)
    for _ in range(20):
        sigma = tuple(sorted(rng.randint(0, 5) for _ in range(rng.randint(1, 5))))
        m = rng.randint(1, 4)
        own, theirs = Families(sigma, m), AdmissibleFamilies(sigma, m)
        level = [()]
        for _ in range(m):
            level = [longer for prefix in level for longer in own.extensions(prefix)]
        assert level == list(theirs)
        assert own.count() == len(level)
        for family, length in product(level, range(m + 1)):
            assert all(a <= b for a, b in zip(family, own.largest(family[:length]), strict=True))
            assert own.largest(family[:length]) == theirs.degree_bounds(family[:length])


@pytest.mark.parametrize("name", catalogue.names())
def test_trajectories_agree_with_the_search(name):
    plant, rng = catalogue.plant(name), random.Random(name)
    system, form = System(plant), Structure(plant).popov()
    assert [c.degree for c in system.chains] == catalogue.expected(name)["controllability_indices"]
    for _ in range(4):
        degree, degrees = rng.randint(0, 7), tuple(rng.randint(0, 4) for _ in plant.C)
        theirs = column_space(form, degree, degrees).spanning()
        own = [
            [y.left_shift(shift) for y in g.y]
            for g in system.generators(degrees)
            for shift in range(degree - g.degree + 1)
        ]
        assert len(own) == len(theirs) == len(Spaces(system, degrees).state_blocks(degree))
        spans = [
            QQ.matrix([[y[k] for y in ys for k in range(8)] for ys in outputs], 8 * len(degrees))
            for outputs in (own, [column.y for column in theirs])
        ]
        assert spans[0].rank() == spans[1].rank() == stack(*spans).rank()


@pytest.mark.parametrize(
    "name", ["example1", "greedy_trap", "branching_3", "feedthrough_only_input"]
)
def test_no_step_excludes_a_solution(name):
    """Try every rule, with the best witness there is, at the degrees of each known solution."""
    system = System(catalogue.plant(name))
    m = system.outputs
    families = Families(tuple(chain.degree for chain in system.chains), m)
    checker = StepChecker(system, families)
    subsets = [s for size in range(1, m + 1) for s in combinations(range(m), size)]
    for family in catalogue.expected(name)["families"]:
        indices = tuple(family["indices"])
        whole = [[[int(i == j) for j in range(d)] for i in range(d)] for d in indices]
        for degrees in map(tuple, family["relative_degrees"]):
            attempts = [("minors", (), {})]
            attempts.append(("shrunk_subspace", (), {"subspace": whole, "deficiency": 1}))
            for column, d in enumerate(indices, 1):
                attempts.append(("output_rank", (), {"column": column}))
                allowed = [g for g in system.generators(degrees) if g.degree <= d]
                leading = QQ.matrix(
                    [
                        [coefficient(g.y[i], g.degree - degrees[i]) for g in allowed]
                        for i in range(m)
                    ]
                )
                for rule, outputs in product(["raise_all", "raise_one"], subsets):
                    relations = [list(map(str, r)) for r in left_kernel(leading, outputs).rows()]
                    attempts.append((rule, outputs, {"column": column, "relations": relations}))
            for attempt in attempts:
                with pytest.raises(InvalidProof):
                    checker.check(Claim(indices, degrees, *attempt))


def test_the_normal_rank_looks_past_the_zeros():
    one, zero = QQ.poly([1]), QQ.poly()
    awkward = multiply(QQ.poly([-k, 1]) for k in range(6))
    assert normal_rank([[one, zero], [one, awkward]]) == 2
    assert normal_rank([[one, awkward], [awkward, awkward * awkward]]) == 1
    assert normal_rank([[one, zero, zero]]) == normal_rank([[one], [awkward]]) == 1
    assert normal_rank([[zero, zero]]) == normal_rank([]) == 0


def test_taylor_coefficients():
    p = QQ.poly([-2, 1]) ** 2 * QQ.poly([1, 1])
    assert [taylor(p, QQ.scalar(2), order) for order in range(5)] == [0, 0, 3, 1, 0]


def test_the_chains_of_a_plant_whose_first_input_does_nothing():
    plant = Plant([[0, 1], [0, 0]], [[0, 0, 0], [0, 1, 0]], [[1, 0]], [[0, 2, 3]])
    chains = [(c.degree, [p.coeffs() for p in (*c.v, *c.y)]) for c in System(plant).chains]
    assert chains == [(0, [[1], [], [3]]), (2, [[], [1], [1, 0, 2]])]


def test_a_state_block_is_zero_beyond_the_degree_of_its_trajectory():
    system = System(Plant([[0, 1], [0, 0]], [0, 1], [1, 0]))
    blocks = [block.rows() for block in Spaces(system, (0,)).state_blocks(3)]
    assert blocks == [[[1, 0, 0], [0, 1, 0]], [[0, 1, 0], [0, 0, 1]]]


def skew(size):
    """A basis of the skew-symmetric matrices, which are singular if the size is odd."""
    return [
        QQ.flat(size, size, [(p == (i, j)) - (p == (j, i)) for p in product(range(size), repeat=2)])
        for i, j in combinations(range(size), 2)
    ]


def test_skew_matrices_need_the_minors():
    assert shrunk_subspace([skew(3)], [3], skew(3)[0]) is None
    assert some_minor_survives([skew(3)], [3], 3) is False
    assert some_minor_survives([skew(4)], [4], 4) is True


def test_the_expansion_of_minors_is_bounded(monkeypatch):
    monkeypatch.setattr(linear_spaces, "MAX_EXPANSION", 100)
    assert some_minor_survives([skew(5)], [5], 5) is None


def test_two_blocks_in_one_line_shrink():
    line, other = QQ.matrix([[1], [2], [0]]), QQ.matrix([[0], [0], [1]])
    member = QQ.matrix([[1, 0, 3], [2, 0, 6], [0, 1, 0]])
    parts, deficiency = shrunk_subspace([[line], [line, other], [line]], [1, 1, 1], member)
    assert ([part.height for part in parts], deficiency) == ([1, 0, 1], 1)
