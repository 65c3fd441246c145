"""What a script uses its variables for: which are models, and which only have a model's names."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, takewhile
from typing import Any, NamedTuple

import numpy as np

from morgan_search.files.mscript.effects import called
from morgan_search.files.mscript.expressions import Node
from morgan_search.files.mscript.functions import FUNCTIONS
from morgan_search.files.mscript.model_functions import MODEL_FUNCTIONS
from morgan_search.files.mscript.uses import SYNTHESES, plants_and_controllers, unpacked
from morgan_search.files.mscript.workspace import Handle
from morgan_search.files.names import PERIOD, bare, suggests_other
from morgan_search.files.variables import COMPUTED, DESCRIPTIONS, Origin, Step, System, Variables
from morgan_search.model.entries import Unreadable
from morgan_search.model.transfer import TransferFunction

REUSED = "ABCDEabcde"
"""The names of matrices that scripts also give to controllers, eigenvalues and the like."""

Studied = dict[str, tuple[str, Any]]
"""For each variable, the first line that designs for it or simulates it, and its value there."""

_ANALYSES = {
    *("eig", "eigs", "pole", "lqr", "dlqr", "lqe", "dlqe", "lqi", "lqry", "lqrd", "care", "dare"),
    *("damp", "tzero", "sdpvar", "lmivar"),
}
_MOST_NOTES = 5
_DISPLAYS = {"disp", "display", "fprintf", "printf"}
_DERIVING = {"expm", *MODEL_FUNCTIONS} - {"ss", "dss", "ssdata", "set"}
_STATING = {"end", *FUNCTIONS} - _DERIVING
"""The functions with which a script writes a model out, as opposed to deriving one."""

_MAKING = ("ss", "dss", "tf", "zpk", "filt")
_KEEPING = (
    *("c2d", "d2c", "d2d", "pade", "minreal", "sminreal", "balreal", "balred", "modred", "canon"),
    *("ss2ss", "absorbDelay", "series", "parallel", "append", "blkdiag", "connect", "inv", "exp"),
)
"""The functions that give a model, and those that do if they are given one."""


def origin_of(
    node: Node,
    variables: Mapping[str, Any],
    origins: Mapping[str, Origin],
    processed: bool = False,
    notes: Iterable[str] = (),
) -> Origin:
    """The origin of what this piece of script computes."""
    names = node.names()
    inputs = names & variables.keys()
    earlier = [origins[name] for name in sorted(inputs) if name in origins]
    calls = names - inputs - _STATING or any(isinstance(variables[k], Handle) for k in inputs)
    return Origin(
        frozenset(inputs).union(*(origin.sources for origin in earlier)),
        processed or bool(calls) or any(origin.processed for origin in earlier),
        frozenset(names - inputs).union(*(origin.calls for origin in earlier)),
        tuple(dict.fromkeys(chain(*(origin.notes for origin in earlier), notes)))[:_MOST_NOTES],
    )


def note_changes(
    origins: dict[str, Origin], variables: Mapping[str, Any], studied: Studied
) -> None:
    """Warn of each variable that has changed since the script designed for it or simulated it."""
    for name, (line, before) in studied.items():
        if name in origins and _differs(before, variables.get(name, before)):
            note = (
                f"The script changes {name} after line {line} has used it. Its last value is read."
            )
            origins[name] = origins[name]._replace(notes=(*origins[name].notes, note))


def _differs(before: Any, after: Any) -> bool:
    if isinstance(before, System) and isinstance(after, System):
        keys = {*before, *after} - {*DESCRIPTIONS}
        return any(_differs(before.get(key), after.get(key)) for key in keys)
    if isinstance(before, np.ndarray) and isinstance(after, np.ndarray):
        return not np.array_equal(before, after)
    return before is not after


class Overwrite(NamedTuple):
    """A statement that gave one of `REUSED` a value that is no matrix."""

    before: Any
    statement: Node
    after: Any


def settle_roles(
    variables: Variables, scripts: Sequence[Node], overwrites: Mapping[str, list[Overwrite]]
) -> None:
    """Undo the D of `[V, D] = eig(A)` and the like, and mark the `dt` of `t = 0:dt:10` a `Step`."""
    own = (part for script in scripts for part in script.parts if part.kind != "function")
    script = Node("block", "", "", tuple(own))
    statements = [node for node in script.walk() if node.kind in ("assign", "expression")]
    kinds = _Kinds(variables, [node for node in statements if node.kind == "assign"])
    for name, history in overwrites.items():
        _restore(variables, name, history, kinds)
    unread = (k for k in kinds.models if isinstance(variables.get(k), Unreadable))
    variables.unread_models = [name for name in unread if name not in kinds.controllers]
    sources = variables.origins.get("ans", Origin()).sources - {"ans"}
    if not isinstance(variables.get("ans"), System) or any(
        isinstance(variables.get(name), System) and not _is_variable(variables[name])
        for name in sources
    ):
        variables.pop("ans", None)
    for name in [name for name, value in variables.items() if name == "~" or _is_variable(value)]:
        del variables[name]
    variables.plants, variables.controllers = plants_and_controllers(statements)
    _mark_steps(variables, script, statements)
    _note_closed_loops(variables.origins, statements)


def _note_closed_loops(origins: dict[str, Origin], statements: list[Node]) -> None:
    """Warn of `A = A - B*K` and `A = [A B; …]`, after which A is no longer the plant's."""
    for node in (n for n in statements if n.kind == "assign" and n.parts[-1].kind != "name"):
        name = node.parts[0].text
        pair = {name, name.replace("A", "B", 1)}
        if len(pair & node.parts[-1].names()) == 2 and name in origins and not origins[name].notes:
            doubt = f"Line {node.line} may close a loop or add states in {name}."
            origins[name] = origins[name]._replace(notes=(f"{doubt} Its last value is read.",))


def _is_variable(value: Any) -> bool:
    """Whether this is the s of `s = tf('s')`, or its z."""
    rows = getattr(value.get(COMPUTED), "rows", None) if isinstance(value, System) else None
    return rows == ((TransferFunction.ratio([1, 0]),),)


class _Kinds:
    """Which variables hold models and controllers, judged from the text if they are not known."""

    def __init__(self, variables: Variables, assignments: list[Node]) -> None:
        self.variables = set(variables)
        self.models = {k: None for k, value in variables.items() if isinstance(value, System)}
        self.controllers: set[str] = set()
        for node in assignments:
            target, source = node.parts[0], node.parts[-1]
            if all(step.kind == "call" for step in target.parts):
                if self.is_controller(source):
                    self.controllers.add(target.text)
                elif len(node.parts) == 2 and self.is_model(source):
                    self.models[target.text] = None

    def is_controller(self, node: Node) -> bool:
        return bool(node.names() & (SYNTHESES - self.variables | self.controllers))

    def is_model(self, node: Node) -> bool:
        if node.kind == "name" and node.text in self.variables:
            is_whole = all(step.kind == "call" for step in node.parts)
            return is_whole and node.text in self.models and node.text not in REUSED
        if node.kind == "name" and node.text not in _KEEPING:
            return node.text in _MAKING
        return node.kind != "cell" and any(map(self.is_model, node.parts))

    def gives_no_matrix(self, statement: Node, name: str) -> bool:
        """Whether what a statement puts in this variable is surely no matrix of the plant."""
        assignments = (node for node in statement.walk() if node.kind == "assign")
        sources = [n.parts[-1] for n in assignments if name in (t.text for t in n.parts[:-1])]
        if (model := unpacked(statement)) in self.models:
            return model in self.controllers or suggests_other(model)
        if name in "ABab":
            return bool(sources) and all(map(self.is_controller, sources))
        if not sources:
            return (called(statement) or statement).text in ("variable", "variables")  # of CVX
        return all(
            s.text in _ANALYSES or self.is_controller(s) or self.is_model(s) for s in sources
        )


def _restore(variables: Variables, name: str, history: list[Overwrite], kinds: _Kinds) -> None:
    """Give a variable the value that it had before the script used its name for something else."""
    undone = list(takewhile(lambda o: kinds.gives_no_matrix(o.statement, name), reversed(history)))
    if not undone or name not in variables:
        return
    before, statement, _ = undone[-1]
    if before is not None:
        variables[name] = before
        variables.origins.pop(name, None)
        if name in "Aa" or not any(isinstance(value, System) for value in variables.values()):
            variables.notes.append(
                f"Line {statement.line} uses the name {name} for something else, so {name} is "
                "read as it was before."
            )
    elif not isinstance(variables[name], System):
        del variables[name]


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
