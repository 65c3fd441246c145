import hashlib
from collections import Counter

import pytest
from catalogue import expected, plant

import morgan_search as ms
from morgan_search.generators import disguise, integrator_chains, planted, sparse_random


def entries(made):
    return [entry for matrix in (made.A, made.B, made.C) for row in matrix for entry in row]


def test_a_seed_gives_the_same_plant_for_good():
    chains = integrator_chains([1, 2, 3, 4], 3, seed=1)
    plants = [
        chains,
        planted([2, 3], 2, extra_states=2, seed=1).plant,
        sparse_random(6, 3, 2, seed=1),
        disguise(chains, seed=1),
    ]
    numbers = str([int(entry) for made in plants for entry in entries(made)])
    assert hashlib.sha256(numbers.encode()).hexdigest()[:16] == "685c73905a4d69e4"
    assert chains != ms.generators.integrator_chains([1, 2, 3, 4], 3, seed=2)


def test_chains_have_their_indices_and_are_of_every_kind():
    kinds = Counter()
    for seed in range(30):
        made = integrator_chains([4, 1, 3, 2], 3, seed=seed)
        structure = ms.Structure(made)
        assert structure.sigma == (1, 2, 3, 4) and structure.obstacle is None
        regular = structure.regular_feedback_suffices
        kinds["regular" if regular else ms.families(made, strategy="dfs").verdict] += 1
    assert len(kinds) == 3 and min(kinds.values()) >= 3


def test_a_large_plant_has_small_integers():
    made = disguise(integrator_chains([4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16], 8))
    assert all(entry.denominator == 1 and abs(entry) < 50 for entry in entries(made))


@pytest.mark.parametrize(
    ("family", "inputs", "states"), [((2, 3), 1, 0), ((2, 2, 3), 1, 2), ((3, 4), 2, 1)]
)
def test_the_planted_family_is_decouplable_and_mostly_by_singular_feedback(family, inputs, states):
    regular = 0
    for seed in range(10):
        made, known = planted(family[::-1], inputs, extra_states=states, seed=seed)
        assert known == family and made.n_states == sum(family) + states
        assert known in [found.indices for found in ms.families(made).families]
        regular += ms.Structure(made).regular_feedback_suffices
    assert regular < 5


def test_sparse_plants_have_their_density_and_no_idle_signal():
    made = sparse_random(40, 3, 2, density=0.1)
    assert 120 < sum(entry != 0 for row in made.A for entry in row) < 200
    empty = sparse_random(5, 3, 2, density=0)
    assert all(map(any, [*empty.C, *zip(*empty.B, strict=True)]))


@pytest.mark.parametrize("name", ["example1", "feedthrough_1", "discrete_fixed_pole", "no_4"])
def test_a_disguise_changes_the_numbers_and_no_answer(name):
    hidden = disguise(plant(name), seed=4)
    assert hidden != plant(name) and hidden.dt == plant(name).dt
    result = ms.compare(hidden)
    assert result.verdict == expected(name)["verdict"]
    tables = [each.to_dict()["families"] for each in (result, ms.compare(plant(name)))]
    for outcome in (o for table in tables for family in table for o in family["outcomes"]):
        del outcome["polynomial"]  # its parameters are coordinates of the members
    assert tables[0] == tables[1]


@pytest.mark.parametrize(
    "call",
    [
        lambda: integrator_chains([], 1),
        lambda: integrator_chains("12", 1),
        lambda: integrator_chains([0, 2], 1),
        lambda: integrator_chains([1.5], 1),
        lambda: integrator_chains([2, 3], 3),
        lambda: integrator_chains([1500, 1500], 1),
        lambda: integrator_chains([2, 3], 2, seed=None),
        lambda: planted([2, 3], 0, extra_states=1),
        lambda: sparse_random(0, 1, 1),
        lambda: sparse_random(3, 1, 1, density=2),
        lambda: disguise("plant.json"),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(ms.InputError):
        call()
