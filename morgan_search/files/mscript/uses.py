"""What a script goes on to do with its models, judged from its text."""

from collections.abc import Iterable, Iterator

from morgan_search.files.mscript.expressions import Node

SYNTHESES = {
    *("pid", "pidstd", "pid2", "pidtune", "lqg", "lqgreg", "lqgtrack", "reg", "estim", "kalman"),
    *("hinfsyn", "h2syn", "mixsyn", "ncfsyn", "loopsyn", "musyn", "dksyn", "looptune", "mpc"),
}
"""The functions that give a controller."""

_DESIGNS = SYNTHESES | {
    *("lqr", "dlqr", "lqi", "lqry", "lqrd", "lqe", "dlqe", "place", "acker", "care", "dare"),
    *("icare", "idare", "augw", "ctrb", "obsv", "rga", "loopsens", "setmpcsignals"),
}
"""The functions whose first argument is a plant, or its A."""

_STUDIES = _DESIGNS | {"step", "impulse", "initial", "lsim", "bode", "sigma", "feedback"}
_CONVERSIONS = {"ss", "c2d", "minreal", "balreal", "balred"}


def _calls(statement: Node, functions: Iterable[str]) -> Iterator[tuple[Node, ...]]:
    """The arguments of each call of one of these."""
    for node in statement.walk():
        if node.kind == "name" and node.text in functions and node.parts:
            yield node.parts[0].parts


def studied(statement: Node) -> set[str] | None:
    """The variables that a statement designs for or simulates. Simulink may take any: None."""
    if any(_calls(statement, ["sim"])):
        return None
    calls = _calls(statement, _STUDIES)
    return {name for arguments in calls for part in arguments for name in part.names()}


def plants_and_controllers(statements: Iterable[Node]) -> tuple[set[str], set[str]]:
    """The variables that are used as a plant, and those that are used as a controller."""
    plants: set[str] = set()
    controllers: set[str] = set()
    for statement in statements:
        for arguments in _calls(statement, _DESIGNS):
            plants.update(*(first.names() for first in arguments[:1]))
        for arguments in filter(None, _calls(statement, ["feedback"])):
            first, *others = _factors(arguments[0])
            plants |= first.names()
            controllers.update(*(other.names() for other in (*others, *arguments[1:2])))
    return plants, controllers - plants


def _factors(node: Node) -> list[Node]:
    """Of a product, from the output to the input: the plant stands before its controller."""
    if node.kind == "name" and node.text == "series" and node.parts and node.parts[0].parts:
        return list(node.parts[0].parts[1::-1])
    if node.kind == "chain" and all(step.text == "*" for step in node.parts[1:]):
        return [node.parts[0], *(factor for step in node.parts[1:] for factor in step.parts)]
    return [node]


def unpacked(statement: Node) -> str:
    """The K of `[A, B, C, D] = ssdata(K)` or of `A = K.A`, if the statement is such a one."""
    source = statement.parts[-1] if statement.kind == "assign" else statement
    if source.kind != "name" or len(source.parts) != 1:
        return ""
    [step] = source.parts
    if source.text == "ssdata":
        while step.parts and step.parts[0].text in _CONVERSIONS and step.parts[0].parts:
            step = step.parts[0].parts[0]
        return step.parts[0].text if step.parts and step.parts[0].kind == "name" else ""
    return source.text if step.kind == "field" and step.text.upper() in tuple("ABCD") else ""
