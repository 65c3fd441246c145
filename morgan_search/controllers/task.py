"""What the low-order designer is given, in doubles. In discrete time its speeds are per sample."""

import numpy as np

from morgan_search.controllers.bandwidth import capped, default_bandwidths
from morgan_search.controllers.loop import Loop, Wiring, coupling_weights
from morgan_search.controllers.model import Model
from morgan_search.controllers.robust.given import state_model
from morgan_search.controllers.rounding import alike_in_print
from morgan_search.controllers.true_delays import TrueDelays
from morgan_search.controllers.units import Units, rescaled, scaled
from morgan_search.lti.system import Array, System
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import DEFAULT_COUPLING, Requirements

_BAND = (0.1, 10, 5)  # times the lowest bandwidth: from, to, and the number of frequencies
_UNSEEN = 1e-4


class Task:
    """A plant in even units, with its signals and the requirements."""

    def __init__(self, plant: Plant, required: Requirements, seed: int) -> None:
        self.required, self.seed, self.states_measurable = required, seed, plant.states_measurable
        self.limit = required.coupling or DEFAULT_COUPLING
        given, whole = Model.of(plant), state_model(plant)
        m, inputs, loads = plant.n_outputs, plant.n_inputs, len(plant.disturbances)
        self.steps = np.array(required.steps or [1.0] * m)
        sensors = tuple(range(m, len(whole.C)) or range(m)) if required.observer else None
        measured = tuple(j for j in range(loads) if plant.disturbances[j] in plant.feedforward)
        self.true_delays = TrueDelays(plant, sensors) if plant.delayed and sensors else None

        if required.bandwidths:
            self.bandwidths = capped(given, np.array(required.bandwidths) * (float(plant.dt) or 1))
        else:
            self.bandwidths = default_bandwidths(given, self.steps)
            if plant.delayed:  # beyond this speed an approximation of low order is poor
                longest = max(plant.delayed.input_delays) + max(plant.delayed.output_delays)
                self.bandwidths = np.minimum(self.bandwidths, 1 / float(longest))
        self.model, self.units = scaled(given, self.bandwidths)
        self.fastest = max(self.model.fastest, float(self.bandwidths.max()))

        x, u, y = self.units
        every = Units(x, np.append(u, np.ones(loads)), np.append(y, np.ones(len(whole.C) - m)))
        self.whole, self.whole_units = rescaled(Model.of(whole), every), every
        """From the inputs and the disturbances to the outputs and the sensors."""
        self.measured = [inputs + j for j in measured]
        """The columns of `whole` that are measured disturbances."""
        weights = coupling_weights(self.steps, required.groups)
        self.wiring = Wiring(sensors, measured, weights, self._leaks() if required.reject else None)
        self._plant, self._alike = whole, alike_in_print(whole, seed)
        self.digits_count = bool(self._alike and given.A.all())
        """Whether the last digits weigh in the choice: if a change of coordinates has left them
        alone to carry the structure. Elsewhere they must not, since units change the digits."""

    def _leaks(self) -> Array:
        """The gain from a disturbance counts beside what it does without control, in steps."""
        m, inputs = self.model.D.shape
        points = self.model.near_axis(self.bandwidths.min() * np.geomspace(*_BAND))
        gains = abs(self.whole.response(points)[:, :m, inputs:])
        # One that reaches no output has only its effect on the states to be compared with.
        least = _UNSEEN * np.linalg.norm(self.whole.B[:, inputs:], axis=0) / self.fastest
        before = np.maximum(gains, least) * (self.units.outputs / self.steps)[:, None]
        return np.asarray(1 / np.maximum(np.outer(self.steps, before.max(axis=(0, 1))), 1e-300))

    def rounding_coupling(self, loop: Loop) -> float:
        """The typical coupling on plants that would be printed with the same digits."""
        couplings = [loop.around(plant).coupling for plant in self._alike]
        return float(np.sqrt(np.mean(np.square(couplings or [0]))))

    def loop(self, controller: System) -> Loop:
        """On the plant as given."""
        return Loop(self._plant, controller, self.wiring)
