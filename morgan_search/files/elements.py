"""A transfer matrix that a workspace only holds entry by entry, as G11, G12, G21 and G22."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import product
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.candidates import Candidate, find_candidates
from morgan_search.files.names import suggests_other
from morgan_search.files.systems import model_of, transfer_matrix
from morgan_search.files.variables import COMPUTED, Origin, System, Variables
from morgan_search.model.entries import Unreadable, exact_matrix
from morgan_search.model.transfer import TransferFunction, TransferMatrix

_ENTRY = re.compile(r"(.*[^\d_])_?([1-9])_?([1-9])(\D*)")


def from_entries(variables: Variables, found: list[Candidate]) -> list[Candidate]:
    """A model for each full set of entries that no other model of its size puts together."""
    grids: dict[str, dict[tuple[int, ...], str]] = defaultdict(dict)
    for name in variables:
        if match := _ENTRY.fullmatch(name):
            grids[match[1] + match[4]][int(match[2]), int(match[3])] = name
    models: list[Candidate] = []
    taken: set[str] = set()
    for stem, grid in grids.items():
        m, width = map(max, zip(*grid, strict=True))
        values = [variables[name] for name in grid.values()]
        if min(m, width) < 2 or len(grid) < m * width or stem in variables:
            continue
        if not any(isinstance(value, System) for value in values):
            continue
        if any(_holds(variables, model, grid) for model in found if model.multivariable):
            continue
        sources = [variables.origins.get(name, Origin()) for name in grid.values()]
        if any(origin.sources & taken for origin in sources):  # a decoupler for the one before
            continue
        taken |= {*grid.values()}
        variables.origins[stem] = Origin(
            frozenset(grid.values()).union(*(origin.sources for origin in sources)),
            True,
            frozenset().union(*(origin.calls for origin in sources)),
            (
                f"{grid[1, 1]} to {grid[m, width]} are taken for the entries of one model {stem}, "
                "with the output first.",
                *(note for origin in sources for note in origin.notes),
            ),
        )
        places = product(range(1, m + 1), range(1, width + 1))
        try:
            variables[stem] = _joined({grid[k]: variables[grid[k]] for k in places}, width)
            models += find_candidates(stem, variables[stem])
        except InputError as error:
            variables[stem] = Unreadable(str(error))
            variables.unread_models.append(stem)
    return models


def _holds(variables: Variables, model: Candidate, grid: dict[tuple[int, ...], str]) -> bool:
    """Whether the entries went into the model, or were taken out of it."""
    origins, name = variables.origins, model.variables[0]
    if not origins:  # a saved workspace does not tell
        return True
    if any(name in origins.get(entry, Origin()).sources for entry in grid.values()):
        return True
    return {*grid.values()} <= origins.get(name, Origin()).sources and not suggests_other(name)


def _joined(entries: dict[str, Any], width: int) -> System:
    models = [_entry(name, value) for name, value in entries.items()]
    periods = {model.dt for model in models if not model.is_static} or {0}
    if len(periods) > 1 or any(model.shape != (1, 1) for model in models):
        raise InputError("its entries are not single transfer functions with one sample time")
    flat, [dt] = [model.rows[0][0] for model in models], periods
    whole = TransferMatrix.of((flat[k : k + width] for k in range(0, len(flat), width)), dt)
    return System({COMPUTED: replace(whole, rounded=any(m.rounded for m in models)), "Ts": dt})


def _entry(name: str, value: Any) -> TransferMatrix:
    if isinstance(value, System):
        return transfer_matrix(model_of(value))
    gains = exact_matrix(value, name)
    return TransferMatrix.of([TransferFunction.ratio([gain]) for gain in row] for row in gains)
