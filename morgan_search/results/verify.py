"""The result of `verify`."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from morgan_search.model.admissible import Degrees, Family
from morgan_search.render.document import Block, Paragraph
from morgan_search.render.notation import pairs
from morgan_search.results.result import Result
from morgan_search.verifier.measured.rounded import RoundedCheck

if TYPE_CHECKING:  # importing the code that measures takes time
    from morgan_search.verifier.measured.measurements import Measurements

_HEADLINES = {True: ("Valid", "green"), False: ("Invalid", "red"), None: ("Undecided", "yellow")}


@dataclass(frozen=True, repr=False, kw_only=True)
class VerifyResult(Result):
    """Whether gains, a controller or a certificate are right. It is true when they are.

    The verdict is what they prove of the plant, so it is undecided when they are wrong.
    """

    valid: bool | None
    """None if the check was stopped."""
    finding: str
    """What was proved, or the first fault."""
    relative_degrees: Degrees | None = None
    stable: bool | None = None
    rounded: RoundedCheck | None = None
    """For gains, even wrong ones, the coupling in doubles."""
    stability_required: bool | None = None
    """For a certificate, whether it rules out only the stable loops."""
    family: Family | None = None
    """That of the gains, or the one that a certificate speaks of. None if it is about all."""
    measured: "Measurements | None" = None
    """For a controller, its loop in doubles."""
    integrators: int | None = None
    """For gains with added integrators, how many."""
    fewest: bool | None = None
    """Whether it is proved that no fewer suffice."""
    fixed_poles: tuple[complex, ...] | None = None
    """For gains, the poles that the new inputs reach and no output sees."""
    unchecked: tuple[str, ...] = ()
    """The keys of a saved result that were not checked."""

    def __bool__(self) -> bool:
        return bool(self.valid)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""
        found = {**super().to_dict(), "valid": self.valid, "finding": self.finding}
        if self.relative_degrees is not None:
            found |= {"relative_degrees": list(self.relative_degrees), "stable": self.stable}
        if self.rounded is not None:
            found |= {"coupling": self.rounded.coupling, "rounded": asdict(self.rounded)}
        if self.fixed_poles is not None:
            found["fixed_poles"] = pairs(self.fixed_poles)
        if self.family is not None:
            found["family"] = list(self.family)
        if self.unchecked:
            found["unchecked"] = list(self.unchecked)
        if self.stability_required is not None:
            family = None if self.family is None else list(self.family)
            found |= {"stability_required": self.stability_required, "family": family}
        if self.integrators is not None:
            found |= {"integrators": self.integrators, "fewest": self.fewest}
        if self.measured is not None:
            found |= self.measured.to_dict()
        return found

    def headline(self) -> Paragraph:
        """The verdict in a sentence or two."""
        word, colour = _HEADLINES[self.valid]
        return Paragraph(f"{word}. {self.finding}", f"bold {colour}")

    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""
        blocks = super().blocks()
        if self.measured is not None:
            from morgan_search.render.measured import measured_blocks

            blocks += measured_blocks(self.plant, self.measured)
        if self.rounded:
            blocks.append(Paragraph(str(self.rounded)))
        if self.unchecked:
            blocks.append(Paragraph(f"Not checked: {', '.join(self.unchecked)}."))
        return blocks
