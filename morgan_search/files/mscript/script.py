"""A script's variables as they stand at its end.

Nothing is run: the statements are followed in exact arithmetic. One that is not understood makes
each variable that it could change `Unreadable`, which is an error only if the plant needs it.
"""

from collections import ChainMap
from fnmatch import fnmatchcase
from itertools import takewhile
from typing import Any

import numpy as np

from morgan_search.errors import InputError
from morgan_search.files.mscript import effects
from morgan_search.files.mscript.arithmetic import TOO_MUCH
from morgan_search.files.mscript.arrays import scalar
from morgan_search.files.mscript.expressions import Node
from morgan_search.files.mscript.functions import pairs
from morgan_search.files.mscript.roles import settle_roles
from morgan_search.files.mscript.statements import parse
from morgan_search.files.mscript.workspace import UnknownError, Workspace
from morgan_search.files.text import Decoder, FilePath, read_text
from morgan_search.files.variables import System, Variables
from morgan_search.model.entries import Unreadable

_STEPS_PER_NODE = 10


def read_script(path: FilePath, decoder: Decoder) -> Variables:
    """The variables of a script, or of the first function of a function file."""
    try:
        return _final_variables(parse(read_text(path, decoder=decoder)))
    except RecursionError:  # every level of precedence, in each of the deepest brackets allowed
        raise InputError("operators and brackets are nested past the limit") from None


def _final_variables(script: Node) -> Variables:
    main = script
    if script.parts and all(statement.kind == "function" for statement in script.parts):
        main = script.parts[0].parts[0]
    reader = _Reader(effects.Effects(script, main))
    space = reader.space
    if main is not script:
        space.variables["nargin"] = scalar(0)
    reader.block(main)
    if not isinstance(space.variables.get("ans"), System):
        space.variables.pop("ans", None)
    for name in ("~", "nargin"):
        space.variables.pop(name, None)
    variables = Variables(space.variables | space.temporaries)
    if space.hidden and not all(isinstance(v, Unreadable) for v in space.variables.values()):
        variables.notes.append(f"Only what the script itself sets is read ({space.hidden.reason}).")
    settle_roles(variables, main)
    return variables


class _Reader:
    """Each method that follows statements returns the jump that ended them, if any."""

    def __init__(self, known: effects.Effects) -> None:
        self.effects = known
        self.space = Workspace(known.local)
        self.reserve = 0
        """The steps that the running loops must leave to the rest of the script."""
        self.doubt: Unreadable | None = None
        """Set once the script may have returned, so that later statements may not be reached."""

    def block(self, block: Node) -> str | None:
        for statement in block.parts:
            if self.space.calculator.steps_left < 0:
                raise InputError(f"line {statement.line}: {TOO_MUCH}")
            if statement.kind == "function":
                continue
            if self.doubt:
                self.give_up(statement, self.doubt)
            elif (jump := self.statement(statement)) and not self.doubt:
                return jump
        return None

    def statement(self, node: Node) -> str | None:
        if node.kind in ("return", "break", "continue"):
            return node.kind
        if node.kind == "expression":
            return self.expression(node)
        if node.kind == "assign":
            self.side_effects(node)
            self.assignment(node)
            return None
        try:
            if node.kind in ("for", "while"):
                return self.loop(node)
            if node.kind in ("if", "switch"):
                branch = self.branch(node)
            else:
                cause = f"line {node.line}: a {node.text} block is not followed"
                raise UnknownError(Unreadable(node.text if node.kind == "unparsed" else cause))
        except UnknownError as error:
            return self.give_up(node, error.value)
        return self.block(branch) if branch else None

    def give_up(self, node: Node, cause: Unreadable) -> str | None:
        """Forget all that a statement may change. The jump is `unknown` if it may leave a loop."""
        variables = self.space.variables
        for target in effects.assigned(node):
            reason = cause.reason
            if target.line != node.line or node.kind not in ("unparsed", "assign"):
                reason = f"line {target.line}: {target.text} may be set here ({reason})"
            fields = takewhile(lambda step: step.kind == "field" and step.text, target.parts)
            self.space.assign(target._replace(parts=tuple(fields)), Unreadable(reason))
        self.side_effects(node)
        variables["ans"] = cause
        inner = list(node.walk())
        calls = [call for call in map(effects.called, inner) if call]
        for call in calls:
            if model := self.model_set_by(call):
                variables[model] = Unreadable(f"line {call.line}: set may change it")
        jumps = effects.may_jump(node)
        returns = any(part.kind == "return" for part in inner) or (jumps and not self.reserve)
        if returns or any(call.text in effects.STOPPING for call in calls):
            self.doubt = self.doubt or Unreadable(f"line {node.line}: the script may return here")
        self.space.calculator.steps_left -= len(inner)
        return "unknown" if jumps else None

    def side_effects(self, node: Node) -> None:
        variables = self.space.variables
        targets = dict.fromkeys(target.text for target in effects.assigned(node))
        for name, reason in self.effects.changes(node, ChainMap(variables, targets)):
            names = [name] if name else list(variables)
            self.space.calculator.steps_left -= len(names)
            if self.space.calculator.steps_left < 0:
                raise InputError(f"line {node.line}: {TOO_MUCH}")
            variables.update(dict.fromkeys(names, Unreadable(reason)))
            if name is None:
                self.space.hidden = Unreadable(reason)

    def assignment(self, node: Node) -> None:
        *targets, source = node.parts
        value = self.space.attempt(source, several=len(targets) > 1)
        if len(targets) == 1:
            self.space.assign(targets[0], value, source.kind == "matrix" and not source.parts)
            return
        if source.text == "size" and getattr(value, "size", 0) == 2:
            value = tuple(map(scalar, value.flat))
        elif source.text == "deal" and isinstance(value, tuple) and len(value) == 1:
            value *= len(targets)
        if not isinstance(value, tuple) or len(value) < len(targets):
            cause = Unreadable(f"line {node.line}: {len(targets)} results are not understood here")
            value = (value if isinstance(value, Unreadable) else cause,) * len(targets)
        for target, result in zip(targets, value, strict=False):
            self.space.assign(target, result)

    def expression(self, node: Node) -> str | None:
        variables, call = self.space.variables, effects.called(node)
        if call and call.text in variables and not call.parts:
            return None  # it only shows the variable
        if call and call.text not in variables and call.text not in self.effects.local:
            if call.text in (*effects.STOPPING, "error"):
                return "return"
            if call.text in effects.CLEARING and self.clear(effects.words(call)):
                return None
            if model := self.model_set_by(call):
                self.side_effects(node)
                self.set_properties(model, call)
                return None
        self.side_effects(node)
        variables["ans"] = self.space.attempt(node.parts[0])
        return None

    def clear(self, words: list[str] | None) -> bool:
        """Carry out `clear` or `clearvars`, if it is understood."""
        if words is None:
            return False
        cut = words.index("-except") if "-except" in words else len(words)
        wanted, kept = words[:cut], words[cut + 1 :]
        if not wanted or wanted[0] in ("all", "-all", "-a", "variables", "classes"):
            wanted = ["*"]
        if any(word.startswith("-") or word == "global" for word in wanted + kept):
            return False
        variables = self.space.variables
        self.space.calculator.steps_left -= len(variables) * len(words)
        if self.space.calculator.steps_left < 0:
            return False
        for name in list(variables):
            if any(fnmatchcase(name, w) for w in wanted) and not any(
                fnmatchcase(name, w) for w in kept
            ):
                del variables[name]
        if wanted == ["*"] and not kept:
            self.space.temporaries.clear()
            self.space.hidden = None
        return True

    def model_set_by(self, call: Node) -> str | None:
        """The variable that `set(sys, …)` changes in place."""
        for first in effects.arguments(call)[:1] if call.text == "set" else ():
            if first.kind == "name" and isinstance(self.space.variables.get(first.text), dict):
                return first.text
        return None

    def set_properties(self, name: str, call: Node) -> None:
        model, *rest = map(self.space.attempt, effects.arguments(call))
        try:
            if not isinstance(model, System) or model is not self.space.variables[name]:
                raise InputError("this use of set is not understood")
            self.space.variables[name] = model.with_properties(pairs(rest))
        except InputError as error:
            self.space.variables[name] = Unreadable(f"line {call.line}: {error}")

    def branch(self, node: Node) -> Node | None:
        """The block that an `if` or a `switch` takes."""
        parts = list(node.parts)
        subject = parts.pop(0) if node.kind == "switch" else None
        if subject:
            self.side_effects(subject)
        for test, block in zip(parts[::2], parts[1::2], strict=True):
            self.side_effects(test)
            if test.kind == "else" or (
                self.matches(subject, test) if subject else self.space.holds(test)
            ):
                return block
        return None

    def matches(self, subject: Node, case: Node) -> bool:
        options = [case]
        if case.kind == "cell":
            options = [entry for row in case.parts for entry in row.parts]
        values: list[Any] = [self.space.value(node) for node in (subject, *options)]
        if not all(isinstance(v, str) or getattr(v, "size", 0) == 1 for v in values):
            raise UnknownError(Unreadable(f"line {case.line}: this case is not understood"))
        first, *rest = (value if isinstance(value, str) else value.item() for value in values)
        return first in rest

    def loop(self, node: Node) -> str | None:
        *header, body = node.parts
        calculator, outer = self.space.calculator, self.reserve
        cost = _STEPS_PER_NODE * sum(1 for _ in node.walk())
        self.side_effects(header[-1])
        values = self.space.value(header[1]) if node.kind == "for" else None
        if node.kind == "for":
            if not isinstance(values, np.ndarray):
                raise UnknownError(Unreadable(f"line {node.line}: this loop is not understood"))
            self.space.assign(header[0], values[:0, :0])
        self.reserve = outer or max(calculator.steps_left * 3 // 4, 1)
        try:
            turn = 0
            while self.space.holds(header[0]) if values is None else turn < values.shape[1]:
                calculator.steps_left -= cost
                if calculator.steps_left < self.reserve:
                    raise UnknownError(
                        Unreadable(f"line {node.line}: the loop is past the limit on work")
                    )
                if values is not None:
                    self.space.assign(header[0], values[:, turn : turn + 1])
                jump, turn = self.block(body), turn + 1
                if jump == "unknown" or self.doubt:
                    raise UnknownError(Unreadable(f"line {node.line}: the loop may end early"))
                if jump in ("break", "return"):
                    return jump if jump == "return" else None
            return None
        finally:
            self.reserve = outer
