"""From a plan to a solution: choose its free poles so that the loop works in doubles."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from morgan_search.algebra.matrix import Matrix, Poly
from morgan_search.algebra.polynomials import product
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Family
from morgan_search.model.structure import Structure
from morgan_search.synthesis.gains.budget import Budget
from morgan_search.synthesis.gains.loop_poles import family_of
from morgan_search.synthesis.gains.plan import Plan, Tuning
from morgan_search.synthesis.gains.solution import Solution, doubles, verified
from morgan_search.synthesis.poles.defaults import time_scale
from morgan_search.synthesis.poles.hidden import HiddenRule, Placement, Regulator
from morgan_search.synthesis.poles.request import Targets
from morgan_search.verifier.measured.rounded import RoundedCheck, check_rounded

_SMALL_COUPLING = 3e-8  # a coupling that leaves room for another machine's rounding
_FACTOR, _FASTEST = 5, 125


class Trial(NamedTuple):
    """One setting of the default poles, and how its loop behaves in doubles."""

    tuning: Tuning
    poles: list[Poly]
    F: Matrix
    check: RoundedCheck

    @property
    def stable(self) -> bool:
        """Whether the loop is stable by more than rounding could make of a pole on the boundary."""
        return self.check.stability_margin > 1e-9 * self.tuning.speed

    @property
    def acceptable(self) -> bool:
        """Whether the loop is stable and well decoupled."""
        return self.stable and self.check.coupling < _SMALL_COUPLING

    def penalty(self) -> tuple[int, float]:
        """Among acceptable loops, only a gain lower by a decade beats an earlier one."""
        check = self.check
        if self.acceptable:
            return 0, math.floor(math.log10(max(check.largest_gain, 10)))
        if self.stable:
            return 1, check.coupling
        return 2, 0 if check.survives(False) else check.coupling


class Tuner:
    """Tries a few settings of the default poles, and verifies the best."""

    def __init__(self, structure: Structure, deadline: Deadline) -> None:
        self._structure, self._deadline = structure, deadline
        self._budget = Budget.of(structure)

    @cached_property
    def speed(self) -> float:
        """The plant's own time scale."""
        return time_scale(self._structure.plant)

    def _tunings(self, plan: Plan, trials: list[Trial]) -> Iterator[Tuning]:
        """The settings to try, each in view of the trials so far."""
        reach = float(abs(doubles(plan.structure.B)).max())
        weight = min(max(reach / self.speed, 1e-12), 1e12) ** 2
        for digits in self._budget.digits:
            tuning = Tuning(self.speed, weight, digits, (1,) * self._structure.outputs)
            yield tuning
        weights = [1.0, weight * 1e4, weight / 1e4]
        while self._deadline.remaining():
            best = min(trials, key=Trial.penalty)
            if best.acceptable:
                return
            if len(weights) == 3 or best.check.coupling < _SMALL_COUPLING:
                if not weights:
                    return
                yield best.tuning._replace(weight=weights.pop(0))
                continue
            # A fast channel is less disturbed by rounding, and a slow one disturbs less.
            last = trials[-1] if trials[-1].tuning.speed_factors != tuning.speed_factors else best
            (output, reference), speed_factors = last.check.worst, list(last.tuning.speed_factors)
            speed_factors[output - 1] = min(speed_factors[output - 1] * _FACTOR, _FASTEST)
            speed_factors[reference - 1] = max(speed_factors[reference - 1] / _FACTOR, 1 / _FASTEST)
            yield last.tuning._replace(speed_factors=tuple(speed_factors))

    def _hidden(self, targets: Targets, tuning: Tuning) -> HiddenRule:
        structure = self._structure
        if targets.hidden is not None:
            return Placement(targets.hidden, structure.prime_field)
        # Rounding would put the plant's own modes within reach of the inputs.
        exact = sum(structure.sigma) < structure.plant.n_states <= 20
        slow, discrete = self.speed / 1000, structure.plant.discrete
        return Regulator(tuning.weight, slow, discrete, structure.prime_field, exact)

    def solution(self, plan: Plan, targets: Targets, family: Family | None) -> Solution | None:
        """The verified solution of the best setting, or None if its loop is not in `family`."""
        tuning, poles = self._best_setting(plan, targets)
        gains = plan.close(poles, self._hidden(targets, tuning))
        if family is not None and family != family_of(self._structure, gains):
            return None
        return verified(self._structure, gains)

    def _best_setting(self, plan: Plan, targets: Targets) -> tuple[Tuning, list[Poly]]:
        trials: list[Trial] = []
        for tuning in islice(self._tunings(plan, trials), self._budget.tunings):
            wanted, hidden = targets.channels, self._hidden(targets, tuning)
            poles = plan.default_poles(tuning) if wanted is None else list(map(product, wanted))
            if self._budget.tunings == 1:  # there is nothing to compare it with
                return tuning, poles
            F, G, *_ = plan.close(poles, hidden, exact=False)
            if all(F != trial.F for trial in trials):
                check = check_rounded(self._structure.plant, doubles(F), doubles(G))
                trials.append(Trial(tuning, poles, F, check))
        best = min(trials, key=Trial.penalty)
        return best.tuning, best.poles
