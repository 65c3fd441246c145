"""The result of `run`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from morgan_search.experiments import tables
from morgan_search.experiments.census import census, census_by_shape
from morgan_search.experiments.claims import Contradiction
from morgan_search.experiments.folder import FORMAT, RESULTS
from morgan_search.experiments.tables import Row
from morgan_search.experiments.tasks import Record
from morgan_search.files.text import one_line
from morgan_search.render.document import Block, Paragraph, Table
from morgan_search.render.families import MOST_ROWS
from morgan_search.render.notation import counted
from morgan_search.results.printable import Printable

_MOST_NAMED = 10
_HEADERS = {
    "decouplable": "Yes",
    "not_decouplable": "No",
    "undecided": "Undecided",
    "median_seconds": "Median s",
    "mean_nodes_visited": "Mean nodes",
    "mean_solver_calls": "Mean calls",
    "none": "None suffice",
}


@dataclass(frozen=True, repr=False, kw_only=True)
class RunResult(Printable):
    """A finished experiment. Its folder holds the same data."""

    title: str
    folder: Path
    records: tuple[Record, ...]
    """The lines of results.jsonl, in the order of the tasks."""
    resumed: int
    """How many of them were already in the folder."""
    contradictions: tuple[Contradiction, ...]
    figure: Path | None
    notes: tuple[str, ...]
    """The warnings that are not about one task."""

    @property
    def failures(self) -> tuple[Record, ...]:
        """The tasks that crashed, overran or were refused."""
        return tuple(record for record in self.records if record["status"] != "done")

    @property
    def summary(self) -> list[Row]:
        """The rows of summary.csv."""
        return tables.summary(self.records)

    @property
    def census(self) -> list[Row]:
        """The rows of census.csv."""
        return census(self.records)

    @property
    def census_by_shape(self) -> list[Row]:
        """The rows of census_by_shape.csv."""
        return census_by_shape(self.records)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes, and the first failures."""
        failures = [
            f"Task {r['task']} ({r['question']} of {r['plant']}) is recorded as {r['status']}: "
            + one_line(r["reason"].partition("\n")[0])
            for r in self.failures
        ]
        return (*self.notes, *_first(failures, f"{RESULTS} has them all"))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        return {
            "format": FORMAT,
            "title": self.title,
            "output": str(self.folder),
            "figure": self.figure and str(self.figure),
            "tasks": len(self.records),
            "resumed": self.resumed,
            "failed": [record["task"] for record in self.failures],
            "contradictions": [found._asdict() for found in self.contradictions],
            "warnings": list(self.warnings),
            "summary": self.summary,
            "census": self.census,
            "census_by_shape": self.census_by_shape,
        }

    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""
        variants = [
            {"variant": name, **tables.totals(part)}
            for name, part in tables.by_variant(self.records).items()
        ]
        effort = ("median_seconds", "mean_nodes_visited", "mean_solver_calls")
        groups, count = self.census, counted(len(self.records), "task")
        counts = [key for key in groups[0] if key.startswith("integrators_")]
        fixed_poles = [key for key in groups[0] if "stab" in key or "movable" in key]
        kinds = [key for key in groups[0] if key not in counts + fixed_poles]
        messages = _first([found.message for found in self.contradictions], "--json has them all")
        verdict = Paragraph("No two answers contradict each other.", "bold green")
        if self.contradictions:
            found = counted(len(self.contradictions), "contradiction")
            verdict = Paragraph(f"The run has failed, with {found}.", "bold red")
        return [
            Paragraph(f"{self.title}: {count} in {one_line(self.folder)}.", "bold"),
            Paragraph(f"{self.resumed:,} were already there, and {len(self.failures):,} failed."),
            *_table(variants, ("variant", *tables.OUTCOMES, *effort)),
            *_table(groups, kinds),
            *(_table(groups, ["group", *counts], "The fewest integrators") if counts else ()),
            *(
                _table(self.census_by_shape, ["shape", "plants", *fixed_poles])
                if fixed_poles
                else ()
            ),
            *(Paragraph(f"CONTRADICTION: {message}", "red") for message in messages),
            verdict,
        ]


def _first(sentences: list[str], where: str) -> list[str]:
    more = len(sentences) - _MOST_NAMED
    return sentences[:_MOST_NAMED] + [f"There are {more:,} more like these: {where}."] * (more > 0)


def _table(rows: Sequence[Row], keys: Sequence[str], title: str = "") -> list[Block]:
    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        return f"{value:,}" if isinstance(value, int) else value or ""

    names = (key.removeprefix("integrators_") for key in keys)
    headers = [_HEADERS.get(name, name.replace("_", " ").capitalize()) for name in names]
    table = Table(title, headers, [[cell(row[key]) for key in keys] for row in rows[:MOST_ROWS]])
    more = Paragraph(f"… and {counted(len(rows) - MOST_ROWS, 'more row')}: the folder has all.")
    return [table, more] if len(rows) > MOST_ROWS else [table]
