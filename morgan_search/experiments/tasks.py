"""One question about one plant, and the plain data that its answer becomes."""

import importlib
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from morgan_search.experiments.plants import Source
from morgan_search.experiments.user_code import UserCode
from morgan_search.files.load import load
from morgan_search.model.admissible import Charts, Family
from morgan_search.model.conditions import BlockStructure
from morgan_search.model.noise import clean
from morgan_search.model.plant import Plant
from morgan_search.model.structure import Structure
from morgan_search.questions.solving.compare import compare
from morgan_search.questions.solving.families import families
from morgan_search.questions.solving.solve import read_conditions, solve
from morgan_search.search.findings import Verdict
from morgan_search.search.graph import Status

if TYPE_CHECKING:
    from morgan_search.results.result import SearchResult

T = TypeVar("T")
Record = dict[str, Any]
"""A line of results.jsonl."""

MEASURES = ("seconds", "nodes_visited", "nodes_pruned", "families_pruned", "solver_calls")

_QUESTIONS: dict[str, Callable[..., "SearchResult"]] = {
    "solve": solve,
    "families": families,
    "compare": compare,
}


@dataclass(frozen=True)
class Variant:
    """A point of the grid: a question with all its keyword arguments."""

    question: str
    options: Mapping[str, Any]


@dataclass(frozen=True)
class Task:
    """A variant asked of a plant. Tasks and plants are numbered from 1."""

    number: int
    plant_number: int
    source: Source
    variant: Variant
    strategy: UserCode | None = None
    """The user's own, if that is what the variant names."""

    @property
    def time_limit(self) -> float:
        """The seconds that the question may take."""
        return float(self.variant.options["time_limit"])

    def perform(self) -> Record:
        """Ask the question, in this process."""
        return perform(self)

    def record(self, status: str, **found: Any) -> Record:
        """The task's line, with the same keys whether or not it has an answer."""
        return {
            "task": self.number,
            "plant": self.source.name,
            "plant_number": self.plant_number,
            "group": self.source.group,
            "source": self.source.origin,
            "question": self.variant.question,
            "options": dict(self.variant.options),
            "status": status,
            "verdict": "undecided",
            "reason": None,
            **dict.fromkeys(MEASURES),
            "answer": None,
            **found,
        }


def grouped(records: Iterable[T], key: Callable[[T], Any]) -> dict[Any, list[T]]:
    """The records under their keys, in order of first appearance."""
    groups: dict[Any, list[T]] = {}
    for record in records:
        groups.setdefault(key(record), []).append(record)
    return groups


@cache
def warm_up() -> None:
    """Load the libraries once in each process, so that no task's time includes that."""
    importlib.import_module("scipy.linalg")
    solve(([[0, 1], [0, 0]], [0, 1], [1, 0]))


def perform(task: Task) -> Record:
    """Ask the question, in this process."""
    plant, ask = task.source.build(), _QUESTIONS[task.variant.question]
    own = {"strategy": task.strategy.load()} if task.strategy else {}
    start = time.perf_counter()
    result = ask(plant, **{**task.variant.options, **own})
    seconds = round(time.perf_counter() - start, 5)
    return task.record(
        "done",
        verdict=result.verdict.value,
        reason=result.reason,
        seconds=seconds,
        **asdict(result.effort),
        answer=_answer(plant, result, task.variant.options),
    )


def _answer(plant: Plant, result: "SearchResult", options: Mapping[str, Any]) -> Record:
    """All that was shown about the plant. The gains are left out: the seed gives them again."""
    data, tolerance = result.to_dict(), options.get("tolerance")
    asked = plant if tolerance is None else clean(plant, tolerance)
    answer: Record = {
        "states": plant.n_states,
        "inputs": plant.n_inputs,
        "outputs": plant.n_outputs,
        "regular_feedback_suffices": _regular_feedback_suffices(asked, options),
        "ruled_out": [],
    }
    if options.get("integrators"):  # its graph and its family are those of the extended plant
        return answer | {k: data.get(k) for k in ("integrators", "fewest", "stable", "warnings")}
    answer["ruled_out"] = list(_ruled_out(result, ()))
    if answer["ruled_out"] and options.get("family"):  # the root stands for that family alone
        answer["ruled_out"] = [options["family"]]
    kept = ("controllability_indices", "admissible", "warnings", "undecided_count", "families")
    answer |= {k: data[k] for k in (*kept, "family", "relative_degrees", "stable") if k in data}
    if "families" in data:
        listed, cut = data["undecided"], data["undecided_count"] > len(data["undecided"])
        undecided = set(map(tuple, listed))
        for row in answer["families"]:
            beyond = cut and row["indices"] > listed[-1]
            row["complete"] = not beyond and tuple(row["indices"]) not in undecided
    elif result.verdict is not Verdict.UNDECIDED:  # also when no loop is stable
        nodes = result.graph.nodes.items()
        answer["feasible"] = sorted(
            node for node, d in nodes if d["kind"] == "family" and d["status"] is Status.FEASIBLE
        )
    if options.get("literal"):
        charts = Charts(result.controllability_indices, plant.n_outputs).count()
        answer["literal_fails"] = not options.get("family") and _fails(result, (), charts)
    return answer


def _regular_feedback_suffices(plant: Plant, options: Mapping[str, Any]) -> bool:
    groups, reject = options.get("groups"), options.get("reject", False)
    plant = load(plant, feedforward=options.get("feedforward"))
    conditions, structure = read_conditions(plant, groups, reject, None), Structure(plant)
    asked = structure if conditions.plain else BlockStructure(structure, conditions)
    return asked.regular_feedback_suffices


def _ruled_out(result: "SearchResult", prefix: Family) -> Iterator[Family]:
    """The shortest prefixes, and the families, that have no solution."""
    data = result.graph.nodes[prefix]
    if data["status"].ruled_out:
        yield prefix
    elif data["kind"] != "family":
        for child in sorted(result.graph.succ[prefix]):
            yield from _ruled_out(result, child)


def _fails(result: "SearchResult", node: Any, charts: int) -> bool:
    """Whether every configuration below a node was refuted, none being left for lack of time."""
    nodes, children = result.graph.nodes, result.graph.succ[node]
    if nodes[node]["status"] is not Status.UNDECIDED or not children:
        return bool(nodes[node]["status"].ruled_out)
    expected = charts if nodes[node]["kind"] == "family" else nodes[node]["families"]
    return bool(
        sum(nodes[child]["families"] for child in children) == expected
        and all(_fails(result, child, charts) for child in children)
    )
