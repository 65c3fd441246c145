"""The check of a proof of "no": exact linear algebra, with no search and no random choice.

docs/certificates.md gives the format and the argument.
"""

from collections.abc import Callable
from typing import NamedTuple

from morgan_search.model.plant import Plant
from morgan_search.verifier import obstacles
from morgan_search.verifier.coverage import Families, covering_claims, read_cases
from morgan_search.verifier.proof_fields import (
    InvalidProof,
    Record,
    at,
    choice,
    format_tuple,
    integer,
    integers,
    record,
    require,
)
from morgan_search.verifier.steps import StepChecker
from morgan_search.verifier.trajectories import System

__all__ = ["STABILITY_KINDS", "InvalidProof", "Refutation", "check_certificate"]

STABILITY_KINDS = frozenset({"unstable_mode", "fixed_pole"})
"""The kinds that rule out stable decoupling only. Every other kind rules out all decoupling."""

_FORMAT = 1


class Refutation(NamedTuple):
    """What a certificate proves: that no feedback decouples the plant, within two limits."""

    finding: str
    stability_required: bool
    """Whether only the stable loops are ruled out."""
    family: tuple[int, ...] | None = None
    """The one family that is ruled out, or None if all are."""


def _families(system: System, fields: Record) -> str:
    key, n = "controllability_indices", system.states
    claimed = integers(fields[key], key, (system.inputs, system.inputs), n)
    cases = read_cases(fields["cases"], system.outputs, n)
    sigma = tuple(chain.degree for chain in system.chains)
    require(claimed == sigma, f"the plant's controllability indices are {format_tuple(sigma)}")
    families = Families(sigma, system.outputs)
    checker = StepChecker(system, families)
    for claim in covering_claims(cases, families):
        with at(claim.place()):
            checker.check(claim)
    count = families.count()
    if not count:
        return f"{obstacles.NO_FEEDBACK}: it has no admissible family."
    which = (
        f"all {count:,} admissible families are" if count > 1 else "its one admissible family is"
    )
    steps = sum(len(case.steps) for case in cases)
    return f"{obstacles.NO_FEEDBACK}: {which} ruled out, in {steps:,} step{'s' * (steps > 1)}."


_KINDS: dict[str, tuple[Callable[[System, Record], str], tuple[str, ...]]] = {
    "families": (_families, ("controllability_indices", "cases")),
    "too_few_inputs": (obstacles.too_few_inputs, ("independent_inputs",)),
    "not_right_invertible": (obstacles.not_right_invertible, ("rank",)),
    "singular_decoupling_matrix": (
        obstacles.singular_decoupling_matrix,
        ("relative_degrees", "relations"),
    ),
    "unstable_mode": (obstacles.unstable_mode, ("factor", "modes")),
    "fixed_pole": (obstacles.fixed_pole, ("factor", "multiplicity", "row_multiplicities")),
}


def check_certificate(plant: Plant, certificate: object) -> Refutation:
    """Say what a certificate proves of a plant, or raise `InvalidProof`.

    >>> twins = Plant([[0]], [[1]], [[1], [2]])
    >>> proved = check_certificate(twins, {"kind": "not_right_invertible", "format": 1, "rank": 1})
    >>> proved.finding[:45], proved.stability_required, proved.family
    ('No static state feedback decouples the plant:', False, None)
    """
    kind = choice(certificate, "the certificate", "kind", _KINDS)
    check, keys = _KINDS[kind]
    fields = record(certificate, f"a certificate of the kind {kind}", ("kind", "format", *keys))
    with at(f"only format {_FORMAT} is known"):
        integer(fields["format"], "format", _FORMAT, _FORMAT)
    return Refutation(check(System(plant), fields), kind in STABILITY_KINDS)
