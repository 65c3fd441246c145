"""The MAT-files and tables that a script loads, as values of the script."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from morgan_search.errors import InputError, MissingExtraError
from morgan_search.files.mat import read_mat
from morgan_search.files.mscript.arithmetic import Calculator
from morgan_search.files.mscript.arrays import EMPTY, scalar
from morgan_search.files.mscript.library import Library
from morgan_search.files.mscript.values import Array, Cell
from morgan_search.files.octave_text import is_octave_text
from morgan_search.files.tables import parse_table
from morgan_search.files.text import read_bytes, read_text
from morgan_search.files.variables import Logical
from morgan_search.model.entries import Unreadable, exact_matrix

_STEPS_PER_FILE = 100_000  # a MAT-file takes a process of its own


@contextmanager
def _named(library: Library, path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MissingExtraError) as error:
        raise InputError(f"{library.name(path)}: {str(error).removeprefix(f'{path}: ')}") from None


def read_saved(
    library: Library, calc: Calculator, path: Path
) -> tuple[dict[str, Any] | Array, str]:
    """The variables of a MAT-file or the matrix of a text file, and why any are missing."""
    with _named(library, path):
        data = read_bytes(path)
        if path.suffix.lower() == ".mat" or data.startswith(b"MATLAB") or is_octave_text(data):
            calc.spend(_STEPS_PER_FILE)
            variables = read_mat(path, library.decoder)
            values = {k: _value(calc, v, f"{k} in {path.name}") for k, v in variables.items()}
            return values, " ".join(variables.notes).removesuffix(".")
    return read_numbers(library, calc, path, titled=False), ""


def read_numbers(library: Library, calc: Calculator, path: Path, titled: bool) -> Array:
    """A table of numbers. MATLAB would make zeros or NaN of labels, so these are not skipped."""
    with _named(library, path):
        text = read_text(path, decoder=library.decoder)
        calc.spend(len(text))
        table = parse_table(
            text, "," if path.suffix.lower() == ".csv" and ";" not in text else None
        )
        if not table.is_bare(titled) or table.uses(","):
            raise InputError("a table is understood here if it holds only numbers")
        return np.array(table.matrix(), object)


def _value(calc: Calculator, value: Any, name: str) -> Any:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return scalar(value)
    if isinstance(value, dict):
        items = {k: _value(calc, v, f"{k} of {name}") for k, v in value.items()}
        for key in {"num", "den"} & value.keys() if type(value) is not dict else ():
            items[key] = Cell.of([[_value(calc, p, name) for p in row] for row in value[key]])
        return type(value)(items)
    try:
        if isinstance(value, list):
            if not value:
                return EMPTY
            if all(isinstance(row, str) for row in value):
                return [[row] for row in value]
            if all(isinstance(row, list) and row and isinstance(row[0], str) for row in value):
                return Cell.of(value)
            calc.spend(sum(len(row) for row in value if isinstance(row, list)))
        return np.array(exact_matrix(value, name), bool if isinstance(value, Logical) else object)
    except InputError as error:
        return Unreadable(str(error))
