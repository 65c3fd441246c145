"""The parts of the measurements in doubles, each against a closed form or a dense sweep."""

import json
import math
import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import linalg

import morgan_search as ms
from morgan_search.model.delayed import DelayedModel
from morgan_search.verifier.measured import margins
from morgan_search.verifier.measured.controlled import ControlledLoop, coupling_ratios
from morgan_search.verifier.measured.delays import (
    TrueDelays,
    longest_delay,
    true_gains,
    with_true_delays,
)
from morgan_search.verifier.measured.frequency import Response, StateSpace, frequencies, response
from morgan_search.verifier.measured.measurements import (
    LEAST_TOLERANCE,
    Measurements,
    close_loop,
    measure,
)
from morgan_search.verifier.measured.rounded import MAX_COUPLING, RoundedCheck, check_rounded
from morgan_search.verifier.measured.step_response import input_peaks, step_responses

ODD = 1.000618
PAIR = ms.Plant(np.zeros((2, 2)), np.eye(2), np.eye(2))


def static(plant, *gains, feedback="states"):
    return ms.Controller.for_plant(plant, [], [], [], np.hstack(gains), feedback=feedback)


def closed(plant, *gains, feedback="states"):
    return close_loop(plant, static(plant, *gains, feedback=feedback), feedback)


def real_form(poles):
    return linalg.block_diag(
        *([[z.real, z.imag], [-z.imag, z.real]] if z.imag else z for z in poles)
    )


def with_poles(*rates, dt=0):
    """An open loop with these poles and their conjugates. In discrete time they are exp(rate)."""
    A = real_form(np.exp(rate) if dt else rate for rate in rates)
    return closed(ms.Plant(A, [1] * len(A), [1] * len(A), dt=dt), [[0] * len(A) + [1]])


def system(*matrices):
    return StateSpace(*(np.array(M, dtype=float) for M in matrices))


# The frequencies


@pytest.mark.parametrize(
    ("poles", "discrete", "ends", "resonances"),
    [
        ([-1e-3, -2e-3 + 1e-3j, -2e-3 - 1e-3j, -4e-3], False, (1e-5, 0.4), [1e-3]),
        ([-1e3, -1e-7], False, (10, 1e5), []),
        ([-1e-10, -1e-12], False, (1e-14, 1e-8), []),
        ([0], False, (0.01, 100), []),
        ([0, math.exp(-0.5)], True, (0.005, math.pi), []),
        ([math.exp(-5)], True, (0.01, math.pi), []),
    ],
)
def test_a_sweep_goes_two_decades_beyond_the_poles(poles, discrete, ends, resonances):
    found = frequencies(np.array(poles), discrete, 7) / ODD
    assert found == approx([*np.geomspace(*ends, 7), *resonances], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("rates", "dt", "further"),
    [
        ((-1 + 10.5j, -1 + 9j, -1e-5), 0, [9.5, 10.5, 11.5]),
        ((-1e3, -1e-6), 0, [1e-6]),
        ((-1e-3, -1e-9), 0, []),
        ((-0.1 + 3.1j,), 1, [3.0, 3.1, 3.2]),
    ],
)
def test_a_loop_is_measured_beside_each_sharp_resonance_and_at_each_slow_pole(rates, dt, further):
    loop = with_poles(*rates, dt=dt)
    wanted = np.concatenate([[0], frequencies(loop.poles, bool(dt), 240), further])
    assert loop.omega == approx(
        np.unique(np.minimum(wanted, math.pi if dt else np.inf)), abs=0, rel=1e-9
    )


@pytest.mark.parametrize(
    ("rates", "dt", "wanted"),
    [
        ((-3, -1 + 4j, -2 + 40j, -1 + 2j, -0.3 + 0.4j), 0, [0.5 / 3, 3 * abs(2 + 40j), 40, 4]),
        ((-0.06 + 0.08j, -0.5 + 1j, -1), 1, [0.1 / 3, math.pi, 1, 0.08]),
        ((-9,), 1, [*np.geomspace(math.pi / 3, math.pi, 4)]),
    ],
)
def test_the_model_error_is_taken_at_the_sharpest_resonances(rates, dt, wanted):
    assert margins._selected(with_poles(*rates, dt=dt), 4) == approx([0, *wanted])


def test_a_deadbeat_loop_has_no_rates():
    loop = closed(ms.Plant([[0]], [1], [1], dt=1), [[0, 2]])
    assert loop.omega[-1] == loop.bandwidths()[0] == math.pi
    assert input_peaks(loop) == approx(2)


@pytest.mark.parametrize("states", [3, 33])
def test_balancing_keeps_the_response_and_the_poles(states):
    rng, units = np.random.default_rng(0), np.geomspace(1, 1e6, states)
    A, B, C = (rng.normal(size=shape) for shape in ((states, states), (states, 2), (1, states)))
    scaled = Response(system(A * units / units[:, None], B / units[:, None], C * units, [[0, 1]]))
    points = np.array([1j, 2j])
    assert scaled(points) == approx(response(system(A, B, C, [[0, 1]]), points))
    assert np.sort(abs(scaled.poles)) == approx(np.sort(abs(np.linalg.eigvals(A))))


# The loop


def test_a_controller_with_a_state_sees_the_feedthrough():
    # (s + 2) / (s + 1) under an integrator has the poles of s² + 2s + 2.
    plant = ms.Plant([[-1]], [1], [1], [1])
    integrator = ms.Controller.for_plant(
        plant, [[0]], [[-1, 1]], [[1]], [[0, 0]], feedback="outputs"
    )
    assert np.poly(close_loop(plant, integrator, "outputs").poles) == approx([1, 2, 2])


def test_stability_is_judged_on_the_scale_of_the_loop():
    assert with_poles(-1e-6, -1e-17).stable and not with_poles(-1e6, -1e-9).stable
    assert not with_poles(0.0).stable


def test_a_channel_without_lag_has_no_bandwidth():
    assert closed(ms.Plant([[-1]], [1], [0], [1]), [[0, 1]]).bandwidths()[0] == math.inf


@pytest.mark.parametrize(
    ("gains", "wanted"),
    [([1, 0, 0], 1 - 0.5**0.5), ([1, 1, 0], 2 - 0.5**0.5), ([math.nan] * 3, None)],
)
def test_the_bandwidth_lies_between_two_frequencies(gains, wanted):
    loop = with_poles(-1)
    loop.omega, loop.gains = np.arange(3.0), np.array(gains, dtype=float)[:, None, None]
    [found] = loop.bandwidths()
    assert found == approx(wanted) if wanted else not math.isinf(found)


def test_coupling_is_taken_against_the_peak_of_the_own_channel():
    gains = np.array([[[1, 0], [1, 1]], [[4, 3], [0, 2]], [[0, 0], [0, 0]]])
    assert coupling_ratios(gains).max(axis=0).tolist() == [[0, 1.5], [0.25, 0]]


@pytest.mark.parametrize(("states", "count"), [(100, 3), (101, 1)])
def test_other_roundings_differ_in_the_last_bits_and_are_always_the_same(states, count):
    loop = with_poles(*[-1] * states)
    others = [np.diag(other.plant.A) for other in loop.rounded_otherwise()]
    assert len(others) == count and len(set(others[0])) > 3 and abs(others[0] + 1).max() < 3e-15
    assert (np.diag(loop.rounded_otherwise()[0].plant.A) == others[0]).all()


# The margins


def test_the_spectral_radius_of_each_matrix_of_a_stack():
    stack = np.array([[[0, 4], [1, 0]], [[1e-9, 2e-9], [3e-9, 2e-9]], [[1e9, 2e9], [0, 0]]])
    radii, vectors = margins._perron(stack)
    assert radii == approx([2, 4e-9, 1e9], rel=1e-3, abs=0) and radii[0] >= 2
    assert vectors[:2, 0] / vectors[:2, 1] == approx([2, 2 / 3], rel=1e-3)


def test_an_unstable_loop_has_no_margins_and_a_lag_may_lose_all_of_its_pole():
    assert margins.tolerated_error(with_poles(1)) == margins.disk_margin(with_poles(1)) == 0
    assert margins.tolerated_error(with_poles(-1)) == 1


@pytest.mark.parametrize(
    ("work", "effort", "count"), [(1e9, 1, 200), (1e9, 0.5, 100), (2700, 0.5, 25), (1, 2, 80)]
)
def test_a_large_loop_or_a_low_effort_takes_fewer_frequencies(work, effort, count, monkeypatch):
    counts = []
    monkeypatch.setattr(margins, "_WORK", work)
    monkeypatch.setattr(margins, "_selected", lambda _, n: counts.append(n) or np.zeros(1))
    margins.tolerated_error(with_poles(-1, -2, -3), effort)
    assert counts == [count]


def test_a_large_loop_is_taken_in_batches():
    assert margins.tolerated_error(with_poles(*[-1] * 72)) == 1


@pytest.mark.parametrize("units", [1, 1e4])
def test_the_margins_of_two_channels_in_any_units(units):
    A, B, F = (
        np.array([[1, 2], [-1, 0.5]]),
        np.array([[1, 0.3], [0, 1]]),
        -np.array([[3, 1], [-2, 2]]),
    )
    T = np.diag([1, units])
    plant = ms.Plant(T @ A @ linalg.inv(T), T @ B @ T, np.eye(2))
    loop = closed(plant, linalg.inv(T) @ F @ linalg.inv(T), np.eye(2))
    R = np.linalg.inv(1j * np.linspace(0, 20, 400)[:, None, None] * np.eye(2) - A - B @ F)
    radius = abs(np.linalg.eigvals(abs(A) @ abs(R) + abs(B) @ abs(F @ R))).max()
    assert margins.tolerated_error(loop) == approx(1 / radius, rel=0.01)
    M = np.eye(2) / 2 + F @ R @ B
    scaled = [M * [[1, d], [1 / d, 1]] for d in np.geomspace(0.1, 10, 41)]
    best = np.linalg.norm(scaled, 2, axis=(2, 3)).min(axis=0).max()
    assert margins.disk_margin(loop) == approx(1 / best, rel=0.01)


def test_the_disk_margin_of_a_static_loop():
    unit = ms.Plant([[-1]], [1], [0], [1])
    for gain, wanted in ((1.2, 2), (-0.5, 2 / 3)):  # S = 1 / (1 + gain)
        assert margins.disk_margin(closed(unit, [[-gain, 1]], feedback="outputs")) == approx(wanted)


# Responses to steps


def test_step_responses_of_a_lag_with_two_inputs():
    lag, times = system([[-2]], [[2, 4]], [[1]], [[0, 1]]), 0.5 * np.arange(4)
    rise = 1 - np.exp(-2 * times)
    assert step_responses(lag, False, 0.5, 3)[:, 0] == approx(np.array([rise, 1 + 2 * rise]).T)
    sampled = system([[0.5]], [[1]], [[1]], [[0]])
    assert step_responses(sampled, True, 2, 2).ravel() == approx([0, 1.5, 1.875])


@pytest.mark.parametrize(
    ("fast", "slow", "dt"),
    [(1e3, 1e2, 0), (1e3, 1e-3, 0), (1e-3, 1e-4, 0), (9, 1, 1), (3e-3, 1e-3, 1)],
)
def test_the_peak_of_an_input_is_found_on_any_time_scale(fast, slow, dt):
    """u = exp(−slow·t) − exp(−fast·t), beside a much faster and a still slower mode."""
    rates = np.array([fast, slow, 2 * fast if dt else 1e6 * fast, slow / 2])
    poles = np.exp(-rates) if dt else -rates
    plant = ms.Plant([[poles[3]]], [0], [1], dt=dt)
    matrices = np.diag(poles[:3]), np.outer(dt - poles[:3], [0, 1]), [[1, -1, 0]], [[0, 0]]
    loop = close_loop(plant, ms.Controller.for_plant(plant, *matrices), "states")
    time = math.log(fast / slow) / (fast - slow)
    time = max(round(time), 1) if dt else time
    assert input_peaks(loop) == approx(math.exp(-slow * time) - math.exp(-fast * time), rel=1e-3)


def test_an_input_that_only_creeps_up_has_its_limit_as_its_peak():
    assert input_peaks(closed(ms.Plant([[-2]], [1], [1]), [[1, 1]])) == approx(2, rel=1e-12)


# True delays


def delayed(numerator, denominator, delay, **more):
    transfer = {"num": [[numerator]], "den": [[denominator]], "delay": [[delay]], **more}
    return ms.load(transfer, pade=1)


def test_the_longest_delay_adds_those_of_inputs_and_outputs():
    model = SimpleNamespace(input_delays=(1, 3), output_delays=(2, 7))
    assert longest_delay(SimpleNamespace(delayed=model)) == 10


@pytest.mark.parametrize(
    ("numerator", "denominator", "dt"), [([0.5], [1], 0), ([1], [1, 2], 0), ([0.3], [1, -0.5], 1)]
)
def test_the_gains_with_a_true_delay(numerator, denominator, dt):
    plant, omega = delayed(numerator, denominator, 2, dt=dt), np.array([0.3, 1.1])
    if dt:  # the reader makes whole samples states, and so keeps no model with delays
        model = DelayedModel(((0.5,),), ((1,),), ((0.3,),), ((0,),), ((1,),), (2,), (0,))
        plant = replace(plant, delayed=model)
    lag = ms.Controller.for_plant(plant, [[-0.5]], [[-0.5, 1]], [[1]], [[0, 0]], feedback="outputs")
    s = np.exp(1j * omega) if dt else 1j * omega
    L = np.polyval(numerator, s) / np.polyval(denominator, s) * np.exp(-2j * omega) / (s + 0.5)
    loop = close_loop(plant, lag, "outputs")
    assert true_gains(plant, loop, omega).ravel() == approx(abs(L / (1 + L / 2)))
    if dt:
        assert with_true_delays(plant, loop) == TrueDelays(True, 0, approx(1))


@pytest.mark.parametrize(("gain", "stable"), [(0.9, True), (1.03, False)])
def test_a_long_delay_turns_many_times_within_one_step_of_the_sweep(gain, stable):
    """One channel passes a band around 10 rad/s, where the delay's phase is 1,000 rad."""
    transfer = {
        "num": [[[10, 0], [0]], [[0], [1]]],
        "den": [[[1, 10, 100], [1]], [[1], [1, 1]]],
        "delay": [[100, 0], [0, 0]],
    }
    plant = ms.load(transfer, pade=2)
    loop = closed(plant, -np.diag([gain, 1]), np.eye(2), feedback="outputs")
    found = with_true_delays(plant, loop)
    assert loop.stable and found.stable == stable
    assert not stable or found.distance == approx((1 - gain) / (1 + gain), rel=0.1)


def test_a_little_less_than_one_turn_is_unstable_too():
    plant = ms.load({"num": [[[1]]], "den": [[[1, 0]]], "delay": [[1]]}, pade=2)
    loop = closed(plant, [[-1.577, 1]], feedback="outputs")  # just above π/2
    assert loop.stable and not with_true_delays(plant, loop).stable


# What is reported


def test_an_unstable_loop_names_its_worst_pole_and_coupling():
    G = [[1, 0], [0.5, 1]]
    found = measure(PAIR, static(PAIR, [[-1, 0], [0, 2]], G), "states")
    assert (found.poles, found.coupling, found.worst) == ((2, -1), approx(0.25), (2, 1))
    assert found.fault(PAIR, 1) == "the loop is not stable, with a pole at 2"
    assert replace(found, poles=(complex(-0.0, -3),)).fault(PAIR, 1).endswith("a pole at 0±3j")
    sampled = ms.Plant(np.diag([0.5, -2]), np.eye(2), np.eye(2), dt=1)
    assert measure(sampled, static(sampled, np.zeros((2, 2)), G), "states").poles == (-2, 0.5)


def test_the_worst_coupling_is_that_of_the_worst_frequency():
    """Reference 1 reaches output 2 at low frequencies only, and reference 2 output 1 always."""
    plant = ms.Plant([[-1]], [[1, 0]], [[0], [0.5]], [[1, 0.1], [0, 1]])
    assert measure(plant, static(plant, np.zeros((2, 1)), np.eye(2)), "states").worst == (2, 1)


def test_the_worst_of_the_roundings_counts(monkeypatch):
    def measured_beside(*gains):
        monkeypatch.setattr(ControlledLoop, "rounded_otherwise", lambda _: [closed(PAIR, *gains)])
        return measure(PAIR, static(PAIR, -np.eye(2), np.eye(2)), "states")

    assert measured_beside(-np.eye(2), [[1, 0], [0.5, 1]]).coupling == approx(0.5)
    shaky = measured_beside(np.eye(2), np.eye(2))
    assert not shaky.stable and shaky.poles == (1, 1)


def test_the_limits_are_strict_and_all_is_plain_data():
    found = Measurements(True, (-1 + 2j,), 0.5, (1, 2), (3,), ((4,),), ((5,),), LEAST_TOLERANCE, 2)
    assert "not below 0.5" in found.fault(PAIR, 0.5) and "rounding" in found.fault(PAIR, 0.6)
    plain = replace(found, true_delays=TrueDelays(True, 6, 7)).to_dict()
    assert plain == json.loads(json.dumps(plain)) and found.to_dict()["true_delays"] is None
    assert [plain[key] for key in ("bandwidths", "dc_gain", "input_peaks")] == [[3], [[4]], [[5]]]
    assert plain["true_delays"] == {"stable": True, "coupling": 6, "distance": 7}


# Exact gains, rounded


@pytest.mark.parametrize(
    ("coupling", "margin", "stable", "survives"),
    [
        (0, 0.5, True, True),
        (0, 0, True, False),
        (0, -1, False, True),
        (MAX_COUPLING, 1, True, False),
    ],
)
def test_what_survives_rounding(coupling, margin, stable, survives):
    assert RoundedCheck(1, coupling, margin).survives(stable) == survives


def test_a_margin_of_zero_is_printed_without_a_sign():
    assert str(RoundedCheck(2, 0, -0.0)).endswith("0.0e+00, stability margin 0.")


def test_rounded_gains_in_continuous_time():
    """H = [[1/(s + 1), 0], [0.001/(s + 4), 200/(s + 4)]], so the ratio is the same everywhere."""
    plant = ms.Plant(np.eye(2), np.eye(2), np.eye(2))
    found = check_rounded(plant, -np.diag([2.0, 5]), np.array([[1, 0], [1e-3, 200]]))
    assert found == RoundedCheck(200, approx(5e-6), 1, (2, 1))
    assert check_rounded(plant, -np.diag([2.0, 5]), np.eye(2)).largest_gain == 5


def test_a_channel_that_has_rolled_off_counts_as_a_hundredth_of_its_peak():
    lags = ms.Plant([[-1, 1], [0, -1]], [[0, 0], [1, 0]], [[3, 0], [0, 0]], [[0, 1e-3], [0, 70]])
    found = check_rounded(lags, np.zeros((2, 2)), np.eye(2))
    assert (found.coupling, found.worst) == (approx(1e-3 / 0.03, rel=1e-3), (1, 2))


def test_the_feedback_acts_through_the_feedthrough():
    through = ms.Plant([[-1]], [[1, 0]], [[1], [1]], [[0, 0], [0, 1]])
    assert check_rounded(through, np.array([[0], [-1.0]]), np.eye(2)).coupling == 0


def test_rounded_gains_in_discrete_time():
    """The coupling 0.01·(z − 0.5)/(z + 0.9) is largest at z = −1."""
    plant = ms.Plant(np.diag([0.5, -0.9]), [[1, 0], [0, 1]], [[1, 0.01], [0, 1]], dt=1)
    found = check_rounded(plant, np.zeros((2, 2)), np.eye(2))
    assert (found.coupling, found.stability_margin) == approx((0.15, 0.1), rel=1e-3)


def test_gains_beyond_the_doubles_survive_nothing():
    found = check_rounded(PAIR, np.full((2, 2), math.inf), np.eye(2))
    assert found == RoundedCheck(math.inf, math.inf, -math.inf)


def test_a_dead_channel_has_infinite_coupling_and_raises_no_warning():
    with warnings.catch_warnings(action="error"):
        assert check_rounded(PAIR, -np.eye(2), np.zeros((2, 2))).coupling == math.inf
        assert coupling_ratios(np.zeros((1, 2, 2))).min() == math.inf
