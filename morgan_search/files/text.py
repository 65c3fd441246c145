"""Files as bytes or text, whatever their encoding."""

import codecs
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager

from morgan_search.errors import InputError
from morgan_search.limits import MAX_FILE_BYTES

FilePath = str | os.PathLike[str]

_MARKS = {  # UTF-32 first: its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


def one_line(text: object) -> str:
    """Text from a file or a library, made fit for a one-line message."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)[:2000]).split())


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name before any complaint about it, the operating system's included."""
    prefix = f"{one_line(os.fspath(path))}: "
    try:
        yield
    except OSError as error:
        raise InputError(prefix + one_line(error.strerror or error).lower()) from None
    except InputError as error:
        raise InputError(prefix + one_line(str(error).removeprefix(prefix))) from None


def read_bytes(path: FilePath, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The contents of a file that is neither empty nor too large."""
    with naming(path):
        try:
            status = os.stat(path)
        except ValueError:
            raise InputError("not a valid file name") from None
        if not stat.S_ISREG(status.st_mode):  # a pipe or a device may never end
            raise InputError("not a regular file")
        if status.st_size > max_bytes:
            raise InputError(f"the file is larger than {max_bytes >> 20} MiB, the limit")
        with open(path, "rb") as file:
            data = file.read(status.st_size)
        if not data:
            raise InputError("the file is empty")
        return data


def read_text(path: FilePath, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with `\\n` as line end."""
    with naming(path):
        text = _decode(read_bytes(path, max_bytes))
        text = text.lstrip("\N{BYTE ORDER MARK}").rstrip("\x1a")  # the end-of-file mark of DOS
        if "\0" in text:
            raise InputError("not a text file")
        if not text.strip():
            raise InputError("the file is empty")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None:  # without a mark, the zero bytes of ASCII characters give UTF-16 away
        even, odd = data[0:400:2], data[1:400:2]
        if 2 * odd.count(0) > len(odd) > 2 * even.count(0):
            encoding = "utf-16-le"
        elif 2 * even.count(0) > len(even) > 2 * odd.count(0):
            encoding = "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"byte {error.start + 1} is not valid {encoding.upper()}") from None
        return data.decode("cp1252", errors="replace")
