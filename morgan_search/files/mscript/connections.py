"""Arithmetic on models: sums, products, loops, concatenation and indices.

Models in state space keep their states, in MATLAB's order. All others become transfer matrices.
"""

import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from morgan_search.algebra.matrix import QQ, beside, stack
from morgan_search.algebra.rationals import to_fraction
from morgan_search.errors import InputError
from morgan_search.files.mscript import arrays
from morgan_search.files.mscript.arithmetic import Calculator
from morgan_search.files.mscript.arrays import Index, checked, scalar, whole
from morgan_search.files.mscript.objects import (
    Label,
    Names,
    as_model,
    as_system,
    as_transfer,
    names_of,
)
from morgan_search.files.mscript.values import Array
from morgan_search.files.systems import Model, has_delays
from morgan_search.files.variables import System
from morgan_search.model.realisation import realise
from morgan_search.model.state_space import StateSpace, append, cascade, connect
from morgan_search.model.transfer import ONE, ZERO, TransferFunction, TransferMatrix


def _time_base(models: Sequence[Model]) -> float | bool:
    """A gain fits any time base, and an unknown period any period."""
    found = [m.dt for m in models if not m.is_static] or [m.dt for m in models if m.dt] or [0]
    periods = {dt for dt in found if dt is not True}
    if len(periods) > 1 or (0 in periods and any(found)):
        raise InputError("models with different sample times are combined")
    return periods.pop() if periods else True


def _alike(calc: Calculator, values: Sequence[Any], keep_states: bool = True) -> list[Any]:
    """The values as models of one kind, with one time base."""
    models = [as_model(calc, value) for value in values]
    dt, rounded = _time_base(models), any(model.rounded for model in models)
    models = [replace(model, dt=dt, rounded=rounded) for model in models]
    has_states = any(isinstance(model, StateSpace) and not model.is_static for model in models)
    if keep_states and has_states and not any(map(has_delays, models)):
        with suppress(InputError):  # an improper factor may still give a proper product
            return [
                m
                if isinstance(m, StateSpace)
                else replace(realise(m), from_transfer=not m.is_static)
                for m in models
            ]
    return [as_transfer(calc, model) for model in models]


def _grid(G: TransferMatrix) -> Array:
    return np.array(G.rows, object)


def _from_grid(grid: Array, like: TransferMatrix) -> TransferMatrix:
    """The places that an assignment or `diag` adds hold the number 0."""
    if not grid.size:
        raise InputError("a model without inputs or outputs is not understood")
    return like.with_rows([g or ZERO for g in row] for row in grid.tolist())


def _entrywise(calc: Calculator, function: Callable[..., Any], *values: Any) -> TransferMatrix:
    models = _alike(calc, values, keep_states=False)
    try:
        grids = np.broadcast_arrays(*map(_grid, models))
    except ValueError:
        raise InputError("the sizes of the models differ") from None
    calc.spend(50 * grids[0].size)
    return _from_grid(np.frompyfunc(function, len(grids), 1)(*grids), models[0])


def _names(model: Model, inputs: Sequence[Any], outputs: Sequence[Any], *parts: Any) -> Names:
    """The names of the first of `inputs` and of `outputs` that fit, and those of all states."""
    found = {"State": [name for part in parts for name in names_of(part, "State")]}
    for kind, values, count in zip(
        ("Output", "Input"), (outputs, inputs), model.shape, strict=True
    ):
        options = (names_of(value, kind) for value in values)
        found[kind] = next(
            (names for names in options if len(names) == count and {*names} != {Label()}), []
        )
    return found


def _widened(calc: Calculator, value: Any, other: Any, make: Callable[..., Array]) -> Any:
    """A single number as the matrix that it stands for beside the other operand."""
    if isinstance(value, System) or arrays.numeric(value).size != 1:
        return value
    return calc.binary(".*", value, make(*as_model(calc, other).shape))


def add(calc: Calculator, left: Any, right: Any) -> System:
    """The models in parallel."""
    left = _widened(calc, left, right, lambda *shape: np.ones(shape, bool))
    right = _widened(calc, right, left, lambda *shape: np.ones(shape, bool))
    a, b = _alike(calc, [left, right])
    total: Model
    if isinstance(a, StateSpace) and a.shape == b.shape:
        out, into = map(QQ.identity, a.shape)
        total = connect(append([a, b], a.dt), stack(into, into), beside(out, out))
    else:
        total = _entrywise(calc, operator.add, left, right)
    return as_system(total, _names(total, [left, right], [left, right], left, right))


def multiply(calc: Calculator, left: Any, right: Any) -> System:
    """The models in series, with the signal passing `right` first."""
    left = _widened(calc, left, right, lambda m, _: arrays.identity(m, m))
    right = _widened(calc, right, left, lambda _, n: arrays.identity(n, n))
    a, b = _alike(calc, [left, right])
    product: Model
    if a.shape[1] == b.shape[0]:
        calc.spend(50 * a.shape[0] * a.shape[1] * b.shape[1])
        product = cascade([a, b], (1, 0)) if isinstance(a, StateSpace) else a @ b
    elif (1, 1) in (a.shape, b.shape):
        product = _entrywise(calc, operator.mul, left, right)
    else:
        raise InputError(f"a model with {a.shape[1]} inputs is fed {b.shape[0]} signals")
    return as_system(product, _names(product, [right, left], [left, right], left, right))


def inverse(calc: Calculator, value: Any) -> Any:
    """The inverse of a square model or matrix."""
    if not isinstance(value, System):
        return calc.inverse(arrays.numeric(value))
    G = as_transfer(calc, as_model(calc, value))
    if G.shape[0] != G.shape[1]:
        raise InputError("a model that is not square is inverted")
    calc.spend(100 * G.shape[0] ** 3 * (1 + max(entry.degree for entry in G.entries)))
    return as_system(G.inverse())


def _power(calc: Calculator, base: Any, exponent: Any) -> System:
    count = whole(exponent)
    checked(abs(count))
    factor = inverse(calc, base) if count < 0 else base
    result = as_system(as_model(calc, arrays.identity(*as_model(calc, base).shape)))
    for _ in range(abs(count)):
        result = multiply(calc, result, factor)
    return result


def binary(calc: Calculator, sign: str, left: Any, right: Any) -> System:
    """The value of `left sign right`, where one of them is a model."""
    match sign:
        case "+":
            return add(calc, left, right)
        case "-" if isinstance(right, System):
            return add(calc, left, multiply(calc, scalar(-1), right))
        case "-":
            return add(calc, left, calc.binary("-", scalar(0), right))
        case "*":
            return multiply(calc, left, right)
        case "/":
            return multiply(calc, left, inverse(calc, right))
        case "\\":
            return multiply(calc, inverse(calc, left), right)
        case "^" | ".^" if sign == "^" or as_model(calc, left).shape == (1, 1):
            return _power(calc, left, right)
        case ".*":
            return as_system(_entrywise(calc, operator.mul, left, right))
        case "./":
            return as_system(_entrywise(calc, lambda a, b: a * b.inverse(), left, right))
    raise InputError(f"{sign} is not understood for models")


def feedback(calc: Calculator, forward: Any, back: Any, sign: int) -> System:
    """The loop u = r + sign·back·y around y = forward·u."""
    a, b = _alike(calc, [forward, back])
    m, n_inputs = a.shape
    if b.shape != (n_inputs, m):
        raise InputError("the sizes of the models in the loop do not agree")
    closed: Model
    if isinstance(a, StateSpace):
        size = m + n_inputs
        into, out = QQ.units(size, range(n_inputs)), QQ.units(size, range(m)).T
        loop = into @ QQ.units(size, range(m, size)).T * sign
        loop += QQ.units(size, range(n_inputs, size)) @ out
        closed = connect(append([a, b], a.dt), into, out, loop)
    else:
        gain = multiply(calc, multiply(calc, forward, back), scalar(-sign))
        difference = add(calc, arrays.identity(m, m), gain)
        closed = as_model(calc, multiply(calc, inverse(calc, difference), forward))
    return as_system(closed, _names(closed, [forward], [forward], forward, back))


def join(calc: Calculator, values: Sequence[Any], axis: int | None) -> System:
    """Models above each other (axis 0), side by side (axis 1), or along the diagonal (None)."""
    values = [value for value in values if getattr(value, "size", 1)]
    models = _alike(calc, values)
    if axis is not None and len({model.shape[1 - axis] for model in models}) > 1:
        raise InputError(
            "the rows of the model are ragged" if axis == 0 else "the heights of the models differ"
        )
    joined: Model
    if isinstance(models[0], StateSpace):
        joined = append(models, models[0].dt)
        out, into = map(QQ.identity, joined.shape)
        if axis == 0:
            into = stack(*[QQ.identity(models[0].shape[1])] * len(models))
        elif axis == 1:
            out = beside(*[QQ.identity(models[0].shape[0])] * len(models))
        joined = connect(joined, into, out)
    else:
        grids = list(map(_grid, models))
        grid = arrays.block_diagonal(grids) if axis is None else arrays.join(grids, axis)
        joined = _from_grid(grid, models[0])
    names = _names(joined, values, values, *values)
    for side, kind in enumerate(("Output", "Input")):
        if axis in (side, None):
            pairs = zip(values, models, strict=True)
            names[kind] = [
                n for v, m in pairs for n in names_of(v, kind) or [Label()] * m.shape[side]
            ]
    return as_system(joined, names)


def rearranged(calc: Calculator, function: Callable[..., Array], *values: Any) -> System:
    """The transfer matrix that a function makes by moving the entries of these."""
    models = _alike(calc, values, keep_states=False)
    return as_system(_from_grid(function(*map(_grid, models)), models[0]))


def pick(calc: Calculator, system: System, indices: Sequence[Index]) -> System:
    """The model from some inputs to some outputs."""
    model = as_model(calc, system)
    if len(indices) == 1 and 1 in model.shape:
        indices = [None, indices[0]] if model.shape[0] == 1 else [indices[0], None]
    if len(indices) != 2:
        raise InputError("a model is understood with an index of outputs and one of inputs")
    rows, columns = map(arrays.positions, indices, model.shape)
    if not rows or not columns:
        raise InputError("a model without inputs or outputs is not understood")
    names = {"State": names_of(system, "State")}
    for kind, kept, count in zip(("Output", "Input"), (rows, columns), model.shape, strict=True):
        old = names_of(system, kind)
        names[kind] = [old[k] for k in kept] if len(old) == count else []
    if not (isinstance(model, StateSpace) and model.descriptor and "E" in system):
        return as_system(model.select(columns, rows), names)
    picked = as_system(replace(model.select(columns, rows), descriptor=False), names)
    B = arrays.numeric(system["B"])[:, columns]
    return System(picked | {"A": system["A"], "B": B, "E": system["E"]})


def put(calc: Calculator, old: Any, indices: Sequence[Index], value: Any) -> System:
    """The model after old(indices) = value."""
    if getattr(old, "size", 1) == 0:
        return rearranged(calc, lambda new: arrays.put(old, indices, new), value)
    result = rearranged(calc, lambda grid, new: arrays.put(grid, indices, new), old, value)
    model = as_model(calc, result)
    return as_system(model, _names(model, [old], [old]))


def remove(calc: Calculator, system: System, indices: Sequence[Index]) -> System:
    """The model after system(indices) = []."""
    m, n_inputs = as_model(calc, system).shape
    left = arrays.remove(np.arange(m * n_inputs).reshape(m, n_inputs), indices)
    kept = (np.unique(places) + 1 for places in np.divmod(left, n_inputs))
    return pick(calc, system, [arrays.vector(places.tolist()) for places in kept])


def delay(calc: Calculator, exponent: System) -> System:
    """exp(−T·s), entry by entry."""

    def exp(entry: TransferFunction) -> TransferFunction:
        slope = -to_fraction(entry.terms[0].num[1]) if entry else Fraction(0)
        if as_model(calc, exponent).dt or entry != TransferFunction.ratio([-slope, 0]):
            raise InputError("exp of a model is understood as the delay exp(-T*s) only")
        return ONE.delayed(slope)

    return as_system(_entrywise(calc, exp, exponent))
