"""Proofs of stability over a whole range of gains and delays, by the small-gain theorem.

At each frequency a disk holds every factor that an input's gain and delay can be. What is not a
factor is bounded entry by entry. That rest comes from dead times that differ within one input's
column, and from sampling, under which a delay by part of a period is not quite a factor.
"""

import math
from typing import NamedTuple

import numpy as np

from morgan_search.lti.system import Array, ComplexArray
from morgan_search.verifier.measured.controlled import ControlledLoop
from morgan_search.verifier.measured.frequency import batches, peak
from morgan_search.verifier.measured.margins import RESERVE, scaled_norms
from morgan_search.verifier.measured.plants import LoopPlant

_PARTS = (0.25, 0.5, 0.75, 1)  # of a period, or of a shorter range of delays
_BETWEEN_PARTS = 1.25  # allows for what lies between those
_WIDEST_SEARCH = 4**16  # a delay margin this far below a channel's time constant counts as none
_CLOSE = 1.02  # the search for the delay margin ends within this factor


class Errors(NamedTuple):
    """How wrong the plant may be, as in `Requirements`."""

    gain: float = 0
    delay: float = 0
    share: float = 0

    def times(self, factor: float) -> "Errors":
        """This much of each."""
        return Errors(*(factor * size for size in self))

    def __str__(self) -> str:
        gain, share = (f"{float(f'{100 * size:.2g}'):g}%" for size in (self.gain, self.share))
        words = (
            f"gains off by {gain}",
            f"inputs late by {self.delay:.3g}",
            f"dead times off by {share}",
        )
        return " and ".join(text for text, size in zip(words, self, strict=True) if size)


def _effects(plant: LoopPlant, omega: Array, pushes: ComplexArray) -> ComplexArray:
    """From each column of the plant, through the loop, to the applied inputs."""
    seen = plant.seen
    both = np.vstack([seen.B, seen.D])
    each = (pushes.reshape(-1, len(both)) @ both).reshape(*pushes.shape[:2], -1)
    each *= np.exp(-1j * np.outer(omega, seen.lags))[:, None]
    return np.asarray(each.reshape(*pushes.shape[:2], -1, len(plant.lags)).sum(axis=2))


def _factors(omega: Array, lags: Array, discrete: bool) -> ComplexArray:
    """exp(−sτ) for each frequency and delay. In discrete time it lies between two whole samples."""
    whole, parts = np.divmod(lags, 1) if discrete else (lags, 0 * lags)
    between = 1 + np.outer(np.expm1(-1j * omega), parts)
    return np.asarray(np.exp(-1j * np.outer(omega, whole)) * between)


class _Rest:
    """The bound on what is not a factor at an input.

    Either each column's delay is off by up to its `spread`, or each input is up to this `late`.
    """

    def __init__(self, loop: ControlledLoop, spread: Array | None = None, late: float = 0) -> None:
        self._loop, self._spread, plant = loop, spread, loop.plant
        # What sampling adds repeats with each period. A shorter range is covered from end to end.
        if spread is None:
            shifts = [plant.sources.sum(axis=1) * min(late, 1) * part for part in _PARTS]
        else:
            width = np.minimum(spread, 1)
            shifts = [
                np.maximum(width * sign * part, -plant.lags) for sign in (1, -1) for part in _PARTS
            ]
        self._shifted = [
            (shift, plant.erring(np.ones(loop.sizes.inputs), plant.lags + shift))
            for shift in shifts
            if plant.is_held and shift.any()
        ]
        runs = batches(len(loop.omega), 2 * loop.sizes.inputs * len(plant.lags))
        self.on_the_grid = np.concatenate([self(loop.omega[k], loop.transfer[k]) for k in runs])

    def __call__(self, omega: Array, transfer: ComplexArray) -> Array:
        loop, sources = self._loop, self._loop.plant.sources
        if not self._shifted and self._spread is None:
            return np.zeros(transfer[:, loop.u, loop.u].shape)
        pushes = np.ascontiguousarray(transfer[:, loop.u, loop.pushes])
        effects, aliased = _effects(loop.plant, omega, pushes), np.zeros(1)
        for shift, plant in self._shifted:
            left = _effects(plant, omega, pushes) - effects * _factors(omega, shift, True)[:, None]
            aliased = np.maximum(aliased, abs(left @ sources if self._spread is None else left))
        if self._spread is None:
            return _BETWEEN_PARTS * aliased
        chords = 2 * np.sin(np.minimum(np.outer(omega, self._spread), math.pi) / 2)
        return np.asarray((abs(effects) * chords[:, None] + _BETWEEN_PARTS * aliased) @ sources)


def _disks(
    loop: ControlledLoop, omega: Array, gain: float, late: float
) -> tuple[ComplexArray, Array]:
    """The centres and radii of disks that hold every factor, for a lateness in the loop's unit."""
    whole = math.floor(late) if loop.discrete else late
    ends = _factors(omega, np.array([0, whole, late]), loop.discrete).T
    centres = (1 + ends[2]) / 2
    radii = abs(np.multiply.outer([1 - gain, 1 + gain], ends) - centres).max(axis=(0, 1))
    # Past half a turn, the ends no longer enclose what lies between them.
    beyond = (radii > 1 + gain) | (omega * (whole + (0 < whole < late)) > math.pi)
    if late and not loop.discrete:  # the last frequency stands for all higher ones
        beyond |= omega == loop.omega[-1]
    return np.where(beyond, 0, centres), np.where(beyond, 1 + gain, radii)


def _holds(loop: ControlledLoop, gain: float, late: float, rest: _Rest, refined: bool) -> bool:
    """Whether no error can put a pole on the boundary, so that none can have crossed it."""

    def sizes(omega: Array, transfer: ComplexArray, more: Array) -> Array:
        identity, (centres, radii) = np.eye(loop.sizes.inputs), _disks(loop, omega, gain, late)
        T = transfer[:, loop.u, loop.u] - identity
        S = np.linalg.inv(identity - T * (centres - 1)[:, None, None])
        parts = [S @ T * radii[:, None, None]] + [(1 + gain) * abs(S) @ more] * bool(more.any())
        return np.asarray(RESERVE * np.sum(scaled_norms(*parts), axis=0))

    def at(omega: Array) -> Array:
        transfer = loop.at(omega)
        return sizes(omega, transfer, rest(omega, transfer))

    try:
        values = sizes(loop.omega, loop.transfer, rest.on_the_grid)
        return bool(values.max() < 1) and (not refined or peak(loop.omega, values, at, 1)[0] < 1)
    except np.linalg.LinAlgError:  # the centre of a disk is itself such an error
        return False


def is_proved(loop: ControlledLoop, errors: Errors) -> bool:
    """Whether a stable loop is sure to stay so for every error in the range."""
    if errors.share and (abs(loop.plant.repeated) > loop.plant.slack).any():
        return False  # other dead times may give the plant further unstable modes
    plant, late = loop.plant, errors.delay / loop.plant.unit
    if not errors.share:
        return _holds(loop, errors.gain, late, _Rest(loop, late=late), refined=True)
    spread = (errors.share * plant.lags + late) * plant.sources.sum(axis=1)
    return _holds(loop, errors.gain, 0, _Rest(loop, spread), refined=True)


def delay_margin(loop: ControlledLoop) -> float:
    """A time by which each input may be late, independently of the others."""
    rests: dict[float, _Rest] = {}

    def holds(late: float, refined: bool = False) -> bool:
        width = min(2.0 ** math.ceil(math.log2(late)), 1) * loop.plant.is_held
        if width not in rests:
            rests[width] = _Rest(loop, late=width)
        return _holds(loop, 0, late, rests[width], refined)

    start = 1 / float(np.clip(loop.bandwidths.max(), loop.omega[1], loop.omega[-1]))
    if holds(high := 4 * math.pi / loop.omega[1], refined=True):
        return math.inf
    low, trial = 0.0, start
    while high > _CLOSE * low and trial > start / _WIDEST_SEARCH:
        low, high = (trial, high) if holds(trial) else (low, trial)
        trial = min(4 * low, math.sqrt(low * high)) if low else high / 4
    shrink = _CLOSE
    while low > start / _WIDEST_SEARCH:
        if holds(low, refined=True):
            return low * loop.plant.unit
        low, shrink = low / shrink, shrink**2
    return 0.0
