"""Named values as a MAT-file of version 5. The same values give the same bytes.

SciPy's writer is not used: it stores text as UTF-8 with its length in characters, which Octave
takes for a length in bytes, and so cuts short every name outside ASCII.
"""

import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

_INT8, _UINT8, _INT32, _UINT32, _DOUBLE, _MATRIX = 1, 2, 5, 6, 9, 14
_UTF8, _UTF16, _UTF32 = 16, 17, 18
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, _DOUBLE_CLASS, _UINT8_CLASS = 1, 2, 4, 6, 9
_LOGICAL, _COMPLEX = 0x200, 0x800
_FIELD_BYTES = 64


def _element(kind: int, data: bytes) -> bytes:
    if 0 < len(data) <= 4:  # the short form, which readers expect of a struct's field length
        return struct.pack("<HH", kind, len(data)) + data.ljust(4, b"\0")
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def _text(text: str) -> bytes:
    """In the shortest encoding that has one unit for each character."""
    highest = max(map(ord, text), default=0) if not text.isascii() else 0
    if highest > 0xFFFF:
        return _element(_UTF32, text.encode("utf-32-le", errors="replace"))
    if highest:
        return _element(_UTF16, text.encode("utf-16-le", errors="replace"))
    return _element(_UTF8, text.encode())


def _contents(value: Any) -> tuple[int, tuple[int, ...], bytes]:
    """The class with its flags, the dimensions, and the data."""
    if isinstance(value, str):
        return _CHAR_CLASS, (int(bool(value)), len(value)), _text(value)
    if isinstance(value, Mapping):
        names = b"".join(name.encode().ljust(_FIELD_BYTES, b"\0") for name in value)
        head = _element(_INT32, struct.pack("<i", _FIELD_BYTES)) + _element(_INT8, names)
        return _STRUCT_CLASS, (1, 1), head + b"".join(map(_matrix, value.values()))
    array = np.asarray(value)
    shape = (0, 0) if array.shape == (0,) else np.atleast_2d(array).shape
    entries = array.ravel(order="F")
    if array.dtype.kind in "UO":
        return _CELL_CLASS, shape, b"".join(map(_matrix, entries.tolist()))
    if array.dtype.kind == "b":
        return _UINT8_CLASS | _LOGICAL, shape, _element(_UINT8, entries.tobytes())
    parts = (entries.real, entries.imag) if array.dtype.kind == "c" else (entries,)
    data = b"".join(_element(_DOUBLE, part.astype("<f8").tobytes()) for part in parts)
    return _DOUBLE_CLASS | _COMPLEX * (len(parts) == 2), shape, data


def _matrix(value: Any, name: str = "") -> bytes:
    flags, shape, data = _contents(value)
    head = _element(_UINT32, struct.pack("<II", flags, 0))
    head += _element(_INT32, struct.pack(f"<{len(shape)}i", *shape))
    return _element(_MATRIX, head + _element(_INT8, name.encode()) + data)


def mat_bytes(variables: Mapping[str, Any]) -> bytes:
    """Values are text, numbers, arrays or mappings. Arrays of text become cells."""
    header = b"MATLAB 5.0 MAT-file, written by morgan-search".ljust(116) + bytes(8) + b"\0\1IM"
    return header + b"".join(_matrix(value, name) for name, value in variables.items())
