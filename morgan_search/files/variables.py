"""What every reader yields: named values.

A value is a number, a text, a list or array of those, a mapping (a struct), or `Unreadable`.
"""

from dataclasses import dataclass
from typing import Any


class Variables(dict[str, Any]):
    """The named values of a workspace, with its reader's warnings."""

    def __init__(self, *values: Any) -> None:
        super().__init__(*values)
        self.notes: list[str] = []


class System(dict[str, Any]):
    """The properties of a state-space object, which states its own time base."""


class Temporary(System):
    """An object that a script made along the way. It only tells more about the same matrices."""


@dataclass(frozen=True)
class Step:
    """A variable named like a sample time, which a script uses for something other than A."""

    value: Any
