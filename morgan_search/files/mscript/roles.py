"""Variables that are named like a part of the model, but that a script uses for something else."""

from morgan_search.files.mscript.effects import assigned, called
from morgan_search.files.mscript.expressions import Node
from morgan_search.files.names import PERIOD, bare
from morgan_search.files.variables import Step, Variables
from morgan_search.model.entries import Unreadable

_ANALYSES = {"eig", "eigs", "pole", "lqr", "dlqr", "lqe", "dlqe", "lqi", "lqry", "care", "dare"}
_DISPLAYS = {"disp", "display", "fprintf", "printf"}


def settle_roles(variables: Variables, script: Node) -> None:
    """Drop the D of `[V, D] = eig(A)` and the like, and mark the `dt` of `t = 0:dt:10` a `Step`."""
    statements = [node for node in script.walk() if node.kind in ("assign", "expression")]
    assignments = [node for node in statements if node.kind == "assign"]
    analyses = [node for node in assignments if node.parts[-1].text in _ANALYSES]
    for name in "DEde":
        count = sum(target.text == name for target in assigned(script))
        results = sum(target.text == name for node in analyses for target in node.parts[:-1])
        if 0 < results == count and isinstance(variables.get(name), Unreadable):
            del variables[name]
    models = (node.parts[0].text for node in assignments if node.parts[-1].text in ("ss", "dss"))
    for name in dict.fromkeys(models):
        if isinstance(value := variables.get(name), Unreadable):
            variables.notes.append(f"The model {name} cannot be read ({value.reason}).")
    _mark_steps(variables, script, statements)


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
        names = {part.text for part in node.parts[-1].walk() if part.kind == "name"}
        used |= names
        found = {period for name in names for period in sources.get(name, ())}
        for target in node.parts[:-1]:
            sources.setdefault(target.text, set()).update(found)
    for node in script.walk():
        if node.kind == "for":
            used |= {part.text for part in node.parts[1].walk() if part.kind == "name"}
    for name in periods & used - sources.get("A", sources.get("a", set())):
        variables[name] = Step(variables[name])
