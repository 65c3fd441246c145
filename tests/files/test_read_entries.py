import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
import sympy

from morgan_search.errors import InputError
from morgan_search.model.entries import exact_matrix, exact_number
from morgan_search.model.plant import Plant

TENTH = Fraction(1, 10)


@pytest.mark.parametrize(
    "value",
    [
        *(0.1, TENTH, Decimal("0.10"), 0.1 + 0j, np.float32(0.1), np.float64(0.1)),
        *(sympy.Rational(1, 10), sympy.Float(0.1)),
        *("1/10", " .1 ", "+1D-1", "0.5/5", "0.1 + 0.0im", "(0.1-0j)"),
    ],
    ids=repr,
)
def test_one_tenth(value):
    assert exact_number(value) == TENTH


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        *(
            (value, "not a number")
            for value in (True, None, "", ".", "1_0", "1,5", "٣", "1/2/3", [])
        ),
        *((value, "finite") for value in (float("nan"), float("inf"), "-Inf", Decimal("NaN"))),
        *((value, "complex") for value in (1j, "1+2i", "3im", sympy.I)),
        *((value, "limit") for value in ("1e401", "1e-999999999", "1" * 1001)),
        ("1/0", "divides by zero"),
        (sympy.sqrt(2), "not a rational"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_bad_numbers(value, cause):
    with pytest.raises(InputError, match=cause):
        exact_number(value)


def test_long_gains_need_the_higher_limit():
    text = f"-1{'0' * 9000}/3"
    assert exact_number(text, max_digits=10_000) == Fraction(-(10**9000), 3)
    with pytest.raises(InputError, match="limit"):
        exact_number(text)


@pytest.mark.parametrize(
    "make",
    [list, np.array, np.float32, sympy.Matrix, scipy.sparse.csr_array, scipy.sparse.coo_matrix],
)
def test_kinds_of_matrix(make):
    assert exact_matrix(make([[0.1, 0], [2, -3]]), "A") == ((TENTH, 0), (2, -3))


def test_flat_and_scalar_matrices():
    plant = Plant(np.eye(2), np.array([1, 2]), [3, 4], 0)
    assert (plant.B, plant.C, plant.D) == (((1,), (2,)), ((3, 4),), ((0,),))
    assert Plant(1, [1, 2], [3, 4], 0).D == ((0, 0), (0, 0))
    assert Plant(1, 2, 3, 4).D == ((4,),)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"A": [[1, 2]]}, "A is 1×2"),
        ({"A": []}, "A is empty"),
        ({"A": np.zeros((2001, 1))}, "limit"),
        ({"B": [[1, 2]]}, "B is 1×2"),
        ({"C": [[1], [2]]}, "C is 2×1"),
        ({"C": [1, "1e309"]}, "C, row 1, column 2"),
        ({"C": np.ma.array([1, 2], mask=[0, 1])}, "masked"),
        ({"D": [[1, 2]]}, "D is 1×2"),
        ({"dt": "soon"}, "dt must be"),
        ({"states": ["x"]}, "1 names"),
    ],
)
def test_bad_plants(changes, cause):
    with pytest.raises(InputError, match=cause):
        Plant(**{"A": np.eye(2), "B": [1, 2], "C": [3, 4]} | changes)


WIDE = Plant(1, [1, 2, 3], [4, 5], [[1, 2, 3], [4, 5, 6]], inputs=["fuel", "Air", "u(1,2)"])


@pytest.mark.parametrize("inputs", ["2,3", "2-3", "2:3", "air, 3", [2, "u(1,2)"], range(2, 4)])
def test_selection(inputs):
    plant = WIDE.select(inputs, "y2,y1")
    assert plant == Plant(1, [2, 3], [5, 4], [[5, 6], [2, 3]])
    assert plant.inputs == ("Air", "u(1,2)")


@pytest.mark.parametrize("inputs", ["0", "4", "3-2", "water", "1,fuel", "", []])
def test_bad_selection(inputs):
    with pytest.raises(InputError, match="input"):
        WIDE.select(inputs)


def test_a_plant_is_a_value():
    copy = pickle.loads(pickle.dumps(WIDE))
    assert (copy, hash(copy), copy.inputs) == (WIDE, hash(WIDE), WIDE.inputs)
    with pytest.raises(AttributeError):
        copy.dt = 1
