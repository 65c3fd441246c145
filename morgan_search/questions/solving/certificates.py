"""The certificate that goes with an answer. It is attached only once the checker has accepted it.

The provers and the checker are imported when needed, since most runs ask for no certificate.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from morgan_search.algebra.rationals import to_text
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Family
from morgan_search.model.plant import Plant
from morgan_search.model.structure import Structure
from morgan_search.proof.steps import NoCertificate
from morgan_search.questions.problem import Problem
from morgan_search.search.engine import Search
from morgan_search.search.findings import Findings, Verdict
from morgan_search.synthesis.stability.obstruction import Obstruction
from morgan_search.verifier.certificates.proof_fields import InvalidProof

Proof = tuple[dict[str, Any], list[str]]
"""A certificate, and any warnings about it."""


def certify(problem: Problem, search: Search, obstruction: Obstruction | None) -> str | None:
    """The proof of a "no" as JSON, or else None and a warning."""
    family = search.goal.family
    return attached(
        problem, lambda: refute(problem.structure, problem.deadline, family, obstruction)
    )


def certify_table(problem: Problem, search: Search, findings: Findings) -> str | None:
    """The proof of the table of families as JSON, or else None and a warning."""
    if findings.verdict is Verdict.NOT_DECOUPLABLE:
        return certify(problem, search, None)
    return attached(problem, lambda: _table(problem, search, findings))


def refute(
    structure: Structure,
    deadline: Deadline,
    family: Family | None = None,
    obstruction: Obstruction | None = None,
) -> Proof:
    """The checked proof that no loop, or given an obstruction no stable one, is decoupled.

    Raises `NoCertificate` if it is beyond the checker, and `ArithmeticError` if it is false.
    """
    from morgan_search.proof import prover

    warnings: list[str] = []
    if obstruction is None and (family is None or structure.obstacle):
        proof, warnings = prover.prove_not_decouplable(structure, deadline)
    elif obstruction is None:
        proof, warnings = prover.prove_by_families(structure, deadline, family)
    elif obstruction.kind == "plant mode":
        proof = prover.prove_unstable_mode(structure, obstruction.factors[0])
    elif obstruction.kind == "square plant":
        proof = prover.prove_fixed_pole(structure, obstruction.factors[0])
    elif obstruction.kind == "signs":
        weights = [list(map(to_text, each)) for each in obstruction.weights]
        proof = {
            "format": 1,
            "kind": "mixed_signs",
            "family": list(family or ()),
            "weights": weights,
        }
    else:
        proof = prover.prove_rigid_poles(structure, obstruction.factors, family, deadline)
    return checked(structure.plant, proof), warnings


def checked(plant: Plant, proof: dict[str, Any]) -> dict[str, Any]:
    """A proof of ours, once the checker has accepted it."""
    from morgan_search.verifier.certificates.certificate import check_certificate

    with own_proof():
        check_certificate(plant, proof)
    return proof


def _table(problem: Problem, search: Search, findings: Findings) -> Proof:
    from morgan_search.proof.prover import prove_table
    from morgan_search.verifier.certificates.table import check_table

    if search.goal.literal:
        raise NoCertificate("the literal reading of 𝓜_j proves nothing of the other solutions")
    if findings.undecided_count:
        raise NoCertificate("the table is not complete")
    every = search.goal.degrees == "all"
    proof, warnings = prove_table(problem.structure, every, problem.deadline)
    with own_proof():
        proved = check_table(problem.plant, proof)
    if proved.rows != {f.indices: sorted(f.relative_degrees) for f in findings.families}:
        raise ArithmeticError("the certificate proves another table than the search found")
    return proof, warnings


def attached(problem: Problem, prove: Callable[[], Proof]) -> str | None:
    """The JSON of what `prove` returns, or None and a warning if it stops or finds no proof."""
    if not problem.can_refute:
        problem.warnings.append("There is no certificate: it would rest on rounded digits.")
        return None
    try:
        with problem.deadline.stoppable():
            proof, warnings = prove()
            problem.warnings += warnings
            return json.dumps(proof)
        cause = problem.deadline.stopped
    except NoCertificate as gap:
        cause = str(gap)
    problem.warnings.append(f"There is no certificate: {cause}.")
    return None


@contextmanager
def own_proof() -> Iterator[None]:
    """A proof of ours that the checker rejects is a bug, and must not pass for bad input."""
    try:
        yield
    except InvalidProof as fault:
        raise ArithmeticError(f"the verifier rejected a certificate: {fault}") from fault
