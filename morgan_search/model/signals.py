"""The names of a model's signals, and which of them the user means."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from morgan_search.errors import InputError
from morgan_search.model.entries import quoted

Signals = Sequence[str | int] | None
"""Each a name, a number from 1, or a range `1-7`. One text may hold several, between commas."""

_LETTERS = {"states": "x", "inputs": "u", "outputs": "y", "disturbances": "d", "sensors": "s"}


class Roles(NamedTuple):
    """The positions of the signals in each role, among all inputs or all outputs of a model.

    `feedforward` are some of the `disturbances`. A sensor past the last output is a state.
    """

    inputs: Sequence[int]
    outputs: Sequence[int]
    disturbances: Sequence[int] = ()
    feedforward: Sequence[int] = ()
    sensors: Sequence[int] = ()


def printable(text: object) -> str:
    """Control characters would act on a terminal and cannot stand in XML."""
    return "".join(c if c.isprintable() else " " for c in str(text))


def checked_names(given: Sequence[str] | None, kind: str, count: int) -> tuple[str, ...]:
    """Names for the `states`, `inputs` or the like, with a default for each that is missing."""
    if given is None:
        given = [""] * count
    if isinstance(given, str):
        given = [given]
    if not isinstance(given, Sequence) or not all(isinstance(name, str) for name in given):
        raise InputError(f"'{kind}' must be a list of names")
    if len(given) != count:
        raise InputError(f"'{kind}' has {len(given)} names, but the plant has {count} {kind}")
    return tuple(printable(name) or f"{_LETTERS[kind]}{k + 1}" for k, name in enumerate(given))


def positions(wanted: Signals, names: tuple[str, ...], kind: str) -> list[int]:
    """Where the wanted signals stand among `names`. None stands for all of them."""
    if wanted is None:
        return list(range(len(names)))
    found: list[int] = []
    for signal in _listed(wanted, names):
        if not (matches := _find(signal, names, kind)):
            raise InputError(f"there is no {kind} {quoted(signal)}; give {_choices(names)}")
        found += matches
    return _each_once(found, names, kind)


def sensor_positions(
    wanted: Sequence[str | int], outputs: tuple[str, ...], states: tuple[str, ...]
) -> list[int]:
    """Where the sensors stand among the outputs and then the states. An output comes first."""
    found: list[int] = []
    for signal in _listed(wanted, outputs + states):
        # A sensor that the model already has may repeat an output, name and all.
        matches = [outputs.index(signal)] if signal in outputs else _find(signal, outputs, "output")
        if not matches or (signal in states and signal not in outputs):
            matches = [len(outputs) + k for k in _find(signal, states, "state")]
        if not matches:
            others = f", or for a state {_choices(states)}" if states else ""
            raise InputError(
                f"there is no sensor {quoted(signal)}; give for an output {_choices(outputs)}"
                + others
            )
        found += matches
    return _each_once(found, outputs + states, "sensor")


def measured_positions(
    wanted: Sequence[str | int], inputs: tuple[str, ...], disturbances: Sequence[int]
) -> list[int]:
    """Which `disturbances` are measured, in their order. Numbers count all of the `inputs`."""
    if not disturbances:
        raise InputError("--feedforward needs disturbances; name them with --disturbances")
    if list(_listed(wanted, inputs)) == ["all"] and "all" not in inputs:
        return list(disturbances)
    found: list[int] = []
    for signal in _listed(wanted, inputs):
        matches = _find(signal, inputs, "input")
        if not matches or not set(matches) <= set(disturbances):
            choices = ", ".join(f"{inputs[j]} (input {j + 1})" for j in disturbances[:12])
            raise InputError(
                f"there is no disturbance {quoted(signal)}; --feedforward takes all, or some of "
                f"{choices}"
            )
        found += matches
    return [j for j in disturbances if j in found]


def _listed(wanted: object, names: tuple[str, ...]) -> Iterator[str]:
    if isinstance(wanted, str):  # a name such as `y(1,2)` or `feed, hot` may hold a comma itself
        whole = sorted((name for name in names if "," in name), key=len, reverse=True)
        item = "|".join([*map(re.escape, whole), r"(?:\([^()]*\)|[^,])*"])
        wanted = re.findall(rf"\s*({item})\s*,", f"{wanted},")
    for signal in wanted if isinstance(wanted, Iterable) else [wanted]:
        yield str(signal).strip()


def _each_once(found: list[int], names: tuple[str, ...], kind: str) -> list[int]:
    if not found:
        raise InputError(f"no {kind} is selected")
    for k, count in Counter(found).items():
        if count > 1:
            raise InputError(f"{kind} {names[k]!r} is selected twice")
    return found


def _find(signal: str, names: tuple[str, ...], kind: str) -> Sequence[int]:
    matches = [k for k, name in enumerate(names) if name == signal] or [
        k for k, name in enumerate(names) if name.casefold() == signal.casefold()
    ]
    if len(matches) > 1:
        raise InputError(f"several {kind}s are named {quoted(signal)}; choose by number")
    return matches or members(signal, names) or _numbered(signal, len(names))


def members(vector: str, names: Sequence[str]) -> list[int]:
    """Where u(1), u(2) and so on stand, for the name u. python-control writes u[0], u[1]."""
    pattern = re.compile(re.escape(vector) + r"(\(\d+\)|\[\d+\])")
    return [k for k, name in enumerate(names) if pattern.fullmatch(name)]


def _numbered(signal: str, count: int) -> Sequence[int]:
    ends = signal.replace(":", "-").split("-")
    if len(ends) <= 2 and all(end.isdecimal() and len(end) < 9 for end in ends):
        first, last = int(ends[0]), int(ends[-1])
        if 1 <= first <= last <= count:
            return range(first - 1, last)
    return ()


def _choices(names: tuple[str, ...]) -> str:
    listed = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
    return f"a number from 1 to {len(names)} or a name ({listed})"
