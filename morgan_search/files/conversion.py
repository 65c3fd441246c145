"""From a model to a `Plant`: realised, sampled, and with states for its delays."""

import numbers
from fractions import Fraction
from typing import Any

from morgan_search.algebra.rationals import to_float
from morgan_search.errors import InputError
from morgan_search.files.systems import Model
from morgan_search.limits import MAX_PADE_ORDER
from morgan_search.model.entries import exact_number
from morgan_search.model.plant import Plant, amended, time_base
from morgan_search.model.realisation import absorb_delays, minimal, realise, register_lengths
from morgan_search.model.sampling import zero_order_hold
from morgan_search.model.state_space import StateSpace

ABOUT_DELAYS = (
    "give --pade N to replace delays by Padé approximants of order N (start with 1), or "
    "--sample T to keep them exactly in discrete time"
)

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


def to_plant(model: Model, names: Names, pade: int | None, sample: Fraction | None) -> Plant:
    """The plant, with notes on what was done to get it."""
    if not isinstance(model, StateSpace):
        model = realise(model, (names["inputs"], names["outputs"]))
    elif model.from_transfer:
        model = minimal(model)
    states = () if model.from_transfer else names["states"]
    if sample and model.dt:
        raise InputError("--sample needs a plant in continuous time, and this one is discrete")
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
            f"The plant is sampled behind a zero-order hold, with a period of {to_float(sample):g}"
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
        notes.append("The delays are kept exactly, by states that hold past samples.")
    if not model.A.height:
        raise InputError("the transfer matrix is constant, so the plant has no states")
    if model.from_transfer:
        n = model.A.height
        notes.insert(0, f"The transfer matrix is realised with {n} state{'s' * (n != 1)}.")
    plant = Plant(
        *model.rows(),
        model.dt,
        states=None if model.from_transfer else states,
        inputs=names["inputs"],
        outputs=names["outputs"],
        notes=notes,
        from_transfer=model.from_transfer,
        rounded=model.rounded,
    )
    return amended(plant, delayed=true.true_delays()) if true else plant
