"""A plant's matrices, read exactly and with sizes that agree."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from morgan_search.algebra.rationals import log10
from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.model.entries import Rows, exact_matrix, shape_of
from morgan_search.model.parameters.values import entry_reader

LARGEST_LOG = 308  # results are handed back as doubles too

MATRICES = ("A", "B", "C", "D", "Bd", "Dd", "Cs", "Ds", "Dsd")

_FEEDTHROUGHS = {"D": ("C", "B"), "Dd": ("C", "Bd"), "Ds": ("Cs", "B"), "Dsd": ("Cs", "Bd")}


def is_absent(value: Any) -> bool:
    """Whether a matrix is left out. MATLAB allows [] for that."""
    return value is None or 0 in (shape_of(value) or ())


def plant_matrices(
    given: Mapping[str, Any], rounded: list[str], parameters: Any
) -> dict[str, Rows]:
    """A, B, C, D and those of disturbances and sensors. `rounded` is as in `exact_matrix`."""
    read = partial(exact_matrix, rounded=rounded, read=entry_reader(parameters))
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
            if type(entry) is Fraction and entry and log10(entry) > LARGEST_LOG:
                place = f"{name}, row {i + 1}, column {j + 1}"
                raise InputError(f"{place}: larger than 1e{LARGEST_LOG}, the limit")


def joined(matrices: Mapping[str, Rows]) -> tuple[Rows, Rows, Rows, Rows]:
    """A, B, C and D, from the inputs and disturbances to the outputs and sensors."""
    A, B, C, D, Bd, Dd, Cs, Ds, Dsd = (matrices[name] for name in MATRICES)

    def beside(left: Rows, right: Rows) -> Rows:
        return tuple(a + b for a, b in zip(left, right, strict=True)) if right else left

    return A, beside(B, Bd), C + Cs, beside(D + Ds, Dd + Dsd)


def picked(whole: Sequence[Rows], columns: Sequence[int], rows: Sequence[int]) -> tuple[Rows, ...]:
    """A, B, C and D for these inputs and outputs. An output past the last is a state."""
    A, B, C, D = whole
    zero, m = Fraction(0), len(C)
    return (
        A,
        tuple(tuple(row[j] for j in columns) for row in B),
        tuple(C[i] if i < m else tuple(Fraction(k == i - m) for k in range(len(A))) for i in rows),
        tuple(tuple(D[i][j] if i < m else zero for j in columns) for i in rows),
    )


def divided(whole: Sequence[Rows], inputs: int, outputs: int) -> dict[str, Any]:
    """A plant's matrices, if disturbances follow so many inputs and sensors so many outputs."""
    A, B, C, D = whole

    def own(rows: Rows) -> Rows:
        return tuple(row[:inputs] for row in rows)

    def rest(rows: Rows) -> Rows:
        return tuple(row[inputs:] for row in rows if row[inputs:])

    upper, lower = D[:outputs], D[outputs:]
    return {
        **{"A": A, "B": own(B), "C": C[:outputs], "D": own(upper), "Bd": rest(B)},
        **{"Dd": rest(upper), "Cs": C[outputs:], "Ds": own(lower), "Dsd": rest(lower)},
    }
