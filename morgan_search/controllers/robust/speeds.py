"""The period and the bandwidths, where the user leaves them open, and the plans to choose from."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from morgan_search.controllers.model import attempt
from morgan_search.controllers.robust.dead_time import dead_time_planner
from morgan_search.controllers.robust.given import default_period, true_model
from morgan_search.controllers.robust.models import Models
from morgan_search.controllers.robust.plan import Plan, StatePlanner
from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.lti.connect import connect, delay_lines
from morgan_search.lti.delays import delayed_response, steady_gain
from morgan_search.lti.sampling import round_period, sampled
from morgan_search.lti.system import Array, System
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import USUAL_ERROR, InputLimits, Requirements
from morgan_search.running.governor import MOVING_SHARE

MOST_DELAYED_SAMPLES = 1200
"""In the delay lines of all inputs together. Each is up to three states of the matrices."""

_ROLL_OFFS = (1, 2, 0)  # poles beyond those that a channel needs; 0 makes the inputs jump
_SPARE_WEIGHTS = (1, 0.01, 100)
_INPUT_PEAK = 4  # over its steady value, for the default speed on a plant with dead time
_BETWEEN_SAMPLES = 0.01  # the coupling there that the default speed may leave
_ASTRAY = 0.5  # in steps: what wrong dead times may do to an output, too fast for any feedback
_PER_DELAY = 4  # radians in the typical dead time; a faster channel gains little time
_PER_SAMPLE = 0.4  # radians, for the highest default bandwidth
_RANGE = (30, 10)  # how far below and above the plant's own speed the limits may set it
_SAMPLES_PER_RADIAN = 20  # of the fastest channel, where only the limits need a period
_SETTLING = 12  # time constants of the slowest channel, after which the inputs have peaked
_MOST_SAMPLES = 4000  # of a simulation
_BISECTIONS = 5
_MOST_STATES_FOR_CHOICE = 60  # of a plant with dead time; with more, one plan is made

Make = Callable[[Array], Plan | None]
Use = Callable[[Plan], Array]
"""For each channel, the share of some allowance that its step uses."""


class Planning(NamedTuple):
    """The models at the period that was settled, their plans, and what was chosen, in words."""

    models: Models
    plans: Iterator[Plan]
    chosen: tuple[str, ...]
    feedback_speed: float = 0
    """The least speed for which the feedback is made, if it is not to be the channels'."""


def settled(plant: Plant, required: Requirements, seed: int) -> Planning:
    """The plans are made as they are asked for."""
    if plant.delays_kept:
        return _with_dead_time(plant, required)
    models, chosen = Models(plant, required, None), []
    planner = StatePlanner(models, required, seed)
    speeds = np.array(required.bandwidths or planner.default_bandwidths())
    if use := _of_the_limits(models, required):
        high = np.minimum(speeds * _RANGE[1], _PER_SAMPLE / plant.dt if plant.dt else math.inf)
        make = partial(planner.plan, roll_off=_ROLL_OFFS[0])
        speeds = _fastest_within(make, use, np.minimum(speeds / _RANGE[0], high), high)
        chosen.append("bandwidths at which the steps fit the limits")
    if required.limits and not plant.dt:
        growth = np.linalg.eigvals(models.nominal.A).real.max()
        period = round_period(1 / (_SAMPLES_PER_RADIAN * max(speeds.max(), growth)))
        chosen.append(f"a period of {period:g}, as the limits need one")
        models = Models(plant, required, period)
        planner = StatePlanner(models, required, seed)
    rolls = _ROLL_OFFS[:1] if required.limits else _ROLL_OFFS
    weights = _SPARE_WEIGHTS if plant.n_inputs > plant.n_outputs else _SPARE_WEIGHTS[:1]
    makers = (partial(planner.plan, speeds, *pair) for pair in product(rolls, weights))
    apart = plant.disturbances or not (required.bandwidths or required.limits)
    return Planning(models, _made(makers), tuple(chosen), planner.natural_speed if apart else 0)


def _made(makers: Iterable[Callable[[], Plan | None]]) -> Iterator[Plan]:
    for make in makers:
        plan = None
        with attempt():
            plan = make()
        if plan:
            yield plan


def _with_dead_time(plant: Plant, required: Requirements) -> Planning:
    given, chosen = true_model(plant), []
    if not (period := float(plant.period or given.dt)):
        period = default_period(given)
        if required.bandwidths:
            shorter = round_period(_PER_SAMPLE / 2 / max(required.bandwidths))
            period = min(period, max(shorter, round_period(period / 4)))
        chosen.append(f"a period of {period:g}")
    models = Models(plant, required, period)
    if (count := sum(delay_lines([models.nominal]).values())) > MOST_DELAYED_SAMPLES:
        longer = round_period(2 * period * count / MOST_DELAYED_SAMPLES)
        raise InputError(
            f"the delays of all inputs together are {count:,} samples long, and the limit is "
            f"{MOST_DELAYED_SAMPLES:,}" + f"; give --sample {longer:g}" * (not given.dt)
        )
    delay = max(float(np.median([lag for lag in models.nominal.lags if lag] or [0])), 2)
    planner = dead_time_planner(models, 1 / delay, required)
    high = np.minimum(planner.slowest_zeros(), min(_PER_DELAY / delay, _PER_SAMPLE)) / period
    limited = _of_the_limits(models, required)
    if not required.bandwidths:
        what = "the steps fit the limits" if limited else "the inputs stay moderate"
        chosen.append(f"bandwidths at which {what}")
    use = _of_a_process(models, required, limited)

    def make(roll_off: int) -> Plan | None:
        at = partial(planner.plan, roll_off=roll_off)
        return at(required.bandwidths or _fastest_within(at, use, high / 30, high))

    choices = 1 if required.limits or plant.n_states > _MOST_STATES_FOR_CHOICE else 2
    return Planning(models, _made(partial(make, k) for k in _ROLL_OFFS[:choices]), tuple(chosen))


def _after_steps(
    plan: Plan, signals: Sequence[str], parts: Sequence[System] = ()
) -> tuple[Array, float]:
    """Over time, these signals (rows) after a unit step in each reference; and the time step."""
    system, horizon = plan.system, _SETTLING / min(plan.bandwidths)
    if not system.discrete:
        system = sampled(system, max(0.1 / max(plan.bandwidths), horizon / _MOST_SAMPLES))
    A, B, C, D = connect([system, *parts], plan.references, signals)
    period, move, x, values = float(system.dt), sparse.csr_array(A), np.zeros(B.shape), []
    for _ in range(int(min(horizon / period + 2 * max(system.lags), _MOST_SAMPLES))):
        values.append(C @ x + D)
        x = move @ x + B
    return np.array(values), period


def _of_the_limits(models: Models, required: Requirements) -> Use | None:
    """None unless the limits set the speeds. A step beyond them may overshoot a little."""
    if required.bandwidths or not (required.limits and required.steps):
        return None
    limits: InputLimits = required.limits
    low, high, rates = (np.array(row)[:, None] for row in limits)

    def use(plan: Plan) -> Array:
        u, interval = _after_steps(plan, models.inputs)
        u = u * np.array(required.steps)
        shares = np.where(u > 0, u / np.maximum(high, 1e-300), u / np.minimum(low, -1e-300))
        level = shares.max(axis=0) / np.maximum(MOVING_SHARE, shares[-1] / MOVING_SHARE)
        pace = abs(np.diff(u, axis=0, prepend=0)).max(axis=0) / (MOVING_SHARE * rates * interval)
        return np.asarray(np.maximum(level, pace).max(axis=0))

    return use


def _of_a_process(models: Models, required: Requirements, limited: Use | None) -> Use:
    """The inputs' peaks, and the coupling between the samples, and the harm of wrong dead times."""
    count, m, halfway = len(models.inputs), len(models.outputs), models.halfway()
    steps, omega = np.array(required.steps or [1.0] * m), np.geomspace(0.003, np.pi, 30)
    spread = models.spread(omega, required.delay_share or USUAL_ERROR)[:, :m] / steps[:, None]

    def use(plan: Plan) -> Array:
        values = _after_steps(plan, models.inputs + halfway.outputs, [halfway])[0]
        u, y = np.split(abs(values).max(axis=0) * steps, [count])
        between = (y / steps[:, None] * (1 - np.eye(m))).max(axis=0) / _BETWEEN_SAMPLES
        moves = abs(delayed_response(plan.system, omega, plan.references)[:, :count]) * steps
        between = np.maximum(between, (spread @ moves).max(axis=(0, 1)) / _ASTRAY)
        if limited:
            return np.asarray(np.maximum(limited(plan), between))
        # What only feeds integrators comes to rest at 0, and has no peak to keep to.
        steady = abs(steady_gain(plan.system, plan.references)[:count] * steps).max(axis=1)
        allowed = np.where(steady > 1e-6 * u.max(axis=1), _INPUT_PEAK * steady, np.inf)
        return np.asarray(np.maximum((u / allowed[:, None]).max(axis=0), between))

    return use


def _fastest_within(make: Make, use: Use, low: Array, high: Array) -> Array:
    """For each channel, the highest bandwidth in this range at which its `use` is at most 1."""
    speeds = high
    for _ in range(_BISECTIONS + 1):
        checkpoint()
        plan = next(_made([partial(make, speeds)]), None)
        fits = use(plan) <= 1 if plan else np.zeros(len(low), dtype=bool)
        low, high = np.where(fits, speeds, low), np.where(fits, high, speeds)
        if (low == high).all():
            break
        speeds = np.sqrt(low * high)
    return low
