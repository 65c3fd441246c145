"""Loops whose figures are known in closed form."""

import math

import numpy as np
import pytest
from scipy import linalg

import morgan_search as ms
from morgan_search.verifier.measured.frequency import Response, StateSpace, response
from morgan_search.verifier.measured.measurements import measure

PAIR = ms.Plant(np.zeros((2, 2)), np.eye(2), np.eye(2))


def static(plant, *gains, feedback="states"):
    controller = ms.Controller.for_plant(plant, [], [], [], np.hstack(gains), feedback=feedback)
    return measure(plant, controller, feedback)


def test_two_lags_with_a_cross_term():
    found = static(PAIR, -np.diag([2, 5]), [[2, 0], [0.05, 10]])
    assert found.stable and found.poles == (-2, -5)
    assert (found.coupling, found.worst) == (pytest.approx(0.01), (2, 1))
    assert found.bandwidths == pytest.approx((2, 5), rel=0.01)
    assert np.allclose(found.dc_gain, [[1, 0], [0.01, 2]])
    assert np.allclose(found.input_peaks, [[2, 0], [0.05, 10]])
    assert found.fault(PAIR, 0.011) is None
    assert "from the reference of y1 to y2 is 0.01" in found.fault(PAIR, 0.009)


def test_a_reference_that_moves_nothing_is_a_fault():
    assert "does not move" in static(PAIR, -np.eye(2), np.diag([1, 0])).fault(PAIR, 0.5)


def test_a_narrow_resonance_in_the_coupling_is_not_missed():
    A = linalg.block_diag(-1, -1, [[-1e-6, 3.3], [-3.3, -1e-6]])
    plant = ms.Plant(A, [[1, 0], [0, 1], [1, 0], [0, 0]], [[1, 0, 0, 0], [0, 1, 2e-7, 0]])
    assert static(plant, np.zeros((2, 4)), np.eye(2)).coupling == pytest.approx(0.1, rel=0.01)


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
    assert found.tolerated_error == pytest.approx(0.5)
    assert found.disk_margin == pytest.approx(1)
    assert found.bandwidths[0] == pytest.approx(0.448 if dt else 2, rel=0.01)


def test_a_loop_that_rounding_can_break_is_a_fault():
    plant = ms.Plant([[1e13]], [1], [1])
    assert "rounding" in static(plant, [[-1e13 - 1, 1]]).fault(plant, 0.1)


def test_an_input_peak_after_the_start_is_found():
    plant = ms.Plant([[0, 1], [0, 0]], [0, 1], [1, 0])
    controller = ms.Controller.for_plant(plant, [[-1]], [[0, 0, 1]], [[1]], [[-1, -2, 0]])
    times = np.linspace(0, 10, 10_000)  # u = s² / (s + 1)³ of the step
    peak = abs((times - times**2 / 2) * np.exp(-times)).max()
    assert measure(plant, controller, "states").input_peaks[0][0] == pytest.approx(peak, rel=0.01)


def test_output_feedback_through_a_feedthrough():
    # P = (s + 2) / (s + 1) under u = v − y gives (s + 2) / (2s + 3).
    found = static(ms.Plant([[-1]], [1], [1], [1]), [[-1, 1]], feedback="outputs")
    assert (found.poles[0], found.dc_gain[0][0]) == pytest.approx((-1.5, 2 / 3))


@pytest.mark.parametrize(("gain", "stable"), [(1.5, True), (1.65, False)])
def test_the_true_delay_decides_stability(gain, stable):
    # exp(−s) / s is stable up to a gain of π/2, and its approximant up to 2.
    plant = ms.load({"num": [[[1]]], "den": [[[1, 0]]], "delay": [[1]]}, pade=1)
    found = static(plant, [[-gain, gain]], feedback="outputs")
    assert found.stable and found.true_delays.stable == stable == (gain < math.pi / 2)


def test_the_true_delay_shows_coupling_that_its_approximant_hides():
    # The controller cancels the approximant (2 − s) / (2 + s) of the cross term.
    lag = [1, 1]
    transfer = {"num": [[[1], [0]], [[1], [1]]], "den": [[lag] * 2] * 2, "delay": [[0, 0], [1, 0]]}
    plant = ms.load(transfer, pade=1)
    matrices = [[-2]], [[0, 0, 1, 0]], [[0], [-4]], [[0, 0, 1, 0], [0, 0, 1, 1]]
    found = measure(plant, ms.Controller.for_plant(plant, *matrices, feedback="outputs"), "outputs")
    s = 1j * np.linspace(0, 20, 2000)
    true = abs((np.exp(-s) - (2 - s) / (2 + s)) / (s + 1)).max()
    assert found.coupling < 1e-12 and found.true_delays.coupling == pytest.approx(true, rel=0.01)


def test_the_schur_form_gives_the_response_of_a_large_system():
    rng = np.random.default_rng(0)
    system = StateSpace(*(rng.normal(size=s) for s in ((40, 40), (40, 3), (2, 40), (2, 3))))
    points = 1j * np.geomspace(0.1, 10, 7)
    assert np.allclose(Response(system)(points), response(system, points))
