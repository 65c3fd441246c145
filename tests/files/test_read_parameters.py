"""Formulas in a plant's entries, and values for their parameters."""

import subprocess
import sys
from fractions import Fraction

import pytest

from morgan_search import Plant, load

COIL = {"A": [["-R/L", 1], [0, "-I"]], "B": ["1/L", "lambda"], "C": [[1, 0], [0, 1]]}
NAMES = {"parameters": ["R", "L", "I", "lambda"]}
VALUES = {"R": 3, "L": 2, "I": 1, "lambda": 5}
AT_VALUES = Plant([["-3/2", 1], [0, -1]], [0.5, 5], COIL["C"])


def test_values_in_one_step_or_in_several():
    plant = load(COIL | NAMES)
    assert (plant.parameters, str(plant.A[0][0])) == (tuple(VALUES), "-R/L")
    assert load(COIL | NAMES, set="R=3,L=2,I=1,lambda=5") == plant.at(VALUES) == AT_VALUES
    partly = load(COIL | NAMES, set=["R=3", "I=1"])
    assert partly.parameters == ("L", "lambda")
    assert load(partly, set={"L": 2, "lambda": 5}, sample=1) == load(AT_VALUES, sample=1)


def test_signals_and_a_descriptor_matrix_work_on_formulas():
    model = COIL | NAMES | {"Bd": ["R", 0], "E": [["L", 0], [0, 2]]}
    options = {"outputs": "2", "sensors": "x1"}
    plant = load(model, **options).extend(1)
    assert plant.at(VALUES) == load(model, set=VALUES, **options).extend(1)
    assert str(plant.Bd[0][0]) == "R/L"


def test_nominal_values_give_numbers_and_keep_the_formulas():
    plant = load(COIL | {"parameters": VALUES | {"L": {"nominal": 2, "range": [1, 3]}}})
    assert (plant, plant.parametric, plant.parameters) == (AT_VALUES, load(COIL | NAMES), ())
    assert "nominal values R = 3, L = 2" in plant.notes[0]
    assert plant.select(outputs="1").parametric.n_outputs == 1
    assert load(plant, set="L=3").A[0][0] == -1
    assert load(plant, sample=1).parametric is None


def test_formulas_in_coefficients_and_delays(refusal):
    lag = {"num": [[["K"]]], "den": ["T", 1], "delay": "T/4", "parameters": ["K", "T"]}
    plant = load(lag, set="K=2,T=5", keep_delays=True)
    assert plant == load({"num": [2], "den": [5, 1], "delay": 1.25}, keep_delays=True)
    assert plant.original.input_delays == (Fraction(5, 4),)
    assert "--set K=…,T=…" in refusal(lag)


@pytest.mark.parametrize(
    ("more", "options", "cause"),
    [
        ({"parameters": ["R"]}, {}, "A, row 1, column 1: in '-R/L', 'L' is not a declared"),
        (NAMES, {"set": "L=0"}, "A, row 1, column 1: '-R/L' has a pole at L = 0"),
        (NAMES, {"set": "Q=0"}, "no parameter 'Q'"),
        (NAMES, {"sample": 1}, "give values with --set"),
        ({}, {}, "'-R/L' is not a number"),
    ],
)
def test_one_clear_message(refusal, more, options, cause):
    assert cause in refusal(COIL | more, **options)


def test_sympy_matrices_are_read_and_text_needs_no_sympy():
    import sympy

    R, L, current, rate = sympy.symbols("R L I lambda")
    assert Plant(sympy.Matrix([[-R / L, 1], [0, -current]]), [1 / L, rate], COIL["C"]) == load(
        COIL | NAMES
    )
    code = f"import sys, morgan_search as ms; ms.load({COIL | NAMES}); "
    code += "sys.exit('sympy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
