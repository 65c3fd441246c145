"""The search graph drawn as a tree, with a reason beside each node."""

import textwrap
from collections import Counter
from typing import Any

from morgan_search.files.text import FilePath
from morgan_search.model.admissible import AdmissibleFamilies, format_tuple
from morgan_search.pictures.figures import GREEN, GREY, ORANGE, RED, drawing
from morgan_search.pictures.graph_outline import Outline, Row
from morgan_search.render.families import format_tuples
from morgan_search.render.notation import counted
from morgan_search.results.result import SearchResult
from morgan_search.results.solve import SolveResult
from morgan_search.search.graph import Configuration, Node, Status, label_in

_LOOKS = {  # the sign serves readers without colour
    Status.FEASIBLE: (GREEN, "✓", "feasible"),
    Status.INFEASIBLE: (RED, "✗", "infeasible"),
    Status.PRUNED: (ORANGE, "✂", "pruned: the prefix rules out all its families"),
    Status.UNDECIDED: (GREY, "?", "undecided or not visited"),
}
_KEY = (
    "A prefix such as (1,…) stands for all the families that begin so, and M= is a configuration. "
    "The search raises relative degrees only where lower ones leave N_α singular. An output of "
    "relative degree r is zero in each column of N̂(s) whose index in the family is below r."
)
_FOLDED = " + marks a row whose nodes are folded; a .graphml or .json file has them all."

# Lengths are in inches.
_LINE, _GAP, _INDENT, _LETTER, _BAR, _TEXT = 0.16, 0.13, 0.28, 0.072, 1.1, 6.3
_TEXT_LETTERS = 96


def draw_graph(result: SearchResult, path: FilePath) -> None:
    """Draw one row for each node: its name, what became of its families, and why."""
    outline = Outline(result.graph)
    rows = list(outline.rows())
    names = [_name(result, row) for row in rows]
    texts = [
        textwrap.wrap(_story(result, outline, row), _TEXT_LETTERS, max_lines=3) for row in rows
    ]
    ends = (row.depth * _INDENT + len(n) * _LETTER for row, n in zip(rows, names, strict=True))
    bar = max(1.0, *ends) + 0.35
    text = bar + _BAR + 0.25 + _LETTER * max(8, len(f"{rows[0].tally.total():,}"))
    width = text + _TEXT
    letters = int(width / _LETTER)
    heading = textwrap.wrap(_heading(result), letters, max_lines=3)
    key = textwrap.wrap(_KEY + _FOLDED * any(row.folded for row in rows), letters + 15)
    top = len(heading) * _LINE + 0.55
    bottom = top + sum(len(lines) * _LINE + _GAP for lines in texts)
    height = bottom + len(key) * _LINE + 0.4

    with drawing(width + 0.3, height + 0.1, path) as figure:
        figure.set_layout_engine("none")
        axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.15, width + 0.15), ylim=(height, -0.1))
        axes.set_axis_off()
        axes.text(0, 0, "\n".join(heading), va="top", size=10)
        for x, title in ((0, "Node"), (bar, "Its families"), (text, "Why")):
            axes.text(x, top - 0.3, title, va="center", weight="bold")
        y, latest = top, {}
        for row, name, lines in zip(rows, names, texts, strict=True):
            x, latest[row.depth] = row.depth * _INDENT, y
            if row.depth:
                stem = x - _INDENT + 0.08
                axes.plot([stem, stem, x], [latest[row.depth - 1], y, y], color="#555555", lw=0.8)
            colour = _LOOKS[_status(result, row)][0]
            box = {"boxstyle": "round,pad=0.28", "fc": _pale(colour), "ec": colour, "lw": 1.3}
            axes.text(x, y, name, va="center", bbox=box)
            _draw_tally(axes, row.tally, bar, y)
            for k, line in enumerate(lines):
                axes.text(text, y + 0.045 + k * _LINE, line)
            y += len(lines) * _LINE + _GAP
        _draw_legend(axes, bottom - 0.05)
        axes.text(0, bottom + 0.3, "\n".join(key), va="top", size=8, color="#444444")


def _draw_tally(axes: Any, tally: Counter[Status], x: float, y: float) -> None:
    if not tally:
        return
    axes.text(x + _BAR + 0.08, y, f"{tally.total():,}", va="center")
    least = 0.02  # a single solution among millions must still show
    for status in filter(tally.get, Status):
        size = least + (_BAR - least * len(tally)) * (tally[status] / tally.total())
        axes.barh(y, size, 0.13, x, color=_LOOKS[status][0])
        x += size


def _draw_legend(axes: Any, y: float) -> None:
    from matplotlib.patches import Patch

    patches = [Patch(color=c, label=f"{sign} {words}") for c, sign, words in _LOOKS.values()]
    place = {"loc": "upper left", "bbox_to_anchor": (0, y), "bbox_transform": axes.transData}
    axes.legend(handles=patches, ncols=len(patches), frameon=False, borderaxespad=0, **place)


def _pale(colour: str) -> tuple[float, ...]:
    return tuple(0.72 + 0.28 * part / 255 for part in bytes.fromhex(colour[1:]))


def _heading(result: SearchResult) -> str:
    name = result.plant.name[:100] or "Plant"
    return (
        f"{name}: {result.verdict.replace('_', ' ')}. Controllability indices "
        f"{format_tuple(result.controllability_indices)}; "
        f"{counted(result.admissible, 'admissible family', 'admissible families')}; "
        f"{counted(len(result.graph), 'node')} visited."
    )


def _status(result: SearchResult, row: Row) -> Status:
    present = {result.graph.nodes[node]["status"] for node in row.nodes}
    order = (Status.FEASIBLE, Status.UNDECIDED, Status.INFEASIBLE, Status.PRUNED)
    return next((status for status in order if status in present), Status.UNDECIDED)


def _name(result: SearchResult, row: Row) -> str:
    def short(node: Node) -> str:
        if isinstance(node, Configuration):
            return f"M={format_tuple(node.chart)}"
        return label_in(result.graph, node)

    name = short(row.nodes[0]) if row.nodes else "others"
    if len(row.nodes) > 1:  # configurations are too long to name both ends
        name += f" to {short(row.nodes[-1])}" if row.tally else f" and {len(row.nodes) - 1:,} more"
    return f"{_LOOKS[_status(result, row)][1]} {name}{' +' * row.folded}"


def _story(result: SearchResult, outline: Outline, row: Row) -> str:
    """Why the row has its status."""
    if not row.nodes:
        return "not visited"
    nodes = result.graph.nodes
    data = nodes[row.nodes[0]]
    if len(row.nodes) == 1 and "relative_degrees" in data:
        lists = data["relative_degrees"]
        more = f" and {len(lists) - 4:,} more" * (len(lists) > 4)
        return f"at relative degrees {format_tuples(lists[:4])}{more}, {data['reason']}"
    if not row.tally:  # configurations
        return _commonest(Counter(nodes[node]["reason"] for node in row.nodes))
    words = []
    if len(row.tally) > 1 or Status.FEASIBLE in row.tally:
        words.append(", ".join(f"{row.tally[s]:,} {s}" for s in filter(row.tally.get, Status)))
    failures = Counter[str]()
    if row.folded or not any(result.graph.succ[node] for node in row.nodes) or not words:
        for leaf in outline.leaves(row.nodes):
            if nodes[leaf]["status"] is not Status.FEASIBLE:
                failures[nodes[leaf]["reason"]] += nodes[leaf]["families"]
    if failures:
        words.append(_commonest(failures))
    return ": ".join(words) + _span(result, row)


def _commonest(reasons: Counter[str]) -> str:
    [(reason, _)] = reasons.most_common(1)
    return reason if len(reasons) == 1 else f"{reason} (the commonest of {len(reasons)} reasons)"


def _span(result: SearchResult, row: Row) -> str:
    """The families that pruned prefixes stand for, which have no nodes of their own."""
    first, last = row.nodes[0], row.nodes[-1]
    if set(row.tally) != {Status.PRUNED} or row.folded or result.graph.succ[first]:
        return ""
    if isinstance(result, SolveResult) and result.conditions and result.conditions.reject:
        return ""  # its families are not those of the plant alone
    assert not isinstance(first, Configuration) and not isinstance(last, Configuration)
    families = AdmissibleFamilies(result.controllability_indices, result.plant.n_outputs)
    if families.count() != result.graph.nodes[()]["families"]:  # only one was asked for
        return ""
    while children := families.children(last):
        last = children[-1]
    first = next(families.below(first))
    return f". That rules out {format_tuple(first)}" + f" to {format_tuple(last)}" * (last != first)
