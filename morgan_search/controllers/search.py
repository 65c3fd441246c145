"""The search for a controller: the lowest order first, and more states only for robustness."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from morgan_search.controllers.candidates import Builder, Candidate, Scheme, Settings
from morgan_search.controllers.decoupling import Decoupler
from morgan_search.controllers.interactor import guesses
from morgan_search.controllers.model import Law, Model, attempt
from morgan_search.controllers.tuning import tuned
from morgan_search.controllers.zeros import Limits, ZeroDynamics
from morgan_search.deadline import Deadline
from morgan_search.lti.system import Array

_CLEARLY = 0.7  # the fall in cost that pays for more states: a loop about five times as robust
_SHARES = (1e-10, 1e-6, 3e-4, 3e-2)  # of a zero's direction, below which a channel goes without it
_FASTEST_ZERO = 20  # times the plant's fastest pole, or the bandwidth
_MOST_ORDERS = 4  # that are tuned at a time
_SMALL = 60  # with more states, only the most promising designs are tried

ExactSearch = Callable[[int], tuple[Array, Array] | None]
"""Gives F and G for the plant with fewer than so many free integrators, if it finds any."""


def _cost(candidate: Candidate) -> float:
    return candidate.merit.cost


class ControllerSearch:
    """Keeps the best controller so far, so that it can be stopped at any time."""

    def __init__(self, builder: Builder, deadline: Deadline, seed: int) -> None:
        self._builder, self._deadline, self._seed = builder, deadline, seed
        self._is_small = len(builder.model.A) <= _SMALL
        self._seen: set[object] = set()
        self._chosen: Candidate | None = None
        self._cheapest: Candidate | None = None

    @property
    def best(self) -> Candidate | None:
        """The choice so far, which may not work if nothing does."""
        return self._chosen or self._cheapest

    def run(self, exact: ExactSearch) -> None:
        """Try each guess of the structure, then other rules for zeros, then model following."""
        builder = self._builder
        dynamics = self._zero_dynamics(builder.model)
        slowest, fastest = builder.bandwidths.min(), _FASTEST_ZERO * builder.judge.fastest
        usual = Limits(1e-5 * slowest, fastest)
        first = self._first_trials(self._schemes(dynamics, usual))
        first += self._first_trials(self._with_spare_chains(first, exact, usual))
        if self._is_small or not any(c.merit.works for c in first):
            first += self._first_trials(self._squared_down(usual))
        finalists = self._choose(first)

        # A very slow zero may be better kept. A lightly damped one is cancelled as a last resort.
        if not self._chosen or (self._fragile() and self._is_small):
            slow = usual._replace(slowest=slowest / 200)
            finalists += self._choose(self._first_trials(self._schemes(dynamics, slow)))
        if self._fragile():
            self._choose(self._following(finalists))
        if not self._chosen:
            loose = Limits(0, fastest, damping=0)
            finalists = self._choose(self._first_trials(self._schemes(dynamics, loose)))
            if self._fragile():
                self._choose(self._following(finalists))

    def _fragile(self) -> bool:
        return not self._chosen or self._chosen.merit.fragile

    def _zero_dynamics(self, model: Model) -> list[ZeroDynamics]:
        found = []
        with attempt():
            for interactor in guesses(model, self._seed):
                found.append(ZeroDynamics(model, interactor))
        return found

    def _schemes(self, dynamics: list[ZeroDynamics], limits: Limits) -> list[Scheme]:
        """For each guess, the untried ways to assign its bad zeros to the channels."""
        builder, found = self._builder, []
        least_order = 1 if builder.required.bandwidths else 0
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
                    found += [Scheme(decoupler, replaced) for replaced in sorted({0, most})]
        return found

    def _squared_down(self, limits: Limits) -> list[Scheme]:
        """Use only the m mixtures of inputs that act most at low frequencies.

        Where spare inputs barely reach a bad zero, it is better to keep it than to move it.
        """
        model, speed = self._builder.model, float(np.median(self._builder.bandwidths))
        (n, inputs), m = model.B.shape, len(model.C)
        if inputs > m:
            with attempt():
                gain = model.C @ np.linalg.solve(speed / 4 * np.eye(n) - model.A, model.B) + model.D
                return self._under(Law(np.zeros((inputs, n)), np.linalg.qr(gain.T)[0]), limits)
        return []

    def _under(self, inner: Law, limits: Limits) -> list[Scheme]:
        dynamics = self._zero_dynamics(self._builder.model.closed(inner))
        return [replace(scheme, inner=inner) for scheme in self._schemes(dynamics, limits)]

    def _with_spare_chains(
        self, tried: list[Candidate], exact: ExactSearch, limits: Limits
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
        model, (x, u, y), (F, G) = self._builder.model, self._builder.units, gains
        k = len(F) - len(u)
        rows, columns = np.pad(u, (0, k), constant_values=1), np.pad(x, (0, k), constant_values=1)
        F = F * columns / rows[:, None]
        F[len(u) :, len(x) :] -= np.eye(k) * model.discrete  # the change, not the next value
        for scheme in self._under(Law(F, G * y / rows[:, None]), limits):
            yield replace(scheme, inner_order=k, inner_saves=needed - k)

    def _trial(self, scheme: Scheme, settings: Settings) -> Candidate | None:
        self._deadline.check()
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
            # One that nearly works may do so once it is tuned.
            limit = 10 * self._builder.limit
            candidates = [c for c in candidates if c.loop.stable and c.loop.coupling < limit]
        candidates.sort(key=lambda c: (c.scheme.order, _cost(c)))
        firsts = [next(group) for _, group in groupby(candidates, key=lambda c: c.scheme.order)]
        affordable = sorted(firsts, key=_cost)[:_MOST_ORDERS]
        finalists = []
        for first in (c for c in firsts if c in affordable):
            if self._is_in_doubt() or self._beats_the_chosen(first):
                finalists.append(found := tuned(self._builder, first, self._trial))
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
        is_larger = len(found.loop.controller.A) > len(self._chosen.loop.controller.A)
        return _cost(found) < _cost(self._chosen) - _CLEARLY * is_larger
