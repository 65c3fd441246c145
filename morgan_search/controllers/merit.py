"""How good a controller is for an engineer, as one cost. Its unit is a decade of robustness."""

import math
from typing import NamedTuple

import numpy as np

from morgan_search.controllers.bandwidth import needed_inputs
from morgan_search.controllers.loop import Loop
from morgan_search.controllers.margins import disk_margin, tolerated_error
from morgan_search.controllers.model import Model, Units
from morgan_search.controllers.rounding import alike_in_print
from morgan_search.controllers.true_delays import with_true_delays
from morgan_search.controllers.zeros import LIGHT_DAMPING, rings
from morgan_search.lti.system import Array, System
from morgan_search.model.plant import Plant

_FAILED = 100.0
_LEAST_TOLERANCE = 1e-10
_FASTEST_POLE = 40  # times the plant's fastest, or the bandwidth


def shortfall(value: float, wanted: float) -> float:
    """By how many decades a value is below what is wanted."""
    return math.log10(max(wanted / max(value, 1e-30), 1))


def excess(value: float, allowed: float) -> float:
    """By how many decades a value is above what is allowed."""
    return math.log10(min(max(value / allowed, 1), 1e30))


class Merit(NamedTuple):
    """What the search knows of a loop."""

    cost: float
    works: bool = False
    """Whether it is stable and decoupled."""
    fragile: bool = True
    """Whether it is worth trying more states for the sake of robustness."""
    rounding_coupling: float = 0
    """The typical coupling on plants that would be printed with the same digits."""


class Judge:
    """Weighs loops around one plant, whose channels have about these bandwidths."""

    def __init__(
        self, plant: Plant, model: Model, units: Units, bandwidths: Array, limit: float, seed: int
    ) -> None:
        self._plant, self._model, self._units, self._limit = plant, model, units, limit
        self._needed = needed_inputs(model, bandwidths)
        self.fastest = max(model.fastest, float(bandwidths.max()))
        # The bound adds up the errors of a whole row, so it is low for any large dense plant.
        self._least_tolerance = 0.002 * min(1, 20 / len(model.A))
        self.alike = alike_in_print(System.of(plant), seed)

    def __call__(self, loop: Loop) -> Merit:
        """Every loop that works costs less than any that does not."""
        loops = [loop]
        if loop.stable and self._limit / 100 < loop.coupling < self._limit:
            loops += loop.rounded_otherwise()  # as the verifier will, in case it is all noise
        stable, coupling = all(each.stable for each in loops), max(each.coupling for each in loops)
        tolerance = tolerated_error(loop, effort=0.4) if stable and coupling < self._limit else 0
        if not tolerance > _LEAST_TOLERANCE:
            return Merit(_FAILED * (2 - stable) + excess(coupling, self._limit))
        disk, blurred = disk_margin(loop), self._rounding_coupling(loop)
        # The entries of a made-up realisation mean little, so there the least tolerance will do.
        wanted = 0.03 if self._plant.states_measurable else self._least_tolerance
        cost = (shortfall(tolerance, wanted) + shortfall(tolerance, self._least_tolerance)) / 2
        cost += (shortfall(disk, 0.5) + shortfall(disk, 0.2)) / 2
        cost += excess(coupling, self._limit / 30) / 3
        # Most steeply near the limit, where the true plant may or may not be decoupled.
        cost += 1.5 * min(excess(blurred, self._limit / 6), 3)
        cost += 3 * min(excess(blurred, self._limit / 3), 0.7)
        cost += self._inputs(loop) + self._behaviour(loop) + self._delays(loop)
        fragile = tolerance < self._least_tolerance or disk < 0.05 or blurred > self._limit / 3
        return Merit(cost, True, fragile, blurred)

    def _rounding_coupling(self, loop: Loop) -> float:
        couplings = [
            Loop(plant, loop.controller, loop.measures_states, loop.discrete).coupling
            for plant in self.alike
        ]
        return float(np.sqrt(np.mean(np.square(couplings or [0]))))

    def _inputs(self, loop: Loop) -> float:
        """The size of each channel's inputs counts by half, and more if it is extravagant."""
        m, units = loop.outputs, self._units
        sizes = abs(loop.transfer[:, m:, :m]) / units.inputs[:, None] * units.outputs
        ratios = sizes.max(axis=(0, 1)) / self._needed
        return float(np.log10(ratios).mean() + excess(ratios.max(), 30)) / 2

    def _behaviour(self, loop: Loop) -> float:
        """Resonant channels, and poles that ring, are very fast or are lightly damped."""
        roots, m = loop.poles - loop.discrete, loop.outputs
        cost = excess(loop.gains[:, range(m), range(m)].max(), 1.2)
        if loop.discrete:
            cost += 3 * bool((rings(self._model, roots) & (abs(loop.poles) > 0.95)).any())
        elif fast := excess(abs(roots).max(), _FASTEST_POLE * self.fastest):
            cost += 3 + fast
        rates = self._model.rates(roots)
        return cost + shortfall((-rates.real / abs(rates)).min(), LIGHT_DAMPING) / 2

    def _delays(self, loop: Loop) -> float:
        if not self._plant.delayed or loop.measures_states:
            return 0
        true = with_true_delays(self._plant, loop)
        if not true.stable:
            return 10
        coupling = excess(true.coupling, 0.05) + excess(true.coupling, self._limit) / 2
        return shortfall(true.distance, 0.5) + coupling
