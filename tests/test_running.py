"""The running controller, in Python and in C, for each kind of design."""

import copy
import ctypes
import json
import pickle
import shutil
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from catalogue import ROOT

import morgan_search as ms
from morgan_search.controllers.robust.given import true_model
from morgan_search.lti.connect import connect
from morgan_search.lti.sampling import sampled
from morgan_search.lti.system import System, bus
from morgan_search.model.controller import Part
from morgan_search.model.requirements import InputLimits
from morgan_search.writers.c_source import c_files

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
FLAGS = "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-Wshadow", "-Wdouble-promotion"

MATRICES = [[0.9, 0.05, 0], [0, 0.8, 0.1], [0.05, 0, 0.85]], [[0.1, 0.05], [0.04, 0.2], [0, 0.1]]
TANKS = ms.Plant(*MATRICES, np.eye(2, 3), dt=0.5)
FED = ms.Plant(*MATRICES, np.eye(2, 3), dt=0.5, Bd=[[0.1], [0], [0.1]], feedforward="all")
COLUMN = ms.load(ROOT / "examples" / "wood_berry.m", sample=1, keep_delays=True)
LIMITS = {"limits": [(-0.5, 1), (-1, 0.8)], "rate_limits": 0.3}
KINDS = {
    "static": (TANKS, {}),
    "low order": (TANKS, {"observer": True, "integral": True}),
    "states": (TANKS, LIMITS),
    "outputs": (TANKS, {"observer": True, "gain_error": 0.1, **LIMITS}),
    "feedforward": (FED, LIMITS),
    "dead time": (COLUMN, LIMITS),
    "pi": (COLUMN, {"form": "pi", **LIMITS}),
}
GOVERNED = ["states", "outputs", "feedforward", "dead time"]
INTEGRATING = ["low order", *GOVERNED, "pi"]


@cache
def designed(kind):
    plant, options = KINDS[kind]
    result = ms.design(plant, **options)
    assert result.verdict == "decouplable", result.reason
    return result


class Loop:
    """A plant in a loop with a step function."""

    def __init__(self, kind, step=None):
        result = designed(kind)
        self.step, model = step or result.controller.start().step, true_model(result.plant)
        model = model if model.discrete else sampled(model, result.controller.dt)
        self.plant = connect([model], (*bus("u", 2), "disturbance[0]"), bus("y", 2))
        self.states, self.fed = result.feedback == "states", len(result.plant.feedforward)
        self.x, self.applied = np.zeros(len(self.plant.A)), np.zeros(2)

    def run(self, count, reference, load=0, disturbance=0, actuator=lambda u: u):
        """The outputs and the inputs. A reference of None follows the outputs."""
        (A, B, C, _), Y, U = self.plant, [], []
        for _ in range(count):
            y = C @ self.x
            measured = [*(self.x if self.states else y), *[disturbance] * self.fed]
            u = self.step(measured, y if reference is None else reference, self.applied)
            self.applied = actuator(u)
            self.x = A @ self.x + B @ [*(self.applied + load), disturbance]
            Y.append(y), U.append(u)
        return np.array(Y), np.array(U)

    def holding(self, u):
        """The outputs at which these inputs hold the plant."""
        A, B, C, _ = self.plant
        return C @ np.linalg.solve(np.eye(len(A)) - A, B[:, :2] @ u)


def compiled(controller, folder, single=False):
    for path, text in c_files(controller, folder / "law.c", single).items():
        path.write_text(text, encoding="utf-8")
    command = ["cc", *FLAGS, "-shared", "-fPIC", "law.c", "-lm", "-o", "law.so"]
    subprocess.run(command, cwd=folder, check=True)
    code, state = ctypes.CDLL(str(folder / "law.so")), ctypes.create_string_buffer(b"x" * 100_000)
    code.law_reset(state)

    def step(*signals):
        real = np.float32 if single else float
        arrays = [None if x is None else np.array(x, real) for x in (*signals, [0, 0])]
        code.law_step(state, *(x if x is None else ctypes.c_void_p(x.ctypes.data) for x in arrays))
        return arrays[-1].astype(float)

    return step


def rough_run(loop):
    """From a running plant, through steps beyond the limits, a load, manual and a weak actuator."""
    loop.applied, far = np.array([0.1, -0.1]), loop.holding([3, -2])
    runs = [
        loop.run(60, far),
        loop.run(60, -far * [1, 0.1], disturbance=0.4),
        loop.run(40, [0, 0], load=2),
        loop.run(20, None, actuator=lambda u: np.array([0.2, 0.1])),
        loop.run(3, [np.nan, 0]),
        loop.run(60, far / 10, actuator=lambda u: u.clip(-0.2, 0.2)),
    ]
    return np.vstack([U for _, U in runs])


@needs_compiler
@pytest.mark.parametrize("kind", KINDS)
def test_the_c_agrees_with_python_over_a_saturating_run(kind, tmp_path):
    controller, expected = designed(kind).controller, rough_run(Loop(kind))
    assert abs(rough_run(Loop(kind, compiled(controller, tmp_path))) - expected).max() < 1e-9
    if controller.limits:
        assert (expected.min(axis=0) == [-0.5, -1]).all() and (expected <= [1, 0.8]).all()


@needs_compiler
def test_single_precision_stays_near_and_within_the_limits(tmp_path):
    controller = designed("outputs").controller
    inputs = rough_run(Loop("outputs", compiled(controller, tmp_path, single=True)))
    assert abs(inputs - rough_run(Loop("outputs"))).max() < 1e-2 and (inputs <= [1, 0.8]).all()
    assert "double" not in (tmp_path / "law.c").read_text()
    rounded = controller.in_single_precision().parts[0].system.B
    assert (rounded == rounded.astype(np.float32)).all()
    assert 0 < abs(rounded - controller.law.parts[0].system.B).max() < 1e-6 * abs(rounded).max()


@needs_compiler
def test_names_stay_comments_and_null_means_that_u_was_applied(tmp_path):
    controller = designed("low order").controller
    hostile = replace(controller, outputs=("*/ int x; /*", "??/\n#error $name\\"))
    step, run = compiled(hostile, tmp_path), controller.start()
    for measured in ([1, 2], [np.inf, 0], [0.5, 1]):
        assert np.allclose(step(measured, [1, 0], None), run.step(measured, [1, 0]), atol=1e-12)


@needs_compiler
def test_the_example_flies_the_drone_at_a_constant_height(tmp_path):
    result = ms.design(ROOT / "examples" / "drone.m", bandwidth=2, limits=1.5, rate_limits=15)
    ms.save(result, tmp_path / "law.c")
    source = ROOT / "examples" / "fly_drone.c"
    subprocess.run(["cc", *FLAGS, "-I.", source, "law.c", "-lm"], cwd=tmp_path, check=True)
    rows = np.loadtxt(subprocess.check_output([tmp_path / "a.out"]).splitlines()[1:])
    assert abs(rows[-1, 1] - 10) < 0.05 and abs(rows[:, 2]).max() < 0.01


def test_what_cannot_be_c_gets_advice(tmp_path):
    continuous = ms.design(([[0, 1], [0, 0]], [0, 1], [1, 0]), bandwidth=2)
    with pytest.raises(ms.InputError, match=r"give --sample 0\.05"):
        ms.save(continuous, tmp_path / "law.c")
    with pytest.raises(ms.InputError, match="--sample"):
        continuous.controller.start()
    with pytest.raises(ms.InputError, match="letters, digits"):
        ms.save(designed("static"), tmp_path / "my-law.c")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", KINDS)
def test_within_the_limits_it_is_the_linear_controller(kind):
    controller = designed(kind).controller
    (A, B, C, D), run, w = controller, controller.start(), np.zeros(controller.order)
    for z in 1e-4 * np.random.default_rng(0).normal(size=(30, len(controller.inputs))):
        assert np.allclose(run.step(z[:-2], z[-2:]), C @ w + D @ z, rtol=1e-8, atol=1e-13)
        w = A @ w + B @ z


@pytest.mark.parametrize("kind", GOVERNED)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_reference_out_of_reach_is_approached_and_moves_no_other_output(kind, sign):
    loop = Loop(kind)
    (there, U), (back, _) = loop.run(300, [sign * 1000, 0]), loop.run(300, [0, 0])
    size = sign * there[-1, 0]
    assert abs(np.vstack([there, back])[:, 1]).max() < 1e-3 * size
    assert np.maximum(U[-1] / [1, 0.8], U[-1] / [-0.5, -1]).max() == pytest.approx(0.98, abs=0.005)
    assert abs(np.diff(U, axis=0)).max() <= 0.3 * designed(kind).controller.dt
    assert abs(back[-1]).max() < 1e-3 * size


@pytest.mark.parametrize("kind", GOVERNED)
def test_the_plan_leaves_a_corner_of_the_limits(kind):
    loop = Loop(kind)
    loop.run(200, loop.holding([5, 4]))
    wanted = loop.holding([-0.4, -0.9])
    assert np.allclose(loop.run(400, wanted)[0][-1], wanted, rtol=1e-2)


def test_the_governor_counts_the_room_that_a_load_takes_or_gives():
    loop = Loop("states")
    loop.run(100, [0, 0], load=np.array([-0.5, 0]))
    Y, _ = loop.run(200, [1000, 0], load=np.array([-0.5, 0]))
    assert abs(Y[:, 1]).max() < 1e-3 * Y[-1, 0]
    wanted = loop.holding([1.3, 0])
    assert np.allclose(loop.run(300, wanted, load=np.array([0.5, 0]))[0][-1], wanted, rtol=1e-3)


def test_the_plan_returns_after_a_disturbance_that_the_limits_cannot_meet():
    loop = Loop("feedforward")
    wanted = loop.holding([0.5, 0.3])
    loop.run(100, wanted)
    loop.run(100, -wanted, disturbance=30)
    assert np.allclose(loop.run(300, -wanted / 2)[0][-1], -wanted / 2, rtol=1e-3)


@pytest.mark.parametrize("kind", INTEGRATING)
def test_a_long_saturation_is_no_worse_than_a_short_one(kind):
    def error_after(count):
        loop = Loop(kind)
        loop.run(count, [0, 0], load=1, actuator=lambda u: u.clip(-0.4, 0.4))
        return abs(loop.run(300, [0, 0], actuator=lambda u: u.clip(-0.4, 0.4))[0])

    short, long = error_after(100), error_after(500)
    assert long.sum() < 1.05 * short.sum() and long[-1].max() < 0.01 * long.max()


@pytest.mark.parametrize("kind", INTEGRATING)
def test_it_returns_from_manual_with_no_bump(kind):
    loop, by_hand = Loop(kind), np.array([0.3, -0.4])
    Y, _ = loop.run(400, None, load=0.1, actuator=lambda u: by_hand)
    assert abs(loop.run(50, Y[-1], load=0.1)[1] - by_hand).max() < 1e-3


@pytest.mark.parametrize("kind", INTEGRATING)
def test_it_takes_over_a_running_plant_with_no_bump(kind):
    loop, by_hand = Loop(kind, lambda *signals: by_hand), np.array([0.3, -0.4])
    Y, _ = loop.run(600, None, load=0.1, disturbance=0.2)
    loop.step = designed(kind).controller.start().step
    assert abs(loop.run(50, Y[-1], load=0.1, disturbance=0.2)[1] - by_hand).max() < 1e-6


def test_a_measurement_that_is_not_finite_holds_the_input_and_leaves_no_trace():
    clean, hit = (designed("dead time").controller.start() for _ in range(2))
    first = hit.step([0.1, 0], [1, 0])
    assert (hit.step([np.nan, 0], [1, 0]) == first).all() and first.any()
    clean.step([0.1, 0], [1, 0])
    assert (hit.step([0.2, 0], [1, 0], [np.nan] * 2) == clean.step([0.2, 0], [1, 0])).all()


def test_whole_values_run_like_deviations_and_a_saved_controller_like_the_first():
    controller = designed("outputs").controller
    saved = ms.Controller.from_dict(json.loads(designed("outputs").to_json())["controller"])
    plain, whole = controller.start(), saved.start(measured=[5, 6], reference=[5, 6], u=[7, 8])
    for k in range(5):
        expected = plain.step([0.1, 0], [9, 0], [0.05 * k, 0]) + np.array([7, 8])
        assert np.allclose(whole.step([5.1, 6], [14, 6], [7 + 0.05 * k, 8]), expected)
        whole = pickle.loads(pickle.dumps(copy.deepcopy(whole)))
    with pytest.raises(ms.InputError, match="measured has 3 values, but the controller needs 2"):
        plain.step([1, 2, 3], [0, 0])


@pytest.mark.parametrize("applied", [False, True])
def test_python_control_simulates_the_limits(applied):
    control = pytest.importorskip("control")
    law = designed("outputs").controller.to_nonlinear(applied=applied)
    limit, names = 0.2 if applied else 9, ["u1_applied", "u2_applied"]
    valve = control.nlsys(
        None, lambda t, x, u, p: u.clip(-limit, limit), inputs=["u1", "u2"], outputs=names, dt=0.5
    )
    plant = control.ss(*System.of(TANKS), dt=0.5, inputs=names, outputs=["y1", "y2"])
    loop = control.interconnect(
        [plant, valve, law], inputs=["y1_ref", "y2_ref"], outputs=["y1", "y2"]
    )
    found = control.input_output_response(loop, np.arange(20) / 2, np.outer([5, 0], np.ones(20)))
    expected, _ = Loop("outputs").run(20, [5, 0], actuator=lambda u: u.clip(-limit, limit))
    assert np.allclose(found.outputs.T, expected)


def test_the_governor_keeps_few_rows_of_a_long_horizon():
    plant, one = ms.Plant([[0.9]], [1], [1], dt=1), np.ones((1, 1))
    ports = ("reference[0]",), ("planned_input[0]",)
    parts = [
        Part("plan", System(0.999 * one, 0.001 * one, -2 * one, 3 * one, 1, (), *ports)),
        Part("feedback", System.gain(one, 1, ports[1], ("u[0]",))),
    ]
    limits = InputLimits((-np.inf,), (1.0,), (np.inf,))
    controller = ms.Controller.from_parts(plant, parts, limits=limits)
    assert len(controller.law.governor.rows) < 20
    assert controller.start().step([0], [-100]) == pytest.approx(-300)
    assert 0 < controller.start().step([0], [100]) <= 0.9
