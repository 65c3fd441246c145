"""A controller with states of its own, as `solve --integrators` and `design` return it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from morgan_search.errors import import_extra
from morgan_search.model.plant import Plant


@dataclass(frozen=True, repr=False, eq=False)
class Controller:
    """The system w' = Aw + Bz, u = Cw + Dz, where z is the measurements and then the references.

    No minus sign is implied. `dt` is the plant's. The matrices are read-only arrays of doubles, in
    the shapes that the names give them, so that A is 0×0 for static feedback.

    >>> cart = Plant([[0, 1], [0, 0]], [0, 1], [1, 0])
    >>> Controller.for_plant(cart, [], [], [], [[-2, -3, 2]])
    <Controller of order 0: from x1, x2, y1_ref to u1>
    """

    A: NDArray[np.float64]
    B: NDArray[np.float64]
    C: NDArray[np.float64]
    D: NDArray[np.float64]
    dt: float | bool
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    def __post_init__(self) -> None:
        k, z, u = len(self.states), len(self.inputs), len(self.outputs)
        for letter, shape in {"A": (k, k), "B": (k, z), "C": (u, k), "D": (u, z)}.items():
            matrix = np.array(getattr(self, letter), dtype=float)
            if matrix.size and matrix.shape != shape:
                raise ValueError(f"the controller's {letter} is {matrix.shape}, not {shape}")
            matrix = matrix.reshape(shape)
            matrix.flags.writeable = False
            object.__setattr__(self, letter, matrix)

    @classmethod
    def for_plant(
        cls,
        plant: Plant,
        A: ArrayLike,
        B: ArrayLike,
        C: ArrayLike,
        D: ArrayLike,
        *,
        feedback: str = "states",
        states: Sequence[str] | None = None,
    ) -> "Controller":
        """The controller that measures the plant's "states" or "outputs", with its signal names.

        Its own states are w1, w2, …, unless `states` names them.
        """
        a, b, c, d = (np.asarray(matrix, dtype=float) for matrix in (A, B, C, D))
        measured = {"states": plant.states, "outputs": plant.outputs}[feedback]
        own = tuple(states or (f"w{k + 1}" for k in range(len(a))))
        inputs = (*labels(measured), *references(plant))
        return cls(a, b, c, d, plant.dt, own, inputs, labels(plant.inputs))

    @classmethod
    def from_gains(
        cls, plant: Plant, F: NDArray[np.float64], G: NDArray[np.float64]
    ) -> "Controller":
        """The controller that [u; w′] = F·[x; w] + G·v is, for the plant with integrators w."""
        n, inputs = plant.n_states, plant.n_inputs
        direct, own = np.hstack([F[:, :n], G]), F[:, n:]
        states = plant.extend(own.shape[1]).states[n:]
        blocks = own[inputs:], direct[inputs:], own[:inputs], direct[:inputs]
        return cls.for_plant(plant, *blocks, states=states)

    @property
    def order(self) -> int:
        """The number of its states."""
        return len(self.states)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data. Of order 0, A and B are `[]`."""
        return {
            **{letter: getattr(self, letter).tolist() for letter in "ABCD"},
            "dt": self.dt,
            **{kind: list(getattr(self, kind)) for kind in ("states", "inputs", "outputs")},
        }

    def to_control(self) -> Any:
        """A python-control StateSpace, which `control.interconnect` joins to the plant by name."""
        control = import_extra("control", "control", "a python-control system")
        return control.ss(
            *(np.array(getattr(self, letter)) for letter in "ABCD"),
            dt=self.dt,
            **{kind: list(labels(getattr(self, kind))) for kind in ("states", "inputs", "outputs")},
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Controller) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.states, self.inputs, self.outputs))

    def __reduce__(self) -> tuple[Any, ...]:
        """Through the constructor, since unpickled arrays are writeable again."""
        return Controller, tuple(getattr(self, field.name) for field in fields(self))

    def __repr__(self) -> str:
        signals = f"from {', '.join(self.inputs)} to {', '.join(self.outputs)}"
        return f"<Controller of order {self.order}: {signals}>"


def labels(names: Sequence[str]) -> tuple[str, ...]:
    """Signal names as python-control takes them: each different, and without its reserved dot."""
    plain = [name.replace(".", "_") for name in names]
    return tuple(f"{s}_{k + 1}" if plain.count(s) > 1 else s for k, s in enumerate(plain))


def references(plant: Plant) -> tuple[str, ...]:
    """The names of the new inputs v, one for each output."""
    return tuple(f"{name}_ref" for name in labels(plant.outputs))
