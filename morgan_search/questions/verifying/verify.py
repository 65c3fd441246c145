"""Is this claim about a plant right?"""

import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.documents import parse_json
from morgan_search.files.literals import TOO_DEEP
from morgan_search.files.load import read_variables
from morgan_search.files.text import FilePath, naming
from morgan_search.model.controller import Controller
from morgan_search.model.entries import quoted
from morgan_search.questions.problem import Problem
from morgan_search.questions.verifying.certificate import verify_certificate
from morgan_search.questions.verifying.gains import verify_gains
from morgan_search.questions.verifying.outcomes import unfinished
from morgan_search.questions.verifying.table import has_table_certificate, verify_table
from morgan_search.results.result import FORMAT, Result
from morgan_search.results.verify import VerifyResult

Check = Callable[[Problem, Mapping[str, Any]], VerifyResult]


def verify(
    plant: Any,
    F: Any,
    G: Any = None,
    *,
    coupling: float | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
) -> VerifyResult:
    """Check exactly that u = Fx + Gv decouples the plant. python-control's K is −F.

    In place of F and G, give a result, the path of a saved one, a mapping with `F` and `G`, or a
    certificate. Doubles are taken as they are: rounded gains are rarely exact, and `rounded`
    says how large their coupling is. A controller, as `design` gives it, is measured in doubles
    on this plant instead, and may have up to this `coupling`. The result is true when the claim
    is. At `time_limit`, in seconds, or on Ctrl-C, `valid` is None.

    >>> bool(verify(([[0, 1], [0, 0]], [0, 1], [1, 0]), [[-2, -3]], [[2]]))
    True
    """
    problem = Problem(plant, tolerance, time_limit)
    from_file = isinstance(F, str | os.PathLike) and G is None
    with problem.deadline.stoppable(), naming(F) if from_file else nullcontext():
        claim = _as_claim({"F": F, "G": G} if G is not None else _saved(F) if from_file else F)
        if coupling is not None:
            if not _is_design(claim):
                raise InputError(
                    "coupling is a limit for a controller; all else is checked exactly"
                )
            claim = {**claim, "coupling_limit": coupling}
        return _check_for(claim)(problem, claim)
    return unfinished(problem)


def _is_design(claim: Mapping[str, Any]) -> bool:
    """Whether a controller is the whole claim. With added integrators, one stands beside F."""
    return claim.get("controller") is not None and claim.get("F") is None


def _check_for(claim: Mapping[str, Any]) -> Check:
    """The check for this kind of claim."""
    if _is_design(claim):
        from morgan_search.questions.verifying.design import verify_design

        return verify_design
    if "integrators" in claim:
        from morgan_search.questions.verifying.integrators import verify_integrators

        return verify_integrators
    if has_table_certificate(claim):
        return verify_table
    if claim.get("certificate") is not None:
        return verify_certificate
    if "feedback" in claim and "controller" in claim and "F" not in claim:
        raise InputError("this result of design has no controller, so nothing can be checked")
    return verify_gains


def _as_claim(given: Any) -> Mapping[str, Any]:
    """A mapping with the keys of a result. A lone certificate or controller gets its key."""
    if isinstance(given, Controller):
        return {"controller": given.to_dict()}
    claim = given.to_dict() if isinstance(given, Result) else given
    if not isinstance(claim, Mapping):
        raise InputError("give both F and G, or a result, or a certificate")
    if "kind" in claim and "F" not in claim:
        return {"certificate": claim}
    if "verdict" in claim and claim.get("format", FORMAT) != FORMAT:
        version = quoted(str(claim["format"]))
        raise InputError(f"the result has format {version}, and this release reads {FORMAT}")
    return claim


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
    # The matrices that a user sees, and may have edited, count for more than their copy.
    if _is_design(whole) and isinstance(whole["controller"], dict):
        whole["controller"] |= {name: variables[name] for name in "ABCD" if name in variables}
    return whole | {name: variables[name] for name in "FG" if name in variables}
