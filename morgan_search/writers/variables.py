"""Named values as scripts, NumPy and CSV files. The same values give the same bytes."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """A table. Text that a spreadsheet would run as a formula gets an apostrophe in front.

    A table that is not plain ASCII starts with a byte-order mark, or Excel would garble it.
    """

    def cell(value: object) -> object:
        formula = isinstance(value, str) and value.lstrip().startswith(tuple("=+-@"))
        return f"'{value}" if formula and not _NUMBER.fullmatch(str(value)) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in rows)
    table = text.getvalue()
    return table if table.isascii() else "\N{BYTE ORDER MARK}" + table


def _flat(variables: Mapping[str, Any], joint: str) -> Iterable[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}{joint}{key}", item) for key, item in _flat(value, joint))
        else:
            yield name, value


def npz_bytes(variables: Mapping[str, Any]) -> bytes:
    """An archive that `numpy.load` reads without pickle. A field `a.b` is named `a_b`."""
    import numpy as np

    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, value in _flat(variables, "_"):
            array = io.BytesIO()
            np.save(array, np.asarray(value), allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), array.getvalue(), zipfile.ZIP_DEFLATED)
    return file.getvalue()


def script_text(variables: Mapping[str, Any], comment: str) -> str:
    """A script of plain assignments, for MATLAB and Octave."""
    import numpy as np

    def literal(value: Any) -> str:
        if isinstance(value, str):
            return (
                "'" + "".join(c if c.isprintable() else " " for c in value).replace("'", "''") + "'"
            )
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, complex):
            return f"{value.real!r}{value.imag:+}i"
        if not isinstance(value, np.ndarray):
            return repr(value)
        if value.ndim == 2 and not value.size and value.dtype.kind != "U":
            return f"zeros{value.shape}"  # [] would lose the size that `ss` needs
        rows = [", ".join(map(literal, row)) for row in np.atleast_2d(value).tolist()]
        body = rows[0] if len(rows) == 1 else "\n  " + ";\n  ".join(rows) + "\n"
        return f"{{{body}}}" if value.dtype.kind == "U" else f"[{body}]"

    lines = (f"{name} = {literal(value)};\n" for name, value in _flat(variables, "."))
    return f"% {comment}\n{''.join(lines)}"
