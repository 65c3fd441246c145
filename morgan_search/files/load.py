"""A plant from a file or a Python object."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.candidates import Candidate
from morgan_search.files.choose import choose, is_plant_form
from morgan_search.files.documents import read_document
from morgan_search.files.objects import object_variables
from morgan_search.files.properties import read_time_base, refuse_unsupported, signal_names
from morgan_search.files.text import FilePath, naming, one_line
from morgan_search.files.variables import System
from morgan_search.model.entries import Unreadable, shape_of
from morgan_search.model.plant import Plant, time_base

Signals = Sequence[str | int] | None

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")


def load(
    source: Any,
    *,
    model: str | None = None,
    inputs: Signals = None,
    outputs: Signals = None,
    dt: float | bool | str | None = None,
) -> Plant:
    """Read a plant exactly. Warnings about the data are in its `notes`.

    `source` is the path of a file or of a folder of tables, a `Plant`, a python-control or SciPy
    `StateSpace`, a mapping with A, B and C, or a tuple (A, B, C) or (A, B, C, D).

    `model` chooses among several models, by one name (`"Abare"`, `"sys"`) or by the names of the
    matrices (`"F,G,H"`). `inputs` and `outputs` keep those signals, by name or by number from 1;
    for a model without C, `outputs` names states. `dt` sets the time base: 0 for continuous time,
    and a period or True for discrete time.

    >>> load(([[0, 1], [0, 0]], [0, 1], [[1, 0], [0, 1]]), outputs="1", dt=0.1)
    <Plant: 2 states, 1 input, 1 output, discrete time>
    """
    period = None if dt is None else time_base(dt)
    if not isinstance(model, str | None):
        raise InputError("model must be a name")
    if isinstance(source, Plant):
        if model is not None:
            raise InputError("there is no model to choose: the source is a single plant")
        plant: Plant = source
        if period is not None:
            notes = (*plant.notes, *_overridden(plant.dt or None, period))
            plant = replace(plant, dt=period, notes=notes)
        return plant.select(inputs, outputs)
    if not isinstance(source, str | os.PathLike):
        return _plant(object_variables(source), "", model, inputs, outputs, period)
    path = Path(source)
    with naming(source):
        listed = model.split(",") if model and "," in model else []
        variables, name = read_variables(source, [part.strip() for part in listed]), path.stem
        if _is_tables(path):
            name = (path if path.is_dir() else path.parent).resolve().name
            model = model or (None if path.is_dir() else path.stem)
        return _plant(variables, name, model, inputs, outputs, period)


def read_variables(path: FilePath, wanted: Sequence[str] = ()) -> Mapping[str, Any]:
    """The named values of a file of any supported format, or of a folder of tables.

    Pass a value to `exact_matrix`, which also says why if the file leaves it unknown. Of a folder's
    tables, only those that are `wanted` or are named like a part of a model are read.
    """
    suffix = Path(path).suffix.lower()
    with naming(path):
        if not os.fspath(path):
            raise InputError("the name of the file is empty")
        # Each reader is imported on demand, as some bring in large libraries.
        if _is_tables(Path(path)):
            from morgan_search.files.folder import read_folder

            return read_folder(Path(path), TABLE_SUFFIXES, wanted)
        if suffix == ".mat":
            from morgan_search.files.mat import read_mat

            return read_mat(path)
        if suffix == ".npz":
            from morgan_search.files.npz import read_npz

            return read_npz(path)
        if suffix == ".m":
            from morgan_search.files.mscript.script import read_script

            return read_script(path)
        return _document_variables(path)


def _is_tables(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in TABLE_SUFFIXES


def _document_variables(path: FilePath) -> Mapping[str, Any]:
    try:
        document = read_document(path)
    except InputError as error:
        if Path(path).suffix.lower() in (".json", ".toml", ".yaml", ".yml"):
            raise
        if not os.path.isfile(path):
            raise
        raise InputError(
            f"{error}; a file is read as JSON unless its name ends in .mat, .m, .npz, .toml, "
            ".yaml or .csv"
        ) from None
    if not isinstance(document, dict):
        raise InputError("the file must hold named values, such as A, B and C")
    return document


def _plant(
    variables: Mapping[str, Any],
    name: str,
    model: str | None,
    inputs: Signals,
    outputs: Signals,
    dt: float | bool | None,
) -> Plant:
    chosen = choose(variables, model)
    plant = _from_matrices(chosen, states_as_outputs=outputs is not None)
    refuse_unsupported(chosen)
    if dt is None:
        dt, notes = read_time_base(chosen)
    else:
        try:
            notes = _overridden(read_time_base(chosen)[0], dt)
        except InputError:  # the option is the remedy for a time base that cannot be read
            notes = []
    strict = chosen.scope is variables and chosen.keys["A"] == "A" and is_plant_form(variables)
    counts = {"states": plant.n_states, "inputs": plant.n_inputs, "outputs": plant.n_outputs}
    names = {kind: signal_names(chosen, kind, count, strict) for kind, count in counts.items()}
    if "C" not in chosen.keys:
        names["outputs"] = names["states"] or plant.states
    titles = (chosen.scope.get(key) for key in ("name", "Name", "NAME"))
    name = next((title for title in titles if isinstance(title, str) and title), name)
    notes = [*getattr(variables, "notes", []), *chosen.notes, *notes]
    plant = replace(plant, dt=dt or 0, name=name, notes=tuple(map(one_line, notes)), **names)
    return plant.select(inputs, outputs)


def _from_matrices(model: Candidate, states_as_outputs: bool) -> Plant:
    a, b, c, d = map(model.matrices.get, "ABCD")
    for letter in "ABCD":
        if isinstance(value := model.matrices.get(letter), Unreadable):
            raise InputError(
                f"{model.full_name(model.keys[letter])} cannot be read: {value.reason}"
            )
    first = model.full_name(model.keys["A"])
    if "B" not in model.keys:
        raise InputError(
            f"there is no input matrix {model.pattern.spell('B')} beside {first}; if it has "
            f"another name, list the matrices, as in --model {first},B2,C2"
        )
    if "C" not in model.keys:
        if not states_as_outputs and model.sizes:
            raise InputError(
                f"there is no output matrix {model.pattern.spell('C')} beside {first} and "
                f"{model.full_name(model.keys['B'])}; add one, or choose states as the outputs "
                f"with --outputs (numbers from 1 to {model.sizes[0]})"
            )
        n = model.sizes[0] if model.sizes else 1
        c, d = [[int(i == j) for j in range(n)] for i in range(n)], None
    try:
        return Plant(a, b, c, None if 0 in (shape_of(d) or ()) else d)  # MATLAB allows D = []
    except InputError as error:
        if first == "A" or (not model.path and isinstance(model.scope, System)):
            raise
        raise InputError(f"in the model {model.label}, {error}") from None


def _overridden(stated: float | bool | None, dt: float | bool) -> list[str]:
    def words(value: float | bool) -> str:
        if value is True:
            return "discrete time"
        return f"a period of {value}" if value else "continuous time"

    if stated is None or words(stated) == words(dt):
        return []
    return [f"The source states {words(stated)}, but --dt sets {words(dt)}."]
