"""The process that reads one MAT-file for `mat.read_mat`, and prints its variables as JSON."""

import contextlib
import json
import sys
import warnings
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from morgan_search.errors import MissingExtraError, import_extra
from morgan_search.files.arrays import plain_array
from morgan_search.files.text import one_line
from morgan_search.files.variables import System
from morgan_search.limits import MAX_MAT_MEMORY, MAX_NESTING, MAX_STATES
from morgan_search.model.entries import Unreadable

_PARTS = ("Data_", "lti", "dynamicsys", "PrivateData")
"""Where the releases of MATLAB and Octave keep the properties of an `ss` object."""


def answer(path: str) -> str:
    """The outcome, the variables or the message, and the notes, for `mat.decode`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            found, notes = _read(path)
            values = {k: _plain(v, 0) for k, v in found.items() if not k.startswith("__")}
            return json.dumps(["read", _tagged(values), notes])
    except MissingExtraError as error:
        return json.dumps(["missing", str(error), []])
    except MemoryError:
        cause = f"the file expands to more than {MAX_MAT_MEMORY >> 20} MiB of memory, the limit"
    except Exception as error:  # the libraries raise almost anything for a damaged file
        cause = f"not a MAT-file, or a cut or damaged one ({one_line(error)[:200]})"
    return json.dumps(["refused", cause, []])


def _read(path: str) -> tuple[dict[str, Any], list[str]]:
    """SciPy reads what it can. Version 7.3 and objects need mat-io."""
    if scipy.io.matlab.matfile_version(path, appendmat=False)[0] == 2:
        matio = import_extra("matio", "matlab", "reading a MAT-file of version 7.3")
        return matio.load_from_mat(path), []
    found = scipy.io.loadmat(path, appendmat=False)
    for name, value in found.items():
        if isinstance(value, str) and value.startswith("Read error"):
            raise ValueError(f"{name}: {value}")
    if "__function_workspace__" not in found:
        return found, []
    try:
        return import_extra("matio", "matlab", "reading them").load_from_mat(path), []
    except Exception as error:
        found.pop("None", None)  # SciPy's name for any object
        return found, [f"The MATLAB objects in the file are left out: {one_line(error)[:200]}."]


def _plain(value: Any, depth: int) -> Any:
    if depth > MAX_NESTING:
        return Unreadable(f"it is nested more than {MAX_NESTING} deep, the limit")
    if isinstance(value, str):
        return str(value)
    if kind := getattr(value, "classname", None):
        if kind != "ss":
            return Unreadable(f"it is a {kind} object, and only ss objects are read")
        return _system(value, depth)
    if type(value).__name__ == "MatlabCanonicalEmpty":
        return []
    is_array = isinstance(value, np.ndarray) or scipy.sparse.issparse(value)
    if not is_array or type(value).__name__ == "MatlabFunction":  # it holds copies of variables
        return Unreadable("it is neither a matrix, a text nor a struct")
    if not value.dtype.names and value.dtype != object:
        if value.dtype.kind == "U" and value.ndim == 1:  # the padded rows of a char array
            rows = [row.rstrip() for row in value.tolist()]
            return rows if len(rows) > 1 else "".join(rows)
        rows = plain_array(value)
        return rows[0][0] if value.shape == (1, 1) and isinstance(rows, list) else rows
    if value.size > MAX_STATES**2 or value.ndim != 2:
        return Unreadable("it is a cell or struct array that is too large")
    if value.dtype.names:
        structs = [{k: _plain(v, depth + 1) for k, v in _fields(item)} for item in value.T.flat]
        return structs[0] if len(structs) == 1 else structs
    cells = [[_plain(item, depth + 1) for item in row] for row in np.asarray(value)]
    if all(isinstance(item, str) for row in cells for item in row):
        return cells
    items = [item for column in zip(*cells, strict=True) for item in column]
    return items if any(isinstance(i, dict) for i in items) else Unreadable("it is a cell array")


def _fields(value: Any) -> list[tuple[str, Any]]:
    if isinstance(properties := getattr(value, "properties", None), dict):
        return list(properties.items())
    if getattr(value, "size", 0) != 1 or not value.dtype.names:
        return []
    record = np.asarray(value).flat[0]
    return [(name, record[name]) for name in value.dtype.names]


def _system(value: Any, depth: int) -> System | Unreadable:
    properties, parts = [], [value]
    for _ in _PARTS:
        fields = [field for part in parts for field in _fields(part)]
        properties += [
            (k, _plain(v, depth + 1)) for k, v in fields if k not in (*_PARTS, "UserData")
        ]
        parts = [v for k, v in fields if k in _PARTS]
    system = System().with_properties(properties)
    return system if "A" in system else Unreadable("it is not a single ss model; save one of them")


def _tagged(value: Any) -> Any:
    if isinstance(value, Unreadable):
        return {"unreadable": value.reason}
    if isinstance(value, dict):
        kind = "system" if isinstance(value, System) else "struct"
        return {kind: [[key, _tagged(item)] for key, item in value.items()]}
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return [_tagged(item) for item in value]
    return value


def _limit_memory() -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has the limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (MAX_MAT_MEMORY, MAX_MAT_MEMORY))


if __name__ == "__main__":
    _limit_memory()
    print(answer(sys.argv[1]))
