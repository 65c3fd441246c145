"""Python objects as named variables."""

from collections.abc import Mapping
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.variables import System
from morgan_search.model.entries import quoted


def object_variables(source: Any) -> Mapping[str, Any]:
    """The variables of a mapping, a tuple (A, B, C[, D]), or a state-space object."""
    if isinstance(source, Mapping):
        return source
    if isinstance(source, tuple | list):
        if len(source) not in (3, 4):
            raise InputError(f"a plant is (A, B, C) or (A, B, C, D), not {len(source)} items")
        return dict(zip("ABCD", source, strict=False))
    if not all(hasattr(source, letter) for letter in "ABCD"):
        advice = "; convert it to state space first" * hasattr(source, "poles")
        raise InputError(f"{quoted(source)} is not a plant or the name of a file{advice}")
    system = System({letter: getattr(source, letter) for letter in "ABCD"})
    system["dt"] = getattr(source, "dt", None)
    for kind in ("state", "input", "output"):
        system[f"{kind}s"] = getattr(source, f"{kind}_labels", None)
    name = getattr(source, "name", None)
    if isinstance(name, str) and not name.startswith("sys["):  # python-control's running number
        system["name"] = name
    return system
