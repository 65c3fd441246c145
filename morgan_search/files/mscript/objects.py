"""A script's model objects: the models that they stand for, and their properties."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from morgan_search.errors import InputError
from morgan_search.files.mscript import arrays
from morgan_search.files.mscript.arithmetic import Calculator, is_rounded, plain
from morgan_search.files.mscript.arrays import numeric, scalar
from morgan_search.files.mscript.values import Cell, known
from morgan_search.files.systems import Model, has_delays, model_of, state_space
from morgan_search.files.variables import COMPUTED, DESCRIPTIONS, Part, System
from morgan_search.model.entries import exact_number
from morgan_search.model.state_space import StateSpace
from morgan_search.model.transfer import TransferMatrix


class Label(NamedTuple):
    """The name of a signal, which may be empty, and the groups that it belongs to."""

    name: str = ""
    groups: tuple[str, ...] = ()


Names = dict[str, list[Label]]
"""The labels of each `Input`, `Output` and `State`, where they are known."""

_DELAYS = ("InputDelay", "OutputDelay", "IODelay")
_OWN_STATES = (
    "it depends on the states that MATLAB chooses for a transfer function; use the model as a "
    "whole, or save the matrices in a MAT-file"
)


def as_model(calc: Calculator, value: Any) -> Model:
    """The model that an object or a matrix of gains stands for."""
    if isinstance(known(value), System):
        calc.spend(50 + 10 * sum(getattr(known(value.get(k)), "size", 0) for k in "ABCDE"))
        return model_of(value)
    gains = numeric(value)
    if not gains.size:
        raise InputError("a model without inputs or outputs is not understood")
    return replace(StateSpace.gain(calc.exact(gains)[0]), rounded=is_rounded(gains))


def as_transfer(calc: Calculator, model: Model) -> TransferMatrix:
    """The model as a transfer matrix, paid for with what its entries will cost."""
    if isinstance(model, StateSpace):
        n, (m, n_inputs) = model.A.height, model.shape
        calc.spend(50 * m * n_inputs + n**3 * (m + n_inputs) * (1 + model.A.digits() // 10))
        model = model.transfer_matrix()
    calc.spend(sum(5 + len(g.terms) * (g.degree + 1) * (2 + g.digits) for g in model.entries))
    return model


def as_system(model: Model, names: Names | None = None) -> System:
    """The object for a model. It has matrices if MATLAB's would have the same states."""
    system = System(Ts=scalar(-1 if model.dt is True else exact_number(model.dt)))
    counts = {"Output": model.shape[0], "Input": model.shape[1]}
    if isinstance(model, StateSpace) and not model.from_transfer:
        counts["State"] = model.A.height
    for kind, labels in (names or {}).items():
        if len(labels) != counts.get(kind):
            continue
        if any(label.name for label in labels):
            system[f"{kind}Name"] = Cell.of([[label.name] for label in labels])
        if groups := dict.fromkeys(group for label in labels for group in label.groups):
            system[f"{kind}Group"] = {
                group: arrays.vector([k + 1 for k, own in enumerate(labels) if group in own.groups])
                for group in groups
            }
    if not isinstance(model, StateSpace) or not counts.get("State") or model.descriptor:
        return System(system | {COMPUTED: model})
    if delays := model.delays:
        if delays.sources != tuple(range(delays.n_inputs)):
            return System(system | {COMPUTED: model})
        system["InputDelay"] = arrays.vector(delays.inputs).T
        system["OutputDelay"] = arrays.vector(delays.outputs).T
    return System(system | {k: plain(getattr(model, k), model.rounded) for k in "ABCD"})


def names_of(value: Any, kind: str) -> list[Label]:
    """The labels that an object gives to each `Input`, `Output` or `State`, if any."""
    if not isinstance(value, System):
        return []
    given, groups = value.get(f"{kind}Name"), known(value.get(f"{kind}Group"))
    names = [given] if isinstance(given, str) and given else []
    if isinstance(given, list):
        names = [name if isinstance(name, str) else "" for row in given for name in row]
    if not isinstance(groups, dict) and len(names) != 1:
        return list(map(Label, names))
    count = _signal_count(value, kind)
    if len(names) == 1 and names[0] and count > 1:  # MATLAB expands one name
        names = [f"{names[0]}({k + 1})" for k in range(count)]
    members = {
        group: arrays.positions(numeric(places), count)
        for group, places in (groups.items() if isinstance(groups, dict) else ())
    }
    return [
        Label(name, tuple(group for group in members if k in members[group]))
        for k, name in enumerate(names or [""] * count)
    ]


def _signal_count(system: System, kind: str) -> int:
    if kind == "State":
        return len(numeric(system["A"])) if "A" in system else 0
    return model_of(system).shape[kind == "Input"]


def _has_inner_delays(system: System) -> bool:
    """Whether it has delays that MATLAB may keep under any of the three properties."""
    return COMPUTED in system and has_delays(system[COMPUTED])


def get_property(calc: Calculator, system: System, name: str) -> Any:
    """The value of `system.name`, in the size that MATLAB gives it."""
    stored = system.get(name)
    if name in _DELAYS and not _has_inner_delays(system):
        m, n_inputs = as_model(calc, system).shape
        shape = {"InputDelay": (n_inputs, 1), "OutputDelay": (m, 1)}.get(name, (m, n_inputs))
        delays = scalar(0) if stored is None or not numeric(stored).size else numeric(stored)
        return np.resize(delays, shape)
    if name in ("InputName", "OutputName"):
        count = as_model(calc, system).shape[name == "InputName"]
        labels = names_of(system, name.removesuffix("Name"))
        return Cell.of(
            [[own.name] for own in (labels if len(labels) == count else [Label()] * count)]
        )
    if stored is not None:
        return stored
    if name in DESCRIPTIONS:
        return arrays.EMPTY
    if name in ("A", "B", "C", "D") and not has_delays(model := as_model(calc, system)):
        if name == "D":
            return plain(state_space(model).D, model.rounded)
        if getattr(model, "descriptor", False):
            raise InputError(f"{name} of a connection of descriptor models is not understood")
        return Part(_OWN_STATES, system, name)
    raise InputError(f"the property {name} of this model is not understood")


def set_property(system: System, name: str, value: Any) -> System:
    """The object after `system.name = value`."""
    if name in (*_DELAYS, "Ts"):
        understood = not _has_inner_delays(system)
    else:
        understood = name in DESCRIPTIONS or name in system or ("A" in system and name != "num")
    if not understood:
        raise InputError(f"setting the property {name} of this model is not understood")
    if name in ("num", "den") and name in system:
        return with_coefficients(System(system | {name: value}))
    return System(system | {name: value})


def as_cell(value: Any, shape: tuple[int, ...] = (1, 1)) -> Cell:
    """One list of coefficients or roots stands for all."""
    return value if isinstance(value, Cell) else Cell.of([[value] * shape[1]] * shape[0])


def is_ascending(system: System) -> bool:
    """With the variable z^-1 the coefficients ascend, from the power 0."""
    return "^-1" in str(known(system.get("Variable", "")))


def with_coefficients(system: System) -> System:
    """With zeros added, so that each numerator is as long as its denominator."""
    num = as_cell(known(system["num"]))
    den = as_cell(known(system["den"]), num.grid.shape)
    if num.grid.shape != den.grid.shape:
        raise InputError("the numerators and the denominators are not equally many")
    grids = num.grid.copy(), den.grid.copy()
    for place in np.ndindex(num.grid.shape):
        length = max(numeric(grid[place]).size for grid in grids)
        for grid in grids:
            blocks = [grid[place], arrays.zeros(1, length - grid[place].size)]
            grid[place] = arrays.join(blocks if is_ascending(system) else blocks[::-1], 1)
    return System(system | {"num": Cell(grids[0]), "den": Cell(grids[1])})
