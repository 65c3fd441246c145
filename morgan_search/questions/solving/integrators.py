"""The fewest added integrators that make a plant decouplable.

A controller of order k is static feedback on the plant with k free integrators beside it. If k
works then so does k + 1, so a "no" at k − 1 proves that k is the least.
"""

from morgan_search.algebra.roots import is_stable
from morgan_search.backends.linear.essential import EssentialOrders, essential_orders
from morgan_search.questions.problem import Problem
from morgan_search.questions.solving.certificates import Proof, attached, certify, checked, refute
from morgan_search.questions.solving.next_step import unstable_modes, with_next_step
from morgan_search.questions.solving.static_feedback import Answer, Method, static_feedback
from morgan_search.render.notation import counted
from morgan_search.results.solve import IntegratorCount, SolveResult
from morgan_search.search.findings import Verdict
from morgan_search.search.plugins import find_backend, find_strategy
from morgan_search.synthesis.copies import with_copies
from morgan_search.synthesis.dynamic_extension import sufficient_integrators
from morgan_search.synthesis.gains.budget import Budget
from morgan_search.synthesis.poles.request import Request
from morgan_search.synthesis.stability.obstruction import Obstruction
from morgan_search.synthesis.unstable_zeros import UnstableZeros

_IRRATIONAL_TRIES = 2  # a number field that is too large at one count is mostly so at the next


def fewest_integrators(
    problem: Problem, method: Method, request: Request, stable: bool, certificate: bool
) -> SolveResult:
    """The design with the fewest integrators that were found, and a bound on all designs."""
    find_strategy(method.strategy)  # a wrong name is an error even where no search is needed
    find_backend(method.backend)
    if problem.structure.obstacle:
        return _none_suffice(problem, method, stable, certificate, None)
    bounds, modes = _Bounds(problem, method, stable), []
    with problem.deadline.stoppable():
        modes = unstable_modes(problem.structure)
        if not (stable and modes):
            bounds.narrow(request, stabilisable=not modes)
    if stable and modes:
        return _none_suffice(problem, method, stable, certificate, Obstruction("plant mode", modes))

    answer, count, proof = bounds.best, None, None
    if answer and answer.verdict is Verdict.DECOUPLABLE:
        count = bounds.count(answer)
        wanted_stable = is_stable(request.polynomial(), problem.plant.discrete)
        if answer.solution and not answer.solution.stable and wanted_stable and not modes:
            answer.problem.warnings.append("More integrators can make it stable: add --stable.")
        if certificate and bounds.lower:
            proof = attached(answer.problem, bounds.proof)
    else:
        why = answer.reason if answer else f"No design was finished: {problem.deadline.stopped}."
        if bounds.upper:
            why = f"{why} {counted(bounds.upper, 'integrator')} would suffice."
        answer = Answer.without_search(problem, Verdict.UNDECIDED, reason=why)
    copied = bounds.zeros.copied if bounds.zeros else ()
    found = IntegratorCount(count, bounds.lower, copied)
    return answer.result(method, stable, plant=problem.plant, count=found, certificate_json=proof)


def _none_suffice(
    problem: Problem, method: Method, stable: bool, certificate: bool, modes: Obstruction | None
) -> SolveResult:
    reason = with_next_step(
        problem, problem.structure.obstacle or "The plant is not stabilisable.", stable=stable
    )
    answer = Answer.without_search(
        problem, Verdict.NOT_DECOUPLABLE, reason=reason, obstruction=modes
    )
    proof = certify(problem, answer.search, modes) if certificate else None
    return answer.result(method, stable, count=IntegratorCount(None, None), certificate_json=proof)


class _Bounds:
    """The best design so far, and the count below which there is none. A stop keeps both."""

    def __init__(self, problem: Problem, method: Method, stable: bool) -> None:
        self._problem, self._method, self._stable = problem, method, stable
        self._default = Request(None, problem.plant.n_outputs)
        self.best: Answer | None = None
        self.lower = 0
        self.upper: int | None = None
        """A count that is known to suffice before there is a design."""
        self.zeros: UnstableZeros | None = None
        """Set if the design by copies answers the question."""
        self._cause: Obstruction | UnstableZeros | None = None
        """Why one integrator less than `lower` allows no stable loop. None if it allows no loop."""

    def count(self, answer: Answer) -> int:
        """The integrators that an answer has."""
        return answer.problem.plant.n_states - self._problem.plant.n_states

    def narrow(self, request: Request, stabilisable: bool) -> None:
        """Settle the count with the default poles, since it says how many others must be given."""
        essential = essential_orders(self._problem.structure)
        assert essential is not None
        if self._stable:
            self._with_stability(essential)
        else:
            self._without_stability(essential, stabilisable)
        if (request or request.fixed) and (found := self.best) and found.solution:
            self.best, self.upper = None, None
            self.best = self._design(self.count(found), request)

    def _without_stability(self, essential: EssentialOrders, stabilisable: bool) -> None:
        """Design first, since the proof that no lower count works can take far longer."""
        structure = self._problem.structure
        upper = self.upper = sufficient_integrators(structure, essential)
        if structure.square:  # it has no chain to spare
            self.lower = upper
        if upper and upper == essential.integrators and stabilisable:
            zeros = UnstableZeros(structure, essential)
            self.zeros = None if zeros.copies else zeros
        self.best = self._design(upper, self._default)
        if self.best.verdict is Verdict.NOT_DECOUPLABLE:
            raise ArithmeticError("the search refuted a count of integrators that suffices")
        count = self._descend(upper)
        if count < upper and (answer := self._design(count, self._default)).solution:
            self.best = answer

    def _with_stability(self, essential: EssentialOrders) -> None:
        """Start from the design that always exists, and then search for a lower order."""
        structure = self._problem.structure
        zeros = self.zeros = UnstableZeros(structure, essential)
        self.lower, self.upper = max(zeros.necessary, 0), zeros.sufficient
        self._cause = zeros if zeros.copied else None
        self.best = self._design(zeros.sufficient, self._default)
        self._descend(sufficient_integrators(structure, essential))
        # Below this count the gains must be irrational, which only a small plant can afford.
        rational = max(self.lower, zeros.sufficient - zeros.hidden_count)
        tries = _IRRATIONAL_TRIES * Budget.of(structure).members_are_cheap
        for count in [*range(self.lower, rational)[:tries], *range(rational, zeros.sufficient)]:
            self._problem.deadline.check()
            answer = self._design(count, self._default)
            if answer.verdict is Verdict.DECOUPLABLE:
                self.best = answer
                return
            if answer.verdict is Verdict.NOT_DECOUPLABLE:
                self.lower, self._cause = count + 1, answer.obstruction

    def _descend(self, count: int) -> int:
        """From a count that decouples to the lowest that the search shows to."""
        while count > self.lower:
            verdict = self._method.verdict(self._problem.extended(count - 1))
            if verdict is Verdict.UNDECIDED:
                break
            if verdict is Verdict.DECOUPLABLE:
                count -= 1
            else:
                self.lower, self._cause = count, None
        return count

    def _design(self, count: int, request: Request) -> Answer:
        """By copies where they apply, and else by the search. Static feedback is `solve`'s own."""
        problem, zeros = self._problem.extended(count), self.zeros
        if request.fixed or not is_stable(request.polynomial(), problem.plant.discrete):
            zeros = None
        if zeros is None or count != zeros.sufficient:
            return static_feedback(problem, self._method, request, self._stable)
        if not count:
            answer = static_feedback(self._problem.extended(0), self._method, request, self._stable)
            if answer.verdict is Verdict.DECOUPLABLE or problem.deadline.stopped:
                return answer
        solution = with_copies(zeros, request, problem.deadline)
        return Answer.without_search(problem, Verdict.DECOUPLABLE, solution=solution)

    def proof(self) -> Proof:
        """The checked certificate that one integrator less than `lower` is too few."""
        below = self._problem.extended(self.lower - 1).structure
        if isinstance(self._cause, UnstableZeros):
            from morgan_search.proof.state_count import prove_too_few_states

            return checked(below.plant, prove_too_few_states(self._cause)), []
        return refute(below, self._problem.deadline, obstruction=self._cause)
