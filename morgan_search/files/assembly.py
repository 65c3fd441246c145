"""The plant, put together from a file's variables as the options ask."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from morgan_search.errors import InputError
from morgan_search.files.candidates import Candidate
from morgan_search.files.choose import choose, is_plant_form
from morgan_search.files.conversion import Names, to_plant
from morgan_search.files.properties import (
    apply_delays,
    apply_descriptor,
    read_time_base,
    signal_names,
)
from morgan_search.files.systems import (
    Model,
    from_coefficients,
    has_delays,
    plant_model,
    stated_delays,
)
from morgan_search.files.text import one_line
from morgan_search.files.variables import COMPUTED, System, TableRows, Variables
from morgan_search.model.entries import Unreadable, rounding_note, shape_of
from morgan_search.model.plant import Plant, amended, checked_names, positions
from morgan_search.model.state_space import StateSpace

Signals = Sequence[str | int] | None


class Options(NamedTuple):
    """The arguments of `load`, checked."""

    model: str | None
    inputs: Signals
    outputs: Signals
    dt: float | bool | None
    pade: int | None
    sample: Fraction | None


def converted(plant: Plant, options: Options) -> Plant:
    """A plant that is already read, as the options ask."""
    if options.model is not None:
        raise InputError("there is no model to choose: the source is a single plant")
    if plant.delayed and (options.sample or options.dt not in (None, plant.dt)):
        raise InputError("the delays are already approximated; give dt or sample along with pade")
    if options.dt is not None:
        notes = (*plant.notes, *_overridden(plant.dt or None, options.dt))
        plant = amended(plant, dt=options.dt, notes=notes)
    plant = plant.select(options.inputs, options.outputs)
    if not options.sample:
        return plant
    sampled = to_plant(plant_model(plant), _names_of(plant), None, options.sample)
    notes = tuple(dict.fromkeys(plant.notes + sampled.notes))
    return amended(sampled, name=plant.name, notes=notes)


def assemble(
    variables: Mapping[str, Any], name: str, options: Options, guessed_encoding: bool = False
) -> Plant:
    """The plant among `variables`. `name` serves if the file gives it none."""
    chosen = choose(variables, options.model)
    strict = chosen.scope is variables and is_plant_form(variables) and chosen.label in ("A", "num")
    if chosen.has_matrices:
        plant = _given_by_matrices(chosen, options, strict)
    else:
        dt = _time_base(chosen, options.dt)
        model: Model
        if COMPUTED in chosen.keys:
            model = chosen.scope[COMPUTED]
            if has_delays(model) and bool(dt) != bool(model.dt):
                raise InputError("--dt cannot change the time base of a model with delays")
            model = replace(model, dt=dt)
        else:
            model = _given_by_coefficients(chosen, dt)
        if model.rounded:
            chosen.notes.append(rounding_note([chosen.label]))
        n = model.A.height if isinstance(model, StateSpace) else 0
        plant = _from_model(chosen, model, _names(chosen, (n, *model.shape[::-1]), strict), options)
    titles = (chosen.scope.get(key) for key in ("name", "Name", "NAME"))
    title = next((title for title in titles if isinstance(title, str) and title), "")
    notes = [*getattr(variables, "notes", []), *chosen.notes]
    origins = variables.origins if isinstance(variables, Variables) else {}
    if any(origins[key].approximated for key in chosen.variables if key in origins):
        notes.append(
            "The script replaces delays by Padé approximants, read as one for the total delay of "
            "each entry. The answer is for that approximation."
        )
    notes += _garbled([title, *plant.outputs, *plant.inputs, *plant.states], guessed_encoding)
    notes = [*map(one_line, notes), *plant.notes]
    return amended(plant, name=title or name, notes=tuple(notes))


def _given_by_matrices(chosen: Candidate, options: Options, strict: bool) -> Plant:
    plant = _from_matrices(chosen, states_as_outputs=options.outputs is not None)
    plant = apply_descriptor(chosen, plant)
    if isinstance(b := chosen.matrices["B"], TableRows):
        chosen.notes += b.about_columns
    if isinstance(c := chosen.matrices.get("C"), TableRows):
        chosen.notes += c.about_rows
    names: dict[str, Any] = _names(
        chosen, (plant.n_states, plant.n_inputs, plant.n_outputs), strict
    )
    if "C" not in chosen.keys:
        names["outputs"] = names["states"]
    plant = amended(plant, dt=_time_base(chosen, options.dt), **names)
    if not options.sample and (chosen.listed or not stated_delays(chosen.scope)):
        return plant.select(options.inputs, options.outputs)
    chosen.notes += plant.notes
    return _from_model(chosen, plant_model(plant), names, options)


def _given_by_coefficients(chosen: Candidate, dt: float | bool) -> Model:
    try:
        return from_coefficients(chosen.matrices["num"], chosen.matrices["den"], dt)
    except InputError as error:
        raise InputError(f"in the model {chosen.path}, " * bool(chosen.path) + str(error)) from None


def _from_model(chosen: Candidate, model: Model, names: Names, options: Options) -> Plant:
    """Signals are selected first, so that a delay or an improper entry of another does no harm."""
    columns = positions(options.inputs, names["inputs"], "input")
    rows = positions(options.outputs, names["outputs"], "output")
    if not chosen.listed:
        model = apply_delays(chosen, model, bool(options.pade or options.sample), columns, rows)
    kept = names | {
        "inputs": tuple(names["inputs"][j] for j in columns),
        "outputs": tuple(names["outputs"][i] for i in rows),
    }
    return to_plant(model.select(columns, rows), kept, options.pade, options.sample)


def _names_of(plant: Plant) -> Names:
    return {"states": plant.states, "inputs": plant.inputs, "outputs": plant.outputs}


def _names(chosen: Candidate, counts: tuple[int, ...], strict: bool) -> Names:
    """A transfer matrix has no states to name."""
    return {
        kind: checked_names(signal_names(chosen, kind, n, strict), kind, n) if n else ()
        for kind, n in zip(("states", "inputs", "outputs"), counts, strict=True)
    }


def _time_base(chosen: Candidate, option: float | bool | None) -> float | bool:
    if option is None:
        dt, notes = read_time_base(chosen)
        chosen.notes += notes
        return dt or 0
    with suppress(InputError):  # the option is the remedy for a time base that cannot be read
        chosen.notes += _overridden(read_time_base(chosen)[0], option)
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
        return Plant(a, b, c, None if 0 in (shape_of(d) or ()) else d)  # MATLAB allows D = []
    except InputError as error:
        if first == "A" or (not model.path and isinstance(model.scope, System)):
            raise
        raise InputError(f"in the model {model.label}, {error}") from None


def _overridden(stated: float | bool | None, dt: float | bool) -> list[str]:
    def words(value: float | bool) -> str:
        if value is True:
            return "discrete time"
        return f"a period of {value}" if value else "continuous time"

    if stated is None or words(stated) == words(dt):
        return []
    return [f"The source states {words(stated)}, but --dt sets {words(dt)}."]
