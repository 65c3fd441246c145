"""Systems in doubles and limits as plain data, and back."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.lti.system import Array, System
from morgan_search.model.requirements import InputLimits

NAMES = ("states", "inputs", "outputs")
_NO_LIMIT = {"low": -math.inf, "high": math.inf, "rates": math.inf}


def system_data(system: System) -> dict[str, Any]:
    """The matrices as lists of rows, `dt`, the names, and `delays` if there are any."""
    return {
        **{letter: _rows(getattr(system, letter)) for letter in "ABCD"},
        "dt": system.dt,
        **{kind: list(getattr(system, kind)) for kind in NAMES},
        **({"delays": [int(lag) for lag in system.delays]} if system.delays else {}),
    }


def _rows(matrix: Array) -> list[list[float]]:
    """All zeros are one object, which takes a quarter of the memory for long delay lines."""
    rows = [[0.0] * matrix.shape[1] for _ in matrix]
    for row, values in zip(rows, matrix, strict=True):
        places = np.flatnonzero(values)
        for k, value in zip(places.tolist(), values[places].tolist(), strict=True):
            row[k] = value
    return rows


def read_system(data: Any, place: str, dt: float | bool) -> System:
    """The system that `system_data` wrote. Messages call it `place`."""
    if not isinstance(data, Mapping):
        raise InputError(f"{place} must hold the matrices A, B, C and D")
    states, inputs, outputs = (_names(data.get(kind), f"{place}.{kind}") for kind in NAMES)
    n = len(data["A"]) if isinstance(data.get("A"), list) else len(states)
    if states and len(states) != n:
        raise InputError(f"{place}.states has {len(states)} names, but A has {n} rows")
    z, u = len(inputs), len(outputs)
    shapes = {"A": (n, n), "B": (n, z), "C": (u, n), "D": (u, z)}
    A, B, C, D = (_matrix(data.get(k), shape, f"{place}.{k}") for k, shape in shapes.items())
    delays = data.get("delays", [])
    whole = isinstance(delays, list) and all(type(lag) is int and lag >= 0 for lag in delays)
    if not whole or len(delays) not in (0, z) or (any(delays) and not dt):
        raise InputError(f"{place}.delays must be a whole number of samples for each input")
    return System(A, B, C, D, dt, states, inputs, outputs, tuple(delays))


def _names(given: Any, place: str) -> tuple[str, ...]:
    if not isinstance(given, list | tuple) or not all(isinstance(name, str) for name in given):
        raise InputError(f"{place} must be a list of names")
    return tuple(given)


def _matrix(given: Any, shape: tuple[int, int], place: str) -> Array:
    try:
        matrix = np.array(given, dtype=float)
    except (ValueError, TypeError, OverflowError):
        matrix = np.array(math.nan)
    if not np.isfinite(matrix).all():
        raise InputError(f"{place} must be a matrix of finite numbers")
    if matrix.shape != shape and (matrix.size or math.prod(shape)):
        raise InputError(f"{place} must be {shape[0]}×{shape[1]}, to fit the signals")
    return matrix.reshape(shape)


def limits_data(limits: InputLimits) -> dict[str, list[float | None]]:
    """JSON has no infinity, so no limit is None."""
    return {
        kind: [float(x) if math.isfinite(x) else None for x in values]
        for kind, values in limits._asdict().items()
    }


def read_limits(data: Any, inputs: tuple[str, ...], place: str) -> InputLimits:
    """The limits that `limits_data` wrote, for the inputs of these names."""
    columns = []
    for kind, absent in _NO_LIMIT.items():
        values = data.get(kind) if isinstance(data, Mapping) else None
        if not isinstance(values, list) or len(values) != len(inputs):
            raise InputError(f"{place}.{kind} must have a number or null for each input")
        given = _matrix([[0 if x is None else x for x in values]], (1, len(inputs)), place)[0]
        columns.append(tuple(np.where([x is None for x in values], absent, given).tolist()))
    for name, low, high, rate in zip(inputs, *columns, strict=True):
        if not (low <= 0 <= high and low < high and rate > 0):
            raise InputError(f"{place} leave {name} no room to move from the operating point")
    return InputLimits(*columns)
