"""Small changes to the functions of a source file, by mutmut's operators and two of our own."""

import difflib
from collections.abc import Iterator
from pathlib import Path
from types import CodeType
from typing import NamedTuple

import libcst as cst
import libcst.matchers as match
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators

_OPPOSITES = {"all": "any", "any": "all", "min": "max", "max": "min", "le": "lt", "ge": "gt"}


def _opposite(node: cst.Name) -> Iterator[cst.CSTNode]:
    if node.value in _OPPOSITES:
        other = _OPPOSITES[node.value]
        in_builtins = other not in ("lt", "gt")
        yield cst.parse_expression(other if in_builtins else f"__import__('operator').{other}")


def _condition_dropped(node: cst.Call) -> Iterator[cst.CSTNode]:
    if match.matches(node.func, match.Name("require")):
        yield node.with_deep_changes(node.args[0], value=cst.Name("True"))


# A changed string is either wording, or a key that no test gets past.
OPERATORS = [
    *((kind, change) for kind, name, change in mutation_operators if not name.startswith("string")),
    (cst.Name, _opposite),
    (cst.Call, _condition_dropped),
]


def _is_inert(node: cst.CSTNode) -> bool:
    """A cache's size changes no result, nor does the check by `zip` of lengths that are equal."""
    return match.matches(node, match.Arg(keyword=match.Name("strict") | match.Name("maxsize")))


def _changes_only_inert(old: cst.CSTNode, new: cst.CSTNode) -> bool:
    if not (isinstance(old, cst.Call) and isinstance(new, cst.Call) and old.func is new.func):
        return False
    before, after = ([a for a in call.args if not _is_inert(a)] for call in (old, new))
    return before == after


class Mutant(NamedTuple):
    """A function with one change, in the statement on these lines of the file."""

    function: str
    lines: range
    original: cst.FunctionDef
    old: cst.CSTNode
    new: cst.CSTNode

    def source(self) -> str:
        """The changed function."""
        return cst.Module([self.original.deep_replace(self.old, self.new)]).code

    def name(self) -> str:
        """The function and the changed line, which stay the same when other lines move."""
        texts = cst.Module([self.original]).code, self.source()
        before, after = ([line.strip() for line in text.splitlines()] for text in texts)
        changes = difflib.SequenceMatcher(None, before, after, autojunk=False).get_opcodes()
        _, start, end, new_start, new_end = next(c for c in changes if c[0] != "equal")
        changed = " ".join(after[new_start:new_end]) or f"without {' '.join(before[start:end])}"
        return f"{self.function}: {changed}"

    def code(self) -> CodeType:
        """What takes the place of the function's code."""
        constants = compile(self.source(), "<mutant>", "exec").co_consts
        name = self.original.name.value
        return next(c for c in constants if isinstance(c, CodeType) and c.co_name == name)


def mutants_of(path: Path) -> Iterator[Mutant]:
    """Those in the bodies of the functions and methods."""
    wrapper = MetadataWrapper(cst.parse_module(path.read_text(encoding="utf-8")))
    positions = wrapper.resolve(PositionProvider)

    def visit(node: cst.CSTNode, name: str, function: cst.FunctionDef | None, lines: range):
        if isinstance(node, cst.Annotation) or _is_inert(node):
            return
        if isinstance(node, cst.BaseStatement):
            lines = range(positions[node].start.line, positions[node].end.line + 1)
        children = node.children
        if function is None and isinstance(node, cst.ClassDef | cst.FunctionDef):
            name, children = f"{name}.{node.name.value}".lstrip("."), [node.body]
            function = node if isinstance(node, cst.FunctionDef) else None
        elif function is not None:
            for kind, change in OPERATORS:
                for new in change(node) if isinstance(node, kind) else ():
                    if not _changes_only_inert(node, new):
                        yield Mutant(name, lines, function, node, new)
        for child in children:
            yield from visit(child, name, function, lines)

    return visit(wrapper.module, "", None, range(0))
