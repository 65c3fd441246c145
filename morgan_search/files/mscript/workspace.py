"""The variables of a script or of one call, and the values of expressions.

Whatever is computed from an unreadable value is unreadable too.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.files.mscript import arrays, operators
from morgan_search.files.mscript.arrays import EMPTY, Index, scalar, single
from morgan_search.files.mscript.expressions import Node
from morgan_search.files.mscript.library import Library, Source
from morgan_search.files.mscript.objects import Label, get_property, names_of, set_property
from morgan_search.files.mscript.symbolic import SymbolicCalculator
from morgan_search.files.mscript.values import (
    Cell,
    Listed,
    String,
    UnknownError,
    complex_of,
    is_unknown,
    known,
)
from morgan_search.files.variables import Origin, System, Temporary, property_name
from morgan_search.model.entries import Unreadable, exact_number
from morgan_search.model.signals import members

Callee = Callable[[list[Any], int], Any]
"""Any function: from its arguments and the number of results that are wanted, to a tuple of
these, or to its only result."""


@dataclass(frozen=True, eq=False)
class Handle:
    """A `handle` or `anonymous` function, with the variables that it has captured."""

    node: Node
    variables: dict[str, Any]
    source: Source


@dataclass
class Session:
    """What the workspaces of a script and of its calls share."""

    library: Library
    calc: SymbolicCalculator = field(default_factory=SymbolicCalculator)
    globals: dict[str, Any] = field(default_factory=dict)
    stack: list["Workspace"] = field(default_factory=list)
    """A workspace for each call that is under way."""
    reserve: int = 0
    """The steps that the running loops and calls must leave to the rest of the script."""
    sizes: dict[int, int] = field(default_factory=dict)
    """The number of nodes in each loop and function that has been entered."""


@lru_cache(maxsize=1024)
def _number(text: str) -> Any:
    if text[-1] in "ijIJ":
        return complex_of(scalar(0), scalar(exact_number(text[:-1])))
    return scalar(exact_number(text))


class Workspace(ABC):
    """Evaluates expressions and assignments. A subclass follows statements and calls."""

    def __init__(self, session: Session, source: Source) -> None:
        self.session, self.source, self.calc = session, source, session.calc
        self.variables: dict[str, Any] = {}
        self.origins: dict[str, Origin] = {}
        self.temporaries: dict[str, Temporary] = {}
        self.shared: set[str] = set()
        """The variables that are declared global."""
        self.hidden: Unreadable | None = None
        """Set once a statement may have made variables that are not in `variables`."""
        self.counts: dict[str, int] = {}
        """`nargin` and `nargout`, in a function."""
        self.line = ""
        """The line of the call that is being made."""
        self._ends: list[int] = []
        self._unshared: dict[str, Any] = {}
        """Matrices that only their variable holds, so that an assignment need not copy them."""

    @abstractmethod
    def callee(self, node: Node, count: int) -> Callee:
        """The function that a name means, if it is understood."""

    @abstractmethod
    def apply(self, handle: Handle, arguments: list[Any], count: int) -> Any:
        """The results of a call through a handle."""

    @abstractmethod
    def run(self, path: Path) -> tuple[()]:
        """Follow another script in this workspace. It has no results."""

    @abstractmethod
    def abandon(self, node: Node, cause: Unreadable) -> None:
        """Forget what the calls in a piece of script may change, as it was not followed."""

    def results(self, node: Node, count: int) -> tuple[Any, ...]:
        """At least `count` values of an expression, each of which may be `Unreadable`."""
        try:
            found = self.evaluate(node, count)
            if len(found) < count:
                raise UnknownError(
                    Unreadable(f"line {node.line}: {count} results are not understood here")
                )
            return found
        except UnknownError as error:
            self.abandon(node, error.value)
            return (error.value,) * count

    def evaluate(self, node: Node, count: int) -> tuple[Any, ...]:
        """The values of an expression, of which `count` are wanted."""
        try:
            result = self._evaluate(node, count)
        except InputError as error:
            cause = str(error)  # a fault in another file has its own line
            cause = f"line {node.line}: " * (not cause.startswith("line ")) + cause
            raise UnknownError(Unreadable(cause)) from None
        return result if isinstance(result, tuple) else (self.calc.moved(result),)

    def value(self, node: Node) -> Any:
        """The one value of an expression, which must be known."""
        return _only(self.evaluate(node, 1), node)

    def values(self, nodes: Sequence[Node]) -> list[Any]:
        """The arguments of a call or the entries of a row, which need not be known."""
        found: list[Any] = []
        for node in nodes:
            try:
                items = self.evaluate(node, 1)
                found += items if isinstance(items, Listed) else [_only(items, node)]
            except UnknownError as error:
                self.abandon(node, error.value)
                if any(step.kind == "braces" for step in node.parts):  # it may be several
                    raise
                found.append(error.value)
        return found

    def holds(self, node: Node) -> bool:
        """Whether a condition is true."""
        value = self.value(node)
        if not isinstance(value, np.ndarray) or self.calc.sees_symbols(value):
            raise UnknownError(Unreadable(f"line {node.line}: the condition is not a number"))
        self.calc.steps_left -= value.size // 2
        return bool(value.size and all(value.flat))

    def share(self, name: str) -> Any:
        """The value of a variable, for something else to keep."""
        self._unshared.pop(name, None)
        return self.variables[name]

    def _evaluate(self, node: Node, count: int) -> Any:
        match node.kind:
            case "number":
                return _number(node.text)
            case "text":
                return node.text
            case "string":
                return String(node.text)
            case "name":
                return self._name(node, count)
            case "chain":
                return self._follow(self.value(node.parts[0]), node.parts[1:], count)
            case "unary":
                return operators.unary(self.calc, node.text, self.value(node.parts[0]))
            case "continued":
                self.calc.notes[
                    f"Line {node.line}: the {node.text} before ... is read as joining two terms of "
                    "one entry, as in MATLAB. Octave reads it as the sign of a new entry; add a "
                    "blank or a comma."
                ] = None
                return self.value(node.parts[0])
            case "range":
                start, *step, stop = (single(self.value(part)) for part in node.parts)
                row = arrays.span(start, step[0] if step else arrays.ONE, stop)
                return self.calc.entrywise(lambda entry: entry, row)
            case "matrix" | "cell":
                return operators.bracket(
                    self.calc, node, [self.values(r.parts) for r in node.parts]
                )
            case "handle" | "anonymous":
                names = node.names() & self.variables.keys() if node.kind == "anonymous" else ()
                return Handle(node, {name: self.share(name) for name in names}, self.source)
        raise InputError(f"a {node.kind} is not understood here")

    def _name(self, node: Node, count: int) -> Any:
        name, steps = node.text, node.parts
        is_call = bool(steps) and steps[0].kind == "call"
        if name == "end" and self._ends:
            return self._follow(scalar(self._ends[-1]), steps, count)
        if name in self.variables:
            value = self.variables[name] if is_call else self.share(name)
            return self._follow(known(value, name, node.line), steps, count)
        # step(ss(A, B, C, D, Ts)) states the time base, though step is not understood.
        arguments, steps = (self.values(steps[0].parts), steps[1:]) if is_call else ([], steps)
        self.line = node.line
        result = self.callee(node, count)(arguments, 1 if steps else count)
        if name in ("ss", "dss") and isinstance(result, System) and "A" in result:
            self.temporaries[f"{name} in line {node.line}"] = Temporary(result)
        return self._follow(result, steps, count)

    def _follow(self, value: Any, steps: Sequence[Node], count: int) -> Any:
        for step in steps:
            value = _only(value, step) if isinstance(value, tuple) else value
            if step.kind == "field":
                name = self._field_name(value, step)
                value = known(self._field(value, name), name, step.line)
            elif isinstance(value, Handle) and step.kind == "call":
                arguments, self.line = self.values(step.parts), step.line
                value = self.apply(value, arguments, count if step is steps[-1] else 1)
            elif step.kind == "call":
                value = operators.pick(self.calc, value, self._indices(value, step))
            elif step.kind == "braces":
                if not isinstance(value, Cell):
                    raise InputError("braces are understood for a cell array only")
                value = Listed(arrays.pick(value.grid, self._indices(value, step)).T.flat)
            elif step.text in ("&&", "||"):
                left = bool(single(value))
                settled = left == (step.text == "||")
                value = scalar(left if settled else bool(single(self.value(step.parts[0]))))
            elif step.parts:
                value = operators.binary(self.calc, step.text, value, self.value(step.parts[0]))
            else:
                value = operators.transposed(self.calc, value, conjugate=step.text == "'")
            self.calc.moved(value)
        return value

    def _field_name(self, owner: Any, step: Node) -> str:
        name = self.value(step.parts[0]) if step.parts else step.text
        if not isinstance(owner, dict) or not isinstance(name, str):
            raise InputError("only the fields of a struct or a model are understood")
        return property_name(name) if isinstance(owner, System) else name

    def _field(self, owner: dict[str, Any], name: str) -> Any:
        if isinstance(owner, System):
            return get_property(self.calc, owner, name)
        if name not in owner:
            raise InputError(f"there is no field {name}")
        return owner[name]

    def _indices(self, owner: Any, step: Node) -> list[Index]:
        shape = operators.shape(self.calc, owner)
        ends = [shape[0] * shape[1]] if len(step.parts) == 1 else [*shape, *[1] * len(step.parts)]
        found: list[Index] = []
        for k, part in enumerate(step.parts):
            self._ends.append(ends[k])
            try:
                index = None if part.kind == "colon" else self.value(part)
            finally:
                self._ends.pop()
            if isinstance(owner, System) and isinstance(index, str | list):
                index = _by_name(index, names_of(owner, "Input" if k else "Output"))
            found.append(index if index is None else arrays.matrix(index))
        self.calc.steps_left -= sum(shape) // 10
        return found

    def assign(self, target: Node, value: Any, delete: bool = False) -> None:
        """Carry out `target = value`, or the deletion `target = []`."""
        name, steps = target.text, target.parts
        old = self.variables.get(name, self.hidden)
        is_plain = [step.kind for step in steps] == ["call"] and not delete
        new = self._changed(old, steps, value, delete, name if is_plain else None)
        self.variables[name] = new
        self._unshared[name] = new if is_plain else None

    def _changed(
        self, old: Any, steps: Sequence[Node], value: Any, delete: bool, name: str | None = None
    ) -> Any:
        """`old` with the part at `steps` replaced. `name` is given if it may change in place."""
        if not steps:
            return value
        if isinstance(old, Unreadable):
            return old if is_unknown(old) else Unreadable(old.reason)
        step = steps[0]
        if old is None:  # a new matrix is logical if its first entries are
            old = EMPTY.astype(value.dtype) if isinstance(value, np.ndarray) else EMPTY
        try:
            if step.kind == "field":
                owner = {} if getattr(old, "size", 1) == 0 else old
                key = self._field_name(owner, step)
                self.calc.steps_left -= len(owner) // 20
                exists = key in owner or isinstance(owner, System)
                inner = self._field(owner, key) if exists and steps[1:] else None
                inner = self._changed(inner, steps[1:], value, delete)
                if isinstance(owner, System):
                    return set_property(owner, key, inner)
                return owner | {key: inner}
            if step.kind == "braces":
                old = Cell.of([]) if getattr(old, "size", 1) == 0 else old
                if not isinstance(old, Cell):
                    raise InputError("braces are understood for a cell array only")
            indices = self._indices(old, step)
            if step.kind == "braces":
                inner = self._changed(_content(old, indices), steps[1:], value, delete)
                value = Cell.of([[inner]])
            elif steps[1:]:
                if not isinstance(old, System):
                    raise InputError("arrays of structs are not understood")
                part = operators.pick(self.calc, old, indices)
                value = self._changed(part, steps[1:], value, delete)
            elif delete:
                return operators.remove(self.calc, old, indices)
            in_place = name is not None and self._unshared.get(name) is old
            return operators.put(self.calc, old, indices, known(value), in_place)
        except InputError as error:
            return Unreadable(f"line {step.line}: {error}")
        except UnknownError as error:
            self.abandon(step, error.value)
            return error.value


def _only(results: tuple[Any, ...], node: Node) -> Any:
    """The first result of a call, or the one value of `c{k}`."""
    if not results or (isinstance(results, Listed) and len(results) > 1):
        raise UnknownError(Unreadable(f"line {node.line}: one value is needed here"))
    return known(results[0])


def _content(cell: Cell, indices: list[Index]) -> Any:
    """What one place of a cell array holds, or None if the array must grow to have it."""
    if any(index is None or index.size != 1 for index in indices):
        raise InputError("an assignment with braces is understood for one place only")
    try:
        return next(iter(arrays.pick(cell.grid, indices).flat), None)
    except InputError:
        return None


def _by_name(wanted: str | list[list[Any]], labels: list[Label]) -> Any:
    """The index of signals that are given by their names, or those of their vectors or groups."""
    names, found = [label.name for label in labels], []
    for name in [wanted] if isinstance(wanted, str) else [name for row in wanted for name in row]:
        places = isinstance(name, str) and (
            [k for k, label in enumerate(labels) if name in (label.name, *label.groups)]
            or members(name, names)
        )
        if not places:
            raise InputError("a name in the index is not that of a signal of the model")
        found += places
    return arrays.vector([k + 1 for k in found])
