"""Which variables a statement may change, judged from its text alone.

A function gets copies of its arguments, so a call changes nothing, with the exceptions here.
"""

from collections.abc import Container, Iterator

from morgan_search.files.mscript.expressions import Node
from morgan_search.files.mscript.functions import FUNCTIONS

CLEARING = ("clear", "clearvars")
STOPPING = ("exit", "quit")
DECLARING = ("syms", "global", "persistent")

_INTRUSIVE = {
    *("eval", "evalc", "evalin", "assignin", "feval", "builtin", "run", "source"),
    *("keyboard", "uiopen", "uiload", "uiimport", "v2struct"),
}
_HARMLESS = FUNCTIONS | {
    *("bode", "c2d", "ctrb", "damp", "eig", "impulse", "lqr", "lsim", "obsv", "place", "pole"),
    *("rank", "step", "tf", "tzero", "ltiview", "print", "rltool", "save", "sisotool", "workspace"),
    *("end", "~", "global", "axes", "axis", "beep", "box", "cd", "cla", "clc", "clf", "clock"),
    *("close", "colorbar", "colormap", "commandwindow", "date", "diary", "dir", "disp", "display"),
    *("drawnow", "echo", "error", "exit", "fclose", "figure", "format", "fprintf", "gca", "gcf"),
    *("grid", "help", "hold", "home", "legend", "ls", "more", "newline", "nexttile", "ngrid"),
    *("pause", "pkg", "plot", "printf", "pwd", "quit", "rng", "rotate3d", "sgrid", "shg"),
    *("simulink", "snapnow", "subplot", "tic", "title", "toc", "ver", "version", "warning", "who"),
    *("whos", "xlabel", "ylabel", "zgrid", "zoom"),
}
"""Functions that are often called without arguments, or that surely leave globals alone."""


def called(statement: Node) -> Node | None:
    """The name in a statement such as `clc` or `plot(t, y)`."""
    if statement.kind != "expression" or (node := statement.parts[0]).kind != "name":
        return None
    return node if [step.kind for step in node.parts] in ([], ["call"]) else None


def arguments(call: Node) -> tuple[Node, ...]:
    """The arguments of such a call."""
    return call.parts[0].parts if call.parts else ()


def words(call: Node) -> list[str] | None:
    """The same, if they are all written out as texts."""
    texts = [node.text for node in arguments(call) if node.kind in ("text", "string")]
    return texts if len(texts) == len(arguments(call)) else None


def assigned(node: Node) -> Iterator[Node]:
    """The targets of all assignments in a statement."""
    for inner in node.walk():
        if inner.kind == "assign":
            yield from inner.parts[:-1]
        elif inner.kind == "for":
            yield inner.parts[0]
        elif inner.kind == "target":
            yield inner


def may_jump(node: Node) -> bool:
    """Whether a statement has a `break` or `continue` that belongs to a loop around it."""
    if node.kind in ("for", "while") or (node.kind, node.text) == ("guarded", "do"):
        return False
    return node.kind in ("break", "continue") or any(map(may_jump, node.parts))


class Effects:
    """Knows the functions of one script, and finds what its calls do behind the scenes."""

    def __init__(self, script: Node, main: Node) -> None:
        functions = [node for node in script.walk() if node.kind == "function"]
        self.local = {function.text for function in functions}
        self.globals: set[str] = set()
        self.intrusive = set(_INTRUSIVE)
        if main is not script:  # a nested function shares the variables of the one around it
            self.intrusive |= {node.text for node in main.walk() if node.kind == "function"}
        holders = [(function.text, function) for function in functions]
        for node in script.walk():
            if node.kind == "assign" and node.parts[-1].kind == "handle":
                holders.append((node.parts[0].text, node))
            elif (call := called(node)) and call.text == "global":
                self.globals.update(words(call) or ())
        self.holders = {name for name, _ in holders}
        """The names of the script's functions, anonymous ones included."""
        mentions = {part.text for _, body in holders for part in body.walk() if part.kind == "name"}
        if mentions & {"evalin", "assignin"} or mentions & self.intrusive - _INTRUSIVE:
            self.intrusive |= self.holders  # they may call each other

    def changes(self, node: Node, variables: Container[str]) -> Iterator[tuple[str | None, str]]:
        """Each variable that the calls in `node` may change (None for any), with the reason."""
        for inner in node.walk():
            place = f"line {inner.line}"
            if inner.kind == "unparsed" and inner.parts[-1:] and inner.parts[-1].kind == "anything":
                yield None, inner.text
            elif inner.kind == "name":
                name = inner.text
                if name in self.intrusive and not (name in _INTRUSIVE and name in variables):
                    yield None, f"{place}: {name} may change any variable"
                elif name in self.holders or (name not in variables and name not in _HARMLESS):
                    for shared in self.globals:
                        yield shared, f"{place}: {name} may change the global {shared}"
            elif (call := called(inner)) and call.text not in variables:
                for target in self._targets(call):
                    yield target, f"{place}: {call.text} may change {target or 'any variable'}"

    def _targets(self, call: Node) -> list[str | None]:
        given = words(call)
        if call.text in ("load", *CLEARING, *DECLARING):
            names = (given or [])[call.text == "load" :]
            if call.text in DECLARING:
                names = [name.partition("(")[0] for name in names]
            elif not all(name.isidentifier() for name in names) or {"all", "variables"} & {*names}:
                names = []
            return [*names] or [None]
        if arguments(call) or call.text in _HARMLESS or call.text in self.local:
            return []
        return [None]  # it may be another script
