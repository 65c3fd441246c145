"""Entries that look like rounding noise. They are reported, and removed only on request.

An entry is negligible when it is tiny beside the largest of both its row and its column of
[A B; C D], and no choice of units for the states, inputs and outputs accounts for that.
"""

import math
from dataclasses import replace
from fractions import Fraction
from statistics import median
from typing import Any, NamedTuple

from morgan_search.algebra.rationals import log10, to_float
from morgan_search.errors import InputError
from morgan_search.model.plant import Plant

NOISE = 1e-13
"""What rounding leaves of a zero after a short computation in doubles, relative to its terms."""


class Entry(NamedTuple):
    """A nonzero entry, as a link from one signal to another, with the logarithm of its size."""

    matrix: str
    row: int
    column: int
    target: int
    source: int
    size: float


def _entries(plant: Plant) -> list[Entry]:
    """The signals are numbered: states, then inputs, then outputs."""
    n, first_output = plant.n_states, plant.n_states + plant.n_inputs
    offsets = {"A": (0, 0), "B": (0, n), "C": (first_output, 0), "D": (first_output, n)}
    return [
        Entry(name, i, j, i + rows, j + columns, log10(value))
        for name, (rows, columns) in offsets.items()
        for i, row in enumerate(getattr(plant, name))
        for j, value in enumerate(row)
        if value
    ]


def _beyond_units(tiny: list[Entry], rest: list[Entry], typical: float, cut: float) -> list[Entry]:
    """Those still tiny in the units that even out the other entries best."""
    import numpy as np
    from scipy.sparse.csgraph import connected_components, laplacian

    count = 1 + max(max(entry.target, entry.source) for entry in tiny + rest)
    links, pull = np.zeros((count, count)), np.zeros(count)
    for entry in rest:
        links[entry.target, entry.source] += 1
        pull[entry.target] += entry.size - typical
        pull[entry.source] -= entry.size - typical
    links += links.T
    unit = np.linalg.lstsq(laplacian(links), pull, rcond=1e-10)[0]
    part = connected_components(links)[1]

    def unexplained(entry: Entry) -> bool:
        if part[entry.target] != part[entry.source]:
            # Units could make a link between separate parts any size, but would show elsewhere.
            return bool(np.ptp([other.size for other in rest]) < -cut)
        return bool(entry.size - typical - unit[entry.target] + unit[entry.source] < cut)

    return [entry for entry in tiny if unexplained(entry)]


def negligible_entries(plant: Plant, tolerance: float = NOISE) -> list[Entry]:
    """The entries that are below `tolerance`, relative to their row and column, in any units."""
    entries, cut = _entries(plant), math.log10(tolerance)
    if not entries or min(e.size for e in entries) > max(e.size for e in entries) + cut:
        return []
    largest = max((e.size for e in entries if e.matrix == "A"), default=0)
    typical = median([e.size for e in entries if e.matrix == "A" and e.size > largest + cut] or [0])
    # sI − A has a diagonal even where A has none.
    rows, columns = (dict.fromkeys(range(plant.n_states), typical) for _ in range(2))
    for e in entries:
        rows[e.target] = max(rows.get(e.target, e.size), e.size)
        columns[e.source] = max(columns.get(e.source, e.size), e.size)
    tiny, rest = list[Entry](), list[Entry]()
    for e in entries:
        (tiny if e.size <= min(rows[e.target], columns[e.source]) + cut else rest).append(e)
    return _beyond_units(tiny, rest, typical, cut / 2) if tiny else []


def listed(plant: Plant, entries: list[Entry], most: int) -> str:
    """Entries by place and value, counted from 1."""
    words = [
        f"{e.matrix}({e.row + 1},{e.column + 1}) = "
        f"{to_float(getattr(plant, e.matrix)[e.row][e.column]):.3g}"
        for e in entries[:most]
    ]
    return ", ".join(words) + f" and {len(entries) - most:,} more" * (len(entries) > most)


def clean(plant: Plant, tolerance: float) -> Plant:
    """The plant with its negligible entries set to 0, and a note of what was changed."""
    if not (isinstance(tolerance, int | float) and 0 <= tolerance < 1):
        raise InputError(f"the tolerance must be at least 0 and below 1, not {tolerance!r}")
    entries = negligible_entries(plant, tolerance) if tolerance else []
    if not entries:
        return plant
    matrices: dict[str, Any] = {name: list(map(list, getattr(plant, name))) for name in "ABCD"}
    for entry in entries:
        matrices[entry.matrix][entry.row][entry.column] = Fraction(0)
    note = (
        f"The tolerance {tolerance:g} set {len(entries):,} "
        f"{'entry' if len(entries) == 1 else 'entries'} to zero: {listed(plant, entries, 40)}. "
        "The answer is for the plant so changed."
    )
    return replace(plant, **matrices, notes=(*plant.notes, note))
