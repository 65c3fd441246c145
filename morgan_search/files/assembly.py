"""The plant, put together from a file's variables as the options ask."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.candidates import Candidate
from morgan_search.files.choose import choose, is_plant_form
from morgan_search.files.conversion import (
    Names,
    narrowed,
    to_plant,
)
from morgan_search.files.names import texts
from morgan_search.files.options import (
    FIXED_TIME_BASE,
    NOMINAL,
    Options,
    all_names,
    as_nominal,
    finished,
    is_nominal,
    overridden,
)
from morgan_search.files.parameters import Formulas
from morgan_search.files.properties import (
    apply_delays,
    apply_descriptor,
    disturbance_matrices,
    read_time_base,
    sensor_matrices,
    signal_names,
)
from morgan_search.files.remedies import blaming_options
from morgan_search.files.roles import assign, stated_roles
from morgan_search.files.systems import (
    Model,
    from_coefficients,
    has_delays,
    stated_delays,
)
from morgan_search.files.text import one_line
from morgan_search.files.variables import COMPUTED, TUSTIN, System, TableRows
from morgan_search.model.entries import Unreadable, rounding_note
from morgan_search.model.parameters.values import (
    nominal_values,
    out_of_range,
    read_values,
    values_needed,
)
from morgan_search.model.plant import Plant, amended, with_roles
from morgan_search.model.signals import Roles, checked_names
from morgan_search.model.state_space import StateSpace
from morgan_search.model.transfer import TransferFunction

_DEAD_TIME = 10  # from this many on, powers of z are cheaper as a delay than as states


def assemble(
    variables: Mapping[str, Any], name: str, options: Options, guessed_encoding: bool = False
) -> Plant:
    """The plant among `variables`. `name` serves if the file gives it none."""
    chosen = choose(variables, options.model)
    strict = chosen.scope is variables and is_plant_form(variables) and chosen.label in ("A", "num")
    formulas = Formulas(chosen)
    with blaming_options():
        values = read_values(options.values, formulas.parameters) if options.values else {}
        symbolic = formulas.at(values)
    left = [name for name in formulas.parameters if name not in values]
    can_be_symbolic = chosen.has_matrices and (chosen.listed or not stated_delays(symbolic.scope))
    if is_nominal(left):
        chosen = formulas.at(values | nominal_values(left))
        parametric = _given_by_matrices(symbolic, options, strict) if can_be_symbolic else None
        plant = as_nominal(_given(chosen, options, strict), parametric, left)
    elif left and not can_be_symbolic:
        raise values_needed(
            left, "a model with delays" if chosen.has_matrices else "a transfer matrix"
        )
    else:
        plant = _given(chosen := symbolic, options, strict)
    plant = finished(plant, options)
    titles = (chosen.scope.get(key) for key in ("name", "Name", "NAME"))
    title = next((title for title in titles if isinstance(title, str) and title), "")
    notes = [*getattr(variables, "notes", []), *chosen.notes, *chosen.origin.notes]
    notes += texts(chosen.scope.get("plant_notes")) + out_of_range(values, formulas.parameters)
    if "pade" in chosen.origin.calls:
        notes.append(
            "The script replaces delays by Padé approximants, read as one for the total delay of "
            "each entry. The answer is for that approximation."
        )
    notes += _garbled([title, *plant.outputs, *plant.inputs, *plant.states], guessed_encoding)
    notes = [*map(one_line, notes), *plant.notes]
    plant = amended(plant, name=title or name, notes=tuple(notes))
    if plant.parametric:
        notes = [note for note in notes if not note.startswith(NOMINAL)]
        plant = amended(
            plant, parametric=amended(plant.parametric, name=plant.name, notes=tuple(notes))
        )
    return plant


def _given(chosen: Candidate, options: Options, strict: bool) -> Plant:
    if chosen.has_matrices:
        return _given_by_matrices(chosen, options, strict)
    dt = _time_base(chosen, options.dt)
    model: Model
    if COMPUTED in chosen.keys:
        model = chosen.scope[COMPUTED]
        if has_delays(model) and bool(dt) != bool(model.dt):
            raise InputError(FIXED_TIME_BASE)
        model = replace(model, dt=dt)
    else:
        model = _given_by_coefficients(chosen, dt)
    if isinstance(model, StateSpace) and _has_made_up_states(chosen):
        model = replace(model, from_transfer=True)
    if model.rounded:
        chosen.notes.append(rounding_note([chosen.label]))
    n = model.A.height if isinstance(model, StateSpace) else 0
    names = _names(chosen, (n, *model.shape[::-1]), strict)
    roles = stated_roles(
        chosen.marked or chosen.scope, names, Roles(*map(range, model.shape[::-1]))
    )
    return _from_model(chosen, model, names, roles, options)


def _given_by_matrices(chosen: Candidate, options: Options, strict: bool) -> Plant:
    plant = _from_matrices(chosen, states_as_outputs=options.signals.outputs is not None)
    plant = apply_descriptor(chosen, plant)
    if isinstance(b := chosen.matrices["B"], TableRows):
        chosen.notes += b.about_columns
    if isinstance(c := chosen.matrices.get("C"), TableRows):
        chosen.notes += c.about_rows
    names = _names(chosen, (plant.n_states, plant.n_inputs, plant.n_outputs), strict)
    if "C" not in chosen.keys:
        names["outputs"] = names["states"]
    for kind in ("disturbances", "sensors"):
        names[kind] = _named(chosen, kind, len(getattr(plant, kind)), strict)
    plant = amended(plant, dt=_time_base(chosen, options.dt), **names)
    if _has_made_up_states(chosen):
        plant = amended(
            plant, from_transfer=True, states=checked_names(None, "states", len(plant.A))
        )
    if _is_marked(chosen, "rounded"):
        plant = amended(plant, rounded=True)
    names, q = all_names(plant), len(plant.disturbances)
    roles = stated_roles(chosen.marked or chosen.scope, names, plant.roles)
    if chosen.listed or not stated_delays(chosen.scope):
        return with_roles(plant, assign(options.signals, names, roles))
    chosen.notes += plant.notes
    return _from_model(chosen, plant.whole(), names, roles, options, q)


def _is_marked(chosen: Candidate, key: str) -> bool:
    """A saved plant keeps `rounded` and `from_transfer`, as true or as 1."""
    value: Any = chosen.scope.get(key)
    return bool((value.tolist() if hasattr(value, "tolist") else value) in (1, [1], [[1]]))


def _has_made_up_states(chosen: Candidate) -> bool:
    return TUSTIN in chosen.origin.notes or _is_marked(chosen, "from_transfer")


def _given_by_coefficients(chosen: Candidate, dt: float | bool) -> Model:
    try:
        return from_coefficients(chosen.matrices["num"], chosen.matrices["den"], dt)
    except InputError as error:
        raise InputError(f"in the model {chosen.path}, " * bool(chosen.path) + str(error)) from None


def _from_model(
    chosen: Candidate, model: Model, names: Names, stated: Roles, options: Options, loads: int = 0
) -> Plant:
    """Signals are selected first, so that a delay or an improper entry of another does no harm."""
    if getattr(model, "from_transfer", False):
        names = names | {"states": ()}
    columns, rows, roles = narrowed(assign(options.signals, names, stated), model.shape[0])
    if not chosen.listed:
        asked = bool(options.pade or options.sample or options.keep_delays)
        model = apply_delays(chosen, model, asked, columns, rows, loads)
    if max(roles.sensors, default=0) >= len(rows) and not isinstance(model, StateSpace):
        raise InputError("each entry has a delay of its own, so only outputs can be sensors")
    if options.keep_delays and model.dt and not isinstance(model, StateSpace):
        shorter = model.map(TransferFunction.with_delay_taken_out)
        pairs = zip(model.entries, shorter.entries, strict=True)
        model = shorter if any(a.degree - b.degree >= _DEAD_TIME for a, b in pairs) else model
    kept = names | {
        "inputs": tuple(names["inputs"][j] for j in columns),
        "outputs": tuple(names["outputs"][i] for i in rows),
    }
    return with_roles(to_plant(model.select(columns, rows), kept), roles)


def _names(chosen: Candidate, counts: tuple[int, ...], strict: bool) -> dict[str, Any]:
    kinds = zip(("states", "inputs", "outputs"), counts, strict=True)
    return {kind: _named(chosen, kind, count, strict) for kind, count in kinds}


def _named(chosen: Candidate, kind: str, count: int, strict: bool) -> tuple[str, ...]:
    return checked_names(signal_names(chosen, kind, count, strict), kind, count) if count else ()


def _time_base(chosen: Candidate, option: float | bool | None) -> float | bool:
    if option is None:
        dt, notes = read_time_base(chosen)
        chosen.notes += notes
        return dt or 0
    with suppress(InputError):  # the option is the remedy for a time base that cannot be read
        chosen.notes += overridden(read_time_base(chosen)[0], option)
    return option


def _garbled(names: list[str], guessed: bool) -> list[str]:
    """A few names are too little text to tell one legacy code page from another."""
    for name in names:
        if guessed and not name.isascii():
            return [
                f"The file is not in UTF-8, so names such as {name!r} are read as Windows-1252. "
                "If they look wrong, give --encoding, as in --encoding cp1251 or --encoding gbk."
            ]
        if "\N{REPLACEMENT CHARACTER}" in name:
            return [f"Names such as {name!r} have lost characters; save the file in UTF-8."]
    return []


def _from_matrices(model: Candidate, states_as_outputs: bool) -> Plant:
    a, b, c, d = map(model.matrices.get, "ABCD")
    for letter in "ABCD":
        if isinstance(value := model.matrices.get(letter), Unreadable):
            raise InputError(
                f"{model.full_name(model.keys[letter])} cannot be read: {value.reason}"
            )
    first = model.full_name(model.keys["A"])
    if "B" not in model.keys:
        raise InputError(
            f"there is no input matrix {model.pattern.name_of('B')} beside {first}; if it has "
            f"another name, list the matrices, as in --model {first},B2,C2"
        )
    if "C" not in model.keys:
        if not states_as_outputs and model.sizes:
            raise InputError(
                f"there is no output matrix {model.pattern.name_of('C')} beside {first} and "
                f"{model.full_name(model.keys['B'])}; add one, or choose states as the outputs "
                f"with --outputs (numbers from 1 to {model.sizes[0]})"
            )
        n = model.sizes[0] if model.sizes else 1
        c, d = [[int(i == j) for j in range(n)] for i in range(n)], None
    try:
        return Plant(
            a,
            b,
            c,
            d,
            **disturbance_matrices(model),
            **sensor_matrices(model),
            parameters=model.parameters,
        )
    except InputError as error:
        if first == "A" or (not model.path and isinstance(model.scope, System)):
            raise
        raise InputError(f"in the model {model.label}, {error}") from None
