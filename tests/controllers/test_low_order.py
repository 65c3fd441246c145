"""Sensors, rejection, groups and true delays in the design of low order, and plans."""

import json
from pathlib import Path

import numpy as np
import pytest
from catalogue import ROOT
from loops import matrices, rotated, sampled, with_zeros
from scipy import linalg

import morgan_search as ms
from morgan_search.controllers.model import attempt
from morgan_search.controllers.plans import Planner
from morgan_search.lti.system import System

TANK = json.loads((Path(__file__).with_name("faults") / "tank_minutes.json").read_text())
OMEGA = [0, 0.03, 0.3, 3]


def tank(state, **roles):
    return ms.load(TANK | {"Bd": np.eye(4)[:, [state]].tolist()}, **roles)


def responses(result, plant=None):
    """From the disturbances and then the references to the outputs, at a few frequencies."""
    assert result.verdict == "decouplable", result.reason
    plant, K, found = plant or result.plant, result.controller, []
    (A, B, C, D), q, m = matrices(plant), len(plant.disturbances), plant.n_outputs
    seen = np.eye(len(A)) if result.feedback == "states" else np.array(plant.Cs or C, dtype=float)
    Bd = np.array(plant.Bd, dtype=float).reshape(len(A), q)
    for omega in OMEGA:
        s = 1e-9 + (np.exp(1j * omega * plant.dt) if plant.dt else 1j * omega)
        by_u, by_d = (np.linalg.solve(s * np.eye(len(A)) - A, M) for M in (B, Bd))
        gain = K.C @ np.linalg.solve(s * np.eye(K.order) - K.A, K.B) + K.D
        feedback, forward = gain[:, : len(seen)], gain[:, len(seen) :]
        forward = np.pad(forward, ((0, 0), (q + m - forward.shape[1], 0)))
        by_d = np.pad(by_d, ((0, 0), (0, m)))
        u = np.linalg.solve(
            np.eye(B.shape[1]) - feedback @ seen @ by_u, feedback @ seen @ by_d + forward
        )
        found.append(C @ (by_u @ u + by_d) + D @ u)
    return np.array(found)


def test_a_sensor_shows_a_mode_that_the_outputs_hide():
    hidden = ms.Plant([[-1, 0], [0, 2]], [1, 1], [1, 0])
    assert "no output shows" in ms.design(hidden, observer=True).reason
    assert "no sensor shows its mode at 2" in ms.design(hidden, sensors="x1").reason
    two_inputs = ms.Plant([[-1, 0], [0, 2]], np.eye(2), [1, 0])
    assert responses(ms.design(two_inputs, sensors="y1,x2"))[0] == pytest.approx(1)


@pytest.mark.parametrize(("sensors", "integrals"), [("x1,y2,y1", 2), ("x1,y1,x4", 1)])
def test_integral_action_holds_the_outputs_that_are_measured(sensors, integrals):
    plain = ms.design(ms.load(TANK, sensors=sensors), integral=True)
    assert plain.rationale.order.integral == integrals
    A, B, C, D = matrices(plain.plant)
    weaker = ms.load(ms.Plant(A, 0.98 * B, C, D), sensors=sensors)
    assert responses(plain, weaker)[0, :integrals] == pytest.approx(np.eye(2)[:integrals], abs=1e-5)


@pytest.mark.parametrize(
    ("state", "roles"),
    [
        (0, {}),
        (0, {"sensors": "x1,y1,y2"}),
        (3, {"feedforward": "all"}),
        (3, {"feedforward": "all", "sensors": "x1,y1,y2"}),
    ],
    ids=str,
)
def test_a_disturbance_is_kept_off_the_outputs(state, roles):
    result = ms.design(tank(state, **roles), reject=True, integral=bool(roles))
    assert abs(responses(result)[1:, :, 0]).max() < 1e-8


def test_an_observer_hides_a_disturbance_that_the_outputs_would_show():
    # The disturbance moves x2, which moves y, and the input can cancel that in time.
    A = [[-1, 1, 0], [0, -2, 0], [0, 1, -3]]
    plant = ms.Plant(A, [1, 0, 0], [1, 0, 0], Bd=[[0], [1], [0]])
    result = ms.design(plant, reject=True, sensors="y1,x2")
    assert abs(responses(result)[:, :, 0]).max() < 1e-8
    for sensors in ("y1", "y1,x3"):
        late = ms.design(plant, reject=True, sensors=sensors)
        assert late.verdict == "not_decouplable" and "before the measurements" in late.reason


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (tank(3), "add --feedforward d1"),
        (tank(2, feedforward="all"), "sooner than the inputs can"),
        # y = (s - 1)/((s + 1)(s + 2))·u, and d enters the mode of the zero.
        (ms.Plant([[0, 1], [-2, -3]], [0, 1], [-1, 1], Bd=[[1], [1]]), "zero at 1"),
    ],
)
def test_a_disturbance_that_cannot_be_rejected_gets_the_reason(plant, words):
    result = ms.design(plant, reject=True)
    assert result.verdict == "not_decouplable" and words in result.reason


def test_a_stable_zero_is_no_obstacle_to_rejection():
    plant = ms.Plant([[0, 1], [-2, -3]], [0, 1], [3, 1], Bd=[[1], [-3]])
    assert abs(responses(ms.design(plant, reject=True))[:, :, 0]).max() < 1e-8


def with_a_third_output(pair):
    """The pair beside one more lag, with all three inputs mixed."""
    A, B, C, _ = matrices(pair)
    mixture = np.array([[1, 0.3, 0.2], [0.1, 1, 0.4], [0.5, 0.2, 1]])
    blocks = (linalg.block_diag(M, x) for M, x in ((A, -1), (B, 1), (C, 1)))
    A, B, C = blocks
    return ms.Plant(A, B @ mixture, C[[0, 2, 1]])


SINGULAR = ms.Plant([[0, 0, 0], [0, 0, 1], [0, 0, -1]], [[1, 0], [1, 0], [0, 1]], np.eye(3)[:2])


@pytest.mark.parametrize(
    "plant",
    [
        with_a_third_output(with_zeros(3)),
        sampled(with_a_third_output(with_zeros(3)), 0.1),
        rotated(with_a_third_output(SINGULAR))[0],
    ],
    ids=["unstable zero", "sampled", "singular"],
)
def test_a_group_saves_the_states_that_would_separate_its_outputs(plant):
    result = ms.design(plant, groups="1,3/2", bandwidth=4)
    assert (ms.design(plant, bandwidth=4).controller.order, result.controller.order) == (1, 0)
    H = responses(result)
    assert H[0] == pytest.approx(np.eye(3), abs=1e-6)
    assert max(abs(H[:, 1, [0, 2]]).max(), abs(H[:, [0, 2], 1]).max()) < 1e-6
    assert result.measured.bandwidths == pytest.approx([4] * 3, rel=0.4)


def test_a_loop_on_a_pade_approximation_is_stable_with_the_true_delays():
    column = ms.load(ROOT / "examples" / "wood_berry.m", pade=1)
    result = ms.design(column, integral=True, bandwidth=2)
    assert result.verdict == "decouplable" and result.measured.true_delays.stable


@pytest.mark.parametrize("groups", [None, ((0, 2), (1,))])
@pytest.mark.parametrize("period", [0, 0.1])
def test_a_plan_has_the_roll_off_and_the_gain_that_were_asked_for(period, groups):
    plant = with_a_third_output(with_zeros(3))
    system = System.of(sampled(plant, period) if period else plant)
    planner = Planner(system, groups=groups)
    plain, plan = (next(planner.plans([1, 1, 1], roll_off=k)) for k in (0, 1))
    assert len(plan.F) == len(plain.F) + 3
    order = len(plan.F) - 3
    B = linalg.block_diag(system.B, np.eye(order))
    A = np.pad(system.A, (0, order)) + B @ plan.F
    rest = np.linalg.solve(np.eye(len(A)) * bool(period) - A, B @ plan.G)
    assert system.C @ rest[: len(system.A)] == pytest.approx(np.eye(3), abs=1e-9)
    assert abs(plan.G[:3]).max() < 1e-9  # so that a step does not make the inputs jump


def test_only_numerical_failures_are_passed_over():
    with attempt():
        np.linalg.inv(np.zeros((2, 2)))
    with attempt():
        linalg.schur([[np.inf]])
    with pytest.raises(ValueError, match="mismatch"), attempt():
        np.ones((2, 3)) @ np.ones((2, 3))
