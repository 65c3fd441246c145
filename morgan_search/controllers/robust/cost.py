"""What the tuning lowers, as one table of terms, and its gradient in the feedback's response.

A gradient G of a complex X is meant so that the cost changes by the real part of Σ conj(G)·dX.
Each term is the logarithm of a smooth maximum, over corners and frequencies.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from morgan_search.controllers.robust.corners import Corner, Corners
from morgan_search.lti.response import step_transform
from morgan_search.lti.system import Array, ComplexArray

_SQUARINGS = 4  # the smooth maximum is the 32-norm, within a fifth of the true one
_NEGLIGIBLE = 2e-3  # in units of a step: an effect this small is not worth any gain
_BALANCINGS = 8
_SAFE = 0.75  # a matrix with a smaller norm adds nothing to a smooth maximum of 1
_TIMES = 60  # at which a step response is taken
_HORIZON = 0.5  # radians of the lowest frequency; the grid says little about later times
_LATE = 10  # an error at the horizon counts this many times more than an early one
_UNSEEN = 1e-3  # in units of a step: below this an error counts by its square, so that it is smooth
_STEEP = 8  # a limit that is passed by 40% costs as much as a coupling that is 2.5 times larger


class Aims(NamedTuple):
    """The weights of the terms, and their limits. Signals are counted in their planned peaks."""

    coupling: float = 1
    """From a reference to an output of another group."""
    load: float = 0.4
    """The integrated error after a load at each input. It keeps the integral action brisk."""
    disturbance: float = 1
    """The same for the plant's own disturbances."""
    tracking: float = 0
    """The same for a step in each reference."""
    noise: float = 0.02
    """The gain from the sensors to the inputs, so that no gain is spent for nothing."""
    most_noise: float = 200
    """Beyond this, sensors that are good to a thousandth keep the actuators busy."""
    disk_margin: float = 0.35
    """At all inputs at once: 3 dB of gain, or 20° of phase."""
    most_sensitivity: tuple[float, float] = (3.5, 6)
    """At the inputs: within the stated errors, and at the margins."""
    most_peak: float = 1.5
    """Of a channel under the errors, so that it does not ring."""
    most_input: float = 2.2
    """Under the errors, so that the feedback only corrects the plan."""


class Planned(NamedTuple):
    """At each frequency, from [references; disturbances] to the planned u and z."""

    u: ComplexArray
    z: ComplexArray


def adjoint(X: ComplexArray) -> ComplexArray:
    """The conjugate transposes of a stack of matrices."""
    return np.asarray(X.conj().swapaxes(-1, -2))


def _peak(X: ComplexArray, axes: tuple[int, ...] | None = None) -> tuple[Array, ComplexArray]:
    """The smooth maximum of |X| over these axes, and the gradient of its logarithm."""
    squares = X.real**2 + X.imag**2 + 1e-60
    largest = squares.max(axis=axes, keepdims=True)
    powers = np.maximum(squares / largest, 1e-9)
    for _ in range(_SQUARINGS):
        powers *= powers
    total = powers.sum(axis=axes, keepdims=True)
    size = np.sqrt(largest * total ** (1 / 2**_SQUARINGS))
    return size, X * (powers / (total * squares))


def _beyond(X: ComplexArray, limit: float, weight: float = 0) -> tuple[float, ComplexArray]:
    """The penalty for a peak above the limit, and with a weight the peak's logarithm too."""
    size, gradient = _peak(X)
    level = float(np.log(size.item() / limit))
    over = max(level, 0)
    return weight * level + _STEEP * over**2, (weight + 2 * _STEEP * over) * gradient


def _small_gain(M: ComplexArray) -> tuple[float, ComplexArray]:
    """The penalty for a structured singular value above 1, by its bound under Osborne's scaling."""
    on_M, near = np.zeros_like(M), np.linalg.norm(M, axis=(1, 2)) > _SAFE
    if not near.any():
        return 0, on_M
    M = M[near]
    squares, scale = abs(M) ** 2 + 1e-12, np.ones(M.shape[:2])
    for _ in range(_BALANCINGS):
        columns, rows = (scale[:, None] @ squares)[:, 0], (squares @ (1 / scale)[..., None])[..., 0]
        scale = np.sqrt(scale * np.sqrt(columns / rows))
    ratios = np.sqrt(scale[:, :, None] / scale[:, None])
    U, values, V = np.linalg.svd(M * ratios)
    term, gradient = _beyond(values + 0j, 1)
    on_M[near] = ratios * ((U * gradient[:, None]) @ V)
    return term, on_M


class IntegratedError:
    """The integral of a step response's size, from frequency responses. Late errors count more."""

    def __init__(self, omega: Array, discrete: bool) -> None:
        last = _HORIZON / omega[0]
        times = np.geomspace(max(1 / omega[-1], last / 1e4), last, _TIMES)
        self._steps = step_transform(omega, times, discrete)
        self._weights = np.gradient(times) * (1 + _LATE * times / last) * (100 / last)

    def __call__(self, E: ComplexArray, axes: tuple[int, ...]) -> tuple[Array, float, ComplexArray]:
        """For each corner its total; and the mean logarithm of the worst sums over these axes."""
        y = (self._steps @ E.real.reshape(*E.shape[:2], -1)).reshape(len(E), -1, *E.shape[2:])
        sizes, weights = np.sqrt(y**2 + _UNSEEN**2), self._weights[:, None, None]
        totals = ((sizes - _UNSEEN) * weights).sum(axis=(1, *axes), keepdims=True) + _NEGLIGIBLE
        worst, shares = _peak(totals + 0j, (0,))
        on_y = shares.real * weights * y / (sizes * worst.size)
        gradient = (self._steps.T @ on_y.reshape(*y.shape[:2], -1)).reshape(E.shape)
        return np.log(totals).sum(axis=(1, 2, 3)), float(np.log(worst).mean()), gradient


class Loops(NamedTuple):
    """Responses for each corner and frequency."""

    S: ComplexArray
    """The sensitivity at the inputs."""
    forward: ComplexArray
    """From u to y, without feedback."""
    drive: ComplexArray
    """From [references; disturbances] to u, before the loop is closed."""
    load: ComplexArray
    y: ComplexArray
    turn: ComplexArray
    """The phase of the return difference's determinant."""


def encircles(turn: ComplexArray) -> np.ndarray:
    """Which corners' return differences wind otherwise than the model's, on this grid."""
    return np.asarray(abs(np.unwrap(np.angle(turn / turn[0]), axis=1)[:, -1]) > np.pi)


class Cost:
    """For some of the corners: the model first, and the stated ones before the margins."""

    def __init__(
        self, corners: Corners, chosen: Sequence[Corner], planned: Planned, apart: Array, aims: Aims
    ) -> None:
        """`apart` has a 1 for each pair of outputs that must not affect each other."""
        self.chosen, self._aims, self._apart, self._planned = list(chosen), aims, apart, planned
        self._stated = sum(corner.stated for corner in chosen)
        used, self._plant = np.unique([corner.plant for corner in chosen], return_inverse=True)
        m, inputs, responses = len(apart), corners.inputs, corners.responses[used]
        self._sums = np.equal.outer(np.arange(len(used)), self._plant).astype(float)
        self._actuators = corners.actuators(chosen)[:, :, None]
        self._sensed = responses[:, :, m:, :inputs]
        self._forward = (responses[self._plant, :, :m, :inputs] * self._actuators)[: self._stated]
        disturbed = np.pad(responses[..., inputs:], ((0, 0), (0, 0), (0, 0), (m, 0)))
        self._missed = disturbed[:, :, m:] - planned.z
        self._direct = disturbed[self._plant[: self._stated], :, :m]
        self._integrated = IntegratedError(corners.omega, corners.plants[0].discrete)
        self._spread = corners.spread
        limits = [aims.most_sensitivity[not corner.stated] for corner in chosen]
        self._radius = corners.radius[:, None, None]
        self._limits = np.array(limits)[:, None, None, None] ** 2

    def loops(self, K: ComplexArray) -> Loops:
        """With the feedback K, from z to u at each frequency. Margins have only S."""
        stated = self._plant[: self._stated]
        difference = np.eye(K.shape[1]) - (K @ self._sensed)[self._plant] * self._actuators
        S, drive = np.linalg.inv(difference), (self._planned.u + K @ self._missed)[stated]
        load = self._forward @ S[: self._stated]
        turn = np.linalg.slogdet(difference)[0]
        return Loops(S, self._forward, drive, load, load @ drive + self._direct, turn)

    def excitation(self, K: ComplexArray) -> ComplexArray:
        """On the model, the z that loads at the inputs cause, and some noise."""
        loaded, noise = self._sensed[0] @ self.loops(K).S[0], np.eye(K.shape[2])
        noisy = (noise + loaded @ K) / self._aims.most_noise
        return np.concatenate([loaded, noisy], axis=2)

    def worst(self, K: ComplexArray) -> tuple[Array, Array, Array]:
        """For all corners their sensitivity, and for the stated ones their coupling and load."""
        loops, m, rest = self.loops(K), len(self._apart), (1, 2, 3)
        nearness = abs(loops.S * loops.S.swapaxes(2, 3) / self._limits).max(axis=rest)
        return (
            np.where(encircles(loops.turn), np.inf, nearness),
            abs(loops.y[..., :m] * self._apart).max(axis=rest),
            self._integrated(loops.load, (2,))[0],
        )

    def __call__(self, K: ComplexArray) -> tuple[float, ComplexArray, ComplexArray]:
        """The cost, its gradient in K, and `Loops.turn`."""
        (S, forward, drive, load, y, turn), aims = self.loops(K), self._aims
        m, stated = len(self._apart), self._stated
        on_y, channels = np.zeros_like(y), y[..., :m]

        size, gradient = _peak(channels * self._apart)
        cost = aims.coupling * float(np.log(size.item() + _NEGLIGIBLE))
        on_y[..., :m] = aims.coupling * gradient * size / (size + _NEGLIGIBLE)
        term, gradient = _beyond(channels * np.eye(m), aims.most_peak)
        cost, on_y[..., :m] = cost + term, on_y[..., :m] + gradient
        if aims.tracking:
            _, term, gradient = self._integrated(channels - np.eye(m), (2, 3))
            cost += aims.tracking * term
            on_y[..., :m] += aims.tracking * gradient
        if y.shape[3] > m:
            _, term, gradient = self._integrated(y[..., m:], (2,))
            cost, on_y[..., m:] = cost + aims.disturbance * term, aims.disturbance * gradient
        _, term, gradient = self._integrated(load, (2,))
        cost, on_load = cost + aims.load * term, aims.load * gradient + on_y @ adjoint(drive)
        on_drive = adjoint(load) @ on_y

        # The product of opposite entries does not depend on the units of the inputs.
        opposite = S.swapaxes(2, 3) / self._limits
        term, gradient = _beyond(S * opposite, 1)
        cost, on_S = cost + term / 4, gradient * opposite.conj() / 2
        on_S[:stated] += adjoint(forward) @ on_load
        term, gradient = _beyond(S[:stated] @ drive[..., :m], aims.most_input)
        if term:
            cost += term
            on_S[:stated] += gradient @ adjoint(drive[..., :m])
            on_drive[..., :m] += adjoint(S[:stated]) @ gradient
        # These two bounds hold between the corners too.
        identity = np.eye(K.shape[1])
        for weight, centre in ((aims.disk_margin, identity / 2), (self._radius, identity)):
            term, gradient = _small_gain(weight * (S[0] - centre))
            cost += term
            on_S[0] += weight * gradient
        noisy = S[0] @ K
        term, gradient = _beyond(noisy, aims.most_noise, aims.noise)
        cost += term
        if self._spread is not None:
            term, on_sizes = _small_gain(abs(noisy) @ self._spread + 0j)
            cost += term
            gradient += on_sizes.real @ self._spread.swapaxes(1, 2) * noisy / (abs(noisy) + 1e-300)
        on_S[0] += gradient @ adjoint(K)

        back = adjoint(S)
        on_loop = np.tensordot(self._sums, back @ on_S @ back * self._actuators.conj(), 1)
        on_drive = np.tensordot(self._sums[:, :stated], on_drive, 1)
        on_K = on_loop @ adjoint(self._sensed) + on_drive @ adjoint(self._missed)
        return cost, on_K.sum(axis=0) + back[0] @ gradient, turn
