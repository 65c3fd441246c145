"""Do these gains decouple the plant?"""

import math
from collections.abc import Mapping
from typing import Any

from morgan_search.algebra.matrix import QQ, Field, Matrix
from morgan_search.errors import InputError
from morgan_search.limits import MAX_GAIN_DIGITS
from morgan_search.lti.system import Array
from morgan_search.model.admissible import format_tuple
from morgan_search.model.conditions import Conditions
from morgan_search.model.entries import exact_matrix
from morgan_search.model.plant import Plant
from morgan_search.questions.problem import Problem
from morgan_search.questions.verifying.algebraic import algebraic_rows, field_of_gains
from morgan_search.questions.verifying.certificate import question_of
from morgan_search.questions.verifying.claims import Claims, agrees
from morgan_search.questions.verifying.loop_figures import check_figures, check_in_doubles
from morgan_search.questions.verifying.outcomes import invalid, valid
from morgan_search.render.notation import pole_list
from morgan_search.results.verify import VerifyResult
from morgan_search.search.findings import Verdict
from morgan_search.synthesis.gains.loop_poles import PoleSet
from morgan_search.synthesis.gains.solution import doubles
from morgan_search.verifier.exact.loop import loop_modes
from morgan_search.verifier.exact.markov import check_decoupling, check_rejection
from morgan_search.verifier.measured.rounded import MAX_COUPLING, check_rounded

Gains = tuple[Matrix, Matrix, Matrix | None]

_FOUND = {
    "stable": "the result says otherwise of stability",
    "relative_degrees": "the result gives other relative degrees",
}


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


def read_feedforward(plant: Plant, source: Any, field: Field, prefix: str = "") -> Matrix:
    """The `H` of a mapping, with a column for each disturbance. It may have only the measured."""
    q, given = len(plant.disturbances), source.get("H")
    if given is None:
        return field.flat(plant.n_inputs, q)
    measured = [plant.disturbances.index(name) for name in plant.feedforward]
    column = plant.n_inputs > 1 and 1 in (q, len(measured))
    H = field.matrix(exact_matrix(given, prefix + "H", column=column, max_digits=MAX_GAIN_DIGITS))
    if H.height != plant.n_inputs or H.width not in (q, len(measured)):
        shape = f"{H.height}×{H.width}"
        raise InputError(f"{prefix}H is {shape}, but the plant needs {plant.n_inputs}×{q}")
    return H if H.width == q else H @ QQ.units(q, measured).T


def read_gains(problem: Problem, claims: Claims, reject: bool, exact: bool = True) -> Gains:
    """F and G, and H if the disturbances are rejected: the `exact` ones if there are any."""
    prefix = "exact." if exact and claims.get("exact") is not None else ""
    source = claims.get("exact") if prefix else claims.saved
    F, G = read_pair(problem, source, prefix)
    claims.settle(*(prefix + name for name in ("F", "G", *["H"] * reject)))
    if F.field != QQ:
        claims.settle(f"{prefix}field")
    return F, G, read_feedforward(problem.plant, source, F.field, prefix) if reject else None


def verify_gains(problem: Problem, claims: Claims, conditions: Conditions) -> VerifyResult:
    """Check the gains `exact`, or else `F` and `G`, and what the claim says of them."""
    plant, groups = problem.plant, conditions.groups
    F, G, H = gains = read_gains(problem, claims, conditions.reject)
    rounded = check_rounded(plant, doubles(F), doubles(G), groups, doubles(H) if H else None)
    degrees, fault = check_decoupling(plant, F, G, groups)
    if fault := fault or (check_rejection(plant, F, H) if H else None):
        hint = ", which rounding may explain" if rounded.coupling < MAX_COUPLING else ""
        size = f"; the coupling is {rounded.coupling:.1e}{hint}" * math.isfinite(rounded.coupling)
        size *= "not measured" not in fault
        return invalid(
            problem, f"The loop is not exactly decoupled: {fault}{size}.", rounded=rounded
        )
    modes = loop_modes(plant, F, G, groups, H)
    factors = [f for part in (*modes.channels, *modes[2:]) for f in part]
    poles, fixed = (PoleSet.of(part, plant.discrete) for part in (factors, modes.fixed))
    stable = not poles.unstable
    details: dict[str, Any] = {"relative_degrees": degrees, "stable": stable, "rounded": rounded}
    details |= {"family": modes.family, "fixed_poles": fixed.values}
    kind = "a stable" if stable else "an unstable"
    loop = f"with relative degrees {format_tuple(degrees)} and {kind} loop"
    subject = (
        question_of(plant, conditions)
        ._replace(measured=None, relative_degrees=None)
        .in_words(plant)
    )
    if conditions.relative_degrees is not None:
        claims.settle("relative_degrees_required", holds=conditions.relative_degrees == degrees)

    false = _false_claim(problem, claims, gains, details)
    if not false:
        claims.require("family", modes.family)
        claims.require("family_required", modes.family)
        check_figures(claims, plant, F, G, groups, modes)
        check_in_doubles(claims, rounded, poles, plant.discrete)
    if false := false or claims.fault():
        return invalid(
            problem, f"The exact gains decouple {subject}, {loop}, but {false}.", **details
        )
    sentences = [
        f"F and G decouple {subject} exactly, {loop}.",
        f"Its family is {format_tuple(modes.family)}, and it has "
        + (f"fixed poles at {pole_list(fixed.values)}." if fixed.values else "no fixed poles."),
    ]
    if conditions.reject:
        measured = ", ".join(plant.feedforward) or "none"
        sentences.append(f"No disturbance reaches an output ({measured} measured).")
    if F.field != QQ:
        sentences.append(f"The entries of the gains are polynomials in {F.field!r}.")
    return valid(problem, Verdict.DECOUPLABLE, " ".join(sentences), **details)


def _false_claim(
    problem: Problem, claims: Claims, gains: Gains, found: Mapping[str, Any]
) -> str | None:
    """What a saved result says of its gains, or of the question, that is not so."""
    verdict, required = claims.get("verdict"), claims.get("stability_required")
    if agrees(verdict, Verdict.NOT_DECOUPLABLE.value):
        return "the result says that none do"
    undecided = agrees(verdict, Verdict.UNDECIDED.value)
    if not undecided:
        claims.require("verdict", Verdict.DECOUPLABLE.value)
    if isinstance(required, bool):
        claims.settle("stability_required")
        if required and not (found["stable"] or undecided):
            return "the result asks for a stable loop, and its gains give none"
    for key, words in _FOUND.items():
        claims.require(key, found[key])
        if key in claims.false:
            return words
    in_range = math.isfinite(found["rounded"].largest_gain)
    if in_range and all(claims.get(key) is not None for key in ("F", "G", "exact")):
        rounded = read_gains(problem, claims, gains[2] is not None, exact=False)
        for name, given, exact in zip("FGH", rounded, gains, strict=True):
            if given and exact and not is_rounded(doubles(given), doubles(exact)):
                return f"the result's {name} is not its exact {name} rounded"
    return None


def is_rounded(given: Array, exact: Array) -> bool:
    """Whether two matrices differ only in the last digits of their largest entry."""
    return given.shape == exact.shape and abs(given - exact).max() <= 1e-12 * abs(exact).max()
