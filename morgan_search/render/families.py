"""The table of decouplable families."""

from collections.abc import Sequence

from morgan_search.model.admissible import format_tuple
from morgan_search.render.document import Block, Paragraph, Table
from morgan_search.render.notation import counted
from morgan_search.search.findings import DecouplableFamily

MOST_ROWS = 60
"""Longer tables are cut for a person. JSON and CSV have every row."""


def format_tuples(lists: Sequence[Sequence[int]]) -> str:
    """Several families, charts or lists of degrees."""
    return " ".join(map(format_tuple, lists))


def left_out(count: int) -> list[Block]:
    """The note under a table of so many rows."""
    more = f"… and {counted(count - MOST_ROWS, 'more row')}: --json or --output has all."
    return [Paragraph(more)] if count > MOST_ROWS else []


def family_table(families: Sequence[DecouplableFamily], most: int | None = None) -> Table:
    """One row for each of the first families."""
    headers = ["Family", "Relative degrees"]
    headers += ["Configurations"] * any(f.configurations is not None for f in families)
    rows = [
        (
            format_tuple(f.indices),
            format_tuples(f.relative_degrees),
            format_tuples(f.configurations or ()),
        )
        for f in families[:most]
    ]
    return Table("", headers, [row[: len(headers)] for row in rows])
