"""The check of a proof of "no": exact linear algebra, with no search and nothing left to chance.

docs/certificates.md gives the format and the argument.
"""

from collections.abc import Callable
from typing import NamedTuple

from morgan_search.model.plant import Plant
from morgan_search.verifier.certificates import (
    interactors,
    obstacles,
    question,
    refutations,
    signs,
    state_count,
)
from morgan_search.verifier.certificates.index_bounds import index_bounds
from morgan_search.verifier.certificates.proof_fields import (
    InvalidProof,
    Record,
    certificate_fields,
)
from morgan_search.verifier.certificates.question import Question
from morgan_search.verifier.certificates.trajectories import System

__all__ = [
    "FOR_ANY_COUNT",
    "STABILITY_KINDS",
    "InvalidProof",
    "Refutation",
    "check_certificate",
    "question_refuted",
]

STABILITY_KINDS = frozenset(
    {"unstable_mode", "fixed_pole", "rigid_poles", "too_few_states", "mixed_signs"}
)
"""The kinds that rule out stable decoupling only, as does any other that names `poles`."""

_FOR_ANY_GROUPS = frozenset({"too_few_inputs", "not_right_invertible", "unstable_mode"})
FOR_ANY_COUNT = _FOR_ANY_GROUPS | {"unmeasured_feedthrough", "forced_interactor"}
"""The kinds that added integrators leave true."""


class Refutation(NamedTuple):
    """What a certificate proves: that no feedback decouples the plant, within two limits."""

    finding: str
    stability_required: bool
    """Whether only the stable loops are ruled out."""
    family: tuple[int, ...] | None = None
    """The one family that is ruled out, or None if all are."""


_KINDS: dict[str, tuple[Callable[[System, Record], str], tuple[str, ...]]] = {
    "families": (refutations.all_families, ("controllability_indices", "cases")),
    "index_bounds": (index_bounds, ("controllability_indices", "steps")),
    "one_family": (refutations.one_family, ("controllability_indices", "family", "cases")),
    "rigid_poles": (
        refutations.rigid_poles,
        ("controllability_indices", "family", "poles", "cases"),
    ),
    "too_few_inputs": (obstacles.too_few_inputs, ("independent_inputs",)),
    "not_right_invertible": (obstacles.not_right_invertible, ("rank",)),
    "singular_decoupling_matrix": (
        obstacles.singular_decoupling_matrix,
        ("relative_degrees", "relations"),
    ),
    "unstable_mode": (obstacles.unstable_mode, ("factor", "modes")),
    "fixed_pole": (obstacles.fixed_pole, ("factor", "multiplicity", "row_multiplicities")),
    "too_few_states": (
        state_count.too_few_states,
        ("essential_orders", "unstable_zeros", "stable_zeros"),
    ),
    "mixed_signs": (signs.mixed_signs, ("family", "weights")),
    "interactors": (interactors.interactors, (*question.KEYS, "family", "poles", "steps")),
    "forced_interactor": (interactors.forced_interactor, (*question.KEYS, "poles", "steps")),
    "unmeasured_feedthrough": (
        question.unmeasured_feedthrough,
        (*question.KEYS, "disturbance", "output"),
    ),
}


def check_certificate(plant: Plant, certificate: object) -> Refutation:
    """Say what a certificate proves of a plant, or raise `InvalidProof`.

    >>> twins = Plant([[0]], [[1]], [[1], [2]])
    >>> proved = check_certificate(twins, {"kind": "not_right_invertible", "format": 1, "rank": 1})
    >>> proved.finding[:45], proved.stability_required, proved.family
    ('No static state feedback decouples the plant:', False, None)
    """
    kind, fields = certificate_fields(certificate, {k: keys for k, (_, keys) in _KINDS.items()})
    system, only = System(plant), fields.get("family")
    finding = _KINDS[kind][0](system, fields)
    family = None if only is None else refutations.read_family(system, only)
    return Refutation(finding, kind in STABILITY_KINDS or bool(fields.get("poles")), family)


def question_refuted(plant: Plant, certificate: Record) -> Question:
    """What no feedback does, by a certificate that has been checked. So nothing does more."""
    if "groups" in certificate:
        return question.read_question(plant, certificate)
    outputs = tuple(range(plant.n_outputs))
    apart = certificate["kind"] not in _FOR_ANY_GROUPS
    return Question(tuple((i,) for i in outputs) if apart else (outputs,))
