"""The search for the plan and the feedback that do best under the errors."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import chain, islice, product, takewhile
from typing import NamedTuple

import numpy as np

from morgan_search.controllers.model import attempt
from morgan_search.controllers.robust.corners import Corner, Corners
from morgan_search.controllers.robust.cost import Cost, encircles
from morgan_search.controllers.robust.feedback import Gains
from morgan_search.controllers.robust.plan import Plan
from morgan_search.controllers.robust.recovery import recovers
from morgan_search.controllers.robust.scaling import Scaled
from morgan_search.controllers.robust.tuning import FeedbackResponse, descent

_WEIGHTS = 10.0 ** np.arange(-6, 5)  # of the inputs, for the regulator that the tuning starts from
_NOISES = 10.0 ** np.arange(-4, 7)  # at the inputs, over that of the sensors, for its Kalman filter
_DRIFTS = (0.1, 0.3, 1, 3, 10)  # of its loads
_SHARES = (1, 0.75, 0.5, 0.3, 0.15, 0.05, 0)  # of the margins, for a plant that bears no more
_GIVES_WAY = 10  # so that it is down to a thousandth when the other margins are halved
_WORST = (6, 4, 1)  # corners that join the tuning in each round: by sensitivity, coupling and load
_MOST_CORNERS = 26
_ROUNDS = 3
_RETRIES = 3  # further rounds, after one that lost the stability of a corner, or gained much
_MUCH = 0.2  # as a fall in cost
_STEPS = 60  # of one round
_FEWEST_STEPS = 8
_WORK = 3e8  # steps of one round, times the products in a step
_MOST_STARTS_TRIED = 12  # for stability at the corners
_EIGENVALUE_WORK = 1.5e8  # corners that are checked for stability, times the loop's states cubed


Rung = tuple[int, ...]
"""A place in each of the three ladders."""


class Design(NamedTuple):
    """A plan, and the gains of the feedback."""

    plan: Plan
    gains: Gains


class RobustSearch:
    """Keeps its designs, the best last, so that it can be stopped at any time."""

    def __init__(
        self, scaled: Scaled, plans: Iterator[Plan], seed: int, has_time: Callable[[], bool]
    ) -> None:
        """`plans` are the others to choose from."""
        self._scaled, self._seed, self._others = scaled, seed, plans
        self._plan, self._planned = scaled.plan, scaled.planned(scaled.plan)
        self._response = FeedbackResponse(scaled.estimator, scaled.omega)
        self._chosen: list[Corner] = []
        self._regulator = cache(scaled.estimator.regulator)
        self._filter = cache(scaled.estimator.filter)
        self.designs: list[Design] = []
        self._has_time, self.hurried = has_time, False
        n, past = len(scaled.estimator.plant.A), len(scaled.estimator.past)
        self._checks = max(int(_EIGENVALUE_WORK / (2 * (n + past) + 1) ** 3), 1)

    def run(self) -> None:
        """Tune the feedback, and then give up as much of it as the limits demand."""
        self._tune()
        if self.designs and (limits := self._scaled.limits) is not None:
            gentler = (
                self._start((k, *self._rung[1:])) for k in range(self._rung[0] + 1, len(_WEIGHTS))
            )
            stable = (gains for gains in gentler if gains and not self._unstable(gains))
            for gains in chain([design.gains for design in self.designs[::-1]], stable):
                if recovers(self._scaled.estimator, gains, *limits):
                    self.designs = [Design(self._plan, gains)]
                    return

    def _tune(self) -> None:
        """Start from the best LQG. Errors that no start bears are reached by steps."""
        level, gains = -1, None
        while not gains:
            if (level := level + 1) == len(_SHARES):
                return
            self._use(_SHARES[level])
            gains = self._best_stable()
        self.designs.append(Design(self._plan, gains))
        while level:
            gains = self._tuned(gains, rounds=2)
            self._use(_SHARES[level := level - 1])
            if self._unstable(gains):
                return
        gains = self._tuned(gains, rounds=1)
        self._choose_plan(gains)
        is_huge = _WORK / self._work() < _FEWEST_STEPS * 2
        self._tuned(gains, 1 if is_huge else _ROUNDS - 1)

    def _goes_on(self) -> bool:
        self.hurried = self.hurried or not self._has_time()
        return not self.hurried

    def _use(self, share: float) -> None:
        stated, margin = self._scaled.errors
        within = stated.times(min(2 * share, 1))
        beyond = margin.times(share)._replace(points=within.points)
        if not stated.late:  # a delay that we assumed ourselves gives way first
            beyond = beyond._replace(late=margin.late * share**_GIVES_WAY)
        sizes = within, beyond
        self._corners = Corners(self._scaled.models, sizes, self._scaled.omega, self._seed)
        everything = self._corners.all
        margins = [corner for corner in everything if not corner.stated]
        self._chosen = [*[c for c in everything if c.stated][:7], *margins[:5]]
        self._everywhere = self._cost(everything)

    def _cost(self, chosen: list[Corner]) -> Cost:
        return Cost(self._corners, chosen, self._planned, self._scaled.apart, self._scaled.aims)

    def _start(self, rung: Rung) -> Gains | None:
        estimator, (weight, noise, drift) = self._scaled.estimator, rung
        with attempt():
            kalman = self._filter(_NOISES[noise], _DRIFTS[drift]) if estimator.observer else None
            return estimator.gains(self._regulator(_WEIGHTS[weight]), kalman)
        return None

    def _best_stable(self) -> Gains | None:
        """The best LQG that a walk over the weights finds, or else the best of all."""
        estimator, cost = self._scaled.estimator, self._cost(self._chosen)
        counts = (
            len(_WEIGHTS),
            len(_NOISES) if estimator.observer else 1,
            len(_DRIFTS) if estimator.loads.size else 1,
        )

        @cache
        def rank(rung: Rung) -> tuple[bool, float]:
            with attempt():
                if gains := self._start(rung):
                    value, _, turn = cost(self._response(gains).K)
                    if math.isfinite(value):
                        return bool(encircles(turn).any()), value + self._response.penalty(gains)[0]
            return True, math.inf

        ladder = list(product(*map(range, counts)))
        # The walk begins at the best of a few, from a slow loop to a fast one.
        seen: set[Rung] = {
            (round((1 - t) * (counts[0] - 1)), round(t * (counts[1] - 1)), counts[2] // 2)
            for t in (0.1, 0.3, 0.5, 0.7)
        }
        best = min(sorted(seen), key=rank)
        while self._goes_on() and (near := {r for r in ladder if _is_near(r, best)} - seen):
            seen |= near
            best = min(sorted(seen), key=rank)
        tries = min(_MOST_STARTS_TRIED, 2 * self._checks)
        for rungs in (seen, set(ladder) - seen):
            for rung in sorted(sorted(rungs), key=rank)[:tries]:
                if (gains := self._start(rung)) and not self._unstable(gains):
                    self._rung = rung
                    return gains
        return None

    def _worst(self, gains: Gains) -> list[Corner]:
        """Of all corners, those that look unstable or are nearest to it, and then the worst."""
        figures = self._everywhere.worst(self._response(gains).K)
        places = [
            k for row, count in zip(figures, _WORST, strict=True) for k in np.argsort(-row)[:count]
        ]
        return [self._corners.all[k] for k in dict.fromkeys(places)]

    def _unstable(self, gains: Gains) -> Corner | None:
        """A corner at which the loop is not stable, among those most likely to be such."""
        corner = self._corners.all[0]
        with attempt():
            feedback = self._scaled.estimator.closed(gains)
            # A real pole that crosses the origin escapes the grid, and only the gains move it.
            margins = {c.gains: c for c in self._corners.all if not c.stated}.values()
            suspects = [*self._worst(gains), *self._chosen, *islice(margins, _MOST_CORNERS)]
            for corner in list(dict.fromkeys(suspects))[: self._checks]:
                if not self._corners.stable(corner, feedback):
                    return corner
            return None
        return corner

    def _tuned(self, gains: Gains, rounds: int) -> Gains:
        """Each round adds the corners that have become the worst, and ends on a stable loop."""
        lost: list[Corner] = []
        gained = 0.0
        for done in range(rounds + _RETRIES):
            if (done >= rounds and not lost and gained < _MUCH) or not self._goes_on():
                break
            chosen = [self._corners.all[0], *lost, *self._worst(gains), *self._chosen]
            chosen = list(dict.fromkeys(chosen))[:_MOST_CORNERS]
            self._chosen = sorted(chosen, key=lambda corner: not corner.stated)
            path, steps = [gains], int(np.clip(_WORK / self._work(), _FEWEST_STEPS, _STEPS))
            cost, gained = self._cost(self._chosen), 0.0
            with attempt():
                path = descent(self._response, cost, gains, steps, self._goes_on)
                # Neither a large loop nor the round before the plan is chosen earns another.
                if steps == _STEPS and rounds > 1:
                    gained = cost(self._response(gains).K)[0] - cost(self._response(path[-1]).K)[0]
            last, lost = len(path) - 1, []
            while last and (corner := self._unstable(path[last])):
                last, lost = last // 2, [*lost, corner]
            gains = path[last]
            self.designs.append(Design(self._plan, gains))
            if not last and set(lost) <= set(self._chosen):  # another round would do the same
                break
        return gains

    def _work(self) -> int:
        """About how many products one step takes."""
        model, inputs = self._scaled.estimator.model, self._corners.inputs
        loop, corners = inputs + len(model.C), 10 * len(self._chosen) * inputs**3
        return len(self._scaled.omega) * (loop**3 + len(model.A) ** 2 * loop + corners)

    def _choose_plan(self, gains: Gains) -> None:
        """Take the plan that does best with this feedback."""
        K, best = self._response(gains).K, (math.inf, self._plan, self._planned)
        for plan in chain([self._plan], takewhile(lambda _: self._goes_on(), self._others)):
            with attempt():
                self._planned = planned = self._scaled.planned(plan)
                value = self._cost(self._chosen)(K)[0] + self._scaled.price(plan, planned)
                best = min(best, (value, plan, planned), key=lambda entry: entry[0])
        _, self._plan, self._planned = best
        self._everywhere = self._cost(self._corners.all)


def _is_near(rung: Rung, other: Rung) -> bool:
    """Along one axis, or with the regulator and the filter both faster or both slower."""
    move = tuple(a - b for a, b in zip(rung, other, strict=True))
    return sum(map(abs, move)) <= 1 or move in ((1, -1, 0), (-1, 1, 0), (0, 1, -1), (0, -1, 1))
