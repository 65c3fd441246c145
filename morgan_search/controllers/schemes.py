"""The ways to decouple a model: one for each guess of its structure and each rule for its zeros."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from morgan_search.controllers.blocks import BlockDecoupler
from morgan_search.controllers.decoupling import Decoupler
from morgan_search.controllers.interactor import guesses
from morgan_search.controllers.model import Law, Model, attempt
from morgan_search.controllers.zeros import Limits, ZeroDynamics
from morgan_search.deadline import checkpoint
from morgan_search.lti.system import Array
from morgan_search.model.groups import Groups

SMALL = 60
"""With more states, only the most promising schemes are tried."""

_SHARES = (
    1e-10,
    1e-6,
    3e-4,
    3e-3,
    3e-2,
)  # of a zero's direction, below which a channel goes without it
_FAST_ZEROS = (20, 90)  # times the top speed: a stable zero between these is tried both ways
_LEFT_OF_THE_ORIGIN = 3  # per sample: the zeros that sampling adds are at least this fast
_FAST_SAMPLING = 300  # times the top speed: cancelling them would far exceed the continuous inputs
_STANDSTILL = 1e-5  # of the slowest bandwidth: a slower zero would leave a mode that never settles
_LOW = 1 / 4  # of the typical bandwidth
_VERY_SLOW = 1 / 200  # of the slowest bandwidth: cancelling a slower zero may be fragile


class Rules(NamedTuple):
    """Which zeros are kept."""

    usual: list[Limits]
    with_slow: list[Limits]
    fewest: list[Limits]
    """Lightly damped, ringing and fast zeros are cancelled too, as a last resort."""

    @staticmethod
    def at(model: Model, speeds: Array) -> "Rules":
        """For channels of these speeds."""
        slowest, reference = speeds.min(), model.top_speed(speeds)
        tops = [factor * reference for factor in _FAST_ZEROS]
        if model.discrete:
            tops = [min(tops[0], _LEFT_OF_THE_ORIGIN), _FAST_SAMPLING * reference]
        return Rules(
            [Limits(_STANDSTILL * slowest, top) for top in tops],
            [Limits(_VERY_SLOW * slowest, top) for top in tops],
            [Limits(0, top, damping=0) for top in (tops[0], math.inf)],
        )


@dataclass(frozen=True, eq=False)
class Scheme:
    """A way to decouple."""

    decoupler: Decoupler
    replaced: int = 0
    """How many of the decoupler's states are replaced by hidden states of the plant."""
    inner: Law | None = None
    """A feedback that makes the plant square. The decoupler's model is then its closed loop."""
    inner_order: int = 0
    inner_saves: int = 0

    @property
    def order(self) -> int:
        """The states that it needs for decoupling alone."""
        return self.decoupler.order - self.replaced + self.inner_order


def zero_dynamics(model: Model, seed: int) -> list[ZeroDynamics]:
    """One for each guess of the structure, the most literal first."""
    found = []
    with attempt():
        for interactor in guesses(model, seed):
            found.append(ZeroDynamics(model, interactor))
    return found


def squaring_down(model: Model, speeds: Array) -> Law | None:
    """Use only the m mixtures of inputs that act most at low frequencies, if there are more.

    Where spare inputs barely reach a bad zero, it is better to keep it than to move it.
    """
    (n, inputs), m = model.B.shape, len(model.C)
    if inputs > m:
        with attempt():
            gain = model.response(np.array([_LOW * np.median(speeds) + 0j]))[0].real
            return Law(np.zeros((inputs, n)), np.linalg.qr(gain.T)[0])
    return None


class Decouplers:
    """Gives each decoupler once. `steps` are in even units; the rest is as for `Decoupler`."""

    def __init__(
        self,
        speeds: Array,
        steps: Array,
        groups: Groups | None,
        least_order: int,
        roll_off: int = 0,
    ) -> None:
        self._shape, self._steps, self._groups = (speeds, least_order, roll_off), steps, groups
        self._seen: dict[object, Decoupler] = {}

    def __call__(self, dynamics: list[ZeroDynamics], rule: list[Limits]) -> Iterator[Decoupler]:
        """For each guess, the untried ways to assign its bad zeros to the channels or groups."""
        for guess, limits, share in product(dynamics, rule, _SHARES):
            checkpoint()
            known = len(self._seen)
            with attempt():
                self._add(guess, limits, share)
            yield from list(self._seen.values())[known:]

    def _add(self, guess: ZeroDynamics, limits: Limits, share: float) -> None:
        kept = guess.kept(limits, share, self._steps)
        if kept.copies < 0:
            return
        if (key := (guess, len(kept.Z), *map(len, kept.of_channel))) not in self._seen:
            self._seen[key] = Decoupler(guess, kept, *self._shape)
        if self._groups:
            every = BlockDecoupler(self._seen[key], self._groups, share)
            saving = tuple(group for group, states in every.saved.items() if states)
            for blocks in (BlockDecoupler(self._seen[key], saving, share), every):
                if blocks.saved:
                    self._seen.setdefault((key, *blocks.saved.items()), blocks)
