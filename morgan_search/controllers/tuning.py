"""The tuning of one scheme: a descent on the cost, one setting at a time."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from morgan_search.controllers.bandwidth import capped
from morgan_search.controllers.candidates import Candidate, Settings
from morgan_search.controllers.criteria import WORTH_A_CHANGE
from morgan_search.controllers.schemes import Scheme
from morgan_search.controllers.task import Task

Move = Callable[[Settings], Settings]
Trial = Callable[[Scheme, Settings], Candidate | None]

_STEP = 2.5  # of a bandwidth
_SHORTER = (1 / 2, 1 / 4)  # powers of the step
_LEAPS = (2, -2, 3, -3, 4, -4)  # powers of the step
_REACHES = (100, 3)  # times the bandwidth: nearly all zeros get a pole, or the near ones
_MOST_TRIALS = 120
_TRIALS_IF_FRAGILE = 16
_PRINTS = 4  # times the work of a trial, if it is repeated on other prints of the plant
_WORK = 2e7  # the trials of one tuning, times the loop's states cubed
_WORK_IF_FRAGILE = 6e7


def _rounded(value: float) -> float:
    """So that a move and its reverse lead back to a trial that is already made."""
    return float(f"{value:.9g}")


def _scaled(name: str, factor: float, settings: Settings) -> Settings:
    changed: dict[str, Any] = {name: _rounded(getattr(settings, name) * factor)}
    return settings._replace(**changed)


def _with_speeds(task: Task, change: Callable[[Any], Any], settings: Settings) -> Settings:
    speeds = capped(task.model, change(np.array(settings.bandwidths)))
    return settings._replace(bandwidths=tuple(map(_rounded, speeds)))


def _speed_moves(task: Task, step: float) -> Iterator[Move]:
    if task.required.bandwidths:
        return
    for change in (
        lambda w: np.maximum(w, min(w.min() * step, w.max())),  # the slowest channels faster
        lambda w: np.minimum(w, max(w.max() / step, w.min())),  # the fastest slower
        lambda w: w * step,
        lambda w: w / step,
    ):
        yield partial(_with_speeds, task, change)


def _leaps(task: Task, candidate: Candidate) -> Iterator[Move]:
    """Slowing the plant's modes down is fragile, however much, so only a leap may help."""
    if task.required.bandwidths:
        return
    for floor in (task.bandwidths, task.fastest):
        yield partial(_with_speeds, task, partial(np.maximum, floor))
    if candidate.merit.fragile:
        for extreme in (max, min):  # channels that share a zero suffer from unlike speeds
            speed = extreme(candidate.settings.bandwidths)
            yield partial(_with_speeds, task, partial(np.full_like, fill_value=speed))
        for power in _LEAPS:
            yield partial(_with_speeds, task, partial(np.multiply, _STEP**power))


def _moves(task: Task, candidate: Candidate) -> Iterator[Move]:
    """The changes of one setting that can matter for this controller."""
    required, scheme = task.required, candidate.scheme
    yield lambda s: s._replace(lag_speed=float(not s.lag_speed))
    yield from (partial(_scaled, "lag_speed", factor) for factor in (_STEP, 1 / _STEP))
    if any(map(len, scheme.decoupler.kept.of_channel)):
        yield from (partial(Settings._replace, zero_reach=reach) for reach in _REACHES)
    if scheme.replaced:
        yield partial(_scaled, "spare_swing", -1)
    steps = {
        "spare_weight": 10 * bool(scheme.decoupler.spare.count),
        "spare_swing": 4 * bool(scheme.replaced),
        "following_speed": 3 * bool(candidate.settings.following_speed),
        "observer_speed": 3 * required.observer,
        "integral_speed": 3 * required.integral,
    }
    for name, step in steps.items():
        if step:
            yield from (partial(_scaled, name, factor) for factor in (step, 1 / step))
    yield from _speed_moves(task, _STEP)
    yield from _leaps(task, candidate)


def tuned(task: Task, best: Candidate, trial: Trial) -> Candidate:
    """Repeat each move while it helps, until none does. A large loop gets few trials."""
    work = len(best.loop.system.A) ** 3 * (_PRINTS if task.digits_count else 1)
    tried, most = {best.settings}, min(_WORK / work, _MOST_TRIALS)
    if best.merit.fragile:
        most = max(most, min(_WORK_IF_FRAGILE / work, _TRIALS_IF_FRAGILE))

    def descend(moves: Callable[[], Iterator[Move]], least: float) -> None:
        nonlocal best
        start = None
        while best is not start:
            start = best
            for move in moves():
                while len(tried) <= most and (settings := move(best.settings)) not in tried:
                    tried.add(settings)
                    found = trial(best.scheme, settings)
                    if not found or found.merit.cost > best.merit.cost - least:
                        break
                    best = found

    first = best
    descend(lambda: _moves(task, best), WORTH_A_CHANGE)
    if best.merit.fragile:  # the descent may have led away from where a leap would land well
        for move in _leaps(task, first):
            if len(tried) <= most and (settings := move(first.settings)) not in tried:
                tried.add(settings)
                found = trial(best.scheme, settings)
                best = found if found and found.merit.cost < best.merit.cost else best
        descend(lambda: _moves(task, best), WORTH_A_CHANGE)
    # A whole step is taken or not by a hair. Shorter ones bring similar plants together again.
    for share in _SHORTER:
        descend(partial(_speed_moves, task, _STEP**share), WORTH_A_CHANGE * share)
    return best
