"""The decoupling feedback of least order for one guess of the structure.

The channels, with states w, say what the outputs must do. That fixes the part Sx = Πw of the
plant's state which holds the outputs' derivatives and the kept zeros. Where Π is square, w is read
from x and the feedback is Falb and Wolovich's. Otherwise the rest of w is the controller's state.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from morgan_search.controllers.channels import Channel, Demands, channel, realisation
from morgan_search.controllers.model import DesignFailure, Law
from morgan_search.controllers.rationale import Order
from morgan_search.controllers.spare_inputs import SpareInputs
from morgan_search.controllers.zeros import LIGHT_DAMPING, KeptZeros, ZeroDynamics
from morgan_search.lti.system import Array

_AT_ORIGIN = 1e-3  # of the slowest bandwidth: such a zero leaves a channel no useful DC gain


class Path(NamedTuple):
    """What some outputs do while the others rest: w', y and p(s)y as matrices on [w; v], and Π."""

    system: Array
    y: Array
    top: Array
    Pi: Array


def joined(paths: Sequence[Path]) -> Path:
    """These side by side, with all their states before all their inputs."""
    is_input = np.concatenate([np.arange(p.y.shape[1]) >= len(p.system) for p in paths])
    systems, outputs, tops, parts = zip(*paths, strict=True)
    both = linalg.block_diag(*systems), linalg.block_diag(*outputs), np.hstack(tops)
    system, y, top = (M[:, np.argsort(is_input, kind="stable")] for M in both)
    return Path(system, y, top, np.hstack(parts))


class Decoupler:
    """Makes laws for one interactor and one set of kept zeros.

    `speeds` are typical bandwidths. Each channel gets `roll_off` more poles than it needs, and no
    lower relative degree than `least_order`.
    """

    def __init__(
        self,
        dynamics: ZeroDynamics,
        kept: KeptZeros,
        speeds: Array,
        least_order: int,
        roll_off: int = 0,
    ) -> None:
        self.dynamics, self.kept, self.speeds = dynamics, kept, speeds
        self.model, self.interactor = dynamics.model, dynamics.interactor
        self.degrees = [max(r + roll_off, least_order) for r in self.interactor.essential_orders]
        self.origin = max(_AT_ORIGIN * float(speeds.min()), 2 * kept.limits.slowest)
        self.S = np.vstack([self.interactor.T, kept.W])
        self.order = sum(self.degrees) + sum(map(len, kept.of_channel)) - len(self.S)
        self.spare = SpareInputs(dynamics, self.S, float(np.median(speeds)))

    def purposes(self, states: int) -> Order:
        """What so many states of a law are for."""
        filters = min(sum(self.degrees) - sum(self.interactor.essential_orders), states)
        copies = min(self.kept.copies, states - filters)
        return Order(states - filters - copies, copies, filters)

    @cached_property
    def useful_speeds(self) -> Array:
        """For each channel, half of its slowest zero that is unstable or makes a notch."""
        found = []
        for zeros in self.kept.of_channel:
            rates = self.model.rates(zeros)
            limiting = (rates.real > -LIGHT_DAMPING * abs(rates)) & (abs(rates) > self.origin)
            found.append(abs(rates[limiting]).min(initial=np.inf) / 2)
        return np.array(found)

    def design(self, speeds: Array, reach: float, lag_speed: float) -> tuple[list[Channel], Law]:
        """The channels and their feedback."""
        channels = self.channels(speeds, reach, lag_speed)
        return channels, self.law(joined([self.path(*each) for each in enumerate(channels)]))

    def channels(self, bandwidths: Array, reach: float, lag_speed: float) -> list[Channel]:
        """The channels. Zeros up to `reach` times the bandwidth get a pole of their own.

        The plant's fast poles stay in them, at `lag_speed` times their speed, unless that is 0.
        """
        lags = self._lags if lag_speed else [np.zeros(0)] * len(bandwidths)
        rows = zip(self.degrees, self.kept.of_channel, bandwidths, lags, strict=True)
        return [
            channel(self.model, Demands(r, zeros, self.origin), w, reach * w, lag_speed * own)
            for r, zeros, w, own in rows
        ]

    def path(self, i: int, wanted: Channel) -> Path:
        """That of output i with this channel."""
        interactor, kept = self.interactor, self.kept
        r = interactor.essential_orders[i]
        system, derivatives = realisation(self.model, wanted, r)
        t, p, Y = (M[: r + 1, :, i].T @ derivatives for M in (interactor.t, interactor.p, kept.Y))
        modes = Y[:, :-1]
        if modes.size:
            modes = linalg.solve_sylvester(-kept.Z, system[:, :-1], modes)
        return Path(system, derivatives[:1], p, np.vstack([t[:, :-1], modes]))

    def effort(self, path: Path) -> Array:
        """The inputs that a path takes while the hidden states rest, as a matrix on [w; v]."""
        held = self.interactor.C @ np.linalg.lstsq(self.S, path.Pi, rcond=None)[0]
        return np.asarray(path.top - np.pad(held, ((0, 0), (0, len(path.y)))))

    @cached_property
    def _lags(self) -> list[Array]:
        """The speeds of each channel's poles without feedback: the zeros from v to u."""
        found = []
        for i, wanted in enumerate(self.channels(self.speeds, np.inf, lag_speed=0)):
            path = self.path(i, wanted)
            system, u = path.system, self.effort(path)
            zero_dynamics = system[:, :-1] - system[:, -1:] @ np.linalg.pinv(u[:, -1:]) @ u[:, :-1]
            speeds = abs(self.model.rates(np.linalg.eigvals(zero_dynamics).astype(complex)))
            found.append(np.minimum(speeds, self.model.fastest))
        return found

    def law(self, path: Path) -> Law:
        """The feedback that makes all outputs follow this path."""
        Pi, interactor = path.Pi, self.interactor
        sizes = np.linalg.norm(Pi, axis=1, keepdims=True)
        if self.order < 0 or not sizes.all():
            raise DesignFailure("no output reaches a zero that must be kept")
        Q, R = np.linalg.qr((Pi / sizes).T, mode="complete")
        read, own = Q[:, : len(Pi)], Q[:, len(Pi) :]
        w = np.hstack([read @ np.linalg.solve(R[: len(Pi)].T, self.S / sizes), own])
        (A, B), (top, direct) = (np.hsplit(M, [len(Q)]) for M in (path.system, path.top))
        steer = top @ w - np.pad(interactor.C, ((0, 0), (0, self.order)))
        F = np.vstack([interactor.D.T @ steer, own.T @ A @ w])
        return Law(F, np.vstack([interactor.D.T @ direct, own.T @ B]))
