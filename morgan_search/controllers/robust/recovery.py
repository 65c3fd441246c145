"""Whether a loop comes back from saturation. Behind a rate limit, a high gain may swing."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from morgan_search.controllers.robust.feedback import Estimator, Gains
from morgan_search.deadline import checkpoint
from morgan_search.lti.connect import connect, renamed
from morgan_search.lti.system import Array, bus

_OVERLOAD = 2  # times the limit
_UNLIMITED = 5  # planned peaks, as the load on an input that has only a rate limit
_TIME_CONSTANTS = 3  # of the slowest mode, for the overload; the recovery gets four times as long
_SAMPLES = (200, 1500)  # the fewest and the most for the overload
_AT_REST = 0.01  # of a limit: an input that is still cut by this much in the end is swinging


def recovers(estimator: Estimator, gains: Gains, low: Array, high: Array, move: Array) -> bool:
    """After loads that the inputs cannot match. `move` is their largest change in a sample.

    No controller recovers an unstable plant from every load, so only a stable one is tried.
    """
    decay = -np.log(abs(np.linalg.eigvals(estimator.plant.A)).max(initial=1e-300))
    if not decay > 0:
        return True
    u, count = estimator.signals, estimator.inputs
    loaded, applied = bus("loaded", count), bus("applied", count)
    feedback = estimator.system(gains)
    parts = [
        renamed(estimator.plant, dict(zip(u, loaded, strict=True))),
        replace(renamed(feedback, dict(zip(u, applied, strict=True))), outputs=u),
    ]
    A, B, C, _ = connect(parts, applied + loaded, u)
    sizes = np.where(np.isfinite(high - low), (high - low) / 2, _UNLIMITED)
    signs = np.array([np.ones(count), (-1.0) ** np.arange(count)])
    loads = _OVERLOAD * (np.vstack([signs, -signs]) * sizes).T
    length = int(np.clip(_TIME_CONSTANTS / min(decay, estimator.speed), *_SAMPLES))
    step, x, inputs, cut = sparse.csr_array(A), np.zeros((len(A), 4)), 0 * loads, 0.0
    for k in range(5 * length):
        checkpoint()
        asked, last = C @ x, inputs
        inputs = np.clip(np.clip(asked.T, last.T - move, last.T + move), low, high).T
        x = step @ x + B @ np.vstack([inputs, inputs + loads * (k < length)])
        if k >= 4 * length:
            cut = max(cut, (abs(asked - inputs).T / sizes).max())
    return cut < _AT_REST
