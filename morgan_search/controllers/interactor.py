"""The structure at infinity, by Silverman's algorithm with orthogonal steps.

Outputs are differentiated and combined until m combinations depend on the inputs independently.
Each step asks whether a number is zero, which rounding has blurred. So perturbed copies of the
model go through the same arithmetic, and a number counts as zero unless it stands out from their
spread. Each size of perturbation gives a guess; measuring the loop shows which one is right.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from morgan_search.controllers.model import Model
from morgan_search.controllers.rationale import NeglectedInput
from morgan_search.deadline import checkpoint
from morgan_search.lti.system import Array

_ERRORS = (1e-14, 1e-12, 1e-10, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3)
_COPIES = 3
_STANDS_OUT = 3


@dataclass(frozen=True, eq=False)
class Interactor:
    """Two identities that hold along every trajectory: Tx = t(s)y and Cx + Du = p(s)y.

    T and D have orthonormal rows, and D has m of them. The polynomial matrices t and p are arrays
    of coefficients, the constant one first.
    """

    T: Array
    t: Array
    C: Array
    D: Array
    p: Array
    essential_orders: tuple[int, ...]
    """The column degrees of p: the least relative degree that each channel can have."""
    neglected: tuple[NeglectedInput, ...]

    @property
    def integrators(self) -> int:
        """How many states the controller needs to make the decoupling matrix regular."""
        return sum(self.essential_orders) - len(self.T)


def _significant(values: Array) -> NDArray[np.bool_]:
    """Which entries stand out. The first axis holds the model, and then its copies."""
    return np.asarray(abs(values[0]) > _STANDS_OUT * abs(values[1:] - values[0]).max(axis=0))


def _pivot(rows: Array, basis: Array, part: slice) -> tuple[Array, Array, bool]:
    """Reduce the rows by the basis, and move the largest to it if any is significant in `part`."""
    for _ in range(2):
        rows = rows - rows[..., part] @ basis[..., part].swapaxes(1, 2) @ basis
    sizes = np.linalg.norm(rows[..., part], axis=2)
    candidates = sizes[0] * _significant(rows[..., part]).any(axis=1)
    if not candidates.any() or basis.shape[1] == part.stop - part.start:
        return rows, basis, False
    k = int(candidates.argmax())
    unit = rows[:, [k]] / sizes[:, [k], None]
    return np.delete(rows, k, axis=1), np.concatenate([basis, unit], axis=1), True


def _degrees(polynomials: Array, m: int) -> list[int]:
    """For each output, its highest significant derivative in any of the rows, or −1."""
    present = _significant(polynomials).any(axis=0).reshape(-1, m)
    return [int(np.flatnonzero(column).max(initial=-1)) for column in present.T]


def _interactor(systems: Array, n: int) -> Interactor | None:
    """From copies of [A B; C D]. A row [c d q] states that cx + du = q(s)y."""
    copies, m, width = len(systems), systems.shape[1] - n, systems.shape[2]
    states, inputs = slice(0, n), slice(n, width)
    rows = np.concatenate([systems[:, n:], np.tile(np.eye(m), (copies, 1, 1))], axis=2)
    top = lower = rows[:, :0]
    neglected, reference = [], max(float(np.linalg.norm(systems[0, n:, inputs], 2)), 1.0)
    while True:
        checkpoint()
        found = True
        while found and rows.shape[1]:
            rows, top, found = _pivot(rows, top, inputs)
        if not (pending := rows.shape[1]):
            break
        for row in rows.swapaxes(0, 1):
            if size := float(np.linalg.norm(row[0, inputs]) / reference):
                degrees = _degrees(row[:, None, width:], m)
                highest = tuple((i, r) for i, r in enumerate(degrees) if r == max(degrees))
                neglected.append(NeglectedInput(highest, size))
        rows[..., inputs] = 0
        for _ in range(pending):
            rows, lower, found = _pivot(rows, lower, states)
            if not found:  # the outputs depend on each other, to this accuracy
                return None
        new = lower[:, -pending:]
        times_s = np.pad(new[..., width:], ((0, 0), (0, 0), (m, 0)))
        rows = np.concatenate([new[..., states] @ systems[:, :n], times_s], axis=2)
        reference = float(np.linalg.norm(systems[0, :n, inputs], 2))
        top, lower = (np.pad(M, ((0, 0), (0, 0), (0, m))) for M in (top, lower))

    orders = np.array(_degrees(top[..., width:], m))
    if orders.min() < 0 or orders.sum() < lower.shape[1]:
        return None
    powers = (top.shape[2] - width) // m
    t, p = (M[0, :, width:].reshape(-1, powers, m).swapaxes(0, 1) for M in (lower, top))
    power = np.arange(powers)[:, None, None]
    return Interactor(
        lower[0, :, states],
        t * (power < orders),
        top[0, :, states],
        top[0, :, inputs],
        p * (power <= orders),
        tuple(map(int, orders)),
        tuple(neglected),
    )


def guesses(model: Model, seed: int) -> Iterator[Interactor]:
    """The different structures that the model may have, the most literal first.

    An entry's error is taken relative to the entry, as printing leaves it, and relative to its row
    and column, as a computation does.
    """
    n, system = len(model.A), np.block([[model.A, model.B], [model.C, model.D]])
    stored, speeds = abs(system), np.ones((len(system), 1))
    speeds[:n] = np.linalg.norm(system[:n]) / np.sqrt(n) or 1  # so that no unit of time is favoured
    sizes = stored / speeds
    stored[:n, :n] = abs(model.A + np.eye(n) * model.discrete)
    nearby = speeds * np.minimum.outer(sizes.max(axis=1), sizes.max(axis=0))
    noise = np.random.default_rng(abs(seed)).normal(size=(_COPIES + 1, *system.shape))
    noise[0] = 0
    seen = set()
    for error in _ERRORS:
        for scale in (stored, np.maximum(stored, nearby)):
            guess = _interactor(system + error * scale * noise, n)
            if guess and (key := (len(guess.T), guess.essential_orders)) not in seen:
                seen.add(key)
                yield guess
