import pytest
from catalogue import expected
from records import ask

from morgan_search.experiments.census import census, census_by_shape
from morgan_search.experiments.claims import contradictions
from morgan_search.experiments.config import read_config
from morgan_search.questions.solving.structure import structure


@pytest.mark.parametrize(
    "name", ["example1", "example1_mixed_inputs", "no_4", "square_unstable_fixed_pole"]
)
def test_the_census_agrees_with_the_known_answers(name):
    records = [ask(name, "solve", stable=True), ask(name, "families", literal=True, strategy="dfs")]
    known, row = expected(name), census(records)[0]
    yes = known["verdict"] == "decouplable"
    assert row == {
        "group": name,
        "plants": 1,
        "regular": known["regular_feedback_suffices"],
        "singular": yes and not known["regular_feedback_suffices"],
        "not_decouplable": not yes,
        "undecided": 0,
        "literal_misses": name == "example1_mixed_inputs",
        "stable": known["stable"],
        "never_stable": yes and not known["stable"],
        "stability_undecided": 0,
    }


def test_a_plant_with_no_stable_loop_still_counts_as_decouplable():
    row = census([ask("square_unstable_fixed_pole", "solve", stable=True)])[0]
    assert (row["regular"], row["never_stable"], row["not_decouplable"]) == (1, 1, 0)


def test_a_literal_search_that_ran_out_of_time_has_missed_nothing():
    records = [ask("example1", "solve"), ask("example1", "solve", literal=True, time_limit=0)]
    assert census(records)[0]["literal_misses"] == 0


def test_plants_are_counted_by_shape_with_their_movable_poles():
    names = ["example2", "square_unstable_fixed_pole", "no_4"]
    *rows, total = census_by_shape([ask(name, "compare", stable=True) for name in names])
    shapes = {row["shape"]: row for row in rows}
    assert len(shapes) == 3 and total["plants"] == 3
    [example] = [row for row in rows if row["stable"]]
    assert example["shape"] == "n=9, l=5, m=3" and example["all_movable"] == 1
    assert (total["never_stable"], total["not_decouplable"]) == (1, 1)
    assert total["stability_undecided"] == total["movable_undecided"] == 0


def test_a_comparison_that_ran_out_of_time_settles_nothing():
    records = [ask("example2", "families"), ask("example2", "compare", stable=True, time_limit=0)]
    row = census(records)[0]
    assert (row["stable"], row["stability_undecided"]) == (0, 1)


def test_the_census_has_the_distribution_of_integrators():
    names = ["example1", "no_1", "no_4", "not_right_invertible"]
    counted = [ask(name, "solve", 1, integrators=True) for name in names]
    total = census(counted)[-1]
    assert (total["integrators_0"], total["integrators_none"]) == (1, 1)
    assert sum(count for key, count in total.items() if key.startswith("integrators_")) == 4
    assert (total["integrators_undecided"], total["not_decouplable"]) == (0, 3)
    assert list(contradictions([*counted, *(ask(name, "families", 2) for name in names)])) == []


def test_a_wrong_count_of_integrators_is_a_contradiction():
    wrong = ask("no_1", "solve", 1, integrators=True)
    wrong["answer"]["integrators"] = 0
    [found] = contradictions([wrong, ask("no_1", "families", 2)])
    assert "static feedback suffices" in found.message


def test_groups_and_rejection_have_rows_of_their_own(write_config):
    config = write_config(
        'title = "Groups\N{NO-BREAK SPACE}and loads"\n'
        '[[plants]]\ngroup = "g"\ngenerator = "integrator_chains"\nindices = [1, 1, 3, 4]\n'
        "outputs = 3\ncount = 9\ndisturb = 1\ndisguise = true\n"
        '[[tasks]]\nquestion = "solve"\ngroups = "1,2/3"\n'
        '[[tasks]]\nquestion = "solve"\nreject = [false, true]\n'
    )
    tasks = read_config(config).tasks()
    records = [task.perform() for task in tasks]
    rows = {row.pop("group"): row for row in census(records)}
    assert list(rows)[::2] == ["g; groups 1,2/3", "g", "g; reject"]
    assert not list(contradictions(records))
    no = [rows[name]["not_decouplable"] for name in list(rows)[1::2]]
    assert no[0] < no[1] < no[2] and not any(row["undecided"] for row in rows.values())
    regular = (structure(task.source.build(), groups="1,2/3") for task in tasks[::3])
    holding = sum(result.classical_conditions[1].holds for result in regular)
    assert rows["all; groups 1,2/3"]["regular"] == holding
