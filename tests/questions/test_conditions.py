"""Groups, disturbances and given relative degrees."""

import json
import pickle
import random
from itertools import product

import numpy as np
import pytest
from catalogue import ROOT, plant
from scipy.linalg import block_diag

import morgan_search as ms
from morgan_search import generators
from morgan_search.backends.linear import LinearBackend
from morgan_search.cli.main import run
from morgan_search.deadline import Deadline
from morgan_search.model.conditions import BlockStructure, Conditions
from morgan_search.model.groups import read_groups, singletons
from morgan_search.model.structure import Structure
from morgan_search.questions.problem import Problem
from morgan_search.questions.solving.block_feedback import block_feedback, with_conditions
from morgan_search.questions.solving.invariants import Invariants
from morgan_search.questions.solving.static_feedback import Method
from morgan_search.synthesis.poles.request import Request
from morgan_search.verifier.measured.rounded import closed_loop

FOLDER = ROOT / "tests" / "neighbours"
SINGULAR, MEASURED = FOLDER / "groups_singular_1.json", FOLDER / "disturbed_if_measured_1.json"


def questions(path):
    case = json.loads(path.read_text())
    if "groups" in case:
        return [({"groups": case["groups"]}, case["expected"]["decouplable"])]
    return [
        ({"reject": True}, case["expected"]["unmeasured"]),
        ({"reject": True, "feedforward": "all"}, case["expected"]["measured"]),
    ]


def proved(source, **options):
    """The result, once `verify` has accepted it as it would be saved."""
    result = ms.solve(source, certificate=True, **options)
    checked = ms.verify(source, json.loads(result.to_json()))
    assert checked.valid, checked.finding
    return result


def is_yes(result):
    assert result.verdict != "undecided"
    return result.verdict == "decouplable"


def small_plant(seed):
    rng = random.Random(seed)
    lengths = [rng.randint(1, 3) for _ in range(3 + seed % 2)]
    return generators.disguise(generators.integrator_chains(lengths, 3, seed=seed), seed=seed)


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_each_case_gets_its_verdict_with_gains_or_a_certificate(path):
    for options, expected in questions(path):
        assert is_yes(proved(path, **options)) == expected


@pytest.mark.parametrize(
    "method", [{"strategy": "dfs"}, {"strategy": "all-solutions"}, {"backend": "z3"}]
)
def test_other_strategies_and_back_ends_agree(method):
    for path in (SINGULAR, FOLDER / "groups_no_wide_1.json", MEASURED)[
        : 2 + ("strategy" in method)
    ]:
        for options, expected in questions(path):
            assert is_yes(proved(path, **options, **method)) == expected


def test_a_back_end_that_knows_no_groups_is_not_asked():
    def outsider(structure, deadline):
        return LinearBackend(structure, deadline)

    with pytest.raises(ms.InputError, match="takes_conditions"):
        ms.solve(SINGULAR, groups="1,3/2/4", backend=outsider)


def test_groups_agree_with_descusse_lafay_and_malabre():
    seen = set()
    for seed in range(40):
        given, groups = small_plant(seed), ((0, 2), (1,))
        structure = Structure(given)
        regular = Invariants(structure).regular_feedback_suffices(groups)
        assert BlockStructure(structure, Conditions(groups)).regular_feedback_suffices == regular
        found = is_yes(ms.solve(given, groups="1,3/2"))
        assert found == regular or (found and not structure.square)
        seen.add((regular, found))
    assert len(seen) == 3


@pytest.mark.parametrize("stable", [False, True])
def test_groups_of_one_output_agree_with_plain_solve(stable):
    """`solve` itself takes the plain path for them, so the general one is called here."""
    verdicts = set()
    for seed in range(24):
        given = small_plant(seed)
        problem = with_conditions(Problem(given), Conditions(singletons(3)))
        verdict = block_feedback(problem, Method(), Request(None, 3), stable).verdict
        assert verdict == ms.solve(given, stable=stable).verdict
        verdicts.add(verdict)
    assert len(verdicts) == 2
    assert ms.solve(given, groups="1/2/3").to_json() == ms.solve(given).to_json()


def test_rejection_agrees_with_the_classical_test_where_regular_feedback_decouples():
    """d must reach no output before the input does, nor at the same time unless it is measured."""
    seen = set()
    for seed in range(40):
        given = generators.disturbed(
            generators.integrator_chains([2, 3, 3], 2, seed=seed), seed=seed
        )
        if not (structure := Structure(given)).regular_feedback_suffices:
            continue
        A, Bd, C = (np.array(M, dtype=int) for M in (given.A, given.Bd, given.C))
        for measured in (False, True):
            classical = not any(
                (c @ np.linalg.matrix_power(A, k) @ Bd).any()
                for c, y in zip(C, structure.derivatives, strict=True)
                for k in range(y.degree - measured)
            )
            found = ms.solve(given, reject=True, feedforward="all" if measured else None)
            assert is_yes(found) == classical
            seen.add((measured, classical))
    assert len(seen) == 4


def test_one_group_is_wonhams_problem():
    seen = set()
    for seed in range(30):
        given = generators.disturbed(
            generators.integrator_chains([1, 3, 4], 2, seed=seed), seed=seed
        )
        A, B, C, Bd = (np.array(M, dtype=float) for M in (given.A, given.B, given.C, given.Bd))
        rows = C
        for _ in A:  # V* is the kernel of these rows
            values, directions = np.linalg.eigh(rows @ B @ B.T @ rows.T)
            stacked = np.vstack([C, directions[:, values < 1e-9].T @ rows @ A])
            rows = np.linalg.svd(stacked)[2][: np.linalg.matrix_rank(stacked, 1e-7)]
        for help_, feedforward in ((0 * B, None), (B, "all")):
            ranks = (np.linalg.matrix_rank(rows @ M, 1e-7) for M in (help_, np.hstack([help_, Bd])))
            classical = len(set(ranks)) == 1
            found = ms.solve(given, groups="1,2", reject=True, feedforward=feedforward)
            assert is_yes(found) == classical
            seen.add((feedforward, classical))
    assert len(seen) == 4


def planted(seed):
    """A stable loop of two groups and a hidden state that d1 drives, with an input added."""
    rng = np.random.default_rng(seed)
    A = block_diag(*(np.eye(k, k=1, dtype=int) - np.eye(k, dtype=int) for k in (2, 3, 3, 1)))
    A[8, :8] = rng.integers(-1, 2, 8)
    B = np.hstack([np.eye(9, dtype=int)[:, [1, 4, 7]], rng.choice([0, 0, 1, -1], (9, 1))])
    C = np.eye(9, dtype=int)[[0, 2, 5]]
    C[1] += rng.integers(-2, 3) * np.eye(9, dtype=int)[1]
    Bd = np.eye(9, dtype=int)[:, [8, 8]] + B @ rng.integers(-1, 2, (4, 2)) * [0, 1]
    return generators.disguise(ms.Plant(A, B, C, Bd=Bd, feedforward="d2"), seed=seed)


def test_a_planted_loop_is_found_again():
    singular = 0
    for seed in range(12):
        given = planted(seed)
        result = proved(given, groups="1,2/3", reject=True, stable=True)
        A, B, C, Bd = (np.array(M, dtype=float) for M in (given.A, given.B, given.C, given.Bd))
        loop, inputs = A + B @ result.F, np.hstack([B @ result.G, Bd + B @ result.H])
        H = C @ np.linalg.solve(0.7j * np.eye(9) - loop, inputs)
        assert np.allclose(H * [[0, 0, 1, 1, 1], [0, 0, 1, 1, 1], [1, 1, 0, 1, 1]], 0)
        assert np.linalg.eigvals(loop).real.max() < 0 and not result.H[:, 0].any()
        singular += not BlockStructure(
            Structure(given), result.conditions
        ).regular_feedback_suffices
    assert singular


A, B = [[0, 1, 0, 0], [0] * 4, [0] * 4, [0] * 4], [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
ZERO = ms.Plant(A, B, [[2, 1, 1, 0], [3, 0, 1, 0], [0, 0, 0, 1]])
"""Its first two outputs are dependent at s = 1."""


@pytest.mark.parametrize("dt", [0, 1])
def test_an_unstable_zero_is_harmless_inside_one_group(dt):
    given = ms.load(ZERO, dt=dt)
    assert proved(given, groups="1,2/3", stable=True).stable
    across = proved(given, groups="1/2,3", stable=True)
    assert not is_yes(across) and "fixed pole at 1" in across.reason
    assert "not stable" in ms.solve(given, groups="1/2,3").warnings[0]
    copied = proved(given, groups="1/2,3", stable=True, integrators=True)
    assert (copied.integrators, copied.fewest, copied.stable) == (1, True, True)


def test_a_factor_with_stable_and_unstable_roots_is_refuted_over_its_number_field():
    given = ms.Plant.from_chains([3, 1, 1], [[0, 0, 1, 1, 0], [2, 0, 0, 1, 0], [0, 0, 0, 0, 1]])
    result = proved(given, groups="1/2,3", stable=True)
    assert [pole["factor"] for pole in result.certificate["poles"]] == [["1", "0", "-2"]]
    assert proved(given, groups="1,2/3", stable=True).stable
    rational = proved(given, groups="1/2,3", stable=True, integrators=True)
    assert (rational.integrators, rational.lower_bound, rational.fewest) == (2, 1, False)


def test_the_fewest_integrators_are_proved_least():
    result = proved(FOLDER / "groups_no_square_2.json", groups="1,2/3,4", integrators=True)
    assert (result.integrators, result.fewest) == (3, True)
    assert "3 integrators would suffice" in ms.solve(result.plant, groups="1,2/3,4").reason
    assert ms.verify(result.plant, result.to_dict() | {"certificate": None}).fewest
    never = proved(MEASURED, reject=True, integrators=True)
    assert never.integrators is None and "add --feedforward all" in never.reason


def test_a_disturbance_that_excites_an_unstable_zero_rules_out_every_stable_controller():
    given = ms.Plant.from_chains([2], [[-1, 1]], Bd=[[1], [0]], feedforward="all")
    assert is_yes(proved(given, reject=True))
    never = proved(given, reject=True, stable=True, integrators=True)
    assert never.certificate["kind"] == "forced_interactor" and not is_yes(never)


def test_an_input_that_enters_with_the_disturbance_can_still_stabilise():
    given = ms.Plant([[0, 0], [0, 1]], np.eye(2), [[1, 0]], Bd=[[0, 0], [1, 2]])
    assert proved(given, reject=True, stable=True).stable


def test_feedthrough_of_a_disturbance_needs_feedforward():
    given = ms.Plant([[0]], [[1]], [[1]], [[2]], Bd=[[0]], Dd=[[1]])
    assert proved(given, reject=True).certificate["kind"] == "unmeasured_feedthrough"
    assert proved(given, reject=True, feedforward="all").H.tolist() == [[-0.5]]


def test_a_saved_result_remembers_which_inputs_are_disturbances():
    given = ms.Plant([[0, 1], [0, 1]], [[1, 0, 1], [0, 1, 0]], [[1, 0]])
    result = proved(given, reject=True, disturbances="3", feedforward="all", integrators=True)
    assert result.controller.inputs == ("x1", "x2", "u3", "y1_ref")
    assert pickle.loads(pickle.dumps(result)).exact.H == ((-1,), (0,))


def test_without_reject_the_disturbances_are_left_out():
    assert ms.solve(MEASURED, feedforward="all").H is None


def test_relative_degrees_are_reached_exactly_when_families_lists_them():
    given = plant("branching_1")
    listed = {r for f in ms.families(given, all_degrees=True).families for r in f.relative_degrees}
    lowest = min(listed)
    for change in product((-1, 0, 1), repeat=2):
        wanted = (lowest[0] + change[0], lowest[1] + change[1], *lowest[2:])
        result = proved(given, relative_degrees=wanted)
        assert result.relative_degrees == (wanted if wanted in listed else None)


def test_poles_are_dealt_to_the_groups():
    result = proved(ZERO, groups="1,2/3", poles=[["-1+2j", "-1-2j", -3], [-4]])
    assert [poles.values for poles in result.poles.channels] == [(-1 + 2j, -1 - 2j, -3), (-4,)]
    with pytest.raises(ms.InputError, match=r"4 for its channels \(3 \+ 1\)"):
        ms.solve(ZERO, groups="1,2/3", poles=[-1])


def test_each_output_settles_at_its_reference():
    result = ms.solve(SINGULAR, groups="1,3/2/4")
    A, B, C, _ = closed_loop(result.plant, result.F, result.G)
    assert np.allclose(C @ np.linalg.solve(-A, B), np.eye(4))


def test_one_family_is_kept_or_refuted():
    given = plant("example1")
    assert proved(given, groups="1,2/3", family="1,4,4").family == (1, 4, 4)
    assert proved(given, groups="1,2/3", family="1,1,3").certificate["family"] == [1, 1, 3]


def test_a_gap_in_the_branching_is_undecided():
    given = generators.integrator_chains([2, 2, 3, 3], 3, seed=125)
    result = ms.solve(given, groups="1,2/3", family="2,2,3")
    assert result.verdict == "undecided" and "those tried fail" in result.reason


def test_many_families_are_settled_by_bounds_on_their_indices():
    for seed in range(12):
        structure = BlockStructure(Structure(small_plant(seed)), Conditions(((0, 2), (1,))))
        family = LinearBackend(structure, Deadline()).least_family()
        assert bool(family) == is_yes(ms.solve(structure.base.plant, groups="1,3/2"))


def test_a_time_limit_is_undecided():
    for options in ({}, {"integrators": True, "stable": True}):
        result = ms.solve(SINGULAR, groups="1,3/2/4", time_limit=0, **options)
        assert result.verdict == "undecided" and "time limit" in result.reason


def test_groups_are_read_from_numbers_and_names():
    named = ms.Plant([[0]], [[1]], [1, 1, 1], outputs=["flow kg/s", "level", "heat"])
    for given in ("flow kg/s, heat / level", "2/3,1", [["heat", 1], 2], ["1,3", "2"]):
        assert read_groups(given, named) == ((0, 2), (1,))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"groups": "1,2/2,3"}, "'y2' is in more than one group"),
        ({"groups": "1/2"}, "'y3' is in no group"),
        ({"groups": [[0, 1], [2]]}, "there is no output '0'"),
        ({"groups": 3}, "give text such as"),
        ({"reject": True}, "--reject needs disturbances"),
        ({"relative_degrees": "1,1"}, "needs 3 numbers"),
        ({"relative_degrees": "-1,1,1"}, "from 0 to"),
        ({"relative_degrees": "1,1,1", "groups": "1,2/3"}, "one by one"),
        ({"groups": "1,2/3", "literal": True}, "--literal cannot be used with --groups"),
        ({"groups": "1,2/3", "fixed_poles": [-1]}, "--fixed-poles cannot be used"),
        ({"reject": True, "disturbances": "3", "family": "1,1,2"}, "--family cannot be used"),
    ],
)
def test_a_wrong_question_gets_one_message(options, words):
    with pytest.raises(ms.InputError, match=words):
        ms.solve(ZERO, **options)


def test_the_command_solves_and_verifies(tmp_path, capsys):
    saved, graph = str(tmp_path / "gains.mat"), tmp_path / "graph.json"
    options = ["--reject", "--feedforward", "all", "--output", saved, "--graph", str(graph)]
    assert run(["solve", str(MEASURED), *options]) == 0
    assert "u = Fx + Gv + Hd" in capsys.readouterr().out
    assert '"(0,0,2,3)"' in graph.read_text()
    assert run(["verify", str(MEASURED), saved]) == 0
    assert run(["solve", str(SINGULAR), "--groups", "1,3/2/4", "--output", saved]) == 0
    assert run(["verify", str(SINGULAR), saved, "--groups", "1,2/3/4"]) == 1


def test_one_group_that_is_not_right_invertible_is_sent_to_wonhams_test():
    plant = {"A": [[0, 0], [0, 0]], "B": [1, 0], "C": [[1, 0], [1, 0]], "Bd": [0, 1]}
    assert "Wonham" in ms.solve(plant, groups="1,2", reject=True).reason
    assert ms.structure(plant).classical_conditions[-1].holds
