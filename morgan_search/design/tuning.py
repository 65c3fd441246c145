"""From a plan to a solution: choose its free poles so that the loop works in doubles."""

import math
from functools import cached_property

import numpy as np

from morgan_search.algebra.polynomials import product
from morgan_search.deadline import Deadline
from morgan_search.design.accounting import family_of
from morgan_search.design.default_poles import time_scale
from morgan_search.design.plan import Gains, Plan, Tuning
from morgan_search.design.poles import Targets
from morgan_search.design.solution import Solution, doubles, verified
from morgan_search.model.admissible import Family
from morgan_search.model.structure import Structure
from morgan_search.verifier.rounded import RoundedCheck, check_rounded

SMALL = 12
"""Up to this many states, short numbers matter more than the last digits of the poles."""


class Tuner:
    """Tries a few settings of the default poles, and verifies the best."""

    def __init__(self, structure: Structure, deadline: Deadline) -> None:
        self._structure, self._deadline = structure, deadline

    @cached_property
    def speed(self) -> float:
        """The plant's own time scale."""
        return time_scale(self._structure.plant)

    @cached_property
    def _rounds(self) -> list[list[Tuning]]:
        """The first round is compared in full. Later ones are for a loop that fails in doubles."""
        plant, speed = self._structure.plant, self.speed
        size = float(np.abs(doubles(self._structure.B)).max())
        natural = min(max(size / speed, 1e-12), 1e12) ** 2
        first = [Tuning(speed, natural, 2)] if plant.n_states <= SMALL else []
        slower, faster = speed / 10, min(speed * 10, 2) if plant.discrete else speed * 10
        return [
            [*first, Tuning(speed, natural, 15)],
            [Tuning(speed, 1.0, 15)],
            [Tuning(faster, natural / 1e4, 15)],
            [Tuning(slower, natural * 1e4, 15)],
        ]

    def gains(self, plan: Plan, targets: Targets, tuning: Tuning) -> Gains:
        """The pair with the wanted poles, and defaults for the rest."""
        wanted = targets.channels
        poles = plan.default_poles(tuning) if wanted is None else [product(f) for f in wanted]
        gains, hidden = plan.close(poles)
        if targets.hidden is None:
            change = hidden.stabilised(tuning.weight, self.speed, self._structure.plant.discrete)
        else:
            change = hidden.placed(targets.hidden)
        return gains._replace(F=gains.F + change)

    def solution(self, plan: Plan, targets: Targets, family: Family | None) -> Solution | None:
        """The verified solution of the best setting, or None if the loop is not in `family`.

        One round is tried even past the deadline.
        """
        trials: list[tuple[Gains, RoundedCheck]] = []
        for tunings in self._rounds:
            for tuning in tunings:
                gains = self.gains(plan, targets, tuning)
                if family not in (None, family_of(self._structure, gains)):
                    continue
                if all(gains.F != earlier.F for earlier, _ in trials):
                    F, G = doubles(gains.F), doubles(gains.G)
                    trials.append((gains, check_rounded(self._structure.plant, F, G)))
            if not trials:
                return None
            if any(check.survives(True) for _, check in trials) or not self._deadline.remaining():
                break
        return verified(self._structure, *min(trials, key=lambda trial: _demerit(trial[1])))


def _demerit(check: RoundedCheck) -> tuple[int, float]:
    """Among loops that work, only a gain of a lower order of magnitude beats an earlier one."""
    if check.survives(True):
        return 0, math.floor(math.log10(max(check.largest_gain, 10)))
    if check.survives(False):
        return 1, 0
    return 2 + (check.stability_margin <= 0), check.coupling
