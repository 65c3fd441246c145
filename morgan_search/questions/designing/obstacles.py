"""Why there is no controller: exactly, for a "no", or as a hint where the answer is undecided."""

import numpy as np

from morgan_search.controllers.diagnosis import nearly_dependent_outputs, weakest_mode
from morgan_search.model.plant import Plant
from morgan_search.model.structure import Structure
from morgan_search.render.notation import pole_list
from morgan_search.synthesis.gains.loop_poles import PoleSet, plant_modes


def _unreached(structure: Structure) -> str:
    """The modes that are uncontrollable and not stable."""
    return pole_list(PoleSet.of(plant_modes(structure), structure.plant.discrete).unstable)


def fixed_mode(structure: Structure, observer: bool) -> str | None:
    """An exact reason why no controller at all makes the loop stable."""
    plant = structure.plant
    if modes := _unreached(structure):
        return f"The plant is not stabilisable: no input reaches its mode at {modes}."
    if observer:
        A, B, C = (np.array(rows, dtype=object).T.tolist() for rows in (plant.A, plant.B, plant.C))
        if modes := _unreached(Structure(Plant(A, C, B, dt=plant.dt), structure.seed)):
            return (
                f"The plant is not detectable: no output shows its mode at {modes}. "
                "The states must be fed back, with no observer."
            )
    return None


def likely_cause(plant: Plant, observer: bool) -> str | None:
    """The condition for a "no" that the plant meets up to rounding, if there is one."""
    if nearly_dependent_outputs(plant):
        return "the outputs nearly depend on each other, so the plant is barely right invertible"
    if (mode := weakest_mode(plant, seen=False)) is not None:
        return f"the inputs barely reach the mode at {pole_list([mode])}"
    if observer and (mode := weakest_mode(plant, seen=True)) is not None:
        return f"the outputs barely show the mode at {pole_list([mode])}"
    return None
