"""PI loops behind a decoupler."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import morgan_search as ms
from morgan_search.controllers.pi.decouplers import inverted
from morgan_search.controllers.pi.form import NoPiForm, pi_form
from morgan_search.controllers.pi.process import process_of
from morgan_search.questions.designing.request import read_requirements


@pytest.fixture
def load(tmp_path):
    def plant(gains, den, delay=None, **options):
        num = [[k if isinstance(k, list) else [k] for k in row] for row in gains]
        den = [[d if isinstance(d, list) else [d, 1] for d in row] for row in den]
        path = tmp_path / "plant.json"
        path.write_text(json.dumps({"num": num, "den": den} | ({"delay": delay} if delay else {})))
        return ms.load(path, keep_delays=True, **options)

    return plant


def table_of(plant, **options):
    return pi_form(plant, read_requirements(plant, form="pi", gain_error=0.1, **options))


def designed(plant, **options):
    result = ms.design(plant, form="pi", **options)
    assert result.verdict == "decouplable", result.reason
    return result


GAINS, LAGS = [[2, 1], [-1, 4]], [[10, 12], [9, 8]]


def test_the_elements_are_the_quotients_and_the_pairing_follows_the_plant(load):
    plant = load([[1, 2], [4, -1]], [[12, 10], [8, 9]], [[3, 1], [2, 5]], sample=0.5)
    _, table = table_of(plant)
    assert [loop.input for loop in table.loops] == [1, 0] and table.decoupler == "inverted"
    assert table.elements == ((1, "applied", 0, -0.5, 10, 12, 2), (0, "applied", 1, 0.25, 8, 9, 3))
    assert table.relative_gains == ((0.111, 0.889), (0.889, 0.111))


def test_the_least_dead_time_is_added(load):
    result = designed(load([[2, 1.5], [-3, 4]], LAGS, [[3, 1], [6, 2]], sample=0.25))
    assert [loop.added_dead_time for loop in result.pi.loops] == [0, 2]
    assert result.measured.coupling < 0.1


def test_a_lag_is_added_where_a_quotient_is_improper(load):
    den = [[[50, 15, 1], 10], [[45, 14, 1], 9]]
    plant = load([[2, 1.5], [-3, 4]], den, [[1, 2], [2, 1]])
    table = next(inverted(process_of(plant, read_requirements(plant, form="pi")), (0, 1)))
    assert [loop.added_lag for loop in table.loops] == pytest.approx([0, 5], rel=0.1)
    assert [element.source for element in table.elements] == ["demand", "applied"]


def by_the_table(table, signals):
    """The law as the manual words it, for two loops with a measured disturbance."""
    T, count = table.period, len(signals)
    seen = {name: np.zeros((count, 2)) for name in ("applied", "demand", "pi")}
    seen["disturbance"], integral, u = signals[:, 2:3], np.zeros(2), np.zeros((count, 2))
    outputs = {}

    def element(key, source, k, gain, lead, lag, dead_time):
        zero, pole = (np.exp(-T / time) if time else 0 for time in (lead, lag))
        now, before = (source[n] if (n := k - round(dead_time / T) - i) >= 0 else 0 for i in (0, 1))
        moved = gain * (1 - pole) / (1 - zero) * (now - zero * before)
        outputs[key] = pole * outputs.get(key, 0) + moved
        return outputs[key]

    for k, (y, _, r, applied) in enumerate(np.split(row, [2, 3, 5]) for row in signals):
        for i, loop in enumerate(table.loops):
            seen["pi"][k, i] = loop.gain * (loop.setpoint_weight * r[i] - y[i]) + integral[i]
            seen["demand"][k, loop.input] = seen["pi"][k, i]
        for e in table.elements:
            seen["demand"][k, e.input] += element(e, seen[e.source][:, e.place], k, *e[3:])
        for loop in table.loops:
            added = 1, 0, loop.added_lag, loop.added_dead_time
            u[k, loop.input] = element(loop, seen["demand"][:, loop.input], k, *added)
        seen["applied"][k] = applied
        for i, loop in enumerate(table.loops):
            integral[i] += T * loop.gain / loop.integral_time * (r[i] - y[i])
            integral[i] += T / loop.tracking_time * np.dot(table.tracking[i], applied - u[k])
    return u


@pytest.mark.parametrize(
    ("gains", "lags", "decouplers"),
    [
        ([[2, 1.5, 1], [-3, 4, 2]], [[10, 12, 7], [9, 8, 11]], {"inverted"}),
        ([[1, 1, 1], [[20, 1], 2, 3]], [[[100, 20, 1]] * 3] * 2, {"forward", "static"}),
    ],
)
def test_the_sampled_law_is_the_table(load, gains, lags, decouplers):
    delays = [[3, 1, 5], [6, 2, 6]] if "inverted" in decouplers else [[1, 1, 5], [1, 1, 6]]
    plant = load(gains, lags, delays, sample=0.5, disturbances=[3], feedforward="all")
    controller, table = table_of(plant)
    assert table.decoupler in decouplers
    assert any(element.source == "disturbance" for element in table.elements)
    signals, run = np.random.default_rng(0).normal(size=(60, 7)), controller.start()
    applied = [None, *signals[:-1, 5:]]
    found = [run.step(row[:3], row[3:5], last) for row, last in zip(signals, applied, strict=True)]
    assert np.allclose(found, by_the_table(table, signals), atol=1e-10)


def test_feedforward_is_the_quotient_of_the_elements(load):
    gains, lags, delays = [[2, 1, 3], [-1, 4, 2]], [[10, 12, 7], [9, 8, 11]], [[1, 3, 5], [4, 2, 3]]
    _, table = table_of(load(gains, lags, delays, sample=0.5, disturbances=[3], feedforward="all"))
    expected = (0, "disturbance", 0, -1.5, 10, 7, 4), (1, "disturbance", 0, -0.5, 8, 11, 1)
    assert table.elements[2:] == expected


def test_a_zero_in_the_right_half_plane_brings_the_fallback_and_the_report_says_so(load):
    result = designed(load([[1, 1], [[2, 1], 2]], [[[1, 2, 1]] * 2] * 2))
    assert result.pi.decoupler != "inverted" and "since an inverted decoupler" in str(result)


@pytest.mark.parametrize(
    ("gains", "den", "delay"),
    [
        (GAINS, [[[20, 0], [20, 0]], [9, 8]], [[1, 3], [4, 2]]),
        ([[2, 1, 0.1], [-1, 4, 0.1]], [[10, 12, 5], [9, 8, 5]], [[1, 3, 9], [4, 2, 9]]),
        (GAINS, LAGS, None),
    ],
    ids=["level", "spare input", "no delays"],
)
def test_other_kinds_of_plant_are_decoupled(load, gains, den, delay):
    assert designed(load(gains, den, delay)).measured.coupling < 0.05


def test_a_decoupler_that_would_ring_gets_less_lead(load):
    # The exact quotients form a loop whose gain is 0.98 at high frequencies.
    _, table = table_of(load([[2, 1], [0.98, 2]], [[10, 5], [5, 10]], [[1, 3], [4, 2]]))
    assert np.prod([e.gain * e.lead / e.lag for e in table.elements]) < 0.85


def test_a_bandwidth_is_met(load):
    result = designed(load(GAINS, LAGS, [[1, 3], [4, 2]]), bandwidth=[0.2, 0.05])
    assert result.measured.bandwidths == pytest.approx([0.2, 0.05], rel=0.1)


def test_larger_errors_get_lower_gains_and_units_change_nothing(load):
    plant, delays = load(GAINS, LAGS, [[4, 6], [7, 5]]), [[240, 360], [420, 300]]
    required = read_requirements(plant, form="pi", gain_error=0.1)
    usual, careful = (
        np.array([loop[1:3] for loop in pi_form(plant, r)[1].loops])
        for r in (required, replace(required, gain_error=0.5, delay_share=0.5))
    )
    assert (careful[:, 0] < 0.8 * usual[:, 0]).all()
    _, other = table_of(load([[2000, 1000], [-1, 4]], (60 * np.array(LAGS)).tolist(), delays))
    assert np.allclose(
        [loop[1:3] for loop in other.loops] / usual, [[1e-3, 60], [1, 60]], rtol=0.25
    )


@pytest.mark.parametrize(
    ("gains", "den", "reason"),
    [
        (GAINS, [[[10, -1], 12], [9, 8]], "unstable"),
        (GAINS, [[[1, 0, 0], 12], [9, 8]], "y1 integrates twice"),
        ([[1, 2], [2, 4]], LAGS, "apart in the steady state"),
        ([[[1, 0], [1, 0]], [2, 4]], LAGS, "no input moves y1"),
    ],
)
def test_a_plant_that_pi_loops_cannot_hold_gets_the_reason(load, gains, den, reason):
    with pytest.raises(NoPiForm, match=reason):
        table_of(load(gains, den))


def test_the_report_the_json_and_the_csv_hold_the_same_table(load, tmp_path):
    result = designed(load(GAINS, LAGS, [[1, 3], [4, 2]], sample=0.5))
    ms.save(result, tmp_path / "table.csv")
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))
    data = json.loads(result.to_json())["pi"]
    assert [row["block"] for row in rows] == ["PI", "PI", "decoupler", "decoupler"]
    for row, block in zip(rows, data["loops"] + data["elements"], strict=True):
        assert float(row["gain"]) == block["gain"] and f"{block['gain']:g}" in str(result)
    assert (rows[2]["from"], rows[2]["to"], rows[2]["dead_time"]) == ("applied u2", "u1", "2.0")
