"""Design in even units, for a badly scaled plant. An LQR depends on units; decoupling does not."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from morgan_search.algebra.matrix import QQ, Matrix, Poly
from morgan_search.model.noise import negligible_entries
from morgan_search.model.plant import Plant
from morgan_search.model.structure import Structure
from morgan_search.model.units import UnitFit, nonzero_entries
from morgan_search.synthesis.gains.plan import Gains, Plan, Tuning
from morgan_search.synthesis.poles.hidden import HiddenRule

_DECADES = 3  # units that differ by less are left as they are


class Rescaling(NamedTuple):
    """The plant in the coordinates x′ and u′, with x = states·x′ and u = inputs·u′ + feedback·x."""

    structure: Structure
    states: Matrix
    inputs: Matrix
    feedback: Matrix | None = None


def _powers_of_ten(exponents: Sequence[int]) -> Matrix:
    places = range(len(exponents))
    return QQ.matrix(
        [[Fraction(10) ** e * (i == j) for j in places] for i, e in enumerate(exponents)]
    )


def in_even_units(structure: Structure) -> Rescaling | None:
    """The plant with its states and inputs scaled by powers of ten, if it is badly scaled."""
    plant, n = structure.plant, structure.plant.n_states
    noise = set(negligible_entries(plant))
    fit = UnitFit(plant, [entry for entry in nonzero_entries(plant) if entry not in noise])
    exponents = [round(unit) for unit in fit.units[: n + plant.n_inputs]]
    if not _DECADES <= max(exponents) - min(exponents) <= 100:
        return None
    states, inputs = _powers_of_ten(exponents[:n]), _powers_of_ten(exponents[n:])
    (A, B, C, D), back = structure.matrices(QQ), states.inverse()
    matrices = (back @ A @ states, back @ B @ inputs, C @ states, D @ inputs)
    a, b, c, d = (M.fractions() for M in matrices)
    return Rescaling(Structure(Plant(a, b, c, d, plant.dt), structure.seed), states, inputs)


class RescaledPlan:
    """A plan for the rescaled plant, whose gains come back in the user's coordinates."""

    def __init__(self, plan: Plan, rescaling: Rescaling) -> None:
        self._plan, self._rescaling = plan, rescaling
        self.structure, self.orders = plan.structure, plan.orders
        self.hidden_count = plan.hidden_count

    def default_poles(self, tuning: Tuning) -> list[Poly]:
        """Those of the plan."""
        return self._plan.default_poles(tuning)

    def close(
        self, poles: Sequence[Poly], hidden: HiddenRule | None = None, exact: bool = True
    ) -> Gains:
        """The plan's gains, for the user's states and inputs."""
        gains, (_, states, inputs, first) = self._plan.close(poles, hidden, exact), self._rescaling
        F = inputs @ gains.F @ states.inverse()
        return gains._replace(F=F if first is None else first + F, G=inputs @ gains.G)
