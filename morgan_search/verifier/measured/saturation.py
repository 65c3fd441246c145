"""The running controller on a plant whose inputs have limits, after a step in each reference."""

import math
from dataclasses import dataclass, replace

import numpy as np

from morgan_search.deadline import checkpoint
from morgan_search.lti.system import Array, System, bus
from morgan_search.model.controller import Controller
from morgan_search.model.requirements import InputLimits
from morgan_search.verifier.measured.controlled import ControlledLoop
from morgan_search.verifier.measured.frequency import same_group
from morgan_search.verifier.measured.plants import OFFSETS, LoopPlant
from morgan_search.verifier.measured.step_response import Responses, Stepper, first_look

ARRIVED = 0.02
"""A step is done when the output stays within this share of it."""

_NO_STEADY_INPUT = 1e-6  # of the input's peak gain: the plant integrates
_BEYOND = 1 + 1e-9  # rounding may put an input this far outside a limit
_AT_REST = 1e-3  # the share of a step by which the outputs may still move in the last third
_MOST_SAMPLES = 50_000
_LOST = 1e6  # steps; an output this far off will not come back
_NEWTON_STEPS, _CONSISTENT = 8, 1e-6


@dataclass(frozen=True)
class LimitedStep:
    """A step in one reference, with the inputs kept within their limits."""

    lowest: float
    highest: float
    """The range of the steps that the limits can hold."""
    limiting_input: int | None
    """The input, from 1, that ends that range in the direction of `step`."""
    step: float
    """The given one. If none was given, half of the largest, or else 1."""
    time: float
    """Until the output stays within 2% of the step. It is infinite if it never does."""
    coupling: float
    """The farthest that another output moves, over the step, both counted in steps."""
    input_beyond: int | None
    """An input, from 1, that left its limits. There must be none."""


def _range(loop: ControlledLoop, limits: InputLimits, j: int) -> tuple[Array, Array]:
    """For each input, the size of the step down, and up, at which it settles on a limit."""
    moves = loop.transfer[:, loop.u, j]
    steady = np.where(abs(moves[0]) > _NO_STEADY_INPUT * abs(moves).max(axis=0), moves[0].real, 0)
    low, high = abs(np.array(limits.low)), np.array(limits.high)
    down, up = np.where(steady > 0, low, high), np.where(steady > 0, high, low)
    down, up = (np.where(steady != 0, end / abs(steady), math.inf) for end in (down, up))
    return down, up


def _stepper(seen: System, inputs: int, q: int) -> Stepper:
    """The plant by itself. It passes its inputs on as outputs, which its delayed columns read."""
    given, late = (*bus("applied", inputs), *bus("disturbance", q)), np.flatnonzero(seen.lags)
    now = np.equal.outer(seen.inputs, given[:inputs]) * (np.array(seen.lags) == 0)[:, None]
    passed = np.pad(np.eye(inputs), ((0, q), (0, len(late))))
    B, D = (np.hstack([M @ now, M[:, late]]) for M in (seen.B, seen.D))
    return Stepper(
        replace(
            seen,
            B=B,
            C=np.pad(seen.C, ((0, len(given)), (0, 0))),
            D=np.vstack([D, passed]),
            inputs=(*given[:inputs], *(seen.inputs[k] for k in late)),
            outputs=(*seen.outputs, *given),
            delays=(*(0,) * inputs, *(seen.lags[k] for k in late)),
        ),
        runs=1,
    )


def simulated(
    loop: ControlledLoop,
    controller: Controller,
    j: int,
    step: float,
    other: LoopPlant | None = None,
    end: float | None = None,
) -> Responses:
    """`controller.start()` on the loop's plant or another, until all is at rest or time ends."""
    (m, inputs, p, q, feedforward), given = loop.sizes, other or loop.plant
    seen = given.between_samples(m) if given.is_held else given.seen
    plant, shown = _stepper(seen, inputs, q), m * len(OFFSETS) * given.is_held
    shown_rows = np.r_[:m, len(seen.C) - shown : len(seen.C)]
    D = np.hstack([plant.peek(unit[:, None])[len(seen.A) :] for unit in np.eye(inputs)])
    running, reference = controller.start(), step * np.eye(m)[j]
    direct = np.pad(D[m : m + p], ((0, len(feedforward)), (0, 0)))
    slope = np.eye(inputs) - controller.D[:, : len(direct)] @ direct
    measured, u = np.zeros(len(direct)), np.zeros(inputs)
    rows: list[Array] = []
    slowest = loop.response.lags.max(initial=0) + min(1 / loop.bandwidths[j], _MOST_SAMPLES)
    due = first_look(slowest)
    while len(rows) <= min(_MOST_SAMPLES, (end or math.inf) / given.unit):
        checkpoint()
        measured[:p] = plant.peek(np.zeros((inputs, 1)))[len(seen.A) + m :][:p, 0]
        for _ in range(_NEWTON_STEPS * bool(direct.any())):  # the input shows at once in a sensor
            before = running.memory.copy()
            change = np.linalg.solve(slope, running.step(measured + direct @ u, reference) - u)
            u, running.memory[:] = u + change, before
            if (abs(change) <= _CONSISTENT * abs(u)).all():
                break
        u = running.step(measured + direct @ u, reference)
        rows.append(np.concatenate([plant.step(u[:, None])[shown_rows, 0], u]))
        if len(rows) == due and not end:
            due = due * 5 // 4
            outputs = np.array(rows)[2 * len(rows) // 3 :, :m] / loop.steps * loop.steps[j] / step
            arrived = abs(outputs - np.eye(m)[j]).max() <= ARRIVED / 2
            rests = np.ptp(outputs, axis=0).max() <= _AT_REST * min(abs(outputs).max(), 1)
            if arrived or rests or not abs(outputs).max() < _LOST:
                break
    outputs, between, applied = np.split(np.array(rows)[:, :, None], [m, m + shown], axis=1)
    offsets = between.reshape(len(rows), -1, m, 1) if shown else None
    return Responses(np.arange(len(rows), dtype=float) * given.unit, outputs, applied, offsets)


def limited_step(
    loop: ControlledLoop, controller: Controller, limits: InputLimits, j: int
) -> LimitedStep:
    """What the limits allow of reference j, and what its step then does."""
    down, up = _range(loop, limits, j)
    if loop.requirements.steps:
        step = float(loop.steps[j])
    else:
        farther = up.min() if up.min() >= down.min() else -down.min()
        step = float(farther / 2 if 0 < abs(farther) < math.inf else math.copysign(1, farther))
    run = simulated(loop, controller, j, step)
    times, outputs, inputs = run.times, run.outputs[:, :, 0], run.inputs[:, :, 0]
    moves = abs(np.diff(inputs, axis=0, prepend=0)) / loop.plant.unit
    low, high, rates = (_BEYOND * np.array(each) for each in limits)
    beyond = np.flatnonzero(~((low <= inputs) & (inputs <= high) & (moves <= rates)).all(axis=0))
    # A reference of a group need not lead its own output to the step, but to its steady gain.
    own = same_group(len(loop.steps), loop.requirements.groups)[:, j]
    goal = loop.transfer[0, loop.y, j].real if own.sum() > 1 else np.eye(len(own))[j]
    errors = abs(outputs / step - goal) / loop.steps * loop.steps[j]
    last = np.flatnonzero(~(errors[:, own] <= ARRIVED).all(axis=1)).max(initial=-1)
    ends = up if step > 0 else down
    return LimitedStep(
        lowest=-float(down.min()),
        highest=float(up.min()),
        limiting_input=int(ends.argmin()) + 1 if ends.min() < math.inf else None,
        step=step,
        time=float(times[last + 1]) if last + 1 < len(times) else math.inf,
        coupling=float(errors[:, ~own].max(initial=0)),
        input_beyond=int(beyond[0]) + 1 if len(beyond) else None,
    )
