"""Default poles, from the plant's own time scales. Any stable choice would be exact."""

import cmath
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from morgan_search.algebra.matrix import QQ, Poly
from morgan_search.algebra.polynomials import product
from morgan_search.algebra.rationals import rounded
from morgan_search.algebra.roots import approximate_roots, mirrored
from morgan_search.model.plant import Plant


def time_scale(plant: Plant) -> float:
    """The median speed of the plant's modes, in rad/s or rad/sample. Integrators have none."""
    A = QQ.matrix(plant.A)
    # Rounding scatters a multiple eigenvalue 0 or 1, so those are counted exactly.
    resting = A.charpoly()(QQ.poly([int(plant.discrete), 1])).coeffs()
    idle = next(k for k, c in enumerate(resting) if c)
    modes = sorted(np.linalg.eigvals(np.array(A.floats())), key=lambda z: abs(z - plant.discrete))
    speeds = [abs(cmath.log(z or 1e-9) if plant.discrete else z) for z in modes[idle:]]
    speed = float(np.median(speeds)) if speeds else 1.0
    if not 1e-100 < speed < 1e100:
        speed = 1.0
    return float(rounded(min(speed, 0.7) if plant.discrete else speed, 2))


def from_roots(poles: Iterable[complex], digits: int, discrete: bool) -> Poly:
    """The real polynomial with about these roots. Rounding keeps a stable root stable."""
    factors = []
    for pole in poles:
        if pole.imag < 0:
            continue
        room = max(abs(1 - abs(pole)), 1e-16) if discrete else abs(pole)
        places = digits - 1 - math.floor(math.log10(room))
        real = round(Fraction(pole.real), places) if discrete else rounded(pole.real, digits)
        imaginary = round(Fraction(pole.imag), places)
        factors.append([real**2 + imaginary**2, -2 * real, 1] if pole.imag else [-real, 1])
    return product(map(QQ.poly, factors))


def butterworth(order: int, speed: float, discrete: bool) -> Poly:
    """The Butterworth poles of this bandwidth, to two digits."""
    speed = min(speed, 2) if discrete else speed  # beyond this the poles would alias
    angles = (math.pi * k / (2 * order) for k in range(order - 1, -1, -2))
    poles = [speed * complex(-math.cos(angle), math.sin(angle)) for angle in angles]
    return from_roots(map(cmath.exp, poles) if discrete else poles, 2, discrete)


def lqr_poles(
    x: Sequence[Poly], u: Sequence[Poly], weight: float, discrete: bool
) -> list[complex] | None:
    """The roots of the stable spectral factor of |x|² + weight·|u|², if they can be told apart."""
    order = max(p.degree() for p in u)

    def energy(polys: Sequence[Poly]) -> Poly:
        return sum((p * mirrored(p, discrete, order) for p in polys), QQ.poly())

    spectrum = energy(x) + energy(u) * QQ.scalar(rounded(weight, 2))
    poles = [z for z in approximate_roots(spectrum) if (abs(z) < 1 if discrete else z.real < 0)]
    return poles if len(poles) == order else None
