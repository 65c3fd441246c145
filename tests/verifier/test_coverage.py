"""The walk through cases and steps, which needs no plant and takes each step on trust."""

import pytest
from forgery import proof, step

from morgan_search.verifier.certificates.admissible import Families
from morgan_search.verifier.certificates.coverage import REFUTING, Coverage, read_cases
from morgan_search.verifier.certificates.proof_fields import InvalidProof


def followed(cases):
    read = read_cases(proof("", (), cases)["cases"], 2, 6, REFUTING)
    return [(claim.prefix, claim.orders) for claim in Coverage(read, Families((3, 3), 2)).claims()]


def raising(degrees, rule, *outputs):
    column = {"column": 1} if rule == "raise_one" else {}
    return step(degrees, rule, outputs=outputs, relations=[], **column)


ROOT = [
    raising((0, 0), "raise_one", 1, 2),
    step((0, 1), "split"),
    raising((1, 0), "raise_one", 1, 2),
    step((2, 0), "minors"),
]
LEAF = [step((0, 1), "minors")]


def test_a_list_above_a_split_needs_no_step_and_every_other_does():
    assert followed({(): ROOT, (3,): LEAF}) == [
        *(((), degrees) for degrees in [(0, 0), (0, 1), (1, 0), (2, 0)]),
        ((3,), (0, 1)),
    ]
    with pytest.raises(InvalidProof, match=r"no step covers the degrees \(2,0\)"):
        followed({(): ROOT[:-1], (3,): LEAF})


def test_the_first_spare_step_or_case_is_named():
    spare = [step((1, 1), "minors"), step((2, 2), "minors")]
    with pytest.raises(InvalidProof, match=r"nothing leads to the step at \(1,1\)"):
        followed({(): ROOT + spare, (3,): LEAF})
    with pytest.raises(InvalidProof, match=r"nothing leads to the case \(1\)"):
        followed({(): ROOT, (3,): LEAF, (1,): LEAF, (2,): LEAF})


def test_every_split_is_handed_on():
    root = [raising((0, 0), "raise_one", 1, 2), step((0, 1), "split"), step((1, 0), "split")]
    with pytest.raises(InvalidProof, match=r"case \(3\): no step covers the degrees \(1,0\)"):
        followed({(): root, (3,): LEAF})
