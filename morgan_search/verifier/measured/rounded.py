"""How a loop behaves once everything is rounded to doubles. This measures; it proves nothing."""

import math
from dataclasses import dataclass

import numpy as np

from morgan_search.model.plant import Plant
from morgan_search.verifier.measured.frequency import Array as Array
from morgan_search.verifier.measured.frequency import StateSpace, boundary, frequencies, response

MAX_COUPLING = 1e-6
"""The most coupling that counts as decoupled in doubles."""

_BAND = 1e-2  # below this share of its peak, a channel has rolled off


@dataclass(frozen=True)
class RoundedCheck:
    """The loop closed with F and G as doubles."""

    largest_gain: float
    """The largest entry of F or G, in size."""
    coupling: float
    """The worst |H_ij| / |H_ii| over frequency. |H_ii| counts as at least 1/100 of its peak."""
    stability_margin: float
    """The distance of the worst pole from the boundary, negative if it is unstable."""
    worst: tuple[int, int] = (1, 1)
    """The i and j of the worst coupling, from 1."""

    def survives(self, stable: bool) -> bool:
        """Whether the loop is still decoupled, and still stable if the exact one is."""
        return self.coupling < MAX_COUPLING and (self.stability_margin > 0 or not stable)

    def __str__(self) -> str:
        return (
            f"In doubles: largest gain {self.largest_gain:.3g}, worst coupling "
            f"{self.coupling:.1e}, stability margin {self.stability_margin + 0:.3g}."
        )


def closed_loop(plant: Plant, F: Array, G: Array) -> tuple[Array, Array, Array, Array]:
    """A + BF, BG, C + DF and DG."""
    A, B, C, D = StateSpace.of(plant)
    return A + B @ F, B @ G, C + D @ F, D @ G


def stability_margin(A: Array, discrete: bool) -> float:
    """How far the worst eigenvalue lies inside the region of stability."""
    poles = np.linalg.eigvals(A)
    return float(1 - abs(poles).max() if discrete else -poles.real.max())


def check_rounded(plant: Plant, F: Array, G: Array) -> RoundedCheck:
    """Close the loop in doubles, and measure it."""
    largest = float(max(abs(F).max(), abs(G).max()))
    with np.errstate(all="ignore"):
        A, B, C, D = closed_loop(plant, F, G)
        try:
            margin = stability_margin(A, plant.discrete)
            omega = frequencies(np.linalg.eigvals(A), plant.discrete)
            H = abs(response(StateSpace(A, B, C, D), boundary(omega, plant.discrete)))
        except np.linalg.LinAlgError:  # overflow, or a loop that is singular in doubles
            return RoundedCheck(largest, math.inf, -math.inf)
        own = np.einsum("kii->ki", H)
        scale = np.maximum(own, _BAND * own.max(axis=0))[:, :, None]
        ratios = (H * (1 - np.eye(len(C))) / scale).max(axis=0)
    ratios[np.isnan(ratios)] = math.inf
    i, j = divmod(int(ratios.argmax()), len(C))
    return RoundedCheck(largest, float(ratios[i, j]), margin, (i + 1, j + 1))
