"""Block decoupling: the outputs of a group may affect each other.

A group's channels say which part of Sx it moves while all other outputs rest. Only that part needs
states, so integrators and copies of zeros that would separate the group's own outputs are saved.
On that part, an LQR gives each output about its bandwidth.
"""

import math

import numpy as np
from scipy import linalg

from morgan_search.controllers.channels import Channel, low_pass, realisation
from morgan_search.controllers.decoupling import Decoupler, Path, joined
from morgan_search.controllers.loop import bandwidth
from morgan_search.controllers.model import DesignFailure, Law, Model
from morgan_search.controllers.riccati import lqr
from morgan_search.controllers.zeros import complement
from morgan_search.lti.response import response
from morgan_search.lti.system import Array
from morgan_search.model.groups import Groups

_LEAST_SHARE = 1e-8  # of the largest: a direction that a group moves by less is rounding
_WEIGHTS = (0.05, 20)  # of an output; in even units, 1 gives about the default bandwidth
_FILTER_SPEED = 2  # times the bandwidth, so that the group's own poles still shape the response
_HEADROOM = 2  # an LQR can only speed the separate channels up, so they start this much slower
_ROUNDS = 10
_MET = 0.03  # the relative miss of a bandwidth at which the weights are left as they are
_SAME = 1e-7  # a zero this near a pole is a mode that the entry does not show
_AT_INFINITY = 1e6  # times the fastest pole


def _as_channel(block: Model, i: int) -> Channel:
    """Entry (i, i) of a block whose DC gain is the identity."""
    (A, B, C, D), n = block, len(block.A)
    pencil = np.block([[A, B[:, [i]]], [C[[i]], D[i, i]]])
    zeros = linalg.eigvals(pencil, np.diag([1.0] * n + [0]))
    zeros = zeros[abs(zeros) < _AT_INFINITY * abs(block.poles).max()]
    poles, shown = list(block.poles), []
    for zero in zeros:
        nearest = min(poles, key=lambda pole: abs(pole - zero), default=math.inf)
        if abs(nearest - zero) < _SAME * abs(zero):
            poles.remove(nearest)
        else:
            shown.append(zero)
    upper = np.array([pole for pole in poles if pole.imag >= 0])
    return Channel((), np.array(shown, dtype=complex), upper, 1.0, False)


def _driven(path: Path, K: Array, source: Path) -> Path:
    """The path whose input is K·w plus the output of `source`, which gives it its new input."""
    n, k = len(path.system), len(source.system)
    change = np.block([[np.eye(n, n + source.y.shape[1])], [K, source.y]])
    system = np.vstack([path.system @ change, np.pad(source.system, ((0, 0), (n, 0)))])
    return Path(system, path.y @ change, path.top @ change, np.pad(path.Pi, ((0, 0), (0, k))))


class BlockDecoupler(Decoupler):
    """Treats these groups as blocks, and every other output as a channel.

    A direction that a group moves by less than `share` of the largest is taken for none.
    """

    def __init__(self, separate: Decoupler, groups: Groups, share: float) -> None:
        vars(self).update(vars(separate))
        least = Decoupler(separate.dynamics, separate.kept, separate.speeds, 0)
        channels = least.channels(self.speeds / _HEADROOM, _HEADROOM, 0)
        paths = [least.path(i, channel) for i, channel in enumerate(channels)]
        sizes = np.linalg.norm(np.hstack([path.Pi for path in paths]), axis=1, keepdims=True)
        self.blocks: dict[tuple[int, ...], Path] = {}
        self.saved: dict[tuple[int, ...], int] = {}
        """The states that each block saves."""
        for group in groups:
            path = joined([paths[i] for i in group])
            if (
                len(group) > 1
                and len(path.system)
                and not any(channels[i].blocks_dc for i in group)
            ):
                self.blocks[group] = self._moved_part(path, sizes, max(share, _LEAST_SHARE))
                self.saved[group] = len(path.system) - len(self.blocks[group].system)
        self.order -= sum(self.saved.values())

    @staticmethod
    def _moved_part(path: Path, sizes: Array, share: float) -> Path:
        """The path with the states that Sx shows, and with new inputs that set p(s)y freely."""
        n, count = len(path.system), len(path.y)
        _, strengths, directions = np.linalg.svd(path.Pi / sizes, full_matrices=False)
        shown = directions[strengths > share * strengths[0]]
        free = linalg.block_diag(complement(shown), np.eye(count))
        directions = np.linalg.svd(path.top @ free, full_matrices=False)[2]
        inputs = free @ directions[:count].T
        lift = np.hstack([np.eye(n + count, n) @ shown.T, inputs])
        return Path(shown @ path.system @ lift, path.y @ lift, path.top @ lift, path.Pi @ shown.T)

    def _block(self, group: tuple[int, ...], speeds: Array, lags: bool) -> tuple[Path, Model]:
        """The group's path and its loop, with weights on the outputs that give these speeds.

        With `lags` the LQR weighs the plant's inputs, and so leaves its fast poles. Otherwise it
        weighs the departure from separate channels that are too slow.
        """
        model, path = self.model, self.blocks[group]
        n, orders = len(path.system), np.array(self.interactor.essential_orders)[list(group)]
        extra = np.array(self.degrees)[list(group)] - orders
        filters = []
        for order, speed in zip(extra, speeds, strict=True):
            system, y = realisation(model, low_pass(model, order, _FILTER_SPEED * speed), 0)
            filters.append(Path(system, y, np.zeros((0, order + 1)), np.zeros((0, order))))
        source = joined(filters)
        effort = self.effort(path) if lags else np.eye(len(group), n + len(group), n)
        omega = np.geomspace(speeds.min() / 100, speeds.max() * 100, 200)
        omega = np.append(0, omega[omega < math.pi] if model.discrete else omega)
        weights, tried = np.ones(len(group)), {}
        for _ in range(_ROUNDS):
            cost = np.vstack([effort, weights[:, None] * path.y])
            K = lqr(path.system[:, :n], path.system[:, n:], cost.T @ cost, model.discrete)[0]
            feedback = np.vstack([np.eye(n), K])
            steady = -np.linalg.solve(path.system @ feedback, path.system[:, n:])
            gain = path.y @ feedback @ steady + path.y[:, n:]
            found = _driven(path, K, source._replace(y=np.linalg.solve(gain, source.y)))
            (A, B), (C, D) = (np.hsplit(M, [len(found.system)]) for M in (found.system, found.y))
            loop = Model(A, B, C, D, model.dt)
            gains = np.einsum("kii->ik", abs(response(loop, model.roots(1j * omega))))
            ratios = speeds / [bandwidth(omega, gain) for gain in gains]
            tried[float(abs(np.log(ratios)).max())] = found, loop
            if min(tried) < _MET:
                break
            weights = np.clip(weights * ratios ** np.clip(orders, 1, 2), *_WEIGHTS)
        return tried[min(tried)]

    def design(self, speeds: Array, reach: float, lag_speed: float) -> tuple[list[Channel], Law]:
        """The diagonal of the loop, and its feedback."""
        if not self.blocks:
            raise DesignFailure("no group can be a block")
        channels, paths = self.channels(speeds, reach, lag_speed), {}
        for group in self.blocks:
            paths[group], loop = self._block(group, speeds[list(group)], bool(lag_speed))
            for k, i in enumerate(group):
                channels[i] = _as_channel(loop, k)
        for i in set(range(len(channels))).difference(*self.blocks):
            paths[(i,)] = self.path(i, channels[i])
        F, G = self.law(joined(list(paths.values())))
        return channels, Law(F, G[:, np.argsort(np.concatenate(list(paths)))])
