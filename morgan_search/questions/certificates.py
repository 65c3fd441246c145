"""The certificate that goes with an answer."""

import json

from morgan_search.questions.problem import Problem
from morgan_search.search.engine import Search
from morgan_search.synthesis.stability.stable_members import Obstruction


def certify(problem: Problem, search: Search, obstruction: Obstruction | None) -> str | None:
    """A proof that the checker has accepted, as JSON, or a warning about why there is none."""
    from morgan_search.proof import prover
    from morgan_search.verifier.certificate import check_certificate

    structure, missing = problem.structure, None
    with problem.deadline.stoppable():
        if obstruction is None and (search.goal.family is None or structure.obstacle):
            proof, warnings = prover.prove_not_decouplable(structure, problem.deadline)
            problem.warnings += warnings
        elif obstruction is None:
            missing = "a certificate covers all families, so leave out --family"
        elif obstruction.kind == "plant mode":
            proof = prover.prove_unstable_mode(structure, obstruction.factors[0])
        elif obstruction.kind == "square plant":
            proof = prover.prove_fixed_pole(structure, obstruction.factors[0])
        else:
            missing = "the branching over row zeros has no short proof"
        if not missing:
            check_certificate(problem.plant, proof)
            return json.dumps(proof)
    problem.warnings.append(f"There is no certificate: {missing or problem.deadline.stopped}.")
    return None
