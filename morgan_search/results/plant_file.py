"""A plant as the named values that `load` reads."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from morgan_search.algebra.matrix import QQ, Poly
from morgan_search.algebra.polynomials import descending
from morgan_search.algebra.rationals import to_float, to_text
from morgan_search.errors import InputError
from morgan_search.model.entries import Rows
from morgan_search.model.parameters import formulas
from morgan_search.model.parameters.values import values_needed
from morgan_search.model.plant import Plant
from morgan_search.model.state_space import StateSpace
from morgan_search.model.transfer import Term

_MATRICES = ("A", "B", "C", "D", "Bd", "Dd", "Cs", "Ds", "Dsd")
_NAMES = ("states", "inputs", "outputs", "disturbances", "feedforward", "sensors")


def _is_double(entry: Fraction) -> bool:
    """Whether the nearest double is read back as this very number."""
    return Fraction(repr(to_float(entry))) == entry


def _as_json(entry: Any) -> int | float | str:
    if not isinstance(entry, Fraction):
        return formulas.text(entry, power="**")
    if entry.denominator == 1 and abs(entry) < 2**53:
        return int(entry)
    return to_float(entry) if _is_double(entry) else to_text(entry)


def _values(plant: Plant, matrix: Callable[[Rows], Any]) -> dict[str, Any]:
    data: dict[str, Any] = {"name": plant.name} if plant.name else {}
    data |= {key: matrix(rows) for key in _MATRICES if (rows := getattr(plant, key))}
    if plant.delays_kept and (model := plant.original):
        late = [model.input_delays[column.index(1)] for column in zip(*model.routing, strict=True)]
        data |= {
            "InputDelay": matrix((tuple(late),)),
            "OutputDelay": matrix((model.output_delays,)),
        }
    data |= {"dt": plant.dt} | {k: list(names) for k in _NAMES if (names := getattr(plant, k))}
    return data | _remarks(plant)


def _remarks(plant: Plant) -> dict[str, Any]:
    """How the numbers came about, which later answers must still heed."""
    facts = {"rounded": plant.rounded, "from_transfer": not plant.states_measurable}
    return {k: value for k, value in (facts | {"plant_notes": list(plant.notes)}).items() if value}


def _has_delays_by_entry(plant: Plant) -> bool:
    """Whether the delays are more than one for each input and one for each output."""
    if not (plant.delays_kept and plant.original):
        return False
    copies = map(sum, zip(*plant.original.routing, strict=True))
    return plant.from_transfer or any(count != 1 for count in copies)


def _transfer_data(plant: Plant) -> dict[str, Any]:
    assert plant.original is not None
    rows = StateSpace.from_data(plant.original).transfer_matrix().rows
    if plant.sensors or any(len(entry.terms) > 1 for row in rows for entry in row):
        raise InputError(
            "a plant file holds one delay for each entry, and then no sensors; load the plant "
            "with pade or sample, and save that"
        )
    zero = Term(QQ.poly([0]), QQ.poly([1]))
    terms = [[(*entry.terms, zero)[0] for entry in row] for row in rows]

    def coefficients(p: Poly) -> list[Any]:
        return list(map(_as_json, descending(p))) or [0]

    loads = {"InputGroup": {"UD": [j + 1 for j in plant.roles.disturbances]}}
    return {
        "name": plant.name,
        "num": [[coefficients(term.num) for term in row] for row in terms],
        "den": [[coefficients(term.den) for term in row] for row in terms],
        "delay": [[_as_json(term.delay) for term in row] for row in terms],
        "dt": plant.dt,
        "inputs": [*plant.inputs, *plant.disturbances],
        "outputs": list(plant.outputs),
        **(loads | {"feedforward": list(plant.feedforward)} if plant.disturbances else {}),
        **_remarks(plant),
    }


def plant_data(plant: Plant) -> dict[str, Any]:
    """For JSON, exactly. A number that no double stands for is text."""
    if _has_delays_by_entry(plant):
        return _transfer_data(plant)
    data = _values(plant, lambda rows: [list(map(_as_json, row)) for row in rows])
    known = {str(name): _known(name) for name in plant.parameters}
    return data | ({"parameters": known if any(known.values()) else list(known)} if known else {})


def _known(parameter: formulas.Parameter) -> dict[str, Any]:
    """A file holds a nominal value and a closed range."""
    ends = [
        _as_json(end)
        for sign in (">=", "<=")
        if (end := dict(parameter.bounds).get(sign)) is not None
    ]
    nominal = {} if parameter.nominal is None else {"nominal": _as_json(parameter.nominal)}
    return nominal | ({"range": ends} if len(ends) == 2 else {})


def plant_variables(plant: Plant) -> dict[str, Any]:
    """For MATLAB and NumPy, in doubles. If that changes a number, the plant is marked `rounded`."""
    if _has_delays_by_entry(plant):
        raise InputError("a transfer matrix with delays can be saved only as .json")
    if plant.parameters:
        raise values_needed(plant.parameters, "every format but .json")
    changed: dict[str, Any] = {}

    def doubles(rows: Rows) -> Any:
        if not all(_is_double(entry) for row in rows for entry in row):
            changed["rounded"] = True
        return np.array([list(map(to_float, row)) for row in rows])

    data = _values(plant, doubles) | {"plant_notes": list(plant.notes)}  # it marks the file as ours
    data |= {key: np.array(value, dtype=str) for key, value in data.items() if type(value) is list}
    return data | changed
