"""Can the plant be decoupled, and by which F and G?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from morgan_search.algebra.roots import is_stable
from morgan_search.deadline import Deadline
from morgan_search.errors import InputError
from morgan_search.files.load import load
from morgan_search.limits import MAX_STATES
from morgan_search.model.conditions import Conditions
from morgan_search.model.groups import GivenGroups, read_groups, singletons
from morgan_search.model.plant import Plant
from morgan_search.model.signals import Signals
from morgan_search.questions.problem import Problem, whole_numbers
from morgan_search.questions.solving import block_feedback as blocks
from morgan_search.questions.solving.block_integrators import fewest_for_blocks
from morgan_search.questions.solving.certificates import attached, certify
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
    groups: GivenGroups | None = None,
    reject: bool = False,
    disturbances: Signals = None,
    feedforward: Signals = None,
    relative_degrees: Sequence[int] | str | None = None,
    assume: Any = None,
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

    The outputs within one of the `groups`, given as "1,2/3" or [[1, 2], [3]], may affect each
    other. With `reject` no disturbance may reach an output, and u = Fx + Gv + Hd may use those in
    `feedforward`; that and `disturbances` are arguments of `load`. `relative_degrees` asks for
    exactly these. For a plant with parameters the answer is a `ParametricResult` with formulas, and
    `assume` takes inequalities such as "m>0, 0<a<1".

    >>> result = solve(([[0, 1], [0, 0]], [0, 1], [1, 0]), poles=[-1, -2])
    >>> print(result.verdict, result.F, result.G)
    decouplable [[-2. -3.]] [[2.]]
    """
    deadline = Deadline(time_limit)
    with deadline.preparing():
        plant = load(plant, disturbances=disturbances, feedforward=feedforward)
    if plant.parameters or plant.parametric or assume:
        from morgan_search.questions.parametric.solve import with_parameters

        others: dict[str, Any] = {"integrators": integrators, "groups": groups, "reject": reject}
        others |= {"relative_degrees": relative_degrees, "fixed_poles": fixed_poles}
        others |= {"family": family, "certificate": certificate, "literal": literal}
        others |= {"tolerance": tolerance, "backend": backend != "linear"}
        plant = with_parameters(plant, assume, poles, stable, others, deadline, seed)
        if not isinstance(plant, Plant):  # else it has nominal values, for options that need them
            return cast(SolveResult, plant)
    problem = Problem(plant, tolerance, deadline, seed)
    conditions = read_conditions(problem.plant, groups, reject, relative_degrees)
    request = Request(poles, len(conditions.groups), fixed_poles)
    if stable and not is_stable(request.polynomial(), problem.plant.discrete):
        region = "inside the unit circle" if problem.plant.discrete else "in the left half plane"
        raise InputError(f"a stable loop needs all the wanted poles strictly {region}")
    if integrators and (family is not None or literal):
        raise InputError(
            f"--{'literal' if literal else 'family'} cannot be used with --integrators, which "
            "considers every solution; use it with --extend K"
        )
    if not problem.plant.states_measurable:
        problem.warnings.append(_MADE_UP_STATES)
    method = Method(strategy, backend, progress, None, literal)
    if not conditions.plain:
        _check_options(conditions, literal, fixed_poles is not None, family is not None)
        if integrators:
            return fewest_for_blocks(problem, conditions, method, request, stable, certificate)
        problem = blocks.with_conditions(problem, conditions)
    only = None if family is None else problem.family(family)
    method = method._replace(family=only)
    if not conditions.plain:
        return _under_conditions(problem, method, request, stable, certificate)
    if integrators:
        return fewest_integrators(problem, method, request, stable, certificate)

    answer = static_feedback(problem, method, request, stable)
    if answer.verdict is not Verdict.NOT_DECOUPLABLE:
        return answer.result(method, stable)
    if not only and problem.can_refute:
        answer = replace(answer, reason=with_next_step(problem, answer.reason, stable=stable))
    proof = certify(problem, answer.search, answer.obstruction) if certificate else None
    return answer.result(method, stable, certificate_json=proof)


def _under_conditions(
    problem: Problem, method: Method, request: Request, stable: bool, certificate: bool
) -> SolveResult:
    answer = blocks.block_feedback(problem, method, request, stable)
    if answer.verdict is not Verdict.NOT_DECOUPLABLE:
        return answer.result(method, stable)
    answer = replace(answer, reason=blocks.explained(answer))
    proof = attached(problem, lambda: blocks.refutation(answer)) if certificate else None
    return answer.result(method, stable, certificate_json=proof)


def read_conditions(
    plant: Plant, groups: GivenGroups | None, reject: bool, degrees: Sequence[int] | str | None
) -> Conditions:
    """What is asked beyond Morgan's problem."""
    m = plant.n_outputs
    if reject and not plant.disturbances:
        raise InputError(
            "--reject needs disturbances: give the plant a Bd, or name inputs with --disturbances"
        )
    wanted = None if degrees is None else whole_numbers(degrees, "the list of relative degrees", m)
    if wanted and not 0 <= min(wanted) <= max(wanted) <= MAX_STATES:
        raise InputError(f"a relative degree must be from 0 to {MAX_STATES:,}")
    conditions = Conditions(read_groups(groups, plant) or singletons(m), bool(reject), wanted)
    if wanted and not conditions.diagonal:
        raise InputError("--relative-degrees is for outputs that are decoupled one by one")
    return conditions


def _check_options(conditions: Conditions, literal: bool, fixed_poles: bool, family: bool) -> None:
    other = "--relative-degrees" if conditions.diagonal else "--groups"
    refused = {
        "literal": literal,
        "fixed-poles": fixed_poles,
        "family": family and conditions.reject,
    }
    for option, given in refused.items():
        if given:
            raise InputError(
                f"--{option} cannot be used with {'--reject' if conditions.reject else other}"
            )
