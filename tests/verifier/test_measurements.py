"""Loops whose figures are known in closed form."""

import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import linalg

import morgan_search as ms
from morgan_search.model.requirements import Requirements
from morgan_search.questions.designing.cautions import about_loop
from morgan_search.questions.designing.request import read_requirements
from morgan_search.render.document import as_text
from morgan_search.render.measured import measured_blocks
from morgan_search.verifier.measured.measurements import Measurements, measure

PAIR = ms.Plant(np.zeros((2, 2)), np.eye(2), np.eye(2))


LAG = ms.Plant([[-1]], [1], [1])


def under(plant, *matrices, feedback="states", dt=None, others=(), **options):
    controller = ms.Controller.for_plant(plant, *matrices, feedback=feedback, dt=dt)
    return measure(
        plant,
        controller,
        read_requirements(plant, others, observer=feedback == "outputs", **options),
    )


def static(plant, *gains, **options):
    return under(plant, [], [], [], np.hstack(gains), **options)


def report(plant, found):
    return as_text(measured_blocks(plant, found))


def warnings_on(plant, found):
    return " ".join(about_loop(plant, Requirements(), found))


def dead_time(numerator, denominator, delay, **options):
    return ms.load({"num": [[numerator]], "den": [[denominator]], "delay": [[delay]]}, **options)


def test_two_lags_with_a_cross_term():
    found = static(PAIR, -np.diag([2, 5]), [[2, 0], [0.05, 10]])
    assert found.stable and found.poles == (-2, -5)
    assert (found.coupling, found.worst) == (approx(0.01), (2, 1))
    assert found.bandwidths == approx((2, 5), rel=0.01)
    assert np.allclose(found.dc_gain, [[1, 0], [0.01, 2]])
    assert np.allclose(found.input_peaks, [[2, 0], [0.05, 10]])
    assert found.fault(PAIR, 0.011) is None
    assert "from the reference of y1 to y2 is 0.01" in found.fault(PAIR, 0.009)


def test_a_reference_that_moves_nothing_is_a_fault():
    assert "does not move" in static(PAIR, -np.eye(2), np.diag([1, 0])).fault(PAIR, 0.5)


def test_a_narrow_resonance_in_the_coupling_is_not_missed():
    A = linalg.block_diag(-1, -1, [[-1e-6, 3.3], [-3.3, -1e-6]])
    plant = ms.Plant(A, [[1, 0], [0, 1], [1, 0], [0, 0]], [[1, 0, 0, 0], [0, 1, 2e-7, 0]])
    assert static(plant, np.zeros((2, 4)), np.eye(2)).coupling == approx(0.1, rel=0.01)


@pytest.mark.parametrize(
    ("mode", "dt", "stable"),
    [(-0.1, 0, True), (0.1, 0, False), (-1e-17, 0, False), (0.9, 1, True), (-1.1, 1, False)],
)
def test_a_hidden_mode_counts_for_stability(mode, dt, stable):
    plant = ms.Plant([[-0.5, 0], [0, mode]], [1, 0], [1, 0], dt=dt)
    found = static(plant, [[0, 0, 1]])
    assert found.stable == stable == (found.fault(plant, 0.1) is None)


@pytest.mark.parametrize(("dt", "scale"), [(0, 1), (0.5, 0.1)])
def test_the_margins_of_an_unstable_lag(dt, scale):
    # x' = x + u under u = −3x is lost when 1 + ε = 3(1 − ε). S − 1/2 = (s − 4) / (2s + 4).
    plant = ms.Plant([[scale + bool(dt)]], [scale], [1], dt=dt)
    found = static(plant, [[-3, 2]])
    assert found.tolerated_error == approx(0.5, rel=2e-4)
    assert found.disk_margin == approx(1, rel=2e-4)
    assert found.bandwidths[0] == approx(0.448 if dt else 2, rel=0.01)


def test_a_loop_that_rounding_can_break_is_a_fault():
    plant = ms.Plant([[1e13]], [1], [1])
    assert "rounding" in static(plant, [[-1e13 - 1, 1]]).fault(plant, 0.1)


def test_an_input_peak_after_the_start_is_found():
    plant = ms.Plant([[0, 1], [0, 0]], [0, 1], [1, 0])
    controller = ms.Controller.for_plant(plant, [[-1]], [[0, 0, 1]], [[1]], [[-1, -2, 0]])
    times = np.linspace(0, 10, 10_000)  # u = s² / (s + 1)³ of the step
    peak = abs((times - times**2 / 2) * np.exp(-times)).max()
    assert measure(plant, controller, "states").input_peaks[0][0] == approx(peak, rel=0.01)


def test_output_feedback_through_a_feedthrough():
    # P = (s + 2) / (s + 1) under u = v − y gives (s + 2) / (2s + 3).
    found = static(ms.Plant([[-1]], [1], [1], [1]), [[-1, 1]], feedback="outputs")
    assert (found.poles[0], found.dc_gain[0][0]) == approx((-1.5, 2 / 3))


@pytest.mark.parametrize(("gain", "stable"), [(1.5, True), (1.65, False)])
def test_the_true_delay_decides_stability(gain, stable):
    # exp(−s) / s is stable up to a gain of π/2, and its approximant up to 2.
    plant = ms.load({"num": [[[1]]], "den": [[[1, 0]]], "delay": [[1]]}, pade=1)
    found = static(plant, [[-gain, gain]], feedback="outputs")
    assert found.stable and found.true_delays.stable == stable == (gain < math.pi / 2)
    assert (found.fault(plant, 0.1) is None) == stable
    assert ("With the true delays: not stable" in report(plant, found)) != stable


def test_the_true_delay_shows_coupling_that_its_approximant_hides():
    # The controller cancels the approximant (2 − s) / (2 + s) of the cross term.
    lag = [1, 1]
    transfer = {"num": [[[1], [0]], [[1], [1]]], "den": [[lag] * 2] * 2, "delay": [[0, 0], [1, 0]]}
    plant = ms.load(transfer, pade=1)
    matrices = [[-2]], [[0, 0, 1, 0]], [[0], [-4]], [[0, 0, 1, 0], [0, 0, 1, 1]]
    found = measure(plant, ms.Controller.for_plant(plant, *matrices, feedback="outputs"), "outputs")
    s = 1j * np.linspace(0, 20, 2000)
    true = abs((np.exp(-s) - (2 - s) / (2 + s)) / (s + 1)).max()
    assert found.coupling < 1e-12 and found.true_delays.coupling == approx(true, rel=0.01)


@pytest.mark.parametrize(("gain", "stable"), [(0.9, True), (1.03, False)])
def test_a_long_delay_turns_many_times_within_one_step_of_the_sweep(gain, stable):
    # The plant passes a band around 10 rad/s, where the delay's phase is 1,000 rad.
    plant = dead_time([10, 0], [1, 10, 100], 100, pade=2)
    found = static(plant, [[-gain, 1]], feedback="outputs")
    assert found.stable and found.true_delays.stable == stable


@pytest.mark.parametrize(("gain", "stable"), [(0.95, True), (1.05, False)])
def test_a_delay_with_no_lag_tolerates_no_loop_gain_above_one(gain, stable):
    plant = dead_time([1, 0.5], [1, 1], 2, keep_delays=True)
    assert static(plant, [[-gain, 1]], feedback="outputs").stable == stable


@pytest.mark.parametrize("samples", [3, 500])
def test_a_delay_of_many_samples_stays_a_delay(samples):
    # z^−k / (z − 1) is stable up to a gain of 2·sin(π / (4k + 2)).
    given = {"num": [[[1]]], "den": [[[1, -1]]], "delay": [[samples]], "dt": 1}
    plant, most = ms.load(given, keep_delays=True), 2 * math.sin(math.pi / (4 * samples + 2))
    for factor in (0.99, 1.01):
        found = static(plant, [[-factor * most, most]], feedback="outputs")
        assert (found.stable, found.poles) == (factor < 1, ())
    assert found.fault(plant, 0.1) == "the loop is not stable"


@pytest.mark.parametrize("pole", [0, 0.1])
@pytest.mark.parametrize("dt", [0, 0.25])
def test_a_mode_that_only_the_realisation_repeats_does_not_count(pole, dt):
    # One input reaches a tank by two paths, and a second output has the same pole.
    lag = [1, -pole]
    given = {"num": [[[1], [0]], [[1], [1]]], "den": [[lag, [1]], [lag, [1, 1]]]}
    plant = ms.load(given | {"delay": [[1, 0], [2, 0]]}, keep_delays=True)
    assert plant.n_states == 3
    for gain, stable in ((0.5, True), (2, False), (-0.1, False)):
        found = static(plant, -np.diag([gain, 0]), np.eye(2), feedback="outputs", dt=dt)
        assert found.stable == stable
        assert not stable or found.dc_gain[0][0] == approx(1 / (gain - pole), rel=1e-4)


def test_delays_at_the_outputs_repeat_no_unstable_mode():
    given = {"A": [[0.1]], "B": [[1, 0]], "C": [[1], [1]], "D": [[0, 0], [0, 1]]}
    plant = ms.load(given | {"OutputDelay": [1, 2]}, keep_delays=True)
    for gain, stable in ((1.4, True), (1.6, False), (0.05, False)):
        assert static(plant, -np.diag([gain, 0]), np.eye(2), feedback="outputs").stable == stable


def test_coupling_is_counted_in_steps_and_between_groups_only():
    plant = ms.Plant(-np.eye(3), np.eye(3), np.eye(3))
    gains = np.zeros((3, 3)), [[0, 1, 0], [2, 0, 0], [0.2, 0, 1]]
    assert static(plant, *gains).coupling == math.inf
    assert static(plant, *gains, groups="1,2/3").coupling == approx(0.1)
    found = static(plant, *gains, groups="1,2/3", steps="1,1,100")
    assert (found.coupling, found.worst) == (approx(1e-3), (3, 1))
    assert found.fault(plant, Requirements(coupling=None)) is None
    alike = static(plant, np.zeros((3, 3)), [[1, 1, 0], [1, 1, 0], [0, 0, 1]], groups="1,2/3")
    assert alike.fault(plant, Requirements(coupling=None))


def test_the_bandwidth_is_the_first_crossing():
    # (s² + 1)/(s + 1)² falls to 1/√2 at √2 − 1, and is back beyond its notch.
    notch = ms.Plant([[0, 1], [-1, -2]], [0, 1], [0, -2], [1])
    assert static(notch, [[0, 0, 1]]).bandwidths == approx([math.sqrt(2) - 1], rel=1e-3)
    band = ms.Plant([[0, 1], [-1, -2]], [0, 1], [0, 2])
    assert static(band, [[0, 0, 1]]).bandwidths == approx([math.sqrt(2) + 1], rel=1e-3)
    assert static(ms.Plant([[-1]], [1], [0], [1]), [[0, 1]]).bandwidths == (math.inf,)
    assert static(ms.Plant([[0]], [1], [1], dt=2), [[0, 1]]).bandwidths == (math.pi / 2,)


@pytest.mark.parametrize("damping", [0.03, 0.13, 0.21, 0.33])
def test_a_margin_is_a_bound_and_a_close_one(damping):
    plant, s = ms.Plant([[0, 1], [0, 0]], [0, 1], [1, 0]), 1j * np.linspace(0, 3, 300_001)
    S = s**2 / (s**2 + 2 * damping * s + 1)
    true = 1 / abs(S - 0.5).max()
    assert 0.999 * true < static(plant, [[-1, -2 * damping, 1]]).disk_margin <= true


@pytest.mark.parametrize("dt", [0, 0.01])
def test_the_delay_margin_of_an_integrator(dt):
    found = static(ms.Plant([[0]], [1], [1]), [[-2, 2]], dt=dt)
    true = math.pi / 4 - dt / 2
    assert 0.95 * true < found.delay_margin <= true
    assert static(LAG, [[-0.5, 1]], dt=dt).delay_margin == math.inf


def test_a_loop_with_gain_at_every_frequency_tolerates_no_delay():
    plant = ms.Plant([[-1]], [1], [1], [1])
    found = static(plant, [[-2, 1]], feedback="outputs", delay_error=1e-6)
    assert found.stable and found.delay_margin == 0 and not found.under_errors.stable


def test_the_coupling_between_the_samples():
    # y2 is back at zero at each sample, and in between follows a half wave of height 0.2.
    turn = 2 * math.pi
    A = linalg.block_diag(-50, -50, [[0, turn], [-turn, 0]]) - np.diag([0, 0, 1e-4, 1e-4])
    plant = ms.Plant(A, [[50, 0], [0, 50], [0, 0], [turn, 0]], [[1, 0, 0, 0], [0, 1, 0.1, 0]])
    found = static(sampled := ms.load(plant, sample=1), np.zeros((2, 4)), np.eye(2))
    assert found.between_samples == approx(0.2, rel=1e-3)
    assert "Between the samples, after a step: 0.2." in report(sampled, found)
    assert static(plant, np.zeros((2, 4)), np.eye(2)).between_samples is None


def test_the_states_of_delays_may_be_fed_back():
    given = {"A": -np.eye(2), "B": np.eye(2), "C": [[1, 0], [0.25, 1]], "InputDelay": [20.2, 0]}
    plant = ms.load(given, sample=0.5)
    found = static(plant, np.zeros((2, plant.n_states)), np.eye(2))
    assert (found.coupling, found.between_samples) == approx((0.25, 0.25), rel=1e-3)
    with pytest.raises(ms.InputError, match="dead times cannot be varied"):
        static(plant, np.zeros((2, plant.n_states)), np.eye(2), delay_error="10%")


def test_the_worst_coupling_under_gain_errors():
    # The outputs are the sum and the difference of two lags, so the coupling is the error.
    plant, inverse = ms.Plant(-np.eye(2), np.eye(2), [[1, 1], [1, -1]]), [[0.5, 0.5], [0.5, -0.5]]
    usual = static(plant, np.zeros((2, 2)), inverse)
    assert usual.under_errors.coupling == approx(0.1) and "--gain" not in report(plant, usual)
    found = static(plant, np.zeros((2, 2)), inverse, gain_error=0.3)
    assert found.under_errors.coupling == approx(0.3) and found.under_errors.proved
    assert "proved for the whole range), with a coupling of up to 0.3" in report(plant, found)
    uneven = static(plant, np.zeros((2, 2)), inverse, steps="1,5")
    assert "up to 0.5. --gain-error 0.1 designs for that" in report(plant, uneven)


@pytest.mark.parametrize(
    ("plant", "gain", "option", "size", "tolerated"),
    [
        (ms.Plant([[1]], [1], [1]), 1.25, "gain_error", 0.5, 0.2),
        (ms.Plant([[0]], [1], [1]), 1, "delay_error", 4, math.pi / 2),
        (dead_time([1], [1, 0], 1, keep_delays=True), 1.2, "delay_error", "50%", 0.309),
    ],
)
def test_errors_that_the_loop_does_not_tolerate_are_a_fault(plant, gain, option, size, tolerated):
    found = static(plant, [[-gain, 1]], feedback="outputs", **{option: size})
    tried = found.under_errors
    assert not tried.stable and not tried.proved and tried.coupling == math.inf
    assert 0.95 * tolerated < tried.tolerated_share * max(tried.errors) <= tolerated
    assert "it tolerates only" in found.fault(plant, read_requirements(plant, **{option: size}))
    assert found.fault(plant, Requirements()) is None


def test_the_worst_of_more_corners_than_are_tried_is_found():
    # Reference 1 moves all ten inputs, whose effects on output 2 cancel.
    weights, C = np.array([1, -1, -1, 1, 1, -1, 1, -1, -1, 1]), np.ones((2, 10))
    C[1] = weights
    plant = ms.Plant(-np.eye(10), np.eye(10), C / 10)
    found = static(plant, np.zeros((10, 10)), C.T, gain_error=0.1).under_errors
    assert found.coupling == approx(0.1) and found.corners < 100


def test_stability_that_no_bound_covers_is_only_tried():
    # A complex gain of this size would make the resonance unstable, and a real one does not.
    plant = ms.Plant([[0, 1], [0, -0.1]], [0, 1], [1, 0])
    found = static(plant, [[-1, 0, 1]], gain_error=0.5)
    assert found.under_errors.stable and not found.under_errors.proved
    assert "tried at 2 corners only" in report(plant, found)


def test_operating_points_are_measured_against_the_first():
    others = [ms.Plant([[0, 0], [0, 0]], np.eye(2), [[2, 0], [0.3, 1]])]
    found = static(PAIR, -np.eye(2), np.eye(2), others=others)
    assert found.under_errors.coupling == approx(0.3) and found.under_errors.stable
    others.append(ms.Plant(2 * np.eye(2), np.eye(2), np.eye(2)))
    fault = static(PAIR, -np.eye(2), np.eye(2), others=others).fault(
        PAIR, Requirements(operating_points=others)
    )
    assert fault == "the loop is not stable at operating point 3"


@pytest.mark.parametrize("pole", [-1, 0])
def test_the_effect_of_a_disturbance_and_of_noise(pole):
    plant = ms.load({"A": [[pole]], "B": [[1]], "C": [[1]], "Bd": [[3]]})
    found, strict = static(plant, [[-4 - pole, 4]]), Requirements(reject=True)
    [effect] = found.disturbances
    assert effect.gain == approx(0.75) and effect.share == approx(0.25 if pole else 0.1, rel=0.2)
    assert found.noise_gains == approx([4 + pole], rel=1e-3)
    assert "reaches y1" in found.fault(plant, strict) and not found.fault(plant, Requirements())
    measured = ms.load(plant, feedforward="all")
    assert static(measured, [[-4 - pole, -3, 4]]).fault(measured, strict) is None


def test_a_disturbance_that_only_rounding_lets_through_is_rejected():
    Q = np.array([[math.cos(1), math.sin(1)], [-math.sin(1), math.cos(1)]])
    plant = ms.load({"A": Q @ np.diag([-1, -3]) @ Q.T, "B": Q[:, :1], "C": Q.T[:1], "Bd": Q[:, 1:]})
    assert static(plant, -Q.T[:1], [[1]]).fault(plant, Requirements(reject=True)) is None
    assert "next to none without control" in report(plant, static(plant, -Q.T[1:], [[1]]))


def test_sensors_take_the_place_of_the_outputs():
    cart = ms.load(([[0, 1], [0, 0]], [0, 1], [1, 0]), sensors="x2,x1")
    assert static(cart, [[-3, -2, 2]], feedback="outputs").poles == approx((-1, -2))


def test_each_warning_says_what_to_try():
    calm = static(LAG, [[-1, 2]])
    assert not warnings_on(LAG, calm) and not warnings_on(LAG, replace(calm, disk_margin=0.25))
    assert "Try another --bandwidth" in warnings_on(LAG, replace(calm, disk_margin=0.24))
    unstable = under(LAG, [[0.5]], [[-1, 1]], [[2]], [[0, 0]])
    assert unstable.stable and "itself unstable" in warnings_on(LAG, unstable)
    assert not under(LAG, [[0]], [[-1, 1]], [[2]], [[0, 0]]).needless_instability
    fast = under(LAG, [[-500]], [[0, 500]], [[1]], [[0, 0]])
    assert "a pole at -500, far faster" in warnings_on(LAG, fast)


def test_an_unstable_loop_names_its_worst_pole_and_coupling():
    found = static(PAIR, [[-1, 0], [0, 2]], [[1, 0], [0.5, 1]])
    assert (found.poles, found.coupling, found.worst) == ((2, -1), approx(0.25), (2, 1))
    assert found.fault(PAIR, 1) == "the loop is not stable, with a pole at 2"
    assert replace(found, poles=(complex(-0.0, -3),)).fault(PAIR, 1).endswith("a pole at 0±3j")


def test_all_is_plain_data_and_a_released_record_has_the_new_fields():
    found = static(LAG, [[-1, 2]], gain_error=0.1)
    assert json.loads(json.dumps(found.to_dict())) == found.to_dict()
    assert pickle.loads(pickle.dumps(found)) == found
    old = object.__new__(Measurements)
    vars(old).update({key: vars(found)[key] for key in list(vars(found))[:10]})
    assert "under_errors" not in old.to_dict() and "Disk margin" in report(LAG, old)
