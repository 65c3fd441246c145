"""The plant as the designer sees it: in doubles, and in one form for both times.

In discrete time x' stands for x(k+1) − x(k), so A is the plant's A − I, a root is z − 1 and time is
counted in samples. Then every step but the Riccati equations is the same as in continuous time.
"""

import warnings
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from morgan_search.lti.response import Response
from morgan_search.lti.system import Array, ComplexArray, System

_NOT_FINITE = "must not contain infs or NaNs"  # SciPy has no exception of its own for overflow
_LAST_BITS = 1e-15  # of an entry
_SLOW_SPEEDS = (1e-14, 0.05, 64)  # times the size of A: from, to, and how many are tried
_OFF_AXIS = 0.1  # as if every mode had this much more damping


class DesignFailure(Exception):
    """A step does not apply to this guess of the structure. The search tries the next one."""


@contextmanager
def attempt() -> Iterator[None]:
    """Give up a computation that breaks down, as those for a wrong guess may."""
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (DesignFailure, np.linalg.LinAlgError, OverflowError, ZeroDivisionError):
        pass
    except ValueError as error:
        if _NOT_FINITE not in str(error):
            raise


class Law(NamedTuple):
    """[u; η'] = F [x; η] + G v, where η are the states of the controller."""

    F: Array
    G: Array

    def under(self, outer: "Law") -> "Law":
        """This law and another, which was designed for its closed loop and sets its v."""
        inputs, order = self.G.shape[1], len(outer.F) - self.G.shape[1]
        F = np.vstack(
            [np.pad(self.F, ((0, 0), (0, order))) + self.G @ outer.F[:inputs], outer.F[inputs:]]
        )
        return Law(F, np.vstack([self.G @ outer.G[:inputs], outer.G[inputs:]]))


def _radius(M: Array) -> float:
    return float(abs(np.linalg.eigvals(M)).max())


class Model(System):
    """A system whose x' is, in discrete time, the change over one sample."""

    @staticmethod
    def of(plant: Any) -> "Model":
        """That of a plant or a system."""
        A, B, C, D = System.of(plant)
        return Model(A - np.eye(len(A)) * plant.discrete, B, C, D, plant.discrete)

    def rates(self, roots: ArrayLike) -> ComplexArray:
        """The points of the s-plane that behave as these roots do."""
        roots = np.asarray(roots, dtype=complex)
        return np.log(np.where(abs(1 + roots) > 1e-9, 1 + roots, 1e-9)) if self.discrete else roots

    def roots(self, rates: ArrayLike) -> ComplexArray:
        """The inverse of `rates`."""
        rates = np.asarray(rates, dtype=complex)
        return np.expm1(rates) if self.discrete else rates

    @cached_property
    def poles(self) -> ComplexArray:
        """The eigenvalues of A."""
        return np.linalg.eigvals(self.A).astype(complex)

    @cached_property
    def fastest(self) -> float:
        """The speed of the fastest mode."""
        return float(abs(self.rates(self.poles)).max())

    def top_speed(self, bandwidths: Array) -> float:
        """What a pole of the loop is compared with. A default bandwidth does not raise it."""
        return max(self.fastest, float(bandwidths.max()) / 2)

    @cached_property
    def resolution(self) -> float:
        """The speed below which doubles cannot tell a mode from an integrator."""
        return self.blur(_LAST_BITS * (abs(self.A) + np.eye(len(self.A)) * self.discrete))

    def blur(self, errors: Array) -> float:
        """The speed below which such errors in the entries of A can make sI − A singular.

        They split a chain of k integrators into modes as fast as their k-th root. Units do not
        change this test.
        """
        identity = np.eye(len(self.A))
        speeds = (_radius(abs(self.A)) or float(self.discrete)) * np.geomspace(*_SLOW_SPEEDS)

        def is_resolved(s: float) -> bool:
            with attempt():
                return _radius(abs(np.linalg.inv(s * identity - self.A)) @ errors) < 1
            return False

        return float(speeds[bisect_left(speeds[:-1].tolist(), True, key=is_resolved)])

    def near_axis(self, omega: Array) -> ComplexArray:
        """Points at these frequencies, a little off the axis, where nothing makes a spike."""
        return self.roots(np.maximum(omega, self.resolution) * (_OFF_AXIS + 1j))

    @cached_property
    def response(self) -> Response:
        """The transfer matrix, as a function of the points."""
        return Response(self)

    def steady_states(self) -> Array:
        """Where each constant unit input leaves the states."""
        return np.asarray(-np.linalg.solve(self.A, self.B))

    def extended(self, order: int) -> "Model":
        """The model with so many free integrators beside it."""
        columns = ((0, 0), (0, order))
        A, B = np.pad(self.A, (0, order)), linalg.block_diag(self.B, np.eye(order))
        return Model(A, B, np.pad(self.C, columns), np.pad(self.D, columns), self.discrete)

    def closed(self, law: Law) -> "Model":
        """The loop from v to y, with the states [x; η]."""
        e = self.extended(len(law.F) - self.B.shape[1])
        return Model(e.A + e.B @ law.F, e.B @ law.G, e.C + e.D @ law.F, e.D @ law.G, self.discrete)
