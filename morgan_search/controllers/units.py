"""Even units, which come from the plant's responses and so are the same whatever the user chose.

At the speeds of the design, inputs of size 1 give each state and each output about the size 1.
"""

from typing import NamedTuple

import numpy as np

from morgan_search.controllers.model import Model
from morgan_search.lti.response import response
from morgan_search.lti.system import Array, System

_INPUT_SPREAD = 30  # inputs keep the user's units unless one is this much weaker than the strongest
_NOISE = 1e-9  # an effect this much smaller than those beside it may be rounding
_CANCELLED = 1e-3  # of the terms that drive a state: its least size, however they cancel
_POINTS_PER_DECADE = 4


class Units(NamedTuple):
    """What one unit of each scaled state, input and output is in the user's units."""

    states: Array
    inputs: Array
    outputs: Array


def rescaled(model: Model, units: Units) -> Model:
    """The model in these units."""
    (A, B, C, D), (x, u, y) = model, units
    return Model(
        A * x / x[:, None], B * u / x[:, None], C * x / y[:, None], D * u / y[:, None], model.dt
    )


def in_users_units(controller: Model, received: Array, sent: Array) -> System:
    """A controller in the user's time base, from the units of its inputs and outputs."""
    units = Units(np.ones(len(controller.A)), 1 / received, 1 / sent)
    A, B, C, D = rescaled(controller, units)
    return System(A + np.eye(len(A)) * controller.discrete, B, C, D, controller.dt)


def _or_one(sizes: Array) -> Array:
    return np.where(sizes > 0, sizes, 1)


def _own_rows(model: Model, speeds: Array) -> Array:
    """The size of each row of the transfer matrix at the speed of its output."""
    return np.asarray(abs(np.einsum("iij->ij", model.response(model.near_axis(speeds)))))


def input_units(model: Model, speeds: Array) -> Array:
    """The user's, but for inputs that are far weaker than the others on every output."""
    rows = _own_rows(model, speeds)
    strength = (rows / _or_one(rows.max(axis=1, keepdims=True))).max(axis=0)
    return 1 / np.where(strength > _NOISE, np.minimum(strength * _INPUT_SPREAD, 1), 1)


def _state_units(model: Model, speeds: Array, u: Array, y: Array) -> Array:
    """How far the inputs move each state, at the speeds of the design or any higher one."""
    (A, B, C, _), n, low = model, len(model.A), float(np.exp(np.log(speeds).mean()))
    high = max(min(model.fastest, np.pi) if model.discrete else model.fastest, low)
    steps = np.arange(int(_POINTS_PER_DECADE * np.log10(high / low)) + 2) / _POINTS_PER_DECADE
    omega = low * 10**steps
    omega = omega[omega < np.pi] if model.discrete else omega
    states = Model(A, B * u, np.eye(n), np.zeros(B.shape), model.dt)
    # By elimination, which keeps a small state apart from a large one as a Schur form does not.
    x = np.linalg.norm(response(states, model.near_axis(omega)), axis=2).max(axis=0)

    # What the inputs miss by structure or by cancellation comes out as rounding noise.
    reached = (B != 0).any(axis=1)
    for _ in range(n):
        reached |= (A != 0) @ reached
    terms = (abs(A) @ x + abs(B) @ u) / (abs(np.diag(A)) + high)
    x = np.maximum(x, _CANCELLED * terms) * reached
    # Such a state gets the size at which it acts on the others as the inputs do.
    for _ in range(n):
        known = x > 0
        rows = np.vstack([A[known] / (low * x[known, None]), C / y[:, None]])
        effect = np.linalg.norm(rows, axis=0) * ~known
        if not effect.any():
            break
        x[effect > 0] = 1 / effect[effect > 0]
    return _or_one(x)


def scaled(model: Model, speeds: Array) -> tuple[Model, Units]:
    """The model in even units for channels of these speeds."""
    u = input_units(model, speeds)
    y = _or_one(np.linalg.norm(_own_rows(model, speeds) * u, axis=1))
    units = Units(_state_units(model, speeds, u, y), u, y)
    return rescaled(model, units), units
