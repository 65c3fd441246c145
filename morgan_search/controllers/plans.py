"""Decoupling laws to run as a model inside a controller, where their margins do not matter."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from morgan_search.controllers.additions import as_controller, with_unit_dc_gain
from morgan_search.controllers.bandwidth import HIGHEST_PER_SAMPLE, default_bandwidths
from morgan_search.controllers.decoupling import Decoupler
from morgan_search.controllers.interactor import guesses
from morgan_search.controllers.loop import Loop
from morgan_search.controllers.model import attempt, scaled
from morgan_search.controllers.rationale import Order, Rationale
from morgan_search.controllers.zeros import Limits, ZeroDynamics
from morgan_search.lti.system import Array, System
from morgan_search.model.groups import Groups
from morgan_search.model.requirements import DEFAULT_COUPLING


class Plan(NamedTuple):
    """[u; η' or next η] = F·[x; η] + G·v, in the user's units. Its loop is stable and decoupled."""

    F: Array
    G: Array
    rationale: Rationale
    bandwidths: tuple[float, ...]
    """As designed, in radians per unit of time."""


class Planner:
    """Makes plans for one system without delays. `coupling` is the most that they may have."""

    def __init__(
        self,
        system: System,
        *,
        steps: Sequence[float] | None = None,
        groups: Groups | None = None,
        coupling: float = DEFAULT_COUPLING,
        seed: int = 0,
    ) -> None:
        self._system, self._limit, self._period = system, coupling, float(system.dt) or 1.0
        self._model, self._units = scaled(system, system.discrete)
        self._dynamics = []
        with attempt():
            for interactor in guesses(self._model, seed):
                self._dynamics.append(ZeroDynamics(self._model, interactor))

    def default_bandwidths(self) -> tuple[float, ...]:
        """In radians per unit of time."""
        return tuple(default_bandwidths(self._model, self._units, self._period) / self._period)

    def plans(
        self, bandwidths: Sequence[float], *, roll_off: int = 0, spare_weight: float = 1
    ) -> Iterator[Plan]:
        """The best first. Each channel has `roll_off` more low-pass poles than it needs."""
        model, speeds = self._model, np.array(bandwidths) * self._period
        speeds = np.minimum(speeds, HIGHEST_PER_SAMPLE) if model.discrete else speeds
        usual = Limits(1e-5 * speeds.min(), 20 * max(model.fastest, speeds.max()))
        seen = set()
        for limits in (usual, Limits(0, usual.fastest, damping=0)):
            found = []
            for guess in self._dynamics:
                for share in (1e-10, 1e-6, 3e-4, 3e-2):
                    with attempt():
                        kept = guess.kept(limits, share, self._units.outputs)
                        key = (guess, len(kept.Z), *map(len, kept.of_channel))
                        if key not in seen and kept.copies >= 0:
                            seen.add(key)
                            decoupler = Decoupler(guess, kept, speeds, 1, roll_off)
                            found += self._plan(decoupler, speeds, spare_weight)
            yield from (plan for _, plan in sorted(found, key=lambda pair: pair[0]))

    def _plan(self, decoupler: Decoupler, speeds: Array, weight: float) -> list[tuple[float, Plan]]:
        model, system, (n, inputs) = self._model, self._system, self._model.B.shape
        channels = decoupler.channels(speeds, 1, 0)
        law = decoupler.spare.regulating(decoupler.law(channels), weight)
        steady = np.flatnonzero([not channel.blocks_dc for channel in channels])
        law = with_unit_dc_gain(model, law, steady)
        A, B, C, D = controller = as_controller(model, self._units, law, None, steady[:0])
        loop = Loop(system, controller, True, model.discrete)
        if not (loop.stable and loop.coupling < self._limit):
            return []
        filters = sum(decoupler.degrees) - sum(decoupler.interactor.essential_orders)
        rationale = Rationale(
            Order(decoupler.interactor.integrators, decoupler.kept.copies, filters),
            0,
            tuple(channel.transfer_function(model.discrete) for channel in channels),
            decoupler.interactor.neglected,
            decoupler.kept.neglected,
        )
        F, G = np.block([[D[:, :n], C], [B[:, :n], A]]), np.vstack([D[:, n:], B[:, n:]])
        size = float(np.log10(abs(loop.transfer[:, -inputs:, :-inputs]).max()))
        return [(size + len(A) / 10, Plan(F, G, rationale, tuple(speeds / self._period)))]
