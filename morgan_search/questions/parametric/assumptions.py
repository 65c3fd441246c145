"""What is known of the parameters: the model's own bounds, and the user's inequalities."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from morgan_search.algebra.rational_functions import RationalFunction
from morgan_search.deadline import Deadline
from morgan_search.errors import InputError
from morgan_search.model.entries import exact_number, quoted
from morgan_search.model.parameters.formulas import Parameter, parameters_in
from morgan_search.model.parameters.parser import COMPARISONS, Inequality, Parser, from_sympy
from morgan_search.render.parameters import inequalities
from morgan_search.synthesis.parametric.regions import NoAnswerError, Reals


def read_assumptions(given: Any, names: Sequence[Parameter]) -> tuple[Inequality, ...]:
    """The bounds of these parameters, and inequalities as text or as sympy relations."""
    found = [
        Inequality(RationalFunction.named(name) - end, sign)
        for name in names
        for sign, end in name.bounds
    ]
    try:
        found += _read(() if given is None else given, names)
    except InputError as error:
        raise InputError(f"--assume: {error}") from None
    return tuple(dict.fromkeys(found))


def _read(given: Any, names: Sequence[Parameter]) -> list[Inequality]:
    if isinstance(given, str):
        return Parser(names, exact_number).inequalities(given)
    if isinstance(given, list | tuple) or type(given).__name__ == "And":
        return [each for part in getattr(given, "args", given) for each in _read(part, names)]
    if given is True or type(given).__name__ == "BooleanTrue":  # as m > 0 for a positive symbol
        return []
    if getattr(given, "rel_op", None) not in COMPARISONS:
        raise InputError(f"{quoted(str(given))} is not an inequality")
    formula = from_sympy(given.lhs - given.rhs, exact_number)
    for name in parameters_in([formula]):
        if name not in names:
            raise InputError(f"{name!r} is not a parameter (declared: {', '.join(names)})")
    return [Inequality(formula, given.rel_op)]


def check_consistent(reals: Reals, deadline: Deadline) -> None:
    """Refuse assumptions that no values meet, and name the fewest that are to blame."""
    if not reals.assumptions:
        return
    with deadline.stoppable(), suppress(NoAnswerError):
        if blamed := reals.contradiction():
            fault = "contradict each other" if blamed[1:] else "cannot hold"
            raise InputError(
                f"the assumption{'s' * bool(blamed[1:])} {inequalities(blamed)} {fault}"
            )
