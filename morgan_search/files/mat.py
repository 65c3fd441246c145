"""MATLAB's .mat files, versions 4 to 7.3, and Octave's text format.

The libraries that read the binary ones are compiled code, which a damaged file can crash or keep
busy for ever. So they run in a process of their own, `mat_process`, which answers in JSON. A
`Worker` would answer with a pickle, and nothing that a file could have shaped may be unpickled.
"""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from typing import Any

from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError, MissingExtraError
from morgan_search.files.octave_text import is_octave_text, parse_octave_text
from morgan_search.files.text import Decoder, FilePath, one_line, read_bytes, read_text
from morgan_search.files.variables import Logical, System, Variables
from morgan_search.limits import MAX_MAT_SECONDS
from morgan_search.model.entries import Unreadable

_KINDS = {"struct": dict, "system": System, "logical": Logical, "unreadable": Unreadable}


def read_mat(path: FilePath, decoder: Decoder | None = None) -> Variables:
    """The variables of a MAT-file."""
    if is_octave_text(data := read_bytes(path)):
        return parse_octave_text(read_text(path, decoder=decoder))
    if data.startswith((b"Octave-1-", b"\x1f\x8b")):
        raise InputError("this is Octave's own binary or zipped format; save it with save -v7")
    try:
        return decode(_answer(path))
    except MissingExtraError as error:
        raise MissingExtraError(f"{one_line(os.fspath(path))}: {error}") from None


def _answer(path: FilePath) -> bytes:
    command = [sys.executable, "-P", "-m", "morgan_search.files.mat_process", os.path.abspath(path)]
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    end, pipe = time.monotonic() + MAX_MAT_SECONDS, subprocess.PIPE
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, env=os.environ | settings
    ) as process:
        try:
            while time.monotonic() < end:
                checkpoint()
                with suppress(subprocess.TimeoutExpired):
                    answer, complaints = process.communicate(timeout=0.1)
                    break
            else:
                raise InputError(
                    f"reading it takes more than {MAX_MAT_SECONDS} seconds, the limit; it may be "
                    "damaged"
                )
        finally:
            process.kill()
    if process.returncode:
        last_words = one_line(complaints.decode(errors="replace").strip().rpartition("\n")[2])
        raise InputError(f"the MAT-file reader crashed; the file may be damaged. {last_words}")
    return answer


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
