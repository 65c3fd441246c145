"""Families whose fixed poles move together, and are never stable or only with a row zero."""

from itertools import product

import pytest

import morgan_search as ms
from morgan_search import generators
from morgan_search.synthesis.stability.signs import mixed_signs
from morgan_search.verifier.certificates.certificate import InvalidProof, check_certificate


def tied(indices, outputs, seed):
    """Chains with a random C. An odd seed is in discrete time."""
    C = generators.sparse_random(sum(indices), 1, outputs, density=0.5, seed=seed).C
    return ms.Plant.from_chains(indices, C, dt=bool(seed % 2))


NEVER = [([2, 3, 4], (2, 4), 2), ([2, 3, 4], (2, 5), 17), ([1, 2, 4, 4], (1, 2, 4), 15)]
WITH_A_ROW_ZERO = [([2, 3, 4], (2, 4), 10), ([2, 3, 4], (2, 5), 10), ([1, 2, 4, 4], (1, 2, 5), 19)]


@pytest.mark.parametrize(("indices", "family", "seed"), NEVER)
def test_the_no_has_a_certificate_that_needs_every_weight(indices, family, seed):
    plant = tied(indices, len(family), seed)
    result = ms.solve(plant, stable=True, family=family, certificate=True)
    assert result.verdict == "not_decouplable" and "one sign" in result.reason
    proof, checked = result.certificate, ms.verify(plant, result)
    assert checked.valid and checked.stability_required and proof["kind"] == "mixed_signs"
    assert not any(member.stable for member in ms.sample(plant, family, 3))
    for k, weights in enumerate(proof["weights"]):
        others = proof["weights"][:k] + proof["weights"][k + 1 :]
        for forged in ([], [[0] * len(weights)], [[1] * len(weights)], [[-1, *weights[1:]]]):
            with pytest.raises(InvalidProof, match="weights"):
                check_certificate(plant, proof | {"weights": others + forged})


@pytest.mark.parametrize(("indices", "family", "seed"), WITH_A_ROW_ZERO)
def test_a_moving_pole_may_end_as_a_row_zero(indices, family, seed):
    plant = tied(indices, len(family), seed)
    result = ms.solve(plant, stable=True, family=family)
    assert result.stable and ms.verify(plant, result).valid
    assert mixed_signs(ms.Structure(plant), family) is None
    weights = [list(w) for size in range(1, 6) for w in product(range(3), repeat=size) if any(w)]
    forged = {"format": 1, "kind": "mixed_signs", "family": list(family), "weights": weights}
    with pytest.raises(InvalidProof, match="no weights rule out"):
        check_certificate(plant, forged)


def test_the_proof_is_only_for_families_that_begin_with_the_shortest_chains():
    forged = {"format": 1, "kind": "mixed_signs", "family": [3, 4], "weights": [[1]]}
    with pytest.raises(InvalidProof, match="shortest chains"):
        check_certificate(tied([2, 3, 4], 2, 2), forged)
    with pytest.raises(InvalidProof, match="shortest chains"):
        check_certificate(tied([2, 2, 4], 2, 2), forged | {"family": [2, 4]})


def test_compare_settles_such_a_family():
    rows = ms.compare(tied([2, 3, 4], 2, 6), stable=True).families
    assert all(row.stable is not None for row in rows)
    assert (rows[[row.indices for row in rows].index((2, 4))].stable) is False
