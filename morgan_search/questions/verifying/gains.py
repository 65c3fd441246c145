"""Do these gains decouple the plant?"""

import math
from collections.abc import Mapping
from typing import Any

from morgan_search.algebra.matrix import QQ, Matrix
from morgan_search.algebra.roots import is_stable
from morgan_search.errors import InputError
from morgan_search.limits import MAX_GAIN_DIGITS
from morgan_search.model.admissible import format_tuple
from morgan_search.model.entries import exact_matrix
from morgan_search.questions.problem import Problem
from morgan_search.questions.verifying.algebraic import algebraic_rows, field_of_gains
from morgan_search.questions.verifying.outcomes import invalid, valid
from morgan_search.results.verify import VerifyResult
from morgan_search.search.findings import Verdict
from morgan_search.synthesis.gains.solution import doubles
from morgan_search.verifier.exact.loop import characteristic_polynomial
from morgan_search.verifier.exact.markov import check_decoupling
from morgan_search.verifier.measured.rounded import MAX_COUPLING, check_rounded


def read_pair(problem: Problem, source: Any, prefix: str = "") -> tuple[Matrix, Matrix]:
    """The `F` and `G` of a mapping, with the shapes that the plant needs."""
    plant, pair = problem.plant, []
    field = field_of_gains(source, prefix) if isinstance(source, Mapping) else None
    for name, width in (("F", plant.n_states), ("G", plant.n_outputs)):
        if not isinstance(source, Mapping) or source.get(name) is None:
            raise InputError(
                f"there is no {prefix}{name} and no certificate, so nothing can be checked; "
                'a "no" or a table of families has one if it was made with --certificate'
            )
        given, place = source[name], prefix + name
        rows = (
            algebraic_rows(given, place, field)
            if field
            else exact_matrix(given, place, column=width == 1, max_digits=MAX_GAIN_DIGITS)
        )
        if (len(rows), len(rows[0])) != (plant.n_inputs, width):
            shape = f"{len(rows)}×{len(rows[0])}"
            raise InputError(f"{place} is {shape}, but the plant needs {plant.n_inputs}×{width}")
        pair.append((field or QQ).matrix(rows))
    return pair[0], pair[1]


def verify_gains(problem: Problem, claim: Mapping[str, Any]) -> VerifyResult:
    """Check the pair `exact`, or else `F` and `G`, and what the claim says of it."""
    plant, exact = problem.plant, claim.get("exact")
    F, G = read_pair(problem, claim) if exact is None else read_pair(problem, exact, "exact.")
    rounded = check_rounded(plant, doubles(F), doubles(G))
    degrees, fault = check_decoupling(plant, F, G)
    if fault:
        hint = ", which rounding may explain" if rounded.coupling < MAX_COUPLING else ""
        size = f"; the coupling is {rounded.coupling:.1e}{hint}" * math.isfinite(rounded.coupling)
        return invalid(
            problem, f"The loop is not exactly decoupled: {fault}{size}.", rounded=rounded
        )
    stable = is_stable(characteristic_polynomial(plant, F), plant.discrete)
    details: dict[str, Any] = {"relative_degrees": degrees, "stable": stable, "rounded": rounded}
    kind = "a stable" if stable else "an unstable"
    loop = f"with relative degrees {format_tuple(degrees)} and {kind} loop"
    if exact is not None and (false := _false_claim(problem, claim, F, G, details)):
        return invalid(
            problem, f"The exact gains decouple the plant, {loop}, but {false}.", **details
        )
    over = "" if F.field == QQ else f" Their entries are polynomials in {F.field!r}."
    finding = f"F and G decouple the plant exactly, {loop}.{over}"
    return valid(problem, Verdict.DECOUPLABLE, finding, **details)


def _false_claim(
    problem: Problem, claim: Mapping[str, Any], F: Matrix, G: Matrix, found: Mapping[str, Any]
) -> str | None:
    """What a saved result says of its exact gains that is not so."""
    if isinstance(claim.get("verdict"), str) and claim["verdict"] == Verdict.NOT_DECOUPLABLE:
        return "the result says that none do"
    if isinstance(claim.get("stable"), bool) and claim["stable"] != found["stable"]:
        return "the result says otherwise of stability"
    degrees = claim.get("relative_degrees")
    if isinstance(degrees, list) and tuple(degrees) != found["relative_degrees"]:
        return "the result gives other relative degrees"
    in_range = math.isfinite(found["rounded"].largest_gain)
    if in_range and claim.get("F") is not None and claim.get("G") is not None:
        for name, given, exact in zip("FG", read_pair(problem, claim), (F, G), strict=True):
            if (abs(doubles(given - exact)) > 1e-12 * abs(doubles(exact)).max()).any():
                return f"the result's {name} is not its exact {name} rounded"
    return None
