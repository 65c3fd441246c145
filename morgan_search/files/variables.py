"""What every reader yields: named values.

A value is a number, a text, a list or array of those, a mapping (a struct), or `Unreadable`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

_PROPERTIES: dict[str, str] = {
    **{name.lower(): name for name in [*"ABCDE", "Ts", "Name"]},
    **dict.fromkeys(["statename", "stname"], "StateName"),
    **dict.fromkeys(["inputname", "inname", "u"], "InputName"),
    **dict.fromkeys(["outputname", "outname", "y"], "OutputName"),
    "tsam": "Ts",
}


def property_name(name: str) -> str:
    """One spelling for each property of a state-space object in MATLAB or Octave."""
    return _PROPERTIES.get(name.lower().rstrip("_"), name)


class Variables(dict[str, Any]):
    """The named values of a workspace, with its reader's warnings."""

    def __init__(self, *values: Any) -> None:
        super().__init__(*values)
        self.notes: list[str] = []


class System(dict[str, Any]):
    """The properties of a state-space object, which states its own time base."""

    def with_properties(self, properties: Iterable[tuple[str, Any]]) -> "System":
        """A copy in which these properties are set."""
        return System(self | {property_name(name): value for name, value in properties})


class Temporary(System):
    """An object that a script made along the way. It only tells more about the same matrices."""


@dataclass(frozen=True)
class Step:
    """A variable named like a sample time, which a script uses for something other than A."""

    value: Any
