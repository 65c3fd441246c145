"""One controller, and how it is built from a scheme and some settings."""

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
from morgan_search.controllers.channels import Channel
from morgan_search.controllers.decoupling import Decoupler
from morgan_search.controllers.loop import Loop
from morgan_search.controllers.merit import Judge, Merit, excess
from morgan_search.controllers.model import Law, scaled
from morgan_search.controllers.rationale import Order, Rationale
from morgan_search.controllers.riccati import kalman_gain, regulator
from morgan_search.controllers.true_delays import longest_delay
from morgan_search.lti.system import Array, System
from morgan_search.model.plant import Plant
from morgan_search.model.requirements import DEFAULT_COUPLING, Requirements


class Settings(NamedTuple):
    """What is tuned. The other speeds are multiples of the bandwidths."""

    bandwidths: tuple[float, ...]
    lag_speed: float = 1
    """Of the plant's fast poles in the channels, beside their own speed. With 0 none stay."""
    zero_reach: float = 1
    spare_weight: float = 1
    spare_swing: float = 0.25
    observer_speed: float = 3
    integral_speed: float = 1 / 3
    following_speed: float = 0
    """0 without model following."""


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


@dataclass(frozen=True, eq=False)
class Candidate:
    """A controller with its loop."""

    scheme: Scheme
    settings: Settings
    channels: list[Channel]
    loop: Loop
    merit: Merit

    def rationale(self, required: Requirements) -> Rationale:
        """Why it is as it is."""
        scheme, decoupler, n = self.scheme, self.scheme.decoupler, len(self.loop.plant.A)
        filters = sum(decoupler.degrees) - sum(decoupler.interactor.essential_orders)
        filters = min(filters, scheme.order)
        copies = min(decoupler.kept.copies, scheme.order - filters)
        order = Order(
            integrators=scheme.order - filters - copies,
            zero_copies=copies,
            filters=filters,
            model=n * bool(self.settings.following_speed),
            observer=n * required.observer,
            integral=sum(required.integral and not c.blocks_dc for c in self.channels),
        )
        return Rationale(
            order,
            scheme.replaced + scheme.inner_saves,
            tuple(channel.transfer_function(self.loop.discrete) for channel in self.channels),
            () if scheme.inner_saves else decoupler.interactor.neglected,
            decoupler.kept.neglected,
            self.merit.rounding_coupling,
        )


class Builder:
    """Builds and weighs controllers for one plant. In discrete time its speeds are per sample."""

    def __init__(self, plant: Plant, required: Requirements, seed: int) -> None:
        self.required, self._given = required, System.of(plant)
        self.model, self.units = scaled(self._given, plant.discrete)
        self.limit = required.coupling or DEFAULT_COUPLING
        period = float(plant.dt) or 1.0
        if required.bandwidths:
            self.bandwidths = self.capped(np.array(required.bandwidths) * period)
        else:
            self.bandwidths = default_bandwidths(self.model, self.units, period)
            if plant.delayed:  # beyond this speed an approximation of low order is poor
                self.bandwidths = np.minimum(self.bandwidths, 1 / longest_delay(plant))
        self.judge = Judge(plant, self.model, self.units, self.bandwidths, self.limit, seed)
        self._gains: dict[tuple[bool, bytes], Array] = {}

    def capped(self, speeds: Array) -> Array:
        """As far as the sample rate allows."""
        return np.minimum(speeds, HIGHEST_PER_SAMPLE) if self.model.discrete else speeds

    def first_settings(self, scheme: Scheme) -> Settings:
        """A default bandwidth starts at most at half of the channel's slowest unstable zero."""
        speeds = self.bandwidths.tolist()
        if not self.required.bandwidths:
            for i, zeros in enumerate(scheme.decoupler.kept.of_channel):
                rates = self.model.rates(zeros)
                limiting = abs(rates[(rates.real > 0) & (abs(rates) > scheme.decoupler.origin)])
                speeds[i] = min(speeds[i], limiting.min(initial=math.inf) / 2)
        return Settings(tuple(speeds))

    def _gain(self, of_observer: bool, speeds: Array) -> Array:
        if (key := (of_observer, speeds.tobytes())) not in self._gains:
            make = kalman_gain if of_observer else regulator
            self._gains[key] = make(self.model, self.capped(speeds))
        return self._gains[key]

    def build(self, scheme: Scheme, settings: Settings) -> Candidate:
        """The controller, weighed on the plant as given."""
        model, required, speeds = self.model, self.required, np.array(settings.bandwidths)
        channels = scheme.decoupler.channels(speeds, settings.zero_reach, settings.lag_speed)
        spare, weight = scheme.decoupler.spare, settings.spare_weight
        law = spare.regulating(scheme.decoupler.law(channels), weight)
        law = spare.as_integrators(law, scheme.replaced, weight, settings.spare_swing)
        if scheme.inner:
            law = scheme.inner.under(law)
        steady = np.flatnonzero([not channel.blocks_dc for channel in channels])
        law = with_unit_dc_gain(model, law, steady)
        if settings.following_speed:
            K = self._gain(False, settings.following_speed * speeds)
            law = following_a_model(model, law, K)
        integrated = steady if required.integral else steady[:0]
        if len(integrated):
            law = with_integral_action(model, law, integrated, settings.integral_speed * speeds)
        L = self._gain(True, settings.observer_speed * speeds) if required.observer else None
        controller = as_controller(model, self.units, law, L, integrated)

        loop = Loop(self._given, controller, not required.observer, model.discrete)
        merit = self.judge(loop)
        if merit.works:
            cost = self._departure(scheme, settings, channels) + self._misfit(loop, channels)
            merit = merit._replace(cost=merit.cost + cost)
        return Candidate(scheme, settings, channels, loop, merit)

    def _misfit(self, loop: Loop, channels: list[Channel]) -> float:
        """A wrong guess may decouple too, but not with the channels that were designed or asked."""
        designed = np.array([channel.gains(self.model, loop.omega) for channel in channels])
        cost = 3 * excess(abs(np.einsum("kii->ik", loop.gains) - designed).max(), 0.01)
        if self.required.bandwidths:
            ratios = loop.bandwidths() / self.bandwidths
            cost += 5 * min(excess(max(ratios.max(), 1 / ratios.min()), 1.2), 1)
        return cost

    def _departure(self, scheme: Scheme, settings: Settings, channels: list[Channel]) -> float:
        """The cost of leaving the first speeds. Smaller inputs alone are no reason to be slow."""
        first, speeds, costs = self.first_settings(scheme), settings.bandwidths, []
        for i, channel in enumerate(channels):
            roll_off = min(len(channel.poles) - len(channel.paired), 4)
            slower = excess(first.bandwidths[i], speeds[i]) * (0.5 + roll_off / 2)
            # Beyond an unstable zero the undershoot grows, until it is as large as the step.
            faster = min(excess(min(speeds[i], self.bandwidths[i]), first.bandwidths[i]), 1) / 2
            faster += excess(speeds[i], self.bandwidths[i]) / 5
            faster += excess(speeds[i], 5 * self.bandwidths[i]) * roll_off / 3
            costs.append(slower + faster + 4 * channel.blocks_dc)
        others = [
            settings.observer_speed / first.observer_speed,
            settings.integral_speed / first.integral_speed,
            settings.following_speed or 1,
        ]
        # Of two guesses that work, the more literal one describes the channels better.
        neglected = max((n.size for n in scheme.decoupler.interactor.neglected), default=0)
        return float(np.mean(costs) + abs(np.log10(others)).sum() / 4 + excess(neglected, 1e-4) / 4)


Wishes = Requirements
