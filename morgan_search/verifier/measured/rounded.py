"""How a loop behaves once everything is rounded to doubles. This measures; it proves nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from morgan_search.lti.system import Array as Array
from morgan_search.lti.system import ComplexArray, System
from morgan_search.model.plant import Plant
from morgan_search.verifier.measured.frequency import (
    boundary,
    coupling_ratios,
    frequencies,
    response,
)

MAX_COUPLING = 1e-6
"""The most coupling that counts as decoupled in doubles."""


@dataclass(frozen=True)
class RoundedCheck:
    """The loop closed with F and G as doubles."""

    largest_gain: float
    """The largest entry of F or G, in size."""
    coupling: float
    """The peak gain from a reference to another output, over that to its own output or group."""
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
    A, B, C, D = System.of(plant)
    return A + B @ F, B @ G, C + D @ F, D @ G


def stability_margin(A: Array, discrete: bool) -> float:
    """How far the worst eigenvalue lies inside the region of stability."""
    poles = np.linalg.eigvals(A)
    return float(1 - abs(poles).max() if discrete else -poles.real.max())


def _leak(plant: Plant, loop: System, H: Array, points: ComplexArray) -> float:
    """What the outputs feel of a disturbance, over what they would if no terms cancelled."""
    (_, B, _, D), Bd, Dd = System.of(plant), np.array(plant.Bd, float), np.array(plant.Dd, float)
    felt = abs(response(System(loop.A, Bd + B @ H, loop.C, Dd + D @ H), points)).max(axis=0)
    states = abs(response(System(loop.A, Bd, np.eye(len(Bd)), 0 * Bd), points)).max(axis=(0, 1))
    scale = np.outer(abs(loop.C).max(axis=1), states) + abs(Dd)
    return float(np.nan_to_num(np.where(felt == 0, 0, felt / scale), nan=math.inf).max())


def check_rounded(
    plant: Plant, F: Array, G: Array, groups: Sequence[Sequence[int]] = (), H: Array | None = None
) -> RoundedCheck:
    """Close the loop in doubles, and measure it. With H, a disturbance counts as coupling too."""
    largest = float(max(abs(gain).max() for gain in (F, G, H) if gain is not None))
    with np.errstate(all="ignore"):
        A, B, C, D = closed_loop(plant, F, G)
        try:
            margin = stability_margin(A, plant.discrete)
            omega = frequencies(np.linalg.eigvals(A), plant.discrete)
            loop, points = System(A, B, C, D), boundary(omega, plant.discrete)
            leak = 0.0 if H is None else _leak(plant, loop, H, points)
            gains = abs(response(loop, points))
        except np.linalg.LinAlgError:  # overflow, or a loop that is singular in doubles
            return RoundedCheck(largest, math.inf, -math.inf)
    ratios = coupling_ratios(gains, groups or None).max(axis=0)
    i, j = divmod(int(ratios.argmax()), len(C))
    return RoundedCheck(largest, max(float(ratios[i, j]), leak), margin, (i + 1, j + 1))
