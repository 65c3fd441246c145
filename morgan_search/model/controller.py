"""A controller with states of its own, as `solve --integrators` and `design` return it."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, takewhile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from morgan_search.errors import InputError, import_extra
from morgan_search.lti.connect import delay_lines
from morgan_search.lti.system import Array, System
from morgan_search.model import saved_systems
from morgan_search.model.plant import Plant, time_base
from morgan_search.model.requirements import InputLimits
from morgan_search.running.law import Law, in_single_precision, law_of
from morgan_search.running.parts import Part as Part
from morgan_search.running.parts import Sizes, fault, joined
from morgan_search.running.steps import RunningController

_SAME = 1e-9  # the share of a row by which another machine's sums may differ


@dataclass(frozen=True, repr=False, eq=False)
class Controller(System):
    """The system w' = Aw + Bz, u = Cw + Dz, which acts while no input is at a limit.

    z is the measurements, the measured disturbances and then the references. No minus sign is
    implied, and all signals are deviations from the operating point. A controller with a period on
    a continuous plant acts through a zero-order hold. The matrices are read-only arrays of doubles,
    in the shapes that the names give them, so that A is 0×0 for static feedback.

    >>> cart = Plant([[0, 1], [0, 0]], [0, 1], [1, 0])
    >>> Controller.for_plant(cart, [], [], [], [[-2, -3, 2]])
    <Controller of order 0: from x1, x2, y1_ref to u1>
    """

    parts: tuple[Part, ...] = ()
    """The same law, with its delays kept as delays and the applied input as a port. Or empty."""
    limits: InputLimits | None = None
    n_references: int = 0
    """How many of the inputs are references. If it is not given, their names tell."""

    def __post_init__(self) -> None:
        k, z, u = len(self.states), len(self.inputs), len(self.outputs)
        for letter, shape in {"A": (k, k), "B": (k, z), "C": (u, k), "D": (u, z)}.items():
            matrix = np.array(getattr(self, letter), dtype=float)
            if matrix.size and matrix.shape != shape:
                raise ValueError(f"the controller's {letter} is {matrix.shape}, not {shape}")
            matrix = matrix.reshape(shape)
            matrix.flags.writeable = False
            object.__setattr__(self, letter, matrix)
        if not self.n_references:
            last = takewhile(lambda name: name.endswith("_ref"), reversed(self.inputs))
            object.__setattr__(self, "n_references", min(len(list(last)), u))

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
        dt: float | bool | None = None,
        feedforward: bool = True,
    ) -> "Controller":
        """The controller that measures the plant's "states" or "outputs", with its signal names.

        A plant's sensors take the place of its outputs. Its measured disturbances are inputs too,
        unless `feedforward` is false. The controller's states are w1, w2, …, unless `states` names
        them, and its time base is the plant's, unless `dt` is given.
        """
        a, b, c, d = (np.asarray(matrix, dtype=float) for matrix in (A, B, C, D))
        own = tuple(states or (f"w{k + 1}" for k in range(len(a))))
        outputs, measured = labels(plant.inputs), measured_names(plant, feedback, feedforward)
        inputs = (*_apart(labels(measured), outputs), *references(plant))
        time = plant.dt if dt is None else dt
        return cls(a, b, c, d, time, own, inputs, outputs, n_references=plant.n_outputs)

    @classmethod
    def from_parts(
        cls,
        plant: Plant,
        parts: Sequence[Part],
        *,
        feedback: str = "states",
        limits: InputLimits | None = None,
    ) -> "Controller":
        """The controller that these parts make, in their time base."""
        sizes = Sizes(len(measured_names(plant, feedback)), plant.n_outputs, plant.n_inputs)
        if why := fault(parts, sizes):
            raise ValueError(why)
        whole = joined(parts, sizes)
        linear = cls.for_plant(plant, *whole, feedback=feedback, states=whole.states, dt=whole.dt)
        return replace(linear, parts=tuple(parts), limits=limits)

    @classmethod
    def from_gains(
        cls, plant: Plant, F: NDArray[np.float64], G: NDArray[np.float64]
    ) -> "Controller":
        """The controller that [u; w′] = F·[x; w] + G·v is, for the plant with integrators w."""
        n, inputs = plant.n_states, plant.n_inputs
        direct, own = np.hstack([F[:, :n], G]), F[:, n:]
        states = plant.extend(own.shape[1]).states[n:]
        blocks = own[inputs:], direct[inputs:], own[:inputs], direct[:inputs]
        return cls.for_plant(plant, *blocks, states=states, feedforward=False)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Controller":
        """The controller that `to_dict` gave, which a saved result has under "controller".

        Its parts must make its A, B, C and D, so that what runs is what `verify` measures.
        """
        if not isinstance(data, Mapping):
            raise InputError("'controller' must hold the matrices A, B, C and D")
        dt = time_base(data.get("dt", 0), "the controller's dt")
        whole = saved_systems.read_system(data, "controller", dt)
        if len(whole.states) != len(whole.A) or any(whole.delays):
            raise InputError("controller.states must name every state, those of delays too")
        references, limits = data.get("n_references", 0), data.get("limits")
        if type(references) is not int or not 0 <= references <= len(whole.inputs):
            raise InputError("controller.n_references must count some of its inputs")
        if limits is not None:
            limits = saved_systems.read_limits(limits, whole.outputs, "controller.limits")
        parts = _read_parts(data.get("parts", []), dt)
        A, B, C, D = whole
        names = whole.states, whole.inputs, whole.outputs
        controller = cls(A, B, C, D, dt, *names, (), parts, limits, references)
        if parts and (why := fault(parts, controller.sizes) or _mismatch(controller)):
            raise InputError(f"controller.parts: {why}")
        return controller

    @property
    def order(self) -> int:
        """The number of its states."""
        return len(self.states)

    @property
    def sizes(self) -> Sizes:
        """How many signals it measures, is to follow, and sets."""
        return Sizes(len(self.inputs) - self.n_references, self.n_references, len(self.outputs))

    @cached_property
    def law(self) -> Law:
        """The tables that `start` and the exported C run."""
        if not self.dt:
            raise InputError(
                "a continuous controller cannot run in steps; design it again with --sample "
                "(in Python, sample=) and a period of about 0.1 divided by its highest bandwidth"
            )
        return law_of(self, self.parts, self.sizes, self.limits)

    def start(
        self,
        *,
        measured: ArrayLike | None = None,
        reference: ArrayLike | None = None,
        u: ArrayLike | None = None,
    ) -> RunningController:
        """A running controller, whose `step(measured, reference, applied)` returns u.

        Signals are deviations from the operating point. If their values at that point are given
        here, `step` takes and returns whole values instead. The limits stay deviations.

        >>> tank = Plant([[0.9]], [1], [1], dt=1)
        >>> gain = Controller.for_plant(tank, [], [], [], [[-0.4, 0.5]])
        >>> gain.start(measured=[20], reference=[20], u=[3]).step([20], [21])
        array([3.5])
        """
        return RunningController(self.law, (measured, reference, u))

    def to_nonlinear(self, *, applied: bool = False) -> Any:
        """The running controller, with its limits, as a python-control nonlinear system.

        Signals are deviations from the operating point. With `applied`, it has a further input,
        such as `valve_applied`, for what acts on the plant in each period.
        """
        control, run = import_extra("control", "control", "a python-control system"), self.start()
        ends = [self.sizes.measured, len(self.inputs)]

        def output(_time: float, memory: Array, inputs: Array, _parameters: Any) -> Array:
            run.memory[:] = memory
            return run.step(*np.split(inputs, ends)[:2])

        def update(time: float, memory: Array, inputs: Array, parameters: Any) -> Array:
            output(time, memory, inputs, parameters)
            if applied:
                run.applied(inputs[ends[1] :])
            return run.memory.copy()

        inputs, outputs = labels(self.inputs), labels(self.outputs)
        inputs += _apart((f"{name}_applied" for name in outputs if applied), inputs + outputs)
        signals = {"inputs": list(inputs), "outputs": list(outputs), "states": len(run.memory)}
        return control.nlsys(update, output, dt=self.dt, **signals)

    def in_single_precision(self) -> "Controller":
        """The controller whose coefficients are those of the C in floats."""
        parts = in_single_precision(self.law)
        whole = joined(parts, self.sizes)
        matrices = {letter: getattr(whole, letter) for letter in "ABCD"}
        return replace(self, **matrices, states=whole.states, parts=parts)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data. Of order 0, A and B are `[]`."""
        return saved_systems.system_data(self) | self._structure()

    def _structure(self) -> dict[str, Any]:
        found: dict[str, Any] = {"n_references": self.n_references}
        if self.parts:
            found["parts"] = [{"name": k} | saved_systems.system_data(v) for k, v in self.parts]
        if self.limits:
            found["limits"] = saved_systems.limits_data(self.limits)
        return found

    def to_control(self) -> Any:
        """A python-control StateSpace, which `control.interconnect` joins to the plant by name."""
        control = import_extra("control", "control", "a python-control system")
        return control.ss(
            *(np.array(matrix) for matrix in self),
            dt=self.dt,
            **{kind: list(labels(getattr(self, kind))) for kind in saved_systems.NAMES},
        )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Controller)
            and all(getattr(self, k) == getattr(other, k) for k in ("dt", *saved_systems.NAMES))
            and all(map(np.array_equal, self, other))
            and self._structure() == other._structure()
        )

    def __hash__(self) -> int:
        return hash((self.states, self.inputs, self.outputs))

    def __repr__(self) -> str:
        signals = f"from {', '.join(self.inputs)} to {', '.join(self.outputs)}"
        return f"<Controller of order {self.order}: {signals}>"


def _read_parts(given: Any, dt: float | bool) -> tuple[Part, ...]:
    if not isinstance(given, list):
        raise InputError("controller.parts must be a list")
    parts = []
    for k, data in enumerate(given):
        system = saved_systems.read_system(data, f"controller.parts[{k}]", dt)
        if not isinstance(data.get("name"), str):
            raise InputError(f"controller.parts[{k}] has no name")
        parts.append(Part(data["name"], system))
    return tuple(parts)


def _mismatch(controller: Controller) -> str | None:
    """How the parts differ from the matrices, if they do."""
    systems = [part.system for part in controller.parts]
    order = sum(len(system.A) for system in systems) + sum(delay_lines(systems).values())
    if order != controller.order:
        return f"they have {order} states, and the controller has {controller.order}"
    with np.errstate(all="ignore"):
        whole = joined(controller.parts, controller.sizes)
    for letter, ours, theirs in zip("ABCD", whole, controller, strict=True):
        for row, given in zip(ours, theirs, strict=True):
            if not (abs(row - given) <= _SAME * abs(given).max(initial=0)).all():
                return f"they do not make the controller's {letter}"
    return None


def measured_names(plant: Plant, feedback: str, feedforward: bool = True) -> tuple[str, ...]:
    """What a controller with feedback of the "states" or "outputs" is given, but the references."""
    measurements = {"states": plant.states, "outputs": plant.sensors or plant.outputs}[feedback]
    return (*measurements, *(plant.feedforward if feedforward else ()))


def labels(names: Sequence[str]) -> tuple[str, ...]:
    """Signal names as python-control takes them: each different, with no dot or leading minus.

    >>> labels(["-f", "x.1", "a", "a"])
    ('minus_f', 'x_1', 'a_3', 'a_4')
    """
    plain = [(f"minus_{s[1:]}" if s.startswith("-") else s).replace(".", "_") for s in names]
    repeats = Counter(plain)
    return _apart((f"{s}_{k + 1}" if repeats[s] > 1 else s for k, s in enumerate(plain)), ())


def references(plant: Plant) -> tuple[str, ...]:
    """The names of the new inputs v, one for each output, which no signal of the plant has."""
    kinds = ("states", "inputs", "outputs", "sensors", "disturbances")
    taken = [name for kind in kinds for name in labels(getattr(plant, kind))]
    return _apart((f"{name}_ref" for name in labels(plant.outputs)), taken)


def _apart(names: Iterable[str], others: Iterable[str]) -> tuple[str, ...]:
    """The names, with a number after each that is taken."""
    taken, found = set(others), []
    for name in names:
        choices = (f"{name}_{k}" if k > 1 else name for k in count(1))
        found.append(next(choice for choice in choices if choice not in taken))
        taken.add(found[-1])
    return tuple(found)
