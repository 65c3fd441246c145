"""What holds for almost all values of the parameters is what holds at random ones."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, replace
from typing import Any

from morgan_search.algebra.function_fields import FunctionField
from morgan_search.deadline import Deadline
from morgan_search.errors import InputError
from morgan_search.model.entries import rounding_note
from morgan_search.model.parameters.formulas import (
    Applied,
    Formula,
    irrational_constants,
    parameters_in,
    symbols_in,
)
from morgan_search.model.parameters.structure import FieldStructure
from morgan_search.model.parameters.values import entries_of, values_needed, with_values
from morgan_search.model.plant import Plant, amended
from morgan_search.questions.problem import Problem
from morgan_search.results.families import FamiliesResult
from morgan_search.results.generic_structure import SIZES, GenericStructure
from morgan_search.results.structure import StructureResult

_ALMOST_ALL = "This is the answer for almost all values of {}; --set gives it for particular ones."
_NUMBERS = (*SIZES, "interactor", "row_zeros", "morse_lists")


def refuse_options(plant: Plant, options: Mapping[str, Any]) -> None:
    """Raise the error for the first of these options that is given."""
    for name, value in options.items():
        if value is not None and value is not False:
            option = f"--{name.replace('_', '-')}"
            if not plant.parameters:
                raise InputError(f"{option} needs numbers for the poles")
            raise values_needed(plant.parameters, option)


def prepared(plant: Plant) -> Plant:
    """The plant with a note on its sines and roots.

    Beside a single parameter, numbers such as `pi` are rounded, so that the exceptions are found.
    """
    matrices: dict[str, Any] = plant.matrices()
    constants = irrational_constants(entries_of(matrices))
    if constants and len(symbols_in(entries_of(matrices))) == len(constants) + 1:
        notes = (*plant.notes, rounding_note(list(constants)).replace(" in ", ": "))
        return amended(plant, **with_values(matrices, constants)[0], notes=notes, rounded=True)
    symbols = [name for name in symbols_in(entries_of(matrices)) if isinstance(name, Applied)]
    if not symbols:
        return plant
    related = ", ".join(parameters_in(x for symbol in symbols for x in symbol.arguments))
    note = (
        f"Each of {', '.join(symbols)} counts" if symbols[1:] else f"{symbols[0]} counts"
    ) + " as a parameter of its own: "
    note += f"the relation to {related} was not used." if related else "its value was not used."
    return amended(plant, notes=(*plant.notes, note))


def structure_over_formulas(
    plant: Plant, seed: int, more: Iterable[Formula] = ()
) -> FieldStructure:
    """The structure over the field of the plant's symbols, and of those in `more`."""
    names = symbols_in([*entries_of(plant.matrices()), *more])
    return FieldStructure(plant, FunctionField(names=names), seed)


def sampled(structure: FieldStructure, deadline: Deadline) -> Problem:
    """The problem at random values. Their digits are ours, so nothing is said of rounding."""
    return Problem(structure.sample(), None, deadline, structure.seed, exact=False)


def _at_random(
    plant: Plant, ask: Callable[[Problem], Any], deadline: Deadline, seed: int, options: Any
) -> Any:
    refuse_options(plant, options)
    with deadline.preparing():
        plant = prepared(plant)
        structure = structure_over_formulas(plant, seed)
    result = ask(sampled(structure, deadline))
    warnings = (_ALMOST_ALL.format(", ".join(plant.parameters)), *result.warnings)
    return replace(result, plant=plant, warnings=warnings)


def generic_families(
    plant: Plant, ask: Callable[[Problem], Any], deadline: Deadline, seed: int, options: Any
) -> FamiliesResult:
    """The answer of `families`. `options` are those that would need numbers."""
    result: FamiliesResult = _at_random(plant, ask, deadline, seed, options)
    return replace(result, witness=None)


def generic_structure(
    plant: Plant, ask: Callable[[Problem], Any], deadline: Deadline, seed: int, options: Any
) -> StructureResult:
    """The answer of `structure`, without what depends on the values."""
    result = _at_random(plant, ask, deadline, seed, options)
    known = {field.name: getattr(result, field.name) for field in fields(result)}
    sizes = tuple((name, len(known[name])) for name in SIZES if known[name] is not None)
    known.update(dict.fromkeys(_NUMBERS))
    return GenericStructure(**known, sizes=sizes)
