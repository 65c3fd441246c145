import json
import pickle
from dataclasses import replace
from functools import reduce
from operator import getitem

import numpy as np
import pytest

from morgan_search import Controller, InputError, Plant
from morgan_search.lti.system import System
from morgan_search.model.controller import Part
from morgan_search.model.requirements import InputLimits

CART = Plant([[0, 1], [0, 0]], [0, 1], [1, 0], states=["p", "v"], inputs=["f"], outputs=["pos"])
LEAD = Controller.for_plant(CART, [[-3]], [[1, 0]], [[8]], [[-3, 1 / 3]], feedback="outputs")


def test_static_feedback_has_empty_matrices():
    static = Controller.for_plant(CART, [], [], [], [[-2, -3, 2]])
    assert [m.shape for m in (static.A, static.B, static.C)] == [(0, 0), (0, 3), (1, 0)]
    data = static.to_dict()
    assert (data["A"], data["B"], data["C"]) == ([], [], [[]])
    assert data["inputs"] == ["p", "v", "pos_ref"]


def test_a_pickled_controller_is_equal_and_read_only():
    copy = pickle.loads(pickle.dumps(LEAD, protocol=4))
    assert copy == LEAD and hash(copy) == hash(LEAD)
    with pytest.raises(ValueError, match="read-only"):
        copy.A[0, 0] = 1


def test_a_transposed_matrix_is_refused():
    with pytest.raises(ValueError, match="controller's D"):
        Controller.for_plant(CART, [], [], [], [[-2], [-3], [2]])


def test_python_control_joins_it_to_the_plant_by_name():
    control = pytest.importorskip("control")
    cart = control.ss([[0, 1], [0, 0]], [[0], [1]], [[1, 0]], 0, inputs=["f"], outputs=["pos"])
    loop = control.interconnect([cart, LEAD.to_control()], inputs="pos_ref", outputs="pos")
    assert np.allclose(np.poly(loop.A), [1, 3, 3, 1])
    assert loop.dcgain() == pytest.approx(1)


@pytest.mark.parametrize("outputs", [["a", "a_ref"], ["-a", "b"], ["a.b", "a_b"], ["-f", "g"]])
def test_awkward_names_do_not_break_interconnect(outputs):
    control = pytest.importorskip("control")
    plant = Plant(-np.eye(2), np.eye(2), np.eye(2), inputs=["-f", "a_ref_2"], outputs=outputs)
    gains = np.hstack([-np.eye(2), 2 * np.eye(2)])
    law = Controller.for_plant(plant, [], [], [], gains, feedback="outputs")
    model = control.ss(*System.of(plant), inputs=law.outputs, outputs=law.inputs[:2])
    loop = control.interconnect(
        [model, law.to_control()], inputs=list(law.inputs[2:]), outputs=list(law.inputs[:2])
    )
    assert np.allclose(loop.dcgain(), np.eye(2))


def smith_predictor():
    plant = Plant([[0.5]], [1], [1], dt=0.1)
    ports = ("measured[0]", "reference[0]", "model"), ("u[0]",)
    model = System(*np.array([[[0.5]], [[1]], [[1]], [[0]]]), 0.1, (), ("applied[0]",), ("model",))
    parts = (
        Part("model", replace(model, delays=(2,))),
        Part("gain", System.gain([[-0.2, 0.5, 0.2]], 0.1, *ports)),
    )
    limits = InputLimits((-1.0,), (np.inf,), (2.0,))
    return Controller.from_parts(plant, parts, feedback="outputs", limits=limits)


def test_parts_and_limits_survive_json_and_pickling():
    controller = smith_predictor()
    assert controller.order == 3 and controller.sizes == (1, 1, 1)
    text = json.dumps(controller.to_dict(), allow_nan=False)
    for copy in (Controller.from_dict(json.loads(text)), pickle.loads(pickle.dumps(controller))):
        assert copy == controller and copy.limits == controller.limits
        assert copy.parts[0].system.delays == (2,)
    assert replace(controller, limits=None) != controller


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["A"], [[1, 2]], "controller.states has 3 names"),
        (["D"], [[1, None]], "controller.D must be a matrix of finite"),
        (["D"], [[1], [2]], "controller.D must be 1×2"),
        (["inputs"], "ab", "list of names"),
        (["n_references"], 3, "n_references"),
        (["limits", "low"], [1], "leave u1 no room"),
        (["limits", "rates"], [], "for each input"),
        (["parts"], 1, "must be a list"),
        (["parts", 0, "delays"], [10**9], "they have 1000000001 states"),
        (["parts", 0, "delays"], [0.5], "whole number"),
        (["parts", 0, "inputs"], ["other"], "nothing writes"),
        (["parts", 1, "inputs", 2], "applied[0]", "before it is known"),
        (["parts", 1, "name"], "plan", "must come first"),
        (["parts", 1, "D"], [[-0.2, 0.6, 0.2]], "do not make the controller's B"),
    ],
)
def test_a_damaged_controller_is_refused_with_the_place(path, value, message):
    data = smith_predictor().to_dict()
    reduce(getitem, path[:-1], data)[path[-1]] = value
    with pytest.raises(InputError, match=message):
        Controller.from_dict(data)
