"""The certificate that rules out families by bounds on their indices."""

import random
from collections import Counter

import catalogue
import pytest
from forgery import refusal
from test_certificate import accepted, replaced
from test_false_certificates import LAGGING, ONE_BRANCH, SQUARE

import morgan_search as ms
from morgan_search.deadline import Deadline
from morgan_search.generators import integrator_chains
from morgan_search.proof.prover import prove_by_bounds
from morgan_search.verifier.certificates.certificate import check_certificate
from morgan_search.verifier.certificates.spaces import Spaces
from morgan_search.verifier.certificates.trajectories import System


def by_hand(indices, *steps):
    fields = {"controllability_indices": indices, "steps": list(steps)}
    return {"kind": "index_bounds", "format": 1, **fields}


def raise_all(*outputs):
    return {"rule": "raise_all", "outputs": list(outputs)}


def divide(column, index):
    return {"rule": "divide", "column": column, "index": index}


def output_rank(column):
    return {"rule": "output_rank", "column": column}


def state_rank(*counts):
    return {"rule": "state_rank", "counts": list(counts)}


NO_2 = catalogue.plant("no_2")
START = [raise_all(1, 2, 3)] * 3
TRUE = by_hand((1, 2, 3, 4), *START, divide(1, 2), output_rank(1), state_rank(2, 2, 2))


def test_the_proof_by_hand_holds():
    assert check_certificate(NO_2, TRUE) == (
        "No static state feedback decouples the plant: all 14 admissible families are ruled out, "
        "in 6 steps.",
        False,
        None,
    )


def test_branches_are_taken_in_the_order_of_their_outputs():
    """Each of these steps is true, and the last is where the solutions are."""
    steps = [raise_all(1, 2, 3), raise_all(2, 3), divide(2, 2), divide(3, 3)]
    steps += [{"rule": "raise_one", "column": 2, "outputs": [1, 2, 3]}, output_rank(2)]
    assert refusal(ONE_BRANCH, by_hand((2, 2, 3, 3), *steps)) == (
        "step 6: column 2 is not the first at which the outputs lack rank"
    )


def square(*steps):
    return SQUARE, by_hand((1, 1), raise_all(1, 2), *steps)


ONE_EACH = [divide(1, 0), output_rank(1)]
FALSE = {
    "no step": (SQUARE, by_hand((1, 1)), "the steps end before all families are ruled out"),
    "wrong indices": (
        SQUARE,
        by_hand((0, 0), output_rank(1)),
        "the plant's controllability indices are (1,1)",
    ),
    "the upper part left out": (
        *square(*ONE_EACH),
        "the steps end before all families are ruled out",
    ),
    "the step of the lower part for the upper": (
        *square(*ONE_EACH, output_rank(1)),
        "step 4: column 1 is not the first at which the outputs lack rank",
    ),
    "a degree sum that is only reached": (
        *square({"rule": "degree_sum"}),
        "step 2: the rule is degree_sum exactly where the sum exceeds 2",
    ),
    "a raise without a relation": (
        *square(raise_all(1), {"rule": "degree_sum"}),
        "step 2: there are too few relations",
    ),
    "a division with an empty part": (
        *square(divide(1, 1)),
        "step 2: 'index' takes whole numbers from 0 to 0",
    ),
    "a division below the bound that the first index gives the second": (
        *square(*ONE_EACH, divide(2, 0)),
        "step 4: 'index' takes whole numbers from 1 to 1",
    ),
    "more coefficients than a column is known to have": (
        *square(*ONE_EACH, state_rank(1, 2)),
        "step 4: 'counts' exceed the lower bounds of the indices",
    ),
    "a bound on the second index, taken for the first": (
        *square(divide(2, 0), output_rank(1), state_rank(1, 1)),
        "step 4: 'counts' exceed the lower bounds of the indices",
    ),
    "coefficients that are independent": (
        *square(*ONE_EACH, state_rank(1, 1)),
        "step 4: these coefficients of the states can be independent",
    ),
    "coefficients that only the lowest family makes dependent": (
        LAGGING,
        by_hand((2, 2, 3), *[raise_all(1, 2)] * 2, divide(1, 1), output_rank(1), state_rank(2, 2)),
        "step 5: these coefficients of the states can be independent",
    ),
}
MALFORMED = [
    ([*TRUE["steps"], output_rank(1)], "step 7: nothing is left to rule out"),
    (1, "'steps' must be a list"),
    ([1], "step 1: a step must be an object"),
    ([{"rule": "divide"}], "step 1: a divide step must be an object with exactly the keys rule, "),
    ([divide(0, 0)], "step 1: 'column' takes whole numbers from 1 to 3"),
    ([state_rank(0, 0)], "step 1: 'counts' has too few entries"),
    ([state_rank(0, 0, 11)], "step 1: 'counts' takes whole numbers from 0 to 10"),
    ([divide(2, 1), divide(1, 1)], "step 2: 'index' takes whole numbers from 0 to 0"),
    ([divide(2, 4), divide(1, 9)], "step 2: 'index' takes whole numbers from 0 to 2"),
    ([divide(2, 1), divide(3, 11)], "step 2: 'index' takes whole numbers from 0 to 9"),
    (
        [divide(2, 0), output_rank(1), divide(3, 3), divide(1, 0), output_rank(1), divide(3, 9)],
        "step 6: 'index' takes whole numbers from 1 to 2",
    ),
]


@pytest.mark.parametrize("name", FALSE)
def test_a_false_certificate_is_refused_for_its_one_fault(name):
    plant, certificate, fault = FALSE[name]
    assert refusal(plant, certificate) == fault


@pytest.mark.parametrize(("steps", "fault"), MALFORMED)
def test_a_malformed_step_is_named(steps, fault):
    assert refusal(NO_2, TRUE | {"steps": steps}).startswith(fault)


def test_junk_anywhere_is_rejected():
    assert not accepted(NO_2, replaced(TRUE, lambda _: [None, "x", -1, {}]))


@pytest.mark.parametrize("name", ["example1", "feedthrough_only_input", "singular_3"])
def test_the_highest_states_span_those_of_every_trajectory(name):
    system, rng = System(catalogue.plant(name)), random.Random(name)
    for _ in range(12):
        spaces = Spaces(system, tuple(rng.randint(0, 3) for _ in range(system.outputs)))
        degrees = sorted(rng.randint(0, 6) for _ in range(2))
        counts = [rng.randint(0, degree) for degree in degrees]
        rows = [
            row
            for degree, count in zip(degrees, counts, strict=True)
            for block in spaces.state_blocks(degree)
            for row in block.T.rows()[degree - count :]
        ]
        own = spaces.highest_states(degrees, counts)
        ranks = (spaces.field.matrix(both).rank() for both in (rows, rows + own.rows()))
        assert set(ranks) == {own.rank()}


def test_the_prover_agrees_with_the_search():
    seen = Counter()
    for plant in (integrator_chains([1, 1, 2, 5], 3, seed=seed) for seed in range(30)):
        certificate = prove_by_bounds(ms.Structure(plant), Deadline())
        verdict = ms.families(plant, strategy="dfs").verdict
        assert (certificate is None) == (verdict == "decouplable")
        assert certificate is None or check_certificate(plant, certificate).family is None
        seen[verdict] += 1
    assert min(seen["decouplable"], seen["not_decouplable"]) > 3


def test_a_plant_with_many_outputs_gets_this_kind():
    plant = integrator_chains([*range(2, 9), *range(2, 10)], 13, seed=0)
    result = ms.solve(plant, certificate=True)
    assert result.certificate["kind"] == "index_bounds"
    assert f"all {result.admissible:,} admissible" in ms.verify(plant, result).finding
