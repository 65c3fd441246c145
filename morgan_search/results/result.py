"""What all results share."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from morgan_search.model.admissible import format_tuple
from morgan_search.model.plant import Plant
from morgan_search.render.document import Block, Paragraph
from morgan_search.results.printable import Printable
from morgan_search.search.findings import Effort, Verdict
from morgan_search.search.graph import FrozenOnUse
from morgan_search.version import FORMAT as FORMAT

if TYPE_CHECKING:
    import networkx as nx

_COLOURS = {
    Verdict.DECOUPLABLE: "green",
    Verdict.NOT_DECOUPLABLE: "red",
    Verdict.UNDECIDED: "yellow",
}


@dataclass(frozen=True, repr=False, kw_only=True)
class Result(Printable):
    """An immutable answer about one plant."""

    plant: Plant
    verdict: Verdict
    reason: str | None
    """A sentence, unless the verdict is decouplable."""
    warnings: tuple[str, ...]
    controllability_indices: tuple[int, ...]

    suffixes: ClassVar[tuple[str, ...]] = ()
    """The formats that `files` adds to those that every result has."""

    def files(self, path: Path) -> dict[Path, str | bytes] | None:
        """What `save` writes for this path, or None to leave the format to `save`."""
        return None

    def variables(self) -> dict[str, Any]:
        """Further text, arrays and structs for the formats of MATLAB and NumPy."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        return {
            "format": FORMAT,
            "name": self.plant.name,
            "verdict": self.verdict.value,
            "reason": self.reason,
            "warnings": list(self.warnings),
            "controllability_indices": list(self.controllability_indices),
        }

    def headline(self) -> Paragraph:
        """The verdict in a sentence or two."""
        words = f"{self.verdict.replace('_', ' ').capitalize()}. {self.reason or ''}"
        return Paragraph(words.strip(), f"bold {_COLOURS[self.verdict]}")

    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""
        about = f"{self.plant.name or 'Plant'}: {self.plant.describe()}"
        indices = f"controllability indices {format_tuple(self.controllability_indices)}"
        return [self.headline(), Paragraph(f"{about}; {indices}.")]


@dataclass(frozen=True, repr=False, kw_only=True)
class SearchResult(Result):
    """An answer that came from a search."""

    graph: "nx.DiGraph" = field(default=FrozenOnUse(), compare=False)
    """The nodes that were visited, frozen. `morgan_search.search.graph` describes them."""
    effort: Effort
    admissible: int
    """The number of admissible families."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        return {**super().to_dict(), "admissible": self.admissible, "search": asdict(self.effort)}
