"""A plant and a controller joined into one system, in which delays stay delays.

Here a column with a delay reads the output of the same system that has its name.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from morgan_search.lti.system import Array, System, bus

_FEWEST_FOLDED = 32  # fewer delay states cost little, and leave the loop its poles
_SCHUR_WORK = 0.05  # of n³, as the share of the Schur form that falls on one frequency


class Sizes(NamedTuple):
    """How many signals of each kind a loop has."""

    outputs: int
    inputs: int
    measurements: int
    disturbances: int
    feedforward: tuple[int, ...]
    """The positions of the disturbances that the controller measures."""


def _worth_folding(lengths: NDArray[np.intp], signals: int) -> NDArray[np.bool_]:
    """The longest lines, as far as that saves work. Each costs a further row at every frequency."""
    order, count = np.argsort(-lengths, kind="stable"), np.arange(len(lengths) + 1.0)
    n = len(lengths) - np.r_[0, np.cumsum(lengths[order])].astype(float)
    work = (signals + count) * n * (n + 4 * count) * (1 + count / signals) + _SCHUR_WORK * n**3
    return np.isin(np.arange(len(lengths)), order[: work.argmin()])


def folded(system: System, prefix: str) -> System:
    """The system with delays in place of its shift registers: the states that only copy another."""
    (A, B, C, D), n = system, len(system.A)
    if not system.discrete or n < _FEWEST_FOLDED:
        return system
    filled = A != 0
    parent, place = filled.argmax(axis=1), np.arange(n)
    copies = (filled.sum(axis=1) == 1) & (A[place, parent] == 1) & ~B.any(axis=1)
    # Follow each copy back to its head, in steps that double. A ring has none.
    head, lag = np.where(copies, parent, place), copies.astype(int)
    for _ in range(n.bit_length()):
        head, lag = head[head], lag + lag[head]
    copies &= ~copies[head]
    copies &= _worth_folding(np.bincount(head[copies], minlength=n), 2 * len(C))[head]
    if copies.sum() < _FEWEST_FOLDED:
        return system
    kept = np.flatnonzero(~copies)
    taps = np.flatnonzero(copies & (filled[kept].any(axis=0) | C.any(axis=0)))
    heads = np.unique(head[taps])
    return System(
        A[np.ix_(kept, kept)],
        np.hstack([B[kept], A[np.ix_(kept, taps)]]),
        np.vstack([C[:, kept], heads[:, None] == kept]),
        np.pad(np.hstack([D, C[:, taps]]), ((0, len(heads)), (0, 0))),
        system.dt,
        inputs=(*system.inputs, *(f"{prefix}[{k}]" for k in head[taps])),
        outputs=(*system.outputs, *(f"{prefix}[{k}]" for k in heads)),
        delays=(*system.lags, *lag[taps].tolist()),
    )


def selection(names: tuple[str, ...] | list[str], among: tuple[str, ...] | list[str]) -> Array:
    """The zeros and ones that give each of these signals from the others."""
    place = {name: k for k, name in enumerate(among)}
    found = np.array([place.get(name, -1) for name in names], dtype=int)
    return np.asarray(found[:, None] == np.arange(len(among)), dtype=float)


class _Columns(NamedTuple):
    """[B; D] of a system, apart for the columns with and without a delay."""

    now: Array
    now_names: list[str]
    late: Array
    late_names: list[str]
    lags: list[float]

    @staticmethod
    def of(system: System) -> "_Columns":
        both, lags = np.vstack([system.B, system.D]), np.array(system.lags, dtype=float)
        now, late = np.flatnonzero(lags == 0), np.flatnonzero((lags > 0) & both.any(axis=0))
        names = [[system.inputs[k] for k in some] for some in (now, late)]
        return _Columns(both[:, now], names[0], both[:, late], names[1], lags[late].tolist())

    def reading(self, names: tuple[str, ...]) -> Array:
        return self.now @ selection(self.now_names, names)


def joined(plant: System, controller: System, sizes: Sizes) -> System:
    """The closed loop. `LinAlgError` means that its direct paths have no solution.

    Its inputs are the references, a load at each of the plant's inputs, the disturbances, and a
    push on each of the plant's rates and outputs. Its outputs are y, the inputs with their loads,
    the plant's further outputs, and whatever else its delays read.
    """
    m, inputs, p, q, _ = sizes
    n, k, rows = len(plant.A), len(controller.A), len(plant.A) + len(plant.C)
    applied, disturbances = bus("applied", inputs), bus("disturbance", q)
    P, K = _Columns.of(plant), _Columns.of(controller)
    widths = n, k, m, inputs, q, rows, len(P.lags), len(K.lags)
    ends = np.cumsum(widths)
    x, w, r, load, d, push, plant_taps, own_taps = map(slice, ends - widths, ends)

    # The rates and outputs of both, first as they would be with nothing applied.
    of_plant, own = np.zeros((rows, ends[-1])), np.zeros((k + len(controller.C), ends[-1]))
    of_plant[:, x], of_plant[:, d] = np.vstack([plant.A, plant.C]), P.reading(disturbances)
    of_plant[:, push], of_plant[:, plant_taps] = np.eye(rows), P.late
    own[:, w], own[:, own_taps] = np.vstack([controller.A, controller.C]), K.late
    own[:, r], own[:, d] = K.reading(bus("reference", m)), K.reading(disturbances)
    z, u = slice(n + m, n + m + p), slice(k, k + inputs)
    own[u, load] = np.eye(inputs)
    sensed, driven = K.reading(bus("measured", p)), P.reading(applied)
    own += sensed @ of_plant[z]
    through = sensed @ driven[z]
    acting = np.linalg.solve(np.eye(inputs) - through[u], own[u])
    of_plant += driven @ acting
    own += through @ acting

    passed = np.eye(q, ends[-1], d.start)
    rates = np.vstack([of_plant[:n], own[:k]])
    signals = np.vstack([of_plant[n : n + m], acting, of_plant[z.stop :], own[u.stop :], passed])
    given = *bus("reference", m), *bus("load", inputs), *disturbances, *bus("push", rows)
    further = *plant.outputs[m + p :], *controller.outputs[inputs:], *disturbances
    return System(
        *(rates[:, : n + k], rates[:, n + k :], signals[:, : n + k], signals[:, n + k :]),
        dt=plant.dt,
        inputs=(*given, *P.late_names, *K.late_names),
        outputs=(*plant.outputs[:m], *applied, *further),
        delays=(*(0,) * len(given), *P.lags, *K.lags),
    )
