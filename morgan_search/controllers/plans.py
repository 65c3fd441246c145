"""Decoupling laws to run as a model inside a controller, where their margins do not matter."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from morgan_search.controllers.additions import with_unit_dc_gain
from morgan_search.controllers.bandwidth import capped, default_bandwidths, needed_inputs
from morgan_search.controllers.criteria import WORTH_MORE_STATES, costs
from morgan_search.controllers.loop import Loop, Wiring, coupling_weights
from morgan_search.controllers.merit import response_figures
from morgan_search.controllers.model import Law, Model, attempt
from morgan_search.controllers.rationale import Rationale
from morgan_search.controllers.schemes import (
    SMALL,
    Decouplers,
    Rules,
    Scheme,
    squaring_down,
    zero_dynamics,
)
from morgan_search.controllers.units import Units, in_users_units, scaled
from morgan_search.controllers.zeros import ZeroDynamics
from morgan_search.lti.system import Array, System
from morgan_search.model.groups import Groups
from morgan_search.model.requirements import DEFAULT_COUPLING

_Ways = list[tuple[Law | None, list[ZeroDynamics]]]
"""The guesses of the structure, with all inputs and squared down."""
_Guessed = tuple[Model, Units, _Ways]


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
        self._system, self._given, self._period = system, Model.of(system), float(system.dt) or 1.0
        self._steps = np.ones(len(system.C)) if steps is None else np.array(steps, dtype=float)
        self._wiring = Wiring(None, (), coupling_weights(self._steps, groups))
        self._groups, self._limit, self._seed = groups, coupling, seed
        self._guesses: dict[bytes, _Guessed | None] = {}

    def default_bandwidths(self) -> tuple[float, ...]:
        """In radians per unit of time."""
        return tuple((default_bandwidths(self._given, self._steps) / self._period).tolist())

    def plans(
        self, bandwidths: Sequence[float], *, roll_off: int = 0, spare_weight: float = 1
    ) -> Iterator[Plan]:
        """The best first. Each channel has `roll_off` more low-pass poles than it needs."""
        speeds = capped(self._given, np.array(bandwidths) * self._period)
        if (key := speeds.tobytes()) not in self._guesses:
            self._guesses[key] = self._guessed(speeds)
        if not (guessed := self._guesses[key]):
            return
        model, units, ways = guessed
        decouplers = Decouplers(speeds, self._steps / units.outputs, self._groups, 1, roll_off)
        rules = Rules.at(model, speeds)
        for rule in (rules.usual, rules.fewest):
            found = []
            for inner, dynamics in ways:
                for decoupler in decouplers(dynamics, rule):
                    with attempt():
                        scheme = Scheme(decoupler, inner=inner)
                        found += self._plan(model, units, scheme, spare_weight)
            yield from (plan for _, plan in sorted(found, key=lambda pair: pair[0]))

    def _guessed(self, speeds: Array) -> _Guessed | None:
        with attempt():
            model, units = scaled(self._given, speeds)
            ways: _Ways = [(None, zero_dynamics(model, self._seed))]
            if len(model.A) <= SMALL and (inner := squaring_down(model, speeds)):
                ways.append((inner, zero_dynamics(model.closed(inner), self._seed)))
            return model, units, ways
        return None

    def _plan(
        self, model: Model, units: Units, scheme: Scheme, weight: float
    ) -> list[tuple[float, Plan]]:
        """Its plan with the cost, if it works."""
        decoupler, (n, inputs) = scheme.decoupler, model.B.shape
        channels, law = decoupler.design(speeds := decoupler.speeds, 1, 0)
        law = decoupler.spare.regulating(law, weight)
        law = scheme.inner.under(law) if scheme.inner else law
        steady = np.flatnonzero([not channel.blocks_dc for channel in channels])
        F, G = with_unit_dc_gain(model, law, steady)
        (C, A), (D, B) = (np.vsplit(M, [inputs]) for M in (F[:, n:], np.hstack([F[:, :n], G])))
        received = np.append(units.states, units.outputs)
        A, B, C, D = controller = in_users_units(
            Model(A, B, C, D, model.dt), received, units.inputs
        )
        loop = Loop(self._system, controller, self._wiring)
        if not (loop.stable and loop.coupling < self._limit):
            return []
        rationale = Rationale(
            decoupler.purposes(decoupler.order),
            0,
            tuple(channel.transfer_function(model.discrete) for channel in channels),
            decoupler.interactor.neglected,
            decoupler.kept.neglected,
        )
        figures = response_figures(loop, model, channels, speeds, as_asked=True)
        figures |= {
            "coupling_to_limit": loop.coupling / self._limit,
            "inputs_to_needed": loop.input_sizes(units) / needed_inputs(model, speeds),
        }
        cost = sum(costs(figures).values()) + WORTH_MORE_STATES * np.log10(1 + len(A))
        F, G = np.block([[D[:, :n], C], [B[:, :n], A]]), np.vstack([D[:, n:], B[:, n:]])
        return [(cost, Plan(F, G, rationale, tuple((speeds / self._period).tolist())))]
