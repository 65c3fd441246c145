"""Python objects as named variables."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.candidates import order
from morgan_search.files.variables import System
from morgan_search.model.entries import exact_matrix, exact_number, quoted, shape_of
from morgan_search.model.transfer import from_roots


def object_variables(source: Any, has_time_base: bool = False) -> Mapping[str, Any]:
    """The variables of a mapping, a tuple, or a model of python-control or SciPy."""
    if isinstance(source, Mapping):
        return source
    if isinstance(source, tuple | list):
        return _from_tuple(source)
    if all(hasattr(source, letter) for letter in "ABCD"):
        system = System({letter: getattr(source, letter) for letter in "ABCD"})
    elif all(hasattr(source, name) for name in ("num", "den")):
        system = _from_polynomials(source.num, source.den)
    elif all(hasattr(source, name) for name in ("zeros", "poles", "gain")):
        system = _from_roots(source.zeros, source.poles, source.gain)
    else:
        raise InputError(f"{quoted(source)} is not a plant or the name of a file")
    system["dt"] = getattr(source, "dt", None)
    if not hasattr(source, "input_index"):  # SciPy's dt is None in continuous time
        return system
    notes = _take_labels(source, system)
    if source.dt is None:
        del system["dt"]
    if source.dt is None and not has_time_base:
        notes.append(
            "The model has dt=None, which leaves its time base open. It is read in continuous "
            "time; if it is discrete, give dt."
        )
    system.notes = notes
    return system


def _from_tuple(items: Sequence[Any]) -> Mapping[str, Any]:
    """Also the three forms that `scipy.signal.cont2discrete` returns, which end in the period."""
    shapes = [shape_of(item) for item in items]
    sizes = [len(shape) if shape is not None else None for shape in shapes]
    if len(items) == 5:
        return System(zip(["A", "B", "C", "D", "dt"], items, strict=True))
    # A scalar C needs a single state, so these sizes fit no (A, B, C) or (A, B, C, D).
    if sizes == [1, 1, 0]:
        system = _from_roots(*items)
        system.notes = [
            "The tuple is read as (zeros, poles, gain), as in SciPy. For coefficients in discrete "
            "time, give a mapping with num, den and dt."
        ]
        return system
    if sizes in ([0, 1], [1, 1]) or (sizes == [2, 1] and not order(items[0])):
        return _from_polynomials(*items)
    if sizes == [2, 1, 0] and shapes[0] != (1, 1):
        return System(_from_polynomials(items[0], items[1]), dt=items[2])
    if sizes == [1, 1, 0, 0] and shapes[:2] != [(1,), (1,)] and items[3]:
        return System(_from_roots(*items[:3]), dt=items[3])
    if len(items) not in (3, 4):
        raise InputError(
            f"a plant is (A, B, C), (A, B, C, D) or (A, B, C, D, dt), not {len(items)} items"
        )
    return dict(zip("ABCD", items, strict=False))


def _from_polynomials(num: Any, den: Any) -> System:
    if len(shape_of(den) or ()) == 1 and len(shape_of(num) or ()) == 2:
        num = [[row] for row in num]  # SciPy has one input, and a row for each output
    return System(num=num, den=den)


def _from_roots(zeros: Any, poles: Any, gain: Any) -> System:
    if len(shape_of(zeros) or ()) > 1 or shape_of(gain) not in ((), (1,)):
        raise InputError("zeros and poles are read for one output only; convert with to_tf()")

    def parts(roots: Any) -> list[tuple[Fraction, Fraction]]:
        return [
            (exact_number(getattr(z, "real", z)), exact_number(getattr(z, "imag", 0)))
            for z in roots
        ]

    [[factor]] = exact_matrix(gain, "the gain")
    return System(num=[factor * c for c in from_roots(parts(zeros))], den=from_roots(parts(poles)))


def _take_labels(source: Any, system: System) -> list[str]:
    """The names of a python-control model, with warnings about them."""
    notes = []
    for kind in ("state", "input", "output"):
        count, index = getattr(source, f"n{kind}s", None) or 0, getattr(source, f"{kind}_index", {})
        labels = {k: label for label, k in index.items()}
        if count and labels:
            system[f"{kind}s"] = [labels.get(k, "") for k in range(count)]
        if labels and (lost := [str(k + 1) for k in range(count) if k not in labels]):
            notes.append(
                f"Some {kind}s share a label, and python-control keeps it for the last of them. "
                f"The others (number {', '.join(lost)}) get default names."
            )
    name = getattr(source, "name", None)
    if isinstance(name, str) and not name.startswith("sys["):  # python-control's running number
        system["name"] = name
    return notes
