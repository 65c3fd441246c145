"""How much a stable loop tolerates: errors in the model, and in gain and phase at the inputs."""

import math

import numpy as np

from morgan_search.controllers.loop import Loop
from morgan_search.deadline import checkpoint
from morgan_search.lti.response import boundary, response
from morgan_search.lti.system import Array, System

_POINTS = (16, 60)  # the fewest and the most frequencies
_WORK = 3e8  # frequencies times states cubed
_POWER_STEPS = 20


def _perron(M: Array) -> tuple[Array, Array]:
    """For a stack of nonnegative matrices: upper bounds of the spectral radii, and the vectors."""
    x = np.ones((*M.shape[:2], 1))
    for _ in range(_POWER_STEPS):
        y = M @ x
        # Adding x damps the oscillation of a periodic matrix, and keeps every entry positive.
        x = y / np.maximum(y.max(axis=1, keepdims=True), 1e-300) + x / 4
    return (M @ x / x).max(axis=(1, 2)), x[:, :, 0]


def _selected(loop: Loop, count: int) -> Array:
    """About so many frequencies: 0, a sweep over the poles, and the sharpest resonances."""
    rates = loop.rates
    resonant = rates[rates.imag > abs(rates.real)]
    sharpest = resonant[np.argsort(abs(resonant.real) / resonant.imag)][: count // 2]
    high = math.pi if loop.discrete else 3 * abs(rates).max()
    sweep = np.geomspace(abs(rates).min(initial=high) / 3, high, count - len(sharpest))
    return np.concatenate([[0], sweep, sharpest.imag])


def tolerated_error(loop: Loop) -> float:
    """An ε such that the loop stays stable when each entry of A and B is off by ε of itself.

    In discrete time the entries are those of A − I. With R and S the maps from a disturbance on x'
    to x and u, the small-gain condition is ε·ρ(|A||R| + |B||S|) < 1 at every frequency.
    """
    n, size, m = len(loop.plant.A), len(loop.system.A), loop.outputs
    seen = np.vstack([np.eye(n, size), loop.system.C[m:]])
    # The loop's balanced states, which differ from its own by a diagonal matrix.
    scale = loop.response.scale
    disturbed = System(
        loop.response.balanced.A, np.eye(size, n), seen * scale, np.zeros((len(seen), n))
    )
    weights = abs(
        np.hstack([loop.plant.A - np.eye(n) * loop.discrete, loop.plant.B[:, : loop.inputs]])
    )
    weights = weights / scale[:n, None]
    count = int(np.clip(_WORK / size**3, *_POINTS))
    points, worst = boundary(_selected(loop, count), loop.discrete), 0.0
    for batch in np.array_split(points, 1 + len(points) * size**2 // 1_000_000):
        checkpoint()
        worst = max(worst, _perron(weights @ abs(response(disturbed, batch)))[0].max())
    return 1 / worst if worst > 1e-50 else math.inf


def disk_margin(loop: Loop) -> float:
    """A disk margin α that holds at all inputs of the plant at once.

    The loop stays stable when each input has its own factor (2 + δ) / (2 − δ) with |δ| < α. It is
    1 / ‖S − I/2‖∞ for the input sensitivity S, under Perron's scaling of the inputs.
    """
    own = slice(loop.outputs, loop.outputs + loop.inputs)
    S = np.concatenate([loop.transfer[:, own, own], loop.system.D[None, own, own]])
    M = S[: len(S) - loop.discrete] - np.eye(S.shape[1]) / 2
    sizes = np.asarray(abs(M))
    right, left = _perron(sizes)[1], _perron(sizes.swapaxes(1, 2))[1]
    scale = np.sqrt(left / right)
    peak = np.linalg.norm(M * scale[:, :, None] / scale[:, None, :], 2, axis=(1, 2)).max()
    return float(min(1 / peak, 2))
