"""The entries of a plant with parameters: how they are read, and how they get values."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from morgan_search.algebra.rational_functions import RationalFunction
from morgan_search.errors import InputError, suggestion
from morgan_search.model.entries import Rows, exact_number, quoted
from morgan_search.model.parameters.formulas import (
    MAX_PARAMETERS,
    Formula,
    Parameter,
    irrational_constants,
    parameter,
    parameters_in,
    substituted,
    symbols_in,
    text,
)
from morgan_search.model.parameters.parser import COMPARISONS, Parser, from_sympy

Matrices = Mapping[str, Sequence[Sequence[Formula]]]


def declared(given: Any) -> tuple[Parameter, ...]:
    """The parameters of a list of names, or of a mapping from names to what is known of each.

    That is nothing, a nominal value, or a mapping with `nominal` and `range`.
    """
    if isinstance(given, str):
        given = given.replace(",", " ").split()
    if not isinstance(given, Mapping | list | tuple):
        raise InputError("'parameters' must be a list of names")
    found: list[Parameter] = []
    for name in given:
        known = given[name] if isinstance(given, Mapping) else None
        if getattr(name, "is_Symbol", False):
            found += symbols_in([from_sympy(name, exact_number)])
        elif not isinstance(name, str):
            raise InputError(f"'parameters' must be a list of names, but has {quoted(name)}")
        else:
            found += [name] if isinstance(name, Parameter) else [_described(name, known)]
        if found[-1] in found[:-1]:
            raise InputError(f"'parameters' has {found[-1]!r} twice")
        if len(found) > MAX_PARAMETERS:
            raise InputError(f"there are more than {MAX_PARAMETERS} parameters, the limit")
    return tuple(found)


def _described(name: str, known: Any) -> Parameter:
    known = known if isinstance(known, Mapping) else {"nominal": known}
    nominal, ends = known.get("nominal"), known.get("range")
    try:
        if ends is not None and not (isinstance(ends, list | tuple) and len(ends) == 2):
            raise InputError("its range must be [low, high]")
        bounds = tuple(zip((">=", "<="), map(exact_number, ends or ()), strict=False))
        nominal = None if nominal is None else exact_number(nominal)
        return ranged(name, nominal, bounds)
    except InputError as error:
        raise InputError(f"parameter {name[:40]!r}: {error}") from None


def ranged(name: str, nominal: Any, bounds: Sequence[tuple[str, Fraction]]) -> Parameter:
    """A parameter with a nominal value, or None, that must lie within its bounds."""
    if nominal is not None and not all(COMPARISONS[sign](nominal, end) for sign, end in bounds):
        raise InputError("the nominal value lies outside the range")
    return symbols_in([parameter(name, nominal=nominal, bounds=tuple(bounds))])[0]


def entry_reader(parameters: Any = ()) -> Callable[[Any], Formula]:
    """Reads what is no plain number: text in the declared parameters, or a symbolic value.

    It gives None for anything else.
    """
    names = declared(parameters or ())
    parser = Parser(names, exact_number)

    def read(value: Any) -> Formula:
        if isinstance(value, RationalFunction):
            return value.plain()
        if isinstance(value, str) and names:
            return parser.formula(value)
        if getattr(value, "free_symbols", None):
            try:
                return from_sympy(value, exact_number)
            except ZeroDivisionError:
                raise InputError(f"{quoted(str(value))} divides by zero") from None
        return None

    return read


def entries_of(matrices: Matrices) -> Iterable[Formula]:
    """The entries that are no numbers."""
    rows = (row for matrix in matrices.values() for row in matrix)
    return (x for row in rows for x in row if type(x) is RationalFunction)


def parameters_of(matrices: Matrices, order: Any = ()) -> tuple[Parameter, ...]:
    """The parameters on which the matrices depend; those of the declaration `order` come first."""
    formulas = list(entries_of(matrices))
    if len(symbols_in(formulas)) > MAX_PARAMETERS:
        raise InputError(f"there are more than {MAX_PARAMETERS} parameters, the limit")
    used = parameters_in(formulas)
    return tuple(dict.fromkeys([*(p for p in declared(order or ()) if p in used), *used]))


def read_values(given: Any, names: Sequence[str]) -> dict[str, Formula]:
    """Values for some of these parameters, from a mapping or from text such as `a=3/7,b=2`."""
    if isinstance(given, Mapping):
        pairs = [(str(name), value) for name, value in given.items()]
    else:
        texts = given if isinstance(given, list | tuple) else [given]
        items = [item.partition("=") for one in texts for item in str(one).split(",")]
        if wrong := [name for name, sign, _ in items if not sign]:
            raise InputError(f"--set needs values as in a=3/7,b=2, not {quoted(wrong[0])}")
        pairs = [(name.strip(), value) for name, _, value in items]
    values: dict[str, Formula] = {}
    for name, value in pairs:
        if name not in names:
            advice = suggestion(name, names) if names else "it has none"
            raise InputError(f"--set: the plant has no parameter {quoted(name)}; {advice}")
        if name in values:
            raise InputError(f"--set gives {name} twice")
        try:
            if isinstance(value, str):
                values[name] = Parser((), exact_number).formula(value)
            elif getattr(value, "is_number", False):
                values[name] = from_sympy(value, exact_number)
            else:
                values[name] = exact_number(value)
        except InputError as error:
            raise InputError(f"--set {name}: {error}") from None
    return values


def out_of_range(values: Mapping[str, Formula], parameters: Iterable[str]) -> list[str]:
    """A warning for each bound of the model that one of these values breaks."""
    return [
        f"The model states {name} {sign} {text(end)}, but --set gives {text(value)}."
        for name in parameters
        if isinstance(value := values.get(name), Fraction)
        for sign, end in getattr(name, "bounds", ())
        if not COMPARISONS[sign](value, end)
    ]


def with_values(
    matrices: Matrices, values: Mapping[str, Formula]
) -> tuple[dict[str, Rows], list[str]]:
    """The matrices with these values put in, and the places at which a number had to be rounded.

    Numbers such as `pi` stay exact for as long as any parameter has no value.
    """

    def put(source: Matrices, point: Mapping[str, Formula]) -> dict[str, Rows]:
        def entry(letter: str, i: int, j: int) -> Any:
            try:
                return substituted(source[letter][i][j], point)
            except (ZeroDivisionError, InputError) as error:
                formula = matrices[letter][i][j]
                used = [name for name in parameters_in([formula]) if name in values]
                where = ", ".join(f"{name} = {text(values[name])}" for name in used)
                cause = f"has no value ({error})" if isinstance(error, InputError) else "has a pole"
                raise InputError(
                    f"{letter}, row {i + 1}, column {j + 1}: {quoted(text(formula))} {cause}"
                    + f" at {where}" * bool(where)
                ) from None

        return {
            letter: tuple(
                tuple(entry(letter, i, j) for j in range(len(row))) for i, row in enumerate(rows)
            )
            for letter, rows in source.items()
        }

    result = put(matrices, values)
    formulas = list(entries_of(result))
    if not formulas or parameters_in(formulas):
        return result, []
    places = [
        f"{letter}({i + 1},{j + 1})"
        for letter, rows in result.items()
        for i, row in enumerate(rows)
        for j, x in enumerate(row)
        if isinstance(x, RationalFunction)
    ]
    return put(result, irrational_constants(formulas)), places


def nominal_values(parameters: Iterable[Parameter]) -> dict[str, Formula]:
    """The values of the parameters that have a nominal one."""
    return {p: p.nominal for p in parameters if p.nominal is not None}


def range_of(parameter: Parameter) -> tuple[Fraction, Fraction] | None:
    """The two ends of a parameter's range, if it has both."""
    ends = dict(parameter.bounds)
    return (ends[">="], ends["<="]) if {">=", "<="} <= ends.keys() else None


def values_needed(parameters: Sequence[str], who: str) -> InputError:
    """The error for work that takes numbers only."""
    example = ",".join(f"{name}=…" for name in parameters[:4]) + ",…" * (len(parameters) > 4)
    return InputError(
        f"{who} needs numbers, and the plant has the parameter{'s' * (len(parameters) > 1)} "
        f"{', '.join(parameters)}; give values with --set {example}"
    )
