"""The result of `hunt`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from morgan_search.experiments.folder import FORMAT
from morgan_search.files.text import one_line
from morgan_search.model.admissible import format_tuple
from morgan_search.model.chains import as_chains
from morgan_search.model.plant import Plant
from morgan_search.render.document import Block, Paragraph, Table
from morgan_search.render.notation import cells, counted
from morgan_search.results.plant_file import plant_data
from morgan_search.results.printable import Printable

_WIDEST_MATRIX = 20


@dataclass(frozen=True)
class Counterexample:
    """A plant on which the claim fails. The files are there if the hunt had a folder."""

    plant: Plant
    found: Plant
    """The plant before it was shrunk."""
    number: int
    """The seed of that one, or its place in the source from 0."""
    path: Path | None = None
    certificates: tuple[Path, ...] = ()
    """Results that `verify` checks against the plant."""


@dataclass(frozen=True, repr=False, kw_only=True)
class HuntResult(Printable):
    """What the plants of a source say of a claim."""

    claim: str
    source: str
    folder: Path | None
    held: int
    failed: int
    skipped: int
    """Plants for which the claim, or the source, gave None."""
    undecided: tuple[int, ...]
    """The numbers of the plants for which time ran out, or an answer was undecided."""
    counterexamples: tuple[Counterexample, ...]
    """The distinct ones among those that were shrunk, the smallest first."""
    resumed: int
    """How many plants the folder already had."""
    seconds: float
    """CPU time spent on the plants, added over all workers and without the shrinking."""
    warnings: tuple[str, ...]

    @property
    def tried(self) -> int:
        """The number of plants."""
        return self.held + self.failed + self.skipped + len(self.undecided)

    @property
    def smallest(self) -> Plant | None:
        """The smallest counterexample, if there is any."""
        return self.counterexamples[0].plant if self.counterexamples else None

    @property
    def holds(self) -> bool | None:
        """Whether it held on these plants. None if any is undecided, or it applied to none."""
        return False if self.failed else (bool(self.held) and not self.undecided) or None

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        counts = ("claim", "source", "holds", "tried", "held", "failed", "skipped", "resumed")
        return {
            "format": FORMAT,
            **{key: getattr(self, key) for key in counts},
            "undecided": list(self.undecided),
            "seconds": self.seconds,
            "output": self.folder and str(self.folder),
            "counterexamples": [
                {
                    "number": each.number,
                    "path": each.path and str(each.path),
                    "certificates": list(map(str, each.certificates)),
                    "plant": plant_data(each.plant),
                }
                for each in self.counterexamples
            ],
            "warnings": list(self.warnings),
        }

    def _headline(self) -> Paragraph:
        if self.failed:
            return Paragraph(f"The claim {self.claim} is false.", "bold red")
        if not self.held and not self.undecided:
            return Paragraph(f"The claim {self.claim} applied to no plant.", "bold yellow")
        rest = f", and {len(self.undecided):,} are undecided" * bool(self.undecided)
        text = f"The claim {self.claim} held on {counted(self.held, 'plant')}{rest}."
        return Paragraph(text, "bold green" if self.holds else "bold yellow")

    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""
        counts = {"held": self.held, "failed": self.failed, "skipped": self.skipped}
        counts["undecided"] = len(self.undecided)
        tally = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
        earlier = f" The folder already had {self.resumed:,}." * bool(self.resumed)
        about = f"{counted(self.tried, 'plant')} from {one_line(self.source)}: {tally}.{earlier}"
        blocks: list[Block] = [self._headline(), Paragraph(about)]
        if not self.counterexamples:
            return blocks
        rows = [
            (
                *map(str, (c.plant.n_states, c.plant.n_inputs, c.plant.n_outputs)),
                f"{c.found.name}, {counted(c.found.n_states, 'state')}",
                *[one_line(c.path)] * bool(self.folder),
            )
            for c in self.counterexamples
        ]
        headers = ("States", "Inputs", "Outputs", "Found as", "File")[: len(rows[0])]
        unsaved = [Paragraph("--output DIR saves them, with certificates.")] * (not self.folder)
        return [*blocks, Table("", headers, rows), *_shown(self.counterexamples[0].plant), *unsaved]


def _shown(plant: Plant) -> list[Block]:
    """The smallest counterexample. Chains of integrators are given by their lengths."""
    if plant.n_states > _WIDEST_MATRIX:
        return []
    keys, title = ["A", "B", "C", "D", "Bd", "Dd"], "is"
    if lengths := as_chains(plant.A, plant.B):
        keys, title = keys[2:], f"is the chains of integrators {format_tuple(lengths)}, with"
    matrices = {key: getattr(plant, key) for key in keys}
    shown = {k: M for k, M in matrices.items() if k in "ABC" or any(map(any, M))}
    return [
        Paragraph(f"The smallest {title}:"),
        *(Table(k, (), cells(M)) for k, M in shown.items()),
    ]
