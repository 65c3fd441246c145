"""Static feedback for groups, disturbances and given relative degrees, and why there is none."""

from copy import copy
from dataclasses import replace

from morgan_search.algebra.roots import is_stable
from morgan_search.backends.linear.degree_search import Rule
from morgan_search.backends.linear.essential import essential_orders
from morgan_search.backends.linear.interactor_search import InteractorSearch
from morgan_search.errors import InputError
from morgan_search.model.admissible import format_tuple
from morgan_search.model.conditions import BlockStructure, Conditions
from morgan_search.model.plant import amended
from morgan_search.model.structure import Structure
from morgan_search.proof.steps import Fields, NoCertificate
from morgan_search.questions.problem import Problem
from morgan_search.questions.solving.certificates import Proof, checked, refute
from morgan_search.questions.solving.next_step import NO_HELP, with_next_step
from morgan_search.questions.solving.static_feedback import Answer, Method, static_feedback
from morgan_search.render.notation import counted, pole_list
from morgan_search.search.engine import Goal
from morgan_search.search.findings import Verdict
from morgan_search.search.plugins import find_backend
from morgan_search.synthesis.block_designer import BlockDesigner
from morgan_search.synthesis.gains.solution import Solution
from morgan_search.synthesis.poles.request import Request
from morgan_search.synthesis.stability.obstruction import Obstruction


def with_conditions(problem: Problem, conditions: Conditions) -> Problem:
    """The same problem, whose search is under these conditions."""
    other = copy(problem)
    other.structure = BlockStructure(problem.structure, conditions)
    return other


def blocks_of(problem: Problem) -> BlockStructure:
    """The structure of a problem that came from `with_conditions`."""
    assert isinstance(problem.structure, BlockStructure)
    return problem.structure


def block_feedback(problem: Problem, method: Method, request: Request, stable: bool) -> Answer:
    """Search the families of a problem `with_conditions`, and design the best loop."""
    structure = blocks_of(problem)
    if not getattr(find_backend(method.backend), "takes_conditions", False):
        raise InputError(
            "this back end does not say that it takes groups, disturbances or relative degrees; "
            "one that does has the attribute takes_conditions"
        )
    goal = Goal(0, method.family)
    with problem.searching(method.strategy, method.backend, goal, method.progress) as found:
        search, findings = found
        answer = Answer(problem, search, findings.verdict, findings.reason)
        if not findings.families:
            return answer
        answer = replace(answer, verdict=Verdict.UNDECIDED)
        with problem.deadline.stoppable():
            designer = BlockDesigner(structure, search, stable, lambda: _diagonal(problem))
            answer = replace(answer, solution=designer.design(request))
    if (solution := answer.solution) is None:
        if not problem.deadline.stopped:
            raise ArithmeticError("a feasible family gave no gains")
        return replace(answer, reason=problem.without_gains())
    if stable and not solution.stable:
        return _without_stable_loop(answer, designer)
    if not solution.stable:
        _warn_of_instability(problem, solution, request)
    return replace(answer, verdict=Verdict.DECOUPLABLE)


def _diagonal(problem: Problem) -> Solution | None:
    plain = unconditioned(problem).extended(0)  # a copy, whose warnings are dropped
    return static_feedback(plain, Method(), Request(None, plain.plant.n_outputs), False).solution


def _warn_of_instability(problem: Problem, solution: Solution, request: Request) -> None:
    hopeless = solution.poles.plant.unstable or not is_stable(
        request.polynomial(), problem.plant.discrete
    )
    problem.warnings.append(
        f"The loop is not stable, with poles at {pole_list(solution.poles.unstable)}."
        + " --stable searches further." * (not hopeless)
    )


def _without_stable_loop(answer: Answer, designer: BlockDesigner) -> Answer:
    """A "no" if a proof is found. The search itself speaks only of rational gains."""
    from morgan_search.proof.interactors import prove_no_controller, prove_no_feedback

    problem, family = answer.problem, answer.search.goal.family
    structure, deadline, places = blocks_of(problem), problem.deadline, designer.members.places
    no = replace(answer, verdict=Verdict.NOT_DECOUPLABLE, solution=None)
    if modes := designer.unstable_modes:
        reason = with_next_step(unconditioned(problem), "No such loop is stable.", stable=True)
        return replace(no, reason=reason, obstruction=Obstruction("plant mode", modes))
    proof, cause = None, "nothing proves that there is none"
    if designer.members.exhausted and places:
        try:
            with deadline.stoppable():
                proof = prove_no_controller(structure, deadline, places)
                proof = proof or prove_no_feedback(structure, deadline, family, places)
                if proof is None and not designer.members.had_gaps:
                    cause = "none has rational gains; irrational ones were not sought"
        except NoCertificate as gap:
            cause = f"{cause}: {gap}"
    within = f" of the family {format_tuple(family)}" if family else ""
    if proof is None:
        reason = f"No stable design{within} was found, and {deadline.stopped or cause}."
        return replace(answer, reason=reason)
    poles = [complex(*pole["root"]) for pole in proof["poles"]]
    listed = pole_list(list(dict.fromkeys(complex(z.real, abs(z.imag)) for z in poles)))
    step = f"{NO_HELP}." if proof["kind"] == "forced_interactor" else "--integrators may help."
    where = "at one of" if "," in listed else "at"
    reason = f"No such loop{within} is stable: each has a fixed pole {where} {listed}. {step}"
    return replace(no, reason=reason, obstruction=Obstruction("rigid", places), proof=proof)


def unconditioned(problem: Problem) -> Problem:
    """The problem that `with_conditions` was given."""
    other = copy(problem)
    other.structure = blocks_of(problem).base
    return other


def sufficient_count(structure: BlockStructure, problem: Problem) -> int | None:
    """So many integrators suffice, at the essential interactor. None means that no number does."""
    if structure.obstacle:
        return None
    search = InteractorSearch(structure, problem.deadline)
    last = search.essential()[-1]
    if last.rule is not Rule.SOLVED:
        return None
    basis = search.basis(last.degrees)
    lowest = basis.leading_thresholds
    # A longer column can bring more states than it takes.
    families = [tuple(max(d, least) for d in lowest) for least in {0, *basis.deltas}]
    return min(search.ranks.loss(last.degrees, family) for family in families)


def explained(answer: Answer) -> str | None:
    """The reason for a "no", with its cause and the next step, as far as time allows."""
    problem, structure = answer.problem, blocks_of(answer.problem)
    if answer.obstruction or answer.search.goal.family:
        return answer.reason
    if structure.base.obstacle:
        reason = with_next_step(unconditioned(problem), structure.base.obstacle)
        if structure.conditions.reject and len(structure.conditions.groups) == 1:
            return f"{reason} Whether rejection alone is possible, structure says by Wonham's test."
        return reason
    sentences = [structure.obstacle or f"No static feedback {_task(structure.conditions)}."]
    if not problem.can_refute:
        return sentences[0]
    with problem.deadline.stoppable():
        if count := sufficient_count(structure, problem):
            sentences.append(f"{counted(count, 'integrator')} would suffice: add --integrators.")
        elif count is None:
            sentences += _beyond_integrators(structure, problem)
    return " ".join(sentences)


def _task(conditions: Conditions) -> str:
    task = "decouples the plant" if conditions.diagonal else "decouples these groups"
    if conditions.relative_degrees is not None:
        task += f" at the relative degrees {format_tuple(conditions.relative_degrees)}"
    return task + " and rejects the disturbances" * conditions.reject


def _beyond_integrators(structure: BlockStructure, problem: Problem) -> list[str]:
    base, conditions = structure.base, structure.conditions
    essential, wanted = essential_orders(base), conditions.relative_degrees
    assert essential is not None
    if wanted and any(r < least for r, least in zip(wanted, essential.degrees, strict=True)):
        orders = format_tuple(essential.degrees)
        return [f"{NO_HELP}: no relative degree can be below the essential orders {orders}."]
    late = f"{NO_HELP}: a disturbance reaches the outputs before the inputs can cancel it."
    sentences = [late] * (not structure.direct)
    if base.plant.feedforward != base.plant.disturbances:
        plant = amended(base.plant, feedforward=base.plant.disturbances)
        count = sufficient_count(BlockStructure(Structure(plant, base.seed), conditions), problem)
        if count is not None:
            added = f", perhaps with up to {counted(count, 'integrator')}" * bool(count)
            sentences.append(f"Measuring the disturbances would{added}: add --feedforward all.")
    return sentences


def refutation(answer: Answer) -> Proof:
    """The checked proof of a "no". Raises `NoCertificate` if there is none."""
    from morgan_search.proof import interactors

    structure, deadline = blocks_of(answer.problem), answer.problem.deadline
    proof: Fields | None = answer.proof
    if proof is None and (answer.obstruction or structure.base.obstacle):
        return refute(structure.base, deadline, obstruction=answer.obstruction)
    if proof is None and structure.direct:
        proof = interactors.prove_feedthrough(structure)
    proof = proof or interactors.prove_no_controller(structure, deadline)
    proof = proof or interactors.prove_no_feedback(structure, deadline, answer.search.goal.family)
    if proof is None:
        raise NoCertificate("the steps of the search leave a gap when no prefix is passed over")
    return checked(structure.base.plant, proof), []
