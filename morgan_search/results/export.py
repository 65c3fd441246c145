"""Results as files, by suffix."""

from typing import Any

import numpy as np

from morgan_search.files.atomic import check_target, write_atomically
from morgan_search.files.mat_writer import mat_bytes
from morgan_search.files.text import FilePath
from morgan_search.files.writers import csv_text, npz_bytes, script_text
from morgan_search.results.compare import CompareResult
from morgan_search.results.families import FamiliesResult
from morgan_search.results.result import Result

SUFFIXES = (".json", ".mat", ".m", ".npz")
TABLE_SUFFIXES = (*SUFFIXES, ".csv")

_CONVENTION = "Written by morgan-search. The feedback is u = F*x + G*v, so K = -F."


def _variables(result: Result) -> dict[str, Any]:
    """What is of use in a workspace, as text, arrays and structs."""
    data = result.to_dict()
    found: dict[str, Any] = {key: data[key] or "" for key in ("name", "verdict", "reason")}
    found["warnings"] = np.array(data["warnings"], dtype=str)
    numbers = ("controllability_indices", "family", "relative_degrees", "F", "G", "undecided")
    found |= {key: np.array(data[key], dtype=float) for key in numbers if key in data}
    found |= {key: data[key] for key in ("stable", "valid") if data.get(key) is not None}
    if "exact" in data:
        poles = data["poles"] | {
            "channels": [z for part in data["poles"]["channels"] for z in part]
        }
        found["poles"] = {kind: np.array([complex(*z) for z in poles[kind]]) for kind in poles}
        found["dt"] = -1.0 if data["dt"] is True else float(data["dt"])  # as MATLAB has it
        found["signals"] = {kind: np.array(names) for kind, names in data["signals"].items()}
        found["exact"] = {name: np.array(data["exact"][name]) for name in "FG"}
    if isinstance(result, FamiliesResult):
        rows = [(f.indices, r) for f in result.families for r in f.relative_degrees]
        found["families"] = np.array([indices for indices, _ in rows], dtype=float)
        found["relative_degrees"] = np.array([r for _, r in rows], dtype=float)
    if isinstance(result, CompareResult):
        outcomes = [family | row for family in data["families"] for row in family["outcomes"]]
        columns = (
            "relative_degrees",
            "uncontrollable_poles",
            "decoupling_poles",
            "fixed_pole_free",
        )
        found["families"] = np.array([row["indices"] for row in outcomes], dtype=float)
        found |= {key: np.array([row[key] for row in outcomes], dtype=float) for key in columns}
    return found | {"json": result.to_json().replace("\n", "")}


def save(result: Result, path: FilePath) -> None:
    """Write a result atomically, as .json, .mat, .m or .npz, or its table as .csv.

    Worked steps can be .tex too.
    The formats for MATLAB and NumPy hold the whole result too, as the text `json`.
    """
    table = result.table() if isinstance(result, FamiliesResult | CompareResult) else None
    latex = getattr(result, "to_latex", None)  # its class is not imported: that would load sympy
    suffix = check_target(path, TABLE_SUFFIXES if table else SUFFIXES + (".tex",) * bool(latex))
    content: bytes | str
    if suffix == ".json":
        content = result.to_json() + "\n"
    elif latex and suffix == ".tex":
        content = latex()
    elif table and suffix == ".csv":
        rows = ([result.plant.name, *row] for row in table.rows)
        content = csv_text([["Plant", *table.headers], *rows])
    elif suffix == ".m":
        content = script_text(_variables(result), _CONVENTION)
    else:
        content = (mat_bytes if suffix == ".mat" else npz_bytes)(_variables(result))
    write_atomically(path, content)
