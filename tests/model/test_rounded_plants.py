"""No "no" rests on digits that we rounded ourselves."""

import math
from fractions import Fraction

import pytest

import morgan_search as ms
from morgan_search.model.entries import Rounded
from morgan_search.questions.rounded_plants import exact_source

I2 = [[1, 0], [0, 1]]
ROOT = Rounded(math.sqrt(2))


@pytest.mark.parametrize("gap", [1e-17, 1e-13, 1e-9, 1e-5])
def test_sampling_a_triangular_plant_with_nearly_equal_poles(gap):
    plant = ms.load(([[-100, 0], [0, -gap]], [[0, 100], [1, 1]], I2), sample=0.1)
    assert float(plant.B[1][0]) == pytest.approx(-math.expm1(-gap / 10) / gap, rel=1e-11)
    assert ms.solve(plant).verdict == "decouplable"


def test_a_no_that_rounding_may_have_made_is_undecided():
    # Two rates that differ, and give the same double once they are sampled.
    A = [[-1, 0], [0, -1 - Fraction(1, 10**20)]]
    plant = {"A": A, "B": [[1, 1], [1, 1 + Fraction(1, 10**20)]], "C": I2}
    assert ms.solve(plant).verdict == "decouplable"
    for ask in (ms.solve, ms.families):
        result = ask(ms.load(plant, sample=1))
        assert result.verdict == "undecided" and "rounding" in result.reason
    assert ms.solve(([[-1, 0], [0, -1]], [[ROOT, 1], [ROOT, 1]], I2)).verdict == "undecided"


@pytest.mark.parametrize(
    ("B", "C", "sample"),
    [
        ([[1], [1]], I2, 1),
        ([[1, 2], [0, 0]], I2, 1),
        (I2, [[1, 2], [2, 4]], 1),
        ([[1, 1], [2, 2]], I2, 1),
        ([[ROOT, 1], [0, 0]], I2, None),
    ],
)
def test_a_rank_that_is_too_low_whatever_the_digits_is_a_no(B, C, sample):
    plant = ms.load(([[-1, 0], [0, -2]], B, C), sample=sample)
    assert (plant.rounded, ms.solve(plant).verdict) == (True, "not_decouplable")


def test_the_exact_source_of_a_sampled_plant():
    plant = ms.Plant([[1, 0], [0, -2]], [0, 1], [1, 1])
    assert exact_source(ms.load(plant, sample=1)) == plant
    assert exact_source(ms.load(([[ROOT]], 1, 1), sample=1)) is None
