"""What a result says to a person: paragraphs and tables, for a terminal or a notebook."""

import html
import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from rich.console import Console


class Paragraph(NamedTuple):
    """Plain text. `style` is a rich style, such as `bold green`."""

    text: str
    style: str = ""


class Table(NamedTuple):
    """Rows of plain text. One without headers is a matrix, and is aligned to the right."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


Block = Paragraph | Table

HEADING = "bold underline"
"""The style of a paragraph that starts a section."""


def show(blocks: Sequence[Block], console: "Console") -> None:
    """Print to a console. Everything is `Text`, so that no name is ever read as markup."""
    from rich import box, table
    from rich.text import Text

    for k, block in enumerate(blocks):
        if k and Table in (type(block), type(blocks[k - 1])):
            console.print()
        if isinstance(block, Paragraph):
            console.print(Text(block.text, block.style), soft_wrap=True)
            continue
        if block.title:
            console.print(Text(block.title, "bold"), soft_wrap=True)
        headed = bool(block.headers)
        grid = table.Table(box=box.SIMPLE_HEAD if headed else None, show_header=headed)
        grid.show_edge = False
        for header in block.headers or [""] * len(block.rows[0]):
            grid.add_column(Text(header), justify="left" if headed else "right", overflow="fold")
        for row in block.rows:
            grid.add_row(*map(Text, row))
        console.print(grid)


def as_text(blocks: Sequence[Block]) -> str:
    """The blocks without colour, 100 characters wide."""
    from rich.console import Console

    file = io.StringIO()
    show(blocks, Console(file=file, width=100, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in file.getvalue().splitlines())


def as_html(blocks: Sequence[Block]) -> str:
    """The blocks for a notebook."""

    def tag(name: str, text: str) -> str:
        # MathJax would read the dollars in a name, even as entities, if they shared a text node.
        return f"<{name}>{html.escape(text).replace('$', '<span>$</span>')}</{name}>"

    parts = []
    for block in blocks:
        if isinstance(block, Paragraph):
            parts.append(f"<p>{tag('b' if 'bold' in block.style else 'span', block.text)}</p>")
            continue
        rows = ["".join(tag("th", header) for header in block.headers)]
        rows += ["".join(tag("td", cell) for cell in row) for row in block.rows]
        body = "".join(f"<tr>{row}</tr>" for row in rows if row)
        parts.append(f"<table>{tag('caption', block.title)}{body}</table>")
    return "\n".join(parts)
