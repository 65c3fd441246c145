import copy

import pytest
from records import ask

from morgan_search.experiments.census import census
from morgan_search.experiments.claims import contradictions


@pytest.mark.parametrize(
    "name", ["example1_mixed_inputs", "greedy_trap", "no_4", "square_unstable_fixed_pole"]
)
def test_honest_answers_of_any_kind_never_contradict(name):
    first = ask(name, "families", strategy="dfs")
    variants = [
        ("families", {}),
        ("families", {"time_limit": 0}),
        ("families", {"literal": True, "configurations": True}),
        ("families", {"all_degrees": True, "configurations": True}),
        ("compare", {}),
        ("solve", {"stable": True}),
        ("solve", {"literal": True, "strategy": "dfs"}),
    ]
    records = [ask(name, question, k, **o) for k, (question, o) in enumerate(variants, 2)]
    assert list(contradictions([first, *records])) == []


def test_a_refused_family_says_nothing_about_the_others():
    refused = ask("example1", "solve", 1, family=[1, 3, 4])
    assert refused["answer"]["ruled_out"] == [[1, 3, 4]]
    assert list(contradictions([refused, ask("example1", "solve", 2)])) == []
    assert census([refused])[0]["undecided"] == 1


@pytest.mark.parametrize(
    ("question", "options", "change", "subject"),
    [
        ("families", {}, lambda a: a.update(families=[], ruled_out=[[1, 4]]), "is decouplable"),
        (
            "families",
            {},
            lambda a: a["families"][0].update(relative_degrees=[[4, 4, 1]]),
            "minimal",
        ),
        (
            "families",
            {"all_degrees": True},
            lambda a: a["families"][0]["relative_degrees"].append([9, 9, 9]),
            "reachable",
        ),
        (
            "families",
            {"configurations": True},
            lambda a: a["families"][0]["configurations"].append([2]),
            "configurations",
        ),
        (
            "compare",
            {},
            lambda a: a["families"][0]["outcomes"][0].update(decoupling_poles=5),
            "fixed poles",
        ),
    ],
)
def test_decided_answers_that_differ_contradict(question, options, change, subject):
    right = ask("example1", question, **options)
    wrong = copy.deepcopy(right) | {"task": 2}
    change(wrong["answer"])
    [found] = contradictions([right, wrong])
    assert found.tasks == (1, 2) and subject in found.message and "(1,4,4)" in found.message
    assert list(contradictions([right, wrong | {"plant_number": "another"}])) == []


def test_a_stable_loop_contradicts_a_proof_that_there_is_none():
    wrong = ask("square_unstable_fixed_pole", "solve", 2, stable=True)
    [found] = contradictions([ask("example1", "solve"), wrong | {"plant_number": "example1"}])
    assert "stable decoupling" in found.message
