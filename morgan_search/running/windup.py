"""A port for the applied input, for a controller that was designed without one."""

import numpy as np

from morgan_search.lti.riccati import lqr
from morgan_search.lti.system import Array, System
from morgan_search.running.parts import Part, Sizes
from morgan_search.running.realisation import well_conditioned

_OTHER_CAUSES = 1e-3  # beside the references; enough to make the gain unique and stabilising


def with_applied_input(controller: System, sizes: Sizes) -> Part:
    """The same law with w' = Aw + Bz + L·(applied − u), which is stable while u is ignored.

    L is the Kalman gain that puts a difference down to the references. So the state becomes that
    for a reference which the applied input does follow (the conditioning technique of Hanus), and
    an observer inside the controller is fed the applied input.
    """
    A, B, C, D = well_conditioned(controller)
    L = np.zeros(C.T.shape)
    if len(A):
        direct = np.hstack([C, D])
        units = 1 / _sizes(direct.T)
        causes = np.vstack([B, D * units[:, None]])
        causes /= _sizes(causes)
        causes[:, : sizes.measured] *= _OTHER_CAUSES
        noise, n = causes @ causes.T + _OTHER_CAUSES**4 * np.eye(len(causes)), len(A)
        gain, _ = lqr(A.T, C.T * units, noise[:n, :n], noise[n:, n:], True, noise[:n, n:])
        L = -gain.T * units
    ports = sizes.given + sizes.applied, sizes.u
    B, D = np.hstack([B - L @ D, L]), np.hstack([D, np.zeros((len(D), len(D)))])
    return Part("feedback", System(A - L @ C, B, C, D, controller.dt, (), *ports))


def _sizes(columns: Array) -> Array:
    norms = np.linalg.norm(columns, axis=0)
    return np.where(norms > 0, norms, 1)
