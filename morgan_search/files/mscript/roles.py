"""What a script uses its variables for: which are models, and which only have a model's names."""

from collections.abc import Mapping, Sequence
from typing import Any

from morgan_search.files.mscript.effects import assigned, called
from morgan_search.files.mscript.expressions import Node
from morgan_search.files.mscript.functions import FUNCTIONS
from morgan_search.files.mscript.model_functions import MODEL_FUNCTIONS
from morgan_search.files.mscript.workspace import Handle
from morgan_search.files.names import PERIOD, bare
from morgan_search.files.variables import COMPUTED, Origin, Step, System, Variables
from morgan_search.model.entries import Unreadable
from morgan_search.model.transfer import TransferFunction

_ANALYSES = {"eig", "eigs", "pole", "lqr", "dlqr", "lqe", "dlqe", "lqi", "lqry", "care", "dare"}
_CONTROLLERS = {"pid", "pidstd", "pid2", "pidtune", "lqg", "lqgreg", "reg", "hinfsyn", "h2syn"}
_DISPLAYS = {"disp", "display", "fprintf", "printf"}
_STATING = FUNCTIONS.keys() - MODEL_FUNCTIONS.keys() - {"expm"} | {
    "ss",
    "dss",
    "ssdata",
    "set",
    "end",
}
"""The functions with which a script writes a model out, as opposed to deriving one."""

_MAKING = ("ss", "dss", "tf", "zpk", "filt")
_KEEPING = (
    *("c2d", "d2c", "d2d", "pade", "minreal", "sminreal", "balreal", "balred", "modred", "canon"),
    *("ss2ss", "absorbDelay", "series", "parallel", "append", "blkdiag", "connect", "inv", "exp"),
)
"""The functions that give a model, and those that do if they are given one."""


def origin_of(
    node: Node, variables: Mapping[str, Any], origins: Mapping[str, Origin], processed: bool = False
) -> Origin:
    """The origin of what this piece of script computes."""
    names = node.names()
    inputs = names & variables.keys()
    earlier = [origins[name] for name in inputs if name in origins]
    calls = names - inputs - _STATING or any(isinstance(variables[k], Handle) for k in inputs)
    return Origin(
        frozenset(inputs).union(*(origin.sources for origin in earlier)),
        processed or bool(calls) or any(origin.processed for origin in earlier),
        "pade" in names - inputs or any(origin.approximated for origin in earlier),
    )


def settle_roles(variables: Variables, scripts: Sequence[Node]) -> None:
    """Drop the D of `[V, D] = eig(A)` and the like, and mark the `dt` of `t = 0:dt:10` a `Step`."""
    own = (part for script in scripts for part in script.parts if part.kind != "function")
    script = Node("block", "", "", tuple(own))
    statements = [node for node in script.walk() if node.kind in ("assign", "expression")]
    assignments = [node for node in statements if node.kind == "assign"]
    analyses = [node for node in assignments if node.parts[-1].text in _ANALYSES]
    for name in "DEde":
        count = sum(target.text == name for target in assigned(script))
        results = sum(target.text == name for node in analyses for target in node.parts[:-1])
        if 0 < results == count and isinstance(variables.get(name), Unreadable):
            del variables[name]
    _find_unread_models(variables, assignments)
    sources = variables.origins.get("ans", Origin()).sources - {"ans"}
    if not isinstance(variables.get("ans"), System) or any(
        isinstance(variables.get(name), System) and not _is_variable(variables[name])
        for name in sources
    ):
        variables.pop("ans", None)
    for name in [name for name, value in variables.items() if name == "~" or _is_variable(value)]:
        del variables[name]
    _mark_steps(variables, script, statements)


def _is_variable(value: Any) -> bool:
    """Whether this is the s of `s = tf('s')`, or its z."""
    rows = getattr(value.get(COMPUTED), "rows", None) if isinstance(value, System) else None
    return rows == ((TransferFunction.ratio([1, 0]),),)


def _find_unread_models(variables: Variables, assignments: list[Node]) -> None:
    models = {name: None for name, value in variables.items() if isinstance(value, System)}
    controllers: set[str] = set()

    def is_model(node: Node) -> bool:
        if node.kind != "name":
            return node.kind != "cell" and any(map(is_model, node.parts))
        if node.text in variables:
            return node.text in models and all(step.kind == "call" for step in node.parts)
        return node.text in _MAKING or (node.text in _KEEPING and any(map(is_model, node.parts)))

    for node in assignments:
        target, source = node.parts[0], node.parts[-1]
        if len(node.parts) == 2 and all(step.kind == "call" for step in target.parts):
            if source.names() & (_CONTROLLERS - variables.keys() | controllers):
                controllers.add(target.text)
            elif is_model(source):
                models[target.text] = None
    unread = [k for k in (*models, *controllers) if isinstance(variables.get(k), Unreadable)]
    for name in unread:
        if name in ("C", "D", "E", "c", "d", "e"):  # a controller or a decoupler, and no matrix
            del variables[name]
        elif name not in controllers:
            variables.unread_models.append(name)


def _mark_steps(variables: Variables, script: Node, statements: list[Node]) -> None:
    periods = {name for name in variables if bare(name) in PERIOD}
    if not periods:
        return
    used: set[str] = set()
    sources: dict[str, set[str]] = {name: {name} for name in periods}
    for node in statements:
        call = called(node)
        if call and (call.text in _DISPLAYS or not call.parts):
            continue
        names = node.parts[-1].names()
        used |= names
        found = {period for name in names for period in sources.get(name, ())}
        for target in node.parts[:-1]:
            sources.setdefault(target.text, set()).update(found)
    for node in script.walk():
        if node.kind == "for":
            used |= node.parts[1].names()
    for name in periods & used - sources.get("A", sources.get("a", set())):
        variables[name] = Step(variables[name])
