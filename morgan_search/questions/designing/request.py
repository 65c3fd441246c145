"""The options of `design` and `verify`, checked, as one record. Lists may be text such as `2,5`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.model.groups import read_groups
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import DEFAULT_COUPLING, InputLimits, Requirements

_RANGE = 1e30  # a speed, step or limit beyond this, either way, is a slip of the pen
_FORMS = ("pi",)


def plant_sources(given: Any) -> list[Any]:
    """The model and further operating points. A list that starts with a matrix is one plant."""
    if not (isinstance(given, list) and given):
        return [given]
    if isinstance(first := given[0], tuple):  # (A, B, C), or the rows of A
        is_plant = bool(first) and np.array(first[0], dtype=object).ndim == 2
    else:
        is_plant = not (isinstance(first, list | int | float) or hasattr(first, "tolist"))
    return given if is_plant else [given]


def _number(given: Any) -> float:
    """A share may be written as `10%`. What is no number is NaN, which no range holds."""
    try:
        if isinstance(given, str) and given.strip().endswith("%"):
            return float(given.strip()[:-1]) / 100
        return math.nan if isinstance(given, bool) else float(given)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _words(given: Any) -> list[Any]:
    if isinstance(given, str):
        return list(given.strip("()[] ").replace(",", " ").split())
    try:
        return list(given)
    except TypeError:
        return [given]


def _one_each(given: Any, what: str, names: Sequence[str], kind: str) -> list[Any]:
    words = _words(given)
    if len(words) not in (1, len(names)):
        raise InputError(
            f"give one {what}, or one for each of the {len(names)} {kind}s "
            f"({', '.join(names)}), not {len(words)}"
        )
    return words * (len(names) // len(words))


def _positive(given: Any, what: str, plant: Plant) -> tuple[float, ...] | None:
    """One for each output."""
    if given is None:
        return None
    if not all(1 / _RANGE < _number(word) < _RANGE for word in _words(given)):
        raise InputError(f"the {what} must be positive numbers such as 2 or 2,0.5, not {given!r}")
    return tuple(map(_number, _one_each(given, what, plant.outputs, "output")))


def coupling_limit(given: Any) -> float:
    """The largest coupling allowed."""
    if not 0 < _number(given) < 1:
        raise InputError(f"the coupling must be a number above 0 and below 1, not {given!r}")
    return _number(given)


def _gain_error(given: Any) -> float:
    if not 0 <= (share := _number(given or 0)) < 1:
        raise InputError(
            f"the gain error must be a share from 0 to below 100%, such as 0.1 or 10%, "
            f"not {given!r}"
        )
    return share


def _delay_errors(given: Any, plant: Plant) -> tuple[float, float]:
    """A time by which the inputs are late, or else a share of each dead time."""
    size, is_share = _number(given or 0), isinstance(given, str) and "%" in given
    if not 0 <= size < (1 if is_share else _RANGE):
        raise InputError(
            f"the delay error must be a time from 0, or a share below 100% such as 20%, "
            f"not {given!r}"
        )
    model = plant.original or plant.delayed
    if is_share and size and not (model and any(model.input_delays + model.output_delays)):
        raise InputError(
            f"a delay error of {given.strip()} is a share of each dead time, and the plant has "
            "none; give the time by which an input may be late"
        )
    return (0, size) if is_share else (size, 0)


def _range(word: Any, name: str) -> tuple[float, float]:
    ends = word.split(":") if isinstance(word, str) else _words(word)
    if len(ends) == 1:
        ends = [-_number(ends[0]), ends[0]]
    elif len(ends) == 2:  # an end that is left out has no limit
        free = zip(ends, (-math.inf, math.inf), strict=True)
        ends = [far if end is None or end == "" else end for end, far in free]
    if len(ends) != 2 or not _number(ends[0]) < _number(ends[1]):
        raise InputError(
            f"the limit of {name} must be a positive size, or LOW:HIGH with LOW below HIGH, "
            f"not {word!r}"
        )
    low, high = map(_number, ends)
    if not low <= 0 <= high:
        raise InputError(
            f"the limits of {name}, {low:g} to {high:g}, exclude the operating point; signals are "
            "deviations from that point, so subtract its input from both limits"
        )
    return low, high


def _limits(sizes: Any, rates: Any, plant: Plant) -> InputLimits | None:
    if sizes is None and rates is None:
        return None
    names = plant.inputs
    words = _one_each(math.inf if sizes is None else sizes, "limit", names, "input")
    low, high = zip(*map(_range, words, names), strict=True)
    words = _one_each(math.inf if rates is None else rates, "rate limit", names, "input")
    speeds = tuple(math.inf if word is None else _number(word) for word in words)
    for name, word, speed in zip(names, words, speeds, strict=True):
        if not speed > 0:
            raise InputError(f"the rate limit of {name} must be a positive number, not {word!r}")
    return InputLimits(low, high, speeds)


def _shape(plant: Plant, observer: bool) -> dict[str, Any]:
    """What all operating points must share."""
    given = plant.original
    period = f"a period of {plant.dt:g}" if plant.dt is not True else "an unknown period"
    counts = {"input": plant.n_inputs, "output": plant.n_outputs}
    counts |= {"disturbance": len(plant.disturbances), "sensor": len(plant.sensors)}
    counts |= {} if observer else {"state": plant.n_states}
    found = {kind: f"{count} {kind}{'s' * (count != 1)}" for kind, count in counts.items()}
    found["time"] = period if plant.dt else "continuous time"
    found["given"] = "discrete time" if (given.dt if given else plant.dt) else "continuous time"
    return found


def _check_alike(plant: Plant, others: Sequence[Plant], observer: bool) -> None:
    wanted = _shape(plant, observer)
    for k, other in enumerate(others):
        for kind, found in _shape(other, observer).items():
            if found != wanted[kind]:
                which = f"operating point {k + 2}" + f" ({other.name})" * bool(other.name)
                advice = "; with --observer their states may differ" * (kind == "state")
                raise InputError(f"{which} has {found}, but the first has {wanted[kind]}{advice}")


def read_requirements(
    plant: Plant,
    others: Sequence[Plant] = (),
    *,
    bandwidth: Any = None,
    observer: bool | None = None,
    integral: bool = False,
    coupling: Any = None,
    steps: Any = None,
    groups: Any = None,
    reject: bool = False,
    gain_error: Any = None,
    delay_error: Any = None,
    limits: Any = None,
    rate_limits: Any = None,
    form: str | None = None,
) -> Requirements:
    """What the options ask for. `others` are further operating points."""
    if form is not None and form not in _FORMS:
        raise InputError(f"the form must be {' or '.join(_FORMS)}, not {form!r}")
    if observer is not None and not observer and (plant.sensors or form):
        option = "--form" if form else "--sensors"
        raise InputError(f"--no-observer feeds back all the states, so {option} cannot be used")
    if reject and not plant.disturbances:
        raise InputError("--reject needs disturbances: give --disturbances, or Bd in the file")
    if observer is None:
        observer = bool(plant.sensors or form or plant.delays_kept or not plant.states_measurable)
    _check_alike(plant, others, observer)
    late, share = _delay_errors(delay_error, plant)
    usual = None if form else DEFAULT_COUPLING
    return Requirements(
        bandwidths=_positive(bandwidth, "bandwidth", plant),
        observer=bool(observer),
        integral=bool(integral),
        coupling=usual if coupling is None else coupling_limit(coupling),
        steps=_positive(steps, "step", plant),
        groups=read_groups(groups, plant),
        reject=bool(reject),
        gain_error=_gain_error(gain_error),
        delay_error=late,
        delay_share=share,
        operating_points=tuple(others),
        limits=_limits(limits, rate_limits, plant),
        form=form,
    )


def saved_requirements(
    plant: Plant, claim: Mapping[str, Any], others: Sequence[Plant] = (), **options: Any
) -> Requirements:
    """What a saved design was made for. The `options` that are given replace the saved ones.

    The further operating points are not saved, but only their number, as `operating_points`.
    """
    saved = claim.get("requirements") or {}
    if not isinstance(saved, Mapping):
        raise InputError("'requirements' must hold the options of design")
    known: dict[str, Any] = {key: saved.get(key) for key in Requirements().to_dict()}
    known |= {
        "coupling": claim.get("coupling_limit"),
        "observer": claim.get("feedback") != "states",
    }
    known |= {
        key: value for key, value in options.items() if value is not None and value is not False
    }
    return read_requirements(plant, others, **known)
