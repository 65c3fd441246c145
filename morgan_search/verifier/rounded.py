"""How a loop behaves once everything is rounded to doubles. This measures; it proves nothing."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from morgan_search.model.plant import Plant

Array: TypeAlias = NDArray[np.float64]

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
    A, B, C, D = (np.array(rows, dtype=float) for rows in (plant.A, plant.B, plant.C, plant.D))
    return A + B @ F, B @ G, C + D @ F, D @ G


def stability_margin(A: Array, discrete: bool) -> float:
    """How far the worst eigenvalue lies inside the region of stability."""
    poles = np.linalg.eigvals(A)
    return float(1 - abs(poles).max() if discrete else -poles.real.max())


def _frequencies(A: Array, discrete: bool) -> NDArray[np.complex128]:
    """Points of the boundary over the range of the poles, and close to each resonance."""
    poles = np.linalg.eigvals(A).astype(complex)
    rates = np.log(poles[poles != 0]) if discrete else poles
    sizes = abs(rates)[abs(rates) > 1e-9 * abs(rates).max(initial=0)]
    low, high = (sizes.min() / 100, sizes.max() * 100) if sizes.size else (0.01, 100)
    low, high = (min(low, 0.01), math.pi) if discrete else (low, high)
    # The odd factor keeps the points off poles and zeros that lie on the boundary.
    omega = 1.000618 * np.concatenate([np.geomspace(low, high, 80), rates.imag[rates.imag > 0]])
    return np.asarray(np.exp(1j * omega) if discrete else 1j * omega)


def check_rounded(plant: Plant, F: Array, G: Array) -> RoundedCheck:
    """Close the loop in doubles, and measure it."""
    largest = float(max(abs(F).max(), abs(G).max()))
    with np.errstate(all="ignore"):
        A, B, C, D = closed_loop(plant, F, G)
        try:
            margin = stability_margin(A, plant.discrete)
            points, identity = _frequencies(A, plant.discrete), np.eye(len(A))
            H = abs(np.array([C @ np.linalg.solve(s * identity - A, B) + D for s in points]))
        except np.linalg.LinAlgError:  # overflow, or a loop that is singular in doubles
            return RoundedCheck(largest, math.inf, -math.inf)
        own = np.einsum("kii->ki", H)
        scale = np.maximum(own, _BAND * own.max(axis=0))[:, :, None]
        ratios = (H * (1 - np.eye(len(C))) / scale).max(axis=0)
    ratios[np.isnan(ratios)] = math.inf
    i, j = divmod(int(ratios.argmax()), len(C))
    return RoundedCheck(largest, float(ratios[i, j]), margin, (i + 1, j + 1))
