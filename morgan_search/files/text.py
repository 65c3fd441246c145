"""Files as bytes or text, whatever their encoding."""

import codecs
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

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

_read: ContextVar[list[FilePath] | None] = ContextVar("files read", default=None)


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


def expanded(path: FilePath) -> Path:
    """The path with the home folder for a leading `~`, which only some shells replace."""
    return Path(path if os.path.lexists(path) else os.path.expanduser(path))


@contextmanager
def files_read() -> Iterator[list[FilePath]]:
    """The files that the block reads, such as a folder's tables and the data of a script."""
    paths: list[FilePath] = []
    token = _read.set(paths)
    try:
        yield paths
    finally:
        _read.reset(token)


def read_bytes(path: FilePath, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The contents of a file that is neither empty nor too large."""
    with naming(path):
        try:
            status = os.stat(path := expanded(path))
        except ValueError:
            raise InputError("not a valid file name") from None
        if not stat.S_ISREG(status.st_mode):  # a pipe or a device may never end
            raise InputError("not a regular file")
        if status.st_size > max_bytes:
            raise InputError(f"the file is larger than {max_bytes >> 20} MiB, the limit")
        if (paths := _read.get()) is not None:
            paths.append(path)
        with open(path, "rb") as file:
            data = file.read(status.st_size)
        if not data:
            raise InputError("the file is empty")
        return data


class Decoder:
    """Turns the bytes of a plant's files into text, and remembers whether it had to guess."""

    def __init__(self, encoding: str | None = None) -> None:
        try:
            if encoding is not None:
                "a".encode(encoding)
        except (LookupError, TypeError, ValueError):
            raise InputError(
                f"--encoding {one_line(encoding)[:40]} is not known; try cp1251, gbk or shift_jis"
            ) from None
        self.encoding, self.guessed = encoding, False

    def decode(self, data: bytes) -> str:
        """A byte-order mark wins over the given encoding. The last resort is Windows-1252."""
        marked = (name for mark, name in _MARKS.items() if data.startswith(mark))
        encoding = next(marked, self.encoding)
        if encoding is None:  # without a mark, the zero bytes of ASCII characters give UTF-16 away
            even, odd = data[0:400:2], data[1:400:2]
            if 2 * odd.count(0) > len(odd) > 2 * even.count(0):
                encoding = "utf-16-le"
            elif 2 * even.count(0) > len(even) > 2 * odd.count(0):
                encoding = "utf-16-be"
        try:
            return data.decode(encoding or "utf-8")
        except UnicodeError as error:
            if encoding:
                place = f"byte {error.start + 1}" if isinstance(error, UnicodeDecodeError) else "it"
                raise InputError(f"{place} is not valid {encoding.upper()}") from None
            self.guessed = True
            return data.decode("cp1252", errors="replace")


def read_text(
    path: FilePath, max_bytes: int = MAX_FILE_BYTES, decoder: Decoder | None = None
) -> str:
    """The text of a file, with `\\n` as line end."""
    with naming(path):
        text = (decoder or Decoder()).decode(read_bytes(path, max_bytes))
        text = text.lstrip("\N{BYTE ORDER MARK}").rstrip("\x1a")  # the end-of-file mark of DOS
        if "\0" in text:
            raise InputError("not a text file")
        if not text.strip():
            raise InputError("the file is empty")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
