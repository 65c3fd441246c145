"""Every key of a saved exact result is checked, or named as not checked."""

import copy
import json

import pytest
from catalogue import ROOT, plant

import morgan_search as ms

FOLDER = ROOT / "tests" / "neighbours"
GROUPS, MEASURED = FOLDER / "groups_singular_1.json", FOLDER / "disturbed_if_measured_1.json"
ZERO = plant("square_unstable_fixed_pole")
QUESTIONS = {
    "unstable": (ZERO, {}),
    "no stable loop": (ZERO, {"stable": True}),
    "integrators": (ZERO, {"stable": True, "integrators": True}),
    "groups": (GROUPS, {"groups": "1,3/2/4"}),
    "feedforward": (MEASURED, {"reject": True, "feedforward": "all", "integrators": True}),
    "no rejection": (MEASURED, {"reject": True}),
    "degrees": (plant("example1"), {"relative_degrees": "3,1,4"}),
}
STILL_TRUE = {
    "no rejection": {"stability_required"},
    "degrees": {"stability_required"},
    "groups": {"stability_required"},
    "feedforward": {"stability_required", "fewest"},
    "integrators": {"fewest"},
}
"""A stable loop answers both questions, a proof rules out both, and a claim may be dropped."""


def saved(source, **options):
    return json.loads(ms.solve(source, certificate=True, **options).to_json())


def forged(value):
    """The value with its last figure, flag or word changed."""
    if isinstance(value, dict):
        key = next(reversed(value))
        return value | {key: forged(value[key])}
    if isinstance(value, list):
        return [*value[:-1], forged(value[-1])] if value else [1]
    if isinstance(value, str):
        return value + "1"
    return not value if isinstance(value, bool) else abs(value or 0) * 2 + 1


def places(claim):
    for key, value in claim.items():
        if key in ("exact", "rounded", "controller", "poles"):
            yield from ((key, inner) for inner in value)
        elif value is not None and key != "format":
            yield (key,)


@pytest.mark.parametrize("name", QUESTIONS)
def test_no_forged_key_passes_in_silence(name):
    source, options = QUESTIONS[name]
    claim, passed = saved(source, **options), set()
    honest = ms.verify(source, claim)
    prose = {"reason", "warnings", "search", "decided_by", "copied_zeros"}
    assert honest.valid and set(honest.unchecked) <= prose
    for *outer, key in places(claim):
        changed = copy.deepcopy(claim)
        within = changed[outer[0]] if outer else changed
        within[key] = forged(within[key])
        try:
            checked = ms.verify(source, changed)
        except ms.InputError:
            continue
        if checked.valid and not {".".join([*outer, key]), *outer} & set(checked.unchecked):
            passed.add(key)
    assert passed == STILL_TRUE.get(name, set())


@pytest.mark.parametrize(
    "change",
    [
        {"stability_required": True},
        {"family": [1, 1]},
        {"family_required": [1, 1]},
        {"controllability_indices": [3]},
        {"admissible": 2},
        {"dt": 1},
        {"verdict": "maybe"},
        {"stable": 0},
        {"relative_degrees_required": [5, 5]},
        {"rounded": {"stability_margin": 1}},
        {"rounded": {"largest_gain": 0.1}},
        {"integrators": 0, "fewest": False, "lower_bound": 1},
    ],
    ids=str,
)
def test_a_false_figure_is_invalid(change):
    assert ms.verify(ZERO, saved(ZERO) | change).valid is False


def test_a_lower_bound_without_a_proof_is_named():
    claim = saved(ZERO.extend(2)) | {"integrators": 2, "fewest": False, "lower_bound": 1}
    assert "lower_bound" in ms.verify(ZERO, claim).unchecked


def test_a_proof_about_stable_loops_must_come_with_that_question():
    claim = saved(ZERO, stable=True)
    del claim["stability_required"]
    assert ms.verify(ZERO, claim).valid is False and ms.verify(ZERO, claim["certificate"])


def test_unknown_keys_are_named():
    checked = ms.verify(ZERO, saved(ZERO) | {"disk\nmargin": 2})
    assert "disk margin" in checked.unchecked and "Not checked" in str(checked)


def test_a_table_has_its_counts_checked():
    given = plant("example1")
    table = json.loads(ms.families(given, certificate=True).to_json())
    assert ms.verify(given, table).unchecked == ("search",)
    assert ms.verify(given, table | {"undecided_count": 1}).valid is False
    table["families"][0]["stable"] = True
    assert "families" in ms.verify(given, table).unchecked


def test_the_gains_of_another_are_described():
    exact = ms.solve(ZERO).exact
    checked = ms.verify(ZERO, exact.F, exact.G)
    assert (checked.family, checked.relative_degrees, checked.fixed_poles) == ((1, 2), (1, 1), (1,))
    assert "fixed poles at 1" in checked.finding and not checked.unchecked


def test_the_gains_of_another_are_held_to_the_groups_that_are_asked():
    F, G = ms.solve(GROUPS, groups="1,3/2/4").exact
    assert ms.verify(GROUPS, F, G, groups="1,3/2/4") and ms.verify(GROUPS, F, G, groups="1,3/2,4")
    assert "new input 1 reaches output 3" in ms.verify(GROUPS, F, G).finding
    twice = [[row[0], row[1], row[0], row[3]] for row in G]
    assert "independently" in ms.verify(GROUPS, F, twice, groups="1,3/2/4").finding


def test_the_gains_of_another_are_held_to_what_is_measured():
    F, G, H = ms.solve(MEASURED, reject=True, feedforward="all").exact
    assert ms.verify(MEASURED, F, G, H=H, reject=True, feedforward="all")
    assert "not measured" in ms.verify(MEASURED, F, G, H=H, reject=True, feedforward="d1").finding
    assert "d1 reaches output" in ms.verify(MEASURED, F, G, reject=True).finding
    assert ms.verify(MEASURED, F, G, H=H).unchecked == ("H",)
    with pytest.raises(ms.InputError, match="H is 1×2, but the plant needs 3×2"):
        ms.verify(MEASURED, F, G, H=H[:1], reject=True)


def test_a_certificate_answers_only_questions_that_ask_as_much():
    wide = FOLDER / "groups_no_wide_3.json"
    no = saved(wide, groups="1,2/3/4")
    assert ms.verify(wide, no, groups="1/2/3/4")
    assert "another question" in ms.verify(wide, no, groups="1,2,3/4").finding
    assert not ms.verify(wide, saved(wide) | {"groups": no["groups"]})
    unmeasured = saved(MEASURED, reject=True)
    assert not ms.verify(MEASURED, unmeasured, feedforward="all")
    assert not ms.verify(MEASURED, unmeasured | {"reject": False})
