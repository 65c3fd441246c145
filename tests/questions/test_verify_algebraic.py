"""Gains over a number field, as `verify` reads them."""

from fractions import Fraction

import pytest

import morgan_search as ms
from morgan_search.algebra.number_fields import NumberField, from_coefficients
from morgan_search.questions.verifying.algebraic import algebraic_rows

PLANT = ([[0, 0], [0, 0]], [[1, 0], [0, 1]], [[1, 0], [0, 1]])
ROOT_TWO = NumberField(minimal_polynomial=(1, 0, -2), place=1)


def saved(F=(("-theta", "0"), (0, "-3/2*theta + 2")), **field):
    return {"exact": {"F": F, "G": [[1, 0], [0, "theta"]], "field": ROOT_TWO.to_dict() | field}}


def test_the_interval_chooses_the_root_and_so_the_stability():
    result = ms.verify(PLANT, saved())
    assert (result.valid, result.stable, result.relative_degrees) == (True, True, (1, 1))
    assert result.finding.endswith("polynomials in theta = 1.41421, a root of theta^2 - 2.")
    assert ms.verify(PLANT, saved(interval=[-2, 0])).stable is False
    assert not ms.verify(PLANT, saved(interval=[-2, 0]) | {"stable": True})


def test_coupling_that_doubles_cannot_see_is_found():
    near = Fraction(14142135623730950488016887242097, 10**31)
    assert "input 2 reaches" in ms.verify(PLANT, saved([[-1, f"theta - {near}"], [0, -1]])).finding


def test_the_doubles_must_be_the_exact_gains_rounded():
    doubles = {"F": [[-(2**0.5), 0], [0, 2 - 1.5 * 2**0.5]], "G": [[1, 0], [0, 2**0.5]]}
    assert ms.verify(PLANT, saved() | doubles)
    assert not ms.verify(PLANT, saved(interval=[-2, 0]) | doubles)


def test_numbers_of_the_field_are_taken_as_they_are():
    F, G = ((Fraction(-1), 0), (0, -ROOT_TWO.theta)), [[1, 0], [0, 1]]
    assert ms.verify(PLANT, F, G).stable
    other = NumberField(minimal_polynomial=(1, 0, -2), place=0).theta
    with pytest.raises(ms.InputError, match="G, row 2, column 2: the gains lie in different"):
        ms.verify(PLANT, F, [[1, 0], [0, other]])


def test_every_number_is_read_as_it_is_written():
    field = NumberField(minimal_polynomial=(1, 0, 0, -2), place=0)
    values = [Fraction(0), Fraction(1), Fraction(-1), Fraction(-7, 3)]
    row = [from_coefficients(field, [a, b, c]) for a in values for b in values for c in values]
    assert algebraic_rows([list(map(repr, row))], "F", field) == [row]


def test_another_programs_key_field_is_ignored():
    assert ms.verify(PLANT, {"F": [[0, 0], [0, 0]], "G": [[1, 0], [0, 1]], "field": "control"})


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        (
            saved(minimal_polynomial=[1, 0, -4]),
            "exact.field: minimal_polynomial is not irreducible",
        ),
        (saved(minimal_polynomial=[2, 0, -1]), "must begin with 1"),
        (saved(minimal_polynomial=[1, 0, "1/2"]), "only whole numbers"),
        (saved(minimal_polynomial=[1, 2]), "a list of from 3 to 1,001 numbers"),
        (saved(minimal_polynomial=[1, 0, 2]), "exactly one root"),
        (saved(interval=[-2, 2]), "exactly one root"),
        (saved(interval=[2, 1]), "exactly one root"),
        (saved(interval=None), "interval must be a list of 2 numbers"),
        (saved([["theta^2", 0], [0, 1]]), "row 1, column 1: 'theta\\^2' is not a polynomial"),
        (saved([["2 theta", 0], [0, 1]]), "is not a polynomial"),
        (saved([["theta +", 0], [0, 1]]), "is not a polynomial"),
        (saved([["theta + theta", 0], [0, 1]]), "two terms of degree 1"),
        (saved([["1/0*theta", 0], [0, 1]]), "divides by zero"),
        (saved([[1, 0], [0]]), "exact.F must be a list of rows of one length"),
        (saved([[1, 0]]), "exact.F is 1×2, but the plant needs 2×2"),
    ],
)
def test_what_cannot_be_read_is_bad_input(claim, message):
    with pytest.raises(ms.InputError, match=message):
        ms.verify(PLANT, claim)
