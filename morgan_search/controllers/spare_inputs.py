"""What the spare inputs do: they move the hidden modes, and can stand in for integrators.

The decoupling fixes the part Sx of the state, and no spare input μ reaches that. So whatever μ does
to the hidden rest h, the map from v to y stays as it is.
"""

import numpy as np

from morgan_search.controllers.model import DesignFailure, Law, attempt
from morgan_search.controllers.riccati import lqr, weighing
from morgan_search.controllers.zeros import ZeroDynamics, complement
from morgan_search.lti.system import Array

_PRICE = 0.3  # of a hidden state, beside the input that moves it that far
_WEAKEST = 1e-6  # a spare input that is weaker than this, beside all inputs, drives no state


class SpareInputs:
    """The system h' = Ah + Bμ. `speed` is a typical bandwidth."""

    def __init__(self, dynamics: ZeroDynamics, S: Array, speed: float) -> None:
        self._model, self._N, self._S, self._speed = dynamics.model, dynamics.N, S, speed
        self._hidden = hidden = complement(S)
        self._A, self._B = hidden.T @ dynamics.drift @ hidden, hidden.T @ self._model.B @ self._N
        self._effort = dynamics.interactor.C @ hidden
        strength = float(np.linalg.norm(self._model.B, 2))
        self.count = int((np.linalg.svdvals(self._B) > _WEAKEST * strength).sum())
        """How many of them act on the hidden states independently."""
        self._regulators: dict[float, tuple[Array, Array] | None] = {}

    def _regulator(self, weight: float) -> tuple[Array, Array]:
        if weight not in self._regulators:
            self._regulators[weight] = None
            A, B, cost = self._A, self._B, weighing(self._effort, self._B.shape[1])
            # Where the solver cannot tell the poles from the axis, higher weights move them off it.
            for price in _PRICE * weight * np.array([1, 1e2, 1e4]):
                with attempt():
                    self._regulators[weight] = lqr(A, B, cost, self._model.discrete, price**2)
                    break
        if not (found := self._regulators[weight]):
            raise DesignFailure("the spare inputs cannot stabilise the hidden modes")
        return found

    def regulating(self, law: Law, weight: float) -> Law:
        """Move the hidden modes by an LQR, and share the steady load among all inputs."""
        if not self.count:
            return law
        (n, inputs), m = self._model.B.shape, law.G.shape[1]
        order = len(law.F) - inputs
        F = law.F + np.pad(self._N @ self._regulator(weight)[0] @ self._hidden.T, (0, order))
        G = np.hstack([law.G, np.pad(self._N, ((0, order), (0, 0)))])
        steady = self._model.closed(Law(F, G)).steady_states()
        hidden = _PRICE * weight * self._hidden.T @ steady[:n]
        cost = np.vstack([(F @ steady + G)[:inputs], hidden])
        share = np.linalg.lstsq(cost[:, m:], -cost[:, :m], rcond=1e-6)[0]
        return Law(F, law.G + G[:, m:] @ share)

    def as_integrators(self, law: Law, count: int, weight: float, swing: float) -> Law:
        """Save the last `count` states η of a regulating law, by making the plant's Mx follow them.

        This is singular feedback. M comes from the LQR's BᵀP, whose zeros are stable, and those are
        the hidden modes that remain. `swing` is about the spare inputs' size beside the others'.
        """
        if not count:
            return law
        model, (n, inputs), kept = self._model, self._model.B.shape, len(law.F) - count
        P = self._regulator(weight)[1]
        strengths, directions = (M[..., -count:] for M in np.linalg.eigh(self._B.T @ P @ self._B))
        N = self._N @ directions
        M = (self._B @ directions / strengths).T @ P @ self._hidden.T  # so that MBN = I

        loop = model.closed(law)
        steady = loop.steady_states()
        moving = np.linalg.solve(
            model.roots(1j * self._speed) * np.eye(len(loop.A)) - loop.A, loop.B
        )
        input_size = np.linalg.norm(law.F[:inputs] @ moving + law.G[:inputs])
        scale = self._speed * np.linalg.norm(moving[-count:]) / (swing * input_size)
        # A multiple of Sx in M leaves the steady state as it was.
        offset = steady[-count:] - scale * M @ steady[:n]
        M = scale * M + offset @ np.linalg.pinv(self._S @ steady[:n], rcond=1e-6) @ self._S

        free = len(loop.A) - count
        both = np.hstack([law.F[:, :free], law.G])
        both[:, :n] += law.F[:, free:] @ M
        lacking = both[kept:] - M @ model.B @ both[:inputs]
        lacking[:, :n] -= M @ model.A
        both[:inputs] += N @ lacking / scale
        return Law(both[:kept, :free], both[:kept, free:])
