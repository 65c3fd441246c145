"""Plants for `design`, and a plain measurement of its loops that shares nothing with it."""

import numpy as np
from scipy import linalg, signal

import morgan_search as ms


def matrices(plant):
    return [np.array(M, dtype=float) for M in (plant.A, plant.B, plant.C, plant.D)]


def rotated(plant, seed=0, digits=17):
    """The plant in the coordinates z of x = Qz, printed to so many digits, and Q."""
    A, B, C, D = matrices(plant)
    Q = np.linalg.qr(np.random.default_rng(seed).normal(size=A.shape))[0]
    shorten = np.vectorize(lambda x: float(f"{x:.{digits}g}"))
    return ms.Plant(*map(shorten, (Q.T @ A @ Q, Q.T @ B, C @ Q, D)), plant.dt), Q


def sampled(plant, period):
    return ms.Plant(*signal.cont2discrete(matrices(plant), period))


def with_zeros(*zeros):
    """A 2×2 plant whose zeros are these, each in a direction that touches both outputs."""
    a, b, c, _ = signal.tf2ss(np.poly(zeros).real, np.poly([-1 - k for k in range(len(zeros) + 1)]))
    mix = np.array([[1, 0.5], [0.7, 1]])
    return ms.Plant(
        linalg.block_diag(a, -2), linalg.block_diag(b, 1), mix @ linalg.block_diag(c, 1)
    )


class Loop:
    """A result's controller around a plant. `Q` turns that plant's states into the designer's."""

    def __init__(self, result, plant=None, Q=None):
        plant, K = plant or result.plant, result.controller
        (A, B, C, D), m, self.dt = matrices(plant), plant.n_outputs, float(plant.dt)
        if result.feedback == "states":
            seen, through = np.eye(len(A)) if Q is None else Q.T, np.zeros(B.shape)
        else:
            seen, through = C, D
        u = np.hstack([K.D[:, :-m] @ seen, K.C, K.D[:, -m:]])
        u = np.linalg.solve(np.eye(len(u)) - K.D[:, :-m] @ through, u)
        w = np.hstack([K.B[:, :-m] @ seen, K.A, K.B[:, -m:]]) + K.B[:, :-m] @ through @ u
        x, y = (np.pad(M, ((0, 0), (0, K.order + m))) + N @ u for M, N in ((A, B), (C, D)))
        self.rates, self.y, self.m = np.vstack([x, w]), y, m
        self.poles = np.linalg.eigvals(self.rates[:, :-m])

    def at(self, omega):
        s, m = np.exp(1j * omega * self.dt) if self.dt else 1j * omega, self.m
        A, B = self.rates[:, :-m], self.rates[:, -m:]
        return self.y[:, :-m] @ np.linalg.solve(s * np.eye(len(A)) - A, B) + self.y[:, -m:]

    @property
    def stable(self):
        return abs(self.poles).max() < 1 if self.dt else self.poles.real.max() < 0

    @property
    def coupling(self):
        peaks = np.max([abs(self.at(w)) for w in np.geomspace(1e-4, 1e3, 70)], axis=0)
        return (peaks / np.diag(peaks) - np.eye(self.m)).max()


def assert_decoupled(result, plant=None, Q=None):
    assert result.verdict == "decouplable", result.reason
    loop = Loop(result, plant, Q)
    assert loop.stable and loop.coupling < 1e-3
    assert result.controller.order == sum(result.rationale.order)
    return loop
