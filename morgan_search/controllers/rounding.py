"""Other plants that would be printed with the same digits."""

import numpy as np

from morgan_search.lti.system import Array, System

_COPIES = 4
_FEWEST_DIGITS = 5  # with fewer, the last digit alone couples almost any loop
_MOST_DIGITS = 10
_EXACT_DIGITS = 2  # an entry as short as 1 or 0.25 is taken to be exact


def _last_places(entries: Array) -> Array:
    """The worth of each entry's last digit, for a print with fixed digits or fixed decimals."""
    first = 10 ** np.floor(np.log10(abs(entries)))
    shifted = entries / first * 10.0 ** np.arange(_MOST_DIGITS + 1)[:, None]
    digits = 1 + (abs(shifted - shifted.round()) > 1e-4).sum(axis=0)
    if not _FEWEST_DIGITS <= np.median(digits) <= digits.max() <= _MOST_DIGITS:
        return np.zeros(len(entries))
    places = np.maximum(first * 10.0 ** (1 - digits.max()), (first * 10.0 ** (1 - digits)).min())
    return np.asarray(places * (digits > _EXACT_DIGITS))


def alike_in_print(plant: System, seed: int) -> list[System]:
    """A few plants with other digits after the last one, if the plant looks printed."""
    n, system = len(plant.A), np.block([[plant.A, plant.B], [plant.C, plant.D]])
    places = np.zeros(system.shape)
    places[system != 0] = _last_places(system[system != 0])
    if not places.any():
        return []
    noise = np.random.default_rng(abs(seed)).uniform(-0.5, 0.5, (_COPIES, *system.shape))
    return [
        System(M[:n, :n], M[:n, n:], M[n:, :n], M[n:, n:], plant.dt)
        for M in system + places * noise
    ]
