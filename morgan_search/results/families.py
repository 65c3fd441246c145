"""The result of `families`."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from morgan_search.model.admissible import Family
from morgan_search.render.document import Block, Paragraph, Table
from morgan_search.render.families import MOST_ROWS, family_table, left_out
from morgan_search.render.latex import document
from morgan_search.render.notation import counted
from morgan_search.results.result import SearchResult
from morgan_search.search.findings import DecouplableFamily
from morgan_search.synthesis.gains.solution import ExactGains

_ROWS_ON_A_PAGE = 40


@dataclass(frozen=True, repr=False, kw_only=True)
class SurveyResult(SearchResult):
    """An answer about all families."""

    undecided: tuple[Family, ...]
    """The first 100,000 families of which something that was asked is not known."""
    undecided_count: int

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        undecided = list(map(list, self.undecided))
        return {
            **super().to_dict(),
            "undecided": undecided,
            "undecided_count": self.undecided_count,
        }

    def _latex(self, subject: str, table: Table, after: Sequence[Block] = ()) -> str:
        """A whole document, with the table cut into pages."""
        _, headers, rows = table
        pages = (rows[k : k + _ROWS_ON_A_PAGE] for k in range(0, len(rows), _ROWS_ON_A_PAGE))
        notes = [self.headline().text, *(f"Warning: {text}" for text in self.warnings)]
        return document(
            f"The {subject} of {self.plant.name or 'a plant'}",
            [f"{self.plant.describe()}.", *notes],
            [*(Table("", headers, page) for page in pages), *after],
        )

    def tally(self, decouplable: int) -> Paragraph:
        """How many families are decouplable."""
        rest = f", and {self.undecided_count:,} undecided" if self.undecided_count else ""
        total = counted(self.admissible, "admissible family", "admissible families")
        return Paragraph(f"Of {total}, {decouplable:,} can be decoupled{rest}.")


@dataclass(frozen=True, repr=False, kw_only=True)
class FamiliesResult(SurveyResult):
    """The decouplable families, in ascending order."""

    families: tuple[DecouplableFamily, ...]
    witness: ExactGains | None
    """The verified pair behind a "yes". It is not tuned: `solve` gives gains for use."""
    certificate_json: str | None = None

    @property
    def certificate(self) -> dict[str, Any] | None:
        """A copy of the proof of the table, if one was asked for."""
        return json.loads(self.certificate_json) if self.certificate_json else None

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        rows = []
        for family in self.families:
            row: dict[str, Any] = {
                "indices": list(family.indices),
                "relative_degrees": list(map(list, family.relative_degrees)),
            }
            if family.configurations is not None:
                row["configurations"] = list(map(list, family.configurations))
            rows.append(row)
        proof = {"certificate": self.certificate} if self.certificate_json else {}
        return {**super().to_dict(), "families": rows, **proof}

    def table(self, most: int | None = None) -> Table:
        """One row for each family."""
        return family_table(self.families, most)

    def to_latex(self) -> str:
        """The table as a whole document, for pdflatex."""
        return self._latex("decouplable families", self.table(), [self.tally(len(self.families))])

    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""
        blocks = super().blocks()
        if count := len(self.families):
            blocks += [self.tally(count), self.table(MOST_ROWS), *left_out(count)]
        if self.certificate_json:
            kept = "--json keeps it, and so does --output, except as .csv or .tex"
            blocks.append(Paragraph(f"It has a checked certificate: {kept}."))
        return blocks
