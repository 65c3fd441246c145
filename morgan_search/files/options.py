"""The options of `load`, and what they do to a plant that is already read."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from morgan_search.algebra.rationals import to_float
from morgan_search.errors import InputError
from morgan_search.files.conversion import (
    Names,
    approximated,
    as_given,
    without_noise,
)
from morgan_search.files.roles import Wanted, assign
from morgan_search.model.parameters.formulas import Parameter
from morgan_search.model.parameters.values import (
    nominal_values,
    range_of,
)
from morgan_search.model.plant import Plant, amended, with_roles

NOMINAL = "The plant is taken at the nominal values"
FIXED_TIME_BASE = "--dt cannot change the time base of a model with delays"


class Options(NamedTuple):
    """The arguments of `load`, checked."""

    model: str | None
    signals: Wanted
    dt: float | bool | None
    pade: int | None
    sample: Fraction | None
    keep_delays: bool = False
    values: Any = None


def converted(plant: Plant, options: Options) -> Plant:
    """A plant that is already read, as the options ask."""
    if options.model is not None:
        raise InputError("there is no model to choose: the source is a single plant")
    if plant.delayed and (options.sample or options.dt not in (None, plant.dt)):
        raise InputError("the delays are already approximated; give dt or sample along with pade")
    if options.values:
        plant = plant.at(options.values)
    if is_nominal(plant.parameters):
        plant = as_nominal(plant.at(nominal_values(plant.parameters)), plant, plant.parameters)
    if options.dt is not None:
        plant = _in_time_base(plant, options.dt)
    if options.keep_delays and not options.sample:
        plant = as_given(plant)
    roles = assign(options.signals, all_names(plant), plant.roles)
    return finished(with_roles(plant, roles), options)


def is_nominal(parameters: Sequence[Parameter]) -> bool:
    """Whether there are parameters, and each has a nominal value."""
    return bool(parameters) and len(nominal_values(parameters)) == len(parameters)


def as_nominal(plant: Plant, parametric: Plant | None, parameters: Sequence[Parameter]) -> Plant:
    """The plant at the nominal values of these parameters, which remembers its formulas."""
    values = nominal_values(parameters)
    listed = ", ".join(f"{name} = {to_float(value):g}" for name, value in values.items())
    notes = [f"{NOMINAL} {listed}; --set gives others."]
    if parametric is None and any(map(range_of, parameters)):
        notes.append("Ranges are used only for a model in state space that has no delays.")
    return amended(plant, parametric=parametric, notes=(*plant.notes, *notes))


def all_names(plant: Plant) -> Names:
    """Of the states that the user gave, and of the signals of `Plant.whole`."""
    own = len(plant.original.A) if plant.original else plant.n_states
    return {
        "states": () if plant.from_transfer else plant.states[:own],
        "inputs": plant.inputs + plant.disturbances,
        "outputs": plant.outputs + plant.sensors,
    }


def _in_time_base(plant: Plant, dt: float | bool) -> Plant:
    notes, original = (*plant.notes, *overridden(plant.dt or None, dt)), plant.original
    if original and plant.delays_kept:
        if bool(dt) != plant.discrete:
            raise InputError(FIXED_TIME_BASE)
        original = replace(original, dt=dt)
    elif dt != plant.dt:
        original = None
    parametric = plant.parametric and amended(plant.parametric, dt=dt)
    return amended(plant, dt=dt, notes=notes, original=original, parametric=parametric)


def finished(plant: Plant, options: Options) -> Plant:
    """The plant sampled and with states for its delays, unless the delays are to be kept."""
    if options.sample and plant.discrete:
        raise InputError("--sample needs a plant in continuous time, and this one is discrete")
    if plant.original and plant.delays_kept and not plant.original.has_delays:  # none was selected
        plant = amended(plant, delays_kept=False, original=None)
    if options.keep_delays:
        plant = without_noise(plant)
    sample = options.sample or plant.period
    if plant.delays_kept and options.keep_delays and (plant.discrete or not options.pade):
        return plant if sample == plant.period else amended(plant, period=sample)
    result = approximated(plant, options.pade, sample)
    if options.keep_delays and result is not plant:  # `design` samples its operating points too
        return amended(result, parametric=plant.parametric)
    return result


def overridden(stated: float | bool | None, dt: float | bool) -> list[str]:
    """A warning if `dt` differs from the time base that the source states."""

    def words(value: float | bool) -> str:
        if value is True:
            return "discrete time"
        return f"a period of {value}" if value else "continuous time"

    if stated is None or words(stated) == words(dt):
        return []
    return [f"The source states {words(stated)}, but --dt sets {words(dt)}."]
