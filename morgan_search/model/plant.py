"""The plant, held exactly."""

import copy
import numbers
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any

from morgan_search.algebra.rationals import log10
from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.limits import MAX_STATES
from morgan_search.model.delayed import DelayedModel
from morgan_search.model.entries import Rows, exact_matrix, exact_number, quoted, rounding_note
from morgan_search.model.realisation import minimal
from morgan_search.model.state_space import StateSpace

_LARGEST_LOG = 308  # results are handed back as doubles too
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

    `load` records how it made the matrices. `from_transfer` says that they realise a transfer
    matrix, and `rounded` that irrational numbers were rounded to doubles on the way. If delays
    were replaced by Padé approximants, `delayed` is the model with its true delays.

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
    # Pickles of the first release lack these, and get the defaults from the class.
    from_transfer: bool = field(default=False, compare=False)
    rounded: bool = field(default=False, compare=False)
    delayed: DelayedModel | None = field(default=None, compare=False)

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
    ) -> None:
        irrational: list[str] = []
        read = partial(exact_matrix, rounded=irrational)
        a = read(A, "A")
        n = len(a)
        if len(a[0]) != n:
            raise InputError(f"A is {n}×{len(a[0])}, but must be square")
        b, c = read(B, "B", column=n > 1), read(C, "C", column=n == 1)
        if len(b) != n:
            raise InputError(f"B is {len(b)}×{len(b[0])}, but needs {n} rows, one per state")
        if len(c[0]) != n:
            raise InputError(f"C is {len(c)}×{len(c[0])}, but needs {n} columns, one per state")
        d = read(0 if D is None else D, "D", column=len(b[0]) == 1)
        matrices = {"A": a, "B": b, "C": c, "D": _feedthrough(d, len(c), len(b[0]))}
        if irrational:
            notes = (*notes, rounding_note(irrational))
        for letter, rows in matrices.items():
            _check_range(letter, rows)
        self.__dict__.update(
            matrices,
            dt=time_base(dt),
            name=_printable(name),
            states=checked_names(states, "states", n),
            inputs=checked_names(inputs, "inputs", len(b[0])),
            outputs=checked_names(outputs, "outputs", len(c)),
            notes=tuple(notes),
            from_transfer=from_transfer,
            rounded=rounded or bool(irrational),
            delayed=delayed,
        )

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
        """False if states were made up, to realise a transfer matrix or a Padé approximant."""
        return not self.from_transfer and self.delayed is None

    def select(
        self,
        inputs: Sequence[str | int] | None = None,
        outputs: Sequence[str | int] | None = None,
    ) -> "Plant":
        """Keep these signals, in this order. Each is a name, a number from 1, or a range `1-7`."""
        if inputs is None and outputs is None:
            return self
        columns = positions(inputs, self.inputs, "input")
        rows = positions(outputs, self.outputs, "output")
        plant = replace(
            self,
            B=tuple(tuple(row[j] for j in columns) for row in self.B),
            C=tuple(self.C[i] for i in rows),
            D=tuple(tuple(self.D[i][j] for j in columns) for i in rows),
            inputs=tuple(self.inputs[j] for j in columns),
            outputs=tuple(self.outputs[i] for i in rows),
            delayed=self.delayed and self.delayed.select(columns, rows),
        )
        if not self.from_transfer:
            return plant
        # States that served only the other signals would pass for hidden modes of the plant.
        A, B, C, _ = minimal(StateSpace.of(plant.A, plant.B, plant.C, plant.D)).rows()
        return replace(plant, A=A, B=B, C=C, states=plant.states[: len(A)]) if A else plant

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
            delayed=self.delayed
            and replace(self.delayed, routing=_widened(self.delayed.routing, k)),
        )

    def describe(self) -> str:
        """The sizes and the time base, in words."""
        sizes = {"state": self.n_states, "input": self.n_inputs, "output": self.n_outputs}
        words = [f"{size} {word}{'s' * (size != 1)}" for word, size in sizes.items()]
        return ", ".join([*words, "discrete time" if self.discrete else "continuous time"])

    def __repr__(self) -> str:
        return f"<Plant{f' {self.name!r}' if self.name else ''}: {self.describe()}>"


def amended(plant: Plant, **fields: Any) -> Plant:
    """A copy with other fields, which are already checked. `replace` reads the matrices again."""
    result = copy.copy(plant)
    result.__dict__.update(fields, name=_printable(fields.get("name", plant.name)))
    return result


def _widened(rows: Rows, count: int) -> Rows:
    return tuple(row + (Fraction(0),) * count for row in rows)


def _feedthrough(d: Rows, outputs: int, inputs: int) -> Rows:
    if d == ((Fraction(0),),):
        return ((Fraction(0),) * inputs,) * outputs
    if (len(d), len(d[0])) != (outputs, inputs):
        raise InputError(f"D is {len(d)}×{len(d[0])}, but C and B make it {outputs}×{inputs}")
    return d


def _check_range(letter: str, rows: Rows) -> None:
    for i, row in enumerate(rows):
        checkpoint()
        for j, entry in enumerate(row):
            if entry and log10(entry) > _LARGEST_LOG:
                place = f"{letter}, row {i + 1}, column {j + 1}"
                raise InputError(f"{place}: larger than 1e{_LARGEST_LOG}, the limit")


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
    if period < 0 or (period and abs(log10(period)) > _LARGEST_LOG):
        raise InputError(allowed)
    return float(period) or 0


def _printable(text: object) -> str:
    """Control characters would act on a terminal and cannot stand in XML."""
    return "".join(c if c.isprintable() else " " for c in str(text))


def checked_names(given: Sequence[str] | None, kind: str, count: int) -> tuple[str, ...]:
    """Names for the `states`, `inputs` or `outputs`, with a default for each that is missing."""
    letter = {"states": "x", "inputs": "u", "outputs": "y"}[kind]
    if given is None:
        given = [""] * count
    if isinstance(given, str):
        given = [given]
    if not isinstance(given, Sequence) or not all(isinstance(name, str) for name in given):
        raise InputError(f"'{kind}' must be a list of names")
    if len(given) != count:
        raise InputError(f"'{kind}' has {len(given)} names, but the plant has {count} {kind}")
    return tuple(_printable(name) or f"{letter}{k + 1}" for k, name in enumerate(given))


def positions(wanted: Sequence[str | int] | None, names: tuple[str, ...], kind: str) -> list[int]:
    """Where the signals that `Plant.select` is asked for stand among `names`."""
    if wanted is None:
        return list(range(len(names)))
    if isinstance(wanted, str):  # a name such as `y(1,2)` may hold a comma itself
        signals: Iterable[object] = [wanted] if wanted in names else wanted.split(",")
    else:
        signals = wanted if isinstance(wanted, Iterable) else [wanted]
    found = [k for signal in signals for k in _find(str(signal).strip(), names, kind)]
    if not found:
        raise InputError(f"no {kind} is selected")
    for k, count in Counter(found).items():
        if count > 1:
            raise InputError(f"{kind} {names[k]!r} is selected twice")
    return found


def _find(signal: str, names: tuple[str, ...], kind: str) -> Sequence[int]:
    matches = [k for k, name in enumerate(names) if name == signal] or [
        k for k, name in enumerate(names) if name.casefold() == signal.casefold()
    ]
    if len(matches) > 1:
        raise InputError(f"several {kind}s are named {quoted(signal)}; choose by number")
    if matches:
        return matches
    ends = signal.replace(":", "-").split("-")
    if len(ends) <= 2 and all(end.isdecimal() and len(end) < 9 for end in ends):
        first, last = int(ends[0]), int(ends[-1])
        if 1 <= first <= last <= len(names):
            return range(first - 1, last)
    listed = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
    raise InputError(
        f"there is no {kind} {quoted(signal)}; give a number from 1 to {len(names)} "
        f"or a name ({listed})"
    )
