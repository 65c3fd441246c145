"""The syntax of expressions."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.files.mscript.tokens import Token
from morgan_search.limits import MAX_NESTING
from morgan_search.model.entries import quoted


class Node(NamedTuple):
    """A piece of a script. The kinds of expression, with their parts:

    - `number`, `text`, `string`, `colon`;
    - `handle`: the `name` after an @; `anonymous`: its body, then each `parameter`;
    - `name`: the steps after it, each a `call` or `braces` (arguments) or a `field`;
    - `chain`: an operand, then each `operator` (its right operand, if any) or step in turn;
    - `unary` (operand) and `range` (two or three operands);
    - `continued`: the operand after a sign and `...` in a matrix, which Octave reads otherwise;
    - `matrix` and `cell`: each `row` (entries).
    """

    kind: str
    text: str
    line: str
    parts: tuple["Node", ...] = ()

    def walk(self) -> Iterator["Node"]:
        """This node and all below it, in the order of the script."""
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending += reversed(node.parts)

    def names(self) -> set[str]:
        """The variables and functions that it mentions."""
        return {node.text for node in self.walk() if node.kind == "name"}


_LEVELS = ("||", "&&", "|", "&", "< <= > >= == ~=", ":", "+ -", "* / \\ .* ./ .\\")
_PRECEDENCE = {sign: k for k, signs in enumerate(_LEVELS) for sign in signs.split()}


class ExpressionParser:
    """Reads expressions from tokens, with MATLAB's precedence."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.position = tokens, 0
        self.depth = 0
        self.in_matrix = False

    @property
    def next(self) -> Token:
        """The token that is not read yet."""
        return self.tokens[self.position]

    def take(self) -> Token:
        """Read one token."""
        self.position += 1
        return self.tokens[self.position - 1]

    def sees(self, *signs: str) -> bool:
        """Whether the next token is one of these operators."""
        token = self.tokens[self.position]
        return token.text in signs and token.kind == "operator"

    def expect(self, sign: str) -> None:
        """Read this operator."""
        if not self.sees(sign):
            raise self.unexpected()
        self.take()

    def unexpected(self) -> InputError:
        """The complaint about the next token."""
        token = self.next
        found = "the end of the line" if token.text in ("\n", "") else quoted(token.text)
        return InputError(f"line {token.line}: {found} is not expected here")

    @contextmanager
    def nested(self, in_matrix: bool = False) -> Iterator[None]:
        """Go one level down."""
        if self.depth >= MAX_NESTING:
            raise InputError(
                f"line {self.next.line}: nested more than {MAX_NESTING} deep, the limit"
            )
        outer = self.depth, self.in_matrix
        self.depth, self.in_matrix = self.depth + 1, in_matrix
        try:
            yield
        finally:
            self.depth, self.in_matrix = outer

    def expression(self, lowest: int = 0) -> Node:
        """An expression whose operators bind at least as tightly as the level `lowest`."""
        parts = [self._unary()]
        while (level := self._level()) >= lowest:
            sign = self.take()
            right = self.expression(level + 1)
            if sign.continued and sign.spaced and self.in_matrix and sign.text in ("+", "-"):
                right = Node("continued", sign.text, sign.line, (right,))
            if sign.text != ":":
                parts.append(Node("operator", sign.text, sign.line, (right,)))
                continue
            ends = [_chain(parts), right]
            if self.sees(":"):
                self.take()
                ends.append(self.expression(level + 1))
            if self.sees(":"):
                raise self.unexpected()
            parts = [Node("range", ":", sign.line, tuple(ends))]
        return _chain(parts)

    def _level(self) -> int:
        token = self.next
        if token.kind != "operator":
            return -1
        signed = token.text in ("+", "-") and not self.tokens[self.position + 1].spaced
        if signed and self._parted():  # [0 -1] has two entries, and [0 - 1] has one
            return -1
        return _PRECEDENCE.get(token.text, -1)

    def _parted(self) -> bool:
        return self.in_matrix and self.next.spaced

    def _unary(self, exponent: bool = False) -> Node:
        if self.sees("+", "-", "~"):
            sign = self.take()
            with self.nested(self.in_matrix):
                operand = self._unary(exponent)
            if exponent and self.sees("^", ".^"):  # MATLAB and Octave differ over 2^-1^2
                raise self.unexpected()
            return Node("unary", sign.text, sign.line, (operand,))
        parts = [self.operand()]
        while not exponent and self.sees("^", ".^", "'", ".'"):
            sign = self.take()
            right = (self._unary(exponent=True),) if "^" in sign.text else ()
            parts += [Node("operator", sign.text, sign.line, right), *self._steps()]
        return _chain(parts)

    def operand(self) -> Node:
        """A literal, a name or a bracket, with its indices and fields."""
        token = self.next
        checkpoint()
        if token.kind in ("number", "text", "string"):
            return Node(*self.take()[:3])
        if token.kind == "name":
            return Node(*self.take()[:3], self._steps())
        if self.sees("@"):
            return self._handle()
        if self.sees("[", "{"):
            return _chain([self._matrix(), *self._steps()])
        return _chain([self._bracketed(), *self._steps()])

    def _bracketed(self) -> Node:
        self.expect("(")
        with self.nested():
            inner = self.expression()
        self.expect(")")
        return inner

    def _steps(self) -> tuple[Node, ...]:
        steps = []
        while self.sees("(", "{", ".") and not self._parted():
            token = self.take()
            if token.text != ".":
                kind, closer = ("call", ")") if token.text == "(" else ("braces", "}")
                steps.append(Node(kind, "", token.line, self._arguments(closer)))
            elif self.next.kind == "name":
                steps.append(Node("field", self.take().text, token.line))
            else:
                steps.append(Node("field", "", token.line, (self._bracketed(),)))
            if len(steps) > MAX_NESTING:
                raise InputError(f"line {token.line}: more than {MAX_NESTING} indices, the limit")
        return tuple(steps)

    def _arguments(self, closer: str) -> tuple[Node, ...]:
        found: list[Node] = []
        with self.nested():
            while not self.sees(closer):
                if found:
                    self.expect(",")
                if self.sees(":"):
                    found.append(Node("colon", ":", self.take().line))
                    continue
                if self.next.kind == "name" and self.tokens[self.position + 1].text == "=":
                    found.append(Node("text", *self.take()[1:3]))  # Name=value is 'Name', value
                    self.expect("=")
                found.append(self.expression())
        self.take()
        return tuple(found)

    def _handle(self) -> Node:
        line = self.take().line
        if not self.sees("("):
            with self.nested(self.in_matrix):
                return Node("handle", "", line, (self.operand(),))
        parameters = self.parameters(")")
        with self.nested(self.in_matrix):
            return Node("anonymous", "", line, (self.expression(), *parameters))

    def parameters(self, closer: str) -> tuple[Node, ...]:
        """The names in the bracket that comes next."""
        found = []
        self.take()
        while not self.sees(closer):
            if self.next.kind != "name" and not self.sees("~"):
                raise self.unexpected()
            found.append(Node("parameter", *self.take()[1:3]))
            if self.sees("="):  # Octave's default value, which is not used
                self.take()
                self.expression()
            self.position += self.sees(",")
        self.take()
        return tuple(found)

    def _matrix(self) -> Node:
        opener = self.take()
        kind, closer = ("matrix", "]") if opener.text == "[" else ("cell", "}")
        rows: list[list[Node]] = [[]]
        with self.nested(in_matrix=True):
            while not self.sees(closer):
                if self.sees(";", "\n"):
                    self.take()
                    rows.append([])
                    continue
                rows[-1].append(self.expression())
                if self.sees(","):
                    self.take()
                elif not (self.next.spaced or self.sees(closer, ";", "\n")):
                    raise self.unexpected()
        self.take()
        parts = tuple(Node("row", "", row[0].line, tuple(row)) for row in rows if row)
        return Node(kind, "", opener.line, parts)


def _chain(parts: list[Node]) -> Node:
    """Flat, so that a long sum is not a deep tree."""
    return parts[0] if len(parts) == 1 else Node("chain", "", parts[0].line, tuple(parts))
