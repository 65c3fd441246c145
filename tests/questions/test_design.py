import json
import pickle
from functools import cache

import numpy as np
import pytest
from catalogue import ROOT, expected, names, path_of, plant, shared
from loops import Loop, assert_decoupled, matrices, rotated, sampled, with_zeros

import morgan_search as ms
from morgan_search import generators
from morgan_search.cli.main import run
from morgan_search.controllers.candidates import Builder
from morgan_search.files.load import read_variables

DRONE, TANK, COLUMN = (ROOT / "examples" / f"{n}.m" for n in ("drone", "heated_tank", "wood_berry"))
# y1' = u1 and y2' = u1 + x3, so that the decoupling matrix is singular.
SINGULAR = ms.Plant([[0, 0, 0], [0, 0, 1], [0, 0, -1]], [[1, 0], [1, 0], [0, 1]], np.eye(3)[:2])


@cache
def drone(**options):
    return ms.design(DRONE, **options)


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("digits", [17, 6])
def test_the_structure_that_rounding_blurred_is_recovered_and_named(digits):
    given, Q = rotated(SINGULAR, digits=digits)
    result = ms.design(given)
    assert np.allclose(assert_decoupled(result, SINGULAR, Q).at(0), np.eye(2), atol=1e-4)
    assert result.rationale.order.integrators == result.controller.order == 1
    assert "inputs on a combination of y1′, y2′" in str(result)
    assert np.max(result.measured.input_peaks) < 20


@pytest.mark.parametrize("period", [0, 0.1])
def test_the_reported_channels_are_those_of_the_loop(period):
    given = with_zeros(3, -0.02 + 2j, -0.02 - 2j)
    result = ms.design(sampled(given, period) if period else given)
    loop = assert_decoupled(result)
    for i, channel in enumerate(result.to_dict()["transfer_functions"]):
        for omega in (0, 0.4, 5):
            s = np.exp(1j * omega * period) if period else 1j * omega
            value = np.polyval(channel["numerator"], s) / np.polyval(channel["denominator"], s)
            assert loop.at(omega)[i, i] == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize(
    ("zeros", "order"), [((-3,), 0), ((3,), 1), ((-0.02 + 2j, -0.02 - 2j), 2)], ids=str
)
def test_a_zero_is_cancelled_only_if_it_is_stable_and_damped(zeros, order):
    result = ms.design(with_zeros(*zeros))
    poles = assert_decoupled(result).poles
    assert result.rationale.order.zero_copies == result.controller.order == order
    assert (-poles.real / abs(poles)).min() > 0.05


def test_a_ringing_zero_is_not_cancelled():
    assert assert_decoupled(drone()).poles.real.min() > -0.5


def test_the_default_stays_below_an_unstable_zero():
    result = ms.design(with_zeros(0.2))
    assert 0.03 < min(result.measured.bandwidths) <= max(result.measured.bandwidths) < 0.3
    assert not result.warnings


@pytest.mark.parametrize("drag", [1e-4, 0.01, 0.07])
@pytest.mark.parametrize("output", [[1, 0], [0, 1]])
def test_light_drag_does_not_slow_the_default(drag, output):
    result = ms.design(([[0, 1], [0, -drag]], [0, 1], output))
    assert 0.3 < result.measured.bandwidths[0] < 3


@pytest.mark.parametrize("disguise", [lambda p: p, lambda p: rotated(p)[0]])
def test_a_spare_input_stands_in_for_an_integrator(disguise):
    result = ms.design(disguise(ms.load(TANK)))
    assert_decoupled(result)
    assert (result.controller.order, result.rationale.saved_by_spare_inputs) == (0, 1)


@pytest.mark.parametrize("dt", [0, 1])
def test_the_exact_search_finds_a_chain_for_two_integrators(dt):
    # y1 = x1 and y2 = x1 + x2 part only in their third derivatives. x5 and x6 are a spare chain.
    A = np.diag([0, 1, 1, 0, 1], 1) + dt * np.eye(6)
    result = ms.design(
        ms.Plant(A, np.eye(6)[:, [0, 3, 5]], [[1] + [0] * 5, [1, 1] + [0] * 4], dt=dt)
    )
    assert_decoupled(result)
    assert (result.controller.order, result.rationale.saved_by_spare_inputs) == (0, 2)


def test_a_spare_input_moves_an_unstable_hidden_mode():
    result = ms.design(plant("spare_input_saves_stability"))
    assert assert_decoupled(result) and result.controller.order == 0


@pytest.mark.parametrize("seed", range(6))
def test_generated_plants_get_a_controller_in_any_coordinates(seed):
    true = generators.integrator_chains([1, 2, 3], 2 + seed % 2, seed=seed)
    true = sampled(true, 0.1) if seed % 3 == 0 else true
    given, Q = rotated(true, seed)
    assert_decoupled(ms.design(given, seed=seed), true, Q)


@pytest.mark.parametrize("case", ["finite_difference_noise", "four_decimals", "light_drag"])
def test_models_as_engineers_keep_them(case):
    result = ms.design(ROOT / "tests" / "inputs" / case / "plant.json")
    assert assert_decoupled(result) and not result.warnings
    assert result.measured.tolerated_error > 0.1 and min(result.measured.bandwidths) > 0.3


@pytest.mark.parametrize(
    "source", [DRONE, TANK, ([[-1]], [1], [1], [2])], ids=["drone", "tank", "D"]
)
def test_a_feasible_bandwidth_is_met(source):
    given = ms.load(source)
    wanted = [0.5, 3][: given.n_outputs]
    result = ms.design(given, bandwidth=wanted)
    loop = assert_decoupled(result)
    assert [abs(loop.at(w)[i, i]) for i, w in enumerate(wanted)] == pytest.approx(
        [0.707] * len(wanted), abs=0.02
    )
    assert not warned(result, "bandwidth")


def test_an_infeasible_bandwidth_brings_a_warning():
    assert warned(drone(bandwidth=100), "The sample rate forbids a bandwidth of 100 for x")
    assert warned(ms.design(with_zeros(3), bandwidth=10), "The unstable zero at 3 limits")


def test_a_bandwidth_beyond_a_notch_ends_at_the_notch_and_says_so():
    result = ms.design(with_zeros(-0.01 + 1j, -0.01 - 1j, 20), bandwidth=2)
    assert all(0.5 < bandwidth < 1 for bandwidth in result.measured.bandwidths)
    assert warned(result, "and not 2, because of its zeros")


def test_a_missed_bandwidth_is_named_beside_the_zero_that_limits_it():
    result = ms.design(with_zeros(0.01 + 1j, 0.01 - 1j, 20), bandwidth=1.1)
    assert warned(result, "limits the useful bandwidth") and warned(result, "and not 1.1")


def test_integrators_that_rounding_split_into_slow_modes_do_not_set_the_speed():
    turned, _ = rotated(generators.integrator_chains([3, 3, 4], 2, seed=21), 21)
    exact = generators.disguise(generators.integrator_chains([2, 2, 3], 2, seed=110), seed=110)
    for result in map(ms.design, (turned, exact)):
        assert assert_decoupled(result) and min(result.measured.bandwidths) > 0.1


def test_a_zero_at_the_origin_brings_a_warning():
    result = ms.design(with_zeros(0), integral=True)
    assert assert_decoupled(result) and warned(result, "cannot be held")


@pytest.mark.parametrize("period", [0, 0.2])
@pytest.mark.parametrize("integral", [False, True])
def test_only_integral_action_removes_the_offset_of_a_gain_error(integral, period):
    given = sampled(with_zeros(3), period) if period else with_zeros(3)
    result = ms.design(given, observer=True, integral=integral)
    A, B, C, D = matrices(given)
    loop = Loop(result, ms.Plant(A, 1.001 * B, C, D, given.dt))
    assert result.feedback == "outputs" and assert_decoupled(result) and loop.stable
    assert (abs(loop.at(0) - np.eye(2)).max() < 1e-9) == integral


@pytest.mark.parametrize(
    ("given", "observer", "words"),
    [
        (([[-1, 0], [0, -2]], [[1, 1], [2, 2]], np.eye(2)), False, "not right invertible"),
        (([[-1, 0], [0, 0]], [1, 0], [1, 1]), False, "not stabilisable"),
        (([[-1, 0], [0, 2]], [1, 1], [1, 0]), True, "not detectable"),
    ],
)
def test_a_no_has_an_exact_reason(given, observer, words):
    result = ms.design(given, observer=observer)
    assert (result.verdict, result.controller) == ("not_decouplable", None)
    assert words in result.reason


def test_a_no_never_rests_on_a_guess():
    given, _ = rotated(ms.Plant([[-1, 0], [0, 2]], [1, 0], [1, 1]))
    result = ms.design(given)
    assert result.verdict == "undecided" and "barely reach the mode at 2" in result.reason


def test_an_undecided_result_keeps_the_best_design():
    result = ms.design(rotated(SINGULAR)[0], coupling=1e-30)
    assert result.verdict == "undecided" and "not below 1e-30" in result.reason
    assert Loop(result).stable


def test_a_wrong_controller_from_the_designer_is_no_yes(monkeypatch):
    build = Builder.build

    def spoiled(self, scheme, settings):
        found = build(self, scheme, settings)
        found.loop.controller.D[0, -1] += 0.1
        return found

    monkeypatch.setattr(Builder, "build", spoiled)
    assert ms.design(SINGULAR).verdict == "undecided"


def test_a_stop_keeps_what_was_found(monkeypatch):
    build, calls = Builder.build, []

    def interrupted(*arguments):
        calls.append(1)
        if len(calls) > 1:
            raise KeyboardInterrupt
        return build(*arguments)

    assert "time limit" in ms.design(SINGULAR, time_limit=0).reason
    monkeypatch.setattr(Builder, "build", interrupted)
    result = ms.design(SINGULAR)
    assert assert_decoupled(result) and warned(result, "interrupted")


@pytest.mark.parametrize(
    "options",
    [{"bandwidth": w} for w in (0, -1, "fast", [1, 2, 3], [], float("nan"), True)]
    + [{"coupling": limit} for limit in (0, 1, "some")],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(ms.InputError, match=next(iter(options))):
        ms.design(SINGULAR, **options)


def test_a_transfer_matrix_gets_an_observer_and_its_true_delays_are_measured():
    column = ms.load(COLUMN, pade=1)
    slow, fast = ms.design(column), ms.design(column, bandwidth=3)
    assert slow.feedback == "outputs" and assert_decoupled(slow)
    assert slow.measured.true_delays.stable and not warned(slow, "misled")
    assert warned(fast, "misled") if fast.measured.true_delays.stable else "--pade" in fast.reason


def test_python_control_joins_the_controller_by_name_and_simulates_it():
    control = pytest.importorskip("control")
    result = drone()
    (A, B, _, _), given = matrices(result.plant), result.plant
    names = {"inputs": list(given.inputs), "outputs": list(given.states)}
    loop = control.interconnect(
        [control.ss(A, B, np.eye(6), 0, dt=given.dt, **names), result.controller.to_control()],
        inputs=["x_ref", "z_ref"],
        outputs=["x", "z", "left", "right"],
    )
    steps = control.step_response(loop, 20).outputs
    assert np.allclose(steps[:2, :, -1], np.eye(2), atol=1e-4)
    assert max(abs(steps[0, 1]).max(), abs(steps[1, 0]).max()) < 1e-4
    assert np.allclose(abs(steps[2:]).max(axis=2), result.measured.input_peaks, rtol=1e-3)
    assert np.allclose(control.step_response(result.closed_loop(), 20).outputs, steps[:2])


@pytest.mark.parametrize("suffix", ["json", "mat", "m", "npz"])
def test_a_saved_design_has_its_matrices_and_verifies(suffix, tmp_path):
    result, path = drone(), tmp_path / f"drone.{suffix}"
    ms.save(result, path)
    saved = read_variables(path)
    saved = saved["controller"] if suffix == "json" else saved
    assert np.array_equal(np.array(saved["D"], dtype=float), result.controller.D)
    assert ms.verify(DRONE, path).valid


def test_verify_tries_other_operating_points():
    A, B, C, D = matrices(drone().plant)
    weaker = ms.Plant(A, B * [0.9, 1], C, D, 0.05)
    check = ms.verify(weaker, drone())
    assert not check.valid and "stable, but the coupling" in check.finding
    assert check.measured.coupling == pytest.approx(Loop(drone(), weaker).coupling, rel=0.05)
    assert ms.verify(weaker, drone(), coupling=0.9).valid
    assert "not stable" in ms.verify(ms.Plant(A, -B, C, D, 0.05), drone()).finding
    for other, words in (
        (ms.Plant(A, B, C, D, 0.1), "sample time"),
        (sampled(SINGULAR, 0.05), "needs"),
    ):
        with pytest.raises(ms.InputError, match=words):
            ms.verify(other, drone())


@pytest.mark.parametrize("spoil", [{"A": [[1, 2]]}, {"B": None}, {"C": "text"}, {"D": [[1]]}])
def test_verify_refuses_a_malformed_controller(spoil):
    claim = drone().to_dict()
    with pytest.raises(ms.InputError, match="controller"):
        ms.verify(DRONE, claim | {"controller": claim["controller"] | spoil})


def test_a_result_is_repeatable_pickles_and_fits_a_screen():
    assert pickle.loads(pickle.dumps(drone())) == drone() == ms.design(DRONE)
    assert len(str(drone()).splitlines()) <= 24


def test_the_tutorial_shows_what_is_printed(capsys):
    assert run(["design", str(DRONE)]) == 0
    assert capsys.readouterr().out in (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def test_the_command_prints_json_and_draws(capsys, tmp_path):
    pytest.importorskip("matplotlib")
    picture = tmp_path / "tank.svg"
    assert run(["design", str(TANK), "--json", "--bandwidth", "1,2", "--plot", str(picture)]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["feedback"], answer["controller"]["A"], answer["order"]) == ("states", [], 0)
    assert all(word in picture.read_text() for word in ("heater", "before", "step in level"))
    assert run(["design", str(path_of("not_right_invertible"))]) == 1


ORDERS = {
    "compleib/NN9": 0,
    "aircraft_ac1": 0,
    "boeing707": 0,
    "drum_boiler": 1,
    "quadruple_tank": 1,
}
LEAST = [f"compleib/{name}" for name in ("AC18", "DIS1", "DIS3", "HE2", "NN8", "NN12", "NN13")]


@pytest.mark.parametrize("name", [*ORDERS, *LEAST, *names(shared("dynamic"))])
def test_published_plants_get_a_low_order(name):
    result = ms.design(plant(name))
    assert_decoupled(result)
    most = ORDERS[name] if name in ORDERS else expected(name)["stable_order"]
    assert result.controller.order <= most
    assert result.measured.tolerated_error > 1e-3


@pytest.mark.parametrize("name", names(shared("transfer")))
def test_published_transfer_matrices(name):
    given = ms.load(path_of(name), pade=1)
    result = ms.design(given)
    if expected(name)["rank"] < given.n_outputs:
        assert result.verdict == "not_decouplable"
    else:
        assert assert_decoupled(result) and result.measured.tolerated_error > 1e-3
