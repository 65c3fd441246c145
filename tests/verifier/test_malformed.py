"""Each field of a certificate has its shape and its bounds, and a refusal names the field."""

import json

import pytest
from forgery import refusal
from test_false_certificates import FALSE, LAGGING, identity, lagging
from test_rigid_poles import ONE, SPARE, at_pole
from test_table import CHAIN, FIRST, SECOND, chain_table

from morgan_search.verifier.certificates.certificate import check_certificate
from morgan_search.verifier.certificates.table import check_table

SAMPLES = {
    "family": (LAGGING, lagging((2, 3), [identity(2), identity(3)], 1)),
    "poles": (SPARE, at_pole([ONE], (1, 1, 2))),
    "table": (CHAIN, chain_table(FIRST, SECOND)),
    "rank": FALSE["outputs of full rank"][:2],
    "inputs": FALSE["too few inputs, miscounted"][:2],
    "invertible": FALSE["a rank that is too low"][:2],
    "singular": FALSE["a decoupling matrix with a relation that does not hold"][:2],
    "mode": FALSE["a mode that the plant lacks"][:2],
    "fixed": FALSE["a row zero left out"][:2],
}
STEP = "cases 0 steps"


def fault_with(name, place, change):
    """The refusal of a sample in which the part at this place is changed."""
    plant, certificate = SAMPLES[name]
    parent = copy = {"": json.loads(json.dumps(certificate))}
    *path, last = ["", *(int(key) if key.isdigit() else key for key in place.split())]
    for key in path:
        parent = parent[key]
    parent[last] = change(parent[last])
    return refusal(plant, copy[""], check_table if name == "table" else check_certificate)


def key_of(place):
    return [key for key in place.split() if not key.isdigit()][-1]


@pytest.mark.parametrize(
    ("name", "place", "least", "most"),
    [
        ("family", "format", 1, 1),
        ("family", "family 0", 0, 7),
        ("family", "controllability_indices 0", 0, 7),
        ("family", "cases 0 prefix 0", 0, 7),
        ("family", f"{STEP} 0 degrees 0", 0, 8),
        ("family", f"{STEP} 0 outputs 0", 1, 2),
        ("family", f"{STEP} 2 deficiency", 1, 7),
        ("rank", f"{STEP} 1 column", 1, 2),
        ("poles", f"{STEP} 1 zeros 0 0", 0, 5),
        ("poles", f"{STEP} 1 pole", 1, 1),
        ("inputs", "independent_inputs", 0, 1),
        ("invertible", "rank", 0, 1),
        ("singular", "relative_degrees 0", 0, 2),
        ("fixed", "multiplicity", 1, 3),
        ("fixed", "row_multiplicities 0", 0, 3),
    ],
)
def test_whole_numbers_have_bounds(name, place, least, most):
    for value in (least - 1, most + 1, f"{2 * least + 1}/2"):
        fault = fault_with(name, place, lambda _, value=value: value)
        assert fault.endswith(f"'{key_of(place)}' takes whole numbers from {least} to {most}")
    assert f"'{key_of(place)}': " in fault_with(name, place, lambda _: "0" * 30 + "1")


@pytest.mark.parametrize(
    ("name", "place", "least", "most"),
    [
        ("family", "family", 2, 2),
        ("family", "controllability_indices", 3, 3),
        ("family", "cases", 0, None),
        ("family", "cases 0 prefix", 0, 2),
        ("family", STEP, 1, None),
        ("family", f"{STEP} 0 degrees", 2, 2),
        ("family", f"{STEP} 0 outputs", 1, 2),
        ("family", f"{STEP} 0 relations", 0, 2),
        ("family", f"{STEP} 0 relations 0", 2, 2),
        ("family", f"{STEP} 2 subspace", 2, 2),
        ("family", f"{STEP} 2 subspace 1", 0, 3),
        ("poles", "poles", 1, None),
        ("poles", "poles 0 factor", 2, 201),
        ("poles", "poles 0 root", 2, 2),
        ("poles", f"{STEP} 0 zeros", 1, 1),
        ("poles", f"{STEP} 0 zeros 0", 2, 2),
        ("table", "cases 2 steps 0 F", 3, 3),
        ("table", "cases 2 steps 0 G", 3, 3),
        ("singular", "relative_degrees", 2, 2),
        ("singular", "relations", 0, 2),
        ("mode", "factor", 2, 3),
        ("mode", "modes", 0, 2),
        ("fixed", "row_multiplicities", 2, 2),
    ],
)
def test_lists_have_lengths(name, place, least, most):
    key = key_of(place)
    assert fault_with(name, place, lambda _: 1).endswith(f"'{key}' must be a list")
    if least:
        short = fault_with(name, place, lambda listed: listed[: least - 1])
        assert short.endswith(f"'{key}' has too few entries")
    if most:
        long = fault_with(name, place, lambda listed: listed[:1] * (most + 1))
        assert long.endswith(f"'{key}' has too many entries")


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("family", f"{STEP} 0 relations 0 0"),
        ("family", f"{STEP} 2 subspace 0 0 0"),
        ("poles", "poles 0 factor 1"),
        ("poles", "poles 0 root 0"),
        ("table", "cases 2 steps 0 F 0 0"),
    ],
)
def test_rationals_are_numbers_or_ratios(name, place):
    key = key_of(place)
    for value in ("1.0", "1e0", None, [1]):
        fault = fault_with(name, place, lambda _, value=value: value)
        assert fault.endswith(f"'{key}' holds something that is not a number or a string p/q")
    assert fault_with(name, place, lambda _: "1/0").endswith(f"'{key}': '1/0' divides by zero")


@pytest.mark.parametrize(
    ("name", "place", "change", "fault"),
    [
        ("family", "", list, "the certificate must be an object"),
        ("family", "kind", list, "the 'kind' of the certificate must be one of families, "),
        ("family", "", lambda c: c | {"more": 1}, "a certificate of the kind one_family must be"),
        ("family", "format", lambda _: 2, "only format 1 is known: "),
        ("family", "cases 0", list, "a case must be an object with exactly the keys prefix, steps"),
        ("family", "cases 0", lambda _: {"prefix": [], "more": []}, "a case must be an object"),
        ("family", "cases", lambda cases: cases * 2, "there are two cases (2,3)"),
        ("family", STEP, lambda steps: steps * 2, "case (2,3): two steps are at (0,0)"),
        ("family", f"{STEP} 0", list, "case (2,3): a step must be an object"),
        ("family", f"{STEP} 0", lambda s: s | {"pole": 1}, "case (2,3): a raise_all step must be"),
        ("poles", "poles 0", list, "a pole must be an object"),
        ("poles", "poles 0 conjugate", int, "'conjugate' must be true or false"),
        ("poles", "poles 0 factor", lambda _: [2, -2], "'factor' must begin with 1"),
        ("table", "lists", str.upper, "the 'lists' of a table must be one of minimal, all"),
    ],
)
def test_objects_have_their_keys_and_come_once(name, place, change, fault):
    assert fault_with(name, place, change).startswith(fault)
