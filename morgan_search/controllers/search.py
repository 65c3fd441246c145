"""The search for a controller: the lowest order first, and more states only for robustness."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from morgan_search.controllers.candidates import Builder, Candidate, Settings
from morgan_search.controllers.criteria import WORTH_A_MODEL, WORTH_MORE_STATES
from morgan_search.controllers.model import Law, attempt
from morgan_search.controllers.schemes import (
    SMALL,
    Decouplers,
    Rules,
    Scheme,
    squaring_down,
    zero_dynamics,
)
from morgan_search.controllers.task import Task
from morgan_search.controllers.tuning import tuned
from morgan_search.controllers.zeros import Limits, ZeroDynamics
from morgan_search.deadline import checkpoint
from morgan_search.lti.system import Array

_NEARLY = 100  # a loop with up to this times the coupling allowed may work once it is tuned
_MOST_ORDERS = 4  # that are tuned at a time

ExactSearch = Callable[[int], tuple[Array, Array] | None]
"""Gives F and G for the plant with fewer than so many free integrators, if it finds any."""


def _cost(candidate: Candidate) -> float:
    return candidate.merit.cost


class ControllerSearch:
    """Keeps the best controller so far, so that it can be stopped at any time."""

    def __init__(self, task: Task) -> None:
        self.task, self._builder, required = task, Builder(task), task.required
        self._is_small = len(task.model.A) <= SMALL
        steps, least_order = task.steps / task.units.outputs, 1 if required.bandwidths else 0
        self._decouplers = Decouplers(task.bandwidths, steps, required.groups, least_order)
        self._chosen: Candidate | None = None
        self._cheapest: Candidate | None = None

    @property
    def best(self) -> Candidate | None:
        """The choice so far, which may not work if nothing does."""
        return self._chosen or self._cheapest

    def run(self, exact: ExactSearch) -> None:
        """Try each guess of the structure, then other rules for zeros, then model following."""
        dynamics = zero_dynamics(self.task.model, self.task.seed)
        usual, slow, loose = Rules.at(self.task.model, self.task.bandwidths)
        first = self._first_trials(self._schemes(dynamics, usual))
        first += self._first_trials(self._with_spare_chains(first, exact, usual))
        if self._is_small or not any(c.merit.works for c in first):
            first += self._first_trials(self._squared_down(usual))
        finalists = self._choose(first)

        # A very slow zero may be better kept. A lightly damped one is cancelled as a last resort.
        if not self._chosen or (self._fragile() and self._is_small):
            finalists += self._choose(self._first_trials(self._schemes(dynamics, slow)))
        if self._fragile():
            self._choose(self._following(finalists))
        if not self._chosen:
            finalists = self._choose(self._first_trials(self._schemes(dynamics, loose)))
            if self._fragile():
                self._choose(self._following(finalists))

    def _fragile(self) -> bool:
        return not self._chosen or self._chosen.merit.fragile

    def _schemes(self, dynamics: list[ZeroDynamics], rule: list[Limits]) -> list[Scheme]:
        """The untried ones, with and without singular feedback."""
        return [
            Scheme(decoupler, replaced)
            for decoupler in self._decouplers(dynamics, rule)
            for replaced in sorted({0, max(min(decoupler.order, decoupler.spare.count), 0)})
        ]

    def _squared_down(self, rule: list[Limits]) -> list[Scheme]:
        inner = squaring_down(self.task.model, self.task.bandwidths)
        return self._under(inner, rule) if inner else []

    def _under(self, inner: Law, rule: list[Limits]) -> list[Scheme]:
        dynamics = zero_dynamics(self.task.model.closed(inner), self.task.seed)
        return [replace(scheme, inner=inner) for scheme in self._schemes(dynamics, rule)]

    def _with_spare_chains(
        self, tried: list[Candidate], exact: ExactSearch, rule: list[Limits]
    ) -> Iterator[Scheme]:
        """A spare chain of the plant may replace several integrators, which the exact search finds.

        Its feedback makes the plant square, and the channels are designed on that loop.
        """
        schemes = (c.scheme for c in tried if c.merit.works)
        least = min(schemes, key=lambda scheme: scheme.order, default=None)
        if not least or not least.order or not least.decoupler.spare.count:
            return
        needed = least.decoupler.interactor.integrators
        if needed <= least.replaced or not (gains := exact(needed - least.replaced)):
            return
        model, (x, u, y), (F, G) = self.task.model, self.task.units, gains
        k = len(F) - len(u)
        rows, columns = np.pad(u, (0, k), constant_values=1), np.pad(x, (0, k), constant_values=1)
        F = F * columns / rows[:, None]
        F[len(u) :, len(x) :] -= np.eye(k) * model.discrete  # the change, not the next value
        for scheme in self._under(Law(F, G * y / rows[:, None]), rule):
            yield replace(scheme, inner_order=k, inner_saves=needed - k)

    def _trial(self, scheme: Scheme, settings: Settings) -> Candidate | None:
        checkpoint()
        with attempt():
            found = self._builder.build(scheme, settings)
            if _cost(found) < math.inf:
                self._cheapest = min(self._cheapest or found, found, key=_cost)
                return found
        return None

    def _first_trials(self, schemes: Iterable[Scheme]) -> list[Candidate]:
        trials = (self._trial(scheme, self._builder.first_settings(scheme)) for scheme in schemes)
        return [candidate for candidate in trials if candidate]

    def _following(self, finalists: list[Candidate]) -> list[Candidate]:
        """The best ones again, with model following, at their tuned speeds and their first ones."""
        stable = sorted((c for c in finalists if c.loop.stable), key=_cost)
        starts = [(c.scheme, c.settings) for c in stable[:_MOST_ORDERS]]
        starts += [(scheme, self._builder.first_settings(scheme)) for scheme, _ in starts]
        starts = list(dict.fromkeys(starts if self._is_small else starts[:1]))
        trials = (self._trial(scheme, s._replace(following_speed=1)) for scheme, s in starts)
        return [candidate for candidate in trials if candidate]

    def _choose(self, candidates: list[Candidate]) -> list[Candidate]:
        """Tune the best of each order in turn, while it may win, and give the tuned ones."""
        if self._chosen or any(c.merit.works for c in candidates):
            limit = _NEARLY * self.task.limit
            candidates = [c for c in candidates if c.loop.stable and c.loop.coupling < limit]
        candidates.sort(key=lambda c: (c.scheme.order, _cost(c)))
        firsts = [next(group) for _, group in groupby(candidates, key=lambda c: c.scheme.order)]
        affordable = sorted(firsts, key=_cost)[:_MOST_ORDERS]
        finalists = []
        for first in (c for c in firsts if c in affordable):
            if self._is_in_doubt() or self._beats_the_chosen(first):
                # Rejection is a matter of structure. Tuning would only drown a leak in gain.
                leaks = not first.loop.leak < self.task.limit
                finalists.append(found := first if leaks else tuned(self.task, first, self._trial))
                if found.merit.works and self._beats_the_chosen(found):
                    self._chosen = found
        return finalists

    def _is_in_doubt(self) -> bool:
        """Singular feedback can need large inputs, so it must stand comparison in any case."""
        if not self._chosen or self._chosen.merit.fragile:
            return True
        return bool(self._chosen.scheme.replaced or self._chosen.scheme.inner_saves)

    def _beats_the_chosen(self, found: Candidate) -> bool:
        if not self._chosen:
            return True
        chosen = self._chosen
        adds_a_model = found.settings.following_speed and not chosen.settings.following_speed
        if adds_a_model and found.merit.serious > chosen.merit.serious - WORTH_A_MODEL:
            return False
        is_larger = len(found.loop.controller.A) > len(chosen.loop.controller.A)
        return _cost(found) < _cost(chosen) - WORTH_MORE_STATES * is_larger
