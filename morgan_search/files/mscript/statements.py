"""The syntax of statements. Their kinds of `Node`, with the parts:

- `block` (statements), `expression` (it), and `return`, `break` and `continue`;
- `assign`: each target (a `name`), then the value;
- `if`: a condition and a block for each branch; `switch`: the same, after the value;
- `for`: the variable, its values and a block; `while`: a condition and a block;
- `guarded`: the blocks of a `try` or the like, which may stop anywhere;
- `function`: a block, the `inputs` and the `outputs` (each `parameter`);
- `arguments`: each `argument` (its `target`, `size`, `class` and perhaps a default value);
- `unparsed`: the names in a statement, with the cause as its text.
"""

import re
from contextlib import suppress
from itertools import pairwise

from morgan_search.errors import InputError
from morgan_search.files.mscript.expressions import ExpressionParser, Node
from morgan_search.files.mscript.tokens import Token, tokenize

_UPDATES = ("+=", "-=", "*=", "/=", "\\=", "^=", ".*=", "./=", ".\\=", ".^=", "&=", "|=")
_DECLARATION = re.compile(r"(?:\((.*?)\))?([^{]*)")
_COMPOUND = ("if", "switch", "for", "parfor", "while", "try", "do", "unwind_protect")


def parse(source: str, name: str = "") -> Node:
    """A script as a block. `name` is as for `tokenize`."""
    parser = _Parser(tokenize(source, name))
    script = parser.block()
    if parser.next.text:
        raise parser.unexpected()
    return script


class _Parser(ExpressionParser):
    def block(self) -> Node:
        line, found = self.next.line, []
        while True:
            token = self.next
            if token.kind == "stop":
                self.take()
            elif self.sees_arguments():
                found.append(self.arguments())
            elif token.kind != "keyword":
                found.append(self.simple())
            elif token.text in ("return", "break", "continue"):
                found.append(Node(self.take().text, "", token.line))
            elif token.text == "function":
                found += self.function()
            elif token.text in _COMPOUND:
                found.append(self.compound())
            else:
                return Node("block", "", line, tuple(found))

    def accepts(self, *keywords: str) -> bool:
        found = self.next.kind == "keyword" and self.next.text in keywords
        self.position += found
        return found

    def compound(self) -> Node:
        opener = self.take()
        kind, closer = opener.text, "end"
        with self.nested():
            if kind in ("if", "switch"):
                parts = self.branches(kind)
            elif kind in ("for", "parfor"):
                kind, parts = "for", [*self.loop_header(), self.block()]
            elif kind == "while":
                parts = [self.expression(), self.block()]
            else:
                closer = "until" if kind == "do" else "end"
                kind, parts = "guarded", [self.block()]
                if self.accepts("catch", "unwind_protect_cleanup"):
                    if self.next.kind == "name" and self.tokens[self.position + 1].kind == "stop":
                        self.take()  # the name of the exception
                    parts.append(self.block())
        if not self.accepts(closer):
            if self.next.text:
                raise self.unexpected()
            raise InputError(f"line {opener.line}: this {opener.text} has no {closer}")
        if closer == "until":
            parts.append(self.expression())
        return Node(kind, opener.text, opener.line, tuple(parts))

    def branches(self, kind: str) -> list[Node]:
        parts = [self.expression()]
        if kind == "if":
            parts.append(self.block())
        while self.next.kind == "stop":
            self.take()
        while self.accepts("elseif" if kind == "if" else "case"):
            parts += [self.expression(), self.block()]
        if self.accepts("else" if kind == "if" else "otherwise"):
            parts += [Node("else", "", self.next.line), self.block()]
        return parts

    def loop_header(self) -> list[Node]:
        bracket = self.sees("(")
        self.position += bracket
        if self.next.kind != "name":
            raise self.unexpected()
        variable = Node(*self.take()[:3])
        self.expect("=")
        values = self.expression()
        if bracket:
            self.expect(")")
        return [variable, values]

    def function(self) -> list[Node]:
        """A function, and those after it if the file does not close its functions with `end`."""
        line = self.take().line
        outputs: tuple[Node, ...] = ()
        if self.sees("["):
            outputs = self.parameters("]")
            self.expect("=")
        elif self.next.kind == "name" and self.tokens[self.position + 1].text == "=":
            outputs = (Node("parameter", *self.take()[1:3]),)
            self.take()
        if self.next.kind != "name":
            raise InputError(f"line {line}: this function has no name")
        name = self.take().text
        inputs = self.parameters(")") if self.sees("(") else ()
        with self.nested():
            body = self.block()
        others = [] if self.accepts("end") else [s for s in body.parts if s.kind == "function"]
        if others:
            body = body._replace(parts=tuple(s for s in body.parts if s.kind != "function"))
        header = Node("inputs", "", line, inputs), Node("outputs", "", line, outputs)
        return [Node("function", name, line, (body, *header)), *others]

    def sees_arguments(self) -> bool:
        if self.next[:2] != ("name", "arguments"):
            return False
        after = self.tokens[self.position + 1 : self.position + 3]
        return after[0].kind == "stop" or after[-1].text in ("Input", "Output", "Repeating")

    def arguments(self) -> Node:
        """The block in which a function declares its inputs: `m (1,1) double {…} = 2`."""
        line, found = self.next.line, []
        of_inputs = not {"Output", "Repeating"} & {token.text for token in self.rest()}
        while not self.accepts("end"):
            if self.next.kind == "keyword":
                raise InputError(f"line {line}: this arguments block has no end")
            if self.next.kind == "stop":
                self.take()
            else:
                found.append(self.argument())
        return Node("arguments", "", line, tuple(found) * of_inputs)

    def argument(self) -> Node:
        start, tokens = self.position, self.rest()
        end, line = self.position, tokens[0].line
        signs = [token.text if token.kind == "operator" else "" for token in tokens] + ["="]
        head = "".join(token.text for token in tokens[1 : signs.index("=")])
        size, kind = _DECLARATION.match(head).groups("")  # type: ignore[union-attr]
        parts = [Node("target", tokens[0].text, line), Node("size", size, line)]
        parts.append(Node("class", kind, line))
        if signs.index("=") < len(tokens):
            self.position = start + signs.index("=") + 1
            with suppress(InputError):
                parts.append(self.expression())
            self.position = end
        return Node("argument", "", line, tuple(parts))

    def rest(self) -> list[Token]:
        start = self.position
        while self.next.kind not in ("stop", "keyword"):
            self.take()
        return self.tokens[start : self.position]

    def simple(self) -> Node:
        start = self.position
        tokens = self.rest()
        end, self.position = self.position, start
        try:
            statement = self.assignment(tokens)
            if self.position != end:
                raise self.unexpected()
        except InputError as error:
            statement = _unparsed(tokens, str(error))
        self.position = end
        return statement

    def assignment(self, tokens: list[Token]) -> Node:
        line = tokens[0].line
        signs = [token.text if token.kind == "operator" else token.kind for token in tokens]
        if sorted(signs) in (["+", "+", "name"], ["-", "-", "name"]) and signs[1] != "name":
            self.position += 3  # Octave's k++ and ++k
            target = Node(*tokens[signs.index("name")][:3])
            return _update(target, signs[1], Node("number", "1", line))
        if signs[0] == "[" and signs[signs.index("]") + 1 :][:1] == ["="]:
            targets = self.targets()
        else:
            targets = [self.expression()]
        if not self.sees("=", *_UPDATES):
            return Node("expression", "", line, tuple(targets))
        if not targets or any(target.kind != "name" for target in targets):
            raise self.unexpected()
        sign, value = self.take().text, self.expression()
        if sign != "=":
            return _update(targets[0], sign[:-1], value)
        return Node("assign", "", line, (*targets, value))

    def targets(self) -> list[Node]:
        self.take()
        found = []
        while not self.sees("]"):
            found.append(Node("name", *self.take()[1:3]) if self.sees("~") else self.operand())
            self.position += self.sees(",")
        self.take()
        return found


def _update(target: Node, sign: str, value: Node) -> Node:
    line = target.line
    result = Node("chain", "", line, (target, Node("operator", sign, line, (value,))))
    return Node("assign", "", line, (target, result))


def _unparsed(tokens: list[Token], cause: str) -> Node:
    """Each name before an assignment is a `target`. Without one, it may be a `command`."""
    signs = [token.text if token.kind == "operator" else "" for token in tokens]
    last = max((k for k, sign in enumerate(signs) if sign in ("=", *_UPDATES)), default=0)
    if any(a == b and a in ("+", "-") for a, b in pairwise(signs)):
        last = len(tokens)
    parts = [
        Node("target" if k < last else "name", token.text, token.line)
        for k, token in enumerate(tokens)
        if token.kind == "name"
    ]
    is_call = tokens[0].kind == "name" and signs[1:2] == ["("] and signs[-1] == ")"
    if not is_call and not any(part.kind == "target" for part in parts):
        parts.append(Node("command", tokens[0].text * (tokens[0].kind == "name"), tokens[0].line))
    return Node("unparsed", cause, tokens[0].line, tuple(parts))
