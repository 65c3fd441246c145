import pytest

import morgan_search as ms
from morgan_search.verifier.certificates.certificate import InvalidProof, check_certificate

# det N(s) = (s − 1)(s + 2) with no row zero, and the relative degrees are 1 and 1.
A = [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0]]
PLANT = ms.Plant(A, [[0, 0], [0, 0], [1, 0], [0, 1]], [[1, 1, 1, 1], [3, 0, 0, 1]])
PROOF = {
    "kind": "too_few_states",
    "format": 1,
    "essential_orders": [1, 1],
    "unstable_zeros": [1, 1],
    "stable_zeros": 1,
}


def test_it_rules_out_only_the_stable_loops():
    proved = check_certificate(PLANT, PROOF)
    assert proved.stability_required and "take 5 controllable states" in proved.finding
    assert ms.solve(PLANT, integrators=True, stable=True, certificate=True).certificate == PROOF


@pytest.mark.parametrize(
    ("key", "value", "fault"),
    [
        ("essential_orders", [2, 1], "essential orders"),
        ("essential_orders", [1, 2], "essential orders"),
        ("unstable_zeros", [2, 1], "'unstable_zeros'"),
        ("unstable_zeros", [1, 2], "'unstable_zeros'"),
        ("stable_zeros", 2, "'stable_zeros'"),
    ],
)
def test_a_number_that_is_too_large_is_rejected(key, value, fault):
    with pytest.raises(InvalidProof, match=fault):
        check_certificate(PLANT, PROOF | {key: value})


def test_one_more_state_is_enough():
    with pytest.raises(InvalidProof, match="as many controllable states"):
        check_certificate(PLANT.extend(1), PROOF)


def test_a_spare_input_removes_the_zeros():
    wide = ms.Plant(A, [[1, 0, 0], [0, 0, 0], [0, 1, 0], [0, 0, 1]], PLANT.C)
    with pytest.raises(InvalidProof, match="'stable_zeros'"):
        check_certificate(wide, PROOF)


def test_dependent_outputs_have_no_zero_polynomial():
    with pytest.raises(InvalidProof, match="not right invertible"):
        check_certificate(ms.Plant(A, PLANT.B, [PLANT.C[0]] * 2), PROOF)


@pytest.mark.parametrize("key", ["essential_orders", "unstable_zeros", "stable_zeros"])
def test_a_malformed_field_is_named(key):
    with pytest.raises(InvalidProof, match=key):
        check_certificate(PLANT, PROOF | {key: "x"})


def test_in_discrete_time_both_zeros_are_unstable():
    sampled = ms.Plant(A, PLANT.B, PLANT.C, dt=1)
    assert check_certificate(
        sampled.extend(1), PROOF | {"unstable_zeros": [2, 2], "stable_zeros": 0}
    )


def test_a_channel_that_the_zero_does_not_touch_needs_no_copy():
    larger = [[*row, 0] for row in A] + [[0] * 5]
    B = [[0, 0, 0], [0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    three = ms.Plant(larger, B, [[1, 1, 1, 1, 0], [3, 0, 0, 1, 0], [0, 0, 0, 0, 1]])
    claims = {"essential_orders": [1, 1, 1], "unstable_zeros": [1, 1, 0]}
    assert check_certificate(three, PROOF | claims)


def test_one_output_never_needs_more_states():
    single = ms.Plant([[0, 1], [0, 0]], [0, 1], [-1, 1])
    claims = {"essential_orders": [1], "unstable_zeros": [2], "stable_zeros": 0}
    with pytest.raises(InvalidProof, match="'unstable_zeros'"):
        check_certificate(single, PROOF | claims)
