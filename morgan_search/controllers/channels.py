"""The transfer function of one channel, and a well-conditioned realisation of it.

It is a Bessel low-pass of the wanted bandwidth. A kept zero within reach of the bandwidth gets a
pole of its own speed, so that it changes the gain little. The others raise the low-pass's order.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from morgan_search.controllers import loop
from morgan_search.controllers.model import Model
from morgan_search.controllers.rationale import TransferFunction
from morgan_search.controllers.zeros import LIGHT_DAMPING, rings
from morgan_search.lti.system import Array, ComplexArray, System

_WASHOUT = 10  # a zero at the origin gets a pole this far below the bandwidth
_FAST = 2  # a pole this far beyond the bandwidth does not shape the response
_RESONANT = 0.3  # a zero with less damping makes a notch
_NOTCH_EDGE = 1.1  # the narrowest notch takes 3 dB at this factor below its centre
_FASTEST_RATE = 3  # per sample


@dataclass(frozen=True, eq=False)
class Channel:
    """gain · Π (s − paired zero)/(s − its pole) · Π (1 − s/other zero) / Π (1 − s/low-pass pole).

    Of a complex pair of paired zeros or of poles, only the upper one is listed.
    """

    paired: tuple[tuple[complex, complex], ...]
    other_zeros: ComplexArray
    low_pass: ComplexArray
    gain: float
    blocks_dc: bool
    """Whether a zero lies at the origin. The gain is then 1 in the pass band."""

    @property
    def zeros(self) -> ComplexArray:
        """All zeros."""
        return np.concatenate([_with_conjugates([z for z, _ in self.paired]), self.other_zeros])

    @property
    def poles(self) -> ComplexArray:
        """All poles."""
        own = [[p, p.conjugate()] if z.imag else [p] for z, p in self.paired]
        return np.concatenate([*own, _with_conjugates(list(self.low_pass))])

    def gains(self, model: Model, omega: Array) -> Array:
        """Its size at these frequencies."""
        s = model.roots(1j * omega)[:, None]
        top, bottom = (np.log(abs(s - r) + 1e-300).sum(axis=1) for r in (self.zeros, self.poles))
        return np.asarray(abs(self.transfer_function(False).gain) * np.exp(top - bottom))

    def transfer_function(self, discrete: bool) -> TransferFunction:
        """In s, or in z."""
        low_pass = _with_conjugates(list(self.low_pass))
        gain = self.gain * (np.prod(-low_pass) / np.prod(-self.other_zeros)).real
        zeros, poles = (
            tuple(sorted(map(complex, roots + discrete), key=lambda z: (-z.real, z.imag)))
            for roots in (self.zeros, self.poles)
        )
        return TransferFunction(float(gain), zeros, poles)


def _with_conjugates(upper: list[complex]) -> ComplexArray:
    return np.array([*upper, *(z.conjugate() for z in upper if z.imag)], dtype=complex)


@cache
def bessel(order: int) -> ComplexArray:
    """The upper poles of the Bessel filter, with a gain of 1/√2 near the frequency 1."""
    terms = [math.perm(order + k, 2 * k) / math.factorial(k) / 2**k for k in range(order + 1)]
    poles = np.roots(terms).astype(complex) / math.sqrt(max((2 * order - 1) * math.log(2), 1))
    return np.asarray(poles[poles.imag >= 0])


def _own_pole(rate: complex, others: ComplexArray, bandwidth: float) -> complex:
    """The mirror image of a zero, with as much damping as its neighbours leave room for.

    A notch just beyond the bandwidth is narrow enough to leave that to the low-pass.
    """
    speed = abs(rate)
    gaps = np.sort(abs(others - rate)) / speed
    beyond = (speed / bandwidth - bandwidth / speed) / 4 if speed > bandwidth else 1
    room = np.clip(min(gaps[1] / 2 if len(gaps) > 1 else 1, beyond), 1.5 * LIGHT_DAMPING, 0.5)
    damping = min(max(abs(rate.real) / speed, room), 1) if rate.imag else 1
    return speed * complex(-damping, math.sqrt(1 - damping**2))


def _bandwidth(model: Model, channel: Channel, near: float) -> float:
    omega = near * np.geomspace(0.01, 30, 400)
    omega = omega[omega <= math.pi] if model.discrete else omega
    # A notch below the bandwidth ends it, whatever the low-pass does, so that is set without it.
    rates = model.rates([zero for zero, _ in channel.paired])
    notches = (abs(rates.real) < _RESONANT * abs(rates)) & (abs(rates) < _NOTCH_EDGE * near)
    paired = tuple(pair for pair, notch in zip(channel.paired, notches, strict=True) if not notch)
    scale = math.prod(abs(z / p) ** 2 for z, p in channel.paired if (z, p) not in paired)
    gain = replace(channel, paired=paired, gain=channel.gain * scale).gains(model, omega)
    return loop.bandwidth(np.append(0, omega), np.append(not channel.blocks_dc, gain))


def low_pass(model: Model, order: int, speed: float) -> Channel:
    """The Bessel filter with about this bandwidth."""
    return Channel((), np.zeros(0, dtype=complex), model.roots(speed * bessel(order)), 1.0, False)


class Demands(NamedTuple):
    """What the plant imposes on a channel."""

    relative_degree: int
    zeros: ComplexArray
    origin: float
    """A zero that is slower than this counts as lying at the origin."""


def channel(model: Model, demands: Demands, bandwidth: float, reach: float, lags: Array) -> Channel:
    """A channel with this bandwidth, in which zeros up to the speed `reach` get their own pole.

    `lags` are the speeds at which the plant has poles in this channel. The fast ones stay, since
    slowing them down makes a loop fragile.
    """
    order, zeros, origin = demands
    rates = model.rates(zeros)
    resonant = abs(rates.real) < _RESONANT * abs(rates)
    near = ((abs(rates) < max(reach, origin)) | resonant) & ~rings(model, zeros)
    near &= ~(model.discrete & (zeros.real <= -1))
    paired, gain, blocks_dc = [], 1.0, False
    for zero, rate in zip(zeros[near], rates[near], strict=True):
        if zero.imag >= 0 and abs(rate) < origin:
            paired.append((complex(zero), complex(model.roots(-bandwidth / _WASHOUT))))
            blocks_dc = True
        elif zero.imag >= 0:
            pole = complex(model.roots(_own_pole(rate, rates[near], bandwidth)))
            paired.append((complex(zero), pole))
            gain *= abs(pole / zero) ** 2 if zero.imag else pole.real / zero.real
        if len(lags):
            lags = np.delete(lags, abs(lags - abs(rate)).argmin())

    order += int((~near).sum())
    fast = np.sort(lags[lags > _FAST * bandwidth])[::-1][: max(order - 1, 0)]
    fast = np.minimum(fast, _FASTEST_RATE) if model.discrete else fast
    # A notch makes the bandwidth jump as the low-pass gets faster, so the steps keep to a bracket.
    speed, low, high, tried = bandwidth, bandwidth / 6, bandwidth * 6, {}
    for _ in range(9):
        kept = -np.maximum(fast, speed)
        poles = model.roots(np.concatenate([kept, speed * bessel(order - len(fast))]))
        found = Channel(tuple(paired), zeros[~near], poles, gain, blocks_dc)
        ratio = _bandwidth(model, found, bandwidth) / bandwidth if order else 1
        tried[abs(math.log(ratio))] = found
        if min(tried) < 0.003:
            break
        low, high = (speed, high) if ratio < 1 else (low, speed)
        speed = speed / ratio if low < speed / ratio < high else math.sqrt(low * high)
    return tried[min(tried)]


def _section(pole: complex, zero: complex | None) -> System:
    """A pole or a pair of poles: with unit DC gain, or with zeros and unit gain at infinity."""
    w, pair = abs(pole), bool((pole if zero is None else zero).imag)
    if not pair:
        c, d = (1.0, 0.0) if zero is None else ((pole - zero).real / w, 1.0)
        return System(np.array([[pole.real]]), np.array([[w]]), np.array([[c]]), np.array([[d]]))
    A, B = np.array([[0, w], [-w, 2 * pole.real]]), np.array([[0], [w]])
    if zero is None:
        return System(A, B, np.array([[1.0, 0]]), np.zeros((1, 1)))
    C = np.array([[abs(zero) ** 2 / w**2 - 1, 2 * (pole - zero).real / w]])
    return System(A, B, C, np.ones((1, 1)))


def realisation(model: Model, channel: Channel, order: int) -> tuple[Array, Array]:
    """[A B] of the channel, and the rows that give y, y', ... up to `order` from [w; v].

    Under white noise at v the states w are uncorrelated and equal in size, as far as doubles allow.
    """
    sections = [_section(pole, zero) for zero, pole in channel.paired]
    sections += [_section(pole, None) for pole in sorted(channel.low_pass, key=abs, reverse=True)]
    n = sum(len(section.A) for section in sections)
    system, y, k = np.zeros((n, n + 1)), channel.gain * np.eye(n + 1)[n], 0
    for A, B, C, D in sections:
        own = slice(k, k := k + len(A))
        system[own] = B * y
        system[own, own] = A
        y = D[0, 0] * y
        y[own] = C[0]
    output = y.astype(complex)
    for zero in channel.other_zeros:
        output = output - output[:n] @ system / zero
    derivatives = [output.real]
    for _ in range(order):
        derivatives.append(derivatives[-1][:n] @ system)
    if not n:
        return system, np.array(derivatives)

    A, B = system[:, :n], system[:, n:]
    if model.discrete:
        gramian = linalg.solve_discrete_lyapunov(A + np.eye(n), B @ B.T, method="bilinear")
    else:
        gramian = linalg.solve_continuous_lyapunov(A, -B @ B.T)
    variances, axes = np.linalg.eigh(gramian)
    sizes = np.sqrt(np.maximum(variances, 1e-8 * variances.max()))
    change = linalg.block_diag(axes * sizes, 1)
    return (axes / sizes).T @ system @ change, np.array(derivatives) @ change
