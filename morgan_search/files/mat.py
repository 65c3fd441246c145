"""MATLAB's .mat files, versions 4 to 7.3.

The libraries that read them are compiled code, which a damaged file can crash or keep busy for
ever. So they run in a process of their own, `mat_process`, which answers in JSON. A `Worker`
would answer with a pickle, and nothing that a file could have shaped may be unpickled.
"""

import json
import os
import subprocess
import sys
from typing import Any

from morgan_search.errors import InputError, MissingExtraError
from morgan_search.files.text import FilePath, one_line, read_bytes
from morgan_search.files.variables import System, Variables
from morgan_search.limits import MAX_MAT_SECONDS
from morgan_search.model.entries import Unreadable

_KINDS = {"struct": dict, "system": System, "unreadable": Unreadable}


def read_mat(path: FilePath) -> Variables:
    """The variables of a MAT-file."""
    if read_bytes(path).startswith((b"# Created by Octave", b"# name:")):
        raise InputError("this is Octave's text format; save it with save -v7")
    command = [sys.executable, "-P", "-m", "morgan_search.files.mat_process", os.path.abspath(path)]
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=MAX_MAT_SECONDS,
            env=os.environ | settings,
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"reading it takes more than {MAX_MAT_SECONDS} seconds, the limit; it may be damaged"
        ) from None
    if done.returncode:
        last_words = one_line(done.stderr.decode(errors="replace").strip().rpartition("\n")[2])
        raise InputError(f"the MAT-file reader crashed; the file may be damaged. {last_words}")
    try:
        return decode(done.stdout)
    except MissingExtraError as error:
        raise MissingExtraError(f"{one_line(os.fspath(path))}: {error}") from None


def decode(answer: bytes | str) -> Variables:
    """The variables in an answer of `mat_process`, or the error that it reports."""
    outcome, content, notes = json.loads(answer, object_pairs_hook=_value)
    if outcome != "read":
        raise (MissingExtraError if outcome == "missing" else InputError)(content)
    variables = Variables(content)
    variables.notes += notes
    return variables


def _value(tagged: list[tuple[str, Any]]) -> Any:
    [(kind, content)] = tagged
    return _KINDS[kind](content)
