import numpy as np
import pytest

from morgan_search.files.load import load
from morgan_search.model.plant import Plant

A, B, C = [[0, 1], [-2, -3]], [[0, 1], [1, 0]], [[1, 0], [0, 1]]
OTHER = [[1, 1], [0, 1]]
PLANT = Plant(A, B, C)


@pytest.mark.parametrize(
    "names",
    ["a b c", "A b c", "Abare Bbare Cbare", "A_lon B_lon C_lon", "sysA sysB sysC", "AA BB CC"],
)
def test_the_only_candidate_is_taken(names):
    plant = load(dict(zip(names.split(), (A, B, C), strict=True)) | {"mass": 3})
    assert (plant, plant.notes) == (PLANT, ())


def test_parameters_are_not_a_model(write):
    script = "a = 1; b = 2; c = 3; d = 4; A = [0 a; -b -c]; B = [0 1; 1 0]; C = eye(2);"
    assert load(write("s.m", script)) == PLANT


def test_several_models_are_listed(refusal):
    both = {"A1": A, "B1": B, "C1": C, "fast": {"A": OTHER, "B": B, "C": [1, 0]}}
    listing = "A1 (2 states, 2 inputs, 2 outputs), fast (2 states, 2 inputs, 1 output)"
    assert listing in refusal(both)
    assert listing in refusal(both, model="slow")
    assert load(both, model="A1") == load(both, model="a1") == PLANT
    assert load(both, model="fast") == Plant(OTHER, B, [1, 0])


def test_the_own_form_wins_with_a_warning():
    plant = load({"A": A, "B": B, "C": C, "Ak": OTHER, "Bk": B, "Ck": C})
    assert plant == PLANT
    assert "also holds Ak" in plant.notes[0]


def test_listed_matrices(refusal):
    named = {"F": A, "G": B, "H": C, "delay": 3}
    assert "--model" in refusal(named)
    assert load(named, model="F, G, H") == PLANT
    assert "no variable J" in refusal(named, model="F,G,H,J")


def test_states_stand_in_for_a_missing_c(refusal):
    assert "--outputs" in refusal({"A": A, "B": B})
    assert load({"A": A, "B": B, "states": ["q", "v"]}, outputs="v").C == ((0, 1),)


def test_time_base():
    sampled = {"Ad": A, "Bd": B, "Cd": C}
    assert "suggests discrete time" in load(sampled).notes[0]
    assert (load(sampled, dt="0.1").dt, load(sampled, dt="0.1").notes) == (0.1, ())
    assert (load(sampled, dt="true").dt, load(sampled, dt="0").notes) == (True, ())
    assert (load(sampled | {"Ts": 2}).dt, load(sampled | {"Ts": 2}).notes) == (2, ())
    both = sampled | {"A": OTHER, "B": B, "C": C, "Ts": 2}
    assert (load(both, model="A").dt, load(both, model="Ad").dt) == (0, 2)
    assert "--dt sets continuous time" in load(sampled | {"Ts": 2}, dt="0").notes[0]


def test_an_identity_e_and_zero_delays_are_no_obstacle():
    assert load({"A": A, "B": B, "C": C, "E": C, "InputDelay": [0, 0]}) == PLANT


def test_python_objects(refusal):
    import scipy.signal

    assert load((A, B, C)) == load([A, B, C, 0]) == load(PLANT) == PLANT
    assert load(scipy.signal.StateSpace(A, B, C, np.zeros((2, 2)))) == PLANT
    assert load(scipy.signal.StateSpace(A, B, C, np.zeros((2, 2)), dt=0.1)).dt == 0.1
    assert "not a plant" in refusal(None)
    assert "not 2 items" in refusal((A, B))


def test_python_control():
    control = pytest.importorskip("control")
    plant = load(control.ss(A, B, C, 0, True, inputs=["fuel", "air"], name="rig"), inputs="air")
    assert plant == Plant(A, [1, 0], C, dt=True)
    assert (plant.inputs, plant.name) == (("air",), "rig")
