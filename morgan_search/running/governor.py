"""The reference governor: it keeps the plan within the limits by slowing the references.

The plan is decoupled for any reference, so this moves no other output. Its future inputs are linear
in its state and a constant reference, and each of them is a row here. At every sample the governed
reference moves toward the user's as far as the rows allow.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from morgan_search.deadline import checkpoint
from morgan_search.lti.connect import connect, delay_lines
from morgan_search.lti.system import Array, System, bus
from morgan_search.running.parts import Bounds, Indices, Sizes

SETTLED_SHARE = 0.98
"""Of a limit, for a settled input. The rest is the room in which the plan can turn back."""
MOVING_SHARE = 0.75
"""Of a rate, and of the room between a settled input and its limit. The feedback has the rest."""
APPROACH = 0.5
"""Of the room, for a move that does not fit whole. Taking it all makes the inputs chatter."""
LEAST_ROOM = 1e-4
"""Of a bound. Less counts as none, or rounding would decide when the plan leaves a corner."""
SMOOTHING = 1 / 16
"""The weight of the newest sample in what the feedback adds, so that noise uses up no room."""

_BETWEEN_ROWS = 0.01  # of a limit: how far the plan may stray between the samples that are kept
_MOST_MOVES = 30  # how many of the largest single moves of a reference are taken to add up
_LONGEST_HORIZON = 16_384  # samples; later ones are taken to lie between the last and the settled
_ROUNDING = 1e-10  # of a limit: an effect of the largest move that is a zero, rounded


class Governor(NamedTuple):
    """Row k predicts `rows[k] @ [state of the plan; taps; governed reference]`.

    `kinds[k]` is j for the settled value of input j, ℓ + j for a future value, and 2ℓ + j for a
    future change. The first ℓ rows are the settled values.
    """

    rows: Array
    kinds: Indices
    taps: tuple[tuple[str, int], ...]
    """The signals that it reads, each with its delay."""

    def govern(
        self, known: Array, governed: Array, wanted: Array, added: Array, bounds: Bounds
    ) -> Array:
        """The next governed reference. `added` is what the feedback adds to the planned input."""
        values = self.rows @ np.concatenate([known, governed])
        planned, slopes = values[: len(added)], self.rows[:, len(known) :]
        upper = _reach(bounds.high, bounds.move, planned, added)[self.kinds]
        lower = -_reach(-bounds.low, bounds.move, -planned, -added)[self.kinds]
        # All together first: in a corner of what the limits allow, none may be free to move alone.
        for chosen in (1, *np.eye(len(governed))):
            direction = chosen * (wanted - governed)
            if direction.any():
                slope = slopes @ direction
                bound = np.where(slope > 0, upper, lower)
                room = np.where(slope > 0, bound - values, values - bound)
                room[room < LEAST_ROOM * abs(bound)] = 0
                tight = room < abs(slope)
                share = APPROACH * (room[tight] / abs(slope[tight])).min() if tight.any() else 1
                governed, values = governed + share * direction, values + share * slope
        return governed


def added_to(planned: Array, asked: Array, applied: Array) -> Array:
    """What the feedback adds to the planned input, for a load or a model error.

    Only that counts which was both asked for and applied, so that an actuator that does not follow
    neither holds the plan up nor lets it run away.
    """
    nearest = planned.clip(np.minimum(asked, applied), np.maximum(asked, applied))
    return np.asarray(nearest - planned)


def _reach(limit: Array, move: Array, planned: Array, added: Array) -> Array:
    """The upper bound of each kind of row.

    Some room is always left, or a plan that a disturbance had pushed too far could not return.
    """
    room = np.maximum(limit - added - planned, (1 - SETTLED_SHARE) * limit)
    settled = SETTLED_SHARE * limit - added
    return np.concatenate([settled, planned + MOVING_SHARE * room, MOVING_SHARE * move])


def governor_of(plan: System, sizes: Sizes, bounds: Bounds) -> Governor:
    """The rows for this plan, without those that lie between their neighbours."""
    count, planned = sizes.inputs, bus("planned_input", sizes.inputs)
    changes, lags = bus("planned_change", count), (0,) * count + (1,) * count
    difference = System.gain(np.kron([1, -1], np.eye(count)), plan.dt, planned * 2, changes, lags)
    disturbances = [name for name in sizes.given[: sizes.measured] if name in plan.inputs]
    given = (*disturbances, *sizes.given[sizes.measured :])
    whole = connect([plan, difference], given, planned + changes)
    n, lines = len(whole.A), delay_lines([plan, difference])
    taps = [(name, lag + 1) for name, length in lines.items() for lag in range(length)]
    taps += [(name, 0) for name in disturbances]

    settled = whole.C @ np.linalg.solve(np.eye(n) - whole.A, whole.B) + whole.D
    ends = abs(np.array([bounds.low, bounds.high]))
    limits = np.concatenate([np.where(ends < np.inf, ends, 0).max(axis=0), bounds.move])
    weights = 1 / np.where(limits > 0, limits, np.inf)
    tails, moves = _tails(whole, settled, weights)
    kept = [set(_samples(tail)) if w else set() for tail, w in zip(tails, weights, strict=True)]
    rows, kinds = list(np.hstack([np.zeros((count, n)), settled[:count]])), list(range(count))
    horizon = 1 + max(set().union(*kept), default=0)
    for sample, predictions in enumerate(islice(_predictions(whole), horizon)):
        chosen = [k for k, samples in enumerate(kept) if sample in samples]
        rows += list(predictions[chosen])
        kinds += [count + k for k in chosen]

    table, weight = np.array(rows), np.concatenate([weights[:count], weights])[kinds]
    # A row at its bound would else block a reference that does not move it.
    table[:, n:][abs(table[:, n:]) * moves * weight[:, None] < _ROUNDING] = 0
    used = {k: tap for k, tap in enumerate(taps, len(plan.A)) if table[:, k].any()}
    columns = [*range(len(plan.A)), *used, *range(-sizes.references, 0)]
    return Governor(table[:, columns], np.array(kinds), tuple(used.values()))


def _predictions(system: System) -> Iterator[Array]:
    """The outputs 0, 1, 2, … samples ahead, from the state and constant inputs."""
    from scipy.sparse import csr_array

    backward, seen, total = csr_array(system.A.T), system.C, system.D
    while True:
        checkpoint()
        yield np.hstack([seen, total])
        seen, total = (backward @ seen.T).T, total + seen @ system.B


def _tails(system: System, settled: Array, weights: Array) -> tuple[Array, Array]:
    """The step responses less their settled values, by output, sample and input; and the steps.

    They are shares of the limits, for the largest step that a series of moves can make.
    """
    n, ahead = len(system.A), _predictions(system)
    steps = [rows[:, n:].copy() for rows in islice(ahead, 2 * n + 8)]
    while True:
        peaks = (abs(np.array(steps)).max(axis=0) * weights[:, None]).max(axis=0)
        sizes = np.maximum((abs(settled) * weights[:, None]).max(axis=0), peaks / _MOST_MOVES)
        moves = 1 / np.where(sizes > 0, sizes, 1)
        tails = (np.array(steps) - settled) * weights[:, None] * moves
        if abs(tails[len(tails) // 2 :]).max() < _BETWEEN_ROWS or len(steps) > _LONGEST_HORIZON / 2:
            return tails.swapaxes(0, 1), moves
        steps += [rows[:, n:].copy() for rows in islice(ahead, len(steps))]


def _samples(tail: Array) -> Iterator[int]:
    """Samples so close that the response is straight between them, whenever the step was made."""
    bends = abs(np.diff(tail, 2, axis=0)).sum(axis=1)
    later = np.maximum.accumulate(bends[::-1])[::-1]
    last, sample = np.flatnonzero(abs(tail).sum(axis=1) > _BETWEEN_ROWS).max(initial=0), 0
    while sample < min(last, len(later)):
        yield sample
        # A chord of length h misses a curve by at most h²/8 of its largest second difference.
        sample += max(1, int(np.sqrt(8 * _BETWEEN_ROWS / max(later[sample], _ROUNDING))))
    yield int(last)
