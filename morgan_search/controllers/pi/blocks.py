"""The table as sampled blocks: the controller's parts, and their frequency responses."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from morgan_search.controllers.pi.table import Element, Loop, PiTable
from morgan_search.lti.system import ComplexArray, System, bus
from morgan_search.running.parts import Part, Sizes


def _root(time: float, period: float) -> float:
    return math.exp(-period / time) if time else 0.0


def _coefficients(element: Element, period: float) -> tuple[float, float, float, int]:
    """The direct gain, zero, pole and delay of direct · (z − zero) / (z − pole) · z^−delay."""
    zero, pole = _root(element.lead, period), _root(element.lag, period)
    return element.gain * (1 - pole) / (1 - zero), zero, pole, round(element.dead_time / period)


def element_response(element: Element, period: float, z: ComplexArray) -> ComplexArray:
    """That of the sampled element."""
    direct, zero, pole, delay = _coefficients(element, period)
    return np.asarray(direct * (z - zero) / (z - pole) / z**delay)


def added(loop: Loop) -> Element:
    """From the demand for the loop's input to u."""
    return Element(loop.input, "demand", loop.input, 1, 0, loop.added_lag, loop.added_dead_time)


def _sum_of(
    elements: Sequence[Element], reads: Sequence[str], writes: str, period: float
) -> System:
    direct, zero, pole, delays = np.array([_coefficients(e, period) for e in elements]).T
    lagging = np.flatnonzero(zero != pole)
    # Each state is its element's input behind the lag.
    A, B = np.diag(pole[lagging]), np.diag(1 - pole)[lagging]
    C = (direct * (pole - zero) / (1 - pole))[None, lagging]
    lags = tuple(map(int, delays)) if delays.any() else ()
    return System(A, B, C, direct[None], period, (), tuple(reads), (writes,), lags)


def parts_of(table: PiTable, sizes: Sizes, sensed: Sequence[int], dt: float | bool) -> list[Part]:
    """The table's law. `sensed` are the places of the outputs and then the disturbances."""
    m, period, measured = sizes.references, table.period, bus("measured", sizes.measured)
    gains, integral, weights, tracking = np.array([loop[1:5] for loop in table.loops]).T
    error, missed = np.kron([-1, 1], np.diag(gains)), np.kron([1, -1], table.tracking)
    B = period * np.hstack([error / integral[:, None], missed / tracking[:, None]])
    D = np.hstack([-np.diag(gains), np.diag(gains * weights), np.zeros(missed.shape)])
    reads = (*(measured[k] for k in sensed[:m]), *bus("reference", m), *sizes.applied, *sizes.u)
    ports = bus("integral", m), reads, bus("pi", m)
    parts = [Part("pi", System(np.eye(m), B, np.eye(m), D, dt, *ports))]

    late = {
        loop.input: added(loop) for loop in table.loops if loop.added_dead_time or loop.added_lag
    }
    signals = {
        "applied": sizes.applied,
        "demand": [f"demand[{j}]" if j in late else u for j, u in enumerate(sizes.u)],
        "pi": bus("pi", m),
        "disturbance": [measured[k] for k in sensed[m:]],
    }
    own = [Element(loop.input, "pi", i, 1) for i, loop in enumerate(table.loops)]
    for j, (demand, u) in enumerate(zip(signals["demand"], sizes.u, strict=True)):
        sums = {f"decoupler {j}": ([e for e in (*own, *table.elements) if e.input == j], demand)}
        sums |= {f"added {j}": ([late[j]], u)} if j in late else {}
        for name, (elements, writes) in sums.items():
            if elements:
                block = _sum_of(
                    elements, [signals[e.source][e.place] for e in elements], writes, period
                )
                parts.append(Part(name, replace(block, dt=dt)))
    return parts
