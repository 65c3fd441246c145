from itertools import combinations_with_replacement, product
from operator import le

import pytest
from catalogue import CASES, LARGE, PUBLISHED, expected, names, plant
from hypothesis import example, given
from hypothesis import strategies as st

import morgan_search as ms
from morgan_search import generators
from morgan_search.backends.linear.degree_search import DegreeSearch
from morgan_search.deadline import Deadline
from morgan_search.model.spaces import column_space, generic_member

seeds = st.integers(0, 10**6)
# Of thousands of generated plants, few have a family with two minimal lists.
TWO_LISTS = generators.integrator_chains([1, 2, 3, 4], 3, seed=2247)


@st.composite
def small_plants(draw):
    indices = draw(st.lists(st.integers(1, 3), min_size=2, max_size=4))
    outputs = draw(st.integers(1, min(len(indices), 3)))
    return generators.integrator_chains(indices, outputs, seed=draw(seeds))


def table(result):
    return {f.indices: f.relative_degrees for f in result.families}


@pytest.mark.parametrize(
    "name", [n for n in names(CASES + PUBLISHED + LARGE) if "only_137" not in n]
)
def test_the_expected_table(name):
    result, wanted = ms.families(plant(name)).to_dict(), expected(name)
    for key in ("controllability_indices", "admissible", "verdict"):
        assert result[key] == wanted[key]
    assert result["undecided"] == []
    assert len(result["families"]) == wanted["decouplable_families"]
    for ours, theirs in zip(result["families"], wanted.get("families", ()), strict=False):
        assert ours["indices"] == theirs["indices"]
        assert ours["relative_degrees"] == theirs.get("relative_degrees", ours["relative_degrees"])


@pytest.mark.parametrize("name", names(CASES + PUBLISHED))
def test_all_strategies_agree_on_the_verdict(name):
    for strategy in ("dfs", "pruning"):
        assert ms.families(plant(name), strategy=strategy).verdict == expected(name)["verdict"]


@pytest.mark.parametrize("name", names(verdict="decouplable"))
def test_all_degrees_counts_every_reachable_list(name):
    found = ms.families(plant(name), all_degrees=True).families
    counts = [family["reachable_degree_lists"] for family in expected(name)["families"]]
    assert [len(family.relative_degrees) for family in found] == counts


def test_the_papers_examples():
    first, second = ms.families(plant("example1")), ms.families(plant("example2"))
    assert (first.admissible, table(first)) == (9, {(1, 4, 4): ((4, 1, 4),)})
    assert second.admissible == len(second.families) == 16
    assert ms.verify(plant("example1"), *first.witness)


def test_the_literal_reading_is_the_papers_and_proves_no_no():
    def charts(name):
        found = ms.families(plant(name), literal=True, configurations=True).families
        return {family.indices: family.configurations for family in found}

    assert charts("example1") == {(1, 4, 4): ((1,),)}
    assert (1, 5) in charts("example2")[2, 2, 3]
    for ask in (ms.families, ms.solve):
        mixed = ask(plant("example1_mixed_inputs"), literal=True)
        assert mixed.verdict == "undecided" and "literal" in mixed.reason
        assert ask(plant("example1_mixed_inputs")).verdict == "decouplable"
        assert ask(plant("no_1"), literal=True).verdict == "undecided"


def test_a_plant_of_too_low_a_rank_says_so():
    assert "not right invertible" in ms.families(plant("not_right_invertible")).reason
    tall = ms.solve(([[0, 1], [0, 0]], [0, 1], [[1, 0], [0, 1]]))
    assert tall.verdict == "not_decouplable" and "more outputs" in tall.reason
    assert ms.solve(([[1]], [[0, 0]], [[1]])).verdict == "not_decouplable"


@given(small_plants(), seeds)
def test_coordinates_feedback_and_seed_change_nothing(original, seed):
    disguised = generators.disguise(original, seed=seed)
    assert table(ms.families(disguised, seed=seed)) == table(ms.families(original))


@given(seeds)
def test_a_planted_loop_is_found(seed):
    made = generators.planted([1 + seed % 2, 2, 3], 1 + seed % 2, seed=seed)
    assert made.family in table(ms.families(made.plant))


def test_a_family_with_two_minimal_lists_has_both_and_a_proof():
    result = ms.families(TWO_LISTS, certificate=True)
    assert table(result)[1, 2, 5] == ((1, 1, 2), (2, 1, 1))
    assert ms.verify(TWO_LISTS, result)


@given(small_plants())
@example(TWO_LISTS)
def test_the_shortcuts_agree_with_a_plain_search_of_every_family_and_list(small):
    structure, plain = ms.Structure(small), {}
    form, rng = structure.popov(structure.prime_field), structure.rng("plain")
    for family in structure.families:
        lists = []
        for r in product(range(1, family[-1] + 1), repeat=len(family)):
            if sum(r) <= sum(family):
                member = generic_member([column_space(form, d, r) for d in family], rng)
                lists += [r] * (member.relative_degrees == r and member.decouples())
        if lists:
            plain[family] = tuple(lists)
    assert table(ms.families(small, all_degrees=True)) == plain
    assert table(ms.families(small)) == {
        family: tuple(r for r in lists if sum(all(map(le, s, r)) for s in lists) == 1)
        for family, lists in plain.items()
    }


@given(small_plants())
def test_the_rank_of_q_b_from_a_neighbour_is_the_rank_by_elimination(small):
    structure = ms.Structure(small)
    search = DegreeSearch(structure, structure.prime_field, Deadline())
    reached = {
        step.degrees for f in structure.families for step in search.walk(f, [search.origin], True)
    }
    tuples = list(combinations_with_replacement(range(7), small.n_outputs))
    for degrees, indices in product(sorted(reached)[::3], tuples):
        assert search.ranks.is_full(degrees, indices) == search.ranks.by_elimination(
            degrees, indices
        )
