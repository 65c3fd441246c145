"""The functions that act on the workspace, on files or on the course of the script."""

import os
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from fractions import Fraction
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.files.mscript.arrays import matrix, scalar
from morgan_search.files.mscript.container_functions import text_of
from morgan_search.files.mscript.data_files import read_numbers, read_saved
from morgan_search.files.mscript.values import RefusalError, UnknownError, is_unknown, known
from morgan_search.files.mscript.workspace import Workspace
from morgan_search.files.text import one_line
from morgan_search.model.entries import Unreadable

_MOST_FOLDERS = 1000


class Exit(Exception):
    """The script ends here, as it was meant to."""


def _matching(names: list[str], patterns: list[str]) -> list[str]:
    return [name for name in names if any(fnmatchcase(name, pattern) for pattern in patterns)]


def _clear(*arguments: Any, space: Workspace) -> tuple[()]:
    words = list(map(text_of, arguments))
    cut = words.index("-except") if "-except" in words else len(words)
    wanted, kept = words[:cut], words[cut + 1 :]
    if wanted[:1] in (["all"], ["-all"], ["-a"], ["classes"]) or wanted == ["global"]:
        space.session.globals.clear()
    if wanted == ["global"]:
        wanted = [*space.shared, ""]
    elif not wanted or wanted[0] in ("all", "-all", "-a", "variables", "classes"):
        wanted = ["*"]
    if any(word.startswith("-") or word == "global" for word in wanted + kept):
        raise InputError("this option is not understood")
    space.calc.spend(len(space.variables) * len(words))
    for name in {*_matching([*space.variables], wanted)} - {*_matching([*space.variables], kept)}:
        if name in space.shared and name in space.session.globals:
            space.session.globals[name] = space.share(name)
        space.shared.discard(name)
        space.origins.pop(name, None)
        del space.variables[name]
    if wanted == ["*"] and not kept:
        space.temporaries.clear()
        space.hidden = None
    return ()


def _global(*arguments: Any, space: Workspace) -> tuple[()]:
    names = list(map(text_of, arguments))
    if not all(map(str.isidentifier, names)):
        raise InputError("only names are understood")
    for name in set(names) - space.shared:
        unset = space.variables.get(name, Unreadable(f"line {space.line}: {name} is not set yet"))
        space.variables[name] = space.session.globals.setdefault(name, unset)
        space.share(name)
        space.shared.add(name)
    return ()


def _exist(name: Any, kind: Any = "", *, space: Workspace) -> Any:
    name, kind = text_of(name), text_of(kind)
    if kind in ("var", ""):
        known(space.variables.get(name, space.hidden), name, space.line)
        if name in space.variables:
            return scalar(1)
    if kind == "var":
        return scalar(0)
    if kind in ("file", "") and "." in name:
        space.session.library.file(name, "")
        return scalar(2)
    raise InputError(f"whether {name[:40]} exists is not known")


def _count(name: str, *, space: Workspace) -> Any:
    if name not in space.counts:
        raise InputError(f"{name} is not known here")
    return scalar(space.counts[name])


def _stop(space: Workspace, how: str, arguments: Sequence[Any]) -> RefusalError:
    texts = [text for text in arguments[:2] if isinstance(text, str)]
    if len(texts) > 1 and ":" in texts[0] and " " not in texts[0]:
        del texts[0]  # the identifier of the error
    message = f": {one_line(texts[0])[:200]}" if texts else ""
    return RefusalError(f"line {space.line}: the script stops {how}{message}")


def _error(*arguments: Any, space: Workspace) -> tuple[()]:
    """An empty message is no error."""
    if arguments and isinstance(arguments[0], str | np.ndarray) and not len(arguments[0]):
        return ()
    raise _stop(space, "with an error", arguments)


def _is_close(observed: Fraction, expected: Fraction, tolerance: Fraction) -> bool:
    """A negative tolerance is relative. Doubles and exact numbers differ in the last digits."""
    allowed = max(tolerance, -tolerance * abs(expected)) + (1 + abs(expected)) / 10**12
    return abs(observed - expected) <= allowed


def _assert(condition: Any, *rest: Any, space: Workspace) -> tuple[()]:
    """Octave also has assert(observed, expected), with or without a tolerance."""
    is_logical = matrix(condition).dtype == bool
    if rest and not (isinstance(rest[0], str) or (is_logical and is_unknown(rest[0]))):
        tolerance = rest[1] if rest[1:] else scalar(0)
        holds = all(space.calc.entrywise(_is_close, condition, rest[0], tolerance).flat)
    else:
        holds = bool(condition.size) and all(condition.flat)
    if not holds:
        raise _stop(space, "as an assertion fails", rest)
    return ()


def _exit(*_: Any) -> None:
    raise Exit


def _run(name: Any, *, space: Workspace) -> tuple[()]:
    library = space.session.library
    path, before = library.file(text_of(name), ".m"), library.current
    library.current = path.parent if "/" in name.replace("\\", "/") else before
    entered = library.current
    space.run(path)
    if library.current == entered:
        library.current = before
    return ()


def _cd(name: Any, *, space: Workspace) -> tuple[()]:
    library = space.session.library
    try:
        library.current = library.place(text_of(name))
    except (InputError, UnknownError):
        library.leave(space.line)
    return ()


def _pwd(*, space: Workspace) -> str:
    return str(space.session.library.place("."))


def _addpath(*arguments: Any, space: Workspace) -> tuple[()]:
    library, folders = space.session.library, []
    for argument in arguments:
        for name in argument.split(os.pathsep) if isinstance(argument, str) else ():
            try:
                folders += [library.place(name)] * (name[:1] not in ("", "-"))
            except InputError:
                library.outside = name[:80]
    at_end = any(isinstance(argument, str) and argument == "-end" for argument in arguments)
    ordered = library.search_path + folders if at_end else folders + library.search_path
    library.search_path = list(dict.fromkeys(ordered))[:_MOST_FOLDERS]
    return ()


def _genpath(name: Any, *, space: Workspace) -> str:
    try:
        top = space.session.library.place(text_of(name))
    except InputError:
        return text_of(name)
    found = []
    for folder, below, _ in islice(os.walk(top), _MOST_FOLDERS):
        space.calc.spend(100)
        below[:] = sorted(sub for sub in below if sub[0] not in ".@+" and sub != "private")
        found.append(folder)
    return os.pathsep.join(found)


def _mfilename(option: Any = "", *, space: Workspace) -> str:
    return str(space.source.path.with_suffix("")) if text_of(option) else space.source.path.stem


def _which(name: Any, *, space: Workspace) -> str:
    return str(space.session.library.file(text_of(name), ".m"))


def _fileparts(name: Any) -> tuple[str, str, str]:
    folder, file = os.path.split(text_of(name).replace("\\", "/"))
    return folder, *os.path.splitext(file)


def _fullfile(*names: Any, space: Workspace) -> str:
    space.calc.spend(sum(len(text_of(name)) for name in names))
    return "/".join(filter(None, names))


def _save(*arguments: Any, space: Workspace) -> tuple[()]:
    """Nothing is written, so a file of this name would hold what an earlier run left."""
    names = [name for name in arguments if not (isinstance(name, str) and name.startswith("-"))]
    name = names[0] if names else "matlab"
    stem = Path(name.replace("\\", "/")).stem if isinstance(name, str) else None
    space.session.library.saved.add(stem)
    return ()


def _data_file(space: Workspace, name: Any, suffix: str) -> Path:
    library = space.session.library
    if {None, Path(text_of(name).replace("\\", "/")).stem} & library.saved:
        raise InputError(f"the script may have written {name[:80]} itself")
    return library.file(name, suffix)


def _load(*arguments: Any, space: Workspace, count: int) -> Any:
    words = [word for word in map(text_of, arguments) if word not in ("-mat", "-ascii")]
    if not words or any(word.startswith("-") for word in words):
        raise InputError("load is understood with the name of a file and of its variables")
    path = _data_file(space, words[0], ".mat")
    saved, incomplete = read_saved(space.session.library, space.calc, path)
    if isinstance(saved, np.ndarray):
        if count:
            return saved
        saved = {path.stem: saved}
    if incomplete and not (words[1:] and {*words[1:]} <= saved.keys()):
        raise InputError(incomplete)
    saved = {name: saved[name] for name in _matching([*saved], words[1:] or ["*"])}
    if count:
        return saved
    space.variables.update(saved)
    for name in saved:
        space.origins.pop(name, None)
    return ()


def _read_table(titled: bool, name: Any, *, space: Workspace) -> Any:
    return read_numbers(space.session.library, space.calc, _data_file(space, name, ""), titled)


COMMANDS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(["clear", "clearvars"], _clear),
    "global": _global,
    "exist": _exist,
    "nargin": partial(_count, "nargin"),
    "nargout": partial(_count, "nargout"),
    **dict.fromkeys(["error", "throw", "print_usage"], _error),
    "assert": _assert,
    **dict.fromkeys(["exit", "quit"], _exit),
    **dict.fromkeys(["run", "source"], _run),
    "cd": _cd,
    "pwd": _pwd,
    "addpath": _addpath,
    "genpath": _genpath,
    "mfilename": _mfilename,
    "which": _which,
    "fileparts": _fileparts,
    "fullfile": _fullfile,
    "filesep": lambda: "/",
    "save": _save,
    "load": _load,
    "open": lambda name, *, space: _load(name, space=space, count=1),
    "readmatrix": partial(_read_table, True),
    **dict.fromkeys(["csvread", "dlmread", "importdata"], partial(_read_table, False)),
}
