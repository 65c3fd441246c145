"""The search for a controller: the lowest order first, and more states only for robustness."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from morgan_search.controllers.candidates import Builder, Candidate, Scheme, Settings
from morgan_search.controllers.decoupling import Decoupler
from morgan_search.controllers.interactor import guesses
from morgan_search.controllers.model import Model, attempt
from morgan_search.controllers.zeros import Limits, ZeroDynamics
from morgan_search.deadline import Deadline

FRAGILE = 0.005
"""Below this tolerated model error, a design with more states may win ..."""
CLEARLY = 5
"""... if it tolerates so many times as much."""

_SHARES = (1e-10, 1e-6, 3e-4, 3e-2)  # of a zero's direction, below which a channel goes without it
_FASTEST_ZERO = 20  # times the plant's fastest pole, or the bandwidth
_WORTHWHILE = 0.03  # the least fall in cost for which a setting is changed
_WORK = 1e8  # the trials of one tuning, times the loop's states cubed


class ControllerSearch:
    """Keeps the best controller so far in `best`, so that it can be stopped at any time."""

    def __init__(self, builder: Builder, deadline: Deadline, seed: int) -> None:
        self._builder, self._deadline, self._seed = builder, deadline, seed
        self._built: dict[tuple[Scheme, Settings], Candidate | None] = {}
        self._seen: set[object] = set()
        self._chosen: Candidate | None = None
        self._cheapest: Candidate | None = None

    @property
    def best(self) -> Candidate | None:
        """The choice so far, which may not work if nothing does."""
        return self._chosen or self._cheapest

    def run(self) -> None:
        """Try each guess of the structure, then other rules for zeros, then model following."""
        builder = self._builder
        dynamics = self._zero_dynamics(builder.model)
        slowest, fastest = builder.bandwidths.min(), _FASTEST_ZERO * builder.fastest
        usual = Limits(1e-5 * slowest, fastest)
        self._choose(self._first_trials(self._schemes(dynamics, usual)))
        # A very slow zero may be better kept, and a lightly damped one cancelled after all.
        for limits in (usual._replace(slowest=slowest / 200), Limits(0, fastest, damping=0)):
            if self._tolerance() < FRAGILE / 100:
                self._choose(self._first_trials(self._schemes(dynamics, limits)))
        if self._tolerance() < FRAGILE and (best := self.best) and best.loop.stable:
            self._choose([self._trial(best.scheme, replace(best.settings, following_speed=1))])

    def _tolerance(self) -> float:
        return self._chosen.tolerance if self._chosen else 0

    def _zero_dynamics(self, model: Model) -> list[ZeroDynamics]:
        found = []
        with attempt():
            for interactor in guesses(model, self._seed):
                found.append(ZeroDynamics(model, interactor))
        return found

    def _schemes(self, dynamics: list[ZeroDynamics], limits: Limits) -> Iterator[Scheme]:
        builder = self._builder
        least_order = 1 if builder.wishes.bandwidths else 0
        for guess in dynamics:
            for share in _SHARES:
                self._deadline.check()
                with attempt():
                    kept = guess.kept(limits, share, builder.units.outputs)
                    key = (guess, len(kept.Z), *map(len, kept.of_channel))
                    if key in self._seen or kept.copies < 0:
                        continue
                    self._seen.add(key)
                    decoupler = Decoupler(guess, kept, builder.bandwidths, least_order)
                    most = min(decoupler.order, decoupler.spare.count)
                    yield from (Scheme(decoupler, saved) for saved in {0, most})

    def _trial(self, scheme: Scheme, settings: Settings) -> Candidate | None:
        if (key := (scheme, settings)) not in self._built:
            self._deadline.check()
            found = None
            with attempt():
                found = self._builder.build(scheme, settings)
            if found and not found.cost < np.inf:
                found = None
            if found and (not self._cheapest or found.cost < self._cheapest.cost):
                self._cheapest = found
            self._built[key] = found
        return self._built[key]

    def _first_trials(self, schemes: Iterator[Scheme] | list[Scheme]) -> list[Candidate]:
        trials = (self._trial(scheme, Settings()) for scheme in list(schemes))
        return [candidate for candidate in trials if candidate]

    def _choose(self, candidates: list[Any]) -> None:
        """Tune the best of each order in turn, until one is robust."""
        candidates = [c for c in candidates if c]
        if self._chosen or any(c.works for c in candidates):
            candidates = [c for c in candidates if c.works]
        candidates.sort(key=lambda c: (c.scheme.order, c.cost))
        for _, group in groupby(candidates, key=lambda c: c.scheme.order):
            if self._tolerance() >= FRAGILE:
                return
            tuned = self._tuned(next(group))
            if tuned.works and tuned.tolerance > CLEARLY * self._tolerance():
                self._chosen = tuned

    def _moves(self, candidate: Candidate) -> Iterator[Callable[[Settings], Settings]]:
        """The changes of one setting that can matter for this controller."""
        wishes, decoupler = self._builder.wishes, candidate.scheme.decoupler
        yield lambda s: replace(s, keep_lags=not s.keep_lags)
        if any(map(len, decoupler.kept.of_channel)):
            yield lambda s: replace(s, zero_reach=100)
        factors = {"speed": 2.5} if not wishes.bandwidths else {}
        factors |= {"spare_weight": 10} if decoupler.spare.count else {}
        if candidate.scheme.saved:
            factors |= {"spare_swing": 4}
            yield _scaling("spare_swing", -1)
        factors |= {"following_speed": 3} if candidate.settings.following_speed else {}
        factors |= {"observer_speed": 3} if wishes.observer else {}
        factors |= {"integral_speed": 3} if wishes.integral else {}
        if not wishes.bandwidths and np.ptp(np.log(self._builder.bandwidths)) > 0.5:
            yield lambda s: replace(s, evenness=min(s.evenness + 0.5, 1))
        for name, factor in factors.items():
            for f in (factor, 1 / factor):
                yield _scaling(name, f)

    def _tuned(self, best: Candidate) -> Candidate:
        """Descend on the cost, one setting at a time."""
        trials = int(np.clip(_WORK / len(best.loop.system.A) ** 3, 2, 60))
        end = len(self._built) + trials
        while True:
            start = best
            for move in self._moves(best):
                while len(self._built) < end:
                    trial = self._trial(best.scheme, move(best.settings))
                    if not trial or trial.cost > best.cost - _WORTHWHILE:
                        break
                    best = trial
            if best is start:
                return best


def _scaling(name: str, factor: float) -> Callable[[Settings], Settings]:
    def move(settings: Settings) -> Settings:
        changed: dict[str, Any] = {name: float(f"{getattr(settings, name) * factor:.9g}")}
        return replace(settings, **changed)

    return move
