"""What a result says to a person: paragraphs and tables, for a terminal or a notebook."""

import html
import io
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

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


def _finite(value: Any) -> Any:
    """JSON has no infinity, so a number beyond the range of doubles becomes null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Printable(ABC):
    """An answer that prints well in a terminal and a notebook, and as JSON."""

    warnings: Any
    """Sentences, as a field or a property."""

    @abstractmethod
    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""

    def to_json(self) -> str:
        """What `--json` prints: one key a line."""

        def line(key: str, value: Any) -> str:
            try:
                return f' "{key}": {json.dumps(value, allow_nan=False)}'
            except ValueError:
                return line(key, _finite(value))

        return "{\n" + ",\n".join(line(*item) for item in self.to_dict().items()) + "\n}"

    def _with_warnings(self) -> list[Block]:
        return [*self.blocks(), *(Paragraph(f"Warning: {text}") for text in self.warnings)]

    def __repr__(self) -> str:
        return as_text(self._with_warnings())

    def _repr_html_(self) -> str:
        return as_html(self._with_warnings())
