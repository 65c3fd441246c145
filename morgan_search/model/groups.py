"""Groups of outputs, for block decoupling."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from morgan_search.errors import InputError
from morgan_search.model.plant import Plant
from morgan_search.model.signals import positions

Groups = tuple[tuple[int, ...], ...]
"""A partition of the outputs, by their positions from 0. Reference j belongs with output j."""

GivenGroups = str | Sequence[str | int | Sequence[str | int]]


def read_groups(given: GivenGroups | None, plant: Plant) -> Groups | None:
    """The groups in `"1,2/3"` or `[[1, 2], [3]]`, sorted. Outputs are given as to `Plant.select`.

    >>> read_groups("y3/1-2", Plant([[0]], [[1]], [1, 1, 1]))
    ((0, 1), (2,))
    """
    if given is None:
        return None
    listed = _split(given, plant.outputs) if isinstance(given, str) else given
    if not isinstance(listed, Iterable):
        raise InputError("groups: give text such as '1,2/3', or lists such as [[1, 2], [3]]")
    try:
        groups = [positions(group or [], plant.outputs, "output") for group in _plain(listed)]
    except InputError as error:
        raise InputError(f"groups: {error}") from None
    counts = Counter(i for group in groups for i in group)
    for i, name in enumerate(plant.outputs):
        if counts[i] != 1:
            where = "more than one group" if counts[i] else "no group"
            raise InputError(f"groups: output {name!r} is in {where}; each must be in exactly one")
    return tuple(sorted(tuple(sorted(group)) for group in groups))


def singletons(count: int) -> Groups:
    """Each output by itself, which is Morgan's problem."""
    return tuple((i,) for i in range(count))


def _plain(groups: Iterable[object]) -> list[str | list[str]]:
    return [
        group
        if isinstance(group, str)
        else [str(output) for output in (group if isinstance(group, Iterable) else [group])]
        for group in groups
    ]


def _split(text: str, names: Sequence[str]) -> list[list[str]]:
    """A name such as `flow kg/s` may hold a separator itself."""
    known = "|".join(re.escape(name) for name in sorted(names, key=len, reverse=True))
    groups: list[list[str]] = [[]]
    for output, separator in re.findall(rf"\s*({known}|[^,/]*?)\s*([,/]|\Z)", text):
        if output:
            groups[-1].append(output)
        if separator == "/":
            groups.append([])
    return groups
