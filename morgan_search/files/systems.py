"""From named values to a model: coefficients, a descriptor matrix and delays."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from morgan_search.algebra.function_fields import field_for
from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.files.names import bare, is_delay
from morgan_search.files.variables import COMPUTED, Part, Step, System
from morgan_search.limits import MAX_STATES
from morgan_search.model.entries import Rows, Unreadable, exact_matrix, rounding_note, shape_of
from morgan_search.model.matrices import is_absent
from morgan_search.model.parameters.values import entry_reader
from morgan_search.model.plant import Plant, time_base
from morgan_search.model.realisation import realise
from morgan_search.model.state_space import Delays, StateSpace
from morgan_search.model.transfer import TransferFunction, TransferMatrix

Model = StateSpace | TransferMatrix


def transfer_matrix(model: Model) -> TransferMatrix:
    """The model as a transfer matrix."""
    return model if isinstance(model, TransferMatrix) else model.transfer_matrix()


def state_space(model: Model) -> StateSpace:
    """The model in state space."""
    return model if isinstance(model, StateSpace) else realise(model)


def has_delays(model: Model) -> bool:
    """Whether the model has a delay other than 0."""
    return model.has_delays if isinstance(model, TransferMatrix) else bool(model.delays)


def read_period(key: str, value: Any, is_strict: bool = False) -> float | bool:
    """The time base that the variable `key` states. The `dt` of JSON is strict: it has `true`."""
    if isinstance(value, Step):
        value = value.value
    if isinstance(value, Unreadable):
        raise InputError(f"{key} cannot be read: {value.reason}; give the time base with --dt")
    if getattr(value, "dtype", None) == "bool" and value.size == 1:
        return bool(value.item()) or 0
    if isinstance(value, list | tuple) or getattr(value, "ndim", False):
        rows = exact_matrix(value, key)
        if (len(rows), len(rows[0])) != (1, 1):
            raise InputError(f"{key} is not a single number; give the time base with --dt")
        value = rows[0][0]
    # MATLAB marks discrete time with an unknown period so.
    return True if value == -1 and not (is_strict and key == "dt") else time_base(value, key)


def is_list(value: Any) -> bool:
    """Whether this is a list, or an array that is no single number."""
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def is_grid(value: Any) -> bool:
    """Whether this is a list of coefficients for each output and input."""
    rows = value if is_list(value) else ()
    return any(is_list(entry) for row in rows if is_list(row) for entry in row)


def grid_shape(num: Any, den: Any) -> tuple[int, int]:
    """The numbers of outputs and inputs of a transfer matrix, by the look of its coefficients."""
    grid = next(filter(is_grid, (num, den)), [[0]])
    return len(grid), max(len(row) for row in grid if is_list(row))


def _coefficients(value: Any, name: str, rounded: list[str]) -> tuple[Fraction, ...]:
    rows = exact_matrix(value, name, rounded=rounded)
    if len(rows) > 1:
        raise InputError(f"{name} must be one list of coefficients, not a matrix")
    return rows[0]


def from_coefficients(num: Any, den: Any, dt: float | bool) -> TransferMatrix:
    """`num` and `den` are [output][input] lists of coefficients. A single `den` serves them all."""
    m, n_inputs = grid_shape(num, den)
    if max(m, n_inputs) > MAX_STATES:
        raise InputError(f"there are more than {MAX_STATES:,} inputs or outputs, the limit")
    grids = []
    for name, value in (("num", num), ("den", den)):
        if isinstance(value, Unreadable):
            raise InputError(f"{name} cannot be read: {value.reason}")
        if not is_list(value) or not any(map(is_list, value)):
            value = [[value] * n_inputs] * m if name == "den" else [[value]]
        if len(value) != m or not all(is_list(row) and len(row) == n_inputs for row in value):
            raise InputError(
                f"{name} must have a list of coefficients for each output and input, as in "
                f"[[[1], [2, 1]]], and num and den the same sizes (here {m}×{n_inputs})"
            )
        grids.append(value)
    rounded: list[str] = []

    def entry(i: int, j: int) -> TransferFunction:
        checkpoint()
        place = f"({i + 1},{j + 1})"
        top = _coefficients(grids[0][i][j], f"num{place}", rounded)
        bottom = _coefficients(grids[1][i][j], f"den{place}", rounded)
        if not any(bottom):
            raise InputError(f"den{place} is zero")
        return TransferFunction.ratio(top, bottom)

    rows = tuple(tuple(entry(i, j) for j in range(n_inputs)) for i in range(m))
    return TransferMatrix(rows, dt, bool(rounded))


def _diagonal_blocks(rows: Rows) -> Iterator[slice]:
    """The smallest blocks along the diagonal, outside which a square matrix is zero."""
    start = reach = 0
    for k, (row, column) in enumerate(zip(rows, zip(*rows, strict=True), strict=True)):
        checkpoint()
        reach = max([reach, k, *(j for j in range(k, len(rows)) if row[j] or column[j])])
        if reach == k:
            yield slice(start, k + 1)
            start = k + 1


def without_descriptor(plant: Plant, value: Any, name: str) -> Plant:
    """The plant x' = E⁻¹Ax + E⁻¹Bu. A mass matrix has small blocks, which are quick to invert."""
    rounded: list[str] = []
    E, n = exact_matrix(value, name, rounded=rounded, read=entry_reader()), plant.n_states
    if (len(E), len(E[0])) != (n, n):
        raise InputError(f"{name} is {len(E)}×{len(E[0])}, but must be {n}×{n}, as A is")
    A, B, Bd, is_identity = list(plant.A), list(plant.B), list(plant.Bd), True
    field = field_for(E, plant.A, plant.B, plant.Bd)
    for part in _diagonal_blocks(E):
        if (block := field.matrix([row[part] for row in E[part]])) == field.identity(1):
            continue
        if not block.det():
            raise InputError(
                f"{name} is singular, and descriptor systems E x' = Ax + Bu are read only if E is "
                "invertible; eliminate the algebraic equations first, in MATLAB by "
                "ss(sys, 'explicit')"
            )
        inverse, is_identity = block.inverse(), False
        for rows in filter(None, (A, B, Bd)):
            checkpoint()
            rows[part] = (inverse @ field.matrix(rows[part])).fractions()
    if is_identity:
        return plant
    notes = (*plant.notes, *[rounding_note(rounded)] * bool(rounded))
    return replace(
        plant,
        A=tuple(A),
        B=tuple(B),
        Bd=tuple(Bd),
        rounded=plant.rounded or bool(rounded),
        notes=notes,
    )


def _is_zero(value: Any) -> bool:
    if value is None or value is False or 0 in (shape_of(value) or ()):
        return True
    try:
        return not any(map(any, exact_matrix(value, "delay")))
    except InputError:
        return False


def _holds_only_zeros(struct: Mapping[str, Any]) -> bool:
    pending, seen = [struct], set()
    while pending:
        if id(scope := pending.pop()) not in seen:  # a script can nest one struct countless times
            seen.add(id(scope))
            pending += [item for item in scope.values() if isinstance(item, Mapping)]
            if not all(isinstance(item, Mapping) or _is_zero(item) for item in scope.values()):
                return False
    return True


def stated_delays(scope: Mapping[str, Any]) -> dict[str, Any]:
    """The variables that are named like a delay and are not known to be zero."""
    found = {}
    for key, value in scope.items():
        if not is_delay(str(key)):
            continue
        if not (_holds_only_zeros(value) if isinstance(value, Mapping) else _is_zero(value)):
            found[key] = value
    return found


def delay_matrix(name: str, value: Any, shape: tuple[int, int], loads: int = 0) -> Rows:
    """The delay that the variable `name` gives to each entry of the transfer matrix.

    The last `loads` inputs are those of Bd. A delay of the inputs may leave them out.
    """
    kind, (m, width), zero = bare(name.rpartition(".")[2]), shape, (Fraction(0),)
    if kind.startswith(("internal", "state")):
        raise InputError(f"{name} is not 0, and delays inside a model are not supported")
    rows = exact_matrix(value, name, column=width == 1)
    flat = tuple(delay for row in rows for delay in row)
    if min(flat) < 0:
        raise InputError(f"{name} has a negative delay")
    counts = {"input": width - loads, "output": m, "disturbance": loads}
    side = next(filter(kind.startswith, counts), "input" if len(flat) == 1 else None)
    if side is None:
        if len(rows) != m or len(rows[0]) not in (width, width - loads):
            raise InputError(f"{name} must be one delay, or {m}×{width}: a row for each output")
        return tuple(row + zero * (width - len(row)) for row in rows)
    if not counts[side]:
        raise InputError(f"{name} is not 0, but there is no Bd")
    flat *= counts[side] if len(flat) == 1 else 1
    fits = len(flat) == counts[side] or (side == "input" and len(flat) == width)
    if not fits or 1 not in (len(rows), len(rows[0])):
        raise InputError(f"{name} must be one delay, or one for each of the {counts[side]} {side}s")
    if side == "output":
        return tuple((delay,) * width for delay in flat)
    rest = zero * (width - len(flat))
    return (flat + rest if side == "input" else rest + flat,) * m


def with_delays(model: Model, name: str, delays: Rows) -> Model:
    """The model with each entry later. It keeps its states if it is a delay of whole signals."""
    if model.dt and any(delay.denominator != 1 for row in delays for delay in row):
        raise InputError(f"{name} must count whole samples, as the model is in discrete time")
    if isinstance(model, StateSpace):
        m, n_inputs = model.shape
        old = model.delays or Delays.none(m, n_inputs)
        if len(set(delays)) == 1:
            late = (d + delays[0][j] for j, d in zip(old.sources, old.inputs, strict=True))
            return model.with_delays(old._replace(inputs=tuple(late)))
        if all(len(set(row)) == 1 for row in delays):
            late = (d + row[0] for row, d in zip(delays, old.outputs, strict=True))
            return model.with_delays(old._replace(outputs=tuple(late)))
    return transfer_matrix(model).delayed(lambda i, j: delays[i][j])


def model_of(system: System) -> Model:
    """The model that an object stands for, with its delays."""
    dt = read_period("Ts", system.get("Ts", 0))
    model: Model
    if COMPUTED in system:
        model = replace(system[COMPUTED], dt=dt)
    elif "num" in system:
        model = from_coefficients(system["num"], system["den"], dt)
    else:
        a, b, c, d = (system.get(letter) for letter in "ABCD")
        given = plant = Plant(a, b, c, d, dt)
        if not is_absent(system.get("E")):
            plant = without_descriptor(plant, system["E"], "E")
        model = replace(plant.whole(), descriptor=plant is not given)
    for name, value in stated_delays(system).items():
        model = with_delays(model, name, delay_matrix(name, value, model.shape))
    return model


def reassembled(a: Any, b: Any, c: Any, d: Any) -> System | None:
    """The model of which these are the matrices, if a script only took it apart."""
    if not isinstance(a, Part):
        return None
    for part, letter in ((a, "A"), (b, "B"), (c, "C")):
        if not isinstance(part, Part) or part.letter != letter or part.system is not a.system:
            return None
    try:
        D = state_space(model_of(a.system)).D
        fits = D.is_zero() if _is_zero(d) else D.fractions() == exact_matrix(d, "D")
    except InputError:
        return None
    return a.system if fits or d is None else None
