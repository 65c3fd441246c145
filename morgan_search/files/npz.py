"""NumPy's .npz archives. Nothing in them is unpickled."""

import io
import warnings
import zipfile
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.files.arrays import plain_array
from morgan_search.files.text import FilePath, one_line, read_bytes
from morgan_search.files.variables import Variables
from morgan_search.limits import MAX_EXPANDED_BYTES
from morgan_search.model.entries import Unreadable


def read_npz(path: FilePath) -> Variables:
    """The arrays of an archive written by `numpy.savez` or `numpy.savez_compressed`."""
    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            if sum(member.file_size for member in members) > MAX_EXPANDED_BYTES:
                raise InputError(
                    f"the file expands to more than {MAX_EXPANDED_BYTES >> 20} MiB, the limit"
                )
            return Variables({m.filename[:-4]: _read_member(archive, m) for m in members})
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy each have their own for a damaged file
        raise InputError(f"not a readable .npz file ({one_line(error)[:200]})") from None


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Any:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return Unreadable("NumPy does not compress so")  # zipfile expands the others without bound
    with archive.open(member) as file, warnings.catch_warnings(action="ignore"):
        stream = io.BytesIO(file.read(member.file_size))  # to its end, so the checksum is tested
        try:
            return plain_array(np.lib.format.read_array(stream, allow_pickle=False))
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
    return Unreadable("it holds Python objects, which are never unpickled; save numbers or texts")
