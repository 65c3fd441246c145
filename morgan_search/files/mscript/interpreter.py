"""Follows statements in exact arithmetic. Nothing is run.

One that is not understood makes each variable that it could change `Unreadable`, which is an
error only if the plant needs it.
"""

import itertools
from itertools import takewhile
from typing import Any

import numpy as np

from morgan_search.deadline import checkpoint
from morgan_search.files.mscript import effects, operators
from morgan_search.files.mscript.arithmetic import TOO_MUCH
from morgan_search.files.mscript.arrays import EMPTY
from morgan_search.files.mscript.calls import Caller
from morgan_search.files.mscript.expressions import Node
from morgan_search.files.mscript.library import Source
from morgan_search.files.mscript.roles import REUSED, Overwrite, Studied, origin_of
from morgan_search.files.mscript.uses import studied, unpacked
from morgan_search.files.mscript.values import Cell, RefusalError, UnknownError, is_unknown
from morgan_search.files.mscript.workspace import Session
from morgan_search.files.variables import System
from morgan_search.model.entries import Unreadable

_PATIENCE = 50
_PLAIN_CLASSES = ("", "double", "struct", "cell", "char", "string", "function_handle")


class Interpreter(Caller):
    """Each method that follows statements returns the jump that ended them, if any."""

    def __init__(self, session: Session, source: Source) -> None:
        super().__init__(session, source)
        self.loops = 0
        """How many loops of this file are running."""
        self.doubt: Unreadable | None = None
        """Set once the script may have returned, so that later statements may not be reached."""
        self.overwrites: dict[str, list[Overwrite]] = {}
        self.studied: Studied = {}
        self._turns = itertools.count()
        self._seen: set[int] = set()

    def follow(self, block: Node) -> None:
        """A `return` in another script ends only that script."""
        loops, self.loops = self.loops, 0
        self.block(block)
        self.loops, self.doubt = loops, None

    def block(self, block: Node) -> str | None:
        """Follow statements in turn."""
        for statement in block.parts:
            checkpoint()
            if self.calc.steps_left < 0:
                raise RefusalError(f"line {statement.line}: {TOO_MUCH}")
            if statement.kind == "function":
                continue
            self._note_use(statement)
            before = list(map(self.variables.get, REUSED))
            jump = (
                self._give_up(statement, self.doubt) if self.doubt else self._statement(statement)
            )
            for name, old in zip(REUSED, before, strict=True):
                if (new := self.variables.get(name)) is not old:
                    self._record(name, Overwrite(old, statement, new))
            if jump and not self.doubt:
                return jump
        return None

    def _note_use(self, statement: Node) -> None:
        if self is not self.session.stack[0]:
            return
        self.calc.notes.clear()
        if statement.kind in ("assign", "expression") and id(statement) not in self._seen:
            self._seen.add(id(statement))
            names = studied(statement)
            self.calc.steps_left -= len(self.variables) * (names is None)
            for name in self.variables if names is None else names & self.variables.keys():
                self.studied.setdefault(name, (statement.line, self.share(name)))

    def _record(self, name: str, overwrite: Overwrite) -> None:
        history = self.overwrites.setdefault(name, [])
        is_unpacked = overwrite.before is not None and unpacked(overwrite.statement)
        if not (isinstance(overwrite.after, Unreadable | System) or is_unpacked):
            history.clear()
        elif not history or history[-1].after is not overwrite.after:  # or an inner statement did
            history.append(overwrite)

    def _statement(self, node: Node) -> str | None:
        try:
            match node.kind:
                case "return" | "break" | "continue":
                    return node.kind
                case "expression":
                    self._expression(node)
                case "assign":
                    self._assignment(node)
                case "argument":
                    self._argument(*node.parts)
                case "arguments":
                    return self.block(node)
                case "for" | "while":
                    return self._loop(node)
                case "if" | "switch":
                    branch = self._branch(node)
                    return self.block(branch) if branch else None
                case _:
                    cause = f"line {node.line}: a {node.text} block is not followed"
                    raise UnknownError(Unreadable(node.text if node.kind == "unparsed" else cause))
        except UnknownError as error:
            return self._give_up(node, error.value)
        return None

    def _give_up(self, node: Node, cause: Unreadable) -> str | None:
        """Forget all that a statement may change. The jump is `unknown` if it may leave a loop."""
        self.abandon(node, cause)
        origin = origin_of(node, self.variables, self.origins)
        for target in effects.assigned(node):
            reason = cause.reason
            if target.line != node.line or node.kind not in ("unparsed", "assign"):
                reason = f"line {target.line}: {target.text} may be set here ({reason})"
            fields = takewhile(lambda step: step.kind == "field" and step.text, target.parts)
            self.assign(target._replace(parts=tuple(fields)), Unreadable(reason))
            self.origins.setdefault(target.text, origin)
        self.variables["ans"] = cause
        inner = list(node.walk())
        calls = [call for call in map(effects.called, inner) if call]
        for call in calls:
            if call.text == "cd":
                self.session.library.leave(call.line)
            if call.text == "save":
                self.session.library.saved.add(None)
        jumps = effects.may_jump(node)
        returns = any(part.kind == "return" for part in inner) or (jumps and not self.loops)
        if returns or any(call.text in effects.STOPPING for call in calls):
            self.doubt = self.doubt or Unreadable(f"line {node.line}: the script may return here")
        self.calc.steps_left -= len(inner)
        return "unknown" if jumps else None

    def _assignment(self, node: Node) -> None:
        *targets, source = node.parts
        results = self.results(source, len(targets))
        for target, value in zip(targets, results, strict=False):
            self._trace(target, source, value)
            self.assign(target, value, delete=source.kind == "matrix" and not source.parts)

    def _trace(self, target: Node, source: Node, value: Any) -> None:
        """Only the variables of the script itself may be models, so a function's need no origin."""
        if self is self.session.stack[0]:
            pieces = Node("block", "", source.line, (source, target) if target.parts else (source,))
            is_computed = isinstance(value, System) and (
                source.kind != "name" or (source.text in self.variables and bool(source.parts))
            )
            origin = origin_of(pieces, self.variables, self.origins, is_computed, self.calc.notes)
            self.origins[target.text] = origin._replace(turn=next(self._turns))

    def _expression(self, node: Node) -> None:
        call, [source] = effects.called(node), node.parts
        if call and call.text in self.variables and not call.parts:
            return  # it only shows the variable
        if call and (model := self._model_set_by(call)):
            self._assignment(Node("assign", "", node.line, (model, call)))
            return
        if (
            call
            and call.text == "error"
            and any(k.text.endswith("chk") for k in effects.arguments(call))
        ):
            return  # error(nargchk(…)) is no error if the arguments are in order
        try:
            results = self.evaluate(source, 0)
        except UnknownError as error:
            self.abandon(node, error.value)
            results = (error.value,)
        for value in results[:1]:
            target = Node("name", "ans", node.line)
            self._trace(target, source, value)
            self.assign(target, value)

    def _model_set_by(self, call: Node) -> Node | None:
        """The variable that `set(sys, …)` changes in place."""
        for first in effects.arguments(call)[:1] if call.text == "set" else ():
            if first.kind == "name" and isinstance(self.variables.get(first.text), dict | Cell):
                return first
        return None

    def _argument(self, target: Node, size: Node, kind: Node, default: Node | None = None) -> None:
        """MATLAB converts an argument to its declared size and class, which is not followed."""
        name = target.text
        if name not in self.variables and default and not kind.text.startswith("."):
            [self.variables[name]] = self.results(default, 1)[:1]
        value = self.variables.get(name)
        is_mask = isinstance(value, np.ndarray) and value.dtype == bool
        fits = kind.text in _PLAIN_CLASSES or (kind.text == "logical" and is_mask)
        if isinstance(value, np.ndarray) and size.text:
            wanted = zip(size.text.split(","), value.shape, strict=False)
            fits = fits and all(text in (":", str(count)) for text, count in wanted)
        if not fits:
            cause = f"line {target.line}: the declaration of {name} is not understood"
            self.variables[name] = Unreadable(cause)
        elif isinstance(value, np.ndarray) and kind.text == "double":
            self.variables[name] = operators.unary(self.calc, "+", value)

    def _branch(self, node: Node) -> Node | None:
        """The block that an `if` or a `switch` takes."""
        parts = list(node.parts)
        subject = self.value(parts.pop(0)) if node.kind == "switch" else None
        for test, block in zip(parts[::2], parts[1::2], strict=True):
            if test.kind == "else" or (
                self.holds(test) if node.kind == "if" else self._matches(subject, test)
            ):
                return block
        return None

    def _matches(self, subject: Any, case: Node) -> bool:
        options = self.value(case)
        values = [subject, *(options.grid.flat if isinstance(options, Cell) else [options])]
        if not all(isinstance(v, str) or getattr(v, "size", 0) == 1 for v in values):
            raise UnknownError(Unreadable(f"line {case.line}: this case is not understood"))
        first, *rest = (value if isinstance(value, str) else value.item() for value in values)
        return first in rest

    def _loop(self, node: Node) -> str | None:
        *header, body = node.parts
        values = self.value(header[1]) if node.kind == "for" else None
        if node.kind == "for":
            if not isinstance(values, np.ndarray | Cell):
                raise UnknownError(Unreadable(f"line {node.line}: this loop is not understood"))
            self.assign(header[0], EMPTY)
        turn, count = 0, 0 if values is None else operators.shape(self.calc, values)[1]
        self.loops += 1
        try:
            with self.limited():
                while self.holds(header[0]) if values is None else turn < count:
                    self.pay(node, "loop")
                    turn += 1
                    if not turn % _PATIENCE:
                        self._check_progress(body)
                    if isinstance(values, Cell):
                        self.assign(header[0], Cell(values.grid[:, turn - 1 : turn]))
                    elif values is not None:
                        self.assign(header[0], values[:, turn - 1 : turn])
                    jump = self.block(body)
                    if jump == "unknown" or self.doubt:
                        raise UnknownError(Unreadable(f"line {node.line}: the loop may end early"))
                    if jump in ("break", "return"):
                        return jump if jump == "return" else None
            return None
        finally:
            self.loops -= 1

    def _check_progress(self, body: Node) -> None:
        """A simulation whose every variable is unknown by now is not worth following further."""
        counters = {node.parts[0].text for node in body.walk() if node.kind == "for"}
        names = [target.text for target in effects.assigned(body) if target.text not in counters]
        values = [self.variables[name] for name in names if name in self.variables]
        if values and all(map(is_unknown, values)):
            raise UnknownError(values[0])
