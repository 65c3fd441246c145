import numpy as np
import pytest
from catalogue import ROOT, plant
from chains import with_random_outputs

import morgan_search as ms


def test_movable_poles_are_placed_exactly_beside_the_free_ones():
    wanted = {"fixed_poles": "-1,-1,-2+3j,-2-3j", "poles": [-4, -5, -6, -7, -8]}
    result = ms.solve(plant("example2"), family=(2, 2, 3), **wanted)
    assert result.poles.decoupling.values == (-1, -1, -2 + 3j, -2 - 3j) and not result.warnings
    assert result.family == (2, 2, 3) and result.poles.uncontrollable.values == (-7, -8)


def test_the_family_is_chosen_by_the_number_of_poles():
    result = ms.solve(plant("example2"), fixed_poles=[-3, "-1/3"], stable=True)
    assert result.poles.decoupling.values == (-1 / 3, -3) and result.stable


def test_poles_that_need_several_columns_are_met_in_doubles():
    wanted = [-1, -2, -3, -4, -5]
    result = ms.solve(with_random_outputs([2, 3, 4], 0), family=(3, 4), fixed_poles=wanted)
    assert np.allclose(result.poles.decoupling.values, wanted, rtol=1e-7)
    assert "accuracy of doubles" in result.warnings[0] and ms.verify(result.plant, result)


def test_an_unstable_rigid_pole_is_avoided_first_if_need_be_by_irrational_gains():
    result = ms.solve(ROOT / "tests" / "hard" / "hard_1.json", fixed_poles=[-7])
    assert result.stable and result.exact.field and -7 in result.poles.decoupling.values


def test_a_rigid_pole_that_stays_is_a_warning_or_under_stability_a_no():
    result = ms.solve(plant("fixed_poles_1"), fixed_poles=[-7])
    assert -7 in result.poles.decoupling.values and "not stable" in result.warnings[0]
    assert (
        ms.solve(plant("fixed_poles_1"), fixed_poles=[-7], stable=True).verdict == "not_decouplable"
    )


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        (
            "example2",
            {"fixed_poles": [-1] * 5, "family": (2, 2, 3)},
            r"5 fixed poles.*\(2,2,3\).* 4",
        ),
        ("square_unstable_fixed_pole", {"fixed_poles": [-1]}, "no fixed pole is movable"),
        ("example2", {"fixed_poles": [-1 + 1j, -2]}, "needs its conjugate"),
        ("example2", {"fixed_poles": [1, -2], "stable": True}, "left half plane"),
        ("example2", {"fixed_poles": [-1, -2], "literal": True}, "literal"),
        ("example2", {"fixed_poles": [-1, -2], "poles": [-1]}, "1 pole was given"),
    ],
)
def test_what_cannot_be_placed_is_refused_with_the_reason(name, options, message):
    with pytest.raises(ms.InputError, match=message):
        ms.solve(plant(name), **options)
