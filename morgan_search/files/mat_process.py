"""The process that reads one MAT-file for `mat.read_mat`, and prints its variables as JSON."""

import contextlib
import json
import sys
import warnings
from typing import Any

import numpy as np
import scipy.io

from morgan_search.errors import MissingExtraError, import_extra
from morgan_search.files.mat_values import plain_value
from morgan_search.files.text import one_line
from morgan_search.files.variables import Logical, System
from morgan_search.limits import MAX_MAT_MEMORY
from morgan_search.model.entries import Unreadable


def answer(path: str) -> str:
    """The outcome, the variables or the message, and the notes, for `mat.decode`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            found, notes = _read(path)
            values = {k: plain_value(k, v) for k, v in found.items() if not k.startswith("__")}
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
    try:  # only so does SciPy tell logical matrices from numbers, but it drops imaginary parts
        with warnings.catch_warnings(action="error", category=np.exceptions.ComplexWarning):
            found = scipy.io.loadmat(path, appendmat=False, mat_dtype=True)
    except np.exceptions.ComplexWarning:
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


def _tagged(value: Any) -> Any:
    if isinstance(value, Unreadable):
        return {"unreadable": value.reason}
    if isinstance(value, dict):
        kind = "system" if isinstance(value, System) else "struct"
        return {kind: [[key, _tagged(item)] for key, item in value.items()]}
    if isinstance(value, Logical):
        return {"logical": value}
    if isinstance(value, list) and not {*map(type, value)} <= {int, float, str}:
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
