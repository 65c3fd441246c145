"""NumPy arrays from a binary file, as plain values."""

from typing import Any

import numpy as np

from morgan_search.limits import MAX_STATES
from morgan_search.model.entries import Unreadable


def plain_array(array: Any) -> Any:
    """A dense or sparse array of numbers or texts as nested lists that mean exactly the same."""
    if max(array.shape, default=0) > MAX_STATES:
        return Unreadable(f"it has more than {MAX_STATES:,} rows or columns, the limit")
    if len(array.shape) > 2:
        return Unreadable(f"it has {len(array.shape)} dimensions, but a matrix has two")
    if hasattr(array, "toarray"):
        array = array.toarray()
    if array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    kind = array.dtype.kind
    if kind == "b" and array.size > 1:
        array = array.astype(int)
    elif kind == "c" and not np.isfinite(array).all():
        return Unreadable("it is complex, and only real plants are supported")
    elif kind == "c" or (kind == "f" and array.dtype.itemsize != 8):
        array = array.astype(str)  # the shortest decimal of a single is not that of its double
    elif kind == "S":
        array = np.char.decode(array, "utf-8", "replace")
    elif kind not in "biufUT":
        return Unreadable("it holds neither numbers nor texts")
    return array.tolist() if array.size else []
