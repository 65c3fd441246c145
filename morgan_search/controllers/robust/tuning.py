"""The tuning of the feedback's gains by BFGS, on frequency responses."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from morgan_search.controllers.robust.cost import Cost, adjoint
from morgan_search.controllers.robust.feedback import Estimator, Gains
from morgan_search.controllers.robust.poles import PolePenalty
from morgan_search.deadline import checkpoint
from morgan_search.lti.delays import by_signal, delayed_response
from morgan_search.lti.response import Response, boundary
from morgan_search.lti.system import Array, ComplexArray, System

_FIRST_STEP = 0.1  # the change of the sensitivity for a unit step of the optimiser
_WEAKEST = 1e-2  # a signal below this share of the others is not blown up to their size
_MOST_TURN = 1.5  # radians: a pole that crosses the boundary turns the return difference by π
_SETTLED = 0.01  # the fall in cost, which is 1% of the coupling, at which the tuning ends
_PATIENCE = 10  # the steps in which it must fall by that


class Solved(NamedTuple):
    """The feedback's inner loop in the unknowns [u; e], at each frequency."""

    inverse: ComplexArray
    states: ComplexArray
    """From [u; e] to ξ."""
    turn: ComplexArray
    """The phase of its determinant."""
    K: ComplexArray
    """From z to u."""


class FeedbackResponse:
    """The response of an estimator's feedback for any gains, and its gradient in them."""

    def __init__(self, estimator: Estimator, omega: Array) -> None:
        self.estimator, self._omega, model = estimator, omega, estimator.model
        identity = np.eye(len(model.A))
        B, D = (by_signal(M, model, omega, estimator.signals) for M in (model.B, model.D))
        self._resolvent = np.zeros((len(omega), 0, 0), dtype=complex)
        if len(identity):
            free = System(model.A, identity, identity, 0 * identity)
            self._resolvent = Response(free)(boundary(omega, model.discrete))
        self._driven, self._sensed = self._resolvent @ B, model.C @ self._resolvent
        self._predicted = model.C @ self._driven + D
        self.penalty = PolePenalty(estimator)
        self._taps: tuple[Array | None, ComplexArray] = None, self._resolvent

    def __call__(self, gains: Gains) -> Solved:
        """With these gains."""
        checkpoint()
        (F, D, L, taps), inputs = gains, self.estimator.inputs
        if taps is not self._taps[0]:
            tapped = self.estimator.tapped(taps)
            self._taps = taps, delayed_response(tapped, self._omega, self.estimator.signals)
        states = np.concatenate([self._driven, self._resolvent @ L], axis=2)
        top = -F @ states
        top[:, :, :inputs] -= self._taps[1]
        top[:, :, inputs:] -= D
        loop = np.concatenate([top, np.concatenate([self._predicted, self._sensed @ L], 2)], 1)
        loop += np.eye(loop.shape[1])
        inverse = np.linalg.inv(loop)
        return Solved(inverse, states, np.linalg.slogdet(loop)[0], inverse[:, :inputs, inputs:])

    def sides(self, gains: Gains, solved: Solved) -> list[tuple[ComplexArray, ComplexArray]]:
        """For [F D] and for L, the factors of dK = left·d(gain)·right."""
        inputs = self.estimator.inputs
        to_u, from_z = solved.inverse[:, :inputs], solved.inverse[:, :, inputs:]
        e = from_z[:, inputs:]
        injected = to_u[:, :, :inputs] @ (gains.F @ self._resolvent) - solved.K @ self._sensed
        signals = np.concatenate([solved.states @ from_z, e], axis=1)
        return [(to_u[:, :, :inputs], signals), (injected, e)]


def _whitening(signals: ComplexArray, free: Array) -> Array:
    """Rows in the span of the rows `free` that make these signals uncorrelated and of size 1."""
    flat = np.hstack(list(free @ signals))
    sizes = np.linalg.norm(flat, axis=1, keepdims=True)
    sizes = np.maximum(sizes, _WEAKEST * sizes.max(initial=0) + 1e-300)
    powers, axes = np.linalg.eigh(((flat / sizes) @ adjoint(flat / sizes)).real)
    return np.asarray(
        (axes / np.sqrt((abs(powers) + _WEAKEST**2) / len(signals))).T @ (free / sizes)
    )


def descent(
    response: FeedbackResponse, cost: Cost, start: Gains, steps: int, goes_on: Callable[[], bool]
) -> list[Gains]:
    """The gains after each step, beginning with `start`.

    The unknowns are scaled by their effect on the loop, so the plant's coordinates do not matter.
    """
    from scipy.optimize import minimize

    solved = response(start)
    S, excited = cost.loops(solved.K).S[0], cost.excitation(solved.K)
    frames = [
        (_FIRST_STEP * _whitening(adjoint(S @ left), rows).T, _whitening(right @ excited, columns))
        for (left, right), (rows, columns) in zip(
            response.sides(start, solved), response.estimator.free_gains(), strict=True
        )
    ]
    shapes = [(left.shape[1], len(right)) for left, right in frames]
    cut = shapes[0][0] * shapes[0][1]

    def gains_at(x: Array) -> Gains:
        both, L = (
            left @ part.reshape(shape) @ right
            for (left, right), part, shape in zip(frames, (x[:cut], x[cut:]), shapes, strict=True)
        )
        F, D = np.split(both, [start.F.shape[1]], axis=1)
        return Gains(start.F + F, start.D + D, start.L + L, start.taps)

    value, _, turn = cost(solved.K)
    path: list[Gains] = [start]
    costs: list[float] = []
    accepted = latest = value + response.penalty(start)[0], turn * solved.turn

    position, used = np.zeros(sum(rows * columns for rows, columns in shapes)), 0

    def evaluate(x: Array) -> tuple[float, Array]:
        nonlocal latest, used
        used += 1
        solved = response(gains := gains_at(x))
        value, on_K, turn = cost(solved.K)
        of_poles, on_gains = response.penalty(gains)
        latest = (value := value + of_poles), turn * solved.turn
        if not (np.isfinite(value) and abs(np.angle(latest[1] / accepted[1])).max() < _MOST_TURN):
            return accepted[0] + 1, np.zeros(len(x))
        gradients = []
        for (left, right), (outer, inner), own in zip(
            response.sides(gains, solved), frames, on_gains, strict=True
        ):
            through = np.tensordot(left.conj(), on_K @ adjoint(right), ((0, 1), (0, 1))).real
            gradients.append(outer.T @ (through + own) @ inner.T)
        return value, np.concatenate([gradient.ravel() for gradient in gradients])

    def has_settled() -> bool:
        return len(costs) > _PATIENCE and costs[-1] > costs[-1 - _PATIENCE] - _SETTLED

    def accept(x: Array) -> None:
        nonlocal accepted, position
        accepted, position = latest, x.copy()
        path.append(gains_at(x))
        costs.append(accepted[0])
        if not goes_on() or has_settled():
            raise StopIteration

    # A line search that meets refused trials gives up early, and a fresh start gets past them.
    while used < steps and goes_on() and not has_settled():
        before, options = accepted[0], {"maxfun": steps - used, "maxcor": 40, "maxls": 10}
        minimize(evaluate, position, jac=True, method="L-BFGS-B", callback=accept, options=options)
        if accepted[0] > before - _SETTLED:
            break
    return path
