import json
import pickle
import random

import numpy as np
import pytest
import sympy
from catalogue import CASES, ROOT, SHARED, needs_shared

import morgan_search as ms
from morgan_search.backends.linear.essential import essential_orders
from morgan_search.cli.main import run
from morgan_search.model.chains import chain_matrices
from morgan_search.questions.solving.invariants import Invariants
from morgan_search.questions.solving.structure import structure

s = sympy.Symbol("s")
EXAMPLE = ROOT / "examples" / "example1.json"


def in_morse_form(zeros, right, left, infinite, seed):
    """A plant with these lists, hidden by feedback, output injection and changes of coordinates."""
    blocks = [(sympy.Matrix(zeros), sympy.zeros(len(zeros), 0), sympy.zeros(0, len(zeros)))]
    for kind, lengths in (("right", right), ("left", left), ("infinite", infinite)):
        for k in lengths:
            a, b = map(sympy.Matrix, chain_matrices([k]))
            c = sympy.eye(k)[:1, :]
            blocks.append(
                (a, b[:, :0] if kind == "left" else b, c[:0, :] if kind == "right" else c)
            )
    A, B, C = (sympy.diag(*parts).tolist() for parts in zip(*blocks, strict=True))
    plant = ms.Plant(A, B, C)
    for _ in range(2):  # the second disguise is that of the dual plant
        plant = ms.generators.disguise(plant, seed=seed)
        plant = ms.Plant(*(list(zip(*M, strict=True)) for M in (plant.A, plant.C, plant.B)))
    return plant


@pytest.mark.parametrize("seed", range(12))
def test_morses_lists_are_found_again_behind_a_disguise(seed):
    rng = random.Random(seed)
    right, left, infinite = (
        tuple(sorted(rng.randint(1, 3) for _ in range(rng.randint(least, 2))))
        for least in (0, 0, 1)
    )
    jordan = [[2, 1, 0, 0], [0, 2, 0, 0], [0, 0, 2, 0], [0, 0, 0, -1]]
    found = Invariants(ms.Structure(in_morse_form(jordan, right, left, infinite, seed)))
    assert found.morse_lists == (((1, -2), (1, -3, 0, 4)), right, left, infinite)
    assert found.invariant_zeros.values == (2, 2, 2, -1)
    assert found.invariant_zeros.unstable == (2, 2, 2)
    sizes = (4 + sum(right), sum(right), sum(right) + sum(infinite))
    assert tuple(map(len, (found.V_star, found.R_star, found.S_star))) == sizes


def v_star(A, B, C, D):
    """Wonham's recursion, as rows in reduced echelon form."""
    n, seen = A.rows, sympy.zeros(0, A.rows)
    while True:
        kept = sympy.Matrix.vstack(C.row_join(D), seen * A.row_join(B)).nullspace()
        V = span(sympy.Matrix.hstack(sympy.zeros(n + B.cols, 0), *kept)[:n, :].T)
        if V.rows == n - seen.rows:
            return V
        seen = annihilator(V)


def span(rows):
    reduced, pivots = rows.rref()
    return reduced[: len(pivots), :]


def annihilator(rows):
    return span(sympy.Matrix.hstack(sympy.zeros(rows.cols, 0), *rows.nullspace()).T)


def small_plant(seed):
    rng = random.Random(seed)
    m, inputs = rng.randint(1, 3), rng.randint(1, 3)
    plant = ms.generators.sparse_random(5, inputs, m, seed=seed)
    D = [[int(rng.random() < 0.15) for _ in range(inputs)] for _ in range(m)]
    return ms.Plant(plant.A, plant.B, plant.C, D)


@pytest.mark.parametrize("seed", range(30))
def test_the_subspaces_and_the_interactor_meet_their_definitions(seed):
    plant = small_plant(seed)
    found = Invariants(ms.Structure(plant))
    A, B, C, D = (sympy.Matrix(M) for M in (plant.A, plant.B, plant.C, plant.D))
    V, S = v_star(A, B, C, D), annihilator(v_star(A.T, C.T, B.T, D.T))
    R = annihilator(annihilator(V).col_join(annihilator(S)))
    assert [list(map(list, rows)) for rows in (found.V_star, found.R_star, found.S_star)] == [
        M.tolist() for M in (V, R, S)
    ]
    lists = found.morse_lists
    assert len(found.invariant_zeros) + sum(lists.I2 + lists.I3 + lists.I4) == 5
    if found.interactor:
        xi = sympy.Matrix([[sympy.Poly(p or [0], s).expr for p in row] for row in found.interactor])
        series = D + sum((C * A**k * B / s ** (k + 1) for k in range(6)), sympy.zeros(*D.shape))
        product = (xi * series).expand()
        assert not any(x.coeff(s, k) for x in product for k in range(1, 7))
        assert product.applyfunc(lambda x: x.coeff(s, 0)).rank() == C.rows and xi.is_lower


@pytest.mark.parametrize("path", CASES[::3], ids=lambda path: path.stem)
def test_the_conditions_agree_with_each_other_and_with_the_search(path):
    result, expected = structure(path), json.loads(path.read_text())["expected"]
    falb, descusse, morse = (condition.holds for condition in result.classical_conditions)
    assert falb == descusse == expected["regular_feedback_suffices"]
    assert result.verdict == expected["verdict"] and not result.warnings
    searched = essential_orders(ms.Structure(result.plant))
    assert result.essential_orders == (searched and searched.degrees)
    assert morse == bool(searched)


@needs_shared
def test_the_example_of_slicot():
    path = SHARED / "files" / "slicot_ab08nd.json"
    found, published = structure(path).to_dict(), json.loads(path.read_text())["published"]
    for key in ("controllability_indices", "observability_indices"):
        assert found[key] == published[key]
    for key in ("invariant_zeros", "input_decoupling_zeros", "output_decoupling_zeros"):
        assert found[key] == [[zero, 0] for zero in published[key]]
    keys = ("right_kronecker_indices", "left_kronecker_indices", "infinite_zero_orders")
    assert [found["morse_lists"][k] for k in ("I2", "I3", "I4")] == [published[k] for k in keys]
    assert found["transmission_zeros"] == [[2, 0]] and found["essential_orders"] is None


@needs_shared
def test_the_invariants_of_the_neighbouring_questions():
    paths = sorted((SHARED / "neighbours").glob("groups_*.json"))
    assert paths
    for path in paths:
        case = json.loads(path.read_text())
        result = structure(path, groups=case["groups"])
        assert list(result.infinite_zeros) == case["expected"]["infinite_zeros"]
        assert list(result.essential_orders) == case["expected"]["essential_orders"]
        assert result.classical_conditions[1].holds == ("regular" in path.stem)


@pytest.mark.parametrize(
    ("Bd", "measured", "holds"),
    [
        ([0, 0, 1], (), True),
        ([0, 1, 0], (), False),
        ([0, 1, 0], "d", True),
        ([1, 0, 0], "d", False),
    ],
)
def test_wonhams_condition(Bd, measured, holds):
    A, further = (
        [[0, 1, 0], [0, 0, 1], [0, 0, -1]],
        {"disturbances": ["d"], "Bd": [[x] for x in Bd]},
    )
    plant = ms.Plant(A, [0, 1, 0], [1, 0, 0], feedforward=list(measured), **further)
    assert structure(plant).classical_conditions[-1].holds == holds


def test_a_rounded_model_is_warned_of_as_solve_does():
    plant = ms.Plant([[0, 1], [0, 0]], [1.2345678901234e-17, 1], [1, 0])
    [warning] = structure(plant).warnings
    assert warning in ms.solve(plant).warnings
    assert structure(plant, tolerance=1e-12).infinite_zeros == (2,)


def test_a_stop_keeps_what_was_found(monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Invariants, "invariant_zeros", property(interrupted))
    result = structure(EXAMPLE)
    assert result.essential_orders == (4, 1, 4) and result.to_dict()["V_star"] is None
    assert "missing" in repr(result) and result.verdict == "undecided"


def test_the_command_and_its_files(tmp_path, capsys):
    target = tmp_path / "invariants.npz"
    assert run(["structure", str(EXAMPLE), "--json", "-o", str(target)]) == 0
    data, result = json.loads(capsys.readouterr().out), structure(EXAMPLE)
    assert data == json.loads(pickle.loads(pickle.dumps(result)).to_json())
    saved = np.load(target)
    assert list(saved["infinite_zeros"]) == data["infinite_zeros"]
    assert saved["V_star"].shape == (9, len(data["V_star"]))
    assert not (np.array(result.plant.C, dtype=float) @ saved["V_star"]).any()
