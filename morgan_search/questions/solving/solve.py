"""Can the plant be decoupled, and by which F and G?"""

from collections.abc import Sequence
from typing import Any

from morgan_search.algebra.roots import is_stable
from morgan_search.errors import InputError
from morgan_search.questions.problem import Problem
from morgan_search.questions.solving.certificates import certify
from morgan_search.questions.solving.integrators import fewest_integrators
from morgan_search.questions.solving.next_step import with_next_step
from morgan_search.questions.solving.static_feedback import Method, static_feedback
from morgan_search.results.solve import SolveResult
from morgan_search.search.engine import Progress, Strategy
from morgan_search.search.findings import Verdict
from morgan_search.search.plugins import BackendFactory
from morgan_search.synthesis.poles.request import Request

_MADE_UP_STATES = (
    "F feeds back states that were made up to realise a transfer matrix or a delay, and those "
    "cannot be measured. Use design for a controller that needs only the outputs."
)


def solve(
    plant: Any,
    *,
    stable: bool = False,
    integrators: bool = False,
    poles: Any = None,
    fixed_poles: Any = None,
    family: Sequence[int] | str | None = None,
    certificate: bool = False,
    strategy: str | Strategy = "pruning",
    backend: str | BackendFactory = "linear",
    literal: bool = False,
    tolerance: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> SolveResult:
    """Find F and G such that under u = Fx + Gv each new input drives exactly one output.

    python-control closes loops as A − BK, so K = −F. The design is stable where that is easy;
    `stable` makes internal stability part of the question. `integrators` adds the fewest
    integrators that make the answer "yes"; F and G are then those of `plant.extend(k)`. `poles` is
    a flat list, a list for each channel, or `Poles`. `fixed_poles` is a flat list for the movable
    fixed poles, which `compare` counts. `family` allows only those closed-loop controllability
    indices. `certificate` attaches a proof to a "no", or to a count of integrators the proof that
    fewer fail. The other arguments are those of `families`.

    >>> result = solve(([[0, 1], [0, 0]], [0, 1], [1, 0]), poles=[-1, -2])
    >>> print(result.verdict, result.F, result.G)
    decouplable [[-2. -3.]] [[2.]]
    """
    problem = Problem(plant, tolerance, time_limit, seed)
    request = Request(poles, problem.plant.n_outputs, fixed_poles)
    if stable and not is_stable(request.polynomial(), problem.plant.discrete):
        region = "inside the unit circle" if problem.plant.discrete else "in the left half plane"
        raise InputError(f"a stable loop needs all the wanted poles strictly {region}")
    if integrators and (family is not None or literal):
        raise InputError(
            f"--{'literal' if literal else 'family'} cannot be used with --integrators, which "
            "considers every solution; use it with --extend K"
        )
    only = None if family is None else problem.family(family)
    method = Method(strategy, backend, progress, only, literal)
    if not problem.plant.states_measurable:
        problem.warnings.append(_MADE_UP_STATES)
    if integrators:
        return fewest_integrators(problem, method, request, stable, certificate)

    answer = static_feedback(problem, method, request, stable)
    if answer.verdict is not Verdict.NOT_DECOUPLABLE:
        return answer.result(method, stable)
    reason = answer.reason if only else with_next_step(problem, answer.reason, stable=stable)
    proof = certify(problem, answer.search, answer.obstruction) if certificate else None
    return answer.result(method, stable, reason=reason, certificate_json=proof)
