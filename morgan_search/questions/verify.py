"""Are these gains, or is this certificate, right?"""

import math
import os
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

from morgan_search.algebra.matrix import QQ, Matrix
from morgan_search.algebra.roots import is_stable
from morgan_search.errors import InputError
from morgan_search.files.documents import TOO_DEEP, parse_json
from morgan_search.files.load import read_variables
from morgan_search.files.text import FilePath, naming
from morgan_search.limits import MAX_GAIN_DIGITS
from morgan_search.model.admissible import format_tuple
from morgan_search.model.entries import exact_matrix, quoted
from morgan_search.questions.problem import Problem
from morgan_search.results.result import FORMAT, Result
from morgan_search.results.verify import VerifyResult
from morgan_search.search.findings import Verdict
from morgan_search.synthesis.gains.solution import doubles
from morgan_search.verifier.certificate import STABILITY_KINDS, InvalidProof, check_certificate
from morgan_search.verifier.loop import characteristic_polynomial
from morgan_search.verifier.markov import check_decoupling
from morgan_search.verifier.rounded import MAX_COUPLING, check_rounded


def verify(plant: Any, F: Any, G: Any = None, *, tolerance: float | None = None) -> VerifyResult:
    """Check exactly that u = Fx + Gv decouples the plant. python-control's K is −F.

    In place of F and G, give a result, the path of a saved one, a mapping with `F` and `G`, or a
    certificate. Doubles are taken as they are: rounded gains are rarely exact, and `rounded`
    says how large their coupling is. The result is true when the claim is.

    >>> bool(verify(([[0, 1], [0, 0]], [0, 1], [1, 0]), [[-2, -3]], [[2]]))
    True
    """
    problem, from_file = Problem(plant, tolerance), isinstance(F, str | os.PathLike) and G is None
    with naming(F) if from_file else nullcontext():
        claim = {"F": F, "G": G} if G is not None else _saved(F) if from_file else F
        if isinstance(claim, Result):
            claim = claim.to_dict()
        if not isinstance(claim, Mapping):
            raise InputError("give both F and G, or a result, or a certificate")
        if "kind" in claim and "F" not in claim:
            return _certificate(problem, claim, {})
        if "verdict" in claim and claim.get("format", FORMAT) != FORMAT:
            version = quoted(str(claim["format"]))
            raise InputError(f"the result has format {version}, and this release reads {FORMAT}")
        if claim.get("certificate") is not None:
            return _certificate(problem, claim["certificate"], claim)
        return _gains(problem, claim)


def _saved(path: FilePath) -> Mapping[str, Any]:
    """What a file claims. One of ours for MATLAB or NumPy holds the whole result as `json`."""
    variables = read_variables(path)
    if not isinstance(text := variables.get("json"), str):
        return variables
    try:
        whole = parse_json(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    if not isinstance(whole, dict):
        raise InputError("the variable json is not a result")
    return whole | {name: variables[name] for name in "FG" if name in variables}


def _invalid(problem: Problem, fault: str, **details: Any) -> VerifyResult:
    basics = problem.basics(Verdict.UNDECIDED, fault)
    return VerifyResult(**basics, valid=False, finding=fault, **details)


def _certificate(problem: Problem, certificate: Any, claim: Mapping[str, Any]) -> VerifyResult:
    try:
        proved = check_certificate(problem.plant, certificate)
    except InvalidProof as fault:
        return _invalid(problem, f"The certificate is no proof for this plant: {fault}.")
    if claim.get("verdict", Verdict.NOT_DECOUPLABLE) != Verdict.NOT_DECOUPLABLE:
        return _invalid(problem, "The result's verdict is not the one that its certificate proves.")
    if certificate["kind"] in STABILITY_KINDS and claim.get("stability_required") is False:
        return _invalid(problem, "The certificate rules out only a stable loop, and not every one.")
    basics = problem.basics(Verdict.NOT_DECOUPLABLE, proved)
    return VerifyResult(**basics, valid=True, finding=proved)


def _pair(problem: Problem, source: Any, prefix: str = "") -> tuple[Matrix, Matrix]:
    plant, pair = problem.plant, []
    for name, width in (("F", plant.n_states), ("G", plant.n_outputs)):
        if not isinstance(source, Mapping) or source.get(name) is None:
            raise InputError(
                f"there is no {prefix}{name} and no certificate, so nothing can be checked; "
                'a "no" has a certificate if it was solved with --certificate'
            )
        rows = exact_matrix(
            source[name], prefix + name, column=width == 1, max_digits=MAX_GAIN_DIGITS
        )
        if (len(rows), len(rows[0])) != (plant.n_inputs, width):
            shape = f"{len(rows)}×{len(rows[0])}"
            raise InputError(
                f"{prefix}{name} is {shape}, but the plant needs {plant.n_inputs}×{width}"
            )
        pair.append(QQ.matrix(rows))
    return pair[0], pair[1]


def _gains(problem: Problem, claim: Mapping[str, Any]) -> VerifyResult:
    plant, exact = problem.plant, claim.get("exact")
    F, G = _pair(problem, claim) if exact is None else _pair(problem, exact, "exact.")
    rounded = check_rounded(plant, doubles(F), doubles(G))
    degrees, fault = check_decoupling(plant, F, G)
    if fault:
        hint = ", which rounding may explain" if rounded.coupling < MAX_COUPLING else ""
        size = f"; the coupling is {rounded.coupling:.1e}{hint}" * math.isfinite(rounded.coupling)
        return _invalid(
            problem, f"The loop is not exactly decoupled: {fault}{size}.", rounded=rounded
        )
    stable = is_stable(characteristic_polynomial(plant, F), plant.discrete)
    details: dict[str, Any] = {"relative_degrees": degrees, "stable": stable, "rounded": rounded}
    kind = "a stable" if stable else "an unstable"
    loop = f"with relative degrees {format_tuple(degrees)} and {kind} loop"
    if exact is not None and (false := _false_claim(problem, claim, F, G, details)):
        return _invalid(
            problem, f"The exact gains decouple the plant, {loop}, but {false}.", **details
        )
    finding = f"F and G decouple the plant exactly, {loop}."
    basics = problem.basics(Verdict.DECOUPLABLE, None)
    return VerifyResult(**basics, valid=True, finding=finding, **details)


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
        for name, given, exact in zip("FG", _pair(problem, claim), (F, G), strict=True):
            if (abs(doubles(given - exact)) > 1e-12 * abs(doubles(exact)).max()).any():
                return f"the result's {name} is not its exact {name} rounded"
    return None
