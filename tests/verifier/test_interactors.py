"""Forged certificates for groups, disturbances and given relative degrees."""

from functools import cache
from itertools import product

import pytest
from catalogue import ROOT, plant
from forgery import TWO_LISTS, refusal

import morgan_search as ms
from morgan_search import generators
from morgan_search.deadline import Deadline
from morgan_search.model.conditions import BlockStructure, Conditions
from morgan_search.model.groups import singletons
from morgan_search.model.structure import Structure
from morgan_search.proof.interactors import prove_no_feedback
from morgan_search.verifier.certificates.certificate import InvalidProof, check_certificate


def measured(indices, outputs, seed):
    chains = generators.integrator_chains(indices, outputs, seed=seed)
    return ms.load(generators.disturbed(chains, seed=seed), feedforward="all")


FOLDER = ROOT / "tests" / "neighbours"
ZERO = ms.Plant.from_chains([2, 1, 1], [[2, 1, 1, 0], [3, 0, 1, 0], [0, 0, 0, 1]])
DIRECT = ms.Plant([[0]], [[1]], [[1]], [[2]], Bd=[[0, 0]], Dd=[[0, 1]])
LATE = ms.load(FOLDER / "disturbed_if_measured_1.json")
QUESTIONS = {
    "wide": (ms.load(FOLDER / "groups_no_wide_1.json"), {"groups": "1,3/2"}),
    "measured": (ms.load(FOLDER / "disturbed_no_2.json", feedforward="all"), {"reject": True}),
    "branching": (measured([1, 2, 3, 3], 3, 169), {"reject": True}),
    "rank": (measured([1, 1, 2, 4], 3, 203), {"reject": True}),
    "late": (LATE, {"reject": True}),
    "zero": (ZERO, {"groups": "1/2,3", "stable": True}),
    "direct": (DIRECT, {"reject": True}),
    "degrees": (plant("example1"), {"relative_degrees": "5,1,4"}),
}
RAISE = {"rule": "raise_all", "pole": None}


@cache
def true(name):
    source, options = QUESTIONS[name]
    return ms.solve(source, certificate=True, **options).certificate


def proof(groups, *steps, **fields):
    question = {"groups": groups, "measured": None, "relative_degrees": None}
    empty = {"kind": "interactors", "format": 1, "family": None, "poles": [], "steps": list(steps)}
    return question | empty | fields


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("wide", {"groups": [[1, 2, 3]]}, "step"),
        ("wide", {"groups": [[1, 3], [2, 3]]}, "each output once"),
        ("wide", {"groups": [[1, 3]]}, "each output once"),
        ("wide", {"groups": [[3, 1], [2]]}, "ascending"),
        ("wide", {"measured": []}, "no disturbances"),
        ("wide", {"relative_degrees": [1, 1, 1]}, "groups of one output"),
        ("wide", {"steps": []}, "the steps end"),
        ("late", {"measured": [1, 2]}, "step"),
        ("late", {"measured": None}, "step"),
        ("late", {"steps": [{"rule": "degree_sum"}]}, "must be one of raise_all"),
        ("late", {"steps": []}, "too few entries"),
        ("zero", {"groups": [[1, 2], [3]]}, "step"),
        ("zero", {"poles": []}, "'pole' takes"),
        (
            "zero",
            {"poles": [{"factor": [1, -2], "root": [2, 0], "conjugate": False}]},
            "no relation",
        ),
        ("zero", {"poles": [{"factor": [1, 1], "root": [-1, 0], "conjugate": False}]}, "is stable"),
        ("zero", {"poles": [{"factor": [1, 0, 1], "root": [0, 1], "conjugate": True}]}, "be false"),
        ("direct", {"measured": [2]}, "is measured"),
        ("direct", {"measured": None}, "need not be rejected"),
        ("direct", {"disturbance": 1}, "is zero"),
        ("direct", {"disturbance": 3}, "from 1 to 2"),
        ("direct", {"output": 2}, "from 1 to 1"),
        ("degrees", {"relative_degrees": [4, 1, 4]}, "step"),
        ("degrees", {"relative_degrees": None}, "step"),
    ],
)
def test_a_changed_certificate_is_rejected(name, change, words):
    assert check_certificate(QUESTIONS[name][0], true(name))
    assert words in refusal(QUESTIONS[name][0], true(name) | change)


@pytest.mark.parametrize("name", ["wide", "measured", "branching", "rank", "late", "zero"])
def test_no_step_can_be_left_out_or_added(name):
    source, steps = QUESTIONS[name][0], true(name)["steps"]
    for k in range(len(steps)):
        assert refusal(source, true(name) | {"steps": steps[:k] + steps[k + 1 :]})
    assert "nothing is left" in refusal(source, true(name) | {"steps": [*steps, steps[-1]]})


def test_a_proof_for_static_feedback_does_not_hold_with_integrators():
    source, certificate = QUESTIONS["wide"][0], true("wide")
    assert refusal(source.extend(3), certificate)
    forced = {key: value for key, value in certificate.items() if key != "family"}
    assert "the steps end" in refusal(
        source, forced | {"kind": "forced_interactor", "steps": [RAISE]}
    )


def test_the_scope_and_the_finding():
    zero, late = (check_certificate(QUESTIONS[name][0], true(name)) for name in ("zero", "late"))
    assert zero.stability_required and "the groups 1/2,3 without a pole at 1." in zero.finding
    assert not late.stability_required and "(none measured)" in late.finding
    assert "must be null" in refusal(LATE, proof([[1], [2]], measured=[], family=[2, 2]))


def test_a_group_with_a_choice_of_combinations_cannot_be_branched_on():
    step = {"rule": "raise_one", "pole": None, "column": 2, "groups": [1]}
    assert "more than one combination" in refusal(TWO_LISTS, proof([[1, 2]], step))
    assert "too few relations" in refusal(TWO_LISTS, proof([[1], [2]], step | {"column": 1}))


def accepted(source, certificate, steps, longest):
    """Whether any steps finish the proof. It tries all that the checker lets pass."""
    try:
        return bool(check_certificate(source, certificate | {"steps": steps}))
    except InvalidProof as fault:
        if "the steps end" not in str(fault) or len(steps) == longest:
            return False
    rows = range(1, source.n_outputs + len(source.disturbances) + 1)
    rules = [
        {"rule": "degree_sum"},
        {"rule": "split"},
        {"rule": "shrunk_subspace", "deficiency": 1},
    ]
    rules += [{"rule": "output_rank", "column": j} for j in rows]
    for pole in [None, 1][: 1 + len(certificate["poles"])]:
        rules += [RAISE | {"pole": pole}]
        rules += [
            {"rule": "raise_one", "pole": pole, "column": j, "groups": groups}
            for j, groups in product(rows[:-1], ([1, 2], [1, 2, 3]))
        ]
    return any(accepted(source, certificate, [*steps, rule], longest) for rule in rules)


def test_no_short_proof_exists_where_there_is_a_solution():
    unstable = [{"factor": [1, -1], "root": [1, 0], "conjugate": False}]
    assert accepted(ZERO, proof([[1], [2, 3]], poles=unstable), [], 3)
    assert not accepted(ZERO, proof([[1, 2], [3]], poles=unstable), [], 3)
    outcomes = set()
    for seed in range(5):
        source = measured([1, 2, 3], 2, seed)
        solved = ms.solve(source, reject=True).verdict == "decouplable"
        refuted = accepted(source, proof([[1], [2]], measured=[1]), [], 2)
        outcomes.add((solved, refuted))
    assert (True, True) not in outcomes and {(True, False), (False, True)} <= outcomes


@pytest.mark.parametrize(
    ("name", "rule", "changes"),
    [
        ("branching", "raise_one", [{"groups": [1]}, {"column": 3}, {"pole": 1}]),
        ("rank", "shrunk_subspace", [{"deficiency": 2}]),
        ("rank", "output_rank", [{"column": 1}]),
    ],
)
def test_a_changed_witness_is_rejected(name, rule, changes):
    source, steps = QUESTIONS[name][0], true(name)["steps"]
    k = [step["rule"] for step in steps].index(rule)
    for change in changes:
        forged = [*steps[:k], steps[k] | change, *steps[k + 1 :]]
        assert f"step {k + 1}: " in refusal(source, true(name) | {"steps": forged})


def test_each_branch_and_each_longer_prefix_needs_its_own_steps():
    source = generators.integrator_chains([2, 2, 3, 3], 3, seed=125)
    only = ms.solve(source, family="2,2,3", groups="1/2/3", certificate=True).certificate
    [step] = [step for step in only["cases"][0]["steps"] if step["rule"] == "raise_one"]
    structure = BlockStructure(Structure(source), Conditions(singletons(3)))
    certificate = prove_no_feedback(structure, Deadline(), (2, 2, 3))
    rules = [step["rule"] for step in certificate["steps"]]
    assert check_certificate(source, certificate).family == (2, 2, 3)
    assert sum(not rule.startswith("raise") for rule in rules) == len(step["outputs"]) > 1
    assert refusal(source, certificate | {"steps": certificate["steps"][:-1]})
    assert refusal(source, certificate | {"family": None})
    assert "cannot be split" in refusal(source, certificate | {"steps": [{"rule": "split"}]})
