"""What a finished search has shown. It is read off the graph, so no strategy can overstate it."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from itertools import islice

from morgan_search.model.admissible import Chart, Degrees, Family, format_tuple, minimal_lists
from morgan_search.search.engine import Search
from morgan_search.search.graph import Configuration, Node, Status

MAX_LISTED = 100_000
"""The most undecided families that are listed. All are counted."""


class Verdict(StrEnum):
    """The three answers to Morgan's problem."""

    DECOUPLABLE = "decouplable"
    NOT_DECOUPLABLE = "not_decouplable"
    UNDECIDED = "undecided"


@dataclass(frozen=True, slots=True)
class DecouplableFamily:
    """A family with its lists of relative degrees, and its feasible 𝓜_j if they were asked for."""

    indices: Family
    relative_degrees: tuple[Degrees, ...]
    configurations: tuple[Chart, ...] | None = None


@dataclass(frozen=True)
class Effort:
    """How much work a search took."""

    nodes_visited: int
    nodes_pruned: int
    families_pruned: int
    solver_calls: int


class Findings:
    """The decouplable and the undecided families. Making it settles the graph's inner nodes."""

    def __init__(self, search: Search) -> None:
        self._search, self._nodes = search, search.graph.nodes
        self._plain = not (search.goal.literal or search.goal.configurations)
        self._open: dict[Node, int] = {}
        self.families: list[DecouplableFamily] = []
        if search.structure.obstacle:
            self._nodes[()].update(status=Status.INFEASIBLE, reason=search.structure.obstacle)
            self._open[()] = 0
        else:
            self._settle(())
        self.undecided_count = self._open[()]
        pruned = [data for data in self._nodes.values() if data["status"] is Status.PRUNED]
        self.effort = Effort(
            len(self._nodes),
            len(pruned),
            sum(data["families"] for data in pruned),
            search.solver_calls,
        )

    def _settle(self, prefix: Family) -> None:
        data = self._nodes[prefix]
        if data["status"].ruled_out:
            self._open[prefix] = 0
            return
        if self._search.is_family(prefix):
            self._open[prefix] = int(not self._settle_family(prefix))
            return
        before, left = len(self.families), data["families"]
        for child in sorted(self._search.graph.succ[prefix]):
            below = self._nodes[child]
            if self._plain and below["kind"] == "family" and below["status"] is Status.FEASIBLE:
                self.families.append(DecouplableFamily(child, below["relative_degrees"]))
                self._open[child] = 0
            else:
                self._settle(child)
            left += self._open[child] - below["families"]
        self._open[prefix] = left
        if len(self.families) > before:
            data.update(status=Status.FEASIBLE, reason="a family below it is decouplable")
        elif not left:
            data.update(status=Status.INFEASIBLE, reason="every family below it fails")
        else:
            data.update(reason=f"{left:,} of the families below it are undecided")

    def _settle_family(self, family: Family) -> bool:
        """Record a family that is decouplable, and say whether all that was asked is known."""
        data, goal = self._nodes[family], self._search.goal
        below = {node.chart: self._nodes[node] for node in self._search.graph.succ[family]}
        feasible = sorted(chart for chart in below if below[chart]["status"] is Status.FEASIBLE)
        decided = sum(node["status"] is not Status.UNDECIDED for node in below.values())
        complete = decided == self._search.structure.charts.count()
        whole = data["status"] is Status.FEASIBLE and not goal.literal
        if whole or feasible:
            lists = {r for chart in feasible for r in below[chart]["relative_degrees"]}
            joined = tuple(sorted(lists)) if goal.degrees == "all" else minimal_lists(lists)
            degrees = data["relative_degrees"] if whole else joined
            charts = tuple(feasible) if goal.configurations else None
            self.families.append(DecouplableFamily(family, degrees, charts))
            if not whole:
                reason = f"its configuration {format_tuple(feasible[0])} is feasible"
                data.update(status=Status.FEASIBLE, reason=reason, relative_degrees=degrees)
            return complete
        if complete and not goal.literal:
            data.update(status=Status.INFEASIBLE, reason="every configuration fails")
            return True
        if complete:
            data.update(status=Status.UNDECIDED, reason="no literal configuration is feasible")
        return False

    def undecided(self) -> tuple[Family, ...]:
        """The first families of which something that was asked is not known."""
        return tuple(islice(self._undecided(()), MAX_LISTED))

    def _undecided(self, prefix: Family) -> Iterator[Family]:
        if not self._open.get(prefix, 1):
            return
        if self._search.is_family(prefix):
            yield prefix
            return
        for child in self._search.children(prefix):
            assert not isinstance(child, Configuration)
            yield from self._undecided(child)

    @property
    def verdict(self) -> Verdict:
        """Whether some family under consideration is decouplable."""
        if self.families:
            return Verdict.DECOUPLABLE
        if self.undecided_count or self._search.goal.literal:
            return Verdict.UNDECIDED
        return Verdict.NOT_DECOUPLABLE

    @property
    def reason(self) -> str | None:
        """The sentence behind a verdict other than decouplable."""
        search, total = self._search, self._search.count(())
        if self.verdict is not Verdict.NOT_DECOUPLABLE:
            return None if self.families else self.gap()
        if search.structure.obstacle:
            return search.structure.obstacle
        if (only := search.goal.family) is not None:
            failed = (self._nodes.get(only[:k]) for k in range(len(only), -1, -1))
            cause = next(data["reason"] for data in failed if data and data["status"].ruled_out)
            return f"The family {format_tuple(only)} cannot be decoupled: {cause}."
        if total == 1:
            return "The only admissible family cannot be decoupled."
        return f"None of the {total:,} admissible families can be decoupled."

    def gap(self) -> str:
        """Why something is undecided."""
        search = self._search
        unknown = (
            data["reason"]
            for node, data in self._nodes.items()
            if data["status"] is Status.UNDECIDED and search.was_asked(node)
            if data["kind"] in ("family", "configuration")
        )
        if search.goal.literal and not search.stopped:
            return (
                f"The literal reading of 𝓜_j finds {'only these' if self.families else 'nothing'}"
                ", which proves no more: it loses solutions that mix the inputs. "
                "Leave out --literal for a complete answer."
            )
        cause = search.stopped or next(unknown, "the strategy did not visit them")
        count = self.undecided_count
        return (
            f"{count:,} of {search.count(()):,} families {'is' if count == 1 else 'are'} "
            f"undecided: {cause}."
        )
