"""The certificate of a table of families, and the result around it."""

import json
from functools import cache

import catalogue
import pytest
from forgery import START, TWO_LISTS, proof, refusal, step, with_outputs

import morgan_search as ms
from morgan_search.verifier.certificates.table import check_table

SPARE = catalogue.plant("spare_input_saves_stability")
CHAIN = with_outputs([1, 1, 1], [[1, 0, 0], [0, 1, 0]])
"""Its families are (1,1) and (1,2). In the second, the spare integrator drives another."""

PLAIN = {"F": [[0, 0, 0]] * 3, "G": [[1, 0], [0, 1], [0, 0]]}
LAG = {"F": [[0, 0, 0], [0, 0, 1], [0, 0, 0]], "G": [[1, 0], [0, 0], [0, 1]]}
LEAD = {"F": LAG["F"], "G": [[1, 0], [0, 1], [0, 1]]}
OTHER_LAG = {"F": [[0, 0, 1], [0, 0, 0], [0, 0, 0]], "G": [[0, 0], [0, 1], [1, 0]]}


def chain_table(first, second, lists="minimal", prefix=None):
    split = step((1, 1), "split")
    cases = {(): [START, split], (1,): [prefix or split], (1, 1): first, (1, 2): second}
    return proof("table", (1, 1, 1), {k: v for k, v in cases.items() if v}, lists=lists)


def solved(degrees, pair):
    return step(degrees, "solved", **pair)


def beyond(*lists):
    return [step(degrees, "degree_sum") for degrees in lists]


FIRST, SECOND = [solved((1, 1), PLAIN)], [solved((1, 1), LEAD)]
EVERY_FIRST = [*FIRST, *beyond((1, 2), (2, 1))]
EVERY_SECOND = [*SECOND, solved((1, 2), LAG), *beyond((1, 3), (2, 2))]


def test_the_tables_by_hand_hold():
    proved = check_table(CHAIN, chain_table(FIRST, SECOND))
    assert proved.rows == {(1, 1): [(1, 1)], (1, 2): [(1, 1)]}
    assert proved.finding == (
        "Exactly 2 of 2 admissible families can be decoupled, and the table has the minimal lists "
        "of relative degrees of each. Every list has a verified pair, and all else is ruled out, "
        "in 5 steps."
    )
    second = [*EVERY_SECOND, solved((2, 1), OTHER_LAG), *beyond((3, 1))]
    proved = check_table(CHAIN, chain_table(EVERY_FIRST, second, "all"))
    assert proved.rows == {(1, 1): [(1, 1)], (1, 2): [(1, 1), (1, 2), (2, 1)]}
    assert "has all reachable lists" in proved.finding


FALSE = {
    "a row too few": (chain_table(FIRST, []), "no case covers the families that begin with (1,2)"),
    "a pair that does not decouple": (
        chain_table([solved((1, 1), PLAIN | {"G": [[1, 1], [0, 1], [0, 0]]})], SECOND),
        "case (1,1), step at (1,1): the pair does not decouple the plant: "
        "new input 2 reaches output 1 (Markov parameter 1)",
    ),
    "the pair of another list": (
        chain_table(FIRST, [solved((1, 1), LAG)]),
        "case (1,2), step at (1,1): the pair has the relative degrees (1,2)",
    ),
    "the pair of another family": (
        chain_table(FIRST, FIRST),
        "case (1,2), step at (1,1): the pair is of the family (1,1)",
    ),
    "one pair for a whole prefix": (
        chain_table([], [], prefix=FIRST[0]),
        "case (1), step at (1,1): the pair is of the family (1,1)",
    ),
    "a list that is not minimal": (
        chain_table(FIRST, [*SECOND, solved((1, 2), LAG)]),
        "case (1,2): nothing leads to the step at (1,2)",
    ),
    "the minimal lists for all": (
        chain_table(FIRST, SECOND, "all"),
        "case (1,1): no step covers the degrees (1,2)",
    ),
    "one of all lists left out": (
        chain_table(EVERY_FIRST, EVERY_SECOND, "all"),
        "case (1,2): no step covers the degrees (2,1)",
    ),
    "a false refutation": (
        chain_table(FIRST, [step((1, 1), "minors")]),
        "case (1,2), step at (1,1): a maximal minor of Q_B is not zero",
    ),
}


@pytest.mark.parametrize("name", FALSE)
def test_a_false_table_is_refused_for_its_one_fault(name):
    certificate, fault = FALSE[name]
    assert refusal(CHAIN, certificate, check_table) == fault


@cache
def _saved(plant, **options):
    return ms.families(plant, certificate=True, **options).to_json()


def saved(plant, **options):
    return json.loads(_saved(plant, **options))


def test_one_of_two_minimal_lists_cannot_be_left_out():
    certificate = saved(TWO_LISTS)["certificate"]
    assert check_table(TWO_LISTS, certificate).rows[2, 4] == [(1, 2), (2, 1)]
    next(case for case in certificate["cases"] if case["prefix"] == [2, 4])["steps"].pop()
    fault = refusal(TWO_LISTS, certificate, check_table)
    assert fault == "case (2,4): no step covers the degrees (2,1)"


@pytest.mark.parametrize("name", catalogue.names())
def test_every_table_is_proved(name):
    plant, expected = catalogue.plant(name), catalogue.expected(name)
    result = saved(plant, configurations=plant.n_states < 10)
    checked = ms.verify(plant, result)
    assert checked.valid and checked.verdict == expected["verdict"]
    assert (checked.stability_required, checked.family) == (False, None)
    if result["families"]:
        rows = {tuple(f["indices"]): f["relative_degrees"] for f in expected["families"]}
        assert {tuple(f["indices"]): f["relative_degrees"] for f in result["families"]} == rows
        assert ("configurations are right" in checked.finding) == (plant.n_states < 10)


@pytest.mark.parametrize("name", ["greedy_trap", "feedthrough_only_input"])
def test_all_lists_are_proved(name):
    plant, expected = catalogue.plant(name), catalogue.expected(name)["families"]
    proved = check_table(plant, saved(plant, all_degrees=True)["certificate"])
    assert list(map(len, proved.rows.values())) == [f["reachable_degree_lists"] for f in expected]


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda r: r["families"].pop(), "(2,2) can be decoupled, and is not listed"),
        (lambda r: r["families"].append({"indices": [1, 1]}), "(1,1) cannot be decoupled"),
        (lambda r: r["families"].append(r["families"][0]), "(1,2) is listed twice"),
        (lambda r: r["families"].append([2, 2]), "must be an object"),
        (lambda r: r["families"][0]["relative_degrees"].append([1, 2]), "of the family (1,2) are"),
        (lambda r: r["families"][0]["configurations"].pop(), "configurations of the family (1,2)"),
        (lambda r: r["families"][0]["configurations"].append([4]), "configurations of the family"),
        (lambda r: r.pop("families"), "'families' must be a list"),
        (lambda r: r.update(verdict="not_decouplable"), "the verdict is decouplable"),
        (lambda r: r.update(undecided=[[1, 1]]), "no family is undecided"),
        (lambda r: r.update(admissible=5), "4 families are admissible"),
        (lambda r: r["certificate"]["cases"].pop(), "is no proof for this plant"),
    ],
)
def test_a_result_must_be_the_table_that_is_proved(spoil, fault):
    result = saved(SPARE, configurations=True)
    assert ms.verify(SPARE, result) and ms.verify(SPARE, result["certificate"])
    spoil(result)
    checked = ms.verify(SPARE, result)
    assert checked.valid is False and fault in checked.finding


def test_inputs_that_repeat_each_other_through_the_feedthrough():
    plant = ms.Plant([[0]], [[1, 0, 0]], [[1], [0]], [[0, 0, 0], [0, 1, 2]])
    checked = ms.verify(plant, saved(plant, configurations=True))
    assert checked.valid and "configurations are not checked" in checked.finding


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"literal": True}, "the literal reading"),
        ({"strategy": "dfs"}, "the table is not complete"),
    ],
)
def test_a_table_that_may_lack_rows_has_no_certificate(options, cause):
    result = ms.families(SPARE, certificate=True, **options)
    assert result.certificate is None and f"There is no certificate: {cause}" in result.warnings[-1]


def test_two_chains_without_states_have_their_own_positions():
    plant = ms.Plant([[0]], [[1, 0, 0]], [[1], [0]], [[0, 1, 0], [0, 0, 1]])
    result = saved(plant, configurations=True)
    assert [-1] in [chart for row in result["families"] for chart in row["configurations"]]
    assert "configurations are right" in ms.verify(plant, result).finding
