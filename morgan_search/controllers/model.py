"""The plant as the designer sees it: in doubles, in even units, and in one form for both times.

In discrete time x' stands for x(k+1) − x(k), so A is the plant's A − I, a root is z − 1 and time is
counted in samples. Then every step but the Riccati equations is the same as in continuous time.
"""

import warnings
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from morgan_search.lti.system import Array, ComplexArray, System

_NOT_FINITE = "must not contain infs or NaNs"  # SciPy has no exception of its own for overflow
_NOISE = 1e-7  # what balancing makes of a rounding error and an ordinary entry opposite it
_SINGULAR = 1e-15  # of the norm: a singular value that rounding alone can make
_INPUT_SPREAD = 30  # inputs keep the user's units unless one is this much weaker than the strongest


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


class Model(System):
    """A system whose x' is, in discrete time, the change over one sample."""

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

    @cached_property
    def resolution(self) -> float:
        """The speed below which doubles cannot tell a mode from an integrator.

        Rounding splits a chain of k integrators into modes as fast as ε^(1/k), and everywhere among
        them sI − A is singular to working precision.
        """
        size = float(np.linalg.norm(self.A, 1)) + self.discrete
        identity, speeds = np.eye(len(self.A)), size * np.geomspace(1e-14, 0.03, 64)

        def is_resolved(s: float) -> bool:
            return bool(np.linalg.svdvals(s * identity - self.A)[-1] > _SINGULAR * size)

        return float(speeds[bisect_left(speeds[:-1].tolist(), True, key=is_resolved)])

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


class Units(NamedTuple):
    """What one unit of each scaled state, input and output is in the user's units."""

    states: Array
    inputs: Array
    outputs: Array


def _power_of_two(sizes: Array) -> Array:
    """Scaling by these is exact, so that it destroys no structure."""
    return np.asarray(2 ** np.round(np.log2(np.where(sizes > 0, sizes, 1))))


def _rescaled(model: Model, units: Units) -> Model:
    x, u, y = units
    return replace(
        model,
        A=model.A * x / x[:, None],
        B=model.B * u / x[:, None],
        C=model.C * x / y[:, None],
        D=model.D * u / y[:, None],
    )


def _balancing(M: Array) -> Array:
    """Units that balance M. Balancing would blow up rounding noise, so that is left out."""
    x = linalg.matrix_balance(M, permute=False, separate=True)[1][0]
    sizes = abs(M * x / x[:, None])
    clean = M * (sizes > _NOISE * sizes.max())
    return np.asarray(linalg.matrix_balance(clean, permute=False, separate=True)[1][0])


def scaled(plant: System, discrete: bool) -> tuple[Model, Units]:
    """The model in units that balance the rows and columns of [A B; C D]."""
    (n, inputs), m = plant.B.shape, len(plant.C)
    given = Model(plant.A - np.eye(n) * discrete, plant.B, plant.C, plant.D, discrete)
    units = Units(_balancing(given.A), np.ones(inputs), np.ones(m))
    for last in (False, False, True):
        model = _rescaled(given, units)
        speed = np.linalg.norm(model.A) / np.sqrt(n) or 1.0
        rows = np.linalg.norm(model.C, axis=1)
        y = units.outputs * _power_of_two(np.where(rows > 0, rows, abs(model.D).max(axis=1)))
        model = _rescaled(given, Units(units.states, np.ones(inputs), y))
        strength = np.linalg.norm(np.vstack([model.B / speed, model.D]), axis=0)
        u = 1 / _power_of_two(np.minimum(strength * _INPUT_SPREAD, strength.max()))
        units = Units(units.states, u, y)
        if not last:
            model = _rescaled(given, units)
            into, out_of = np.linalg.norm(model.B, axis=1), np.linalg.norm(model.C, axis=0) * speed
            system = np.block([[model.A, into[:, None]], [out_of, 0]])
            x = _balancing(system)
            units = Units(units.states * x[:n] / x[n], u, y)
    return _rescaled(given, units), units
