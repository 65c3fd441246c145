"""`verify` on controllers, their limits, and their pictures."""

import json
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from catalogue import ROOT
from pytest import approx

import morgan_search as ms
from morgan_search.cli.main import run
from morgan_search.model.requirements import InputLimits

COLUMN, DRONE = ROOT / "examples" / "wood_berry.m", ROOT / "examples" / "drone.m"
TANKS = {"A": [[-1, 0.5], [0.2, -2]], "B": [[1, 0.3], [0.1, 1]], "C": [[1, 0], [0, 1]]}
LATE = TANKS | {"InputDelay": [0.5, 0.3]}
KINDS = {
    "plain": (DRONE, {}, {}),
    "pade": (COLUMN, {"pade": 1}, {"integral": True}),
    "dead time": (LATE, {"sample": 0.1}, {"steps": [1, 2], "bandwidth": 1}),
    "pi": (COLUMN, {}, {"form": "pi"}),
    "limits": (TANKS, {}, {"limits": [2, (-1, 3)], "rate_limits": 1, "steps": 1, "single": True}),
    "errors": (TANKS | {"Bd": [[1], [0]]}, {}, {"gain_error": 0.1, "delay_error": 0.05}),
    "delay states": (LATE, {"sample": 0.2}, {"observer": False}),
}


@cache
def designed(kind):
    source, reading, options = KINDS[kind]
    plant = ms.load(source, keep_delays=True, **reading)
    result = ms.design(plant, **options)
    assert result.verdict == "decouplable", result.reason
    return plant, result


def saved(kind):
    return json.loads(designed(kind)[1].to_json())


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_design_verifies_with_its_figures(kind, tmp_path):
    plant, result = designed(kind)
    ms.save(result, path := tmp_path / "saved.json")
    check = ms.verify(plant, path)
    assert check.valid, check.finding
    assert not set(check.unchecked) & set(result.measured.to_dict())
    assert set(check.unchecked) <= set(result.to_dict()) and len(repr(check).splitlines()) < 24


@pytest.mark.parametrize(
    ("kind", "path"),
    [
        *(("plain", [key]) for key in ("disk_margin", "tolerated_error", "delay_margin", "order")),
        ("plain", ["bandwidths", 1]),
        ("plain", ["input_peaks", 1, 0]),
        ("plain", ["loop_poles", 0, 0]),
        ("plain", ["noise_gains", 0]),
        ("plain", ["controllability_indices", 0]),
        ("pade", ["true_delays", "coupling"]),
        ("pi", ["coupling"]),
        ("errors", ["under_errors", "coupling"]),
        ("errors", ["under_errors", "proved"]),
        ("errors", ["disturbance_effects", 0, "share"]),
        ("limits", ["at_limits", 1, "time"]),
    ],
)
def test_a_forged_figure_is_found(kind, path):
    holder = claim = saved(kind)
    for key in path[:-1]:
        holder = holder[key]
    true = holder[path[-1]]
    for forged in (not true if isinstance(true, bool) else 0.9 * true, "high", [true]):
        holder[path[-1]] = forged
        check = ms.verify(designed(kind)[0], claim)
        assert check.valid is False and f"the result's {path[0]} is" in check.finding


def test_what_is_not_checked_is_named():
    claim = saved("plain") | {"stability_required": False}
    check = ms.verify(DRONE, claim)
    assert check.valid and {"stability_required", "transfer_functions"} <= set(check.unchecked)
    assert "Not checked: " in repr(check) and "disk_margin" not in check.unchecked
    assert not ms.verify(DRONE, claim | {"verdict": "not_decouplable"})
    assert "coupling" in ms.verify(DRONE, claim, steps=[1, 2]).unchecked
    weaker = replace(designed("plain")[0], B=0.99 * np.array(designed("plain")[0].B, float))
    elsewhere = ms.verify(weaker, claim, coupling=0.5)
    assert elsewhere.valid and "disk_margin" in elsewhere.unchecked


def test_the_saved_errors_are_the_default_and_options_replace_them():
    plant, result = designed("errors")
    assert ms.verify(plant, result).measured.under_errors.errors == (0.1, 0.05, 0)
    late = ms.verify(plant, result, delay_error=100)
    assert late.valid is False and "it tolerates only" in late.finding
    assert "disturbance" in ms.verify(plant, result, reject=True).finding
    with pytest.raises(ms.InputError, match="gain_error is only for a controller"):
        ms.verify(TANKS, np.zeros((2, 2)), np.eye(2), gain_error=0.1)


def test_the_saved_roles_need_not_be_given_again():
    plant = {"num": [[[1], [2]]], "den": [[[1, 1], [1, 1]]], "delay": [[1, 1]]}
    law = {"A": [], "B": [], "C": [], "D": [[-0.5, -2, 1.5]]}
    roles = {"disturbances": ["u2"], "feedforward": ["u2"], "reject": True}
    claim = {"controller": law, "feedback": "outputs", "requirements": roles}
    assert ms.verify(plant, claim).valid
    with pytest.raises(ms.InputError, match="give the --sensors, --disturbances"):
        ms.verify(plant, claim | {"requirements": {}})


def test_the_command_takes_further_plants(tmp_path, capsys):
    turned = TANKS | {"B": (-np.array(TANKS["B"])).tolist()}
    for name, data in (("first", TANKS), ("turned", turned), ("saved", saved("limits"))):
        (tmp_path / f"{name}.json").write_text(json.dumps(data))
    first, turned, result = (
        str(tmp_path / f"{name}.json") for name in ("first", "turned", "saved")
    )
    assert run(["verify", first, first, result, "--gain-error", "5%"]) == 0
    assert run(["verify", first, turned, result]) == 1
    assert "not stable at operating point 2" in capsys.readouterr().out


def test_a_loop_that_the_true_delays_make_unstable_is_invalid():
    plant = ms.load({"num": [[[1]]], "den": [[[1, 0]]], "delay": [[1]]}, pade=1)
    gain = {"A": [], "B": [], "C": [], "D": [[-1.7, 1.7]]}
    check = ms.verify(plant, {"controller": gain, "feedback": "outputs"})
    assert check.valid is False and "not with the true delays" in check.finding
    assert "true delays" in ms.verify(*designed("pade")).finding


def clipped(pole, gain, limits, **options):
    """A lag that is given in discrete time, under a gain behind a clip."""
    plant = ms.Plant([[pole]], [1], [1], dt=0.5)
    law = ms.Controller.for_plant(plant, [], [], [], [[-gain, gain + 1 - pole]])
    return ms.verify(plant, law, limits=limits, **options)


def test_the_largest_step_and_the_time_of_the_given_one():
    [found] = clipped(0.9, 0.9, "-0.1:0.2", steps=1).measured.at_limits
    assert (found.lowest, found.highest, found.input_beyond) == (approx(-1), approx(2), None)
    assert found.time == 0.5 * math.ceil(math.log(0.51) / math.log(0.9))
    [ramp] = clipped(1, 1, 0.1, steps=3).measured.at_limits
    assert (ramp.highest, ramp.time) == (math.inf, 15)


def test_limits_bring_warnings_that_name_the_signals():
    far = clipped(0.9, 0.9, 0.2, steps=3)
    assert far.valid and "u1 is at its limit when y1 reaches 2" in far.warnings[-1]
    assert "a step of 3 is not reached" in repr(far)
    assert "region from which it can recover" in clipped(1.1, 0.5, 1).warnings[-1]


def test_a_controller_that_leaves_the_saved_limits_is_invalid():
    plant, result = designed("limits")
    free = InputLimits((-9, -9), (9, 9), (math.inf,) * 2)
    forged = replace(result, controller=replace(result.controller, limits=free))
    assert "limits are not those" in ms.verify(plant, forged).finding
    assert "leaves its limits" in ms.verify(plant, forged, steps=4).finding


@pytest.mark.parametrize("kind", ["pade", "dead time", "errors"])
def test_the_picture_shows_the_reported_peaks_in_bands(kind):
    pytest.importorskip("matplotlib")
    result = designed(kind)[1]
    panels, steps = ms.plot(result).axes, result.requirements.steps or (1, 1)
    for j, inputs in enumerate(panels[1:4:2]):
        drawn = [abs(line.get_ydata()).max() / steps[j] for line in inputs.lines[1:]]
        assert drawn == approx([row[j] for row in result.measured.input_peaks], rel=0.011)
        assert len(inputs.collections) == 2
    titles = " ".join(panel.get_title() for panel in panels)
    assert titles.count("unit load") == 2 and ("unit step in d" in titles) == (kind == "errors")


def test_the_picture_has_the_limits():
    pytest.importorskip("matplotlib")
    inputs = ms.plot(designed("limits")[1]).axes[3]
    dotted = {line.get_ydata()[0] for line in inputs.lines if line.get_linestyle() == ":"}
    assert {-1, 3} <= dotted <= {-2, 2, -1, 3}
