"""The default bandwidth of each channel."""

import math

import numpy as np

from morgan_search.controllers.model import Model, Units
from morgan_search.lti.response import Response
from morgan_search.lti.system import Array, ComplexArray

HIGHEST_PER_SAMPLE = math.pi / 2
"""Half the Nyquist frequency: no channel is made faster."""

_DEFAULT_PER_SAMPLE = 0.5
_INPUT_GROWTH = 2.5  # how much more input a channel may need at its bandwidth than at rest
_MODERATE_INPUT = 5  # in the user's units, for a unit output
_SLOW = 30  # a mode this far below the speed that a moderate input gives is only drag


def _last_below(omega: Array, needed: Array, level: float) -> float:
    return float(omega[needed <= level].max(initial=0))


def _right_inverse(model: Model, omega: Array) -> ComplexArray:
    """The least inputs for each unit output, a little off the axis, where nothing makes a spike."""
    points = model.roots(np.maximum(omega, model.resolution) * (0.1 + 1j))
    P = Response(model)(points)
    rows = np.maximum(np.linalg.norm(P, axis=2, keepdims=True), 1e-300)
    return np.asarray(np.linalg.pinv(P / rows, rcond=1e-14) / rows.swapaxes(1, 2))


def needed_inputs(model: Model, bandwidths: Array) -> Array:
    """The size of input that each channel needs up to its bandwidth, under any controller."""
    omega = np.outer(np.geomspace(1e-3, 1, 10), bandwidths)
    sizes = np.linalg.norm(_right_inverse(model, omega.ravel()), axis=1)
    return np.asarray(np.einsum("kii->ki", sizes.reshape(*omega.shape, -1)).max(axis=0))


def default_bandwidths(model: Model, units: Units, period: float) -> Array:
    """The speed at which each channel starts to need clearly more input than at rest.

    A channel that integrates, or has only light drag, has no such speed. It gets that of the other
    modes, or 1 per unit of time if that is more, and less if its input would be large.
    """
    modes = abs(model.rates(model.poles))
    modes = modes[modes > max(1e-7 * np.linalg.norm(model.A, 1), model.resolution)]
    top = _DEFAULT_PER_SAMPLE if model.discrete else 2 * max(model.fastest, period)
    bottom = min(modes.min(initial=period), top) / 1000
    bottom = max(bottom, min(model.resolution, top / 30))
    omega = np.geomspace(bottom, top, int(12 * math.log10(top / bottom)))
    inverse = _right_inverse(model, omega)
    even = np.linalg.norm(inverse, axis=1)
    given = np.linalg.norm(inverse * units.inputs[:, None], axis=1) / units.outputs

    found = []
    for needed, in_users_units in zip(even.T, given.T, strict=True):
        least = int(needed.argmin()) if needed[0] > 2 * needed[12] else 0  # a zero at the origin
        natural = _last_below(omega, needed, _INPUT_GROWTH * needed[least])
        natural = min(natural, 2 * modes.max(initial=0)) * (natural > 10 * bottom)
        moderate = _last_below(omega, in_users_units, _MODERATE_INPUT) or top
        plain = min(moderate, period)
        if natural < plain / _SLOW:
            others = modes[modes > plain / _SLOW]
            typical = float(np.median(others)) if len(others) else period
            natural = max(float(np.clip(moderate, typical / 10, typical)), plain)
        found.append(max(natural, plain / _INPUT_GROWTH))
    return np.minimum(found, top)
