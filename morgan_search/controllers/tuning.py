"""The tuning of one scheme: a descent on the cost, one setting at a time."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from morgan_search.controllers.candidates import Builder, Candidate, Scheme, Settings

Move = Callable[[Settings], Settings]
Trial = Callable[[Scheme, Settings], Candidate | None]

_STEP = 2.5  # of a bandwidth
_WORTHWHILE = 0.03  # the least fall in cost for which a setting is changed
_MOST_TRIALS = 100
_WORK = 2e7  # the trials of one tuning, times the loop's states cubed
_WORK_IF_FRAGILE = 6e7


def _rounded(value: float) -> float:
    """So that a move and its reverse lead back to a trial that is already made."""
    return float(f"{value:.9g}")


def _scaled(name: str, factor: float, settings: Settings) -> Settings:
    changed: dict[str, Any] = {name: _rounded(getattr(settings, name) * factor)}
    return settings._replace(**changed)


def _with_speeds(builder: Builder, change: Callable[[Any], Any], settings: Settings) -> Settings:
    speeds = builder.capped(change(np.array(settings.bandwidths)))
    return settings._replace(bandwidths=tuple(map(_rounded, speeds)))


_SPEED_CHANGES = (
    lambda w: np.maximum(w, min(w.min() * _STEP, w.max())),  # the slowest channels faster
    lambda w: np.minimum(w, max(w.max() / _STEP, w.min())),  # the fastest slower
    lambda w: w * _STEP,
    lambda w: w / _STEP,
)


def _moves(builder: Builder, candidate: Candidate) -> Iterator[Move]:
    """The changes of one setting that can matter for this controller."""
    required, scheme = builder.required, candidate.scheme
    yield lambda s: s._replace(lag_speed=float(not s.lag_speed))
    yield from (partial(_scaled, "lag_speed", factor) for factor in (_STEP, 1 / _STEP))
    if any(map(len, scheme.decoupler.kept.of_channel)):
        yield lambda s: s._replace(zero_reach=100)
        yield lambda s: s._replace(zero_reach=3)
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
    if not required.bandwidths:
        yield from (partial(_with_speeds, builder, change) for change in _SPEED_CHANGES)
        # Slowing the plant's modes down is fragile, however much, so only a leap may help.
        for floor in (builder.bandwidths, builder.judge.fastest):
            yield partial(_with_speeds, builder, partial(np.maximum, floor))


def tuned(builder: Builder, best: Candidate, trial: Trial) -> Candidate:
    """Repeat each move while it helps, until none does. A large loop gets few trials."""
    work = len(best.loop.system.A) ** 3 * (1 + len(builder.judge.alike))
    tried, most = {best.settings}, min(_WORK / work, _MOST_TRIALS)
    if best.merit.fragile:
        most = max(most, min(_WORK_IF_FRAGILE / work, 16))
    while True:
        start = best
        for move in _moves(builder, best):
            while len(tried) <= most and (settings := move(best.settings)) not in tried:
                tried.add(settings)
                found = trial(best.scheme, settings)
                if not found or found.merit.cost > best.merit.cost - _WORTHWHILE:
                    break
                best = found
        if best is start:
            return best
