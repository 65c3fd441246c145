"""One controller: how it is built from a scheme and some settings, and what it costs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from morgan_search.controllers.additions import (
    as_controller,
    following_a_model,
    with_integral_action,
    with_unit_dc_gain,
)
from morgan_search.controllers.bandwidth import HIGHEST_PER_SAMPLE, default_bandwidths
from morgan_search.controllers.channels import AT_ORIGIN, Channel
from morgan_search.controllers.decoupling import Decoupler
from morgan_search.controllers.model import scaled
from morgan_search.controllers.rationale import Order, Rationale
from morgan_search.controllers.riccati import kalman_gain, regulator
from morgan_search.controllers.zeros import LIGHT_DAMPING, rings
from morgan_search.model.plant import Plant
from morgan_search.verifier.controlled import ControlledLoop
from morgan_search.verifier.delays import with_true_delays
from morgan_search.verifier.frequency import Array, StateSpace
from morgan_search.verifier.margins import disk_margin, tolerated_error
from morgan_search.verifier.measurements import LEAST_TOLERANCE

ENOUGH_TOLERANCE = 0.03
ENOUGH_DISK_MARGIN = 0.4

_FASTEST_POLE = 40  # times the plant's fastest, or the bandwidth
_FAILED = 100.0


class Wishes(NamedTuple):
    """What the user asks for. Bandwidths are in radians per unit of time."""

    bandwidths: tuple[float, ...] | None
    observer: bool
    integral: bool
    coupling: float


@dataclass(frozen=True)
class Settings:
    """What is tuned. Speeds are multiples of the bandwidths."""

    speed: float = 1
    """Of the channels, where the user asked for none."""
    evenness: float = 0
    """From 0 to 1: how far the slower channels are brought up to the fastest."""
    keep_lags: bool = True
    zero_reach: float = 3
    spare_weight: float = 1
    spare_swing: float = 1
    observer_speed: float = 3
    integral_speed: float = 1 / 3
    following_speed: float | None = None
    """None without model following."""


class Scheme(NamedTuple):
    """A way to decouple, in which spare inputs save so many states."""

    decoupler: Decoupler
    saved: int = 0

    @property
    def order(self) -> int:
        """The states that it needs for decoupling alone."""
        return self.decoupler.order - self.saved


@dataclass(frozen=True, eq=False)
class Candidate:
    """A controller with its measured loop."""

    scheme: Scheme
    settings: Settings
    channels: list[Channel]
    loop: ControlledLoop
    works: bool
    """Whether the loop is stable and decoupled."""
    tolerance: float
    cost: float

    def rationale(self, wishes: Wishes) -> Rationale:
        """Why it is as it is."""
        decoupler, n = self.scheme.decoupler, len(self.loop.plant.A)
        interactor, left = decoupler.interactor, self.scheme.order
        filters = min(sum(decoupler.degrees) - sum(interactor.essential_orders), left)
        copies = min(decoupler.kept.copies, left - filters)
        order = Order(
            integrators=left - filters - copies,
            zero_copies=copies,
            filters=filters,
            model=n * bool(self.settings.following_speed),
            observer=n * wishes.observer,
            integral=sum(wishes.integral and not c.blocks_dc for c in self.channels),
        )
        channels = tuple(c.transfer_function(self.loop.discrete) for c in self.channels)
        return Rationale(
            order, self.scheme.saved, channels, interactor.neglected, decoupler.kept.neglected
        )


def _shortfall(value: float, wanted: float) -> float:
    """By how many decades a value is below what is wanted."""
    return math.log10(max(wanted / max(value, 1e-30), 1))


def _excess(value: float, allowed: float) -> float:
    """By how many decades a value is above what is allowed."""
    return math.log10(max(value / allowed, 1))


class Builder:
    """Builds and measures controllers for one plant."""

    def __init__(self, plant: Plant, wishes: Wishes) -> None:
        self.plant, self.wishes, self.given = plant, wishes, StateSpace.of(plant)
        self.model, self.units = scaled(self.given, plant.discrete)
        period = float(plant.dt) or 1.0
        if wishes.bandwidths:
            self.bandwidths = self._capped(np.array(wishes.bandwidths) * period)
        else:
            self.bandwidths = default_bandwidths(self.model, self.units, period)
        self.fastest = max(self.model.fastest, float(self.bandwidths.max()))
        self._gains: dict[tuple[bool, bytes], Array] = {}

    def _capped(self, bandwidths: Array) -> Array:
        return np.minimum(bandwidths, HIGHEST_PER_SAMPLE) if self.model.discrete else bandwidths

    def _speeds(self, scheme: Scheme, settings: Settings) -> Array:
        """The bandwidths. A default one stays below the channel's unstable zeros, within reason."""
        if self.wishes.bandwidths:
            return self.bandwidths
        speeds = self.bandwidths.copy()
        for i, zeros in enumerate(scheme.decoupler.kept.of_channel):
            rates = self.model.rates(zeros)
            limiting = abs(rates[(rates.real > 0) & (abs(rates) > AT_ORIGIN * speeds[i])])
            speeds[i] = min(speeds[i], limiting.min(initial=math.inf) / 2)
        evener = speeds * (speeds.max() / speeds) ** settings.evenness
        return self._capped(settings.speed * evener)

    def _gain(self, of_observer: bool, speeds: Array) -> Array:
        if (key := (of_observer, speeds.tobytes())) not in self._gains:
            make = kalman_gain if of_observer else regulator
            self._gains[key] = make(self.model, self._capped(speeds))
        return self._gains[key]

    def build(self, scheme: Scheme, settings: Settings) -> Candidate:
        """The controller, measured on the plant as given."""
        model, wishes, speeds = self.model, self.wishes, self._speeds(scheme, settings)
        channels = scheme.decoupler.channels(speeds, settings.zero_reach, settings.keep_lags)
        spare, weight = scheme.decoupler.spare, settings.spare_weight
        law = spare.regulating(scheme.decoupler.law(channels), weight)
        law = spare.as_integrators(law, scheme.saved, weight, settings.spare_swing)
        steady = np.flatnonzero([not channel.blocks_dc for channel in channels])
        law = with_unit_dc_gain(model, law, steady)
        if settings.following_speed:
            law = following_a_model(
                model, law, self._gain(False, settings.following_speed * speeds)
            )
        integrated = steady if wishes.integral else steady[:0]
        if len(integrated):
            law = with_integral_action(model, law, integrated, settings.integral_speed * speeds)
        L = self._gain(True, settings.observer_speed * speeds) if wishes.observer else None
        controller = as_controller(model, self.units, law, L, integrated)
        loop = ControlledLoop(self.given, controller, not wishes.observer, model.discrete)

        works = loop.stable and loop.coupling < 0.9 * wishes.coupling
        tolerance = tolerated_error(loop, effort=0.4) if works else 0.0
        if works := works and tolerance > 10 * LEAST_TOLERANCE:
            cost = self._cost(loop, tolerance) + self._departure(settings, channels)
        else:
            cost = _FAILED * (2 - loop.stable) + min(_excess(loop.coupling, wishes.coupling), 30)
        return Candidate(scheme, settings, channels, loop, works, tolerance, cost)

    def _cost(self, loop: ControlledLoop, tolerance: float) -> float:
        """In decades: fragility counts in full, and the size of the inputs by a third."""
        m, units = loop.outputs, self.units
        inputs = abs(loop.transfer[:, m:, :m]) / units.inputs[:, None] * units.outputs
        cost = _shortfall(tolerance, ENOUGH_TOLERANCE)
        cost += _shortfall(disk_margin(loop), ENOUGH_DISK_MARGIN)
        cost += np.log10(inputs.max(axis=(0, 1))).mean() / 3
        cost += _excess(loop.coupling, self.wishes.coupling / 30) / 3
        cost += _excess(loop.gains[:, range(m), range(m)].max(), 1.2)
        roots = loop.poles - loop.discrete
        if loop.discrete:
            cost += 3 * bool((rings(self.model, roots) & (abs(loop.poles) > 0.95)).any())
        else:
            cost += 3 * bool(abs(roots).max() > _FASTEST_POLE * self.fastest)
        rates = self.model.rates(roots)
        cost += _shortfall((-rates.real / abs(rates)).min(), LIGHT_DAMPING) / 2
        if self.plant.delayed and self.wishes.observer:
            true = with_true_delays(self.plant, loop)
            cost += (
                _shortfall(true.distance, 0.5) + _excess(true.coupling, 0.05) if true.stable else 10
            )
        return float(cost)

    def _departure(self, settings: Settings, channels: list[Channel]) -> float:
        """The cost of leaving the default speeds. Smaller inputs alone are no reason to be slow."""
        order = np.mean([len(channel.poles) - len(channel.paired) for channel in channels])
        slower = _shortfall(settings.speed, 1) * (0.5 + min(float(order), 4) / 3)
        faster = _excess(settings.speed, 1) / 10 + settings.evenness / 20
        default = Settings()
        others = [
            settings.observer_speed / default.observer_speed,
            settings.integral_speed / default.integral_speed,
            settings.following_speed or 1,
        ]
        return float(slower + faster + abs(np.log10(others)).sum() / 4)
