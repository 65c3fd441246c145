"""The certificates that every decoupled loop has one of some unstable poles."""

import json
from functools import cache
from itertools import combinations, product

import catalogue
import pytest
from forgery import one_family, refusal, step, with_outputs

import morgan_search as ms
from morgan_search.algebra import compositum
from morgan_search.algebra.matrix import QQ
from morgan_search.deadline import Deadline, OutOfTime
from morgan_search.generators import integrator_chains, sparse_random
from morgan_search.proof.prover import prove_rigid_poles
from morgan_search.proof.steps import NoCertificate
from morgan_search.verifier.certificates.admissible import Families
from morgan_search.verifier.certificates.certificate import InvalidProof, check_certificate
from morgan_search.verifier.certificates.coverage import Claim
from morgan_search.verifier.certificates.poles import read_poles
from morgan_search.verifier.certificates.steps import StepChecker
from morgan_search.verifier.certificates.trajectories import System

SPARE = catalogue.plant("spare_input_saves_stability")
"""The pole 1 is rigid in its family (1,2), and (2,2) has a stable loop."""

SAMPLES = {
    "all families": (catalogue.plant("fixed_poles_2"), None, [[1, 0]]),
    "a cubic": (catalogue.plant("fixed_poles_3"), None, [[1, -1, 0, -1]]),
    "two poles": (
        ms.load(integrator_chains([1, 2, 3], 2, seed=11), dt=1),
        (2, 3),
        [[1, -1], [1, 1]],
    ),
    "a pair": (ms.load(integrator_chains([1, 2, 3], 2, seed=81), dt=1), (3, 3), [[1, 0, 2]]),
    "branches": (integrator_chains([2, 2, 3, 4], 3, seed=40), (2, 2, 4), [[1, 0]]),
    "a silent output": (integrator_chains([2, 3, 4], 2, seed=82), (2, 4), [[1, 0]]),
    "a subspace over a field": (sparse_random(8, 4, 3, seed=2), (2, 3, 3), [[3, -12, 9, -8]]),
    "both roots": (
        ms.load(sparse_random(6, 3, 2, density=0.3, seed=143), dt=1),
        (2, 4),
        [[2, -2, -5]],
    ),
    "a real root and a pair": (
        ms.load(sparse_random(8, 4, 3, seed=87), dt=1),
        (1, 3, 4),
        [[1, -1, 0, 4]],
    ),
}


def prove(plant, family, factors, seconds=None):
    polys = [QQ.poly(factor[::-1]) / factor[0] for factor in factors]
    return json.dumps(prove_rigid_poles(ms.Structure(plant), polys, family, Deadline(seconds)))


@cache
def sample(name):
    return prove(*SAMPLES[name])


def pole(factor, root, conjugate=False):
    return {"factor": factor, "root": [root.real, root.imag], "conjugate": conjugate}


def by_hand(indices, family, poles, *steps):
    """Each step is its degrees, the zeros at each pole, its rule and its witness."""
    start = (0, 0), [(0, 0)] * len(poles), "raise_all", {"pole": None, "outputs": [1, 2]}
    written = [step(r, rule, zeros=zeros, **witness) for r, zeros, rule, witness in [start, *steps]]
    return one_family(indices, family, *written) | {"kind": "rigid_poles", "poles": poles}


def shared_zero(zeros, dt=0):
    """y = [[1, 0], [1, ξ]]·(chains), so that each zero of ξ is a fixed pole."""
    size = len(zeros)
    return with_outputs([1, size], [[1, *[0] * size], [1, *zeros[::-1]]], dt)


def at_pole(poles, indices=(1, 2), family=(1, 2), number=1):
    """The true proof for a plant with one `shared_zero`."""
    before = [(0, 0)] * len(poles)
    after = [(1, 1) if k == number else (0, 0) for k in range(1, len(poles) + 1)]
    end = ("degree_sum", {}) if sum(family) < 4 else ("output_rank", {"column": 1})
    both = {"pole": number, "outputs": [1, 2]}
    return by_hand(
        indices, family, poles, ((1, 1), before, "raise_all", both), ((1, 1), after, *end)
    )


ONE, ROOT_TWO = pole([1, -1], 1), pole([1, 0, -2], 2**0.5)


@pytest.mark.parametrize(
    ("name", "places"),
    [
        ("all families", "0"),
        ("a cubic", "1.46557"),
        ("two poles", "1 or -1"),
        ("a pair", "0±1.41421j"),
        ("branches", "0"),
        ("a silent output", "0"),
        ("a subspace over a field", "3.34096"),
        ("both roots", "-1.15831 or 2.15831"),
        ("a real root and a pair", "-1.3146 or 1.1573±1.30515j"),
    ],
)
def test_a_proof_names_its_poles_and_its_limits(name, places):
    plant, family, _ = SAMPLES[name]
    proved = check_certificate(plant, json.loads(sample(name)))
    assert (proved.stability_required, proved.family) == (True, family)
    assert f"every decoupled loop has a pole at {places}, as " in proved.finding
    assert "with internal stability" in proved.finding
    assert ("of the other families" in proved.finding) == (family is not None)


def test_the_samples_use_every_rule():
    cases = [case for name in SAMPLES for case in json.loads(sample(name))["cases"]]
    assert len({s["rule"] for case in cases for s in case["steps"]}) == 6


def test_the_proofs_by_hand_hold():
    assert check_certificate(SPARE, at_pole([ONE], (1, 1, 2))).finding == (
        "The family (1,2) cannot be decoupled with internal stability: in it every decoupled loop "
        "has a pole at 1, as 3 steps show. This says nothing of unstable loops, or of the other "
        "families."
    )
    assert check_certificate(shared_zero([1, 0, -2]), at_pole([ROOT_TWO], (1, 3), (1, 3)))


AT_START = "case (1,2), step at (1,1,0,0): "
FALSE = {
    "a stable pole": (shared_zero([1, 1]), at_pole([pole([1, 1], -1)]), "'root' is stable"),
    "a pole that is unstable in the other time base": (
        shared_zero([2, -1], dt=1),
        at_pole([pole([1, "-1/2"], 0.5)]),
        "'root' is stable",
    ),
    "the stable root of a factor that has an unstable one": (
        shared_zero([1, 0, -2]),
        at_pole([pole([1, 0, -2], -(2**0.5))], (1, 3), (1, 3)),
        "'root' is stable",
    ),
    "an unstable number beside a stable factor": (
        shared_zero([1, 1]),
        at_pole([pole([1, 1], 1)]),
        "'root' is not a root of 'factor', to nine digits",
    ),
    "a stable pole inside a product": (
        shared_zero([1, 1]),
        at_pole([pole([1, 0, -1], 1)]),
        "'factor' is not irreducible",
    ),
    "a real pole that counts twice": (
        SPARE,
        at_pole([pole([1, -1], 1, True)], (1, 1, 2)),
        "a real 'root' has no conjugate",
    ),
    "a pole that is listed twice": (
        SPARE,
        at_pole([ONE, ONE], (1, 1, 2)),
        "a pole is listed twice",
    ),
    "a conjugate that is listed again": (
        SPARE,
        at_pole([ONE, pole([1, 0, 1], 1j, True), pole([1, 0, 1], -1j)], (1, 1, 2)),
        "a pole is listed twice",
    ),
    "a pole that the proof does not need": (
        SPARE,
        at_pole([ROOT_TWO, ONE], (1, 1, 2), number=2),
        "no step speaks of one of the 'poles'",
    ),
    "a pole that is not rigid": (
        shared_zero([1, 1]),
        at_pole([ONE]),
        AT_START + "there are too few relations",
    ),
    "a raise at infinity in place of the pole": (
        SPARE,
        by_hand(
            (1, 1, 2),
            (1, 2),
            [ONE],
            ((1, 1), [(0, 0)], "raise_all", {"pole": None, "outputs": [1, 2]}),
            ((2, 2), [(0, 0)], "degree_sum", {}),
        ),
        AT_START + "there are too few relations",
    ),
    "a row zero that is demanded of the other output too": (
        catalogue.plant("square_unstable_row_zero"),
        at_pole([ONE]),
        AT_START + "'outputs' are not those that the relations involve",
    ),
    "a row zero that is taken for a contradiction": (
        catalogue.plant("square_unstable_row_zero"),
        by_hand(
            (1, 2),
            (1, 2),
            [ONE],
            ((1, 1), [(0, 0)], "raise_all", {"pole": 1, "outputs": [2]}),
            ((1, 1), [(0, 1)], "degree_sum", {}),
        ),
        "case (1,2), step at (1,1,0,1): the rule is degree_sum exactly where the sum exceeds 3",
    ),
    "row zeros that the outputs can have": (
        SPARE,
        at_pole([ONE], (1, 1, 2), (2, 2)),
        "case (2,2), step at (1,1,1,1): column 1 is not the first at which the outputs lack rank",
    ),
    "row zeros that Q_B can bear": (
        SPARE,
        by_hand(
            (1, 1, 2),
            (2, 2),
            [ONE],
            ((1, 1), [(0, 0)], "raise_all", {"pole": 1, "outputs": [1, 2]}),
            ((1, 1), [(1, 1)], "shrunk_subspace", {"deficiency": 1}),
        ),
        "case (2,2), step at (1,1,1,1): no subspace was found that Q_B shrinks",
    ),
}


@pytest.mark.parametrize("name", FALSE)
def test_a_false_certificate_is_refused_for_its_one_fault(name):
    plant, certificate, fault = FALSE[name]
    assert refusal(plant, certificate) == fault


def test_a_proof_that_needs_real_gains_fails_without_the_conjugate():
    certificate = json.loads(sample("a pair"))
    certificate["poles"][0]["conjugate"] = False
    assert "the outputs lack rank" in refusal(SAMPLES["a pair"][0], certificate)


def test_a_deficiency_must_be_the_true_one():
    certificate = json.loads(sample("a silent output"))
    certificate["cases"][0]["steps"][-1]["deficiency"] += 1
    assert "does not shrink the subspace by 2" in refusal(
        SAMPLES["a silent output"][0], certificate
    )


@pytest.mark.parametrize(
    ("plant", "family", "poles", "orders"),
    [
        (SPARE, (2, 2), [ONE], (1, 1, 1, 1)),
        (with_outputs([1, 3], [[1, 0, 0, 0], [0, 1, -2, 1]]), (1, 3), [ONE], (1, 1, 0, 2)),
        (
            with_outputs([2, 3], [[-1, 1, 0, 0, 0], [0, 0, 1, 0, 1]]),
            (2, 3),
            [ONE, pole([1, 0, 1], 1j, True)],
            (1, 1, 1, 0, 0, 1),
        ),
        (  # one output takes √2, and the other −√2
            with_outputs([1, 1, 3], [[1, 0, 0, 0, 0], [1, 0, -2, 0, 1]]),
            (2, 3),
            [ROOT_TWO],
            (1, 1, 1, 1),
        ),
    ],
)
def test_no_step_excludes_a_loop_without_the_poles(plant, family, poles, orders):
    system, numbers = System(plant), range(len(poles) + 1)
    checker = StepChecker(system, Families(system.indices, 2), read_poles(poles, False))
    subsets = [s for size in (1, 2) for s in combinations(range(2), size)]
    attempts = [("shrunk_subspace", (), {"deficiency": 1}, 0)]
    for column, number, outputs in product((1, 2), numbers, subsets):
        attempts += [("output_rank", (), {"column": column}, 0)]
        attempts += [(r, outputs, {"column": column}, number) for r in ("raise_all", "raise_one")]
    for length, attempt in product(range(3), attempts):
        with pytest.raises(InvalidProof):
            checker.check(Claim(family[:length], orders, *attempt))


def test_the_prover_finds_the_loop_that_avoids_the_poles():
    for family, factors in ((None, [[1, -1]]), ((1, 2), [[1, -2]]), ((1, 2), [[1, 1]])):
        with pytest.raises(ArithmeticError, match="has none of these poles"):
            prove(SPARE, family, factors)
    with pytest.raises(OutOfTime):
        prove(SPARE, (1, 2), [[1, -1]], seconds=0)


def test_poles_that_are_not_needed_are_left_out():
    plant, family, factors = SAMPLES["two poles"]
    many = [[1, -k] for k in range(2, 7)] + factors
    certificate = json.loads(prove(plant, family, many))
    assert [p["factor"] for p in certificate["poles"]] == [["1", "-1"], ["1", "1"]]
    assert check_certificate(plant, certificate).stability_required


def test_a_field_that_is_too_large_gives_no_certificate(monkeypatch):
    certificate = json.loads(sample("a cubic"))
    monkeypatch.setattr(compositum, "MAX_DEGREE", 2)
    assert "number field of a degree above 2" in refusal(SAMPLES["a cubic"][0], certificate)
    monkeypatch.setattr(compositum, "MAX_DEGREE", 1)
    plant = sparse_random(6, 3, 2, density=0.3, seed=14)
    result = ms.solve(plant, stable=True, family=(2, 2), certificate=True)
    assert result.verdict == "not_decouplable" and result.certificate is None
    assert result.warnings[-1].startswith("There is no certificate: the poles need a number field")


def test_poles_beyond_the_doubles_give_no_certificate():
    with pytest.raises(NoCertificate, match="as doubles"):
        prove(SPARE, (1, 2), [[1, -(10**400)]])


def test_of_two_roots_that_agree_to_nine_digits_the_nearer_counts():
    factor, gap = [1, -2, f"{10**22 - 2}/{10**22}"], 2**0.5 * 1e-11
    plant = shared_zero(factor, dt=1)
    outside, inside = (at_pole([pole(factor, z)], (1, 3), (1, 3)) for z in (1 + gap, 1 - gap))
    assert check_certificate(plant, outside).stability_required
    assert refusal(plant, inside) == "'root' is stable"


def test_a_root_beyond_the_doubles_is_refused():
    huge = {"factor": [1, -(10**400)], "root": [10**400, 0], "conjugate": False}
    assert "is not a root of 'factor'" in refusal(SPARE, at_pole([huge], (1, 1, 2)))


def test_a_zero_of_the_last_output_alone_counts_at_infinity_too():
    system = System(with_outputs([1, 2], [[1, 0, 0], [0, 1, 1]]))
    checker = StepChecker(system, Families((1, 2), 2), read_poles([ONE], False))
    checker.check(Claim((1, 2), (1, 1, 0, 1), "output_rank", (), {"column": 2}))
    with pytest.raises(InvalidProof, match="column 2 is not the first"):  # the same without it
        checker.check(Claim((1, 2), (1, 1, 0, 0), "output_rank", (), {"column": 2}))
