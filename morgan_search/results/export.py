"""Results and plants as files, by suffix."""

from pathlib import Path
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.files.text import FilePath, naming
from morgan_search.model.controller import Controller
from morgan_search.model.plant import Plant
from morgan_search.results.printable import json_text
from morgan_search.results.result import Result
from morgan_search.writers.atomic import check_target, write_atomically
from morgan_search.writers.mat import mat_bytes
from morgan_search.writers.variables import csv_text, npz_bytes, script_text

SUFFIXES = (".json", ".mat", ".m", ".npz")
TABLE_SUFFIXES = (*SUFFIXES, ".csv")

_PLANT = "The plant is ss(A, B, C, D, dt)."
_CONTROLLER = "The controller ss(A, B, C, D, dt) maps [measurements; references] to u."

_NUMBERS = ("controllability_indices", "family", "relative_degrees", "F", "G", "H", "undecided")
_OUTCOMES = (
    "relative_degrees",
    "uncontrollable_poles",
    "decoupling_poles",
    "movable",
    "fixed_pole_free",
    "stable",
)


def _sample_time(dt: float | bool) -> float:
    """As MATLAB has it: −1 for a discrete time without a period."""
    return -1.0 if dt is True else float(dt)


def _gains(variables: dict[str, Any]) -> str:
    return f"The feedback is u = F*x + G*v{' + H*d' * ('H' in variables)}, so K = -F."


def _of_gains(data: dict[str, Any]) -> dict[str, Any]:
    poles = data["poles"] | {"channels": [z for part in data["poles"]["channels"] for z in part]}
    exact: dict[str, Any] = {k: np.array(M) for k in "FGH" if (M := data["exact"].get(k))}
    if field := data["exact"].get("field"):
        exact["field"] = {k: np.array(v) if isinstance(v, list) else v for k, v in field.items()}
    return {
        "poles": {kind: np.array([complex(*z) for z in poles[kind]]) for kind in poles},
        "dt": _sample_time(data["dt"]),
        "signals": {kind: np.array(names) for kind, names in data["signals"].items()},
        "exact": exact,
    }


def _of_controller(controller: Controller, alone: bool) -> dict[str, Any]:
    """A struct. A controller that is the whole answer also stands at the top, ready for `ss`."""
    system = {letter: getattr(controller, letter) for letter in "ABCD"}
    system["dt"] = _sample_time(controller.dt)
    kinds = ("states", "inputs", "outputs")
    names = {kind: np.array(getattr(controller, kind), dtype=str) for kind in kinds}
    return (system if alone else {}) | {"controller": system | names}


def _of_table(result: Result, data: dict[str, Any]) -> dict[str, Any]:
    """A row for each list of relative degrees. What is not known is NaN."""
    from morgan_search.results.families import FamiliesResult

    if isinstance(result, FamiliesResult):
        lists = [(f.indices, r) for f in result.families for r in f.relative_degrees]
        return {
            "families": np.array([indices for indices, _ in lists], dtype=float),
            "relative_degrees": np.array([r for _, r in lists], dtype=float),
        }
    rows = [family | outcome for family in data["families"] for outcome in family["outcomes"]]
    columns = {"families": "indices"} | {
        key: key for key in _OUTCOMES if key != "stable" or any(key in row for row in rows)
    }
    return {k: np.array([row.get(key) for row in rows], dtype=float) for k, key in columns.items()}


def _variables(result: Result) -> dict[str, Any]:
    """What is of use in a workspace, as text, arrays and structs."""
    data = result.to_dict()
    known = {key: value for key, value in data.items() if value is not None}
    found: dict[str, Any] = {key: data[key] or "" for key in ("name", "verdict", "reason")}
    found["warnings"] = np.array(data["warnings"], dtype=str)
    found |= {key: np.array(known[key], dtype=float) for key in _NUMBERS if key in known}
    found |= {key: float(known[key]) for key in ("integrators", "lower_bound") if key in known}
    found |= {key: known[key] for key in ("stable", "valid", "fewest", "feedback") if key in known}
    if "exact" in known:
        found |= _of_gains(data)
    if "controller" in known:
        found |= _of_controller(result.controller, "F" not in known)  # type: ignore[attr-defined]
    if "families" in data:
        found |= _of_table(result, data)
    return found | result.variables() | {"json": result.to_json().replace("\n", "")}


def _content(result: Any, suffix: str) -> bytes | str:
    if suffix == ".json":
        return str(result.to_json()) + "\n"
    if suffix == ".tex":
        return str(result.to_latex())
    if suffix == ".csv":
        cells = result.table()
        rows = ([result.plant.name, *row] for row in cells.rows)
        return csv_text([["Plant", *cells.headers], *rows])
    variables = _variables(result)
    return _workspace(variables, suffix, _CONTROLLER if "A" in variables else _gains(variables))


def _workspace(variables: dict[str, Any], suffix: str, convention: str) -> bytes | str:
    if suffix == ".m":
        return script_text(variables, f"Written by morgan-search. {convention}")
    return (mat_bytes if suffix == ".mat" else npz_bytes)(variables)


def _plant_content(plant: Plant, suffix: str) -> bytes | str:
    from morgan_search.results.plant_file import plant_data, plant_variables

    if suffix == ".json":
        return json_text(plant_data(plant)) + "\n"
    return _workspace(plant_variables(plant) | {"dt": _sample_time(plant.dt)}, suffix, _PLANT)


def save(result: Result | Plant, path: FilePath) -> None:
    """Write a result atomically, as .json, .mat, .m or .npz, or its table as .csv.

    Worked steps and tables can be .tex too, and a result's `suffixes` are its further formats.
    The formats for MATLAB and NumPy hold the whole result too, as the text `json`.
    A plant is written so that `load` reads it again: exactly as .json, and otherwise in doubles.
    """
    if isinstance(result, Plant):
        with naming(path):
            return write_atomically(path, _plant_content(result, check_target(path, SUFFIXES)))
    if not isinstance(result, Result):
        raise InputError(
            f"save takes a plant or an answer about one, not a {type(result).__name__}; "
            "load makes a plant from a model"
        )
    # The classes are not imported, since every command would pay for all of them.
    usual: tuple[str, ...] = TABLE_SUFFIXES if hasattr(result, "table") else SUFFIXES
    usual += (".tex",) * hasattr(result, "to_latex")
    suffix = check_target(path, tuple(dict.fromkeys((*usual, *result.suffixes))))
    files = result.files(Path(path)) or {Path(path): _content(result, suffix)}
    for target in files:
        check_target(target, (target.suffix.lower(),))
    for target, content in files.items():
        write_atomically(target, content)
