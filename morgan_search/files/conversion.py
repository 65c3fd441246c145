"""From a model to a `Plant`: realised, sampled, and with states for its delays."""

import numbers
from dataclasses import replace
from fractions import Fraction
from typing import Any

from morgan_search.algebra.matrix import QQ
from morgan_search.algebra.rationals import to_float
from morgan_search.errors import InputError
from morgan_search.files.systems import Model
from morgan_search.limits import MAX_PADE_ORDER
from morgan_search.model.delayed import DelayedModel
from morgan_search.model.entries import exact_number
from morgan_search.model.plant import Plant, amended, time_base, with_roles
from morgan_search.model.realisation import absorb_delays, minimal, realise, register_lengths
from morgan_search.model.sampling import zero_order_hold
from morgan_search.model.signals import Roles
from morgan_search.model.state_space import StateSpace

ABOUT_DELAYS = (
    "give --pade N to replace delays by Padé approximants of order N (start with 1), or "
    "--sample T to keep them exactly in discrete time; the command `design` takes the model as "
    "it is"
)
_REALISED = "The transfer matrix is realised with"
_SAMPLED = "The plant is sampled behind a zero-order hold"
_REGISTERS = "The delays are kept exactly, by states that hold past samples."
_OUR_NOTES = _REALISED, _SAMPLED, _REGISTERS

Names = dict[str, tuple[str, ...]]
"""The names of the `states`, `inputs` and `outputs`."""


def pade_order(order: Any) -> int | None:
    """The value of the option `pade`, checked."""
    whole = isinstance(order, numbers.Integral) and not isinstance(order, bool)
    if order is not None and not (whole and 1 <= order <= MAX_PADE_ORDER):
        raise InputError(f"--pade must be a whole number from 1 to {MAX_PADE_ORDER}")
    return None if order is None else int(order)


def sampling_period(period: Any) -> Fraction | None:
    """The value of the option `sample`, checked."""
    if period is None:
        return None
    try:
        if time_base(exact := exact_number(period)):
            return exact
    except InputError:
        pass
    raise InputError("--sample must be a positive number, the period")


def to_plant(model: Model, names: Names) -> Plant:
    """The model as it is, in state space. If it has delays, they are kept."""
    if not isinstance(model, StateSpace):
        model = realise(model, (names["inputs"], names["outputs"]))
    elif model.from_transfer:
        model = minimal(model)
    if not model.delays:
        return _plant(model, names, [_about_realisation(model)] * model.from_transfer)
    rational = model.without_delays()
    if not model.A.height:  # a plant needs a state, and one that no signal touches does no harm
        m, width = model.shape
        A = QQ.matrix([[0 if model.dt else -1]])
        rational = replace(rational, A=A, B=QQ.flat(1, width), C=QQ.flat(m, 1), from_transfer=True)
    return amended(_plant(rational, names, []), original=model.as_data(), delays_kept=True)


def as_given(plant: Plant) -> Plant:
    """The plant before it was sampled or given states for past samples, with `period` set.

    It stays as it is where nothing would come of that, or where Padé or `extend` has changed it.
    """
    original = plant.original
    if plant.delays_kept or plant.delayed or not original:
        return plant
    is_extended = not all(map(any, zip(*original.routing, strict=True)))
    if is_extended or not (original.has_delays or plant.from_transfer):
        return plant
    notes = tuple(note for note in plant.notes if not note.startswith(_OUR_NOTES))
    given = _rebuilt(plant, *_whole(plant, original), notes)
    return amended(given, period=None if original.dt else exact_number(plant.dt))


def without_noise(plant: Plant) -> Plant:
    """The plant without the states that it only owes to noise in a transfer matrix."""
    if not plant.from_transfer or (plant.original and not plant.delays_kept):
        return plant
    from morgan_search.model.cancellation import NEGLIGIBLE, without_cancelled_states

    model, names, roles = _whole(plant, plant.original)
    if (least := without_cancelled_states(model)) is model:
        return plant
    count = model.A.height - least.A.height
    note = (
        f"The coefficients look rounded: {count} of the {model.A.height} states of their exact "
        f"realisation {'cancels' if count == 1 else 'cancel'} to within {NEGLIGIBLE:g}, and "
        f"{'is' if count == 1 else 'are'} taken for noise and left out. The answer is for the "
        "plant so changed."
    )
    notes = (*(note for note in plant.notes if not note.startswith(_REALISED)), note)
    return amended(_rebuilt(plant, least, names, roles, notes), period=plant.period)


def _rebuilt(
    plant: Plant, model: StateSpace, names: Names, roles: Roles, notes: tuple[str, ...]
) -> Plant:
    result = with_roles(to_plant(model, names), roles)
    return amended(result, name=plant.name, notes=notes + result.notes)


def approximated(plant: Plant, pade: int | None, sample: Fraction | None) -> Plant:
    """The plant sampled, and with states for its delays, with notes on what was done."""
    if not (plant.delays_kept or sample):
        return plant
    model, names, roles = _whole(plant, plant.original if plant.delays_kept else None)
    original, states = model.as_data(), () if model.from_transfer else names["states"]
    notes, true = [], None
    if model.delays and not model.dt and pade:
        true, model = model, absorb_delays(model, pade)
        states += tuple(f"pade{k + 1}" for k in range(model.A.height - len(states)))
        notes.append(
            f"The delays are replaced by Padé approximants of order {pade}. The answer is for that "
            "approximation."
        )
    if sample:
        model, true = zero_order_hold(model, sample), true and zero_order_hold(true, sample)
        notes.append(
            f"{_SAMPLED}, with a period of {to_float(sample):g}"
            + ", and its matrices are rounded to doubles" * model.rounded
            + "."
        )
    if delays := model.delays:
        if not model.dt:
            raise InputError(f"the model has delays; {ABOUT_DELAYS}")
        lengths = register_lengths(delays.n_inputs, delays.sources, delays.inputs)
        model = absorb_delays(model)
        signals = zip(
            names["inputs"] + names["outputs"], [*lengths, *map(int, delays.outputs)], strict=True
        )
        states += tuple(f"{name}(k-{k + 1})" for name, count in signals for k in range(count))
        notes.append(_REGISTERS)
    notes = [_about_realisation(model)] * model.from_transfer + notes
    whole = _plant(model, names | {"states": states}, list(dict.fromkeys([*plant.notes, *notes])))
    whole = amended(whole, name=plant.name, original=original, delayed=true and true.as_data())
    return with_roles(whole, roles)


def _whole(plant: Plant, original: DelayedModel | None) -> tuple[StateSpace, Names, Roles]:
    """The original, or else the matrices, with each signal once: a sensor may be an output."""
    model = StateSpace.from_data(original) if original else plant.whole()
    signals = list(zip(plant.outputs + plant.sensors, plant.C + plant.Cs, strict=True))
    sensors = [signals.index(signals[i]) for i in plant.roles.sensors]
    columns, rows, roles = narrowed(plant.roles._replace(sensors=sensors), len(signals))
    names = {
        "states": plant.states[: model.A.height],
        "inputs": plant.inputs + plant.disturbances,
        "outputs": tuple(signals[i][0] for i in rows),
    }
    model = replace(model, from_transfer=plant.from_transfer)
    return model.select(columns, rows), names, roles


def narrowed(roles: Roles, outputs: int) -> tuple[list[int], list[int], Roles]:
    """The inputs and outputs that have a role, and the roles in a model of these alone."""
    columns = [*roles.inputs, *roles.disturbances]
    rows = list(dict.fromkeys([*roles.outputs, *(i for i in roles.sensors if i < outputs)]))
    within = Roles(
        inputs=range(len(roles.inputs)),
        outputs=range(len(roles.outputs)),
        disturbances=range(len(roles.inputs), len(columns)),
        feedforward=[columns.index(j) for j in roles.feedforward],
        sensors=[rows.index(i) if i < outputs else i - outputs + len(rows) for i in roles.sensors],
    )
    return columns, rows, within


def _about_realisation(model: StateSpace) -> str:
    return f"{_REALISED} {model.A.height} state{'s' * (model.A.height != 1)}."


def _plant(model: StateSpace, names: Names, notes: list[str]) -> Plant:
    if not model.A.height:
        raise InputError("the transfer matrix is constant, so the plant has no states")
    return Plant(
        *model.rows(),
        model.dt,
        states=None if model.from_transfer else names["states"],
        inputs=names["inputs"],
        outputs=names["outputs"],
        notes=notes,
        from_transfer=model.from_transfer,
        rounded=model.rounded,
    )
