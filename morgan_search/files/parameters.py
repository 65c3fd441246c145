"""The formulas among a model's variables, and the model with values for their parameters."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from morgan_search.algebra.rational_functions import RationalFunction
from morgan_search.files.candidates import Candidate
from morgan_search.files.systems import is_list, stated_delays
from morgan_search.files.variables import COMPUTED, Variables
from morgan_search.model.entries import Rows, exact_matrix, mark_rounded
from morgan_search.model.parameters.values import entry_reader, parameters_of, with_values

_NUMBERS = {int, float, Decimal, Fraction}


def declaration(scope: Mapping[str, Any]) -> Any:
    """The key `parameters`. A workspace may use that name for anything."""
    return None if isinstance(scope, Variables) else scope.get("parameters")


class Formulas:
    """Whichever of the matrices, coefficients and delays of a model have formulas in them."""

    def __init__(self, model: Candidate) -> None:
        scope, self._model = model.scope, model
        keys = [*model.keys.values(), "Bd", "Dd", "Cs", "Ds", "Dsd", *stated_delays(scope)]
        declared = declaration(scope)
        self._keys = [
            k for k in keys if k != COMPUTED and _has_formulas(scope.get(k), bool(declared))
        ]
        self._matrices: dict[str, Rows] = {}
        self._rounded: list[str] = []
        read = entry_reader(declared if self._keys else None)

        def collect(name: str, value: Any) -> None:
            self._matrices[name] = exact_matrix(value, name, rounded=self._rounded, read=read)

        for key in self._keys:
            _each_matrix(collect, key, scope[key])
        self.parameters = parameters_of(self._matrices, declared if self._keys else None)

    def at(self, values: Mapping[str, Any]) -> Candidate:
        """The model with these values, and with formulas in the other parameters."""
        if not self._keys:
            return self._model
        matrices, places = with_values(self._matrices, values)
        rounded = {*places, *self._rounded}

        def put(name: str, given: Any) -> Any:
            rows = [
                [
                    mark_rounded(x) if f"{name}({i + 1},{j + 1})" in rounded else x
                    for j, x in enumerate(row)
                ]
                for i, row in enumerate(matrices[name])
            ]
            if not is_list(given) and not getattr(given, "is_Matrix", False):
                return rows[0][0]
            return (
                rows if getattr(given, "is_Matrix", False) or any(map(is_list, given)) else rows[0]
            )

        model = self._model
        scope: Any = copy.copy(model.scope) if isinstance(model.scope, dict) else dict(model.scope)
        scope.update({key: _each_matrix(put, key, scope[key]) for key in self._keys})
        changed = {letter: scope[key] for letter, key in model.keys.items() if key in self._keys}
        return replace(
            model,
            scope=scope,
            matrices=model.matrices | changed,
            notes=[*model.notes],
            parameters=self.parameters,
        )


def _each_matrix(function: Callable[[str, Any], Any], key: str, value: Any) -> Any:
    """The coefficients of a transfer matrix count as one row for each of its entries."""
    if key not in ("num", "den") or not any(map(is_list, value if is_list(value) else ())):
        return function(key, value)
    return [
        [function(f"{key}({i + 1},{j + 1})", entry) for j, entry in enumerate(row)]
        if is_list(row)
        else row
        for i, row in enumerate(value)
    ]


def _has_formulas(value: Any, in_text: bool) -> bool:
    if isinstance(value, str):
        return in_text
    if is_list(value) and str(getattr(value, "dtype", "object")) == "object":
        items = list(value.flat) if hasattr(value, "flat") else value
        return not {*map(type, items)} <= _NUMBERS and any(_has_formulas(x, in_text) for x in items)
    return isinstance(value, RationalFunction) or bool(getattr(value, "free_symbols", None))
