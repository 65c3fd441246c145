"""The plant, held exactly."""

import copy
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from morgan_search.algebra.rationals import log10
from morgan_search.errors import InputError
from morgan_search.limits import MAX_STATES
from morgan_search.model.chains import chain_matrices
from morgan_search.model.delayed import DelayedModel
from morgan_search.model.entries import Rows, exact_matrix, exact_number, rounding_note
from morgan_search.model.matrices import (
    LARGEST_LOG,
    MATRICES,
    divided,
    joined,
    picked,
    plant_matrices,
)
from morgan_search.model.parameters.formulas import Parameter
from morgan_search.model.parameters.values import (
    entries_of,
    out_of_range,
    parameters_of,
    read_values,
    values_needed,
    with_values,
)
from morgan_search.model.realisation import minimal
from morgan_search.model.signals import (
    Roles,
    Signals,
    checked_names,
    measured_positions,
    positions,
    printable,
)
from morgan_search.model.state_space import StateSpace

_TIME_WORDS = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True, init=False, repr=False)
class Plant:
    """The plant x' = Ax + Bu, y = Cx + Du, with n states, ℓ inputs and m outputs.

    Matrices may be nested lists, or NumPy, SciPy or sympy matrices, and are kept as rows of
    `Fraction`. A decimal is exact, a double means its shortest decimal, and an irrational sympy
    number is rounded to a double. A flat B is a column, a flat C a row, and D may be 0 or left out.
    `dt` is 0 in continuous time, and the period or True in discrete time. `notes` are warnings
    about the data, which every result repeats. Plants are equal when their matrices and time bases
    are.

    Disturbances d add `Bd`·d to x' and `Dd`·d to y, and `feedforward` names the measured ones.
    Sensors, if they are not the outputs, read `Cs`·x + `Ds`·u + `Dsd`·d. The matrices of signals
    that the plant does not have are `()`.

    Entries may be formulas: sympy's, or text such as "-R/L" in the names that `parameters` lists.
    If every parameter has a nominal value, `load` gives the plant at those values, and keeps the
    one with formulas as `parametric`.

    `load` records how it made the matrices. `from_transfer` says that they realise a transfer
    matrix, and `rounded` that irrational numbers were rounded to doubles on the way. If delays
    were replaced by Padé approximants, `delayed` is the model with its true delays. Whenever the
    matrices are not the model as it was given, `original` is, from the inputs and disturbances to
    the outputs and sensors. With `delays_kept`, the matrices are only its rational part, and
    `period` is the one at which it is to be sampled, if any was asked for.

    >>> Plant([[0, 1], [0, 0]], [0, 1], [1, 0], name="cart")
    <Plant 'cart': 2 states, 1 input, 1 output, continuous time>
    """

    A: Rows
    B: Rows
    C: Rows
    D: Rows
    dt: float | bool
    name: str = field(compare=False)
    states: tuple[str, ...] = field(compare=False)
    inputs: tuple[str, ...] = field(compare=False)
    outputs: tuple[str, ...] = field(compare=False)
    notes: tuple[str, ...] = field(compare=False)
    # Pickles of earlier releases lack these, and get the defaults from the class.
    from_transfer: bool = field(default=False, compare=False)
    rounded: bool = field(default=False, compare=False)
    delayed: DelayedModel | None = field(default=None, compare=False)
    Bd: Rows = ()
    Dd: Rows = ()
    Cs: Rows = ()
    Ds: Rows = ()
    Dsd: Rows = ()
    disturbances: tuple[str, ...] = field(default=(), compare=False)
    feedforward: tuple[str, ...] = field(default=(), compare=False)
    sensors: tuple[str, ...] = field(default=(), compare=False)
    original: DelayedModel | None = field(default=None, compare=False)
    delays_kept: bool = False
    period: Fraction | None = field(default=None, compare=False)
    parameters: tuple[Parameter, ...] = field(default=(), compare=False)
    parametric: "Plant | None" = field(default=None, compare=False)

    def __init__(
        self,
        A: Any,
        B: Any,
        C: Any,
        D: Any = None,
        dt: Any = 0,
        *,
        name: str = "",
        states: Sequence[str] | None = None,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        notes: Iterable[str] = (),
        from_transfer: bool = False,
        rounded: bool = False,
        delayed: DelayedModel | None = None,
        Bd: Any = None,
        Dd: Any = None,
        Cs: Any = None,
        Ds: Any = None,
        Dsd: Any = None,
        disturbances: Sequence[str] | None = None,
        feedforward: Signals = None,
        sensors: Sequence[str] | None = None,
        original: DelayedModel | None = None,
        delays_kept: bool = False,
        period: Fraction | None = None,
        parameters: Any = None,
        parametric: "Plant | None" = None,
    ) -> None:
        irrational: list[str] = []
        given = dict(zip(MATRICES, (A, B, C, D, Bd, Dd, Cs, Ds, Dsd), strict=True))
        matrices = plant_matrices(given, irrational, parameters)
        if not (used := parameters_of(matrices, parameters)) and any(entries_of(matrices)):
            matrices, places = with_values(matrices, {})  # only numbers such as pi are left
            irrational += places
        if irrational:
            notes = (*notes, rounding_note(irrational))
        inputs = checked_names(inputs, "inputs", len(matrices["B"][0]))
        q = len(matrices["Bd"][0]) if matrices["Bd"] else 0
        loads = checked_names(disturbances or None, "disturbances", q)
        every, columns = inputs + loads, range(len(inputs), len(inputs) + q)
        measured = measured_positions(feedforward, every, columns) if feedforward else []
        self.__dict__.update(
            matrices,
            dt=time_base(dt),
            name=printable(name),
            states=checked_names(states, "states", len(matrices["A"])),
            inputs=inputs,
            outputs=checked_names(outputs, "outputs", len(matrices["C"])),
            notes=tuple(notes),
            from_transfer=from_transfer,
            rounded=rounded or bool(irrational),
            delayed=delayed,
            disturbances=loads,
            feedforward=tuple(every[j] for j in measured),
            sensors=checked_names(sensors or None, "sensors", len(matrices["Cs"])),
            original=original,
            delays_kept=delays_kept,
            period=period,
            parameters=used,
            parametric=parametric,
        )

    @staticmethod
    def from_chains(
        indices: Sequence[int], C: Any, D: Any = None, dt: Any = 0, **further: Any
    ) -> "Plant":
        """Chains of integrators of these lengths, as the paper writes a plant, with y = Cx + Du.

        Each chain begins with the state that is farthest from its input. `further` are keywords of
        `Plant`.
        """
        A, B = chain_matrices(indices)
        return Plant(A, B, C, D, dt, **further)

    @property
    def n_states(self) -> int:
        """The paper's n."""
        return len(self.A)

    @property
    def n_inputs(self) -> int:
        """The paper's ℓ, dependent inputs included."""
        return len(self.B[0])

    @property
    def n_outputs(self) -> int:
        """The paper's m."""
        return len(self.C)

    @property
    def discrete(self) -> bool:
        """Whether time is discrete."""
        return bool(self.dt)

    @property
    def states_measurable(self) -> bool:
        """False if states were made up, for a transfer matrix or Padé, or hold unmeasured loads."""
        roles, original = self.roles, None if self.delays_kept else self.original
        unmeasured = [j for j in roles.disturbances if j not in roles.feedforward]
        holds_loads = original is not None and any(map(original.is_late, unmeasured))
        return not (self.from_transfer or self.delayed or holds_loads)

    @property
    def roles(self) -> Roles:
        """The positions of its signals in `whole`."""
        width, m = self.n_inputs, self.n_outputs
        loads = range(width, width + len(self.disturbances))
        measured = [j for j in loads if self.disturbances[j - width] in self.feedforward]
        return Roles(range(width), range(m), loads, measured, range(m, m + len(self.sensors)))

    def matrices(self) -> dict[str, Rows]:
        """All of its matrices, by their names."""
        return {name: getattr(self, name) for name in MATRICES}

    def at(self, values: Any) -> "Plant":
        """The plant with values for some parameters: a mapping, or text such as "a=3/7,b=2".

        >>> Plant([["-R/L"]], ["1/L"], [1], parameters=["R", "L"]).at({"R": 3, "L": 2}).A
        ((Fraction(-3, 2),),)
        """
        source = self.parametric or self
        values = read_values(values, source.parameters)
        matrices, places = with_values(source.matrices(), values)
        notes = (*source.notes, *out_of_range(values, source.parameters))
        notes += (rounding_note(places),) * bool(places)
        changes: dict[str, Any] = {**matrices, "rounded": source.rounded or bool(places)}
        return replace(source, **changes, notes=notes)

    def whole(self) -> StateSpace:
        """The matrices, from the inputs and disturbances to the outputs and sensors."""
        if self.parameters:
            raise values_needed(self.parameters, "a model that is sampled, delayed or connected")
        model = StateSpace.of(*joined(self.matrices()), self.dt)
        return replace(model, from_transfer=self.from_transfer, rounded=self.rounded)

    def select(self, inputs: Signals = None, outputs: Signals = None) -> "Plant":
        """Keep these signals, in this order. Each is a name, a number from 1, or a range `1-7`.

        The disturbances and the sensors stay.
        """
        columns = positions(inputs, self.inputs, "input")
        rows = positions(outputs, self.outputs, "output")
        return with_roles(self, self.roles._replace(inputs=columns, outputs=rows))

    def extend(self, k: int) -> "Plant":
        """The plant with k free integrators beside it: states [x; w], inputs [u; w′].

        The outputs stay as they are. In discrete time the new inputs are the next values of w.

        >>> extended = Plant([[0]], [1], [1]).extend(2)
        >>> extended.states, extended.inputs
        (('x1', 'w1', 'w2'), ('u1', "w1'", "w2'"))
        """
        if isinstance(k, bool) or not isinstance(k, numbers.Integral) or k < 0:
            raise InputError(f"the number of integrators must be a whole number from 0, not {k!r}")
        if max(self.n_states, self.n_inputs) + k > MAX_STATES:
            raise InputError(
                f"with {k:,} integrators the plant has more than {MAX_STATES:,} states or inputs, "
                "the limit"
            )
        if not k:
            return self
        if self.delays_kept:
            raise InputError("integrators are added to a plant with delays after pade or sample")
        taken, stem = {name.casefold() for name in self.states + self.inputs + self.outputs}, "w"
        while any(f"{stem}{i + 1}{mark}" in taken for i in range(k) for mark in ("", "'")):
            stem += "w"
        names = [f"{stem}{i + 1}" for i in range(k)]
        units = [[0] * self.n_inputs + [int(i == j) for j in range(k)] for i in range(k)]
        return replace(
            self,
            A=_widened(self.A, k) + ((Fraction(0),) * (self.n_states + k),) * k,
            B=_widened(self.B, k) + exact_matrix(units, "B"),
            C=_widened(self.C, k),
            D=_widened(self.D, k),
            states=(*self.states, *names),
            inputs=(*self.inputs, *(f"{name}'" for name in names)),
            Bd=self.Bd and self.Bd + ((Fraction(0),) * len(self.disturbances),) * k,
            Cs=_widened(self.Cs, k),
            Ds=_widened(self.Ds, k),
            delayed=self.delayed and self.delayed.with_idle_inputs(self.n_inputs, k),
            parametric=self.parametric and self.parametric.extend(k),
            original=self.original and self.original.with_idle_inputs(self.n_inputs, k),
        )

    def describe(self) -> str:
        """The sizes and the time base, in words."""
        sizes = {"state": self.n_states, "input": self.n_inputs, "output": self.n_outputs}
        others = {"disturbance": len(self.disturbances), "sensor": len(self.sensors)}
        sizes |= {word: size for word, size in others.items() if size}
        words = [f"{size} {word}{'s' * (size != 1)}" for word, size in sizes.items()]
        return ", ".join([*words, "discrete time" if self.discrete else "continuous time"])

    def __repr__(self) -> str:
        return f"<Plant{f' {self.name!r}' if self.name else ''}: {self.describe()}>"


def amended(plant: Plant, **fields: Any) -> Plant:
    """A copy with other fields, which are already checked. `replace` reads the matrices again."""
    result = copy.copy(plant)
    result.__dict__.update(fields, name=printable(fields.get("name", plant.name)))
    return result


def with_roles(plant: Plant, roles: Roles) -> Plant:
    """The plant with these of its signals. No disturbance becomes an input, no sensor an output."""
    if list(map(list, roles)) == list(map(list, plant.roles)):
        return plant
    columns, rows = [*roles.inputs, *roles.disturbances], [*roles.outputs, *roles.sensors]
    inputs, outputs = plant.inputs + plant.disturbances, plant.outputs + plant.sensors

    def selected(model: StateSpace) -> StateSpace:
        model = model.with_state_outputs() if max(rows) >= len(outputs) else model
        model = model.select(columns, rows)
        # States that served only the other signals would pass for hidden modes of the plant.
        return least if plant.from_transfer and (least := minimal(model)).A.height else model

    original = plant.original and selected(StateSpace.from_data(plant.original))
    whole: Sequence[Rows]
    if original and original.A.height and plant.delays_kept:
        whole = original.without_delays().rows()
    elif plant.from_transfer and not plant.parameters:
        whole = selected(plant.whole()).rows()
    else:
        whole = picked(joined(plant.matrices()), columns, rows)
    matrices = divided(whole, len(roles.inputs), len(roles.outputs))
    result = amended(
        plant,
        **matrices,
        parametric=plant.parametric and with_roles(plant.parametric, roles),
        states=plant.states[: len(whole[0])],
        inputs=tuple(inputs[j] for j in roles.inputs),
        outputs=tuple(outputs[i] for i in roles.outputs),
        disturbances=tuple(inputs[j] for j in roles.disturbances),
        feedforward=tuple(inputs[j] for j in roles.feedforward),
        sensors=tuple((outputs + plant.states)[i] for i in roles.sensors),
        delayed=plant.delayed and plant.delayed.select(roles.inputs, roles.outputs),
        original=original and original.as_data(),
    )
    return replace(result) if plant.parameters else result  # some of them may be gone


def _widened(rows: Rows, count: int) -> Rows:
    return tuple(row + (Fraction(0),) * count for row in rows)


def time_base(dt: Any, name: str = "dt") -> float | bool:
    """0 for continuous time, and the period or True for discrete time; also from text."""
    if isinstance(dt, str):
        dt = _TIME_WORDS.get(dt.strip().lower(), dt)
    if dt is None or isinstance(dt, bool) or getattr(dt, "dtype", None) == "bool":
        return bool(dt) or 0
    allowed = f"{name} must be 0 (continuous time), a positive period, or true"
    try:
        period = exact_number(dt)
    except InputError as error:
        raise InputError(f"{allowed}: {error}") from None
    if period < 0 or (period and abs(log10(period)) > LARGEST_LOG):
        raise InputError(allowed)
    return float(period) or 0
