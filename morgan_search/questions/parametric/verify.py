"""Are these formulas right, for a plant with parameters?"""

from collections.abc import Mapping
from functools import partial
from typing import Any

from morgan_search.algebra.rational_functions import irreducible_factors, simplest
from morgan_search.deadline import Deadline, checkpoint
from morgan_search.errors import InputError
from morgan_search.limits import MAX_FILE_BYTES, MAX_GAIN_DIGITS
from morgan_search.model.entries import Rows, exact_matrix, exact_number
from morgan_search.model.parameters.formulas import Formula
from morgan_search.model.parameters.parser import Parser
from morgan_search.model.parameters.values import declared, entry_reader
from morgan_search.model.plant import Plant
from morgan_search.questions.parametric.generic import prepared, sampled, structure_over_formulas
from morgan_search.questions.verifying.outcomes import invalid, unfinished, valid
from morgan_search.render.parameters import listed
from morgan_search.results.verify import VerifyResult
from morgan_search.search.findings import Verdict
from morgan_search.synthesis.parametric.design import LONG
from morgan_search.verifier.exact.identities import check_identities


def _within_limit(formula: Formula) -> Formula:
    checkpoint()
    if getattr(formula, "size", 0) > LONG:
        raise InputError(f"the formula has more than {LONG:,} terms, the limit")
    return simplest(formula)


def _matrices(plant: Plant, claim: Mapping[str, Any], formulas: Any) -> dict[str, Rows]:
    """F, G and any conditions. The claim's `parameters` may add names, such as those of poles."""
    names = dict.fromkeys((*plant.parameters, *declared(claim.get("parameters") or ())))
    number = partial(exact_number, max_digits=MAX_GAIN_DIGITS)
    parser, other = Parser(names, number, _within_limit, MAX_FILE_BYTES), entry_reader()

    def read(value: Any) -> Formula:
        return parser.formula(value) if isinstance(value, str) else other(value)

    given = [key for key in ("F", "G", "conditions") if key in "FG" or len(formulas.get(key) or ())]
    found = {k: exact_matrix(formulas[k], k, max_digits=MAX_GAIN_DIGITS, read=read) for k in given}
    for letter, width in (("F", plant.n_states), ("G", plant.n_outputs)):
        if (shape := (len(found[letter]), len(found[letter][0]))) != (plant.n_inputs, width):
            raise InputError(
                f"{letter} is {shape[0]}×{shape[1]}, but the plant needs {plant.n_inputs}×{width}"
            )
    return found


def verify_formulas(plant: Plant, claim: Mapping[str, Any], deadline: Deadline) -> VerifyResult:
    """Check F and G as identities, and that the claim's conditions, if any, are enough."""
    formulas = claim.get("formulas") or claim
    if not isinstance(formulas, Mapping) or any(formulas.get(k) is None for k in "FG"):
        raise InputError(
            "with parameters, only formulas for F and G can be checked; for anything else give "
            "values with --set"
        )
    with deadline.preparing():
        plant = prepared(plant)
        structure = structure_over_formulas(plant, 0)
    problem = sampled(structure, deadline)
    problem.plant = plant
    with deadline.stoppable():
        given = _matrices(plant, claim, formulas)
        found = check_identities(plant.A, plant.B, plant.C, plant.D, given["F"], given["G"])
        if found.fault:
            return invalid(problem, f"For almost all values, {found.fault}.")
        stated = irreducible_factors(x for row in given.get("conditions", ()) for x in row)
        if "conditions" in formulas and (
            missing := [c for c in found.conditions if c not in stated]
        ):
            return invalid(
                problem, f"The formulas decouple, but need {listed(missing)} nonzero too."
            )
        where = f"wherever none of these is 0: {listed(found.conditions)}"
        finding = (
            f"The formulas decouple the plant {where if found.conditions else 'at all values'}."
        )
        if claim.get("exceptions") or claim.get("stability") or claim.get("throughout"):
            problem.warnings.append(
                "Only F, G and their conditions are checked, not the exceptions or the regions."
            )
        degrees = found.relative_degrees
        return valid(problem, Verdict.DECOUPLABLE, finding, relative_degrees=degrees)
    return unfinished(problem)
