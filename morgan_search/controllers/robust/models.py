"""The model that the controller is designed on, and the others that the plant may be."""

import copy
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from morgan_search.controllers.robust.given import has_dead_time, state_model, true_model
from morgan_search.lti.connect import in_units
from morgan_search.lti.delays import (
    delayed_response,
    fed_by,
    routing,
    with_lags,
    without_repeated_modes,
)
from morgan_search.lti.sampling import sampled
from morgan_search.lti.system import Array, System, bus
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import Requirements

_NO_EFFECT = 1e-12  # of the largest on that measurement
_MIXED_DELAYS = (12, 2)  # plants whose dead times err in both directions: of small and large ones
_SMALL = 40  # states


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

    def _measuring(self, system: System) -> System:
        (A, _, C, D), m = system, len(self.outputs)
        if not self._observer:
            sensed = np.eye(len(A)), np.zeros((len(A), D.shape[1]))
        else:
            sensed = (C[m:], D[m:]) if len(C) > m else (C, D)
        C, D = np.vstack([C[:m], sensed[0]]), np.vstack([D[:m], sensed[1]])
        return replace(system, C=C, D=D, outputs=self.outputs + bus("z", len(sensed[0])))

    def _prepared(self, system: System) -> System:
        system = self._measuring(system)
        if self._period and not system.discrete:
            system = sampled(system, self._period)
        return in_units(without_repeated_modes(system), self._units)

    def in_units(self, units: Mapping[str, float], states: Array) -> "Models":
        """The same with the signals in these units, and the model's states in those."""
        scaled = copy.copy(self)
        A, B, C, _ = model = in_units(self.nominal, units)
        x = states[:, None]
        scaled.nominal, scaled._units = replace(model, A=A * x.T / x, B=B / x, C=C * x.T), units
        return scaled

    def halfway(self) -> System:
        """From u to the outputs half a period earlier, if the model is one that we sampled."""
        given, m = fed_by(self.given[0], self.inputs), len(self.outputs)
        late = with_lags(given, np.array(given.lags) + (self._period or 0) / 2 * (not given.dt))
        A, B, C, D = model = self._prepared(late)
        return replace(model, A=A, B=B, C=C[:m], D=D[:m], outputs=bus("halfway", m))

    def spread(self, omega: Array, share: float) -> Array:
        """How far each entry from u to [y; z] moves when its dead time is off by this share."""
        given = self.given[0]
        model = self._measuring(given)
        point = 1j + 2 * np.linalg.norm(model.A, 1)
        moves = abs(
            model.C @ np.linalg.solve(point * np.eye(len(model.A)) - model.A, model.B) + model.D
        )
        acts = moves > _NO_EFFECT * moves.max(axis=1, keepdims=True)
        delays = (acts * model.lags)[:, :, None] * routing(model, self.inputs)
        longest = delays.max(axis=1) / (1 if given.dt else self._period or 1)
        turned = np.minimum(omega[:, None, None] * share * longest, np.pi)
        sizes = abs(delayed_response(self.nominal, omega, self.inputs))
        return np.asarray(2 * np.sin(turned / 2) * sizes)

    def others(self, share: float, way: float, rng: np.random.Generator | None) -> list[System]:
        """With dead times off by this share, and this far toward the other operating points.

        The dead times are all long or all short, and with `rng` also mixed.
        """
        first, *rest = self.given
        points = [first, *(near for point in rest if (near := _toward(first, point, way)))]
        if not share:
            return list(map(self._prepared, points[not self._approximated :]))
        found = []
        for point in points:
            lags = np.array(point.lags, dtype=float)
            count = _MIXED_DELAYS[len(point.A) * len(points) > _SMALL]
            signs = [1, -1, *(rng.choice([-1, 1], (count, len(lags))) if rng else ())]
            stretched = dict.fromkeys(tuple(lags * (1 + share * sign)) for sign in signs)
            found += [with_lags(point, np.array(each)) for each in stretched]
        return list(map(self._prepared, found))


def _toward(first: System, other: System, way: float) -> System | None:
    """A plant part of the way to another, if their entries correspond."""
    if way >= 1:
        return other
    if not way or other.inputs != first.inputs or other.A.shape != first.A.shape:
        return None
    A, B, C, D = (M + way * (N - M) for M, N in zip(first, other, strict=True))
    return replace(first, A=A, B=B, C=C, D=D)
