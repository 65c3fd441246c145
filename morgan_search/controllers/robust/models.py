"""The model that the controller is designed on, and the others that the plant may be."""

import copy
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from morgan_search.controllers.robust.given import has_dead_time, state_model, true_model
from morgan_search.lti.connect import in_units
from morgan_search.lti.delays import with_lags
from morgan_search.lti.sampling import sampled
from morgan_search.lti.system import Array, System, bus
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import Requirements

_MIXED_DELAYS = 2  # plants whose dead times err in both directions, beside all long and all short


class Models:
    """Systems from u[j] and disturbance[k] to y[i] and then z[k], which is what is measured.

    With a `period` those that are continuous are sampled.
    """

    def __init__(self, plant: Plant, required: Requirements, period: float | None) -> None:
        self.inputs, self.outputs = bus("u", plant.n_inputs), bus("y", plant.n_outputs)
        self.disturbances = bus("disturbance", len(plant.disturbances))
        self.measured = tuple(
            signal
            for signal, name in zip(self.disturbances, plant.disturbances, strict=True)
            if name in plant.feedforward
        )
        """The disturbances that are fed forward."""
        self._observer, self._period = required.observer, period
        self._units: Mapping[str, float] = {}
        self._states: Array | float = 1.0
        own = true_model(plant) if plant.delays_kept else state_model(plant)
        self.given = [
            true_model(each) if has_dead_time(each) and required.observer else state_model(each)
            for each in (plant, *required.operating_points)
        ]
        """The operating points, with their true delays."""
        self._approximated = has_dead_time(plant) and not plant.delays_kept and required.observer
        self.nominal = self._prepared(own)
        self.sensors = self.nominal.outputs[plant.n_outputs :]

    def _prepared(self, system: System) -> System:
        (A, _, C, D), m = system, len(self.outputs)
        if not self._observer:
            sensed = np.eye(len(A)), np.zeros((len(A), D.shape[1]))
        else:
            sensed = (C[m:], D[m:]) if len(C) > m else (C, D)
        C, D = np.vstack([C[:m], sensed[0]]), np.vstack([D[:m], sensed[1]])
        system = replace(system, C=C, D=D, outputs=self.outputs + bus("z", len(sensed[0])))
        if self._period and not system.discrete:
            system = sampled(system, self._period)
        return in_units(system, self._units)

    def in_units(self, units: Mapping[str, float], states: Array) -> "Models":
        """The same with the signals in these units, and the model's states in those."""
        scaled = copy.copy(self)
        A, B, C, _ = model = in_units(self.nominal, units)
        x = states[:, None]
        scaled.nominal, scaled._units = replace(model, A=A * x.T / x, B=B / x, C=C * x.T), units
        return scaled

    def others(self, share: float, way: float, rng: np.random.Generator) -> list[System]:
        """With dead times off by this share, and this far toward the other operating points."""
        first, *rest = self.given
        points = [first, *(near for point in rest if (near := _toward(first, point, way)))]
        if not share:
            return list(map(self._prepared, points[not self._approximated :]))
        found = []
        for point in points:
            lags = np.array(point.lags, dtype=float)
            signs = [1, -1, *rng.choice([-1, 1], (_MIXED_DELAYS, len(lags)))]
            found += [with_lags(point, lags * (1 + share * sign)) for sign in signs]
        return list(map(self._prepared, found))


def _toward(first: System, other: System, way: float) -> System | None:
    """A plant part of the way to another, if their entries correspond."""
    if way >= 1:
        return other
    if not way or other.inputs != first.inputs or other.A.shape != first.A.shape:
        return None
    A, B, C, D = (M + way * (N - M) for M, N in zip(first, other, strict=True))
    return replace(first, A=A, B=B, C=C, D=D)
