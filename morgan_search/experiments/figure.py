"""The figure of a run: what the plants are, and how each variant fared on them."""

from collections.abc import Mapping, Sequence
from typing import Any

from morgan_search.experiments.census import KINDS, census
from morgan_search.experiments.tables import OUTCOMES, Row, by_variant, totals
from morgan_search.experiments.tasks import Record
from morgan_search.files.text import FilePath
from morgan_search.pictures.figures import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    drawing,
    shortened,
)

_MOST_ROWS, _MOST_LETTERS, _ROW_INCHES, _MARGIN_INCHES = 40, 60, 0.24, 1.3

_KIND_WORDS = ("regular feedback suffices", "singular feedback needed", "not decouplable")
_KINDS = dict(zip(KINDS, (BLUE, ORANGE, RED, GREY), strict=True))
_OUTCOMES = dict(zip(OUTCOMES, (GREEN, RED, GREY, PURPLE), strict=True))


def draw_run(title: str, records: Sequence[Record], path: FilePath) -> None:
    """Draw the census above, and the verdicts, times and visits of each variant below."""
    *groups, everything = census(records)
    variants = by_variant(records)
    kinds = groups[:_MOST_ROWS] + [everything] * (len(groups) > 1)
    shown = dict(list(variants.items())[:_MOST_ROWS])
    heights = [len(rows) * _ROW_INCHES + _MARGIN_INCHES for rows in (kinds, shown)]
    with drawing(11, sum(heights) + 0.3, path) as figure:
        figure.suptitle(shortened(title, 110), weight="bold", size=11)
        upper, lower = figure.subfigures(2, height_ratios=heights)
        axes = upper.subplots()
        _shares(axes, [row["group"] for row in kinds], kinds, _KINDS)
        axes.set_xlabel(f"Share of the plants{_cut(len(groups), 'groups')}")
        words = [*_KIND_WORDS, "undecided"]
        upper.legend(axes.containers, words, loc="outside lower center", ncols=4, frameon=False)

        verdicts, times, visits = lower.subplots(1, 3, sharey=True)
        _shares(verdicts, list(shown), [totals(part) for part in shown.values()], _OUTCOMES)
        verdicts.set_xlabel(f"Share of the tasks{_cut(len(variants), 'variants')}")
        words = [name.replace("_", " ") for name in OUTCOMES]
        lower.legend(verdicts.containers, words, loc="outside lower center", ncols=4, frameon=False)
        for panel, key, name in ((times, "seconds", "Seconds"), (visits, "nodes_visited", "Nodes")):
            done = ([r[key] for r in part if r["status"] == "done"] for part in shown.values())
            _spreads(panel, list(done))
            panel.set_xlabel(f"{name}: median, quartiles and range")


def _cut(count: int, what: str) -> str:
    return f" (the first {_MOST_ROWS} of {count:,} {what})" * (count > _MOST_ROWS)


def _shares(axes: Any, names: list[str], rows: Sequence[Row], colours: Mapping[str, str]) -> None:
    """One stacked bar for each row, with the counts that fit."""
    places, left = range(len(rows)), [0.0] * len(rows)
    for key, colour in colours.items():
        shares = [row[key] / sum(row[k] for k in colours) for row in rows]
        bars = axes.barh(places, shares, 0.75, left, color=colour)
        pairs = zip(rows, shares, strict=True)
        counts = [
            f"{row[key]:,}" if share > 0.02 * len(str(row[key])) else "" for row, share in pairs
        ]
        ink = "white" if colour == BLUE else "black"
        axes.bar_label(bars, counts, label_type="center", size=8, color=ink)
        left = [start + share for start, share in zip(left, shares, strict=True)]
    axes.set_yticks(places, [shortened(name, _MOST_LETTERS) for name in names])
    axes.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(lambda share, _: f"{share:.0%}")


def _spreads(axes: Any, samples: Sequence[Sequence[float]]) -> None:
    """The median, quartiles and range of each sample, on a logarithmic axis."""
    import numpy as np
    from matplotlib.ticker import NullFormatter

    everything = [value for sample in samples for value in sample if value > 0] or [1]
    for y, sample in enumerate(samples):
        if sample:
            least, low, middle, high, most = np.percentile(sample, (0, 25, 50, 75, 100))
            axes.hlines([y, y], [least, low], [most, high], BLUE, linewidths=(0.8, 4))
            axes.plot(middle, y, "o", color=BLUE, markerfacecolor="white", markersize=5)
    axes.set_xscale("log")
    # Whole decades, so that the axis has labels however close the values are.
    low, high = np.floor(np.log10(min(everything))), np.floor(np.log10(max(everything))) + 1
    axes.set_xlim(0.8 * 10**low, 1.2 * 10**high)
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(axis="x", color="#e5e5e5")
    axes.set_axisbelow(True)
