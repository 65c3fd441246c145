"""A stable decoupling controller for a real, rounded model."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

from morgan_search.controllers.model import attempt
from morgan_search.controllers.pi.table import PiTable
from morgan_search.controllers.rationale import Rationale
from morgan_search.controllers.robust.causes import sensitivity_cause
from morgan_search.controllers.robust.designer import RobustDesigner
from morgan_search.deadline import GRACE, Deadline, OutOfTime
from morgan_search.errors import InputError
from morgan_search.files.load import load
from morgan_search.model.controller import Controller
from morgan_search.model.noise import clean
from morgan_search.model.parameters.points import operating_points
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import USUAL_ERROR, Requirements
from morgan_search.questions.designing.cautions import about_design
from morgan_search.questions.designing.low_order import low_order
from morgan_search.questions.designing.obstacles import likely_cause, obstacle
from morgan_search.questions.designing.request import plant_sources, read_requirements
from morgan_search.questions.problem import Problem
from morgan_search.questions.rounded_plants import lacks_rank_exactly
from morgan_search.results.design import DesignResult
from morgan_search.search.findings import Verdict
from morgan_search.verifier.measured.measurements import Measurements, measure

_SEARCH_SHARE = 0.6  # of a time limit; the rest is for measuring what was found
_MOST_MEASURED = 4  # designs of one search, the best first
_SLOWER = (3, 10)  # the factors by which a bandwidth that fails under the errors is lowered
_SENSITIVE = 0.3  # a coupling under the errors that is worth its cause in the plant
_NO_GUESS_WORKS = (
    "no guess of the structure gave a loop that works in doubles; if the digits are exact, try "
    "solve --integrators --stable"
)


Proposal = tuple[Controller, Rationale | None, PiTable | None]


class Found(NamedTuple):
    """A controller, and what the verifier says of it."""

    controller: Controller
    measured: Measurements
    fault: str | None
    rationale: Rationale | None
    pi: PiTable | None


def design(
    plant: Any,
    *,
    bandwidth: float | Sequence[float] | str | None = None,
    observer: bool | None = None,
    integral: bool = False,
    coupling: float | None = None,
    steps: float | Sequence[float] | str | None = None,
    groups: Sequence[Sequence[int | str]] | str | None = None,
    gain_error: float | str | None = None,
    delay_error: float | str | None = None,
    sensors: Sequence[int | str] | str | None = None,
    disturbances: Sequence[int | str] | str | None = None,
    feedforward: Sequence[int | str] | str | None = None,
    reject: bool = False,
    limits: Any = None,
    rate_limits: Any = None,
    form: str | None = None,
    single: bool = False,
    tolerance: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> DesignResult:
    """Find a stable controller under which each reference drives one output.

    It works in doubles, and guesses the structure that rounding has blurred. A "yes" is measured
    on the plant as given: the loop is stable, also under the errors, and its coupling is below
    `coupling` (1e-3). A "no" is exact. A list of plants is the model and further operating points.

    `bandwidth` is in radians per unit of time, and `steps` is a typical step; each is for all
    outputs or for each. Outputs in one of the `groups` may affect each other. With `observer` the
    controller measures only the outputs, or the `sensors`. `integral` removes steady offsets.

    The design is of low order, unless there is something to tune against. `gain_error` is the share
    by which each input's gain may be off, and `delay_error` the time by which it may be late, or a
    share of each dead time such as "20%". `disturbances` are inputs that cannot be manipulated,
    and `feedforward` the measured ones; `reject` keeps them off the outputs. `limits` has a size or
    a pair (low, high) for each input, as deviations from the operating point, and `rate_limits` a
    size per unit of time. `form="pi"` gives PI loops behind a decoupler. `single` is for C code in
    single precision. The other arguments are those of `solve`.

    >>> result = design(([[0, 1], [0, 0]], [0, 1], [1, 0]), bandwidth=2)
    >>> print(result.verdict, result.controller.order, round(result.measured.bandwidths[0], 1))
    decouplable 0 2.0
    """
    deadline = Deadline(time_limit)
    roles = {"sensors": sensors, "disturbances": disturbances, "feedforward": feedforward}
    problem, others = _read(plant, roles, observer, tolerance, deadline, seed)
    if problem.plant.delays_kept or form:
        gain_error = USUAL_ERROR if gain_error is None else gain_error
    if problem.plant.delays_kept and delay_error is None:
        delay_error = f"{USUAL_ERROR:.0%}"
    required = read_requirements(
        problem.plant,
        others,
        bandwidth=bandwidth,
        observer=observer,
        integral=integral,
        coupling=coupling,
        steps=steps,
        groups=groups,
        reject=reject,
        gain_error=gain_error,
        delay_error=delay_error,
        limits=limits,
        rate_limits=rate_limits,
        form=form,
    )
    if single and not (problem.plant.dt or problem.plant.delays_kept or form or required.limits):
        raise InputError("single precision is for C code, which needs a period; give --sample")
    return _answer(problem, required, bool(single))


def _read(
    source: Any,
    roles: dict[str, Any],
    observer: bool | None,
    tolerance: float | None,
    deadline: Deadline,
    seed: int,
) -> tuple[Problem, list[Plant]]:
    """The model, and the further operating points. Delays become states only to be fed back."""
    keep = observer is None or bool(observer)
    with deadline.preparing():
        first, *others = (load(each, keep_delays=keep, **roles) for each in plant_sources(source))
        for point in operating_points(first):
            others.append(load(point, sample=first.dt if first.dt != point.dt else None))
        others = others if tolerance is None else [clean(other, tolerance) for other in others]
    problem = Problem(first, tolerance, deadline, seed, exact=not keep)
    problem.warnings = list(problem.plant.notes)  # those on rounding concern exact answers only
    return problem, others


def _answer(problem: Problem, required: Requirements, single: bool) -> DesignResult:
    plant, deadline = problem.plant, problem.deadline

    def result(verdict: Verdict, reason: str | None, proved: bool = False) -> DesignResult:
        fields = {} if not found or verdict is Verdict.NOT_DECOUPLABLE else found._asdict()
        fields.pop("fault", None)
        return DesignResult(
            **problem.basics(verdict, reason, proved),
            feedback=required.feedback,
            coupling_limit=required.coupling,
            requirements=required,
            single=single,
            **fields,
        )

    found = cause = None
    with deadline.stoppable():
        # Delays can raise the rank of what the matrices alone hold.
        if (reason := problem.structure.obstacle) and (
            not plant.delays_kept or lacks_rank_exactly(plant)
        ):
            return result(Verdict.NOT_DECOUPLABLE, reason)
    if not deadline.stopped:
        found, cause = _best(problem, required, single)
    if found and not found.fault:
        problem.warnings += about_design(plant, required, found.rationale, found.measured)
        problem.warnings += _still_sensitive(problem, required, found.measured)
        if deadline.stopped:
            problem.warnings.append(f"This is the best design so far: {deadline.stopped}.")
        return result(Verdict.DECOUPLABLE, None)

    if found and required.has_errors and not found.measured.fault(plant, _on_the_model(required)):
        return result(Verdict.UNDECIDED, _beyond_the_errors(problem, required, found))
    if found and (true := found.measured.true_delays) and not true.stable:
        advice = "Leave out --pade, or try a higher one or a lower --bandwidth."
        return result(Verdict.UNDECIDED, f"With the best design found, {found.fault}. {advice}")
    # A stable loop rules these modes out, so only a failure pays for the exact test.
    with deadline.stoppable():
        deadline.check()
        if not plant.delays_kept:
            if why := obstacle(problem.structure, required):
                return result(Verdict.NOT_DECOUPLABLE, why.reason, why.proved)
            cause = likely_cause(plant, required.observer) or cause
    cause = deadline.stopped or cause or _NO_GUESS_WORKS
    best = f" With the best design found, {found.fault}." if found else ""
    return result(Verdict.UNDECIDED, f"No stable decoupling controller was found: {cause}.{best}")


def _still_sensitive(problem: Problem, required: Requirements, measured: Measurements) -> list[str]:
    """A warning if the errors couple the outputs much."""
    under = measured.under_errors
    if required.form or not (required.has_errors and under and under.coupling > _SENSITIVE):
        return []
    with problem.deadline.stoppable():
        if cause := sensitivity_cause(problem.plant, min(measured.bandwidths)):
            return [f"The errors couple the outputs, as the plant has {cause}."]
    advice = "a lower --bandwidth" + ", or --steps if the outputs' units differ" * (
        not required.steps
    )
    words = "At some frequency, the errors let a reference move another output more than its own."
    return [f"{words} Try {advice}."] * (under.coupling > 1)


def _on_the_model(required: Requirements) -> Requirements:
    return replace(required, gain_error=0, delay_error=0, delay_share=0, operating_points=())


def _best(
    problem: Problem, required: Requirements, single: bool
) -> tuple[Found | None, str | None]:
    """The first design that the verifier accepts, or else the best; and why there is none."""
    plant, deadline, cause = problem.plant, problem.deadline, None
    designs: Iterable[Proposal] = ()
    tuned = required.has_errors or required.limits or plant.delays_kept
    hurried = False
    if required.form:
        from morgan_search.controllers.pi.form import NoPiForm, pi_form

        with deadline.stoppable(), attempt():
            try:
                made = pi_form(plant, required)
                designs = [(made[0], None, made[1])]
            except NoPiForm as failure:
                cause = str(failure)
    elif tuned or (plant.disturbances and not required.reject):
        reserve = (1 - _SEARCH_SHARE) * deadline.remaining()
        designer = RobustDesigner(plant, required, problem.structure.seed)
        with deadline.stoppable(), attempt():
            designer.run(lambda: not deadline.remaining() < reserve)
        designs = ((*pair, None) for pair in designer.controllers())
        cause, hurried = designer.failure, designer.hurried
        if not (required.limits or plant.delays_kept):
            # As a last resort, that of low order may bear errors that it was not tuned for.
            designs = chain(islice(designs, _MOST_MEASURED), _of_low_order(problem, required))
    else:
        designs = list(_of_low_order(problem, required))

    best = None
    with deadline.stoppable(GRACE):
        for controller, rationale, table in islice(designs, _MOST_MEASURED + 1):
            with attempt():
                running = controller.in_single_precision() if single else controller
                measured = measure(plant, running, required)
                if (fault := measured.fault(plant, required)) and single:
                    fault += " in single precision"
                found = Found(controller, measured, fault, rationale, table)
                best = found if not (best and fault) else best
                if not fault:
                    break
    if hurried:
        deadline.stop(deadline.explain(OutOfTime()))
    return best, cause


def _of_low_order(problem: Problem, required: Requirements) -> Iterator[Proposal]:
    wanted = replace(required, integral=required.integral or required.has_errors)
    if pair := low_order(problem, wanted):
        yield *pair, None


def _beyond_the_errors(problem: Problem, required: Requirements, found: Found) -> str:
    """What the best design tolerates, the bandwidth that would work, and the likely cause."""
    words = [f"No design that was found bears the errors. With the best one, {found.fault}."]
    speeds = required.bandwidths or found.measured.bandwidths
    with problem.deadline.stoppable():
        if cause := sensitivity_cause(problem.plant, min(speeds)):
            words.append(f"The likely cause is {cause}.")
        for factor in _SLOWER:
            slower = tuple(float(f"{speed / factor:.2g}") for speed in speeds)
            listed = ",".join(f"{w:g}" for w in (slower if len(set(slower)) > 1 else slower[:1]))
            other = _best(problem, replace(required, bandwidths=slower), single=False)[0]
            if other and not other.fault:
                return " ".join([*words, f"With --bandwidth {listed} it works."])
            problem.deadline.check()
        words.append(f"A bandwidth as low as {listed} does not help.")
    return " ".join(words)
