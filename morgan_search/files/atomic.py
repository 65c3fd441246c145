"""Writing a file whole or not at all."""

import os
import secrets
from pathlib import Path

from morgan_search.errors import InputError
from morgan_search.files.text import FilePath, naming


def check_target(path: FilePath, suffixes: tuple[str, ...]) -> str:
    """The suffix of a file that can be written. Call it before the work, so that none is lost."""
    target = Path(path)
    with naming(path):
        if target.suffix.lower() not in suffixes:
            raise InputError(f"the name must end in {', '.join(suffixes)}")
        if target.is_dir():
            raise InputError("this is a folder")
        if not target.resolve().parent.is_dir():
            raise InputError("its folder does not exist")
        if not os.access(target.resolve().parent, os.W_OK):
            raise InputError("its folder cannot be written to")
    return target.suffix.lower()


def write_atomically(path: FilePath, content: bytes | str) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was."""
    target = Path(path).resolve()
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
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
