from fractions import Fraction

import numpy as np
import pytest
from catalogue import names, plant

import morgan_search as ms


def arrays(name):
    return {key: np.array(getattr(plant(name), key), dtype=float) for key in "ABCD"}


def names_rounding(result):
    return any("rounding" in warning.lower() for warning in result.warnings)


@pytest.mark.parametrize(
    "name", [n for n in names() if n.startswith(("no_", "rare_"))] + ["example1"]
)
def test_a_plant_turned_in_doubles_is_warned_about(name):
    A, B, C, _ = arrays(name).values()
    Q = np.linalg.qr(np.random.default_rng(1).normal(size=A.shape))[0]
    result = ms.solve((Q @ A @ Q.T, Q @ B, C @ Q.T), time_limit=0.5)
    assert any("up to rounding" in warning for warning in result.warnings)


@pytest.mark.parametrize(("matrix", "i", "j"), [("A", 1, 0), ("B", 2, 2), ("C", 1, 8), ("D", 0, 3)])
def test_a_negligible_entry_is_named_and_removed_only_on_request(matrix, i, j):
    noisy = arrays("example1")
    noisy[matrix][i, j] = 1e-17
    place = f"{matrix}({i + 1},{j + 1}) = 1e-17"
    kept, cleaned = ms.families(noisy), ms.families(noisy, tolerance=1e-12)
    assert kept.plant != plant("example1") == cleaned.plant
    assert names_rounding(kept) and place in kept.warnings[0]
    [note] = cleaned.warnings
    assert place in note and "set 1 entry to zero" in note


@pytest.mark.parametrize("decades", [3, 6, 12])
@pytest.mark.parametrize("name", ["example1", "example2", "rare_2", "no_1", "feedthrough_3"])
def test_a_plant_that_is_merely_badly_scaled_gets_no_warning_and_no_change(name, decades):
    given, rng = plant(name), np.random.default_rng(decades)
    x, u = (
        np.array([Fraction(10) ** int(e) for e in rng.integers(-decades, decades + 1, size)])
        for size in (given.n_states, given.n_inputs)
    )
    A, B, C, D = (np.array(getattr(given, key)) for key in "ABCD")
    scaled = ms.Plant(x[:, None] * A / x, x[:, None] * B * u, C / x, D * u)
    result = ms.solve(scaled)
    assert result.warnings == ()
    assert result.verdict == ms.solve(given).verdict
    assert ms.clean(scaled, 1e-12) == scaled


def test_gains_that_fail_in_doubles_are_warned_about():
    tiny = Fraction(1, 3 * 10**15)
    result = ms.solve(([[-1, 0], [0, -2]], [[1, 1], [1, 1 + tiny]], [[1, 0], [0, 1]]))
    assert result.stable and result.rounded.coupling > 1e-6
    assert any("nearly singular" in warning for warning in result.warnings)
    assert any("spoils decoupling" in warning for warning in result.warnings)
    assert all("`design`" in warning for warning in result.warnings)


@pytest.mark.parametrize("tolerance", [-1, 1, float("nan"), "small"])
def test_a_senseless_tolerance_is_refused(tolerance):
    with pytest.raises(ms.InputError, match="tolerance"):
        ms.clean(plant("example1"), tolerance)
