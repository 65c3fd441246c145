"""The certificates that rule out stable decoupling only."""

import pytest
from forgery import refusal
from test_certificate import samples, side_by_side, with_zero

from morgan_search.algebra.matrix import QQ
from morgan_search.model.plant import Plant
from morgan_search.model.structure import Structure
from morgan_search.proof.prover import prove_fixed_pole, prove_unstable_mode
from morgan_search.verifier.certificates.certificate import (
    STABILITY_KINDS,
    InvalidProof,
    check_certificate,
)


@pytest.mark.parametrize(
    ("dt", "factor", "stable"),
    [
        (0, [-2, 1], False),
        (0, [0, 1], False),
        (0, [1, 0, 1], False),
        (0, [-2, 0, 1], False),
        (0, [2, 1], True),
        (1, [2, 1], False),
        (1, [1, 1, 1], False),
        (1, [0, 1], True),
    ],
)
def test_an_uncontrollable_mode_counts_only_if_unstable(dt, factor, stable):
    hidden = [[-factor[0]]] if len(factor) == 2 else [[0, 1], [-factor[0], -factor[1]]]
    size = len(hidden)
    joined = side_by_side(
        Plant(hidden, [0] * size, [1] * size), Plant(hidden, [1] * size, [1] * size)
    )
    plant = Plant(joined.A, joined.B, joined.C[1:], dt=dt)
    certificate = prove_unstable_mode(Structure(plant), QQ.poly(factor))
    assert certificate["kind"] in STABILITY_KINDS
    if stable:
        with pytest.raises(InvalidProof, match="every root of 'factor' is stable"):
            check_certificate(plant, certificate)
    else:
        assert (
            "only that no stable decoupling exists" in check_certificate(plant, certificate).finding
        )


def test_a_controllable_mode_proves_nothing():
    plant = Plant([[2]], [[1]], [[1]])
    with pytest.raises(ArithmeticError, match="not uncontrollable"):
        prove_unstable_mode(Structure(plant), QQ.poly([-2, 1]))
    with pytest.raises(InvalidProof, match="an input reaches"):
        check_certificate(plant, {**samples()["mode"][1], "modes": [[1]]})


@pytest.mark.parametrize("times", [1, 3])
@pytest.mark.parametrize(
    ("dt", "zero", "stable"),
    [(0, 3, False), (0, 0, False), (0, -2, True), (1, -2, False), (1, -1, False), (1, 0, True)],
)
def test_a_fixed_pole_counts_only_if_unstable(dt, zero, stable, times):
    plant = with_zero(zero, times, dt)
    plant = Plant(plant.A, [[*row, row[0] + row[1]] for row in plant.B], plant.C, dt=dt)
    certificate = prove_fixed_pole(Structure(plant), QQ.poly([-2 * zero, 2]))
    assert certificate["kind"] in STABILITY_KINDS
    assert certificate["multiplicity"] == times
    assert certificate["row_multiplicities"] == [0, 0, *[1] * (times - 1)]
    if stable:
        with pytest.raises(InvalidProof, match="every root of 'factor' is stable"):
            check_certificate(plant, certificate)
    else:
        assert (
            "only that no stable decoupling exists" in check_certificate(plant, certificate).finding
        )


def test_inputs_that_repeat_each_other_through_the_feedthrough():
    plant = side_by_side(with_zero(3), Plant([[-1]], [[0, 0]], [[0]], [[1, 2]]))
    certificate = prove_fixed_pole(Structure(plant), QQ.poly([-3, 1]))
    assert "the zero at 3 " in check_certificate(plant, certificate).finding


def test_a_row_zero_or_a_spare_input_proves_nothing():
    certificate = {**samples()["pole"][1], "multiplicity": 1, "row_multiplicities": [0]}
    row_zero = Plant([[0, 1], [0, 0]], [0, 1], [-1, 1])
    spare = Plant([[0, 1], [0, 0]], [[0, 1], [1, 0]], [-1, 1])
    for plant, cause in ((row_zero, "row_multiplicities"), (spare, "as many independent inputs")):
        with pytest.raises(ArithmeticError):
            prove_fixed_pole(Structure(plant), QQ.poly([-1, 1]))
        with pytest.raises(InvalidProof, match=cause):
            check_certificate(plant, certificate)


def test_the_worst_root_is_named():
    plant = Plant([[0, 1, 0], [0, 0, 1], [1, -5, 6]], [0, 0, 0], [1, 0, 0], [1])
    certificate = prove_unstable_mode(Structure(plant), QQ.poly([-1, 5, -6, 1]))
    assert "the mode at 5.04892 " in check_certificate(plant, certificate).finding


def test_a_pole_of_the_plant_at_the_same_place_is_no_row_zero():
    plant = side_by_side(with_zero(1), Plant([[1]], [[1]], [[1]]))
    claim = {"factor": [1, -1], "multiplicity": 1, "row_multiplicities": [0, 0, 0]}
    assert check_certificate(plant, {"kind": "fixed_pole", "format": 1, **claim}).stability_required


def test_a_plant_that_is_not_right_invertible_has_no_fixed_pole():
    plant = Plant([[0, 0], [0, 0]], [[1, 0], [0, 1]], [[1, 0], [1, 0]])
    claim = {"factor": [1, -1], "multiplicity": 1, "row_multiplicities": [0, 0]}
    fault = refusal(plant, {"kind": "fixed_pole", "format": 1, **claim})
    assert fault == "the plant is not right invertible, so it has no zero polynomial"
