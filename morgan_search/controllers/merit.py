"""How good a controller is: whether it works, and the figures that the criteria weigh."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from morgan_search.controllers.bandwidth import needed_inputs
from morgan_search.controllers.channels import Channel
from morgan_search.controllers.criteria import CRITERIA, costs
from morgan_search.controllers.loop import Loop
from morgan_search.controllers.margins import disk_margin, tolerated_error
from morgan_search.controllers.model import Model
from morgan_search.controllers.task import Task
from morgan_search.lti.system import Array

_FAILED = 100.0  # more than any loop that works costs
_LEAST_TOLERANCE = 1e-10  # a loop that tolerates less may owe its stability to rounding
_DOUBT = 100  # a coupling within this factor of the limit is tried with other last bits
_LONG_ROW = 20  # the tolerance adds up the errors of a whole row, so it is low for a larger plant


class Merit(NamedTuple):
    """What the search knows of a loop. Every loop that works costs less than any that does not."""

    cost: float
    works: bool = False
    """Whether it is stable and decoupled, and rejects the disturbances if it must."""
    terms: Mapping[str, float] = {}
    """The cost by criterion."""

    @property
    def fragile(self) -> bool:
        """Whether it is worth trying more states for the sake of robustness."""
        return self.serious > 0

    @property
    def serious(self) -> float:
        """The part of the cost that makes it fragile."""
        if not self.works:
            return self.cost
        return sum(cost for name, cost in self.terms.items() if CRITERIA[name].serious)


def _failed(stable: bool, excess: float) -> Merit:
    """The cost grows with the excess, so that tuning can find the way to a loop that works."""
    return Merit(_FAILED * (2 - stable) + math.log10(min(max(excess, 1), 1e30)))


def response_figures(
    loop: Loop, model: Model, channels: Sequence[Channel], speeds: Array, as_asked: bool
) -> dict[str, ArrayLike]:
    """Those of the poles and the channels. With `as_asked`, the loop must have these speeds."""
    gains, rates = np.einsum("kii->ik", loop.gains), model.rates(loop.poles - loop.discrete)
    designed = np.array([channel.gains(model, loop.omega) for channel in channels])
    figures = {
        "least_damping": (-rates.real / abs(rates)).min(),
        "peak_gain": gains.max(),
        "gain_misfit": abs(gains - designed).max(),
        "blocks_dc": [math.inf if channel.blocks_dc else 0 for channel in channels],
    }
    if loop.discrete:
        figures["ringing_radius"] = abs(loop.poles[loop.poles.real < 0]).max(initial=0)
    else:
        figures["fastest_pole_to_plant"] = abs(rates).max() / model.top_speed(speeds)
    if as_asked:
        ratios = loop.bandwidths() / speeds
        figures["bandwidth_miss"] = np.maximum(ratios, 1 / ratios)
    return figures


class Judge:
    """Weighs the loops of one task."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._needed: dict[bytes, Array] = {}

    def __call__(
        self, loop: Loop, channels: Sequence[Channel], speeds: ArrayLike, **known: ArrayLike
    ) -> Merit:
        """Of a loop with these channels and speeds. `known` are figures of its settings."""
        task, limit, loops = self._task, self._task.limit, [loop]
        if loop.stable and limit / _DOUBT < loop.coupling < limit:
            loops += loop.rounded_otherwise()
        stable = all(each.stable for each in loops)
        coupling = max(each.coupling for each in loops)
        tolerance = tolerated_error(loop) if stable and coupling < limit else 0
        if not tolerance > _LEAST_TOLERANCE:
            return _failed(stable, coupling / limit)
        if not loop.leak < limit:
            return _failed(True, loop.leak / limit)
        figures = dict(known)
        if task.true_delays:
            true = task.true_delays(loop)
            if not true.stable:
                return _failed(True, true.error_gain)
            figures |= {
                "distance_with_delays": true.distance,
                "coupling_with_delays": true.coupling,
            }
        if task.states_measurable:  # the entries of a made-up realisation mean little
            figures["tolerated_error"] = tolerance
        if task.digits_count:
            figures["rounding_coupling_to_limit"] = task.rounding_coupling(loop) / limit
        figures |= {
            "tolerated_error_for_size": tolerance * max(len(task.model.A) / _LONG_ROW, 1),
            "disk_margin": disk_margin(loop),
            "coupling_to_limit": coupling / limit,
        }
        figures |= self._inputs(loop, np.asarray(speeds))
        as_asked = bool(task.required.bandwidths)
        figures |= response_figures(loop, task.model, channels, task.bandwidths, as_asked)
        terms = costs(figures)
        return Merit(min(sum(terms.values()), _FAILED - 1), True, terms)

    def _needed_at(self, speeds: Array) -> Array:
        if (key := speeds.tobytes()) not in self._needed:
            self._needed[key] = needed_inputs(self._task.model, speeds)
        return self._needed[key]

    def _inputs(self, loop: Loop, speeds: Array) -> dict[str, ArrayLike]:
        """Each channel's largest gain to the inputs, beside what any controller would need."""
        sizes, usual = loop.input_sizes(self._task.units), self._task.bandwidths
        needed, usually = self._needed_at(speeds), self._needed_at(usual)
        return {
            "inputs_to_needed": sizes / needed,
            "largest_input_to_needed": (sizes / usually).max(),
            "input_growth": np.maximum(needed / usually, speeds / usual),
        }
