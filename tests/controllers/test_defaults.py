"""Defaults come from the plant: not from its units, its sampling or its last percent."""

from pathlib import Path

import numpy as np
import pytest
from catalogue import plant as published
from loops import assert_decoupled, matrices, rotated, sampled, with_zeros

import morgan_search as ms

FAULTS = Path(__file__).with_name("faults")


def fault(name, **options):
    return ms.load(FAULTS / f"{name}.json", **options)


def figures(plant, time=1, **options):
    result = ms.design(plant, **options)
    assert result.verdict == "decouplable", result.reason
    peaks = np.max(result.measured.input_peaks, axis=1)
    return np.append(np.multiply(result.measured.bandwidths, time), peaks)


@pytest.mark.parametrize("name", ["tank_seconds", "tank_state_units"])
def test_the_tank_gets_one_design_in_any_units(name):
    time = 60 if name == "tank_seconds" else 1
    assert figures(fault(name), time) == pytest.approx(figures(fault("tank_minutes")), rel=0.01)


@pytest.mark.parametrize(
    "plant",
    [with_zeros(3), ms.Plant([[0, 1], [0, 0]], [0, 1], [1, 0]), fault("motor")],
    ids=["unstable zero", "integrators", "stiff"],
)
@pytest.mark.parametrize("observer", [False, True])
def test_units_of_time_and_of_the_states_change_nothing(plant, observer):
    A, B, C, D = matrices(plant)
    x = 10 ** np.random.default_rng(0).uniform(-3, 3, len(A))
    other = ms.Plant(A * x / x[:, None] / 3600, B / x[:, None] / 3600, C * x, D)
    same = figures(other, 3600, observer=observer)
    assert same == pytest.approx(figures(plant, observer=observer), rel=0.02)


def test_without_an_integrator_the_units_of_the_outputs_do_not_set_the_speed():
    A, B, C, _ = matrices(with_zeros(-3))
    speeds = [figures(ms.Plant(A, B, unit * C))[:2] for unit in (1, 1e4)]
    assert speeds[1] == pytest.approx(speeds[0], rel=0.01)


def test_the_steps_set_the_speed_of_an_integrator():
    assert figures(fault("mass_lag"), steps=100)[1] * 100 == pytest.approx(3, rel=0.5)


@pytest.mark.parametrize(
    ("name", "period"), [("mass_lag", 0.001), ("mass_lag", 0.008), ("quadrotor", 0.001)]
)
def test_fast_sampling_tends_to_the_continuous_design(name, period):
    continuous = figures(fault(name))
    assert figures(sampled(fault(name), period)) == pytest.approx(continuous, rel=0.1)


def test_a_very_fast_mode_does_not_set_the_speed():
    speed, volts = figures(fault("motor"))
    assert speed > 10 and volts < 1000


def test_integrators_that_printing_split_into_slow_modes_do_not_set_the_speed():
    printed, _ = rotated(fault("mass_lag"), digits=6)
    assert figures(printed)[0] == pytest.approx(figures(fault("mass_lag"))[0], rel=0.5)


def test_chains_of_integrators_that_share_states_get_a_speed():
    A = np.zeros((5, 5))
    A[2, :2], A[3], A[4, 2] = 2, [2, -2, 0, 0, 1], -2
    assert 0.3 < figures(ms.Plant(A, np.eye(5)[:, :2], np.eye(5)[[2, 3]]))[:2].min() < 10


def test_neighbouring_plants_get_neighbouring_designs():
    slower, faster = (figures(fault(f"motor_{speed}", pade=1)) for speed in (800, 900))
    assert faster == pytest.approx(slower, rel=0.2)


def test_the_helicopter_gets_no_thin_margin():
    result = ms.design(fault("helicopter", outputs="1-4", sensors="1-6"))
    assert result.verdict == "decouplable" and result.measured.disk_margin > 0.25
    assert max(result.measured.bandwidths) < 10


def test_a_fast_zero_is_cancelled_where_keeping_it_leaves_a_thin_margin():
    result = ms.design(published("diesel_air_path"))
    assert result.controller.order == 1 and result.measured.disk_margin > 0.5


@pytest.mark.parametrize("name", ["slow_modes", "rounded_transfer"])
def test_awkward_transfer_matrices_get_a_controller(name):
    assert_decoupled(ms.design(FAULTS / f"{name}.json"))


def test_a_mode_that_only_rounding_reaches_gets_one_plain_reason():
    result = ms.design(fault("marginal"))
    assert result.reason.endswith("the inputs barely reach the mode at 0.")
    assert result.controller is None and "zero" not in str(result)


@pytest.mark.parametrize("wanted", [0.3, 0.85])
def test_a_bandwidth_below_a_notch_is_met(wanted):
    assert figures(fault("notch"), bandwidth=wanted)[0] == pytest.approx(wanted, rel=0.03)


def test_a_notch_ends_the_bandwidth_and_that_is_said():
    result = ms.design(fault("notch"), bandwidth=2)
    assert result.measured.bandwidths[0] < 1
    assert any("and not 2" in warning for warning in result.warnings)
