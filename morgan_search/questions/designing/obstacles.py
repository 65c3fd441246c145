"""Why there is no controller: exactly, for a "no", or as a hint where the answer is undecided."""

from typing import NamedTuple

import numpy as np

from morgan_search.algebra.matrix import QQ, Matrix, beside, stack
from morgan_search.algebra.polynomials import at_matrix, irreducible_factors
from morgan_search.controllers.diagnosis import nearly_dependent_outputs, weakest_mode
from morgan_search.model.entries import Rows
from morgan_search.model.geometry import Nulling, System
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import Requirements
from morgan_search.model.structure import Structure
from morgan_search.questions.rounded_plants import exact_source
from morgan_search.render.notation import modes_at, pole_list
from morgan_search.synthesis.gains.loop_poles import PoleSet, plant_modes


class Obstacle(NamedTuple):
    """Why no controller at all will do. It is exact for the plant's matrices."""

    reason: str
    proved: bool = False
    """Whether it holds for the plant before we sampled it, and so rests on no rounding of ours."""


def obstacle(structure: Structure, required: Requirements) -> Obstacle | None:
    """A mode that no controller can stabilise, or a disturbance that none can reject."""
    source = exact_source(structure.plant)
    if source and (reason := _fixed_mode(Structure(source, structure.seed), required.observer)):
        return Obstacle(f"{reason} That is in continuous time, and sampling keeps it.", proved=True)
    reason = _fixed_mode(structure, required.observer)
    if not reason and required.reject and not structure.plant.delayed:
        reason = _unrejected(structure, required.observer)
    return Obstacle(reason) if reason else None


def _unreached(structure: Structure) -> tuple[complex, ...]:
    """The modes that are uncontrollable and not stable."""
    return PoleSet.of(plant_modes(structure), structure.plant.discrete).unstable


def _transposed(rows: Rows) -> list[list[object]]:
    return list(map(list, np.array(rows, dtype=object).T))


def _fixed_mode(structure: Structure, observer: bool) -> str | None:
    plant = structure.plant
    if modes := _unreached(structure):
        return f"The plant is not stabilisable: no input reaches its {modes_at(modes)}."
    if observer:
        A, B, C = map(_transposed, (plant.A, plant.Cs or plant.C, plant.B))
        if modes := _unreached(Structure(Plant(A, B, C, dt=plant.dt), structure.seed)):
            kind = "sensor" if plant.sensors else "output"
            return (
                f"The plant is not detectable: no {kind} shows its {modes_at(modes)}. "
                "Add --sensors that do, or feed back the states, with no observer."
            )
    return None


def _nulling(system: System, structure: Structure) -> Nulling:
    field = structure.prime_field
    rows = system.over(field).independent_outputs(field.random(structure.rng("rejection")))
    return Nulling(system, rows, field)


def _unrejected(structure: Structure, observer: bool) -> str | None:
    """The classical conditions, which hold for controllers of any order.

    A disturbance must enter within V*, after feedforward if it is measured. It must stir no zero
    that is not stable. With an observer, what it hides from the sensors, S*, must lie in V* too.
    """
    plant, (m, inputs) = structure.plant, (structure.plant.n_outputs, structure.plant.n_inputs)
    whole, holding = plant.whole(), _nulling(System(*structure.matrices(QQ)), structure)
    effects = stack(holding.seen @ whole.B, whole.D.take(range(m)))
    direct, unmeasured = effects.take(range(effects.height), range(inputs)), []
    rows, states = plant.roles.sensors or range(m), range(plant.n_states)
    for j, name in enumerate(plant.disturbances, inputs):
        effect, entry = (M.take(range(M.height), [j]) for M in (effects, whole.B))
        cancelling, start = direct.solve(effect), f"The disturbance {name} cannot be rejected:"
        if cancelling is None:
            return f"{start} it acts on the outputs sooner than the inputs can, even if measured."
        if zeros := _stirred_zeros(holding, entry - structure.B @ cancelling, plant.discrete):
            return (
                f"{start} to hold the outputs at zero, an input or a state could never settle, "
                f"because of the plant's zero at {pole_list(zeros)}."
            )
        if name not in plant.feedforward:
            unmeasured.append(j)
            is_sensed = observer and not whole.D.take(rows, [j]).is_zero()  # as good as measured
            if not effect.is_zero() and not is_sensed:
                return (
                    f"{start} it acts on the outputs as soon as the inputs can, so feedback comes "
                    f"too late. If it can be measured, add --feedforward {name}."
                )
    if observer and unmeasured:
        B, D = whole.B.take(states, unmeasured), whole.D.take(rows, unmeasured)
        hidden = _nulling(System(whole.A, B, whole.C.take(rows), D).dual(), structure).seen
        if not (holding.seen @ hidden.T).is_zero():
            return (
                "The disturbances cannot be rejected: they reach the outputs before the "
                "measurements show enough of them. Add --sensors nearer to where they enter, or "
                "feed back the states, with no observer."
            )
    return None


def _stirred_zeros(holding: Nulling, entry: Matrix, discrete: bool) -> list[complex]:
    """The zeros, not stable, whose modes are moved by a disturbance that enters here within V*."""
    factors = irreducible_factors(holding.zero_dynamics.charpoly()) if holding.V.height else []
    bad = [(f, zeros) for f in factors if (zeros := PoleSet.of([f], discrete).unstable)]
    found: list[complex] = []
    for factor, zeros in bad:
        # Beside R*, the other modes of V* are the image of a high power of the factor.
        others, power = holding.V.T, at_matrix(factor, holding.closed)
        for _ in range(holding.zero_dynamics.height // factor.degree()):
            others = power @ others
        if beside(others, holding.R.T).solve(entry) is None:
            found += zeros
    return list(dict.fromkeys(found))


def likely_cause(plant: Plant, observer: bool) -> str | None:
    """The condition for a "no" that the plant meets up to rounding, if there is one."""
    if nearly_dependent_outputs(plant):
        return "the outputs nearly depend on each other, so the plant is barely right invertible"
    if (mode := weakest_mode(plant, seen=False)) is not None:
        return f"the inputs barely reach the mode at {pole_list([mode])}"
    if observer and (mode := weakest_mode(plant, seen=True)) is not None:
        kind = "sensors" if plant.sensors else "outputs"
        return f"the {kind} barely show the mode at {pole_list([mode])}"
    return None
