"""Octave's text format. Octave 7.3 saved the two files beside this one."""

from pathlib import Path

import pytest

from morgan_search import Plant, load
from morgan_search.files.load import read_variables

WORKSPACE = Path(__file__).parent / "octave_workspace.mat"
OBJECTS = WORKSPACE.with_name("octave_objects.mat")
A, B, C = [[0, 1], [-0.1, -3]], [[1, 0], [0, 1]], [[1, 0], [0, 2]]


def test_every_type_of_variable():
    plant, variables = load(WORKSPACE), read_variables(WORKSPACE)
    assert (plant, plant.outputs, plant.notes) == (Plant(A, B, C), ("Höhe", "flow"), ())
    assert variables["p"] == {"mass": "0.1", "label": "a\n# name: A"}
    assert variables["rig"] == [{"k": []}, {"k": [[1, 2]]}]
    assert (variables["t"], variables["order"]) == ([[0, 0.1, 0.2, 0.3]], [[0, 1], [1, 0]])
    assert "k" not in variables  # the function f only captured it


def test_objects():
    plant = load(OBJECTS)
    assert (plant, plant.inputs) == (Plant(A, B, C, dt=0.1), ("a", "b"))
    assert "also holds G" in plant.notes[0]
    plant = load(OBJECTS, model="G")
    assert plant == load({"num": [[[1], [1, 2]]], "den": [[[1, 1], [1, 2, 3]]]})
    assert plant.outputs == ("level",)


def test_a_script_loads_it(write):
    write("data.mat", WORKSPACE.read_bytes())
    write("objects.mat", OBJECTS.read_bytes())
    assert load(write("s.m", "load data\nC = C(mask, :);")).C == ((1, 0),)
    plant = load(write("s.m", "load objects G\nG = G(1, 1)*2;"))
    assert plant == Plant([[-1]], [1], [2])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" 0 1\n", " 0 1 2\n", "more numbers"),
        (" 0 1\n", " 0 x\n", "line 6: 'x' is not expected"),
        (" 0 1\n", " 0 NA\n", "not a finite number"),
        ("rows: 2", "rows: -2", "line 4"),
        ("type: matrix", "type: sym", "the type 'sym' is not read"),
        ("2 2 2", "3 2 2", "outside its sparse matrix"),
    ],
)
def test_damage_is_named(write, refusal, old, new, cause):
    assert cause in refusal(write("p.mat", WORKSPACE.read_text("utf-8").replace(old, new, 1)))
