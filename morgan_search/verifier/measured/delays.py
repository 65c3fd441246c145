"""A loop that was designed on a Padé approximation, measured with the true delays."""

from dataclasses import dataclass

import numpy as np

from morgan_search.verifier.measured.controlled import ControlledLoop

_BELOW_THE_BAND = 100  # lower than this factor below the bandwidth, the delays do nothing


@dataclass(frozen=True)
class TrueDelays:
    """The loop with the true delays in place of their approximation."""

    stable: bool
    coupling: float
    distance: float
    """How near the Nyquist curve of the approximation's error comes to the critical point."""


def with_true_delays(approximate: ControlledLoop, true: ControlledLoop) -> TrueDelays:
    """Compare the two loops. That curve is the ratio of their sensitivities' determinants."""
    felt, u = true.omega > min(true.bandwidths.min(), true.omega[-1]) / _BELOW_THE_BAND, true.u
    S = approximate.at(true.omega[felt])[:, u, u], true.transfer[felt][:, u, u]
    distance = np.nanmin(abs(np.linalg.det(S[0]) / np.linalg.det(S[1])), initial=1)
    return TrueDelays(true.stable, true.coupling(), float(distance))
