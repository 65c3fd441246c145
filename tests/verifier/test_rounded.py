"""Exact gains, rounded to doubles."""

import math
import warnings

import numpy as np
import pytest
from pytest import approx

import morgan_search as ms
from morgan_search.verifier.measured.frequency import coupling_ratios
from morgan_search.verifier.measured.rounded import MAX_COUPLING, RoundedCheck, check_rounded

PAIR = ms.Plant(np.zeros((2, 2)), np.eye(2), np.eye(2))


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
    """H = [[1/(s + 1), 0], [0.001/(s + 4), 200/(s + 4)]], and all peaks are at DC."""
    plant = ms.Plant(np.eye(2), np.eye(2), np.eye(2))
    found = check_rounded(plant, -np.diag([2.0, 5]), np.array([[1, 0], [1e-3, 200]]))
    assert found == RoundedCheck(200, approx(0.001 / 4, rel=1e-3), 1, (2, 1))
    assert check_rounded(plant, -np.diag([2.0, 5]), np.eye(2)).largest_gain == 5


def test_coupling_is_counted_against_the_output_of_its_reference():
    lags = ms.Plant([[-1, 1], [0, -1]], [[0, 0], [1, 0]], [[3, 0], [0, 0]], [[0, 1e-3], [0, 70]])
    found = check_rounded(lags, np.zeros((2, 2)), np.eye(2))
    assert (found.coupling, found.worst) == (approx(1e-3 / 70), (1, 2))
    assert check_rounded(lags, np.zeros((2, 2)), np.eye(2), [(0, 1)]).coupling == 0


def test_a_disturbance_counts_against_the_terms_that_cancel():
    """Without H the state is 4d/(s + 2), and y = 3x. With it, one part in a thousand is left."""
    lag = ms.Plant([[0]], [[1]], [[3]], Bd=[[4]], feedforward="all")
    F, G = np.array([[-2.0]]), np.eye(1)
    assert check_rounded(lag, F, G, H=np.array([[-3.996]])).coupling == approx(1e-3)
    assert check_rounded(lag, F, G, H=np.array([[-4.0]])) == RoundedCheck(4, 0, 2)
    direct = ms.Plant([[0]], [[1, 0]], [[3]], [[0, 1]], Bd=[[0]], Dd=[[-2]], feedforward="all")
    F, G, H = np.array([[-2.0], [0]]), np.array([[1.0], [0]]), np.array([[0], [1.5]])
    assert check_rounded(direct, F, G, H=H).coupling == approx(0.25)


def test_the_feedback_acts_through_the_feedthrough():
    through = ms.Plant([[-1]], [[1, 0]], [[1], [1]], [[0, 0], [0, 1]])
    assert check_rounded(through, np.array([[0], [-1.0]]), np.eye(2)).coupling == 0


def test_rounded_gains_in_discrete_time():
    """The second state reaches both outputs, and its pole is the nearest to the circle."""
    plant = ms.Plant(np.diag([0.5, -0.9]), [[1, 0], [0, 1]], [[1, 0.01], [0, 1]], dt=1)
    found = check_rounded(plant, np.zeros((2, 2)), np.eye(2))
    assert (found.coupling, found.stability_margin) == approx((0.01, 0.1), rel=1e-3)


def test_gains_beyond_the_doubles_survive_nothing():
    found = check_rounded(PAIR, np.full((2, 2), math.inf), np.eye(2))
    assert found == RoundedCheck(math.inf, math.inf, -math.inf)


def test_a_dead_channel_has_infinite_coupling_and_raises_no_warning():
    with warnings.catch_warnings(action="error"):
        assert check_rounded(PAIR, -np.eye(2), np.zeros((2, 2))).coupling == math.inf
        assert coupling_ratios(np.zeros((1, 2, 2))).min() == math.inf
