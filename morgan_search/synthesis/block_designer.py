"""The choice of a design for a question with groups, disturbances or given relative degrees."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from morgan_search.algebra.matrix import QQ, Poly
from morgan_search.algebra.polynomials import irreducible_factors
from morgan_search.algebra.roots import is_stable
from morgan_search.model.conditions import BlockStructure
from morgan_search.model.member import Member
from morgan_search.search.engine import Search
from morgan_search.synthesis.block_members import BlockMembers
from morgan_search.synthesis.gains.blocks import BlockGains, FreePoles, decoupling_gains
from morgan_search.synthesis.gains.budget import Budget
from morgan_search.synthesis.gains.loop_poles import plant_modes
from morgan_search.synthesis.gains.solution import Solution, verified_blocks
from morgan_search.synthesis.poles.defaults import time_scale
from morgan_search.synthesis.poles.request import Request
from morgan_search.synthesis.witness import gives_own_points, point


class _Design(NamedTuple):
    poles: FreePoles
    solution: Solution


class BlockDesigner:
    """Tries regular feedback and then members, until a loop is stable and works in doubles.

    `diagonal` looks for a loop that decouples every output, which has the better design of a
    large plant.
    """

    def __init__(
        self,
        structure: BlockStructure,
        search: Search,
        thorough: bool,
        diagonal: Callable[[], Solution | None],
    ) -> None:
        self._diagonal = diagonal
        self._structure, self._search, self._family = structure, search, search.goal.family
        self._plant, self._budget = structure.base.plant, Budget.of(structure.base, thorough)
        self._speed = time_scale(self._plant)
        self._best: _Design | None = None
        self._own = plant_modes(structure.base)
        self.members = BlockMembers(structure, search.deadline, self._family, self._budget)

    def _close(self, poles: FreePoles, request: Request) -> Solution:
        return verified_blocks(self._plant, self._structure.conditions, *poles.placed(request))

    def _penalty(self, solution: Solution) -> tuple[int, float]:
        works = solution.rounded.survives(solution.stable)
        avoidable = len(solution.poles.unstable) - len(solution.poles.plant.unstable)
        return avoidable, 0 if works else 1 + solution.rounded.coupling

    def _from(self, member: Member | None) -> FreePoles:
        """None stands for regular feedback, which needs no exact Popov form."""
        gains, regular = decoupling_gains(self._structure, member, self._speed), member is None
        return FreePoles(self._structure, gains, self._speed, regular and self._family is None)

    def _try(self, poles: FreePoles) -> None:
        solution = self._close(poles, Request(None, 0))
        better = self._best is None or self._penalty(solution) < self._penalty(self._best.solution)
        if better and self._family in (None, solution.family):
            self._best = _Design(poles, solution)

    def _candidates(self) -> Iterator[FreePoles]:
        structure, conditions = self._structure, self._structure.conditions
        if self._search.solutions and gives_own_points(self._search):
            yield self._from(point(self._search, self._search.solutions[0]))
        if structure.regular_feedback_suffices:
            yield self._from(None)
        if self._budget.thorough and self.unstable_modes:
            return
        small = Budget.of(structure.base).members_are_cheap
        if small:
            yield from map(self._from, self.members.members(self._speed, self._suspects()))
        only_groups = not (conditions.diagonal or conditions.reject or self._family)
        if only_groups and not structure.base.square and (found := self._diagonal()):
            F, G = QQ.matrix(found.exact.F), QQ.matrix(found.exact.G)
            yield FreePoles(structure, BlockGains(F, G, G.take(columns=[])), self._speed, False)
        if self._budget.thorough and not small:
            yield from map(self._from, self.members.members(self._speed, self._suspects()))

    def _suspects(self) -> list[Poly]:
        """The fixed poles so far hold the rigid ones of a square plant, and often of others."""
        poles = self._best.solution.poles if self._best else None
        fixed = QQ.poly(poles.decoupling.polynomial[::-1] if poles else [1])
        return [*irreducible_factors(fixed), *self._own]

    @property
    def unstable_modes(self) -> list[Poly]:
        """The factors of the plant's own modes that are not stable."""
        return [factor for factor in self._own if not is_stable(factor, self._plant.discrete)]

    def design(self, request: Request) -> Solution | None:
        """The best solution, or None after a stop that left none.

        The wanted poles go to the design that would be chosen without them.
        """
        spare_tries, search = self._budget.plans, self._search
        with search.deadline.stoppable():
            for poles in self._candidates():
                self._try(poles)
                avoidable, failure = self._penalty(self._best.solution) if self._best else (1, 0)
                spare_tries -= not avoidable
                if not avoidable and not (failure and spare_tries):
                    break
        if self._best is None and search.solutions:
            self._try(self._from(point(search, search.solutions[0])))
        if self._best is None:
            return None
        return self._close(self._best.poles, request) if request else self._best.solution
