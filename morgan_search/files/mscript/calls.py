"""Calls of the user's own functions and scripts, and what is forgotten when one is not followed."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Self

from morgan_search.errors import InputError
from morgan_search.files.mscript import effects
from morgan_search.files.mscript.arithmetic import TOO_MUCH
from morgan_search.files.mscript.expressions import Node
from morgan_search.files.mscript.functions import FUNCTIONS, call
from morgan_search.files.mscript.library import Code, Source
from morgan_search.files.mscript.values import Cell, RefusalError, UnknownError, known
from morgan_search.files.mscript.workspace import Callee, Handle, Session, Workspace
from morgan_search.limits import MAX_CALL_DEPTH
from morgan_search.model.entries import Unreadable

_STEPS_PER_NODE = 10


class Caller(Workspace):
    """A workspace that can call. Each call of a function gets a new one."""

    def __init__(self, session: Session, source: Source) -> None:
        super().__init__(session, source)
        self.missing: dict[str, str] = {}
        """The arguments that the function was not given, with its name."""
        self.scripts: dict[Source, None] = {}
        """The other scripts that have run in this workspace."""

    @abstractmethod
    def follow(self, block: Node) -> None:
        """Follow the statements of a script or a function, up to its end or a `return`."""

    def callee(self, node: Node, count: int) -> Callee:
        """The user's own files come before MATLAB's functions, as they do in MATLAB."""
        name, library, has_arguments = (
            node.text,
            self.session.library,
            bool(effects.arguments(node)),
        )
        if name in self.missing:
            raise InputError(f"{name} is an argument of {self.missing[name]}, and is not given")
        if name in self.source.nested:
            raise InputError(f"the nested function {name} is not followed")
        code = library.find(name, self.source)
        if code and code.node.kind == "function":
            return partial(self.invoke, code)
        if code and not (count or has_arguments):
            return lambda *_: self.run(code.source.path)
        if name in FUNCTIONS:
            return partial(call, name, self)
        if name == "eval" and count and self.calc.parameters:  # of a formula; a text is refused
            return partial(call, "subs", self)
        if self.hidden and count and not has_arguments:
            known(self.hidden, name, node.line)
        cause = (
            f"the function {name} is not understood" if has_arguments else f"{name} is not defined"
        )
        if not (count or has_arguments):
            cause = f"there is no {name}.m in the script's folder"
        if library.outside:
            cause += f"; {library.outside} is outside the script's folder, and is not searched"
        raise InputError(cause)

    def invoke(self, code: Code, arguments: list[Any], count: int) -> tuple[Any, ...]:
        """The results of one of the user's functions."""
        name, (body, _, outputs) = code.node.text, code.node.parts
        with self.limited(), self._entered(code) as inner:
            inner.bind(code.node, arguments)
            inner.counts["nargout"] = count
            inner.follow(body)
        unset = inner.hidden or Unreadable(f"line {self.line}: {name} does not set this result")
        results = [inner.variables.get(output.text, unset) for output in outputs.parts]
        if outputs.parts and outputs.parts[-1].text == "varargout":
            rest = results.pop()
            results += rest.grid.T.flat if isinstance(rest, Cell) else [unset] * count
        return tuple(results)

    def bind(self, function: Node, arguments: list[Any]) -> None:
        """Give the inputs of a function their values."""
        parameters = function.parts[1:] if function.kind == "anonymous" else function.parts[1].parts
        names = [parameter.text for parameter in parameters]
        if names[-1:] == ["varargin"]:
            rest = arguments[len(names) - 1 :]
            self.variables[names.pop()] = Cell.of([rest] * bool(rest))
        elif len(arguments) > len(names):
            raise InputError(f"{function.text or 'the function'} is given too many arguments")
        for name in names[len(arguments) :]:
            self.variables.pop(name, None)
            self.missing[name] = function.text or "the function"
        self.variables.update(zip(names, arguments, strict=False))
        self.counts["nargin"] = len(arguments)

    def apply(self, handle: Handle, arguments: list[Any], count: int) -> Any:
        """An anonymous function sees the variables as they were when it was made."""
        body = handle.node.parts[0]
        with self.limited(), self._entered(Code(handle.node, handle.source)) as inner:
            if handle.node.kind == "anonymous":
                inner.variables.update(handle.variables)
                inner.bind(handle.node, arguments)
                return inner.evaluate(body, count)
            if body.kind != "name" or body.parts:
                raise InputError("this function handle is not understood")
            return inner.callee(body, 1)(arguments, count)

    def run(self, path: Path) -> tuple[()]:
        """A function file may be run too, and then keeps its variables to itself."""
        library, outer = self.session.library, self.source
        code = library.source(path).main
        if code.node.kind == "function":
            self.invoke(code, [], 0)
            return ()
        source = code.source
        library.defined |= {name: Code(node, source) for name, node in source.functions.items()}
        self.scripts[source] = None
        with self._deeper(self, code):
            self.source = source
            try:
                self.follow(code.node)
            finally:
                self.source = outer
        return ()

    @contextmanager
    def limited(self) -> Iterator[None]:
        """A loop or a call may use a quarter of the steps that are left, with all inside it."""
        outer = self.session.reserve
        self.session.reserve = outer or max(self.calc.steps_left * 3 // 4, 1)
        try:
            yield
        finally:
            self.session.reserve = outer

    def pay(self, node: Node, what: str) -> None:
        """Pay for one more turn of a loop or a call. The first is bounded by the file's size."""
        if id(node) not in self.session.sizes:
            self.session.sizes[id(node)] = sum(1 for _ in node.walk())
        else:
            self.calc.steps_left -= _STEPS_PER_NODE * self.session.sizes[id(node)]
        if self.calc.steps_left < self.session.reserve:
            raise UnknownError(
                Unreadable(f"line {node.line}: the {what} is past the limit on work")
            )

    @contextmanager
    def _deeper(self, space: Workspace, code: Code) -> Iterator[None]:
        stack = self.session.stack
        if len(stack) > MAX_CALL_DEPTH:
            name = code.node.text or code.source.path.name
            raise RefusalError(
                f"line {self.line}: {name} calls itself, or calls are nested more than "
                f"{MAX_CALL_DEPTH} deep, the limit"
            )
        self.calc.steps_left -= 100
        self.pay(code.node, "call")
        stack.append(space)
        try:
            yield
        finally:
            stack.pop()

    @contextmanager
    def _entered(self, code: Code) -> Iterator[Self]:
        """A new workspace. Only the one that is active holds the current values of its globals."""
        inner, values = type(self)(self.session, code.source), self.session.globals
        inner.line = self.line
        values.update({name: self.share(name) for name in self.shared})
        try:
            with self._deeper(inner, code):
                yield inner
        finally:
            values.update({name: inner.share(name) for name in inner.shared})
            for name in self.shared:
                self.variables[name] = values.get(name, Unreadable(f"{name} is cleared"))

    def abandon(self, node: Node, cause: Unreadable) -> None:
        """The reason for a command that fails includes its cause."""
        session, command = self.session, effects.called(node)
        is_tried = command and (command.text in FUNCTIONS or not command.parts)
        detail = f", as {cause.reason.removeprefix(f'line {node.line}: ')}" * bool(is_tried)
        for name, scope, reason in effects.changes(
            node, self.variables, self.source, session.library
        ):
            unknown = Unreadable(reason + detail)
            if scope == "globals":
                names = [name] if name else [*session.globals]
                session.globals.update(dict.fromkeys(names, unknown))
                self.variables.update(dict.fromkeys(self.shared.intersection(names), unknown))
                continue
            for space in session.stack if scope == "all" else [self]:
                names = [name] if name else [*space.variables]
                space.variables.update(dict.fromkeys(names, unknown))
                space.hidden = space.hidden if name else unknown
                self.calc.steps_left -= len(names)
        self.shared |= effects.declared_globals(node) & self.variables.keys()
        if self.calc.steps_left < 0:
            raise RefusalError(f"line {node.line}: {TOO_MUCH}")
