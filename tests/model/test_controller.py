import pickle

import numpy as np
import pytest

from morgan_search import Controller, Plant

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
