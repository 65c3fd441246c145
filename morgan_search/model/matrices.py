"""A plant's matrices, read exactly and with sizes that agree."""

from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from typing import Any

from morgan_search.algebra.rationals import log10
from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.model.entries import Rows, exact_matrix, shape_of
from morgan_search.model.state_space import StateSpace

LARGEST_LOG = 308  # results are handed back as doubles too

_FEEDTHROUGHS = {"D": ("C", "B"), "Dd": ("C", "Bd"), "Ds": ("Cs", "B"), "Dsd": ("Cs", "Bd")}


def is_absent(value: Any) -> bool:
    """Whether a matrix is left out. MATLAB allows [] for that."""
    return value is None or 0 in (shape_of(value) or ())


def plant_matrices(given: Mapping[str, Any], rounded: list[str]) -> dict[str, Rows]:
    """A, B, C, D and those of disturbances and sensors. `rounded` is as in `exact_matrix`."""
    read = partial(exact_matrix, rounded=rounded)
    a = read(given["A"], "A")
    n = len(a)
    if len(a[0]) != n:
        raise InputError(f"A is {n}×{len(a[0])}, but must be square")
    found: dict[str, Rows] = {"A": a, "Bd": (), "Cs": ()}
    for name in ["B"] + ["Bd"] * (not is_absent(given["Bd"])):
        b = found[name] = read(given[name], name, column=n > 1)
        if len(b) != n:
            raise InputError(f"{name} is {len(b)}×{len(b[0])}, but needs {n} rows, one per state")
    for name in ["C"] + ["Cs"] * (not is_absent(given["Cs"])):
        c = found[name] = read(given[name], name, column=n == 1)
        if len(c[0]) != n:
            raise InputError(
                f"{name} is {len(c)}×{len(c[0])}, but needs {n} columns, one per state"
            )
    if not found["Bd"] and not is_absent(given["Dd"]):  # they act on the outputs alone
        count = len(read(given["Dd"], "Dd", column=len(found["C"]) > 1, rounded=[])[0])
        found["Bd"] = ((Fraction(0),) * count,) * n
    for name, (left, right) in _FEEDTHROUGHS.items():
        height, width = len(found[left]), len(found[right][0]) if found[right] else 0
        d = read(0 if is_absent(given[name]) else given[name], name, column=width == 1)
        if d == ((Fraction(0),),):
            d = ((Fraction(0),) * width,) * height if width else ()
        elif (len(d), len(d[0])) != (height, width):
            raise InputError(
                f"{name} is {len(d)}×{len(d[0])}, but {left} and {right} make it {height}×{width}"
            )
        found[name] = d
    for name, rows in found.items():
        _check_range(name, rows)
    return found


def _check_range(name: str, rows: Rows) -> None:
    for i, row in enumerate(rows):
        checkpoint()
        for j, entry in enumerate(row):
            if entry and log10(entry) > LARGEST_LOG:
                place = f"{name}, row {i + 1}, column {j + 1}"
                raise InputError(f"{place}: larger than 1e{LARGEST_LOG}, the limit")


def divided(model: StateSpace, inputs: int, outputs: int) -> dict[str, Any]:
    """A plant's matrices, if disturbances follow so many inputs and sensors so many outputs."""
    A, B, C, D = model.rows()

    def own(rows: Rows) -> Rows:
        return tuple(row[:inputs] for row in rows)

    def rest(rows: Rows) -> Rows:
        return tuple(row[inputs:] for row in rows if row[inputs:])

    upper, lower = D[:outputs], D[outputs:]
    return {
        **{"A": A, "B": own(B), "C": C[:outputs], "D": own(upper), "Bd": rest(B)},
        **{"Dd": rest(upper), "Cs": C[outputs:], "Ds": own(lower), "Dsd": rest(lower)},
    }
