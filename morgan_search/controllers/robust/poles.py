"""Penalties for the poles that a grid of frequencies can miss: very fast or barely damped ones."""

import numpy as np

from morgan_search.controllers.robust.feedback import Estimator, Gains
from morgan_search.controllers.robust.scaling import RESONANT
from morgan_search.lti.delays import routing
from morgan_search.lti.system import Array, ComplexArray

_FASTEST = 30  # times the plant's fastest mode, or the feedback's speed; no model holds that far
_DAMPING = 0.3  # such a mode swings about twice, and shows even where the grid is coarsest
_UNDAMPED = 2  # the cost of a pole with no damping at all
_OWN_MODE = 0.1  # a pole this near to a resonance of the plant has frequencies of its own

Penalty = tuple[float, list[Array]]
"""A cost, and its gradients in [F D] and in L."""


class PolePenalty:
    """On the model's loop. With delays only the estimator's poles count, which are few."""

    def __init__(self, estimator: Estimator) -> None:
        self._model, plant = (model := estimator.model), estimator.plant
        self._B = model.B @ routing(model, estimator.signals)
        modes = np.linalg.eigvals(plant.A).astype(complex)
        self._fastest = _FASTEST * abs(modes).max(initial=estimator.speed)
        own = self._rates(modes)
        self._resonances = own[abs(own.real) < RESONANT * abs(own)]
        # The loop's states are [x; ξ], and u moves them by `_into`. These rows give [ξ; e].
        n, k = len(plant.A) * (not estimator.past), len(model.A)
        into = np.vstack([(plant.B @ routing(plant, estimator.signals))[:n], self._B])
        self._into, self._own = into * bool(n), np.eye(n + k)[:, n:]
        self._signals = np.vstack(
            [self._own.T, np.hstack([plant.C[estimator.outputs :, :n], -model.C])]
        )
        self._open = np.block([[plant.A[:n, :n], np.zeros((n, k))], [np.zeros((k, n)), model.A]])

    def _rates(self, poles: ComplexArray) -> ComplexArray:
        return np.log(poles + 1e-300) if self._model.discrete else poles

    def __call__(self, gains: Gains) -> Penalty:
        """Both penalties together."""
        (first, on_first), (second, on_second) = self._haste(gains), self._ringing(gains)
        return first + second, [a + b for a, b in zip(on_first, on_second, strict=True)]

    def _haste(self, gains: Gains) -> Penalty:
        """The sum of the poles is linear in the gains. A period sets a limit of its own."""
        F, D, L, _ = gains
        total = float(np.trace(self._model.C @ L) - np.trace(F @ self._B)) * (not self._model.dt)
        over = np.log(max(total / self._fastest, 1))
        slope = 2 * over / max(total, self._fastest)
        return float(over**2), [slope * np.hstack([-self._B.T, 0 * D]), slope * self._model.C.T]

    def _ringing(self, gains: Gains) -> Penalty:
        both, errors = np.hstack([gains.F, gains.D]), self._signals[len(self._model.A) :]
        loop = self._open + self._into @ both @ self._signals + self._own @ gains.L @ errors
        poles, right = (M.astype(complex) for M in np.linalg.eig(loop))
        rates = self._rates(poles)
        sizes = abs(rates) + 1e-300
        apart = abs(rates[:, None] - self._resonances).min(axis=1, initial=np.inf)
        lack = np.clip(1 + rates.real / sizes / _DAMPING, 0, None)
        lack *= (apart > _OWN_MODE * sizes) & (rates.imag != 0)
        if not lack.any():
            return 0, [0 * both, 0 * gains.L]
        slopes = (
            2 * _UNDAMPED * lack / _DAMPING * (1 - rates.real * rates.conj() / sizes**2) / sizes
        )
        if self._model.discrete:
            slopes /= poles + 1e-300
        on_loop = ((right * slopes) @ np.linalg.inv(right)).real.T
        gradients = [self._into.T @ on_loop @ self._signals.T, self._own.T @ on_loop @ errors.T]
        return float(_UNDAMPED * lack @ lack), gradients
