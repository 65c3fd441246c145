import pytest
from catalogue import ROOT, plant

import morgan_search as ms

VTOL = ms.load(ROOT / "examples" / "vtol.json")
ZERO = plant("square_unstable_fixed_pole")
LEAST = ms.solve(VTOL, integrators=True, certificate=True).to_dict()


def labelled(source, count, **claims):
    """A design with so many integrators, with claims that `solve` did not make."""
    stable = claims.get("stability_required", False)
    gains = ms.solve(source.extend(count), stable=stable).to_dict()
    return gains | {"integrators": count, "fewest": True} | claims


def refused(source, claim, words):
    checked = ms.verify(source, claim)
    return checked.valid is False and words in checked.finding


def test_a_count_is_proved_least_with_or_without_its_certificate():
    for claim in (LEAST, LEAST | {"certificate": None}):
        checked = ms.verify(VTOL, claim)
        assert checked.valid and checked.to_dict()["fewest"] and checked.plant == VTOL


def test_a_count_that_is_not_the_least_must_not_be_called_so():
    assert refused(VTOL, labelled(VTOL, 3), "2 integrators would suffice")
    assert refused(VTOL, labelled(VTOL, 3, certificate=LEAST["certificate"]), "rule out 2")
    assert refused(ZERO, labelled(ZERO, 2, stability_required=True), "1 integrator would")
    assert ms.verify(VTOL, labelled(VTOL, 3, fewest=False)).fewest is False


def test_a_lower_bound_needs_its_own_certificate():
    claim = labelled(VTOL, 3, fewest=False, certificate=LEAST["certificate"])
    assert ms.verify(VTOL, claim | {"lower_bound": 2})
    assert refused(VTOL, claim | {"lower_bound": 3}, "does not rule out")
    assert refused(VTOL, claim | {"lower_bound": 0}, "no lower count")


def test_a_narrower_certificate_does_not_prove_the_count():
    stable = ms.solve(ZERO, integrators=True, stable=True, certificate=True).to_dict()
    assert refused(ZERO, stable | {"stability_required": False}, "only the stable loops")
    source = plant("example1")
    one = ms.solve(source, family=(1, 1, 3), certificate=True).certificate
    assert refused(source, labelled(source, 1, certificate=one), "only one family")


def test_a_static_no_does_not_show_that_no_count_suffices():
    claim = ms.solve(VTOL, certificate=True).to_dict() | {"integrators": None}
    assert refused(VTOL, claim, "only static feedback")


def test_the_gains_the_controller_and_stability_are_checked():
    exact = LEAST["exact"] | {"F": [["1"] * 8] * 4}
    assert refused(VTOL, LEAST | {"exact": exact}, "not exactly decoupled")
    controller = LEAST["controller"] | {"A": [[0, 0], [0, 1]]}
    assert refused(VTOL, LEAST | {"controller": controller}, "controller is not")
    unstable = ms.solve(ZERO, integrators=True).to_dict()
    assert refused(ZERO, unstable | {"stability_required": True}, "stable")


@pytest.mark.parametrize(
    "wrong",
    [
        *({"integrators": k} for k in (-1, 1.5, True, "2", [2], 10**9, 1, None)),
        {"fewest": "yes"},
        {"controller": 3},
    ],
)
def test_a_malformed_claim_is_bad_input(wrong):
    with pytest.raises(ms.InputError):
        ms.verify(VTOL, LEAST | {"certificate": None} | wrong)
