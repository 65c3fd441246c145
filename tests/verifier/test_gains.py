import json
from itertools import product

import numpy as np
import pytest
import sympy
from catalogue import ROOT, expected, plant

import morgan_search as ms


def decouples(given, F, G):
    """The transfer matrix at a few points, by sympy."""
    A, B, C, D, F, G = map(sympy.Matrix, (given.A, given.B, given.C, given.D, F, G))
    values = [(C + D * F) * (s * A**0 - A - B * F).LUsolve(B * G) + D * G for s in (101, -1009)]
    return all(H.is_diagonal() and H.det() != 0 for H in values)


@pytest.mark.parametrize("name", ["example1", "example2"])
def test_the_published_pair_passes_and_a_changed_entry_is_judged_as_sympy_does(name):
    pair = expected(name)["published"]
    verdict = ms.verify(plant(name), pair["F"], pair["G"])
    assert verdict.valid and verdict.verdict == "decouplable" and verdict.stable is False
    rejected = 0
    for key, i, j in product("FG", range(4), range(3)):
        changed = {k: [list(row) for row in pair[k]] for k in "FG"}
        changed[key][i][j] += 1
        valid = ms.verify(plant(name), changed).valid
        assert valid == decouples(plant(name), **changed)
        rejected += not valid
    assert rejected > 12


def test_a_dead_channel_is_not_decoupling():
    result = ms.verify(plant("example1"), np.zeros((4, 9)), np.zeros((4, 3)))
    assert not result and "does not reach" in result.finding and result.verdict == "undecided"


def test_coupling_in_the_very_last_markov_parameter_is_seen():
    A, B, C = np.eye(6, k=1), np.eye(6)[:, [0, 5]], np.eye(6)[[0, 5]]
    assert "Markov parameter 6" in ms.verify((A, B, C), np.zeros((2, 6)), np.eye(2)).finding


def test_rounded_gains_are_not_exact_and_their_coupling_is_given():
    result = ms.solve(plant("example2"), family=(2, 2, 3), poles=[f"-1/{k}" for k in range(3, 12)])
    check = ms.verify(plant("example2"), result.F, result.G)
    assert not check and 0 < check.rounded.coupling < 1e-9 and "rounding" in check.finding
    coarse = ms.verify(plant("example2"), result.F.round(2), result.G.round(2))
    assert coarse.rounded.coupling > 1e-4


@pytest.mark.parametrize(
    "spoil",
    [
        lambda r: r.update(stable=False),
        lambda r: r.update(relative_degrees=[1, 1, 1]),
        lambda r: r.update(verdict="not_decouplable"),
        lambda r: r["F"][0].__setitem__(0, 99.0),
        lambda r: r["exact"]["F"][0].__setitem__(1, "1/3"),
    ],
)
def test_a_saved_result_that_says_anything_false_is_invalid(spoil):
    saved = json.loads(ms.solve(plant("example1")).to_json())
    assert ms.verify(plant("example1"), saved)
    spoil(saved)
    assert not ms.verify(plant("example1"), saved)


def test_a_proof_about_stability_does_not_pass_for_a_proof_about_decoupling():
    given = plant("square_unstable_fixed_pole")
    saved = ms.solve(given, stable=True, certificate=True).to_dict()
    assert ms.verify(given, saved) and not ms.verify(given, saved | {"stability_required": False})


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"F": [[1]], "G": [[1]]}, "F is 1×1, but the plant needs 4×9"),
        ({"F": np.zeros((4, 9))}, "there is no G"),
        ({"format": 1, "verdict": "not_decouplable"}, "--certificate"),
        ({"format": 2, "verdict": "decouplable"}, "format '2'"),
        ([1, 2], "give both F and G"),
    ],
)
def test_what_cannot_be_checked_is_bad_input(claim, message):
    with pytest.raises(ms.InputError, match=message):
        ms.verify(plant("example1"), claim)


@pytest.mark.parametrize("name", ["example1", "no_1"])
def test_what_was_stored_in_format_1_still_opens(name):
    assert ms.verify(plant(name), ROOT / "tests" / "stored" / f"format1_{name}.json")
