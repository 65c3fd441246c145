"""The choice of a design, and what can be said when none is stable."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from morgan_search.algebra.matrix import QQ, Poly
from morgan_search.algebra.polynomials import irreducible_factors
from morgan_search.algebra.roots import is_stable, roots
from morgan_search.deadline import INTERRUPTED, OUT_OF_MEMORY, Deadline
from morgan_search.errors import InputError
from morgan_search.model.admissible import Family
from morgan_search.model.member import Member
from morgan_search.model.structure import Structure
from morgan_search.search.findings import DecouplableFamily
from morgan_search.synthesis.gains.budget import Budget, members_are_long
from morgan_search.synthesis.gains.loop_poles import plant_modes
from morgan_search.synthesis.gains.plan import Plan
from morgan_search.synthesis.gains.regular import RegularPlan
from morgan_search.synthesis.gains.rescaled import RescaledPlan, in_even_units
from morgan_search.synthesis.gains.singular import MemberPlan
from morgan_search.synthesis.gains.singular_step import short_plan
from morgan_search.synthesis.gains.solution import Solution
from morgan_search.synthesis.gains.tuning import Tuner
from morgan_search.synthesis.poles.request import Request
from morgan_search.synthesis.stability.pole_free import PoleFree
from morgan_search.synthesis.stability.stable_members import Obstruction, StableMembers, by_degree
from morgan_search.synthesis.stability.strata import Strata


class Designer:
    """Tries plans until one gives a loop that is stable and works in doubles.

    `points` are members that a back end gave, to be tried first, or alone if `only_points`.
    """

    def __init__(
        self,
        structure: Structure,
        deadline: Deadline,
        found: Sequence[DecouplableFamily],
        *,
        family: Family | None = None,
        thorough: bool = False,
        points: Sequence[Member] = (),
        only_points: bool = False,
    ) -> None:
        self._structure, self._deadline, self._found = structure, deadline, found
        self._family, self._points, self._only_points = family, points, only_points
        self._tuner = Tuner(structure, deadline)
        self._budget = Budget.of(structure, thorough)
        self._began_stopped = bool(deadline.stopped)
        self._rigid: Obstruction | None = None
        self._discrete = structure.plant.discrete
        self._own_modes = self._unstable(plant_modes(structure))

    def _unstable(self, factors: Iterable[Poly]) -> list[Poly]:
        return [factor for factor in factors if not is_stable(factor, self._discrete)]

    def _plans(self) -> Iterator[Plan]:
        """The user's units, up to the first member. Then even units take over, if they differ."""
        yield from (MemberPlan(self._structure, point) for point in self._points)
        if self._only_points:
            return
        plans = self._plans_for(self._structure)
        for plan in plans:
            yield plan
            if isinstance(plan, MemberPlan):
                break
        else:
            if self._budget.members_are_cheap:  # there is no stable member, in any units
                return
        if not self._structure.square and (even := in_even_units(self._structure)):
            plans = (RescaledPlan(plan, even) for plan in self._plans_for(even.structure))
        yield from plans

    def _plans_for(self, structure: Structure) -> Iterator[Plan]:
        if structure.regular_feedback_suffices:
            yield RegularPlan(structure)
            if structure.square:  # every solution is regular, and has the same fixed poles
                return
            if not self._budget.members_are_cheap and self._family is None:
                return
        elif self._avoids_members(structure) and (plan := short_plan(structure)):
            yield plan
            if not self._budget.thorough:
                return
        stable = StableMembers(structure, self._deadline, self._family, self._budget)
        try:
            for member in stable.members(self._found, self._tuner.speed):
                yield MemberPlan(structure, member)
        finally:
            self._rigid = stable.obstruction or self._rigid

    def _avoids_members(self, structure: Structure) -> bool:
        """Long gains are worth their time only on a modest plant, for a loop with no fixed pole."""
        if self._family is not None or not members_are_long(structure):
            return False
        return structure.plant.n_states > 30 or not PoleFree(structure, self._deadline).greedy()

    def _best(self, plans: Iterable[Plan], request: Request) -> tuple[Plan, Solution] | None:
        """The best solution among the plans that fit the request."""
        spare_tries, forced = self._budget.plans, [*self._own_modes, request.polynomial()]
        allowed = sum(not root.stable for p in forced for root in roots(p, self._discrete))

        def penalty(solution: Solution) -> tuple[int, float]:
            works = solution.rounded.survives(solution.stable)
            avoidable = len(solution.poles.unstable) - allowed
            return avoidable, 0 if works else 1 + solution.rounded.coupling

        best: tuple[Plan, Solution] | None = None
        with self._deadline.stoppable():
            for plan in plans:
                if (targets := request.assign(plan.orders, plan.hidden_count)) is not None:
                    solution = self._tuner.solution(plan, targets, self._family)
                    if solution and (best is None or penalty(solution) < penalty(best[1])):
                        best = plan, solution
                avoidable, failure = penalty(best[1]) if best else (1, 0)
                if not avoidable:
                    spare_tries -= 1
                    if not failure or not spare_tries:
                        break
                self._deadline.check()
        return best

    def _any_plan(self) -> Iterator[Plan]:
        """A plan that decouples, whatever its fixed poles are.

        It is the last resort at a time limit too, but not after a design that was broken off.
        """
        stopped = self._deadline.stopped
        if stopped in (INTERRUPTED, OUT_OF_MEMORY) and not self._began_stopped:
            return
        strata = Strata(self._structure)
        point = self._points[0] if self._points else strata.member(by_degree(self._found)[0])
        yield MemberPlan(self._structure, point)

    def design(self, request: Request) -> Solution | None:
        """The best solution, or None after a stop that left none.

        The wanted poles go to the plan that would be chosen without them.
        """
        default = Request(None, self._structure.outputs)
        best = self._best(self._plans(), default) or self._best(self._any_plan(), default)
        if best is None and not self._deadline.stopped:
            raise ArithmeticError("a feasible family gave no gains")
        if best is None:
            return None
        plan, solution = best
        if not request:
            return solution
        plans = [plan]
        if isinstance(plan, RegularPlan) and any(p.degree() for p in plan.cancelled):
            plans.append(RegularPlan(self._structure, keep_all=True))
        plans = [p for p in plans if request.assign(p.orders, p.hidden_count) is not None]
        if not plans:
            raise InputError(request.complaint(plan.orders, plan.hidden_count))
        others = self._plans() if solution.stable else ()
        best = self._best(chain(plans[:1], others), request)
        if best is None and self._family is not None:  # the poles moved the loop to another family
            best = self._best(self._any_plan(), request)
        if best is None and not self._deadline.stopped:
            raise InputError("no design with these poles was found in this family")
        return best[1] if best else None

    def obstruction(self, best: Solution) -> Obstruction | None:
        """A reason why no solution at all is stable, given that the best one is not."""
        if self._own_modes:
            return Obstruction("plant mode", self._own_modes)
        if self._structure.square and best.poles.decoupling.unstable:
            fixed = QQ.poly(best.poles.decoupling.polynomial[::-1])
            return Obstruction("square plant", self._unstable(irreducible_factors(fixed)))
        return self._rigid
