"""The result of `verify`."""

from dataclasses import asdict, dataclass
from typing import Any

from morgan_search.model.admissible import Degrees
from morgan_search.render.document import Block, Paragraph
from morgan_search.results.result import Result
from morgan_search.verifier.rounded import RoundedCheck


@dataclass(frozen=True, repr=False, kw_only=True)
class VerifyResult(Result):
    """Whether gains or a certificate are right. It is true when they are.

    The verdict is what they prove of the plant, so it is undecided when they are wrong.
    """

    valid: bool
    finding: str
    """What was proved, or the first fault."""
    relative_degrees: Degrees | None = None
    stable: bool | None = None
    rounded: RoundedCheck | None = None
    """For gains, even wrong ones, the coupling in doubles."""

    def __bool__(self) -> bool:
        return self.valid

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        found = {**super().to_dict(), "valid": self.valid, "finding": self.finding}
        if self.relative_degrees is not None:
            found |= {"relative_degrees": list(self.relative_degrees), "stable": self.stable}
        if self.rounded is not None:
            found |= {"coupling": self.rounded.coupling, "rounded": asdict(self.rounded)}
        return found

    def headline(self) -> Paragraph:
        """The verdict in a sentence or two."""
        word, colour = ("Valid", "green") if self.valid else ("Invalid", "red")
        return Paragraph(f"{word}. {self.finding}", f"bold {colour}")

    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""
        return [*super().blocks(), *([Paragraph(str(self.rounded))] if self.rounded else [])]
