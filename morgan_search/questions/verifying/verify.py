"""Is this claim about a plant right?"""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

from morgan_search.deadline import Deadline
from morgan_search.errors import InputError
from morgan_search.files.documents import parse_json
from morgan_search.files.literals import TOO_DEEP
from morgan_search.files.load import load, read_variables
from morgan_search.files.text import FilePath, naming
from morgan_search.model.controller import Controller
from morgan_search.model.entries import quoted
from morgan_search.model.groups import GivenGroups
from morgan_search.model.noise import clean
from morgan_search.questions.designing.request import plant_sources, read_requirements
from morgan_search.questions.problem import Problem
from morgan_search.questions.verifying.exact import verify_exact
from morgan_search.questions.verifying.outcomes import unfinished
from morgan_search.results.result import FORMAT, Result
from morgan_search.results.verify import VerifyResult


def verify(
    plant: Any,
    F: Any,
    G: Any = None,
    *,
    H: Any = None,
    groups: GivenGroups | None = None,
    reject: bool = False,
    disturbances: Any = None,
    feedforward: Any = None,
    sensors: Any = None,
    coupling: float | None = None,
    steps: Any = None,
    gain_error: float | str | None = None,
    delay_error: float | str | None = None,
    limits: Any = None,
    rate_limits: Any = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
) -> VerifyResult:
    """Check exactly that u = Fx + Gv + Hd decouples the plant. python-control's K is −F.

    In place of F and G, give a result, the path of a saved one, a mapping with `F` and `G`, or a
    certificate. Doubles are taken as they are: rounded gains are rarely exact, and `rounded`
    says how large their coupling is. The result is true when the claim is, and `unchecked` names
    what it does not cover. At `time_limit`, in seconds, or on Ctrl-C, `valid` is None.

    A controller, as `design` gives it, is measured in doubles instead: on this plant, or on a list
    of operating points. The other arguments are those of `design`, and replace the requirements
    that were saved with it.

    >>> bool(verify(([[0, 1], [0, 0]], [0, 1], [1, 0]), [[-2, -3]], [[2]]))
    True
    """
    deadline = Deadline(time_limit)
    from_file = isinstance(F, str | os.PathLike) and G is None
    roles = {"disturbances": disturbances, "feedforward": feedforward, "sensors": sensors}
    options: dict[str, Any] = {"coupling": coupling, "steps": steps, "gain_error": gain_error}
    options |= {"delay_error": delay_error, "limits": limits, "rate_limits": rate_limits}
    with deadline.preparing():
        first, *others = (load(each, **roles, keep_delays=True) for each in plant_sources(plant))
    claim: Mapping[str, Any] = {}
    with deadline.stoppable(), naming(F) if from_file else nullcontext():
        given = {"F": F, "G": G, "H": H} if G is not None else _saved(F) if from_file else F
        claim = _as_claim(given)
        if first.parameters or (first.parametric and claim.get("formulas")):
            from morgan_search.questions.parametric.verify import verify_formulas

            return verify_formulas(first.parametric or first, claim, deadline)
        if claim.get("formulas") and claim.get("F") is None:
            raise InputError(
                "the result has formulas; verify it on the plant with its parameters, without --set"
            )
    is_design = _is_design(claim)
    problem = Problem(first, tolerance, deadline, exact=not (is_design or deadline.stopped))
    if deadline.stopped:
        problem.deadline.stop(deadline.stopped)
        return unfinished(problem)
    for name, value in {**options, "a further plant": others or None}.items():
        if value is not None and not is_design:
            raise InputError(f"{name} is only for a controller; all else is checked exactly")
    if is_design:  # here, so that a message about an option does not blame the file
        options |= {"groups": groups, "reject": reject}
        read_requirements(problem.plant, others, observer=True, **options)
    with problem.deadline.stoppable(), naming(F) if from_file else nullcontext():
        if is_design:
            from morgan_search.questions.verifying.design import verify_design

            others = others if tolerance is None else [clean(other, tolerance) for other in others]
            return verify_design(problem, claim, others, options)
        if "feedback" in claim and "controller" in claim and "F" not in claim:
            raise InputError("this result of design has no controller, so nothing can be checked")
        return verify_exact(problem, claim, groups, reject)
    return unfinished(problem)


def _is_design(claim: Mapping[str, Any]) -> bool:
    """Whether a controller is the whole claim. With added integrators, one stands beside F."""
    return claim.get("controller") is not None and claim.get("F") is None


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
    return whole | {name: variables[name] for name in "FGH" if name in variables}
