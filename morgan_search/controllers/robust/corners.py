"""The plants against which the feedback is tuned: the model, and corners of its errors."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from morgan_search.controllers.robust.models import Models
from morgan_search.deadline import checkpoint
from morgan_search.lti.connect import connect, renamed
from morgan_search.lti.delays import delayed_response, fed_by, pade, with_lags, with_pade
from morgan_search.lti.system import Array, System, bus

_MOST_CORNERS = 96  # of one size; all of them for three inputs
_WORK = 3e5  # corners times frequencies times inputs squared
_FEWEST_CORNERS = 16
_MOST_SAMPLES = 8  # of an actuator's delay; a longer one is approximated for the eigenvalues


class Errors(NamedTuple):
    """Sizes of the errors. A time is counted in samples if the loop is sampled."""

    gain: float = 0
    late: float = 0
    share: float = 0
    """Of each dead time."""
    points: float = 0
    """How far toward each further operating point, from 0 to 1."""

    def times(self, factor: float) -> "Errors":
        """The same errors, larger or smaller."""
        return Errors(*(factor * size for size in self))


class Corner(NamedTuple):
    """One of the plants, behind actuators with these gains and delays."""

    plant: int
    gains: tuple[float, ...]
    late: tuple[float, ...]
    stated: bool
    """Whether it lies within the errors for which the coupling counts. If not, it is a margin."""


class Corners:
    """The model comes first, in `plants` and in `all`."""

    def __init__(
        self, models: Models, sizes: tuple[Errors, Errors], omega: Array, seed: int
    ) -> None:
        """`sizes` are the stated errors, and the larger ones at which the loop must be stable."""
        self.inputs = inputs = len(models.inputs)
        model, signals = models.nominal, models.inputs + models.disturbances
        self.omega, self.plants = omega, [model]
        self.all = [Corner(0, (1.0,) * inputs, (0.0,) * inputs, True)]
        count = int(np.clip(_WORK / (len(omega) * inputs**2), _FEWEST_CORNERS, _MOST_CORNERS))
        rng = np.random.default_rng(abs(seed))
        for stated, errors in zip((True, False), sizes, strict=True):
            others = models.others(errors.share, errors.points, rng if stated else None)
            places = [*range(len(self.plants), len(self.plants) + len(others))]
            places = places if errors.share else [0, *places]
            self.plants += others
            actuators = _actuators(errors, inputs, count, rng)
            first = list(product(actuators[:2], places))
            rest = list(product(actuators[2:], places))
            chosen = [*first, *(rest[k] for k in rng.permutation(len(rest))[:count])]
            self.all += [Corner(k, gains, late, stated) for (gains, late), k in chosen]
        self.all = list(dict.fromkeys(self.all))
        self.responses = np.array([delayed_response(P, omega, signals) for P in self.plants])
        """For each plant and frequency, from [u; disturbances] to [y; z]."""
        gain, late = sizes[1][:2]
        turned = np.minimum(omega * late, np.pi)
        self.radius: Array = abs((1 + gain) * np.exp(1j * turned) - 1)
        """At each frequency, of the disk around 1 in which the actuators are to be proved safe."""
        self.spread: Array | None = None
        """How far each entry from u to z may move, whichever way its own dead time errs."""
        if share := sizes[0].share:
            self.spread = models.spread(omega, share)[:, len(models.outputs) :]

    def actuators(self, corners: Sequence[Corner]) -> np.ndarray:
        """For each of these corners, each frequency and each input, the actuator's response."""
        gains, late = (np.array([corner[k] for corner in corners])[:, None] for k in (1, 2))
        turn = -1j * self.omega[:, None]
        if not self.plants[0].discrete:
            return np.asarray(gains * np.exp(turn * late))
        whole, part = np.divmod(late, 1)
        return np.asarray(gains * np.exp(turn * whole) * (1 - part + part * np.exp(turn)))

    def poles(self, corner: Corner, feedback: System) -> np.ndarray:
        """Those of the loop with this feedback, which leads from z to u."""
        checkpoint()
        names = bus("u", self.inputs)
        plant = fed_by(self.plants[corner.plant], names)
        which = [names.index(name) for name in plant.inputs]
        gains, late = np.array(corner.gains)[which], np.array(corner.late)[which]
        plant = replace(plant, B=plant.B * gains, D=plant.D * gains)
        parts = []
        if plant.discrete and late.max() > _MOST_SAMPLES:
            slow = {s: f"late {s}" for s, delay in zip(names, corner.late, strict=True) if delay}
            parts = [pade(late.max(), plant.dt, *signals) for signals in slow.items()]
            plant, late = renamed(plant, slow), 0 * late
        parts += with_pade(with_lags(plant, np.array(plant.lags) + late))
        return np.linalg.eigvals(connect([*parts, feedback], (), ()).A)

    def stable(self, corner: Corner, feedback: System) -> bool:
        """Whether that loop is."""
        poles = self.poles(corner, feedback)
        return bool((abs(poles) < 1 if feedback.discrete else poles.real < 0).all())


def _actuators(
    errors: Errors, inputs: int, count: int, rng: np.random.Generator
) -> list[tuple[tuple[float, ...], tuple[float, ...]]]:
    """Gains and delays: all high and late, all low and late, and then mixed."""
    if 4**inputs <= count:
        mixed = np.array(list(product((0, 1), repeat=2 * inputs)))
    else:
        mixed = rng.integers(0, 2, (count, 2 * inputs))
    bits = np.vstack([np.repeat([[1, 1], [0, 1]], inputs, axis=1), mixed])
    gains, late = 1 + errors.gain * (2 * bits[:, :inputs] - 1), errors.late * bits[:, inputs:]
    pairs = zip(map(tuple, gains.tolist()), map(tuple, late.tolist()), strict=True)
    return list(dict.fromkeys(pairs))
