"""What disturbances do to the outputs of a stable loop, and sensor noise to its inputs."""

from dataclasses import dataclass

import numpy as np

from morgan_search.lti.system import Array, ComplexArray, bus
from morgan_search.verifier.measured.controlled import ControlledLoop
from morgan_search.verifier.measured.frequency import OFF_THE_POLES
from morgan_search.verifier.measured.wiring import selection

_CANCELLED = 1e-9  # an effect below this share of its terms is rounding, and counts as this share
_BELOW_THE_BAND = 10  # a plant that drifts is compared from this factor below the bandwidth


@dataclass(frozen=True)
class DisturbanceEffect:
    """What is left of one disturbance in the closed loop."""

    gain: float
    """The peak gain over frequency to the output that it moves most, in that output's units."""
    output: int
    """That output, from 1."""
    share: float
    """That peak over the one with no controller, both with the outputs counted in steps."""


def _without_control(loop: ControlledLoop) -> Array:
    """The peak gain from each disturbance to any output, in steps."""
    rates = loop.plant.rates
    if loop.plant.stable:
        omega = np.r_[loop.omega, abs(rates.imag), abs(rates).min(initial=1) / 100]
    else:  # an integrator's gain has no peak, and any controller would seem to reject all
        speed = min(loop.bandwidths.min(), abs(loop.rates).max())
        omega = OFF_THE_POLES * loop.omega[loop.omega >= speed / _BELOW_THE_BAND]
    transfer, q, seen = loop.opened().at(omega)[:, loop.y], loop.sizes.disturbances, loop.plant.seen
    terms = abs(np.vstack([seen.B, seen.D])) @ selection(seen.inputs, bus("disturbance", q))
    floor = _CANCELLED * abs(transfer[:, :, loop.pushes]) @ terms
    gains = np.maximum(abs(transfer[:, :, loop.disturbances]), floor) / loop.steps[:, None]
    return np.asarray(gains.max(axis=(0, 1)))


def disturbance_effects(loop: ControlledLoop) -> tuple[DisturbanceEffect, ...]:
    """One for each disturbance of the plant."""
    found = []
    for k, before in enumerate(_without_control(loop) if loop.sizes.disturbances else ()):

        def sizes(transfer: ComplexArray, column: int = loop.disturbances.start + k) -> Array:
            return np.asarray(abs(transfer[:, loop.y, column]) / loop.steps)

        after = loop.peak(lambda transfer: sizes(transfer).max(axis=1))[0]
        i = int(sizes(loop.transfer).max(axis=0).argmax())
        # One that reaches only the sensors has nothing to be compared with but the steps.
        share = float(after / (before or 1))
        found.append(DisturbanceEffect(float(after * loop.steps[i]), i + 1, share))
    return tuple(found)


def noise_gains(loop: ControlledLoop) -> tuple[float, ...]:
    """For each input, the peak gain over frequency from the measurement that moves it most."""
    return tuple(abs(loop.transfer[:, loop.u, loop.noises]).max(axis=(0, 2)).tolist())
