"""A script's variables, and the values of its expressions.

A value is a matrix, a text, rows of texts (a cell or string array), a struct, a `System`, or
`Unreadable`. Whatever is computed from an unreadable value is unreadable too.
"""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.files.mscript import arrays
from morgan_search.files.mscript.arithmetic import Calculator
from morgan_search.files.mscript.arrays import Array, Index, numeric, scalar, single
from morgan_search.files.mscript.expressions import Node
from morgan_search.files.mscript.functions import CONTAINERS, FUNCTIONS, call
from morgan_search.files.variables import System, Temporary, property_name
from morgan_search.model.entries import Unreadable, exact_number


@dataclass(frozen=True)
class Derived(Unreadable):
    """A value that is unknown because another one is, for the reason `origin`."""

    origin: str


class UnknownError(Exception):
    """An expression has no known value."""

    def __init__(self, value: Unreadable) -> None:
        self.value = value


class _String(str):
    """A text in double quotes. In brackets these form an array; others join up."""


@lru_cache(maxsize=1024)
def _number(text: str) -> Array:
    return scalar(exact_number(text))


def _known(value: Any, name: str, line: int) -> Any:
    if isinstance(value, Unreadable):
        origin = value.origin if isinstance(value, Derived) else value.reason
        raise UnknownError(Derived(f"line {line}: {name} is not known ({origin})", origin))
    return value


class Workspace:
    """Evaluates expressions and assignments."""

    def __init__(self, local_functions: set[str]) -> None:
        self.variables: dict[str, Any] = {}
        self.temporaries: dict[str, Temporary] = {}
        self.calculator = Calculator()
        self.functions = FUNCTIONS - local_functions
        self.hidden: Unreadable | None = None
        """Set once a statement may have made variables that are not in `variables`."""
        self._ends: list[int] = []

    def attempt(self, node: Node, several: bool = False) -> Any:
        """The value of an expression, or `Unreadable`."""
        try:
            return self.value(node, several)
        except UnknownError as error:
            return error.value

    def value(self, node: Node, several: bool = False) -> Any:
        """The value of an expression. With `several`, it may be the tuple of a call's results."""
        try:
            result = self._evaluate(node)
        except InputError as error:
            raise UnknownError(Unreadable(f"line {node.line}: {error}")) from None
        if isinstance(result, tuple) and not several:
            return _known(result[0] if result else arrays.EMPTY, node.text, node.line)
        return self.calculator.moved(result)

    def holds(self, node: Node) -> bool:
        """Whether a condition is true."""
        value = self.value(node)
        if not isinstance(value, np.ndarray):
            raise UnknownError(Unreadable(f"line {node.line}: the condition is not a number"))
        self.calculator.steps_left -= value.size // 2
        return bool(value.size and all(value.flat))

    def _evaluate(self, node: Node) -> Any:
        match node.kind:
            case "number":
                return _number(node.text)
            case "text":
                return node.text
            case "string":
                return _String(node.text)
            case "name":
                return self._name(node)
            case "chain":
                return self._follow(self.value(node.parts[0]), node.parts[1:])
            case "unary":
                operand = numeric(self.value(node.parts[0]))
                if node.text == "~":
                    return self.calculator.binary("==", operand, scalar(0))
                return (
                    self.calculator.entrywise(operator.neg, operand)
                    if node.text == "-"
                    else operand
                )
            case "range":
                start, *step, stop = (single(self.value(part)) for part in node.parts)
                row = arrays.span(start, step[0] if step else arrays.ONE, stop)
                return self.calculator.entrywise(operator.pos, row)
            case "matrix" | "cell":
                return self._brackets(node)
        raise InputError(f"a {node.kind} is not understood here")

    def _name(self, node: Node) -> Any:
        name, steps = node.text, node.parts
        if name == "end" and self._ends:
            return self._follow(scalar(self._ends[-1]), steps)
        if name in self.variables:
            return self._follow(_known(self.variables[name], name, node.line), steps)
        given: Sequence[Node] = ()
        if steps and steps[0].kind == "call":
            given, steps = steps[0].parts, steps[1:]
        if name == "exist" and [(a.kind, a.text) for a in given[1:]] == [("text", "var")]:
            wanted = self.value(given[0])
            if isinstance(wanted, str) and not steps:
                _known(self.variables.get(wanted, self.hidden), wanted, node.line)
                return scalar(int(wanted in self.variables))
        if name not in self.functions:
            for argument in given:  # step(ss(A, B, C, D, Ts)) still states the time base
                self.attempt(argument)
            if self.hidden and not given:
                _known(self.hidden, name, node.line)
            raise InputError(
                f"the function {name} is not understood" if given else f"{name} is not defined"
            )
        read = self.attempt if name in CONTAINERS else self.value
        result = call(name, [read(argument) for argument in given], self.calculator)
        if isinstance(result, System):
            self.temporaries[f"{name} in line {node.line}"] = Temporary(result)
        return self._follow(result, steps)

    def _follow(self, value: Any, steps: Sequence[Node]) -> Any:
        for step in steps:
            if step.kind == "field":
                name = self._field(value, step)
                if name not in value:
                    raise InputError(f"there is no field {name}")
                value = _known(value[name], name, step.line)
            elif step.kind != "operator":
                indices = self._indices(value, step)
                value = arrays.pick(value, indices)
            elif step.text in ("&&", "||"):
                left = bool(single(value))
                settled = left == (step.text == "||")
                value = scalar(left if settled else bool(single(self.value(step.parts[0]))))
            elif step.parts:
                value = self.calculator.binary(step.text, value, self.value(step.parts[0]))
            elif isinstance(value, list):
                value = [list(column) for column in zip(*value, strict=True)]
            else:
                value = value.T if isinstance(value, np.ndarray) else numeric(value)
            self.calculator.moved(value)
        return value

    def _field(self, owner: Any, step: Node) -> str:
        name = self.value(step.parts[0]) if step.parts else step.text
        if not isinstance(owner, dict) or not isinstance(name, str):
            raise InputError("only the fields of a struct or a model are understood")
        return property_name(name) if isinstance(owner, System) else name

    def _indices(self, array: Any, step: Node) -> list[Index]:
        if step.kind != "call" or not isinstance(array, np.ndarray):
            raise InputError("only indices into a matrix are understood")
        found: list[Index] = []
        for k, part in enumerate(step.parts):
            self._ends.append(array.size if len(step.parts) == 1 else (*array.shape, 1)[min(k, 2)])
            try:
                index = None if part.kind == "colon" else self.value(part)
            finally:
                self._ends.pop()
            found.append(
                index if index is None or isinstance(index, np.ndarray) else numeric(index)
            )
        self.calculator.steps_left -= sum(array.shape) // 10 + array.size // 200
        return found

    def _brackets(self, node: Node) -> Any:
        rows = [[self.value(entry) for entry in row.parts] for row in node.parts]
        if rows and all(isinstance(entry, str) for row in rows for entry in row):
            if node.kind == "matrix" and not any(isinstance(entry, _String) for entry in rows[0]):
                self.calculator.spend(sum(len(entry) for row in rows for entry in row) // 20)
                rows = [["".join(row)] for row in rows]
                if len(rows) == 1:
                    return rows[0][0]
            if all(len(row) == len(rows[0]) for row in rows):
                return rows
        if node.kind == "cell":
            raise InputError("a cell array is understood only if it holds texts")
        blocks = []
        for row, entries in zip(node.parts, rows, strict=True):
            try:
                blocks.append(self.calculator.moved(arrays.join(entries, 1)))
                if blocks[0].shape[1] != blocks[-1].shape[1]:
                    arrays.join([blocks[0], blocks[-1]], 0)  # so that a ragged row names its line
            except InputError as error:
                raise UnknownError(Unreadable(f"line {row.line}: {error}")) from None
            self.calculator.spend(1)
        return arrays.join(blocks, 0)

    def assign(self, target: Node, value: Any, delete: bool = False) -> None:
        """Carry out `target = value`, or the deletion `target = []`."""
        old = self.variables.get(target.text, self.hidden)
        self.variables[target.text] = self._changed(old, target.parts, value, delete)

    def _changed(self, old: Any, steps: Sequence[Node], value: Any, delete: bool) -> Any:
        if not steps:
            return value
        if isinstance(old, Unreadable):
            return old
        step = steps[0]
        try:
            if step.kind == "field":
                owner = {} if old is None or getattr(old, "size", 1) == 0 else old
                name = self._field(owner, step)
                self.calculator.steps_left -= len(owner) // 20
                inner = self._changed(owner.get(name), steps[1:], value, delete)
                return type(owner)(owner | {name: inner})
            array = arrays.EMPTY if old is None else old
            if len(steps) > 1:
                raise InputError("arrays of structs are not understood")
            indices = self._indices(array, step)
            if isinstance(value, Unreadable):
                return value
            if delete:
                return arrays.remove(array, indices)
            result = arrays.put(
                array, indices, value if isinstance(value, np.ndarray) else numeric(value)
            )
            self.calculator.steps_left -= (result.size - array.size) // 20
            return result
        except InputError as error:
            return Unreadable(f"line {step.line}: {error}")
        except UnknownError as error:
            return error.value
