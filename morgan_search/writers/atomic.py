"""Writing a file whole or not at all."""

import os
import secrets
import sys
from pathlib import Path

from morgan_search.errors import InputError
from morgan_search.files.text import FilePath, naming

_IGNORES_CASE = sys.platform in ("win32", "darwin")
_LOCKED = (
    "the file is read-only, or open in a program such as Excel; close it or choose another name"
)


def expanded(path: FilePath) -> Path:
    """The path with `~` as the home folder. Not every shell does this, and Python never does."""
    return Path(os.path.expanduser(path))


def same_file(first: FilePath, second: FilePath) -> bool:
    """Whether two paths name one file: by a link, or where the system ignores letter case."""
    one, other = (os.path.realpath(expanded(path)) for path in (first, second))
    try:
        return os.path.samefile(one, other)
    except (OSError, ValueError):  # one is still to be written
        return one.casefold() == other.casefold() if _IGNORES_CASE else one == other


def check_target(path: FilePath, suffixes: tuple[str, ...]) -> str:
    """The suffix of a file that can be written. Call it before the work, so that none is lost."""
    target = expanded(path)
    with naming(path):
        if target.suffix.lower() not in suffixes:
            raise InputError(f"the name must end in {', '.join(suffixes)}")
        if target.is_dir():
            raise InputError("this is a folder")
        if not target.resolve().parent.is_dir():
            raise InputError("its folder does not exist")
        if not os.access(target.resolve().parent, os.W_OK):
            raise InputError("its folder cannot be written to")
        if sys.platform == "win32" and target.is_file():  # where Excel locks what it has open
            try:
                open(target, "ab").close()
            except PermissionError:
                raise InputError(_LOCKED) from None
    return target.suffix.lower()


def write_atomically(path: FilePath, content: bytes | str) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was."""
    target = expanded(path).resolve()
    draft = target.with_name(f".{secrets.token_hex(6)}.tmp")
    with naming(path):
        if target.exists() and not target.is_file():
            raise InputError("not a regular file")
        try:
            with open(draft, "xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            try:
                draft.replace(target)
            except PermissionError:
                raise InputError(_LOCKED) from None
        finally:
            draft.unlink(missing_ok=True)
