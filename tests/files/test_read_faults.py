"""Inputs that were once misread, or read without a word."""

import errno
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from responses import has_response, response
from scipy import signal

from morgan_search import InputError, Plant, load, solve
from morgan_search.writers.atomic import write_atomically

FAULTS = Path(__file__).with_name("faults")
CART = {"A": [[0, 1], [-2, -3]], "B": [[0], [1]], "C": [[1, 0]]}
MATRICES = "A = [0 1; -2 -3]; B = [0 1; 1 0]; C = [1 0; 1 1];\n"


def test_a_disturbance_is_no_actuator():
    result = solve(FAULTS / "mpc_disturbance.m")
    assert (result.verdict, result.plant.disturbances) == ("not_decouplable", ("u2",))


def test_the_states_after_tustins_rule_are_not_the_plants(write):
    loose = write("p.m", MATRICES + "[A, B, C, D] = c2dm(A, B, C, 0, 1, 'tustin'); Ts = 1;")
    for plant in map(load, (FAULTS / "tustin_states.m", loose)):
        assert (plant.states_measurable, plant.states) == (False, ("x1", "x2"))
        assert any("Tustin" in note for note in plant.notes)
    assert load(write("p.m", MATRICES + "d = c2d(ss(A, B, C, 0), 1, 'tustin');")).states_measurable


def test_one_name_stands_for_a_vector():
    plant = load(FAULTS / "vector_name.m")
    assert plant.inputs == plant.select("u").inputs == ("u(1)", "u(2)")


def test_where_octave_differs_the_reading_is_named(write):
    plant = load(FAULTS / "octave_zinv.m")
    assert has_response(plant, lambda z: [[(z**2 + 2 * z) / (z**2 + 3 * z + 5)]])
    assert "as in MATLAB. Octave" in plant.notes[0]
    plant = load(FAULTS / "sign_continuation.m")
    assert (plant.B, "as in MATLAB. Octave" in plant.notes[0]) == (((-1,),), True)
    for script in (
        "G = filt([1 2], [1 3 5], 0.1);",
        "G = tf([1 2 0], [1 3 5], 0.1, 'Variable', 'z^-1');",
        "A = -1; C = 1; B = [1 - ...\n2]; unused = [1 -...\n2];",
    ):
        assert not any("Octave" in note for note in load(write("p.m", script)).notes)


@pytest.mark.parametrize("zeros", [[], [-1], [-1, -4]])
def test_a_tuple_of_zeros_poles_and_gain(zeros):
    plant = load((zeros, np.array([-2 + 1j, -2 - 1j, -3]), 5))
    assert plant.dt == 0
    assert has_response(
        plant, lambda s: [[5 * np.prod(s - np.array(zeros)) / ((s + 2) ** 2 + 1) / (s + 3)]]
    )
    assert has_response(load(([1, 2], [1, 3, 5])), lambda s: [[(s + 2) / (s**2 + 3 * s + 5)]])


def test_an_unspecified_period_in_an_archive(tmp_path):
    np.savez(tmp_path / "p.npz", **CART, dt=-1)
    assert load(tmp_path / "p.npz").dt is True


def test_an_e_of_another_shape_is_not_dropped_in_silence(write, refusal):
    assert "E is 2×1, but must be 2×2" in refusal(CART | {"E": [[1], [2]]})
    assert "E is not 2×2" in load(CART | {"E": 2}).notes[0]
    assert "E is not 2×2" in load(write("p.m", MATRICES + "E = [1; 2];")).notes[0]
    assert load(write("p.m", "E = 210e9;" + MATRICES)).notes == ()


def test_a_connection_of_descriptor_models_hides_its_matrices(write, refusal):
    script = "G = 2*dss([-1 0; 0 -2], eye(2), eye(2), 0, [2 0; 0 4]);"
    assert has_response(
        load(write("p.m", script)), lambda s: np.diag([2 / (2 * s + 1), 1 / (2 * s + 1)])
    )
    assert "not understood" in refusal(write("p.m", script + "G.b = [1 0; 1 1];"))


def test_noise_in_coefficients_is_taken_out_for_design_alone():
    path = FAULTS / "rounded_transfer.json"
    plant, true = load(path, keep_delays=True), json.loads(path.read_text())["expected"]
    assert (plant.n_states, plant.rounded, load(path).n_states) == (4, True, 8)
    assert has_response(plant, lambda s: response(true, s))
    assert "4 of the 8 states" in plant.notes[0]
    assert load(load(path, sample=0.1), keep_delays=True).n_states == 4


@pytest.mark.parametrize("seed", range(8))
def test_ss2tf_gets_its_order_back_in_any_units(seed):
    rng = np.random.default_rng(seed)
    A, B, C = rng.normal(size=(5, 5)), rng.normal(size=(5, 2)), rng.normal(size=(2, 5))
    if seed % 2:  # a double integrator
        A = np.triu(A) - np.diag([A[0, 0], A[1, 1], 0, 0, 0])
    speed, B = 10 ** rng.uniform(-3, 3), B * 10 ** rng.uniform(-2, 2, 2)
    columns = [signal.ss2tf(A * speed, B * speed, C, np.zeros((2, 2)), j) for j in range(2)]
    num = [[column[0][i] for column in columns] for i in range(2)]
    assert load({"num": num, "den": columns[0][1]}, keep_delays=True).n_states == 5


def test_poles_that_are_only_close_stay():
    den = [[[1, 1 / 3], [1, 1 / 3 + 1e-5]], [[1, 1 / 3 + 2e-5], [1, 1 / 7]]]
    plant = load({"num": [[[1], [2]], [[3], [1]]], "den": den}, keep_delays=True)
    assert (plant.n_states, plant.rounded) == (4, False)


def test_a_full_disk_is_bad_input_and_spoils_nothing(write, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path = write("result.json", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"result\.json: no space left"):
        write_atomically(path, "new")
    assert (path.read_text(), list(path.parent.iterdir())) == ("old", [path])


@pytest.mark.parametrize(
    ("name", "content", "way"),
    [
        ("p.m", "A = linearize('rig'); B = 1; C = 1;", "morgan.design(sys)"),
        ("p.m", "A = [1 2", "morgan.design(sys)"),
        ("p.mlx", "no archive", "morgan.design(sys)"),
        ("p.py", "raise SystemExit", "numpy.savez"),
        ("p.ipynb", "{}", "numpy.savez"),
        ("rig.slx", "PK", "linearize('rig')"),
    ],
)
def test_a_refusal_ends_with_the_way_that_works(write, refusal, name, content, way):
    assert way in refusal(write(name, content))


def test_only_the_code_of_a_live_script_is_read(tmp_path, refusal):
    def paragraph(style, text):
        return f'<w:p><w:pPr><w:pStyle w:val="{style}"/></w:pPr><w:r><w:t>{text}</w:t></w:r></w:p>'

    def saved(body, head=""):
        spaces = (
            'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main" xmlns:mc="m"'
        )
        with zipfile.ZipFile(tmp_path / "p.mlx", "w") as archive:
            archive.writestr(
                "matlab/document.xml", f"{head}<w:document {spaces}>{body}</w:document>"
            )
        return tmp_path / "p.mlx"

    code = paragraph("code", "A = -1; B = 2; C = 1 &lt; 2;") + paragraph("text", "A = 5")
    example = f"<mc:Fallback>{paragraph('code', 'B = 7')}</mc:Fallback>"
    assert load(saved(code + example)) == Plant(-1, 2, 1)
    assert "line 2: k is not defined" in refusal(saved(code + paragraph("code", "A = k")))
    assert "document type" in refusal(saved(code, "<!DOCTYPE a []>"))
