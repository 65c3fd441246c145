"""Certificates written by hand, so that a test can make one condition fail and no other."""

import pytest

from morgan_search.generators import integrator_chains
from morgan_search.model.plant import Plant
from morgan_search.verifier.certificates.certificate import InvalidProof, check_certificate


def step(degrees, rule, **witness):
    return {"degrees": list(degrees), "rule": rule, **witness}


def raise_all(degrees, *relations):
    outputs = [i for i, column in enumerate(zip(*relations, strict=True), 1) if any(column)]
    return step(degrees, "raise_all", outputs=outputs, relations=list(relations))


def proof(kind, indices, cases, **fields):
    """`cases` maps each prefix to its steps."""
    listed = [{"prefix": list(prefix), "steps": steps} for prefix, steps in cases.items()]
    return {
        "kind": kind,
        "format": 1,
        "controllability_indices": list(indices),
        **fields,
        "cases": listed,
    }


def one_family(indices, family, *steps):
    return proof("one_family", indices, {family: list(steps)}, family=list(family))


def refusal(plant, certificate, check=check_certificate):
    with pytest.raises(InvalidProof) as caught:
        check(plant, certificate)
    return str(caught.value)


def with_outputs(lengths, C, dt=0):
    """Chains of integrators, each with its input at the last state."""
    chains = integrator_chains(lengths, 1)
    return Plant(chains.A, chains.B, C, dt=dt)


START = raise_all((0, 0), [1, 0], [0, 1])
"""The first step for any plant with two outputs and no D."""

TWO_LISTS = with_outputs([2, 3, 4], [[1, 0, 0, 0, 2, 0, 0, 0, 0], [2, 0, 0, 0, 2, 1, 0, 0, 1]])
"""Its family (2,4) has the minimal lists (1,2) and (2,1)."""
