"""Which inputs are disturbances and which outputs are measured: by the file and by the options."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from morgan_search.errors import InputError
from morgan_search.files.conversion import Names
from morgan_search.files.names import bare, texts
from morgan_search.files.remedies import blaming_options
from morgan_search.model.entries import Unreadable, exact_matrix
from morgan_search.model.matrices import is_absent
from morgan_search.model.signals import (
    Roles,
    Signals,
    measured_positions,
    positions,
    sensor_positions,
)

# The names of groups, as `bare` gives them and in the singular. Most are those of MATLAB's MPC.
_MEASURED = ("md", "measured", "measureddisturbance")
_UNMEASURED = ("ud", "unmeasured", "unmeasureddisturbance", "disturbance", "dist", "noise", "load")
_NOT_SENSED = ("uo", "unmeasured", "unmeasuredoutput")


class Wanted(NamedTuple):
    """The signals that the user names for each role."""

    inputs: Signals = None
    outputs: Signals = None
    disturbances: Signals = None
    feedforward: Signals = None
    sensors: Signals = None


@blaming_options()
def assign(wanted: Wanted, names: Names, stated: Roles) -> Roles:
    """The roles that the source states, with the user's changes. A disturbance stays one."""
    inputs, outputs = names["inputs"], names["outputs"]
    named = positions(wanted.disturbances, inputs, "disturbance") if wanted.disturbances else []
    loads = list(dict.fromkeys([*named, *stated.disturbances]))
    kept = [j for j in positions(wanted.inputs, inputs, "input") if j not in loads]
    if not kept:
        raise InputError("all of the inputs are disturbances, so none can be manipulated")
    measured = [j for j in loads if j in stated.feedforward]
    if wanted.feedforward is not None:
        measured = (
            measured_positions(wanted.feedforward, inputs, loads) if wanted.feedforward else []
        )
    sensors = stated.sensors
    if wanted.sensors is not None:
        sensors = (
            sensor_positions(wanted.sensors, outputs, names["states"]) if wanted.sensors else []
        )
    rows = positions(wanted.outputs, outputs[: len(stated.outputs)], "output")
    return Roles(kept, rows, loads, measured, sensors)


def stated_roles(scope: Mapping[str, Any], names: Names, roles: Roles) -> Roles:
    """The roles that the matrices give, with those by InputGroup, OutputGroup and `feedforward`."""
    measured = _members(scope, "InputGroup", _MEASURED, len(roles.inputs))
    others = _members(scope, "InputGroup", _UNMEASURED, len(roles.inputs))
    loads = sorted({*measured, *others, *roles.disturbances})
    if loads and (listed := texts(scope.get("feedforward"))):
        measured += measured_positions(listed, names["inputs"], loads)
    hidden = _members(scope, "OutputGroup", _NOT_SENSED, len(roles.outputs))
    sensors = [i for i in roles.outputs if i not in hidden] if hidden else roles.sensors
    return Roles(
        [j for j in roles.inputs if j not in loads], roles.outputs, loads, measured, sensors
    )


def _members(scope: Mapping[str, Any], key: str, kinds: Sequence[str], count: int) -> list[int]:
    groups = scope.get(key)
    if isinstance(groups, Unreadable):
        raise InputError(
            f"{key} may mark disturbances or sensors, and cannot be read: {groups.reason}"
        )
    found: list[int] = []
    for name, value in groups.items() if isinstance(groups, Mapping) else ():
        if bare(str(name)).removesuffix("s") in kinds and not is_absent(value):
            numbers = [k for row in exact_matrix(value, f"{key}.{name}") for k in row]
            if not all(k in range(1, count + 1) for k in numbers):
                raise InputError(f"{key}.{name} must hold whole numbers from 1 to {count}")
            found += [int(k) - 1 for k in numbers]
    return found
