"""Certificates as the provers write them, and every way of spoiling one."""

import json
import random
from collections import Counter
from decimal import Decimal
from functools import cache
from types import MappingProxyType

import catalogue
import pytest

from morgan_search.algebra.matrix import QQ
from morgan_search.backends.linear.backend import LinearBackend
from morgan_search.backends.protocol import Outcome, Query
from morgan_search.deadline import Deadline, OutOfTime
from morgan_search.model.plant import Plant
from morgan_search.model.structure import Structure
from morgan_search.proof import steps as proof_steps
from morgan_search.proof.prover import (
    prove_by_families,
    prove_fixed_pole,
    prove_not_decouplable,
    prove_unstable_mode,
)
from morgan_search.verifier.certificates.certificate import (
    STABILITY_KINDS,
    InvalidProof,
    check_certificate,
)

EVERY = [*catalogue.CASES, *catalogue.PUBLISHED, *catalogue.LARGE]
NO = catalogue.names(verdict="not_decouplable")


def side_by_side(first, second):
    def diagonal(X, Y):
        return [[*r, *[0] * len(Y[0])] for r in X] + [[*[0] * len(X[0]), *r] for r in Y]

    return Plant(*(diagonal(getattr(first, k), getattr(second, k)) for k in "ABCD"))


def chains(lengths, outputs):
    """Integrator chains and one idle state. An output is a row of [C D]."""
    n = sum(lengths) + 1
    A, B, start = [[0] * n for _ in range(n)], [[0] * len(lengths) for _ in range(n)], 0
    for t, length in enumerate(lengths):
        for k in range(start, start + length - 1):
            A[k][k + 1] = 1
        start += length
        if length:
            B[start - 1][t] = 1
    return Plant(A, B, [row[:n] for row in outputs], [row[n:] for row in outputs])


def with_zero(zero, times=1, dt=0):
    """A zero that is no row zero of the first two outputs, and is one of each further output."""
    plant = Plant(
        [[0, 0, 0], [0, 0, 1], [0, 0, 0]], [[1, 0], [0, 0], [0, 1]], [[1, 1, 0], [1, 1 - zero, 1]]
    )
    for _ in range(times - 1):
        plant = side_by_side(plant, Plant([[0, 1], [0, 0]], [0, 1], [-zero, 1]))
    return Plant(plant.A, plant.B, plant.C, dt=dt)


def refuted(plant, prover=prove_not_decouplable):
    certificate, warnings = prover(Structure(plant), Deadline())
    assert not warnings
    return certificate


@cache
def samples():
    """A plant and its certificate for every kind and every rule that the provers use."""
    lagging = chains([1, 5], [[1, 0, 0, 0, 0, 0, 0, 0, 0], [1, 1, 0, 0, 0, 0, 0, 0, 0]])
    shorter = chains([1, 4], [[1, 0, 0, 0, 0, 0, 0, 0], [1, 1, 0, 0, 0, 0, 0, 0]])
    plants = {name: catalogue.plant(name) for name in NO}
    plants["square"] = lagging
    plants["branches"] = side_by_side(catalogue.plant("greedy_trap"), shorter)
    plants["narrow"] = Plant([[0, 1], [0, 0]], [[0, 0], [1, 2]], [[1, 0], [0, 1]])
    found = {name: (plant, refuted(plant)) for name, plant in plants.items()}
    mode, pole = catalogue.plant("uncontrollable_unstable_mode"), with_zero(1, times=2)
    found["mode"] = mode, prove_unstable_mode(Structure(mode), QQ.poly([-2, 1]))
    found["pole"] = pole, prove_fixed_pole(Structure(pole), QQ.poly([-1, 1]))
    return found


SAMPLES = [
    "no_1",
    "no_2",
    "no_5",
    "not_right_invertible",
    "square",
    "branches",
    "narrow",
    "mode",
    "pole",
]


def rules(certificate):
    return [step["rule"] for case in certificate.get("cases", ()) for step in case["steps"]]


def replaced(node, change):
    """Copies of a JSON value, each with one part replaced by a value from `change(part)`."""
    yield from change(node)
    if isinstance(node, dict):
        for key, part in node.items():
            yield from ({**node, key: new} for new in replaced(part, change))
    elif isinstance(node, list):
        for k, part in enumerate(node):
            yield from ([*node[:k], new, *node[k + 1 :]] for new in replaced(part, change))


def accepted(plant, certificates):
    found = []
    for certificate in certificates:
        try:
            check_certificate(plant, certificate)
        except InvalidProof as error:
            assert len(str(error)) < 300 and "None" not in str(error)
        else:
            found.append(certificate)
    return found


@pytest.mark.parametrize("name", catalogue.names(EVERY, verdict="not_decouplable"))
@pytest.mark.parametrize("prover", [prove_not_decouplable, prove_by_families])
def test_every_no_is_proved(name, prover):
    plant, count = catalogue.plant(name), catalogue.expected(name)["admissible"]
    certificate = json.loads(json.dumps(refuted(plant, prover)))
    sentence = check_certificate(plant, certificate).finding
    assert certificate["kind"] not in STABILITY_KINDS
    assert sentence.startswith("No static state feedback decouples the plant:")
    if certificate["kind"] == "families" and count > 1:
        assert f"all {count:,} admissible families" in sentence


def test_the_samples_use_every_kind_and_rule():
    certificates = [certificate for _, certificate in samples().values()]
    assert len({certificate["kind"] for certificate in certificates}) == 6
    assert len({rule for certificate in certificates for rule in rules(certificate)}) == 6


@pytest.mark.parametrize("name", SAMPLES)
def test_numbers_and_containers_may_take_any_form(name):
    def frozen(node):
        if isinstance(node, dict):
            return MappingProxyType({key: frozen(part) for key, part in node.items()})
        return tuple(map(frozen, node)) if isinstance(node, list) else node

    plant, certificate = samples()[name]
    forms = [json.loads(json.dumps(certificate), parse_int=kind) for kind in (Decimal, str)]
    forms += [frozen(certificate), certificate]
    assert len({check_certificate(plant, form).finding for form in forms}) == 1


@pytest.mark.parametrize("name", SAMPLES)
def test_nothing_can_be_removed_or_added(name):
    def change(node):
        if isinstance(node, dict):
            yield from ({k: v for k, v in node.items() if k != key} for key in node)
            yield {**node, "more": 1}
        elif isinstance(node, list):
            yield from (node[:k] + node[k + 1 :] for k in range(len(node)))
            yield node + (node[-1:] or [0])

    plant, certificate = samples()[name]
    assert not accepted(plant, replaced(certificate, change))


@pytest.mark.parametrize("name", SAMPLES)
def test_no_value_can_be_changed(name):
    def change(node):
        if isinstance(node, int):
            yield from (node + 1, node - 1)
        elif isinstance(node, str) and node[-1].isdigit():
            yield from {"0", "2", "-1/3"} - {node}
        elif isinstance(node, str):
            yield from {"split", "degree_sum", "minors", "raise_all", "families"} - {node}

    plant, certificate = samples()[name]
    assert not accepted(plant, replaced(certificate, change))


@pytest.mark.parametrize("name", ["no_2", "square", "narrow", "mode", "pole"])
def test_junk_anywhere_is_rejected(name):
    nested = []
    for _ in range(5000):
        nested = [nested]
    junk = [None, True, {}, nested, [0] * 10**5, 10**5000, "9" * 5000, "1/0", "x" * 1000, 0.25]
    junk += [float("nan"), Decimal("1e999999999"), Decimal("sNaN")]
    plant, certificate = samples()[name]
    assert not accepted(plant, replaced(certificate, lambda _: junk))


def test_a_spare_case_or_step_is_rejected():
    plant, certificate = samples()["no_2"]
    root, *others = certificate["cases"]
    true_step = {"degrees": [4, 4, 4], "rule": "degree_sum"}
    spare_step = [{**root, "steps": [*root["steps"], true_step]}, *others]
    with pytest.raises(InvalidProof, match=r"nothing leads to the step at \(4,4,4\)"):
        check_certificate(plant, {**certificate, "cases": spare_step})
    spare_case = [root, *others, {"prefix": [1, 2], "steps": [true_step]}]
    with pytest.raises(InvalidProof, match=r"nothing leads to the case \(1,2\)"):
        check_certificate(plant, {**certificate, "cases": spare_case})


@pytest.mark.parametrize(
    ("entry", "cause"),
    [(f"1/{2**61 - 1}", "does not shrink"), (2**61 - 1, "does not shrink"), ("9" * 9000, "digits")],
)
def test_a_subspace_with_awkward_numbers_is_rejected(entry, cause):
    plant = catalogue.plant("no_2")
    certificate = refuted(plant)
    certificate["cases"][-1]["steps"][0]["subspace"][0] = [[1, 0, entry], [0, 1, 0]]
    with pytest.raises(InvalidProof, match=cause):
        check_certificate(plant, certificate)


def test_a_missing_branch_is_named():
    plant, certificate = samples()["no_2"]
    with pytest.raises(InvalidProof, match=r"no case covers the families that begin with \(3,3\)"):
        check_certificate(plant, {**certificate, "cases": certificate["cases"][:-1]})


@pytest.mark.parametrize("name", catalogue.names(verdict="decouplable"))
def test_a_decouplable_plant_has_no_certificate(name):
    plant, expected = catalogue.plant(name), catalogue.expected(name)
    for prover in (prove_not_decouplable, prove_by_families):
        with pytest.raises(ArithmeticError, match="is decouplable"):
            refuted(plant, prover)
    borrowed = [
        {**c, "controllability_indices": expected["controllability_indices"]} if "cases" in c else c
        for _, c in samples().values()
        if expected["stable"] or c["kind"] not in STABILITY_KINDS
    ]
    empty = {**samples()["no_1"][1], "cases": []}
    empty["controllability_indices"] = expected["controllability_indices"]
    assert not accepted(plant, [*borrowed, empty])


def test_random_plants_agree_with_the_linear_back_end():
    rng, seen = random.Random(7), Counter()
    for _ in range(300):
        m = rng.randint(2, 3)
        lengths = [rng.choice([0, 1, 1, 1, 2, 3, 4, 5]) for _ in range(m + rng.choice([0, 1, 1]))]
        n, outputs = sum(lengths) + 1, []
        for _ in range(m):
            row = list(outputs[-1]) if outputs else [0] * (n + len(lengths))
            for _ in range(2):
                row[rng.randrange(n if rng.random() < 0.85 else len(row))] += rng.choice([1, -1, 2])
            outputs.append(row)
        plant = chains(lengths, outputs)
        if rng.random() < 0.3:  # an input that repeats two others
            B, D = ([[*row, row[0] - row[1]] for row in M] for M in (plant.B, plant.D))
            plant = Plant(plant.A, B, plant.C, D, dt=1)
        structure = Structure(plant)
        backend = LinearBackend(structure, Deadline())
        if any(backend.decide(Query(f)).outcome is Outcome.FEASIBLE for f in structure.families):
            seen["decouplable"] += 1
            with pytest.raises(ArithmeticError, match="is decouplable"):
                refuted(plant)
            continue
        for certificate in (refuted(plant), refuted(plant, prove_by_families)):
            assert check_certificate(plant, certificate).finding.startswith(
                "No static state feedback"
            )
            seen.update([certificate["kind"], *rules(certificate)])
    assert {"decouplable", "output_rank", "singular_decoupling_matrix", "split"} <= set(seen)


def test_no_admissible_family():
    plant = samples()["narrow"][0]
    certificate = refuted(plant, prove_by_families)
    assert certificate["cases"] == []
    assert "no admissible family" in check_certificate(plant, certificate).finding


def test_a_plant_without_any_effective_input():
    plant = Plant([[1]], [[0]], [[1]])
    assert "independent inputs (0)" in check_certificate(plant, refuted(plant)).finding


def test_witnesses_may_pass_the_digit_limit_of_python():
    big = 10**900 + 1
    A = [[0] * 17 for _ in range(17)]
    for k in range(7):
        A[k][k + 1] = f"{big + k + 1}/{big}"
    for k in range(8, 16):
        A[k][k + 1] = 1
    B = [[int(k == 7), int(k == 16)] for k in range(17)]
    plant = Plant(A, B, [[int(k in ones) for k in range(17)] for ones in ([0], [7, 8])])
    text = json.dumps(refuted(plant))
    assert len(text) > 2 * 4300
    assert "decoupling matrix is singular" in check_certificate(plant, json.loads(text)).finding


def test_the_deadline_stops_the_prover():
    for prover in (prove_not_decouplable, prove_by_families):
        with pytest.raises(OutOfTime):
            prover(Structure(catalogue.plant("no_1")), Deadline(0))


def test_minors_stand_in_for_a_subspace_with_a_warning(monkeypatch):
    monkeypatch.setattr(proof_steps, "shrunk_subspace", lambda *_: None)
    plant = catalogue.plant("no_2")
    certificate, warnings = prove_not_decouplable(Structure(plant), Deadline())
    assert "minors" in rules(certificate)
    assert "No short proof was found for 1 of" in warnings[0]
    assert "all 14 admissible families" in check_certificate(plant, certificate).finding
