"""A port for the applied input, for a controller that was designed without one."""

import numpy as np

from morgan_search.lti.riccati import lqr
from morgan_search.lti.system import System
from morgan_search.running.parts import Part, Sizes
from morgan_search.running.realisation import signal_sizes, well_conditioned

_OTHER_CAUSES = 1e-3  # beside the references; enough to make the gain unique and stabilising
_OWN_ERROR = 0.03  # of each input; it keeps the gain moderate where inputs outnumber references


def with_applied_input(controller: System, sizes: Sizes) -> Part:
    """The same law with w' = Aw + Bz + L·(applied − u), which is stable while u is ignored.

    L is the Kalman gain that puts a difference down to the references. So the state becomes that
    for a reference which the applied input does follow (the conditioning technique of Hanus), and
    an observer inside the controller is fed the applied input.
    """
    A, B, C, D = well_conditioned(controller)
    L = np.zeros(C.T.shape)
    if len(A):
        (outputs, inputs), n = signal_sizes(controller), len(A)
        causes = np.vstack([B, D / outputs[:, None]]) / inputs
        causes[:, : sizes.measured] *= _OTHER_CAUSES
        Q, N, R = causes[:n] @ causes[:n].T, causes[:n] @ causes[n:].T, causes[n:] @ causes[n:].T
        R += _OWN_ERROR**2 * np.eye(len(R))
        Q += _OTHER_CAUSES**4 * np.eye(n)
        L = -lqr(A.T, C.T / outputs, Q, R, True, N)[0].T / outputs
    ports = sizes.given + sizes.applied, sizes.u
    B, D = np.hstack([B - L @ D, L]), np.hstack([D, np.zeros((len(D), len(D)))])
    return Part("feedback", System(A - L @ C, B, C, D, controller.dt, (), *ports))
