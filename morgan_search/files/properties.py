"""What a file says about a model beside its matrices: time base, signal names and delays."""

from collections.abc import Mapping
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.candidates import Candidate, find_candidates, order, scopes
from morgan_search.files.names import PERIOD, SIGNALS, bare, is_delay
from morgan_search.files.variables import Step, System, Variables
from morgan_search.model.entries import Unreadable, exact_matrix, shape_of
from morgan_search.model.plant import time_base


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
    found = _lookup(model, PERIOD)
    if "dt" in model.scope and not isinstance(model.scope, Variables):
        return [item for item in found if item[0] == "dt"] or found
    return found


def _period(key: str, value: Any) -> float | bool:
    if isinstance(value, Step):
        value = value.value
    if isinstance(value, Unreadable):
        raise InputError(f"{key} cannot be read: {value.reason}; give the time base with --dt")
    if getattr(value, "dtype", None) == "bool" and value.size == 1:
        return bool(value.item()) or 0
    if isinstance(value, list | tuple) or getattr(value, "ndim", False):
        rows = exact_matrix(value, key)
        if (len(rows), len(rows[0])) != (1, 1):
            raise InputError(f"{key} is not a single number; give the time base with --dt")
        value = rows[0][0]
    # MATLAB marks discrete time with an unknown period so.
    return True if key != "dt" and value == -1 else time_base(value, key)


def _is_own(model: Candidate) -> bool:
    """Whether the scope holds just the keys of the project's JSON, where `dt` is the period."""
    return {*model.scope} <= {*model.keys.values(), *SIGNALS, "dt", "name", "source"}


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
    periods = {key: _period(key, value) for key, value in stated}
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
        items = value if isinstance(value, list | tuple) else [value]
        # MATLAB keeps a list as a row or a column.
        names = [name for item in items for name in (item if isinstance(item, list) else [item])]
        if len(names) == count and all(isinstance(name, str) for name in names):
            return [name.strip() for name in names]
    return None


def _is_zero(value: Any) -> bool:
    if isinstance(value, Mapping):
        items = (item for _, scope in scopes(value) for item in scope.values())
        return all(isinstance(item, Mapping) or _is_zero(item) for item in items)
    if value is None or value is False or 0 in (shape_of(value) or ()):
        return True
    try:
        return not any(map(any, exact_matrix(value, "delay")))
    except InputError:
        return False


def delays(model: Candidate) -> list[str]:
    """The names of the model's delays that are not known to be zero."""
    items = model.scope.items()
    return [key for key, value in items if is_delay(str(key)) and not _is_zero(value)]


def refuse_unsupported(model: Candidate) -> None:
    """Refuse a delay, or a descriptor matrix E other than the identity."""
    if model.listed:
        return
    names = ",".join(model.full_name(model.keys[k]) for k in "ABCD" if k in model.keys)
    way_out = f"; if it is no part of the model, give --model {names}"
    if isinstance(model.scope, System):
        way_out = ""
    for key in delays(model):
        value = model.scope[key]
        state = f"cannot be read ({value.reason})" if isinstance(value, Unreadable) else "is not 0"
        raise InputError(
            f"{model.full_name(key)} {state}, and plants with delays are not supported{way_out}"
        )
    if "E" not in model.keys:
        return
    name, e = model.full_name(model.keys["E"]), model.matrices["E"]
    if isinstance(e, Unreadable):
        raise InputError(
            f"{name} may be a descriptor matrix and cannot be read: {e.reason}{way_out}"
        )
    n = order(model.matrices["A"])
    if n and order(e) == n:  # any other shape is a disturbance matrix, a modulus or the like
        rows = exact_matrix(e, name)
        if any(entry != (i == j) for i, row in enumerate(rows) for j, entry in enumerate(row)):
            raise InputError(
                f"{name} is not the identity, and descriptor systems E x' = Ax + Bu are not "
                f"supported{way_out}"
            )
