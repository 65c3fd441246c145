"""What a piece of script may change when it is not followed, judged from its text alone.

A function gets copies of its arguments, so a call changes nothing, with the exceptions here.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from morgan_search.errors import InputError
from morgan_search.files.mscript.expressions import Node
from morgan_search.files.mscript.functions import FUNCTIONS
from morgan_search.files.mscript.library import Code, Library, Source
from morgan_search.files.mscript.workspace import Handle

STOPPING = ("exit", "quit")

CLEARING = ("clear", "clearvars")
DECLARING = (
    *("syms", "sdpvar", "global", "persistent"),
    *("variable", "variables", "expression", "expressions", "dual", "binary", "integer"),  # CVX
)
_REACHING_OUT = ("evalin", "assignin")
_INTRUSIVE = {
    *("eval", "evalc", "feval", "builtin", "run", "source", *_REACHING_OUT),
    *("keyboard", "uiopen", "uiload", "uiimport", "v2struct"),
}
_HARMLESS = FUNCTIONS.keys() | {
    *("bode", "ctrb", "damp", "dcgain", "dlqr", "eig", "impulse", "initial", "lqr", "lsim"),
    *("margin", "nyquist", "obsv", "place", "pole", "pzmap", "rank", "rlocus", "sigma", "step"),
    *("tzero", "ode23", "ode45", "ode15s", "ode23s", "ode113", "odeset", "lsode", "fsolve"),
    *("controlSystemDesigner", "linearSystemAnalyzer", "ltiview", "pidTuner", "rltool", "simulink"),
    *("sisotool", "workspace", "end", "~", "axes", "axis", "bdclose", "beep", "box", "cla", "clc"),
    *(
        "clf",
        "clock",
        "close",
        "colorbar",
        "colormap",
        "commandwindow",
        "cputime",
        "datacursormode",
    ),
    *("date", "dbstop", "diary", "dir", "disp", "display", "drawnow", "echo", "fclose", "fflush"),
    *("figure", "format", "fprintf", "gca", "gcf", "ginput", "graphics_toolkit", "grid", "help"),
    *("hold", "home", "legend", "loglog", "ls", "more", "newline", "nexttile", "ngrid", "now"),
    *("page_screen_output", "pan", "pause", "pkg", "plot", "plot3", "print", "printf", "rand"),
    *("randn", "refresh", "rehash", "restoredefaultpath", "rng", "rotate3d", "semilogx", "sgrid"),
    *("shg", "snapnow", "stairs", "subplot", "tic", "title", "toc", "ver", "version", "warning"),
    *("waitforbuttonpress", "who", "whos", "xlabel", "xlim", "ylabel", "ylim", "zgrid", "zoom"),
    *("minimize", "minimise", "maximize", "maximise", "subject", "edit", "doc", "demo", "profile"),
    *("savefig", "tiledlayout", "spy", "gcs", "bdroot", "getframe", "uiwait", "clim", "view"),
}
"""Functions that are often called without arguments, or that surely leave globals alone."""


class Change(NamedTuple):
    """A variable that may change, or any (None): in this `workspace`, the `globals` or `all`."""

    name: str | None
    scope: str
    reason: str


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


class _Piece(NamedTuple):
    """Code that may be reached, with the variables that it sees."""

    code: Code
    variables: Mapping[str, Any]
    is_apart: bool
    """Whether it has a workspace of its own, so that only its globals matter."""


def changes(
    node: Node, variables: Mapping[str, Any], source: Source, library: Library
) -> Iterator[Change]:
    """What the calls in `node` may change, and the calls in those in turn."""
    pending, seen = [_Piece(Code(node, source), variables, False)], {id(node)}
    while pending:
        piece = pending.pop()
        body, is_called = piece.code.node, piece.code.node is not node
        declared = declared_globals(body) if is_called else set()
        for found in _scan(piece, declared, is_called, library):
            if isinstance(found, _Piece):
                pending += [found] * (id(found.code.node) not in seen)
                seen.add(id(found.code.node))
                continue
            if found.scope != "workspace" or not piece.is_apart:
                yield found
            if found.scope == "workspace":
                for name in declared & {found.name} if found.name else declared:
                    yield Change(name, "globals", found.reason)


def _scan(
    piece: _Piece, declared: set[str], is_called: bool, library: Library
) -> Iterator[Change | _Piece]:
    """What a piece changes by itself, and the pieces that it calls."""
    (body, source), variables, is_apart = piece
    parameters = {part.text for part in body.walk() if part.kind == "parameter"}
    targets = list(assigned(body))
    own = parameters | declared | {target.text for target in targets}
    evaluations = set(map(id, _evaluations(body, variables)))
    for node in body.walk():
        if node.kind == "name" and isinstance(handle := variables.get(node.text), Handle):
            yield _Piece(Code(handle.node, handle.source), handle.variables, True)
        elif node.kind in ("name", "text", "string"):
            if node.text in variables or node.text in own:
                continue
            if code := _callee(node, source, library):
                shares = code.node.kind == "block" or node.text in source.nested
                yield _Piece(code, variables if shares else {}, is_apart or not shares)
            elif node.kind == "name" and id(node) not in evaluations:
                yield from _of_unknown_function(node)
        elif node.kind in ("expression", "unparsed") and not (is_apart and _is_global(node)):
            yield from _of_command(node, own | variables.keys(), source, library)
    for target in targets if is_called else ():
        if target.text not in parameters:
            reason = f"line {target.line}: {target.text} may be set here"
            yield Change(target.text, "workspace", reason)


def _evaluations(body: Node, variables: Mapping[str, Any]) -> Iterator[Node]:
    """The calls of `eval` that give the value of a formula, and so run no statement."""
    alone = {id(called(node)) for node in body.walk()}
    for call in body.walk():
        if call[:2] != ("name", "eval"):
            continue
        parts = [part for argument in arguments(call) for part in argument.walk()]
        values = [variables.get(part.text) for part in parts if part.kind == "name"]
        has_text = any(part.kind in ("text", "string") for part in parts)
        if has_text or any(isinstance(value, str | list) for value in values):
            continue
        if id(call) not in alone or (values and all(hasattr(value, "shape") for value in values)):
            yield call


def declared_globals(node: Node) -> set[str]:
    """The variables that a piece of script declares global."""
    calls = (inner.parts[0] for inner in node.walk() if _is_global(inner))
    return {name for call in calls for name in words(call) or ()}


def _is_global(statement: Node) -> bool:
    return (called(statement) or statement)[:2] == ("name", "global") and statement.kind != "name"


def _callee(node: Node, source: Source, library: Library) -> Code | None:
    """The user's own code behind a name, or behind a text as in ode45('f', …)."""
    if node.text in source.nested:
        return Code(source.nested[node.text], source)
    try:
        found = library.find(node.text, source)
    except InputError:
        return None
    is_script = found and found.node.kind == "block"
    return None if is_script and (node.kind != "name" or arguments(node)) else found


def _of_unknown_function(node: Node) -> Iterator[Change]:
    place = f"line {node.line}: {node.text} may change"
    if node.text in _INTRUSIVE:
        scope = "all" if node.text in _REACHING_OUT else "workspace"
        yield Change(None, scope, f"{place} any variable")
    elif node.text not in _HARMLESS:
        yield Change(None, "globals", f"{place} any global")


def _of_command(
    node: Node, variables: set[str], source: Source, library: Library
) -> Iterator[Change]:
    """The effects of a statement such as `load data`, `syms x` or `setup`."""
    if node.kind == "unparsed" and node.parts[-1:] and node.parts[-1].kind == "command":
        first = node.parts[-1].text
        if first in variables or first in ("load", *CLEARING, *DECLARING):
            yield Change(first if first in variables else None, "workspace", node.text)
        elif first and first not in _HARMLESS:
            yield Change(None, "workspace", node.text)
    if not (call := called(node)) or call.text in variables or _callee(call, source, library):
        return
    names: list[str | None] = []
    given = words(call) or []
    if call.text in DECLARING:
        names = [*(word.partition("(")[0] for word in given)] or [None] * (words(call) is None)
    elif call.text == "set":  # it changes a model in place
        names = [n.text for n in arguments(call)[:1] if n.kind == "name" and n.text in variables]
    elif call.text in ("load", *CLEARING):
        given = given[call.text == "load" :]
        is_plain = all(map(str.isidentifier, given)) and not {"all", "variables"} & {*given}
        names = [*given] if given and is_plain else [None]
    elif not (arguments(call) or call.text in _HARMLESS or call.text.startswith("cvx_")):
        opens_simulink = library.has(f"{call.text}.slx") or library.has(f"{call.text}.mdl")
        names = [] if opens_simulink else [None]  # it may be a script in another folder
    for name in names:
        effect = f"may change {name or 'any variable'}"
        yield Change(name, "workspace", f"line {call.line}: {call.text} {effect}")
