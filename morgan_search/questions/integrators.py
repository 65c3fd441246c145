"""The fewest added integrators that make a plant decouplable.

A controller of order k is static feedback on the plant with k free integrators beside it. If k
works then so does k + 1, so a "no" at k − 1 proves that k is the least.
"""

from morgan_search.backends.linear.essential import EssentialOrders, essential_orders
from morgan_search.questions.certificates import Proof, _attached, _own_proof, certify, refute
from morgan_search.questions.next_step import unstable_modes, with_next_step
from morgan_search.questions.problem import Problem
from morgan_search.questions.static_feedback import Answer, Method, static_feedback
from morgan_search.render.notation import counted
from morgan_search.results.solve import IntegratorCount, SolveResult
from morgan_search.search.findings import Verdict
from morgan_search.synthesis.copies import with_copies
from morgan_search.synthesis.dynamic_extension import sufficient_integrators
from morgan_search.synthesis.gains.budget import Budget
from morgan_search.synthesis.poles.request import Request
from morgan_search.synthesis.stability.obstruction import Obstruction
from morgan_search.synthesis.unstable_zeros import UnstableZeros


def fewest_integrators(
    problem: Problem, method: Method, request: Request, stable: bool, certificate: bool
) -> SolveResult:
    """The design with the fewest integrators that were found, and a bound on all designs."""
    bounds, mode = _Bounds(problem, method), None
    with problem.deadline.stoppable():
        if essential := essential_orders(problem.structure):
            if stable and (modes := unstable_modes(problem.structure)):
                mode = Obstruction("plant mode", modes)
            elif stable:
                bounds.close_with_stability(essential, request)
            else:
                bounds.close(essential, request)
    if problem.structure.obstacle or mode:
        return _none_suffice(problem, method, stable, certificate, mode)

    answer, count = bounds.best, None
    if answer is None or answer.verdict is not Verdict.DECOUPLABLE:
        cause = answer.reason if answer else f"No design was finished: {problem.deadline.stopped}."
        if bounds.upper:
            cause = f"{cause} {counted(bounds.upper, 'integrator')} would suffice."
        answer = Answer.without_search(problem, Verdict.UNDECIDED, reason=cause)
    else:
        count = bounds.count(answer)
        if answer.solution and not answer.solution.stable and not unstable_modes(problem.structure):
            answer.problem.warnings.append("With --stable, integrators are added until it is.")
    proof = (
        _attached(answer.problem, bounds.proof) if certificate and count and bounds.lower else None
    )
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

    def __init__(self, problem: Problem, method: Method) -> None:
        self._problem, self._method = problem, method
        self._default = Request(None, problem.plant.n_outputs)
        self.best: Answer | None = None
        self.lower = 0
        self.upper: int | None = None
        """A count that is known to suffice before there is a design."""
        self._cause: Obstruction | UnstableZeros | None = None
        """Why one integrator less than `lower` allows no stable loop. None if it allows no loop."""
        self.zeros: UnstableZeros | None = None

    def count(self, answer: Answer) -> int:
        """The integrators that an answer has."""
        return answer.problem.plant.n_states - self._problem.plant.n_states

    def _search(self, count: int, request: Request, stable: bool) -> Answer:
        return static_feedback(self._problem.extended(count), self._method, request, stable)

    def _copy(self, zeros: UnstableZeros, request: Request) -> Answer:
        solution = with_copies(zeros, request, self._problem.deadline)
        problem = self._problem.extended(zeros.sufficient)
        return Answer.without_search(problem, Verdict.DECOUPLABLE, solution=solution)

    def _descend(self, count: int) -> int:
        """From a count that suffices to the lowest that the search shows to."""
        while count > self.lower:
            verdict = self._method.verdict(self._problem.extended(count - 1))
            if verdict is Verdict.UNDECIDED:
                break
            if verdict is Verdict.DECOUPLABLE:
                count -= 1
            else:
                self.lower, self._cause = count, None
        return count

    def close(self, essential: EssentialOrders, request: Request) -> None:
        """Design first, since the proof that no lower count works can take far longer."""
        structure = self._problem.structure
        upper = self.upper = sufficient_integrators(structure, essential)
        self.lower = upper if structure.square else 0  # a square plant has no chain to spare
        if not request:
            self.best = self._search(upper, request, False)
        count = self._descend(upper)
        if request or count < upper:
            answer = self._search(count, request, False)
            self.best = answer if answer.solution or request else self.best
        if self.best and self.best.verdict is Verdict.NOT_DECOUPLABLE:
            raise ArithmeticError("the search refuted a count of integrators that suffices")

    def close_with_stability(self, essential: EssentialOrders, request: Request) -> None:
        """Build the design that always exists, and then search for a lower order."""
        structure = self._problem.structure
        zeros = self.zeros = UnstableZeros(structure, essential)
        self.upper, self.lower = zeros.sufficient, max(zeros.necessary, 0)
        self._cause = zeros if zeros.copied else None
        if zeros.sufficient and not request:
            self.best = self._copy(zeros, request)
        self._descend(sufficient_integrators(structure, essential))
        for count in range(self.lower, max(zeros.sufficient, 1)):
            self._problem.deadline.check()
            if not self._worth_searching(zeros, count):
                continue
            answer = self._search(count, self._default, True)
            if answer.verdict is Verdict.DECOUPLABLE:
                self.best = self._search(count, request, True) if request else answer
                return
            if answer.verdict is Verdict.NOT_DECOUPLABLE:
                self.lower, self._cause = count + 1, answer.obstruction
        if self.best is None:
            self._problem.deadline.check()
            self.best = self._copy(zeros, request)

    def _worth_searching(self, zeros: UnstableZeros, count: int) -> bool:
        """Below some count the gains must be irrational, which only a small plant can afford."""
        rational = count >= zeros.sufficient - zeros.hidden_count
        return rational or Budget.of(self._problem.structure).members_are_cheap

    def proof(self) -> Proof:
        """The checked certificate that one integrator less than `lower` is too few."""
        below = self._problem.extended(self.lower - 1).structure
        if isinstance(self._cause, UnstableZeros):
            from morgan_search.proof.state_count import prove_too_few_states
            from morgan_search.verifier.certificate import check_certificate

            proof = prove_too_few_states(self._cause)
            with _own_proof():
                check_certificate(below.plant, proof)
            return proof, []
        return refute(below, self._problem.deadline, obstruction=self._cause)
