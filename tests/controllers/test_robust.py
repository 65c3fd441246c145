"""Designs with two degrees of freedom, on plants without delays."""

import json
import pickle
from functools import cache
from itertools import product

import numpy as np
import pytest
from catalogue import ROOT
from loops import Loop, assert_decoupled, matrices, sampled, with_zeros

import morgan_search as ms
from morgan_search.cli.main import run
from morgan_search.controllers.robust import poles, search
from morgan_search.controllers.robust.corners import Corners
from morgan_search.controllers.robust.cost import Aims, Cost
from morgan_search.controllers.robust.scaling import Scaled
from morgan_search.controllers.robust.speeds import settled
from morgan_search.controllers.robust.tuning import FeedbackResponse, descent
from morgan_search.deadline import Deadline
from morgan_search.model.requirements import Requirements
from morgan_search.questions.designing import design as question

MIXER = ms.Plant(
    [[-1, 0.4, 0], [0, -0.5, 1], [0.3, 0, -3]], [[1, 2], [1, 1], [0, 1]], np.eye(3)[:2]
)
TANK = {
    "A": [[0, 0, 0, 0], [0, -0.1, 0, 0], [0, 0, -0.6, 0.4], [0, 0, 2, -2]],
    "B": [[2, -2, 0], [0, 1, 0], [0, -40, 0], [0, 0, 1 / 14]],
    "C": [[0, 1, 0, 0], [0, 0, 1, 0]],
}
ERRORS = {"bandwidth": 1, "gain_error": 0.1, "delay_error": 0.1}


@pytest.fixture(autouse=True)
def short_tuning(monkeypatch):
    """These properties need no more. The benchmark and the manual's examples tune in full."""
    monkeypatch.setattr(search, "_STEPS", 16)
    monkeypatch.setattr(search, "_RETRIES", 0)


@cache
def robust(period=0, observer=False):
    return ms.design(sampled(MIXER, period) if period else MIXER, observer=observer, **ERRORS)


def erring(plant, gains, A=None):
    own, B, C, D = matrices(plant)
    return ms.Plant(own if A is None else A, B * gains, C, D * gains, plant.dt)


def worst(result, share=0.1):
    corners = product((1 - share, 1 + share), repeat=result.plant.n_inputs)
    loops = [Loop(result, erring(result.plant, gains)) for gains in corners]
    assert all(loop.stable for loop in loops)
    return max(loop.coupling for loop in loops)


@pytest.mark.parametrize(("period", "observer"), [(0, False), (0, True), (0.05, True)])
def test_it_is_exact_on_the_model_and_far_less_coupled_off_it(period, observer):
    result = robust(period, observer)
    plain = ms.design(result.plant, bandwidth=1, observer=observer, integral=True)
    assert_decoupled(result)
    assert worst(result) < worst(plain) / 2 and worst(result, 0.2) < 1
    assert result.measured.bandwidths == pytest.approx([1, 1], rel=0.02)
    assert not result.warnings
    assert result.measured.under_errors.proved and result.measured.disk_margin > 0.25


@pytest.mark.parametrize("observer", [False, True])
def test_no_error_in_the_model_leaves_an_offset(observer):
    other = erring(MIXER, [1.1, 0.9], 1.1 * matrices(MIXER)[0])
    assert np.allclose(Loop(robust(0, observer), other).at(0), np.eye(2), atol=1e-5)


def test_it_pickles_and_verifies_under_its_own_errors_but_not_under_any():
    result = robust()
    assert pickle.loads(pickle.dumps(result)) == result and len(str(result).splitlines()) <= 24
    assert ms.verify(MIXER, json.loads(result.to_json())).valid
    assert not ms.verify(MIXER, result, delay_error=2).valid


def test_further_operating_points_are_tuned_for():
    A = matrices(MIXER)[0]
    points = [erring(MIXER, [1.3, 0.8], 1.4 * A), erring(MIXER, [0.8, 1.2], 0.6 * A)]
    result, plain = ms.design([MIXER, *points], bandwidth=1), ms.design(MIXER, bandwidth=1)
    assert_decoupled(result)
    for point in points:
        assert Loop(result, point).stable
        assert Loop(result, point).coupling < Loop(plain, point).coupling / 3


def test_states_that_do_nothing_are_removed():
    A, B, C, _ = matrices(MIXER)
    idle = np.pad(A, (0, 2)) - np.diag([0, 0, 0, 1, 2]), np.vstack([B, [[1, 1], [0, 0]]])
    result = ms.design((*idle, np.hstack([C, [[0, 1], [0, 0]]])), observer=True, **ERRORS)
    assert assert_decoupled(result) and result.rationale.order.observer == 3


def test_a_zero_at_the_origin_leaves_out_only_its_integral_action():
    result = ms.design(with_zeros(0), **ERRORS)
    assert assert_decoupled(result) and result.rationale.order.integral < 2


def test_the_default_speed_stays_below_an_unstable_zero():
    result = ms.design(with_zeros(0.2), gain_error=0.1)
    assert assert_decoupled(result) and max(result.measured.bandwidths) < 0.15


def test_sensors_beyond_the_outputs_are_fed_back():
    result = ms.design(MIXER, sensors="y1,y2,x3", **ERRORS)
    assert result.verdict == "decouplable" and result.controller.inputs[:3] == ("y1", "y2", "x3")
    as_states = ms.verify(MIXER, {"controller": result.controller.to_dict(), "feedback": "states"})
    assert as_states.valid and np.allclose(as_states.measured.dc_gain, np.eye(2))


def test_errors_that_no_feedback_bears_are_undecided_with_the_cause():
    result = ms.design(([[5]], [1], [1]), bandwidth=1, delay_error=0.5)
    assert result.verdict == "undecided" and result.controller is not None
    for words in ("tolerates only", "unstable pole of speed 5", "does not help"):
        assert words in result.reason


def test_a_measured_disturbance_that_enters_with_the_inputs_is_cancelled():
    result = ms.design(TANK | {"Bd": [[-2], [1], [-40], [0]]}, feedforward="all", steps=[0.1, 2])
    assert result.verdict == "decouplable" and result.measured.disturbances[0].share < 1e-6


def test_a_disturbance_is_rejected_under_errors_where_the_structure_allows():
    A, B, _, _ = matrices(MIXER)
    A[:2, 2] = B[:2] @ [0.5, 1]
    result = ms.design({"A": A, "B": B, "C": np.eye(3)[:2], "Bd": [0, 0, 1]}, reject=True, **ERRORS)
    loop = assert_decoupled(result)
    rates, y = loop.rates[:, :-2], loop.y[:, :-2]
    assert abs(y @ np.linalg.inv(1j * np.eye(len(rates)) - rates)[:, 2]).max() < 1e-8


def test_the_feedback_is_tuned_against_a_disturbance():
    given = dict(zip("ABC", matrices(MIXER), strict=False)) | {"Bd": [[1], [0], [0]]}
    tuned = ms.design(given, bandwidth=1)
    untuned = ms.verify(given, ms.design(MIXER, bandwidth=1, integral=True).controller)
    assert tuned.measured.disturbances[0].gain < untuned.measured.disturbances[0].gain / 3


def test_tighter_limits_set_a_lower_speed_and_a_period():
    slow, fast = (ms.design(MIXER, steps=1, limits=8, rate_limits=rate) for rate in (0.5, 8))
    assert slow.verdict == fast.verdict == "decouplable" and slow.controller.dt > 0
    assert max(slow.measured.bandwidths) < min(fast.measured.bandwidths) / 2
    assert (np.array(fast.measured.input_peaks) < 8).all()


@pytest.mark.parametrize("simulated", [True, False])
def test_only_the_trial_with_an_overload_keeps_slow_actuators_from_swinging(simulated, monkeypatch):
    if not simulated:
        monkeypatch.setattr(search, "recovers", lambda *_: True)
    given = sampled(ms.Plant([[0, 1, 0], [-1, -0.2, 1], [0, 0, -1]], [0, 0, 1], [1, 0, 0]), 0.05)
    result = ms.design(given, bandwidth=2, limits=1, rate_limits=0.5, observer=True)
    (A, B, C, _), run, x, late = matrices(given), result.controller.start(), np.zeros(3), 0
    for k in range(3500):
        x = A @ x + B @ (run.step(C @ x, [0]) + 2 * (k < 600))
        late = max(late, abs(x).max() * (k > 3200))
    assert (late < 1e-3) == simulated


def test_spare_inputs_share_the_steady_load_by_their_limits():
    result = ms.design(([[-1]], [[1, 1]], [1]), bandwidth=0.5, limits=[0.1, 2])
    assert result.measured.at_limits[0].highest > 1.9


def test_a_search_that_is_short_of_time_gives_the_best_design_so_far(monkeypatch):
    seconds = iter([900])
    monkeypatch.setattr(Deadline, "remaining", lambda _: next(seconds, 100))
    result = ms.design(MIXER, **ERRORS, time_limit=900)
    assert assert_decoupled(result) and "best design so far" in result.warnings[-1]


@pytest.fixture(scope="module")
def tuning():
    required = Requirements((1, 1), observer=True, gain_error=0.1, delay_error=0.1)
    given = ms.load(dict(zip("ABC", matrices(MIXER), strict=False)) | {"Bd": [[0], [0], [1]]})
    planning = settled(given, required, 0)
    scaled = Scaled(planning.models, next(planning.plans), required)
    corners, estimator = Corners(scaled.models, scaled.errors, scaled.omega, 0), scaled.estimator
    start = estimator.gains(estimator.regulator(0.1), estimator.filter(100, 1))

    def cost(aims, spread=0):
        corners.radius = np.full(len(scaled.omega), spread)
        corners.spread = spread * abs(corners.responses[0, :, 2:, :2])
        return Cost(corners, corners.all, scaled.planned(scaled.plan), scaled.apart, aims)

    return FeedbackResponse(estimator, scaled.omega), cost, start


def test_the_gradient_is_that_of_the_cost_with_every_term_active(tuning):
    response, cost, start = tuning
    tight = cost(Aims(1, 1, 1, 1, 1, 1, 1.5, (1, 1), 0.5, 0.5), spread=2)
    K, rng = response(start).K, np.random.default_rng(0)
    change = 1e-7 * abs(K) * (rng.normal(size=K.shape) + 1j * rng.normal(size=K.shape))
    value, gradient, _ = tight(K)
    assert tight(K + change)[0] - value == pytest.approx(
        (gradient.conj() * change).real.sum(), 0.02
    )


@pytest.mark.parametrize(("period", "observer"), [(0, True), (0.05, True), (0.05, False)])
def test_the_penalty_for_poles_has_its_gradient(period, observer, monkeypatch):
    monkeypatch.setattr(poles, "_DAMPING", 2)
    monkeypatch.setattr(poles, "_FASTEST", 1)
    required, rng = Requirements((1, 1), observer=observer), np.random.default_rng(0)
    planning = settled(sampled(MIXER, period) if period else MIXER, required, 0)
    estimator = Scaled(planning.models, next(planning.plans), required).estimator
    gains = estimator.gains(
        estimator.regulator(1e-3), estimator.filter(100, 3) if observer else None
    )
    gains = gains if observer else gains._replace(F=30 * gains.F)  # so that the integrals ring
    F, D, L = (1e-7 * rng.normal(size=M.shape) for M in gains[:3])
    penalty = poles.PolePenalty(estimator)
    value, (on_both, on_L) = penalty(gains)
    change = penalty(gains._replace(F=gains.F + F, D=gains.D + D, L=gains.L + L))[0] - value
    assert value > 0
    assert change == pytest.approx((on_both * np.hstack([F, D])).sum() + (on_L * L).sum(), 0.01)


def test_no_barely_damped_mode_hides_between_the_frequencies(monkeypatch):
    monkeypatch.undo()  # only a full tuning finds its way there
    result = ms.design(ROOT / "examples" / "drone.m", bandwidth=2, steps=[10, 1], limits=1.5)
    rates = np.log(np.array(result.measured.poles))
    assert (-rates.real / abs(rates)).min() > 0.05


@pytest.mark.parametrize("aim", ["coupling", "load", "disturbance", "tracking", "noise"])
def test_each_aim_is_lowered_only_if_it_is_weighed(tuning, aim):
    response, cost, start = tuning
    nothing = Aims(0, 0, 0, 0, 0, 1e9, 1e-9, (1e9, 1e9), 1e9, 1e9)
    alone = cost(nothing._replace(**{aim: 1}))
    values = [
        alone(K)[0] - cost(nothing)(K)[0]
        for aims in (nothing._replace(**{aim: 3}), nothing)
        for K in [response(descent(response, cost(aims), start, 12, lambda: True)[-1]).K]
    ]
    assert values[0] < values[1] - 0.01


def test_a_wrong_design_is_no_yes(monkeypatch):
    monkeypatch.setattr(search.RobustSearch, "_unstable", lambda *_: None)
    monkeypatch.setattr(search, "descent", lambda _, __, gains, *rest: [gains] * 2)
    monkeypatch.setattr(search, "_WEIGHTS", [1e-6])
    assert ms.design(MIXER, **ERRORS).rationale.order.model == 0  # that of low order stands in
    monkeypatch.setattr(question, "low_order", lambda *_: None)
    assert ms.design(MIXER, **ERRORS).verdict == "undecided"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"gain_error": 1}, "below 100%"),
        ({"gain_error": -0.1}, "gain error"),
        ({"delay_error": "soon"}, "delay error"),
        ({"delay_error": "20%"}, "the plant has none"),
        ({"steps": "1,0"}, "step must be positive"),
        ({"steps": [1, 2, 3]}, "each of the 2 outputs"),
        ({"sensors": "speed"}, "speed"),
        ({"disturbances": "wind"}, "wind"),
        ({"reject": True}, "needs disturbances"),
        ({"limits": "1,0.5:2"}, "u2, 0.5 to 2, exclude the operating point"),
        ({"limits": "1,2,3"}, "each of the 2 inputs"),
        ({"limits": "1,-2"}, "limit of u2"),
        ({"rate_limits": "0,1"}, "rate limit of u1"),
        ({"form": "pid"}, "form must be pi"),
        ({"single": True}, "--sample"),
    ],
    ids=str,
)
def test_bad_requirements_get_one_clear_message(options, words):
    with pytest.raises(ms.InputError, match=words):
        ms.design(MIXER, **options)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (sampled(MIXER, 0.1), "a period of 0.1"),
        (TANK, "3 inputs"),
        (with_zeros(-1, -2), "4 states"),
    ],
)
def test_operating_points_must_be_alike(other, words):
    with pytest.raises(ms.InputError, match=f"operating point 2 has {words}, but the first has"):
        ms.design([MIXER, other])


def test_the_help_groups_the_options(capsys):
    assert run(["design", "--help"]) == 0
    text = capsys.readouterr().out
    assert text.index("How wrong the model") < text.index("--gain-error") < text.index("--pade")
