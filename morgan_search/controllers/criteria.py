"""The criteria that choose among controllers that work, and the cost that they add up to.

The unit of cost is about a decade of robustness. `merit.py` says how each figure is found. One that
has a value for each channel counts with the mean of their costs.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from morgan_search.controllers.zeros import LIGHT_DAMPING

WORTH_MORE_STATES = 1.0
"""The fall in cost that pays for a higher order: a loop about ten times as robust."""
WORTH_A_MODEL = 0.25
"""Model following adds n states, so it must also take this much from the serious criteria."""
WORTH_A_CHANGE = 0.03
"""The least fall in cost for which a setting is changed. The figures are no more accurate."""


class Criterion(NamedTuple):
    """A figure costs `weight` for each decade from `good` towards `worst`, and no more beyond."""

    figure: str
    good: float
    worst: float
    weight: float
    reason: str
    serious: bool = False
    """Whether a miss is so bad that far other speeds and model following are tried."""

    def cost(self, values: ArrayLike) -> float:
        """Of the figure with these values."""
        low, high = sorted((self.good, self.worst))
        span = np.clip(np.asarray(values, dtype=float), max(low, 1e-30), min(high, 1e30))
        return self.weight * float(abs(np.log10(span / self.good)).mean())


_NO_END = math.inf

# fmt: off
CRITERIA = {
    # Robustness
    "tolerated error": Criterion("tolerated_error", 0.03, 0, 0.5,
        "No model is known to better than a few percent."),
    "fragility": Criterion("tolerated_error_for_size", 0.002, 0, 0.5,
        "The fourth digit of an entry must not decide stability.", serious=True),
    "disk margin": Criterion("disk_margin", 0.5, 0, 0.7,
        "That is ±4.4 dB or ±28° at all inputs at once, which is usual practice."),
    "thin disk margin": Criterion("disk_margin", 0.275, 0.255, 40,
        "Below 0.25 an actuator's lag is a danger. More states or another speed are the lesser "
        "evil, so this step outweighs them.", serious=True),
    "true delays": Criterion("distance_with_delays", 0.5, 0, 1,
        "The error of a Padé approximation must leave half of the stability margin."),
    # Decoupling
    "coupling": Criterion("coupling_to_limit", 1 / 30, _NO_END, 1 / 3,
        "A loop just under the limit rests on a poor guess."),
    "last digits": Criterion("rounding_coupling_to_limit", 1 / 6, 200, 1.5,
        "The true plant has other digits after those that were printed."),
    "last digits near the limit": Criterion("rounding_coupling_to_limit", 1 / 3, 5 / 3, 3,
        "Here they decide whether the true plant is decoupled.", serious=True),
    "coupling with delays": Criterion("coupling_with_delays", 1e-3, _NO_END, 0.5,
        "The true plant has the delays, not their approximation."),
    "visible coupling with delays": Criterion("coupling_with_delays", 0.05, _NO_END, 1,
        "From here on it shows in a step response."),
    # Inputs
    "inputs": Criterion("inputs_to_needed", 0.3, _NO_END, 0.6,
        "Inputs should be near the least that the channel's bandwidth needs."),
    "extravagant inputs": Criterion("largest_input_to_needed", 100, _NO_END, 1.2,
        "No actuator is sized that far beyond what the default speed needs.", serious=True),
    # Dynamics
    "resonance": Criterion("peak_gain", 1.2, _NO_END, 1,
        "A channel with a higher peak overshoots, or first moves far the wrong way."),
    "ringing": Criterion("ringing_radius", 0.9, 0.97, 90,
        "A pole near z = −1 makes the inputs chatter for dozens of samples."),
    "fast pole": Criterion("fastest_pole_to_plant", 70, 100, 20,
        "The model says nothing of speeds far beyond its own modes."),
    "damping": Criterion("least_damping", LIGHT_DAMPING, 0, 0.5,
        "A disturbance makes a hidden mode ring."),
    # Faithfulness
    "as designed": Criterion("gain_misfit", 0.01, _NO_END, 3,
        "A wrong guess may decouple too, but not with the channels that are reported."),
    "literal guess": Criterion("neglected_input", 1e-4, _NO_END, 0.25,
        "Of two guesses that work, the more literal one describes the plant better."),
    "steady gain": Criterion("blocks_dc", 1, 10, 4,
        "A channel with a zero at the origin cannot hold a step."),
    # Speeds
    "bandwidth as asked": Criterion("bandwidth_miss", 1.2, 12, 5,
        "The user's bandwidth comes before robustness."),
    "not slower": Criterion("slowing", 1, _NO_END, 0.8,
        "Almost any loop gains margin by doing nothing."),
    "not faster": Criterion("input_growth", 1, _NO_END, 0.6,
        "Speed beyond the default costs inputs."),
    "undershoot": Criterion("speed_to_zero", 1, 10, 0.5,
        "Beyond half of an unstable zero the undershoot grows, until it is as large as the step."),
    "usual helpers": Criterion("helper_speeds", 1, _NO_END, 0.25,
        "An observer, an integral or a model follower keeps its usual speed unless that hurts."),
}
# fmt: on


def costs(figures: Mapping[str, ArrayLike]) -> dict[str, float]:
    """What each criterion adds, if anything. Those whose figure is absent do not apply."""
    found = {name: c.cost(figures[c.figure]) for name, c in CRITERIA.items() if c.figure in figures}
    return {name: cost for name, cost in found.items() if cost}
