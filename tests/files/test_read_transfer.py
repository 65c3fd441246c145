"""Transfer matrices, delays, sampling and descriptor models, from mappings and objects."""

import json
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
from catalogue import path_of, shared
from responses import has_response, response, true_response

import morgan_search as ms
from morgan_search import Plant, load

COLUMN = {"num": [[[2], [-3]], [[1], [4]]], "den": [[[5, 1], [4, 1]], [[5, 1], [2, 1, 0]]]}
DELAY = [[1, 0.5], [2, 0]]
A, B, C = [[0, 1], [-2, -3]], [[0, 1], [1, 0]], [[1, 0], [1, 1]]


def rational(source, s):
    pairs = zip(source["num"], source["den"], strict=True)
    return np.array(
        [[np.polyval(n, s) / np.polyval(d, s) for n, d in zip(*row, strict=True)] for row in pairs]
    )


def pade_1(delays, s):
    return (2 - s * np.array(delays)) / (2 + s * np.array(delays))


@pytest.mark.parametrize("name", [path.stem for path in shared("transfer")])
def test_published_matrices_are_realised_minimally(name):
    source = json.loads(path_of(f"transfer/{name}").read_text())
    plant = load(source | {"delay": 0})
    assert plant.n_states == source["expected"]["states"]
    assert has_response(plant, lambda s: rational(source, s))
    assert (plant.states_measurable, plant.rounded, plant.dt) == (False, False, source["dt"])
    approximated = load(source, pade=1)
    assert has_response(
        approximated, lambda s: rational(source, s) * pade_1(source.get("delay", 0), s)
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_order_is_that_of_the_plant_behind_the_matrix(seed):
    import sympy

    rng, s = random.Random(seed), sympy.Symbol("s")
    poles = [rng.choice([0, -1, -1, 2]) for _ in range(3)]
    a = sympy.diag(*poles) + sympy.Matrix(3, 3, lambda i, j: rng.randint(0, 1) * (j == i + 1))
    b, c = (sympy.Matrix(*shape, lambda i, j: rng.randint(-1, 2)) for shape in ((3, 2), (2, 3)))
    hankel = sympy.BlockMatrix([[c * a ** (i + j) * b for j in range(3)] for i in range(3)])
    numerators = c * (s * sympy.eye(3) - a).adjugate("berkowitz") * b
    num = [[sympy.Poly(entry, s).all_coeffs() for entry in row] for row in numerators.tolist()]
    plant = load({"num": num, "den": a.charpoly(s).all_coeffs()})
    assert plant.n_states == hankel.as_explicit().rank()
    assert has_response(plant, lambda z: response(Plant(a, b, c), z))


def test_selecting_signals_keeps_the_realisation_minimal():
    assert load(COLUMN).n_states == 4
    for plant in (load(COLUMN, inputs="1"), load(COLUMN).select(inputs="1")):
        assert plant.n_states == 1
        assert has_response(plant, lambda s: rational(COLUMN, s)[:, :1])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"num": [[[2], [1, 0, 0]], [[1], [4]]]}, "from steam to top is improper"),
        ({"den": [[[5, 1], [0]], [[5, 1], [1, 0]]]}, "den(1,2) is zero"),
        ({"den": [[[5, 1], [4, 1]]]}, "the same sizes"),
        ({"num": [[[2], ["x"]], [[1], [4]]]}, "num(1,2), row 1, column 1"),
        ({"num": [[1, 2], [3, 4]], "den": [1, 1]}, "for each output and input"),
        ({"den": [1]}, "constant"),
        ({"delay": DELAY}, "--pade"),
        ({"delay": [1, 2]}, "a row for each output"),
        ({"delay": -1}, "negative"),
        ({"InputDelay": [1, 2, 3]}, "each of the 2 inputs"),
        ({"delay": 0.25, "dt": 0.1}, "whole samples"),
        ({"delay": 10**6, "dt": 1}, "limit"),
        ({"outputs": ["top"]}, "has 1 names"),
    ],
)
def test_refusals(refusal, change, cause):
    names = {"inputs": ["reflux", "steam"], "outputs": ["top", "bottom"]}
    assert cause in refusal(COLUMN | names | change)


def test_a_fault_in_a_signal_that_is_left_out_does_no_harm():
    source = COLUMN | {"num": [[[2], [1, 0, 0]], [[1], [4]]], "delay": [[0, 1], [0, 1]]}
    assert load(source, inputs="1") == load(COLUMN, inputs="1")


def test_pade_keeps_the_true_delays():
    plant = load(COLUMN | {"delay": DELAY}, pade=1)
    assert has_response(plant, lambda s: rational(COLUMN, s) * pade_1(DELAY, s))
    assert "Padé approximants of order 1" in plant.notes[1]

    def true(s):
        return rational(COLUMN, s) * np.exp(-s * np.array(DELAY))

    assert has_response(pickle.loads(pickle.dumps(ms.clean(plant, 1e-9))), true, true_response)
    swapped = plant.select(inputs=[2, 1], outputs=[2])
    assert has_response(swapped, lambda s: true(s)[1:, ::-1], true_response)
    assert has_response(plant.extend(1), lambda s: np.pad(true(s), ((0, 0), (0, 1))), true_response)
    closer = load(COLUMN | {"delay": DELAY}, pade=8)
    assert np.allclose(response(closer, 0.5j), true(0.5j), rtol=1e-12)


def test_an_integrator_behind_two_delays_is_one_state():
    source = {"num": [[[1]], [[2]]], "den": [1, 0], "delay": [[1], [3]]}
    assert load(source, pade=1).n_states == 3
    assert load(source, sample=1).n_states == 4


def test_delays_of_signals_keep_the_states():
    source = {"A": A, "B": B, "C": C, "InputDelay": [0, 2], "output_delay": [1, 0]}
    plant = load(source | {"states": ["q", "v"]}, pade=1)
    assert (plant.states, plant.states_measurable) == (("q", "v", "pade1", "pade2"), False)
    assert has_response(
        plant,
        lambda s: pade_1([[1], [0]], s) * response(Plant(A, B, C), s) * pade_1([[0, 2]], s),
    )
    plant = load(source | {"dt": 1})
    assert plant.states == ("x1", "x2", "u2(k-1)", "u2(k-2)", "y1(k-1)")
    assert (plant.states_measurable, plant.delayed) == (True, None)
    assert has_response(
        plant, lambda z: response(Plant(A, B, C), z) / z ** np.array([[1, 3], [0, 2]])
    )


@pytest.mark.parametrize(
    ("delay", "word"), [([[2, 0], [1, 3]], "samples"), ([[1, 0], [0.5, 1.5]], "time")]
)
def test_delays_in_discrete_time_are_exact(delay, word):
    plant = load(COLUMN | {"delay": delay, "dt": 0.5})
    assert has_response(plant, lambda z: rational(COLUMN, z) / z ** np.array([[2, 0], [1, 3]]))
    assert word in plant.notes[0]


def test_sampling_agrees_with_scipy():
    from scipy.signal import cont2discrete

    plant = load((A, B, C), sample=0.2)
    expected = load(cont2discrete(tuple(map(np.array, (A, B, C, np.zeros((2, 2))))), 0.2))
    assert np.allclose(np.array(plant.A + plant.B, float), np.array(expected.A + expected.B, float))
    assert (plant.dt, expected.dt, plant.rounded, plant.states_measurable) == (0.2, 0.2, True, True)
    assert "rounded" in plant.notes[0]
    assert load(Plant(A, B, C), sample="0.2") == plant


def test_sampled_integrators_are_exact():
    plant = load(([[0, 1], [0, 0]], [0, 1], [1, 0]), sample="1/3")
    assert (plant.A[0][1], plant.B[0][0], plant.rounded) == (Fraction(1, 3), Fraction(1, 18), False)


@pytest.mark.parametrize("key", ["delay", "InputDelay", "OutputDelay"])
@pytest.mark.parametrize("delay", [0.3, 1, 1.2])
def test_sampling_keeps_the_step_response_of_a_delayed_plant(key, delay):
    plant = load({"A": -2, "B": 3, "C": 1, "D": 1, key: delay}, sample=0.5)
    a, b, c, d = (np.array(M, float) for M in (plant.A, plant.B, plant.C, plant.D))
    x = 0 * b
    for t in np.arange(8) / 2:
        expected = (t >= delay) * (1 + 1.5 * (1 - np.exp(-2 * (t - delay))))
        assert (c @ x + d).item() == pytest.approx(expected, abs=1e-12)
        x = a @ x + b


def test_pade_with_sampling_keeps_the_true_delays_in_samples():
    source = COLUMN | {"delay": DELAY}
    exact = load(source, sample=0.4)
    assert has_response(
        load(source, pade=1, sample=0.4), lambda z: response(exact, z), true_response
    )


@pytest.mark.parametrize(
    "options",
    [
        *({"pade": order} for order in (0, -1, 1.5, "2", True, 99)),
        *({"sample": period} for period in (0, -1, "x", True, float("nan"))),
        {"sample": 1, "dt": 1},
        *({"encoding": name} for name in ("klingon", "hex", 3)),
    ],
)
def test_bad_options(refusal, options):
    assert f"--{next(iter(options))}" in refusal((A, B, C), **options)


def test_descriptor_matrix(refusal):
    plant = load({"E": [[2, 0], [1, 1]], "A": A, "B": B, "C": C})
    assert plant == Plant([[0, 0.5], [-2, -3.5]], [[0, 0.5], [1, -0.5]], C)
    assert "eliminate the algebraic" in refusal({"E": [[1, 0], [0, 0]], "A": A, "B": B, "C": C})


def test_irrational_sympy_entries_are_rounded(refusal):
    import sympy

    plant = load((sympy.Matrix([[0, sympy.sqrt(2)], [-2, -3]]), [sympy.pi, 1], C))
    assert plant == Plant([[0, 2**0.5], [-2, -3]], [np.pi, 1], C)
    assert (plant.rounded, "A(1,2), B(1,1)" in plant.notes[0]) == (True, True)
    assert "complex" in refusal(([[sympy.sqrt(-2)]], 1, 1))
    assert load(([[sympy.Symbol("k")]], 1, 1)).parameters == ("k",)


@pytest.mark.filterwarnings("ignore:Badly conditioned")
def test_models_of_scipy():
    from scipy import signal

    def g(s):
        return 3 * (s + 2) / (s**2 + 2 * s + 5)

    polynomials, roots = ([3, 6], [1, 2, 5]), ([-2], [-1 + 2j, -1 - 2j], 3)
    for form in (polynomials, roots):
        assert has_response(load(signal.lti(*form)), g)
        assert load(signal.dlti(*form, dt=0.1)).dt == 0.1
        sampled = load(signal.cont2discrete(form, 0.1))
        assert sampled.dt == 0.1
        assert has_response(sampled, lambda z: response(load(signal.lti(*roots), sample=0.1), z))
    two = load(signal.TransferFunction([[3, 6], [1, 0]], [1, 2, 5]))
    assert has_response(two, lambda s: [[g(s)], [s / (s**2 + 2 * s + 5)]])


def test_models_of_python_control():
    control = pytest.importorskip("control")
    plant = load(control.tf(COLUMN["num"], COLUMN["den"], 0.1, outputs=["top", "bottom"]))
    assert (plant, plant.outputs) == (load(COLUMN, dt=0.1), ("top", "bottom"))
    open_ended = control.ss(A, B, C, 0, None)
    assert "dt=None" in load(open_ended).notes[0]
    assert load(open_ended, dt=0.1).notes == load(control.ss(A, B, C, 0)).notes == ()
    twins = load(control.ss(A, B, [*C, [0, 1]], 0, outputs=["level", "flow", "level"]))
    assert twins.outputs == ("y1", "flow", "level")
    assert "share a label" in twins.notes[0]
