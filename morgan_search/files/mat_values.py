"""The contents of a MAT-file, from the arrays and objects that SciPy makes to plain values."""

from typing import Any

import numpy as np

from morgan_search.files.arrays import plain_array
from morgan_search.files.variables import Logical, System
from morgan_search.limits import MAX_NESTING, MAX_STATES
from morgan_search.model.entries import Unreadable

_PARTS = ("Data_", "lti", "dynamicsys", "PrivateData")
"""Where the releases of MATLAB and Octave keep the properties of a model object."""


def plain_value(name: str, value: Any, depth: int = 0) -> Any:
    """The value of the variable or field `name`."""
    if depth > MAX_NESTING:
        return Unreadable(f"it is nested more than {MAX_NESTING} deep, the limit")
    if isinstance(value, str):
        return str(value)
    if isinstance(value, Unreadable):
        return value
    if kind := getattr(value, "classname", None):
        if kind == "tfpoly":  # Octave's polynomial
            return plain_value(name, dict(_fields(value)).get("poly"), depth + 1)
        if kind not in ("ss", "tf"):
            return Unreadable(f"it is a {kind} object, and only ss and tf objects are read")
        return _system(value, depth)
    if type(value).__name__ == "MatlabCanonicalEmpty":
        return []
    is_array = isinstance(value, np.ndarray) or hasattr(value, "toarray")
    if not is_array or type(value).__name__ == "MatlabFunction":  # it holds copies of variables
        return Unreadable("it is neither a matrix, a text nor a struct")
    if not value.dtype.names and value.dtype != object:
        return _matrix(value)
    if value.size > MAX_STATES**2 or value.ndim != 2:
        return Unreadable("it is a cell or struct array that is too large")
    if value.dtype.names:
        structs = [{k: plain_value(k, v, depth + 1) for k, v in _fields(s)} for s in value.T.flat]
        return structs[0] if len(structs) == 1 else structs
    cells = [[plain_value("", item, depth + 1) for item in row] for row in np.asarray(value)]
    if all(isinstance(item, str) for row in cells for item in row):
        return cells
    if name in ("num", "den"):
        return [[item if isinstance(item, list) else [item] for item in row] for row in cells]
    items = [item for column in zip(*cells, strict=True) for item in column]
    return items if any(isinstance(i, dict) for i in items) else Unreadable("it is a cell array")


def _matrix(value: Any) -> Any:
    if value.dtype.kind == "U" and value.ndim == 1:  # the padded rows of a char array
        rows = [row.rstrip() for row in value.tolist()]
        return rows if len(rows) > 1 else "".join(rows)
    rows = plain_array(value)
    if not isinstance(rows, list):
        return rows
    if value.shape == (1, 1):
        return rows[0][0]
    return Logical(rows) if value.dtype == bool else rows


def _fields(value: Any) -> list[tuple[str, Any]]:
    if isinstance(properties := getattr(value, "properties", None), dict):
        return list(properties.items())
    if getattr(value, "size", 0) != 1 or not value.dtype.names:
        return []
    record = np.asarray(value).flat[0]
    return [(name, record[name]) for name in value.dtype.names]


def _system(value: Any, depth: int) -> System | Unreadable:
    properties: dict[str, Any] = {}
    parts = [value]
    for _ in _PARTS:
        fields = [field for part in parts for field in _fields(part)]
        kept = [(k, v) for k, v in fields if k not in (*_PARTS, "UserData")]
        properties |= {k: plain_value(k, v, depth + 1) for k, v in kept}
        parts = [v for k, v in fields if k in _PARTS]
    if isinstance(properties.get("Delay"), dict):  # MATLAB's, with Input, Output, IO or Internal
        properties |= {f"{part}Delay": item for part, item in properties.pop("Delay").items()}
    system = System().with_properties(properties.items())
    for key in ("InputGroup", "OutputGroup"):  # a struct without fields has no plain value
        if not isinstance(system.get(key), dict):
            system.pop(key, None)
    if "A" in system or {"num", "den"} <= system.keys():
        return system
    return Unreadable("it is not a single model; save one of them")
