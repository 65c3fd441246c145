"""The one state-space type in doubles."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """x' = Ax + Bu, y = Cx + Du. It unpacks as A, B, C, D.

    `dt` is 0 in continuous time, and the period or True in discrete time. Names may be left out.
    Column k of B and D is fed the signal `inputs[k]`, late by `delays[k]`: a time, or in discrete
    time a whole number of samples. So one signal may name several columns.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    dt: float | bool = 0
    states: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    delays: tuple[float, ...] = ()
    """Empty if there are none."""

    @staticmethod
    def of(plant: Any) -> "System":
        """The A, B, C, D and dt of a plant, rounded."""
        A, B, C, D = (np.array(getattr(plant, letter), dtype=float) for letter in "ABCD")
        return System(A, B, C, D, plant.dt)

    @staticmethod
    def gain(
        D: ArrayLike,
        dt: float | bool = 0,
        inputs: Sequence[str] = (),
        outputs: Sequence[str] = (),
        delays: Sequence[float] = (),
    ) -> "System":
        """y = Du."""
        direct = np.array(D, dtype=float)
        empty = np.zeros((0, 0)), np.zeros((0, direct.shape[1])), np.zeros((len(direct), 0))
        return System(*empty, direct, dt, (), tuple(inputs), tuple(outputs), tuple(delays))

    @property
    def discrete(self) -> bool:
        """Whether time is discrete."""
        return bool(self.dt)

    @property
    def lags(self) -> tuple[float, ...]:
        """The delay of every column, zeros too."""
        return self.delays or (0,) * self.D.shape[1]

    def __iter__(self) -> Iterator[Array]:
        return iter((self.A, self.B, self.C, self.D))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    def __repr__(self) -> str:
        return f"<System: {len(self.A)} states, {self.D.shape[1]} inputs, {len(self.D)} outputs>"


def bus(name: str, count: int) -> tuple[str, ...]:
    """The names of the entries of a vector signal.

    >>> bus("u", 2)
    ('u[0]', 'u[1]')
    """
    return tuple(f"{name}[{k}]" for k in range(count))
