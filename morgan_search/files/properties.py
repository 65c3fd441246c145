"""What a file says about a model beside its matrices: time base, signal names, E and delays."""

import math
from collections.abc import Mapping
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.candidates import Candidate, find_candidates, order
from morgan_search.files.conversion import ABOUT_DELAYS
from morgan_search.files.names import PERIOD, SIGNALS, bare, texts
from morgan_search.files.systems import (
    Model,
    delay_matrix,
    read_period,
    stated_delays,
    with_delays,
    without_descriptor,
)
from morgan_search.files.variables import Origin, Step, System, TableRows, Variables
from morgan_search.model.entries import Rows, Unreadable, exact_number, shape_of
from morgan_search.model.matrices import is_absent
from morgan_search.model.plant import Plant
from morgan_search.model.sampling import in_samples


def _lookup(model: Candidate, names: tuple[str, ...]) -> list[tuple[str, Any]]:
    """The variables with one of these names; `Ts_lon` comes before `Ts` for `A_lon`."""
    prefix, suffix = bare(model.pattern.prefix), bare(model.pattern.suffix)
    for wanted in ([prefix + name + suffix for name in names], names):
        items = model.scope.items()
        if found := [item for item in items if bare(str(item[0])) in wanted]:
            return found
    return []


def stated_periods(model: Candidate) -> list[tuple[str, Any]]:
    """The variables that may hold the model's sample time."""
    # In OpenModelica's linearisations, Ts is the stop time.
    if {"stateVars", "inputVars", "outputVars"} & model.scope.keys() and not model.discrete:
        return []
    found = _lookup(model, PERIOD)
    if "dt" in model.scope and not isinstance(model.scope, Variables):
        return [item for item in found if item[0] == "dt"] or found
    return found


def _is_own(model: Candidate) -> bool:
    """Whether the scope holds just the keys of the project's JSON, where `dt` is the period."""
    if "plant_notes" in model.scope:  # `save` wrote it
        return True
    further = (
        "Bd",
        "Dd",
        "Cs",
        "Ds",
        "Dsd",
        "feedforward",
        "dt",
        "name",
        "source",
    )
    return {*model.scope} <= {*model.keys.values(), *SIGNALS, *further}


def read_time_base(model: Candidate) -> tuple[float | bool | None, list[str]]:
    """The model's time base, or None if the file states none, and warnings about it."""
    stated = stated_periods(model)
    own = isinstance(model.scope, System)
    if stated and not own and not model.discrete:
        key = stated[0][0]
        form = key == "dt" and not isinstance(model.scope, Variables) and model.pattern.plain
        siblings = [] if form else find_candidates(model.path, model.scope)
        if any(other.pattern.discrete for other in siblings):
            return None, []  # the period is that of the sampled model
        if model.pattern.continuous or all(isinstance(value, Step) for _, value in stated):
            return None, [
                f"{model.full_name(key)} is not taken for the sample time of {model.label}, "
                "which is read in continuous time. If it is discrete, give --dt."
            ]
    if any(not isinstance(value, Step) for _, value in stated):
        stated = [(key, value) for key, value in stated if not isinstance(value, Step)]
    periods = {key: read_period(key, value, type(model.scope) is dict) for key, value in stated}
    if len(set(periods.values())) > 1:
        raise InputError(f"{' and '.join(periods)} differ; give the time base with --dt")
    for key, period in periods.items():
        if period and isinstance(model.scope, Variables) and not (model.discrete or _is_own(model)):
            return period, [
                f"{key} is taken for the sample time, so the plant is read in discrete time. "
                "If it is continuous, give --dt 0."
            ]
        return period, []
    if model.discrete and not own:
        return None, [
            f"The name {model.label} suggests discrete time, but no period is given, so the "
            "plant is read in continuous time. Give --dt with the period, or --dt true."
        ]
    return None, []


def signal_names(model: Candidate, kind: str, count: int, strict: bool) -> Any:
    """The names of the `states`, `inputs` or `outputs`, if the file gives them.

    A workspace may use a name such as `inputs` for anything, so only a list that fits counts.
    With `strict`, the documented key is passed on as it is, for `Plant` to check.
    """
    if strict and model.scope.get(kind) not in (None, count):
        return model.scope[kind]
    for _, value in _lookup(model, SIGNALS[kind]):
        if isinstance(value, str) and value and isinstance(model.scope, System) and count > 1:
            return [f"{value}({k + 1})" for k in range(count)]  # as MATLAB expands one name
        if len(names := texts(value)) == count:
            return names
    return None


def _way_out(model: Candidate) -> str:
    """How to say that a variable beside the matrices is no part of the model."""
    if isinstance(model.scope, System) or not model.has_matrices:
        return ""
    names = ",".join(model.full_name(model.keys[k]) for k in "ABCD" if k in model.keys)
    return f"if it is no part of the model, give --model {names}"


def disturbance_matrices(model: Candidate) -> dict[str, Any]:
    """The model's Bd and Dd, unless they are the B and D of a sampled model."""
    notes, model = model.notes, model.loose or model
    prefix, suffix, scope = model.pattern.prefix, model.pattern.suffix, model.scope
    keys = {
        letter: key
        for letter in "ABD"
        for key in (f"{prefix}{letter}{mark}{suffix}" for mark in ("_d", "d"))
        if not is_absent(scope.get(key)) and not isinstance(scope[key], Mapping)
    }
    if model.listed or not keys or "A" in keys or model.discrete:
        return {}
    if isinstance(table := scope.get(keys.get("B", "")), TableRows):
        notes += table.about_columns
    if isinstance(scope, Variables) and (scope.origins or not _is_own(model)):
        # A workspace may use these names for anything.
        origin = scope.origins.get(keys.get("B", ""), Origin())
        if "B" not in keys or origin.processed or model.keys["A"] in origin.sources:
            return {}
        value, n = scope[keys["B"]], order(model.matrices["A"])
        if (shape_of(value) or (1,))[0] != n or isinstance(value, Unreadable):
            cause = value.reason if isinstance(value, Unreadable) else f"it needs {n} rows"
            notes.append(f"{keys['B']} is not read as the matrix of disturbances: {cause}.")
            return {}
        if not _is_own(model):
            notes.append(f"{keys['B']} is taken for disturbance inputs; {_way_out(model)}.")
    if "C" not in model.keys:
        keys.pop("D", None)
    return {f"{letter}d": scope[key] for letter, key in keys.items()}


def sensor_matrices(model: Candidate) -> dict[str, Any]:
    """The model's Cs, Ds and Dsd. They count only beside the names of the `sensors`."""
    if model.listed or not model.pattern.plain or not {"Cs", "sensors"} <= model.scope.keys():
        return {}
    return {key: model.scope.get(key) for key in ("Cs", "Ds", "Dsd")}


def apply_descriptor(chosen: Candidate, plant: Plant) -> Plant:
    """The plant, multiplied by the inverse of the model's E if it has one."""
    if chosen.listed or "E" not in chosen.keys:
        return plant
    name, e, way_out = chosen.full_name(chosen.keys["E"]), chosen.matrices["E"], _way_out(chosen)
    # In a workspace, any other shape is a disturbance matrix, a modulus or the like.
    is_loose = bool(way_out) and isinstance(chosen.scope, Variables)
    shape = shape_of(e)
    if is_absent(e) or (way_out and shape is None and not isinstance(e, Unreadable)):
        return plant
    try:
        if isinstance(e, Unreadable):
            raise InputError(f"{name} may be a descriptor matrix and cannot be read: {e.reason}")
        if way_out and shape is not None and order(e) != plant.n_states:
            is_matrix, n = math.prod(shape) > 1, plant.n_states
            if is_loose or not is_matrix:
                note = f"{name} is not {n}×{n}, so it is not taken for the E of E x' = Ax + Bu."
                chosen.notes += [note] * (is_matrix or not is_loose)
                return plant
        explicit = without_descriptor(plant, e, name)
    except InputError as error:
        raise InputError(f"{error}; {way_out}".removesuffix("; ")) from None
    if explicit is not plant and is_loose:
        chosen.notes.append(f"{name} is taken for the E of E x' = Ax + Bu; {way_out}.")
    return explicit


def apply_delays(
    chosen: Candidate, model: Model, asked: bool, columns: list[int], rows: list[int], loads: int
) -> Model:
    """The model behind the delays that are stated beside it, if they touch these signals.

    `asked` says whether delays can be dealt with. The last `loads` inputs are those of Bd.
    """
    way_out = _way_out(chosen)
    for key, value in stated_delays(chosen.scope).items():
        name = chosen.full_name(key)
        is_loose = bool(way_out) and isinstance(chosen.scope, Variables)
        try:
            delays = delay_matrix(name, value, model.shape, loads)
            if not any(delays[i][j] for i in rows for j in columns):
                continue
            if is_loose and model.dt:
                raise InputError(
                    f"{name} is not 0, and may be a time or a number of samples; put it in an "
                    "ss object as InputDelay, OutputDelay or IODelay"
                )
            if not (asked or model.dt):
                raise InputError(f"{name} is not 0; {ABOUT_DELAYS}")
            if model.dt and not isinstance(chosen.scope, System):
                delays = _in_samples(chosen, name, delays, model.dt)
            model = with_delays(model, name, delays)
        except InputError as error:
            raise InputError(f"{error}; {way_out}".removesuffix("; ")) from None
        if is_loose:
            chosen.notes.append(f"{name} is taken for a delay of the plant; {way_out}.")
    return model


def _in_samples(chosen: Candidate, name: str, delays: Rows, dt: float | bool) -> Rows:
    """Whole numbers count samples, as in MATLAB. Other numbers can only be times."""
    if dt == 1:
        return delays
    if all(delay.denominator == 1 for row in delays for delay in row):
        chosen.notes.append(f"{name} is read as a number of samples, not as a time.")
        return delays
    chosen.notes.append(f"{name} is read as a time, as it is not a whole number of samples.")
    return tuple(tuple(in_samples(delay, exact_number(dt)) for delay in row) for row in delays)
