"""The units in which a plant's entries are most even, by least squares on their logarithms.

What is left of an entry after the fit does not depend on the units that the plant came in.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from morgan_search.algebra.rationals import log10
from morgan_search.model.plant import Plant


class Entry(NamedTuple):
    """A nonzero entry, as a link from one signal to another, with the logarithm of its size."""

    matrix: str
    row: int
    column: int
    target: int
    source: int
    size: float


def nonzero_entries(plant: Plant) -> list[Entry]:
    """The entries of A, B, C and D. The signals are numbered: states, inputs, then outputs."""
    n, first_output = plant.n_states, plant.n_states + plant.n_inputs
    offsets = {"A": (0, 0), "B": (0, n), "C": (first_output, 0), "D": (first_output, n)}
    return [
        Entry(name, i, j, i + rows, j + columns, log10(value))
        for name, (rows, columns) in offsets.items()
        for i, row in enumerate(getattr(plant, name))
        for j, value in enumerate(row)
        if value
    ]


def _unknowns(entry: Entry) -> tuple[tuple[int, int], ...]:
    """The units that scale an entry, with their signs. The last unit is that of time."""
    return (entry.target, 1), (entry.source, -1), (-1, int(entry.matrix in "AB"))


class UnitFit:
    """The logarithm of a unit for each signal, and for time."""

    def __init__(self, plant: Plant, entries: Sequence[Entry]) -> None:
        count = plant.n_states + plant.n_inputs + plant.n_outputs + 1
        normal, right = np.zeros((count, count)), np.zeros(count)
        for entry in entries:
            for i, sign in (unknowns := _unknowns(entry)):
                right[i] += sign * entry.size
                for j, other in unknowns:
                    normal[i, j] += sign * other
        values, vectors = np.linalg.eigh(normal)
        self._open = vectors[:, values < 1e-9]
        normal[-1, -1] += 1e-6  # where nothing fixes the unit of time, it stays
        self.units: list[float] = np.linalg.lstsq(normal, right, rcond=1e-12)[0].tolist()

    def residual(self, entry: Entry) -> float | None:
        """The logarithm of an entry in these units, or None if the fitted ones leave that open."""
        unknowns = _unknowns(entry)
        if np.linalg.norm(np.sum([sign * self._open[i] for i, sign in unknowns], axis=0)) > 1e-6:
            return None
        return float(entry.size - sum(sign * self.units[i] for i, sign in unknowns))
