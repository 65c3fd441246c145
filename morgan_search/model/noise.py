"""Entries that look like rounding noise. They are reported, and removed only on request.

An entry is negligible when it is tiny beside the largest of both its row and its column of
[A B; C D], and no choice of units for the states, inputs and outputs accounts for that.
"""

import math
from dataclasses import replace
from fractions import Fraction
from statistics import median
from typing import Any

from morgan_search.algebra.rationals import to_float
from morgan_search.errors import InputError
from morgan_search.model.matrices import divided
from morgan_search.model.parameters.values import values_needed
from morgan_search.model.plant import Plant, amended
from morgan_search.model.state_space import StateSpace
from morgan_search.model.units import Entry, UnitFit, nonzero_entries

NOISE = 1e-13
"""What rounding leaves of a zero after a short computation in doubles, relative to its terms."""


def negligible_entries(plant: Plant, tolerance: float = NOISE) -> list[Entry]:
    """The entries that are below `tolerance`, relative to their row and column, in any units."""
    entries, cut = nonzero_entries(plant), math.log10(tolerance)
    largest = max((e.size for e in entries), default=0)
    if all(e.size > largest + cut for e in entries):
        return []
    typical = median(e.size for e in entries if e.size > largest + cut)
    # sI − A has a diagonal even where A has none.
    rows, columns = (dict.fromkeys(range(plant.n_states), typical) for _ in range(2))
    for e in entries:
        rows[e.target] = max(rows.get(e.target, e.size), e.size)
        columns[e.source] = max(columns.get(e.source, e.size), e.size)
    tiny, rest = list[Entry](), list[Entry]()
    for e in entries:
        (tiny if e.size <= min(rows[e.target], columns[e.source]) + cut else rest).append(e)
    fit = UnitFit(plant, rest)
    # Where the others leave an entry's units open, odd units would have shown in them too.
    is_even = min(e.size for e in rest) > largest + cut / 2
    return [e for e in tiny if (is_even if (left := fit.residual(e)) is None else left < cut / 2)]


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
    if plant.parameters:
        raise values_needed(plant.parameters, "--tolerance")
    if plant.original and plant.delays_kept:
        return _with_clean_original(plant, StateSpace.from_data(plant.original), tolerance)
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
    return replace(plant, **matrices, notes=(*plant.notes, note), parametric=None)


def _with_clean_original(plant: Plant, model: StateSpace, tolerance: float) -> Plant:
    """Where delays are kept, the true model is the one to clean."""
    if not model.A.height:
        return plant
    cleaned = clean(Plant(*model.rows()), tolerance)
    model = replace(cleaned.whole(), dt=model.dt, delays=model.delays, rounded=model.rounded)
    matrices = divided(model.without_delays().rows(), plant.n_inputs, plant.n_outputs)
    return amended(plant, **matrices, original=model.as_data(), notes=plant.notes + cleaned.notes)
