"""The loop when the plant is not its model: other gains and delays, or another operating point."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from morgan_search.lti.system import Array, ComplexArray
from morgan_search.verifier.measured.controlled import ControlledLoop
from morgan_search.verifier.measured.frequency import peak
from morgan_search.verifier.measured.nyquist import Values, traced
from morgan_search.verifier.measured.plants import LoopPlant
from morgan_search.verifier.measured.resolvent import summed
from morgan_search.verifier.measured.small_gain import Errors, is_proved

_MOST_CORNERS, _FEWEST_CORNERS = 64, 16
_WORK = 2e7  # corners times the entries of the loop's response
_CLOSE = 1.03  # the search for the tolerated share ends within this factor
_LEAST_SHARE = 1e-4  # less counts as none


@dataclass(frozen=True)
class UnderErrors:
    """The loop over a range of errors, at every operating point."""

    errors: Errors
    operating_points: int
    required: bool
    """False if no errors were given, so that the usual ones were tried."""
    proved: bool = False
    """Whether a small-gain bound covers the whole range. Otherwise only corners were tried."""
    coupling: float = math.inf
    """The worst, against the channels of the model. It is infinite if a loop is unstable."""
    tolerated_share: float = 0
    """The share of the errors, up to 1, at which every corner that was tried is stable."""
    corners: int = 0
    """How many were tried, at each operating point."""
    unstable_points: tuple[int, ...] = ()
    """The operating points, from 1, at which the loop is unstable with no error at all."""

    @property
    def stable(self) -> bool:
        """Whether every loop that was tried is."""
        return self.tolerated_share == 1

    @property
    def fault(self) -> str | None:
        """Why the loop does not withstand the errors, if it does not."""
        if points := self.unstable_points:
            listed = ", ".join(map(str, points))
            return f"the loop is not stable at operating point{'s' * (len(points) > 1)} {listed}"
        if self.stable:
            return None
        tolerated = self.errors.times(self.tolerated_share)
        tail = f"it tolerates only {tolerated}" if any(tolerated) else "it tolerates almost none"
        return f"the loop is not stable with {self.errors}: {tail}"

    def to_dict(self) -> dict[str, Any]:
        """As plain data."""
        names = "gain_error", "delay_error", "delay_share"
        found = dict(zip(names, self.errors, strict=True)) | {"stable": self.stable} | asdict(self)
        del found["errors"]
        return found | {"unstable_points": list(self.unstable_points)}


Corner = tuple[int, ...]
"""A sign for each error: the gain of each input, its lateness, and each dead time."""


def _dead_times(plant: LoopPlant) -> Array:
    return np.asarray(plant.lags * plant.sources.sum(axis=1))


def _counts(plant: LoopPlant, errors: Errors) -> list[int]:
    inputs, dead = plant.sources.shape[1], int(np.count_nonzero(_dead_times(plant)))
    return [count * bool(size) for count, size in zip((inputs, inputs, dead), errors, strict=True)]


def corners(plant: LoopPlant, errors: Errors, most: int) -> list[Corner]:
    """All corners of the range, or if there are too many, the regular ones and a seeded sample."""
    gains, *delays = _counts(plant, errors)
    if 2 ** (count := gains + sum(delays)) <= most:
        return list(itertools.product((1, -1), repeat=count))
    alternating = (-1) ** np.arange(gains)
    patterns = abs(alternating), -abs(alternating), alternating, -alternating
    regular = [[*signs, *[late] * sum(delays)] for signs in patterns for late in (1, -1)]
    drawn = np.random.default_rng(0).choice((1, -1), (2 * most, count))
    return list(dict.fromkeys(tuple(map(int, signs)) for signs in (*regular, *drawn)))[:most]


def at_corner(plant: LoopPlant, errors: Errors, corner: Corner) -> LoopPlant:
    """The plant with these errors."""
    gain, late, stretched = np.split(np.array(corner), np.cumsum(_counts(plant, errors)[:2]))
    gains, lags, dead = np.ones(plant.sources.shape[1]), plant.lags.copy(), _dead_times(plant)
    if len(gain):
        gains += gain * errors.gain
    if len(late):
        lags += plant.sources @ (late > 0) * errors.delay / plant.unit
    if len(stretched):
        lags[dead > 0] += stretched * errors.share * dead[dead > 0]
    return plant.erring(gains, lags)


def _columns(plant: LoopPlant, omega: Array, fed: Array) -> ComplexArray:
    """[B; D] with its delays at each frequency, summed over the columns as `fed` says."""
    seen = plant.seen
    phases = np.exp(-1j * np.outer(omega, seen.lags))
    return summed(np.vstack([seen.B, seen.D]), phases, np.tile(fed, (1 + bool(plant.dt), 1)))


class Erring:
    """A stable loop whose plant gets other gains and delays. They only add a push to its rates."""

    def __init__(self, loop: ControlledLoop, errors: Errors) -> None:
        self.loop, self.errors, self._sources = loop, errors, loop.plant.sources
        self.proved = is_proved(loop, errors)
        self._most = int(np.clip(_WORK / loop.transfer.size, _FEWEST_CORNERS, _MOST_CORNERS))
        self.corners = corners(loop.plant, errors, self._most)
        self._nominal = _columns(loop.plant, loop.omega, self._sources)

    def values(self, plant: LoopPlant, omega: Array | None = None) -> Values:
        """The gain around the error, and the response of y to the references."""
        loop, fed = self.loop, self._sources
        if omega is None:
            omega, transfer, nominal = loop.omega, loop.transfer, self._nominal
        else:
            transfer, nominal = loop.at(omega), _columns(loop.plant, omega, fed)
        effect = transfer[:, :, loop.pushes] @ (_columns(plant, omega, fed) - nominal)
        around = effect[:, loop.u]
        moves = np.linalg.solve(np.eye(fed.shape[1]) - around, transfer[:, loop.u, loop.y])
        return around, transfer[:, loop.y, loop.y] + effect[:, loop.y] @ moves

    @cached_property
    def _is_direct(self) -> bool:
        """Whether a continuous loop has gain at infinite frequency, where no curve ends."""
        loop, (m, inputs, p, *_) = self.loop, self.loop.sizes
        through = abs(loop.controller.D[:inputs, :p]) @ abs(loop.plant.system.D[m : m + p])
        return not loop.discrete and bool((through @ self._sources).any())

    def tried(self, plant: LoopPlant) -> tuple[bool, Array, ComplexArray]:
        """Whether the loop is stable with this plant, and frequencies with its response at them."""
        loop = self.loop
        if self.proved:
            return True, loop.omega, self.values(plant)[1]
        repeated = loop.plant.repeated.size  # other delays may leave fewer
        if self._is_direct or (repeated and plant.repeated.size != repeated):
            other = loop.around(plant)
            return other.stable, other.omega, other.transfer
        stable, omega, (_, H) = traced(
            loop.omega, self.values(plant), lambda more: self.values(plant, more), loop.discrete
        )
        return stable, omega, H

    def coupling(self, nominal: ControlledLoop) -> tuple[float, list[Corner]]:
        """The worst coupling at a corner, and the corners that are unstable.

        If not all corners are tried, the worst one leads on to any worse neighbour.
        """
        found: dict[Corner, tuple[float, Array, Array]] = {}

        def worst_of(more: Sequence[Corner]) -> Corner:
            for corner in more:
                if corner not in found:
                    stable, omega, H = self.tried(at_corner(self.loop.plant, self.errors, corner))
                    ratios = nominal.ratios(H).max(axis=(1, 2))
                    found[corner] = (ratios.max() if stable else math.inf), omega, ratios
            return max(found, key=lambda corner: found[corner][0])

        worst = worst_of(self.corners)
        for k in itertools.islice(
            itertools.cycle(range(len(worst))), min(self._most, 2 * len(worst))
        ):
            worst = worst_of([(*worst[:k], -worst[k], *worst[k + 1 :])])
        self.corners = list(found)
        if unstable := [corner for corner in found if found[corner][0] == math.inf]:
            return math.inf, unstable
        plant = at_corner(self.loop.plant, self.errors, worst)

        def at(more: Array) -> Array:
            return np.asarray(nominal.ratios(self.values(plant, more)[1]).max(axis=(1, 2)))

        return peak(*found[worst][1:], at)[0], []

    def tolerated_share(self, unstable: Sequence[Corner], share: float) -> float:
        """The share of the errors at which these corners are stable too, up to `share`."""

        def stable(corner: Corner, part: float) -> bool:
            return self.tried(at_corner(self.loop.plant, self.errors.times(part), corner))[0]

        for corner in unstable:
            if share and not stable(corner, share):
                share, high = 0.0, share
                while high > max(_CLOSE * share, _LEAST_SHARE):
                    middle = (share + high) / 2
                    share, high = (middle, high) if stable(corner, middle) else (share, middle)
        return share


def under_errors(loops: Sequence[ControlledLoop], errors: Errors, required: bool) -> UnderErrors:
    """Measure the loops of all operating points, of which the first is the model's."""
    found = UnderErrors(errors, len(loops), required)
    if lost := tuple(k + 1 for k, loop in enumerate(loops) if not loop.stable):
        return replace(found, unstable_points=lost)
    coupling = max(loop.coupling(loops[0]) for loop in loops) if len(loops) > 1 else 0.0
    share, proved, count = 1.0, True, 0
    for loop in loops if any(errors) else ():
        erring = Erring(loop, errors)
        worst, unstable = erring.coupling(loops[0])
        coupling, proved = max(coupling, worst), proved and erring.proved
        share, count = erring.tolerated_share(unstable, share), len(erring.corners)
    return replace(found, proved=proved, coupling=coupling, tolerated_share=share, corners=count)
