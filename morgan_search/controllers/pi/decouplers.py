"""Pairings, and for each the decouplers that can be built."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, permutations
from math import comb

import numpy as np

from morgan_search.controllers.pi.blocks import added, element_response
from morgan_search.controllers.pi.fitting import lead_lag
from morgan_search.controllers.pi.process import Process
from morgan_search.controllers.pi.table import Element, Loop, PiTable, Source, rounded
from morgan_search.lti.system import Array, ComplexArray

_MOST_CHOICES = 200  # of inputs, among which the best conditioned are looked for
_CHOICES = 3  # of inputs, that are tried
_FEW_INPUTS = 3  # for which every pairing is tried
_NEGLIGIBLE = 1e-4  # in moves for a move: an element this small is left out
_SINGULAR = 1e-6
_CLOSE = 0.04  # of a loop's response time
_MOST_SHIFT = 40  # samples, since each is a state
_SHIFTS = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1])  # of a loop's response time


def relative_gains(gains: Array) -> Array:
    """The relative gain array."""
    return np.asarray(gains * np.linalg.pinv(gains).T)


def pairings(process: Process) -> list[tuple[int, ...]]:
    """An input for each output: by the relative gains, and by the quickest and largest effects."""
    from scipy.optimize import linear_sum_assignment

    gains, (_, lags, late) = process.scaled_gains, np.moveaxis(np.array(process.lags), 2, 0)
    typical, found = np.median(late[gains != 0]) + np.median(lags[gains != 0]) / 10, []
    for chosen in _choices(gains):
        relative = relative_gains(gains[:, chosen])
        costs = [abs(np.log(abs(relative) + _SINGULAR)) + 10 * (relative < _SINGULAR)]
        # The size of an element at a real s is that of its response up to about the time 1/s.
        for s in np.array([0.3, 30]) / (typical + process.period):
            sizes = np.log((abs(gains) + _SINGULAR**2) / (1 + lags * s)) - late * s
            costs.append((1e9 * (gains == 0) - sizes)[:, chosen])
        # Only the least sum of dead times can be made causal.
        costs.append(process.dead_times[:, chosen] / process.period + costs[1] / 1e3)
        found += [tuple(chosen[k] for k in linear_sum_assignment(cost)[1]) for cost in costs]
    if process.inputs <= _FEW_INPUTS:
        found += permutations(range(process.inputs), process.m)
    return [p for p in dict.fromkeys(found) if gains[range(len(p)), p].all()]


def _choices(gains: Array) -> list[list[int]]:
    """Sets of as many inputs as there are outputs."""
    from scipy.linalg import qr

    m, inputs = gains.shape
    sets = [sorted(map(int, qr(gains, pivoting=True)[2][:m]))]
    if comb(inputs, m) <= _MOST_CHOICES:
        sets = list(map(list, combinations(range(inputs), m)))
    least = [np.linalg.svd(gains[:, chosen])[1][-1] for chosen in sets]
    return [sets[k] for k in np.argsort(least)[::-1][:_CHOICES] if least[k] > max(least) / 10]


def _least_additions(needs: Array) -> Array:
    """The least x ≥ 0 with x[k] − x[i] ≥ needs[i, k], or within the least shortfall that works."""
    m = len(needs)
    walks, shortfall = needs, 0.0
    for length in range(1, m + 1):  # what a cycle needs in all, no addition can give
        shortfall = max(shortfall, np.diag(walks).max() / length)
        walks = (walks[:, :, None] + needs).max(axis=1)
    extra = np.zeros(m)
    for _ in range(m):
        extra = np.maximum(extra, (extra[:, None] + needs - shortfall).max(axis=0))
    return extra


def _untuned(process: Process, pairing: Sequence[int]) -> PiTable:
    relative = relative_gains(process.scaled_gains).round(3) + 0.0
    return PiTable(
        "inverted",
        process.period,
        tuple(Loop(j, 1, 1, 1, 1) for j in pairing),
        (),
        tuple(map(tuple, np.eye(process.inputs)[list(pairing)].tolist())),
        tuple(map(tuple, relative.tolist())),
    )


def inverted(process: Process, pairing: Sequence[int]) -> Iterator[PiTable]:
    """With the least dead times and lags that make every quotient causal and proper; then without.

    A quotient that is not gets the nearest element that is.
    """
    columns, period = list(pairing), process.period
    absent, late = np.where(process.gains[:, columns], 0, -np.inf), process.dead_times[:, columns]
    samples = _least_additions(np.diag(late)[:, None] - late + absent) / period
    times = tuple(rounded(k * period, 12) for k in np.ceil(samples - 0.25))

    # How many more poles than zeros each element has shows in its last slope.
    ends = np.log(abs(process.values[[-3, -1]][:, :, columns]) + np.finfo(float).tiny)
    degrees = ((ends[0] - ends[1]) / np.log(process.coarse[-1] / process.coarse[-3])).round()
    needs = np.diag(degrees)[:, None] - degrees + absent
    second = np.array([_second_lag(process, i, j, degrees[i, i]) for i, j in enumerate(pairing)])
    lags = tuple(
        rounded(second[needs[:, k] > 0].max(initial=0), 2) if lacks > 0.5 else 0.0
        for k, lacks in enumerate(_least_additions(needs))
    )
    none, plain = (0.0,) * process.m, _untuned(process, pairing)
    for extra in dict.fromkeys([(times, lags), (times, none), (none, none)]):
        loops = tuple(
            loop._replace(added_dead_time=time, added_lag=lag)
            for loop, time, lag in zip(plain.loops, *extra, strict=True)
        )
        yield replace(plain, loops=loops, elements=tuple(_quotients(process, loops)))


def _second_lag(process: Process, i: int, j: int, degree: float) -> float:
    """The shorter lag of an element, from its first phase and its last size, if it has two."""
    omega, shape = process.coarse, process.values[:, i, j] / process.gains[i, j]
    half = (-np.angle(shape[1]) / omega[1] - process.dead_times[i, j]) / 2
    product = (1 / abs(shape[-1])) ** (2 / max(degree, 2)) / omega[-1] ** 2
    return max(0.0, float(half - np.sqrt(max(half**2 - product, 0))))


def _quotients(process: Process, loops: Sequence[Loop]) -> Iterator[Element]:
    """From each paired input to the demand for each other one."""
    pairing, s = [loop.input for loop in loops], 1j * process.coarse[:, None]
    times, lags = np.array([(loop.added_dead_time, loop.added_lag) for loop in loops]).T
    seen = process.values[:, :, pairing] * (np.exp(-s * times) / (1 + s * lags))[:, None]
    late = process.dead_times[:, pairing] + times
    for i, k in permutations(range(process.m), 2):
        place: tuple[int, Source, int] = pairing[i], "demand", pairing[k]
        target, both = -seen[:, i, k] / seen[:, i, i], _response_times(process, pairing, i, k)
        for element in _fitted(process, place, target, late[i, k] - late[i, i], both):
            # The applied input serves wherever it is there in time.
            spare = rounded(element.dead_time - times[k], 12)
            early = lags[k] or spare < process.period / 2
            yield element if early else element._replace(source="applied", dead_time=spare)


def _response_times(process: Process, pairing: Sequence[int], *loops: int) -> list[float]:
    """Roughly how quick these loops will be."""
    return [process.response_time(i, pairing[i]) for i in loops]


def _fitted(
    process: Process,
    place: tuple[int, Source, int],
    target: ComplexArray,
    dead_time: float,
    times: Sequence[float],
) -> Iterator[Element]:
    """The element, if any is needed, that is nearest to the target where the loops respond."""
    omega, period, gain = process.coarse, process.period, float(target[0].real)
    if not gain:
        return
    weights = np.sqrt(omega) / np.prod([abs(1 + 1j * omega * time) for time in times], axis=0)
    # An input is known only once its sample is over.
    least = int(place[1] == "demand")
    shifts = np.concatenate([_SHIFTS, -_SHIFTS]) * min(max(times), _MOST_SHIFT * period)
    whole = np.round((dead_time + shifts) / period).clip(least) * period
    # Where rounding the dead time matters little, the lead and lag stay those of the quotient.
    whole[(whole == whole[0]) & (abs(whole - dead_time) < _CLOSE * min(times))] = dead_time
    lead, lag, late = lead_lag(target / gain, omega, weights, np.unique(whole))
    lead, lag = (rounded(time, 3) * (time > period / 4) for time in (lead, lag))
    if abs(lead - lag) <= 0.01 * lag:
        lead = lag = 0
    yield Element(
        *place, rounded(gain), lead, lag, rounded(max(round(late / period), least) * period, 12)
    )


def forward(process: Process, pairing: Sequence[int]) -> Iterator[PiTable]:
    """Each PI moves its own input, and the others so that the other outputs stay where they are.

    The static decoupler does that with gains alone. Both use spare inputs.
    """
    scales, rows, columns = process.moves, np.arange(process.m), list(pairing)
    values = process.values[:, :, : process.inputs] * scales
    inverse = np.linalg.pinv(values / abs(values).max(axis=2, keepdims=True))
    own = inverse[:, columns, rows]
    if (abs(own[0]) < _SINGULAR * abs(inverse[0]).max(axis=0)).any():
        return
    shares: ComplexArray = np.asarray(inverse / own[:, None])
    shares[0] = np.where(abs(shares[0]) > _NEGLIGIBLE, shares[0].real, 0)
    weights = scales[columns, None] * np.linalg.pinv(shares[0].real) / scales
    plain = replace(
        _untuned(process, pairing), tracking=tuple(tuple(map(rounded, row)) for row in weights)
    )
    targets, times = (
        shares * scales[:, None] / scales[columns],
        _response_times(process, pairing, *rows),
    )
    elements = [
        element
        for j, i in np.ndindex(process.inputs, process.m)
        if j != pairing[i]
        for element in _fitted(process, (j, "pi", i), targets[:, j, i], 0, [times[i], max(times)])
    ]
    yield replace(plain, decoupler="forward", elements=tuple(elements))
    gains = tuple(Element(*element[:4]) for element in elements)
    yield replace(plain, decoupler="static", elements=gains)


def responses(table: PiTable, z: ComplexArray) -> tuple[ComplexArray, dict[Source, ComplexArray]]:
    """From each demand to its u; and by their source, from the elements to the demands."""
    inputs = len(table.tracking[0])
    behind = np.ones((len(z), 1, inputs), dtype=complex)
    kinds: dict[Source, int] = {"applied": inputs, "demand": inputs, "pi": len(table.loops)}
    found = {kind: np.zeros((len(z), inputs, size), dtype=complex) for kind, size in kinds.items()}
    for i, loop in enumerate(table.loops):
        behind[:, 0, loop.input] = element_response(added(loop), table.period, z)
        found["pi"][:, loop.input, i] = 1
    for e in table.elements:
        found[e.source][:, e.input, e.place] += element_response(e, table.period, z)
    return behind, found


def with_feedforward(process: Process, table: PiTable, measured: Sequence[int]) -> PiTable:
    """With an element from each of these disturbances to each demand that can cancel it."""
    pairing = [loop.input for loop in table.loops]
    behind, _ = responses(table, np.exp(1j * process.coarse * table.period))
    scales = process.moves * (np.any(table.tracking, axis=0))
    values = process.values[:, :, : process.inputs] * scales
    sizes = abs(values).max(axis=2, keepdims=True)
    wanted = -scales[:, None] * np.linalg.pinv(values / sizes) @ (process.values / sizes)
    if table.decoupler == "inverted":  # its elements pass each demand on, so each loop acts alone
        wanted[:, pairing] = -process.values / process.values[:, range(process.m), pairing, None]
    targets, elements = wanted / behind.swapaxes(1, 2), list(table.elements)
    for place, k in enumerate(process.inputs + k for k in measured):
        for j in np.flatnonzero(scales).tolist():
            i = pairing.index(j) if j in pairing else int(abs(process.scaled_gains[:, j]).argmax())
            target, times = targets[:, j, k], _response_times(process, pairing, i, i)
            if _SINGULAR * abs(target).max() < abs(target[0].real) < 10 * abs(target[1]):
                late = process.dead_times[i, k] - process.dead_times[i, j]
                late -= table.loops[i].added_dead_time
                elements += _fitted(process, (j, "disturbance", place), target, late, times)
    return replace(table, elements=tuple(elements))
