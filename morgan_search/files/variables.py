"""What every reader yields: named values.

A value is a number, a text, a list or array of those, a mapping (a struct), or `Unreadable`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from morgan_search.model.entries import Unreadable

DESCRIPTIONS = (
    *("Name", "Notes", "Variable", "DisplayFormat", "TimeUnit", "UserData"),
    *("StateName", "StateUnit"),
    *(side + what for side in ("Input", "Output") for what in ("Name", "Unit", "Group")),
)
"""The properties of a model object that do not change the model."""

_NAMES = (*"ABCDE", "Ts", "InputDelay", "OutputDelay", "InternalDelay", "IODelay", *DESCRIPTIONS)
_PROPERTIES: dict[str, str] = {
    **{name.lower(): name for name in _NAMES},
    **dict.fromkeys(["inname", "u"], "InputName"),
    **dict.fromkeys(["outname", "y"], "OutputName"),
    **dict.fromkeys(["tfvar", "var"], "Variable"),
    "stname": "StateName",
    "ingroup": "InputGroup",
    "outgroup": "OutputGroup",
    "tsam": "Ts",
    "td": "InputDelay",
    "iodelaymatrix": "IODelay",
    "numerator": "num",
    "denominator": "den",
}


def property_name(name: str) -> str:
    """One form of each property of a model in MATLAB or Octave, which may be cut short."""
    key = name.lower().rstrip("_")
    longer = {known for full, known in _PROPERTIES.items() if full.startswith(key)}
    return _PROPERTIES.get(key) or (longer.pop() if len(longer) == 1 else name)


class Origin(NamedTuple):
    """How a script got the value of a variable."""

    sources: frozenset[str] = frozenset()
    """The variables that went into it, directly or not."""
    processed: bool = False
    """Whether it went through sampling, a connection of models, or the user's own function."""
    calls: frozenset[str] = frozenset()
    """The functions that went into it."""
    notes: tuple[str, ...] = ()
    """Warnings about how it was read, which matter if it is the plant."""
    turn: int = 0
    """How many assignments came before it."""


TUSTIN = "The states after Tustin's rule are not the plant's, and cannot be measured."
"""One of the `notes` of an `Origin`."""


class Variables(dict[str, Any]):
    """The named values of a workspace, with its reader's warnings."""

    def __init__(self, *values: Any) -> None:
        super().__init__(*values)
        self.notes: list[str] = []
        self.origins: dict[str, Origin] = {}
        self.unread_models: list[str] = []
        """The unreadable variables that a script makes as models."""
        self.plants: set[str] = set()
        self.controllers: set[str] = set()
        """The variables that a script uses as a plant, and as a controller."""


class System(dict[str, Any]):
    """The properties of a model object, which states its own time base.

    It holds A, B, C and D, or `num` and `den`, or under `COMPUTED` a model that a script computed.
    """

    notes: Sequence[str] = ()
    """Warnings, if the object is all that was read."""

    def with_properties(self, properties: Iterable[tuple[str, Any]]) -> "System":
        """A copy in which these properties are set."""
        return System(self | {property_name(name): value for name, value in properties})


COMPUTED = "computed model"


class Temporary(System):
    """An object that a script made along the way. It only tells more about the same matrices."""


@dataclass(frozen=True)
class Part(Unreadable):
    """A matrix of a model whose state coordinates MATLAB would choose in its own way."""

    system: System = field(compare=False)
    letter: str


@dataclass(frozen=True)
class Step:
    """A variable named like a sample time, which a script uses for something other than A."""

    value: Any


class Logical(list[Any]):
    """A matrix of zeros and ones that a script would use as a mask, and not as indices."""


class TableRows(list[Any]):
    """A matrix from a table, with warnings that apply if its rows or its columns are signals."""

    def __init__(
        self, rows: Iterable[Any], about_rows: list[str], about_columns: list[str]
    ) -> None:
        super().__init__(rows)
        self.about_rows, self.about_columns = about_rows, about_columns
