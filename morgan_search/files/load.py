"""A plant from a file or a Python object."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.assembly import assemble
from morgan_search.files.conversion import pade_order, sampling_period
from morgan_search.files.documents import read_document
from morgan_search.files.objects import object_variables
from morgan_search.files.options import Options, converted
from morgan_search.files.remedies import FROM_SCRIPT, NOT_READ, OptionError
from morgan_search.files.roles import Wanted
from morgan_search.files.text import Decoder, FilePath, expanded, naming
from morgan_search.model.plant import Plant, time_base
from morgan_search.model.signals import Signals

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_SCRIPT_SUFFIXES = (".m", ".mlx")
_LONGEST_CAUSE = 1500  # a message is cut at 2,000 characters, and the remedy must stay


def load(
    source: Any,
    *,
    model: str | None = None,
    inputs: Signals = None,
    outputs: Signals = None,
    dt: float | bool | str | None = None,
    pade: int | None = None,
    sample: float | str | None = None,
    encoding: str | None = None,
    disturbances: Signals = None,
    feedforward: Signals = None,
    sensors: Signals = None,
    keep_delays: bool = False,
    set: Mapping[str, Any] | Sequence[str] | None = None,
) -> Plant:
    """Read a plant exactly. Warnings about the data are in its `notes`.

    `source` is the path of a file or of a folder of tables, a `Plant`, a model of python-control
    or SciPy, a mapping with A, B and C or with `num` and `den`, or a tuple (A, B, C[, D[, dt]]).
    A transfer matrix is realised minimally.

    `model` chooses among several models, by one name (`"Abare"`, `"sys"`) or by the names of the
    matrices (`"F,G,H"`). `inputs` and `outputs` keep those signals, by name or by number from 1;
    for a model without C, `outputs` names states. `dt` sets the time base: 0 for continuous time,
    and a period or True for discrete time.

    `disturbances` are inputs that cannot be manipulated, and `feedforward` is the measured ones
    among them, or "all". `sensors` are the outputs or states that are measured. `set` gives
    values to parameters, as a mapping or as text such as "a=3/7,b=2".

    `pade` replaces delays by Padé approximants of this order. `sample` samples a continuous plant
    with this period, behind a zero-order hold. `encoding` is that of a text file, as in "cp1251".
    With `keep_delays` and no `pade`, delays stay delays, as `design` takes them: see `Plant`.

    >>> load(([[0, 1], [0, 0]], [0, 1], [[1, 0], [0, 1]]), outputs="1", dt=0.1)
    <Plant: 2 states, 1 input, 1 output, discrete time>
    >>> load({"num": [[[2], [1]]], "den": [[[5, 1], [1, 0]]], "delay": [[3, 0]]}, pade=2)
    <Plant: 4 states, 2 inputs, 1 output, continuous time>
    """
    period, decoder = None if dt is None else time_base(dt), Decoder(encoding)
    if not isinstance(model, str | None):
        raise InputError("model must be a name")
    signals = Wanted(inputs, outputs, disturbances, feedforward, sensors)
    options = Options(
        model, signals, period, pade_order(pade), sampling_period(sample), bool(keep_delays), set
    )
    if isinstance(source, Plant):
        return converted(source, options)
    if not isinstance(source, str | os.PathLike):
        return assemble(object_variables(source, has_time_base=dt is not None), "", options)
    path = expanded(source)
    with naming(source), _with_remedy(path):
        listed = [part.strip() for part in model.split(",")] if model and "," in model else []
        variables, name = read_variables(source, listed, decoder), path.stem
        if _is_tables(path):
            name = (path if path.is_dir() else path.parent).resolve().name
            options = options._replace(model=model or (None if path.is_dir() else path.stem))
        return assemble(variables, name, options, guessed_encoding=decoder.guessed)


@contextmanager
def _with_remedy(path: Path) -> Iterator[None]:
    try:
        yield
    except OptionError:
        raise
    except InputError as error:
        if path.suffix.lower() not in _SCRIPT_SUFFIXES or not os.path.isfile(path):
            raise
        cause = str(error).removesuffix(".")[:_LONGEST_CAUSE]
        raise InputError(f"{cause}. {FROM_SCRIPT}") from None


def read_variables(
    path: FilePath, wanted: Sequence[str] = (), decoder: Decoder | None = None
) -> Mapping[str, Any]:
    """The named values of a file of any supported format, or of a folder of tables.

    Pass a value to `exact_matrix`, which also says why if the file leaves it unknown. Of a folder's
    tables, only those that are `wanted` or are named like a part of a model are read.
    """
    suffix, decoder = Path(path).suffix.lower(), decoder or Decoder()
    with naming(path):
        if not os.fspath(path):
            raise InputError("the name of the file is empty")
        path = expanded(path)
        # Each reader is imported on demand, as some bring in large libraries.
        if _is_tables(path):
            from morgan_search.files.folder import read_folder

            return read_folder(path, TABLE_SUFFIXES, wanted, decoder)
        if suffix in NOT_READ:
            raise InputError(NOT_READ[suffix].format(stem=path.stem))
        if suffix == ".mat":
            from morgan_search.files.mat import read_mat

            return read_mat(path, decoder)
        if suffix == ".npz":
            from morgan_search.files.npz import read_npz

            return read_npz(path)
        if suffix in _SCRIPT_SUFFIXES:
            from morgan_search.files.mscript.script import read_script

            return read_script(path, decoder)
        return _document_variables(path, decoder)


def _is_tables(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in TABLE_SUFFIXES


def _document_variables(path: FilePath, decoder: Decoder) -> Mapping[str, Any]:
    try:
        document = read_document(path, decoder)
    except InputError as error:
        if Path(path).suffix.lower() in (".json", ".toml", ".yaml", ".yml"):
            raise
        if not os.path.isfile(path):
            raise
        raise InputError(
            f"{error}; a file is read as JSON unless its name ends in .mat, .m, .mlx, .npz, "
            ".toml, .yaml or .csv"
        ) from None
    if not isinstance(document, dict):
        raise InputError("the file must hold named values, such as A, B and C")
    return document
