"""What can be added to a decoupling law without changing the map from v to y."""

import numpy as np
from numpy.typing import NDArray

from morgan_search.controllers.model import DesignFailure, Law, Model
from morgan_search.lti.system import Array


def with_unit_dc_gain(model: Model, law: Law, channels: NDArray[np.intp]) -> Law:
    """Make the DC gain among these channels the identity, whatever the guess left of it."""
    loop, block = model.closed(law), np.ix_(channels, channels)
    correction = np.eye(law.G.shape[1])
    gain = (loop.D + loop.C @ loop.steady_states())[block]
    if (abs(np.diag(gain) - 1) > 0.5).any():
        raise DesignFailure("the channels are not those that were meant")
    correction[block] = np.linalg.inv(gain)
    return Law(law.F, law.G @ correction)


def following_a_model(model: Model, law: Law, K: Array) -> Law:
    """Run the loop as a model inside the controller, and add K(x − x_model) to its input.

    Errors in the plant then meet K alone, so the margins are those of K.
    """
    loop, (n, inputs) = model.closed(law), model.B.shape
    planned = law.F[:inputs] - np.pad(K, ((0, 0), (0, len(loop.A) - n)))
    F = np.block([[K, planned], [np.zeros((len(loop.A), n)), loop.A]])
    return Law(F, np.vstack([law.G[:inputs], loop.B]))


def with_integral_action(model: Model, law: Law, channels: NDArray[np.intp], speeds: Array) -> Law:
    """Integrate y − v in these channels, as the last states of the controller.

    The integral is compared with the value that the loop's state predicts for it. The difference,
    which no reference excites, is fed back to v and dies out at the given speeds.
    """
    loop, k = model.closed(law), len(channels)
    difference = np.hstack([-np.linalg.solve(loop.A.T, loop.C[channels].T).T, np.eye(k)])
    correction = model.roots(-speeds[channels] + 0j).real[:, None] * difference
    F = np.pad(np.vstack([law.F, loop.C[channels]]), ((0, 0), (0, k)))
    G = np.vstack([law.G, loop.D[channels]])
    error = G - np.pad(np.eye(len(loop.C))[channels], ((len(law.G), 0), (0, 0)))
    return Law(F + G[:, channels] @ correction, error)
