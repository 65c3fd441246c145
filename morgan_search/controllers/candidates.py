"""One controller, and how it is built from a scheme and some settings."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from morgan_search.controllers.additions import (
    following_a_model,
    with_integral_action,
    with_unit_dc_gain,
)
from morgan_search.controllers.bandwidth import capped
from morgan_search.controllers.channels import Channel
from morgan_search.controllers.loop import Loop
from morgan_search.controllers.measuring import Measuring
from morgan_search.controllers.merit import Judge, Merit
from morgan_search.controllers.rationale import Rationale
from morgan_search.controllers.riccati import regulator
from morgan_search.controllers.schemes import Scheme
from morgan_search.controllers.task import Task
from morgan_search.lti.system import Array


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
class Candidate:
    """A controller with its loop."""

    scheme: Scheme
    settings: Settings
    channels: list[Channel]
    integrals: int
    loop: Loop
    merit: Merit

    def rationale(self, task: Task) -> Rationale:
        """Why it is as it is."""
        scheme, decoupler, n = self.scheme, self.scheme.decoupler, len(self.loop.plant.A)
        order = decoupler.purposes(scheme.order)._replace(
            model=n * bool(self.settings.following_speed),
            observer=n * bool(self.loop.wiring.sensors),
            integral=self.integrals,
        )
        return Rationale(
            order,
            scheme.replaced + scheme.inner_saves,
            tuple(channel.transfer_function(self.loop.discrete) for channel in self.channels),
            () if scheme.inner_saves else decoupler.interactor.neglected,
            decoupler.kept.neglected,
            task.rounding_coupling(self.loop) if self.merit.works else 0,
        )


class Builder:
    """Builds and weighs the controllers of one task."""

    def __init__(self, task: Task) -> None:
        self.task, self._judge, self._measuring = task, Judge(task), Measuring(task)
        self._regulators: dict[bytes, Array] = {}

    def first_settings(self, scheme: Scheme) -> Settings:
        """A default bandwidth starts no higher than the zeros of its channel allow."""
        speeds = self.task.bandwidths
        if not self.task.required.bandwidths:
            speeds = np.minimum(speeds, scheme.decoupler.useful_speeds)
        return Settings(tuple(speeds.tolist()))

    def _regulator(self, speeds: Array) -> Array:
        if (key := speeds.tobytes()) not in self._regulators:
            self._regulators[key] = regulator(self.task.model, capped(self.task.model, speeds))
        return self._regulators[key]

    def build(self, scheme: Scheme, settings: Settings) -> Candidate:
        """The controller, weighed on the plant as given."""
        task, model, speeds = self.task, self.task.model, np.array(settings.bandwidths)
        channels, law = scheme.decoupler.design(speeds, settings.zero_reach, settings.lag_speed)
        spare, weight = scheme.decoupler.spare, settings.spare_weight
        law = spare.regulating(law, weight)
        law = spare.as_integrators(law, scheme.replaced, weight, settings.spare_swing)
        if scheme.inner:
            law = scheme.inner.under(law)
        steady = np.flatnonzero([not channel.blocks_dc for channel in channels])
        law = with_unit_dc_gain(model, law, steady)
        if settings.following_speed:
            law = following_a_model(model, law, self._regulator(settings.following_speed * speeds))
        integrated = steady[self._measuring.shows[steady] & task.required.integral]
        if len(integrated):
            law = with_integral_action(model, law, integrated, settings.integral_speed * speeds)
        observer_speeds = capped(model, settings.observer_speed * speeds)
        loop = task.loop(self._measuring.controller(scheme, law, observer_speeds, integrated))

        first = self.first_settings(scheme)
        observing = settings.observer_speed / first.observer_speed
        integrating = settings.integral_speed / first.integral_speed
        helpers = np.array([observing, integrating, settings.following_speed or 1])
        merit = self._judge(
            loop,
            channels,
            speeds,
            slowing=first.bandwidths / speeds,
            speed_to_zero=np.minimum(speeds, task.bandwidths) / first.bandwidths,
            helper_speeds=np.maximum(helpers, 1 / helpers).prod(),
            neglected_input=max((n.size for n in scheme.decoupler.interactor.neglected), default=0),
        )
        return Candidate(scheme, settings, channels, len(integrated), loop, merit)
