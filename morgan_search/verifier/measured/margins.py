"""How much a stable loop tolerates: errors in the model, and in gain and phase at the inputs.

Each figure is a lower bound. It comes from a small-gain condition, whose peak is refined.
"""

import math

import numpy as np

from morgan_search.lti.system import Array, ComplexArray, System
from morgan_search.verifier.measured.controlled import ControlledLoop
from morgan_search.verifier.measured.frequency import batches, peak

RESERVE = 1 + 1e-4
"""A refined peak is short of the true one by less than this factor."""

_SQUARINGS = 6  # as good as 64 steps of the power method
_WORK = 2e9  # frequencies times states cubed
_FEWEST_POINTS = 40
_MOST_STATES_FOR_POLES = 150
_INTEGRATES = 1e-5  # of the fastest pole; rounding moves a chain of integrators by less
_GROWN = 1e3  # from half time to the end, which no short chain of integrators does


def perron_vectors(M: Array) -> tuple[Array, Array]:
    """Nearly the left and the right Perron vectors of a stack of nonnegative matrices."""
    # A shift of about the spectral radius makes every vector positive, in any units.
    shift = np.sqrt((M * M.swapaxes(1, 2)).max(axis=(1, 2), keepdims=True))
    shift = np.maximum(shift, 1e-12 * M.max(axis=(1, 2), keepdims=True) + 1e-300)
    power = M / shift + np.eye(M.shape[1]) / 2
    for _ in range(_SQUARINGS):
        power = power / power.max(axis=(1, 2), keepdims=True)
        power = power @ power
    power = np.maximum(power / power.max(axis=(1, 2), keepdims=True), 1e-150)
    return power.sum(axis=1), power.sum(axis=2)


def spectral_radii(M: Array) -> Array:
    """Upper bounds, after Collatz and Wielandt, for a stack of nonnegative matrices."""
    right = perron_vectors(M)[1][:, :, None]
    return np.asarray((M @ right / right).max(axis=(1, 2)))


def scaled_norms(*stacks: ComplexArray | Array) -> list[Array]:
    """The norm of each matrix, in units of the inputs that all stacks share at a frequency.

    Each bounds the structured singular value for an independent error at each input.
    """
    left, right = perron_vectors(np.sum([abs(M) for M in stacks], axis=0))
    scale = np.sqrt(left / right)
    ratios = scale[:, :, None] / scale[:, None, :]
    return [np.linalg.svd(M * ratios, compute_uv=False)[:, 0].astype(float) for M in stacks]


def tolerated_error(loop: ControlledLoop) -> float | None:
    """An ε such that the loop stays stable when each entry of A and B is off by ε of itself.

    In discrete time the entries are those of A − I. With R and S the maps from a push on x' to x
    and u, the small-gain condition is ε·ρ(|A||R| + |B||S|) < 1 at every frequency. A loop with
    delays has no such figure.
    """
    if loop.has_delays:
        return None
    plant, resolvent = loop.plant.seen, loop.response.resolvent
    n, size = len(plant.A), len(loop.system.A)
    if not n:
        return math.inf
    sources = loop.plant.sources
    B = plant.B[:, : len(sources)] @ sources
    weights = abs(np.hstack([plant.A - np.eye(n) * loop.discrete, B]))
    rows = resolvent.rows(np.vstack([np.eye(n, size), loop.system.C[loop.u]]))
    columns = resolvent.columns(np.eye(size, n))

    def radii(omega: Array) -> Array:
        maps = (resolvent(rows, omega[some]) @ columns for some in batches(len(omega), rows.size))
        return np.concatenate([spectral_radii(weights @ abs(R)) for R in maps])

    omega, count = loop.omega, max(int(_WORK / (n * size**2)), _FEWEST_POINTS)
    if len(omega) > count:  # a sweep, and the sharpest resonances
        rates = loop.rates[loop.rates.imag > abs(loop.rates.real)]
        sharpest = rates.imag[np.argsort(abs(rates.real) / rates.imag)][:count]
        omega = np.union1d(omega[:: math.ceil(len(omega) / count)], sharpest)
    worst = RESERVE * peak(omega, radii(omega), radii)[0]
    return 1 / worst if worst > 1e-50 else math.inf


def disk_margin(loop: ControlledLoop) -> float:
    """A disk margin α that holds at all inputs of the plant at once.

    The loop stays stable when each input has its own factor (2 + δ) / (2 − δ) with |δ| < α. It is
    1 / ‖S − I/2‖∞ for the input sensitivity S, under Perron's scaling of the inputs.
    """
    half = np.eye(loop.sizes.inputs) / 2
    worst = loop.peak(lambda transfer: scaled_norms(transfer[:, loop.u, loop.u] - half)[0])[0]
    if not loop.discrete:
        worst = max(worst, scaled_norms(loop.system.D[None, loop.u, loop.u] - half)[0][0])
    return float(min(1 / (RESERVE * worst), 2))


def is_unstable(controller: System) -> bool:
    """Whether a mode of the controller grows exponentially. An integrator does not."""
    n = len(controller.A)
    if not controller.discrete or n <= _MOST_STATES_FOR_POLES:
        poles = np.linalg.eigvals(controller.A)
        growth = abs(poles) - 1 if controller.discrete else poles.real
        fastest = abs(poles - controller.discrete).max(initial=0)
        return bool((growth > _INTEGRATES * fastest).any())
    from scipy.sparse import csr_array

    A, state, sizes = csr_array(controller.A), np.random.default_rng(0).normal(size=n), []
    for _ in range(2 * (n + 1000)):
        state = A @ state
        sizes.append(abs(state).max())
    return not sizes[-1] <= _GROWN * max(sizes[: len(sizes) // 2]) < math.inf
