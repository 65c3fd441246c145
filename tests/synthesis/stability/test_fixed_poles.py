import random
from itertools import product

import pytest
from catalogue import CASES, PATHS, PUBLISHED, expected, names, plant
from hypothesis import given
from hypothesis import strategies as st

import morgan_search as ms
from morgan_search import generators
from morgan_search.deadline import Deadline
from morgan_search.synthesis.stability import stable_members
from morgan_search.synthesis.stability.movable import (
    by_linear_steps,
    has_stable_fixed_poles,
    in_doubles,
)
from morgan_search.synthesis.stability.strata import Strata, Stratum

LISTED = [
    name
    for name in names(CASES + PUBLISHED, verdict="decouplable")
    if not PATHS[name].exists() or "rigid_poles" in expected(name)["families"][0]
]


@pytest.mark.parametrize("name", LISTED)
def test_compare_gives_the_expected_counts(name):
    result, wanted = ms.compare(plant(name)), expected(name)["families"]
    for ours, theirs in zip(result.families, wanted, strict=True):
        assert list(ours.indices) == theirs["indices"]
        assert ours.fixed_pole_free == theirs["fixed_pole_free"]
        assert [o.decoupling_poles for o in ours.outcomes] == theirs["decoupling_poles"]
        assert [len(o.rigid_poles) for o in ours.outcomes] == theirs["rigid_poles"]


@pytest.mark.parametrize("name", ["diesel_air_path", "two_wheeler"])
def test_compare_finds_the_published_fixed_poles(name):
    [(_, outcome)] = ms.compare(plant(name)).rows()
    for pole in expected(name)["published"]["fixed_poles"]:
        assert min(abs(z - pole) for z in outcome.rigid_poles.values) < 1e-3 * abs(pole)


def test_the_best_choice_is_free_of_fixed_poles():
    assert ms.compare(plant("example2")).best == {((2, 2, 2), (1, 1, 1))}


def test_drawn_solutions_share_the_rigid_poles_and_differ_in_the_others():
    drawn = ms.sample(plant("fixed_poles_1"), (3, 4), 4)
    [outcome] = ms.compare(plant("fixed_poles_1")).families[-1].outcomes
    fixed = [set(solution.poles.decoupling.values) for solution in drawn]
    assert [solution.family for solution in drawn] == [(3, 4)] * 4
    assert set.intersection(*fixed) == set(outcome.rigid_poles.values) != set.union(*fixed)
    with pytest.raises(ms.InputError, match="reaches only"):
        ms.sample(plant("example1"), (1, 4, 4), relative_degrees=(1, 1, 1))


@pytest.mark.parametrize(
    ("name", "pole"),
    [
        ("square_unstable_fixed_pole", "at 1,"),
        ("fixed_pole_on_the_axis", "at 0,"),
        ("discrete_fixed_pole", "at -2,"),
        ("uncontrollable_unstable_mode", "mode at 2"),
        ("fixed_poles_2", "at 0,"),
        ("fixed_poles_3", "at 1.4656,"),
    ],
)
def test_a_no_names_the_pole_that_cannot_be_avoided(name, pole):
    result = ms.solve(plant(name), stable=True, certificate=True)
    assert result.verdict == "not_decouplable" and pole in result.reason
    assert ms.verify(plant(name), result)
    plain = ms.solve(plant(name))
    assert plain.verdict == "decouplable" and not plain.stable and pole in plain.warnings[0]


def test_an_unstable_row_zero_stays_in_its_channel():
    result = ms.solve(plant("square_unstable_row_zero"))
    assert result.stable and any(z.real > 0 for c in result.channels for z in c.zeros)


def test_a_special_member_turns_a_rigid_unstable_pole_into_a_row_zero():
    made = generators.integrator_chains([1, 2, 3], 2, seed=11)
    assert all(outcome.rigid_poles.unstable == (1,) for _, outcome in ms.compare(made).rows())
    result = ms.solve(made, stable=True)
    assert result.stable and 1 in [z for channel in result.channels for z in channel.zeros]


@pytest.mark.parametrize("discrete", [False, True])
def test_each_stage_places_movable_poles_on_its_own(discrete):
    strata = Strata(ms.Structure(ms.load(plant("example2"), dt=discrete)))
    stratum = Stratum((2, 2, 2), (1, 1, 1))
    assert not has_stable_fixed_poles(strata.member(stratum), discrete)
    for member in (
        by_linear_steps(strata, stratum, 0.7, Deadline()),
        in_doubles(strata, stratum, 0.7, range(3)),
    ):
        assert member and has_stable_fixed_poles(member, discrete)


@given(st.integers(0, 10**6), st.booleans())
def test_a_spare_input_never_turns_a_stable_yes_into_a_no(seed, discrete):
    """The square plant is decided by Falb and Wolovich, and the wide one by branching."""
    wide = ms.load(generators.sparse_random(5, 3, 2, density=0.3, seed=seed), dt=discrete)
    answers = [ms.solve(wide.select(inputs=pair)).stable for pair in ("1,2", "1,3", "2,3")]
    if any(answers):
        assert ms.solve(wide, stable=True).verdict == "decouplable"


@pytest.mark.parametrize("name", ["fixed_poles_1", "fixed_poles_2"])
def test_no_sparse_member_is_stable_where_the_answer_is_no(name):
    strata = Strata(ms.Structure(plant(name)))
    for family in ms.families(plant(name), all_degrees=True).families:
        for degrees, draw in product(family.relative_degrees, range(25)):
            member = strata.member(Stratum(family.indices, degrees), draw)
            assert not has_stable_fixed_poles(member, False)


def test_a_dense_plant_with_a_stable_regular_design_gets_no_search_among_members(monkeypatch):
    tried = []
    monkeypatch.setattr(stable_members, "by_linear_steps", lambda *call: tried.append(call))
    draw = random.Random(3).randint
    shapes = ((30, 30), (30, 4), (3, 30))
    result = ms.solve(tuple([[draw(-2, 2) for _ in range(b)] for _ in range(a)] for a, b in shapes))
    assert result.stable and "in every design that was tried" in result.warnings[0] and not tried
