"""The decoupling feedback of least order for one guess of the structure.

The channels, with states w, say what the outputs must do. That fixes the part Sx = Πw of the
plant's state which holds the outputs' derivatives and the kept zeros. Where Π is square, w is read
from x and the feedback is Falb and Wolovich's. Otherwise the rest of w is the controller's state.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import linalg

from morgan_search.controllers.channels import Channel, Demands, channel, realisation
from morgan_search.controllers.model import DesignFailure, Law
from morgan_search.controllers.spare_inputs import SpareInputs
from morgan_search.controllers.zeros import KeptZeros, ZeroDynamics
from morgan_search.lti.system import Array

_AT_ORIGIN = 1e-3  # of the slowest bandwidth: such a zero leaves a channel no useful DC gain


class Decoupler:
    """Makes laws for one interactor and one set of kept zeros.

    `speeds` are typical bandwidths. No channel gets a lower relative degree than `least_order`.
    """

    def __init__(
        self,
        dynamics: ZeroDynamics,
        kept: KeptZeros,
        speeds: Array,
        least_order: int,
        roll_off: int = 0,
    ) -> None:
        self.dynamics, self.kept, self._speeds = dynamics, kept, speeds
        self.model, self.interactor = dynamics.model, dynamics.interactor
        self.degrees = [max(r + roll_off, least_order) for r in self.interactor.essential_orders]
        self.origin = max(_AT_ORIGIN * float(speeds.min()), 2 * kept.limits.slowest)
        self.S = np.vstack([self.interactor.T, kept.W])
        self.order = sum(self.degrees) + sum(map(len, kept.of_channel)) - len(self.S)
        self.spare = SpareInputs(dynamics, self.S, float(np.median(speeds)))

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

    def _trajectory(self, i: int, wanted: Channel) -> tuple[Array, Array, Array]:
        """For channel i alone: w' and p(s)y as matrices on [w; v], and Π."""
        interactor, kept = self.interactor, self.kept
        r = interactor.essential_orders[i]
        system, derivatives = realisation(self.model, wanted, r)
        t, p, Y = (M[: r + 1, :, i].T @ derivatives for M in (interactor.t, interactor.p, kept.Y))
        modes = Y[:, :-1]
        if modes.size:
            modes = linalg.solve_sylvester(-kept.Z, system[:, :-1], modes)
        return system, p, np.vstack([t[:, :-1], modes])

    @cached_property
    def _lags(self) -> list[Array]:
        """The speeds of each channel's poles without feedback: the zeros from v to u."""
        found = []
        for i, wanted in enumerate(self.channels(self._speeds, np.inf, lag_speed=0)):
            system, p, Pi = self._trajectory(i, wanted)
            u = p[:, :-1] - self.interactor.C @ np.linalg.lstsq(self.S, Pi, rcond=None)[0]
            zero_dynamics = system[:, :-1] - system[:, -1:] @ np.linalg.pinv(p[:, -1:]) @ u
            speeds = abs(self.model.rates(np.linalg.eigvals(zero_dynamics).astype(complex)))
            found.append(np.minimum(speeds, self.model.fastest))
        return found

    def law(self, channels: Sequence[Channel]) -> Law:
        """The feedback that gives the loop these channels."""
        systems, tops, parts = zip(
            *map(self._trajectory, range(len(channels)), channels), strict=True
        )
        Pi, interactor = np.hstack(parts), self.interactor
        sizes = np.linalg.norm(Pi, axis=1, keepdims=True)
        if self.order < 0 or not sizes.all():
            raise DesignFailure("no output reaches a zero that must be kept")
        Q, R = np.linalg.qr((Pi / sizes).T, mode="complete")
        read, own = Q[:, : len(Pi)], Q[:, len(Pi) :]
        w = np.hstack([read @ np.linalg.solve(R[: len(Pi)].T, self.S / sizes), own])
        A = linalg.block_diag(*(system[:, :-1] for system in systems))
        B = linalg.block_diag(*(system[:, -1:] for system in systems))
        top, direct = (np.hstack([p[:, part] for p in tops]) for part in (np.s_[:-1], np.s_[-1:]))
        steer = top @ w - np.pad(interactor.C, ((0, 0), (0, self.order)))
        F = np.vstack([interactor.D.T @ steer, own.T @ A @ w])
        return Law(F, np.vstack([interactor.D.T @ direct, own.T @ B]))
