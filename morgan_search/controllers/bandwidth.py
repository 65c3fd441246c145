"""The default bandwidth of each channel. It comes from the poles and the transfer matrix alone."""

import math

import numpy as np

from morgan_search.controllers.model import DesignFailure, Model, attempt
from morgan_search.controllers.units import input_units
from morgan_search.lti.system import Array, ComplexArray

HIGHEST_PER_SAMPLE = math.pi / 2
"""Half the Nyquist frequency: no channel is made faster."""

_DEFAULT_PER_SAMPLE = 0.5  # about twelve samples to a period
_INPUT_GROWTH = 2.5  # how much more input a channel may need at its bandwidth than at rest
_BEYOND_THE_MODES = 2  # times the fastest: nothing in the plant calls for more
_INTEGRATOR = 1e-7  # of the fastest mode: a slower one is an integrator and noise
_SIX_DIGITS = 3e-6  # of an entry: a mode that such errors can put at the origin is an integrator
_AT_REST = 1 / 30  # of the slowest mode
_DRAG = 4  # a speed this far below that of a moderate input starts to count as mere drag
_STANDSTILL = 1e-3  # of the slowest mode: so low a speed comes from noise, or from odd units
_RANGE = 1e9  # on either side of the modes, in which the speed of a moderate input is sought
_POINTS_PER_DECADE = 8


def capped(model: Model, speeds: Array) -> Array:
    """As far as the sample rate allows."""
    return np.minimum(speeds, HIGHEST_PER_SAMPLE) if model.discrete else speeds


def _right_inverse(model: Model, omega: Array) -> ComplexArray:
    """The least inputs for each unit output."""
    P = model.response(model.near_axis(omega))
    rows = np.maximum(np.linalg.norm(P, axis=2, keepdims=True), 1e-300)
    return np.asarray(np.linalg.pinv(P / rows, rcond=1e-14) / rows.swapaxes(1, 2))


def needed_inputs(model: Model, bandwidths: Array) -> Array:
    """The size of input that each channel needs up to its bandwidth, under any controller."""
    omega = np.outer(np.geomspace(1e-3, 1, 10), bandwidths)
    sizes = np.linalg.norm(_right_inverse(model, omega.ravel()), axis=1)
    return np.asarray(np.einsum("kii->ki", sizes.reshape(*omega.shape, -1)).max(axis=0))


def _extent(omega: Array, needed: Array, level: float) -> float:
    """Where `needed` rises through the level, or 0 if it is never below it.

    Of several crossings neither the first nor the last is taken, since each jumps as the plant
    changes. The stretches below the level are laid end to end.
    """
    above = np.log(np.maximum(needed, 1e-300) / level)
    if (above >= 0).all():
        return 0
    start = max(int((above < 0).argmax()) - 1, 0)
    low, high = (f(above[start:-1], above[start + 1 :]) for f in (np.minimum, np.maximum))
    shares = np.clip(-low / np.maximum(high - low, 1e-9), 0, 1)
    shares[:1] = np.maximum(shares[:1], above[start] >= 0)
    return float(omega[start] * np.exp(shares @ np.diff(np.log(omega[start:]))))


def _without_drag(own: float, moderate: float) -> float:
    """A speed of the plant's own, which turns smoothly into the moderate one if it is far below."""
    return max(own, min(moderate, (moderate / _DRAG) ** 2 / own)) if own else moderate


def _as_far_down_as_possible(model: Model, omega: Array) -> tuple[Array, ComplexArray]:
    """The right inverse, without the frequencies at which integrators break an elimination."""
    for start in range(0, len(omega), 2 * _POINTS_PER_DECADE):
        with attempt():
            return omega[start:], _right_inverse(model, omega[start:])
    raise DesignFailure("the plant's response is beyond doubles")


def _speeds(model: Model, modes: Array, inputs: Array, steps: Array) -> Array:
    """`modes` are the speeds of all but the integrators."""
    size = float(np.linalg.norm(model.A)) or 1.0
    slowest, fastest = (modes.min(), modes.max()) if len(modes) else (size, size)
    rest = max(slowest * _AT_REST, model.resolution)
    below, above = (
        int(_POINTS_PER_DECADE * math.log10(span)) for span in (_RANGE, _RANGE * fastest / rest)
    )
    omega = rest * 10 ** (np.arange(-below, above) / _POINTS_PER_DECADE)
    omega = omega[omega < HIGHEST_PER_SAMPLE] if model.discrete else omega
    even = Model(model.A, model.B * inputs, model.C, model.D * inputs, model.dt)
    omega, inverse = _as_far_down_as_possible(even, omega)
    among_modes = (omega >= rest) & (omega < 2 * _BEYOND_THE_MODES * fastest) & bool(len(modes))

    found = []
    for column, step in zip(inverse.transpose(2, 0, 1), steps, strict=True):
        own, needed = 0.0, np.linalg.norm(column[among_modes], axis=1)
        if len(needed) > _POINTS_PER_DECADE:
            # With a zero at the origin there is no rest, and the least input takes its place.
            least = needed.min() if needed[0] > 2 * needed[_POINTS_PER_DECADE] else needed[0]
            own = _extent(omega[among_modes], needed, _INPUT_GROWTH * least)
            own = min(own, _BEYOND_THE_MODES * fastest)
        if len(modes) < len(model.A):
            sizes = step * np.linalg.norm(column * inputs, axis=1)
            moderate, own = _extent(omega, sizes, _INPUT_GROWTH), own * (own > 4 * rest)
            ceiling = _without_drag(_BEYOND_THE_MODES * modes.max(initial=0), moderate)
            own = min(_without_drag(own, moderate), ceiling)
        found.append(own if own > _STANDSTILL * slowest else slowest)
    return np.minimum(found, _DEFAULT_PER_SAMPLE if model.discrete else math.inf)


def default_bandwidths(model: Model, steps: Array) -> Array:
    """The speed at which each channel starts to need clearly more input than at rest.

    A channel that integrates, or has only light drag, has no such speed. It gets the one at which
    a step in its output needs a moderate input.
    """
    modes, inputs = abs(model.rates(model.poles)).astype(float), np.ones(model.B.shape[1])
    blur = model.blur(_SIX_DIGITS * abs(model.A))
    modes = modes[modes > max(blur, model.resolution, _INTEGRATOR * model.fastest)]
    speeds = _speeds(model, modes, inputs, steps)
    if ((even := input_units(model, speeds)) != inputs).any():
        speeds = _speeds(model, modes, even, steps)
    return speeds
