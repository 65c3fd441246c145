"""Smaller plants that look like a given one."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import chain, combinations
from typing import Any

from morgan_search.algebra.matrix import QQ
from morgan_search.model.chains import as_chains, chain_matrices
from morgan_search.model.entries import Rows
from morgan_search.model.plant import Plant
from morgan_search.model.structure import Structure
from morgan_search.questions.problem import Problem
from morgan_search.questions.solving.static_feedback import Method
from morgan_search.search.findings import Verdict

_MATRICES = ("A", "B", "C", "D", "Bd", "Dd")
_MOST_STATES_FOR_PAIRS = 30  # the pairs of states are many, and each is tried in four ways


def size(plant: Plant) -> tuple[int, ...]:
    """Fewer states count first, then fewer signals, fewer nonzero entries, and simpler ones.

    Last, ascending chains come before any other form.
    """
    entries = [x for key in _MATRICES for row in getattr(plant, key) for x in row if x]
    signals = plant.n_inputs + plant.n_outputs + len(plant.disturbances)
    height = sum(2 * (abs(x.numerator) + x.denominator) + (x < 0) for x in entries)
    lengths = as_chains(plant.A, plant.B)
    tidy = lengths is not None and list(lengths) == sorted(lengths)
    return plant.n_states, signals, len(entries), height, not tidy


def shrunk(plant: Plant, fails: Callable[[Plant], bool], time_limit: float | None = None) -> Plant:
    """Take the first smaller plant on which the claim still fails, until there is none.

    A claim is often meant only for plants like those of its source. So a plant that is
    controllable, right invertible or decouplable stays so.
    """
    tried, kept = set(), _virtues(plant, time_limit)
    while True:
        for candidate in _candidates(plant):
            if size(candidate) < size(plant) and candidate not in tried:
                tried.add(candidate)
                if fails(candidate) and _virtues(candidate, time_limit) >= kept:
                    plant = candidate
                    break
        else:
            return plant


def _virtues(plant: Plant, time_limit: float | None) -> set[str]:
    problem = Problem(plant, time_limit=time_limit)
    found = {
        "controllable": sum(problem.structure.sigma) == plant.n_states,
        "right invertible": not problem.structure.obstacle,
        "decouplable": Method().verdict(problem) is Verdict.DECOUPLABLE,
    }
    return {name for name, holds in found.items() if holds}


def _candidates(plant: Plant) -> Iterator[Plant]:
    """The boldest steps come first."""
    return chain(
        _as_chains(plant),
        _with_fewer_signals(plant),
        _with_fewer_states(plant),
        _with_simpler_entries(plant),
        _with_two_states_fewer(plant),
    )


def _changed(plant: Plant, **matrices: Any) -> Plant:
    """Names and sensors are left behind, apart from which disturbances are measured."""
    given: dict[str, Any] = {key: getattr(plant, key) or None for key in _MATRICES} | matrices
    loads = given.pop("disturbances", plant.disturbances)
    measured = [name for name in plant.feedforward if name in loads]
    return Plant(**given, dt=plant.dt, disturbances=loads, feedforward=measured)


def _as_chains(plant: Plant) -> Iterator[Plant]:
    """The controllable part in Brunovský's form, which shows what no feedback can change."""
    form = Structure(plant).popov()
    entering = form.P.solve(QQ.matrix(plant.Bd)) if plant.Bd else None
    if sum(form.sigma) and (entering is not None or not plant.Bd):
        A, B = chain_matrices(form.sigma)
        C, D = form.C_r.fractions(), form.D_r.fractions()
        yield _changed(plant, A=A, B=B, C=C, D=D, Bd=entering and entering.fractions())


def _without(rows: Rows, row: int | None = None, column: int | None = None) -> Rows | None:
    kept = (
        tuple(x for j, x in enumerate(r) if j != column) for i, r in enumerate(rows) if i != row
    )
    return tuple(r for r in kept if r) or None


def _with_fewer_signals(plant: Plant) -> Iterator[Plant]:
    for i in range(plant.n_outputs * (plant.n_outputs > 1)):
        yield _changed(plant, **{key: _without(getattr(plant, key), i) for key in ("C", "D", "Dd")})
    for j in range(plant.n_inputs * (plant.n_inputs > 1)):
        yield _changed(plant, B=_without(plant.B, None, j), D=_without(plant.D, None, j))
    for j, name in enumerate(plant.disturbances if len(plant.disturbances) > 1 else ()):
        others = [other for other in plant.disturbances if other != name]
        Bd, Dd = _without(plant.Bd, None, j), _without(plant.Dd, None, j)
        yield _changed(plant, Bd=Bd, Dd=Dd, disturbances=others)


def _ways_to_remove(plant: Plant, k: int) -> Iterator[Plant]:
    """Delete a state, or put its derivative in its place, which shortens a chain.

    The outputs may follow that derivative or lose the state. None gains feedthrough.
    """
    rows = {key: getattr(plant, key) for key in ("A", "B", "C", "Bd")}
    bypassed = {
        key: tuple(
            tuple(x + gain[k] * y for x, y in zip(row, source[k], strict=True))
            for row, gain in zip(rows[key], plant.C if key == "C" else plant.A, strict=True)
        )
        for key in rows
        if (source := plant.A if key == "C" else rows[key])
    }
    for way in (bypassed, bypassed | {"C": plant.C}, {}):
        A, B, C, Bd = (rows | way).values()
        A, B, C, Bd = _without(A, k, k), _without(B, k), _without(C, None, k), _without(Bd, k)
        yield _changed(plant, A=A, B=B, C=C, Bd=Bd)


def _with_fewer_states(plant: Plant) -> Iterator[Plant]:
    for k in reversed(range(plant.n_states * (plant.n_states > 1))):
        yield from _ways_to_remove(plant, k)


def _with_two_states_fewer(plant: Plant) -> Iterator[Plant]:
    """Two chains may have to keep their difference in length."""
    if 2 < plant.n_states <= _MOST_STATES_FOR_PAIRS:
        for first, second in combinations(range(plant.n_states), 2):
            for smaller in dict.fromkeys(_ways_to_remove(plant, second)):
                yield from _ways_to_remove(smaller, first)


def _with_simpler_entries(plant: Plant) -> Iterator[Plant]:
    places = [
        (key, i, j, x)
        for key in _MATRICES
        for i, row in enumerate(getattr(plant, key))
        for j, x in enumerate(row)
        if x
    ]
    for simpler in (lambda x: 0, lambda x: 1, lambda x: -1, round, lambda x: int(x / 2), abs):
        for key, i, j, x in places:
            if (value := Fraction(simpler(x))) != x:
                rows = [list(row) for row in getattr(plant, key)]
                rows[i][j] = value
                yield _changed(plant, **{key: rows})
