"""What the user requires of a controller, as plain data for the designer and the verifier."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from morgan_search.model.plant import Plant

DEFAULT_COUPLING = 1e-3
"""Too little to see in a step response, and well above the noise of six printed digits."""

USUAL_ERROR = 0.1
"""Where none is given: in a gain, in a dead time, and as a delay over a channel's time constant."""


class InputLimits(NamedTuple):
    """One entry for each input, which is infinite where there is no limit."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    rates: tuple[float, ...]
    """For each unit of time."""


@dataclass(frozen=True)
class Requirements:
    """The roles of the signals are the plant's. Speeds and times are in its unit of time."""

    bandwidths: tuple[float, ...] | None = None
    observer: bool = False
    """Whether the controller measures the sensors, or else the outputs, and not the states."""
    integral: bool = False
    coupling: float | None = DEFAULT_COUPLING
    """The most that is allowed on the model. None allows any, for a form that is approximate."""
    steps: tuple[float, ...] | None = None
    """A typical step in each output. Coupling and errors are counted in these units."""
    groups: tuple[tuple[int, ...], ...] | None = None
    """The outputs, from 0, that may affect each other."""
    reject: bool = False
    """Whether no disturbance may reach an output."""
    gain_error: float = 0
    """The share by which the gain of each input may be off."""
    delay_error: float = 0
    """The time by which each input may be late."""
    delay_share: float = 0
    """The share by which each dead time may be off."""
    operating_points: tuple[Plant, ...] = ()
    """The further plants on which the loop must be stable."""
    limits: InputLimits | None = None
    form: str | None = None
    """ "pi" for PI loops behind a decoupler."""

    @property
    def feedback(self) -> str:
        """What the controller measures, as results name it."""
        return "outputs" if self.observer else "states"

    @property
    def has_errors(self) -> bool:
        """Whether the plant may differ from its model."""
        errors = self.gain_error, self.delay_error, self.delay_share, self.operating_points
        return any(errors)

    def to_dict(self) -> dict[str, Any]:
        """The options of `design` that ask for this, as plain data. None is no limit."""

        def finite(values: Sequence[float]) -> list[float | None]:
            return [value if math.isfinite(value) else None for value in values]

        limits, share = self.limits, self.delay_share
        return {
            "bandwidth": self.bandwidths and list(self.bandwidths),
            "integral": self.integral,
            "steps": self.steps and list(self.steps),
            "groups": self.groups and [[i + 1 for i in group] for group in self.groups],
            "reject": self.reject,
            "gain_error": self.gain_error,
            "delay_error": f"{100 * share:.15g}%" if share else self.delay_error,
            "limits": limits and [finite(ends) for ends in zip(*limits[:2], strict=True)],
            "rate_limits": limits and finite(limits.rates),
            "form": self.form,
        }
