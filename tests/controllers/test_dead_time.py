"""Designs for plants with delays. Loops are closed around the exact plant with delay states."""

from functools import cache

import numpy as np
import pytest
from catalogue import ROOT
from loops import Loop, assert_decoupled

import morgan_search as ms
from morgan_search.controllers.robust import search

COLUMN = ROOT / "examples" / "wood_berry.m"
LAGS = [[[10, 1], [8, 1]], [[6, 1], [5, 1]]]


def process(gains, delay, den=LAGS):
    return {"num": [[[k] for k in row] for row in gains], "den": den, "delay": delay}


@pytest.fixture(autouse=True)
def short_tuning(monkeypatch):
    """These properties need no more. The benchmark and the manual's examples tune in full."""
    monkeypatch.setattr(search, "_STEPS", 16)
    monkeypatch.setattr(search, "_RETRIES", 0)


@cache
def column():
    return ms.design(COLUMN)


def closed(result, source):
    given = ms.load(source, sample=None if result.plant.dt else result.controller.dt)
    return assert_decoupled(result, given)


def step(loop, count):
    x, values = np.zeros((len(loop.rates), loop.m)), []
    for _ in range(count):
        both = np.vstack([x, np.eye(loop.m)])
        x, values = loop.rates @ both, [*values, loop.y @ both]
    return np.array(values)


def test_a_process_needs_no_options_and_each_channel_is_as_early_as_it_can_be():
    result = column()
    y, period = step(closed(result, COLUMN), 200), result.controller.dt
    assert result.rationale.dead_times == (1, 3) and f"a period of {period:g}" in str(result)
    starts = [np.flatnonzero(abs(y[:, i, i]) > 1e-6)[0] * period for i in range(2)]
    assert starts == pytest.approx([1 + period, 3 + period])
    assert np.allclose(y[-1], np.eye(2), atol=1e-6) and result.measured.between_samples < 0.02
    assert (result.requirements.gain_error, result.requirements.delay_share) == (0.1, 0.1)
    assert result.closed_loop().dt == period


@pytest.mark.parametrize(("gain", "stretch"), [(1.2, 1.2), (0.8, 0.8), (1.2, 0.8)])
def test_it_leaves_no_offset_with_wrong_gains_and_dead_times(gain, stretch):
    gains, delays = np.array([[12.8, -18.9], [6.6, -19.4]]), np.array([[1, 3], [7, 3]])
    den = [[[16.7, 1], [21, 1]], [[10.9, 1], [14.4, 1]]]
    other = process((gain * gains).round(9).tolist(), (stretch * delays).round(9).tolist(), den)
    loop = Loop(column(), ms.load(other, sample=column().controller.dt))
    assert loop.stable and abs(step(loop, 200)[-1] - np.eye(2)).max() < 0.02


def test_the_inputs_stay_moderate_and_the_delays_stay_delays():
    steady = abs(np.linalg.inv([[12.8, -18.9], [6.6, -19.4]])).max(axis=1)
    assert (np.max(column().measured.input_peaks, axis=1) < 4.1 * steady).all()
    states = sum(len(part.system.A) for part in column().controller.parts)
    assert states == column().controller.order - column().rationale.order.delays < 22


PLANTS = {
    "part of a sample": process([[1, 0.5], [0.3, 1]], [[1.13, 2.07], [2.49, 0.97]]),
    "the pairing needs added delay": process([[1, 0.5], [0.3, 1]], [[2, 1], [4, 1]]),
    "an unstable zero": process(
        [[1, 2], [2, 1]], [[1, 2], [2, 1]], [[[3, 1], [20, 1]], [[20, 1], [3, 1]]]
    ),
    "a level": process([[0.2, -0.1], [1, 2]], [[1, 2], [2, 1]], [[[1, 0]] * 2, LAGS[1]]),
    "one integrator, two delays": process(
        [[0.2, -1], [0.1, 2]], [[1, 2], [2, 1]], [[[1, 0], [8, 1]], [[1, 0], [5, 1]]]
    ),
    "a spare input": process([[1, 0.5, 2]], [[3, 1, 2]], [[[10, 1], [8, 1], [6, 1]]]),
}


@pytest.mark.parametrize("name", PLANTS)
def test_plants_of_each_kind(name):
    result = ms.design(ms.load(PLANTS[name], sample=0.5, keep_delays=True))
    loop = Loop(result, ms.load(PLANTS[name], sample=0.5))
    assert result.verdict == "decouplable", result.reason
    y = step(loop, 600)
    assert abs(y * (1 - np.eye(loop.m))).max() < 1e-3 and np.allclose(
        y[-1], np.eye(loop.m), atol=0.01
    )
    if "added" in name:
        assert result.rationale.dead_times == (2, 2)


def test_a_long_delay_of_whole_samples():
    source = {"num": [0.1], "den": [1, -0.9], "dt": 1, "InputDelay": 70}
    result = ms.design(source)
    assert closed(result, source) and result.rationale.dead_times == (70,)


def test_a_disturbance_that_is_later_than_the_input_is_fed_forward_exactly():
    source = process([[1, 0.5]], [[1, 2.5]], LAGS[:1])
    fed, unfed = (ms.design(source, disturbances="2", feedforward=f) for f in ("all", None))
    assert fed.measured.disturbances[0].share < 1e-4 < 0.05 < unfed.measured.disturbances[0].share


def test_too_many_samples_of_delay_get_one_clear_message():
    with pytest.raises(ms.InputError, match=r"10,000 samples long.*limit is 1,200; give --sample"):
        ms.design(ms.load(COLUMN, sample=0.001, keep_delays=True))


def test_a_plant_whose_rank_comes_from_its_delays_gets_no_no():
    source = process([[1, 1], [1, 1]], [[0, 1], [1, 0]], [[[5, 1]] * 2] * 2)
    assert ms.design(source, time_limit=20).verdict != "not_decouplable"
